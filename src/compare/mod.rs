//! Experiments: several configurations, over several seeds, against one reference.

mod cache;
mod pictures;
mod plots;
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
    pub folder: &'a Path,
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
pub struct Outcome {
    pub name: String,
    pub metric: ErrorMetric,
    /// For each configuration: each seed's run, and the first seed's estimate.
    pub runs: Vec<(Vec<Run>, Raster)>,
}

/// Told what is under way, and how much of it is done.
pub type Progress<'a> = &'a dyn Fn(&str, f64);

impl Plan<'_> {
    /// What the folder holds already is not solved again.
    pub fn run(
        &self,
        name: &str,
        problem: &Arc<Problem>,
        pixels: &Arc<Pixels>,
        progress: Progress,
    ) -> Result<Outcome> {
        let cache = Cache::new(self.folder, name, problem, pixels.size)?;
        let search = Search::new(problem);
        let metric = self.metric(name, &search, pixels, &cache, progress)?;
        let cache = cache.measured_against(metric.truth.as_ref());
        let near_walls = near_walls(&search, pixels).map(|near| metric.only(&near));
        let mut runs: Vec<(Vec<Run>, Raster)> = Vec::new();
        for configuration in &self.configurations {
            let mut seeds: Vec<(Run, Raster)> = Vec::new();
            for seed in 1..=self.seeds {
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
                        &metric,
                        near_walls.as_ref(),
                        &|done| progress(&task, done),
                    )
                };
                let key = (settings, configuration.backend, self.goal);
                seeds.push(match &configuration.adapter {
                    Some(name) => cache.run(&(key, name), solve)?,
                    None => cache.run(&key, solve)?,
                });
                progress(&task, f64::INFINITY);
            }
            let (all, mut means): (Vec<Run>, Vec<Raster>) = seeds.into_iter().unzip();
            runs.push((all, means.swap_remove(0)));
        }
        Ok(Outcome {
            name: name.to_owned(),
            metric,
            runs,
        })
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
        progress: Progress,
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
            solver.run_to(&mut estimate, goal, &|| false, |estimate| {
                progress(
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
        solver.run_to(&mut estimate, stage, &|| false, |estimate| {
            progress(goal.share_done(estimate))
        })?;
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
