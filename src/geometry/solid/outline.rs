//! The outline of a flat mesh.

use super::Sidedness;
use super::draft::Draft;
use super::stitch::Seam;
use crate::geometry::topology::{balance, unmatched};
use crate::geometry::{Aabb, Surface};

/// Of triangles in the x-y plane: segments with the mesh on their left, each with the given face
/// that it borders, in the order of those. The surface is left welded, and scaled to a diagonal of
/// 1.
pub fn outline(surface: &mut Surface) -> Vec<(usize, [u32; 2])> {
    let bounds = Aabb::around((0..surface.faces.len()).flat_map(|face| surface.corners(face)));
    let scale = bounds.diagonal().max(f64::MIN_POSITIVE);
    surface
        .vertices
        .iter_mut()
        .for_each(|vertex| *vertex = (*vertex - bounds.center()) / scale);
    surface.weld();
    let file_ends = [surface.faces.len()];
    let mut draft = Draft::new(surface, &file_ends, super::TOLERANCE);
    for face in 0..file_ends[0] {
        match draft.surface.normal(face) {
            None => draft.sidedness[face] = Sidedness::Unused,
            Some(normal) if normal.z < 0.0 => draft.flip(face),
            Some(_) => {}
        }
    }
    Seam::round(draft.surface, 0..file_ends[0])
        .stitch(&mut draft, super::TOLERANCE, |sides| balance(sides) != 0);
    let hinges = draft.hinges();
    let sides = hinges.iter().flat_map(unmatched);
    let mut segments: Vec<(usize, [u32; 2])> = sides
        .map(|side| {
            (
                draft.given(side.face as usize),
                if side.forward {
                    side.ends
                } else {
                    [side.ends[1], side.ends[0]]
                },
            )
        })
        .collect();
    segments.sort_unstable();
    segments
}
