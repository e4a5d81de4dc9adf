//! The `[view]` table: how the viewer shows a scene when it opens. No solve reads it.

use serde::{Deserialize, Serialize};

use crate::colour::Palette;

pub const MOST_LEVELS: u32 = 7;
pub const MOST_PINS: usize = 32;

/// What the slice's picture shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Layer {
    Solution,
    StandardError,
    Error,
    Selection,
    Concentration,
    WalkLength,
    Gradient,
    Flux,
}

/// What can be shown besides the picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[value(rename_all = "lowercase")]
pub enum Overlay {
    Surface,
    Isosurfaces,
    FieldLines,
    Line,
    Walks,
    Isolines,
    Arrows,
    Streamlines,
    Glyphs,
    Star,
    Totals,
    Origins,
}

/// Where field lines start.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Seeds {
    Probe,
    /// A `[[boundary]]`, counted from 1.
    Boundary(usize),
}

/// In the scene's coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Viewpoint {
    pub eye: [f64; 3],
    pub target: [f64; 3],
    pub up: [f64; 3],
}

/// Whatever is left out is automatic.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct View {
    pub camera: Option<Viewpoint>,
    pub layer: Option<Layer>,
    pub palette: Option<Palette>,
    pub range: Option<[f64; 2]>,
    pub show: Option<Vec<Overlay>>,
    pub cut_away: Option<bool>,
    /// Of the middle isosurface, and how many there are.
    pub level: Option<f64>,
    pub levels: Option<u32>,
    pub seeds: Option<Seeds>,
    pub probe: Option<[f64; 3]>,
    pub pins: Option<Vec<[f64; 3]>>,
    pub line: Option<[[f64; 3]; 2]>,
    /// The things of these names are not drawn.
    pub hide: Option<Vec<String>>,
}

impl View {
    /// What is wrong with it, if anything.
    pub(super) fn mistake(&self) -> Option<String> {
        let are_finite =
            |numbers: &[f64]| numbers.iter().all(|&number| (number as f32).is_finite());
        let sees = |camera: Viewpoint| {
            let [eye, target, up] = [camera.eye, camera.target, camera.up].map(glam::DVec3::from);
            (eye - target).cross(up).length().is_normal()
        };
        let rises = |[low, high]: [f64; 2]| {
            are_finite(&[low, high, high - low]) && (low as f32) < high as f32
        };
        let checks = [
            (
                self.camera.is_none_or(sees),
                "`camera` needs an `eye` apart from its `target`, and an `up` across them",
            ),
            (
                self.range.is_none_or(rises),
                "`range` is two finite numbers, the lower first",
            ),
            (
                are_finite(self.level.as_slice()),
                "`level` is a finite number",
            ),
            (
                self.levels
                    .is_none_or(|count| (1..=MOST_LEVELS).contains(&count)),
                &format!("`levels` is from 1 to {MOST_LEVELS}"),
            ),
            (
                self.seeds != Some(Seeds::Boundary(0)),
                "`seeds` counts the boundaries from 1",
            ),
            (
                self.probe.is_none_or(|point| are_finite(&point)),
                "`probe` is three finite numbers",
            ),
            (
                self.pins
                    .iter()
                    .all(|pins| pins.len() <= MOST_PINS && are_finite(pins.as_flattened())),
                &format!("`pins` is at most {MOST_PINS} points of three finite numbers"),
            ),
            (
                self.line
                    .is_none_or(|ends| are_finite(ends.as_flattened()) && ends[0] != ends[1]),
                "`line` is two different points",
            ),
        ];
        checks
            .into_iter()
            .find(|(holds, _)| !holds)
            .map(|(_, cause)| format!("in [view], {cause}"))
    }
}
