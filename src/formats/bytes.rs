//! Reads little-endian binary data, and never past its end.

use std::fmt::Display;
use std::path::Path;

use glam::{DVec3, IVec3};

use crate::error::{Error, Result};

#[derive(Clone, Copy)]
pub struct Bytes<'a> {
    pub path: &'a Path,
    pub all: &'a [u8],
    pub at: usize,
}

macro_rules! numbers {
    ($($kind:ident),*) => {$(
        pub fn $kind(&mut self) -> Result<$kind> {
            self.array().map($kind::from_le_bytes)
        }
    )*};
}

impl<'a> Bytes<'a> {
    pub fn new(path: &'a Path, all: &'a [u8]) -> Self {
        Self { path, all, at: 0 }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::in_file(self.path, format!("at byte {}: {cause}", self.at))
    }

    /// A reader at an offset from this one's place.
    pub fn moved(&self, by: i64) -> Result<Self> {
        let at = (self.at as i64)
            .checked_add(by)
            .and_then(|at| usize::try_from(at).ok())
            .filter(|&at| at <= self.all.len());
        at.map(|at| Self { at, ..*self }).ok_or_else(|| {
            self.error("an offset points outside the file, which is damaged or cut short")
        })
    }

    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let taken = self.all[self.at..]
            .get(..count)
            .ok_or_else(|| self.error("the file is cut short"))?;
        self.at += count;
        Ok(taken)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N).map(|taken| std::array::from_fn(|i| taken[i]))
    }

    numbers![u8, u16, u32, i32, i64, u64, f32, f64];

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(self.f64()?, self.f64()?, self.f64()?))
    }

    pub fn coordinates(&mut self) -> Result<IVec3> {
        Ok(IVec3::new(self.i32()?, self.i32()?, self.i32()?))
    }

    /// Bytes after their count in 32 bits.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let count = self.u32()?;
        self.take(count as usize)
    }

    pub fn string(&mut self) -> Result<String> {
        self.counted()
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    }
}

/// Whether a bit of a mask is set.
pub fn bit(mask: &[u8], index: usize) -> bool {
    mask[index / 8] >> (index % 8) & 1 == 1
}
