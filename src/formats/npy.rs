//! Reference images in NumPy's .npy format.

use std::path::Path;

use crate::error::{Error, Result};
use crate::raster::Raster;

const MOST_BRACKETS: usize = 6;

/// From its tenth byte on.
fn header_length(bytes: &[u8]) -> usize {
    match bytes.get(6..12) {
        Some(&[1, _, low, high, ..]) => u16::from_le_bytes([low, high]).into(),
        Some(&[_, _, a, b, c, d]) => 2 + u32::from_le_bytes([a, b, c, d]) as usize,
        _ => 0,
    }
}

pub fn read(path: &Path) -> Result<Raster> {
    let fail =
        |cause: std::io::Error| Error::in_file(path, format!("cannot be read as .npy: {cause}"));
    let bytes = super::read_file(path, super::LARGEST_FILE)?;
    // The crate's parser takes twice as long for each level of brackets, of which a plain array's
    // header has two.
    let header = bytes
        .get(10..)
        .unwrap_or_default()
        .iter()
        .take(header_length(&bytes));
    if header.filter(|byte| b"([{".contains(byte)).count() > MOST_BRACKETS {
        return Err(Error::in_file(
            path,
            "does not have the header of a plain array of numbers",
        ));
    }
    let file = npyz::NpyFile::new(bytes.as_slice()).map_err(fail)?;
    let shape: Vec<usize> = file.shape().iter().map(|&length| length as usize).collect();
    let (height, width, channels) = match shape[..] {
        [height, width] => (height, width, 1),
        [height, width, channels @ (1 | 3)] => (height, width, channels),
        _ => {
            return Err(Error::in_file(
                path,
                format!("has shape {shape:?}; a reference is (H, W, 1) or (H, W, 3)"),
            ));
        }
    };
    let is_fortran = file.order() == npyz::Order::Fortran;
    if height.saturating_mul(width) > bytes.len() {
        return Err(Error::in_file(
            path,
            format!("is too short for its shape {shape:?}"),
        ));
    }
    let values: std::io::Result<Vec<f32>> = match file.try_data::<f32>() {
        Ok(singles) => singles.collect(),
        Err(file) => file
            .into_vec::<f64>()
            .map(|doubles| doubles.into_iter().map(|value| value as f32).collect()),
    };
    let mut values = values.map_err(fail)?;
    if is_fortran {
        let stored_at = |at: usize| {
            at / (width * channels) + height * (at / channels % width + width * (at % channels))
        };
        values = (0..values.len()).map(|at| values[stored_at(at)]).collect();
    }
    Ok(Raster {
        width,
        height,
        channels,
        values,
    })
}
