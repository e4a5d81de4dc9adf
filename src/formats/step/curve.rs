//! The curves that edges run along, and the points at which an edge is divided.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine3, DVec3};

use super::entity::Entity;
use super::spline::SplineCurve;
use crate::error::Result;
use crate::geometry::{Aabb, to_segment};

/// A span is searched, and its bend measured, at this many points, and a curve at about this many
/// at most.
const SAMPLES_A_SPAN: usize = 32;
const MOST_SAMPLES: usize = 2048;
/// The ends of a closed curve or surface are within this share of its size.
pub const CLOSING_GAP: f64 = 1e-4;

pub enum Curve {
    /// A point and a unit direction.
    Line(DVec3, DVec3),
    /// The image of the unit circle, of (t², 2t), or of (cosh t, sinh t).
    Ellipse(DAffine3),
    Parabola(DAffine3),
    Hyperbola(DAffine3),
    Spline(SplineCurve),
}

/// Parameters that divide each span evenly.
pub fn subdivided(spans: &[f64]) -> Vec<f64> {
    let parts = (MOST_SAMPLES / spans.len()).clamp(2, SAMPLES_A_SPAN);
    let within = |ends: &[f64]| {
        let (from, length) = (ends[0], ends[1] - ends[0]);
        (0..parts).map(move |part| from + length * part as f64 / parts as f64)
    };
    spans
        .windows(2)
        .flat_map(within)
        .chain(spans.last().copied())
        .collect()
}

/// A whole turn, as spans.
pub fn turn() -> Vec<f64> {
    (0..=8)
        .map(|eighth| TAU * f64::from(eighth) / 8.0)
        .collect()
}

/// The angle by which a polyline turns at a point, or 0 if it stands still there.
pub fn bend([before, at, after]: [DVec3; 3]) -> f64 {
    let (arriving, leaving) = (at - before, after - at);
    let is_still = arriving.length().min(leaving.length()) <= 1e-11 * at.length();
    if is_still {
        0.0
    } else {
        arriving
            .cross(leaving)
            .length()
            .atan2(arriving.dot(leaving))
    }
}

/// The angle between the segments of a curve that turns by `total`. A gentle curve is long for its
/// bend, so its is less.
pub fn step_for(total: f64, step: f64) -> f64 {
    const LEAST_SHARE: f64 = 1.0 / 16.0;
    step * (0.5 * (1.001 * total / FRAC_PI_2).log2())
        .ceil()
        .exp2()
        .clamp(LEAST_SHARE, 1.0)
}

impl Curve {
    pub fn read(entity: Entity) -> Result<Self> {
        let conic = |sizes: [usize; 2]| -> Result<DAffine3> {
            let scale = DVec3::new(
                entity.at(sizes[0]).number()?,
                entity.at(sizes[1]).number()?,
                1.0,
            );
            if scale.x * scale.y == 0.0 {
                return Err(entity.error("has no size"));
            }
            Ok(entity.at(1).placement()? * DAffine3::from_scale(scale))
        };
        Ok(match entity.kind {
            "LINE" => Self::Line(
                entity.at(1).point()?,
                entity.at(2).entity()?.at(1).direction(DVec3::X)?,
            ),
            "CIRCLE" => Self::Ellipse(conic([2, 2])?),
            "ELLIPSE" => Self::Ellipse(conic([2, 3])?),
            "PARABOLA" => Self::Parabola(conic([2, 2])?),
            "HYPERBOLA" => Self::Hyperbola(conic([2, 3])?),
            "POLYLINE" => Self::Spline(SplineCurve::polyline(entity)?),
            "SURFACE_CURVE"
            | "SEAM_CURVE"
            | "INTERSECTION_CURVE"
            | "BOUNDED_SURFACE_CURVE"
            | "TRIMMED_CURVE" => Self::read(entity.at(1).entity()?)?,
            _ => match (SplineCurve::read(entity)?, entity.part("SURFACE_CURVE")) {
                (Some(spline), _) => Self::Spline(spline),
                (None, Some(on_surface)) => Self::read(on_surface.at(0).entity()?)?,
                (None, None) => return Err(entity.unsupported("curve")),
            },
        })
    }

    /// Whether a record runs against the curve that it trims.
    pub fn is_reversed(entity: Entity) -> Result<bool> {
        match entity.kind {
            "TRIMMED_CURVE" => {
                Ok(entity.at(4).flag()? == Self::is_reversed(entity.at(1).entity()?)?)
            }
            kind if kind.ends_with("SURFACE_CURVE") || kind == "SEAM_CURVE" => {
                Self::is_reversed(entity.at(1).entity()?)
            }
            _ => Ok(false),
        }
    }

    pub fn at(&self, t: f64) -> DVec3 {
        match self {
            Self::Line(origin, way) => *origin + t * *way,
            Self::Ellipse(place) => place.transform_point3(DVec3::new(t.cos(), t.sin(), 0.0)),
            Self::Parabola(place) => place.transform_point3(DVec3::new(t * t, 2.0 * t, 0.0)),
            Self::Hyperbola(place) => place.transform_point3(DVec3::new(t.cosh(), t.sinh(), 0.0)),
            Self::Spline(spline) => spline.at(t),
        }
    }

    /// `None` for a curve without ends.
    pub fn spans(&self) -> Option<Vec<f64>> {
        match self {
            Self::Ellipse(_) => Some(turn()),
            Self::Spline(spline) => Some(spline.basis.spans()),
            _ => None,
        }
    }

