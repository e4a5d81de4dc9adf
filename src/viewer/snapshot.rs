//! What the worker has computed, ready to draw.

use std::sync::Arc;

use glam::DVec2;

use super::request::Job;
use crate::colour::ColourScale;
use crate::raster::Raster;
use crate::solver::metrics::ErrorSource;
use crate::solver::{Counts, Mixture, Training};

/// A raster and its colours.
pub struct Picture {
    pub raster: Raster,
    pub scale: ColourScale,
    pub rgba: Vec<[u8; 4]>,
}

impl Picture {
    pub fn new(raster: Raster, scale: ColourScale) -> Self {
        Self { rgba: scale.paint(&raster), raster, scale }
    }
}

impl Raster {
    /// The pixel at picture coordinates, if it is in the domain.
    pub fn at(&self, at: DVec2) -> Option<&[f32]> {
        let inside = at.min_element() >= 0.0 && at.max_element() < 1.0;
        let (column, row) = ((at.x * self.width as f64) as usize, (at.y * self.height as f64) as usize);
        inside.then(|| self.pixel(row * self.width + column)).filter(|pixel| !pixel[0].is_nan())
    }
}

pub struct Snapshot {
    pub job: Job,
    pub adapter: String,
    pub points: usize,
    pub wpp: f64,
    pub counts: Counts,
    pub relmse: Option<f64>,
    pub error_source: ErrorSource,
    pub training: Training,
    pub is_training: bool,
    /// Whether the worker has done all that the request asks.
    pub settled: bool,
    pub solution: Arc<Picture>,
    pub standard_error: Raster,
    /// Only while guiding.
    pub selection: Option<Arc<Picture>>,
    pub probe: Option<Mixture>,
}
