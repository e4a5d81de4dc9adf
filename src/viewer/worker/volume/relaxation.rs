//! The solution on a lattice from walks alone.
//!
//! Walks start only from the rim: the nodes within a spacing of the boundary. Every other node is the mean of its
//! neighbours, less its source, so the rim's noise dies away with depth. The result is right to second order.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::nodes::{AXES, NodeValues, Nodes};
use crate::colour::bulk_range;
use crate::method::Pixels;
use crate::scene::Condition;
use crate::search::Search;
use crate::viewer::worker::readings::Readings;

const OVER_RELAXATION: f32 = 1.8;
const MOST_SWEEPS: usize = 400;
/// Sweeps end once none moves a value by this share of the range.
const SETTLED: f32 = 2e-5;
/// The limits of the weight of a wall's walks, against one for each neighbour.
const WEIGHTS: [f32; 2] = [0.02, 100.0];

/// `diagonal · u` is the sum of the linked neighbours, plus `load`.
struct Equation {
    node: u32,
    /// A bit for each of `AXES`.
    links: u8,
    diagonal: f32,
    load: Vec3,
    rim: Rim,
}

#[derive(Clone, Copy, PartialEq)]
enum Rim {
    No,
    /// Its walks are short and sure, and are taken at their word.
    Dirichlet,
    /// Its walks are noisy, so they are weighed against its neighbours, with the wall's flux. As they grow surer, they
    /// take over.
    Wall,
}

pub struct Relaxation {
    pub nodes: Arc<Nodes>,
    equations: Vec<Equation>,
    /// With a row for each equation.
    pub rim: Readings,
}

impl Relaxation {
    pub fn new(search: &Search, nodes: Arc<Nodes>) -> Self {
        let inside: Vec<usize> = nodes.inside().collect();
        let equations: Vec<Equation> = inside.par_iter().map(|&node| Equation::new(search, &nodes, node)).collect();
        let problem = &search.problem;
        let points = inside.iter().map(|&node| problem.frame.to_world(nodes.point(node).as_dvec3())).collect();
        let rows = (0..).zip(&equations).filter(|(_, equation)| equation.rim != Rim::No).map(|(row, _)| row).collect();
        Self { rim: Readings::new(problem, Pixels::some_of(problem, points, rows)), nodes, equations }
    }

    /// `guess` is any earlier answer.
    pub fn solve(&self, guess: Option<&NodeValues>) -> NodeValues {
        let (nodes, mean) = (&self.nodes, self.rim.estimate.mean());
        let found = |row: usize| Vec3::from_array(std::array::from_fn(|at| mean.pixel(row)[at % mean.channels]));
        let [low, high] = bulk_range(&mean.values, 1).unwrap_or_default();
        let weight = self.wall_weight(high - low);
        // Far from zero, single precision would lose the differences.
        let (level, mut values) = (Vec3::splat((low + high) / 2.0), vec![Vec3::ZERO; nodes.clearances.len()]);
        let mut free: Vec<Equation> = Vec::new();
        for (row, equation) in self.equations.iter().enumerate() {
            let node = equation.node as usize;
            let load = equation.load - (equation.diagonal - equation.links.count_ones() as f32) * level;
            values[node] = guess.map_or(Vec3::ZERO, |guess| guess.at(nodes.point(node)) - level);
            match equation.rim {
                Rim::Dirichlet => values[node] = found(row) - level,
                Rim::Wall => {
                    let load = load + weight * (found(row) - level);
                    free.push(Equation { diagonal: equation.diagonal + weight, load, ..*equation });
                }
                Rim::No => free.push(Equation { load, ..*equation }),
            }
        }
        let cells = nodes.lattice.cells.as_ivec3();
        let strides = AXES.map(|axis| (axis.x + cells.x * (axis.y + cells.y * axis.z)) as isize);
        for _ in 0..MOST_SWEEPS {
            let (mut largest_move, mut largest_value) = (0.0, 0.0);
            for &Equation { node, links, diagonal, load, .. } in &free {
                let (node, linked) = (node as usize, (0..6).filter(|axis| links >> axis & 1 == 1));
                let around: Vec3 = linked.map(|axis| values[node.wrapping_add_signed(strides[axis])]).sum();
                let change = (around + load) / diagonal - values[node];
                values[node] += OVER_RELAXATION * change;
                largest_move = change.abs().max_element().max(largest_move);
                largest_value = values[node].abs().max_element().max(largest_value);
            }
            if largest_move <= SETTLED * largest_value {
                break;
            }
        }
        values.iter_mut().for_each(|value| *value += level);
        NodeValues::continued(nodes.clone(), values)
    }

