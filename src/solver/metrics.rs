//! The relative mean squared error: the mean of (u − ref)² / (ref² + 0.01 · mean(ref²)).

use glam::DVec3;
use rayon::prelude::*;

use crate::method::pixels::Pixels;
use crate::problem::Problem;
use crate::raster::Raster;
use crate::scene::Reference;

/// The window that steadies the denominator has this many pixels on each side.
const SMOOTHING_REACH: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ErrorSource {
    Exact,
    File,
    Computed,
    Variance,
}

impl ErrorSource {
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::File => "file",
            Self::Computed => "computed",
            Self::Variance => "variance",
        }
    }

    /// Says where a relMSE comes from.
    pub fn words(self) -> &'static str {
        match self {
            Self::Exact => "against the closed form",
            Self::File => "against the reference file",
            Self::Computed => "against the computed reference",
            Self::Variance => "from the variance",
        }
    }
}

/// What an estimate on some pixels is measured against.
#[derive(Debug, Clone)]
pub struct ErrorMetric {
    pub source: ErrorSource,
    pub truth: Option<Raster>,
    /// This is the truth's own standard error, whose square is taken off what is measured against
    /// it.
    noise: Option<Raster>,
}

impl ErrorMetric {
    pub const VARIANCE: Self = Self {
        source: ErrorSource::Variance,
        truth: None,
        noise: None,
    };

    pub fn from_file(truth: Raster, standard_error: Option<&Raster>) -> Self {
        Self {
            source: ErrorSource::File,
            truth: Some(truth),
            noise: standard_error.cloned(),
        }
    }

    /// Measures against an independent estimate.
    pub fn computed(mean: Raster, standard_error: &Raster) -> Self {
        Self {
            source: ErrorSource::Computed,
            ..Self::from_file(mean, Some(standard_error))
        }
    }

    /// Measures only some pixels.
    pub fn only(&self, pixels: &[bool]) -> Self {
        let mut part = self.clone();
        for truth in part.truth.iter_mut() {
            for pixel in (0..pixels.len()).filter(|&pixel| !pixels[pixel]) {
                truth.pixel_mut(pixel).fill(f32::NAN);
            }
        }
        part
    }

    /// A reference file counts only on its own slice, at its own resolution.
    pub fn new(problem: &Problem, pixels: &Pixels) -> Self {
        match &problem.reference {
            Some(Reference::Exact(exact)) => {
                let at = |point: usize| {
                    exact
                        .eval(pixels.world_position(point), DVec3::ZERO)
                        .as_vec3()
                };
                let values: Vec<glam::Vec3> = (0..pixels.count()).into_par_iter().map(at).collect();
                let truth =
                    pixels.raster(problem.channels, |point, channel| values[point][channel]);
                Self {
                    source: ErrorSource::Exact,
                    truth: Some(truth),
                    noise: None,
                }
            }
            Some(Reference::File(raster))
                if raster.size() == pixels.size && pixels.slice() == Some(&problem.slice) =>
            {
                Self::from_file(raster.clone(), None)
            }
            _ => Self::VARIANCE,
        }
    }

    /// Returns `None` until there is something to measure.
    pub fn relmse(&self, mean: &Raster, standard_error: &Raster) -> Option<f64> {
        self.relmse_and_noise(mean, standard_error)
            .map(|[relmse, _]| relmse)
    }

    /// Also returns its standard error, as that of a mean over independent pixels.
    pub fn relmse_and_noise(&self, mean: &Raster, standard_error: &Raster) -> Option<[f64; 2]> {
        let noise = |at: usize| {
            self.noise
                .as_ref()
                .map_or(0.0, |noise| f64::from(noise.values[at]).powi(2))
        };
        // Each row has the squared error, and the value that it is relative to.
        let rows: Vec<[f64; 2]> = match &self.truth {
            Some(truth) => {
                let row = |(at, (&u, &r)): (usize, (&f32, &f32))| {
                    [f64::from(u - r).powi(2) - noise(at), r.into()]
                };
                mean.values
                    .iter()
                    .zip(&truth.values)
                    .enumerate()
                    .map(row)
                    .collect()
            }
            None => (0..mean.values.len())
                .into_par_iter()
                .filter(|&at| standard_error.values[at].is_finite())
                .map(|at| {
                    [
                        f64::from(standard_error.values[at]).powi(2),
                        steadied(mean, standard_error, at),
                    ]
                })
                .collect(),
        };
        let rows = || rows.iter().filter(|row| (row[0] + row[1]).is_finite());
        let count = rows().count() as f64;
        let offset = 0.01 * rows().map(|[_, r]| r * r).sum::<f64>() / count;
        let terms = || rows().map(|[square, r]| square / (r * r + offset).max(f64::MIN_POSITIVE));
        let relmse = terms().sum::<f64>() / count;
        let scatter: f64 = terms().map(|term| (term - relmse).powi(2)).sum();
        (relmse.is_finite() && relmse >= 0.0).then(|| [relmse, scatter.sqrt() / count])
    }
}

/// Returns a warning, if the scene has a reference file of another size.
pub fn unused_reference(problem: &Problem, size: [usize; 2]) -> Option<String> {
    let Some(Reference::File(raster)) = &problem.reference else {
        return None;
    };
    let [width, height] = raster.size();
    (size != raster.size())
        .then(|| format!("the reference is {width}x{height}, and is not used at this resolution"))
}

/// A pixel's own mean is large exactly when its error is, which would make the ratio read low. So
/// its neighbours stand in for it, until it differs from them by more than their noise explains.
fn steadied(mean: &Raster, standard_error: &Raster, at: usize) -> f64 {
    let pixel = at / mean.channels;
    let channel = at % mean.channels;
    let around = |middle: usize, end: usize| {
        middle.saturating_sub(SMOOTHING_REACH)..end.min(middle + SMOOTHING_REACH + 1)
    };
    let mut count = 0.0;
    let mut sum = 0.0;
    let mut variance = f64::from(standard_error.values[at]).powi(2);
    for row in around(pixel / mean.width, mean.height) {
        for column in around(pixel % mean.width, mean.width) {
            let other = (row * mean.width + column) * mean.channels + channel;
            if other != at && standard_error.values[other].is_finite() {
                count += 1.0;
                sum += f64::from(mean.values[other]);
                variance += f64::from(standard_error.values[other]).powi(2);
            }
        }
    }
    let own = f64::from(mean.values[at]);
    let difference = if count > 0.0 { own - sum / count } else { 0.0 };
    let noise = 16.0 * variance / (count + 1.0);
    own - difference * noise / (noise + difference * difference).max(f64::MIN_POSITIVE)
}

/// A share, to two figures.
pub fn percent(share: f64) -> String {
    let digits = (-1.0 - share.max(1e-7).log10().floor()).max(0.0) as usize;
    format!("{:.digits$}%", 100.0 * share)
}
