//! The values that a problem gives. They say what range an error is fairly measured against, where
//! the result's own is next to nothing.

use glam::DVec3;

use super::Problem;
use super::check::scattered_on;
use crate::geometry::scattered;
use crate::scene::Condition;
use crate::scene::expr::Value;

const POINTS_A_CONDITION: usize = 256;
/// A result's range is taken to be at least this share of its distance from the nearest Dirichlet
/// level, and this share of the span of all levels and values.
const SHARE_OF_DISTANCE: f64 = 0.1;
const SHARE_OF_SPAN: f64 = 0.01;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Levels {
    /// These are the extremes of each Dirichlet condition, and u at infinity.
    given: Vec<f64>,
    /// The solution tends to these, and need not reach them: a Robin wall's h / κ, and 0 under
    /// screening.
    ambient: Vec<f64>,
    /// These are the least and the greatest of both kinds.
    ends: Option<[f64; 2]>,
    /// This is the steepest ∂u/∂n that a Neumann wall gives.
    pub steepest_flux: f64,
    /// Sources and fluxes raise u by about this much, and a long walk gathers as much.
    pub driven: f64,
    /// Whether point sources make the true range infinite.
    pub has_peaks: bool,
}

impl Levels {
    /// Returns the least and the greatest of the Dirichlet and the ambient values, if there are any.
    pub fn span(&self) -> Option<[f64; 2]> {
        self.ends
    }

    pub fn of(problem: &Problem) -> Self {
        let mut levels = Self {
            has_peaks: !problem.point_sources.is_empty(),
            ..Self::default()
        };
        for (condition, faces) in problem.conditions_with_faces() {
            let count = if condition.is_constant() {
                1
            } else {
                POINTS_A_CONDITION
            };
            let points = scattered_on(&faces).take(count);
            let walls = points.filter_map(|(point, normal)| condition.on_wall(point, normal));
            match condition {
                Condition::Dirichlet(value) => {
                    let points = scattered_on(&faces).take(count);
                    let values = points.map(|(point, normal)| value.eval(point, normal));
                    levels.given.extend(extremes(values));
                }
                Condition::Painted => {
                    let colours = problem
                        .paints
                        .iter()
                        .map(|paint| paint.truncate().as_dvec3());
                    levels.given.extend(extremes(colours));
                }
                Condition::Neumann(_) => {
                    let slopes = walls.map(|wall| wall.value.abs().max_element());
                    levels.steepest_flux = slopes.fold(levels.steepest_flux, f64::max);
                }
                // Where κ or h varies, their ratio may be far from any value of u.
                Condition::Robin { .. } if condition.is_constant() => {
                    let ratios = walls.map(|wall| wall.value / wall.coefficient);
                    levels.ambient.extend(extremes(ratios));
                }
                Condition::Robin { .. } => {}
            }
        }
        if problem.dimension == 3 {
            levels.given.extend(extremes(problem.far.into_iter()));
        }
        // Between faces 2L apart, that is |f| L² / 2 + |h| L.
        let length = problem.fineness.length;
        levels.driven =
            mean_source(problem) * length * length / 2.0 + levels.steepest_flux * length;

        // A solution that is the same everywhere has only its size to be measured against.
        let is_constant = !problem.has_source()
            && !problem.has_flux()
            && !levels.has_peaks
            && levels.all().all(|level| levels.all().next() == Some(level));
        if problem.screening > 0.0 || is_constant {
            levels.ambient.push(0.0);
        }
        levels.ends = levels
            .all()
            .map(|level| [level; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        levels
    }

    fn all(&self) -> impl Iterator<Item = f64> {
        self.given.iter().chain(&self.ambient).copied()
    }

    /// Returns the span of all the levels together with some values.
    pub fn span_with(&self, [low, high]: [f64; 2]) -> f64 {
        let [least, greatest] = self.ends.unwrap_or([low, high]);
        greatest.max(high) - least.min(low)
    }

    /// Returns how far from a value one walk may well end up.
    pub fn farthest_from(&self, value: f64) -> f64 {
        let distances = self.given.iter().map(|level| (level - value).abs());
        distances.fold(self.driven, f64::max)
    }

    /// Returns the range that values from `low` to `high` are measured against.
    pub fn range_of(&self, [low, high]: [f64; 2]) -> f64 {
        let distances = self
            .given
            .iter()
            .map(|level| (high - level).max(level - low));
        let distance = distances.reduce(f64::min).unwrap_or(0.0);
        let span = if self.all().next().is_some() {
            self.span_with([low, high])
        } else {
            high.abs()
        };
        (high - low)
            .max(SHARE_OF_DISTANCE * distance)
            .max(SHARE_OF_SPAN * span)
    }
}

/// Returns the mean size of the source over the bounding box, in the region where that is largest.
fn mean_source(problem: &Problem) -> f64 {
    let bounds = problem.bounds;
    let mean = |source: &Value| {
        let points = (0..POINTS_A_CONDITION).map(|at| bounds.min + scattered(at) * bounds.size());
        let sizes = points.map(|point| source.eval(point, DVec3::ZERO).abs().max_element());
        sizes.filter(|size| size.is_finite()).sum::<f64>() / POINTS_A_CONDITION as f64
    };
    problem
        .media
        .iter()
        .map(|medium| mean(&medium.source))
        .fold(0.0, f64::max)
}

/// Returns the least and the greatest of all channels, or nothing if no value is finite.
fn extremes(values: impl Iterator<Item = DVec3>) -> Vec<f64> {
    let finite: Vec<f64> = values
        .filter(|value| value.is_finite())
        .flat_map(|value| value.to_array())
        .collect();
    [f64::min, f64::max]
        .into_iter()
        .filter_map(|choose| finite.iter().copied().reduce(choose))
        .collect()
}
