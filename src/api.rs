//! The library's public face: open a scene, solve it, and read or save the result.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::method::pixels::LARGEST_SIDE;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::raster::Raster;
use crate::search::Search;
use crate::solver::metrics::ErrorMetric;
use crate::solver::{Goal, Solver};

/// A Poisson problem and its slice, ready to solve.
pub struct Scene {
    problem: Arc<Problem>,
    /// Built by the first solve.
    search: OnceLock<Arc<Search>>,
}

/// How to solve a scene. Start from `Options::default()`, and set the fields that matter.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The slice's width and height in pixels; 256 × 256 by default.
    pub resolution: [usize; 2],
    /// 256 by default. The solve stops at whichever limit comes first, so use `u32::MAX` to stop only by the others.
    pub walks_per_point: u32,
    /// Stops after about this many seconds; no limit by default.
    pub seconds: Option<f64>,
    /// Stops once [`Solution::error`] is below this; no limit by default.
    pub tolerance: Option<f64>,
    /// Chosen from a short pilot by default.
    pub method: Method,
    /// Automatic by default.
    pub backend: Backend,
    /// Different seeds give independent runs.
    pub seed: u64,
    /// Whether to estimate the gradient too; off by default.
    pub gradient: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            resolution: [256; 2],
            walks_per_point: 256,
            seconds: None,
            tolerance: None,
            method: Method::Auto,
            backend: Backend::Auto,
            seed: 0,
            gradient: false,
        }
    }
}

/// An estimate on a slice, with its standard error.
pub struct Solution {
    pixels: Arc<Pixels>,
    mean: Raster,
    standard_error: Raster,
    gradient: Option<Raster>,
    relmse: Option<f64>,
    error: Option<f64>,
    method: Method,
    warnings: Vec<String>,
}

impl Scene {
    /// Opens a scene file, a bare mesh or drawing, or a built-in scene by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Problem::open(path.as_ref()).map(|problem| Self { problem: problem.into(), search: OnceLock::new() })
    }

    /// Solves the scene on its slice, on every core or on the GPU, and returns when it is done.
    pub fn solve(&self, options: &Options) -> Result<Solution> {
        let (problem, Options { resolution, walks_per_point, seconds, tolerance, method, backend, seed, gradient }) =
            (&self.problem, options.clone());
        if walks_per_point == 0 || !Pixels::allows(resolution) {
            return Err(Error::new(format!(
                "a solve needs at least one walk per point, and from 1 to {LARGEST_SIDE} pixels a side"
            )));
        }
        if [seconds, tolerance].into_iter().flatten().any(|limit| !(limit.is_finite() && limit > 0.0)) {
            return Err(Error::new("`seconds` and `tolerance` must be positive numbers"));
        }
        let pixels = Arc::new(Pixels::of_scene(problem, resolution)?);
        let settings = Settings { method, seed, gradient, ..Settings::DEFAULT };
        let search = self.search.get_or_init(|| Search::new(problem));
        let mut solver = Solver::open(search, backend, None, settings, pixels.clone())?;
        solver.run_to(Goal { wpp: walks_per_point, seconds, tolerance }, &|| false, |_| {})?;
        let shortfall = solver.shortfall()?;
        let (mean, standard_error) = (solver.estimate().mean(), solver.estimate().standard_error());
        let relmse = ErrorMetric::new(problem, &pixels).relmse(&mean, &standard_error);
        Ok(Solution {
            pixels,
            mean,
            standard_error,
            gradient: solver.estimate().gradient().map(|[gradient, _]| gradient),
            relmse,
            error: solver.estimate().error(),
            method: solver.settings().method,
            warnings: [problem.warnings.clone(), solver.warnings(), Vec::from_iter(shortfall)].concat(),
        })
    }
}

impl Solution {
    /// The height, the width and the number of channels: the shape of [`values`](Self::values).
    pub fn shape(&self) -> [usize; 3] {
        [self.mean.height, self.mean.width, self.mean.channels]
    }

    /// In rows from the top, with a pixel's channels together. NaN outside the domain.
    pub fn values(&self) -> &[f32] {
        &self.mean.values
    }

    /// Laid out as the values are. With [`Method::Hybrid`] they include the bias.
    pub fn standard_errors(&self) -> &[f32] {
        &self.standard_error.values
    }

    /// If the options asked for them: laid out as the values are, with one component for each dimension in a value's place.
    pub fn gradients(&self) -> Option<&[f32]> {
        self.gradient.as_ref().map(|gradient| &gradient.values[..])
    }

    /// The relative mean squared error: against the scene's reference, or else from the variance.
    pub fn relmse(&self) -> Option<f64> {
        self.relmse
    }

    /// The estimated rms error, over the range of the values. `None` if too few walks finished to tell.
    pub fn error(&self) -> Option<f64> {
        self.error
    }

    /// The method that ran, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.method
    }

    /// What was wrong with the mesh or the run, without stopping it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the values as .npy, .png, .exr, .pfm, .csv or .vtk.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Destination::new(path.as_ref(), &Format::RASTERS)?.write(&self.mean, &self.pixels)
    }
}
