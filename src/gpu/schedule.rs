//! How many dispatches a batch gets. The host cannot see a batch that runs, so it goes by the
//! batches before.
//!
//! Nothing here is timed, so one seed always gives one schedule.

use super::scheduler::Work;

const MOST_ROUNDS: u32 = 512;
/// Rounds end when this share of a batch is left.
const STRAGGLERS: f64 = 1.0 / 32.0;
/// A young field guides at least this many steps of every walk.
const FEWEST_GUIDED_ROUNDS: u32 = 16;
/// A finishing dispatch takes this many steps of each walk of a crowd, and at most this many of any
/// walk.
const CROWDED_STEPS: f64 = 16.0;
const MOST_FINISHING_STEPS: f64 = 128.0;
/// A walk is taken to have this many steps on average, until a batch has ended.
const FIRST_MEAN: f64 = 32.0;

/// How a batch's walks get their directions.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Steering {
    Uniform,
    Baked,
    /// The network steers so many steps, and only wavefront rounds can run it.
    Network {
        depth: u32,
        will_bake: bool,
    },
}

/// What recent batches showed.
#[derive(Debug, Clone, Copy)]
pub struct History {
    /// Fewer walks than this do not fill the device, so a dispatch for each stage is wasted on
    /// them.
    crowd: f64,
    mean_steps: Option<f64>,
    /// These are the longest walk's steps, and the finishing dispatches that the last few walks
    /// took. Both fade.
    longest: u32,
    tail: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Schedule {
    pub rounds: u32,
    pub finishes: u32,
    /// This is the most steps of one finishing dispatch.
    pub finishing_steps: u32,
    /// These are the finishing dispatches that are expected to take that many.
    busy_finishes: u32,
    walks: f64,
    mean_steps: Option<f64>,
}

impl History {
    pub fn new(is_software: bool) -> Self {
        Self {
            crowd: if is_software { 1024.0 } else { 4096.0 },
            mean_steps: None,
            longest: 128,
            tail: 8,
        }
    }

    /// Lengths are taken to fall off exponentially.
    pub fn schedule(&self, walks: usize, steering: Steering) -> Schedule {
        let walks = walks as f64;
        let mean = self.mean_steps.unwrap_or(FIRST_MEAN);
        let rounds_until =
            |left: f64| ((mean * (walks / left).ln()).ceil() as u32).clamp(1, MOST_ROUNDS);
        let guided_rounds = match steering {
            Steering::Uniform | Steering::Baked => 0,
            Steering::Network {
                depth,
                will_bake: true,
            } => depth.min(rounds_until(STRAGGLERS * walks).max(FEWEST_GUIDED_ROUNDS)),
            Steering::Network {
                depth,
                will_bake: false,
            } => depth.min(self.longest.saturating_mul(5) / 4 + 8),
        };
        let rounds = rounds_until(self.crowd.max(STRAGGLERS * walks)).max(guided_rounds);
        let finishing_steps = walks.max(CROWDED_STEPS * self.crowd);
        let steps_left = walks * (-f64::from(rounds) / mean).exp() * mean;
        let busy_finishes = (steps_left / finishing_steps).ceil() as u32;
        Schedule {
            rounds,
            finishes: 2 * busy_finishes + self.tail,
            finishing_steps: finishing_steps as u32,
            busy_finishes,
            walks,
            mean_steps: self.mean_steps,
        }
    }

    /// Legs are few or short, so the finishing kernel takes nearly all their steps.
    pub fn schedule_legs(&self, walks: usize, leg: u32) -> Schedule {
        Schedule {
            rounds: 1,
            finishes: 1 + leg / 8,
            mean_steps: None,
            ..self.schedule(walks, Steering::Uniform)
        }
    }

    /// `last_busy` is the last of a batch's rounds and finishing dispatches that had any walks.
    pub fn add(&mut self, schedule: &Schedule, steps: u64, longest: u32, last_busy: u32) {
        self.mean_steps = Some((steps as f64 / schedule.walks).max(1.0));
        self.longest = longest.max(self.longest * 7 / 8);
        let tail = last_busy.saturating_sub(schedule.rounds + schedule.busy_finishes);
        self.tail = (2 * tail + 8).max(self.tail * 7 / 8);
    }
}

impl Schedule {
    /// Returns a schedule for the walks that this one left unfinished. Cutting them would be a
    /// bias.
    pub fn extended(&self, walks: u32) -> Self {
        Self {
            rounds: 0,
            finishes: 2 * self.finishes,
            walks: walks.into(),
            mean_steps: None,
            ..*self
        }
    }

    /// `cost` is that of a step, relative to a uniform one.
    pub fn round_work(&self, round: u32, cost: f64) -> Work {
        match self.mean_steps {
            Some(mean) => Work::About(cost * self.walks * (-f64::from(round) / mean).exp()),
            None => Work::AtMost(cost * self.walks),
        }
    }

    pub fn finish_work(&self, nth: u32, cost: f64) -> Work {
        let most = cost * (self.walks * MOST_FINISHING_STEPS).min(self.finishing_steps.into());
        match self.mean_steps {
            Some(mean) if nth < self.busy_finishes => {
                let left = self.walks * (-f64::from(self.rounds) / mean).exp() * mean;
                Work::About(most.min(cost * left / f64::from(self.busy_finishes)))
            }
            Some(_) => Work::About(0.0),
            None => Work::AtMost(most),
        }
    }
}
