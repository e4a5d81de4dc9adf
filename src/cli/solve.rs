//! `lodestar solve`: a solve without a window.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::Args;
use indicatif::ProgressBar;
use serde::Serialize;

use super::flags::{self, SolverFlags};
use super::totals;
use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::formats::text::Text;
use crate::formats::{LARGEST_FILE, points};
use crate::grid::Statistics;
use crate::method::settings::name_of;
use crate::method::{Method, Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::solver::metrics::{ErrorMetric, percent};
use crate::solver::{Goal, Solver};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

const DEFAULT_SIDE: usize = 256;
const DEFAULT_WPP: u32 = 256;

#[derive(Debug, Args)]
pub struct SolveArgs {
    /// A scene file, a built-in scene, or a bare mesh or drawing
    scene: PathBuf,
    /// Pixels of the slice: N or WxH [default: 256 along its longer side]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// Solve at the points of a CSV file, and not on the slice
    #[arg(long, value_name = "FILE", conflicts_with = "res")]
    points: Option<PathBuf>,
    /// Stop after N walks per point [default: 256, or none with --seconds or --tolerance]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    wpp: Option<u32>,
    /// Stop after S seconds
    #[arg(long, value_name = "S", value_parser = flags::positive)]
    seconds: Option<f64>,
    /// Stop once the estimated rms error is below T times the result's range
    #[arg(long, value_name = "T", value_parser = flags::positive)]
    tolerance: Option<f64>,
    /// Write the estimate, as .npy, .vtk, .exr, .pfm, .csv or colour-mapped .png; may be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Write its standard error, likewise
    #[arg(long, value_name = "FILE")]
    stderr: Vec<PathBuf>,
    /// Also estimate the gradient, and write it, likewise; a .png shows its magnitude
    #[arg(long, value_name = "FILE")]
    gradient: Vec<PathBuf>,
    /// Write the gradient's standard error, likewise
    #[arg(long, value_name = "FILE")]
    gradient_stderr: Vec<PathBuf>,
    /// Also solve on the boundary, and write u and its error there as a .vtk or .ply mesh; may be repeated
    #[arg(long, value_name = "FILE")]
    surface: Vec<PathBuf>,
    /// Also find each boundary's area, mean and flux
    #[arg(long)]
    totals: bool,
    /// Print one JSON object on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverFlags,
}

impl SolveArgs {
    /// Each file to write, with its flag.
    fn outputs(&self) -> impl Iterator<Item = (&'static str, &PathBuf)> {
        let lists = [
            ("--out", &self.out),
            ("--stderr", &self.stderr),
            ("--gradient", &self.gradient),
            ("--gradient-stderr", &self.gradient_stderr),
            ("--surface", &self.surface),
        ];
        lists.into_iter().flat_map(|(flag, paths)| paths.iter().map(move |path| (flag, path)))
    }
}

#[derive(Debug, Serialize)]
struct Report {
    backend: String,
    adapter: String,
    method: String,
    /// Why `auto` chose it.
    reason: Option<String>,
    reuse: bool,
    width: usize,
    height: usize,
    channels: usize,
    wpp: u64,
    points: usize,
    walks: u64,
    steps: u64,
    seconds: f64,
    load_seconds: f64,
    escaped_walks: u64,
    truncated_walks: u64,
    non_finite_samples: u64,
    non_finite_gradients: u64,
    relmse: Option<f64>,
    relmse_source: &'static str,
    error: Option<f64>,
    grid: Option<GridReport>,
    interrupted: bool,
    /// Empty without `--totals`.
    #[serde(flatten)]
    totals: serde_json::Map<String, serde_json::Value>,
}

#[derive(Debug, Serialize)]
struct GridReport {
    unknowns: usize,
    rounds: u32,
    iterations: usize,
    bytes: usize,
    audit_walks: u64,
}

pub fn run(args: &SolveArgs) -> Result<()> {
    let gradient = !(args.gradient.is_empty() && args.gradient_stderr.is_empty());
    let settings = Settings { gradient, totals: args.totals, ..args.solver.settings(Method::Auto) };
    for (flag, path) in args.outputs() {
        if let Some((other, _)) = args.outputs().find(|other| other.0 != flag && other.1 == path) {
            return Err(Error::in_file(path, format!("is named by both `{flag}` and `{other}`")));
        }
    }
    if let Some((_, path)) = args.outputs().find(|(_, path)| {
        args.points.as_ref().is_some_and(|input| {
            input.canonicalize().is_ok_and(|input| path.canonicalize().is_ok_and(|path| path == input))
        })
    }) {
        return Err(Error::in_file(path, "holds the points, and would be overwritten"));
    }
    let destinations_in = |paths: &[PathBuf], formats: &[Format]| -> Result<Vec<Destination>> {
        paths.iter().map(|path| Destination::new(path, formats)).collect()
    };
    let destinations = |paths: &[PathBuf]| destinations_in(paths, &Format::RASTERS);
    let surface_files = destinations_in(&args.surface, &Format::MESHES)?;
    let (mean_files, error_files) = (destinations(&args.out)?, destinations(&args.stderr)?);
    let gradient_files = [destinations(&args.gradient)?, destinations(&args.gradient_stderr)?];

    let started = Instant::now();
    let problem = super::open(&args.scene)?;
    gradient_files.iter().flatten().try_for_each(|file| file.check_for_gradient(problem.channels))?;
    let pixels = match &args.points {
        Some(file) => listed_points(&problem, file)?,
        None => super::pixels_of(&problem, args.res, DEFAULT_SIDE)?,
    };
    let metric = ErrorMetric::new(&problem, &pixels);
    let (backend, adapter) = (args.solver.backend(), args.solver.adapter());
    let mut solver = Solver::open(&Search::new(&problem), backend, Some(adapter), settings, pixels.clone())?;
    let load_seconds = started.elapsed().as_secs_f64();

    // The estimate, the walls and the totals from walks share the time equally.
    let walks_walls = !(surface_files.is_empty() || problem.reflecting.is_empty());
    let walks_totals = args.totals && (settings.is_monte_carlo() || solver.grid_refusal().is_some());
    let runs = 1.0 + f64::from(walks_walls) + f64::from(walks_totals);
    let goal = Goal::new(args.wpp, args.seconds.map(|seconds| seconds / runs), args.tolerance, DEFAULT_WPP);
    let bar = super::progress_bar()?;
    catch_interrupts();
    solver.run_to(goal, &is_interrupted, |solver| show_progress(&bar, goal, solver))?;
    let totals_seconds = if args.totals { solver.finish_totals(goal, &is_interrupted)? } else { 0.0 };
    drop(bar);

    let shortfall = solver.shortfall()?;
    let estimate = solver.estimate();
    let counts = estimate.counts;
    let (mean, standard_error) = (estimate.mean(), estimate.standard_error());
    mean_files.iter().try_for_each(|file| file.write(&mean, &pixels))?;
    error_files.iter().try_for_each(|file| file.write(&standard_error, &pixels))?;
    if let Some([gradient, errors]) = estimate.gradient() {
        gradient_files[0].iter().try_for_each(|file| file.write_gradient(&gradient, Some(&errors), &pixels))?;
        gradient_files[1].iter().try_for_each(|file| file.write_gradient(&errors, None, &pixels))?;
    }
    let interrupted = is_interrupted();
    let notice =
        interrupted.then(|| format!("interrupted: this is the estimate after {:.1} walks per point", estimate.wpp()));
    let warnings = solver.warnings();
    warnings.iter().chain(&shortfall).chain(&notice).for_each(|warning| super::warn(&problem, warning));
    let mut report = Report {
        backend: name_of(solver.engine().backend()),
        adapter: solver.engine().adapter(),
        method: name_of(solver.settings().method),
        reason: solver.choice().map(|choice| choice.reason.clone()),
        reuse: solver.reuses(),
        width: mean.width,
        height: mean.height,
        channels: mean.channels,
        wpp: estimate.wpp() as u64,
        points: pixels.count(),
        walks: counts.walks,
        steps: counts.steps,
        seconds: counts.seconds + totals_seconds,
        load_seconds: load_seconds + solver.compile_seconds,
        escaped_walks: counts.escaped,
        truncated_walks: counts.truncated,
        non_finite_samples: counts.non_finite_samples,
        non_finite_gradients: counts.non_finite_gradients,
        relmse: metric.relmse(&mean, &standard_error),
        relmse_source: metric.source.name(),
        error: estimate.error(),
        grid: estimate.blend.as_ref().map(|blend| {
            let Statistics { unknowns, rounds, iterations, bytes, .. } = blend.statistics;
            GridReport { unknowns, rounds, iterations, bytes, audit_walks: blend.audit.walks }
        }),
        interrupted,
        totals: serde_json::Map::new(),
    };
    let mut table = String::new();
    if args.totals {
        let totals =
            solver.totals().ok_or_else(|| problem.error("too little finished to give totals: give it longer"))?;
        (report.totals, table) = (totals::keys(&problem, &totals), totals::table(&problem, &totals) + "\n");
    }
    if !surface_files.is_empty() {
        let side = if args.points.is_some() { DEFAULT_SIDE } else { mean.width.max(mean.height) };
        let bar = super::progress_bar()?;
        let surface = solver.solve_surface(side, goal, &is_interrupted, |solver| show_progress(&bar, goal, solver))?;
        drop(bar);
        if surface.has_walls {
            let shortfall = solver.shortfall().map_err(|cause| Error::new(format!("{cause} (on the surface)")))?;
            let new = solver.warnings().into_iter().filter(|warning| !warnings.contains(warning));
            new.chain(shortfall).for_each(|warning| super::warn(&problem, &format!("on the surface, {warning}")));
            report.seconds += solver.estimate().counts.seconds;
            report.interrupted = is_interrupted();
        }
        surface_files.iter().try_for_each(|file| file.write_surface(&surface))?;
    }
    let text =
        if args.json { serde_json::to_string(&report).map_err(Error::new)? } else { table + &summary(&report, args) };
    super::print(&text)
}

fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

fn show_progress(bar: &ProgressBar, goal: Goal, solver: &Solver) {
    super::show_progress(bar, goal.share_done(solver), format!("{} wpp", solver.wpp().floor()));
}

fn listed_points(problem: &Problem, file: &Path) -> Result<Arc<Pixels>> {
    let pixels = Pixels::listed(problem, points::read(&Text::read(file, LARGEST_FILE)?, problem.dimension)?);
    match (pixels.count(), pixels.size[1]) {
        (0, _) => return Err(Error::in_file(file, "none of its points is inside the domain")),
        (inside, all) if inside < all => super::warn(
            problem,
            &format!("{} of the {all} points are outside the domain, and get no value", all - inside),
        ),
        _ => {}
    }
    Ok(pixels.into())
}

/// The first Ctrl-C ends the solve, so that its estimate is written. A second ends the program.
fn catch_interrupts() {
    const INTERRUPTED_STATUS: i32 = 130;
    _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED_STATUS);
        }
    });
}

fn summary(report: &Report, args: &SolveArgs) -> String {
    let Report { wpp, points, method, seconds, adapter, .. } = report;
    let work = match &report.grid {
        Some(grid) => {
            format!("{} unknowns on cut cells and {} walks for", grid.unknowns, report.walks + grid.audit_walks)
        }
        None => format!("{wpp} walks at each of"),
    };
    let mut text = format!("{work} {points} points, {method}, in {seconds:.1} s on {adapter}");
    if let Some(reason) = &report.reason {
        text += &format!("\nauto chose {method}, because {reason}");
    }
    if let Some(error) = report.error {
        let kind = if report.grid.is_some() { "the grid's bias included" } else { "pure Monte Carlo" };
        text += &format!("\nerror about {} of the range ({kind})", percent(error));
    }
    if let Some(relmse) = report.relmse {
        text += &format!("\nrelMSE {relmse:.3e} ({})", report.relmse_source);
    }
    args.outputs().for_each(|(_, path)| text += &format!("\nwrote {}", path.display()));
    if args.outputs().next().is_none() {
        text += "\nthe estimate was not saved: name a file with --out";
    }
    text
}
