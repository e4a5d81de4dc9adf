//! What the equation and the boundary conditions add to one part, and how far a quadratic is from meeting them there.
//!
//! Every wall has the condition `a ∂u/∂n + b u = d`, scaled so that `aγ + b = 1` with γ its penalty. Nitsche's method in the
//! form of Juntunen and Stenberg (2009) then serves Dirichlet, Neumann and Robin walls alike, whatever the coefficient.

use std::array::from_fn;

use glam::DVec3;

use super::block::*;
use super::bond::Bond;
use super::cube::Cube;
use super::piece::{Piece, quadrature, subdivide};
use super::polynomial::{CUBE, LAPLACIANS, mass, slopes_at, stiffness, terms_at};
use super::shape::{Shape, filled};
use super::source::Source;
use super::tree::Tree;
use crate::geometry::tolerances::{DATA_DEPTH, SIDE_DEPTH};
use crate::problem::{Medium, Problem};
use crate::scene::Condition;

pub const WALL_PENALTY: f64 = 4.0;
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
    /// Over that of the first region.
    pub conductivity: f64,
    pub bonds: Vec<Bond>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Load {
    pub vector: Quadratic,
    /// The squared residual of u is `u·misfit·u − 2 pull·u + rest`.
    pull: Quadratic,
    rest: f64,
}

/// A point of the quadrature on a part's walls.
pub struct WallPoint {
    pub entry: usize,
    /// Of the terms. The slopes are out of the domain.
    pub values: Quadratic,
    pub slopes: Quadratic,
    pub area: f64,
    pub penalty: f64,
    /// b and d.
    pub condition: (f64, DVec3),
}

/// With their faces and normals.
#[inline(always)]
fn pieces_of(problem: &Problem, tree: &Tree, part: u32) -> impl Iterator<Item = (usize, Piece, DVec3)> {
    let (cell, surface) = (tree.cell_of(part), problem.walls());
    let faces =
        cell.cut.walls.iter().filter(move |wall| cell.first_part + wall.part == part).map(|wall| wall.face as usize);
    faces.filter_map(|face| Some((face, Piece::new(surface, face, &cell.cube)?, surface.normal(face)?)))
}

fn penalty_of(tree: &Tree, part: u32) -> f64 {
    WALL_PENALTY * tree.shape_of(part).wall_trace.max(1.0) / tree.cell_of(part).cube.radius
}

/// Leaves out the interfaces.
#[inline(always)]
pub fn for_each_wall_point(problem: &Problem, tree: &Tree, part: u32, mut visit: impl FnMut(&WallPoint)) {
    let (cube, penalty, mut triangles) = (&tree.cell_of(part).cube, penalty_of(tree, part), Vec::new());
    let spacing = (DATA_SPACING[problem.dimension - 2] / cube.radius).min(1.5);
    for (face, piece, normal) in pieces_of(problem, tree, part) {
        let Some(site) = problem.site_of_wall(face) else { continue };
        let (condition, conductivity) = (&problem.conditions[site.entry], problem.media[site.region].conductivity);
        let varies = !condition.is_constant();
        triangles.clear();
        piece.triangles().for_each(|triangle| {
            subdivide(triangle, cube.axes(), if varies { spacing } else { f64::MAX }, &mut triangles)
        });
        let mut known = None;
        for (point, weight) in triangles.iter().copied().flat_map(quadrature) {
            // The entry's own condition is the first region's, so the penalty is brought there.
            let here =
                || condition_at(problem, (face, condition), cube.to_solver(point), normal, conductivity * penalty);
            let condition = *known.insert(known.filter(|_| !varies).unwrap_or_else(here));
            let (values, slopes) = (terms_at(point), slopes_at(point, normal / cube.radius));
            visit(&WallPoint {
                entry: site.entry,
                values,
                slopes,
                area: weight * cube.area_unit(),
                penalty,
                condition,
            });
        }
    }
}

impl Equation {
    #[inline(always)]
    pub fn new(problem: &Problem, tree: &Tree, part: u32) -> Self {
        let mut equation = Self::apart(problem, tree, part);
        if let Some(regions) = problem.regions() {
            equation.bonds = Bond::all_of(problem, regions, tree, part);
            equation.bonds.iter().for_each(|bond| add_block(&mut equation.matrix, 1.0, &bond.diagonal()));
            equation.grip += equation.bonds.iter().map(Bond::grip).sum::<f64>();
        }
        equation
    }

