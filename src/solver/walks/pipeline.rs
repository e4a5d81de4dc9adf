//! Batches on an engine that tallies on its own device: each is launched before the last is
//! absorbed.
//!
//! The estimate holds only what has been collected. If the device is lost, the rest is simply
//! walked again.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Batches, Walks};
use crate::error::{Error, Result};
use crate::method::accumulator::{Accumulator, MOST_PASSES, MOST_POINTS, Order, Outcomes, Points};
use crate::method::constants::MOST_RECORDED;
use crate::method::engine::Budget;
use crate::solver::samples::Samples;
use crate::solver::stamp::Stamp;

/// Tallies are collected whenever the passes have doubled, so that a loss costs at most half of
/// them; but not after fewer walks than this, nor after more walks or passes than these. Single
/// precision serves for so many.
const FEWEST_UNCOLLECTED: u64 = 4096;
const MOST_UNCOLLECTED: u64 = 1 << 28;
const MOST_UNCOLLECTED_PASSES: u64 = 4096;

pub struct Pipeline {
    pub stamp: Stamp,
    /// The oldest batch is first.
    launched: VecDeque<Launched>,
    /// These walks have been absorbed and not yet collected, and they went like this.
    absorbed: u64,
    outcomes: Outcomes,
    /// This is the sum of the weights of the open pass's walks.
    weights: f64,
    /// Whether the estimate shows a part of the first pass.
    shows_preview: bool,
}

struct Launched {
    walks: Range<u64>,
    weight: f64,
    trains: bool,
}

impl Pipeline {
    fn new() -> Self {
        Self {
            stamp: Stamp::new(),
            launched: VecDeque::new(),
            absorbed: 0,
            outcomes: Outcomes::default(),
            weights: 0.0,
            shows_preview: false,
        }
    }
}

impl Batches {
    /// Counts the estimate's walks, and those that are on their way to it.
    pub fn launched_walks(&self, samples: &Samples) -> u64 {
        let Some(pipeline) = &self.pipeline else {
            return samples.counts.walks;
        };
        pipeline
            .launched
            .back()
            .map_or(samples.counts.walks + pipeline.absorbed, |last| {
                last.walks.end
            })
    }

    pub fn uncollected_steps(&self) -> u64 {
        self.pipeline
            .as_ref()
            .map_or(0, |pipeline| pipeline.outcomes.steps)
    }

    /// Returns the walks after which the tallies are next collected.
    pub(super) fn next_collection(&self, samples: &Samples) -> u64 {
        let points = samples.points();
        let passes = samples.counts.walks / points;
        let fewest_more = FEWEST_UNCOLLECTED.div_ceil(points);
        let most_more = (MOST_UNCOLLECTED / points).clamp(1, MOST_UNCOLLECTED_PASSES);
        let due = (passes + passes.max(fewest_more).min(most_more)) * points;
        self.reuse
            .as_ref()
            .map_or(due, |reuse| due.min(reuse.next_plan()))
    }
}

impl Walks {
    /// Waits for an estimate's batches that are under way.
    pub fn settle(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        budget: &Budget,
    ) -> Result<()> {
        self.recovering_for(samples, batches, |walks, samples, batches| {
            walks.absorb_all_but(0, samples, batches, budget)
        })
    }

    /// Moves what the device has tallied into the estimate's samples.
    pub fn collect(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        budget: &Budget,
    ) -> Result<()> {
        self.recovering_for(samples, batches, |walks, samples, batches| {
            walks.take_tallies(samples, batches, budget)
        })
    }

    fn accumulator(&mut self) -> Result<&mut dyn Accumulator> {
        self.engines
            .engine
            .accumulator()
            .ok_or_else(|| Error::new("this engine keeps no tallies"))
    }

    /// Moves an estimate's further samples to the engine's device, if it has one.
    pub(super) fn prepare_pipeline(
        &mut self,
        samples: &Samples,
        batches: &mut Batches,
        has_new_plan: bool,
    ) -> Result<()> {
        let Some(accumulator) = self.engines.engine.accumulator() else {
            return Ok(());
        };
        if samples.pixels.count() > MOST_POINTS {
            return Ok(());
        }
        let is_new = batches.pipeline.is_none();
        if is_new {
            let pipeline = batches.pipeline.insert(Pipeline::new());
            self.engines.pipeline = Some(pipeline.stamp);
            accumulator.begin(&match &batches.reuse {
                Some(reuse) => reuse.points(),
                None => Points::Own(&samples.pixels.starts),
            })?;
        }
        match &batches.reuse {
            Some(reuse) if is_new || has_new_plan => {
                accumulator.set_plan(&|ball| reuse.plan_of(ball))
            }
            _ => Ok(()),
        }
    }

