//! Batches on an engine that tallies on its own device: each is launched before the last is absorbed.
//!
//! The estimate holds only what has been collected. If the device is lost, the rest is simply walked again.

use std::collections::VecDeque;
use std::ops::Range;

use super::Solver;
use crate::error::{Error, Result};
use crate::method::accumulator::{Accumulator, MOST_PASSES, MOST_POINTS, Order, Outcomes, Points};
use crate::method::constants::MOST_RECORDED;
use crate::method::engine::{Budget, Engine};

/// Tallies are collected whenever the passes have doubled, so that a loss costs at most half of them; but not
/// after fewer walks than this, nor after more walks or passes than these. Single precision serves for so many.
const FEWEST_UNCOLLECTED: u64 = 4096;
const MOST_UNCOLLECTED: u64 = 1 << 28;
const MOST_UNCOLLECTED_PASSES: u64 = 4096;

#[derive(Default)]
pub struct Pipeline {
    /// The oldest first.
    launched: VecDeque<Launched>,
    /// The walks that have been absorbed and not yet collected, and how they went.
    absorbed: u64,
    outcomes: Outcomes,
    /// The sum of the weights of the open pass's walks.
    weights: f64,
    /// Whether the estimate shows a part of the first pass.
    shows_preview: bool,
}

struct Launched {
    walks: Range<u64>,
    weight: f64,
    trains: bool,
}

fn accumulator(engine: &mut Box<dyn Engine>) -> Result<&mut dyn Accumulator> {
    engine.accumulator().ok_or_else(|| Error::new("this engine keeps no tallies"))
}

impl Solver {
    /// Those of the estimate, and those that are on their way to it.
    pub fn walks(&self) -> u64 {
        let Some(pipeline) = &self.pipeline else { return self.estimate.counts.walks };
        pipeline.launched.back().map_or(self.estimate.counts.walks + pipeline.absorbed, |last| last.walks.end)
    }

    /// Of the walks that have ended.
    pub fn steps(&self) -> u64 {
        self.estimate.counts.steps + self.pipeline.as_ref().map_or(0, |pipeline| pipeline.outcomes.steps)
    }

    /// Waits for the batches under way. It leaves the device idle, for another solver's turn.
    pub fn settle(&mut self, budget: &Budget) -> Result<()> {
        self.timed(|solver| solver.recovering(|solver| solver.absorb_all_but(0, budget)))
    }

    /// Brings the estimate up to date. Call it before showing or saving that.
    pub fn collect(&mut self, budget: &Budget) -> Result<()> {
        self.timed(|solver| solver.recovering(|solver| solver.take_tallies(budget)))
    }

    /// Moves the estimate's further samples to the engine's device, if it has one. `is_planned` says that the plan is new.
    pub(super) fn prepare_pipeline(&mut self, is_planned: bool) -> Result<()> {
        let fits = self.estimate.pixels.count() <= MOST_POINTS;
        let Some(accumulator) = self.engine.accumulator().filter(|_| fits) else { return Ok(()) };
        let is_new = self.pipeline.is_none();
        if is_new {
            let own = Points::Own(&self.estimate.pixels.starts);
            accumulator.begin(&self.reuse.as_ref().map_or(own, |reuse| reuse.points()))?;
            self.pipeline = Some(Pipeline::default());
        }
        match self.reuse.as_ref().filter(|_| is_new || is_planned) {
            Some(reuse) => accumulator.set_plan(&|ball| reuse.plan_of(ball)),
            None => Ok(()),
        }
    }

    /// The walks after which the tallies are next collected.
    pub(super) fn next_collection(&self) -> u64 {
        let points = self.estimate.pixels.count() as u64;
        let passes = self.estimate.counts.walks / points;
        let most = (MOST_UNCOLLECTED / points).clamp(1, MOST_UNCOLLECTED_PASSES);
        let due = (passes + passes.max(FEWEST_UNCOLLECTED.div_ceil(points)).min(most)) * points;
        self.reuse.as_ref().map_or(due, |reuse| due.min(reuse.next_plan()))
    }

