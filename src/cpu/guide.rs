//! The guiding field as walks read it: the averaged network, and the lobes decoded from it.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::lobes::{LobeBlock, Selection, decode};
use super::network::{Activations, LOBE_ROWS, Network};
use crate::method::Mixture;
use crate::method::cells::Cells;
use crate::method::field::FieldShape;
use crate::method::mixture::{Lobe, lobe_peak};
use crate::simd::*;

/// The mixtures at some points.
#[derive(Default)]
pub struct Mixtures {
    pub selections: Vec<Selection>,
    /// Each point has the same number of them.
    pub blocks: Vec<LobeBlock>,
    /// Each point has `prediction_rows` of them, as the network gives them.
    pub predictions: Vec<Row>,
}

#[inline(always)]
pub fn prediction_rows(shape: &FieldShape) -> usize {
    if shape.predicted > 0 {
        1 + shape.predicted
    } else {
        0
    }
}

impl Mixtures {
    /// Packs mixtures as the host has them, each with so many lobes. It has room for one even if
    /// there is none.
    pub fn pack(mixtures: &[Mixture], lobes: usize, dimension: usize) -> Self {
        let blocks_each = lobes.div_ceil(WIDTH);
        let count = mixtures.len().max(1);
        let mut selections = vec![
            Selection {
                mean: 1.0,
                ..Selection::default()
            };
            count
        ];
        // A lane with no lobe is never picked, and has no density.
        let mut blocks = vec![
            LobeBlock {
                cumulative: [1.0; WIDTH],
                ..LobeBlock::default()
            };
            count * blocks_each
        ];
        for (index, mixture) in mixtures.iter().enumerate() {
            selections[index].most = mixture.selection;
            let mut cumulative = 0.0;
            for (number, lobe) in mixture.lobes.iter().enumerate() {
                let block = &mut blocks[index * blocks_each + number / WIDTH];
                let lane = number % WIDTH;
                cumulative += lobe.weight;
                block.cumulative[lane] = cumulative;
                block.kappa[lane] = lobe.kappa;
                block.height[lane] = lobe.weight * lobe_peak(lobe.kappa.into(), dimension) as f32;
                for axis in 0..3 {
                    block.mean[axis][lane] = lobe.mean[axis];
                }
            }
        }
        Self {
            selections,
            blocks,
            predictions: Vec::new(),
        }
    }

    pub fn resize(&mut self, count: usize, shape: &FieldShape) {
        self.selections.resize(count, Selection::default());
        self.blocks
            .resize(count * shape.lobes.div_ceil(WIDTH), LobeBlock::default());
        self.predictions
            .resize(count * prediction_rows(shape).max(1), [0.0; WIDTH]);
    }
}

/// Decodes the network at each point.
#[inline(always)]
pub fn infer<S: Simd>(
    simd: S,
    network: &Network,
    points: &[Vec3],
    scratch: &mut Activations,
    out: (&mut [Selection], &mut [LobeBlock], &mut [Row]),
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let lobes = network.shape.lobes;
            let count = network.shape.lobes.div_ceil(WIDTH);
            network.forward(simd, points, scratch);
            if let rows @ 1.. = prediction_rows(&network.shape) {
                for (outputs, prediction) in
                    network.outputs(scratch).zip(out.2.chunks_exact_mut(rows))
                {
                    prediction.copy_from_slice(&outputs[LOBE_ROWS * count..][..rows]);
                }
            }
            for ((outputs, selection), blocks) in network
                .outputs(scratch)
                .zip(out.0)
                .zip(out.1.chunks_exact_mut(count))
            {
                *selection = Selection::decode(simd, &outputs[LOBE_ROWS * count]);
                let decoded = decode(simd, outputs, lobes, network.shape.dimension == 2);
                blocks[0] = LobeBlock::new(&decoded[0], 0.0);
                if count > 1 {
                    blocks[1] = LobeBlock::new(&decoded[1], blocks[0].cumulative[WIDTH - 1]);
                }
            }
        },
    );
}

pub struct Guide {
    pub network: Network,
    /// Once baked, walks look their cell up here and leave the network alone.
    pub baked: Option<(std::sync::Arc<Cells>, Mixtures)>,
}

impl Guide {
    fn decode_all(&self, level: Level, points: &[Vec3], mixtures: &mut Mixtures) {
        let shape = &self.network.shape;
        mixtures.resize(points.len(), shape);
        let outputs = (
            mixtures.selections.par_chunks_mut(LANES),
            mixtures
                .blocks
                .par_chunks_mut(LANES * shape.lobes.div_ceil(WIDTH)),
            mixtures
                .predictions
                .par_chunks_mut(LANES * prediction_rows(shape).max(1)),
        );
        points.par_chunks(LANES).zip(outputs).for_each_init(
            Activations::default,
            |scratch, (points, out)| {
                dispatch!(level, simd => infer(simd, &self.network, points, scratch, out));
            },
        );
    }

    pub fn bake(&mut self, level: Level, cells: &std::sync::Arc<Cells>) {
        let mut mixtures = self.baked.take().map(|baked| baked.1).unwrap_or_default();
        self.decode_all(level, &cells.centers, &mut mixtures);
        self.baked = Some((cells.clone(), mixtures));
    }

    /// Returns the coefficients of the harmonics for each star and channel.
    pub fn predictions(&self, level: Level, stars: &[Vec4]) -> Vec<Row> {
        let network = &self.network;
        let channels = self.network.shape.predicted;
        let first = LOBE_ROWS * network.shape.lobes.div_ceil(WIDTH) + 1;
        let mut rows = vec![[0.0; WIDTH]; stars.len() * channels];
        let runs = stars
            .par_chunks(LANES)
            .zip(rows.par_chunks_mut(LANES * channels.max(1)));
        runs.for_each_init(Activations::default, |scratch, (stars, rows)| {
            let points: Vec<Vec3> = stars.iter().map(|star| star.truncate()).collect();
            dispatch!(level, simd => network.forward(simd, &points, scratch));
            for (outputs, rows) in network
                .outputs(scratch)
                .zip(rows.chunks_exact_mut(channels))
            {
                rows.copy_from_slice(&outputs[first..][..channels]);
            }
        });
        rows
    }

    /// The fourth component of a star is its radius.
    pub fn mixtures(&self, level: Level, stars: &[Vec4], gated: bool) -> Vec<Mixture> {
        let mut decoded = Mixtures::default();
        let lobes = self.network.shape.lobes;
        self.decode_all(
            level,
            &stars
                .iter()
                .map(|star| star.truncate())
                .collect::<Vec<Vec3>>(),
            &mut decoded,
        );
        let mixture = |((star, selection), blocks): ((&Vec4, &Selection), &[LobeBlock])| {
            let up_to = |lobe: usize| blocks[lobe / WIDTH].cumulative[lobe % WIDTH];
            let lobe = |lobe: usize| Lobe {
                mean: lane_of(&blocks[lobe / WIDTH].mean, lobe % WIDTH),
                kappa: blocks[lobe / WIDTH].kappa[lobe % WIDTH],
                weight: up_to(lobe) - lobe.checked_sub(1).map_or(0.0, up_to),
            };
            let gate = if gated {
                star.w / (star.w + selection.half_radius)
            } else {
                1.0
            };
            Mixture {
                lobes: (0..lobes).map(lobe).collect(),
                selection: selection.most * gate,
            }
        };
        stars
            .iter()
            .zip(&decoded.selections)
            .zip(decoded.blocks.chunks(lobes.div_ceil(WIDTH)))
            .map(mixture)
            .collect()
    }
}
