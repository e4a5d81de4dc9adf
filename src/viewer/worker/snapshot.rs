//! What the worker has computed, ready to draw.

use std::sync::Arc;

use glam::{DVec2, Mat3, Vec3};

use super::request::{Layer, Pairing, Request};
use super::volume::{VolumeMeshes, resolves};
use super::walks::{OriginPair, WalkPairs};
use crate::colour::ColourScale;
use crate::cpu::tracing::Ending;
use crate::figure::numbers::{count, counted};
pub use crate::figure::outline::{Outline, Segment};
use crate::geometry::Slice;
use crate::grid::{Refusal, Statistics};
use crate::method::profile::Profile;
use crate::method::{Method, Mixture, Pixels, Settings};
use crate::raster::Raster;
use crate::search::WalkState;
use crate::solver::Totals;
use crate::solver::metrics::ErrorSource;
use crate::solver::volume::Volume;
use crate::solver::{Choice, Counts, Estimate, Training, relative_error};

/// A raster and its colours.
pub struct Picture {
    pub raster: Raster,
    pub scale: ColourScale,
    pub rgba: Vec<[u8; 4]>,
    /// Whether some values pass the scale's lower end, and its upper end.
    pub clips: [bool; 2],
}

impl Picture {
    pub fn new(raster: Raster, scale: ColourScale) -> Self {
        Self {
            rgba: scale.paint(&raster),
            clips: scale.clips(&raster),
            raster,
            scale,
        }
    }
}

impl Raster {
    /// The pixel at picture coordinates, if it is in the domain.
    pub fn at(&self, at: DVec2) -> Option<&[f32]> {
        let inside = at.min_element() >= 0.0 && at.max_element() < 1.0;
        let column = (at.x * self.width as f64) as usize;
        let row = (at.y * self.height as f64) as usize;
        inside
            .then(|| self.pixel(row * self.width + column))
            .filter(|pixel| !pixel[0].is_nan())
    }
}

/// One solver's progress.
pub struct Side {
    /// With the method that runs, and why if `Auto` chose it.
    pub settings: Settings,
    pub choice: Option<Choice>,
    /// This names what it began with, unless it began cold.
    pub head_start: Option<&'static str>,
    /// With the hybrid method.
    pub grid: Option<Statistics>,
    pub audit_walks: u64,
    /// The estimated rms error over the range.
    pub error: Option<f64>,
    pub wpp: f64,
    pub counts: Counts,
    pub relmse: Option<f64>,
    /// This is its standard error over the pixels, as a share of it.
    pub relmse_scatter: f64,
    /// Only while guiding.
    pub field: Option<Arc<FieldMaps>>,
    pub training: Training,
    pub is_training: bool,
    pub profile: Option<Profile>,
    pub mean: Raster,
    pub standard_error: Raster,
    /// The layer that was asked for, or why there is none.
    pub picture: Result<Arc<Picture>, &'static str>,
    /// How much of that is still a preview. The mean is never.
    pub preview_share: f32,
    pub isolines: Vec<Segment>,
    /// With its standard error, while something shows it.
    pub gradient: Option<[Raster; 2]>,
    /// Arrows and streamlines.
    pub flow: Vec<Segment>,
}

impl Side {
    pub fn name(&self) -> String {
        let name = self.settings.describe();
        match self.head_start {
            Some(head_start) => format!("{name}, {head_start}"),
            None => name,
        }
    }

    /// Says how far it has got.
    pub fn work(&self) -> String {
        match self.grid {
            Some(grid) => format!("{} unknowns", count(grid.unknowns as f64)),
            None => counted(self.wpp.floor(), "walk") + " per point",
        }
    }

    /// Not yet measured or painted.
    pub fn new(estimate: &Estimate, settings: Settings, choice: Option<Choice>) -> Self {
        let mean = estimate.mean();
        let standard_error = estimate.standard_error();
        Self {
            settings,
            choice,
            grid: estimate.blend().map(|blend| blend.statistics),
            audit_walks: estimate.blend().map_or(0, |blend| blend.audit.walks),
            error: estimate
                .has_errors()
                .then(|| relative_error(&mean, &standard_error, &estimate.pixels().levels))
                .flatten(),
            wpp: estimate.wpp(),
            counts: *estimate.counts(),
            head_start: None,
            relmse: None,
            relmse_scatter: 0.0,
            field: None,
            training: Training::default(),
            is_training: false,
            profile: None,
            picture: Err(""),
            preview_share: 0.0,
            isolines: Vec::new(),
            gradient: estimate.gradient(),
            flow: Vec::new(),
            mean,
            standard_error,
        }
    }
}

/// The sampling density by direction in the slice's plane, from the right towards the top.
pub struct Glyph {
    /// In picture coordinates.
    pub at: DVec2,
    pub densities: Vec<f32>,
    /// This is the mean direction of a step, in the same plane. It is short where steps go anywhere.
    pub drift: DVec2,
}

/// The field across the slice.
pub struct FieldMaps {
    pub selection: Arc<Picture>,
    pub concentration: Raster,
    pub glyphs: Vec<Glyph>,
}

/// A walk from the probe.
#[derive(Clone)]
pub struct Trail {
    pub points: Vec<Vec3>,
    pub ending: Ending,
}

