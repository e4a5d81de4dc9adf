//! Bounds on an expression over a box, by interval arithmetic. Samples cannot prove that nothing
//! lies between them, and these can.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

use super::{Expr, Fields, Function, Op};
use crate::geometry::Aabb;

/// It holds every value that is a number, to within rounding.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    /// Whether the value may jump within the box, or a field's slope may.
    pub may_jump: bool,
    /// Whether it may be NaN somewhere, which `min` and `max` ignore.
    may_fail: bool,
}

impl Expr {
    /// Bounds it for the points in one box, and the normals in another.
    pub fn bounds(&self, points: Aabb, normals: Aabb) -> Interval {
        let mut values: Vec<Interval> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            values.push(match *op {
                Op::Constant(value) => Interval::around([value]),
                Op::Variable(index) => {
                    let own = if index < 3 { points } else { normals };
                    Interval::around([own.min[index % 3], own.max[index % 3]])
                }
                Op::Call(Function::Multiply, [a, b, _]) if a == b => {
                    values[a].abs().monotone(|size| size * size)
                }
                Op::Call(function, args) => {
                    call(function, args.map(|arg| values[arg]), &self.fields)
                }
            });
        }
        values[values.len() - 1]
    }

    /// Whether it has a comparison, a `floor` or a field.
    pub fn can_jump(&self) -> bool {
        let is_stepped = |op: &Op| matches!(op, Op::Call(function, _) if function.is_stepped());
        self.ops.iter().any(is_stepped)
    }
}

impl Function {
    fn is_stepped(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessOrEqual | Self::And | Self::Or | Self::Floor | Self::Sample(_)
        )
    }
}

fn call(function: Function, [a, b, c]: [Interval; 3], fields: &Fields) -> Interval {
    let may_fail = a.may_fail || b.may_fail || c.may_fail;
    let bounds = match function {
        Function::Add => Interval::corners(a, b, |a, b| a + b),
        Function::Subtract => Interval::corners(a, b, |a, b| a - b),
        Function::Multiply => Interval::corners(a, b, product),
        Function::Divide => a.over(b),
        Function::Power if a.low >= 0.0 => Interval::corners(a, b, f64::powf),
        // A negative base has no value with such an exponent.
        Function::Power if b.low == b.high && b.low.fract() != 0.0 => {
            a.monotone(|base| base.max(0.0).powf(b.low))
        }
        Function::Power if b.low == b.high && a.high < 0.0 => a.monotone(|base| base.powf(b.low)),
        Function::Power => Interval::ALL,
        Function::Sample(field) => {
            let within = Aabb {
                min: DVec3::new(a.low, b.low, c.low),
                max: DVec3::new(a.high, b.high, c.high),
            };
            Interval::around(fields[field].1.bounds(within).map(f64::from))
        }
        Function::Less | Function::LessOrEqual | Function::And | Function::Or if may_fail => {
            Interval::around([0.0, 1.0])
        }
        Function::Less => Interval::corners(a, b, |a, b| f64::from(a < b)),
        Function::LessOrEqual => Interval::corners(a, b, |a, b| f64::from(a <= b)),
        Function::And => Interval::corners(a.truth(), b.truth(), f64::min),
        Function::Or => Interval::corners(a.truth(), b.truth(), f64::max),
        Function::Sin => a.monotone(|angle| angle - FRAC_PI_2).cos(),
        Function::Cos => a.cos(),
        Function::Tan if a.holds_any(FRAC_PI_2, PI) => Interval::ALL,
        Function::Tan => a.monotone(f64::tan),
        // The angle jumps across the negative x axis.
        Function::Atan2 if a.holds(0.0) && b.low <= 0.0 => Interval::around([-PI, PI]),
        Function::Atan2 => Interval::corners(a, b, f64::atan2),
        Function::Exp => a.monotone(f64::exp),
        Function::Log => a.monotone(|a| a.max(0.0).ln()),
        Function::Sqrt => a.monotone(|a| a.max(0.0).sqrt()),
        Function::Abs => a.abs(),
        Function::Min => return Interval::chosen(a, b, f64::min),
        Function::Max => return Interval::chosen(a, b, f64::max),
        Function::Clamp => return Interval::chosen(Interval::chosen(a, b, f64::max), c, f64::min),
        Function::Floor => a.monotone(f64::floor),
        Function::Smoothstep => {
            let from_low = |value: Interval| Interval::corners(value, a, |value, low| value - low);
            let share = from_low(c).over(from_low(b));
            share
                .monotone(|t| t.clamp(0.0, 1.0))
                .monotone(|t| t * t * (3.0 - 2.0 * t))
        }
    };
    let is_rough = function.is_stepped() || a.may_jump || b.may_jump || c.may_jump;
    let needs_positive = matches!(function, Function::Log | Function::Sqrt | Function::Power);
    Interval {
        may_jump: is_rough && bounds.low < bounds.high,
        may_fail: may_fail || (needs_positive && a.low < 0.0),
        ..bounds
    }
}

