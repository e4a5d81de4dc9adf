//! Guided walk on stars: section 5 of Huang, Ling, Zhao and Xu, *Guiding-Based Importance Sampling
//! for Walk on Stars* (SIGGRAPH 2025). Start at `Walks::advance`.
//!
//! A walk estimates u at its start by Eq. 5, one step after another, until it reaches the ε-shell:
//!
//! `⟨u(x)⟩ = ⟨u(ν; x)⟩ / (|S| α(x) p̃(ν | x)) − ⟨N⟩ + ⟨S⟩`
//!
//! Any density p̃ that covers the directions leaves this unbiased. A neural field learns one that
//! is nearly proportional to |u| on the star's edge (Eq. 8), from the very walks that make the
//! estimate.
//!
//! | Section | Subject | Here |
//! | --- | --- | --- |
//! | 5.1 | The wavefront's logic, evaluation and walk stages | `Engine::walk`, in `cpu/` and in `gpu/` with `shaders/` |
//! | 5.2 | Inference before each walk stage | `Engine::walk` too |
//! | 5.2 | Online training: walk a batch, train, and stop at some walks per point | `Walks::advance`, and `training.rs` |
//! | 5.3 | Geometric and source queries | `search/`, and `shaders/lib/bvh.wgsl` |
//!
//! The rest of this folder is not in the paper. `engines.rs` and `trial.rs` choose between the CPU
//! and a GPU, `pipeline.rs` keeps a GPU busy, `preparation.rs` and `reuse/` serve the full
//! method, and `tracing.rs` and `origins.rs` show walks.

mod engines;
mod origins;
mod pipeline;
mod preparation;
mod reuse;
mod tracing;
mod training;
mod trial;

use std::sync::Arc;
use std::time::Instant;

use glam::Vec4;

use super::samples::Samples;
use super::stamp::Stamp;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::engine::{Batch, Budget, Engine};
use crate::method::sample::{PathStep, Sample};
use crate::method::{Backend, Mixture, Pixels, Settings};
use crate::search::Search;
use crate::simd::Row;
use engines::Engines;
pub use origins::Origins;
use pipeline::Pipeline;
use reuse::Reuse;
use training::Field;
pub use training::Training;

pub struct Walks {
    search: Arc<Search>,
    settings: Settings,
    /// An engine runs the wavefront, and holds the field's parameters Φ.
    engines: Engines,
    /// This is how far those have been trained.
    field: Field,
    /// This number is never reset, so that no walk repeats the random numbers that the field was
    /// trained on.
    walks_ever: u64,
    compile_seconds: f64,
}

/// What the batches of one estimate share.
pub struct Batches {
    /// This engine walked the last batch.
    engine: Stamp,
    /// The estimate had this many walks when that engine's field began to train.
    trained_from: u64,
    /// The first batch makes these two, if it needs them.
    reuse: Option<Reuse>,
    pipeline: Option<Pipeline>,
}

impl Walks {
    /// Walks one batch of at most `most` walks for an estimate, and then trains on it. Returns how
    /// many walks it added, which is none if the budget cancelled it.
    pub fn advance(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        let end = batches.launched_walks(samples).saturating_add(most);
        self.recovering_for(samples, batches, |walks, samples, batches| {
            let most = most
                .min(end - batches.launched_walks(samples))
                .min(walks.engine().capacity() as u64);
            if most == 0 || !walks.prepare(samples, batches, budget)? {
                return Ok(0);
            }
            walks.bake_if_due(samples, batches, budget)?;

            // While the field trains, batches are small, so that each is guided by what the one
            // before has taught.
            let wanted = if walks.is_training(samples, batches) {
                most.min(walks.training_batch(samples))
                    .min(walks.walks_to_train_on(samples, batches))
            } else {
                most
            };
            if batches.pipeline.is_some() {
                walks.launch(samples, batches, wanted, most, budget)
            } else {
                walks.walk_and_train(samples, batches, wanted, budget)
            }
        })
    }

