//! Back-propagation and Adam. A minibatch is cut into fixed shards, so the thread count cannot
//! change a sum.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::loss::{Example, write_gradient};
use super::matrix::{Finish, Left, Matrix, PANEL, multiply};
use super::network::{Activations, Network, Stencil};
use crate::method::Settings;
use crate::method::constants::*;
use crate::simd::*;

pub const SHARDS: usize = 8;
/// These are samples that go through the layers together, few enough to stay in the nearest cache.
const TILE: usize = 64;

/// A shard of a minibatch, and what it adds to the gradient.
#[derive(Default)]
pub struct Shard {
    pub points: Vec<Vec3>,
    pub examples: Vec<Example>,
    pub loss: f32,
    pub non_finite: u64,
    by_weight: Matrix,
    /// Each point has `LEVELS` blocks.
    by_feature: Vec<Vec4>,
    activations: Activations,
    gradients: Activations,
    product: Matrix,
}

impl Shard {
    #[inline(always)]
    fn backpropagate<S: Simd>(
        &mut self,
        simd: S,
        network: &Network,
        transposed: &[Matrix; 4],
        settings: &Settings,
    ) {
        self.by_weight.resize(network.weights.len());
        self.by_weight.fill(0.0);
        self.by_feature.clear();
        self.loss = 0.0;
        for (points, examples) in self.points.chunks(TILE).zip(self.examples.chunks(TILE)) {
            // The forward pass gives the outputs, and the loss gives its gradient by them.
            network.forward(simd, points, &mut self.activations);
            let by_output = &mut self.gradients.0[4];
            let width = network.layers[3].outputs;
            by_output.resize(self.activations.0[4].len());
            by_output.fill(0.0);
            let rows = by_output.len() / width;
            let by_rows = by_output.as_chunks_mut().0.chunks_exact_mut(width / WIDTH);
            for ((outputs, example), gradient) in network
                .outputs(&self.activations)
                .zip(examples)
                .zip(by_rows)
            {
                if let Some(loss) =
                    write_gradient(simd, outputs, example, settings, &network.shape, gradient)
                {
                    self.loss += loss.clamp(-100.0, 100.0);
                } else {
                    gradient.fill([0.0; WIDTH]);
                    self.non_finite += 1;
                }
            }

            // Each layer's weights get inputsᵀ · gradient. Its inputs get gradient · weightsᵀ,
            // where their ReLU was on.
            for (depth, layer) in network.layers.iter().enumerate().rev() {
                let (below, above) = self.gradients.0.split_at_mut(depth + 1);
                let inputs = &self.activations.0[depth];
                let by_output = &above[0];
                self.product.resize(layer.weights().len());
                let left = Left {
                    numbers: inputs,
                    row_stride: 1,
                    depth_stride: layer.inputs,
                };
                multiply(
                    simd,
                    left,
                    by_output,
                    layer.outputs,
                    Finish::Plain,
                    &mut self.product,
                );
                add(&mut self.by_weight[layer.weights()], &self.product);
                for row in by_output.chunks_exact(layer.outputs) {
                    add(&mut self.by_weight[layer.biases()], row);
                }

                let columns = layer.inputs.next_multiple_of(PANEL);
                below[depth].resize(rows * columns);
                let left = Left {
                    numbers: by_output,
                    row_stride: layer.outputs,
                    depth_stride: 1,
                };
                let finish = if depth == 0 {
                    Finish::Plain
                } else {
                    Finish::Masked(inputs)
                };
                multiply(
                    simd,
                    left,
                    &transposed[depth],
                    columns,
                    finish,
                    &mut below[depth],
                );
            }
            for row in self.gradients.0[0]
                .chunks_exact(network.layers[0].inputs.next_multiple_of(PANEL))
                .take(points.len())
            {
                self.by_feature.extend(
                    row.chunks_exact(4)
                        .take(LEVELS as usize)
                        .map(Vec4::from_slice),
                );
            }
        }
    }
}

#[inline(always)]
fn add(sums: &mut [f32], terms: &[f32]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += term;
    }
}

/// Four parameters' gradient and moments.
#[derive(Clone, Copy, Default)]
pub struct Moments {
    pub gradient: Vec4,
    first: Vec4,
    second: Vec4,
}

/// One step's rates.
#[derive(Clone, Copy)]
struct Adam {
    rate: f32,
    unbias: f32,
    average_decay: f32,
}

impl Adam {
    /// Uses up the gradient g, and returns false if it was not finite.
    ///
    /// `m = β₁ m + (1 − β₁) g`, `v = β₂ v + (1 − β₂) g²`, and the value falls by
    /// `η m̂ / (√v̂ + ε)`.
    #[inline(always)]
    fn step(self, moments: &mut Moments, value: &mut Vec4, average: &mut Vec4) -> bool {
        let gradient = std::mem::take(&mut moments.gradient);
        let finite = (gradient * gradient).is_finite();
        if finite && gradient != Vec4::ZERO {
            moments.first = gradient.lerp(moments.first, FIRST_DECAY);
            moments.second = (gradient * gradient).lerp(moments.second, SECOND_DECAY);
            *value -=
                self.rate * moments.first / ((moments.second * self.unbias).sqrt() + ADAM_EPSILON);
            *average = value.lerp(*average, self.average_decay);
        }
        finite
    }
}

pub struct Trainer {
    pub network: Network,
    pub shards: [Shard; SHARDS],
    pub weight_moments: Vec<Moments>,
    pub grid_moments: Vec<Moments>,
    /// These vertices of each level have a gradient. Some are listed more than once.
    touched: [Vec<u32>; LEVELS as usize],
    steps: u32,
}

