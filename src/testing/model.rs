//! The network and its loss, forward only and in double precision, for finite differences.

use std::sync::Arc;

use glam::{DVec3, DVec4, UVec3, Vec4};

use super::Random;
use crate::problem::Problem;
use crate::solver::constants::*;
use crate::solver::field::FieldShape;
use crate::solver::mixture::lobe_peak;

#[derive(Debug, Clone, Copy)]
pub struct Example {
    pub position: DVec3,
    pub direction: DVec3,
    pub wall: DVec3,
    pub goal: f64,
}

pub struct Model {
    pub shape: FieldShape,
    pub parameters: Vec<f64>,
    pub reflection: bool,
}

/// Each lobe's mean, κ and weight, and the selection probability.
pub fn decode(outputs: &[f64], dimension: usize, lobes: usize) -> (Vec<(DVec3, f64, f64)>, f64) {
    let sigmoid = |x: f64| 1.0 / (1.0 + (-x).exp());
    let (least, range) = (f64::from(LEAST_LOG_KAPPA), f64::from(LOG_KAPPA_RANGE));
    let logits = &outputs[4 * lobes..5 * lobes];
    let total: f64 = logits.iter().map(|logit| logit.exp()).sum();
    let lobe = |i: usize| {
        let mean = DVec3::from_slice(&outputs[4 * i..]) * DVec3::new(1.0, 1.0, f64::from(dimension == 3));
        (mean.normalize(), (least + range * sigmoid(4.0 * outputs[4 * i + 3] / range)).exp(), logits[i].exp() / total)
    };
    ((0..lobes).map(lobe).collect(), f64::from(MOST_SELECTION) * sigmoid(outputs[5 * lobes]))
}

impl Model {
    /// A field far from its first state, and a few records: inside the domain and on walls.
    pub fn with_examples(dimension: usize, lobes: usize, reflection: bool) -> (Arc<Problem>, Self, Vec<Example>) {
        let scene =
            "[[boundary]]\nmesh = 'l.obj'\nwhere = 'x > 0'\ndirichlet = 1\n[[boundary]]\nmesh = 'l.obj'\nneumann = 0";
        let problem = super::problem(dimension, scene);
        let shape = FieldShape::new(&problem, lobes);
        let mut random = Random::new(5);
        let reach = |index: usize| if index < 16 * shape.matrices() { 0.3 } else { 1.0 };
        let parameters =
            (0..4 * shape.parameters()).map(|i| f64::from((reach(i) * random.between(-1.0, 1.0)) as f32)).collect();
        let example = |i: usize| {
            let (wall, direction) = (random.direction(dimension) * (i % 2) as f64, random.direction(dimension));
            let direction = if direction.dot(wall) < 0.0 { -direction } else { direction };
            Example { position: random.point_inside(&problem), direction, wall, goal: random.between(0.2, 2.0) }
        };
        let examples = (0..4).map(example).collect();
        (problem, Self { shape, parameters, reflection }, examples)
    }

    pub fn single_precision(&self) -> Vec<Vec4> {
        self.parameters.chunks(4).map(|block| DVec4::from_slice(block).as_vec4()).collect()
    }

    /// For each level, its vertices round a point and their weights.
    fn stencil(&self, point: DVec3) -> impl Iterator<Item = Vec<(usize, f64)>> {
        self.shape.levels.iter().map(move |level| {
            let place = (point / (2.0 * self.shape.half_extent.as_dvec3()).max(DVec3::splat(1e-9)) + 0.5)
                * level.cells.as_dvec3();
            let corner = |bits: u32| {
                let vertex = place.as_uvec3() + UVec3::new(bits & 1, bits >> 1 & 1, bits >> 2);
                let index =
                    level.first_vertex + vertex.x + (level.cells.x + 1) * (vertex.y + (level.cells.y + 1) * vertex.z);
                (
                    16 * self.shape.matrices() + 4 * index as usize,
                    (1.0 - (place - vertex.as_dvec3()).abs()).element_product(),
                )
            };
            (0..1 << self.shape.dimension).map(corner).collect()
        })
    }

