//! The shape of the guiding field and its first parameters. shaders/lib/network.wgsl describes the
//! layout.

use glam::{UVec3, Vec2, Vec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::Settings;
use super::constants::LEVELS;
use crate::problem::Problem;

/// A hidden layer has this many blocks of four.
pub const HIDDEN_BLOCKS: usize = 16;

const MOST_CELLS_AN_AXIS: f32 = 512.0;

#[derive(Debug, Clone, Copy)]
pub struct Level {
    /// There are none along z in 2D.
    pub cells: UVec3,
    pub first_vertex: u32,
}

/// A layer, in blocks of four.
#[derive(Debug, Clone, Copy)]
pub struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    pub first_matrix: usize,
    pub depth: usize,
}

#[derive(Debug, Clone)]
pub struct FieldShape {
    /// It was built for these settings.
    settings: Settings,
    pub dimension: usize,
    pub lobes: usize,
    /// These are the channels that it predicts: none without the control variate.
    pub predicted: usize,
    pub levels: [Level; LEVELS as usize],
    pub vertices: usize,
    /// The grid covers the box from minus this to this.
    pub half_extent: Vec3,
}

impl FieldShape {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let dimension = problem.dimension;
        let lobes = settings.switches.lobes;
        let size = problem.bounds.size().as_vec3();
        // A thin axis counts as thicker, so that the cells it cannot use do not all go to the
        // others.
        let padded = size.max(Vec3::splat(0.1));
        let side = padded.to_array()[..dimension]
            .iter()
            .product::<f32>()
            .powf(1.0 / dimension as f32);
        let [coarsest, finest] = if dimension == 2 {
            settings.hyperparameters().grid_2d
        } else {
            settings.hyperparameters().grid_3d
        };
        let mut vertices = 0;
        let levels = std::array::from_fn(|level| {
            let across = coarsest * (finest / coarsest).powf(level as f32 / (LEVELS - 1) as f32);
            let cells = (size / side * across)
                .ceil()
                .min(Vec3::splat(MOST_CELLS_AN_AXIS))
                .as_uvec3();
            let first_vertex = vertices;
            vertices += (cells + 1).element_product();
            Level {
                cells,
                first_vertex,
            }
        });
        let predicted = if settings.predicts() {
            problem.channels
        } else {
            0
        };
        Self {
            settings: *settings,
            dimension,
            lobes,
            predicted,
            levels,
            vertices: vertices as usize,
            half_extent: size / 2.0,
        }
    }

    pub fn serves(&self, settings: &Settings) -> bool {
        settings.keeps_field_of(&self.settings)
    }

    /// Returns the output blocks that describe the mixture. Those of the prediction follow them.
    pub fn mixture_blocks(&self) -> usize {
        self.lobes + self.lobes / 4 + 1
    }

    pub fn output_blocks(&self) -> usize {
        self.mixture_blocks()
            + if self.predicted > 0 {
                1 + 2 * self.predicted
            } else {
                0
            }
    }

    pub fn layers(&self) -> [Layer; 4] {
        let blocks = [
            LEVELS as usize,
            HIDDEN_BLOCKS,
            HIDDEN_BLOCKS,
            HIDDEN_BLOCKS,
            self.output_blocks(),
        ];
        let first_matrix = |depth: usize| {
            (0..depth)
                .map(|below| (blocks[below] + 1) * blocks[below + 1])
                .sum()
        };
        std::array::from_fn(|depth| Layer {
            inputs: blocks[depth],
            outputs: blocks[depth + 1],
            first_matrix: first_matrix(depth),
            depth,
        })
    }

    pub fn matrices(&self) -> usize {
        self.layers()
            .iter()
            .map(|layer| (layer.inputs + 1) * layer.outputs)
            .sum()
    }

    /// Counts the parameters in blocks of four.
    pub fn parameters(&self) -> usize {
        4 * self.matrices() + self.vertices
    }

    /// Returns the matrices' columns, then the grid. The mixture starts as nearly uniform and the
    /// prediction as zero, so early walks lose nothing.
    pub fn first_parameters(&self, seed: u64) -> Vec<Vec4> {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(!seed);
        let mut noise = |reach: f32| {
            Vec4::from_array(std::array::from_fn(|_| {
                generator.random_range(-reach..reach)
            }))
        };
        let mut parameters: Vec<Vec4> = Vec::new();
        for layer in self.layers() {
            let is_last = layer.depth == 3;
            let reach = (6.0 / (4 * layer.inputs) as f32).sqrt() * if is_last { 0.1 } else { 1.0 };
            for block in 0..layer.outputs {
                let silent = is_last && block >= self.mixture_blocks();
                parameters.extend(
                    (0..4 * layer.inputs).map(|_| if silent { Vec4::ZERO } else { noise(reach) }),
                );
                let bias = if is_last && block < self.lobes {
                    self.spread_direction(block).extend(-0.5)
                } else {
                    Vec4::ZERO
                };
                parameters.extend([bias, Vec4::ZERO, Vec4::ZERO, Vec4::ZERO]);
            }
        }
        parameters.extend((0..self.vertices).map(|_| noise(0.01)));
        parameters
    }

    /// Spreads the lobes' first means evenly over the circle or the sphere, in opposite pairs.
    fn spread_direction(&self, lobe: usize) -> Vec3 {
        let pair = (lobe / 2) as f32;
        let pairs = (self.lobes / 2) as f32;
        let direction = if self.dimension == 2 {
            Vec2::from_angle(std::f32::consts::PI * pair / pairs).extend(0.0)
        } else {
            const GOLDEN_ANGLE: f32 = 2.399_963;
            let z = (pair + 0.5) / pairs;
            (Vec2::from_angle(GOLDEN_ANGLE * pair) * (1.0 - z * z).sqrt()).extend(z)
        };
        if lobe.is_multiple_of(2) {
            direction
        } else {
            -direction
        }
    }
}
