//! Renews the plan from what the walks have found, whenever the number of passes has doubled.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::allocation::{Noise, Residuals, allocate};
use super::balls::Balls;
use super::plan::Plan;
use crate::method::Settings;
use crate::method::tally::Tally;
use crate::problem::Problem;
use crate::simd::Row;
use crate::solver::samples::Samples;

/// The share of the walks before a plan that counts towards the next, which has a better field.
const KEPT_RESIDUALS: f32 = 0.3;

pub struct Planner {
    settings: Settings,
    pub plan: Plan,
    pub residuals: Vec<Residuals>,
    /// This is the pass at which the next plan is due.
    pub next_plan: u64,
}

impl Planner {
    /// `level` is a guess at the solution.
    pub fn new(balls: &Balls, settings: Settings, level: Vec3) -> Self {
        let plan = Plan {
            levels: vec![level; balls.count()],
            ..Plan::default()
        };
        Self {
            settings,
            plan,
            residuals: vec![Residuals::default(); balls.count()],
            next_plan: 0,
        }
    }

    pub fn stars(&mut self, balls: &Balls) -> &[Vec4] {
        if self.plan.stars.is_empty() {
            self.plan.stars = balls.stars();
        }
        &self.plan.stars
    }

    /// `predictions` are the field's for `stars`, if any.
    pub fn renew(&mut self, balls: &Balls, samples: &Samples, predictions: Vec<Row>) {
        let mut noises: Option<Vec<Noise>> = None;
        if self.next_plan > 0 {
            self.take_levels(balls, &samples.values);
            if self.settings.reuses() {
                noises =
                    Noise::measure(&balls.grid, &balls.all, &self.residuals, &self.plan.levels);
            }
            for residuals in self.residuals.iter_mut() {
                residuals.fade(KEPT_RESIDUALS);
            }
        }
        let problem = balls.problem();
        if let Some(gradients) = &samples.gradients
            && predictions.is_empty()
        {
            let points = balls.all.par_iter().map(|ball| ball.point as usize);
            self.plan.gradients = points
                .map(|point| trusted_gradients(problem, gradients, point))
                .collect();
        }
        self.plan.allocations = allocate(
            &balls.grid,
            &balls.all,
            problem.screening,
            noises.as_deref(),
            &self
                .settings
                .with(|switches| switches.epsilon = switches.epsilon_in(problem)),
        );
        self.plan.predictions = predictions;
        self.next_plan = (2 * self.next_plan).max(1);
    }

    fn take_levels(&mut self, balls: &Balls, values: &Tally) {
        balls
            .all
            .par_iter()
            .zip(&mut self.plan.levels)
            .for_each(|(ball, level)| {
                let point = ball.point as usize;
                if values.count(point) > 0 {
                    *level = Vec3::from_array(
                        [0, 1, 2].map(|channel| values.mean(point, channel % values.numbers)),
                    );
                }
            });
    }
}

/// In the solver's coordinates, and shrunk by the share that may be noise.
fn trusted_gradients(problem: &Problem, tally: &Tally, point: usize) -> [Vec3; 3] {
    let dimension = problem.dimension;
    let channels = problem.channels;
    let vector = |statistic: fn(&Tally, usize, usize) -> f32, channel: usize| {
        let part = |axis: usize| statistic(tally, point, channel % channels * dimension + axis);
        Vec3::new(part(0), part(1), if dimension == 3 { part(2) } else { 0.0 })
    };
    std::array::from_fn(|channel| {
        let mean = vector(Tally::mean, channel);
        let error = vector(Tally::standard_error, channel);
        let trust = (1.0 - 2.0 * error.length_squared() / mean.length_squared()).max(0.0);
        mean * trust * problem.scaling.length as f32
    })
}
