//! `lodestar bench`: where the time and the memory go, for each scene and engine.

mod grid;
mod join;
mod usage;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use clap::Args;

use super::flags;
use crate::cpu::peak;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::engine::Budget;
use crate::method::profile::{Profile, Stage};
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::scene::builtin;
use crate::search::Search;
use crate::solver::{Estimate, Goal, Solver};

const FEWEST_WALKS: u64 = 1024;
/// In each of the steady row's batches, which are large as a long run's are. So many also make a baking due.
const STEADY_STEPS: u64 = 600_000;

#[derive(Debug, Args)]
pub struct BenchArgs {
    /// Scene files or built-in scenes [default: every built-in scene]
    scenes: Vec<PathBuf>,
    /// The engine to time; may be repeated [default: the CPU, and a hardware GPU if there is one]
    #[arg(long, value_enum)]
    backend: Vec<Backend>,
    /// Time the GPU that has NAME in its name
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// Pixels of the slice: N or WxH [default: 192 on the CPU, 1024 on a hardware GPU]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// How long to time each row
    #[arg(long, value_name = "S", value_parser = flags::positive, default_value_t = 1.0)]
    seconds: f64,
    /// Instead, time the grid's rounds for --seconds, and measure what it saves a walk [default scenes: the thin parts]
    #[arg(long)]
    grid: bool,
    /// Instead, time the joining of a thousand bodies into one solid
    #[arg(long, conflicts_with_all = ["grid", "scenes"])]
    join: bool,
    /// Instead, time the viewer while the first scene's slice is dragged, at 512 × 512 unless --res is given
    #[cfg(feature = "viewer")]
    #[arg(long)]
    drag: bool,
    /// Instead, time the viewer while a shape in the first scene is dragged, and compare a kept field with a cold one
    #[cfg(feature = "viewer")]
    #[arg(long, conflicts_with_all = ["grid", "join", "drag"])]
    edit: bool,
}

pub fn run(args: &BenchArgs) -> Result<()> {
    if args.join {
        return join::run();
    }
    let builtins: Vec<PathBuf> = if args.grid {
        vec!["heatsink".into(), "spiral".into()]
    } else {
        builtin::ALL.map(|scene| scene.name.into()).into()
    };
    let scenes = if args.scenes.is_empty() {
        &builtins
    } else {
        &args.scenes
    };
    if args.grid {
        return scenes
            .iter()
            .try_for_each(|scene| grid::run(scene, args.res, args.seconds));
    }
    #[cfg(feature = "viewer")]
    if args.drag || args.edit {
        return super::print(&time_viewer(args, &scenes[0])?);
    }
    let wants = |backend: Backend| args.backend.contains(&backend);
    let any = args.backend.is_empty() || wants(Backend::Auto);
    let adapter = Adapter::named(args.adapter.clone()).profiled(true);
    let has_gpu = match wants(Backend::Gpu) || (any && args.adapter.is_some()) {
        true => adapter.open().map(|_| true)?,
        false => any && adapter.open().is_ok_and(|gpu| !gpu.is_software()),
    };
    let system = std::env::consts::OS;
    let processor = std::env::consts::ARCH;
    super::print(&format!(
        "Lodestar {} on {system}, {processor}",
        env!("CARGO_PKG_VERSION")
    ))?;
    if any || wants(Backend::Cpu) {
        let problem = Problem::open(&scenes[0])?;
        let most = peak::processor_rate();
        let reached = peak::inference_rate(
            &problem,
            &Pixels::new(&problem, problem.slice, [64, 64]).starts,
        );
        let share = 100.0 * reached / most;
        let reached = reached / 1e9;
        let most = most / 1e9;
        super::print(&format!(
            "Inference on one thread: {reached:.1} of at most {most:.1} G multiply-adds a second ({share:.0}%)"
        ))?;
        bench(args, scenes, None)?;
    }
    if has_gpu {
        bench(args, scenes, Some(adapter))
    } else {
        Ok(())
    }
}

#[cfg(feature = "viewer")]
fn time_viewer(args: &BenchArgs, scene: &Path) -> Result<String> {
    use crate::viewer::{Model, StartOptions, benchmark};
    let model = Model::of(crate::scene::Scene::open(scene)?)?;
    let method = if args.edit {
        model.problem.method
    } else {
        Method::Auto
    };
    let start_options = StartOptions {
        size: args.res.or(Some([512; 2])),
        backend: args.backend.first().copied().unwrap_or(Backend::Auto),
        adapter: Adapter::named(args.adapter.clone()).profiled(false),
        settings: Settings {
            method,
            ..Settings::DEFAULT
        },
        ..StartOptions::new(model)
    };
    if args.edit {
        benchmark::edit(start_options)
    } else {
        benchmark::drag(start_options)
    }
}

