//! A picture of numbers.

/// Values in rows from the top, with the channels of a pixel together. NaN marks a pixel outside
/// the domain.
#[derive(Debug, Clone, PartialEq)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub values: Vec<f32>,
}

impl Raster {
    pub fn blank([width, height]: [usize; 2], channels: usize) -> Self {
        Self {
            width,
            height,
            channels,
            values: vec![f32::NAN; width * height * channels],
        }
    }

    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// For vectors of `dimension` components in each channel, their lengths.
    pub fn magnitudes(&self, dimension: usize) -> Self {
        let length = |vector: &[f32]| {
            vector
                .iter()
                .map(|&part| f64::from(part).powi(2))
                .sum::<f64>()
                .sqrt() as f32
        };
        Self {
            channels: self.channels / dimension,
            values: self.values.chunks_exact(dimension).map(length).collect(),
            ..*self
        }
    }

    /// The same, but blank where the noise is above half the largest length that stands clear of
    /// its own. Beside a wall the noise can be many times any true gradient, and would take the
    /// whole colour scale.
    ///
    /// From a few samples a standard error is often small by chance, so each pixel is judged with
    /// its neighbours.
    pub fn clear_magnitudes(&self, errors: &Self, dimension: usize) -> Self {
        let mut lengths = self.magnitudes(dimension);
        let (least, noises) = (
            lengths.with_neighbours(f32::min),
            errors.magnitudes(dimension).with_neighbours(f32::max),
        );
        let clear = least
            .values
            .iter()
            .zip(&noises.values)
            .filter(|&(length, noise)| *length >= 3.0 * noise);
        let top = clear.map(|(&length, _)| length).fold(0.0, f32::max);
        for (pixel, noises) in lengths
            .values
            .chunks_exact_mut(noises.channels)
            .zip(noises.values.chunks_exact(noises.channels))
        {
            if noises.iter().any(|&noise| noise > top / 2.0) {
                pixel.fill(f32::NAN);
            }
        }
        lengths
    }

    /// Each value in the domain, merged with those of the eight pixels round it. `merge` must pass
    /// over a NaN.
    fn with_neighbours(&self, merge: impl Fn(f32, f32) -> f32) -> Self {
        let near = |place: usize, side: usize| place.saturating_sub(1)..(place + 2).min(side);
        let merged = |(at, &own): (usize, &f32)| {
            let (index, channel) = (at / self.channels, at % self.channels);
            let around = near(index / self.width, self.height).flat_map(|row| {
                near(index % self.width, self.width).map(move |column| row * self.width + column)
            });
            if own.is_nan() {
                own
            } else {
                around
                    .map(|other| self.pixel(other)[channel])
                    .fold(own, &merge)
            }
        };
        Self {
            values: self.values.iter().enumerate().map(merged).collect(),
            ..*self
        }
    }

    /// For vectors of `dimension` components in each channel, the same with three.
    pub fn in_space(&self, dimension: usize) -> Self {
        // Zero in the domain, and NaN outside it.
        let padded = |vector: &[f32]| {
            [
                vector[0],
                vector[1],
                vector
                    .get(2)
                    .copied()
                    .unwrap_or(if vector[0].is_nan() { f32::NAN } else { 0.0 }),
            ]
        };
        Self {
            channels: self.channels / dimension * 3,
            values: self
                .values
                .chunks_exact(dimension)
                .flat_map(padded)
                .collect(),
            ..*self
        }
    }

    /// `index` is `row * width + column`.
    pub fn pixel(&self, index: usize) -> &[f32] {
        &self.values[index * self.channels..][..self.channels]
    }

    pub fn pixel_mut(&mut self, index: usize) -> &mut [f32] {
        &mut self.values[index * self.channels..][..self.channels]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of one row, with `None` for a blank.
    fn shown(lengths: &[f32], errors: &[f32]) -> Vec<Option<f32>> {
        let row = |lengths: &[f32]| Raster {
            width: lengths.len(),
            height: 1,
            channels: 2,
            values: lengths.iter().flat_map(|&length| [0.0, length]).collect(),
        };
        let values = row(lengths).clear_magnitudes(&row(errors), 2).values;
        values
            .into_iter()
            .map(|value| (!value.is_nan()).then_some(value))
            .collect()
    }

    #[test]
    fn a_magnitude_that_is_all_noise_is_left_blank() {
        let lengths = shown(
            &[f32::NAN, 5.0, 5.0, 0.5, 1.0, 90.0],
            &[f32::NAN, 0.5, 0.5, 0.5, 0.5, 60.0],
        );
        assert_eq!(lengths, [None, Some(5.0), Some(5.0), Some(0.5), None, None]);
    }

    #[test]
    fn an_error_that_is_small_by_chance_does_not_set_the_scale() {
        let lengths = shown(
            &[5.0, 5.0, 5.0, 70.0, 900.0, 80.0],
            &[0.5, 0.5, 0.5, 60.0, 1.0, 60.0],
        );
        assert_eq!(lengths, [Some(5.0), Some(5.0), None, None, None, None]);
    }
}
