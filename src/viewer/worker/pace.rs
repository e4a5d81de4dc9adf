//! Fills a turn's time with batches of walks that are no part of the slice.

use std::time::Duration;

use super::clock::Clock;
use crate::error::Result;
use crate::solver::Rate;
use crate::solver::volume::Added;

#[derive(Default)]
pub struct Pace {
    rate: Rate,
}

impl Pace {
    /// Calls `advance` with the most walks that still fit, until the time is up or it adds none.
    pub fn fill(
        &mut self,
        clock: &Clock,
        time: Duration,
        fewest_walks: f64,
        mut advance: impl FnMut(u64) -> Result<Added>,
    ) -> Result<()> {
        let deadline = clock.now() + time;
        loop {
            let started = clock.now();
            let affordable = self
                .rate
                .walks_in(deadline.saturating_sub(started).as_secs_f64());
            let added = advance(affordable.max(fewest_walks) as u64)?;
            if added.walks == 0 {
                return Ok(());
            }
            clock.count(added.steps);
            self.rate
                .add(added.walks, (clock.now() - started).as_secs_f64());
            if clock.now() >= deadline {
                return Ok(());
            }
        }
    }
}
