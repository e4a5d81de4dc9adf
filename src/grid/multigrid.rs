//! The linear solve: conjugate gradients, preconditioned by a V-cycle over the tree's own levels.
//!
//! Each level is discretised afresh, with its own penalties. Its elements are connected parts too,
//! so no level bridges a slit.

use rayon::prelude::*;

use super::block::{Quadratic, ZERO, add_scaled, dot};
use super::equation::Equation;
use super::level::Level;
use super::matrix::{Matrix, Vector};
use super::polynomial::Shift;
use super::tree::{NONE, Tree};
use crate::geometry::Surface;

/// Elements that a thread takes at once in a sum over vectors.
const STRETCH: usize = 4096;

/// One level's matrix, and room for its part of a cycle.
struct Stage {
    matrix: Matrix,
    /// Each element lies in this element of the next level, and has this shift there unless it is
    /// the same part.
    parents: Vec<(u32, Option<Shift>)>,
    smoothed: Vector,
    residual: Vector,
    /// These are the next level's right-hand side and correction.
    below: [Vector; 2],
}

pub struct Multigrid {
    /// The finest is first.
    stages: Vec<Stage>,
}

/// How a solve ended.
#[derive(Debug, Clone, Copy)]
pub struct Outcome {
    pub iterations: usize,
    pub converged: bool,
}

impl Multigrid {
    /// Returns `None` if it was cancelled.
    pub fn new(
        surface: &Surface,
        tree: &Tree,
        finest: &Level,
        equations: &[Equation],
        cancelled: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let heights = tree.heights();
        let mut stages = Vec::new();
        let mut current = None;
        for height in 0..=heights[0] {
            let level = current.as_ref().unwrap_or(finest);
            let coarser =
                (height < heights[0]).then(|| Level::new(surface, tree, &heights, height + 1));
            let parents = coarser
                .iter()
                .flat_map(|coarser| level.parts.iter().map(|&part| holder(tree, coarser, part)));
            let matrix = Matrix::new(tree, level, equations);
            let below = vec![ZERO; coarser.as_ref().map_or(0, |coarser| coarser.parts.len())];
            let smoothed = matrix.zeros();
            let residual = matrix.zeros();
            stages.push(Stage {
                matrix,
                parents: parents.collect(),
                smoothed,
                residual,
                below: [below.clone(), below],
            });
            current = coarser;
            if cancelled() {
                return None;
            }
        }
        Some(Self { stages })
    }

    /// Improves `x` until the energy of its error, as the cycle judges it, is `reduction` of what
    /// it was, or is `enough`.
    pub fn solve(
        &mut self,
        b: &Vector,
        x: &mut Vector,
        [reduction, enough]: [f64; 2],
        goes_on: &dyn Fn(usize) -> bool,
    ) -> Outcome {
        let [mut residual, mut preconditioned, mut direction, mut image] =
            [(); 4].map(|()| self.stages[0].matrix.zeros());
        // These are preconditioned conjugate gradients, from r = b − A x.
        self.stages[0].matrix.multiply(x, &mut residual);
        combine(&mut residual, -1.0, 1.0, b);
        let mut energy = f64::INFINITY;
        let mut goal = None;
        let mut iterations = 0;
        loop {
            // z = M⁻¹ r, where M⁻¹ is one cycle, and r · z is the energy of the error.
            cycle(&mut self.stages, &residual, &mut preconditioned);
            let before = std::mem::replace(&mut energy, inner(&residual, &preconditioned));
            let converged = energy.abs() <= *goal.get_or_insert((reduction * energy).max(enough));
            if converged || !goes_on(iterations) {
                return Outcome {
                    iterations,
                    converged,
                };
            }
            // p = z + (r · z / the same before) p, and the step along p is r · z / (p · A p).
            combine(&mut direction, energy / before, 1.0, &preconditioned);
            self.stages[0].matrix.multiply(&direction, &mut image);
            let step = energy / inner(&direction, &image);
            if !(step.is_finite() && step > 0.0) {
                return Outcome {
                    iterations,
                    converged,
                };
            }
            combine(x, 1.0, step, &direction);
            combine(&mut residual, 1.0, -step, &image);
            iterations += 1;
        }
    }

    /// Counts its bytes, with the vectors of a solve.
    pub fn bytes(&self) -> usize {
        let vector = |stage: &Stage| size_of_val(&stage.smoothed[..]);
        let stage = |stage: &Stage| {
            stage.matrix.bytes() + size_of_val(&stage.parents[..]) + 4 * vector(stage)
        };
        self.stages.iter().map(stage).sum::<usize>() + 4 * vector(&self.stages[0])
    }
}

fn holder(tree: &Tree, coarser: &Level, part: u32) -> (u32, Option<Shift>) {
    match coarser.elements[part as usize] {
        NONE => {
            let parent = tree.parts[part as usize].parent;
            (
                coarser.elements[parent as usize],
                Some(tree.cell_of(part).cube.shift_to(&tree.cell_of(parent).cube)),
            )
        }
        same => (same, None),
    }
}

/// Takes one V-cycle from zero: it smooths, corrects from the coarser levels, and smooths in the
/// reverse order.
fn cycle(stages: &mut [Stage], b: &Vector, x: &mut Vector) {
    let Some((
        Stage {
            matrix,
            parents,
            smoothed,
            residual,
            below: [load, correction],
        },
        coarser,
    )) = stages.split_first_mut()
    else {
        return;
    };
    matrix.sweep_forward(b, smoothed, residual);
    load.fill(ZERO);
    for ((parent, shift), residual) in parents.iter().zip(&*residual) {
        add_scaled(
            &mut load[*parent as usize],
            1.0,
            &shift.map_or(*residual, |shift| shift.restrict(residual)),
        );
    }
    cycle(coarser, load, correction);
    smoothed
        .par_iter_mut()
        .zip(&*parents)
        .with_min_len(STRETCH)
        .for_each(|(smoothed, (parent, shift))| {
            let correction = &correction[*parent as usize];
            add_scaled(
                smoothed,
                1.0,
                &shift.map_or(*correction, |shift| shift.prolong(correction)),
            );
        });
    matrix.sweep_backward(b, smoothed, x);
}

/// `x = keep * x + factor * other`.
fn combine(x: &mut Vector, keep: f64, factor: f64, other: &Vector) {
    let pairs = x.par_iter_mut().zip(other).with_min_len(STRETCH);
    pairs.for_each(|(x, other)| *x = super::block::linear_combination(keep, x, factor, other));
}

/// Sums in a fixed order.
pub fn inner(a: &Vector, b: &Vector) -> f64 {
    let stretch =
        |(a, b): (&[Quadratic], &[Quadratic])| a.iter().zip(b).map(|(a, b)| dot(a, b)).sum::<f64>();
    a.par_chunks(STRETCH)
        .zip(b.par_chunks(STRETCH))
        .map(stretch)
        .collect::<Vec<f64>>()
        .iter()
        .sum()
}