/// On the CPU, unless there is an `adapter`.
fn bench(args: &BenchArgs, scenes: &[PathBuf], adapter: Option<Adapter>) -> Result<()> {
    let gpu = adapter.as_ref().map(Adapter::open).transpose()?;
    let (backend, side) = match &gpu {
        Some(gpu) => (Backend::Gpu, if gpu.is_software() { 64 } else { 1024 }),
        None => (Backend::Cpu, 192),
    };
    for (index, path) in scenes.iter().enumerate() {
        usage::forget_peak_memory();
        let started = Instant::now();
        let problem = Arc::new(Problem::open(path)?);
        let pixels = Arc::new(Pixels::of_scene(
            &problem,
            args.res.unwrap_or(problem.slice.resolution(side)),
        )?);
        let uniform = Settings::UNIFORM;
        let mut solver = Solver::open(&Search::new(&problem), backend, adapter.clone(), uniform)?;
        let load = started.elapsed().as_secs_f64();
        if index == 0 {
            super::print(&format!("\nOn {}:", solver.walks().engine().adapter()))?;
            if let Some(wgpu::AdapterInfo {
                backend,
                device_type,
                driver,
                driver_info,
                ..
            }) = gpu.as_ref().map(|gpu| &gpu.info)
            {
                super::print(&format!(
                    "{device_type:?}, through {backend:?}, with the driver {driver} {driver_info}"
                ))?;
            }
            let stages = Stage::ALL
                .map(|stage| format!("{:>11}", stage.name()))
                .concat();
            super::print(&format!(
                "{:12}{:10}{:>11}{:>11}{:>9}{:>13}{stages}{:>8}{:>10}{:>14}",
                "scene",
                "phase",
                "walks/s",
                "steps/walk",
                "ns/step",
                "nodes/query",
                "load s",
                "peak MiB",
                "host µs/walk"
            ))?;
        }
        let guided = Settings::GUIDED.with(|switches| switches.train_wpp = u32::MAX);
        for (phase, settings) in [
            ("uniform", uniform),
            ("training", guided),
            ("trained", guided.with(|switches| switches.train_wpp = 0)),
            ("full", Settings::DEFAULT),
            (
                "steady",
                Settings::DEFAULT.with(|switches| switches.train_wpp = 0),
            ),
        ] {
            // Timing each stage is work for the host, which the steady row is there to measure.
            let is_steady = phase == "steady";
            for adapter in adapter.iter() {
                adapter.set_timed(!is_steady);
            }
            solver.configure(settings)?;
            let mut estimate = solver.estimate(pixels.clone());
            let timing = time(
                &mut solver,
                &mut estimate,
                args.seconds,
                if is_steady { STEADY_STEPS } else { 1 },
            )?;
            solver.walks().gpu_failure().cloned().map_or(Ok(()), Err)?;
            super::print(&row(&timing, (path, phase), load))?;
        }
    }
    Ok(())
}

struct Timing {
    walks: f64,
    steps: f64,
    seconds: f64,
    /// With a GPU.
    host_seconds: Option<f64>,
    profile: Option<Profile>,
}

/// In batches of at least so many steps.
fn time(
    solver: &mut Solver,
    estimate: &mut Estimate,
    seconds: f64,
    fewest_steps: u64,
) -> Result<Timing> {
    // The first batches pay for what is done once, such as the first plan and the last baking.
    let budget = &Budget::RELAXED;
    while estimate.steps() < fewest_steps
        && estimate.launched_walks() < fewest_steps.max(FEWEST_WALKS)
    {
        solver.advance(
            estimate,
            Goal::ENDLESS,
            estimate.launched_walks().max(FEWEST_WALKS),
            budget,
        )?;
        solver.settle(estimate, budget)?;
    }
    let fewest = (estimate.launched_walks() * fewest_steps / estimate.steps().max(fewest_steps))
        .max(FEWEST_WALKS);
    solver.advance(estimate, Goal::ENDLESS, 1, budget)?;
    solver.settle(estimate, budget)?;
    let first_walk = estimate.launched_walks();
    let first_step = estimate.steps();
    let before = solver.walks().engine().profile();
    let started = Instant::now();
    let host_before = usage::host_seconds();
    let mut batch = fewest;
    while started.elapsed().as_secs_f64() < seconds {
        solver.advance(estimate, Goal::ENDLESS, batch, budget)?;
        let rate =
            (estimate.launched_walks() - first_walk) as f64 / started.elapsed().as_secs_f64();
        batch = ((rate * seconds / 4.0) as u64).clamp(fewest, 4 * batch);
    }
    solver.settle(estimate, budget)?;
    let profile = solver
        .walks()
        .engine()
        .profile()
        .zip(before)
        .map(|(after, before)| after.since(&before));
    Ok(Timing {
        walks: (estimate.launched_walks() - first_walk) as f64,
        steps: (estimate.steps() - first_step) as f64,
        seconds: started.elapsed().as_secs_f64(),
        host_seconds: (solver.walks().engine().backend() == Backend::Gpu)
            .then(|| usage::host_seconds() - host_before),
        profile,
    })
}

fn row(timing: &Timing, (path, phase): (&Path, &str), load: f64) -> String {
    let Timing {
        walks,
        steps,
        seconds,
        host_seconds,
        profile,
    } = *timing;
    let unknown = || "-".to_owned();
    let timed = profile.filter(|profile| profile.seconds.iter().any(|&seconds| seconds > 0.0));
    let share = |stage: Stage| {
        timed.map_or_else(unknown, |profile| {
            format!("{:.0}%", 100.0 * profile.share(stage))
        })
    };
    format!(
        "{:12}{phase:10}{:>11.0}{:>11.1}{:>9.1}{:>13}{}{load:>8.2}{:>10}{:>14}",
        path.file_stem().unwrap_or_default().to_string_lossy(),
        walks / seconds,
        steps / walks,
        1e9 * seconds / steps,
        profile.map_or_else(unknown, |profile| format!(
            "{:.1}",
            profile.visits as f64 / profile.queries.max(1) as f64
        )),
        Stage::ALL
            .map(|stage| format!("{:>11}", share(stage)))
            .concat(),
        usage::peak_memory().map_or_else(unknown, |kibibytes| (kibibytes / 1024).to_string()),
        host_seconds.map_or_else(unknown, |seconds| format!("{:.3}", 1e6 * seconds / walks)),
    )
}
