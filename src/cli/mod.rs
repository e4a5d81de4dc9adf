//! The command line.

mod bench;
mod compare;
mod flags;
mod info;
mod solve;
mod switches;
mod view;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::scene::{Scene, builtin};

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
    let scenes = builtin::ALL
        .map(|scene| format!("  {:<12}{}", scene.name, scene.summary()))
        .join("\n");
    let matches = Cli::command()
        .after_help(format!("Built-in scenes:\n{scenes}"))
        .get_matches();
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
    load(&Scene::open(path)?)
}

fn load(scene: &Scene) -> Result<Arc<Problem>> {
    Problem::new(scene).map(warned)
}

/// Prints a problem's warnings.
fn warned(problem: Problem) -> Arc<Problem> {
    for warning in &problem.warnings {
        warn(&problem, warning);
    }
    problem.into()
}
