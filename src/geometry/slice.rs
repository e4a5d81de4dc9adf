//! The parallelogram on which the solution is shown.

use glam::{DVec2, DVec3};

use super::{Aabb, Frame};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Slice {
    pub center: DVec3,
    /// From the centre to the middle of the right edge.
    pub u: DVec3,
    /// From the centre to the middle of the top edge.
    pub v: DVec3,
}

impl Slice {
    /// A square through the middle of a box, across its thinnest axis, that covers it with a small
    /// margin.
    pub fn covering(bounds: Aabb) -> Self {
        // Sizes within 1% count as equal, so that a cube or a ball is cut across z whatever its
        // rounding.
        Self::across(
            bounds,
            (bounds.size() * DVec3::new(1.02, 1.01, 1.0)).min_position(),
        )
    }

    pub fn across(bounds: Aabb, axis: usize) -> Self {
        let (u, v) = [
            (DVec3::NEG_Z, DVec3::Y),
            (DVec3::X, DVec3::NEG_Z),
            (DVec3::X, DVec3::Y),
        ][axis];
        let half = 0.525 * (bounds.size() * (u + v).abs()).max_element();
        Self {
            center: bounds.center(),
            u: u * half,
            v: v * half,
        }
    }

    pub fn has_area(&self) -> bool {
        self.u.cross(self.v).length() > 1e-9 * self.u.length() * self.v.length()
    }

    pub fn normal(&self) -> DVec3 {
        self.u.cross(self.v).normalize()
    }

    /// Right, up and the normal, as unit vectors at right angles.
    pub fn axes(&self) -> glam::DMat3 {
        let (right, normal) = (self.u.normalize(), self.normal());
        glam::DMat3::from_cols(right, normal.cross(right), normal)
    }

    /// The plane's distance from the origin, along its normal.
    pub fn offset(&self) -> f64 {
        self.center.dot(self.normal())
    }

    pub fn with_offset(self, offset: f64) -> Self {
        Self {
            center: self.center + (offset - self.offset()) * self.normal(),
            ..self
        }
    }

    /// The point at picture coordinates that run from (0, 0) at the top left to (1, 1) at the
    /// bottom right.
    pub fn point(&self, at: DVec2) -> DVec3 {
        self.center + (2.0 * at.x - 1.0) * self.u - (2.0 * at.y - 1.0) * self.v
    }

    /// The picture coordinates of a point's projection on the slice.
    pub fn locate(&self, point: DVec3) -> DVec2 {
        let (offset, area) = (point - self.center, self.u.cross(self.v));
        let along = DVec2::new(
            offset.cross(self.v).dot(area),
            offset.cross(self.u).dot(area),
        ) / area.length_squared();
        (along + 1.0) / 2.0
    }

    /// The part between two corners in picture coordinates, which may lie beyond the edges.
    pub fn part(&self, from: DVec2, to: DVec2) -> Self {
        Self {
            center: self.point((from + to) / 2.0),
            u: self.u * (to.x - from.x),
            v: self.v * (to.y - from.y),
        }
    }

    pub fn turned(self, turn: glam::DQuat) -> Self {
        Self {
            u: turn * self.u,
            v: turn * self.v,
            ..self
        }
    }

    pub fn to_local(self, frame: Frame) -> Self {
        Self {
            center: frame.to_local(self.center),
            u: self.u / frame.scale,
            v: self.v / frame.scale,
        }
    }

    pub fn to_world(self, frame: Frame) -> Self {
        Self {
            center: frame.to_world(self.center),
            u: self.u * frame.scale,
            v: self.v * frame.scale,
        }
    }

    /// A resolution with pixels as square as can be, and `longest` of them along the longer side.
    pub fn resolution(&self, longest: usize) -> [usize; 2] {
        let sides = [self.u.length(), self.v.length()];
        sides.map(|side| ((longest as f64 * side / sides[0].max(sides[1])).round() as usize).max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locate_inverts_point_on_a_skewed_slice() {
        let slice = Slice {
            center: DVec3::ONE,
            u: DVec3::new(2.0, 0.0, 1.0),
            v: DVec3::new(1.0, 3.0, 0.0),
        };
        assert_eq!(slice.point(DVec2::ZERO), slice.center - slice.u + slice.v);
        let at = DVec2::new(0.2, 0.9);
        assert!(slice.locate(slice.point(at) + slice.normal()).distance(at) < 1e-12);
    }
}
