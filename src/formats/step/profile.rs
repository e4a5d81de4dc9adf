//! The stretch of a swept curve that a face lies on.

use std::f64::consts::TAU;

use glam::{DAffine3, DVec2, DVec3};

use super::curve::{Curve, subdivided};
use crate::geometry::Aabb;

/// A profile meets its axis if it comes within this share of its size.
const ON_AXIS: f64 = 1e-7;
/// A stretch is held against about this many of a face's points.
const MOST_TRIED: usize = 16;

/// Returns spans that reach past some points, for a curve without ends too.
pub fn spans_towards(curve: &Curve, points: &[DVec3]) -> Vec<f64> {
    if let Some(spans) = curve.spans() {
        return spans;
    }
    let origin = curve.at(0.0);
    let distances = points.iter().map(|point| point.distance(origin));
    let farthest = distances.fold(0.0, f64::max);
    if matches!(curve, Curve::Line(..)) {
        // However it slants, this takes it as far as any point.
        return vec![-4.0 * farthest, 4.0 * farthest];
    }
    let mut reach = 1e-3;
    while curve.at(reach).distance(origin) < 1.5 * farthest {
        reach *= 1.1;
    }
    (-4..=4).map(|at| reach * f64::from(at) / 4.0).collect()
}

/// The same for a curve that is revolved. Where it crosses the axis the surface has a pole, and a
/// face lies between two of those.
pub fn spans_beside(curve: &Curve, axis: &DAffine3, points: &[DVec3]) -> Vec<f64> {
    let spans = spans_towards(curve, points);
    let poles = poles_of(curve, axis, &spans);
    let ends = match (curve, poles.first()) {
        (_, None) => return spans,
        (Curve::Ellipse(_), Some(first)) => [&poles[..], &[first + TAU]].concat(),
        _ => [&spans[..1], &poles, &spans[spans.len() - 1..]].concat(),
    };
    let stretches = ends.array_windows().map(|&[from, to]| match curve {
        Curve::Spline(_) => {
            let inner = spans.iter().copied().filter(|&t| from < t && t < to);
            [from].into_iter().chain(inner).chain([to]).collect()
        }
        _ => Vec::from_iter((0..=4).map(|at| from + (to - from) * f64::from(at) / 4.0)),
    });
    stretches
        .map(|stretch: Vec<f64>| (miss(curve, axis, &stretch, points), stretch))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(Vec::new, |(_, stretch)| stretch)
}

fn spoke(axis: &DAffine3, point: DVec3) -> DVec3 {
    (point - axis.translation).reject_from(axis.z_axis)
}

/// Returns the parameters at which a curve passes through the axis, but for those at its own ends.
fn poles_of(curve: &Curve, axis: &DAffine3, spans: &[f64]) -> Vec<f64> {
    let is_closed = matches!(curve, Curve::Ellipse(_));
    // A closed curve is searched from no round angle, where a pole might lie.
    let shift = if is_closed { 0.013 } else { 0.0 };
    let samples: Vec<f64> = subdivided(spans).iter().map(|t| t + shift).collect();
    let spoke_at = |t: f64| spoke(axis, curve.at(t));
    let near = ON_AXIS * Aabb::around(samples.iter().map(|&t| curve.at(t))).diagonal();
    let clear: Vec<f64> = samples
        .into_iter()
        .filter(|&t| spoke_at(t).length() > near)
        .collect();

    let mut poles: Vec<f64> = Vec::new();
    for &[mut from, mut to] in clear.array_windows() {
        let way = spoke_at(from);
        if way.dot(spoke_at(to)) >= 0.0 {
            continue;
        }
        for _ in 0..60 {
            let middle = from.midpoint(to);
            if way.dot(spoke_at(middle)) > 0.0 {
                from = middle;
            } else {
                to = middle;
            }
        }
        if spoke_at(from).length() <= near {
            poles.push(from);
        }
    }
    poles
}

/// Says how far some points are from a stretch that is revolved. Two stretches may give one
/// surface, and then the one on the side of the first point wins.
fn miss(curve: &Curve, axis: &DAffine3, stretch: &[f64], points: &[DVec3]) -> f64 {
    let in_meridian =
        |point: DVec3| DVec2::new(spoke(axis, point).length(), point.dot(axis.z_axis)).extend(0.0);
    let samples: Vec<DVec3> = subdivided(stretch).iter().map(|&t| curve.at(t)).collect();
    let line: Vec<DVec3> = samples.iter().map(|&point| in_meridian(point)).collect();
    let distance = |line: &[DVec3], point: DVec3| {
        let segments = line.array_windows();
        let distances = segments.map(|&[a, b]| crate::geometry::to_segment(point, a, b).1);
        distances.fold(f64::MAX, f64::min)
    };
    let tried = points.iter().step_by(points.len() / MOST_TRIED + 1);
    let misses = tried.map(|&point| distance(&line, in_meridian(point)));
    let aside = points
        .first()
        .map_or(0.0, |&first| distance(&samples, first));
    misses.fold(0.0, f64::max) + 1e-3 * aside
}
