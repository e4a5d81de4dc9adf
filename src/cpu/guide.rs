//! The guiding field as walks read it: the averaged network, and the lobes decoded from it.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::lobes::{LobeBlock, Selection, decode};
use super::network::{Activations, LOBE_ROWS, Network};
use crate::simd::*;
use crate::solver::Mixture;
use crate::solver::cells::Cells;
use crate::solver::mixture::Lobe;

/// The mixtures at some points.
#[derive(Default)]
pub struct Mixtures {
    pub selections: Vec<Selection>,
    /// The same number for each point.
    pub blocks: Vec<LobeBlock>,
}

impl Mixtures {
    pub fn resize(&mut self, count: usize, lobes: usize) {
        self.selections.resize(count, Selection::default());
        self.blocks.resize(count * lobes.div_ceil(WIDTH), LobeBlock::default());
    }
}

/// Decodes the network at each point.
#[inline(always)]
pub fn infer<S: Simd>(
    simd: S,
    network: &Network,
    points: &[Vec3],
    scratch: &mut Activations,
    out: (&mut [Selection], &mut [LobeBlock]),
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (lobes, count) = (network.shape.lobes, network.shape.lobes.div_ceil(WIDTH));
            network.forward(simd, points, scratch);
            for ((outputs, selection), blocks) in network.outputs(scratch).zip(out.0).zip(out.1.chunks_exact_mut(count))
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
        let lobes = self.network.shape.lobes;
        mixtures.resize(points.len(), lobes);
        let outputs = mixtures
            .selections
            .par_chunks_mut(LANES)
            .zip(mixtures.blocks.par_chunks_mut(LANES * lobes.div_ceil(WIDTH)));
        points.par_chunks(LANES).zip(outputs).for_each_init(Activations::default, |scratch, (points, out)| {
            dispatch!(level, simd => infer(simd, &self.network, points, scratch, out));
        });
    }

    pub fn bake(&mut self, level: Level, cells: &std::sync::Arc<Cells>) {
        let mut mixtures = self.baked.take().map(|baked| baked.1).unwrap_or_default();
        self.decode_all(level, &cells.centers, &mut mixtures);
        self.baked = Some((cells.clone(), mixtures));
    }

    /// The fourth component of a star is its radius.
    pub fn mixtures(&self, level: Level, stars: &[Vec4], gated: bool) -> Vec<Mixture> {
        let (mut decoded, lobes) = (Mixtures::default(), self.network.shape.lobes);
        self.decode_all(level, &stars.iter().map(|star| star.truncate()).collect::<Vec<Vec3>>(), &mut decoded);
        let mixture = |((star, selection), blocks): ((&Vec4, &Selection), &[LobeBlock])| {
            let up_to = |lobe: usize| blocks[lobe / WIDTH].cumulative[lobe % WIDTH];
            let lobe = |lobe: usize| Lobe {
                mean: lane_of(&blocks[lobe / WIDTH].mean, lobe % WIDTH),
                kappa: blocks[lobe / WIDTH].kappa[lobe % WIDTH],
                weight: up_to(lobe) - lobe.checked_sub(1).map_or(0.0, up_to),
            };
            let gate = if gated { star.w / (star.w + selection.half_radius) } else { 1.0 };
            Mixture { lobes: (0..lobes).map(lobe).collect(), selection: selection.most * gate }
        };
        stars.iter().zip(&decoded.selections).zip(decoded.blocks.chunks(lobes.div_ceil(WIDTH))).map(mixture).collect()
    }
}