/// What happens at the probed point. Positions are in the solver's coordinates.
#[derive(Clone)]
pub struct Probe {
    pub point: Vec3,
    /// Into the domain, on a Neumann wall.
    pub wall: Option<Vec3>,
    /// The slice's right, its up, and its normal.
    pub axes: Mat3,
    /// The star's edge in the slice's plane, then in 3D in two planes across it.
    pub rings: Vec<Vec<Vec3>>,
    /// This is the radius of the largest empty ball, if walls make that much smaller than the star.
    pub ball: Option<f32>,
    /// These are of the side whose field it shows.
    pub settings: Settings,
    pub mixture: Option<Mixture>,
    pub guided_walks: Vec<Trail>,
    pub uniform_walks: Vec<Trail>,
    /// The mean of |u|, or of the control variate's miss, where a step lands, over its mean in all
    /// directions: round the slice's plane, and in 3D as a map of the sphere.
    pub target_ring: Vec<f32>,
    pub target_map: Option<Raster>,
    pub walks: u64,
    /// This is the lobes' divergence from that target, as a share of the uniform density's.
    pub misfit: Option<f64>,
    /// These are u at the point, and its mean where a uniform step lands.
    pub means: Option<[f64; 2]>,
}

impl Probe {
    pub fn start(&self) -> WalkState {
        WalkState {
            point: self.point,
            wall: self.wall.unwrap_or_default(),
        }
    }

    /// As it is, in another place.
    pub fn moved(&self, by: Vec3) -> Self {
        let mut moved = Self {
            point: self.point + by,
            ..self.clone()
        };
        let trails = moved
            .guided_walks
            .iter_mut()
            .chain(&mut moved.uniform_walks);
        let lines = trails
            .map(|trail| &mut trail.points)
            .chain(&mut moved.rings);
        for point in lines.flatten() {
            *point += by;
        }
        moved
    }
}

/// The solution at points off the slice. Its rasters have one column, with a row for each point.
pub struct Reading {
    pub pixels: Arc<Pixels>,
    pub mean: Raster,
    pub standard_error: Raster,
    /// `None` if it is the grid's.
    pub wpp: Option<f64>,
}

/// What the volume's meshes rest on.
#[derive(Debug, Clone, Copy)]
pub struct VolumeProgress {
    /// Of the lattice, in the solver's coordinates.
    pub spacing: f32,
    /// `None` if its values are the grid's.
    pub walks: Option<u64>,
}

#[derive(Clone)]
pub struct Snapshot {
    /// The one that it answers.
    pub request: Request,
    pub adapter: String,
    pub pixels: Arc<Pixels>,
    pub warnings: Vec<String>,
    pub error_source: ErrorSource,
    /// Whether the worker has done all that the request asks.
    pub settled: bool,
    pub sides: Arc<[Side]>,
    pub pairing: Pairing,
    /// The best that is known of the whole domain: the latest solution on cut cells, if there is
    /// one.
    pub volume: Option<Volume>,
    pub meshes: VolumeMeshes,
    pub volume_progress: Option<VolumeProgress>,
    pub line: Option<Arc<Reading>>,
    pub hovered: Option<Arc<Reading>>,
    pub pins: Option<Arc<Reading>>,
    pub walks: Option<Arc<WalkPairs>>,
    pub origins: Option<Arc<OriginPair>>,
    pub totals: Option<Arc<Totals>>,
    pub grid_refusal: Option<Refusal>,
    /// Whether walks alone are of little use here.
    pub has_long_walks: bool,
    /// What their pictures show: the solution, while the layer that was asked for is not ready.
    pub layer: Layer,
    /// For the solution, wherever it is shown.
    pub solution_scale: ColourScale,
    pub outline: Arc<Outline>,
    pub probe: Option<Arc<Probe>>,
    /// The probe would show much at this point of the scene. It is there only until one is placed.
    pub first_probe: Option<glam::DVec3>,
    /// The walks per point of a reference under way.
    pub reference_wpp: Option<f64>,
}

impl Snapshot {
    pub fn slice(&self) -> &Slice {
        &self.request.job.slice
    }

    pub fn is_all_hybrid(&self) -> bool {
        self.sides
            .iter()
            .all(|side| side.settings.method == Method::Hybrid)
    }

    pub fn has_grid(&self) -> bool {
        matches!(self.volume, Some(Volume::Grid(_)))
    }

    /// Whether the picture of a moved slice can be had without the worker.
    pub fn can_preview(&self, layer: Layer) -> bool {
        let has_layer = self.is_all_hybrid() || layer == Layer::Solution || layer.is_of_gradient();
        has_layer
            && self
                .volume
                .as_ref()
                .is_some_and(|volume| resolves(volume, &self.request.job))
    }

    pub fn is_preview(&self) -> bool {
        self.request.job.is_preview || self.sides.iter().any(|side| side.preview_share > 0.0)
    }

    /// The sides share its scale.
    pub fn picture(&self) -> Option<&Arc<Picture>> {
        self.sides
            .iter()
            .find_map(|side| side.picture.as_ref().ok())
    }

    /// Says whether any side's values pass that scale's lower end, and its upper end.
    pub fn clips(&self) -> [bool; 2] {
        let pictures = || self.sides.iter().flat_map(|side| &side.picture);
        [0, 1].map(|end| pictures().any(|picture| picture.clips[end]))
    }

    pub fn layer_scale(&self) -> Option<(Layer, ColourScale)> {
        self.picture().map(|picture| (self.layer, picture.scale))
    }

    /// Returns a side's name, with its place if the other has the same.
    pub fn name_of(&self, side: usize) -> String {
        let name = self.sides[side].name();
        match &self.sides[..] {
            [left, right] if left.name() == right.name() => {
                format!("{name} ({})", ["left", "right"][side])
            }
            _ => name,
        }
    }

    pub fn has_truth(&self) -> bool {
        self.error_source != ErrorSource::Variance
    }
}
