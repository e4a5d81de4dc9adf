//! The leaves of the trees: eight faces or eight silhouette edges, tested at once.

use glam::Vec3;

use super::tree::FAR;
use crate::geometry::primitives::{Face, SilhouetteEdge};
use crate::geometry::tolerances::{CATCH_DEPTH, SLACK};
use crate::simd::*;

/// Each face in a frame of its own, in which `a` is the origin and `b` lies along the first axis.
#[derive(Debug, Clone, Copy)]
#[repr(C, align(32))]
pub struct FacePacket {
    origin: [Row; 3],
    along: [Row; 3],
    normal: [Row; 3],
    length: Row,
    /// The rest is unused in 2D.
    across: [Row; 3],
    /// From `b` to `c` and from `a` to `c`: a unit direction in the face's plane, and a length.
    sides: [[Row; 3]; 2],
}

impl FacePacket {
    pub fn new(faces: [&Face; WIDTH]) -> Self {
        // Made exactly perpendicular, since the corners are rounded and the normal is not.
        let along = |face: &Face| {
            (face.b - face.a)
                .reject_from_normalized(face.normal)
                .normalize_or(face.normal.any_orthonormal_vector())
        };
        let across = |face: &Face| face.normal.cross(along(face)).normalize_or_zero();
        let side = |face: &Face, from: Vec3| {
            let flat = glam::vec2(
                (face.c - from).dot(along(face)),
                (face.c - from).dot(across(face)).max(0.0),
            );
            flat.normalize_or(glam::Vec2::Y).extend(flat.length())
        };
        Self {
            origin: rows_of(faces.map(|face| face.a)),
            along: rows_of(faces.map(along)),
            normal: rows_of(faces.map(|face| face.normal)),
            length: faces.map(|face| face.a.distance(face.b)),
            across: rows_of(faces.map(across)),
            sides: [
                rows_of(faces.map(|face| side(face, face.b))),
                rows_of(faces.map(|face| side(face, face.a))),
            ],
        }
    }

    /// The distance to the left of a side's line, and the squared distance to the side, from a
    /// point relative to its start.
    #[inline(always)]
    fn beside<S: Simd>(&self, side: usize, u: Floats<S>, v: Floats<S>) -> (Floats<S>, Floats<S>) {
        let Vectors { x, y, z: length } = Vectors::load(u.simd, &self.sides[side]);
        let along = u.mul_add(x, v * y);
        let left = v.mul_sub(x, u * y);
        let beyond = along - along.max(0.0).min(length);
        (left, beyond.mul_add(beyond, left * left))
    }

    /// The squared distance to each face.
    #[inline(always)]
    pub fn squares<S: Simd>(&self, p: Vectors<S>, flat: bool) -> Floats<S> {
        let simd = p.x.simd;
        let offset = p - Vectors::load(simd, &self.origin);
        let u = offset.dot(Vectors::load(simd, &self.along));
        let height = offset.dot(Vectors::load(simd, &self.normal));
        let length = load(simd, &self.length);
        let beyond = u - u.max(0.0).min(length);
        if flat {
            return height.mul_add(height, beyond * beyond);
        }
        let v = offset.dot(Vectors::load(simd, &self.across));
        let (left_of_second, second) = self.beside(0, u - length, v);
        let (left_of_third, third) = self.beside(1, u, v);
        let inside = v.min(left_of_second).min(-left_of_third).simd_gt(0.0);
        let rim = v.mul_add(v, beyond * beyond).min(second).min(third);
        height.mul_add(height, inside.select(splat(simd, 0.0), rim))
    }

    /// How far the point is behind each face's plane.
    #[inline(always)]
    pub fn depths<S: Simd>(&self, p: Vectors<S>) -> Floats<S> {
        (Vectors::load(p.x.simd, &self.origin) - p).dot(Vectors::load(p.x.simd, &self.normal))
    }

    /// How far a ray goes before it leaves through each face, or `FAR`. shaders/lib/faces.wgsl
    /// gives the reasons.
    #[inline(always)]
    pub fn exits<S: Simd>(
        &self,
        origin: Vectors<S>,
        direction: Vectors<S>,
        flat: bool,
    ) -> Floats<S> {
        let simd = origin.x.simd;
        let offset = origin - Vectors::load(simd, &self.origin);
        let normal = Vectors::load(simd, &self.normal);
        let speed = direction.dot(normal);
        let gap = -offset.dot(normal);
        let t = (gap.max(0.0) / speed.max(1e-20)).min(4.0);
        let hit = offset + direction * t;
        let u = hit.dot(Vectors::load(simd, &self.along));
        let length = load(simd, &self.length);
        let margin = if flat {
            u.min(length - u)
        } else {
            let v = hit.dot(Vectors::load(simd, &self.across));
            v.min(self.beside(0, u - length, v).0)
                .min(-self.beside(1, u, v).0)
        };
        (speed.simd_gt(0.0) & gap.simd_ge(-CATCH_DEPTH) & margin.simd_ge(-SLACK))
            .select(t, splat(simd, FAR))
    }
}

#[derive(Debug, Clone, Copy)]
#[repr(C, align(32))]
pub struct EdgePacket {
    start: [Row; 3],
    along: [Row; 3],
    length: Row,
    normals: [[Row; 3]; 2],
}

impl EdgePacket {
    pub fn new(silhouette_edges: [&SilhouetteEdge; WIDTH]) -> Self {
        let spans = silhouette_edges.map(|edge| edge.ends()[1] - edge.ends()[0]);
        Self {
            start: rows_of(silhouette_edges.map(|edge| edge.ends()[0])),
            along: rows_of(spans.map(Vec3::normalize_or_zero)),
            length: spans.map(Vec3::length),
            normals: [0, 1].map(|side| rows_of(silhouette_edges.map(|edge| edge.normals()[side]))),
        }
    }

    /// The squared distance to each edge that is a silhouette, and `FAR` for the others.
    #[inline(always)]
    pub fn squares<S: Simd>(&self, p: Vectors<S>) -> Floats<S> {
        let simd = p.x.simd;
        let offset = p - Vectors::load(simd, &self.start);
        let along = Vectors::load(simd, &self.along);
        let offset = offset - along * offset.dot(along).max(0.0).min(load(simd, &self.length));
        let first = offset.dot(Vectors::load(simd, &self.normals[0]));
        let second = offset.dot(Vectors::load(simd, &self.normals[1]));
        (first.min(second).simd_lt(SLACK) & first.max(second).simd_gt(-SLACK))
            .select(offset.square(), splat(simd, FAR))
    }
}
