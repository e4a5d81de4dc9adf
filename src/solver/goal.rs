//! When a solve without a window stops.

use super::engine::Pace;
use super::{Estimate, Solver};
use crate::error::Result;

/// Enough to measure the rate of a timed solve.
const FIRST_TIMED_WALKS: f64 = 1024.0;

/// Whichever comes first. A solve always ends on a whole number of walks per point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Goal {
    pub wpp: u32,
    pub seconds: Option<f64>,
}

impl Goal {
    /// `usual_wpp` applies when neither is given.
    pub fn new(wpp: Option<u32>, seconds: Option<f64>, usual_wpp: u32) -> Self {
        Self { wpp: wpp.unwrap_or(if seconds.is_some() { u32::MAX } else { usual_wpp }), seconds }
    }

    pub fn share_done(&self, estimate: &Estimate) -> f64 {
        (estimate.wpp() / f64::from(self.wpp)).max(self.seconds.map_or(0.0, |all| estimate.counts.seconds / all))
    }
}

impl Solver {
    /// `report` is called after each batch, and stops the solve by returning false.
    pub fn run_to(&mut self, goal: Goal, report: impl Fn(&Estimate) -> bool) -> Result<()> {
        loop {
            let (counts, done) = (self.estimate.counts, self.estimate.wpp());
            let (mut wpp, mut most) = (goal.wpp, f64::MAX);
            if let Some(seconds) = goal.seconds {
                // The passes that are expected to end in time, approached in halves because the rate changes.
                let rate = if counts.walks == 0 { 0.0 } else { counts.walks as f64 / counts.seconds };
                let affordable = rate * (seconds - counts.seconds).max(0.0);
                let passes = (done + affordable / self.estimate.pixels.count() as f64).round();
                wpp = wpp.min(passes.max(done.ceil()).max(1.0) as u32);
                most = (affordable / 2.0).max(rate * seconds / 50.0).max(FIRST_TIMED_WALKS);
            }
            if self.advance(self.walks_until(wpp).min(most as u64), &Pace::UNHURRIED)? == 0 || !report(&self.estimate) {
                return Ok(());
            }
        }
    }
}
