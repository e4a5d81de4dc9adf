//! Keeps the walks that the animation plays up to date with the probe and the field.

use std::sync::Arc;
use std::time::Duration;

use super::clock::Clock;
use super::request::Job;
use super::runner::Runner;
use crate::cpu::tracing::{TracedWalk, Tracing};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::engine::Budget;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::search::WalkState;
use crate::solver::Walks;

/// The animation's walks end where a screen shows them on a Dirichlet face.
const PLAYED: Tracing = Tracing {
    walks: 24,
    most_steps: 64,
    epsilon: 4e-3,
};
/// A field that is trained only for showing walks has a slice of so many pixels, and stops at these
/// walks or steps.
const TRAINING_SIDE: usize = 48;
const TRAINING_WPP: u32 = 48;
const TRAINING_STEPS: u64 = 3_000_000;

/// The walks that the animation plays.
pub struct WalkPairs {
    pub start: WalkState,
    pub guided: Vec<TracedWalk>,
    pub uniform: Vec<TracedWalk>,
}

struct Traced {
    pairs: Arc<WalkPairs>,
    /// The optimiser had taken this many steps then, under these settings.
    training_steps: u64,
    settings: Settings,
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
        self.traced.as_ref().map(|traced| traced.pairs.clone())
    }

    pub fn is_training(&self) -> bool {
        self.own
            .as_ref()
            .is_some_and(|own| walks_to_train_on(own) > 0)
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
    pub fn retrace(&mut self, start: WalkState, guide: Option<&mut Walks>) -> Result<()> {
        if guide.is_some() {
            self.own = None;
        }
        let Some(walks) = guide.or(self.own.as_mut().map(|own| own.solver.walks_mut())) else {
            return Ok(());
        };
        let training_steps = walks.training().steps;
        let settings = *walks.settings();
        let is_current = |traced: &Traced| {
            let then = traced.training_steps;
            let has_same_field =
                traced.settings == settings && (then..=then + then / 2).contains(&training_steps);
            traced.pairs.start == start && has_same_field
        };
        if !self.traced.as_ref().is_some_and(is_current) {
            let guided = walks.trace(start, PLAYED, true)?;
            let uniform = walks.trace(start, PLAYED, false)?;
            self.traced = Some(Traced {
                pairs: WalkPairs {
                    start,
                    guided,
                    uniform,
                }
                .into(),
                training_steps,
                settings,
            });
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
