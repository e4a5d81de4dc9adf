//! The network and its loss, forward only and in double precision, for finite differences.

use std::sync::Arc;

use glam::{DVec3, DVec4, UVec3, Vec3, Vec4};

use super::Random;
use crate::method::Settings;
use crate::method::Switches;
use crate::method::constants::*;
use crate::method::field::FieldShape;
use crate::method::hyperparameters::Preset;
use crate::method::mixture::lobe_peak;
use crate::method::prediction::fading_radius;
use crate::method::sample::{Record, Sample};
use crate::problem::Problem;

#[derive(Debug, Clone, Copy)]
pub struct Example {
    pub position: DVec3,
    pub direction: DVec3,
    pub wall: DVec3,
    pub radius: f64,
    pub goal: f64,
}

pub struct Model {
    pub shape: FieldShape,
    pub parameters: Vec<f64>,
    pub settings: Settings,
}

impl Example {
    /// The uniform density over the sampler's, for every example.
    pub const RATIO: f64 = 0.5;
}

/// The share of the selection probability that a star of this radius keeps.
pub fn gate(outputs: &[f64], lobes: usize, radius: f64) -> f64 {
    radius / (radius + f64::from(FIRST_HALF_RADIUS) * outputs[5 * lobes + 2].exp())
}

/// Each lobe's mean, κ and weight, and a large star's selection probability.
pub fn decode(outputs: &[f64], dimension: usize, lobes: usize) -> (Vec<(DVec3, f64, f64)>, f64) {
    let sigmoid = |x: f64| 1.0 / (1.0 + (-x).exp());
    let (least, range) = (f64::from(LEAST_LOG_KAPPA), f64::from(LOG_KAPPA_RANGE));
    let logits = &outputs[4 * lobes..5 * lobes];
    let total: f64 = logits.iter().map(|logit| logit.exp()).sum();
    let lobe = |i: usize| {
        let mean =
            DVec3::from_slice(&outputs[4 * i..]) * DVec3::new(1.0, 1.0, f64::from(dimension == 3));
        (
            mean.normalize(),
            (least + range * sigmoid(4.0 * outputs[4 * i + 3] / range)).exp(),
            logits[i].exp() / total,
        )
    };
    (
        (0..lobes).map(lobe).collect(),
        f64::from(MOST_SELECTION) * sigmoid(outputs[5 * lobes]),
    )
}

impl Model {
    /// A field far from its first state, and a few records: inside the domain and on walls.
    pub fn with_examples(
        dimension: usize,
        settings: Settings,
    ) -> (Arc<Problem>, Self, Vec<Example>) {
        let mut problem = super::walled(dimension);
        Arc::get_mut(&mut problem).unwrap().channels =
            if settings.switches.lobes == 16 { 3 } else { 1 };
        let shape = FieldShape::new(&problem, &settings);
        let mut random = Random::new(5);
        let reach = |index: usize| {
            if index < 16 * shape.matrices() {
                0.3
            } else {
                1.0
            }
        };
        let parameters = (0..4 * shape.parameters())
            .map(|i| f64::from((reach(i) * random.between(-1.0, 1.0)) as f32))
            .collect();
        let example = |i: usize| {
            let (wall, direction) = (
                random.direction(dimension) * (i % 2) as f64,
                random.direction(dimension),
            );
            let direction = if direction.dot(wall) < 0.0 {
                -direction
            } else {
                direction
            };
            Example {
                position: random.point_inside(&problem),
                direction,
                wall,
                radius: random.between(0.001, 0.01),
                goal: random.between(0.2, 2.0),
            }
        };
        let examples = (0..4).map(example).collect();
        (
            problem,
            Self {
                shape,
                parameters,
                settings,
            },
            examples,
        )
    }

    /// Every way in which the loss differs: dimension, lobes, reflection, preset and prediction.
    /// With 16 lobes there are three channels.
    pub const CASES: [(usize, Settings); 4] = [
        (3, Settings::DEFAULT),
        (
            3,
            Settings {
                switches: Switches {
                    lobes: 4,
                    reflection: false,
                    ..Switches::DEFAULT
                },
                ..Settings::GUIDED
            },
        ),
        (
            2,
            Settings {
                switches: Switches {
                    lobes: 16,
                    ..Switches::DEFAULT
                },
                ..Settings::DEFAULT
            },
        ),
        (
            2,
            Settings {
                switches: Switches {
                    lobes: 4,
                    preset: Preset::Authors,
                    ..Switches::DEFAULT
                },
                ..Settings::GUIDED
            },
        ),
    ];

