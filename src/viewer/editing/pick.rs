//! From a face that was clicked or painted to the faces that it stands for, and to how a scene file
//! names them.

use glam::DVec3;

use super::model::Model;
use crate::scene::rounded;
use crate::scene::selection::{Region, USUAL_ANGLE};

/// How much of the boundary a click means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    /// Up to its sharp edges.
    Face,
    Shell,
    Brush,
    Group,
    /// All that has the same `[[boundary]]`.
    Entry,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tool {
    pub extent: Extent,
    /// In degrees.
    pub angle: f64,
    /// Of the brush, as a share of the bounding box's diagonal.
    pub radius: f64,
}

impl Default for Tool {
    fn default() -> Self {
        Self {
            extent: Extent::Face,
            angle: USUAL_ANGLE,
            radius: 0.04,
        }
    }
}

/// One click, or the strokes of a brush.
pub struct Pick {
    /// Where it began: the face, and the point in the scene's coordinates.
    pub face: usize,
    pub point: DVec3,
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
    pub fn new(model: &Model, tool: Tool, face: usize, point: DVec3) -> Option<Self> {
        let (problem, surface) = (&model.problem, &model.problem.surface);
        let (part, polygon) = problem.polygon_of(face)?;
        let (at, radius) = (
            problem.frame.to_world(surface.centroid(face)),
            tool.radius * problem.frame.scale,
        );
        let group =
            || part.mesh.first_groups()[polygon].map(|group| part.mesh.groups[group].0.clone());
        let meaning = match tool.extent {
            Extent::Face => Meaning::Region(Region::Face {
                at,
                normal: surface.normal(face),
                angle: tool.angle,
            }),
            Extent::Shell => Meaning::Region(Region::Shell { at }),
            Extent::Brush => {
                let dabs = vec![point.map(|place| rounded(place, radius / 10.0))];
                Meaning::Region(Region::Brush {
                    dabs,
                    radius: rounded(radius, radius),
                })
            }
            Extent::Group => group().map_or(Meaning::Entry, Meaning::Group),
            Extent::Entry => Meaning::Entry,
        };
        let mut faces = match &meaning {
            Meaning::Region(region) => model.finder(part).faces(region, None)?,
            Meaning::Group(name) => part.select(surface, Some(name), None),
            Meaning::Entry => problem.faces_of(problem.entries[face] as usize).collect(),
        };
        faces.sort_unstable();
        Some(Self {
            face,
            point,
            meaning,
            faces,
        })
    }

    pub fn has(&self, face: usize) -> bool {
        self.faces.binary_search(&face).is_ok()
    }

    /// Adds a dab to a brush of its size, or drops one that covers nothing new. Any other pick is
    /// given back.
    pub fn absorb(&mut self, other: Self) -> Option<Self> {
        let is_new = !other.faces.iter().all(|&face| self.has(face));
        match (&mut self.meaning, &other.meaning) {
            (
                Meaning::Region(Region::Brush { dabs, radius }),
                Meaning::Region(Region::Brush {
                    dabs: more,
                    radius: same,
                }),
            ) if radius == same => {
                dabs.extend(more.iter().filter(|_| is_new));
                self.faces.extend(other.faces);
                self.faces.sort_unstable();
                self.faces.dedup();
                None
            }
            _ => Some(other),
        }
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
            Region::Brush { ref dabs, radius } => {
                keys.push((
                    "brush",
                    dabs.iter()
                        .map(|&dab| numbers(dab, radius / 10.0))
                        .collect(),
                ));
                keys.push(("radius", radius.into()));
            }
        }
        Some(
            keys.into_iter()
                .chain([("area", rounded(area, area / 10.0).into())])
                .collect(),
        )
    }
}
