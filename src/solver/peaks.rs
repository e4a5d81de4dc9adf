//! The error that a narrow peak of an expression leaves in an estimate by walks.
//!
//! A peak adds c to u at a point, through rare walks that each bring a spike s. After n walks that
//! leaves a standard error of `√(cs / n)`, which their scatter cannot show until some have met it.
//! Before then the estimate lacks all of c. So the error is at least
//!
//! `c / √(1 + nc / s)`.

use std::f64::consts::{PI, TAU};

use glam::{DVec3, Vec4};

use crate::method::Pixels;
use crate::problem::{Given, Peak, Problem};

/// A star that holds a peak is taken to have this radius.
const STAR_RADIUS: f64 = 0.3;
/// A round of totals has no fewer samples than this in a unit of volume or of area.
const SAMPLES_A_ROUND: f64 = 64.0;

#[derive(Debug, Default)]
pub struct Peaks {
    /// Each point has its c. There are none if there is no peak.
    shares: Vec<f32>,
    spike: f32,
}

impl Peaks {
    pub fn new(problem: &Problem, pixels: &Pixels) -> Self {
        // On a slice, other pixels meet a mild peak, and their scatter counts in `error`.
        let peaks = match pixels.slice() {
            Some(_) => &problem.spots.peaks,
            None => &problem.spots.humps,
        };
        if peaks.is_empty() {
            return Self::default();
        }
        let share_at = |start: &Vec4| {
            let point = start.truncate().as_dvec3();
            let shares = peaks.iter().map(|peak| share_of(peak, problem, point));
            shares.sum::<f64>() as f32
        };
        let spikes = peaks.iter().map(|peak| spike_of(peak, problem));
        Self {
            shares: pixels.starts.iter().map(share_at).collect(),
            spike: spikes.fold(0.0, f64::max) as f32,
        }
    }

    pub fn least_error(&self, point: usize, walks: f32) -> f32 {
        match self.shares.get(point) {
            Some(&share) => share / (1.0 + walks * share / self.spike).sqrt(),
            None => 0.0,
        }
    }
}

/// Returns the flux of the peaks, each times the chance that some rounds of totals have all missed it.
pub fn missed_flux(problem: &Problem, rounds: f64) -> f64 {
    let flux_of = |peak: &Peak| {
        let flux = match peak.of {
            Given::Source | Given::Flux => peak.mass,
            Given::Value => peak.mass / STAR_RADIUS,
        };
        let size = peak.mass / peak.height;
        flux * (-rounds * SAMPLES_A_ROUND * size).exp()
    };
    problem.spots.humps.iter().map(flux_of).sum()
}

/// Estimates c from the Green's function of open space, or the Poisson kernel of a half space.
fn share_of(peak: &Peak, problem: &Problem, point: DVec3) -> f64 {
    let r = point.distance(peak.place).max(f64::from(f32::EPSILON));
    let (green, poisson) = if problem.dimension == 2 {
        (r.recip().ln_1p() / TAU, 1.0 / (PI * r))
    } else {
        (1.0 / (2.0 * TAU * r), 1.0 / (TAU * r * r))
    };
    let kernel = match peak.of {
        Given::Source => green,
        Given::Flux => 2.0 * green,
        Given::Value => poisson,
    };
    (peak.mass * kernel).min(spike_of(peak, problem))
}

fn spike_of(peak: &Peak, problem: &Problem) -> f64 {
    let factor = match peak.of {
        Given::Source => STAR_RADIUS * STAR_RADIUS / (2 * problem.dimension) as f64,
        Given::Flux => STAR_RADIUS,
        Given::Value => 1.0,
    };
    peak.height * factor
}
