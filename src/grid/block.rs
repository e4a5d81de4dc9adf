//! Dense algebra on the ten coefficients of a quadratic.

use std::array::from_fn;

pub const TERMS: usize = 10;

/// The coefficients of 1, x, y, z, x², xy, xz, y², yz and z², or integrals against those.
pub type Quadratic = [f64; TERMS];
pub type Block = [Quadratic; TERMS];

pub const ZERO: Quadratic = [0.0; TERMS];
pub const ZERO_BLOCK: Block = [ZERO; TERMS];

/// A pivot below this share of its diagonal entry is rounding, and its unknown is left out.
const LEAST_PIVOT: f64 = 1e-13;

/// Sums in pairs, which lets the compiler use vectors.
#[inline(always)]
pub fn dot(a: &Quadratic, b: &Quadratic) -> f64 {
    let half = |k: usize| {
        (a[k] * b[k] + a[k + 4] * b[k + 4])
            + (a[k + 2] * b[k + 2] + a[k + 6] * b[k + 6])
            + a[k + 8] * b[k + 8]
    };
    half(0) + half(1)
}

#[inline(always)]
pub fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, other: &[f64; N]) {
    for k in 0..N {
        sum[k] += factor * other[k];
    }
}

/// Returns `a * first + b * second`.
#[inline(always)]
pub fn linear_combination(a: f64, first: &Quadratic, b: f64, second: &Quadratic) -> Quadratic {
    from_fn(|k| a * first[k] + b * second[k])
}

#[inline(always)]
pub fn times(block: &Block, x: &Quadratic) -> Quadratic {
    from_fn(|row| dot(&block[row], x))
}

/// This is faster than `times`, so symmetric blocks use it too.
#[inline(always)]
pub fn transpose_times(block: &Block, x: &Quadratic) -> Quadratic {
    let mut sum = ZERO;
    for row in 0..TERMS {
        add_scaled(&mut sum, x[row], &block[row]);
    }
    sum
}

#[inline(always)]
pub fn add_outer(block: &mut Block, factor: f64, column: &Quadratic, row: &Quadratic) {
    for k in 0..TERMS {
        add_scaled(&mut block[k], factor * column[k], row);
    }
}

#[inline(always)]
pub fn add_block(sum: &mut Block, factor: f64, other: &Block) {
    for k in 0..TERMS {
        add_scaled(&mut sum[k], factor, &other[k]);
    }
}

/// Returns the inverse W of a symmetric matrix's Cholesky factor, so that the matrix's inverse is
/// WᵀW.
#[inline(always)]
pub fn whitening<const N: usize>(matrix: &[[f64; N]; N]) -> [[f64; N]; N] {
    let mut rest = *matrix;
    let mut inverse = from_fn(|row| from_fn(|column| if row == column { 1.0 } else { 0.0 }));
    let rows: &mut [[f64; N]; N] = &mut inverse;
    for k in 0..N {
        let pivot = rest[k][k];
        let scale = if pivot > LEAST_PIVOT * matrix[k][k].abs() {
            pivot.sqrt().recip()
        } else {
            0.0
        };
        let factor = rest[k].map(|entry| entry * scale);
        let row = rows[k].map(|entry| entry * scale);
        rows[k] = row;
        for below in k + 1..N {
            add_scaled(&mut rest[below], -factor[below], &factor);
            add_scaled(&mut rows[below], -factor[below], &row);
        }
    }
    inverse
}

/// Inverts a symmetric block that is positive, or nearly so.
#[inline(always)]
pub fn inverse(block: &Block) -> Block {
    let mut inverse = ZERO_BLOCK;
    for row in &whitening(block) {
        add_outer(&mut inverse, 1.0, row, row);
    }
    inverse
}
