//! The sums of one pass over the picture, and the kernels that add a walk to every pixel that it serves.

use glam::Vec3;
use rayon::prelude::*;

use super::donor::Donor;
use crate::method::reuse::{Ball, PixelGrid};
use crate::method::tally::MOST_NUMBERS;
use crate::problem::Problem;
use crate::simd::*;

/// The rows that one thread takes. A band adds its walks in their order, so the thread count cannot change a sum.
const BAND: usize = 16;

#[derive(Debug, Clone)]
pub struct Film {
    grid: PixelGrid,
    flat: bool,
    channels: usize,
    screening: f32,
    /// The components of a gradient: none unless it is wanted.
    axes: usize,
    /// From one line of numbers to the next: room for a vector that starts at the last pixel.
    stride: usize,
    /// For each row, a line of weights and one of weighted values for each channel, then the same for the gradient.
    sums: Vec<f32>,
    /// For each row, a line for each channel. Empty with no source and no screening.
    sources: Vec<f32>,
}

impl Film {
    pub fn new(problem: &Problem, grid: PixelGrid, balls: &[Ball], gradient: bool) -> Self {
        let (channels, has_source) = (problem.channels, problem.has_source() || problem.screening > 0.0);
        let (stride, height) = (grid.size[0] + if grid.size[0] > 1 { WIDTH } else { WIDTH - 1 }, grid.size[1]);
        let mut sources = vec![0.0; if has_source { height * channels * stride } else { 0 }];
        for Ball { pixel: [column, row], source, .. } in balls.iter().filter(|_| has_source) {
            for channel in 0..channels {
                sources[(*row as usize * channels + channel) * stride + *column as usize] = source[channel];
            }
        }
        let (flat, axes) = (problem.dimension == 2, if gradient { problem.dimension } else { 0 });
        let film = Self { grid, flat, channels, screening: problem.screening, axes, stride, sums: Vec::new(), sources };
        Self { sums: vec![0.0; height * film.row_length()], ..film }
    }

    #[inline(always)]
    fn row_length(&self) -> usize {
        self.stride * (1 + self.channels + if self.axes > 0 { 1 + self.channels * self.axes } else { 0 })
    }

    pub fn clear(&mut self) {
        self.sums.fill(0.0);
    }

    /// Of the pixel `row * width + column`. `None` if no walk has served it.
    pub fn value(&self, index: u32) -> Option<[f32; MOST_NUMBERS]> {
        self.mean(index, 0, self.channels)
    }

    /// In the solver's coordinates.
    pub fn gradient(&self, index: u32) -> Option<[f32; MOST_NUMBERS]> {
        self.mean(index, 1 + self.channels, self.channels * self.axes)
    }

    #[inline(always)]
    fn mean(&self, index: u32, first_line: usize, numbers: usize) -> Option<[f32; MOST_NUMBERS]> {
        let (column, row) = (index % self.grid.size[0] as u32, index / self.grid.size[0] as u32);
        let sums = &self.sums[row as usize * self.row_length() + first_line * self.stride + column as usize..];
        let mut means = [0.0; MOST_NUMBERS];
        (0..numbers).for_each(|number| means[number] = sums[(1 + number) * self.stride] / sums[0]);
        means[..numbers].iter().all(|mean| mean.is_finite()).then_some(means)
    }

