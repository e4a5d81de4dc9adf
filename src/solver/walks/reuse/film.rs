//! The sums of one pass over the picture, and the kernels that add a walk to every pixel that it
//! serves.

use glam::Vec3;
use rayon::prelude::*;

use super::donor::Donor;
use crate::method::reuse::{Ball, PixelGrid};
use crate::method::tally::MOST_NUMBERS;
use crate::problem::Problem;
use crate::simd::*;

/// One thread takes this many rows. A band adds its walks in their order, so the thread count
/// cannot change a sum.
const BAND: usize = 16;

#[derive(Debug, Clone)]
pub struct Film {
    grid: PixelGrid,
    flat: bool,
    channels: usize,
    screening: f32,
    /// A gradient has this many components, which is none unless it is wanted.
    axes: usize,
    /// Lines of numbers are this far apart, which leaves room for a vector that starts at the last
    /// pixel.
    stride: usize,
    /// Each row has a line of weights and one of weighted values for each channel, and then the
    /// same for the gradient.
    sums: Vec<f32>,
    /// Each row has a line for each channel. There are none with no source and no screening.
    sources: Vec<f32>,
}

impl Film {
    pub fn new(problem: &Problem, grid: PixelGrid, balls: &[Ball], gradient: bool) -> Self {
        let channels = problem.channels;
        let has_source = problem.has_source() || problem.screening > 0.0;
        let stride = grid.size[0] + if grid.size[0] > 1 { WIDTH } else { WIDTH - 1 };
        let height = grid.size[1];
        let mut sources: Vec<f32> = Vec::new();
        if has_source {
            sources.resize(height * channels * stride, 0.0);
            for Ball {
                pixel: [column, row],
                source,
                ..
            } in balls
            {
                for channel in 0..channels {
                    sources[(*row as usize * channels + channel) * stride + *column as usize] =
                        source[channel];
                }
            }
        }
        let flat = problem.dimension == 2;
        let axes = if gradient { problem.dimension } else { 0 };
        let film = Self {
            grid,
            flat,
            channels,
            screening: problem.screening,
            axes,
            stride,
            sums: Vec::new(),
            sources,
        };
        Self {
            sums: vec![0.0; height * film.row_length()],
            ..film
        }
    }

    #[inline(always)]
    fn row_length(&self) -> usize {
        self.stride
            * (1 + self.channels
                + if self.axes > 0 {
                    1 + self.channels * self.axes
                } else {
                    0
                })
    }

    pub fn clear(&mut self) {
        self.sums.fill(0.0);
    }

    /// Returns the value of the pixel `row * width + column`, or `None` if no walk has served it.
    pub fn value(&self, index: u32) -> Option<[f32; MOST_NUMBERS]> {
        self.mean(index, 0, self.channels)
    }

    /// Returns the gradient in the solver's coordinates.
    pub fn gradient(&self, index: u32) -> Option<[f32; MOST_NUMBERS]> {
        self.mean(index, 1 + self.channels, self.channels * self.axes)
    }

    #[inline(always)]
    fn mean(&self, index: u32, first_line: usize, numbers: usize) -> Option<[f32; MOST_NUMBERS]> {
        let column = index % self.grid.size[0] as u32;
        let row = index / self.grid.size[0] as u32;
        let sums = &self.sums
            [row as usize * self.row_length() + first_line * self.stride + column as usize..];
        let mut means = [0.0; MOST_NUMBERS];
        for number in 0..numbers {
            means[number] = sums[(1 + number) * self.stride] / sums[0];
        }
        means[..numbers]
            .iter()
            .all(|mean| mean.is_finite())
            .then_some(means)
    }

    pub fn add(&mut self, donors: &[Donor]) {
        let mut bands: Vec<Vec<u32>> = vec![Vec::new(); self.grid.size[1].div_ceil(BAND)];
        for (index, donor) in donors
            .iter()
            .enumerate()
            .filter(|(_, donor)| donor.weight > 0.0)
        {
            let rows = self.rows_of(donor);
            for band in &mut bands[rows.start / BAND..=(rows.end - 1) / BAND] {
                band.push(index as u32);
            }
        }
        let mut sums = std::mem::take(&mut self.sums);
        let level = Level::new();
        let chunks = sums
            .par_chunks_mut(BAND * self.row_length())
            .zip(&bands)
            .enumerate();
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
        let row = donor.ball.pixel[1] as usize;
        let half = donor.reach.sqrt() * donor.ball.radius * self.grid.spans.y;
        row.saturating_sub(half as usize)..(row + half as usize + 1).min(self.grid.size[1])
    }

