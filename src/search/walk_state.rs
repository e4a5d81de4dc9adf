//! Where a walk stands, and the edge of its star.

use std::f32::consts::TAU;

use glam::{Mat3, Vec2, Vec3};

use super::Search;

/// A direction in a wall's plane may point this far through it, by rounding.
const ROUNDING: f32 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WalkState {
    pub point: Vec3,
    /// This is the normal into the domain of the wall that it stands on, or zero.
    pub wall: Vec3,
}

impl WalkState {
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
