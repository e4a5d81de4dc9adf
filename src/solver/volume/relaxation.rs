//! The solution on a lattice, from walks at its rim: the nodes within a spacing of the boundary.
//!
//! Every node is the mean of its neighbours, less its source, and at the rim the boundary stands in
//! for those that it cuts off. That is smooth, but blind to detail below a spacing. So each node of
//! the rim is also drawn to its walks, more as their noise falls, and is held to them where they
//! show it to be wrong.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::nodes::{AXES, NodeValues, Nodes};
use crate::colour::bulk_range;
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::SIDE_DEPTH;
use crate::method::Pixels;
use crate::raster::Raster;
use crate::search::Search;
use crate::solver::Estimate;

const OVER_RELAXATION: f32 = 1.8;
const MOST_SWEEPS: usize = 400;
/// Sweeps end once none moves a value by this share of the range.
const SETTLED: f32 = 2e-5;
/// A node's walks weigh this many times a usual step between neighbours over their noise, against
/// one for a neighbour.
const TRUST: f32 = 0.4;
/// They weigh at least the first of these, and the second once they are `SIGNIFICANCE` standard
/// errors from the node.
const LEAST_WEIGHT: f32 = 0.02;
const BINDING_WEIGHT: f32 = 1e3;
const SIGNIFICANCE: f32 = 3.5;

/// `diagonal · u` is the sum of the linked neighbours, plus `load`.
#[derive(Clone, Copy)]
struct Equation {
    node: u32,
    /// Each of `AXES` has a bit.
    links: u8,
    diagonal: f32,
    load: Vec3,
    /// Beside an interface or a point source, and at the lattice's edge in open space, only its
    /// walks know it.
    is_pinned: bool,
}

pub struct Relaxation {
    pub nodes: Arc<Nodes>,
    equations: Vec<Equation>,
    /// It has a row for each equation.
    pub rim: Estimate,
}

impl Relaxation {
    pub fn new(search: &Search, nodes: Arc<Nodes>) -> Self {
        let problem = &search.problem;
        let inside = nodes.inside().collect::<Vec<usize>>();
        let equations: Vec<Equation> = inside
            .par_iter()
            .map(|&node| Equation::new(search, &nodes, node))
            .collect();
        let points = inside
            .iter()
            .map(|&node| problem.frame.to_world(nodes.point(node).as_dvec3()))
            .collect();
        let is_on_rim = |row: &u32| {
            nodes.clearances[inside[*row as usize]] < nodes.lattice.spacing
                || equations[*row as usize].is_pinned
        };
        let rows = (0..inside.len() as u32).filter(is_on_rim).collect();
        let rim = Estimate::aside(
            Pixels::some_of(problem, points, rows).into(),
            problem.channels,
        );
        Self {
            rim,
            nodes,
            equations,
        }
    }

    /// `guess` is any earlier answer.
    pub fn solve(&self, guess: Option<&NodeValues>) -> NodeValues {
        let nodes = &self.nodes;
        let estimate = &self.rim;
        let mean = estimate.mean();
        let errors = estimate.scatter();
        let [low, high] = bulk_range(&mean.values, 1).unwrap_or_default();
        // Far from zero, single precision would lose the differences.
        let level = Vec3::splat((low + high) / 2.0);
        let mut values = vec![Vec3::ZERO; nodes.clearances.len()];
        let mut equations = self.equations.clone();
        for Equation {
            node,
            links,
            diagonal,
            load,
            ..
        } in &mut equations
        {
            *load -= (*diagonal - links.count_ones() as f32) * level;
            values[*node as usize] = guess.map_or(Vec3::ZERO, |guess| {
                guess.at(nodes.point(*node as usize)) - level
            });
        }

        // One noise serves for all, since a node's own is small just where its walks have missed a
        // rare value.
        let rim = || estimate.pixels().indices.iter().map(|&row| row as usize);
        let squares: Vec<f32> = errors
            .values
            .iter()
            .map(|error| error * error)
            .filter(|own| own.is_finite())
            .collect();
        let noise = (squares.iter().sum::<f32>() / squares.len().max(1) as f32)
            .sqrt()
            .max(f32::MIN_POSITIVE);
        let weight = (TRUST * (high - low) * nodes.lattice.spacing / noise)
            .clamp(LEAST_WEIGHT, BINDING_WEIGHT);
        for row in rim() {
            let weight = if equations[row].is_pinned {
                BINDING_WEIGHT
            } else {
                weight
            };
            equations[row].draw_to(channels(&mean, row) - level, weight);
        }
        self.relax(&equations, &mut values);
        for row in rim() {
            let found = channels(&mean, row) - level;
            let error = channels(&errors, row).max(Vec3::splat(noise));
            if (found - values[equations[row].node as usize])
                .abs()
                .cmpgt(SIGNIFICANCE * error)
                .any()
            {
                let weight = BINDING_WEIGHT * equations[row].diagonal;
                equations[row].draw_to(found, weight);
            }
        }
        self.relax(&equations, &mut values);
        for value in values.iter_mut() {
            *value += level;
        }
        NodeValues::continued(nodes.clone(), values)
    }

