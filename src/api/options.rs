//! Where and how to solve, and when to stop.

use glam::DVec3;

use super::mesh::{finite_points, not_finite};
use crate::error::{Error, Result};
use crate::formats::points::MOST_POINTS;
use crate::geometry;
use crate::method::pixels::LARGEST_SIDE;
use crate::method::settings::LEAST_GRID_MEMORY;
use crate::method::{Backend, Method, Pixels, Settings, Switches};
use crate::problem::Problem;
use crate::solver::Goal;

pub const USUAL_SIDE: usize = 256;
const USUAL_WPP: u32 = 256;

/// How to solve a scene. Start from `Options::default()`, and set the fields that matter.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The scene's own slice by default.
    pub places: Places,
    /// The slice's width and height in pixels; 256 × 256 by default.
    pub resolution: [usize; 2],
    /// 256 by default. The solve stops at whichever limit comes first, so use `u32::MAX` to stop
    /// only by the others.
    pub walks_per_point: u32,
    /// Stops after about this many seconds; no limit by default.
    pub seconds: Option<f64>,
    /// Stops once [`Solution::error`](super::Solution::error) is below this; no limit by default.
    pub tolerance: Option<f64>,
    /// Chosen from a short pilot by default. [`Scene::method`](super::Scene::method) gives the
    /// scene's own.
    pub method: Method,
    /// To compare them, also set a `method` that is pure Monte Carlo.
    pub switches: Switches,
    /// Automatic by default.
    pub backend: Backend,
    /// Use the GPU that has this in its name, unless the backend is the CPU.
    pub adapter: Option<String>,
    /// The most memory that the hybrid method's grid may take, in MiB; 2,048 by default.
    pub grid_memory: usize,
    /// Different seeds give independent runs.
    pub seed: u64,
    /// Whether to estimate the gradient too; off by default.
    pub gradient: bool,
    /// Whether to find each boundary's and each body's numbers too; off by default.
    pub totals: bool,
    /// Whether to find the matrix between the conductors too; off by default.
    pub matrix: bool,
    /// Whether to solve on the boundary too; off by default.
    pub surface: bool,
}

/// Where the solution is wanted, in the scene's coordinates. In 2D, every z is 0.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Places {
    /// The pixels of [`Scene::slice`](super::Scene::slice).
    #[default]
    SceneSlice,
    /// The pixels of another slice.
    Slice(Slice),
    /// These points. The solution has one column, with a row for each.
    Points(Vec<[f64; 3]>),
}

/// A parallelogram through the domain.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Slice {
    /// Its middle.
    pub center: [f64; 3],
    /// From the centre to the middle of the right edge.
    pub u: [f64; 3],
    /// From the centre to the middle of the top edge.
    pub v: [f64; 3],
}

impl Default for Options {
    fn default() -> Self {
        Self {
            places: Places::SceneSlice,
            resolution: [USUAL_SIDE; 2],
            walks_per_point: USUAL_WPP,
            seconds: None,
            tolerance: None,
            method: Method::Auto,
            switches: Switches::default(),
            backend: Backend::Auto,
            adapter: None,
            grid_memory: Settings::DEFAULT.grid_memory,
            seed: Settings::DEFAULT.seed,
            gradient: false,
            totals: false,
            matrix: false,
            surface: false,
        }
    }
}

impl Options {
    /// As the command line takes them: the usual walks per point apply only if no limit is given.
    pub(crate) fn with_limits(
        self,
        wpp: Option<u32>,
        seconds: Option<f64>,
        tolerance: Option<f64>,
    ) -> Self {
        Self {
            walks_per_point: Goal::new(wpp, seconds, tolerance, USUAL_WPP).wpp,
            seconds,
            tolerance,
            ..self
        }
    }

    /// Naming an adapter asks for it.
    pub(crate) fn backend_in_use(&self) -> Backend {
        if self.backend == Backend::Auto && self.adapter.is_some() {
            Backend::Gpu
        } else {
            self.backend
        }
    }

