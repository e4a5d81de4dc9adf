//! Expressions: parsed once into a tape of operations, which the CPU evaluates and the GPU gets as
//! WGSL.

mod interval;
mod parse;
#[cfg(test)]
mod tests;

use glam::DVec3;

use crate::formats::field::Field;
pub use parse::{Scope, is_free_name};

/// A scene's volumes and images, by the names that expressions know them by.
pub type Fields = std::sync::Arc<[(String, Field)]>;

/// What an expression can read: `x y z`, then `nx ny nz`.
pub const VARIABLES: [&str; 6] = ["x", "y", "z", "nx", "ny", "nz"];

/// An operator or a named function. Comparisons and logic give 1 or 0, and take any non-zero number
/// as true.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    And,
    Or,
    Sin,
    Cos,
    Tan,
    Atan2,
    Exp,
    Log,
    Sqrt,
    Abs,
    Min,
    Max,
    Clamp,
    Floor,
    Smoothstep,
    /// Of a field, at a point in its voxel coordinates.
    Sample(usize),
}

impl Function {
    /// Arguments beyond the function's own are ignored. `min`, `max` and `clamp` ignore a NaN.
    pub fn apply(self, [a, b, c]: [f64; 3], fields: &Fields) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Atan2 => a.atan2(b),
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Clamp => a.max(b).min(c),
            Self::Floor => a.floor(),
            Self::Sample(field) => fields[field].1.sample(DVec3::new(a, b, c)).into(),
            Self::Smoothstep => {
                let t = ((c - a) / (b - a)).clamp(0.0, 1.0);
                t * t * (3.0 - 2.0 * t)
            }
        }
    }
}

/// One operation. Its arguments are the indices of earlier operations, padded with copies of the
/// first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Op {
    Constant(f64),
    Variable(usize),
    Call(Function, [usize; 3]),
}

/// A scalar expression. The last operation gives its value.
#[derive(Debug, Clone, PartialEq)]
pub struct Expr {
    ops: Vec<Op>,
    pub fields: Fields,
}

impl Expr {
    pub fn constant(value: f64) -> Self {
        Self {
            ops: vec![Op::Constant(value)],
            fields: Fields::default(),
        }
    }

    pub fn ops(&self) -> &[Op] {
        &self.ops
    }

    pub fn as_constant(&self) -> Option<f64> {
        match self.ops[..] {
            [Op::Constant(value)] => Some(value),
            _ => None,
        }
    }

    pub fn eval(&self, point: DVec3, normal: DVec3) -> f64 {
        let variables = [point.x, point.y, point.z, normal.x, normal.y, normal.z];
        let mut values: Vec<f64> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            values.push(match *op {
                Op::Constant(value) => value,
                Op::Variable(index) => variables[index],
                Op::Call(function, args) => {
                    function.apply(args.map(|arg| values[arg]), &self.fields)
                }
            });
        }
        values[values.len() - 1]
    }

    pub fn times(&self, other: &Self) -> Self {
        // A constant has no fields.
        let fields = if self.as_constant().is_some() {
            &other.fields
        } else {
            &self.fields
        };
        let mut tape = Tape {
            ops: Vec::new(),
            fields: fields.clone(),
        };
        let factors = [self, other].map(|factor| {
            let mut places: Vec<usize> = Vec::with_capacity(factor.ops.len());
            for op in &factor.ops {
                places.push(match *op {
                    Op::Call(function, args) => {
                        tape.push(Op::Call(function, args.map(|arg| places[arg])))
                    }
                    leaf => tape.push(leaf),
                });
            }
            places[places.len() - 1]
        });
        let product = tape.call(Function::Multiply, &factors);
        tape.finish(product)
    }

    /// `factor` times this expression, as a function of `p` where the point is
    /// `origin + scale * p`.
    ///
    /// Constant offsets are carried through sums in f64, so `x - 1e6` near x = 1e6 loses nothing in
    /// f32.
    pub fn in_frame(&self, origin: DVec3, scale: f64, factor: f64) -> Self {
        let mut tape = Tape {
            ops: Vec::new(),
            fields: self.fields.clone(),
        };
        let mut terms: Vec<Affine> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            terms.push(match *op {
                Op::Constant(value) => Affine::constant(value),
                Op::Variable(index) => {
                    let (offset, gain) = if index < 3 {
                        (origin[index], scale)
                    } else {
                        (0.0, 1.0)
                    };
                    Affine {
                        offset,
                        gain,
                        op: Some(tape.push(*op)),
                    }
                }
                Op::Call(function, args) => tape.call_affine(function, args.map(|arg| terms[arg])),
            });
        }
        let result = tape.emit(terms[terms.len() - 1].times(factor));
        tape.finish(result)
    }
}

