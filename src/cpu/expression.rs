//! Evaluates expressions for a column of points, one operation at a time.

use std::f32::consts::TAU;

use crate::scene::expr::{Expr, Function, Op, Value};
use crate::simd::*;

/// Room for the value of each operation.
#[derive(Default)]
pub struct Evaluator {
    columns: Vec<Column>,
}

impl Evaluator {
    /// The value at the first `count` points. A scalar fills all three channels.
    #[inline(always)]
    pub fn value<S: Simd>(
        &mut self,
        simd: S,
        value: &Value,
        inputs: [&Column3; 2],
        count: usize,
        out: &mut Column3,
    ) {
        for (channel, out) in out.0.iter_mut().enumerate() {
            if let Some(expr) = value.0.get(channel) {
                simd.vectorize(
                    #[inline(always)]
                    || self.run(simd, expr, inputs, count),
                );
            }
            *out = self.columns[value.0[channel.min(value.0.len() - 1)].ops().len() - 1];
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, expr: &Expr, inputs: [&Column3; 2], count: usize) {
        if self.columns.len() < expr.ops().len() {
            self.columns.resize(expr.ops().len(), Column::default());
        }
        for (index, op) in expr.ops().iter().enumerate() {
            let (done, rest) = self.columns.split_at_mut(index);
            match *op {
                Op::Constant(value) => rest[0].0.fill(value as f32),
                Op::Variable(variable) => rest[0] = inputs[variable / 3].0[variable % 3],
                Op::Call(Function::Sample(field), args) => {
                    for lane in 0..count {
                        rest[0][lane] = expr.fields[field]
                            .1
                            .sample(glam::Vec3::from(args.map(|arg| done[arg][lane])).as_dvec3());
                    }
                }
                Op::Call(function, [a, b, c]) => {
                    for at in groups(count) {
                        rest[0].store(
                            at,
                            apply(
                                function,
                                done[a].load(simd, at),
                                done[b].load(simd, at),
                                done[c].load(simd, at),
                            ),
                        );
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn apply<S: Simd>(function: Function, a: Floats<S>, b: Floats<S>, c: Floats<S>) -> Floats<S> {
    let zero = splat(a.simd, 0.0);
    let one = splat(a.simd, 1.0);
    let nan = splat(a.simd, f32::NAN);
    match function {
        Function::Add => a + b,
        Function::Subtract => a - b,
        Function::Multiply => a * b,
        Function::Divide => a / b,
        Function::Power => {
            let size = a.simd_eq(0.0).select(
                b.simd_lt(0.0).select(nan, b.simd_eq(0.0).select(one, zero)),
                unbounded_exp(b * ln(a.abs())),
            );
            let signed = (b * 0.5).fract().simd_eq(0.0).select(size, -size);
            a.simd_ge(0.0).select(
                size,
                (b.fract().simd_eq(0.0) & a.simd_lt(0.0)).select(signed, nan),
            )
        }
        Function::Less => a.simd_lt(b).select(one, zero),
        Function::LessOrEqual => a.simd_le(b).select(one, zero),
        Function::And => (a.simd_eq(0.0) | b.simd_eq(0.0)).select(zero, one),
        Function::Or => (a.simd_eq(0.0) & b.simd_eq(0.0)).select(zero, one),
        Function::Sin => on_circle(a * TAU.recip()).1,
        Function::Cos => on_circle(a * TAU.recip()).0,
        Function::Tan => {
            let (cos, sin) = on_circle(a * TAU.recip());
            sin / cos
        }
        Function::Atan2 => atan2(a, b),
        Function::Exp => unbounded_exp(a),
        Function::Log => (a.simd_gt(0.0) & a.is_finite()).select(ln(a), nan),
        Function::Sqrt => a.sqrt(),
        Function::Abs => a.abs(),
        Function::Min => lesser(a, b),
        Function::Max => greater(a, b),
        Function::Clamp => lesser(greater(a, b), c),
        Function::Floor => a.floor(),
        // A field is looked up lane by lane, above.
        Function::Sample(_) => nan,
        Function::Smoothstep => {
            // Comparisons pass NaN on.
            let t = (c - a) / (b - a);
            let t = t.simd_lt(0.0).select(zero, t.simd_gt(1.0).select(one, t));
            t * t * t.mul_add(-2.0, 3.0)
        }
    }
}

/// These two ignore a NaN, as `f64::min` does. The processors' own instructions differ on that.
#[inline(always)]
fn lesser<S: Simd>(a: Floats<S>, b: Floats<S>) -> Floats<S> {
    a.simd_eq(a).select(b.simd_lt(a).select(b, a), b)
}

#[inline(always)]
fn greater<S: Simd>(a: Floats<S>, b: Floats<S>) -> Floats<S> {
    a.simd_eq(a).select(b.simd_gt(a).select(b, a), b)
}

/// Overflows, underflows and passes NaN on, as `exp` alone does not.
#[inline(always)]
fn unbounded_exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    x.simd_le(88.0).select(
        x.simd_lt(-87.0).select(splat(x.simd, 0.0), exp(x)),
        x * f32::INFINITY,
    )
}
