//! The command line.

mod flags;
mod solve;
mod view;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::problem::Problem;
use crate::scene::builtin;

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
}

/// Runs the `lodestar` program on this process's arguments.
pub fn run_command_line() -> ExitCode {
    let scenes = builtin::ALL.map(|scene| format!("  {:<10}{}", scene.name, scene.summary())).join("\n");
    let matches = Cli::command().after_help(format!("Built-in scenes:\n{scenes}")).get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = match cli.command.unwrap_or(Command::View(cli.view)) {
        Command::View(args) => view::run(&args),
        Command::Solve(args) => solve::run(&args),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn warn(problem: &Problem, warning: &str) {
    eprintln!("warning: {}", problem.error(warning));
}
