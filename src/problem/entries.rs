//! What the `[[boundary]]` entries ask of the meshes: a role for some shells, and a condition for
//! every face.

use std::cell::LazyCell;
use std::collections::BTreeSet;

use glam::DVec3;

use super::MeshPart;
use super::assemble::describe;
use super::selection::{self, Finder};
use crate::error::{Error, Result};
use crate::formats::mesh::Mesh;
use crate::geometry::solid::{Claim, Refusal, Role, Solid};
use crate::geometry::{Aabb, Frame, Sidedness, Surface};
use crate::scene::Scene;

pub fn check_groups(scene: &Scene, part: &MeshPart) -> Result<()> {
    let mut boundaries = part.entries.iter().map(|&entry| &scene.boundaries[entry]);
    boundaries.try_for_each(|entry| {
        check_group(
            scene,
            &part.mesh,
            entry.group.as_deref(),
            &entry.label,
            entry.line,
        )
    })
}

/// `label` is what messages call the mesh.
pub fn check_group(
    scene: &Scene,
    mesh: &Mesh,
    group: Option<&str>,
    label: &str,
    line: usize,
) -> Result<()> {
    match group.and_then(|name| mesh.lacks_group(name, label)) {
        Some(cause) => Err(Error::at_line(&scene.text.path, line, cause)),
        None => Ok(()),
    }
}

/// The roles that entries give to whole polygons, before any is cut.
pub struct Roles<'a> {
    scene: &'a Scene,
    parts: &'a [MeshPart],
    /// For each entry that could decide a role, the polygons of its group.
    members: Vec<Vec<bool>>,
}

impl<'a> Roles<'a> {
    /// `None` if no entry gives one.
    pub fn new(scene: &'a Scene, parts: &'a [MeshPart]) -> Option<Self> {
        let mut members: Vec<Vec<bool>> = vec![Vec::new(); scene.boundaries.len()];
        for part in parts {
            let Some(last) = part
                .entries
                .iter()
                .rposition(|&entry| scene.boundaries[entry].role.is_some())
            else {
                continue;
            };
            // A `select` is made on the finished solid, so it leaves the roles to the other
            // entries.
            for &entry in part.entries[..=last]
                .iter()
                .filter(|&&entry| scene.boundaries[entry].selected.is_empty())
            {
                members[entry] = part.mesh.members(scene.boundaries[entry].group.as_deref());
            }
        }
        members
            .iter()
            .any(|polygons| !polygons.is_empty())
            .then_some(Self {
                scene,
                parts,
                members,
            })
    }

    /// Of the first entry that matches a face. `normal` points out of its shell.
    pub fn claim(&self, face: usize, normal: DVec3) -> Option<Claim> {
        let part = &self.parts[self.parts.partition_point(|part| part.faces().end <= face)];
        let polygon = part.polygon_of(face);
        let matches = |&entry: &usize| {
            let boundary = &self.scene.boundaries[entry];
            let is_turned =
                (boundary.role == Some(Role::Cavity)) != self.scene.open_space.is_some();
            let normal = if is_turned { -normal } else { normal };
            self.members[entry].get(polygon) == Some(&true)
                && boundary
                    .filter
                    .as_ref()
                    .is_none_or(|test| test.eval(part.mesh.centroid(polygon), normal) != 0.0)
        };
        let entry = part.entries.iter().copied().find(matches)?;
        Some(Claim {
            role: self.scene.boundaries[entry].role?,
            entry,
        })
    }
}

