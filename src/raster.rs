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
