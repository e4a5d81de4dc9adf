//! The matrix product that inference and training spend their time in.

use bytemuck::{Pod, Zeroable};
use fearless_simd::f32x16;

use crate::simd::*;

/// The columns of a product come in panels this wide, and its rows in multiples of `ROWS`.
pub const PANEL: usize = 16;
pub const ROWS: usize = 8;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Panel([f32; PANEL]);

/// A whole number of panels, each on a cache line of its own: a load that straddles two lines costs
/// double.
#[derive(Clone, Default)]
pub struct Matrix(Vec<Panel>);

impl Matrix {
    pub fn zeros(count: usize) -> Self {
        Self(vec![Panel::zeroed(); count.div_ceil(PANEL)])
    }

    /// What it held stays.
    pub fn resize(&mut self, count: usize) {
        self.0.resize(count.div_ceil(PANEL), Panel::zeroed());
    }
}

impl std::ops::Deref for Matrix {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl std::ops::DerefMut for Matrix {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// The left factor: element (row, k) is at `row * row_stride + k * depth_stride`.
#[derive(Clone, Copy)]
pub struct Left<'a> {
    pub numbers: &'a [f32],
    pub row_stride: usize,
    pub depth_stride: usize,
}

/// How a product starts and ends.
#[derive(Clone, Copy)]
pub enum Finish<'a> {
    Plain,
    /// Adds a bias to each row, and keeps the sum above a floor.
    Biased(&'a [f32], f32),
    /// The product is zero wherever this matrix, of its shape, is not positive.
    Masked(&'a [f32]),
}

/// Sets `out = left × right`, where `right` and `out` are row-major with `columns` columns.
#[inline(always)]
pub fn multiply<S: Simd>(
    simd: S,
    left: Left,
    right: &[f32],
    columns: usize,
    finish: Finish,
    out: &mut [f32],
) {
    simd.vectorize(
        #[inline(always)]
        || match S::f32s::LEN {
            // Eight independent sums keep two multiply-add units busy, and more would not fit in
            // the registers.
            16 => in_tiles::<S, 8>(simd, left, right, columns, finish, out),
            8 => in_tiles::<S, 4>(simd, left, right, columns, finish, out),
            _ => in_tiles::<S, { if cfg!(target_arch = "aarch64") { 4 } else { 2 } }>(
                simd, left, right, columns, finish, out,
            ),
        },
    );
}

#[inline(always)]
fn in_tiles<S: Simd, const TILE: usize>(
    simd: S,
    left: Left,
    right: &[f32],
    columns: usize,
    finish: Finish,
    out: &mut [f32],
) {
    let rows = out.len() / columns;
    let depth = right.len() / columns;
    assert!(columns.is_multiple_of(PANEL) && rows.is_multiple_of(TILE));
    assert!(
        rows == 0
            || depth == 0
            || (rows - 1) * left.row_stride + (depth - 1) * left.depth_stride < left.numbers.len()
    );
    let zero = f32x16::splat(simd, 0.0);
    for column in (0..columns).step_by(PANEL) {
        for first in (0..rows).step_by(TILE) {
            let mut sums = [zero; TILE];
            if let Finish::Biased(bias, _) = finish {
                sums = [f32x16::from_slice(simd, &bias[column..][..PANEL]); TILE];
            }
            for k in 0..depth {
                // SAFETY: `k < depth` and `column + PANEL <= columns`, and `right` holds
                // `depth * columns` numbers.
                let panel = f32x16::from_slice(simd, unsafe {
                    right.get_unchecked(k * columns + column..k * columns + column + PANEL)
                });
                for (row, sum) in sums.iter_mut().enumerate() {
                    // SAFETY: `first + row < rows` and `k < depth`, and the largest such index is
                    // asserted above.
                    let factor = unsafe {
                        *left
                            .numbers
                            .get_unchecked((first + row) * left.row_stride + k * left.depth_stride)
                    };
                    *sum = panel.mul_add(factor, *sum);
                }
            }
            for (row, sum) in sums.into_iter().enumerate() {
                let at = (first + row) * columns + column;
                let value = match finish {
                    Finish::Plain => sum,
                    Finish::Biased(_, floor) => sum.max(floor),
                    Finish::Masked(mask) => f32x16::from_slice(simd, &mask[at..][..PANEL])
                        .simd_gt(0.0)
                        .select(sum, zero),
                };
                value.store_slice(&mut out[at..][..PANEL]);
            }
        }
    }
}
