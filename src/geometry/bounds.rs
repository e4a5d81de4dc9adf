//! Boxes in single precision, and the tolerance that they leave room for.

use glam::{DVec3, Vec3, Vec3A};

use super::Aabb;
use super::tolerances::SLACK;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bounds {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: Vec3A::splat(1e15),
        max: Vec3A::splat(-1e15),
    };

    /// Padded, so that whatever the tolerances of the queries accept lies inside.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        let tight = points
            .into_iter()
            .fold(Self::EMPTY, |all, point| all.with(point.into()));
        Self {
            min: tight.min - 5.0 * SLACK,
            max: tight.max + 5.0 * SLACK,
        }
    }

    pub fn of_points(points: impl IntoIterator<Item = DVec3>) -> Self {
        Self::around(points.into_iter().map(|point| point.as_vec3()))
    }

    pub fn in_double(self) -> Aabb {
        Aabb {
            min: self.min.as_dvec3(),
            max: self.max.as_dvec3(),
        }
    }

    pub fn meets(self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    pub(super) fn with(self, point: Vec3A) -> Self {
        Self {
            min: self.min.min(point),
            max: self.max.max(point),
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    pub fn center(self) -> Vec3A {
        (self.min + self.max) * 0.5
    }

    /// The area of the box grown by a quarter of its length: queries are balls as often as rays,
    /// and a ball meets a long thin box, or a flat one in 2D, far more often than its own area
    /// suggests.
    pub(super) fn cost(self) -> f32 {
        let size = (self.max - self.min).max(Vec3A::ZERO);
        let size = size + 0.25 * size.max_element();
        size.x * size.y + size.y * size.z + size.z * size.x
    }
}
