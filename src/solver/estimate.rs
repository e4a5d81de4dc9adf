//! The running estimate on a slice, and the counts that go with it.

use std::sync::Arc;

use glam::Vec3;
use rayon::prelude::*;

use super::constants::{CUT_SHORT, ESCAPED, NON_FINITE};
use super::engine::Sample;
use super::pixels::Pixels;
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
            (self.truncated, rare, "were cut short: can every part of the domain reach a Dirichlet boundary?"),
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
    points: Vec<Point>,
    /// For each point, the walks that were its own and their steps.
    lengths: Vec<[f32; 2]>,
    /// For each point and channel, with `a` a sample's weight: the sums of a·u, a²·u and a²·u².
    sums: Vec<[f64; 3]>,
}

/// Sums over a point's finite samples: its walks, or with reuse its passes.
#[derive(Debug, Clone, Copy, Default)]
struct Point {
    count: u32,
    weights: f64,
    squared_weights: f64,
}

impl Point {
    #[inline(always)]
    fn observe(&mut self, sums: &mut [[f64; 3]], value: Vec3, weight: f64) {
        self.count += 1;
        self.weights += weight;
        self.squared_weights += weight * weight;
        for (sums, value) in sums.iter_mut().zip(value.to_array()) {
            let value = weight * f64::from(value);
            *sums = [sums[0] + value, sums[1] + weight * value, sums[2] + value * value];
        }
    }
}

impl Estimate {
    pub fn new(pixels: Arc<Pixels>, channels: usize) -> Self {
        let points = pixels.count();
        Self {
            pixels,
            channels,
            counts: Counts::default(),
            sums: vec![[0.0; 3]; points * channels],
            points: vec![Point::default(); points],
            lengths: vec![[0.0; 2]; points],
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

    /// Any weight leaves the mean unbiased, as long as it was chosen before the samples were drawn.
    pub fn add(&mut self, samples: &[Sample], weight: f64) {
        for (sample, point) in samples.iter().zip(self.upcoming()) {
            self.count(sample, point);
            if sample.fate() != NON_FINITE {
                self.points[point].observe(
                    &mut self.sums[point * self.channels..][..self.channels],
                    sample.value,
                    weight,
                );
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

    /// Adds a sample at each point that has one. `value` takes its pixel's index.
    pub fn observe_each(&mut self, weight: f64, value: impl Fn(u32) -> Option<Vec3> + Sync) {
        let points = (&mut self.points, self.sums.par_chunks_mut(self.channels), &self.pixels.indices).into_par_iter();
        points.with_min_len(4096).for_each(|(point, sums, &index)| {
            if let Some(value) = value(index) {
                point.observe(sums, value, weight);
            }
        });
    }

    /// The counts stay.
    pub fn forget_values(&mut self) {
        self.points.fill(Point::default());
        self.sums.fill([0.0; 3]);
    }

    pub fn mean_at(&self, point: usize) -> Option<Vec3> {
        let Point { count, weights, .. } = self.points[point];
        let mean = |channel: usize| (self.sums[point * self.channels + channel % self.channels][0] / weights) as f32;
        (count > 0).then(|| Vec3::from_array(std::array::from_fn(mean)))
    }

    pub fn mean(&self) -> Raster {
        self.picture(|[sum, ..], point| sum / point.weights.max(f64::MIN_POSITIVE))
    }

    /// Infinite at a point with fewer than two samples.
    pub fn standard_error(&self) -> Raster {
        self.picture(|[sum, cross, squares], Point { count, weights, squared_weights, .. }| {
            let mean = sum / weights;
            let scatter = (squares - 2.0 * mean * cross + mean * mean * squared_weights).max(0.0);
            // With equal weights the divisor is n (n − 1).
            if count < 2 { f64::INFINITY } else { (scatter / (weights * weights - squared_weights)).sqrt() }
        })
    }

    pub fn steps_a_walk(&self) -> Raster {
        let mut raster = self.pixels.raster(1, |point, _| self.lengths[point][1] / self.lengths[point][0]);
        self.pixels.fill_in(&mut raster, |point| self.lengths[point][0] > 0.0);
        raster
    }

    fn picture(&self, statistic: impl Fn([f64; 3], Point) -> f64) -> Raster {
        let mut raster = self.pixels.raster(self.channels, |point, channel| {
            statistic(self.sums[point * self.channels + channel], self.points[point]) as f32
        });
        if self.wpp() <= 1.0 {
            self.pixels.fill_in(&mut raster, |point| self.points[point].count > 0);
        }
        raster
    }
}
