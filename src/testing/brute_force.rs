//! The geometric queries, by visiting every face.

use std::f64::consts::TAU;

use glam::DVec3;

use crate::geometry::primitives::Face;
use crate::problem::Problem;
use crate::scene::Condition;

pub fn corners(face: &Face) -> [DVec3; 3] {
    [face.a, face.b, face.c].map(|corner| corner.as_dvec3())
}

pub fn segment_distance(p: DVec3, a: DVec3, b: DVec3) -> f64 {
    let share = if a == b {
        0.0
    } else {
        ((p - a).dot(b - a) / a.distance_squared(b)).clamp(0.0, 1.0)
    };
    p.distance(a.lerp(b, share))
}

/// Solves `origin + t * direction = a + s * (b - a) + r * (c - a)`, and returns `t` if the point is
/// on the face.
pub fn line_meets(origin: DVec3, direction: DVec3, face: &Face) -> Option<f64> {
    let [a, b, c] = corners(face);
    let across = if b == c { DVec3::Z } else { c - a };
    let [t, s, r] =
        (glam::DMat3::from_cols(-direction, b - a, across).inverse() * (origin - a)).to_array();
    (s >= 0.0 && r >= -1e-12 && s + r <= 1.0).then_some(t)
}

pub fn face_distance(p: DVec3, face: &Face) -> f64 {
    let [a, b, c] = corners(face);
    let rim = [(a, b), (b, c), (c, a)].map(|(from, to)| segment_distance(p, from, to));
    rim.into_iter()
        .chain(line_meets(p, face.normal.as_dvec3(), face).map(f64::abs))
        .fold(f64::MAX, f64::min)
}

pub fn nearest_absorbing(problem: &Problem, p: DVec3) -> f64 {
    problem
        .absorbing
        .iter()
        .map(|face| face_distance(p, face))
        .fold(f64::MAX, f64::min)
}

pub fn nearest_silhouette(problem: &Problem, p: DVec3) -> f64 {
    let distance = |edge: &crate::geometry::primitives::SilhouetteEdge| {
        let [a, b] = edge.ends().map(|end| end.as_dvec3());
        let [first, second] = edge.normals().map(|normal| normal.as_dvec3().dot(a - p));
        (first * second <= 0.0).then(|| segment_distance(p, a, b))
    };
    problem
        .silhouette_edges
        .iter()
        .filter_map(distance)
        .fold(f64::MAX, f64::min)
}

pub fn first_exit(problem: &Problem, origin: DVec3, direction: DVec3) -> f64 {
    let facing = problem
        .reflecting
        .iter()
        .filter(|face| face.normal.as_dvec3().dot(direction) > 0.0);
    facing
        .filter_map(|face| line_meets(origin, direction, face))
        .filter(|&t| t > 0.0)
        .fold(f64::MAX, f64::min)
}

/// The integral of the Green's function times the flux, over what the centre of a star sees of its
/// walls.
pub fn flux_integral(problem: &Problem, center: DVec3, radius: f64) -> f64 {
    let mut total = 0.0;
    let near: Vec<&Face> = problem
        .reflecting
        .iter()
        .filter(|face| face_distance(center, face) < radius)
        .collect();
    for face in &near {
        let Condition::Neumann(flux) = &problem.conditions[face.entry as usize] else {
            unreachable!()
        };
        let ([a, b, c], normal) = (corners(face), face.normal.as_dvec3());
        let count = (4e5 * f64::from(face.flux_area())) as usize + 200;
        for i in 0..count {
            let (s, r) = (
                (i as f64 + 0.5) / count as f64,
                (i as f64 * 0.618_033_988_749_895).fract(),
            );
            let point = if problem.dimension == 2 {
                a.lerp(b, s)
            } else {
                a.lerp(b.lerp(c, r), s.sqrt())
            };
            let span = point.distance(center);
            let hides = |other: &&Face| {
                line_meets(center, point - center, other).is_some_and(|t| t > 0.0 && t < 0.9999)
            };
            if span < radius && !near.iter().any(hides) {
                let green = if problem.dimension == 2 {
                    (radius / span).ln()
                } else {
                    (1.0 / span - 1.0 / radius) / 2.0
                };
                total += green / TAU * flux.eval(point, normal).x * f64::from(face.flux_area())
                    / count as f64;
            }
        }
    }
    total
}

/// The centres and radii of some stars that Neumann walls cut well into.
pub fn stars_on_walls(problem: &Problem) -> [(DVec3, f64); 4] {
    let mut random = super::Random::new(3);
    let mut star = || loop {
        let center = random.point_inside(problem);
        let radius = nearest_absorbing(problem, center).min(nearest_silhouette(problem, center));
        let wall = problem
            .reflecting
            .iter()
            .map(|face| face_distance(center, face))
            .fold(1.0, f64::min);
        if wall > 0.01 && wall < 0.6 * radius {
            break (center, radius);
        }
    };
    [star(), star(), star(), star()]
}

/// No point of a Robin face within the radius has a negative reflectance, and a radius twice as
/// large has one.
#[track_caller]
pub fn assert_robin_radius(problem: &Problem, p: DVec3, radius: f64) {
    let least_reflectance = |radius: f64| {
        let mut least: f64 = 1.0;
        for face in problem
            .reflecting
            .iter()
            .filter(|face| face_distance(p, face) < radius)
        {
            let ([a, b, c], near) = (corners(face), face_distance(p, face));
            let (depth, far) = (
                (a - p).dot(face.normal.as_dvec3()),
                p.distance(a)
                    .max(p.distance(b))
                    .max(p.distance(c))
                    .min(radius),
            );
            // A face holds every distance between its nearest and its farthest.
            for r in (0..=200)
                .map(|step| near + (far - near) * f64::from(step) / 200.0)
                .filter(|_| depth > 1e-5)
            {
                let green = if problem.dimension == 2 {
                    (radius / r).ln()
                } else {
                    1.0 - r / radius
                };
                least =
                    least.min(1.0 - f64::from(face.coefficient_bound()) * r * r * green / depth);
            }
        }
        least
    };
    assert!(
        least_reflectance(radius) > -1e-2,
        "{radius} is too large at {p}"
    );
    assert!(
        radius > 0.5 || least_reflectance(2.0 * radius) < 0.0,
        "{radius} is too small at {p}"
    );
}
