//! The sums of one pass over the picture, and the kernels that add a walk to every pixel that it serves.

use glam::Vec3;
use rayon::prelude::*;

use super::balls::{Ball, Grid};
use crate::simd::*;
use crate::solver::prediction::Quadratic;

/// The rows that one thread takes. A band adds its walks in their order, so the thread count cannot change a sum.
const BAND: usize = 16;

/// A walk that started on a ball, as its pixels see it. Offsets are in units of the ball's radius.
#[derive(Debug, Clone, Copy)]
pub struct Donor {
    pub ball: Ball,
    pub reach: f32,
    pub weight: f32,
    /// To where the walk started.
    pub direction: Vec3,
    /// The prediction of u in the ball: at its centre, and for each channel the rest.
    pub level: Vec3,
    pub shapes: [Quadratic; 3],
    /// What the walk brought back, less the prediction.
    pub residual: Vec3,
    /// To a point of the ball whose distance is uniform, and the source there.
    pub inner: Vec3,
    pub source: Vec3,
}

#[derive(Debug, Clone)]
pub struct Canvas {
    grid: Grid,
    flat: bool,
    channels: usize,
    /// From one line of numbers to the next: room for a vector that starts at the last pixel.
    stride: usize,
    /// For each row, a line of weights and one of weighted values for each channel.
    sums: Vec<f32>,
    /// For each row, a line for each channel. Empty with no source.
    sources: Vec<f32>,
}

impl Canvas {
    pub fn new(grid: Grid, flat: bool, channels: usize, balls: &[Ball], has_source: bool) -> Self {
        let (stride, height) = (grid.size[0] + if grid.size[0] > 1 { WIDTH } else { WIDTH - 1 }, grid.size[1]);
        let mut sources = vec![0.0; if has_source { height * channels * stride } else { 0 }];
        for Ball { pixel: [column, row], source, .. } in balls.iter().filter(|_| has_source) {
            for channel in 0..channels {
                sources[(*row as usize * channels + channel) * stride + *column as usize] = source[channel];
            }
        }
        Self { grid, flat, channels, stride, sums: vec![0.0; height * (1 + channels) * stride], sources }
    }

    pub fn clear(&mut self) {
        self.sums.fill(0.0);
    }

    /// `None` if no walk has served the pixel.
    pub fn value(&self, [column, row]: [u32; 2]) -> Option<Vec3> {
        let sums = &self.sums[row as usize * (1 + self.channels) * self.stride + column as usize..];
        let value = |channel: usize| sums[(1 + channel % self.channels) * self.stride] / sums[0];
        Some(Vec3::from_array(std::array::from_fn(value))).filter(|value| value.is_finite())
    }

    pub fn add(&mut self, donors: &[Donor]) {
        let mut bands: Vec<Vec<u32>> = vec![Vec::new(); self.grid.size[1].div_ceil(BAND)];
        for (index, donor) in donors.iter().enumerate().filter(|(_, donor)| donor.weight > 0.0) {
            let rows = self.rows_of(donor);
            bands[rows.start / BAND..=(rows.end - 1) / BAND].iter_mut().for_each(|band| band.push(index as u32));
        }
        let (mut sums, level) = (std::mem::take(&mut self.sums), Level::new());
        let chunks = sums.par_chunks_mut(BAND * (1 + self.channels) * self.stride).zip(&bands).enumerate();
        chunks.with_max_len(1).for_each(|(band, (sums, members))| {
            dispatch!(level, simd => for &index in members {
                match self.channels {
                    1 => self.add_one::<_, 1>(simd, &donors[index as usize], band * BAND, sums),
                    _ => self.add_one::<_, 3>(simd, &donors[index as usize], band * BAND, sums),
                }
            });
        });
        self.sums = sums;
    }

    #[inline(always)]
    fn rows_of(&self, donor: &Donor) -> std::ops::Range<usize> {
        let (row, half) = (donor.ball.pixel[1] as usize, donor.reach.sqrt() * donor.ball.radius * self.grid.spans.y);
        row.saturating_sub(half as usize)..(row + half as usize + 1).min(self.grid.size[1])
    }

