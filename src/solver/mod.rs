//! A progressive solve: cuts the walks of a slice into batches for an engine, and trains between them.

mod auto;
#[path = "walks/trial.rs"]
mod backend;
mod estimate;
mod goal;
mod hybrid;
pub mod metrics;
#[path = "walks/pipeline.rs"]
mod pipeline;
#[path = "walks/preparation.rs"]
mod preparation;
#[path = "walks/reuse/mod.rs"]
mod reuse;
mod surface;
#[cfg(test)]
mod tests;
mod totals;
#[path = "walks/training.rs"]
mod training;

use std::sync::Arc;
use std::time::Instant;

use glam::{Vec3, Vec4};

use crate::cpu::CpuEngine;
use crate::error::{Error, Result};
use crate::gpu::{Adapter, Gpu};
use crate::method::cells::Cells;
use crate::method::engine::{Batch, Budget, Engine};
use crate::method::normalisation::Normalisation;
use crate::method::sample::{PathStep, Sample};
use crate::method::{Backend, Method, Mixture, Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::simd::Row;
pub use auto::Choice;
use auto::WalkStatistics;
use backend::Trial;
pub use estimate::{Counts, Estimate, relative_error};
pub use goal::{Goal, Rate};
use hybrid::Hybrid;
use pipeline::Pipeline;
use preparation::Levels;
use reuse::Reuse;
pub use surface::SurfaceSolution;
use totals::WalkRounds;
pub use totals::{Measured, Total, Totals};
pub use training::Training;

pub struct Solver {
    search: Arc<Search>,
    /// That of the search.
    problem: Arc<Problem>,
    cells: Option<Arc<Cells>>,
    engine: Box<dyn Engine>,
    /// The engine's device, if it has one.
    gpu: Option<Gpu>,
    /// Until `Backend::Auto` has chosen.
    trial: Option<Trial>,
    /// Their method is the one that runs, and `Auto` only until that has been chosen.
    settings: Settings,
    /// The method that was asked for.
    asked: Method,
    /// What `Auto` chose for this scene.
    choice: Option<Choice>,
    walk_statistics: Option<WalkStatistics>,
    hybrid: Hybrid,
    /// Made by the first round of totals from walks.
    walk_rounds: Option<WalkRounds>,
    /// Of the run under way, which decides what is worth starting.
    goal: Goal,
    /// Its error over its tolerance, when that was last checked.
    excess: f64,
    estimate: Estimate,
    training: Training,
    /// The estimate's walks when the engine's field began to train.
    trained_from: u64,
    /// Those that the field was built for.
    field_settings: Settings,
    levels: Option<Levels>,
    /// Made by the first batch of an estimate that needs it.
    reuse: Option<Reuse>,
    pipeline: Option<Pipeline>,
    /// Never reset, so that no walk repeats the random numbers that the field was trained on.
    walks_ever: u64,
    gpu_failure: Option<Error>,
    /// Spent on compiling for a change of method, which counts as loading and not as solving.
    pub compile_seconds: f64,
}

impl Solver {
    /// Without an `adapter`, a GPU is the most powerful one. If a device fails, now or later, the CPU takes over.
    pub fn open(
        search: &Arc<Search>,
        backend: Backend,
        adapter: Option<Adapter>,
        settings: Settings,
        pixels: Arc<Pixels>,
    ) -> Result<Self> {
        let (adapter, mut gpu_failure) = (adapter.unwrap_or_default(), None);
        if backend == Backend::Gpu {
            let gpu = adapter.open()?;
            match backend::gpu_engine(&gpu, search, &settings) {
                Ok(engine) => {
                    return Ok(Self { gpu: Some(gpu), ..Self::new(search, Box::new(engine), settings, pixels) });
                }
                Err(failure) => gpu_failure = Some(failure),
            }
        }
        let mut engine = CpuEngine::new(search.clone());
        engine.configure(&settings)?;
        let trial = (backend == Backend::Auto).then(|| Trial::new(adapter));
        Ok(Self { gpu_failure, trial, ..Self::new(search, Box::new(engine), settings, pixels) })
    }

    /// Why the CPU took over, if it did.
    pub fn gpu_failure(&self) -> Option<&Error> {
        self.gpu_failure.as_ref()
    }

    /// What has gone wrong without stopping the solve.
    pub fn warnings(&self) -> Vec<String> {
        let fallback = self.gpu_failure.iter().map(|failure| format!("{failure}; the CPU engine took over"));
        let not_reused = (self.settings.reuses() && self.has_screened_gradient())
            .then(|| "reuse between pixels is off, because it cannot give a screened problem's gradient".to_owned());
        let of_totals =
            self.walk_rounds.iter().filter(|_| self.settings.totals).flat_map(|rounds| rounds.counts.warnings());
        let of_walks =
            self.estimate.counts.warnings().into_iter().chain(of_totals.map(|own| format!("for the totals, {own}")));
        fallback.chain(not_reused).chain(self.grid_warnings()).chain(of_walks).collect()
    }

    fn new(search: &Arc<Search>, engine: Box<dyn Engine>, settings: Settings, pixels: Arc<Pixels>) -> Self {
        Self {
            search: search.clone(),
            problem: search.problem.clone(),
            cells: None,
            engine,
            gpu: None,
            trial: None,
            trained_from: 0,
            pipeline: None,
            settings,
            asked: settings.method,
            choice: None,
            walk_statistics: None,
            hybrid: Hybrid::default(),
            walk_rounds: None,
            goal: Goal::ENDLESS,
            excess: f64::INFINITY,
            estimate: Estimate::new(pixels, search.problem.channels, settings.gradient),
            training: Training::default(),
            field_settings: settings,
            levels: None,
            reuse: None,
            walks_ever: 0,
            gpu_failure: None,
            compile_seconds: 0.0,
        }
    }

    pub fn engine(&self) -> &dyn Engine {
        self.engine.as_ref()
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// As it was last collected.
    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    pub fn training(&self) -> Training {
        self.training
    }

    /// Starts a new estimate. The field keeps what it has learned, and trains again.
    pub fn restart(&mut self, pixels: Arc<Pixels>) {
        (self.estimate, self.reuse) = (Estimate::new(pixels, self.estimate.channels, self.settings.gradient), None);
        (self.pipeline, self.trained_from) = (None, 0);
        self.hybrid.restart();
    }

    /// Starts a new estimate with other settings.
    pub fn reconfigure(&mut self, settings: Settings) -> Result<()> {
        self.asked = settings.method;
        if settings.totals && !self.settings.totals {
            self.hybrid.start_over();
            self.choice = None;
        }
        if (settings.seed, settings.switches.epsilon) != (self.settings.seed, self.settings.switches.epsilon) {
            self.walk_rounds = None;
        }
        self.switch_to(Settings { method: self.method_for(settings.method), ..settings })
    }

    fn switch_to(&mut self, settings: Settings) -> Result<()> {
        let started = Instant::now();
        self.recovering(|solver| solver.engine.configure(&settings))?;
        self.compile_seconds += started.elapsed().as_secs_f64();
        let keeps_field = settings.keeps_field_of(&self.field_settings);
        if !keeps_field {
            (self.training, self.cells, self.levels) = (Training::default(), None, None);
        }
        if settings.has_field() || !keeps_field {
            self.field_settings = settings;
        }
        self.settings = settings;
        self.restart(self.estimate.pixels.clone());
        Ok(())
    }

    pub fn forget(&mut self) {
        self.engine.forget();
        (self.training, self.levels) = (Training::default(), None);
    }

    pub fn mixtures(&mut self, points: &[Vec4]) -> Result<Vec<Mixture>> {
        self.recovering(|solver| solver.engine.mixtures(&solver.search.stars(points)))
    }

    /// For each star and channel, the coefficients of the harmonics that the field predicts. Empty if it predicts none.
    pub fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        if !self.settings.predicts() {
            return Ok(Vec::new());
        }
        let (mut rows, scale) =
            (self.recovering(|solver| solver.engine.predictions(stars))?, self.normalisation().scale);
        rows.as_flattened_mut().iter_mut().for_each(|coefficient| *coefficient *= scale);
        Ok(rows)
    }

    /// One walk from each start, apart from the estimate and from training.
    pub fn sample(&mut self, starts: &[Vec4], budget: &Budget) -> Result<Option<Vec<Sample>>> {
        let batch = Batch { normalisation: self.normalisation(), ..Batch::unrecorded(starts, self.walks_ever) };
        self.walks_ever += starts.len() as u64;
        self.recovering(|solver| solver.engine.walk(&batch, budget))
    }

    /// A leg of so many steps from each start: how each ended, and their paths. `None` if it was cancelled, or if
    /// the engine changed, since the new one numbers the walls differently.
    fn trace(&mut self, batch: &Batch, budget: &Budget) -> Result<Option<(Vec<Sample>, Vec<PathStep>)>> {
        let backend = self.engine.backend();
        self.recovering(|solver| {
            let samples = if solver.engine.backend() == backend { solver.engine.walk(batch, budget)? } else { None };
            samples.map(|samples| Ok((samples, solver.engine.paths()?))).transpose()
        })
    }

    /// Walks per point, with those that are on their way to the estimate.
    pub fn wpp(&self) -> f64 {
        self.walks() as f64 / self.estimate.pixels.count().max(1) as f64
    }

    /// The walks that are missing from `wpp` per point.
    pub fn walks_until(&self, wpp: u32) -> u64 {
        (u64::from(wpp) * self.estimate.pixels.count() as u64).saturating_sub(self.walks())
    }

    pub fn reuses(&self) -> bool {
        self.settings.reuses() && self.estimate.pixels.slice().is_some() && !self.has_screened_gradient()
    }

    /// Reused walks would give such a gradient an infinite variance.
    fn has_screened_gradient(&self) -> bool {
        self.settings.gradient && self.problem.screening > 0.0
    }

    pub fn is_training(&self) -> bool {
        self.settings.has_field() && self.walks_to_train_on() > 0
    }

    /// Does one short piece of work, with at most `most` walks. Returns how many walks it added, which is none if the
    /// budget cancelled it, or if the time went to a pilot or to the grid.
    pub fn advance(&mut self, most: u64, budget: &Budget) -> Result<usize> {
        if most == 0 || self.estimate.pixels.count() == 0 {
            return Ok(0);
        }
        self.timed(|solver| match solver.settings.method {
            Method::Auto => solver.choose(budget).map(|()| 0),
            Method::Hybrid => solver.advance_hybrid(most, budget),
            _ => solver.advance_walks(most, budget),
        })
    }

    /// Counts the time of some work as the estimate's.
    fn timed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        // A change of method starts a new estimate, whose time includes all that went before.
        let (started, before) = (Instant::now(), self.estimate.counts.seconds + self.compile_seconds);
        let outcome = work(self);
        self.estimate.counts.seconds = before + started.elapsed().as_secs_f64() - self.compile_seconds;
        outcome
    }

    /// Walks one batch, then trains on it.
    ///
    /// The density is fixed before a batch starts, so every batch is unbiased and counts in the estimate.
    fn advance_walks(&mut self, most: u64, budget: &Budget) -> Result<usize> {
        if self.problem.has_screened_materials() {
            let way = self
                .grid_refusal()
                .map_or("use the hybrid method".to_owned(), |why| format!("nor can the grid, since {why}"));
            return Err(self
                .problem
                .error(format!("walks cannot do `screening` in materials that conduct differently: {way}")));
        }
        self.follow_trial(false)?;
        if !self.prepare(budget)? {
            return Ok(0);
        }
        self.recovering(|solver| {
            solver.bake_if_due(budget)?;
            let most = most.min(solver.engine.capacity() as u64);
            let to_train_on = solver.training_batch().min(solver.walks_to_train_on());
            let wanted = if solver.is_training() { most.min(to_train_on) } else { most };
            if solver.pipeline.is_some() { solver.launch(wanted, most, budget) } else { solver.walk(wanted, budget) }
        })
    }

    /// With the tallies on the host.
    fn walk(&mut self, count: u64, budget: &Budget) -> Result<usize> {
        let (launches, starts) = match &mut self.reuse {
            Some(reuse) => reuse.launch(&self.estimate, count.min(reuse.next_plan() - self.estimate.counts.walks)),
            None => {
                let points = self.estimate.upcoming().take(count as usize);
                (Vec::new(), points.map(|point| self.estimate.pixels.starts[point]).collect())
            }
        };
        let batch = Batch { starts: &starts, ..self.next_batch(starts.len() as u64) };
        let Some(samples) = self.engine.walk(&batch, budget)? else { return Ok(0) };
        let steps_before = self.estimate.counts.steps;
        let weight = self.batch_weight();
        match &mut self.reuse {
            Some(reuse) => reuse.absorb(&launches, &samples, weight, &mut self.estimate),
            None => self.estimate.add(&samples, weight),
        }
        self.training.count_batch(samples.len() as u64, self.estimate.counts.steps - steps_before);
        if batch.recorded > 0 {
            self.recovering(|solver| solver.train(&samples, budget))?;
        }
        Ok(samples.len())
    }

    /// The estimate's next walks, without their starts.
    fn next_batch(&mut self, count: u64) -> Batch<'static> {
        self.walks_ever += count;
        Batch {
            recorded: self.walks_to_record(count),
            // Moves on with every batch, so that no point is always left out.
            first_recorded: if self.reuse.is_some() { 0 } else { (self.training.steps * 7919 % count) as usize },
            normalisation: self.normalisation(),
            ..Batch::unrecorded(&[], self.walks_ever - count)
        }
    }

    fn normalisation(&self) -> Normalisation {
        let baseline = self.levels.filter(|_| self.settings.predicts()).map_or(Vec3::ZERO, |levels| levels.baseline);
        self.training.normalisation.unwrap_or(Normalisation { baseline, scale: 0.0 })
    }
}
