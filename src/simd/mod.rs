//! Eight-wide vectors, generic over the instruction set that is chosen at run time.
//!
//! Whatever takes an `S: Simd` is `#[inline(always)]`: only then is it compiled with that set's
//! instructions.

mod column;
mod math;

use std::ops::{Add, Mul, Sub};

pub use fearless_simd::prelude::*;
pub use fearless_simd::{Level, dispatch};
use glam::Vec3;

pub use column::{Column, Column3, LANES, groups};
pub use math::{atan2, exp, ln, on_circle, polynomial, sigmoid};

pub const WIDTH: usize = 8;

pub type Floats<S> = fearless_simd::f32x8<S>;
pub type Words<S> = fearless_simd::u32x8<S>;
pub type Mask<S> = fearless_simd::mask32x8<S>;
/// Eight numbers at rest.
pub type Row = [f32; WIDTH];

#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f32) -> Floats<S> {
    Floats::splat(simd, value)
}

#[inline(always)]
pub fn load<S: Simd>(simd: S, row: &Row) -> Floats<S> {
    Floats::load_array_ref(simd, row)
}

/// The least of some numbers that are not negative, rounded down by at most seven units in the last
/// place, and its lane.
#[inline(always)]
pub fn least<S: Simd>(values: Floats<S>) -> (f32, usize) {
    let lanes = Words::load_array(values.simd, [0, 1, 2, 3, 4, 5, 6, 7]);
    let bits = ((values.to_bits() & 0x7fff_fff8) | lanes).reduce_min();
    (f32::from_bits(bits & !7), bits as usize & 7)
}

/// Starts to load the cache line that holds a value, where the instruction set can.
#[inline(always)]
pub fn prefetch<T>(_value: *const T) {
    // SAFETY: a prefetch reads nothing, and SSE is part of every x86-64 processor.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_value.cast());
    }
}

/// The instruction set's name.
pub fn name_of(level: Level) -> &'static str {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    let known = [
        (level.as_avx512().is_some(), "AVX-512"),
        (level.as_avx2().is_some(), "AVX2"),
        (level.as_sse2().is_some(), "SSE"),
    ];
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    let known = [(
        cfg!(target_arch = "aarch64") && !level.is_fallback(),
        "NEON",
    )];
    known
        .into_iter()
        .find(|set| set.0)
        .map_or("portable code", |set| set.1)
}

/// Eight points or directions.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd> {
    pub x: Floats<S>,
    pub y: Floats<S>,
    pub z: Floats<S>,
}

impl<S: Simd> Vectors<S> {
    #[inline(always)]
    pub fn splat(simd: S, vector: Vec3) -> Self {
        Self {
            x: splat(simd, vector.x),
            y: splat(simd, vector.y),
            z: splat(simd, vector.z),
        }
    }

    #[inline(always)]
    pub fn load(simd: S, rows: &[Row; 3]) -> Self {
        Self {
            x: load(simd, &rows[0]),
            y: load(simd, &rows[1]),
            z: load(simd, &rows[2]),
        }
    }

    #[inline(always)]
    pub fn to_rows(self) -> [Row; 3] {
        [self.x.to_array(), self.y.to_array(), self.z.to_array()]
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Floats<S> {
        self.z
            .mul_add(other.z, self.y.mul_add(other.y, self.x * other.x))
    }

    #[inline(always)]
    pub fn square(self) -> Floats<S> {
        self.dot(self)
    }

    #[inline(always)]
    pub fn normalize(self) -> Self {
        self * (1.0 / self.square().sqrt())
    }

    #[inline(always)]
    pub fn select(mask: Mask<S>, yes: Self, no: Self) -> Self {
        Self {
            x: mask.select(yes.x, no.x),
            y: mask.select(yes.y, no.y),
            z: mask.select(yes.z, no.z),
        }
    }
}

impl<S: Simd> Add for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            x: self.x + other.x,
            y: self.y + other.y,
            z: self.z + other.z,
        }
    }
}

impl<S: Simd> Sub for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            x: self.x - other.x,
            y: self.y - other.y,
            z: self.z - other.z,
        }
    }
}

impl<S: Simd> Mul<Floats<S>> for Vectors<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Floats<S>) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
            z: self.z * factor,
        }
    }
}

/// Eight vectors as three rows.
pub fn rows_of(vectors: [Vec3; WIDTH]) -> [Row; 3] {
    std::array::from_fn(|axis| vectors.map(|vector| vector[axis]))
}

#[inline(always)]
pub fn lane_of(rows: &[Row; 3], lane: usize) -> Vec3 {
    Vec3::new(rows[0][lane], rows[1][lane], rows[2][lane])
}
