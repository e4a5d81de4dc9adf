//! Reuse between pixels: a walk starts on the largest empty ball round its pixel, and serves the
//! pixels inside it.
//!
//! Walks come in passes of as many as there are pixels. A pass gives each pixel one weighted mean,
//! which is unbiased and independent of other passes' but for its plan, so the scatter between
//! passes is a true error bar however correlated the pixels are. The plan is made here for both
//! engines. An `Accumulator` launches and splats on its own device, with the shaders named as these
//! files are.
//!
//! The gradient comes from the same balls, so it goes through here even when each walk serves only
//! its own pixel.

mod allocation;
mod balls;
mod donor;
mod film;
mod launch;
mod plan;
mod planner;

use std::sync::Arc;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use crate::method::accumulator::{Points, Tallies};
use crate::method::constants::PASSES_TO_TRUST;
use crate::method::reuse::BallPlan;
use crate::method::sample::Sample;
use crate::method::{Pixels, Settings};
use crate::search::Search;
use crate::simd::Row;
use crate::solver::samples::Samples;
use balls::Balls;
use donor::Donor;
use film::Film;
use launch::{Launch, Launcher};
use planner::Planner;

/// The donors of this many walks are made and added together.
const CHUNK: usize = 1 << 14;

pub struct Reuse {
    balls: Balls,
    planner: Planner,
    launcher: Launcher,
    film: Film,
    /// This is the sum of the weights of the walks on the film.
    weights: f64,
    /// The estimate shows this many walks of the first pass.
    shown: u64,
}

impl Reuse {
    /// `epoch` keeps its random numbers apart from an earlier estimate's. `level` is a guess at the
    /// solution.
    pub fn new(
        search: &Arc<Search>,
        pixels: &Pixels,
        settings: Settings,
        epoch: u64,
        level: Vec3,
    ) -> Self {
        let balls = Balls::new(search, pixels, settings.gradient);
        Self {
            planner: Planner::new(&balls, settings, level),
            launcher: Launcher::new(&balls, &settings, epoch),
            film: Film::new(&search.problem, balls.grid, &balls.all, settings.gradient),
            weights: 0.0,
            shown: 0,
            balls,
        }
    }

    /// Returns the walks after which the next plan is due.
    pub fn next_plan(&self) -> u64 {
        self.planner.next_plan * self.balls.count() as u64
    }

    pub fn points(&self) -> Points<'_> {
        self.launcher.points(&self.balls)
    }

    pub fn plan_of(&self, ball: usize) -> BallPlan {
        self.planner.plan.of(&self.balls, ball)
    }

    /// Adds what a device has tallied. The walks of a preview come again with their whole pass.
    pub fn merge(&mut self, tallies: &Tallies, is_preview: bool, samples: &mut Samples) {
        for (at, ball) in self.balls.all.iter().enumerate() {
            samples.merge(ball.point as usize, tallies, at);
            if !is_preview {
                let own = tallies.own_walks(at);
                self.planner.residuals[at].add(own.count, own.steps, own.squares);
            }
        }
    }

    /// Gives up the open pass, as when the engine changes, since each keeps it in its own way.
    pub fn drop_open_pass(&mut self, samples: &mut Samples) {
        let counts = &mut samples.counts;
        let whole = counts.walks - counts.walks % self.balls.count() as u64;
        counts.steps = (counts.steps as f64 * whole as f64 / counts.walks.max(1) as f64) as u64;
        counts.walks = whole;
        if whole == 0 {
            samples.clear();
        }
        self.film.clear();
        self.weights = 0.0;
        self.shown = 0;
    }

    pub fn stars(&mut self) -> &[Vec4] {
        self.planner.stars(&self.balls)
    }

    /// Plans the passes up to twice as many as there have been. `predictions` are the field's for
    /// `stars`, if any.
    pub fn plan(&mut self, samples: &Samples, predictions: Vec<Row>) {
        self.planner.renew(&self.balls, samples, predictions);
    }

    /// Returns the next walks, and where they start.
    pub fn launch(&mut self, samples: &Samples, count: u64) -> (Vec<Launch>, Vec<Vec4>) {
        let first = samples.counts.walks;
        let launches = self
            .launcher
            .launch(&self.balls, &self.planner.plan, first..first + count);
        let starts = launches
            .iter()
            .map(|launch| launch.start(&self.balls))
            .collect();
        (launches, starts)
    }

    /// Adds the walks that `launch` gave, and each pass that they complete to the estimate.
    pub fn absorb(
        &mut self,
        mut launches: &[Launch],
        mut walked: &[Sample],
        weight: f64,
        samples: &mut Samples,
    ) {
        let length = self.balls.count() as u64;
        let mut donors = Vec::<Donor>::new();
        while !walked.is_empty() {
            let count = walked
                .len()
                .min((length - samples.counts.walks % length) as usize)
                .min(CHUNK);
            let walks = launches[..count]
                .par_iter()
                .zip(&walked[..count])
                .with_min_len(1024);
            let donor = |(launch, sample)| {
                Donor::new(
                    &self.balls,
                    &self.planner.plan,
                    launch,
                    sample,
                    weight as f32,
                )
            };
            walks.map(donor).collect_into_vec(&mut donors);
            for ((launch, sample), donor) in launches.iter().zip(walked).zip(&donors) {
                samples.count(sample, donor.ball.point as usize);
                if donor.weight > 0.0 {
                    let squares = donor.residual * donor.residual;
                    self.planner.residuals[launch.ball as usize].add(
                        1.0,
                        sample.steps() as f32,
                        squares,
                    );
                }
            }
            self.film.add(&donors);
            self.weights += weight * count as f64;
            launches = &launches[count..];
            walked = &walked[count..];
            if samples.counts.walks.is_multiple_of(length) {
                self.end_pass(samples);
            }
        }
        // Until there is a whole pass, the estimate shows the open one, afresh whenever that has
        // grown by a quarter.
        if (self.shown + self.shown / 4..length).contains(&samples.counts.walks) {
            self.shown = samples.counts.walks;
            self.observe(samples, 1.0);
        }
    }

    fn end_pass(&mut self, samples: &mut Samples) {
        let passes = samples.wpp();
        let trust = passes / (passes + f64::from(PASSES_TO_TRUST));
        let weight = trust * std::mem::take(&mut self.weights) / self.balls.count() as f64;
        self.observe(samples, weight);
        self.film.clear();
    }

    fn observe(&self, samples: &mut Samples, weight: f64) {
        // The first pass replaces what the estimate showed of it.
        if samples.wpp() <= 1.0 {
            samples.clear_tallies();
        }
        let indices = &samples.pixels.indices;
        samples
            .values
            .observe_each(weight, |point| self.film.value(indices[point]));
        if let Some(gradients) = &mut samples.gradients {
            let scale = self.balls.problem().scaling.length as f32;
            gradients.observe_each(weight, |point| {
                Some(self.film.gradient(indices[point])?.map(|part| part / scale))
            });
        }
    }
}
