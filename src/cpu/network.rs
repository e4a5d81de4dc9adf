//! The neural field on the CPU: the twin of shaders/lib/network.wgsl and shaders/dense.wgsl.
//!
//! It is NN(x | Φ) of Eq. 10: the grids' features of Eq. 18, and then three hidden layers with
//! ReLU.
//!
//! Each sample is a row. The last layer's outputs are reordered so that like parameters of eight
//! lobes lie together.

use std::ops::Range;

use glam::{UVec3, Vec3, Vec3A, Vec4};

use super::matrix::{Finish, Left, Matrix, PANEL, ROWS, multiply};
use crate::method::constants::LEVELS;
use crate::method::field::FieldShape;
use crate::simd::*;

/// These are the rows of eight for each block of lobes: the mean's x, y and z, κ, and the weight.
pub const LOBE_ROWS: usize = 5;

/// Where a layer lies in `Network::weights`: a row of weights for each input, then a row of biases.
#[derive(Debug, Clone, Copy)]
pub struct Dense {
    pub inputs: usize,
    pub outputs: usize,
    pub first: usize,
}

impl Dense {
    pub fn weights(&self) -> Range<usize> {
        self.first..self.first + self.inputs * self.outputs
    }

    pub fn biases(&self) -> Range<usize> {
        self.weights().end..self.weights().end + self.outputs
    }
}

#[derive(Clone)]
pub struct Network {
    pub shape: FieldShape,
    pub layers: [Dense; 4],
    pub weights: Matrix,
    pub grid: Vec<Vec4>,
}

/// The input of each layer, and the outputs.
#[derive(Default)]
pub struct Activations(pub [Matrix; 5]);

/// The vertices round a point on one level, and their weights. In 2D the last four are unused.
pub struct Stencil {
    pub vertices: [u32; 8],
    pub weights: [f32; 8],
}

impl Network {
    /// `parameters` are in the layout that both engines share.
    pub fn new(shape: &FieldShape, parameters: &[Vec4]) -> Self {
        let outputs = (WIDTH * (LOBE_ROWS * shape.lobes.div_ceil(WIDTH) + 1 + shape.predicted))
            .next_multiple_of(PANEL);
        let mut first = 0;
        let layers = shape.layers().map(|layer| {
            let dense = Dense {
                inputs: 4 * layer.inputs,
                outputs: if layer.depth == 3 {
                    outputs
                } else {
                    4 * layer.outputs
                },
                first,
            };
            first = dense.biases().end;
            dense
        });
        let grid = parameters[4 * shape.matrices()..].to_vec();
        let mut network = Self {
            shape: shape.clone(),
            layers,
            weights: Matrix::zeros(first),
            grid,
        };
        for (shared, own) in network.places() {
            network.weights[own] = parameters[shared / 4][shared % 4];
        }
        network
    }

    /// Returns each weight's and bias's index in the shared layout, and in `weights`.
    pub fn places(&self) -> Vec<(usize, usize)> {
        let mut places: Vec<(usize, usize)> = Vec::new();
        for (layer, dense) in self.shape.layers().into_iter().zip(self.layers) {
            for output in 0..4 * layer.outputs {
                let row = 16 * (layer.first_matrix + output / 4 * (layer.inputs + 1)) + output % 4;
                let column = if layer.depth == 3 {
                    output_column(self.shape.lobes, output)
                } else {
                    output
                };
                places.extend((0..=dense.inputs).map(|input| {
                    (
                        row + 4 * input,
                        dense.first + input * dense.outputs + column,
                    )
                }));
            }
        }
        places
    }

    #[inline(always)]
    pub fn stencil(&self, level: usize, p: Vec3) -> Stencil {
        let level = &self.shape.levels[level];
        let cells = Vec3A::from(level.cells.as_vec3());
        let unit = Vec3A::from(p)
            / (2.0 * Vec3A::from(self.shape.half_extent).max(Vec3A::splat(1e-12)))
            + 0.5;
        let place = unit.max(Vec3A::ZERO).min(Vec3A::ONE) * cells;
        let corner = place
            .min((cells - 1.0).max(Vec3A::ZERO))
            .as_ivec3()
            .as_uvec3();
        let [x, y, z] = (place - corner.as_vec3a()).to_array();
        let UVec3 {
            x: row, y: rows, ..
        } = level.cells + 1;
        let first = level.first_vertex + corner.x + row * (corner.y + rows * corner.z);
        let sheet = row * rows;
        let square = Vec4::new(1.0 - x, x, 1.0 - x, x) * Vec4::new(1.0 - y, 1.0 - y, y, y);
        let mut stencil = Stencil {
            vertices: [
                0,
                1,
                row,
                row + 1,
                sheet,
                sheet + 1,
                sheet + row,
                sheet + row + 1,
            ],
            weights: [0.0; 8],
        };
        for vertex in stencil.vertices.iter_mut() {
            *vertex += first;
        }
        (square * (1.0 - z)).write_to_slice(&mut stencil.weights[..4]);
        (square * z).write_to_slice(&mut stencil.weights[4..]);
        stencil
    }

    /// Fills the activations, for `points` and then for some padding.
    #[inline(always)]
    pub fn forward<S: Simd>(&self, simd: S, points: &[Vec3], activations: &mut Activations) {
        let rows = points.len().next_multiple_of(ROWS);
        let width = self.layers[0].inputs;

        // Eq. 18: each level's features are interpolated at the point, and the levels are put side
        // by side.
        let features = &mut activations.0[0];
        features.resize(rows * width);
        features[points.len() * width..].fill(0.0);
        for (row, &p) in features.chunks_exact_mut(width).zip(points) {
            for level in 0..LEVELS as usize {
                let Stencil { vertices, weights } = self.stencil(level, p);
                let square = |first: usize| {
                    (first..first + 4)
                        .map(|corner| self.grid[vertices[corner] as usize] * weights[corner])
                        .sum::<Vec4>()
                };
                let sum = if self.shape.dimension == 2 {
                    square(0)
                } else {
                    square(0) + square(4)
                };
                sum.write_to_slice(&mut row[4 * level..]);
            }
        }

        // Each layer is max(inputs · weights + biases, 0), and the last has no floor.
        for (depth, layer) in self.layers.iter().enumerate() {
            let (inputs, outputs) = activations.0.split_at_mut(depth + 1);
            outputs[0].resize(rows * layer.outputs);
            let left = Left {
                numbers: &inputs[depth],
                row_stride: layer.inputs,
                depth_stride: 1,
            };
            let finish = Finish::Biased(
                &self.weights[layer.biases()],
                if depth == 3 { f32::MIN } else { 0.0 },
            );
            multiply(
                simd,
                left,
                &self.weights[layer.weights()],
                layer.outputs,
                finish,
                &mut outputs[0],
            );
        }
    }

    /// Returns each sample's outputs, in rows of eight.
    #[inline(always)]
    pub fn outputs<'a>(&self, activations: &'a Activations) -> std::slice::ChunksExact<'a, Row> {
        activations.0[4]
            .as_chunks()
            .0
            .chunks_exact(self.layers[3].outputs / WIDTH)
    }
}

/// Returns where an output of the shared layout lies in a sample's row.
pub fn output_column(lobes: usize, output: usize) -> usize {
    let place =
        |lobe: usize, part: usize| WIDTH * (LOBE_ROWS * (lobe / WIDTH) + part) + lobe % WIDTH;
    match output / lobes {
        0..4 => place(output / 4, output % 4),
        4 => place(output % lobes, 4),
        _ => WIDTH * LOBE_ROWS * lobes.div_ceil(WIDTH) + output - 5 * lobes,
    }
}
