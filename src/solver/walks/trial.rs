//! Which engine runs: the trial by which `Auto` finds the faster, and the CPU's taking over from a device that fails.
//!
//! `Auto` starts on the CPU, so it is never much slower than that. Shaders compile and the GPU is timed meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Instant;

use glam::Vec4;

use super::Solver;
use crate::cpu::CpuEngine;
use crate::error::Result;
use crate::gpu::{Adapter, Gpu, GpuEngine, without_panic};
use crate::method::engine::{Batch, Budget, Engine};
use crate::method::{Pixels, Settings};
use crate::search::Search;

/// A shorter run would end before a GPU had paid for compiling its shaders.
const SECONDS_WORTH_A_TRIAL: f64 = 3.0;
/// Uniform walks must be this many times faster on the GPU, whose training gains less than they do.
const LEAST_LEAD: f64 = 1.5;
/// Each engine's batches grow until one takes this long, or they have taken this long together.
const TRIAL_BATCH_SECONDS: f64 = 0.03;
const MOST_TRIAL_SECONDS: f64 = 0.4;
const FIRST_TRIAL_WALKS: usize = 64;

pub struct Trial {
    adapter: Adapter,
    stage: Stage,
    is_abandoned: Arc<AtomicBool>,
}

enum Stage {
    Waiting,
    /// Gives the device, if it is hardware.
    Opening(Receiver<Option<Gpu>>),
    /// Gives the engine, if it is the faster.
    Timing(Receiver<Result<Option<(GpuEngine, Gpu)>>>),
}

impl Trial {
    pub fn new(adapter: Adapter) -> Self {
        Self { adapter, stage: Stage::Waiting, is_abandoned: Arc::default() }
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }
}

pub fn gpu_engine(gpu: &Gpu, search: &Search, settings: &Settings) -> Result<GpuEngine> {
    gpu.guard(|| {
        let mut engine = GpuEngine::new(gpu.clone(), search)?;
        engine.configure(settings).map(|()| engine)
    })
}

impl Solver {
    /// Tries something again on the CPU if it fails on the GPU.
    pub(super) fn recovering<T>(&mut self, work: impl Fn(&mut Self) -> Result<T>) -> Result<T> {
        let Some(gpu) = self.gpu.clone() else { return work(self) };
        match gpu.guard(|| work(self)) {
            Err(failure) if self.gpu.is_some() => {
                self.gpu_failure = Some(failure);
                self.change_engine(Box::new(CpuEngine::new(self.search.clone())), None)?;
                work(self)
            }
            outcome => outcome,
        }
    }

    /// The estimate stays, and the field starts again.
    pub(super) fn change_engine(&mut self, engine: Box<dyn Engine>, gpu: Option<Gpu>) -> Result<()> {
        let old = (std::mem::replace(&mut self.engine, engine), std::mem::replace(&mut self.gpu, gpu));
        _ = without_panic(|| drop(old));
        let was_pipelined = self.pipeline.take().is_some();
        if let Some(reuse) = self.reuse.as_mut().filter(|_| was_pipelined || self.gpu.is_some()) {
            reuse.drop_open_pass(&mut self.estimate);
        }
        self.training = self.training.afresh();
        self.trained_from = self.estimate.counts.walks;
        self.recovering(|solver| solver.engine.configure(&solver.settings))
    }

    /// Holds the trial at once, for a run that must have one engine throughout.
    pub fn choose_engine(&mut self) -> Result<()> {
        while self.trial.is_some() {
            self.follow_trial(true)?;
        }
        Ok(())
    }

