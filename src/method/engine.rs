//! What the solver asks of an engine: walk a batch, train on it, and say what the field has
//! learned.

use std::sync::Arc;
use std::time::Duration;

use glam::Vec4;

use super::accumulator::Accumulator;
use super::cells::Cells;
use super::constants::{TRAINED_STEPS, WALKS_A_MINIBATCH};
use super::normalisation::Normalisation;
use super::profile::Profile;
use super::sample::{PathStep, Sample};
use super::{Backend, Mixture, Settings};
use crate::error::Result;
use crate::simd::Row;

pub trait Engine: Send {
    fn backend(&self) -> Backend;
    /// Returns the device's name.
    fn adapter(&self) -> String;
    /// Returns the most walks in one batch.
    fn capacity(&self) -> usize;
    /// Does any compiling that the settings need. The field is kept if the settings share it.
    fn configure(&mut self, settings: &Settings) -> Result<()>;
    /// Makes the field untrained again.
    fn forget(&mut self);
    /// One sample for each start, or `None` if the budget cancelled the batch.
    fn walk(&mut self, batch: &Batch, budget: &Budget) -> Result<Option<Vec<Sample>>>;
    /// Returns the paths of the legs just walked. Each walk has room for a whole leg, of which its
    /// steps fill the start.
    fn paths(&mut self) -> Result<Vec<PathStep>>;
    /// If it can keep an estimate on its own device.
    fn accumulator(&mut self) -> Option<&mut dyn Accumulator> {
        None
    }
    /// Trains on the records of the batch just walked or absorbed. After absorbing it does not
    /// wait, so the loss and the records left out are those of earlier batches.
    fn train(&mut self, training: &TrainingSettings, budget: &Budget) -> Result<TrainingReport>;
    /// Decodes the field at the centre of each cell. From then on walks use their cell's mixture,
    /// and training moves each record to its cell's centre.
    fn bake(&mut self, cells: &Arc<Cells>, budget: &Budget) -> Result<()>;
    /// Returns the mixture at each star, whose fourth component is its radius. There are none if
    /// there is no field.
    fn mixtures(&mut self, stars: &[Vec4]) -> Result<Vec<Mixture>>;
    /// Returns the field's coefficients of the harmonics for each star and channel, in units of the
    /// normalisation's scale.
    fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>>;
    /// Since the engine was made, if it can tell.
    fn profile(&self) -> Option<Profile>;
}

/// Walks that share one fixed guiding density.
#[derive(Debug, Clone, Copy)]
pub struct Batch<'a> {
    /// These are in the solver's coordinates. The fourth component is a path step's `underfoot`,
    /// and only legs read it.
    pub starts: &'a [Vec4],
    /// Unless it is 0, the walks are uniform, play no roulette, record their paths, and pause after
    /// this many steps. It is below `ROULETTE_INTERVAL`.
    pub leg: u32,
    /// This is the largest radius of a star beside a reflecting wall. At 1, the diagonal, it limits
    /// nothing.
    pub wall_radius: f32,
    /// This is the number of the first walk. With the seed, a walk's number decides all its random
    /// numbers.
    pub first_walk: u64,
    /// This is how many walks leave training records, starting at `first_recorded` and wrapping
    /// round.
    pub recorded: usize,
    pub first_recorded: usize,
    /// The control variate needs this.
    pub normalisation: Normalisation,
}

impl<'a> Batch<'a> {
    pub fn unrecorded(starts: &'a [Vec4], first_walk: u64) -> Self {
        Self {
            starts,
            leg: 0,
            wall_radius: 1.0,
            first_walk,
            recorded: 0,
            first_recorded: 0,
            normalisation: Normalisation::UNIT,
        }
    }

    /// Returns the place of a step's record, if it leaves one.
    #[inline(always)]
    pub fn record_of(&self, slot: usize, step: u32) -> Option<usize> {
        let walk = if slot < self.first_recorded {
            slot + self.starts.len()
        } else {
            slot
        } - self.first_recorded;
        (walk < self.recorded && step < TRAINED_STEPS)
            .then_some(walk * TRAINED_STEPS as usize + step as usize)
    }

    pub fn minibatches(&self) -> usize {
        self.recorded.div_ceil(WALKS_A_MINIBATCH)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct TrainingSettings {
    pub normalisation: Normalisation,
    pub learning_rate: f32,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct TrainingReport {
    pub steps: u64,
    /// This is the mean divergence from the target, less that of uniform sampling.
    pub loss: f32,
    pub non_finite: u64,
}

/// How an engine shares its device with whatever else needs it.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    /// This is the longest that one piece of work should hold the device.
    pub submission: Duration,
    /// This is asked between pieces. Once it has said yes, it must go on saying so.
    pub cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Budget<'static> {
    /// Pieces stay well under the two seconds after which drivers reset a busy GPU.
    pub const RELAXED: Self = Self {
        submission: Duration::from_millis(250),
        cancelled: &|| false,
    };
}

/// Returns the seed as the random hash takes it. Scrambling keeps neighbouring seeds unrelated.
pub fn seed_words(seed: u64) -> [u32; 2] {
    use rand::{Rng, SeedableRng};
    let mut generator = rand::rngs::Xoshiro256PlusPlus::seed_from_u64(seed);
    [generator.next_u32(), generator.next_u32()]
}
