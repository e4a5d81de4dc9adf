//! Experiments: several configurations, over several seeds, against one reference.

mod cache;
mod drawing;
mod experiment;
mod pictures;
pub mod report;

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::formats::npy;
use crate::gpu::Adapter;
use crate::method::profile::Stage;
use crate::method::{Backend, Pixels, Settings, Switches};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::search::Search;
use crate::solver::metrics::ErrorMetric;
use crate::solver::{Goal, Solver};
use cache::Cache;
pub use experiment::Experiment;

/// Pixels this near a Neumann wall, as a share of the bounding box's diagonal, are also measured
/// apart.
const NEAR_A_WALL: f32 = 0.02;
/// Far from any seed that a run has.
const REFERENCE_SEED: u64 = 0x5eed_0000_0000_0000;

#[derive(Debug, Clone)]
pub struct Configuration {
    pub label: String,
    pub settings: Settings,
    pub backend: Backend,
    /// A part of the GPU's name.
    pub adapter: Option<String>,
}

pub struct Plan<'a> {
    pub configurations: Vec<Configuration>,
    /// For the configurations that name none.
    pub adapter: Adapter,
    pub goal: Goal,
    pub seeds: u32,
    pub reference_wpp: u32,
    /// A folder of references, each named after its scene.
    pub references: Option<&'a Path>,
    /// Finished runs are kept here, if anywhere.
    pub folder: Option<&'a Path>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Checkpoint {
    pub wpp: f64,
    pub seconds: f64,
    pub relmse: f64,
}

/// One configuration with one seed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Run {
    /// At each power of two walks per point, and at the end.
    #[serde(rename = "marks")]
    pub checkpoints: Vec<Checkpoint>,
    pub last: Checkpoint,
    pub relmse_near_walls: Option<f64>,
    pub steps_a_walk: f64,
    pub stage_shares: Option<[f64; Stage::ALL.len()]>,
}

/// One scene's results.
#[derive(Clone)]
pub struct Outcome {
    pub name: String,
    pub problem: Arc<Problem>,
    pub pixels: Arc<Pixels>,
    pub goal: Goal,
    pub metric: ErrorMetric,
    /// Gains are over the first.
    pub variants: Vec<Variant>,
}

/// One configuration's results.
#[derive(Clone)]
pub struct Variant {
    pub configuration: Configuration,
    /// Each seed has one.
    pub runs: Vec<Run>,
    /// This is the first seed's estimate.
    pub mean: Raster,
}

pub struct Watcher<'a> {
    /// This is told what is under way, and how much of it is done.
    pub progress: &'a dyn Fn(&str, f64),
    /// This is shown the outcome so far, after each run.
    pub has_grown: &'a dyn Fn(&Outcome),
    pub cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Plan<'_> {
    /// Every run starts cold. What the folder holds already is not solved again.
    pub fn run(
        &self,
        name: &str,
        problem: &Arc<Problem>,
        pixels: &Arc<Pixels>,
        watcher: &Watcher,
    ) -> Result<Outcome> {
        let cache = Cache::new(self.folder, name, problem, pixels.size)?;
        let search = Search::new(problem);
        let metric = self.metric(name, &search, pixels, &cache, watcher)?;
        let cache = cache.measured_against(metric.truth.as_ref());
        let near_walls = near_walls(&search, pixels).map(|near| metric.only(&near));
        let mut outcome = Outcome {
            name: name.to_owned(),
            problem: problem.clone(),
            pixels: pixels.clone(),
            goal: self.goal,
            metric,
            variants: Vec::new(),
        };
        // Configurations take turns, so that a machine that grows busy slows them all.
        for seed in 1..=self.seeds {
            for (index, configuration) in self.configurations.iter().enumerate() {
                let settings = Settings {
                    seed: configuration.settings.seed.wrapping_add(seed.into()),
                    ..configuration.settings
                };
                let task = format!("{name}: {}, seed {seed}", configuration.label);
                let solve = || {
                    let mut solver = self.solver(configuration, &search, settings, pixels)?;
                    measure(
                        &mut solver,
                        pixels,
                        self.goal,
                        &outcome.metric,
                        near_walls.as_ref(),
                        &|done| (watcher.progress)(&task, done),
                        watcher.cancelled,
                    )
                };
                let key = (settings, configuration.backend, self.goal);
                let (run, mean) = match &configuration.adapter {
                    Some(name) => cache.run(&(key, name), solve)?,
                    None => cache.run(&key, solve)?,
                };
                match outcome.variants.get_mut(index) {
                    Some(variant) => variant.runs.push(run),
                    None => outcome.variants.push(Variant {
                        configuration: configuration.clone(),
                        runs: vec![run],
                        mean,
                    }),
                }
                (watcher.progress)(&task, f64::INFINITY);
                (watcher.has_grown)(&outcome);
            }
        }
        Ok(outcome)
    }

    /// `Backend::Auto` chooses before the clock starts, and the same engine for every run.
    fn solver(
        &self,
        configuration: &Configuration,
        search: &Arc<Search>,
        settings: Settings,
        pixels: &Arc<Pixels>,
    ) -> Result<Solver> {
        let adapter = configuration
            .adapter
            .clone()
            .map_or_else(|| self.adapter.clone(), |name| Adapter::named(Some(name)));
        let mut solver = Solver::open(search, configuration.backend, Some(adapter), settings)?;
        solver.walks_mut().choose_engine(pixels)?;
        Ok(solver)
    }

    fn metric(
        &self,
        name: &str,
        search: &Arc<Search>,
        pixels: &Arc<Pixels>,
        cache: &Cache,
        watcher: &Watcher,
    ) -> Result<ErrorMetric> {
        let problem = &search.problem;
        if let Some(own) = Some(ErrorMetric::new(problem, pixels)).filter(|own| own.truth.is_some())
        {
            return Ok(own);
        }
        if let Some(file) = self
            .references
            .map(|folder| folder.join(format!("{name}.npy")))
            .filter(|file| file.exists())
        {
            let read = |file: &Path| {
                let raster = npy::read(file)?;
                let [width, height] = raster.size();
                let channels = raster.channels;
                let fits = (raster.size(), channels) == (pixels.size, problem.channels);
                let cause = format!(
                    "is {width}x{height} with {channels} channel(s), and the slice is not: see --res"
                );
                if fits {
                    Ok(raster)
                } else {
                    Err(Error::in_file(file, cause))
                }
            };
            let errors = Some(file.with_extension("stderr.npy")).filter(|file| file.exists());
            return Ok(ErrorMetric::from_file(
                read(&file)?,
                errors.as_deref().map(read).transpose()?.as_ref(),
            ));
        }
        let first = &self.configurations[0];
        let switches = Switches::DEFAULT.with_shell_of(&first.settings.switches);
        let settings = Settings {
            seed: REFERENCE_SEED,
            switches,
            ..Settings::DEFAULT
        };
        let [mean, standard_error] = cache.reference(&(settings, self.reference_wpp), || {
            let mut solver = self.solver(first, search, settings, pixels)?;
            let mut estimate = solver.estimate(pixels.clone());
            let goal = Goal::walks(self.reference_wpp);
            solver.run_to(&mut estimate, goal, watcher.cancelled, |estimate| {
                (watcher.progress)(
                    &format!(
                        "{name}: the reference, {:.0}%",
                        100.0 * goal.share_done(estimate)
                    ),
                    0.0,
                );
            })?;
            Ok([estimate.mean(), estimate.standard_error()])
        })?;
        Ok(ErrorMetric::computed(mean, &standard_error))
    }
}