    /// Of the nearest point.
    fn parameter_of(&self, point: DVec3) -> f64 {
        let own = |place: &DAffine3| place.inverse().transform_point3(point);
        let spline = match self {
            Self::Line(origin, way) => return (point - *origin).dot(*way),
            Self::Ellipse(place) => return own(place).truncate().to_angle(),
            Self::Parabola(place) => return own(place).y / 2.0,
            Self::Hyperbola(place) => return own(place).y.asinh(),
            Self::Spline(spline) => spline,
        };
        let mut samples = subdivided(&spline.basis.spans());
        for _ in 0..5 {
            let points: Vec<DVec3> = samples.iter().map(|&t| self.at(t)).collect();
            let distances = points
                .windows(2)
                .map(|ends| to_segment(point, ends[0], ends[1]).1);
            let nearest = distances
                .enumerate()
                .min_by(|a, b| a.1.total_cmp(&b.1))
                .map_or(0, |(at, _)| at);
            samples = subdivided(&samples[nearest..=nearest + 1]);
        }
        samples[0]
    }

    /// The points between two on it, in its own direction. Segments turn by at most about `step`
    /// from one to the next.
    pub fn between(&self, [start, end]: [DVec3; 2], step: f64) -> Vec<DVec3> {
        let [from, to] = [start, end].map(|point| self.parameter_of(point));
        match self {
            Self::Line(..) => Vec::new(),
            Self::Ellipse(place) => {
                let sweep = if start.distance(end) < 1e-7 * place.x_axis.length() {
                    TAU
                } else {
                    (to - from).rem_euclid(TAU)
                };
                let (step, phase) = (step_for(sweep, step), phase_of(place));
                let [first, last] = [from + step / 4.0, from + sweep - step / 4.0]
                    .map(|angle| (angle - phase) / step);
                (first.ceil() as i32..=last.floor() as i32)
                    .map(|at| self.at(phase + step * f64::from(at)))
                    .collect()
            }
            Self::Parabola(_) | Self::Hyperbola(_) => thinned(
                &subdivided(&subdivided(&[from, to]))
                    .into_iter()
                    .map(|t| self.at(t))
                    .collect::<Vec<DVec3>>(),
                step,
            ),
            Self::Spline(spline) => {
                let spans = spline.basis.spans();
                let (first, last) = (spans[0], spans[spans.len() - 1]);
                let gap = CLOSING_GAP
                    * Aabb::around(subdivided(&spans).into_iter().map(|t| self.at(t))).diagonal();
                let wraps = self.at(first).distance(self.at(last)) < gap
                    && (to <= from || start.distance(end) < 1e-3 * gap);
                let stretch = |from: f64, to: f64| {
                    let inner = spans
                        .iter()
                        .copied()
                        .filter(|&knot| from.min(to) < knot && knot < from.max(to));
                    let mut own: Vec<f64> = inner.chain([from, to]).collect();
                    own.sort_by(|a, b| {
                        if from < to {
                            a.total_cmp(b)
                        } else {
                            b.total_cmp(a)
                        }
                    });
                    if own.len() < 16 {
                        subdivided(&subdivided(&own))
                    } else {
                        subdivided(&own)
                    }
                };
                let samples = if wraps {
                    [stretch(from, last), stretch(first, to)].concat()
                } else {
                    stretch(from, to)
                };
                let mut points: Vec<DVec3> = samples.into_iter().map(|t| self.at(t)).collect();
                points.dedup_by(|a, b| a.distance(*b) < 1e-2 * gap);
                match circle_through(&points) {
                    Some(circle) => circle.between([start, end], step),
                    None => thinned(&points, step),
                }
            }
        }
    }
}

/// The circle that a fine polyline runs along, if it does. Some programs write every circle as a
/// spline.
fn circle_through(points: &[DVec3]) -> Option<Curve> {
    const ROUNDNESS: f64 = 1e-5;
    let [a, b, c] = [0, 1, 2].map(|third| points[third * points.len() / 3]);
    let (first, second) = (b - a, c - a);
    let normal = Some(first.cross(second))
        .filter(|normal| normal.length() > 0.01 * first.length() * second.length())?;
    let spoke = (first.length_squared() * second - second.length_squared() * first).cross(normal)
        / (2.0 * normal.length_squared());
    let place = DAffine3::from_cols(
        -spoke,
        spoke.cross(normal.normalize()),
        normal.normalize(),
        a + spoke,
    );
    let is_on_it = |&point: &DVec3| {
        let (offset, radius) = (point - place.translation, spoke.length());
        (offset.length() - radius)
            .abs()
            .max(offset.dot(place.z_axis).abs())
            < ROUNDNESS * radius
    };
    points.iter().all(is_on_it).then_some(Curve::Ellipse(place))
}

/// Where a circle's division starts: towards an axis of space, so that a pin and its bore are
/// divided alike.
fn phase_of(place: &DAffine3) -> f64 {
    let is_circle = (place.x_axis.length() / place.y_axis.length() - 1.0).abs() < 1e-9;
    let axis = DVec3::AXES[(place.z_axis.abs() + DVec3::new(0.0, 1e-6, 2e-6)).min_position()];
    if is_circle {
        axis.dot(place.y_axis).atan2(axis.dot(place.x_axis))
    } else {
        0.0
    }
}

/// Of the inner points of a fine polyline, one after each equal share of its bend.
fn thinned(points: &[DVec3], step: f64) -> Vec<DVec3> {
    let bends: Vec<f64> = points.array_windows().map(|&three| bend(three)).collect();
    let total: f64 = bends.iter().sum();
    let (share, mut turned, mut kept) = (
        total / (total / step_for(total, step)).round().max(1.0),
        0.0,
        Vec::new(),
    );
    let mut left = total;
    for (&point, bend) in points.iter().skip(1).zip(bends) {
        (turned, left) = (turned + bend, left - bend);
        if total > 1e-3 && turned >= 0.95 * share && left + bend > share / 2.0 {
            kept.push(point);
            turned = 0.0;
        }
    }
    kept
}
