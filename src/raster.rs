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

    /// `index` is `row * width + column`.
    pub fn pixel(&self, index: usize) -> &[f32] {
        &self.values[index * self.channels..][..self.channels]
    }

    pub fn pixel_mut(&mut self, index: usize) -> &mut [f32] {
        &mut self.values[index * self.channels..][..self.channels]
    }
}
