//! `lodestar solve`: a solve without a window.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde::Serialize;

use super::flags::{self, SolverFlags};
use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::solver::metrics::Yardstick;
use crate::solver::settings::name_of;
use crate::solver::{Estimate, Goal, Solver, open_engine};

const DEFAULT_SIDE: usize = 256;
const DEFAULT_WPP: u32 = 256;

#[derive(Debug, Args)]
pub struct SolveArgs {
    /// A scene file, a built-in scene, or a bare .obj mesh or .xml drawing
    scene: PathBuf,
    /// Pixels of the slice: N or WxH [default: 256 along its longer side]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// Stop after N walks per point [default: 256, or none with --seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    wpp: Option<u32>,
    /// Stop after S seconds, at a whole number of walks per point
    #[arg(long, value_name = "S", value_parser = flags::seconds)]
    seconds: Option<f64>,
    /// Write the estimate, as .npy or colour-mapped .png; may be repeated
    #[arg(long, value_name = "FILE")]
    out: Vec<PathBuf>,
    /// Write its standard error, likewise
    #[arg(long, value_name = "FILE")]
    stderr: Vec<PathBuf>,
    #[arg(long, value_name = "FILE", hide = true)]
    gradient: Option<PathBuf>,
    /// Print one JSON object on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverFlags,
}

#[derive(Debug, Serialize)]
struct Report {
    backend: String,
    adapter: String,
    method: String,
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
}

pub fn run(args: &SolveArgs) -> Result<()> {
    if args.gradient.is_some() {
        return Err(Error::new("`--gradient` is not available in this version"));
    }
    let settings = args.solver.settings();
    settings.check()?;
    if let Some(path) = args.out.iter().find(|path| args.stderr.contains(path)) {
        return Err(Error::in_file(path, "is named by both `--out` and `--stderr`"));
    }
    let destinations = |paths: &[PathBuf]| -> Result<Vec<Destination>> {
        paths.iter().map(|path| Destination::new(path, &Format::ALL)).collect()
    };
    let (mean_files, error_files) = (destinations(&args.out)?, destinations(&args.stderr)?);

    let started = Instant::now();
    let problem = super::open(&args.scene)?;
    let pixels = super::pixels_of(&problem, args.res, DEFAULT_SIDE)?;
    let yardstick = Yardstick::new(&problem, &pixels);
    let engine = open_engine(&problem, args.solver.backend, None)?;
    let mut solver = Solver::new(problem.clone(), engine, settings, Estimate::new(pixels.clone(), problem.channels))?;
    let load_seconds = started.elapsed().as_secs_f64();

    let (goal, bar) = (Goal::new(args.wpp, args.seconds, DEFAULT_WPP), super::progress_bar()?);
    solver.run_to(goal, |estimate| {
        super::show_progress(&bar, goal.share_done(estimate), format!("{} wpp", estimate.wpp().floor()))
    })?;
    drop(bar);

    let estimate = solver.estimate();
    let counts = estimate.counts;
    if counts.non_finite_samples == counts.walks {
        return Err(problem.error("no walk gave a finite value: an expression is not finite on the domain"));
    }
    let (mean, standard_error) = (estimate.mean(), estimate.standard_error());
    mean_files.iter().try_for_each(|file| file.write(&mean))?;
    error_files.iter().try_for_each(|file| file.write(&standard_error))?;
    counts.warnings().iter().for_each(|warning| super::warn(&problem, warning));
    let report = Report {
        backend: name_of(solver.engine().backend()),
        adapter: solver.engine().adapter(),
        method: name_of(solver.settings().method),
        width: mean.width,
        height: mean.height,
        channels: mean.channels,
        wpp: estimate.wpp() as u64,
        points: pixels.count(),
        walks: counts.walks,
        steps: counts.steps,
        seconds: counts.seconds,
        load_seconds,
        escaped_walks: counts.escaped,
        truncated_walks: counts.truncated,
        non_finite_samples: counts.non_finite_samples,
        non_finite_gradients: counts.non_finite_gradients,
        relmse: yardstick.relmse(&mean, &standard_error),
        relmse_source: yardstick.source.name(),
    };
    let text = if args.json { serde_json::to_string(&report).map_err(Error::new)? } else { summary(&report, args) };
    super::print(&text)
}

fn summary(report: &Report, args: &SolveArgs) -> String {
    let Report { wpp, points, method, seconds, adapter, .. } = report;
    let mut text = format!("{wpp} walks at each of {points} points, {method}, in {seconds:.1} s on {adapter}");
    if let Some(relmse) = report.relmse {
        text += &format!("\nrelMSE {relmse:.3e} ({})", report.relmse_source);
    }
    args.out.iter().chain(&args.stderr).for_each(|path| text += &format!("\nwrote {}", path.display()));
    if args.out.is_empty() {
        text += "\nthe estimate was not saved: name a file with --out";
    }
    text
}
