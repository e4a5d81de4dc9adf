//! What the interface wants computed.

use std::ops::Deref;
use std::sync::Arc;

use glam::DVec3;

use crate::colour::{ColourScale, Palette};
use crate::geometry::Slice;
use crate::method::{Backend, Settings};
use crate::problem::Problem;
pub use crate::scene::view::{Layer, Overlay, Seeds};
use crate::search::Search;

/// Equal only to its own clones.
pub struct Shared<T>(pub Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// What the two sides of a comparison have equal amounts of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pairing {
    Samples,
    Time,
}

/// When a run may start from what an earlier one has learned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keeping {
    Never,
    /// Only when the slice has moved or the scene has been edited, and not in a comparison.
    OnMove,
    Always,
}

/// Everything whose change starts the estimate again.
#[derive(Clone, PartialEq)]
pub struct Job {
    /// This counts the scenes that have been opened. An edit keeps it.
    pub scene: u32,
    pub problem: Shared<Problem>,
    pub search: Shared<Search>,
    pub backend: Backend,
    pub slice: Slice,
    pub size: [usize; 2],
    /// One, or two to compare.
    pub sides: Vec<Settings>,
    pub pairing: Pairing,
    /// While anything is being dragged, nothing is measured.
    pub is_preview: bool,
    /// Whether that is a part of the scene or one of its numbers. Only then does the field train.
    pub is_passing: bool,
    /// Counts the times the user has asked for an untrained field.
    pub resets: u32,
}

impl Layer {
    pub const ALL: [Self; 8] = [
        Self::Solution,
        Self::StandardError,
        Self::Error,
        Self::Selection,
        Self::Concentration,
        Self::WalkLength,
        Self::Gradient,
        Self::Flux,
    ];

    pub fn is_of_gradient(self) -> bool {
        matches!(self, Self::Gradient | Self::Flux)
    }

    /// Its name, and what it shows.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Solution => ("Solution", "The estimate of u"),
            Self::StandardError => (
                "Standard error",
                "How far each pixel is likely to be from the truth, by its own samples",
            ),
            Self::Error => (
                "Error",
                "The estimate less the closed form or the reference",
            ),
            Self::Selection => (
                "Selection probability",
                "How often a step from each point is guided rather than uniform",
            ),
            Self::Concentration => (
                "Lobe concentration",
                "The lobes' mean κ: the larger, the more sharply walks are aimed",
            ),
            Self::Gradient => (
                "Gradient magnitude",
                "Blank where it is still lost in noise",
            ),
            Self::Flux => (
                "Flux density",
                "The size of k ∇u: the heat flux, or the current density",
            ),
            Self::WalkLength => (
                "Walk length",
                "The mean number of steps of a walk from each point",
            ),
        }
    }
}

/// A set of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Overlays(u16);

impl Overlays {
    pub fn has(self, overlay: Overlay) -> bool {
        self.0 >> overlay as u16 & 1 == 1
    }

    pub fn set(&mut self, overlay: Overlay, is_shown: bool) {
        self.0 = self.0 & !(1 << overlay as u16) | u16::from(is_shown) << overlay as u16;
    }

    pub fn list(self) -> Vec<Overlay> {
        <Overlay as clap::ValueEnum>::value_variants()
            .iter()
            .copied()
            .filter(|&overlay| self.has(overlay))
            .collect()
    }
}

impl FromIterator<Overlay> for Overlays {
    fn from_iter<T: IntoIterator<Item = Overlay>>(overlays: T) -> Self {
        Self(
            overlays
                .into_iter()
                .fold(0, |bits, overlay| bits | 1 << overlay as u16),
        )
    }
}

impl Overlay {
    /// Those that only a 3D scene has.
    pub const OF_VOLUME: [Self; 3] = [Self::Surface, Self::Isosurfaces, Self::FieldLines];
}

