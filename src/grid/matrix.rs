//! The sparse symmetric matrix of one level, and the sweeps over it.
//!
//! Rows come in runs that a thread takes whole. Within a run a sweep is Gauss–Seidel, and a block
//! serves its transpose too. Between runs it is Jacobi, so the thread count cannot change a result.

use rayon::prelude::*;

use super::block::*;
use super::equation::Equation;
use super::level::Level;
use super::polynomial::SIDE_TERMS;
use super::tree::Tree;
use crate::simd::{Level as SimdLevel, dispatch};

const RUN: usize = 512;

/// A quadratic for each element.
pub type Vector = Vec<Quadratic>;

/// A column, and its block.
type Neighbour = (usize, Block);

struct Row {
    diagonal: Block,
    inverse: Block,
    /// These are transposed. Those of earlier rows of its run come first, and then all those of
    /// other runs.
    neighbours: Box<[Neighbour]>,
    earlier: usize,
}

impl Row {
    #[inline(always)]
    fn new(tree: &Tree, level: &Level, equations: &[Equation], element: usize) -> Self {
        let column = |(interface, which): (usize, usize)| {
            level.interfaces[interface].elements[1 - which] as usize
        };
        let is_kept = |other: usize| other < element || other / RUN != element / RUN;
        let mut neighbours = Vec::with_capacity(
            level
                .links(element)
                .map(column)
                .filter(|&other| is_kept(other))
                .count(),
        );
        let mut half = ZERO_BLOCK;
        let equation = &equations[level.parts[element] as usize];
        for (interface, which) in level.links(element) {
            let coupling = level.coupling(tree, &level.interfaces[interface]);
            let partners = coupling.partners(which);
            let jumps = coupling.integrated(&coupling.jumps[which]);
            for k in 0..SIDE_TERMS {
                add_outer(&mut half, equation.conductivity, &jumps[k], &partners[k]);
            }
            if is_kept(column((interface, which))) {
                let mut block = ZERO_BLOCK;
                let own = coupling.integrated(&partners);
                let other = coupling.partners(1 - which);
                for k in 0..SIDE_TERMS {
                    add_outer(&mut block, equation.conductivity, &other[k], &jumps[k]);
                    add_outer(
                        &mut block,
                        equation.conductivity,
                        &coupling.jumps[1 - which][k],
                        &own[k],
                    );
                }
                neighbours.push((column((interface, which)), block));
            }
        }
        let bonded = equation
            .bonds
            .iter()
            .map(|bond| (level.elements[bond.other as usize] as usize, bond));
        neighbours.extend(
            bonded
                .filter(|&(other, _)| is_kept(other))
                .map(|(other, bond)| (other, bond.neighbour())),
        );
        let own = &equation.matrix;
        let diagonal: Block = std::array::from_fn(|i| {
            std::array::from_fn(|j| half[i][j] + half[j][i] + 0.5 * (own[i][j] + own[j][i]))
        });
        let mut earlier = 0;
        for at in 0..neighbours.len() {
            if neighbours[at].0 / RUN == element / RUN {
                neighbours.swap(at, earlier);
                earlier += 1;
            }
        }
        Self {
            inverse: inverse(&diagonal),
            diagonal,
            neighbours: neighbours.into(),
            earlier,
        }
    }

    #[inline(always)]
    fn split(&self) -> (&[Neighbour], &[Neighbour]) {
        self.neighbours.split_at(self.earlier)
    }
}

/// `first` is the row that `x` starts at.
#[inline(always)]
fn gather(sum: &mut Quadratic, sign: f64, blocks: &[Neighbour], x: &[Quadratic], first: usize) {
    for (column, block) in blocks {
        add_scaled(sum, sign, &transpose_times(block, &x[column - first]));
    }
}

#[inline(always)]
fn scatter(sums: &mut [Quadratic], sign: f64, blocks: &[Neighbour], x: &Quadratic, first: usize) {
    for (column, block) in blocks {
        add_scaled(&mut sums[column - first], sign, &times(block, x));
    }
}

pub struct Matrix {
    rows: Vec<Row>,
    simd: SimdLevel,
}

impl Matrix {
    pub fn new(tree: &Tree, level: &Level, equations: &[Equation]) -> Self {
        let simd = SimdLevel::new();
        let row =
            |element: usize| dispatch!(simd, _simd => Row::new(tree, level, equations, element));
        Self {
            rows: (0..level.parts.len()).into_par_iter().map(row).collect(),
            simd,
        }
    }

    pub fn zeros(&self) -> Vector {
        vec![ZERO; self.rows.len()]
    }

    /// Each run's first row, its rows, and its stretch of a vector.
    fn runs<'a>(
        &'a self,
        y: &'a mut Vector,
    ) -> impl IndexedParallelIterator<Item = (usize, &'a [Row], &'a mut [Quadratic])> {
        self.rows
            .par_chunks(RUN)
            .zip(y.par_chunks_mut(RUN))
            .enumerate()
            .map(|(run, (rows, y))| (run * RUN, rows, y))
    }

    pub fn multiply(&self, x: &Vector, y: &mut Vector) {
        self.runs(y).for_each(|(first, rows, y)| {
            dispatch!(self.simd, _simd => for (at, row) in rows.iter().enumerate() {
                let mut sum = transpose_times(&row.diagonal, &x[first + at]);
                gather(&mut sum, 1.0, &row.neighbours, x, 0);
                y[at] = sum;
                scatter(y, 1.0, row.split().0, &x[first + at], first);
            })
        });
    }

    /// Takes one sweep from zero, and gives its residual too.
    pub fn sweep_forward(&self, b: &Vector, x: &mut Vector, residual: &mut Vector) {
        self.runs(x)
            .zip(residual.par_chunks_mut(RUN))
            .for_each(|((first, rows, x), residual)| {
                dispatch!(self.simd, _simd => for (at, row) in rows.iter().enumerate() {
                    let mut rest = b[first + at];
                    gather(&mut rest, -1.0, row.split().0, x, first);
                    x[at] = transpose_times(&row.inverse, &rest);
                    residual[at] = ZERO;
                    scatter(residual, -1.0, row.split().0, &x[at], first);
                })
            });
        self.runs(residual).for_each(|(_, rows, residual)| {
            dispatch!(self.simd, _simd => for (row, residual) in rows.iter().zip(residual) {
                gather(residual, -1.0, row.split().1, x, 0);
            })
        });
    }

    /// Takes the transpose of the forward sweep, from `old`.
    pub fn sweep_backward(&self, b: &Vector, old: &Vector, x: &mut Vector) {
        self.runs(x).for_each(|(first, rows, x)| {
            x.copy_from_slice(&b[first..][..rows.len()]);
            dispatch!(self.simd, _simd => for (at, row) in rows.iter().enumerate().rev() {
                let mut rest = x[at];
                gather(&mut rest, -1.0, &row.neighbours, old, 0);
                let new = transpose_times(&row.inverse, &rest);
                x[at] = new;
                scatter(x, -1.0, row.split().0, &new, first);
            })
        });
    }

    pub fn bytes(&self) -> usize {
        self.rows
            .iter()
            .map(|row| size_of::<Row>() + size_of_val(&row.neighbours[..]))
            .sum()
    }
}
