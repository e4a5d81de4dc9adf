//! OpenEXR: 32-bit floats in the channel Y, or in R, G and B.

use std::io::{Cursor, Error, Result, Write};

use exr::prelude::{AnyChannel, AnyChannels, Encoding, FlatSamples, Image, WritableImage};

use crate::raster::Raster;

pub fn write(out: &mut dyn Write, raster: &Raster) -> Result<()> {
    let names: &[&str] = if raster.channels == 3 { &["R", "G", "B"] } else { &["Y"] };
    let channel = |(index, name): (usize, &&str)| {
        AnyChannel::new(
            *name,
            FlatSamples::F32(raster.values.iter().skip(index).step_by(raster.channels).copied().collect()),
        )
    };
    let channels = AnyChannels::sort(names.iter().enumerate().map(channel).collect());
    let mut bytes = Cursor::new(Vec::new());
    Image::from_encoded_channels((raster.width, raster.height), Encoding::SMALL_LOSSLESS, channels)
        .write()
        .to_buffered(&mut bytes)
        .map_err(Error::other)?;
    out.write_all(bytes.get_ref())
}
