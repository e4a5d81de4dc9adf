//! One solve from start to end, and what the next one keeps of it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::progress::{Callback, Watch};
use super::{Options, Places, Progress, Scene, Solution, Statistics, Surface, Totals, USUAL_SIDE};
use crate::error::{Error, Result};
use crate::gpu::Adapter;
use crate::method::{Backend, Method, Pixels};
use crate::solver::metrics::{ErrorMetric, unused_reference};
use crate::solver::{Goal, Solver as Driver};
use crate::threads::in_own_pool;

/// Solves one scene again and again. It keeps the trained field, the grid and the compiled shaders, so a second slice is
/// sooner and quieter than the first.
///
/// Each solve gives a new estimate from walks of its own, but totals build on those before. Another `backend`, `adapter`
/// or `grid_memory` starts afresh, and switches that change the network start its field afresh.
///
/// ```
/// let scene = lodestar::Scene::open("embers")?;
/// let (mut solver, mut options, mut slice) = (scene.solver(), lodestar::Options::default(), scene.slice());
/// (options.resolution, options.walks_per_point) = ([32, 32], 8);
/// for _ in 0..3 {
///     slice.center[2] += 0.01;
///     options.places = lodestar::Places::Slice(slice);
///     println!("relMSE {:?}", solver.solve(&options)?.relmse());
/// }
/// # Ok::<(), lodestar::Error>(())
/// ```
pub struct Solver {
    scene: Scene,
    kept: Option<Kept>,
}

struct Kept {
    driver: Driver,
    resources: Resources,
    /// Of the last solve.
    goal: Goal,
}

/// The options that a driver is opened with, and cannot change.
#[derive(PartialEq)]
struct Resources {
    backend: Backend,
    adapter: Option<String>,
    grid_memory: usize,
}

impl Solver {
    pub(super) fn new(scene: Scene) -> Self {
        Self { scene, kept: None }
    }

    /// Returns when the first of the options' limits is met.
    pub fn solve(&mut self, options: &Options) -> Result<Solution> {
        self.solve_with(options, |_| ControlFlow::Continue(()))
    }

