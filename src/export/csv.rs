//! CSV: one row for each pixel or point, with its position. The values are empty outside the
//! domain.

use std::io::{Result, Write};

use crate::method::Pixels;
use crate::raster::Raster;

pub fn write(
    out: &mut dyn Write,
    raster: &Raster,
    pixels: &Pixels,
    names: &[String],
) -> Result<()> {
    let axes = ["x", "y", "z"][..pixels.dimension].join(",");
    writeln!(out, "{axes},{}", names.join(","))?;
    for (index, pixel) in raster.values.chunks_exact(raster.channels).enumerate() {
        let position = pixels.position_of(index).to_array();
        let cells = position[..pixels.dimension].iter().map(f64::to_string);
        let cells = cells.chain(pixel.iter().map(|value| {
            if value.is_nan() {
                String::new()
            } else {
                value.to_string()
            }
        }));
        writeln!(out, "{}", cells.collect::<Vec<String>>().join(","))?;
    }
    Ok(())
}