    /// The outputs, with one parameter moved.
    pub fn outputs(&self, point: DVec3, (moved, by): (usize, f64)) -> Vec<f64> {
        let parameter = |index: usize| self.parameters[index] + if index == moved { by } else { 0.0 };
        let feature =
            |corners: &[(usize, f64)], i: usize| corners.iter().map(|(at, weight)| weight * parameter(at + i)).sum();
        let mut values: Vec<f64> =
            self.stencil(point).flat_map(|corners| [0, 1, 2, 3].map(|i| feature(&corners, i))).collect();
        for layer in self.shape.layers() {
            values.push(1.0);
            let output = |o: usize| {
                let row = 16 * (layer.first_matrix + o / 4 * (layer.inputs + 1)) + o % 4;
                let sum: f64 = values.iter().enumerate().map(|(i, value)| parameter(row + 4 * i) * value).sum();
                if layer.depth == 3 { sum } else { sum.max(0.0) }
            };
            values = (0..4 * layer.outputs).map(output).collect();
        }
        values
    }

    fn loss(&self, example: &Example, outputs: &[f64], importance: f64) -> f64 {
        let FieldShape { dimension, lobes: count, .. } = self.shape;
        let (lobes, c) = decode(outputs, dimension, count);
        let density = |direction: DVec3| -> f64 {
            lobes
                .iter()
                .map(|&(mean, kappa, weight)| {
                    weight * lobe_peak(kappa, dimension) * (kappa * (mean.dot(direction) - 1.0)).exp()
                })
                .sum()
        };
        let on_wall = example.wall != DVec3::ZERO;
        let mirrored = if on_wall && self.reflection { density(example.direction.reflect(example.wall)) } else { 0.0 };
        let guided = density(example.direction) + mirrored;
        let combined = c * guided + (1.0 - c) * if on_wall { 2.0 } else { 1.0 };
        let (e, log_mean) = (f64::from(COMBINED_SHARE), outputs[5 * count + 1]);
        let fit = (example.goal + f64::from(LEAST_MEAN)) / log_mean.exp() + log_mean;
        -importance * (e * combined.ln() + (1.0 - e) * guided.ln()) + f64::from(MEAN_LOSS_SHARE) * fit
    }

    /// The central difference of the summed loss.
    pub fn slope(&self, examples: &[Example], index: usize) -> f64 {
        const STEP: f64 = 1e-7;
        let slope = |example: &Example| {
            let [above, below] = [STEP, -STEP].map(|by| self.outputs(example.position, (index, by)));
            let log_mean = (above[5 * self.shape.lobes + 1] + below[5 * self.shape.lobes + 1]) / 2.0;
            let importance = example.goal / log_mean.exp();
            (self.loss(example, &above, importance) - self.loss(example, &below, importance)) / (2.0 * STEP)
        };
        examples.iter().map(slope).sum()
    }

    /// Checks every weight and bias, and every feature of the grid.
    pub fn assert_gradient(&self, examples: &[Example], gradient: &[f32]) {
        let mut matters = vec![false; gradient.len()];
        matters[..16 * self.shape.matrices()].fill(true);
        for (at, _) in examples.iter().flat_map(|example| self.stencil(example.position).flatten()) {
            matters[at..at + 4].fill(true);
        }
        let mut large = 0;
        for (index, &found) in gradient.iter().enumerate() {
            let expected = if matters[index] { self.slope(examples, index) } else { 0.0 };
            assert!(
                (f64::from(found) - expected).abs() < 2e-4 + 2e-3 * expected.abs(),
                "{index}: {found} against {expected}"
            );
            large += usize::from(expected.abs() > 0.01);
        }
        assert!(large > 2000, "{large}");
    }
}
