//! A grid of cubic cells (in 2D, squares) centred on the origin.

use glam::{DVec3, UVec3, Vec3};

use crate::simd::*;

const MOST_CELLS_AN_AXIS: f32 = 2048.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    /// 1 along z in 2D.
    pub cells: UVec3,
    pub spacing: f32,
    /// The lowest corner.
    pub origin: Vec3,
}

impl Lattice {
    /// About `count` cells that cover a box of this size with a small margin.
    pub fn covering(size: DVec3, dimension: usize, count: usize) -> Self {
        let size = size.as_vec3();
        let cells_at = |spacing: f32| (size / spacing + 0.01).ceil().as_uvec3();
        let mut spacing = size.max_element() / MOST_CELLS_AN_AXIS;
        while cells_at(spacing).as_u64vec3().element_product() > count as u64 {
            spacing *= 1.02;
        }
        let cells = cells_at(spacing);
        let origin = -0.5 * spacing * cells.as_vec3();
        Self {
            cells,
            spacing,
            origin: if dimension == 2 {
                origin.with_z(0.0)
            } else {
                origin
            },
        }
    }

    pub fn count(&self) -> usize {
        self.cells.element_product() as usize
    }

    /// The cell that holds a point, or the nearest one.
    #[inline(always)]
    pub fn cell_of(&self, p: Vec3) -> UVec3 {
        ((p - self.origin) / self.spacing)
            .as_uvec3()
            .min(self.cells - 1)
    }

    /// The cells of eight points, and the points' places within them. A place that is not a number
    /// gives cell 0.
    #[inline(always)]
    pub fn cells_of<S: Simd>(&self, p: Vectors<S>) -> (Vectors<S>, Vectors<S>) {
        #[inline(always)]
        fn cell<S: Simd>(place: Floats<S>, last: f32) -> Floats<S> {
            place
                .simd_gt(0.0)
                .select(place.floor().min(last), splat(place.simd, 0.0))
        }
        let (simd, last) = (p.x.simd, (self.cells - 1).as_vec3());
        let place = (p - Vectors::splat(simd, self.origin)) * splat(simd, self.spacing.recip());
        let cells = Vectors {
            x: cell(place.x, last.x),
            y: cell(place.y, last.y),
            z: cell(place.z, last.z),
        };
        (cells, place - cells)
    }

    /// In 2D, where the lattice starts at z = 0, so do the centres.
    #[inline(always)]
    pub fn center(&self, cell: UVec3) -> Vec3 {
        self.origin
            + self.spacing
                * (cell.as_vec3()
                    + Vec3::new(0.5, 0.5, if self.origin.z == 0.0 { 0.0 } else { 0.5 }))
    }

    #[inline(always)]
    pub fn index(&self, cell: UVec3) -> usize {
        (cell.x + self.cells.x * (cell.y + self.cells.y * cell.z)) as usize
    }
}
