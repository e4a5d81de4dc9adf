//! The online training scheme of section 5.2: when the field trains and is baked, and how far its
//! batches are trusted.

use std::sync::Arc;

use glam::Vec3;

use super::preparation::Levels;
use super::{Batches, Walks};
use crate::error::Result;
use crate::method::Settings;
use crate::method::cells::Cells;
use crate::method::constants::{MOST_RECORDED, WALKS_A_MINIBATCH};
use crate::method::engine::{Budget, TrainingSettings};
use crate::method::normalisation::Normalisation;
use crate::method::sample::Sample;
use crate::solver::samples::{Counts, Samples};

const FIRST_TRAINING_BATCH: u64 = 2048;
/// With reuse in 2D, batches grow this many times as fast: walks are cheap there, and a field adds
/// less to them.
const FLAT_THRIFT: u64 = 5;
/// Where screening keeps the stars smaller than this, few walks are reused, and the field matters
/// as much as ever.
const THRIFTY_RADIUS: f32 = 0.05;
/// Guiding's benefit is how far it lowers the divergence over a whole walk. Training is worth a
/// share of the time in proportion to that, so below this benefit, batches grow faster by the
/// square of the shortfall, up to a limit.
const AMPLE_BENEFIT: f32 = 1.6;
const MOST_THRIFT: f32 = 64.0;
/// A field may learn next to nothing for this many steps, and much after them.
const STEPS_BEFORE_JUDGING: u64 = 256;
/// With the control variate the error falls for longer, so early batches are trusted this many
/// times later.
const PREDICTION_PATIENCE: f64 = 4.0;
/// A younger field changes too quickly for baking to pay.
const STEPS_BEFORE_BAKING: u64 = 64;
const WALKED_STEPS_A_CELL: u64 = 8;
/// While it trains, a field is baked again once its steps have grown by this factor.
const GROWTH_TO_BAKE: f64 = 1.15;
const LEARNING_RATE: f32 = 0.008;
/// A batch's weight counts the field as this many steps older than it is, so that the first batch
/// counts too.
const HEAD_START: u64 = 16;
/// After an edit a field counts as no older than this many steps, so it learns quickly again.
const AGE_AFTER_AN_EDIT: u64 = 96;
/// It may then aim at what is no longer there. So its batches count as a new field's do, and gain
/// weight this many times as fast.
const TRUST_REGAINED: u64 = 4;

/// What the host keeps of the field, whose parameters are the engine's.
pub struct Field {
    /// The field was built for these settings.
    settings: Settings,
    pub training: Training,
    pub levels: Option<Levels>,
    /// The field is baked in these.
    cells: Option<Arc<Cells>>,
}

impl Field {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            training: Training::default(),
            levels: None,
            cells: None,
        }
    }

    /// Starts afresh if some settings need another network. Those that need none leave it alone.
    pub fn follow(&mut self, settings: Settings) {
        if !settings.keeps_field_of(&self.settings) {
            *self = Self::new(settings);
        } else if settings.has_field() {
            self.settings = settings;
        }
    }

    /// The cells no longer cover the domain. Unless the problem `has_same_levels`, the solution's
    /// size must be found again too.
    pub fn follow_edit(&mut self, has_same_levels: bool) {
        self.cells = None;
        self.training.steps = self.training.steps.min(AGE_AFTER_AN_EDIT);
        self.training.edited_at = self.training.steps;
        self.training.baked_at = 0;
        self.training.walked_since = 0;
        if !has_same_levels {
            self.levels = None;
            self.training.normalisation = None;
        }
    }

    pub fn forget(&mut self) {
        *self = Self {
            cells: self.cells.take(),
            ..Self::new(self.settings)
        };
    }
}

/// How far the field has come.
#[derive(Debug, Clone, Copy, Default)]
pub struct Training {
    /// The optimiser has taken this many steps.
    pub steps: u64,
    pub loss: f32,
    /// It comes from the first samples that were not all alike.
    pub(super) normalisation: Option<Normalisation>,
    /// The optimiser had taken this many steps at the last baking, and walks have taken this many
    /// since.
    pub(in crate::solver) baked_at: u64,
    walked_since: u64,
    /// It counted as this many steps old at the last edit of the problem.
    edited_at: u64,
    /// This is the mean of the latest batch.
    steps_a_walk: f32,
    /// This is the mean of the last few batches.
    benefit: f32,
}

impl Training {
    /// Starts again for another engine's field, which learns the same solution.
    pub(super) fn afresh(&self) -> Self {
        Self {
            normalisation: self.normalisation,
            ..Self::default()
        }
    }

    pub(super) fn count_batch(&mut self, walks: u64, steps: u64) {
        self.walked_since += steps;
        self.steps_a_walk = steps as f32 / walks.max(1) as f32;
    }
}