    /// Returns the method as the command line and Python take it. Unless one is named, it is the
    /// usual one, or the full one if that has a use for some `given` switches and the usual has not.
    pub(crate) fn method_meant(
        named: Option<Method>,
        given: Option<Switches>,
        usual: Method,
    ) -> Method {
        let needs_full = |switches: Switches| {
            usual != Method::Guided || switches != switches.with_all_techniques()
        };
        named.unwrap_or(if given.is_some_and(needs_full) {
            Method::Full
        } else {
            usual
        })
    }

    pub(crate) fn settings(&self) -> Settings {
        let Self {
            method,
            switches,
            seed,
            gradient,
            totals,
            grid_memory,
            ..
        } = *self;
        Settings {
            method,
            switches,
            seed,
            gradient,
            totals,
            grid_memory,
        }
    }

    pub(super) fn goal(&self) -> Goal {
        Goal {
            seconds: self.seconds,
            tolerance: self.tolerance,
            ..Goal::walks(self.walks_per_point)
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.walks_per_point == 0 || !Pixels::allows(self.resolution) {
            let rule = format!(
                "a solve needs at least one walk per point, and from 1 to {LARGEST_SIDE} pixels a side"
            );
            return Err(Error::new(rule));
        }
        for (name, limit) in [("seconds", self.seconds), ("tolerance", self.tolerance)] {
            if limit.is_some_and(|limit| !(limit.is_finite() && limit > 0.0)) {
                return Err(Error::new(format!("`{name}` must be a positive number")));
            }
        }
        self.switches.check().map_err(Error::new)?;
        if self.grid_memory < LEAST_GRID_MEMORY {
            return Err(Error::new(format!(
                "`grid_memory` must be at least {LEAST_GRID_MEMORY} MiB"
            )));
        }
        Ok(())
    }

    /// At least one of them is in the domain, unless totals, the matrix or the surface are asked for.
    pub(super) fn pixels(&self, problem: &Problem) -> Result<Pixels> {
        let on_slice = |slice: geometry::Slice| {
            if self.totals || self.matrix || self.surface {
                Ok(Pixels::new(problem, slice, self.resolution))
            } else {
                Pixels::meeting(problem, slice, self.resolution)
            }
        };
        let points = match &self.places {
            Places::SceneSlice => return on_slice(problem.slice),
            Places::Slice(slice) => return on_slice(slice.checked(problem)?),
            Places::Points(points) => finite_points("points", points)?,
        };
        if !(1..=MOST_POINTS).contains(&points.len()) {
            return Err(Error::new(format!(
                "`points` must have from 1 to {MOST_POINTS} rows, not {}",
                points.len()
            )));
        }
        if let Some(at) = points
            .iter()
            .position(|point| problem.dimension == 2 && point.z != 0.0)
        {
            return Err(off_plane(&format!("points[{at}]")));
        }
        Some(Pixels::listed(problem, points))
            .filter(|pixels| pixels.count() > 0)
            .ok_or_else(|| problem.error("none of the `points` is inside the domain"))
    }
}

fn off_plane(argument: &str) -> Error {
    Error::new(format!(
        "`{argument}` must have z = 0, since the scene is in 2D"
    ))
}

impl Slice {
    /// A width and a height with `longest` pixels along the longer side, and the pixels as square
    /// as can be.
    pub fn resolution(&self, longest: usize) -> [usize; 2] {
        self.unchecked().resolution(longest)
    }

    fn unchecked(&self) -> geometry::Slice {
        geometry::Slice {
            center: self.center.into(),
            u: self.u.into(),
            v: self.v.into(),
        }
    }

    fn checked(&self, problem: &Problem) -> Result<geometry::Slice> {
        for (name, vector) in [
            ("slice.center", self.center),
            ("slice.u", self.u),
            ("slice.v", self.v),
        ] {
            if !DVec3::from(vector).as_vec3().is_finite() {
                return Err(not_finite(name, &vector));
            } else if problem.dimension == 2 && vector[2] != 0.0 {
                return Err(off_plane(name));
            }
        }
        Some(self.unchecked())
            .filter(geometry::Slice::has_area)
            .ok_or_else(|| {
                Error::new("`slice` has no area: `u` and `v` must be non-zero and not parallel")
            })
    }
}