    /// docs/method.md derives the kernels. With `t` the squared offset of a pixel, its weight is `(1 − t / reach)²`.
    #[inline(always)]
    fn add_one<S: Simd, const CHANNELS: usize>(&self, simd: S, donor: &Donor, first_row: usize, sums: &mut [f32]) {
        let Donor { ball, reach, weight, direction, level, residual, inner, .. } = *donor;
        let ([column, row], stride) = (ball.pixel.map(|place| place as usize), self.stride);
        if reach == 0.0 {
            let sums = &mut sums[(row - first_row) * (1 + CHANNELS) * stride + column..];
            sums[0] += weight;
            (0..CHANNELS).for_each(|channel| sums[(1 + channel) * stride] += weight * (level + residual)[channel]);
            return;
        }
        let [across, down] = self.grid.steps.map(|step| step / ball.radius);
        let (pitch, rows) = (across.length_squared(), self.rows_of(donor));
        let lanes = Floats::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let shapes = &donor.shapes;
        let bent: [Vec3; CHANNELS] = std::array::from_fn(|channel| shapes[channel].bend * across);
        let (inner_square, area) = (inner.length_squared(), ball.radius * ball.radius);
        for line in rows.start.max(first_row)..rows.end.min(first_row + BAND) {
            // Along a row, everything but the kernels themselves is a polynomial in the column.
            let base = down * (line as f32 - row as f32);
            let (lean, square) = (base.dot(across), base.length_squared());
            let (middle, half) =
                (column as f32 - lean / pitch, (lean * lean - pitch * (square - reach)).max(0.0).sqrt() / pitch);
            let columns = (middle - half + 1.0) as usize * usize::from(middle >= half)
                ..((middle + half + 1.0) as usize).min(self.grid.size[0]);
            let predictions: [[f32; 3]; CHANNELS] = std::array::from_fn(|channel| {
                let (shape, bent) = (&shapes[channel], bent[channel]);
                [bent.dot(across), shape.slope.dot(across) + 2.0 * bent.dot(base), level[channel] + shape.at(base)]
            });
            let to_start = [-2.0 * across.dot(direction), 1.0 - 2.0 * base.dot(direction)];
            let sums = &mut sums[(line - first_row) * (1 + CHANNELS) * stride..][..(1 + CHANNELS) * stride];
            for at in columns.step_by(WIDTH) {
                let i = lanes + (at as f32 - column as f32);
                let t = polynomial(i, [pitch, 2.0 * lean, square]).min(reach);
                let fading = (reach - t) * reach.recip();
                let (share, room) = (fading * fading * weight, 1.0 - t);
                let gap = (polynomial(i, to_start) + t).max(1e-3);
                let poisson = room / if self.flat { gap } else { gap * gap.sqrt() };
                let mut values = [splat(simd, 0.0); CHANNELS];
                for channel in 0..CHANNELS {
                    values[channel] = poisson.mul_add(residual[channel], polynomial(i, predictions[channel]));
                }
                if !self.sources.is_empty() {
                    let offset = Vectors::splat(simd, base - inner) + Vectors::splat(simd, across) * i;
                    let near = offset.square().max(1e-12);
                    let far = room.mul_add(1.0 - inner_square, near);
                    let green = if self.flat {
                        ln(far / near) * (0.5 * inner_square.sqrt())
                    } else {
                        (1.0 / near.sqrt() - 1.0 / far.sqrt()) * inner_square
                    };
                    let whole = room * if self.flat { 0.25 } else { 1.0 / 6.0 };
                    for (channel, value) in values.iter_mut().enumerate() {
                        let own = Floats::from_slice(
                            simd,
                            &self.sources[(line * CHANNELS + channel) * stride + at..][..WIDTH],
                        );
                        *value -= (donor.source[channel] - own).mul_add(green, own * whole) * area;
                    }
                }
                add_to(&mut sums[at..], share);
                for channel in 0..CHANNELS {
                    add_to(&mut sums[(1 + channel) * stride + at..], share * values[channel]);
                }
            }
        }
    }
}

#[inline(always)]
fn add_to<S: Simd>(sums: &mut [f32], terms: Floats<S>) {
    (Floats::from_slice(terms.simd, &sums[..WIDTH]) + terms).store_slice(&mut sums[..WIDTH]);
}
