//! The control variate, in a step and in the loss. shaders/lib/prediction.wgsl gives the reasons.
//!
//! The field predicts u where a step lands as `level + shape(ν)`, and the shape has a mean of zero.
//! So for any prediction
//!
//! `u(x) ≈ w u(x′) + level (1 − w) − w shape(ν)`.

use glam::Vec3;

use super::loss::Example;
use super::wavefront::{Shared, WalksInFlight};
use crate::method::constants::{MOST_MISS, PREDICTION_LOSS_SHARE};
use crate::method::prediction::harmonics;
use crate::simd::*;

/// The channels' levels start here in the row after the lobes'. A row for each channel follows it.
const LEVEL: usize = 4;

/// Adds each step's term, which has a mean of zero, and sets its forecast.
#[inline(always)]
pub fn control<S: Simd>(
    simd: S,
    shared: &Shared,
    walks: &mut WalksInFlight,
    rows: &[Row],
    entries: &Column<u32>,
    guided: u128,
) {
    let channels = shared.problem.channels;
    let normalisation = shared.batch.normalisation;
    for at in groups(walks.count) {
        let heading = walks.heading.load(simd, at);
        let wall = walks.wall.load(simd, at);
        let terms = harmonics(heading, wall, walks.radius.load(simd, at), shared.flat());
        let mut basis = [[0.0; WIDTH]; 8];
        for term in 0..8 {
            basis[term] = terms[term].to_array();
        }
        let [mut levels, mut shapes] = [[[0.0; WIDTH]; 3]; 2];
        for lane in 0..(walks.count - at).min(WIDTH) {
            let own = &rows[entries[at + lane] as usize * (1 + channels)..][..1 + channels];
            let basis = Floats::load_array(simd, std::array::from_fn(|term| basis[term][lane]));

            for channel in 0..channels {
                levels[channel][lane] = own[0][LEVEL + channel];
                shapes[channel][lane] = (load(simd, &own[1 + channel]) * basis).reduce_sum();
            }
        }
        if channels == 1 {
            levels = [levels[0]; 3];
            shapes = [shapes[0]; 3];
        }
        let is_guided = Mask::from_bitmask(simd, (guided >> at) as u64 & 0xff);
        let scale = is_guided.select(splat(simd, normalisation.scale), splat(simd, 0.0));
        let level =
            Vectors::splat(simd, normalisation.baseline) + Vectors::load(simd, &levels) * scale;
        let shape = Vectors::load(simd, &shapes) * scale;
        let ratio = walks.ratio.load(simd, at);
        let term = level * (1.0 - ratio) - shape * ratio;
        walks.value.store(
            at,
            walks.value.load(simd, at) + term * walks.weight.load(simd, at),
        );
        walks.forecast.store(at, level + shape);
    }
}

/// Writes the gradient by the prediction's outputs, and returns how far it missed.
#[inline(always)]
pub fn fit<S: Simd>(
    simd: S,
    outputs: &[Row],
    example: &Example,
    mean: f32,
    flat: bool,
    gradient: &mut [Row],
) -> Vec3 {
    let direction = Vectors::splat(simd, example.direction);
    let wall = Vectors::splat(simd, example.wall);
    let terms = harmonics(direction, wall, splat(simd, example.radius), flat);
    let basis = Floats::load_array(simd, std::array::from_fn(|term| terms[term][0]));
    let mut miss = Vec3::ZERO;
    gradient[0] = [0.0; WIDTH];
    for (channel, coefficients) in outputs[1..].iter().enumerate() {
        miss[channel] = outputs[0][LEVEL + channel]
            + (load(simd, coefficients) * basis).reduce_sum()
            - example.rest[channel];
        let by_level = PREDICTION_LOSS_SHARE
            * (example.ratio * miss[channel] / mean).clamp(-MOST_MISS, MOST_MISS);
        gradient[0][LEVEL + channel] = by_level;
        gradient[1 + channel] = (basis * by_level).to_array();
    }
    if outputs.len() == 2 {
        Vec3::splat(miss.x)
    } else {
        miss
    }
}
