//! How far a face's triangles are from its true surface.

use glam::{DVec2, DVec3};

use super::chart::Chart;
use super::face::Node;
use super::surface::Surface;
use crate::geometry::{polygon, scattered};

/// A free-form face is tried at about this many more points than it has triangles, since a bump may
/// lie within a large one.
const MORE_SAMPLES: f64 = 128.0;
/// A border is tried at one point in this many.
const BORDER_STRIDE: usize = 3;

/// Returns how far each triangle lies behind the surface, or before it if that is negative.
pub fn of_triangles(chart: &Chart, points: &[DVec3], triangles: &[[Node; 3]]) -> Vec<f64> {
    if matches!(chart.surface, Surface::Plane(_)) {
        return vec![0.0; triangles.len()];
    }
    let area_vector =
        |triangle: &[Node; 3]| polygon::area_vector(&triangle.map(|(point, _)| points[point]));
    let whole_area: f64 = triangles.iter().map(|own| area_vector(own).length()).sum();
    let sag = |triangle: &[Node; 3]| {
        let corners = triangle.map(|(point, _)| points[point]);
        let centroid = corners.iter().sum::<DVec3>() / 3.0;
        let normal = area_vector(triangle).normalize_or_zero();
        let height = |point: DVec3| (point - centroid).dot(normal);
        if chart.surface.is_elementary() {
            return height(chart.nearest(centroid));
        }
        let height_at = |weights: DVec3| {
            let place: DVec2 = (0..3).map(|at| weights[at] * triangle[at].1).sum();
            height(chart.point(place / weights.element_sum()))
        };
        // As weights, the logarithms of evenly spread numbers give evenly spread points.
        let count = (MORE_SAMPLES * area_vector(triangle).length() / whole_area) as usize;
        let others = (0..count).map(|at| height_at(scattered(at).map(f64::ln)));
        others.fold(height_at(DVec3::ONE), |most, own| {
            if own.abs() > most.abs() { own } else { most }
        })
    };
    triangles.iter().map(sag).collect()
}

/// Returns how far a border is from the surface at most.
pub fn of_border<'a>(
    chart: &Chart,
    points: &[DVec3],
    border: impl Iterator<Item = &'a Node>,
) -> f64 {
    let miss = |&(point, place): &Node| {
        let own = points[point];
        if chart.surface.is_elementary() {
            own.distance(chart.nearest(own))
        } else {
            own.distance(chart.point(place))
        }
    };
    border.step_by(BORDER_STRIDE).map(miss).fold(0.0, f64::max)
}
