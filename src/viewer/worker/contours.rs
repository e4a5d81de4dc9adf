//! Lines on the slice where the solution has round values.

use glam::Vec2;

use crate::figure::numbers::ticks;
use crate::figure::outline::{Segment, crossings};
use crate::raster::Raster;

const ISOLINE_GRID: usize = 100;
const LEVELS: f64 = 10.0;

/// Traced on a coarser, smoothed copy, and only once that is steady enough for them to mean
/// something. `noise` is the mean standard error of a pixel.
pub fn isolines(mean: &Raster, noise: f32, range: [f32; 2]) -> Vec<Segment> {
    let block = mean.width.max(mean.height).div_ceil(ISOLINE_GRID);
    let [columns, rows] = mean.size().map(|side| side / block);
    let noise = noise / (3 * block) as f32;
    if noise.is_nan() || f64::from(noise) > 0.15 * f64::from(range[1] - range[0]) / LEVELS {
        return Vec::new();
    }

    let values = smoothed(mean, block);
    let place = |cell: usize| {
        (Vec2::new((cell % columns) as f32, (cell / columns) as f32) + 0.5) * block as f32
            / Vec2::new(mean.width as f32, mean.height as f32)
    };
    let margin = f64::from(range[1] - range[0]) / (4.0 * LEVELS);
    let levels = ticks(
        [f64::from(range[0]) + margin, f64::from(range[1]) - margin],
        LEVELS,
    );
    let mut segments: Vec<Segment> = Vec::new();
    for cell in (0..columns * rows.saturating_sub(1)).filter(|cell| cell % columns + 1 < columns) {
        let corners = [cell, cell + 1, cell + columns + 1, cell + columns];
        let own = glam::DVec4::from_array(corners.map(|corner| values[corner]));
        let spanned = own.min_element()..own.max_element();
        for level in levels
            .iter()
            .filter(|level| own.is_finite() && spanned.contains(level))
        {
            let cuts = crossings(corners.map(|corner| values[corner] - level));
            let mut cuts = cuts.map(|(from, to, share)| {
                place(corners[from]).lerp(place(corners[to]), share as f32)
            });
            while let (Some(first), Some(second)) = (cuts.next(), cuts.next()) {
                segments.push([first, second]);
            }
        }
    }
    segments
}

/// For each whole block of pixels whose middle is in the domain, the mean over it and the eight
/// round it.
fn smoothed(mean: &Raster, block: usize) -> Vec<f64> {
    let [columns, rows] = mean.size().map(|side| side / block);
    // Each block's sum and count, with a margin all round.
    let stride = columns + 2;
    let mut sums = vec![Vec2::ZERO; (columns + 2) * (rows + 2)];
    for (row, pixels) in mean.values.chunks_exact(mean.width).enumerate() {
        for (sum, run) in sums[(row / block + 1) * stride + 1..]
            .iter_mut()
            .zip(pixels.chunks(block))
        {
            for &u in run.iter().filter(|u| !u.is_nan()) {
                *sum += Vec2::new(u, 1.0);
            }
        }
    }
    let mut values = vec![f64::NAN; columns * rows];
    for (row, column) in (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))) {
        if !mean.values[(row * block + block / 2) * mean.width + column * block + block / 2]
            .is_nan()
        {
            let sum: Vec2 = (row..row + 3)
                .map(|row| sums[row * stride + column..][..3].iter().sum::<Vec2>())
                .sum();
            values[row * columns + column] = f64::from(sum.x / sum.y);
        }
    }
    values
}
