//! The sheet of pictures for one scene. Its columns are the reference and then each configuration,
//! and its rows the slice, a crop of it, and the relative error.

use super::Outcome;
use crate::colour::{ColourScale, Palette};
use crate::raster::Raster;

/// The width of a column, in pixels.
pub const CELL: usize = 256;
/// A crop is this many times narrower than the slice.
const CROPS_ACROSS: usize = 4;

/// The squared error over the square of the reference, as in relMSE, and then its root.
fn relative_error(mean: &Raster, truth: &Raster) -> Raster {
    let squares = truth
        .values
        .iter()
        .filter(|value| value.is_finite())
        .map(|value| value * value);
    let offset = 0.01 * squares.clone().sum::<f32>() / squares.count() as f32;
    let error = |pixel: usize| {
        mean.pixel(pixel)
            .iter()
            .zip(truth.pixel(pixel))
            .map(|(u, r)| (u - r).powi(2) / (r * r + offset))
            .sum::<f32>()
    };
    Raster {
        channels: 1,
        values: (0..mean.width * mean.height)
            .map(|pixel| (error(pixel) / mean.channels as f32).sqrt())
            .collect(),
        ..*mean
    }
}

/// Returns the corner and the size of the crop in which an estimate is worst.
pub fn worst_crop(mean: &Raster, truth: &Raster) -> [[usize; 2]; 2] {
    let errors = relative_error(mean, truth);
    let [width, height] = truth.size();
    let crop = truth.size().map(|side| side.div_ceil(CROPS_ACROSS));
    let corners = (0..=height - crop[1])
        .step_by(crop[1].div_ceil(4))
        .flat_map(|top| {
            (0..=width - crop[0])
                .step_by(crop[0].div_ceil(4))
                .map(move |left| [left, top])
        });
    let badness = |&[left, top]: &[usize; 2]| -> f32 {
        (top..top + crop[1])
            .flat_map(|row| &errors.values[row * width + left..][..crop[0]])
            .filter(|error| !error.is_nan())
            .sum()
    };
    let corner = corners
        .max_by(|a, b| badness(a).total_cmp(&badness(b)))
        .unwrap_or_default();
    [corner, crop]
}

/// The size and the colours, and the error at the top of the error maps' scale.
pub fn sheet(outcome: &Outcome, truth: &Raster) -> ([usize; 2], Vec<[u8; 4]>, f32) {
    let means: Vec<&Raster> = [truth]
        .into_iter()
        .chain(outcome.variants.iter().map(|variant| &variant.mean))
        .collect();
    let errors: Vec<Raster> = means
        .iter()
        .map(|mean| relative_error(mean, truth))
        .collect();
    let top = ColourScale::fitting(&errors[1]).range[1];
    let values = ColourScale::fitting(truth);
    let misses = ColourScale {
        palette: Palette::Magma,
        range: [0.0, top],
    };

    let [width, height] = truth.size();
    let [corner, crop] = worst_crop(&outcome.variants[0].mean, truth);
    let cell = [CELL, (CELL * height / width).clamp(1, 4 * CELL)];
    let size = [cell[0] * means.len(), cell[1] * 3];
    let mut rgba = vec![[0; 4]; size[0] * size[1]];
    for (column, (mean, error)) in means.iter().zip(&errors).enumerate() {
        let picture = values.paint(mean);
        let map = misses.paint(error);
        for (row, (colours, from, span)) in [
            (&picture, [0, 0], truth.size()),
            (&picture, corner, crop),
            (&map, [0, 0], truth.size()),
        ]
        .into_iter()
        .enumerate()
        {
            for (x, y) in (2..cell[0] - 2)
                .flat_map(|x| (0..cell[1].saturating_sub(4).max(1)).map(move |y| (x, y)))
            {
                let source =
                    (from[1] + y * span[1] / cell[1]) * width + from[0] + x * span[0] / cell[0];
                rgba[(row * cell[1] + y) * size[0] + column * cell[0] + x] = colours[source];
            }
        }
    }
    (size, rgba, top)
}
