//! Where a walk stands, and the edge of its star.

use std::f32::consts::TAU;

use glam::{Mat3, Vec2, Vec3};

use super::Search;
use crate::geometry::primitives::share_along;
use crate::method::constants::{LEAST_RADIUS, SILHOUETTE_SHARE};

/// A direction in a wall's plane may point this far through it, by rounding.
const ROUNDING: f32 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WalkState {
    pub point: Vec3,
    /// This is the normal into the domain of the wall that it stands on, or zero.
    pub wall: Vec3,
}

/// What keeps a star from being larger.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    Dirichlet,
    Interface,
    Silhouette,
    Robin,
    Screening,
    PointSource,
    /// Nothing does but the size of the scene.
    Nothing,
}

impl WalkState {
    /// Returns what bounds its star, and the point that does if there is one.
    pub fn bound(self, search: &Search, radius: f32) -> (Bound, Option<Vec3>) {
        /// A radius from the lattice of clearances is at least this share of the true distance.
        const LOOSEST: f32 = 0.6;
        let problem = &*search.problem;
        let p = self.point;
        let is_at_radius = |point: &Vec3| {
            let reach = (SILHOUETTE_SHARE * point.distance(p)).max(LEAST_RADIUS);
            (reach / radius - 1.0).abs() < 1e-3
        };
        let mut edges = problem.silhouette_edges.iter().map(|edge| {
            let [from, to] = edge.ends();
            from.lerp(to, share_along(p, from, to))
        });
        if let Some(point) = edges.find(is_at_radius) {
            return (Bound::Silhouette, Some(point));
        }
        if problem.screening > 0.0 && radius >= search.largest_radius {
            return (Bound::Screening, None);
        }

        let nearest = search
            .absorbing
            .nearest_face(p)
            .map(|face| &problem.absorbing[face]);
        let offset = nearest.map(|face| face.offset_from(p, problem.dimension));
        if offset.is_none_or(|offset| radius < LOOSEST * offset.length()) {
            if problem.has_robin() {
                return (Bound::Robin, None);
            } else if !problem.point_sources.is_empty() {
                return (Bound::PointSource, None);
            }
        }
        let bound = match nearest {
            Some(face) if face.is_interface() => Bound::Interface,
            Some(_) => Bound::Dirichlet,
            None => Bound::Nothing,
        };
        (bound, offset.map(|offset| p + offset))
    }

    /// Returns the point of its star's edge in a direction, unless the wall underfoot bars that
    /// way.
    pub fn landing(self, search: &Search, direction: Vec3, radius: f32) -> Option<Vec3> {
        if direction.dot(self.wall) < -ROUNDING {
            return None;
        }
        let Some(hit) = search.cast(self.point, direction, radius) else {
            return Some(self.point + radius * direction);
        };
        let point = self.point + hit.distance * direction;
        Some(
            point
                + search.problem.reflecting[hit.face].landing_from(point, search.problem.dimension),
        )
    }

    /// Returns the edge of its star in the plane of the first two axes, and in 3D in the two planes
    /// across that.
    pub fn rings(self, search: &Search, radius: f32, axes: Mat3, points: usize) -> Vec<Vec<Vec3>> {
        let Mat3 {
            x_axis: x,
            y_axis: y,
            z_axis: z,
        } = axes;
        let planes: &[[Vec3; 2]] = if search.problem.dimension == 2 {
            &[[x, y]]
        } else {
            &[[x, y], [x, z], [y, z]]
        };
        let ring = |&[first, second]: &[Vec3; 2]| {
            let directions = circle(points, first, second);
            directions
                .map(|direction| {
                    self.landing(search, direction, radius)
                        .unwrap_or(self.point)
                })
                .collect()
        };
        planes.iter().map(ring).collect()
    }
}

/// Gives evenly spaced directions in the plane of two axes.
pub fn circle(count: usize, first: Vec3, second: Vec3) -> impl Iterator<Item = Vec3> {
    let turns = (0..count).map(move |i| Vec2::from_angle(TAU * (i as f32 + 0.5) / count as f32));
    turns.map(move |turn| turn.x * first + turn.y * second)
}
