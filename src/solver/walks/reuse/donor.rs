//! A walk that started on a ball, and what it tells of the ball's own pixel.

use glam::Vec3;

use super::balls::Balls;
use super::launch::Launch;
use super::plan::Plan;
use crate::method::constants::NON_FINITE;
use crate::method::prediction::Quadratic;
use crate::method::reuse::{Allocation, Ball, BallPlan};
use crate::method::sample::Sample;
use crate::method::screening::{regular_excess, screened};
use crate::simd::*;

/// Offsets are in units of the ball's radius.
#[derive(Debug, Clone, Copy)]
pub struct Donor {
    pub ball: Ball,
    pub reach: f32,
    pub weight: f32,
    /// This leads to where the walk started, and is zero if that was the centre itself.
    pub direction: Vec3,
    /// These predict u on the sphere: its mean, and for each channel the rest.
    pub level: Vec3,
    pub shapes: [Quadratic; 3],
    /// This is what the walk brought back, less the prediction.
    pub residual: Vec3,
    /// This leads to a point of the ball whose distance is uniform, and has the source there. For a
    /// reused walk, that includes σu.
    pub inner: Vec3,
    pub source: Vec3,
}

impl Donor {
    /// `trust` is the weight of its batch.
    pub fn new(balls: &Balls, plan: &Plan, launch: &Launch, sample: &Sample, trust: f32) -> Self {
        let at = launch.ball as usize;
        let Launch {
            direction, inner, ..
        } = *launch;
        let problem = balls.problem();
        let BallPlan {
            allocation,
            chance_within: chance,
            level,
            shapes,
        } = plan.of(balls, at);
        let ball = balls.all[at];
        let Allocation { reach, weight, .. } = allocation;
        let shape = |at: Vec3| {
            Vec3::from_array([0, 1, 2].map(|channel| shapes[channel % problem.channels].at(at)))
        };
        let mut source = if inner == Vec3::ZERO {
            ball.source
        } else {
            problem
                .source_at((ball.center + ball.radius * inner).as_dvec3())
                .as_vec3()
        };
        let mut residual = Vec3::ZERO;
        if launch.is_within {
            source += problem.screening / chance * (sample.value - level - shape(inner));
        } else {
            residual = (sample.value - level - shape(direction)) / (1.0 - chance);
        }
        if chance > 0.0 {
            source += problem.screening * (level + shape(inner));
        }
        let is_finite = sample.fate() != NON_FINITE && (residual + source).is_finite();
        let weight = if is_finite { trust * weight } else { 0.0 };
        Self {
            ball,
            reach,
            weight,
            direction,
            level,
            shapes,
            residual,
            inner,
            source,
        }
    }

    /// Returns the value at its own pixel, and each channel's gradient. With no screening, on a
    /// ball of radius R:
    ///
    /// ```text
    /// u(0) ≈ level + residual − R² [f(0) / 2d + (f(y) − f(0)) G(0, y) / p(y)]
    /// ∇u(0) ≈ (∇P + d · residual · ν) / R − R (f(y) − f(0)) (1 − |y|^d) y / |y|
    /// ```
    ///
    /// docs/method.md derives these, and their screened forms.
    #[inline(always)]
    pub fn own<S: Simd>(&self, simd: S, dimension: usize, screening: f32) -> (Vec3, [Vec3; 3]) {
        let Self {
            ball,
            direction,
            level,
            residual,
            inner,
            ..
        } = *self;
        if direction == Vec3::ZERO {
            return (level + residual, [Vec3::ZERO; 3]);
        }
        let area = ball.radius * ball.radius;
        let s = inner.length().min(1.0);
        let flat = dimension == 2;
        let z = screening * area;
        let kernels = screened(splat(simd, z), splat(simd, s), flat);
        let dipole = |z: f32| 1.0 + z * regular_excess(z, 1, dimension);
        let excess = regular_excess(z, 0, dimension);
        let kept = (1.0 + z * excess).recip();
        let change = self.source - ball.source;
        let green = kernels.green[0] * s * if flat { -s.max(1e-9).ln() } else { 1.0 - s };
        let value = kept * (level + residual - area * excess * ball.source) - area * green * change;

        let green_slope =
            kernels.poisson[0] - kept * s.powi(dimension as i32) * dipole(z * s * s) / dipole(z);
        let outer = (ball.radius * dipole(z)).recip();
        let within = ball.radius * green_slope * inner.normalize_or_zero();
        let gradients: [Vec3; 3] = std::array::from_fn(|channel| {
            (self.shapes[channel].slope + dimension as f32 * residual[channel] * direction) * outer
                - change[channel] * within
        });
        (
            value + Vec3::from_array(gradients.map(|gradient| gradient.dot(ball.shift))),
            gradients,
        )
    }
}
