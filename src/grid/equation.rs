//! What the equation and the boundary conditions add to one part, and how far a quadratic is from meeting them there.
//!
//! Every wall has the condition `a ∂u/∂n + b u = d`, scaled so that `aγ + b = 1` with γ its penalty. Nitsche's method in the
//! form of Juntunen and Stenberg (2009) then serves Dirichlet, Neumann and Robin walls alike, whatever the coefficient.

use std::array::from_fn;

use glam::DVec3;

use super::block::*;
use super::cube::Cube;
use super::piece::{Piece, quadrature, subdivide};
use super::polynomial::{CUBE, LAPLACIANS, mass, slopes_at, stiffness, terms_at};
use super::shape::{Shape, filled};
use super::source::Source;
use super::tree::Tree;
use crate::problem::Problem;
use crate::scene::Condition;

const WALL_PENALTY: f64 = 4.0;
/// The longest edge of the triangles on which varying data is sampled, as a share of the diagonal. In 2D, of the segments.
const DATA_SPACING: [f64; 2] = [1.0 / 512.0, 1.0 / 40.0];
/// A residual within a part counts as much as a jump of its size times this many radii squared.
const RESIDUAL_WEIGHT: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Equation {
    pub matrix: Block,
    /// One for each channel.
    pub channels: Vec<Load>,
    /// The second-order part of the squared residual.
    misfit: Block,
    /// The walls' penalty times their area.
    pub grip: f64,
    /// Whether anything here fixes the solution's level.
    pub anchors: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub vector: Quadratic,
    /// The squared residual of u is `u·misfit·u − 2 pull·u + rest`.
    pull: Quadratic,
    rest: f64,
}

impl Equation {
    #[inline(always)]
    pub fn new(problem: &Problem, tree: &Tree, part: u32) -> Self {
        let (cell, shape) = (tree.cell_of(part), tree.shape_of(part));
        let (cube, own) = (&cell.cube, part - cell.first_part);
        let penalty = WALL_PENALTY * shape.wall_trace.max(1.0) / cube.radius;
        let mut equation = Self {
            matrix: ZERO_BLOCK,
            channels: vec![Load::default(); problem.channels],
            misfit: ZERO_BLOCK,
            grip: penalty * shape.wall_area * cube.area_unit(),
            anchors: problem.screening > 0.0,
        };
        let (mut triangles, mut source) = (Vec::new(), Source::default());
        let spacing = (DATA_SPACING[problem.dimension - 2] / cube.radius).min(1.5);
        for face in cell.cut.walls.iter().filter(|wall| wall.part == own).map(|wall| wall.face as usize) {
            let (Some(piece), Some(normal)) = (Piece::new(&problem.surface, face, cube), problem.surface.normal(face))
            else {
                continue;
            };
            source.sample_beside(problem, cube, &piece, normal);
            triangles.clear();
            let varies = !problem.conditions[problem.entries[face] as usize].is_constant();
            piece.triangles().for_each(|triangle| {
                subdivide(triangle, cube.axes(), if varies { spacing } else { f64::MAX }, &mut triangles)
            });
            let mut condition = None;
            for (point, weight) in triangles.iter().copied().flat_map(quadrature) {
                let here = || condition_at(problem, face, cube.to_solver(point), normal, penalty);
                let (b, d) = *condition.insert(condition.filter(|_| !varies).unwrap_or_else(here));
                let (values, slopes) = (terms_at(point), slopes_at(point, normal / cube.radius));
                equation.add_wall(&values, &slopes, weight * cube.area_unit(), penalty, (b, d));
            }
        }
        source.sample_within(problem, cell, own);
        equation.add_volume(problem, cube, shape, &source);
        equation
    }

    #[inline(always)]
    fn add_wall(&mut self, values: &Quadratic, slopes: &Quadratic, area: f64, penalty: f64, (b, d): (f64, DVec3)) {
        let (residual, test) = (blend((1.0 - b) / penalty, slopes, b, values), blend(penalty, values, -1.0, slopes));
        add_outer(&mut self.matrix, area, &test, &residual);
        add_outer(&mut self.matrix, -area, values, slopes);
        add_outer(&mut self.misfit, area * penalty, &residual, &residual);
        self.anchors |= b > 0.0;
        for (load, d) in self.channels.iter_mut().zip(d.to_array()) {
            add_scaled(&mut load.vector, area * d, &test);
            add_scaled(&mut load.pull, area * penalty * d, &residual);
            load.rest += area * penalty * d * d;
        }
    }

    #[inline(always)]
    fn add_volume(&mut self, problem: &Problem, cube: &Cube, shape: &Shape, source: &Source) {
        let (volume, square, screening) = (cube.volume_unit(), cube.radius * cube.radius, f64::from(problem.screening));
        let mass = mass(&shape.moments);
        add_block(&mut self.matrix, volume / square, &stiffness(&filled(&shape.moments)));
        add_block(&mut self.matrix, volume * screening, &mass);

        // Each term's Δ − σ is a quadratic too: its integrals against the terms, and the residual's weight.
        let integrals: Block = from_fn(|term| blend(LAPLACIANS[term] / square, &mass[0], -screening, &mass[term]));
        let weight = volume / ((RESIDUAL_WEIGHT * square).recip() + screening);
        for (misfit, integrals) in self.misfit.iter_mut().zip(&integrals) {
            add_scaled(misfit, weight, &blend(integrals[0] / square, &LAPLACIANS, -screening, integrals));
        }
        for (channel, load) in self.channels.iter_mut().enumerate().filter(|_| problem.has_source()) {
            let (fit, scatter) = source.fit(channel, shape.moments[0] >= CUBE[0] && shape.wall_area == 0.0);
            let against = transpose_times(&mass, &fit);
            add_scaled(&mut load.vector, -volume, &against);
            add_scaled(&mut load.pull, weight, &times(&integrals, &fit));
            load.rest += weight * (dot(&against, &fit) + scatter * shape.moments[0]);
        }
    }

    /// The weighted squares of the residuals on the walls and within, which have the units of an energy.
    #[inline(always)]
    pub fn misfit(&self, channel: usize, u: &Quadratic) -> f64 {
        let Load { pull, rest, .. } = &self.channels[channel];
        // What is left below this is the rounding of the terms that cancel.
        (dot(u, &transpose_times(&self.misfit, u)) - 2.0 * dot(pull, u) + rest * (1.0 - 1e-14)).max(0.0)
    }

    pub fn is_finite(&self) -> bool {
        self.matrix[0][0].is_finite() && self.channels.iter().all(|load| load.rest.is_finite())
    }
}

/// b and d.
fn condition_at(problem: &Problem, face: usize, point: DVec3, normal: DVec3, penalty: f64) -> (f64, DVec3) {
    // Just inside, where loading has checked that the data is finite.
    let inside = point - 1e-7 * normal;
    match &problem.conditions[problem.entries[face] as usize] {
        Condition::Dirichlet(value) => (1.0, value.eval(inside, normal)),
        Condition::Painted => (1.0, problem.colour_at(face, inside.as_vec3() - 1e-6 * normal.as_vec3()).as_dvec3()),
        Condition::Neumann(flux) => (0.0, flux.eval(inside, normal) / penalty),
        Condition::Robin { coefficient, value } => {
            let coefficient = coefficient.eval(inside, normal).x.max(0.0);
            (coefficient / (coefficient + penalty), value.eval(inside, normal) / (coefficient + penalty))
        }
    }
}
