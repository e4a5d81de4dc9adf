//! The loss of one record, and its gradient by the network's outputs. shaders/lib/loss.wgsl is its
//! twin.
//!
//! The paper's loss is Eq. 16, `L = e D(p_t ‖ p̃) + (1 − e) D(p_t ‖ p_g)`, with the divergence D of
//! Eq. 11. A record has a direction ν, drawn from a density q, and an estimate of the target p_t =
//! |u| there (Eq. 8). So with `t = |u| p_u / q`, it estimates each divergence's gradient as Eq. 13
//! does:
//!
//! `∂D/∂p = −t / p(ν)`
//!
//! The tuned preset divides t by its local mean, raises it to a power, and adds a baseline whose
//! mean is zero.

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
    /// This is the estimate of u where the step landed, in the normalisation's terms.
    pub rest: Vec3,
    /// This is the uniform density over the sampler's.
    pub ratio: f32,
}

/// Eight lobes in one direction: 1 − μ·ν, and λ v(ν).
#[derive(Clone, Copy)]
struct LobeTerms<S: Simd> {
    drop: Floats<S>,
    density: Floats<S>,
}

/// Writes the gradient. Returns the divergence term against that of uniform sampling, or `None` if
/// anything is not finite.
#[inline(always)]
pub fn write_gradient<S: Simd>(
    simd: S,
    outputs: &[Row],
    example: &Example,
    settings: &Settings,
    shape: &FieldShape,
    gradient: &mut [Row],
) -> Option<f32> {
    let count = settings.switches.lobes.div_ceil(WIDTH);
    let hyperparameters = settings.hyperparameters();
    let flat = shape.dimension == 2;
    let blocks = decode(simd, outputs, settings.switches.lobes, flat);
    let Selection {
        most,
        half_radius,
        mean,
    } = Selection::decode(simd, &outputs[LOBE_ROWS * count]);

    // The target is |u|, or with the control variate the size of what its prediction missed.
    let last_rows = LOBE_ROWS * count..=LOBE_ROWS * count + shape.predicted;
    let unpredicted = match shape.predicted {
        0 => example.rest,
        _ => fit(
            simd,
            &outputs[last_rows.clone()],
            example,
            mean,
            flat,
            &mut gradient[last_rows],
        ),
    };
    let target = example.ratio * unpredicted.abs().element_sum() / 3.0;
    let importance = (if hyperparameters.relative {
        target / mean
    } else {
        target
    })
    .min(MOST_IMPORTANCE);

    // Eq. 14: p_g = V(ν⁺) + V(ν⁻), where ν⁻ counts only on a wall with reflection.
    let on_wall = example.wall != Vec3::ZERO;
    let direction = example.direction;
    let mirrored = direction - 2.0 * direction.dot(example.wall) * example.wall;
    let mirrored_share = if on_wall && settings.switches.reflection {
        1.0
    } else {
        0.0
    };
    let zeros = LobeTerms {
        drop: splat(simd, 0.0),
        density: splat(simd, 0.0),
    };
    let mut terms = [[zeros; 2]; MOST_BLOCKS];
    let mut guided = 1e-20;
    for (block, [own, image]) in blocks[..count].iter().zip(&mut terms) {
        let height = block.weight * block.peak;
        own.drop = drop_to(block.mean, direction);
        own.density = height * exp(-block.kappa * own.drop);
        image.drop = drop_to(block.mean, mirrored);
        image.density = height * mirrored_share * exp(-block.kappa * image.drop);
        guided += (own.density + image.density).reduce_sum();
    }

    // Eq. 15: p̃ = c p_g + (1 − c) p_u.
    let gate = if hyperparameters.gated {
        example.radius / (example.radius + half_radius)
    } else {
        1.0
    };
    let c = most * gate;
    let uniform = if on_wall { 2.0 } else { 1.0 };
    let combined = uniform + c * (guided - uniform);

    // Eq. 16. One vector takes all three logarithms.
    let arguments = [
        guided / uniform,
        combined / uniform,
        importance.max(1e-20),
        1.0,
        1.0,
        1.0,
        1.0,
        1.0,
    ];
    let logarithms = ln(Floats::load_array(simd, arguments));
    let emphasised = exp(logarithms * hyperparameters.emphasis)[2];
    let e = COMBINED_SHARE;
    let guided_share = (1.0 - e) * gate;
    let loss = -importance * (guided_share * logarithms[0] + e * logarithms[1]);

    // Without reflection, part of the density lies behind the wall, where no record is weighted.
    let has_baseline = hyperparameters.relative && (settings.switches.reflection || !on_wall);
    let baseline = if has_baseline {
        example.ratio / uniform
    } else {
        0.0
    };
    // These are ∂L/∂p̃, then ∂L/∂p_g of Eq. 13, and then c ∂L/∂c of Eq. 17.
    let by_combined = e * (baseline - emphasised / combined);
    let by_guided = guided_share * (baseline - emphasised / guided) + by_combined * c;
    let by_log_selection = by_combined * c * (guided - uniform);
    let by_mean = MEAN_LOSS_SHARE * (1.0 - ((target + LEAST_MEAN) / mean).min(MOST_IMPORTANCE));

    // The chain rule goes through each lobe's density, and through the mappings of Table 1, to μ′,
    // κ′ and λ′.
    for ((block, [own, image]), gradient) in blocks[..count]
        .iter()
        .zip(&terms)
        .zip(gradient.chunks_exact_mut(LOBE_ROWS))
    {
        let by_log_own = own.density * by_guided;
        let by_log_image = image.density * by_guided;
        let by_mu = (Vectors::splat(simd, direction) * by_log_own
            + Vectors::splat(simd, mirrored) * by_log_image)
            * block.kappa;
        let by_raw_mu =
            (by_mu - block.mean * by_mu.dot(block.mean)) * (1.0 / block.length.max(1e-3));
        let by_kappa = by_log_own * (block.peak_slope - own.drop)
            + by_log_image * (block.peak_slope - image.drop);
        let by_raw_kappa = by_kappa * block.kappa * block.share * (1.0 - block.share) * 4.0;
        let by_raw_lambda = by_log_own + by_log_image - block.weight * (guided * by_guided);
        gradient[..3].copy_from_slice(&by_raw_mu.to_rows());
        gradient[3] = by_raw_kappa.to_array();
        gradient[4] = by_raw_lambda.to_array();
    }
    let by_raw_selection = by_log_selection * (1.0 - most / MOST_SELECTION);
    let by_raw_half_radius = by_log_selection * (gate - 1.0);
    gradient[LOBE_ROWS * count][..3].copy_from_slice(&[
        by_raw_selection,
        by_mean,
        by_raw_half_radius,
    ]);

    let mut finite = splat(simd, loss + target).is_finite();
    for row in gradient {
        let values = load(simd, row);
        finite &= values.is_finite();
        *row = values.max(-MOST_GRADIENT).min(MOST_GRADIENT).to_array();
    }
    finite.all_true().then_some(loss)
}
