//! Elementary functions, eight at a time, to a few units in the last place.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, PI, TAU};

use super::*;

/// The highest power's coefficient comes first.
#[inline(always)]
pub fn polynomial<S: Simd, const N: usize>(x: Floats<S>, coefficients: [f32; N]) -> Floats<S> {
    let mut sum = splat(x.simd, coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// For arguments from −87 to 88. Others are clamped to these.
#[inline(always)]
pub fn exp<S: Simd>(x: Floats<S>) -> Floats<S> {
    /// Adding this leaves the nearest whole number, with the exponent's bias, in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0 + 127.0;
    let x = x.max(-87.0).min(88.0);
    let rounded = x.mul_add(LOG2_E, ROUNDER);
    let whole = rounded - ROUNDER;
    // ln 2 in two parts, of which the first has few enough bits to multiply exactly.
    let rest = whole.mul_add(2.121_944_4e-4, whole.mul_add(-355.0 / 512.0, x));
    let series = polynomial(
        rest,
        [
            1.0 / 720.0,
            1.0 / 120.0,
            1.0 / 24.0,
            1.0 / 6.0,
            0.5,
            1.0,
            1.0,
        ],
    );
    series * Floats::from_bits(rounded.to_bits() << 23)
}

/// For positive arguments.
#[inline(always)]
pub fn ln<S: Simd>(x: Floats<S>) -> Floats<S> {
    // Splits off a power of two that leaves a number between √½ and √2.
    const ROOT_HALF: u32 = 0x3f35_04f3;
    let shifted = x.to_bits() + (0x3f80_0000 - ROOT_HALF);
    let exponent = Floats::from_bits((shifted >> 23) | 0x4b00_0000) - (8_388_608.0 + 127.0);
    let mantissa = Floats::from_bits((shifted & 0x007f_ffff) + ROOT_HALF);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    exponent.mul_add(
        LN_2,
        ratio
            * polynomial(
                ratio * ratio,
                [2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0],
            ),
    )
}

#[inline(always)]
pub fn sigmoid<S: Simd>(x: Floats<S>) -> Floats<S> {
    1.0 / (exp(-x.max(-30.0).min(30.0)) + 1.0)
}

/// The cosine and the sine of an angle given in turns.
#[inline(always)]
pub fn on_circle<S: Simd>(turns: Floats<S>) -> (Floats<S>, Floats<S>) {
    let turns = turns - turns.round_ties_even();
    let size = turns.abs();
    (
        sine_of_quarter(0.25 - size),
        sine_of_quarter(size.min(0.5 - size).copysign(turns)),
    )
}

/// Within a quarter turn of zero.
#[inline(always)]
fn sine_of_quarter<S: Simd>(turns: Floats<S>) -> Floats<S> {
    let angle = turns * TAU;
    angle
        * polynomial(
            angle * angle,
            [
                -1.0 / 39_916_800.0,
                1.0 / 362_880.0,
                -1.0 / 5040.0,
                1.0 / 120.0,
                -1.0 / 6.0,
                1.0,
            ],
        )
}

#[inline(always)]
pub fn atan2<S: Simd>(y: Floats<S>, x: Floats<S>) -> Floats<S> {
    let (small, large) = (
        x.abs().min(y.abs()),
        x.abs().max(y.abs()).max(f32::MIN_POSITIVE),
    );
    // Beyond an eighth of a half turn, the angle is measured from the diagonal.
    let steep = small.simd_gt(large * 0.414_213_57);
    let slope = steep.select(small - large, small) / steep.select(small + large, large);
    let series = polynomial(
        slope * slope,
        [
            1.0 / 13.0,
            -1.0 / 11.0,
            1.0 / 9.0,
            -1.0 / 7.0,
            0.2,
            -1.0 / 3.0,
            1.0,
        ],
    );
    let angle = slope.mul_add(
        series,
        steep.select(splat(x.simd, FRAC_PI_4), splat(x.simd, 0.0)),
    );
    let angle = y.abs().simd_gt(x.abs()).select(FRAC_PI_2 - angle, angle);
    x.simd_lt(0.0).select(PI - angle, angle).copysign(y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn check<S: Simd>(simd: S) {
        for i in -4000..4000 {
            let x = (i as f32 + 0.3) / 50.0;
            let (wide, exact) = (splat(simd, x), f64::from(x));
            let close = |found: Floats<S>, truth: f64, unit: f64| {
                (f64::from(found[3]) - truth).abs() <= 6e-7 * unit
            };
            assert!(close(exp(wide), exact.exp(), exact.exp()), "exp {x}");
            assert!(
                close(ln(wide.abs()), exact.abs().ln(), exact.abs().ln().abs()),
                "ln {x}"
            );
            let ((cos, sin), angle) = (on_circle(wide), exact * std::f64::consts::TAU);
            assert!(
                close(cos, angle.cos(), 1.0) && close(sin, angle.sin(), 1.0),
                "circle {x}"
            );
            assert!(
                close(atan2(sin, cos), f64::from(sin[0]).atan2(cos[0].into()), 1.0),
                "atan2 {x}"
            );
        }
    }

    #[test]
    fn functions_match_double_precision() {
        for level in [Level::new(), Level::baseline()] {
            dispatch!(level, simd => check(simd));
        }
    }
}
