//! Images as numbers: PNG and JPEG from 0 to 1 with no gamma applied, and EXR and PFM as they are.

mod exr;
mod jpeg;

use std::io::Cursor;
use std::path::Path;

use super::bytes::Bytes;
use super::{IMAGE_EXTENSIONS, extension, listed};
use crate::error::{Error, Result};
use crate::raster::Raster;

pub const MOST_PIXELS: usize = 1 << 26;

/// One channel or three. Alpha is dropped. `layer` picks one of an EXR's.
pub fn read(path: &Path, bytes: &[u8], layer: Option<&str>) -> Result<Raster> {
    let raster = match extension(path).as_str() {
        "exr" => exr::read(bytes, layer),
        _ if layer.is_some() => Err("has no layers: only an EXR does".to_owned()),
        "png" => png(bytes),
        "jpg" | "jpeg" => jpeg::read(bytes),
        "pfm" => pfm(Bytes::new(path, bytes)),
        _ => Err(format!(
            "is not a kind of image that Lodestar reads: {}",
            listed(&IMAGE_EXTENSIONS)
        )),
    };
    let raster = raster.map_err(|cause| Error::in_file(path, cause))?;
    match raster
        .values
        .iter()
        .position(|value| !value.is_finite())
        .map(|at| at / raster.channels)
    {
        Some(pixel) => Err(Error::in_file(
            path,
            format!(
                "the pixel in row {}, column {} is not a finite number",
                pixel / raster.width,
                pixel % raster.width
            ),
        )),
        None => Ok(raster),
    }
}

type Read = std::result::Result<Raster, String>;

/// Refuses a size that is empty, over the limit, or more than a file of this length could hold at
/// `ratio` pixels a byte.
fn check_size(
    width: usize,
    height: usize,
    length: usize,
    ratio: usize,
) -> std::result::Result<(), String> {
    match width.saturating_mul(height) {
        0 => Err("has no pixels".to_owned()),
        pixels if pixels > MOST_PIXELS => Err(format!(
            "has {width} × {height} pixels, more than the limit of {MOST_PIXELS}"
        )),
        pixels if pixels / ratio > length => Err(format!(
            "is cut short: it cannot hold {width} × {height} pixels"
        )),
        _ => Ok(()),
    }
}

fn png(bytes: &[u8]) -> Read {
    let fail = |cause: png::DecodingError| format!("cannot be read as PNG: {cause}");
    let mut decoder = png::Decoder::new(Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(fail)?;
    let (width, height) = (reader.info().width as usize, reader.info().height as usize);
    check_size(width, height, bytes.len(), 10_000)?;
    let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
    let frame = reader.next_frame(&mut pixels).map_err(fail)?;
    let (stored, size) = (
        frame.color_type.samples(),
        if frame.bit_depth == png::BitDepth::Sixteen {
            2
        } else {
            1
        },
    );
    let channels = if stored >= 3 { 3 } else { 1 };
    let number =
        |sample: &[u8]| f32::from(u16::from_be_bytes([sample[0], sample[size - 1]])) / 65535.0;
    let values: Vec<f32> = pixels
        .chunks_exact(stored * size)
        .flat_map(|pixel| pixel.chunks_exact(size).take(channels).map(number))
        .collect();
    if (frame.width as usize, frame.height as usize) == (width, height) {
        Ok(Raster {
            width,
            height,
            channels,
            values,
        })
    } else {
        Err("is an animation".to_owned())
    }
}

fn pfm(mut bytes: Bytes) -> Read {
    let mut word = || {
        let rest = &bytes.all[bytes.at..];
        let word = rest
            .trim_ascii_start()
            .split(u8::is_ascii_whitespace)
            .next()
            .unwrap_or_default();
        bytes.at += rest.len() - rest.trim_ascii_start().len() + word.len();
        String::from_utf8_lossy(&word[..word.len().min(40)]).into_owned()
    };
    let (magic, width, height, scale) = (
        word(),
        word().parse::<usize>(),
        word().parse::<usize>(),
        word().parse::<f32>(),
    );
    let ("Pf" | "PF", Ok(width), Ok(height), Ok(scale)) = (magic.as_str(), width, height, scale)
    else {
        return Err("has no PFM header".to_owned());
    };
    check_size(width, height, bytes.all.len(), 1)?;
    let channels = if magic == "PF" { 3 } else { 1 };
    // The numbers start after the header's line, or else after one space. Their rows run upwards.
    let (rest, length) = (&bytes.all[bytes.at..], 4 * width * height * channels);
    let line_end = rest
        .iter()
        .position(|byte| !b" \t\r".contains(byte))
        .filter(|&at| rest[at] == b'\n');
    let numbers = line_end
        .and_then(|end| rest.get(end + 1..end + 1 + length))
        .or(rest.get(1..1 + length));
    let numbers = numbers.ok_or_else(|| {
        format!("does not hold the {width} × {height} pixels that its header counts")
    })?;
    let rows = numbers.chunks_exact(4 * width * channels);
    let number = |&bytes: &[u8; 4]| {
        if scale < 0.0 {
            f32::from_le_bytes(bytes)
        } else {
            f32::from_be_bytes(bytes)
        }
    };
    Ok(Raster {
        width,
        height,
        channels,
        values: rows
            .rev()
            .flat_map(|row| row.as_chunks().0.iter().map(number))
            .collect(),
    })
}
