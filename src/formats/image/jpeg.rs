//! JPEG, turned the way that its camera says it is to be shown.

use std::io::Cursor;

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::{Read, check_size};
use crate::raster::Raster;

pub fn read(bytes: &[u8]) -> Read {
    let fail = |cause: zune_jpeg::errors::DecodeErrors| {
        format!("cannot be read as JPEG: {}", cause.to_string().trim())
    };
    // Unless it is strict, the decoder paints what is missing grey.
    let options = DecoderOptions::default()
        .set_strict_mode(true)
        .set_max_width(1 << 16)
        .set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(Cursor::new(bytes), options);
    decoder.decode_headers().map_err(fail)?;
    let (width, height) = decoder.dimensions().unwrap_or_default();
    check_size(width, height, bytes.len(), 1000)?;
    let (channels, space) = if decoder.input_colorspace() == Some(ColorSpace::Luma) {
        (1, ColorSpace::Luma)
    } else {
        (3, ColorSpace::RGB)
    };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    let levels = decoder.decode().map_err(fail)?;
    if levels.len() != width * height * channels {
        return Err("has a kind of colour that is not grey or RGB".to_owned());
    }

    let orientation = decoder
        .exif()
        .and_then(|exif| orientation(exif))
        .unwrap_or(1);
    let (is_transposed, flips_columns, flips_rows) = (
        (5..=8).contains(&orientation),
        [2, 3, 7, 8].contains(&orientation),
        [3, 4, 6, 7].contains(&orientation),
    );
    let [shown_width, shown_height] = if is_transposed {
        [height, width]
    } else {
        [width, height]
    };
    let pixel = |at: usize| {
        let (row, column) = if is_transposed {
            (at % shown_width, at / shown_width)
        } else {
            (at / shown_width, at % shown_width)
        };
        let (row, column) = (
            if flips_rows { height - 1 - row } else { row },
            if flips_columns {
                width - 1 - column
            } else {
                column
            },
        );
        &levels[(row * width + column) * channels..][..channels]
    };
    let values = (0..width * height)
        .flat_map(pixel)
        .map(|&level| f32::from(level) / 255.0)
        .collect();
    Ok(Raster {
        width: shown_width,
        height: shown_height,
        channels,
        values,
    })
}

/// The tag of that name, from 1 to 8, in the first directory of Exif's TIFF structure.
fn orientation(exif: &[u8]) -> Option<usize> {
    const TAG: usize = 0x0112;
    let number = |at: usize, size: usize| {
        let (bytes, append) = (
            exif.get(at..at + size)?.iter(),
            |number: usize, &byte: &u8| number << 8 | usize::from(byte),
        );
        Some(if exif.starts_with(b"MM") {
            bytes.fold(0, append)
        } else {
            bytes.rev().fold(0, append)
        })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|entry| directory + 2 + 12 * entry);
    number(entries.find(|&entry| number(entry, 2) == Some(TAG))? + 8, 2)
}