    /// As if the interfaces were insulated.
    #[inline(always)]
    pub fn apart(problem: &Problem, tree: &Tree, part: u32) -> Self {
        let (cell, shape) = (tree.cell_of(part), tree.shape_of(part));
        let (cube, own, medium) =
            (&cell.cube, part - cell.first_part, &problem.media[problem.region_of_part(tree, part)]);
        let mut equation = Self {
            matrix: ZERO_BLOCK,
            channels: vec![Load::default(); problem.channels],
            misfit: ZERO_BLOCK,
            grip: 0.0,
            anchors: problem.screening > 0.0,
            conductivity: medium.conductivity,
            bonds: Vec::new(),
        };
        let mut area = 0.0;
        for_each_wall_point(
            problem,
            tree,
            part,
            #[inline(always)]
            |point| {
                area += point.area;
                equation.add_wall(point);
            },
        );
        // The shape's own area includes the interfaces.
        let penalty = penalty_of(tree, part);
        equation.grip =
            if problem.has_materials() { penalty * area } else { penalty * shape.wall_area * cube.area_unit() };

        let mut source = Source::new(&medium.source);
        if !medium.source.is_constant() {
            pieces_of(problem, tree, part).for_each(|(_, piece, normal)| source.sample_beside(cube, &piece, normal));
        }
        source.sample_within(problem, cell, own);
        equation.add_volume(problem, medium, cube, shape, &source);
        for source in problem.point_sources.iter().filter(|source| cube.to_own(source.at).abs().max_element() < 1.0) {
            if cell.cut.part_near(problem.walls(), cube, source.at) == Some(own) {
                let terms = terms_at(cube.to_own(source.at));
                equation.channels.iter_mut().for_each(|load| add_scaled(&mut load.vector, source.strength, &terms));
            }
        }
        equation.conduct();
        equation
    }

    /// Multiplies it all by the conductivity, which each region's own equation was divided by.
    #[inline(always)]
    fn conduct(&mut self) {
        let vectors = self.channels.iter_mut().flat_map(|load| [&mut load.vector, &mut load.pull]);
        self.matrix
            .iter_mut()
            .chain(&mut self.misfit)
            .chain(vectors)
            .flatten()
            .for_each(|entry| *entry *= self.conductivity);
        self.channels.iter_mut().for_each(|load| load.rest *= self.conductivity);
        self.grip *= self.conductivity;
    }

    #[inline(always)]
    fn add_wall(&mut self, point: &WallPoint) {
        let WallPoint { ref values, ref slopes, area, penalty, condition: (b, d), .. } = *point;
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
    fn add_volume(&mut self, problem: &Problem, medium: &Medium, cube: &Cube, shape: &Shape, source: &Source) {
        let (volume, square, screening) =
            (cube.volume_unit(), cube.radius * cube.radius, f64::from(problem.screening) / medium.conductivity);
        let mass = mass(&shape.moments);
        add_block(&mut self.matrix, volume / square, &stiffness(&filled(&shape.moments)));
        add_block(&mut self.matrix, volume * screening, &mass);

        // Each term's Δ − σ is a quadratic too: its integrals against the terms, and the residual's weight.
        let integrals: Block = from_fn(|term| blend(LAPLACIANS[term] / square, &mass[0], -screening, &mass[term]));
        let weight = volume / ((RESIDUAL_WEIGHT * square).recip() + screening);
        for (misfit, integrals) in self.misfit.iter_mut().zip(&integrals) {
            add_scaled(misfit, weight, &blend(integrals[0] / square, &LAPLACIANS, -screening, integrals));
        }
        for (channel, load) in self.channels.iter_mut().enumerate().filter(|_| !medium.source.is_zero()) {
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
fn condition_at(
    problem: &Problem,
    (face, condition): (usize, &Condition),
    point: DVec3,
    normal: DVec3,
    penalty: f64,
) -> (f64, DVec3) {
    if let Some(wall) = condition.on_wall(point, normal) {
        return (wall.coefficient / (wall.coefficient + penalty), wall.value / (wall.coefficient + penalty));
    }
    match condition {
        Condition::Dirichlet(value) => (1.0, value.eval(point - DATA_DEPTH * normal, normal)),
        _ => (1.0, problem.colour_at(face, point.as_vec3() - SIDE_DEPTH * normal.as_vec3()).as_dvec3()),
    }
}
