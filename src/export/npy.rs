//! NumPy arrays: little-endian float32 of shape (H, W, channels).

use npyz::WriterBuilder;

use crate::raster::Raster;

pub fn write(out: &mut dyn std::io::Write, raster: &Raster) -> std::io::Result<()> {
    let shape = [raster.height, raster.width, raster.channels].map(|length| length as u64);
    let mut writer = npyz::WriteOptions::new().default_dtype().shape(&shape).writer(out).begin_nd()?;
    writer.extend(raster.values.iter().copied())?;
    writer.finish()
}