/// How the solution is shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DisplayOptions {
    pub layer: Layer,
    /// Whatever is optional here is automatic unless it is given.
    pub palette: Option<Palette>,
    pub range: Option<[f32; 2]>,
    pub overlays: Overlays,
    /// Of the middle isosurface, and how many there are.
    pub level: Option<f32>,
    pub levels: u32,
    pub seeds: Option<Seeds>,
    /// The line probe's ends, in the scene's coordinates.
    pub line: Option<[DVec3; 2]>,
}

impl Default for DisplayOptions {
    fn default() -> Self {
        Self {
            layer: Layer::Solution,
            palette: None,
            range: None,
            overlays: Overlays::from_iter([Overlay::Isolines, Overlay::Star]),
            level: None,
            levels: 3,
            seeds: None,
            line: None,
        }
    }
}

impl DisplayOptions {
    pub fn shows(&self, overlay: Overlay) -> bool {
        self.overlays.has(overlay)
    }

    pub fn shows_volume(&self) -> bool {
        Overlay::OF_VOLUME
            .into_iter()
            .any(|overlay| self.shows(overlay))
    }

    /// Whether guided and uniform walks from the probe are shown side by side.
    pub fn shows_lanes(&self) -> bool {
        self.shows(Overlay::Walks) || self.shows(Overlay::Origins)
    }

    pub fn shows_flow(&self) -> bool {
        self.shows(Overlay::Arrows) || self.shows(Overlay::Streamlines)
    }

    pub fn needs_gradient(&self) -> bool {
        self.layer.is_of_gradient() || self.shows_flow()
    }

    /// With what the user has chosen in place of what is automatic.
    pub fn overruling(&self, automatic: ColourScale) -> ColourScale {
        ColourScale {
            palette: self.palette.unwrap_or(automatic.palette),
            range: self.range.unwrap_or(automatic.range),
        }
    }

    /// With the scale that its layer last had, so that a move does not change the colours.
    pub fn holding(self, last: Option<(Layer, ColourScale)>) -> Self {
        let Some((_, scale)) = last.filter(|(layer, _)| *layer == self.layer) else {
            return self;
        };
        let ColourScale { palette, range } = self.overruling(scale);
        Self {
            palette: Some(palette),
            range: Some(range),
            ..self
        }
    }

    pub fn level_in(&self, scale: ColourScale) -> f32 {
        self.level.unwrap_or(scale.range[0] + scale.span() / 2.0)
    }

    /// The level, and those of the other isosurfaces, evenly spaced to either side of it as far as
    /// the scale goes.
    pub fn levels_in(&self, scale: ColourScale) -> Vec<f32> {
        let level = self.level_in(scale);
        let gap = scale.span() / (self.levels | 1).saturating_add(1) as f32;
        let others = (1..self.levels)
            .map(|at| level + gap * at.div_ceil(2) as f32 * if at % 2 == 1 { 1.0 } else { -1.0 });
        [level]
            .into_iter()
            .chain(others.filter(|other| (scale.range[0]..scale.range[1]).contains(other)))
            .collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ProbeSpot {
    /// In the scene's coordinates. It is projected onto the slice.
    pub point: DVec3,
    /// A reflecting wall this near takes the probe onto it.
    pub snap: f64,
}

/// An independent run to measure the error against.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReferenceOrder {
    /// A new number starts a new one.
    pub number: u32,
    pub wpp: u32,
}

#[derive(Clone, PartialEq)]
pub struct Request {
    pub job: Job,
    pub keeping: Keeping,
    /// The probe shows this side's field, if it has one.
    pub focus: usize,
    pub running: bool,
    /// Walks per point.
    pub stop_at: Option<u32>,
    /// Counts the times the user has asked for one more walk per point.
    pub steps: u32,
    pub display: DisplayOptions,
    /// This has a flag for each face, or is empty.
    pub hidden: Shared<Vec<bool>>,
    pub probe: Option<ProbeSpot>,
    /// A point of the scene, just inside a wall, whose value the pointer asks for.
    pub hovered: Option<DVec3>,
    pub pins: Vec<DVec3>,
    pub reference: ReferenceOrder,
    /// Whether to time the GPU's stages, which costs a little.
    pub timed: bool,
}
