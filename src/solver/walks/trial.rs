//! The trial by which `Backend::Auto` finds the faster engine.
//!
//! `Auto` starts on the CPU, so it is never much slower than that. Shaders compile and the GPU is
//! timed meanwhile.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use glam::Vec4;

use super::engines::{Engines, gpu_engine};
use crate::cpu::CpuEngine;
use crate::error::{Error, Result};
use crate::gpu::{Adapter, Gpu};
use crate::method::engine::{Batch, Budget, Engine};
use crate::method::{Pixels, Settings};
use crate::search::Search;

/// Each engine's batches grow from this many walks, until one takes this long or they have taken
/// this long together.
const FIRST_TRIAL_WALKS: usize = 64;
const TRIAL_BATCH_SECONDS: f64 = 0.03;
const MOST_TRIAL_SECONDS: f64 = 0.4;

/// What a GPU must show to take over.
#[derive(Debug, Clone, Copy)]
pub struct Rules {
    /// Uniform walks must be this many times faster on it, since its training gains less than they
    /// do.
    pub least_lead: f64,
    pub admits_software: bool,
}

impl Rules {
    pub const USUAL: Self = Self {
        least_lead: 1.5,
        admits_software: false,
    };
}

pub struct Trial {
    adapter: Adapter,
    pub rules: Rules,
    stage: Stage,
    is_abandoned: Arc<AtomicBool>,
}

enum Stage {
    Waiting,
    /// A thread opens the device.
    Opening(Receiver<Result<Gpu>>),
    /// A thread compiles the shaders, and times them.
    Timing(Receiver<Outcome>),
}

pub enum Outcome {
    CpuStays,
    GpuWins(Box<Engines>),
    GpuFails(Error),
}

impl Trial {
    pub fn new(adapter: Adapter) -> Self {
        Self {
            adapter,
            rules: Rules::USUAL,
            stage: Stage::Waiting,
            is_abandoned: Arc::default(),
        }
    }

    /// Gives up an engine that is being made for a problem that has since been edited.
    pub fn start_again(&mut self) {
        if matches!(self.stage, Stage::Timing(_)) {
            std::mem::take(&mut self.is_abandoned).store(true, Ordering::Relaxed);
            self.stage = Stage::Waiting;
        }
    }

    pub fn has_begun(&self) -> bool {
        !matches!(self.stage, Stage::Waiting)
    }

    /// Goes through every stage, and waits for each.
    pub fn hold(
        &mut self,
        search: &Arc<Search>,
        pixels: &Arc<Pixels>,
        settings: Settings,
    ) -> Result<Outcome> {
        loop {
            if let Some(outcome) =
                self.next_stage(search, pixels, settings, Duration::from_secs(1))?
            {
                return Ok(outcome);
            }
        }
    }

    /// Begins the next stage if the last has ended. Returns the outcome, once there is one.
    pub fn follow(
        &mut self,
        search: &Arc<Search>,
        pixels: &Arc<Pixels>,
        settings: Settings,
    ) -> Result<Option<Outcome>> {
        self.next_stage(search, pixels, settings, Duration::ZERO)
    }

    fn next_stage(
        &mut self,
        search: &Arc<Search>,
        pixels: &Arc<Pixels>,
        settings: Settings,
        patience: Duration,
    ) -> Result<Option<Outcome>> {
        match &self.stage {
            Stage::Waiting if self.adapter.is_faster.get() == Some(&false) => {
                return Ok(Some(Outcome::CpuStays));
            }
            Stage::Waiting => {
                self.stage = Stage::Opening(self.adapter.in_background(|adapter| adapter.open()))
            }
            Stage::Opening(opened) => match opened.recv_timeout(patience) {
                Ok(Ok(gpu)) if self.rules.admits_software || !gpu.is_software() => {
                    self.start_timing(gpu, search, pixels, settings)?;
                }
                Err(RecvTimeoutError::Timeout) => {}
                _ => return Ok(Some(Outcome::CpuStays)),
            },
            Stage::Timing(timed) => match timed.recv_timeout(patience) {
                Ok(outcome) => return Ok(Some(outcome)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(Some(Outcome::CpuStays)),
            },
        }
        Ok(None)
    }

    /// The CPU is timed here, while the solver rests. An adapter is timed only once.
    fn start_timing(
        &mut self,
        gpu: Gpu,
        search: &Arc<Search>,
        pixels: &Arc<Pixels>,
        settings: Settings,
    ) -> Result<()> {
        let uniform = Settings::UNIFORM
            .with(|switches| *switches = switches.with_shell_of(&settings.switches));
        let mut rate_to_beat: Option<f64> = None;
        if self.adapter.is_faster.get().is_none() {
            let mut engine = CpuEngine::new(search.clone());
            engine.configure(&uniform)?;
            rate_to_beat =
                Some(self.rules.least_lead * steps_a_second(&mut engine, &pixels.starts)?);
        }

        let search = search.clone();
        let pixels = pixels.clone();
        let is_abandoned = self.is_abandoned.clone();
        let time = move |adapter: Adapter| -> Result<Outcome> {
            let is_wanted = || !is_abandoned.load(Ordering::Relaxed);
            let first_settings = if rate_to_beat.is_some() {
                &uniform
            } else {
                &settings
            };
            let mut engine = gpu_engine(&gpu, &search, first_settings)?;
            if let Some(rate_to_beat) = rate_to_beat
                && is_wanted()
            {
                let rate = gpu.guard(|| steps_a_second(&mut engine, &pixels.starts))?;
                _ = adapter.is_faster.set(rate > rate_to_beat);
            }
            if adapter.is_faster.get() != Some(&true) || !is_wanted() {
                return Ok(Outcome::CpuStays);
            }
            gpu.guard(|| engine.configure(&settings))?;
            Ok(Outcome::GpuWins(
                Engines::new(Box::new(engine), Some(gpu)).into(),
            ))
        };
        self.stage = Stage::Timing(
            self.adapter
                .in_background(|adapter| time(adapter).unwrap_or_else(Outcome::GpuFails)),
        );
        Ok(())
    }
}

impl Drop for Trial {
    fn drop(&mut self) {
        self.is_abandoned.store(true, Ordering::Relaxed);
    }
}

/// Returns the best rate of some growing batches, or zero if none ended in time.
fn steps_a_second(engine: &mut dyn Engine, points: &[Vec4]) -> Result<f64> {
    let started = Instant::now();
    let budget = Budget {
        cancelled: &|| started.elapsed().as_secs_f64() > MOST_TRIAL_SECONDS,
        ..Budget::RELAXED
    };
    let mut count = FIRST_TRIAL_WALKS;
    let mut best: f64 = 0.0;
    while count <= engine.capacity() && !points.is_empty() {
        let starts: Vec<Vec4> = points.iter().cycle().take(count).copied().collect();
        let clock = Instant::now();
        let Some(samples) = engine.walk(&Batch::unrecorded(&starts, 0), &budget)? else {
            break;
        };
        let seconds = clock.elapsed().as_secs_f64();
        let rate = samples
            .iter()
            .map(|sample| f64::from(sample.steps()))
            .sum::<f64>()
            / seconds;
        // A GPU's small batches take as long as its large ones, so a rate that still grows is not
        // yet its best.
        if seconds > TRIAL_BATCH_SECONDS && rate < 2.0 * best {
            return Ok(best.max(rate));
        }
        best = best.max(rate);
        count *= 4;
    }
    Ok(best)
}