    /// Runs the loop of the paper's wavefront once, with the tallies on the host. `launch` does the
    /// same on a device.
    fn walk_and_train(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        count: u64,
        budget: &Budget,
    ) -> Result<usize> {
        // Each evaluation point starts a walk in its turn. With reuse, a walk starts on the ball
        // round its point.
        let (launches, starts) = match &mut batches.reuse {
            Some(reuse) => {
                reuse.launch(samples, count.min(reuse.next_plan() - samples.counts.walks))
            }
            None => (Vec::new(), samples.upcoming_starts(count as usize)),
        };
        let batch = Batch {
            starts: &starts,
            ..self.next_batch(samples, batches, starts.len() as u64)
        };

        // Section 5.1: the walks take logic, evaluation, inference and walk stages until all have
        // ended.
        let Some(walked) = self.engines.engine.walk(&batch, budget)? else {
            return Ok(0);
        };

        // The density was fixed before the batch began. So the batch is unbiased, and counts in the
        // estimate.
        let steps_before = samples.counts.steps;
        let weight = self.batch_weight();
        match &mut batches.reuse {
            Some(reuse) => reuse.absorb(&launches, &walked, weight, samples),
            None => samples.add(&walked, weight),
        }
        self.field
            .training
            .count_batch(walked.len() as u64, samples.counts.steps - steps_before);

        // Section 5.2: the field trains on what the walks recorded, and then guides the next batch.
        if batch.recorded > 0 {
            self.train(&walked, &mut samples.counts, budget)?;
        }
        Ok(walked.len())
    }