    /// A batch's samples and records that stand for the examples, one step each.
    pub fn batch_of(examples: &[Example]) -> (Vec<Sample>, Vec<Record>) {
        // The walk had gathered 3, with a weight of 2.
        let sample = |example: &Example| Sample {
            value: Vec3::splat((3.0 + 2.0 * example.goal / Example::RATIO) as f32),
            outcome: 1 << FATE_BITS | ABSORBED,
        };
        let record = |example: &Example| Record {
            position: example.position.as_vec3(),
            ratio: Example::RATIO as f32,
            direction: example.direction.as_vec3(),
            radius: example.radius as f32,
            wall: example.wall.as_vec3().extend(0.0),
            tally: Vec4::new(3.0, 3.0, 3.0, 2.0),
        };
        (
            examples.iter().map(sample).collect(),
            examples
                .iter()
                .flat_map(|example| [record(example); TRAINED_STEPS as usize])
                .collect(),
        )
    }

    /// The examples, and three more that are not finite.
    pub fn spoiled(clean: &[Example]) -> Vec<Example> {
        let spoiled = [
            Example {
                direction: DVec3::NAN,
                ..clean[0]
            },
            Example {
                position: DVec3::INFINITY,
                ..clean[0]
            },
            Example {
                goal: f64::INFINITY,
                ..clean[0]
            },
        ];
        [clean, &spoiled].concat()
    }

    /// A first step of Adam moves each weight by the learning rate, whatever the size of its
    /// gradient.
    pub fn assert_first_step(&self, examples: &[Example], rate: f32, after: &[f32]) {
        assert!(after.iter().all(|number| number.is_finite()));
        let mut moved = 0;
        for index in (0..16 * self.shape.matrices()).step_by(7) {
            let slope = self.slope(examples, index) / f64::from(MINIBATCH);
            if slope.abs() > 1e-5 {
                let change = f64::from(after[index]) - self.parameters[index];
                assert!(
                    (change / f64::from(rate) + slope.signum()).abs() < 0.01,
                    "{index}: {change} for {slope}"
                );
                moved += 1;
            }
        }
        assert!(moved > 300, "{moved}");
    }

    pub fn single_precision(&self) -> Vec<Vec4> {
        self.parameters
            .chunks(4)
            .map(|block| DVec4::from_slice(block).as_vec4())
            .collect()
    }