/// `offset + gain * op`.
#[derive(Clone, Copy)]
struct Affine {
    offset: f64,
    gain: f64,
    op: Option<usize>,
}

impl Affine {
    fn constant(offset: f64) -> Self {
        Self {
            offset,
            gain: 0.0,
            op: None,
        }
    }

    fn times(self, factor: f64) -> Self {
        Self {
            offset: self.offset * factor,
            gain: self.gain * factor,
            op: self.op,
        }
    }
}

/// An expression under construction. It folds constants and shares repeated operations.
struct Tape {
    ops: Vec<Op>,
    fields: Fields,
}

impl Tape {
    /// Whole powers up to this become products, which are exact for a negative base and faster.
    const LARGEST_EXPANDED_POWER: f64 = 64.0;

    fn push(&mut self, op: Op) -> usize {
        self.ops
            .iter()
            .position(|known| *known == op)
            .unwrap_or_else(|| {
                self.ops.push(op);
                self.ops.len() - 1
            })
    }

    fn constant_at(&self, index: usize) -> Option<f64> {
        match self.ops[index] {
            Op::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn call(&mut self, function: Function, args: &[usize]) -> usize {
        let args: [usize; 3] = std::array::from_fn(|i| *args.get(i).unwrap_or(&args[0]));
        match args.map(|arg| self.constant_at(arg)) {
            [Some(a), Some(b), Some(c)] => {
                self.push(Op::Constant(function.apply([a, b, c], &self.fields)))
            }
            [_, Some(n), _]
                if function == Function::Power
                    && n.fract() == 0.0
                    && n.abs() <= Self::LARGEST_EXPANDED_POWER =>
            {
                self.whole_power(args[0], n as i32)
            }
            _ => self.push(Op::Call(function, args)),
        }
    }

    /// The change to voxel coordinates is on the tape, where a change of frame folds into it.
    fn sample(&mut self, index: usize) -> usize {
        let (to_index, last_pixel) = (
            self.fields[index].1.to_index,
            self.fields[index].1.last_pixel,
        );
        let coordinates = [0, 1, 2].map(|axis| {
            let mut sum = self.push(Op::Constant(to_index.translation[axis]));
            for (variable, gain) in to_index
                .matrix3
                .row(axis)
                .to_array()
                .into_iter()
                .enumerate()
                .filter(|term| term.1 != 0.0)
            {
                let factors = [
                    self.push(Op::Variable(variable)),
                    self.push(Op::Constant(gain)),
                ];
                let term = self.call(Function::Multiply, &factors);
                sum = self.call(Function::Add, &[sum, term]);
            }
            let Some(last) = last_pixel else { return sum };
            let limits = [0.0, last.extend(0.0)[axis]].map(|limit| self.push(Op::Constant(limit)));
            self.call(Function::Clamp, &[sum, limits[0], limits[1]])
        });
        self.call(Function::Sample(index), &coordinates)
    }

    fn whole_power(&mut self, base: usize, exponent: i32) -> usize {
        match exponent {
            0 => self.push(Op::Constant(1.0)),
            1 => base,
            ..0 => {
                let args = [
                    self.push(Op::Constant(1.0)),
                    self.whole_power(base, -exponent),
                ];
                self.call(Function::Divide, &args)
            }
            _ => {
                let args = [
                    self.whole_power(base, exponent / 2),
                    self.whole_power(base, exponent - exponent / 2),
                ];
                self.call(Function::Multiply, &args)
            }
        }
    }

    fn call_affine(&mut self, function: Function, args: [Affine; 3]) -> Affine {
        let [a, b, _] = args;
        match (function, a.op, b.op) {
            (Function::Subtract, ..) => self.call_affine(Function::Add, [a, b.times(-1.0), a]),
            (Function::Add, None, _) => Affine {
                offset: a.offset + b.offset,
                ..b
            },
            (Function::Add, _, None) => Affine {
                offset: a.offset + b.offset,
                ..a
            },
            (Function::Add, ..) => {
                let parts = [a, b].map(|term| {
                    self.emit(Affine {
                        offset: 0.0,
                        ..term
                    })
                });
                Affine {
                    offset: a.offset + b.offset,
                    gain: 1.0,
                    op: Some(self.call(function, &parts)),
                }
            }
            (Function::Multiply, None, _) => b.times(a.offset),
            (Function::Multiply, _, None) => a.times(b.offset),
            // A quotient by a constant stays exact at the jumps of `floor` only to rounding, which
            // no walk resolves.
            (Function::Divide, _, None) if b.offset != 0.0 => a.times(b.offset.recip()),
            _ => {
                let args = args.map(|term| self.emit(term));
                Affine {
                    offset: 0.0,
                    gain: 1.0,
                    op: Some(self.call(function, &args)),
                }
            }
        }
    }

    fn emit(&mut self, term: Affine) -> usize {
        let Some(mut op) = term.op else {
            return self.push(Op::Constant(term.offset));
        };
        for (function, constant, identity) in [
            (Function::Multiply, term.gain, 1.0),
            (Function::Add, term.offset, 0.0),
        ] {
            if constant != identity {
                let constant = self.push(Op::Constant(constant));
                op = self.call(function, &[op, constant]);
            }
        }
        op
    }

    /// Keeps only what `result` needs.
    fn finish(self, result: usize) -> Expr {
        let mut needed = vec![false; result + 1];
        needed[result] = true;
        for index in (0..=result).rev() {
            if let (true, Op::Call(_, args)) = (needed[index], self.ops[index]) {
                args.into_iter().for_each(|arg| needed[arg] = true);
            }
        }
        let mut moved_to = vec![0; result + 1];
        let mut ops = Vec::new();
        for index in (0..=result).filter(|&index| needed[index]) {
            moved_to[index] = ops.len();
            ops.push(match self.ops[index] {
                Op::Call(function, args) => Op::Call(function, args.map(|arg| moved_to[arg])),
                leaf => leaf,
            });
        }
        Expr {
            ops,
            fields: self.fields,
        }
    }
}

/// A scalar or an RGB triple of expressions.
#[derive(Debug, Clone, PartialEq)]
pub struct Value(pub Vec<Expr>);

impl Value {
    pub fn constant(value: f64) -> Self {
        Self(vec![Expr::constant(value)])
    }

    pub fn is_rgb(&self) -> bool {
        self.0.len() == 3
    }

    pub fn is_constant(&self) -> bool {
        self.0.iter().all(|expr| expr.as_constant().is_some())
    }

    pub fn is_zero(&self) -> bool {
        self.0.iter().all(|expr| expr.as_constant() == Some(0.0))
    }

    /// A scalar fills all three channels.
    pub fn eval(&self, point: DVec3, normal: DVec3) -> DVec3 {
        match &self.0[..] {
            [r, g, b] => DVec3::from_array([r, g, b].map(|expr| expr.eval(point, normal))),
            scalar => DVec3::splat(scalar[0].eval(point, normal)),
        }
    }

    pub fn in_frame(&self, origin: DVec3, scale: f64, factor: f64) -> Self {
        Self(
            self.0
                .iter()
                .map(|expr| expr.in_frame(origin, scale, factor))
                .collect(),
        )
    }
}