    #[inline(always)]
    fn add_own<S: Simd>(&self, simd: S, donor: &Donor, first_row: usize, sums: &mut [f32]) {
        let [column, row] = donor.ball.pixel;
        let (value, gradients) = donor.own(simd, if self.flat { 2 } else { 3 }, self.screening);
        let mut lines = sums[(row as usize - first_row) * self.row_length() + column as usize..]
            .iter_mut()
            .step_by(self.stride);
        let mut add = |terms: &[f32], weight: f32| {
            for (term, sum) in terms.iter().zip(&mut lines) {
                *sum += weight * term;
            }
        };
        add(
            &[1.0, value.x, value.y, value.z][..=self.channels],
            donor.weight,
        );
        if self.axes > 0 {
            // A walk from the centre itself tells nothing of the gradient.
            let weight = donor.weight * (donor.ball.radius * donor.direction).length_squared();
            add(&[1.0], weight);
            for gradient in gradients[..self.channels].iter() {
                add(&gradient.to_array()[..self.axes], weight);
            }
        }
    }

    /// Adds a walk that started at ν to each pixel at an offset o within its ball, whose radius R
    /// is the unit:
    ///
    /// ```text
    /// u(o) ≈ P(o) + K (u(ν) − P(ν)) − R² [f(o) (1 − |o|²) / 2d + (f(y) − f(o)) G(o, y) / p(y)]
    /// K = (1 − |o|²) / |ν − o|^d
    /// ```
    ///
    /// P is the prediction, K the ball's Poisson kernel, and y the inner point. With t = |o|², the
    /// pixel's weight is `(1 − t / reach)²`. docs/method.md derives all this.
    #[inline(always)]
    fn spread<S: Simd, const CHANNELS: usize>(
        &self,
        simd: S,
        donor: &Donor,
        first_row: usize,
        sums: &mut [f32],
    ) {
        let Donor {
            ball,
            reach,
            weight,
            direction,
            level,
            residual,
            inner,
            ..
        } = *donor;
        let [column, row] = ball.pixel.map(|place| place as usize);
        let stride = self.stride;
        let [across, down] = self.grid.steps.map(|step| step / ball.radius);
        let pitch = across.length_squared();
        let rows = self.rows_of(donor);
        let lanes = Floats::load_array(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        let shapes = &donor.shapes;
        let bent: [Vec3; CHANNELS] = std::array::from_fn(|channel| shapes[channel].bend * across);
        let inner_square = inner.length_squared();
        let area = ball.radius * ball.radius;
        for line in rows.start.max(first_row)..rows.end.min(first_row + BAND) {
            // Along a row, everything but the kernels themselves is a polynomial in the column.
            let base = down * (line as f32 - row as f32);
            let lean = base.dot(across);
            let square = base.length_squared();
            let middle = column as f32 - lean / pitch;
            let half = (lean * lean - pitch * (square - reach)).max(0.0).sqrt() / pitch;
            let first_column = if middle >= half {
                (middle - half + 1.0) as usize
            } else {
                0
            };
            let columns = first_column..((middle + half + 1.0) as usize).min(self.grid.size[0]);
            let predictions: [[f32; 3]; CHANNELS] = std::array::from_fn(|channel| {
                let shape = &shapes[channel];
                let bent = bent[channel];
                [
                    bent.dot(across),
                    shape.slope.dot(across) + 2.0 * bent.dot(base),
                    level[channel] + shape.at(base),
                ]
            });
            let to_start = [
                -2.0 * across.dot(direction),
                1.0 - 2.0 * base.dot(direction),
            ];
            let sums = &mut sums[(line - first_row) * self.row_length()..][..self.row_length()];
            for at in columns.step_by(WIDTH) {
                let i = lanes + (at as f32 - column as f32);
                let t = polynomial(i, [pitch, 2.0 * lean, square]).min(reach);
                let fading = (reach - t) * reach.recip();
                let share = fading * fading * weight;
                let room = 1.0 - t;

                // P(o) + K (u(ν) − P(ν)), where `gap` is |ν − o|².
                let gap = (polynomial(i, to_start) + t).max(1e-3);
                let poisson = room / if self.flat { gap } else { gap * gap.sqrt() };
                let mut values = [splat(simd, 0.0); CHANNELS];
                for channel in 0..CHANNELS {
                    values[channel] =
                        poisson.mul_add(residual[channel], polynomial(i, predictions[channel]));
                }

                // The gradient is that of the same terms by o.
                let offset = Vectors::splat(simd, base) + Vectors::splat(simd, across) * i;
                let mut gradients = [Vectors::splat(simd, Vec3::ZERO); CHANNELS];
                if self.axes > 0 {
                    let toward =
                        (Vectors::splat(simd, direction) - offset) * (self.axes as f32 / gap);
                    let steepness = (toward - offset * (2.0 / room)) * poisson;
                    for (channel, gradient) in gradients.iter_mut().enumerate() {
                        let start = Vectors::splat(
                            simd,
                            shapes[channel].slope + 2.0 * shapes[channel].bend * base,
                        );
                        *gradient = start
                            + Vectors::splat(simd, 2.0 * bent[channel]) * i
                            + steepness * splat(simd, residual[channel]);
                    }
                }
                if !self.sources.is_empty() {
                    // These are the squared distances to the inner point and, scaled, to its image
                    // beyond the sphere.
                    let apart = offset - Vectors::splat(simd, inner);
                    let near = apart.square().max(1e-12);
                    let far = room.mul_add(1.0 - inner_square, near);
                    let (green, slopes, half) = if self.flat {
                        let density = inner_square.sqrt();
                        (
                            ln(far / near) * (0.5 * density),
                            [density / near, density / far],
                            0.25,
                        )
                    } else {
                        let potentials = [inner_square / near.sqrt(), inner_square / far.sqrt()];
                        (
                            potentials[0] - potentials[1],
                            [potentials[0] / near, potentials[1] / far],
                            1.0 / 6.0,
                        )
                    };
                    let steepness = (apart - offset * splat(simd, 1.0 - inner_square)) * slopes[1]
                        - apart * slopes[0];
                    for channel in 0..CHANNELS {
                        let own = Floats::from_slice(
                            simd,
                            &self.sources[(line * CHANNELS + channel) * stride + at..][..WIDTH],
                        );
                        let own =
                            polynomial(i, predictions[channel]).mul_add(self.screening, own) * area;
                        let change = donor.source[channel] * area - own;
                        values[channel] -= change.mul_add(green, own * room * half);
                        gradients[channel] =
                            gradients[channel] - steepness * change + offset * (own * (2.0 * half));
                    }
                }
                if self.axes > 0 {
                    // A gradient's variance falls with the radius squared, so its weight rises with
                    // that.
                    add_to(&mut sums[(1 + CHANNELS) * stride + at..], share * area);
                    for (channel, &gradient) in gradients.iter().enumerate() {
                        let Vectors { x, y, z } = gradient * (share * ball.radius);
                        for (axis, part) in [x, y, z].into_iter().enumerate().take(self.axes) {
                            add_to(
                                &mut sums
                                    [(2 + CHANNELS + channel * self.axes + axis) * stride + at..],
                                part,
                            );
                        }
                    }
                }
                add_to(&mut sums[at..], share);
                for channel in 0..CHANNELS {
                    add_to(
                        &mut sums[(1 + channel) * stride + at..],
                        share * values[channel],
                    );
                }
            }
        }
    }
}

#[inline(always)]
fn add_to<S: Simd>(sums: &mut [f32], terms: Floats<S>) {
    (Floats::from_slice(terms.simd, &sums[..WIDTH]) + terms).store_slice(&mut sums[..WIDTH]);
}
