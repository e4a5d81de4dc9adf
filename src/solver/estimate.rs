//! The running estimate on a slice, and the counts that go with it.

use std::sync::Arc;

use super::constants::{CUT_SHORT, ESCAPED, NON_FINITE};
use super::engine::Sample;
use super::pixels::Pixels;
use super::tally::Tally;
use crate::raster::Raster;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Counts {
    pub walks: u64,
    pub steps: u64,
    pub escaped: u64,
    pub truncated: u64,
    /// Left out of their pixels.
    pub non_finite_samples: u64,
    /// Left out of training.
    pub non_finite_gradients: u64,
    /// Walking, inference and training.
    pub seconds: f64,
}

impl Counts {
    /// What went wrong often enough to matter.
    pub fn warnings(&self) -> Vec<String> {
        let rare = self.walks / 10_000;
        let lost = [
            (self.escaped, rare, "left the domain, and took the nearest boundary value: is the mesh closed?"),
            (
                self.truncated,
                rare,
                "were cut short: can every part of the domain reach a Dirichlet boundary, or lose enough to a Robin wall or to screening?",
            ),
            (self.non_finite_samples, 0, "gave no finite value, and were left out: is every expression finite?"),
        ];
        let notable = lost.into_iter().filter(|(count, limit, _)| count > limit);
        notable.map(|(count, _, cause)| format!("{count} of {} walks {cause}", self.walks)).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Estimate {
    pub pixels: Arc<Pixels>,
    pub channels: usize,
    pub counts: Counts,
    /// A sample is a walk, or a pass where walks are shared or there is a gradient.
    pub values: Tally,
    /// In the scene's units, with each channel's components together.
    pub gradients: Option<Tally>,
    /// For each point, the walks that were its own and their steps.
    lengths: Vec<[f32; 2]>,
}

impl Estimate {
    pub fn new(pixels: Arc<Pixels>, channels: usize, gradient: bool) -> Self {
        let points = pixels.count();
        Self {
            channels,
            counts: Counts::default(),
            values: Tally::new(points, channels),
            gradients: gradient.then(|| Tally::new(points, channels * pixels.dimension)),
            lengths: vec![[0.0; 2]; points],
            pixels,
        }
    }

    /// Walks per point, with a fraction for an unfinished pass.
    pub fn wpp(&self) -> f64 {
        self.counts.walks as f64 / self.pixels.count().max(1) as f64
    }

    /// The points of the next walks: each in turn, round and round.
    pub fn upcoming(&self) -> impl Iterator<Item = usize> + use<> {
        let points = self.pixels.count();
        let next = (self.counts.walks % points.max(1) as u64) as usize;
        (next..points).chain((0..points).cycle())
    }

    /// One walk for each of the upcoming points.
    pub fn add(&mut self, samples: &[Sample], weight: f64) {
        for (sample, point) in samples.iter().zip(self.upcoming()) {
            self.count(sample, point);
            if sample.fate() != NON_FINITE {
                self.values.observe(point, &sample.value.to_array(), weight);
            }
        }
    }

    /// Counts a walk, and leaves its value out.
    #[inline(always)]
    pub fn count(&mut self, sample: &Sample, point: usize) {
        self.counts.walks += 1;
        self.counts.steps += u64::from(sample.steps());
        match sample.fate() {
            ESCAPED => self.counts.escaped += 1,
            CUT_SHORT => self.counts.truncated += 1,
            NON_FINITE => self.counts.non_finite_samples += 1,
            _ => {}
        }
        let [walks, steps] = self.lengths[point];
        self.lengths[point] = [walks + 1.0, steps + sample.steps() as f32];
    }

    pub fn mean(&self) -> Raster {
        self.picture(&self.values, Tally::mean)
    }

    pub fn standard_error(&self) -> Raster {
        self.picture(&self.values, Tally::standard_error)
    }

    /// With its standard error, if the settings asked for it.
    pub fn gradient(&self) -> Option<[Raster; 2]> {
        self.gradients
            .as_ref()
            .map(|tally| [self.picture(tally, Tally::mean), self.picture(tally, Tally::standard_error)])
    }

    pub fn steps_a_walk(&self) -> Raster {
        let mut raster = self.pixels.raster(1, |point, _| self.lengths[point][1] / self.lengths[point][0]);
        self.pixels.fill_in(&mut raster, |point| self.lengths[point][0] > 0.0);
        raster
    }

    fn picture(&self, tally: &Tally, statistic: impl Fn(&Tally, usize, usize) -> f32) -> Raster {
        let mut raster = self.pixels.raster(tally.numbers, |point, number| statistic(tally, point, number));
        if self.wpp() <= 1.0 {
            self.pixels.fill_in(&mut raster, |point| tally.count(point) > 0);
        }
        raster
    }
}
