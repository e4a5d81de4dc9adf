//! `lodestar bench`: where the time and the memory go, for each scene and engine.

mod grid;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use clap::Args;

use super::flags;
use crate::cpu::peak;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::method::engine::Budget;
use crate::method::profile::{Profile, Stage};
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::scene::builtin;
use crate::search::Search;
use crate::solver::Solver;

#[derive(Debug, Args)]
pub struct BenchArgs {
    /// Scene files or built-in scenes [default: every built-in scene]
    scenes: Vec<PathBuf>,
    /// The engine to time; may be repeated [default: the CPU, and a hardware GPU if there is one]
    #[arg(long, value_enum)]
    backend: Vec<Backend>,
    /// Pixels of the slice: N or WxH [default: 192 on the CPU, 1024 on a hardware GPU]
    #[arg(long, value_name = "N", value_parser = flags::resolution)]
    res: Option<[usize; 2]>,
    /// How long to time each row
    #[arg(long, value_name = "S", value_parser = flags::positive, default_value_t = 1.0)]
    seconds: f64,
    /// Instead, time the grid's rounds for --seconds, and measure what it saves a walk [default scenes: the thin parts]
    #[arg(long)]
    grid: bool,
    /// Instead, time the viewer while the first scene's slice is dragged, at 512 × 512 unless --res is given
    #[cfg(feature = "viewer")]
    #[arg(long)]
    drag: bool,
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let builtins = builtin::ALL.iter().filter(|scene| !args.grid || scene.is_thin_part());
    let builtins: Vec<PathBuf> = builtins.map(|scene| scene.name.into()).collect();
    let scenes = if args.scenes.is_empty() { &builtins } else { &args.scenes };
    if args.grid {
        return scenes.iter().try_for_each(|scene| grid::run(scene, args.res, args.seconds));
    }
    #[cfg(feature = "viewer")]
    if args.drag {
        use crate::viewer::{Model, StartOptions, benchmark};
        let (size, backend) = (args.res.or(Some([512; 2])), args.backend.first().copied().unwrap_or(Backend::Auto));
        return super::print(&benchmark::drag(StartOptions {
            size,
            backend,
            settings: Settings { method: Method::Auto, ..Settings::DEFAULT },
            ..StartOptions::new(Model::new(Problem::open(&scenes[0])?.into())?)
        })?);
    }
    let wants = |backend: Backend| args.backend.contains(&backend);
    let any = args.backend.is_empty() || wants(Backend::Auto);
    let gpu = match wants(Backend::Gpu) {
        true => Some(Gpu::open_timed()?),
        false => any.then(Gpu::open_timed).and_then(Result::ok).filter(|gpu| !gpu.is_software()),
    };
    if any || wants(Backend::Cpu) {
        let (problem, most) = (Problem::open(&scenes[0])?, peak::processor_rate());
        let reached = peak::inference_rate(&problem, &Pixels::new(&problem, problem.slice, [64, 64]).starts);
        let (share, reached, most) = (100.0 * reached / most, reached / 1e9, most / 1e9);
        super::print(&format!(
            "Inference on one thread: {reached:.1} of at most {most:.1} G multiply-adds a second ({share:.0}%)"
        ))?;
        bench(args, scenes, None)?;
    }
    gpu.map_or(Ok(()), |gpu| bench(args, scenes, Some(gpu)))
}

/// On the CPU, unless there is a `gpu`.
fn bench(args: &BenchArgs, scenes: &[PathBuf], gpu: Option<Gpu>) -> Result<()> {
    let (backend, side) = match &gpu {
        Some(gpu) => (Backend::Gpu, if gpu.is_software() { 64 } else { 1024 }),
        None => (Backend::Cpu, 192),
    };
    for (index, path) in scenes.iter().enumerate() {
        forget_peak_memory();
        let started = Instant::now();
        let problem = Arc::new(Problem::open(path)?);
        let pixels = Pixels::of_scene(&problem, args.res.unwrap_or(problem.slice.resolution(side)))?;
        let uniform = Settings::UNIFORM;
        let mut solver = Solver::open(&Search::new(&problem), backend, gpu.clone(), uniform, pixels.into())?;
        let load = started.elapsed().as_secs_f64();
        if index == 0 {
            let stages = Stage::ALL.map(|stage| format!("{:>11}", stage.name())).concat();
            super::print(&format!("\nOn {}:", solver.engine().adapter()))?;
            super::print(&format!(
                "{:12}{:10}{:>11}{:>11}{:>9}{:>13}{stages}{:>8}{:>10}",
                "scene", "phase", "walks/s", "steps/walk", "ns/step", "nodes/query", "load s", "peak MiB"
            ))?;
        }
        let guided = Settings { method: Method::Guided, train_wpp: u32::MAX, ..uniform };
        for (phase, settings) in [
            ("uniform", uniform),
            ("training", guided),
            ("trained", Settings { train_wpp: 0, ..guided }),
            ("full", Settings::DEFAULT),
        ] {
            solver.reconfigure(settings)?;
            let row = row(&mut solver, args.seconds, (path, phase), load)?;
            solver.gpu_failure().cloned().map_or(Ok(()), Err)?;
            super::print(&row)?;
        }
    }
    Ok(())
}

fn row(solver: &mut Solver, seconds: f64, (path, phase): (&Path, &str), load: f64) -> Result<String> {
    // The first batch pays for what is done once, such as the last baking.
    let mut walks = solver.advance(1024, &Budget::RELAXED)? as u64;
    solver.restart(solver.estimate().pixels.clone());
    let before = solver.engine().profile();
    while solver.estimate().counts.seconds < seconds {
        solver.advance(walks, &Budget::RELAXED)?;
        let counts = solver.estimate().counts;
        walks = ((counts.walks as f64 * seconds / counts.seconds / 4.0) as u64).max(1024);
    }
    let counts = solver.estimate().counts;
    let profile: Option<Profile> = solver.engine().profile().zip(before).map(|(after, before)| after.since(&before));
    let unknown = || "-".to_owned();
    let share = |stage: Stage| profile.map_or_else(unknown, |profile| format!("{:.0}%", 100.0 * profile.share(stage)));
    Ok(format!(
        "{:12}{phase:10}{:>11.0}{:>11.1}{:>9.1}{:>13}{}{load:>8.2}{:>10}",
        path.file_stem().unwrap_or_default().to_string_lossy(),
        counts.walks as f64 / counts.seconds,
        counts.steps as f64 / counts.walks as f64,
        1e9 * counts.seconds / counts.steps as f64,
        profile.map_or_else(unknown, |profile| format!("{:.1}", profile.visits as f64 / profile.queries.max(1) as f64)),
        Stage::ALL.map(|stage| format!("{:>11}", share(stage))).concat(),
        peak_memory().map_or_else(unknown, |kibibytes| (kibibytes / 1024).to_string()),
    ))
}

/// The process's largest resident size in KiB, where the system tells it.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?.parse().ok()
}

fn forget_peak_memory() {
    if cfg!(target_os = "linux") {
        _ = std::fs::write("/proc/self/clear_refs", "5");
    }
}
