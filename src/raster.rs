//! A picture of numbers.

/// Values in rows from the top, with the channels of a pixel together. NaN marks a pixel outside the domain.
#[derive(Debug, Clone, PartialEq)]
pub struct Raster {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub values: Vec<f32>,
}

impl Raster {
    pub fn blank([width, height]: [usize; 2], channels: usize) -> Self {
        Self { width, height, channels, values: vec![f32::NAN; width * height * channels] }
    }

    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    /// For vectors of `dimension` components in each channel, their lengths.
    pub fn magnitudes(&self, dimension: usize) -> Self {
        let length = |vector: &[f32]| vector.iter().map(|&part| f64::from(part).powi(2)).sum::<f64>().sqrt() as f32;
        Self {
            channels: self.channels / dimension,
            values: self.values.chunks_exact(dimension).map(length).collect(),
            ..*self
        }
    }

    /// The same, but blank where the noise is above half the largest length that stands clear of its own. Beside a
    /// wall the noise can be many times any true gradient, and would take the whole colour scale.
    pub fn clear_magnitudes(&self, errors: &Self, dimension: usize) -> Self {
        let (mut lengths, noises) = (self.magnitudes(dimension), errors.magnitudes(dimension));
        let clear = lengths.values.iter().zip(&noises.values).filter(|&(length, noise)| *length >= 3.0 * noise);
        let top = clear.map(|(&length, _)| length).fold(0.0, f32::max);
        for (pixel, noises) in
            lengths.values.chunks_exact_mut(noises.channels).zip(noises.values.chunks_exact(noises.channels))
        {
            if noises.iter().any(|&noise| noise > top / 2.0) {
                pixel.fill(f32::NAN);
            }
        }
        lengths
    }

    /// For vectors of `dimension` components in each channel, the same with three.
    pub fn in_space(&self, dimension: usize) -> Self {
        // Zero in the domain, and NaN outside it.
        let padded = |vector: &[f32]| {
            [vector[0], vector[1], vector.get(2).copied().unwrap_or(if vector[0].is_nan() { f32::NAN } else { 0.0 })]
        };
        Self {
            channels: self.channels / dimension * 3,
            values: self.values.chunks_exact(dimension).flat_map(padded).collect(),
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
#[test]
fn a_magnitude_that_is_all_noise_is_left_blank() {
    let row = |values: [f32; 6]| Raster { width: 3, height: 1, channels: 2, values: values.into() };
    let lengths = row([3.0, 4.0, 0.0, 0.5, 90.0, 0.0]).clear_magnitudes(&row([0.5, 0.5, 0.5, 0.5, 60.0, 60.0]), 2);
    assert!(lengths.values[..2] == [5.0, 0.5] && lengths.values[2].is_nan());
}
