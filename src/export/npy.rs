//! NumPy arrays: little-endian float32 of shape (H, W, channels), or (H, W, channels, dimension)
//! for vectors.

use npyz::WriterBuilder;

use crate::raster::Raster;

pub fn write(out: &mut dyn std::io::Write, raster: &Raster) -> std::io::Result<()> {
    write_shaped(out, raster, &[raster.channels])
}

/// `pixel` is the shape of one pixel's numbers.
pub fn write_shaped(
    out: &mut dyn std::io::Write,
    raster: &Raster,
    pixel: &[usize],
) -> std::io::Result<()> {
    let shape: Vec<u64> = [raster.height, raster.width]
        .iter()
        .chain(pixel)
        .map(|&length| length as u64)
        .collect();
    let mut writer = npyz::WriteOptions::new()
        .default_dtype()
        .shape(&shape)
        .writer(out)
        .begin_nd()?;
    writer.extend(raster.values.iter().copied())?;
    writer.finish()
}
