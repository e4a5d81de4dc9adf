//! The first picture of an edited scene: a few uniform walks on coarse pixels, each reused by its
//! neighbours. It is only ever a preview.

use std::sync::Arc;
use std::time::Duration;

use glam::{IVec2, Vec2, Vec3};
use rayon::prelude::*;

use super::clock::Clock;
use super::request::Job;
use crate::method::engine::Budget;
use crate::method::{Backend, Pixels, Settings};
use crate::raster::Raster;
use crate::solver::{Estimate, Goal, Solver};

/// A sketch is given up after this many times the time that it should take.
const PATIENCE: u32 = 10;
const FEWEST_WALKS: f64 = 1024.0;
const MOST_WALKS: f64 = 262_144.0;
/// It has this many walks for each pixel of its square, of which the domain may fill only a part.
const WALKS_A_PIXEL: f64 = 2.0;
const LARGEST_SIDE: usize = 168;
const EPSILON: f64 = 2e-3;
/// A difference from the last picture counts half once it is this many times the sketch's noise.
const CLEAR_CHANGE: f32 = 2.5;
/// However small it is, it counts this much.
const LEAST_GAIN: f32 = 0.15;
/// A pixel that was not in the domain takes its value from at most this many pixels away.
const FARTHEST: i32 = 8;

pub struct Sketcher {
    walks_a_second: f64,
    /// Each sketch has a seed of its own, so that their noise averages out.
    seed: u64,
}

impl Default for Sketcher {
    fn default() -> Self {
        Self {
            walks_a_second: 3e5,
            seed: 0,
        }
    }
}

impl Sketcher {
    /// Takes about `time`. Returns `None` where walks are too long for that.
    pub fn draw(&mut self, job: &Job, clock: &Clock, time: Duration) -> Option<Estimate> {
        let started = clock.now();
        let walks = (self.walks_a_second * time.as_secs_f64()).clamp(FEWEST_WALKS, MOST_WALKS);
        let side = ((walks / WALKS_A_PIXEL).sqrt() as usize).min(LARGEST_SIDE);
        let pixels = Arc::new(Pixels::new(
            &job.problem,
            job.slice,
            job.slice.resolution(side),
        ));
        let wpp = (walks as usize).checked_div(pixels.count())? as u32;
        self.seed += 1;
        let settings = Settings {
            seed: self.seed,
            ..Settings::DEFAULT
        }
        .with(|switches| {
            switches.guiding = false;
            switches.control_variate = false;
            switches.adaptive = false;
            switches.epsilon = EPSILON;
        });
        let mut solver = Solver::open(&job.search.0, Backend::Cpu, None, settings).ok()?;
        let mut estimate = solver.estimate(pixels);
        let budget = Budget {
            cancelled: &clock.alarm(PATIENCE * time),
            ..Budget::RELAXED
        };
        while estimate.walks_until(wpp) > 0 && !(budget.cancelled)() {
            let wanted = estimate.walks_until(wpp);
            solver
                .advance(&mut estimate, Goal::ENDLESS, wanted, &budget)
                .ok()?;
        }
        clock.count(estimate.steps());

        // The geometric mean keeps one slow frame from coarsening the next too much.
        let rate = estimate.counts().walks.max(1) as f64 / (clock.now() - started).as_secs_f64();
        self.walks_a_second = (self.walks_a_second * rate).sqrt();
        estimate.has_errors().then_some(estimate)
    }
}

/// Takes from a sketch what has clearly changed since the last picture, and a little of the rest. So
/// what an edit has left alone keeps its quality.
///
/// u = last + gain · d, where d = sketch − last and gain = d² / (d² + (2.5 · noise)²)
pub fn merge(sketch: &Estimate, last: Option<&Raster>, pixels: &Pixels) -> Raster {
    let mut merged = resample(&sketch.mean(), pixels);
    let Some(last) = last else { return merged };
    let errors = sketch
        .standard_error()
        .values
        .into_iter()
        .filter(|error| error.is_finite());
    let variance = errors.clone().map(|error| error * error).sum::<f32>() / errors.count() as f32;
    let threshold = CLEAR_CHANGE.powi(2) * variance + f32::MIN_POSITIVE;
    for (value, last) in merged.values.iter_mut().zip(&last.values) {
        let change = *value - last;
        let gain = change.powi(2) / (change.powi(2) + threshold);
        *value = last + gain.max(LEAST_GAIN) * change;
    }
    merged
}

/// Interpolates a picture of the same slice at other pixels, which may cover another domain.
pub fn resample(picture: &Raster, pixels: &Pixels) -> Raster {
    let size = IVec2::new(picture.width as i32, picture.height as i32);
    let known = |at: IVec2| {
        let at = at.clamp(IVec2::ZERO, size - 1);
        let pixel = picture.pixel((at.y * size.x + at.x) as usize);
        let value = Vec3::from_array(std::array::from_fn(|channel| pixel[channel % pixel.len()]));
        value.is_finite().then_some(value)
    };
    let [width, height] = pixels.size;
    let stretch = size.as_vec2() / Vec2::new(width as f32, height as f32);
    let value_at = |&index: &u32| {
        let own = Vec2::new(
            (index as usize % width) as f32,
            (index as usize / width) as f32,
        );
        let place = (own + 0.5) * stretch - 0.5;
        // A tent over the known pixels is widened until it holds one.
        for reach in (0..=FARTHEST.ilog2()).map(|doublings| 1 << doublings) {
            let mut sum = Vec3::ZERO;
            let mut weights = 0.0;
            for down in 1 - reach..=reach {
                for across in 1 - reach..=reach {
                    let at = place.floor().as_ivec2() + IVec2::new(across, down);
                    if let Some(value) = known(at) {
                        let weight =
                            (reach as f32 - (at.as_vec2() - place).abs()).element_product();
                        sum += weight * value;
                        weights += weight;
                    }
                }
            }
            if weights > 0.0 {
                return sum / weights;
            }
        }
        Vec3::NAN
    };
    let values: Vec<Vec3> = pixels.indices.par_iter().map(value_at).collect();
    let found = || values.iter().filter(|value| value.is_finite());
    let mean = found().sum::<Vec3>() / found().count().max(1) as f32;
    let filled = |point: usize| {
        if values[point].is_finite() {
            values[point]
        } else {
            mean
        }
    };
    pixels.raster(picture.channels, |point, channel| filled(point)[channel])
}
