//! A progressive solve: cuts the walks of a slice into batches for an engine, and trains between them.

mod auto;
mod estimate;
mod goal;
mod hybrid;
pub mod metrics;
mod preparation;
mod reuse;
#[cfg(test)]
mod tests;
mod training;

use std::sync::Arc;
use std::time::Instant;

use glam::{Vec3, Vec4};

use crate::cpu::CpuEngine;
use crate::error::{Error, Result};
use crate::gpu::{Gpu, GpuEngine};
use crate::method::cells::Cells;
use crate::method::constants::MOST_RECORDED;
use crate::method::engine::{Batch, Budget, Engine};
use crate::method::normalisation::Normalisation;
use crate::method::sample::{PathStep, Sample};
use crate::method::{Backend, Method, Mixture, Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::simd::Row;
pub use auto::Choice;
use auto::WalkStatistics;
pub use estimate::{Counts, Estimate, relative_error};
pub use goal::Goal;
use hybrid::Hybrid;
use preparation::Levels;
use reuse::Reuse;
pub use training::Training;

pub struct Solver {
    search: Arc<Search>,
    /// That of the search.
    problem: Arc<Problem>,
    cells: Option<Arc<Cells>>,
    engine: Box<dyn Engine>,
    /// Their method is the one that runs, and `Auto` only until that has been chosen.
    settings: Settings,
    /// The method that was asked for.
    asked: Method,
    /// What `Auto` chose for this scene.
    choice: Option<Choice>,
    walk_statistics: Option<WalkStatistics>,
    hybrid: Hybrid,
    /// Of the run under way, which decides what is worth starting.
    goal: Goal,
    estimate: Estimate,
    training: Training,
    /// Those that the field was built for.
    field_settings: Settings,
    levels: Option<Levels>,
    /// Made by the first batch of an estimate that needs it.
    reuse: Option<Reuse>,
    /// Never reset, so that no walk repeats the random numbers that the field was trained on.
    walks_ever: u64,
    gpu_failure: Option<Error>,
    /// Spent on compiling for a change of method, which counts as loading and not as solving.
    pub compile_seconds: f64,
}

impl Solver {
    /// `gpu` is a device that is already open, such as the window's. If a device fails, now or later, the CPU takes over.
    pub fn open(
        search: &Arc<Search>,
        backend: Backend,
        gpu: Option<Gpu>,
        settings: Settings,
        pixels: Arc<Pixels>,
    ) -> Result<Self> {
        let gpu = match backend {
            Backend::Gpu => Some(gpu.map_or_else(Gpu::open, Ok)?),
            Backend::Auto => gpu.or_else(|| Gpu::open().ok()).filter(|gpu| !gpu.is_software()),
            Backend::Cpu => None,
        };
        let on_gpu = |gpu: Gpu| Self::new(search, Box::new(GpuEngine::new(gpu, search)?), settings, pixels.clone());
        let gpu_failure = match gpu.map(on_gpu) {
            Some(Ok(solver)) => return Ok(solver),
            failed => failed.and_then(Result::err),
        };
        let on_cpu = Self::new(search, Box::new(CpuEngine::new(search.clone())), settings, pixels)?;
        Ok(Self { gpu_failure, ..on_cpu })
    }

    /// Tries something again on the CPU if it fails on the GPU. The estimate stays, and the field starts again.
    fn recovering<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        match work(self) {
            Err(failure) if self.engine.backend() == Backend::Gpu => {
                self.engine = Box::new(CpuEngine::new(self.search.clone()));
                self.engine.configure(&self.settings)?;
                let training = Training { normalisation: self.training.normalisation, ..Training::default() };
                (self.gpu_failure, self.training) = (Some(failure), training);
                work(self)
            }
            outcome => outcome,
        }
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
        fallback.chain(not_reused).chain(self.grid_warnings()).chain(self.estimate.counts.warnings()).collect()
    }

    fn new(search: &Arc<Search>, mut engine: Box<dyn Engine>, settings: Settings, pixels: Arc<Pixels>) -> Result<Self> {
        engine.configure(&settings)?;
        Ok(Self {
            search: search.clone(),
            problem: search.problem.clone(),
            cells: None,
            engine,
            settings,
            asked: settings.method,
            choice: None,
            walk_statistics: None,
            hybrid: Hybrid::default(),
            goal: Goal::ENDLESS,
            estimate: Estimate::new(pixels, search.problem.channels, settings.gradient),
            training: Training::default(),
            field_settings: settings,
            levels: None,
            reuse: None,
            walks_ever: 0,
            gpu_failure: None,
            compile_seconds: 0.0,
        })
    }

    pub fn engine(&self) -> &dyn Engine {
        self.engine.as_ref()
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn estimate(&self) -> &Estimate {
        &self.estimate
    }

    pub fn training(&self) -> Training {
        self.training
    }

    /// Starts a new estimate. The field keeps what it has learned, and trains again.
    pub fn restart(&mut self, pixels: Arc<Pixels>) {
        (self.estimate, self.reuse) = (Estimate::new(pixels, self.estimate.channels, self.settings.gradient), None);
        self.hybrid.restart();
    }

    /// Starts a new estimate with other settings.
    pub fn reconfigure(&mut self, settings: Settings) -> Result<()> {
        self.asked = settings.method;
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

    /// The walks that are missing from `wpp` per point.
    pub fn walks_until(&self, wpp: u32) -> u64 {
        (u64::from(wpp) * self.estimate.pixels.count() as u64).saturating_sub(self.estimate.counts.walks)
    }

    pub fn reuses(&self) -> bool {
        self.settings.reuses() && self.estimate.pixels.slice().is_some() && !self.has_screened_gradient()
    }

    /// Reused walks would give such a gradient an infinite variance.
    fn has_screened_gradient(&self) -> bool {
        self.settings.gradient && self.problem.screening > 0.0
    }

    pub fn is_training(&self) -> bool {
        self.settings.has_field() && self.walks_until(self.settings.train_wpp) > 0
    }

    /// Does one short piece of work, with at most `most` walks. Returns how many walks it added, which is none if the
    /// budget cancelled it, or if the time went to a pilot or to the grid.
    pub fn advance(&mut self, most: u64, budget: &Budget) -> Result<usize> {
        if most == 0 || self.estimate.pixels.count() == 0 {
            return Ok(0);
        }
        // A change of method starts a new estimate, whose time includes all that went before.
        let (started, before) = (Instant::now(), self.estimate.counts.seconds + self.compile_seconds);
        let walked = match self.settings.method {
            Method::Auto => self.choose(budget).map(|()| 0),
            Method::Hybrid => self.advance_hybrid(most, budget),
            _ => self.advance_walks(most, budget),
        };
        self.estimate.counts.seconds = before + started.elapsed().as_secs_f64() - self.compile_seconds;
        walked
    }

    /// Walks one batch, then trains on it.
    ///
    /// The density is fixed before a batch starts, so every batch is unbiased and counts in the estimate.
    fn advance_walks(&mut self, most: u64, budget: &Budget) -> Result<usize> {
        if !self.prepare(budget)? {
            return Ok(0);
        }
        let trains = self.is_training();
        let mut count = most.min(self.engine.capacity() as u64);
        if trains {
            count = count.min(self.training_batch());
        }
        let (launches, starts) = match &mut self.reuse {
            Some(reuse) => reuse.launch(&self.estimate, count.min(reuse.walks_left(&self.estimate))),
            None => {
                let points = self.estimate.upcoming().take(count as usize);
                (Vec::new(), points.map(|point| self.estimate.pixels.starts[point]).collect())
            }
        };
        self.recovering(|solver| solver.bake_if_due(budget))?;
        let batch = Batch {
            starts: &starts,
            leg: 0,
            wall_radius: 1.0,
            first_walk: self.walks_ever,
            recorded: if trains { starts.len().min(MOST_RECORDED) } else { 0 },
            // Moves on with every batch, so that no point is always left out.
            first_recorded: if self.reuse.is_some() {
                0
            } else {
                (self.training.steps * 7919 % starts.len() as u64) as usize
            },
            normalisation: self.normalisation(),
        };
        self.walks_ever += starts.len() as u64;
        let Some(samples) = self.recovering(|solver| solver.engine.walk(&batch, budget))? else { return Ok(0) };
        let steps_before = self.estimate.counts.steps;
        let weight = self.batch_weight();
        match &mut self.reuse {
            Some(reuse) => reuse.absorb(&launches, &samples, weight, &mut self.estimate),
            None => self.estimate.add(&samples, weight),
        }
        self.training.walked_since += self.estimate.counts.steps - steps_before;
        if trains {
            self.recovering(|solver| solver.train(&samples, budget))?;
        }
        Ok(samples.len())
    }

    fn normalisation(&self) -> Normalisation {
        let baseline = self.levels.filter(|_| self.settings.predicts()).map_or(Vec3::ZERO, |levels| levels.baseline);
        self.training.normalisation.unwrap_or(Normalisation { baseline, scale: 0.0 })
    }
}