    /// Numbers an estimate's next walks, and says which of them leave records. The batch has no
    /// starts yet.
    fn next_batch(&mut self, samples: &Samples, batches: &Batches, count: u64) -> Batch<'static> {
        /// A prime moves the recorded walks on with every batch, so that no point is always left
        /// out.
        const RECORDING_STRIDE: u64 = 7919;
        let recorded = if self.is_training(samples, batches) {
            self.walks_to_record(samples, count)
        } else {
            0
        };
        let first_recorded = match batches.reuse {
            Some(_) => 0,
            None => (self.field.training.steps * RECORDING_STRIDE % count) as usize,
        };
        Batch {
            recorded,
            first_recorded,
            normalisation: self.normalisation(),
            ..Batch::unrecorded(&[], self.number_walks(count))
        }
    }

    /// Reserves the numbers of some walks, and returns the first.
    pub(super) fn number_walks(&mut self, count: u64) -> u64 {
        self.walks_ever += count;
        self.walks_ever - count
    }

    /// Takes one walk from each start, apart from any estimate and from training. Returns `None` if
    /// it was cancelled.
    pub fn sample(&mut self, starts: &[Vec4], budget: &Budget) -> Result<Option<Vec<Sample>>> {
        self.recovering(|walks| walks.sample_once(starts, budget))
    }

    fn sample_once(&mut self, starts: &[Vec4], budget: &Budget) -> Result<Option<Vec<Sample>>> {
        let mut walked: Vec<Sample> = Vec::new();
        for starts in starts.chunks(self.engine().capacity()) {
            let first_walk = self.number_walks(starts.len() as u64);
            let batch = Batch {
                normalisation: self.normalisation(),
                ..Batch::unrecorded(starts, first_walk)
            };
            let Some(samples) = self.engines.engine.walk(&batch, budget)? else {
                return Ok(None);
            };
            walked.extend(samples);
        }
        Ok(Some(walked))
    }

    /// Takes a batch of legs, and returns how each ended and their paths. Returns `None` if it was
    /// cancelled, or if the engine changed, since the new one numbers the walls differently.
    pub(super) fn walk_legs(
        &mut self,
        batch: &Batch,
        budget: &Budget,
    ) -> Result<Option<(Vec<Sample>, Vec<PathStep>)>> {
        let engine = self.engines.stamp;
        self.recovering(|walks| {
            if walks.engines.stamp != engine {
                return Ok(None);
            }
            let Some(endings) = walks.engines.engine.walk(batch, budget)? else {
                return Ok(None);
            };
            Ok(Some((endings, walks.engines.engine.paths()?)))
        })
    }

    /// Returns Θ(x) and c(x) of Eq. 10 at some points, or nothing if there is no field.
    pub fn mixtures(&mut self, points: &[Vec4]) -> Result<Vec<Mixture>> {
        let stars = self.search.stars(points);
        self.recovering(|walks| walks.engines.engine.mixtures(&stars))
    }

    /// Returns the coefficients of the harmonics that the field predicts for each star and channel,
    /// if it predicts any.
    pub fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        self.recovering(|walks| walks.predictions_once(stars))
    }

    fn predictions_once(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        if !self.settings.predicts() {
            return Ok(Vec::new());
        }
        let mut rows = self.engines.engine.predictions(stars)?;
        let scale = self.normalisation().scale;
        for coefficient in rows.as_flattened_mut() {
            *coefficient *= scale;
        }
        Ok(rows)
    }

    pub fn open(
        search: &Arc<Search>,
        backend: Backend,
        adapter: Adapter,
        settings: Settings,
    ) -> Result<Self> {
        Ok(Self {
            search: search.clone(),
            settings,
            engines: Engines::open(search, backend, adapter, &settings)?,
            field: Field::new(settings),
            walks_ever: 0,
            compile_seconds: 0.0,
        })
    }

    /// Takes other settings. The field keeps what it has learned, unless they need another network.
    pub(super) fn configure(&mut self, settings: Settings) -> Result<()> {
        let started = Instant::now();
        self.settings = settings;
        self.field.follow(settings);
        let outcome = self.recovering(|walks| walks.engines.engine.configure(&settings));
        self.compile_seconds += started.elapsed().as_secs_f64();
        outcome
    }

    /// Changes to an edit of the problem. The field only guides, so it can be kept without bias, and it
    /// goes on learning.
    pub(super) fn follow_edit(&mut self, search: &Arc<Search>) -> Result<()> {
        let started = Instant::now();
        self.field
            .follow_edit(search.problem.levels == self.search.problem.levels);
        self.search = search.clone();
        self.engines.pipeline = None;
        if let Some(trial) = &mut self.engines.trial {
            trial.start_again();
        }
        let outcome = self.recovering(|walks| walks.engines.engine.follow_edit(search));
        self.compile_seconds += started.elapsed().as_secs_f64();
        outcome
    }

    /// Makes the field untrained again.
    pub fn forget(&mut self) {
        self.engines.engine.forget();
        self.field.forget();
    }

    /// Begins the batches of a new estimate, on which the field trains again.
    pub(super) fn batches(&self) -> Batches {
        Batches {
            engine: self.engines.stamp,
            trained_from: 0,
            reuse: None,
            pipeline: None,
        }
    }

    pub fn search(&self) -> &Arc<Search> {
        &self.search
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn engine(&self) -> &dyn Engine {
        self.engines.engine.as_ref()
    }

    pub fn training(&self) -> Training {
        self.field.training
    }

    /// Returns the time spent on compiling for changes of settings, which counts as loading and not
    /// as solving.
    pub fn compile_seconds(&self) -> f64 {
        self.compile_seconds
    }

    /// Whether the walks of some points serve their neighbours too.
    pub fn reuses(&self, pixels: &Pixels) -> bool {
        self.settings.reuses() && pixels.slice().is_some() && !self.has_screened_gradient()
    }

    /// Reused walks would give such a gradient an infinite variance.
    fn has_screened_gradient(&self) -> bool {
        self.settings.gradient && self.search.problem.screening > 0.0
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = Vec::new();
        if let Some(failure) = self.gpu_failure() {
            warnings.push(format!("{failure}; the CPU engine took over"));
        }
        if self.settings.reuses() && self.has_screened_gradient() {
            let warning =
                "reuse between pixels is off, because it cannot give a screened problem's gradient";
            warnings.push(warning.to_owned());
        }
        warnings
    }

    #[cfg(test)]
    pub fn number_walks_from(&mut self, first: u64) {
        self.walks_ever = first;
    }

    /// Lets the software driver into the trial, where it needs this lead.
    #[cfg(test)]
    pub fn admit_software(&mut self, least_lead: f64) {
        self.engines.trial.as_mut().unwrap().rules = trial::Rules {
            least_lead,
            admits_software: true,
        };
    }
}
