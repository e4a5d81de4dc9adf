//! `lodestar compare`: an experiment over scenes, configurations and seeds.

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, Parser};

use super::flags::{self, FigureFlags, SolverFlags};
use crate::api::bar::Bar;
use crate::compare::{Configuration, Experiment, Outcome, Plan, Watcher, report};
use crate::error::{Error, Result};
use crate::figure::{Drawing, Style};
use crate::method::{Backend, Method, Pixels};
use crate::problem::Problem;
use crate::solver::Goal;
use crate::solver::metrics::unused_reference;

const DEFAULT_SIDE: usize = 128;
const DEFAULT_WPP: u32 = 128;
const LONGEST_TRAINING: u32 = 512;

#[derive(Debug, Args)]
pub struct CompareArgs {
    /// Scene files, built-in scenes, or bare meshes and drawings
    #[arg(required = true)]
    scenes: Vec<PathBuf>,
    /// A configuration, as solver flags in quotes; may be repeated. Gains are over the first
    #[arg(long = "run", value_name = "FLAGS", allow_hyphen_values = true, value_parser = run_flags)]
    runs: Vec<SolverFlags>,
    /// A ready set of configurations, before any from --run [default: methods]
    #[arg(long, value_enum)]
    experiment: Option<Experiment>,
    /// Pixels of the slice: N or WxH [default: 128 along its longer side]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// Walks per point of each run [default: 128, or none with --seconds]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    wpp: Option<u32>,
    /// Seconds of each run
    #[arg(long, value_name = "S", value_parser = flags::positive)]
    seconds: Option<f64>,
    /// Runs of each configuration
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..=1000))]
    seeds: u32,
    /// The engine of each configuration that names none
    #[arg(long, value_enum, default_value_t = Backend::Auto)]
    backend: Backend,
    /// The GPU of each configuration that names none, by a part of its name
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// A folder of references: SCENE.npy, and SCENE.stderr.npy if it is noisy
    #[arg(long, value_name = "FOLDER")]
    references: Option<PathBuf>,
    /// Walks per point of a reference that has to be computed
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(2..))]
    reference_wpp: u32,
    /// Where the results go. Runs that it holds already are not repeated [default: comparison, or none with --figure]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
    #[command(flatten)]
    figures: FigureFlags,
}

fn run_flags(text: &str) -> std::result::Result<SolverFlags, String> {
    #[derive(Parser)]
    #[command(no_binary_name = true, disable_help_flag = true)]
    struct Run {
        #[command(flatten)]
        flags: SolverFlags,
    }
    let cause = |error: clap::Error| {
        error
            .to_string()
            .lines()
            .next()
            .unwrap_or_default()
            .trim_start_matches("error: ")
            .to_owned()
    };
    Run::try_parse_from(text.split_whitespace())
        .map(|run| run.flags)
        .map_err(cause)
}

fn configurations(args: &CompareArgs) -> Result<Vec<Configuration>> {
    let experiment = args
        .experiment
        .or(args.runs.is_empty().then_some(Experiment::Methods));
    let no_flags = run_flags("").map_err(Error::new)?;
    let ready = experiment
        .into_iter()
        .flat_map(|experiment| experiment.variants(LONGEST_TRAINING))
        .map(|settings| (settings, &no_flags));
    let given = args
        .runs
        .iter()
        .map(|flags| (flags.settings(Method::Full), flags));
    let mut all: Vec<Configuration> = Vec::new();
    for (settings, flags) in ready.chain(given) {
        let (backend, label) = match flags.backend() {
            Backend::Auto if args.backend == Backend::Auto && args.adapter.is_some() => {
                (Backend::Gpu, settings.describe())
            }
            Backend::Auto => (args.backend, settings.describe()),
            own => (
                own,
                format!(
                    "{}, {}",
                    settings.describe(),
                    crate::method::settings::name_of(own)
                ),
            ),
        };
        let label = if all.iter().any(|other| other.label == label) {
            format!("{label} ({})", all.len() + 1)
        } else {
            label
        };
        all.push(Configuration {
            label,
            settings,
            backend,
            adapter: flags.adapter_name(args.adapter.as_ref()),
        });
    }
    Ok(all)
}

pub fn run(args: &CompareArgs) -> Result<()> {
    let goal = Goal::new(args.wpp, args.seconds, None, DEFAULT_WPP);
    let seeds = args.seeds;
    let reference_wpp = args.reference_wpp;
    let references = args.references.as_deref();
    let usual_folder = args
        .figures
        .figure
        .is_empty()
        .then_some(Path::new("comparison"));
    let folder = args.out.as_deref().or(usual_folder);
    let plan = Plan {
        configurations: configurations(args)?,
        adapter: Default::default(),
        goal,
        seeds,
        reference_wpp,
        references,
        folder,
    };
    let figures = args.figures.destinations()?;
    if args.scenes.len() > 1 && !figures.is_empty() {
        return Err(Error::new(
            "`--figure` shows one scene, and several were given",
        ));
    }
    if let Some(folder) = references.filter(|folder| !folder.is_dir()) {
        return Err(Error::in_file(folder, "is not a folder"));
    }
    // Every scene is opened first, so that a mistake in the last costs no time.
    let mut scenes: Vec<(String, Arc<Problem>, Arc<Pixels>)> = Vec::new();
    for path in &args.scenes {
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let problem = super::open(path)?;
        if scenes.iter().any(|scene| scene.0 == name) {
            return Err(Error::in_file(
                path,
                "has the same name as an earlier scene, so their results would share files",
            ));
        }
        let size = args.res.unwrap_or_else(|| problem.resolution(DEFAULT_SIDE));
        unused_reference(&problem, size).inspect(|warning| super::warn(&problem, warning));
        let pixels = Pixels::of_scene(&problem, size)?.into();
        scenes.push((name, problem, pixels));
    }

    let bar = Bar::new()?;
    let finished = Cell::new(0.0);
    let total = (scenes.len() * plan.configurations.len()) as f64 * f64::from(seeds);
    let progress = |task: &str, done: f64| {
        // A run that has ended reports an infinite share.
        let done = if done.is_finite() {
            finished.get() + done.min(1.0)
        } else {
            finished.replace(finished.get() + 1.0) + 1.0
        };
        bar.show(done / total, task.to_owned());
    };
    let watcher = Watcher {
        progress: &progress,
        has_grown: &|_| {},
        cancelled: &|| false,
    };
    let outcomes = scenes
        .into_iter()
        .map(|(name, problem, pixels)| plan.run(&name, &problem, &pixels, &watcher));
    let outcomes: Vec<Outcome> = outcomes.collect::<Result<_>>()?;
    drop(bar);

    let mut text = report::table(&outcomes);
    if let Some(folder) = folder {
        report::write(folder, &outcomes)?;
        text += &format!("\nwrote {}", folder.join("index.html").display());
    }
    for file in figures {
        let mut drawing = Drawing::for_pixels(args.figures.size(), Style::LIGHT);
        outcomes[0].draw(&mut drawing);
        drawing.save(&file, args.figures.size())?;
        text += &format!("\nwrote {}", file.path.display());
    }
    super::print(&text)
}
