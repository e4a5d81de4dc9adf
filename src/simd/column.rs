//! Structure-of-arrays storage, read one lane or eight at a time.

use std::ops::{Index, IndexMut};

use glam::Vec3;

use super::*;

/// The walks that one thread has in flight: enough to hide the latency of memory, and few enough to
/// stay in cache.
pub const LANES: usize = 128;

/// The first lane of each group of eight that covers `count` lanes.
#[inline(always)]
pub fn groups(count: usize) -> impl Iterator<Item = usize> {
    (0..count.min(LANES).div_ceil(WIDTH)).map(|group| group * WIDTH)
}

#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub struct Column<T = f32>(pub [T; LANES]);

impl<T: Default + Copy> Default for Column<T> {
    fn default() -> Self {
        Self([T::default(); LANES])
    }
}

impl<T> Index<usize> for Column<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.0[lane]
    }
}

impl<T> IndexMut<usize> for Column<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
        &mut self.0[lane]
    }
}

impl Column {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> Floats<S> {
        Floats::from_slice(simd, &self.0[at..at + WIDTH])
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, values: Floats<S>) {
        values.store_slice(&mut self.0[at..at + WIDTH]);
    }
}

impl Column<u32> {
    #[inline(always)]
    pub fn words<S: Simd>(&self, simd: S, at: usize) -> Words<S> {
        Words::from_slice(simd, &self.0[at..at + WIDTH])
    }

    #[inline(always)]
    pub fn store_words<S: Simd>(&mut self, at: usize, values: Words<S>) {
        values.store_slice(&mut self.0[at..at + WIDTH]);
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Column3(pub [Column; 3]);

impl Column3 {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S, at: usize) -> Vectors<S> {
        Vectors {
            x: self.0[0].load(simd, at),
            y: self.0[1].load(simd, at),
            z: self.0[2].load(simd, at),
        }
    }

    #[inline(always)]
    pub fn store<S: Simd>(&mut self, at: usize, vectors: Vectors<S>) {
        self.0[0].store(at, vectors.x);
        self.0[1].store(at, vectors.y);
        self.0[2].store(at, vectors.z);
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> Vec3 {
        Vec3::new(self.0[0][lane], self.0[1][lane], self.0[2][lane])
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, vector: Vec3) {
        (self.0[0][lane], self.0[1][lane], self.0[2][lane]) = vector.into();
    }
}