/// Cuts something that each vertex has into its levels.
fn by_level<'a, T>(network: &Network, mut all: &'a mut [T]) -> Vec<&'a mut [T]> {
    let counts = network
        .shape
        .levels
        .iter()
        .map(|level| (level.cells + 1).element_product() as usize);
    counts
        .filter_map(|count| all.split_off_mut(..count))
        .collect()
}

impl Trainer {
    pub fn new(network: Network) -> Self {
        let moments = |count: usize| vec![Moments::default(); count];
        let weight_moments = moments(network.weights.len() / 4);
        let grid_moments = moments(network.grid.len());
        Self {
            network,
            shards: Default::default(),
            weight_moments,
            grid_moments,
            touched: Default::default(),
            steps: 0,
        }
    }

    /// Finds the mean gradient of the minibatch that `fill` gives, shard by shard.
    pub fn find_gradient(
        &mut self,
        level: Level,
        settings: &Settings,
        fill: impl Fn(usize, &mut Shard) + Sync,
    ) {
        let network = &self.network;
        let transposed = network.layers.map(|layer| {
            let weights = &network.weights[layer.weights()];
            let columns = layer.inputs.next_multiple_of(PANEL);
            let mut transposed = Matrix::zeros(columns * layer.outputs);
            for (input, row) in weights.chunks_exact(layer.outputs).enumerate() {
                for (weight, to) in row.iter().zip(transposed.chunks_exact_mut(columns)) {
                    to[input] = *weight;
                }
            }
            transposed
        });
        self.shards
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, shard)| {
                fill(index, shard);
                dispatch!(level, simd => shard.backpropagate(simd, network, &transposed, settings));
            });

        // The features' gradients go to the vertices round each point, and the shards' weight
        // gradients are summed.
        let shards = &self.shards;
        let share = (MINIBATCH as f32).recip();
        let scatter = |(level, (moments, touched)): (usize, (&mut [Moments], &mut Vec<u32>))| {
            let first = network.shape.levels[level].first_vertex;
            touched.clear();
            for (&point, gradients) in shards.iter().flat_map(|shard| {
                shard
                    .points
                    .iter()
                    .zip(shard.by_feature.chunks_exact(LEVELS as usize))
            }) {
                let Stencil { vertices, weights } = network.stencil(level, point);
                let corners = 1 << network.shape.dimension;
                let gradient = gradients[level] * share;
                for (vertex, weight) in vertices.into_iter().zip(weights).take(corners) {
                    moments[(vertex - first) as usize].gradient += weight * gradient;
                }
                touched.extend(vertices[..corners].iter().map(|vertex| vertex - first));
            }
            if touched.len() > moments.len() {
                touched.clear();
                touched.extend(0..moments.len() as u32);
            }
        };
        let sum_weights = || {
            for (block, moments) in self.weight_moments.iter_mut().enumerate() {
                let sum: Vec4 = shards
                    .iter()
                    .map(|shard| Vec4::from_slice(&shard.by_weight[4 * block..]))
                    .sum();
                moments.gradient =
                    sum * share + WEIGHT_DECAY * Vec4::from_slice(&network.weights[4 * block..]);
            }
        };
        let levels = by_level(network, &mut self.grid_moments)
            .into_par_iter()
            .zip(&mut self.touched[..]);
        rayon::join(sum_weights, || levels.enumerate().for_each(scatter));
    }

    /// Takes one step along the gradient just found. Returns how many blocks of it were not finite.
    pub fn step(&mut self, learning_rate: f32, feature_rate: f32, averaged: &mut Network) -> u64 {
        self.steps += 1;
        let steps = self.steps as f32;
        let adam = Adam {
            rate: learning_rate / (1.0 - FIRST_DECAY.powf(steps)),
            unbias: (1.0 - SECOND_DECAY.powf(steps)).recip(),
            average_decay: AVERAGE_DECAY.min(steps / (steps + 4.0)),
        };
        let mut grids = [
            std::mem::take(&mut self.network.grid),
            std::mem::take(&mut averaged.grid),
        ];
        let [values, averages] = grids.each_mut().map(|grid| by_level(&self.network, grid));
        let levels = (
            by_level(&self.network, &mut self.grid_moments),
            values,
            averages,
            &self.touched[..],
        )
            .into_par_iter();
        let step_grid = || {
            let adam = Adam {
                rate: adam.rate * feature_rate,
                ..adam
            };
            let skipped = levels.map(|(moments, values, averages, touched)| {
                touched
                    .iter()
                    .map(|&at| at as usize)
                    .filter(|&at| !adam.step(&mut moments[at], &mut values[at], &mut averages[at]))
                    .count()
            });
            skipped.sum::<usize>()
        };
        let step_weights = || {
            let blocks = self
                .network
                .weights
                .chunks_exact_mut(4)
                .zip(averaged.weights.chunks_exact_mut(4));
            let mut skipped = 0;
            for (moments, (values, averages)) in self.weight_moments.iter_mut().zip(blocks) {
                let mut value = Vec4::from_slice(values);
                let mut average = Vec4::from_slice(averages);
                if !adam.step(moments, &mut value, &mut average) {
                    skipped += 1;
                }
                value.write_to_slice(values);
                average.write_to_slice(averages);
            }
            skipped
        };
        let skipped = rayon::join(step_grid, step_weights);
        [self.network.grid, averaged.grid] = grids;
        (skipped.0 + skipped.1) as u64
    }
}