    /// Launches a batch of about `wanted` walks and at most `most`, and absorbs the one before it.
    pub(super) fn launch(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        wanted: u64,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        let first = batches.launched_walks(samples);
        let most = most.min(batches.next_collection(samples) - first);
        let count = match batches.reuse {
            Some(_) => fit_to_passes(wanted, most, first % samples.points(), samples.points()),
            None => wanted.min(most),
        };
        let batch = self.next_batch(samples, batches, count);
        let order = Order {
            walks: first..first + count,
            weight: self.batch_weight(),
            batch,
        };
        if !self.accumulator()?.launch(&order, budget)? {
            return Ok(0);
        }
        if let Some(pipeline) = &mut batches.pipeline {
            let trains = batch.recorded > 0;
            pipeline.launched.push_back(Launched {
                walks: order.walks,
                weight: order.weight,
                trains,
            });
        }
        self.absorb_all_but(1, samples, batches, budget)?;
        Ok(batches.launched_walks(samples).saturating_sub(first) as usize)
    }

    /// Adds the oldest batches to the device's tallies, and trains on each, until only `left` are
    /// under way.
    fn absorb_all_but(
        &mut self,
        left: usize,
        samples: &mut Samples,
        batches: &mut Batches,
        budget: &Budget,
    ) -> Result<()> {
        let Some(pipeline) = &mut batches.pipeline else {
            return Ok(());
        };
        let points = samples.points();
        while pipeline.launched.len() > left
            && let Some(Launched {
                walks,
                weight,
                trains,
            }) = pipeline.launched.pop_front()
        {
            let count = walks.end - walks.start;
            let weights = pipeline.weights + weight * count as f64;
            let Some(outcomes) = self
                .accumulator()?
                .absorb(weights / count.max(points) as f64, budget)?
            else {
                pipeline.launched.clear();
                break;
            };
            let ends_pass = walks.end.is_multiple_of(points);
            pipeline.weights = if ends_pass { 0.0 } else { weights };
            pipeline.absorbed += count;
            pipeline.outcomes.add(&outcomes);
            self.field.training.count_batch(count, outcomes.steps);
            if trains {
                // Samples come back to the host only until they have given the field its
                // normalisation.
                let walked = match self.field.training.normalisation {
                    Some(_) => Vec::new(),
                    None => self
                        .accumulator()?
                        .samples(MOST_RECORDED.min(count as usize))?,
                };
                self.train(&walked, &mut samples.counts, budget)?;
            }
        }
        Ok(())
    }

    pub(super) fn take_tallies(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        budget: &Budget,
    ) -> Result<()> {
        self.absorb_all_but(0, samples, batches, budget)?;
        let is_preview =
            batches.reuse.is_some() && batches.launched_walks(samples) < samples.points();
        let Some(pipeline) = batches
            .pipeline
            .as_mut()
            .filter(|pipeline| pipeline.absorbed > 0)
        else {
            return Ok(());
        };
        if is_preview {
            self.accumulator()?.preview(budget)?;
        }
        let tallies = self.accumulator()?.collect()?;

        // The walks of a preview come again, with the next preview or with their whole pass.
        if pipeline.shows_preview {
            samples.clear();
        }
        pipeline.shows_preview = is_preview;
        match &mut batches.reuse {
            Some(reuse) => reuse.merge(&tallies, is_preview, samples),
            None => {
                for point in 0..samples.pixels.count() {
                    samples.merge(point, &tallies, point);
                }
            }
        }
        samples.counts.add(
            std::mem::take(&mut pipeline.absorbed),
            &std::mem::take(&mut pipeline.outcomes),
        );
        samples.counts.non_finite_gradients += tallies.training.non_finite;
        self.field.training.loss = tallies.training.loss;
        Ok(())
    }
}

/// Returns about `wanted` walks and at most `most`, from some turn of a pass: whole passes, or an
/// even part of what is left of this one.
fn fit_to_passes(wanted: u64, most: u64, turn: u64, points: u64) -> u64 {
    let wanted = wanted.min(most);
    if turn == 0 && wanted >= points {
        let passes = (wanted + points / 2).min(most) / points;
        return passes.min(MOST_PASSES) * points;
    }
    let left = points - turn;
    let parts = ((left + wanted / 2) / wanted).max(left.div_ceil(most));
    left.div_ceil(parts)
}

#[cfg(test)]
#[test]
fn a_batch_lies_within_a_pass_or_makes_whole_ones() {
    for (points, wanted, most) in [
        (1, 5000, 9000),
        (100, 260, 290),
        (2100, 2048, 1 << 18),
        (9000, 2048, 2048),
        (7, 1, 1),
    ] {
        let mut walks = 0;
        while walks < 5 * points {
            let turn = walks % points;
            let count = fit_to_passes(wanted, most, walks % points, points);
            assert!(
                count <= most && 2 * count >= wanted.min(MOST_PASSES * points),
                "{count} of {points}"
            );
            assert!(turn + count <= points || (turn == 0 && count.is_multiple_of(points)));
            walks += count;
        }
    }
}
