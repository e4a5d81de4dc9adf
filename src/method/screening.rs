//! How screening changes a ball's kernels: the twin of shaders/lib/screening.wgsl.
//!
//! `z` is σ times the radius squared, and at most `MOST_SCREENING`, so short power series serve for
//! every σ.

use crate::simd::*;

/// At a share `s` of the radius, each as a share of what it is without screening.
pub struct Screened<S: Simd> {
    pub green: Floats<S>,
    pub poisson: Floats<S>,
}

#[inline(always)]
pub fn screened<S: Simd>(z: Floats<S>, s: Floats<S>, flat: bool) -> Screened<S> {
    if !flat {
        // These are the series of sinh √x / √x and of cosh √x.
        let sinhc = [
            1.0 / 39_916_800.0,
            1.0 / 362_880.0,
            1.0 / 5040.0,
            1.0 / 120.0,
            1.0 / 6.0,
            1.0,
        ];
        let cosh = [
            1.0 / 479_001_600.0,
            1.0 / 3_628_800.0,
            1.0 / 40_320.0,
            1.0 / 720.0,
            1.0 / 24.0,
            0.5,
            1.0,
        ];
        let rest = z * (1.0 - s) * (1.0 - s);
        let whole = 1.0 / polynomial(z, sinhc);
        let green = polynomial(rest, sinhc) * whole;
        return Screened {
            green,
            poisson: (s * whole).mul_add(polynomial(rest, cosh), (1.0 - s) * green),
        };
    }
    // At the rim the Green's function is 0 over 0, and too small to matter.
    let near = s.max(1e-9).min(0.999);
    let rim = bessel(z);
    let inner = bessel(z * near * near);
    let at = bessel(z * s * s);
    let mix = rim[1] / rim[0];
    Screened {
        green: inner[0] - (inner[1] - mix * inner[0]) / ln(near),
        poisson: at[0] + (ln(s.max(1e-9)) + mix) * at[2] - at[3],
    }
}

/// Returns I₀(√x), the power series in K₀(√x), and each one's derivative by log √x.
#[inline(always)]
fn bessel<S: Simd>(x: Floats<S>) -> [Floats<S>; 4] {
    let mut term = splat(x.simd, 1.0);
    let mut harmonic = 0.0;
    let zero = splat(x.simd, 0.0);
    let mut sums = [term, zero, zero, zero];
    for k in 1..8 {
        let k = k as f32;
        term = term * x * (0.25 / (k * k));
        harmonic += 1.0 / k;
        sums = [
            sums[0] + term,
            term.mul_add(harmonic, sums[1]),
            term.mul_add(2.0 * k, sums[2]),
            term.mul_add(2.0 * k * harmonic, sums[3]),
        ];
    }
    sums
}

/// Returns E, where `1 + z E` is the solution of degree 0 or 1 that is regular at the centre, over
/// the power of the radius that it starts as.
pub fn regular_excess(z: f32, degree: usize, dimension: usize) -> f32 {
    let divisor = |k: usize| (2 * k * (2 * k + 2 * degree + dimension - 2)) as f32;
    (1..8)
        .rev()
        .fold(0.0, |rest, k| (1.0 + z * rest) / divisor(k))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The flux through a sphere falls by what is absorbed inside it, and at the rim it is 1 over
    /// the regular solution.
    #[test]
    fn the_kernels_conserve_a_constant() {
        for (dimension, z) in [2, 3]
            .into_iter()
            .flat_map(|dimension| [1e-9, 0.3, 4.0].map(|z| (dimension, z)))
        {
            let at = |s: f64| {
                dispatch!(Level::new(), simd => {
                    let Screened { green, poisson } = screened(splat(simd, z), splat(simd, s as f32), dimension == 2);
                    [green[0], poisson[0]].map(f64::from)
                })
            };
            let mut absorbed = 0.0;
            for step in 0..4000 {
                let s = (f64::from(step) + 0.5) / 4000.0;
                absorbed += f64::from(z)
                    * at(s)[0]
                    * if dimension == 2 {
                        -s * s.ln()
                    } else {
                        s * (1.0 - s)
                    }
                    / 4000.0;
                let flux = at(s + 0.5 / 4000.0)[1];
                assert!(
                    (flux + absorbed - 1.0).abs() < 2e-5,
                    "{dimension} {z} {s}: {flux} + {absorbed}"
                );
            }
            assert!(
                (at(1.0)[1] * f64::from(1.0 + z * regular_excess(z, 0, dimension)) - 1.0).abs()
                    < 1e-5
            );
        }
    }
}
