//! The cells in which a trained field is baked: walks then look their lobes up, and do not run the
//! network.

use glam::{UVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::Lattice;
use crate::problem::Problem;
use crate::simd::*;

/// However little of its bounding box the domain fills, the lattice has no more cells than this.
pub const LARGEST_LATTICE: usize = 1 << 21;

#[derive(Debug)]
pub struct Cells {
    pub lattice: Lattice,
    /// Each cell of the lattice has its place in `centers` here. A cell that the domain does not
    /// touch has place 0.
    pub entries: Vec<u32>,
    pub centers: Vec<Vec3>,
}

impl Cells {
    /// About `count` cells that cover the domain, and never more.
    pub fn new(problem: &Problem, count: usize) -> Self {
        let rough = Self::over_box(problem, count);
        let fitting = count as f64 * rough.lattice.count() as f64 / rough.centers.len() as f64;
        Some(Self::over_box(
            problem,
            (fitting as usize).min(LARGEST_LATTICE),
        ))
        .filter(|cells| cells.centers.len() <= count)
        .unwrap_or(rough)
    }

    fn over_box(problem: &Problem, count: usize) -> Self {
        let lattice = Lattice::covering(problem.bounds.size(), problem.dimension, count);
        let UVec3 {
            x: width,
            y: height,
            ..
        } = lattice.cells;
        let center = |index: u32| {
            lattice.center(UVec3::new(
                index % width,
                index / width % height,
                index / (width * height),
            ))
        };
        // A cell that the domain touches has its centre inside, or meets the boundary.
        let mut touched = vec![false; lattice.count()];
        touched
            .par_chunks_mut(width as usize)
            .enumerate()
            .for_each(|(row, inside)| {
                problem.contains_row(
                    center(row as u32 * width).as_dvec3(),
                    (lattice.spacing * Vec3::X).as_dvec3(),
                    inside,
                );
            });
        for face in problem.absorbing.iter().chain(&problem.reflecting) {
            let [low, high] = [
                face.a.min(face.b).min(face.c),
                face.a.max(face.b).max(face.c),
            ]
            .map(|corner| lattice.cell_of(corner));
            for (y, z) in (low.y..=high.y).flat_map(|y| (low.z..=high.z).map(move |z| (y, z))) {
                for cell in (low.x..=high.x).map(|x| UVec3::new(x, y, z)) {
                    touched[lattice.index(cell)] |=
                        (lattice.center(cell) - face.a).dot(face.normal).abs() < lattice.spacing;
                }
            }
        }
        let mut cells = Self {
            lattice,
            entries: vec![0; lattice.count()],
            centers: Vec::new(),
        };
        for index in (0..lattice.count()).filter(|&index| touched[index]) {
            cells.entries[index] = cells.centers.len() as u32;
            cells.centers.push(center(index as u32));
        }
        cells
    }

    #[inline(always)]
    pub fn center_of(&self, p: Vec3) -> Vec3 {
        self.lattice.center(self.lattice.cell_of(p))
    }

    /// Returns the lattice's index of each point's cell.
    #[inline(always)]
    pub fn indices<S: Simd>(&self, p: Vectors<S>) -> fearless_simd::i32x8<S> {
        let UVec3 {
            x: width,
            y: height,
            ..
        } = self.lattice.cells;
        self.lattice
            .cells_of(p)
            .0
            .dot(Vectors::splat(
                p.x.simd,
                UVec3::new(1, width, width * height).as_vec3(),
            ))
            .to_int()
    }
}