/// An infinite bound stands for a finite value, so zero times it is zero.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Interval {
    const ALL: Self = Self {
        low: f64::NEG_INFINITY,
        high: f64::INFINITY,
        may_jump: false,
        may_fail: false,
    };

    fn around<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ALL;
        }
        Self {
            low: values.into_iter().fold(f64::INFINITY, f64::min),
            high: values.into_iter().fold(f64::NEG_INFINITY, f64::max),
            may_jump: false,
            may_fail: false,
        }
    }

    /// Bounds a function that only rises, or only falls.
    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self {
            may_jump: self.may_jump,
            may_fail: self.may_fail,
            ..Self::around([function(self.low), function(self.high)])
        }
    }

    /// Bounds a function whose extremes lie at the corners.
    fn corners(a: Self, b: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        Self::around([
            function(a.low, b.low),
            function(a.low, b.high),
            function(a.high, b.low),
            function(a.high, b.high),
        ])
    }

    /// Bounds `min` or `max`, which gives one argument where the other is NaN.
    fn chosen(a: Self, b: Self, choose: fn(f64, f64) -> f64) -> Self {
        let mut bounds = Self::corners(a, b, choose);
        for (own, other) in [(a, b), (b, a)] {
            if own.may_fail {
                bounds = Self::around([bounds.low, bounds.high, other.low, other.high]);
            }
        }
        Self {
            may_jump: a.may_jump || b.may_jump,
            may_fail: a.may_fail && b.may_fail,
            ..bounds
        }
    }

    fn over(self, divisor: Self) -> Self {
        if divisor.holds(0.0) {
            Self::ALL
        } else {
            Self::corners(self, divisor.monotone(f64::recip), product)
        }
    }

    fn abs(self) -> Self {
        let sizes = self.monotone(f64::abs);
        Self {
            low: if self.holds(0.0) { 0.0 } else { sizes.low },
            ..sizes
        }
    }

    fn cos(self) -> Self {
        let ends = self.monotone(f64::cos);
        Self {
            low: if self.holds_any(PI, TAU) {
                -1.0
            } else {
                ends.low
            },
            high: if self.holds_any(0.0, TAU) {
                1.0
            } else {
                ends.high
            },
            ..ends
        }
    }

    /// Bounds the 1 or 0 that logic takes it for.
    fn truth(self) -> Self {
        self.abs().monotone(|size| f64::from(size != 0.0))
    }

    fn holds(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Whether it holds `first + k · period` for any whole k.
    fn holds_any(self, first: f64, period: f64) -> bool {
        ((self.low - first) / period).ceil() <= ((self.high - first) / period).floor()
    }
}

#[cfg(test)]
#[test]
fn bounds_hold_every_sample_and_shrink_with_the_box() {
    use crate::geometry::scattered;

    let mut random = crate::testing::Random::new(5);
    let normals = Aabb::around([DVec3::Y]);
    for expr in crate::testing::every_function().0 {
        let mut tight = 0;
        for trial in 0..400 {
            let radius = if trial < 200 { 0.5 } else { 1e-4 };
            let points = Aabb::around([random.direction(3)]).grown(radius);
            let Interval { low, high, .. } = expr.bounds(points, normals);
            tight += usize::from(high - low < 0.01);
            for share in (0..50).map(scattered) {
                let value = expr.eval(points.min + share * points.size(), DVec3::Y);
                let is_outside = value < low - 1e-9 || value > high + 1e-9;
                assert!(!is_outside, "{value} is not in {low} to {high}");
            }
        }
        assert!(tight > 10, "only {tight} bounds are tight");
    }
}
