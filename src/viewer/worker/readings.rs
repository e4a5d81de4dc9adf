//! Estimates at points off the slice: from the grid where that stands in for walks, and otherwise from whole walks.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec3;

use super::clock::Clock;
use super::runner::Runner;
use super::snapshot::Reading;
use crate::error::Result;
use crate::method::Pixels;
use crate::method::engine::Budget;
use crate::problem::Problem;
use crate::solver::{Estimate, Rate};

const LINE_POINTS: usize = 160;
/// A reading gets this share of the slice's walks, and within these limits on the walks per point.
const SLICE_SHARE: u64 = 4;
const WPP_RANGE: [u64; 2] = [64, 16_384];

/// Walks from some points.
pub struct Readings {
    pub estimate: Estimate,
    rate: Rate,
}

impl Readings {
    pub fn new(problem: &Problem, pixels: Pixels) -> Self {
        Self { estimate: Estimate::new(pixels.into(), problem.channels, false), rate: Rate::default() }
    }

    /// At the middles of equal steps between two points of the scene.
    pub fn along(problem: &Problem, [from, to]: [DVec3; 2]) -> Self {
        let points = (0..LINE_POINTS).map(|step| from.lerp(to, (step as f64 + 0.5) / LINE_POINTS as f64));
        Self::new(problem, Pixels::listed(problem, points.collect()))
    }

    /// The walks that are missing from `wpp` per point.
    pub fn walks_until(&self, wpp: u64) -> u64 {
        (wpp * self.estimate.pixels.count() as u64).saturating_sub(self.estimate.counts.walks)
    }

    /// The walks that it needs to keep up with the slice.
    pub fn walks_wanted(&self, runner: &Runner) -> u64 {
        let share = runner.solver.walks() / SLICE_SHARE / self.estimate.pixels.count().max(1) as u64;
        let least = if runner.is_slow() { 2 } else { WPP_RANGE[0] };
        if runner.standing_grid().is_some() { 0 } else { self.walks_until(share.clamp(least, WPP_RANGE[1])) }
    }

    /// Adds at most `most` walks, in about `time`. The runner's batches must have settled.
    pub fn advance(
        &mut self,
        runner: &mut Runner,
        clock: &Clock,
        most: u64,
        time: Duration,
        budget: &Budget,
    ) -> Result<()> {
        let (deadline, last) = (clock.now() + time, self.estimate.counts.walks + most);
        while self.estimate.counts.walks < last && clock.now() < deadline {
            let (started, estimate) = (clock.now(), &mut self.estimate);
            let affordable = self.rate.walks_in(deadline.saturating_sub(started).as_secs_f64());
            let count = (affordable.max(runner.fewest_walks()) as u64).min(last - estimate.counts.walks);
            let count = (count as usize).min(runner.solver.engine().capacity());
            let starts: Vec<_> = estimate.upcoming().take(count).map(|point| estimate.pixels.starts[point]).collect();
            let Some(samples) = runner.solver.sample(&starts, budget)? else { break };
            estimate.add(&samples, 1.0);
            clock.count(samples.iter().map(|sample| u64::from(sample.steps())).sum());
            self.rate.add(count, (clock.now() - started).as_secs_f64());
        }
        Ok(())
    }

    /// `None` until there is an error bar.
    pub fn reading(&self, runner: &Runner) -> Option<Arc<Reading>> {
        let pixels = self.estimate.pixels.clone();
        let Some(grid) = runner.standing_grid() else {
            let (mean, standard_error) = (self.estimate.mean(), self.estimate.standard_error());
            let (wpp, is_ready) = (Some(self.estimate.wpp()), self.estimate.has_errors() || pixels.count() == 0);
            return is_ready.then(|| Reading { pixels, mean, standard_error, wpp }.into());
        };
        let estimate = Estimate::of_grid(grid, pixels.clone(), false);
        // The audit has looked only at the slice, so the worst that it found there is taken to hold here.
        let finding = runner.solver.estimate().blend.as_ref().map_or(0.0, |blend| blend.audit.largest_finding()) as f32;
        let mut standard_error = estimate.standard_error();
        standard_error.values.iter_mut().filter(|error| **error < finding).for_each(|error| *error = finding);
        Some(Reading { pixels, mean: estimate.mean(), standard_error, wpp: None }.into())
    }
}
