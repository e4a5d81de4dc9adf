//! Decoded lobes, eight to a vector, and their samplers: the twin of shaders/lib/lobes.wgsl and
//! mixture.wgsl.
//!
//! Relative to the uniform density, a lobe of Eq. 3 is `v(ν) = peak(κ) · exp(−κ (1 − μ·ν))`. The
//! peak is `2κ / (1 − e^−2κ)` on the sphere, and `1 / (e^−κ I₀(κ))` on the circle.

use glam::Vec3;

use super::network::LOBE_ROWS;
use super::random::about;
use crate::method::constants::*;
use crate::simd::*;

/// Sixteen lobes make two blocks.
pub const MOST_BLOCKS: usize = 2;

/// Eight lobes as the network gives them, and what their gradient needs.
#[derive(Clone, Copy)]
pub struct Decoded<S: Simd> {
    pub mean: Vectors<S>,
    /// This is the length of the raw mean.
    pub length: Floats<S>,
    /// This is how far log κ is through its range.
    pub share: Floats<S>,
    pub kappa: Floats<S>,
    /// This is λ, which is zero in a lane with no lobe.
    pub weight: Floats<S>,
    pub peak: Floats<S>,
    /// This is the derivative of the peak's logarithm by κ.
    pub peak_slope: Floats<S>,
}

/// Decodes one sample's outputs by the mappings of Table 1: λ is a softmax, μ is normalised, and κ
/// is an exponential, here of a value squashed into a range. With one block of lobes, the second is
/// a copy.
#[inline(always)]
pub fn decode<S: Simd>(
    simd: S,
    outputs: &[Row],
    lobes: usize,
    flat: bool,
) -> [Decoded<S>; MOST_BLOCKS] {
    let present = Words::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]).simd_lt(lobes as u32);
    let first = present.select(load(simd, &outputs[4]), splat(simd, -1e30));
    if lobes <= WIDTH {
        let weight = present.select(exp(first - first.reduce_max()), splat(simd, 0.0));
        return [decode_block(outputs, weight * weight.reduce_sum().recip(), flat); MOST_BLOCKS];
    }
    let second = load(simd, &outputs[LOBE_ROWS + 4]);
    let shift = first.max(second).reduce_max();
    let first = exp(first - shift);
    let second = exp(second - shift);
    let share = (first + second).reduce_sum().recip();
    [
        decode_block(outputs, first * share, flat),
        decode_block(&outputs[LOBE_ROWS..], second * share, flat),
    ]
}

#[inline(always)]
fn decode_block<S: Simd>(rows: &[Row], weight: Floats<S>, flat: bool) -> Decoded<S> {
    let simd = weight.simd;
    let z = if flat {
        splat(simd, 0.0)
    } else {
        load(simd, &rows[2])
    };
    let raw = Vectors {
        x: load(simd, &rows[0]),
        y: load(simd, &rows[1]),
        z,
    };
    let length = raw.square().sqrt();
    let mean = Vectors::select(
        length.simd_lt(1e-6),
        Vectors::splat(simd, Vec3::X),
        raw * (1.0 / length),
    );
    let share = sigmoid(load(simd, &rows[3]) * (4.0 / LOG_KAPPA_RANGE));
    let kappa = exp(share.mul_add(LOG_KAPPA_RANGE, LEAST_LOG_KAPPA));
    let (peak, peak_slope) = if flat {
        let (zeroth, first) = scaled_bessel(kappa);
        (1.0 / zeroth, 1.0 - first / zeroth)
    } else {
        let tail = exp(kappa * -2.0);
        let twice_inverse = 2.0 / (1.0 - tail);
        (kappa * twice_inverse, 1.0 / kappa - tail * twice_inverse)
    };
    Decoded {
        mean,
        length,
        share,
        kappa,
        weight,
        peak,
        peak_slope,
    }
}

/// Returns e^−κ I₀(κ) and e^−κ I₁(κ) (Abramowitz and Stegun, 9.8.1 to 9.8.4).
#[inline(always)]
#[allow(
    clippy::excessive_precision,
    clippy::approx_constant,
    reason = "the coefficients as published"
)]
fn scaled_bessel<S: Simd>(kappa: Floats<S>) -> (Floats<S>, Floats<S>) {
    let t = kappa * kappa * (1.0 / (3.75 * 3.75));
    let decay = exp(-kappa);
    let low = (
        decay
            * polynomial(
                t,
                [
                    0.0045813, 0.0360768, 0.2659732, 1.2067492, 3.0899424, 3.5156229, 1.0,
                ],
            ),
        decay
            * kappa
            * polynomial(
                t,
                [
                    0.00032411, 0.00301532, 0.02658733, 0.15084934, 0.51498869, 0.87890594, 0.5,
                ],
            ),
    );
    let t = 3.75 / kappa;
    let root = 1.0 / kappa.sqrt();
    let zeroth = [
        0.00392377,
        -0.01647633,
        0.02635537,
        -0.02057706,
        0.00916281,
        -0.00157565,
        0.00225319,
        0.01328592,
        0.39894228,
    ];
    let first = [
        -0.00420059,
        0.01787654,
        -0.02895312,
        0.02282967,
        -0.01031555,
        0.00163801,
        -0.00362018,
        -0.03988024,
        0.39894228,
    ];
    let small = kappa.simd_lt(3.75);
    (
        small.select(low.0, root * polynomial(t, zeroth)),
        small.select(low.1, root * polynomial(t, first)),
    )
}

