//! The running estimate on a slice, and the counts that go with it.

use std::sync::Arc;

use super::hybrid::Blend;
use crate::method::accumulator::{Outcomes, Tallies};
use crate::method::constants::{CUT_SHORT, ESCAPED, NON_FINITE};
use crate::method::pixels::Pixels;
use crate::method::sample::Sample;
use crate::method::tally::Tally;
use crate::raster::Raster;

/// A range is taken to be at least this share of the values' size, below which it is rounding.
const LEAST_RANGE: f64 = 1e-4;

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
    /// A sample is a walk, or a pass where walks are reused or there is a gradient.
    pub values: Tally,
    /// In the scene's units, with each channel's components together.
    pub gradients: Option<Tally>,
    /// With the hybrid method: the grid's values, which the samples only correct.
    pub blend: Option<Blend>,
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
            blend: None,
            lengths: vec![[0.0; 2]; points],
            pixels,
        }
    }

    /// The grid's solution alone.
    pub fn of_grid(grid: &crate::grid::Solution, pixels: Arc<Pixels>, gradient: bool) -> Self {
        Self { blend: Some(Blend::new(grid, &pixels, None)), ..Self::new(pixels, grid.problem.channels, gradient) }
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
        self.counts.count(sample);
        let [walks, steps] = self.lengths[point];
        self.lengths[point] = [walks + 1.0, steps + sample.steps() as f32];
    }

    /// Adds to a point what a device has tallied at an index of its own.
    pub fn merge(&mut self, point: usize, tallies: &Tallies, index: usize) {
        self.values.merge(point, tallies.values(index));
        if let Some(gradients) = &mut self.gradients {
            gradients.merge(point, tallies.gradients(index));
        }
        let ([walks, steps], own) = (self.lengths[point], tallies.own_walks(index));
        self.lengths[point] = [walks + own.count, steps + own.steps];
    }

    pub fn clear_samples(&mut self) {
        self.values.clear();
        self.gradients.iter_mut().for_each(Tally::clear);
    }

    /// All that is kept for each point.
    pub fn clear(&mut self) {
        self.clear_samples();
        self.lengths.fill([0.0; 2]);
    }

    pub fn mean(&self) -> Raster {
        self.blended(0).unwrap_or_else(|| self.picture(&self.values, Tally::mean))
    }

    /// With the hybrid method, it includes the bias.
    pub fn standard_error(&self) -> Raster {
        self.blended(1).unwrap_or_else(|| self.picture(&self.values, Tally::standard_error))
    }

    fn blended(&self, which: usize) -> Option<Raster> {
        let blend = self.blend.as_ref()?;
        Some(self.pixels.raster(self.channels, |point, channel| blend.value(&self.values, point, channel)[which]))
    }

    /// With its standard error, if the settings asked for it.
    pub fn gradient(&self) -> Option<[Raster; 2]> {
        let tally = self.gradients.as_ref()?;
        Some(match &self.blend {
            Some(blend) => blend.gradient(&self.pixels, &self.values),
            None => [self.picture(tally, Tally::mean), self.picture(tally, Tally::standard_error)],
        })
    }

    /// Whether there is anything to show.
    pub fn has_picture(&self) -> bool {
        self.blend.is_some() || self.counts.walks > 0
    }

    /// Whether every point has an error bar.
    pub fn has_errors(&self) -> bool {
        self.blend.is_some() || self.wpp() >= 2.0
    }

    /// The estimated rms error over the range, once there is one.
    pub fn error(&self) -> Option<f64> {
        self.has_errors().then(|| relative_error(&self.mean(), &self.standard_error())).flatten()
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

/// The rms of the standard errors, over the range. Noise widens a range, so it counts only as far as the values clear theirs.
pub fn relative_error(mean: &Raster, standard_error: &Raster) -> Option<f64> {
    let pairs = mean.values.iter().zip(&standard_error.values).map(|(&u, &error)| [u, error].map(f64::from));
    let (mut count, mut squares, mut low, mut high, mut size) = (0.0, 0.0, f64::MAX, f64::MIN, f64::MIN_POSITIVE);
    for [u, error] in pairs.filter(|[u, error]| (u + error).is_finite()) {
        (count, squares) = (count + 1.0, squares + error * error);
        (low, high, size) = (low.min(u + error), high.max(u - error), size.max(u.abs()));
    }
    let rms = (squares / count).sqrt();
    // Where no range stands clear of the noise, the error is as large as the range.
    Some(rms / (high - low).max(LEAST_RANGE * size).max(rms)).filter(|error| error.is_finite())
}
