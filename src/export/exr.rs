//! OpenEXR: 32-bit floats in the channel Y, or in R, G and B. Three vectors go to the layers r, g
//! and b.

use std::io::{Cursor, Error, Result, Write};

use exr::prelude::{AnyChannel, AnyChannels, Encoding, FlatSamples, Image, WritableImage};

use crate::raster::Raster;

pub fn write(out: &mut dyn Write, raster: &Raster) -> Result<()> {
    let names: &[&str] = match raster.channels {
        1 => &["Y"],
        3 => &["R", "G", "B"],
        _ => &[
            "r.X", "r.Y", "r.Z", "g.X", "g.Y", "g.Z", "b.X", "b.Y", "b.Z",
        ],
    };
    let channel = |(index, name): (usize, &&str)| {
        AnyChannel::new(
            *name,
            FlatSamples::F32(
                raster
                    .values
                    .iter()
                    .skip(index)
                    .step_by(raster.channels)
                    .copied()
                    .collect(),
            ),
        )
    };
    let channels = AnyChannels::sort(names.iter().enumerate().map(channel).collect());
    let mut bytes = Cursor::new(Vec::new());
    Image::from_encoded_channels(
        (raster.width, raster.height),
        Encoding::SMALL_LOSSLESS,
        channels,
    )
    .write()
    .to_buffered(&mut bytes)
    .map_err(Error::other)?;
    out.write_all(bytes.get_ref())
}