    pub fn add(&mut self, donors: &[Donor]) {
        let mut bands: Vec<Vec<u32>> = vec![Vec::new(); self.grid.size[1].div_ceil(BAND)];
        for (index, donor) in donors.iter().enumerate().filter(|(_, donor)| donor.weight > 0.0) {
            let rows = self.rows_of(donor);
            bands[rows.start / BAND..=(rows.end - 1) / BAND].iter_mut().for_each(|band| band.push(index as u32));
        }
        let (mut sums, level) = (std::mem::take(&mut self.sums), Level::new());
        let chunks = sums.par_chunks_mut(BAND * self.row_length()).zip(&bands).enumerate();
        chunks.with_max_len(1).for_each(|(band, (sums, members))| {
            dispatch!(level, simd => for &index in members {
                let donor = &donors[index as usize];
                match self.channels {
                    _ if donor.reach == 0.0 => self.add_own(simd, donor, band * BAND, sums),
                    1 => self.spread::<_, 1>(simd, donor, band * BAND, sums),
                    _ => self.spread::<_, 3>(simd, donor, band * BAND, sums),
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

    #[inline(always)]
    fn add_own<S: Simd>(&self, simd: S, donor: &Donor, first_row: usize, sums: &mut [f32]) {
        let ([column, row], (value, gradients)) =
            (donor.ball.pixel, donor.own(simd, 3 - usize::from(self.flat), self.screening));
        let mut lines =
            sums[(row as usize - first_row) * self.row_length() + column as usize..].iter_mut().step_by(self.stride);
        let mut add =
            |terms: &[f32], weight: f32| terms.iter().zip(&mut lines).for_each(|(term, sum)| *sum += weight * term);
        add(&[1.0, value.x, value.y, value.z][..=self.channels], donor.weight);
        if self.axes > 0 {
            // A walk from the centre itself tells nothing of the gradient.
            let weight = donor.weight * (donor.ball.radius * donor.direction).length_squared();
            add(&[1.0], weight);
            gradients[..self.channels].iter().for_each(|gradient| add(&gradient.to_array()[..self.axes], weight));
        }
    }

    /// docs/method.md derives the kernels. With `t` the squared offset of a pixel, its weight is `(1 − t / reach)²`.
    #[inline(always)]
    fn spread<S: Simd, const CHANNELS: usize>(&self, simd: S, donor: &Donor, first_row: usize, sums: &mut [f32]) {
        let Donor { ball, reach, weight, direction, level, residual, inner, .. } = *donor;
        let ([column, row], stride) = (ball.pixel.map(|place| place as usize), self.stride);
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
            let sums = &mut sums[(line - first_row) * self.row_length()..][..self.row_length()];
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
                let offset = Vectors::splat(simd, base) + Vectors::splat(simd, across) * i;
                let mut gradients = [Vectors::splat(simd, Vec3::ZERO); CHANNELS];
                if self.axes > 0 {
                    let toward = (Vectors::splat(simd, direction) - offset) * (self.axes as f32 / gap);
                    let steepness = (toward - offset * (2.0 / room)) * poisson;
                    for (channel, gradient) in gradients.iter_mut().enumerate() {
                        let start = Vectors::splat(simd, shapes[channel].slope + 2.0 * shapes[channel].bend * base);
                        *gradient = start
                            + Vectors::splat(simd, 2.0 * bent[channel]) * i
                            + steepness * splat(simd, residual[channel]);
                    }
                }
                if !self.sources.is_empty() {
                    // The squared distances to the inner point and, scaled, to its image beyond the sphere.
                    let apart = offset - Vectors::splat(simd, inner);
                    let near = apart.square().max(1e-12);
                    let far = room.mul_add(1.0 - inner_square, near);
                    let (green, pulls, half) = if self.flat {
                        let density = inner_square.sqrt();
                        (ln(far / near) * (0.5 * density), [density / near, density / far], 0.25)
                    } else {
                        let potentials = [inner_square / near.sqrt(), inner_square / far.sqrt()];
                        (potentials[0] - potentials[1], [potentials[0] / near, potentials[1] / far], 1.0 / 6.0)
                    };
                    let steepness = (apart - offset * splat(simd, 1.0 - inner_square)) * pulls[1] - apart * pulls[0];
                    for channel in 0..CHANNELS {
                        let own = Floats::from_slice(
                            simd,
                            &self.sources[(line * CHANNELS + channel) * stride + at..][..WIDTH],
                        );
                        let own = polynomial(i, predictions[channel]).mul_add(self.screening, own) * area;
                        let change = donor.source[channel] * area - own;
                        values[channel] -= change.mul_add(green, own * room * half);
                        gradients[channel] = gradients[channel] - steepness * change + offset * (own * (2.0 * half));
                    }
                }
                if self.axes > 0 {
                    // A gradient's variance falls with the radius squared, so its weight rises with that.
                    add_to(&mut sums[(1 + CHANNELS) * stride + at..], share * area);
                    for (channel, &gradient) in gradients.iter().enumerate() {
                        let Vectors { x, y, z } = gradient * (share * ball.radius);
                        for (axis, part) in [x, y, z].into_iter().enumerate().take(self.axes) {
                            add_to(&mut sums[(2 + CHANNELS + channel * self.axes + axis) * stride + at..], part);
                        }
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