    /// The same, but tells `progress` after each batch, and many times a second within a long one, from any of the solve's
    /// threads. Once that breaks, the solve returns what it has, or fails if it has nothing.
    pub fn solve_with(
        &mut self,
        options: &Options,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Solution> {
        let started = Instant::now();
        options.check()?;
        in_own_pool(|| {
            let pixels = options.pixels(&self.scene.problem)?.into();
            let mut kept = self.take_driver(options, pixels)?;
            let solution = self.run(&mut kept.driver, options, started, &mut progress);
            self.kept = Some(kept);
            solution
        })
    }

    /// The kept one if it serves, or else a new one.
    fn take_driver(&mut self, options: &Options, pixels: Arc<Pixels>) -> Result<Kept> {
        let (backend, adapter) = (options.backend_in_use(), options.adapter.clone());
        let (resources, goal) = (Resources { backend, adapter, grid_memory: options.grid_memory }, options.goal());
        let Some(mut kept) = self.kept.take().filter(|kept| kept.resources == resources) else {
            let adapter = Adapter::named(options.adapter.clone());
            let driver = Driver::open(self.scene.search(), backend, Some(adapter), options.settings(), pixels)?;
            return Ok(Kept { driver, resources, goal });
        };
        if kept.goal != goal {
            kept.driver.reconsider();
        }
        kept.driver.restart(pixels);
        kept.driver.reconfigure(options.settings())?;
        Ok(Kept { goal, ..kept })
    }

    fn run(&self, driver: &mut Driver, options: &Options, started: Instant, progress: Callback) -> Result<Solution> {
        let (problem, pixels) = (&self.scene.problem, driver.estimate().pixels.clone());
        let metric = ErrorMetric::new(problem, &pixels);
        let (load_seconds, compiled_before) = (started.elapsed().as_secs_f64(), driver.compile_seconds);

        // The estimate, the totals from walks and the walls share the time equally.
        let walks_totals = options.totals && (driver.settings().is_monte_carlo() || driver.grid_refusal().is_some());
        let walks_walls = options.surface && !problem.reflecting.is_empty();
        let runs = 1 + u32::from(walks_totals) + u32::from(walks_walls);
        let goal = Goal { seconds: options.seconds.map(|seconds| seconds / f64::from(runs)), ..options.goal() };
        let watch = Watch::new(progress, runs);
        let should_stop = || watch.should_stop();
        driver.run_to(goal, &should_stop, |driver| watch.report(0, goal.share_done(driver), Some(driver.wpp())))?;
        let report_totals = |share: f64| watch.report(u32::from(walks_totals), share, None);
        let totals_seconds =
            if options.totals { driver.finish_totals(goal, &should_stop, report_totals)? } else { 0.0 };

        let (shortfall, estimate) = (driver.shortfall()?, driver.estimate());
        let (mean, standard_error) = (estimate.mean(), estimate.standard_error());
        let interruption = watch
            .has_stopped()
            .then(|| format!("interrupted: this is the estimate after {:.1} walks per point", estimate.wpp()));
        let of_places = self.warning_of_places(options, &pixels);
        let of_run = of_places.into_iter().chain(driver.warnings()).chain(shortfall).chain(interruption);
        let mut solution = Solution {
            relmse: metric.relmse(&mean, &standard_error),
            relmse_source: metric.source.name(),
            mean,
            standard_error,
            gradient: estimate.gradient(),
            error: estimate.error(),
            // An estimate from before `Auto` has chosen is its pilot grid's.
            method: if driver.settings().is_monte_carlo() { driver.settings().method } else { Method::Hybrid },
            totals: options.totals.then(|| Totals::of(driver, problem)),
            surface: None,
            statistics: Statistics::of(driver),
            warnings: problem.warnings.iter().cloned().chain(of_run).collect(),
            pixels,
        };
        solution.statistics.seconds += totals_seconds;
        solution.statistics.load_seconds = load_seconds + driver.compile_seconds - compiled_before;
        if options.surface {
            let report = |driver: &Driver| watch.report(runs - 1, goal.share_done(driver), None);
            solution.surface = Some(solve_surface(driver, goal, &should_stop, report, &mut solution));
        }
        solution.statistics.interrupted = watch.has_stopped();
        Ok(solution)
    }

    fn warning_of_places(&self, options: &Options, pixels: &Pixels) -> Option<String> {
        match &options.places {
            Places::SceneSlice => unused_reference(&self.scene.problem, pixels.size),
            Places::Points(all) if pixels.count() < all.len() => {
                let (outside, all) = (all.len() - pixels.count(), all.len());
                Some(format!("{outside} of the {all} points are outside the domain, and get no value"))
            }
            _ => None,
        }
    }
}

/// Adds its warnings and its time to the solution on the slice.
fn solve_surface(
    driver: &mut Driver,
    goal: Goal,
    should_stop: &(dyn Fn() -> bool + Sync),
    report: impl Fn(&Driver),
    solution: &mut Solution,
) -> Result<Surface> {
    let [width, height] = solution.pixels.size;
    let side = if solution.pixels.slice().is_some() { width.max(height) } else { USUAL_SIDE };
    let surface = driver.solve_surface(side, goal, should_stop, report)?;
    if surface.has_walls {
        let shortfall = driver.shortfall().map_err(|cause| Error::new(format!("{cause} (on the surface)")))?;
        let mut new = driver.warnings();
        new.retain(|warning| !solution.warnings.contains(warning));
        solution.warnings.extend(new.iter().chain(&shortfall).map(|warning| format!("on the surface, {warning}")));
        solution.statistics.seconds += driver.estimate().counts.seconds;
    }
    Ok(Surface(surface))
}
