//! The loss of one record, and its gradient by the network's outputs. shaders/lib/loss.wgsl defines it.

use glam::Vec3;

use super::control::fit;
use super::lobes::{MOST_BLOCKS, Selection, decode, drop_to};
use super::network::LOBE_ROWS;
use crate::method::Settings;
use crate::method::constants::*;
use crate::method::field::FieldShape;
use crate::simd::*;

/// A step, and what came of it.
#[derive(Debug, Clone, Copy)]
pub struct Example {
    pub direction: Vec3,
    pub wall: Vec3,
    pub radius: f32,
    /// The estimate of u where the step landed, in the normalisation's terms.
    pub rest: Vec3,
    /// The uniform density over the sampler's.
    pub ratio: f32,
}

/// Writes the gradient. Returns the divergence term against that of uniform sampling, or `None` if anything is not finite.
#[inline(always)]
pub fn write_gradient<S: Simd>(
    simd: S,
    outputs: &[Row],
    example: &Example,
    settings: &Settings,
    shape: &FieldShape,
    gradient: &mut [Row],
) -> Option<f32> {
    let (count, hyperparameters) = (settings.switches.lobes.div_ceil(WIDTH), settings.hyperparameters());
    let flat = shape.dimension == 2;
    let blocks = decode(simd, outputs, settings.switches.lobes, flat);
    let Selection { most, half_radius, mean } = Selection::decode(simd, &outputs[LOBE_ROWS * count]);
    let last_rows = LOBE_ROWS * count..=LOBE_ROWS * count + shape.predicted;
    let left = match shape.predicted {
        0 => example.rest,
        _ => fit(simd, &outputs[last_rows.clone()], example, mean, flat, &mut gradient[last_rows]),
    };
    let goal = example.ratio * left.abs().element_sum() / 3.0;
    let on_wall = example.wall != Vec3::ZERO;
    let directions = [example.direction, example.direction - 2.0 * example.direction.dot(example.wall) * example.wall];
    let folds = f32::from(on_wall && settings.switches.reflection);

    // For each block, the drop and the weighted density at the direction and at its mirror image.
    let mut terms = [[splat(simd, 0.0); 4]; MOST_BLOCKS];
    let mut guided = 1e-20;
    for (block, terms) in blocks[..count].iter().zip(&mut terms) {
        let (drops, height) =
            ([drop_to(block.mean, directions[0]), drop_to(block.mean, directions[1])], block.weight * block.peak);
        *terms =
            [drops[0], drops[1], height * exp(-block.kappa * drops[0]), height * folds * exp(-block.kappa * drops[1])];
        guided += (terms[2] + terms[3]).reduce_sum();
    }

    let gate = if hyperparameters.gated { example.radius / (example.radius + half_radius) } else { 1.0 };
    let (c, plain) = (most * gate, if on_wall { 2.0 } else { 1.0 });
    let combined = plain + c * (guided - plain);
    let importance = (if hyperparameters.relative { goal / mean } else { goal }).min(MOST_IMPORTANCE);
    let logarithms = ln(Floats::load_array(
        simd,
        [guided / plain, combined / plain, importance.max(1e-20), 1.0, 1.0, 1.0, 1.0, 1.0],
    ));
    let emphasised = exp(logarithms * hyperparameters.emphasis)[2];
    let (e, alone) = (COMBINED_SHARE, (1.0 - COMBINED_SHARE) * gate);
    let baseline = if hyperparameters.relative && (settings.switches.reflection || !on_wall) {
        example.ratio / plain
    } else {
        0.0
    };
    let by_combined = e * (baseline - emphasised / combined);
    let by_guided = alone * (baseline - emphasised / guided) + by_combined * c;
    let by_log_selection = by_combined * c * (guided - plain);
    let by_mean = MEAN_LOSS_SHARE * (1.0 - ((goal + LEAST_MEAN) / mean).min(MOST_IMPORTANCE));
    let loss = -importance * (alone * logarithms[0] + e * logarithms[1]);

    for ((block, terms), gradient) in blocks[..count].iter().zip(&terms).zip(gradient.chunks_exact_mut(LOBE_ROWS)) {
        let pulls = [terms[2] * by_guided, terms[3] * by_guided];
        let toward = (Vectors::splat(simd, directions[0]) * pulls[0] + Vectors::splat(simd, directions[1]) * pulls[1])
            * block.kappa;
        let by_direction = (toward - block.mean * toward.dot(block.mean)) * (1.0 / block.length.max(1e-3));
        let by_kappa = pulls[0] * (block.peak_slope - terms[0]) + pulls[1] * (block.peak_slope - terms[1]);
        gradient[..3].copy_from_slice(&by_direction.to_rows());
        gradient[3] = (by_kappa * block.kappa * block.share * (1.0 - block.share) * 4.0).to_array();
        gradient[4] = (pulls[0] + pulls[1] - block.weight * (guided * by_guided)).to_array();
    }
    let last = [by_log_selection * (1.0 - most / MOST_SELECTION), by_mean, by_log_selection * (gate - 1.0)];
    gradient[LOBE_ROWS * count][..3].copy_from_slice(&last);

    let mut finite = splat(simd, loss + goal).is_finite();
    for row in gradient {
        let values = load(simd, row);
        finite &= values.is_finite();
        *row = values.max(-MOST_GRADIENT).min(MOST_GRADIENT).to_array();
    }
    finite.all_true().then_some(loss)
}
