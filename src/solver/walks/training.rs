//! When the field trains and is baked, and how far its batches are trusted.

use super::Solver;
use crate::error::Result;
use crate::method::cells::Cells;
use crate::method::constants::{MOST_RECORDED, WALKS_A_MINIBATCH};
use crate::method::engine::{Budget, TrainingSettings};
use crate::method::hyperparameters::Hyperparameters;
use crate::method::normalisation::Normalisation;
use crate::method::sample::Sample;

const FIRST_TRAINING_BATCH: u64 = 2048;
/// With reuse in 2D, batches grow this many times as fast: walks are cheap there, and a field adds less to them.
const FLAT_THRIFT: u64 = 5;
/// Where screening keeps the stars smaller than this, few walks are reused, and the field matters as much as ever.
const THRIFTY_RADIUS: f32 = 0.05;
/// Guiding's benefit is how far it lowers the divergence over a whole walk. Training is worth a share of the time in
/// proportion to that, so below this benefit, batches grow faster by the square of the shortfall, up to a limit.
const AMPLE_BENEFIT: f32 = 1.6;
const MOST_THRIFT: f32 = 64.0;
/// A field may learn next to nothing for this many steps, and much after them.
const STEPS_BEFORE_JUDGING: u64 = 256;
/// With the control variate the error falls for longer, so early batches are trusted this many times later.
const PREDICTION_PATIENCE: f64 = 4.0;
/// A younger field changes too quickly for baking to pay.
const STEPS_BEFORE_BAKING: u64 = 64;
const WALKED_STEPS_A_CELL: u64 = 8;
/// While it trains, a field is baked again once its steps have grown by this factor.
const GROWTH_TO_BAKE: f64 = 1.15;
const LEARNING_RATE: f32 = 0.008;

/// How far the field has come.
#[derive(Debug, Clone, Copy, Default)]
pub struct Training {
    pub steps: u64,
    pub loss: f32,
    /// From the first samples that were not all alike.
    pub(super) normalisation: Option<Normalisation>,
    /// The optimiser's steps at the last baking, and the walks' steps since.
    pub(super) baked_at: u64,
    walked_since: u64,
    /// Of the latest batch.
    steps_a_walk: f32,
    /// Over the last few batches.
    benefit: f32,
}

impl Training {
    /// For another engine's field, which learns the same solution.
    pub(super) fn afresh(&self) -> Self {
        Self { normalisation: self.normalisation, ..Self::default() }
    }

    pub(super) fn count_batch(&mut self, walks: u64, steps: u64) {
        self.walked_since += steps;
        self.steps_a_walk = steps as f32 / walks.max(1) as f32;
    }
}

impl Solver {
    /// A young field changes quickly, so it trains on every walk, and an older one on ever fewer.
    pub(super) fn training_batch(&self) -> u64 {
        let Training { steps, benefit, .. } = self.training;
        let reuses_widely = self.reuses() && self.search.largest_radius > THRIFTY_RADIUS;
        let mut age = steps * if reuses_widely && self.problem.dimension == 2 { FLAT_THRIFT } else { 1 };
        // The divergence says nothing of what the control variate gains.
        if !self.settings.predicts() {
            let thrift = (AMPLE_BENEFIT / benefit.max(1e-3)).powi(2).clamp(1.0, MOST_THRIFT);
            age += ((thrift - 1.0) * steps.saturating_sub(STEPS_BEFORE_JUDGING) as f32) as u64;
        }
        FIRST_TRAINING_BATCH * (1 + age / self.settings.hyperparameters().steps_to_grow)
    }

    /// The walks of a batch that leave records. One that is cut short of `training_batch` has its share of them.
    pub(super) fn walks_to_record(&self, count: u64) -> usize {
        let share = (MOST_RECORDED as u64 * count / self.training_batch()).max(1) as usize;
        let recorded = share.next_multiple_of(WALKS_A_MINIBATCH).min(MOST_RECORDED).min(count as usize);
        if self.is_training() { recorded } else { 0 }
    }

    pub(super) fn walks_to_train_on(&self) -> u64 {
        let all = u64::from(self.settings.switches.train_wpp) * self.estimate.pixels.count() as u64;
        (self.trained_from + all).saturating_sub(self.walks())
    }

    /// A young field's samples are noisier, and count for less.
    pub(super) fn batch_weight(&self) -> f64 {
        let age = (self.training.steps + 16) as f64;
        let patience = if self.settings.predicts() { PREDICTION_PATIENCE } else { 1.0 };
        if self.settings.has_field() {
            age / (age + patience * self.settings.hyperparameters().steps_to_trust)
        } else {
            1.0
        }
    }

    /// Baking costs one inference a cell, so it waits until walks have taken several steps a cell.
    pub(super) fn bake_if_due(&mut self, budget: &Budget) -> Result<()> {
        let Training { steps, baked_at, walked_since, .. } = self.training;
        let Hyperparameters { cells, cells_2d, .. } = self.settings.hyperparameters();
        let count = if self.problem.dimension == 2 { cells_2d } else { cells };
        let overdue = walked_since >= WALKED_STEPS_A_CELL * count as u64;
        let has_changed = steps >= STEPS_BEFORE_BAKING.max((GROWTH_TO_BAKE * baked_at as f64) as u64);
        let due = if self.is_training() { overdue && has_changed } else { overdue || baked_at > 0 };
        if self.settings.has_field() && count > 0 && steps > baked_at && due {
            self.engine.bake(self.cells.get_or_insert_with(|| Cells::new(&self.problem, count).into()), budget)?;
            (self.training.baked_at, self.training.walked_since) = (steps, 0);
        }
        Ok(())
    }

    pub(super) fn train(&mut self, samples: &[Sample], budget: &Budget) -> Result<()> {
        self.training.normalisation =
            self.training.normalisation.or_else(|| Normalisation::fitting(samples, self.normalisation().baseline));
        let Some(normalisation) = self.training.normalisation else { return Ok(()) };
        let hyperparameters = self.settings.hyperparameters();
        let learning_rate = LEARNING_RATE / (1.0 + self.training.steps as f32 / hyperparameters.steps_to_settle).sqrt();
        let trained = self.engine.train(&TrainingSettings { normalisation, learning_rate }, budget)?;
        self.training.steps += trained.steps;
        self.training.loss = trained.loss;
        self.training.benefit += (-trained.loss * self.training.steps_a_walk - self.training.benefit) / 4.0;
        self.estimate.counts.non_finite_gradients += trained.non_finite;
        Ok(())
    }
}
