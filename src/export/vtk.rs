//! Legacy binary VTK, in the scene's own coordinates: a structured grid for a slice, and vertices for listed points.

use std::io::{Result, Write};

use crate::method::Pixels;
use crate::raster::Raster;

pub fn write(out: &mut dyn Write, raster: &Raster, pixels: &Pixels) -> Result<()> {
    write_points(out, raster, pixels)?;
    writeln!(out, "SCALARS u float {}\nLOOKUP_TABLE default", raster.channels)?;
    raster.values.iter().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
    writeln!(out)
}

/// `raster` has three components for each name.
pub fn write_vectors(out: &mut dyn Write, raster: &Raster, pixels: &Pixels, names: &[&str]) -> Result<()> {
    write_points(out, raster, pixels)?;
    for (channel, name) in names.iter().enumerate() {
        writeln!(out, "VECTORS grad_{name} float")?;
        let vectors = raster.values.chunks_exact(3).skip(channel).step_by(names.len());
        vectors.flatten().try_for_each(|value| out.write_all(&value.to_be_bytes()))?;
        writeln!(out)?;
    }
    Ok(())
}

fn write_points(out: &mut dyn Write, raster: &Raster, pixels: &Pixels) -> Result<()> {
    const VERTEX: u32 = 1;
    let count = raster.width * raster.height;
    writeln!(out, "# vtk DataFile Version 3.0\nLodestar\nBINARY")?;
    match pixels.slice() {
        Some(_) => writeln!(out, "DATASET STRUCTURED_GRID\nDIMENSIONS {} {} 1", raster.width, raster.height)?,
        None => writeln!(out, "DATASET UNSTRUCTURED_GRID")?,
    }
    writeln!(out, "POINTS {count} double")?;
    (0..count)
        .flat_map(|index| pixels.position_of(index).to_array())
        .try_for_each(|number| out.write_all(&number.to_be_bytes()))?;
    if pixels.slice().is_none() {
        writeln!(out, "\nCELLS {count} {}", 2 * count)?;
        (0..count as u32).flat_map(|index| [1, index]).try_for_each(|word| out.write_all(&word.to_be_bytes()))?;
        writeln!(out, "\nCELL_TYPES {count}")?;
        (0..count).try_for_each(|_| out.write_all(&VERTEX.to_be_bytes()))?;
    }
    writeln!(out, "\nPOINT_DATA {count}")
}