    /// A usual step between neighbours, over the walks' noise. One for all, since a node's own noise goes with its miss.
    fn wall_weight(&self, range: f32) -> f32 {
        let errors = self.rim.estimate.standard_error();
        let rows = (0..self.equations.len()).filter(|&row| self.equations[row].rim == Rim::Wall);
        let squares: Vec<f32> = rows.map(|row| errors.pixel(row)[0].powi(2)).filter(|e| e.is_finite()).collect();
        let noise = (squares.iter().sum::<f32>() / squares.len().max(1) as f32).sqrt();
        (range * self.nodes.lattice.spacing / noise.max(f32::MIN_POSITIVE)).clamp(WEIGHTS[0], WEIGHTS[1])
    }
}

impl Equation {
    fn new(search: &Search, nodes: &Nodes, node: usize) -> Self {
        let (problem, spacing) = (&search.problem, nodes.lattice.spacing);
        let (point, clearance, axes) = (nodes.point(node), nodes.clearances[node], &AXES[..2 * problem.dimension]);
        // Two empty balls that cover the way between two nodes prove that no face parts them.
        let is_linked = |axis: usize| {
            let other = nodes.index(nodes.place(node) + axes[axis]).filter(|&other| nodes.is_inside(other));
            other.is_some_and(|other| clearance + nodes.clearances[other] >= spacing)
        };
        let links: u8 = (0..axes.len()).map(|axis| u8::from(is_linked(axis)) << axis).sum();
        let diagonal = links.count_ones() as f32 + problem.screening * spacing * spacing;
        let load = -spacing * spacing * mean_source(search, point, spacing);
        let mut equation = Self { node: node as u32, links, diagonal, load, rim: Rim::No };
        if links.count_ones() as usize == axes.len() && clearance >= spacing {
            return equation;
        }

        let is_near = |face: &usize| problem.absorbing[*face].offset_from(point, problem.dimension).length() < spacing;
        let wall = search.nearest_wall(point).filter(|_| search.absorbing.nearest_face(point).filter(is_near).is_none());
        let Some(face) = wall.map(|face| &problem.reflecting[face]) else {
            return Self { rim: Rim::Dirichlet, ..equation };
        };
        let offset = face.offset_from(point, problem.dimension);
        let (foot, normal) = ((point + offset).as_dvec3(), face.normal * offset.dot(face.normal).signum());
        let open = (0..axes.len()).filter(|axis| links >> axis & 1 == 0);
        let exposure = spacing * open.map(|axis| axes[axis].as_vec3().dot(normal).max(0.0)).sum::<f32>();
        let condition = &problem.conditions[face.entry as usize];
        if let Some((_, flux)) = condition.value() {
            equation.load += exposure * flux.eval(foot, normal.as_dvec3()).as_vec3();
        }
        if let Condition::Robin { coefficient, .. } = condition {
            // The wall's own value lies a little way on from the node's.
            let coefficient = coefficient.eval(foot, normal.as_dvec3()).x as f32;
            let share = (1.0 + coefficient * offset.length()).recip();
            equation.load = load + share * (equation.load - load);
            equation.diagonal += share * exposure * coefficient;
        }
        Self { rim: Rim::Wall, load: Some(equation.load).filter(|load| load.is_finite()).unwrap_or(load), ..equation }
    }
}

/// Over a node's cell, as far as it is finite there.
fn mean_source(search: &Search, point: Vec3, spacing: f32) -> Vec3 {
    let (problem, reach) = (&search.problem, f64::from(spacing) / 4.0);
    let corners = if problem.source.is_constant() { 1 } else { 1 << problem.dimension };
    let at = |corner: u32| {
        let way = DVec3::from_array([0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { reach } else { -reach }));
        let way = if problem.dimension == 2 { way.with_z(0.0) } else { way };
        problem.source.eval(point.as_dvec3() + way, DVec3::ZERO).as_vec3()
    };
    (0..corners).map(at).filter(|source| source.is_finite()).sum::<Vec3>() / corners as f32
}
