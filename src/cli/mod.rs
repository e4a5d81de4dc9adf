//! The command line.

mod bench;
mod compare;
mod flags;
mod info;
mod solve;
mod totals;
mod view;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};
use crate::method::Pixels;
use crate::problem::Problem;
use crate::scene::{Reference, builtin};

const PROGRESS_TICKS: u64 = 10_000;

/// Solves a Poisson equation on a slice through a mesh or a drawing, by guided walk on stars.
#[derive(Debug, Parser)]
#[command(name = "lodestar", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    view: view::ViewArgs,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Open the viewer (the default)
    View(view::ViewArgs),
    /// Solve without a window
    Solve(solve::SolveArgs),
    /// Report a mesh's groups, shells, joints, defects and repairs
    Info(info::InfoArgs),
    /// Measure configurations against each other, over several seeds
    Compare(compare::CompareArgs),
    /// Time the engines on this machine
    Bench(bench::BenchArgs),
}

/// Runs the `lodestar` program on this process's arguments.
pub fn run_command_line() -> ExitCode {
    let scenes = builtin::ALL.map(|scene| format!("  {:<12}{}", scene.name, scene.summary())).join("\n");
    let matches = Cli::command().after_help(format!("Built-in scenes:\n{scenes}")).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match cli.command.unwrap_or(Command::View(cli.view)) {
        Command::View(args) => view::run(&args),
        Command::Solve(args) => solve::run(&args),
        Command::Info(args) => info::run(&args),
        Command::Compare(args) => compare::run(&args),
        Command::Bench(args) => bench::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// A line on standard output. A closed pipe is an error, not a panic.
fn print(line: &str) -> Result<()> {
    writeln!(std::io::stdout(), "{line}")
        .map_err(|cause| Error::new(format!("cannot write to standard output: {cause}")))
}

fn warn(problem: &Problem, warning: &str) {
    eprintln!("warning: {}", problem.error(warning));
}

/// Also prints the scene's warnings.
fn open(path: &Path) -> Result<Arc<Problem>> {
    let problem = Problem::open(path)?;
    problem.warnings.iter().for_each(|warning| warn(&problem, warning));
    Ok(problem.into())
}

/// Without `--res`, a reference file sets the resolution.
fn pixels_of(problem: &Problem, asked: Option<[usize; 2]>, usual_side: usize) -> Result<Arc<Pixels>> {
    let of_reference = match &problem.reference {
        Some(Reference::File(raster)) => Some(raster.size()),
        _ => None,
    };
    let size = asked.or(of_reference).unwrap_or_else(|| problem.slice.resolution(usual_side));
    if let Some([width, height]) = of_reference.filter(|&other| other != size) {
        warn(problem, &format!("the reference is {width}x{height}, and is not used at this resolution"));
    }
    Pixels::of_scene(problem, size).map(Arc::new)
}

/// On standard error, if that is a terminal. It goes when it is dropped.
fn progress_bar() -> Result<ProgressBar> {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left").map_err(Error::new)?;
    Ok(ProgressBar::new(PROGRESS_TICKS).with_style(style).with_finish(ProgressFinish::AndClear))
}

fn show_progress(bar: &ProgressBar, share: f64, message: String) {
    bar.set_message(message);
    bar.set_position((share * PROGRESS_TICKS as f64) as u64);
}
