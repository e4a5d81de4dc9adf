//! One solve from start to end, and what the next one keeps of it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::progress::{Callback, Watch};
use super::{
    Matrix, Options, Places, Progress, Scene, Solution, Statistics, Surface, Totals, USUAL_SIDE,
};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::{Backend, Pixels, Settings};
use crate::solver::matrix::{self, Job};
use crate::solver::metrics::{ErrorMetric, unused_reference};
use crate::solver::{Estimate, Goal, Solver as Driver, TotalsEstimate};
use crate::threads::in_own_pool;

/// A solve that is stopped still takes this much, if its totals or its surface would have nothing.
const LAST_GOAL: Goal = Goal {
    seconds: Some(1.0),
    ..Goal::walks(2)
};

/// Solves one scene again and again. It keeps the trained field, the grid and the compiled shaders,
/// so a second slice is sooner and quieter than the first.
///
/// Each solve gives a new estimate from walks of its own, but totals build on those before. Another
/// `backend`, `adapter` or `grid_memory` starts afresh, and switches that change the network start
/// its field afresh.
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
    totals: TotalsEstimate,
    resources: Resources,
    /// The last solve had this goal.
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

    /// The same, but tells `progress` after each batch, and many times a second within a long one,
    /// from any of the solve's threads. Once that breaks, the solve returns what it has, or fails
    /// if it has nothing.
    pub fn solve_with(
        &mut self,
        options: &Options,
        mut progress: impl FnMut(Progress) -> ControlFlow<()> + Send,
    ) -> Result<Solution> {
        let started = Instant::now();
        options.check()?;
        if options.matrix {
            matrix::conductors_of(&self.scene.problem)?;
        }
        in_own_pool(|| {
            let pixels = options.pixels(&self.scene.problem)?.into();
            let mut kept = self.take_driver(options)?;
            let solution = self.run(&mut kept, options, pixels, started, &mut progress);
            self.kept = Some(kept);
            solution
        })
    }

    /// Returns the kept driver if it serves, or else a new one.
    fn take_driver(&mut self, options: &Options) -> Result<Kept> {
        let backend = options.backend_in_use();
        let resources = Resources {
            backend,
            adapter: options.adapter.clone(),
            grid_memory: options.grid_memory,
        };
        let goal = options.goal();
        let Some(mut kept) = self.kept.take().filter(|kept| kept.resources == resources) else {
            let adapter = Adapter::named(options.adapter.clone());
            let driver = Driver::open(
                self.scene.search(),
                backend,
                Some(adapter),
                options.settings(),
            )?;
            return Ok(Kept {
                driver,
                totals: TotalsEstimate::default(),
                resources,
                goal,
            });
        };
        kept.driver.configure(options.settings())?;
        if kept.goal != goal {
            kept.driver.reconsider()?;
        }
        Ok(Kept { goal, ..kept })
    }

    fn run(
        &self,
        Kept { driver, totals, .. }: &mut Kept,
        options: &Options,
        pixels: Arc<Pixels>,
        started: Instant,
        progress: Callback,
    ) -> Result<Solution> {
        let problem = &self.scene.problem;
        let metric = ErrorMetric::new(problem, &pixels);
        // Where the slice misses the domain, other points lead the solve of the totals and the
        // surface.
        let leading = match pixels.count() {
            0 => Pixels::spread(problem).into(),
            _ => pixels.clone(),
        };
        let mut estimate = driver.estimate(leading);
        let load_seconds = started.elapsed().as_secs_f64();
        let compiled_before = driver.walks().compile_seconds();

        // The estimate, the totals from walks, the matrix and the walls are runs of their own, which
        // share the time equally.
        let mut runs = 1;
        if options.totals && driver.walks_totals() {
            runs += 1;
        }
        let totals_run = runs - 1;
        let matrix_run = runs;
        runs += u32::from(options.matrix);
        if options.surface && !problem.reflecting.is_empty() {
            runs += 1;
        }
        let goal_of = |own_runs: u32| Goal {
            seconds: options
                .seconds
                .map(|seconds| seconds * f64::from(own_runs) / f64::from(runs)),
            ..options.goal()
        };
        let goal = goal_of(1);
        let watch = Watch::new(progress, runs);
        let should_stop = || watch.should_stop();

        let report = |estimate: &Estimate| {
            watch.report(0, goal.share_done(estimate), Some(estimate.launched_wpp()))
        };
        let mut totals_seconds = 0.0;
        if options.totals {
            let both = (&mut estimate, &mut *totals);
            let report_walked = |share: f64| watch.report(totals_run, share, None);
            totals_seconds = driver.run_with_totals_to(
                both,
                goal_of(totals_run + 1),
                &should_stop,
                report,
                report_walked,
            )?;
        } else {
            driver.run_to(&mut estimate, goal, &should_stop, report)?;
        }
        let shortfall = driver.shortfall(&estimate, goal)?;
        if options.totals && watch.has_stopped() {
            totals_seconds += driver.walk_totals_to(totals, LAST_GOAL, &|| false, |_| {})?;
        }

        let mut warnings = problem.warnings.clone();
        warnings.extend(self.warning_of_places(options, &pixels));
        warnings.extend(driver.warnings(&estimate));
        warnings.extend(driver.totals_warnings(totals));
        warnings.extend(shortfall);
        warnings.extend(driver.totals_shortfall(totals, goal));
        if watch.has_stopped() {
            warnings.push(format!(
                "interrupted: this is the estimate after {:.1} walks per point",
                estimate.wpp()
            ));
        }
        let mut statistics = Statistics::of(driver, &estimate);
        statistics.points = pixels.count();
        if pixels.count() == 0 {
            estimate = driver.estimate(pixels.clone());
        }
        let mean = estimate.mean();
        let standard_error = estimate.standard_error();
        let mut solution = Solution {
            relmse: metric.relmse(&mean, &standard_error),
            relmse_source: metric.source.name(),
            mean,
            standard_error,
            gradient: estimate.gradient(),
            error: estimate.error(),
            problem: problem.clone(),
            settings: Settings {
                method: driver.method(),
                ..*driver.settings()
            },
            totals: options.totals.then(|| Totals::of(driver, totals)),
            matrix: None,
            surface: None,
            statistics,
            warnings,
            pixels,
        };
        solution.statistics.seconds += totals_seconds;
        solution.statistics.load_seconds =
            load_seconds + driver.walks().compile_seconds() - compiled_before;
        drop(estimate);

        if options.matrix {
            let job = Job {
                problem,
                backend: options.backend_in_use(),
                adapter: Adapter::named(options.adapter.clone()),
                settings: options.settings(),
                goal,
                interrupted: &should_stop,
                report: &|share| watch.report(matrix_run, share, None),
            };
            solution.matrix = Some(solve_matrix(&job, &mut solution));
        }
        if options.surface {
            let report =
                |estimate: &Estimate| watch.report(runs - 1, goal.share_done(estimate), None);
            let mut surface = solve_surface(driver, goal, &should_stop, report, &mut solution);
            if surface.is_err() && watch.has_stopped() {
                surface = solve_surface(driver, LAST_GOAL, &|| false, |_| {}, &mut solution);
            }
            solution.surface = Some(surface);
        }
        solution.statistics.interrupted = watch.has_stopped();
        Ok(solution)
    }

    fn warning_of_places(&self, options: &Options, pixels: &Pixels) -> Option<String> {
        match &options.places {
            _ if pixels.count() == 0 => {
                Some("the slice misses the domain, so it has no values".to_owned())
            }
            Places::SceneSlice => unused_reference(&self.scene.problem, pixels.size),
            Places::Points(all) if pixels.count() < all.len() => {
                let outside = all.len() - pixels.count();
                let all = all.len();
                Some(format!(
                    "{outside} of the {all} points are outside the domain, and get no value"
                ))
            }
            _ => None,
        }
    }
}

/// Adds its warnings and its time to the solution on the slice.
fn solve_matrix(job: &Job, solution: &mut Solution) -> Result<Matrix> {
    let started = Instant::now();
    let matrix = job.run()?;
    solution.warnings.extend(matrix.warnings.iter().cloned());
    solution.statistics.seconds += started.elapsed().as_secs_f64();
    Ok(Matrix::of(job.problem, matrix))
}

/// So does this.
fn solve_surface(
    driver: &mut Driver,
    goal: Goal,
    should_stop: &(dyn Fn() -> bool + Sync),
    report: impl Fn(&Estimate),
    solution: &mut Solution,
) -> Result<Surface> {
    let [width, height] = solution.pixels.size;
    let side = if solution.pixels.slice().is_some() {
        width.max(height)
    } else {
        USUAL_SIDE
    };
    let surface = driver.solve_surface(side, goal, should_stop, report)?;
    for warning in &surface.warnings {
        if !solution.warnings.contains(warning) {
            solution.warnings.push(format!("on the surface, {warning}"));
        }
    }
    solution.statistics.seconds += surface.seconds;
    Ok(Surface(surface))
}
