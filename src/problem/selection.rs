//! Finds the faces that the items of a `select` name, on whatever triangles the mesh has now.

use std::collections::BTreeSet;

use glam::DVec3;

use super::MeshPart;
use super::assemble::describe;
use crate::error::{Error, Result};
use crate::geometry::solid::{Source, Stroke};
use crate::geometry::{Aabb, Frame, Hinges, Neighbours, Sidedness, Surface};
use crate::scene::Scene;
use crate::scene::selection::{Region, Selected};

/// A point may lie this far from its face: as a share of the diagonal, and of the root of the
/// face's area.
const FARTHEST: [f64; 2] = [0.02, 0.05];
/// The share by which other triangles may change the area of a face or a shell, and of what a brush
/// covers.
const AREA_TOLERANCES: [f64; 2] = [0.06, 0.15];
/// Coarser triangles bend more within a face, and finer ones less, so a face that is not found is
/// tried at these multiples of its angle.
const ANGLES: [f64; 4] = [1.55, 2.05, 0.5, 0.2];
const LEAST_COSINE: f64 = 0.7;
/// A stroke's radius is at least this share of the diagonal, and of its own length.
const FINEST_STROKE: f64 = 3e-4;

pub fn neighbours(surface: &Surface, sidedness: &[Sidedness]) -> Neighbours {
    let used = (0..surface.faces.len()).filter(|&face| sidedness[face] != Sidedness::Unused);
    Neighbours::new(&Hinges::new(surface, used), surface.faces.len())
}

/// Returns the strokes that a scene's entries paint, in the solver's coordinates.
pub fn strokes(scene: &Scene, frame: Frame) -> Result<Vec<Stroke>> {
    let mut strokes: Vec<Stroke> = Vec::new();
    for selected in scene.boundaries.iter().flat_map(|entry| &entry.selected) {
        let Some(stroke) = stroke_of(&selected.region, frame) else {
            continue;
        };
        let length: f64 = stroke
            .path
            .array_windows()
            .map(|[from, to]| from.distance(*to))
            .sum();
        if stroke.radius < FINEST_STROKE * length.max(1.0) {
            let least = FINEST_STROKE * length.max(1.0) * frame.scale;
            let cause =
                format!("this stroke is too fine to cut: its `radius` must be over {least:.1e}");
            return Err(Error::at_line(&scene.text.path, selected.line, cause));
        }
        strokes.push(stroke);
    }
    Ok(strokes)
}

fn stroke_of(region: &Region, frame: Frame) -> Option<Stroke> {
    let Region::Stroke { path, radius } = region else {
        return None;
    };
    Some(Stroke {
        path: path.iter().map(|&point| frame.to_local(point)).collect(),
        radius: radius / frame.scale,
    })
}

/// One mesh of a solid.
pub struct Finder<'a> {
    pub surface: &'a Surface,
    pub frame: Frame,
    pub sidedness: &'a [Sidedness],
    pub sources: &'a [Source],
    pub shell_of: &'a [u32],
    pub neighbours: &'a Neighbours,
    pub part: &'a MeshPart,
}

