//! Keeps the walks that are played, and the origins, up to date with the probe and the field.

use std::sync::Arc;
use std::time::Duration;

use super::clock::Clock;
use super::request::{DisplayOptions, Job, Overlay};
use super::runner::Runner;
use crate::cpu::tracing::{TracedWalk, Tracing};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::engine::Budget;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::search::WalkState;
use crate::solver::{Origins, Walks};

/// The animation's walks end where a screen shows them on a Dirichlet face.
const PLAYED: Tracing = Tracing {
    first_walk: 0,
    walks: 24,
    most_steps: 256,
    epsilon: Some(4e-3),
    keeps_steps: true,
};
/// The origins rest on this many walks of each kind, which come this many at a time.
const ORIGIN_WALKS: usize = 4096;
const ORIGIN_BATCH: usize = 1024;
/// A field that is trained only for showing walks has a slice of so many pixels, and stops at these
/// walks or steps.
const TRAINING_SIDE: usize = 48;
const TRAINING_WPP: u32 = 48;
const TRAINING_STEPS: u64 = 3_000_000;

/// The walks that the animation plays.
pub struct WalkPairs {
    pub start: WalkState,
    /// The guided ones had these.
    pub settings: Settings,
    pub guided: Vec<TracedWalk>,
    pub uniform: Vec<TracedWalk>,
}

#[derive(Clone, Default)]
pub struct OriginPair {
    pub guided: Origins,
    pub uniform: Origins,
}

impl OriginPair {
    fn is_whole(&self) -> bool {
        self.guided.values.len() >= ORIGIN_WALKS
    }
}

/// What has been traced from one point, with one field.
struct Traced {
    start: WalkState,
    /// The optimiser had taken this many steps then, under these settings.
    training_steps: u64,
    settings: Settings,
    pairs: Option<Arc<WalkPairs>>,
    origins: Option<Arc<OriginPair>>,
}

/// The field is its own unless the solver runs the paper's method. With a control variate the lobes
/// aim at what that misses, which is not the idea to be shown, and other methods have no lobes.
#[derive(Default)]
pub struct WalkShow {
    own: Option<Runner>,
    traced: Option<Traced>,
}

impl WalkShow {
    pub fn pairs(&self) -> Option<Arc<WalkPairs>> {
        self.traced.as_ref()?.pairs.clone()
    }

    pub fn origins(&self) -> Option<Arc<OriginPair>> {
        self.traced.as_ref()?.origins.clone()
    }

    pub fn is_done(&self) -> bool {
        let is_training = self
            .own
            .as_ref()
            .is_some_and(|own| walks_to_train_on(own) > 0);
        !is_training && self.origins().is_none_or(|origins| origins.is_whole())
    }

    /// Trains for about `time`. The field carries over to a slice that has moved, and trains again
    /// there.
    pub fn train(
        &mut self,
        job: &Job,
        clock: &Clock,
        time: Duration,
        budget: &Budget,
    ) -> Result<()> {
        let pixels = || {
            Arc::new(Pixels::new(
                &job.problem,
                job.slice,
                job.slice.resolution(TRAINING_SIDE),
            ))
        };
        let settings = Settings {
            method: Method::Guided,
            gradient: false,
            ..job.sides[0]
        };
        let own = match &mut self.own {
            Some(own) => own,
            None => {
                let on_cpu = Job {
                    backend: Backend::Cpu,
                    ..job.clone()
                };
                self.own.insert(Runner::new(
                    &Adapter::default(),
                    &on_cpu,
                    settings,
                    &pixels(),
                )?)
            }
        };
        if own.slice.pixels().slice() != Some(&job.slice) || *own.solver.settings() != settings {
            own.restart(settings, &pixels())?;
        }
        own.advance(clock, walks_to_train_on(own), time, budget)
    }

    /// Traces them again if the probe has moved, or the field has changed much. Without a `guide`,
    /// it takes its own.
    pub fn retrace(
        &mut self,
        start: WalkState,
        display: &DisplayOptions,
        guide: Option<&mut Walks>,
    ) -> Result<()> {
        if guide.is_some() {
            self.own = None;
        }
        let Some(walks) = guide.or(self.own.as_mut().map(|own| own.solver.walks_mut())) else {
            return Ok(());
        };
        let training_steps = walks.training().steps;
        let settings = *walks.settings();
        self.traced.take_if(|traced| {
            let then = traced.training_steps;
            let has_same_field =
                traced.settings == settings && (then..=3 * then).contains(&training_steps);
            traced.start != start || !has_same_field
        });
        let traced = self.traced.get_or_insert(Traced {
            start,
            training_steps,
            settings,
            pairs: None,
            origins: None,
        });

        if !display.shows(Overlay::Walks) {
            traced.pairs = None;
        } else if traced.pairs.is_none() {
            let others = Tracing {
                first_walk: PLAYED.walks as u64,
                ..PLAYED
            };
            let pairs = WalkPairs {
                start,
                settings,
                guided: walks.trace(start, others, true)?,
                uniform: walks.trace(start, PLAYED, false)?,
            };
            traced.pairs = Some(pairs.into());
        }

        if !display.shows(Overlay::Origins) {
            traced.origins = None;
        } else if !traced
            .origins
            .as_ref()
            .is_some_and(|origins| origins.is_whole())
        {
            let origins = Arc::make_mut(traced.origins.get_or_insert_default());
            walks.add_origins(&mut origins.guided, start, ORIGIN_BATCH, true)?;
            walks.add_origins(&mut origins.uniform, start, ORIGIN_BATCH, false)?;
        }
        Ok(())
    }
}

fn walks_to_train_on(own: &Runner) -> u64 {
    if own.slice.steps() < TRAINING_STEPS {
        own.slice.walks_until(TRAINING_WPP)
    } else {
        0
    }
}