pub fn explain(scene: &Scene, frame: Frame, refusal: Refusal) -> Error {
    let at = |place: DVec3| describe(frame.to_world(place), scene.dimension, frame.scale);
    let of_shell = |claim: Claim, place: DVec3, cause: String| {
        let boundary = &scene.boundaries[claim.entry];
        Error::at_line(
            &scene.text.path,
            boundary.line,
            format!("the shell of {} at {} {cause}", boundary.label, at(place)),
        )
    };
    match refusal {
        Refusal::TwoRoles([other, claim], place) => {
            let here = claim.role.name();
            let there = other.role.name();
            let line = scene.boundaries[other.entry].line;
            of_shell(
                claim,
                place,
                format!(
                    "has two roles: \"{here}\" here, and \"{there}\" from the [[boundary]] on line {line}"
                ),
            )
        }
        Refusal::Cracked(claim, place) => of_shell(
            claim,
            place,
            "cannot have a `role`: it is in loose pieces, with cracks too wide to close".to_owned(),
        ),
        Refusal::Piled(place) => {
            let cause = format!(
                "so many bodies lie on top of each other at {} that they are over the limit for joining",
                at(place)
            );
            Error::in_file(&scene.text.path, cause)
        }
    }
}

/// Gives what is left of each polygon to the first entry that matches it. Returns warnings, and adds
/// to `lost` the entries whose selected faces are gone.
pub fn assign(
    scene: &Scene,
    part: &MeshPart,
    surface: &Surface,
    solid: &Solid,
    frame: Frame,
    entries: &mut [Option<u32>],
    lost: &mut Vec<usize>,
) -> Result<Vec<String>> {
    let mut warnings: Vec<String> = Vec::new();
    let neighbours = LazyCell::new(|| selection::neighbours(surface, &solid.sidedness));
    for &entry in &part.entries {
        let boundary = &scene.boundaries[entry];
        let mut is_used = false;
        let mut faces = part.select(surface, boundary.group.as_deref(), boundary.filter.as_ref());
        if !boundary.selected.is_empty() {
            let Solid {
                sidedness, sources, ..
            } = solid;
            let shell_of = &solid.assembly.shell_of;
            let finder = Finder {
                surface,
                frame,
                sidedness,
                sources,
                shell_of,
                neighbours: &neighbours,
                part,
            };
            let mut is_selected = vec![false; surface.faces.len()];
            for selected in &boundary.selected {
                match finder.recognise(scene, &boundary.label, selected) {
                    Ok(faces) => {
                        for face in faces {
                            is_selected[face] = true;
                        }
                    }
                    Err(error) if scene.forgives_lost_faces => {
                        warnings.push(format!("{error}. Until then, this is solved without it"));
                        lost.push(entry);
                    }
                    Err(error) => return Err(error),
                }
            }
            faces.retain(|&face| is_selected[face]);
        }
        for face in faces {
            is_used |= entries[face].is_none();
            entries[face].get_or_insert(entry as u32);
        }
        if !is_used && !lost.contains(&entry) {
            let hint = if solid.assembly.joints.is_empty() {
                ""
            } else {
                " (a face that is buried at a joint is not boundary)"
            };
            warnings.push(format!(
                "the [[boundary]] on line {} gets no face of {}{hint}",
                boundary.line, boundary.label
            ));
        }
    }
    let left = (0..entries.len())
        .filter(|&face| entries[face].is_none() && solid.sidedness[face] != Sidedness::Unused);
    let given = left
        .map(|face| solid.sources[face].face as usize)
        .filter(|face| part.faces().contains(face));
    let polygons: BTreeSet<usize> = given.map(|face| part.polygon_of(face)).collect();
    let Some(&first) = polygons.first() else {
        return Ok(warnings);
    };
    let boundary = &scene.boundaries[part.entries[0]];
    let mesh = &part.mesh;
    let unmatched = part
        .remnants(surface, first)
        .into_iter()
        .find(|remnant| entries[remnant.faces[0]].is_none());
    let place = unmatched.map_or(mesh.centroid(first), |remnant| remnant.centroid);
    let cause = format!(
        "{} of the {} faces of {} match no [[boundary]]; the first is at {}",
        polygons.len(),
        mesh.polygon_count(),
        boundary.label,
        describe(
            place,
            scene.dimension,
            Aabb::around(mesh.vertices.iter().copied()).diagonal()
        ),
    );
    Err(Error::at_line(&scene.text.path, boundary.line, cause))
}