    /// Solves by successive over-relaxation.
    fn relax(&self, equations: &[Equation], values: &mut [Vec3]) {
        let cells = self.nodes.lattice.cells.as_ivec3();
        let strides = AXES.map(|axis| (axis.x + cells.x * (axis.y + cells.y * axis.z)) as isize);
        for _ in 0..MOST_SWEEPS {
            let mut largest_move = 0.0;
            let mut largest_value = 0.0;
            for &Equation {
                node,
                links,
                diagonal,
                load,
                ..
            } in equations
            {
                let node = node as usize;
                let linked = (0..6).filter(|axis| links >> axis & 1 == 1);
                let around: Vec3 = linked
                    .map(|axis| values[node.wrapping_add_signed(strides[axis])])
                    .sum();
                let change = (around + load) / diagonal.max(f32::MIN_POSITIVE) - values[node];
                values[node] += OVER_RELAXATION * change;
                largest_move = change.abs().max_element().max(largest_move);
                largest_value = values[node].abs().max_element().max(largest_value);
            }
            if largest_move <= SETTLED * largest_value {
                break;
            }
        }
    }
}

/// A scalar fills all three.
fn channels(raster: &Raster, row: usize) -> Vec3 {
    Vec3::from_array(std::array::from_fn(|channel| {
        raster.pixel(row)[channel % raster.channels]
    }))
}

impl Equation {
    fn new(search: &Search, nodes: &Nodes, node: usize) -> Self {
        let problem = &search.problem;
        let spacing = nodes.lattice.spacing;
        let point = nodes.point(node);
        let diagonal = problem.screening * spacing * spacing;
        let load = -spacing * spacing * mean_source(search, point, spacing);
        let is_pinned = problem
            .point_sources
            .iter()
            .any(|source| source.at.as_vec3().distance(point) < 2.0 * spacing);
        let mut equation = Self {
            node: node as u32,
            links: 0,
            diagonal,
            load,
            is_pinned,
        };
        for (bit, axis) in AXES.into_iter().enumerate().take(2 * problem.dimension) {
            let other = nodes
                .index(nodes.place(node) + axis)
                .filter(|&other| nodes.is_inside(other));
            // Two empty balls that cover the way between two nodes prove that no face parts them.
            let is_clear = other
                .is_some_and(|other| nodes.clearances[node] + nodes.clearances[other] >= spacing);
            match (!is_clear)
                .then(|| search.first_face(point, axis.as_vec3(), 1.01 * spacing))
                .flatten()
            {
                Some((face, _)) if face.is_interface() => equation.is_pinned = true,
                Some((face, distance)) => {
                    equation.end_at(search, (point, axis.as_vec3(), spacing), face, distance)
                }
                None if other.is_some() => {
                    (equation.links, equation.diagonal) =
                        (equation.links | 1 << bit, equation.diagonal + 1.0)
                }
                None => equation.is_pinned |= problem.far.is_some(),
            }
        }
        equation
    }

    /// Adds a face's condition in place of the link that it cuts at a distance.
    fn end_at(
        &mut self,
        search: &Search,
        (point, axis, spacing): (Vec3, Vec3, f32),
        face: &Face,
        distance: f32,
    ) {
        let problem = &search.problem;
        let cosine = axis.dot(face.normal).abs();
        let hit = (point + distance * axis).as_dvec3();
        let normal = face.normal.as_dvec3();
        let (conductance, load) = match problem.conditions[face.entry as usize].on_wall(hit, normal)
        {
            // The flux h − κu crosses the link's share of the wall, with u continued to the wall
            // along that flux.
            Some(wall) => {
                let coefficient = wall.coefficient as f32;
                let share = spacing * cosine / (1.0 + coefficient * distance * cosine);
                (share * coefficient, share * wall.value.as_vec3())
            }
            None => {
                let conductance = spacing / distance.max(1e-3 * spacing);
                (
                    conductance,
                    conductance * problem.value_on(face, point + (distance - SIDE_DEPTH) * axis),
                )
            }
        };
        if (load + conductance).is_finite() {
            self.diagonal += conductance;
            self.load += load;
        }
    }

    fn draw_to(&mut self, value: Vec3, weight: f32) {
        self.diagonal += weight;
        self.load += weight * value;
    }
}

/// Averages the source over a node's cell, as far as it is finite there.
fn mean_source(search: &Search, point: Vec3, spacing: f32) -> Vec3 {
    let problem = &search.problem;
    let reach = f64::from(spacing) / 4.0;
    let corners = if problem.source_varies() {
        1 << problem.dimension
    } else {
        1
    };
    let at = |corner: u32| {
        let way = DVec3::from_array([0, 1, 2].map(|axis| {
            if corner >> axis & 1 == 1 {
                reach
            } else {
                -reach
            }
        }));
        let way = if problem.dimension == 2 {
            way.with_z(0.0)
        } else {
            way
        };
        problem.source_at(point.as_dvec3() + way).as_vec3()
    };
    (0..corners)
        .map(at)
        .filter(|source| source.is_finite())
        .sum::<Vec3>()
        / corners as f32
}
