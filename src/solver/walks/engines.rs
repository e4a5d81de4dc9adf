//! The engine that runs, and its replacement: by a GPU that wins its trial, or by the CPU when a
//! device fails.

use std::sync::Arc;

use super::trial::{Outcome, Trial};
use super::{Batches, Walks};
use crate::cpu::CpuEngine;
use crate::error::{Error, Result};
use crate::gpu::{Adapter, Gpu, GpuEngine, without_panic};
use crate::method::engine::Engine;
use crate::method::{Backend, Pixels, Settings};
use crate::search::Search;
use crate::solver::samples::Samples;
use crate::solver::stamp::Stamp;

/// A shorter run would end before a GPU had paid for compiling its shaders.
const SECONDS_WORTH_A_TRIAL: f64 = 3.0;

pub trait EditableEngine: Engine {
    /// Changes to an edit of its problem, of the same dimension and channels. The field keeps its
    /// parameters, and is no longer baked.
    fn follow_edit(&mut self, search: &Arc<Search>) -> Result<()>;
}

impl EditableEngine for CpuEngine {
    fn follow_edit(&mut self, search: &Arc<Search>) -> Result<()> {
        CpuEngine::follow_edit(self, search);
        Ok(())
    }
}

impl EditableEngine for GpuEngine {
    fn follow_edit(&mut self, search: &Arc<Search>) -> Result<()> {
        GpuEngine::follow_edit(self, search)
    }
}

pub struct Engines {
    pub engine: Box<dyn EditableEngine>,
    /// Each engine has a stamp of its own.
    pub stamp: Stamp,
    /// This is the engine's device, if it has one.
    gpu: Option<Gpu>,
    /// A device holds the tallies of one pipeline at a time, which has this stamp.
    pub pipeline: Option<Stamp>,
    /// There is a trial until `Backend::Auto` has chosen.
    pub trial: Option<Trial>,
    gpu_failure: Option<Error>,
}

impl Engines {
    pub fn open(
        search: &Arc<Search>,
        backend: Backend,
        adapter: Adapter,
        settings: &Settings,
    ) -> Result<Self> {
        let mut gpu_failure: Option<Error> = None;
        if backend == Backend::Gpu {
            let gpu = adapter.open()?;
            match gpu_engine(&gpu, search, settings) {
                Ok(engine) => return Ok(Self::new(Box::new(engine), Some(gpu))),
                Err(failure) => gpu_failure = Some(failure),
            }
        }
        let mut engine = CpuEngine::new(search.clone());
        engine.configure(settings)?;
        let trial = (backend == Backend::Auto).then(|| Trial::new(adapter));
        Ok(Self {
            trial,
            gpu_failure,
            ..Self::new(Box::new(engine), None)
        })
    }

    pub fn new(engine: Box<dyn EditableEngine>, gpu: Option<Gpu>) -> Self {
        Self {
            engine,
            stamp: Stamp::new(),
            gpu,
            pipeline: None,
            trial: None,
            gpu_failure: None,
        }
    }
}

pub fn gpu_engine(gpu: &Gpu, search: &Search, settings: &Settings) -> Result<GpuEngine> {
    gpu.guard(|| {
        let mut engine = GpuEngine::new(gpu.clone(), search)?;
        engine.configure(settings)?;
        Ok(engine)
    })
}

impl Walks {
    /// Says why the CPU took over, if it did.
    pub fn gpu_failure(&self) -> Option<&Error> {
        self.engines.gpu_failure.as_ref()
    }

    /// Does some work again on the CPU if it fails on the GPU. Each entry to `Walks` calls this
    /// once, round all its work.
    pub(super) fn recovering<T>(
        &mut self,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some(gpu) = self.engines.gpu.clone() else {
            return work(self);
        };
        gpu.guard(|| work(self)).or_else(|failure| {
            let cpu = Engines::new(Box::new(CpuEngine::new(self.search.clone())), None);
            self.change_engine(Engines {
                gpu_failure: Some(failure),
                ..cpu
            })?;
            work(self)
        })
    }

    /// Does the same for an estimate, whose batches first catch up with any change of engine.
    pub(super) fn recovering_for<T>(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        work: impl Fn(&mut Self, &mut Samples, &mut Batches) -> Result<T>,
    ) -> Result<T> {
        self.recovering(|walks| {
            batches.follow(&walks.engines, samples);
            work(walks, samples, batches)
        })
    }

    /// Estimates stay, and the field starts again.
    fn change_engine(&mut self, engines: Engines) -> Result<()> {
        let old = std::mem::replace(&mut self.engines, engines);
        _ = without_panic(|| drop(old));
        self.field.training = self.field.training.afresh();
        self.recovering(|walks| walks.engines.engine.configure(&walks.settings))
    }

    /// Holds the trial at once, for a run that must have one engine throughout.
    pub fn choose_engine(&mut self, pixels: &Arc<Pixels>) -> Result<()> {
        let Some(trial) = &mut self.engines.trial else {
            return Ok(());
        };
        let outcome = trial.hold(&self.search, pixels, self.settings)?;
        self.end_trial(outcome)
    }

    /// Takes the trial a stage on, without waiting. It begins only in a run that has long enough to
    /// go.
    pub(in crate::solver) fn follow_trial(
        &mut self,
        pixels: &Arc<Pixels>,
        seconds_left: f64,
    ) -> Result<()> {
        let Some(trial) = &mut self.engines.trial else {
            return Ok(());
        };
        if !trial.has_begun() && seconds_left < SECONDS_WORTH_A_TRIAL {
            return Ok(());
        }
        match trial.follow(&self.search, pixels, self.settings)? {
            Some(outcome) => self.end_trial(outcome),
            None => Ok(()),
        }
    }

    fn end_trial(&mut self, outcome: Outcome) -> Result<()> {
        self.engines.trial = None;
        match outcome {
            Outcome::CpuStays => {}
            Outcome::GpuWins(engines) => self.change_engine(*engines)?,
            Outcome::GpuFails(failure) => self.engines.gpu_failure = Some(failure),
        }
        Ok(())
    }
}

impl Batches {
    /// Gives up what was on a device that has been lost, or that another estimate has taken. Those
    /// walks are taken again.
    fn follow(&mut self, engines: &Engines, samples: &mut Samples) {
        let has_lost_pipeline = self
            .pipeline
            .take_if(|own| Some(own.stamp) != engines.pipeline)
            .is_some();
        let has_new_engine = self.engine != engines.stamp;
        // A device and the host each keep the open pass in their own way.
        let loses_open_pass = has_lost_pipeline || (has_new_engine && engines.gpu.is_some());
        if loses_open_pass && let Some(reuse) = &mut self.reuse {
            reuse.drop_open_pass(samples);
        }
        if has_new_engine {
            self.engine = engines.stamp;
            self.trained_from = samples.counts.walks;
        }
    }
}
