//! `lodestar solve`: a solve without a window.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::Args;

use super::flags::{self, FigureFlags, SolverFlags};
use crate::api::bar::Bar;
use crate::api::{Options, Output, Places, Scene, Solution, Statistics, USUAL_SIDE};
use crate::error::{Error, Result};
use crate::export::Destination;
use crate::figure::report::Report;
use crate::formats::text::Text;
use crate::formats::{LARGEST_FILE, points};
use crate::method::settings::name_of;
use crate::problem::Problem;
use crate::solver::metrics::percent;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(Debug, Args)]
pub struct SolveArgs {
    /// A scene file, a built-in scene, or a bare mesh or drawing
    scene: PathBuf,
    /// Pixels of the slice: N or WxH [default: 256 along its longer side]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// Solve at the points of a CSV file, and not on the slice
    #[arg(long, value_name = "FILE", conflicts_with_all = ["res", "figure"])]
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
    #[command(flatten)]
    figures: FigureFlags,
    /// Also find each boundary's area, mean, flux and extremes, and each body's
    #[arg(long)]
    totals: bool,
    /// Also find the conductances or capacitances between the constant Dirichlet boundaries
    #[arg(long)]
    matrix: bool,
    /// Write one .html page with the set-up, figures, totals and warnings
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print one JSON object on standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solver: SolverFlags,
}

impl SolveArgs {
    /// Each file to write, with its flag.
    fn outputs(&self) -> impl Iterator<Item = (&'static str, Output, &PathBuf)> {
        let lists = [
            ("--out", Output::Values, &self.out),
            ("--stderr", Output::StandardErrors, &self.stderr),
            ("--gradient", Output::Gradients, &self.gradient),
            (
                "--gradient-stderr",
                Output::GradientErrors,
                &self.gradient_stderr,
            ),
            ("--surface", Output::Surface, &self.surface),
        ];
        lists
            .into_iter()
            .flat_map(|(flag, output, paths)| paths.iter().map(move |path| (flag, output, path)))
    }

    /// So that a mistake in a path costs no solve, and no file.
    fn destinations(&self) -> Result<Vec<(Output, Destination)>> {
        let input = self
            .points
            .as_ref()
            .and_then(|input| input.canonicalize().ok());
        self.figures.destinations()?;
        self.report
            .as_deref()
            .map(Report::destination)
            .transpose()?;
        for (flag, _, path) in self.outputs() {
            if self.figures.figure.contains(path) {
                let cause = format!("is named by both `{flag}` and `--figure`");
                return Err(Error::in_file(path, cause));
            }
            if let Some((other, ..)) = self
                .outputs()
                .find(|other| other.0 != flag && other.2 == path)
            {
                return Err(Error::in_file(
                    path,
                    format!("is named by both `{flag}` and `{other}`"),
                ));
            } else if input.is_some() && path.canonicalize().ok() == input {
                return Err(Error::in_file(
                    path,
                    "holds the points, and would be overwritten",
                ));
            }
        }
        self.outputs()
            .map(|(_, output, path)| Ok((output, output.destination(path)?)))
            .collect()
    }

    fn options(&self, problem: &Problem) -> Result<Options> {
        Ok(Options {
            places: self
                .points
                .as_ref()
                .map_or(Ok(Places::SceneSlice), |file| listed_points(problem, file))?,
            resolution: self.res.unwrap_or_else(|| problem.resolution(USUAL_SIDE)),
            gradient: self.outputs().any(|(_, output, _)| output.is_of_gradient()),
            totals: self.totals || self.report.is_some(),
            matrix: self.matrix,
            surface: !self.surface.is_empty(),
            ..self.solver.options(problem.method).with_limits(
                self.wpp,
                self.seconds,
                self.tolerance,
            )
        })
    }
}

pub fn run(args: &SolveArgs) -> Result<()> {
    let destinations = args.destinations()?;
    let started = Instant::now();
    let scene = Scene::open(&args.scene)?;
    let problem = &scene.problem;
    let warn = |warning: &String| super::warn(&scene.problem, warning);
    scene.warnings().iter().for_each(warn);
    let mut of_gradient = destinations
        .iter()
        .filter(|(output, _)| output.is_of_gradient());
    of_gradient.try_for_each(|(_, file)| file.check_for_gradient(problem.channels))?;
    let options = args.options(problem)?;
    let reading_seconds = started.elapsed().as_secs_f64();

    let bar = Bar::new()?;
    catch_interrupts();
    let mut solution = scene.solver().solve_with(&options, |progress| {
        bar.follow(progress);
        if INTERRUPTED.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    drop(bar);
    solution.statistics.load_seconds += reading_seconds;

    solution.warnings()[scene.warnings().len()..]
        .iter()
        .for_each(warn);
    // The surface may have failed alone, and then the rest is still written and reported.
    let has_surface = solution.surface().is_ok();
    for (output, file) in &destinations {
        if *output != Output::Surface || has_surface {
            solution.write(*output, file)?;
        }
    }
    for path in &args.figures.figure {
        solution.save_figure(path, args.figures.size())?;
    }
    if let Some(path) = &args.report {
        solution.save_report(path)?;
    }
    let mut table = String::new();
    if options.totals {
        table += &format!("{}\n", solution.totals()?);
    }
    if options.matrix {
        table += &format!("{}\n", solution.matrix()?);
    }
    super::print(&if args.json {
        solution.to_json()?
    } else {
        table + &summary(&solution, args)
    })?;
    if options.surface {
        solution.surface()?;
    }
    Ok(())
}

fn listed_points(problem: &Problem, file: &Path) -> Result<Places> {
    let points = points::read(&Text::read(file, LARGEST_FILE)?, problem.dimension)?;
    if !points.iter().any(|&point| problem.contains_listed(point)) {
        return Err(Error::in_file(
            file,
            "none of its points is inside the domain",
        ));
    }
    Ok(Places::Points(points.into_iter().map(Into::into).collect()))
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

fn summary(solution: &Solution, args: &SolveArgs) -> String {
    let Statistics {
        walks_per_point,
        walks,
        points,
        seconds,
        adapter,
        grid,
        reason,
        ..
    } = solution.statistics();
    let work = match grid {
        Some(grid) => format!(
            "{} unknowns on cut cells and {} walks for",
            grid.unknowns,
            walks + grid.audit_walks
        ),
        None if *walks_per_point == 1 => "1 walk at each of".to_owned(),
        None => format!("{walks_per_point} walks at each of"),
    };
    let method = name_of(solution.method());
    let mut text = format!("{work} {points} points, {method}, in {seconds:.1} s on {adapter}");
    if let Some(reason) = reason {
        text += &format!("\nauto chose {method}, because {reason}");
    }
    if let Some(error) = solution.error() {
        let kind = if grid.is_some() {
            "the grid's bias included"
        } else {
            "pure Monte Carlo"
        };
        text += &format!("\nerror about {} of the range ({kind})", percent(error));
    }
    if let Some(relmse) = solution.relmse() {
        text += &format!("\nrelMSE {relmse:.3e} ({})", solution.relmse_source);
    }
    for (_, output, path) in args.outputs() {
        if output != Output::Surface || solution.surface().is_ok() {
            text += &format!("\nwrote {}", path.display());
        }
    }
    for path in args.figures.figure.iter().chain(&args.report) {
        text += &format!("\nwrote {}", path.display());
    }
    if args.outputs().next().is_none() && args.figures.figure.is_empty() && args.report.is_none() {
        text += "\nthe estimate was not saved: name a file with --out";
    }
    text
}