/// Returns half the squared chord from each mean to a direction, which is 1 − cos θ.
#[inline(always)]
pub fn drop_to<S: Simd>(mean: Vectors<S>, direction: Vec3) -> Floats<S> {
    (mean - Vectors::splat(mean.x.simd, direction)).square() * 0.5
}

/// Eight lobes, ready to sample.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
pub struct LobeBlock {
    /// These are the weights up to and including each lobe's.
    pub cumulative: Row,
    pub kappa: Row,
    pub mean: [Row; 3],
    /// This is the weight times the peak.
    pub height: Row,
}

impl LobeBlock {
    #[inline(always)]
    pub fn new<S: Simd>(decoded: &Decoded<S>, before: f32) -> Self {
        let mut sums = decoded.weight;
        sums += sums.shift_elements_right::<1>(0.0);
        sums += sums.shift_elements_right::<2>(0.0);
        sums += sums.shift_elements_right::<4>(0.0);
        Self {
            cumulative: (sums + before).to_array(),
            kappa: decoded.kappa.to_array(),
            mean: decoded.mean.to_rows(),
            height: (decoded.weight * decoded.peak).to_array(),
        }
    }

    /// Returns each lobe's weighted density.
    #[inline(always)]
    pub fn densities<S: Simd>(&self, simd: S, direction: Vec3) -> Floats<S> {
        load(simd, &self.height)
            * exp(-load(simd, &self.kappa) * drop_to(Vectors::load(simd, &self.mean), direction))
    }
}

/// How likely a step is to be guided, as a function of its star's radius.
#[derive(Debug, Clone, Copy, Default)]
pub struct Selection {
    /// This is c for a large star.
    pub most: f32,
    /// This is the radius at which it is half that.
    pub half_radius: f32,
    /// This is the local mean of |u|, as a share of the typical solution.
    pub mean: f32,
}

impl Selection {
    /// Decodes the row after the lobes'.
    #[inline(always)]
    pub fn decode<S: Simd>(simd: S, row: &Row) -> Self {
        let powers = exp(load(simd, row).max(-20.0).min(20.0));
        Self {
            most: MOST_SELECTION * powers[0] / (1.0 + powers[0]),
            mean: powers[1],
            half_radius: FIRST_HALF_RADIUS * powers[2],
        }
    }
}

/// Inverts the distribution of the angle from the mean: `1 − cos θ = −ln(1 − u (1 − e^−2κ)) / κ`.
#[inline(always)]
pub fn sample_on_sphere<S: Simd>(
    mean: Vectors<S>,
    kappa: Floats<S>,
    u: &[Floats<S>; 4],
) -> Vectors<S> {
    let x = u[1] * (1.0 - exp(kappa * -2.0));
    let logarithm = x
        .simd_lt(0.02)
        .select(x * polynomial(x, [0.25, 1.0 / 3.0, 0.5, 1.0]), -ln(1.0 - x));
    let drop = (logarithm / kappa).min(2.0);
    let (cos, sin) = on_circle(u[0] - 0.5);
    let ring = (drop * (2.0 - drop)).sqrt();
    about(
        mean,
        Vectors {
            x: cos * ring,
            y: sin * ring,
            z: 1.0 - drop,
        },
    )
}

/// Makes one attempt at Best and Fisher's rejection sampling. Returns the directions, and which of
/// them are accepted.
#[inline(always)]
pub fn try_on_circle<S: Simd>(
    mean: Vectors<S>,
    kappa: Floats<S>,
    u: &[Floats<S>; 4],
) -> (Vectors<S>, Mask<S>) {
    let excess =
        (1.0 / ((kappa * kappa).mul_add(4.0, 1.0).sqrt() + kappa * 2.0) + 1.0) / (kappa * 2.0);
    let squeeze = (excess / (excess + 2.0)).sqrt();
    let (x, y) = on_circle(u[0] - 0.5);
    let y = y * squeeze;
    let twice = y * 2.0 / x.mul_add(x, y * y);
    let drop = twice * y;
    let sin = twice * x;
    let c = kappa * (excess + drop);
    let cos = 1.0 - drop;
    let direction = Vectors {
        x: cos * mean.x - sin * mean.y,
        y: cos * mean.y + sin * mean.x,
        z: mean.z,
    };
    (direction, !u[1].simd_gt(c * exp(1.0 - c)))
}