    /// Takes the trial a stage on, if that has ended or this `waits` for it.
    pub(super) fn follow_trial(&mut self, waits: bool) -> Result<()> {
        let is_due = waits || self.seconds_left() >= SECONDS_WORTH_A_TRIAL;
        let Some(trial) = &mut self.trial else { return Ok(()) };
        match &trial.stage {
            Stage::Waiting if trial.adapter.is_faster.get() == Some(&false) => self.trial = None,
            Stage::Waiting if is_due => {
                let open = |adapter: Adapter| adapter.open().ok().filter(|gpu| !gpu.is_software());
                trial.stage = Stage::Opening(trial.adapter.in_background(open));
            }
            Stage::Waiting => {}
            Stage::Opening(opened) => match receive(opened, waits) {
                Err(TryRecvError::Empty) => {}
                Ok(Some(gpu)) => trial.start_timing(gpu, &self.search, &self.estimate.pixels, self.settings)?,
                _ => self.trial = None,
            },
            Stage::Timing(timed) => match receive(timed, waits) {
                Err(TryRecvError::Empty) => {}
                Ok(Ok(Some((engine, gpu)))) => {
                    self.trial = None;
                    self.change_engine(Box::new(engine), Some(gpu))?;
                }
                outcome => (self.trial, self.gpu_failure) = (None, outcome.ok().and_then(Result::err)),
            },
        }
        Ok(())
    }
}

impl Trial {
    /// The CPU is timed here, while the solver rests. An adapter is timed only once.
    fn start_timing(&mut self, gpu: Gpu, search: &Arc<Search>, pixels: &Arc<Pixels>, settings: Settings) -> Result<()> {
        let uniform = Settings::UNIFORM.with(|switches| switches.epsilon = settings.switches.epsilon);
        let mut on_cpu: Option<f64> = None;
        if self.adapter.is_faster.get().is_none() {
            let mut engine = CpuEngine::new(search.clone());
            engine.configure(&uniform)?;
            on_cpu = Some(steps_a_second(&mut engine, &pixels.starts)?);
        }
        let (search, pixels, is_abandoned) = (search.clone(), pixels.clone(), self.is_abandoned.clone());
        let time = move |adapter: Adapter| {
            let first_settings = if on_cpu.is_some() { &uniform } else { &settings };
            let mut engine = gpu_engine(&gpu, &search, first_settings)?;
            if let Some(on_cpu) = on_cpu.filter(|_| !is_abandoned.load(Ordering::Relaxed)) {
                let on_gpu = gpu.guard(|| steps_a_second(&mut engine, &pixels.starts))?;
                _ = adapter.is_faster.set(on_gpu > LEAST_LEAD * on_cpu);
            }
            if adapter.is_faster.get() != Some(&true) || is_abandoned.load(Ordering::Relaxed) {
                return Ok(None);
            }
            gpu.guard(|| engine.configure(&settings)).map(|()| Some((engine, gpu)))
        };
        self.stage = Stage::Timing(self.adapter.in_background(time));
        Ok(())
    }
}

fn receive<T>(receiver: &Receiver<T>, waits: bool) -> std::result::Result<T, TryRecvError> {
    if waits { receiver.recv().map_err(|_| TryRecvError::Disconnected) } else { receiver.try_recv() }
}

/// The best of some growing batches. Zero if none ended in time.
fn steps_a_second(engine: &mut dyn Engine, points: &[Vec4]) -> Result<f64> {
    let (started, mut count, mut best) = (Instant::now(), FIRST_TRIAL_WALKS, 0f64);
    let budget = Budget { cancelled: &|| started.elapsed().as_secs_f64() > MOST_TRIAL_SECONDS, ..Budget::RELAXED };
    while count <= engine.capacity() && !points.is_empty() {
        let starts: Vec<Vec4> = points.iter().cycle().take(count).copied().collect();
        let clock = Instant::now();
        let Some(samples) = engine.walk(&Batch::unrecorded(&starts, 0), &budget)? else { break };
        let (seconds, steps) = (clock.elapsed().as_secs_f64(), samples.iter().map(|sample| f64::from(sample.steps())));
        let rate = steps.sum::<f64>() / seconds;
        // A GPU's small batches take as long as its large ones, so a rate that still grows is not yet its best.
        if seconds > TRIAL_BATCH_SECONDS && rate < 2.0 * best {
            return Ok(best.max(rate));
        }
        (best, count) = (best.max(rate), 4 * count);
    }
    Ok(best)
}
