//! Tighter bounds for a fine mesh: a thick disc round each patch of it.
//!
//! A box round a tilted patch stands out from it by the patch's own size. So the finer the mesh,
//! the more boxes come nearer to a point than the surface does, and a search opens them all. A disc
//! stands out only by the patch's bend.

use glam::Vec3;
use rayon::prelude::*;

use super::memory::roomy;
use crate::geometry::bvh::{Bvh, Child};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SLACK;
use crate::simd::*;

/// One for each child of a node.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Discs {
    center: [Row; 3],
    axis: [Row; 3],
    radius: Row,
    half_thickness: Row,
}

#[derive(Clone, Copy, Default)]
struct Disc {
    center: Vec3,
    axis: Vec3,
    radius: f32,
    half_thickness: f32,
}

impl Disc {
    fn around<'a>(faces: impl Iterator<Item = &'a Face> + Clone, middle: Vec3) -> Self {
        let axis = faces
            .clone()
            .map(|face| face.normal)
            .sum::<Vec3>()
            .normalize_or(Vec3::Z);
        let mut low = f32::MAX;
        let mut high = f32::MIN;
        let mut square = 0.0f32;
        for offset in faces
            .flat_map(|face| [face.a, face.b, face.c])
            .map(|corner| corner - middle)
        {
            let height = offset.dot(axis);
            low = low.min(height);
            high = high.max(height);
            square = square.max(offset.distance_squared(height * axis));
        }
        let radius = square.sqrt() + 5.0 * SLACK;
        let half_thickness = (high - low) / 2.0 + 5.0 * SLACK;
        Self {
            center: middle + (low + high) / 2.0 * axis,
            axis,
            radius,
            half_thickness,
        }
    }
}

impl Discs {
    /// For each node of a tree over the faces.
    pub fn of_tree(bvh: &Bvh<WIDTH>, faces: &[Face]) -> Vec<Self> {
        let around = |child: &Child| {
            let below = bvh.order[child.primitives.clone()]
                .iter()
                .map(|&face| &faces[face as usize]);
            Disc::around(below, child.bounds.center().into())
        };
        let mut all: Vec<Self> = roomy(bvh.nodes.len());
        all.par_extend(bvh.nodes.par_iter().map(|children| {
            let discs = children
                .each_ref()
                .map(|child| child.as_ref().map(around).unwrap_or_default());
            Self {
                center: rows_of(discs.map(|disc| disc.center)),
                axis: rows_of(discs.map(|disc| disc.axis)),
                radius: discs.map(|disc| disc.radius),
                half_thickness: discs.map(|disc| disc.half_thickness),
            }
        }));
        all
    }

    /// The squared distance to each disc.
    #[inline(always)]
    pub fn squares<S: Simd>(&self, p: Vectors<S>) -> Floats<S> {
        let simd = p.x.simd;
        let offset = p - Vectors::load(simd, &self.center);
        let axis = Vectors::load(simd, &self.axis);
        let height = offset.dot(axis);
        let above = (height.abs() - load(simd, &self.half_thickness)).max(0.0);
        let beside = ((offset - axis * height).square().sqrt() - load(simd, &self.radius)).max(0.0);
        above.mul_add(above, beside * beside)
    }
}
