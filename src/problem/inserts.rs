//! Bodies that only a material names. They fill the domain that the other entries give, and are no
//! part of its boundary.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::MeshPart;
use super::assemble::describe;
use crate::geometry::solid::Solid;
use crate::geometry::{Frame, Sidedness, Surface};
use crate::scene::Scene;
use crate::scene::physics::Body;

/// A body is tried at about this many faces for whether it leaves the domain, this many tolerances
/// inside each.
const MOST_TRIED: usize = 2000;
const DEPTH: f64 = 10.0;

/// Returns the given faces of each such body that has been taken as boundary so far.
pub fn find(scene: &Scene, parts: &[MeshPart], surface: &Surface, solid: &Solid) -> Vec<usize> {
    let shell_of = &solid.assembly.shell_of;
    let is_exposed = |&face: &usize| solid.sidedness[face] != Sidedness::Unused;
    let shell_at = |face: usize| shell_of[solid.sources[face].face as usize];
    let mut inserts: Vec<usize> = Vec::new();
    for part in parts {
        let Some(is_named) = named_polygons(scene, part) else {
            continue;
        };
        let is_own = |&face: &usize| part.faces().contains(&(solid.sources[face].face as usize));
        let exposed = (0..surface.faces.len()).filter(is_exposed).filter(is_own);
        let mut shells: BTreeSet<u32> = exposed.map(shell_at).collect();
        for face in part
            .faces()
            .filter(|&face| !is_named[part.polygon_of(face)])
        {
            shells.remove(&shell_of[face]);
        }
        for boundary in part.entries.iter().map(|&entry| &scene.boundaries[entry]) {
            let matched = part.select(surface, boundary.group.as_deref(), boundary.filter.as_ref());
            for face in matched.into_iter().filter(is_exposed) {
                shells.remove(&shell_at(face));
            }
        }
        inserts.extend(
            part.faces()
                .filter(|&face| shells.contains(&shell_of[face])),
        );
    }
    inserts
}

/// Tells for each polygon whether a material has it. Returns `None` if none names the mesh.
fn named_polygons(scene: &Scene, part: &MeshPart) -> Option<Vec<bool>> {
    let members = scene
        .materials
        .iter()
        .filter_map(|material| match &material.body {
            Body::Mesh(mesh, group) if Arc::ptr_eq(mesh, &part.mesh) => {
                Some(mesh.members(group.as_deref()))
            }
            _ => None,
        });
    members.reduce(|all, own| all.into_iter().zip(own).map(|(a, b)| a || b).collect())
}

/// Names an insert that reaches out of the domain, since its entry may have been forgotten.
pub fn warning(
    scene: &Scene,
    parts: &[MeshPart],
    inserts: &[usize],
    surface: &Surface,
    solid: &Solid,
    frame: Frame,
) -> Option<String> {
    let depth = DEPTH * solid.assembly.tolerance;
    let is_outside = |&&face: &&usize| {
        let offset = depth * surface.normal(face).unwrap_or_default();
        let sides = [offset, -offset].map(|offset| surface.centroid(face) + offset);
        !sides
            .iter()
            .any(|&point| solid.enclosure.contains(surface, point))
    };
    let &face = inserts
        .iter()
        .step_by(inserts.len() / MOST_TRIED + 1)
        .find(is_outside)?;
    let part = parts.iter().find(|part| part.faces().contains(&face))?;
    Some(format!(
        "a body of {} has a [[material]] and no [[boundary]], and leaves the domain at {}: \
         only what the other entries enclose of it is solved",
        scene.boundaries[part.entries[0]].label,
        describe(
            frame.to_world(surface.centroid(face)),
            scene.dimension,
            frame.scale
        ),
    ))
}
