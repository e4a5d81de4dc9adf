//! The running estimate on a slice, and the counts that go with it.

use std::sync::Arc;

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
    /// For each point and channel, with `a` a sample's weight: the sums of a·u, a²·u and a²·u².
    sums: Vec<[f64; 3]>,
}

/// Sums over a point's finite samples.
#[derive(Debug, Clone, Copy, Default)]
struct Point {
    count: u32,
    steps: f32,
    weights: f64,
    squared_weights: f64,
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
            self.counts.steps += u64::from(sample.steps());
            match sample.fate() {
                ESCAPED => self.counts.escaped += 1,
                CUT_SHORT => self.counts.truncated += 1,
                NON_FINITE => {
                    self.counts.non_finite_samples += 1;
                    continue;
                }
                _ => {}
            }
            let Point { count, steps, weights, squared_weights } = self.points[point];
            let steps = steps + sample.steps() as f32;
            self.points[point] = Point {
                count: count + 1,
                steps,
                weights: weights + weight,
                squared_weights: squared_weights + weight * weight,
            };
            for (channel, sums) in self.sums[point * self.channels..][..self.channels].iter_mut().enumerate() {
                let value = weight * f64::from(sample.value[channel]);
                *sums = [sums[0] + value, sums[1] + weight * value, sums[2] + value * value];
            }
        }
        self.counts.walks += samples.len() as u64;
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
        self.filled(self.pixels.raster(1, |point, _| self.points[point].steps / self.points[point].count.max(1) as f32))
    }

    fn picture(&self, statistic: impl Fn([f64; 3], Point) -> f64) -> Raster {
        self.filled(self.pixels.raster(self.channels, |point, channel| {
            statistic(self.sums[point * self.channels + channel], self.points[point]) as f32
        }))
    }

    fn filled(&self, mut raster: Raster) -> Raster {
        if self.wpp() < 1.0 {
            self.pixels.fill_in(&mut raster, self.counts.walks as usize);
        }
        raster
    }
}
