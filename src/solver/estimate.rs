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
    /// For each point and channel, the sum of its samples and of their squares.
    sums: Vec<[f64; 2]>,
    /// For each point, its finite samples.
    samples: Vec<u32>,
}

impl Estimate {
    pub fn new(pixels: Arc<Pixels>, channels: usize) -> Self {
        let points = pixels.count();
        Self {
            pixels,
            channels,
            counts: Counts::default(),
            sums: vec![[0.0; 2]; points * channels],
            samples: vec![0; points],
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

    pub fn add(&mut self, samples: &[Sample]) {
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
            self.samples[point] += 1;
            for (channel, sums) in self.sums[point * self.channels..][..self.channels].iter_mut().enumerate() {
                let value = f64::from(sample.value[channel]);
                *sums = [sums[0] + value, sums[1] + value * value];
            }
        }
        self.counts.walks += samples.len() as u64;
    }

    pub fn mean(&self) -> Raster {
        self.picture(|[sum, _], count| sum / count.max(1.0))
    }

    /// Infinite at a point with fewer than two samples.
    pub fn standard_error(&self) -> Raster {
        self.picture(|[sum, squares], count| match count {
            ..2.0 => f64::INFINITY,
            _ => ((squares - sum * sum / count).max(0.0) / (count * (count - 1.0))).sqrt(),
        })
    }

    fn picture(&self, statistic: impl Fn([f64; 2], f64) -> f64) -> Raster {
        let value = |point: usize, channel: usize| {
            statistic(self.sums[point * self.channels + channel], f64::from(self.samples[point])) as f32
        };
        let mut raster = self.pixels.raster(self.channels, value);
        if self.wpp() < 1.0 {
            self.pixels.fill_in(&mut raster, self.counts.walks as usize);
        }
        raster
    }
}