impl Walks {
    /// Trains on the records of the batch just walked, by the gradients of Eq. 13 and Eq. 17.
    pub(super) fn train(
        &mut self,
        walked: &[Sample],
        counts: &mut Counts,
        budget: &Budget,
    ) -> Result<()> {
        let baseline = self.normalisation().baseline;
        let training = &mut self.field.training;
        if training.normalisation.is_none() {
            training.normalisation = Normalisation::fitting(walked, baseline);
        }
        let Some(normalisation) = training.normalisation else {
            return Ok(());
        };

        // η = η₀ / √(1 + steps / steps_to_settle)
        let age = training.steps as f32 / self.settings.hyperparameters().steps_to_settle;
        let learning_rate = LEARNING_RATE / (1.0 + age).sqrt();
        let trained = self.engines.engine.train(
            &TrainingSettings {
                normalisation,
                learning_rate,
            },
            budget,
        )?;

        training.steps += trained.steps;
        training.loss = trained.loss;
        let benefit = -trained.loss * training.steps_a_walk;
        training.benefit += (benefit - training.benefit) / 4.0;
        counts.non_finite_gradients += trained.non_finite;
        Ok(())
    }

    /// As in the paper, training stops after some walks per point, and the field is then used only
    /// for inference.
    pub fn is_training(&self, samples: &Samples, batches: &Batches) -> bool {
        self.settings.has_field() && self.walks_to_train_on(samples, batches) > 0
    }

    pub(super) fn walks_to_train_on(&self, samples: &Samples, batches: &Batches) -> u64 {
        let end =
            batches.trained_from + u64::from(self.settings.switches.train_wpp) * samples.points();
        end.saturating_sub(batches.launched_walks(samples))
    }

    /// Returns the size of a batch that the field trains on. The paper's has one walk for each
    /// point. Here a young field trains on every walk of a small batch, since it changes quickly,
    /// and an older one on ever fewer of a larger one.
    pub(super) fn training_batch(&self, samples: &Samples) -> u64 {
        let Training { steps, benefit, .. } = self.field.training;
        let reuses_widely =
            self.reuses(&samples.pixels) && self.search.largest_radius > THRIFTY_RADIUS;
        let mut age = steps;
        if reuses_widely && self.search.problem.dimension == 2 {
            age *= FLAT_THRIFT;
        }
        // The divergence says nothing of what the control variate gains.
        if !self.settings.predicts() {
            let thrift = (AMPLE_BENEFIT / benefit.max(1e-3))
                .powi(2)
                .clamp(1.0, MOST_THRIFT);
            age += ((thrift - 1.0) * steps.saturating_sub(STEPS_BEFORE_JUDGING) as f32) as u64;
        }
        FIRST_TRAINING_BATCH * (1 + age / self.settings.hyperparameters().steps_to_grow)
    }

    /// Returns how many walks of a batch leave records. One that is cut short of `training_batch`
    /// has its share of them.
    pub(super) fn walks_to_record(&self, samples: &Samples, count: u64) -> usize {
        let share = (MOST_RECORDED as u64 * count / self.training_batch(samples)).max(1) as usize;
        share
            .next_multiple_of(WALKS_A_MINIBATCH)
            .min(MOST_RECORDED)
            .min(count as usize)
    }

    /// A young field's samples are noisier, so they count for less:
    /// `weight = age / (age + steps_to_trust)`.
    pub(super) fn batch_weight(&self) -> f64 {
        if !self.settings.has_field() {
            return 1.0;
        }
        let Training {
            steps, edited_at, ..
        } = self.field.training;
        let age = (steps.min(TRUST_REGAINED * (steps - edited_at)) + HEAD_START) as f64;
        let patience = if self.settings.predicts() {
            PREDICTION_PATIENCE
        } else {
            1.0
        };
        age / (age + patience * self.settings.hyperparameters().steps_to_trust)
    }

    pub(super) fn normalisation(&self) -> Normalisation {
        let baseline = match self.field.levels {
            Some(levels) if self.settings.predicts() => levels.baseline,
            _ => Vec3::ZERO,
        };
        self.field.training.normalisation.unwrap_or(Normalisation {
            baseline,
            scale: 0.0,
        })
    }

    /// Baking costs one inference a cell, so it waits until walks have taken several steps a cell.
    pub(super) fn bake_if_due(
        &mut self,
        samples: &Samples,
        batches: &Batches,
        budget: &Budget,
    ) -> Result<()> {
        let Training {
            steps,
            baked_at,
            walked_since,
            ..
        } = self.field.training;
        let problem = &self.search.problem;
        let hyperparameters = self.settings.hyperparameters();
        let count = if problem.dimension == 2 {
            hyperparameters.cells_2d
        } else {
            hyperparameters.cells
        };
        if !self.settings.has_field() || count == 0 || steps <= baked_at {
            return Ok(());
        }

        let has_been_paid_for = walked_since >= WALKED_STEPS_A_CELL * count as u64;
        let is_due = if self.is_training(samples, batches) {
            let has_changed =
                steps >= STEPS_BEFORE_BAKING.max((GROWTH_TO_BAKE * baked_at as f64) as u64);
            has_been_paid_for && has_changed
        } else {
            has_been_paid_for || baked_at > 0
        };
        if is_due {
            let cells = self
                .field
                .cells
                .get_or_insert_with(|| Cells::new(problem, count).into());
            self.engines.engine.bake(cells, budget)?;
            self.field.training.baked_at = steps;
            self.field.training.walked_since = 0;
        }
        Ok(())
    }
}
