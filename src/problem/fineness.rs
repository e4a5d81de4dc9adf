//! How short a way the solution may change over beside the Dirichlet faces, which decides how wide
//! an ε-shell they can bear.

use std::f64::consts::TAU;

use glam::DVec3;

use super::Problem;
use crate::geometry::tolerances::DATA_DEPTH;
use crate::geometry::{Aabb, off_centre};
use crate::scene::Condition;

/// This many rays measure the thickness, and the shortest quarter of them count as thin.
const RAYS: usize = 64;
/// A body is fine below this radius. Only so many of the finest are kept.
const FINE_RADIUS: f64 = 0.01;
const MOST_FINE_BODIES: usize = 16;

#[derive(Debug, Clone, Default)]
pub struct Fineness {
    /// This is the least of half the domain's thickness, the screening length and a fine body's
    /// radius.
    pub length: f64,
    /// The finest is first.
    pub bodies: Vec<FineBody>,
}

/// Connected Dirichlet faces that make a wire or a small electrode.
#[derive(Debug, Clone)]
pub struct FineBody {
    pub bounds: Aabb,
    /// A wire with its length and its area would have this radius. A flat patch has half its width.
    pub radius: f64,
    /// This is u at one of its points.
    pub value: DVec3,
}

impl Fineness {
    /// Painted faces are left out. They make pictures, whose finest strokes need no exact value.
    pub fn of(problem: &Problem) -> Self {
        let is_given =
            |&face: &usize| matches!(problem.condition_of(face), Condition::Dirichlet(_));
        let faces: Vec<usize> = problem.used_faces().filter(is_given).collect();
        let bodies = fine_bodies(problem, &faces);
        let screening_length = f64::from(problem.screening).sqrt().recip();
        let mut length = (thickness(problem, &faces) / 2.0).min(screening_length);
        if let Some(finest) = bodies.first() {
            length = length.min(finest.radius);
        }
        Self { length, bodies }
    }
}

/// Returns the lower quartile, by area, of the way from some faces straight across the domain.
fn thickness(problem: &Problem, faces: &[usize]) -> f64 {
    let surface = &problem.surface;
    let area_of = |face: usize| surface.area_vector(face).length();
    let area_a_ray = faces.iter().map(|&face| area_of(face)).sum::<f64>() / RAYS as f64;
    let mut ways: Vec<f64> = Vec::new();
    let mut area = 0.0;
    for &face in faces {
        area += area_of(face);
        let rays_by_now = (area / area_a_ray).round() as usize;
        if let Some(normal) = surface.normal(face).filter(|_| rays_by_now > ways.len()) {
            let origin = off_centre(surface.corners(face));
            let mut way: f64 = 1.0;
            let reach = [DATA_DEPTH, 1.0];
            let enclosure = &problem.enclosure;
            enclosure.crossings(surface, origin, -normal, reach, |_, t| way = way.min(t));
            ways.resize(rays_by_now, way);
        }
    }
    ways.sort_by(f64::total_cmp);
    ways.get(ways.len() / 4).copied().unwrap_or(1.0)
}

fn fine_bodies(problem: &Problem, faces: &[usize]) -> Vec<FineBody> {
    let surface = &problem.surface;
    let body_of = |faces: Vec<usize>| {
        let bounds = Aabb::around(faces.iter().flat_map(|&face| surface.corners(face)));
        let vectors = faces.iter().map(|&face| surface.area_vector(face));
        let area: f64 = vectors.clone().map(DVec3::length).sum();
        let is_flat = vectors.sum::<DVec3>().length() > area / 2.0;
        let length = if problem.dimension == 2 {
            1.0
        } else {
            bounds.size().max_element()
        };
        let radius = area / length / if is_flat { 2.0 } else { TAU };
        let (_, value) = problem.condition_of(faces[0]).value()?;
        let value = value.eval(surface.centroid(faces[0]), surface.normal(faces[0])?);
        (radius < FINE_RADIUS && value.is_finite()).then_some(FineBody {
            bounds,
            radius,
            value,
        })
    };
    let mut bodies: Vec<FineBody> = surface
        .connected(faces)
        .into_iter()
        .filter_map(body_of)
        .collect();
    bodies.sort_by(|a, b| a.radius.total_cmp(&b.radius));
    bodies.truncate(MOST_FINE_BODIES);
    bodies
}
