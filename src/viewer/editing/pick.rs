//! From a face that was clicked to the faces that it stands for, and to how a scene file
//! names them.

use glam::DVec3;

use super::model::Model;
use crate::formats::is_step;
use crate::scene::rounded;
use crate::scene::selection::{Region, USUAL_ANGLE};

/// What the pointer does while the editor is open.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// It selects whole things, and moves them.
    Move,
    /// These four select a part of the boundary: up to its sharp edges, a shell, a named part, or all
    /// that has the same `[[boundary]]`.
    Face,
    Shell,
    Group,
    Entry,
    Paint,
    /// These four draw, in 2D.
    Pen,
    Line,
    Rectangle,
    Circle,
}

impl Mode {
    pub fn selects_faces(self) -> bool {
        matches!(self, Self::Face | Self::Shell | Self::Group | Self::Entry)
    }

    pub fn draws(self) -> bool {
        matches!(
            self,
            Self::Pen | Self::Line | Self::Rectangle | Self::Circle
        )
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tool {
    pub mode: Mode,
    /// In degrees.
    pub angle: f64,
    /// Of the brush, as a share of the bounding box's diagonal.
    pub radius: f64,
    /// Whether places, angles and sizes go to round values.
    pub snaps: bool,
}

impl Default for Tool {
    fn default() -> Self {
        Self {
            mode: Mode::Move,
            angle: USUAL_ANGLE,
            radius: 0.025,
            snaps: false,
        }
    }
}

/// One click.
#[derive(Clone)]
pub struct Pick {
    pub face: usize,
    pub meaning: Meaning,
    /// In order.
    pub faces: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Meaning {
    Region(Region),
    Group(String),
    Entry,
}

impl Pick {
    /// `None` for a face of a diffusion curve. Where the mesh has no group, that extent is the
    /// entry's.
    pub fn new(model: &Model, tool: Tool, face: usize) -> Option<Self> {
        let (problem, surface) = (&model.problem, &model.problem.surface);
        let (part, polygon) = problem.polygon_of(face)?;
        let at = problem.frame.to_world(surface.centroid(face));
        let group = || {
            // A CAD file names each face too, and there a group means the part.
            let mesh = &part.mesh;
            let of_part = || {
                let polygons = &model.contents.of_face(face)?.polygons;
                mesh.name_of_run(*polygons.first()?..polygons.last()? + 1)
            };
            let innermost = || Some(mesh.groups[mesh.first_groups()[polygon]?].0.as_str());
            let label = &model.scene.boundaries[part.entries[0]].label;
            let name = is_step(label.as_ref()).then(of_part).flatten();
            name.or_else(innermost).map(str::to_owned)
        };
        let meaning = match tool.mode {
            Mode::Face => Meaning::Region(Region::Face {
                at,
                normal: surface.normal(face),
                angle: tool.angle,
            }),
            Mode::Shell => Meaning::Region(Region::Shell { at }),
            Mode::Group => group().map_or(Meaning::Entry, Meaning::Group),
            _ => Meaning::Entry,
        };
        let mut faces = match &meaning {
            Meaning::Region(region) => model.finder(part).faces(region, None)?,
            Meaning::Group(name) => part.select(surface, Some(name), None),
            Meaning::Entry => problem.faces_of(problem.entries[face] as usize).collect(),
        };
        faces.sort_unstable();
        Some(Self {
            face,
            meaning,
            faces,
        })
    }

    pub fn has(&self, face: usize) -> bool {
        self.faces.binary_search(&face).is_ok()
    }

    /// As an item of `select`, in as few digits as will do.
    pub fn item(&self, model: &Model) -> Option<toml_edit::InlineTable> {
        let (problem, Meaning::Region(region)) = (&model.problem, &self.meaning) else {
            return None;
        };
        let area = model
            .finder(problem.polygon_of(self.face)?.0)
            .area(&self.faces);
        let unit = area
            .powf(1.0 / (problem.dimension - 1) as f64)
            .min(problem.frame.scale)
            / 20.0;
        let numbers = |vector: DVec3, unit: f64| {
            toml_edit::Value::from_iter(
                (0..problem.dimension).map(|axis| rounded(vector[axis], unit)),
            )
        };
        let mut keys: Vec<(&str, toml_edit::Value)> = Vec::new();
        match *region {
            Region::Face { at, normal, angle } => {
                keys.push(("face", numbers(at, unit)));
                keys.extend(normal.map(|normal| ("normal", numbers(normal, 1.0))));
                keys.extend((angle != USUAL_ANGLE).then(|| ("angle", angle.into())));
            }
            Region::Shell { at } => keys.push(("shell", numbers(at, unit))),
            Region::Brush { .. } | Region::Stroke { .. } => return None,
        }
        Some(
            keys.into_iter()
                .chain([("area", rounded(area, area / 10.0).into())])
                .collect(),
        )
    }
}
