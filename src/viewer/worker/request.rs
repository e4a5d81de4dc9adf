//! What the interface wants computed.

use std::ops::Deref;
use std::sync::Arc;

use glam::DVec3;

use crate::colour::Palette;
use crate::geometry::Slice;
use crate::method::{Backend, Settings};
use crate::problem::Problem;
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

/// Everything whose change starts the estimate again.
#[derive(Clone, PartialEq)]
pub struct Job {
    pub problem: Shared<Problem>,
    pub search: Shared<Search>,
    pub backend: Backend,
    pub slice: Slice,
    pub size: [usize; 2],
    /// One, or two to compare.
    pub sides: Vec<Settings>,
    pub pairing: Pairing,
    /// While the slice is being dragged, nothing is trained or measured.
    pub is_preview: bool,
    /// Counts the times the user has asked for an untrained field.
    pub resets: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    Solution,
    StandardError,
    Error,
    Selection,
    Concentration,
    WalkLength,
    Gradient,
}

impl Layer {
    pub const ALL: [Self; 7] = [
        Self::Solution,
        Self::StandardError,
        Self::Error,
        Self::Selection,
        Self::Concentration,
        Self::WalkLength,
        Self::Gradient,
    ];

    /// Its name, and what it shows.
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Solution => ("Solution", "The estimate of u"),
            Self::StandardError => {
                ("Standard error", "How far each pixel is likely to be from the truth, by its own samples")
            }
            Self::Error => ("Error", "The estimate less the closed form or the reference"),
            Self::Selection => {
                ("Selection probability", "How often a step from each point is guided rather than uniform")
            }
            Self::Concentration => {
                ("Lobe concentration", "The lobes' mean κ: the larger, the more sharply walks are aimed")
            }
            Self::Gradient => ("Gradient magnitude", "Blank where it is still lost in noise"),
            Self::WalkLength => ("Walk length", "The mean number of steps of a walk from each point"),
        }
    }
}

/// How the slice is shown.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DisplayOptions {
    pub layer: Layer,
    /// Each is automatic unless given.
    pub palette: Option<Palette>,
    pub range: Option<[f32; 2]>,
    pub isolines: bool,
    pub glyphs: bool,
    pub arrows: bool,
    pub streamlines: bool,
}

impl DisplayOptions {
    pub fn needs_gradient(&self) -> bool {
        self.layer == Layer::Gradient || self.arrows || self.streamlines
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
    pub running: bool,
    /// Walks per point.
    pub stop_at: Option<u32>,
    /// Counts the times the user has asked for one more walk per point.
    pub steps: u32,
    pub display: DisplayOptions,
    pub probe: Option<ProbeSpot>,
    pub reference: ReferenceOrder,
    /// Whether to time the GPU's stages, which costs a little.
    pub timed: bool,
}