impl Finder<'_> {
    fn has(&self, face: usize) -> bool {
        self.sidedness[face] != Sidedness::Unused
            && self
                .part
                .faces()
                .contains(&(self.sources[face].face as usize))
    }

    /// In the scene's units.
    pub fn area(&self, faces: &[usize]) -> f64 {
        let local: f64 = faces
            .iter()
            .map(|&face| self.surface.area_vector(face).length())
            .sum();
        local * self.frame.scale.powi(self.surface.dimension as i32 - 1)
    }

    /// Of the faces within `reach` that look the right way. Both are in the solver's coordinates.
    fn nearest(
        &self,
        point: DVec3,
        normal: Option<DVec3>,
        reach: f64,
        among: &[usize],
    ) -> Option<usize> {
        let is_near = |&face: &usize| {
            Aabb::around(self.surface.corners(face))
                .grown(reach)
                .holds(point)
        };
        let looks_right = |&face: &usize| {
            let cosine = |normal: DVec3| self.normal(face).dot(normal.normalize_or_zero());
            let is_sheet = self.sidedness[face] == Sidedness::Sheet;
            normal
                .map(cosine)
                .is_none_or(|cosine| if is_sheet { cosine.abs() } else { cosine } > LEAST_COSINE)
        };
        let found = among.iter().copied().filter(is_near).filter(looks_right);
        let nearest = found
            .map(|face| (self.surface.distance(face, point), face))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        nearest
            .filter(|(distance, _)| *distance <= reach)
            .map(|(_, face)| face)
    }

    fn normal(&self, face: usize) -> DVec3 {
        self.surface.area_vector(face).normalize_or_zero()
    }

    /// In order. `None` if one of its points is not on the mesh. `area` narrows how far off they
    /// may lie.
    pub fn faces(&self, region: &Region, area: Option<f64>) -> Option<Vec<usize>> {
        let width = area
            .map(|area| area.powf(1.0 / (self.surface.dimension - 1) as f64) / self.frame.scale);
        let reach = width.map_or(FARTHEST[0], |width| FARTHEST[0].min(FARTHEST[1] * width));
        let points: Vec<DVec3> = region
            .points()
            .iter()
            .map(|&point| self.frame.to_local(point))
            .collect();
        let around = Aabb::around(points.iter().copied()).grown(reach);
        let own = || (0..self.surface.faces.len()).filter(|&face| self.has(face));
        let near: Vec<usize> = own()
            .filter(|&face| around.meets(Aabb::around(self.surface.corners(face))))
            .collect();
        let stroke = stroke_of(region, self.frame);
        let mut faces: BTreeSet<usize> = BTreeSet::new();
        for point in points {
            faces.extend(match *region {
                Region::Face { normal, angle, .. } => {
                    // A file's rounding must not decide an edge that bends by just the angle.
                    let least = (angle + 0.01).min(180.0).to_radians().cos();
                    let is_smooth = |from: usize, to: usize| {
                        self.has(to) && self.normal(from).dot(self.normal(to)) >= least
                    };
                    self.neighbours
                        .flood(self.nearest(point, normal, reach, &near)?, is_smooth)
                }
                Region::Shell { .. } => {
                    let shell_of = |face: usize| self.shell_of[self.sources[face].face as usize];
                    let shell = shell_of(self.nearest(point, None, reach, &near)?);
                    own().filter(|&face| shell_of(face) == shell).collect()
                }
                Region::Brush { radius, .. } => {
                    let radius = radius / self.frame.scale;
                    let is_under = |_: usize, to: usize| {
                        self.has(to) && self.surface.centroid(to).distance(point) <= radius
                    };
                    self.neighbours
                        .flood(self.nearest(point, None, reach, &near)?, is_under)
                }
                Region::Stroke { .. } => {
                    let stroke = stroke.as_ref()?;
                    let is_under = |face: usize| {
                        self.has(face) && stroke.level(self.surface.centroid(face)) < 0.0
                    };
                    let seed = self.nearest(point, None, reach, &near)?;
                    if faces.contains(&seed) || !is_under(seed) {
                        continue;
                    }
                    self.neighbours.flood(seed, |_, to| is_under(to))
                }
            });
        }
        Some(faces.into_iter().collect())
    }

    /// The faces that it meant when it was written, or an error that says it means them no longer.
    pub fn recognise(&self, scene: &Scene, label: &str, selected: &Selected) -> Result<Vec<usize>> {
        let Selected { region, area, line } = selected;
        let refuse = |cause: String| {
            let place = describe(region.points()[0], scene.dimension, self.frame.scale);
            let cause = format!(
                "the `{}` selected at {place} is not in {label}: {cause}",
                region.name()
            );
            Error::at_line(
                &scene.text.path,
                *line,
                format!("{cause}. If the mesh has changed, select it again"),
            )
        };
        let found = self
            .faces(region, *area)
            .ok_or_else(|| refuse("it has no such face there".to_owned()))?;
        let Some(area) = *area else { return Ok(found) };
        let tolerance = AREA_TOLERANCES[usize::from(matches!(region, Region::Brush { .. }))];
        let fits = |faces: &Vec<usize>| (self.area(faces) / area - 1.0).abs() <= tolerance;
        let at_other_angles = ANGLES.iter().filter_map(|times| match *region {
            Region::Face { at, normal, angle } => self.faces(
                &Region::Face {
                    at,
                    normal,
                    angle: times * angle,
                },
                Some(area),
            ),
            _ => None,
        });
        let now = self.area(&found);
        [found]
            .into_iter()
            .chain(at_other_angles)
            .find(fits)
            .ok_or_else(|| {
                refuse(format!(
                    "what is there has an area of {}, and not {area}",
                    crate::scene::rounded(now, now)
                ))
            })
    }
}
