//! A grid of distances that spares points far from the boundary their search, which is the longest
//! kind.
//!
//! The squared distance to any set, less |x|², is a minimum of linear functions and so concave.
//! Interpolating it therefore gives a lower bound, which is short by at most ¾ of a cell's side
//! squared.

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use super::{Cursor, Faces, Nearest};
use crate::geometry::Lattice;
use crate::problem::Problem;
use crate::simd::*;

const CELLS_A_FACE: usize = 100;
const CELLS: std::ops::RangeInclusive<usize> = 100_000..=600_000;
/// In cells. Nearer than this, the bound would shorten steps by enough to cost more than it saves.
const TRUSTED_FROM: f32 = 1.8;

pub struct ClearanceGrid {
    pub lattice: Lattice,
    /// Vertices along each axis.
    shape: UVec3,
    /// At each vertex, the squared distance to the absorbing and to the reflecting faces; 0 outside
    /// the domain.
    pub squares: Vec<[f32; 2]>,
}

impl ClearanceGrid {
    pub fn new(problem: &Problem, trees: [&Faces; 2]) -> Self {
        let count =
            (CELLS_A_FACE * problem.surface.faces.len()).clamp(*CELLS.start(), *CELLS.end());
        let count = if problem.dimension == 2 {
            count / 2
        } else {
            count
        };
        Self::with_cells(problem, trees, count)
    }

    pub(super) fn with_cells(problem: &Problem, trees: [&Faces; 2], count: usize) -> Self {
        let lattice = Lattice::covering(problem.bounds.size(), problem.dimension, count);
        let shape = lattice.cells + UVec3::new(1, 1, u32::from(problem.dimension == 3));
        let mut squares = vec![[0.0; 2]; shape.element_product() as usize];
        let level = Level::new();
        squares
            .par_chunks_mut(shape.x as usize)
            .enumerate()
            .for_each(|(row, squares)| {
                let first = lattice.origin
                    + lattice.spacing
                        * UVec3::new(0, row as u32 % shape.y, row as u32 / shape.y).as_vec3();
                let step = lattice.spacing * Vec3::X;
                let mut inside = vec![false; squares.len()];
                problem.contains_row(first.as_dvec3(), step.as_dvec3(), &mut inside);
                dispatch!(level, simd => measure_row(simd, trees, (first, step), &inside, squares));
            });
        Self {
            lattice,
            shape,
            squares,
        }
    }

    /// From one vertex to the next along each axis. 0 along z in 2D.
    #[inline(always)]
    pub fn strides(&self) -> UVec3 {
        UVec3::new(
            1,
            self.shape.x,
            if self.shape.z > 1 {
                self.shape.x * self.shape.y
            } else {
                0
            },
        )
    }

    /// The least clearance that is worth using in place of a search.
    #[inline(always)]
    pub fn trusted(&self) -> f32 {
        TRUSTED_FROM * self.lattice.spacing
    }

    /// Lower bounds on the distance to the absorbing and to the reflecting faces, for eight points.
    #[inline(always)]
    pub fn clearances<S: Simd>(&self, p: Vectors<S>) -> [Floats<S>; 2] {
        let simd = p.x.simd;
        let (corner, t) = self.lattice.cells_of(p);
        let strides = [self.strides().y as usize, self.strides().z as usize];
        let first = corner.dot(Vectors::splat(simd, self.strides().as_vec3()));

        // Each point mixes its four pairs of vertices, and the pairs are then mixed along x for all
        // eight at once.
        let flat: &[f32] = self.squares.as_flattened();
        let first = first.to_int::<fearless_simd::i32x8<S>>().to_array();
        let along_y = t.y.to_array();
        let along_z = t.z.to_array();
        let mut rows = [[0.0; WIDTH]; 4];
        for lane in 0..WIDTH {
            let pair = |offset: usize| {
                glam::Vec4::from_slice(&flat[2 * (first[lane] as usize + offset)..])
            };
            let near = pair(0).lerp(pair(strides[0]), along_y[lane]);
            let mixed = near.lerp(
                pair(strides[1]).lerp(pair(strides[0] + strides[1]), along_y[lane]),
                along_z[lane],
            );
            (rows[0][lane], rows[1][lane], rows[2][lane], rows[3][lane]) = mixed.into();
        }
        let spread =
            t.dot(Vectors::splat(simd, Vec3::ONE) - t).abs() * self.lattice.spacing.powi(2);
        let within = t.x.min(t.y).min(t.z).simd_ge(0.0) & t.x.max(t.y).max(t.z).simd_le(1.0);
        let mut bounds = [splat(simd, 0.0); 2];
        for kind in 0..2 {
            let low = load(simd, &rows[kind]);
            let high = load(simd, &rows[kind + 2]);
            let bound = ((high - low).mul_add(t.x, low) - spread).max(0.0).sqrt() - 1e-6;
            bounds[kind] = within.select(bound, bounds[kind]);
        }
        bounds
    }
}

#[inline(always)]
fn measure_row<S: Simd>(
    simd: S,
    trees: [&Faces; 2],
    (first, step): (Vec3, Vec3),
    inside: &[bool],
    squares: &mut [[f32; 2]],
) {
    let mut cursor = Cursor::default();
    for (kind, tree) in trees.into_iter().enumerate() {
        let mut nearest = Nearest::default();
        for (i, squares) in squares.iter_mut().enumerate() {
            if tree.is_empty() {
                squares[kind] = 4.0;
            } else if inside[i] {
                nearest = tree.nearest(
                    simd,
                    &mut cursor,
                    first + i as f32 * step,
                    Nearest {
                        others: 0.0,
                        ..nearest
                    },
                );
                squares[kind] = nearest.clearance().powi(2);
            }
        }
    }
}
