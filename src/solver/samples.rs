//! What walks have found at some points, and the counts that go with it.

use std::sync::Arc;

use crate::method::accumulator::{Outcomes, Tallies};
use crate::method::constants::{CUT_SHORT, ESCAPED, NON_FINITE};
use crate::method::pixels::Pixels;
use crate::method::sample::Sample;
use crate::method::tally::Tally;
use crate::raster::Raster;

/// Walks that escape or are cut short get a warning once they are more than one in this many.
const RARE: u64 = 10_000;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub walks: u64,
    pub steps: u64,
    pub escaped: u64,
    pub truncated: u64,
    /// These were left out of their pixels.
    pub non_finite_samples: u64,
    /// These were left out of training.
    pub non_finite_gradients: u64,
    /// This time went to walking, inference, training and the grid.
    pub seconds: f64,
}

impl Counts {
    pub fn add(&mut self, walks: u64, outcomes: &Outcomes) {
        self.walks += walks;
        self.steps += outcomes.steps;
        self.escaped += outcomes.escaped;
        self.truncated += outcomes.cut_short;
        self.non_finite_samples += outcomes.non_finite;
    }

    #[inline(always)]
    pub fn count(&mut self, sample: &Sample) {
        self.walks += 1;
        self.steps += u64::from(sample.steps());
        match sample.fate() {
            ESCAPED => self.escaped += 1,
            CUT_SHORT => self.truncated += 1,
            NON_FINITE => self.non_finite_samples += 1,
            _ => {}
        }
    }

    /// Says what went wrong often enough to matter.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = Vec::new();
        let mut warn = |count: u64, what: &str| {
            warnings.push(format!("{count} of {} walks {what}", self.walks))
        };
        if self.escaped > self.walks / RARE {
            warn(
                self.escaped,
                "left the domain, and took the nearest boundary value: is the mesh closed?",
            );
        }
        if self.truncated > self.walks / RARE {
            let what = "were cut short: can every part of the domain reach a Dirichlet boundary, \
                        or lose enough to a Robin wall or to screening?";
            warn(self.truncated, what);
        }
        if self.non_finite_samples > 0 {
            warn(
                self.non_finite_samples,
                "gave no finite value, and were left out: is every expression finite?",
            );
        }
        warnings
    }
}

/// The walks that were a point's own, and their steps.
#[derive(Debug, Clone, Copy, Default)]
struct Lengths {
    walks: f32,
    steps: f32,
}

#[derive(Debug)]
pub struct Samples {
    pub pixels: Arc<Pixels>,
    pub counts: Counts,
    /// A sample is a walk, or a pass where walks are reused or there is a gradient.
    pub values: Tally,
    /// These are in the scene's units, with each channel's components together.
    pub gradients: Option<Tally>,
    lengths: Vec<Lengths>,
}

impl Samples {
    pub fn new(pixels: Arc<Pixels>, channels: usize, gradient: bool) -> Self {
        let points = pixels.count();
        Self {
            counts: Counts::default(),
            values: Tally::new(points, channels),
            gradients: gradient.then(|| Tally::new(points, channels * pixels.dimension)),
            lengths: vec![Lengths::default(); points],
            pixels,
        }
    }

    pub fn points(&self) -> u64 {
        self.pixels.count() as u64
    }

    /// Returns the walks per point, with a fraction for an unfinished pass.
    pub fn wpp(&self) -> f64 {
        self.counts.walks as f64 / self.points().max(1) as f64
    }

    /// Gives the points of the next walks: each in turn, round and round.
    pub fn upcoming(&self) -> impl Iterator<Item = usize> + use<> {
        let points = self.pixels.count();
        let next = (self.counts.walks % points.max(1) as u64) as usize;
        (next..points).chain((0..points).cycle())
    }

    /// Returns where the next walks start.
    pub fn upcoming_starts(&self, count: usize) -> Vec<glam::Vec4> {
        self.upcoming()
            .take(count)
            .map(|point| self.pixels.starts[point])
            .collect()
    }

    /// Adds one walk for each of the upcoming points.
    pub fn add(&mut self, walked: &[Sample], weight: f64) {
        for (sample, point) in walked.iter().zip(self.upcoming()) {
            self.count(sample, point);
            if sample.fate() != NON_FINITE {
                self.values.observe(point, &sample.value.to_array(), weight);
            }
        }
    }

    /// Counts a walk, and leaves its value out.
    #[inline(always)]
    pub fn count(&mut self, sample: &Sample, point: usize) {
        self.counts.count(sample);
        self.lengths[point].walks += 1.0;
        self.lengths[point].steps += sample.steps() as f32;
    }

    /// Adds to a point what a device has tallied at an index of its own.
    pub fn merge(&mut self, point: usize, tallies: &Tallies, index: usize) {
        self.values.merge(point, tallies.values(index));
        if let Some(gradients) = &mut self.gradients {
            gradients.merge(point, tallies.gradients(index));
        }
        let own = tallies.own_walks(index);
        self.lengths[point].walks += own.count;
        self.lengths[point].steps += own.steps;
    }

    pub fn clear_tallies(&mut self) {
        self.values.clear();
        if let Some(gradients) = &mut self.gradients {
            gradients.clear();
        }
    }

    /// Clears all that is kept for each point.
    pub fn clear(&mut self) {
        self.clear_tallies();
        self.lengths.fill(Lengths::default());
    }

    /// Whether a point lies outside the ε-shell, as far as its walks have shown.
    pub fn has_stepped(&self, point: usize) -> bool {
        self.lengths[point].steps > 0.0
    }

    pub fn steps_a_walk(&self) -> Raster {
        let mut raster = self.pixels.raster(1, |point, _| {
            self.lengths[point].steps / self.lengths[point].walks
        });
        self.pixels
            .fill_in(&mut raster, |point| self.lengths[point].walks > 0.0);
        raster
    }

    /// Makes a picture of one of its tallies.
    pub fn picture(
        &self,
        tally: &Tally,
        statistic: impl Fn(&Tally, usize, usize) -> f32,
    ) -> Raster {
        let mut raster = self.pixels.raster(tally.numbers, |point, number| {
            statistic(tally, point, number)
        });
        self.fill_in(tally, &mut raster);
        raster
    }

    /// During the first pass, points with no sample borrow from their neighbours.
    pub fn fill_in(&self, tally: &Tally, raster: &mut Raster) {
        if self.wpp() <= 1.0 {
            self.pixels.fill_in(raster, |point| tally.count(point) > 0);
        }
    }
}
