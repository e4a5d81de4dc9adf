//! What a tree keeps about the Robin faces below a node, to bound a star's radius without visiting
//! them.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::Bounds;
use super::primitives::{Cone, Face};

/// A point's depth behind a face is `normal · (a − center) + normal · (center − point)`. `offsets`
/// bounds the first term, and the cone round the normals the second.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct RobinBound {
    pub center: Vec3,
    /// The largest; 0 if no face is Robin.
    pub coefficient: f32,
    pub axis: Vec3,
    pub sine: f32,
    /// The least and the most, then padding.
    pub offsets: [f32; 4],
}

impl RobinBound {
    pub fn around<'a>(faces: impl Iterator<Item = &'a Face> + Clone) -> Self {
        let faces = faces.filter(|face| face.coefficient_bound() > 0.0);
        let center = Vec3::from(
            Bounds::around(faces.clone().flat_map(|face| [face.a, face.b, face.c])).center(),
        );
        let Cone { axis, sine } = Cone::of(faces.clone().map(|face| face.normal));
        let mut robin_bound = Self {
            center,
            coefficient: 0.0,
            axis,
            sine,
            offsets: [1.0, -1.0, 0.0, 0.0],
        };
        for face in faces {
            let offset = face.normal.dot(face.a - center);
            robin_bound.offsets = [
                robin_bound.offsets[0].min(offset),
                robin_bound.offsets[1].max(offset),
                0.0,
                0.0,
            ];
            robin_bound.coefficient = robin_bound.coefficient.max(face.coefficient_bound());
        }
        robin_bound
    }
}