    /// Launches a batch of about `wanted` walks and at most `most`, and absorbs the one before it.
    pub(super) fn launch(&mut self, wanted: u64, most: u64, budget: &Budget) -> Result<usize> {
        let (first, points) = (self.walks(), self.estimate.pixels.count() as u64);
        let most = most.min(self.next_collection() - first);
        let count =
            if self.reuse.is_some() { fit_to_passes(wanted, most, first % points, points) } else { wanted.min(most) };
        let order = Order { walks: first..first + count, weight: self.batch_weight(), batch: self.next_batch(count) };
        if !accumulator(&mut self.engine)?.launch(&order, budget)? {
            return Ok(0);
        }
        let launched = Launched { walks: order.walks, weight: order.weight, trains: order.batch.recorded > 0 };
        self.pipeline.get_or_insert_default().launched.push_back(launched);
        self.absorb_all_but(1, budget)?;
        Ok(self.walks().saturating_sub(first) as usize)
    }

    fn absorb_all_but(&mut self, left: usize, budget: &Budget) -> Result<()> {
        let points = self.estimate.pixels.count() as u64;
        while let Some(pipeline) = self.pipeline.as_mut().filter(|pipeline| pipeline.launched.len() > left) {
            let Some(Launched { walks, weight, trains }) = pipeline.launched.pop_front() else { break };
            let count = walks.end - walks.start;
            let weights = pipeline.weights + weight * count as f64;
            let accumulator = accumulator(&mut self.engine)?;
            let Some(outcomes) = accumulator.absorb(weights / count.max(points) as f64, budget)? else {
                pipeline.launched.clear();
                break;
            };
            pipeline.weights = if walks.end.is_multiple_of(points) { 0.0 } else { weights };
            pipeline.absorbed += count;
            pipeline.outcomes.add(&outcomes);
            self.training.count_batch(count, outcomes.steps);
            if trains {
                let needs_samples = self.training.normalisation.is_none();
                let count = MOST_RECORDED.min(count as usize);
                let samples = if needs_samples { accumulator.samples(count)? } else { Vec::new() };
                self.train(&samples, budget)?;
            }
        }
        Ok(())
    }

    pub(super) fn take_tallies(&mut self, budget: &Budget) -> Result<()> {
        self.absorb_all_but(0, budget)?;
        let (walks, points) = (self.walks(), self.estimate.pixels.count());
        let Some(pipeline) = self.pipeline.as_mut().filter(|pipeline| pipeline.absorbed > 0) else { return Ok(()) };
        let (accumulator, is_preview) = (accumulator(&mut self.engine)?, self.reuse.is_some() && walks < points as u64);
        if is_preview {
            accumulator.preview(budget)?;
        }
        let (tallies, estimate) = (accumulator.collect()?, &mut self.estimate);
        if std::mem::replace(&mut pipeline.shows_preview, is_preview) {
            estimate.clear();
        }
        match &mut self.reuse {
            Some(reuse) => reuse.merge(&tallies, is_preview, estimate),
            None => (0..points).for_each(|point| estimate.merge(point, &tallies, point)),
        }
        estimate.counts.add(std::mem::take(&mut pipeline.absorbed), &std::mem::take(&mut pipeline.outcomes));
        estimate.counts.non_finite_gradients += tallies.training.non_finite;
        self.training.loss = tallies.training.loss;
        Ok(())
    }
}

/// About `wanted` walks and at most `most`, from some turn of a pass: whole passes, or an even part of what is left.
fn fit_to_passes(wanted: u64, most: u64, turn: u64, points: u64) -> u64 {
    let (wanted, left) = (wanted.min(most), points - turn);
    if turn == 0 && wanted >= points {
        return ((wanted + points / 2).min(most) / points).min(MOST_PASSES) * points;
    }
    let parts = ((left + wanted / 2) / wanted).max(left.div_ceil(most));
    left.div_ceil(parts)
}

#[cfg(test)]
#[test]
fn a_batch_lies_within_a_pass_or_makes_whole_ones() {
    for (points, wanted, most) in
        [(1, 5000, 9000), (100, 260, 290), (2100, 2048, 1 << 18), (9000, 2048, 2048), (7, 1, 1)]
    {
        let mut walks = 0;
        while walks < 5 * points {
            let (turn, count) = (walks % points, fit_to_passes(wanted, most, walks % points, points));
            assert!(count <= most && 2 * count >= wanted.min(MOST_PASSES * points), "{count} of {points}");
            assert!(turn + count <= points || (turn == 0 && count.is_multiple_of(points)));
            walks += count;
        }
    }
}
