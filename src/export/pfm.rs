//! Portable float maps: little-endian, with the bottom row first.

use std::io::{Result, Write};

use crate::raster::Raster;

pub fn write(out: &mut dyn Write, raster: &Raster) -> Result<()> {
    write!(
        out,
        "{}\n{} {}\n-1.0\n",
        if raster.channels == 3 { "PF" } else { "Pf" },
        raster.width,
        raster.height
    )?;
    raster
        .values
        .chunks_exact(raster.width * raster.channels)
        .rev()
        .flatten()
        .try_for_each(|value| out.write_all(&value.to_le_bytes()))
}