fn measure(
    solver: &mut Solver,
    pixels: &Arc<Pixels>,
    goal: Goal,
    metric: &ErrorMetric,
    near_walls: Option<&ErrorMetric>,
    progress: &dyn Fn(f64),
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Result<(Run, Raster)> {
    let mut checkpoints: Vec<Checkpoint> = Vec::new();
    let mut estimate = solver.estimate(pixels.clone());
    let mut wpp: u32 = 1;
    let (last, mean, errors) = loop {
        let stage = Goal {
            seconds: goal.seconds,
            tolerance: goal.tolerance,
            ..Goal::walks(wpp.min(goal.wpp))
        };
        solver.run_to(&mut estimate, stage, cancelled, |estimate| {
            progress(goal.share_done(estimate))
        })?;
        if cancelled() {
            return Err(Error::new("the experiment was stopped"));
        }
        solver.shortfall(&estimate, stage)?;
        let mean = estimate.mean();
        let errors = estimate.standard_error();
        let checkpoint = Checkpoint {
            wpp: estimate.wpp(),
            seconds: estimate.counts().seconds,
            relmse: metric.relmse(&mean, &errors).unwrap_or(0.0),
        };
        if checkpoints
            .last()
            .is_none_or(|last| last.wpp < checkpoint.wpp)
        {
            checkpoints.push(checkpoint);
        }
        if wpp >= goal.wpp || checkpoint.wpp < f64::from(wpp) {
            break (checkpoint, mean, errors);
        }
        wpp = wpp.saturating_mul(2);
    };
    let counts = estimate.counts();
    let run = Run {
        checkpoints,
        last,
        relmse_near_walls: near_walls.and_then(|metric| metric.relmse(&mean, &errors)),
        steps_a_walk: counts.steps as f64 / counts.walks.max(1) as f64,
        stage_shares: solver
            .walks()
            .engine()
            .profile()
            .map(|profile| Stage::ALL.map(|stage| profile.share(stage))),
    };
    Ok((run, mean))
}

/// For each pixel, whether it is near a Neumann wall. `None` if none is.
fn near_walls(search: &Search, pixels: &Pixels) -> Option<Vec<bool>> {
    let problem = &search.problem;
    let mut near = vec![false; pixels.size[0] * pixels.size[1]];
    for (&index, start) in pixels.indices.iter().zip(&pixels.starts) {
        let face = &problem.reflecting[search.nearest_wall(start.truncate())?];
        near[index as usize] = face
            .offset_from(start.truncate(), problem.dimension)
            .length()
            < NEAR_A_WALL;
    }
    near.contains(&true).then_some(near)
}