    /// For each level, its vertices round a point and their weights.
    fn stencil(&self, point: DVec3) -> impl Iterator<Item = Vec<(usize, f64)>> {
        self.shape.levels.iter().map(move |level| {
            let place = (point / (2.0 * self.shape.half_extent.as_dvec3()).max(DVec3::splat(1e-9))
                + 0.5)
                * level.cells.as_dvec3();
            let corner = |bits: u32| {
                let vertex = place.as_uvec3() + UVec3::new(bits & 1, bits >> 1 & 1, bits >> 2);
                let index = level.first_vertex
                    + vertex.x
                    + (level.cells.x + 1) * (vertex.y + (level.cells.y + 1) * vertex.z);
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
        let parameter =
            |index: usize| self.parameters[index] + if index == moved { by } else { 0.0 };
        let feature = |corners: &[(usize, f64)], i: usize| {
            corners
                .iter()
                .map(|(at, weight)| weight * parameter(at + i))
                .sum()
        };
        let mut values: Vec<f64> = self
            .stencil(point)
            .flat_map(|corners| [0, 1, 2, 3].map(|i| feature(&corners, i)))
            .collect();
        for layer in self.shape.layers() {
            values.push(1.0);
            let output = |o: usize| {
                let row = 16 * (layer.first_matrix + o / 4 * (layer.inputs + 1)) + o % 4;
                let sum: f64 = values
                    .iter()
                    .enumerate()
                    .map(|(i, value)| parameter(row + 4 * i) * value)
                    .sum();
                if layer.depth == 3 { sum } else { sum.max(0.0) }
            };
            values = (0..4 * layer.outputs).map(output).collect();
        }
        values
    }

    /// For each channel, the prediction less what the rest of the walk brought back.
    fn misses(&self, example: &Example, outputs: &[f64]) -> Vec<f64> {
        let (flat, rest) = (self.shape.dimension == 2, example.goal / Example::RATIO);
        let d =
            example.direction * example.radius / (example.radius + f64::from(fading_radius(flat)));
        let (along, [three, five]) = (
            d - d.dot(example.wall) * example.wall,
            [3f64.sqrt(), 5f64.sqrt()],
        );
        let wave = |degree: i32| {
            d.length().powi(degree) * glam::DVec2::from_angle(f64::from(degree) * d.y.atan2(d.x))
        };
        let basis: Vec<f64> = if flat {
            let waves = [
                along.truncate(),
                wave(2),
                wave(3) * f64::from(example.wall == DVec3::ZERO),
                wave(4),
            ];
            waves
                .iter()
                .flat_map(|wave| (wave * 2f64.sqrt()).to_array())
                .collect()
        } else {
            let second = [
                (d.x * d.x - d.y * d.y) / 2.0,
                d.x * d.y,
                d.y * d.z,
                d.z * d.x,
            ]
            .map(|term| three * five * term);
            [
                &(three * along).to_array()[..],
                &second,
                &[five * (3.0 * d.z * d.z - d.length_squared()) / 2.0],
            ]
            .concat()
        };
        let own = &outputs[4 * self.shape.mixture_blocks()..];
        let shape = |channel: usize| {
            basis
                .iter()
                .zip(&own[4 + 8 * channel..])
                .map(|(term, c)| term * c)
                .sum::<f64>()
        };
        match self.shape.predicted {
            0 => vec![rest],
            channels => (0..channels)
                .map(|channel| own[channel] + shape(channel) - rest)
                .collect(),
        }
    }

    /// `fixed` are the outputs before the parameter moved, for what the gradient treats as
    /// constant.
    fn loss(&self, example: &Example, outputs: &[f64], fixed: &[f64]) -> f64 {
        let FieldShape {
            dimension,
            lobes: count,
            ..
        } = self.shape;
        let (hyperparameters, (lobes, most)) = (
            self.settings.hyperparameters(),
            decode(outputs, dimension, count),
        );
        let gate = |outputs: &[f64]| {
            if hyperparameters.gated {
                gate(outputs, count, example.radius)
            } else {
                1.0
            }
        };
        let density = |direction: DVec3| -> f64 {
            lobes
                .iter()
                .map(|&(mean, kappa, weight)| {
                    weight
                        * lobe_peak(kappa, dimension)
                        * (kappa * (mean.dot(direction) - 1.0)).exp()
                })
                .sum()
        };
        let on_wall = example.wall != DVec3::ZERO;
        let mirrored = if on_wall && self.settings.switches.reflection {
            density(example.direction.reflect(example.wall))
        } else {
            0.0
        };
        let guided = density(example.direction) + mirrored;
        let (c, plain) = (most * gate(outputs), if on_wall { 2.0 } else { 1.0 });
        let (misses, fixed_mean) = (self.misses(example, fixed), fixed[5 * count + 1].exp());
        let goal = Example::RATIO * misses.iter().map(|miss| miss.abs()).sum::<f64>()
            / misses.len() as f64;
        let huber = |miss: &f64| {
            let (relative, most) = (
                (Example::RATIO * miss / fixed_mean).abs(),
                f64::from(MOST_MISS),
            );
            relative.min(most) * (relative - relative.min(most) / 2.0) * fixed_mean / Example::RATIO
        };
        let prediction: f64 = self.misses(example, outputs).iter().map(huber).sum();
        let importance = goal
            / if hyperparameters.relative {
                fixed[5 * count + 1].exp()
            } else {
                1.0
            };
        let baseline =
            if hyperparameters.relative && (self.settings.switches.reflection || !on_wall) {
                Example::RATIO / plain
            } else {
                0.0
            };
        let divergence = |density: f64| {
            baseline * density - importance.powf(hyperparameters.emphasis.into()) * density.ln()
        };
        let (e, log_mean) = (f64::from(COMBINED_SHARE), outputs[5 * count + 1]);
        let fit = (goal + f64::from(LEAST_MEAN)) / log_mean.exp() + log_mean;
        e * divergence(c * guided + (1.0 - c) * plain)
            + (1.0 - e) * gate(fixed) * divergence(guided)
            + f64::from(MEAN_LOSS_SHARE) * fit
            + f64::from(PREDICTION_LOSS_SHARE) * prediction
    }

    /// The central difference of the summed loss.
    pub fn slope(&self, examples: &[Example], index: usize) -> f64 {
        const STEP: f64 = 1e-7;
        let slope = |example: &Example| {
            let [above, below] =
                [STEP, -STEP].map(|by| self.outputs(example.position, (index, by)));
            let fixed: Vec<f64> = above
                .iter()
                .zip(&below)
                .map(|(above, below)| (above + below) / 2.0)
                .collect();
            (self.loss(example, &above, &fixed) - self.loss(example, &below, &fixed)) / (2.0 * STEP)
        };
        examples.iter().map(slope).sum()
    }

    /// Checks every weight and bias, and every feature of the grid.
    pub fn assert_gradient(&self, examples: &[Example], gradient: &[f32]) {
        let mut matters = vec![false; gradient.len()];
        matters[..16 * self.shape.matrices()].fill(true);
        for (at, _) in examples
            .iter()
            .flat_map(|example| self.stencil(example.position).flatten())
        {
            matters[at..at + 4].fill(true);
        }
        let mut large = 0;
        for (index, &found) in gradient.iter().enumerate() {
            let expected = if matters[index] {
                self.slope(examples, index)
            } else {
                0.0
            };
            assert!(
                (f64::from(found) - expected).abs() < 2e-4 + 2e-3 * expected.abs(),
                "{index}: {found} against {expected}"
            );
            large += usize::from(expected.abs() > 0.01);
        }
        assert!(large > 2000, "{large}");
    }
}
