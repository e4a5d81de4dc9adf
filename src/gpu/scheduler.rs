//! Cuts a schedule of GPU work into submissions that each fit a time budget.

use super::Gpu;
use super::recorder::{MOST_STAGES, Recorder};
use crate::error::Result;
use crate::method::engine::Budget;

/// Remembers what the first unit of a kind of work cost. Later units of a schedule cost about the same or less.
#[derive(Default)]
pub struct Scheduler {
    first_seconds_a_load: Option<f64>,
}

impl Scheduler {
    /// Records and runs `units` in order, each of which costs in proportion to `load`. Waits on the device between
    /// submissions, but reads nothing from it. Returns how many ran before the budget cancelled the rest.
    pub fn run(
        &mut self,
        gpu: &Gpu,
        budget: &Budget,
        (units, load): (u32, usize),
        record: impl Fn(&mut Recorder, u32),
    ) -> Result<u32> {
        let fitting =
            |seconds_a_unit: f64| ((budget.submission.as_secs_f64() / seconds_a_unit) as u32).clamp(1, MOST_STAGES / 8);
        let mut size = self.first_seconds_a_load.map_or(1, |seconds| fitting(seconds * load as f64));
        let mut done = 0;
        while done < units && !(budget.cancelled)() {
            let piece = done..units.min(done.saturating_add(size));
            let took = gpu.compute(|recorder| piece.clone().for_each(|unit| record(recorder, unit)))?;
            let seconds_a_unit = took.as_secs_f64() / piece.len() as f64;
            if done == 0 {
                self.first_seconds_a_load = Some(seconds_a_unit / load as f64);
            }
            size = fitting(seconds_a_unit).min(size.saturating_mul(8));
            done = piece.end;
        }
        Ok(done)
    }
}
