//! The time by which the worker sizes its batches and spaces its reports.

use std::cell::Cell;
use std::time::{Duration, Instant};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Real,
    /// One batch for each frame, and time that passes only as walks take steps. Every machine then
    /// does the same work.
    Lockstep,
}

pub struct Clock {
    timing: Timing,
    started: Instant,
    counted: Cell<Duration>,
}

impl Clock {
    pub fn new(timing: Timing) -> Self {
        Self {
            timing,
            started: Instant::now(),
            counted: Cell::default(),
        }
    }

    pub fn now(&self) -> Duration {
        match self.timing {
            Timing::Real => self.started.elapsed(),
            Timing::Lockstep => self.counted.get(),
        }
    }

    /// Returns a function that says whether so much time has passed. In lockstep it never has.
    pub fn alarm(&self, time: Duration) -> impl Fn() -> bool + Sync + use<> {
        let is_real = self.timing == Timing::Real;
        let deadline = Instant::now() + time;
        move || is_real && Instant::now() > deadline
    }

    /// In lockstep it returns at once.
    pub fn wait_until(&self, time: Duration, is_interrupted: &(dyn Fn() -> bool + Sync)) {
        while self.timing == Timing::Real && self.now() < time && !is_interrupted() {
            std::thread::sleep(Duration::from_micros(500));
        }
    }

    /// Notes a batch of so many steps.
    pub fn count(&self, steps: u64) {
        self.counted
            .update(|time| time + Duration::from_micros(10_000 + steps / 2));
    }
}

/// Keeps a recurring task to a small share of the time.
#[derive(Default)]
pub struct Throttle {
    due: Duration,
}

impl Throttle {
    pub fn is_due(&self, clock: &Clock) -> bool {
        clock.now() >= self.due
    }

    pub fn rest(&mut self, clock: &Clock, time: Duration) {
        self.due = clock.now() + time;
    }

    pub fn done(&mut self, clock: &Clock, started: Duration, least_gap: Duration) {
        let now = clock.now();
        self.due = now + least_gap.max(8 * (now - started));
    }
}
