//! What stays fixed for a run of passes: each ball's part in them, and what is predicted of u on
//! its sphere.

use glam::{Mat3, Vec3, Vec4};

use super::balls::Balls;
use crate::method::prediction::{Quadratic, fading_radius};
use crate::method::reuse::{Allocation, BallPlan};
use crate::method::screening::regular_excess;
use crate::simd::Row;

/// This is the odds that a screened walk starts inside its ball, over σR². It is about the rms of
/// the Green's function's weight.
const ODDS_WITHIN: f32 = 0.2;

#[derive(Default)]
pub struct Plan {
    pub allocations: Vec<Allocation>,
    /// These are the pixels' means when the plan was made.
    pub levels: Vec<Vec3>,
    /// These are the stars at the balls' centres, and the field's coefficients there. Both are
    /// empty until there are any.
    pub stars: Vec<Vec4>,
    pub predictions: Vec<Row>,
    /// With no such coefficients, this holds each channel's gradient when the plan was made, if
    /// there is one.
    pub gradients: Vec<[Vec3; 3]>,
}

impl Plan {
    #[inline]
    pub fn of(&self, balls: &Balls, at: usize) -> BallPlan {
        BallPlan {
            allocation: self.allocations[at],
            chance_within: self.chance_within(balls, at),
            level: self.level(balls, at),
            shapes: self.shapes(balls, at),
        }
    }

    /// Returns the chance that a walk starts inside its ball. That is zero unless the ball is
    /// screened and reused, since its own pixel has the screened kernels.
    pub fn chance_within(&self, balls: &Balls, at: usize) -> f32 {
        let odds = ODDS_WITHIN * balls.problem().screening * balls.all[at].radius.powi(2);
        if self.allocations[at].reach > 0.0 {
            odds / (1.0 + odds)
        } else {
            0.0
        }
    }

    /// Returns the predicted mean of u on a ball's sphere. With screening, it is well above the
    /// value at the centre.
    fn level(&self, balls: &Balls, at: usize) -> Vec3 {
        let ball = &balls.all[at];
        let level = self.levels[at];
        let problem = balls.problem();
        if problem.screening == 0.0 {
            return level;
        }
        let area = ball.radius * ball.radius;
        let excess = regular_excess(problem.screening * area, 0, problem.dimension);
        level + area * excess * (problem.screening * level + ball.source)
    }

    /// Returns the rest of the prediction for each channel, in units of the ball's radius.
    fn shapes(&self, balls: &Balls, at: usize) -> [Quadratic; 3] {
        let radius = balls.all[at].radius;
        let channels = balls.problem().channels;
        let flat = balls.problem().dimension == 2;
        let mut shapes = [Quadratic {
            slope: Vec3::ZERO,
            bend: Mat3::ZERO,
        }; 3];
        for (shape, gradient) in shapes
            .iter_mut()
            .zip(self.gradients.get(at).into_iter().flatten())
        {
            shape.slope = radius * gradient;
        }
        for (channel, row) in self
            .predictions
            .iter()
            .skip(at * channels)
            .take(channels)
            .enumerate()
        {
            shapes[channel] =
                Quadratic::new(row, radius / (self.stars[at].w + fading_radius(flat)), flat);
        }
        shapes
    }
}
