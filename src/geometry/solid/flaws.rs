//! Finds what is still wrong with a boundary after all that could be mended.

use glam::DVec3;
use rayon::prelude::*;

use super::draft::Draft;
use super::shells::Shell;
use super::{Role, Sidedness};
use crate::geometry::patches::{Neighbours, Patch};
use crate::geometry::{Bounds, Enclosure, Hinges, Surface};

/// Faces that only touch, as at a T-junction, do not cross.
const LEAST_DEPTH: f64 = 1e-7;
/// In tolerances: as far as joining may have moved a vertex.
const JOINED_DEPTH: f64 = 4.0;

pub fn note_hinges(draft: &mut Draft, hinges: &Hinges) {
    for sides in hinges.iter().filter(|sides| sides.len() != 2) {
        let place = draft.surface.vertices[sides[0].ends[0] as usize];
        if sides.len() == 1 {
            draft.defects.open.note(place)
        } else {
            draft.defects.non_manifold.note(place)
        }
        draft.defects.leaks |= sides.len() % 2 == 1;
    }
}

/// Leaves out the parts of a shell that its own folds bury whole. Returns, for each face, whether
/// it passes through another.
pub fn note_crossings(
    draft: &mut Draft,
    hinges: &Hinges,
    enclosure: &Enclosure,
    is_joined: bool,
) -> Vec<bool> {
    let (surface, count) = (&*draft.surface, draft.sidedness.len());
    let depth = if is_joined {
        JOINED_DEPTH * draft.tolerance
    } else {
        LEAST_DEPTH
    };
    let crossed: Vec<usize> = enclosure
        .tree()
        .order
        .par_iter()
        .flat_map_iter(|&face| pierced_by(surface, enclosure, face as usize, depth))
        .collect();
    let mut crossing = vec![false; count];
    crossed.into_iter().for_each(|face| crossing[face] = true);
    draft.defects.crossing = (0..count)
        .filter(|&face| crossing[face])
        .map(|face| surface.centroid(face))
        .collect();
    if draft.defects.crossing.count > 0 {
        let is_buried = |piece: &Patch| {
            piece.vote(surface, |behind, before| {
                enclosure.contains(surface, behind) == enclosure.contains(surface, before)
            })
        };
        let (pieces, _) =
            Neighbours::new(hinges, count).pieces(|face| draft.is_wall(face) && !crossing[face]);
        for face in pieces
            .into_iter()
            .filter(is_buried)
            .flat_map(|piece| piece.faces)
        {
            draft.sidedness[face] = Sidedness::Unused;
            draft.defects.buried.note(surface.centroid(face));
        }
    }
    crossing
}

/// A sheet that the scene did not call one may pass through the wall of another file.
pub fn note_piercing_sheets(draft: &mut Draft, shells: &[Shell], enclosure: &Enclosure) {
    let (surface, depth) = (&*draft.surface, draft.tolerance);
    let pierces = |&face: &usize| {
        let (corners, mut walls) = (
            surface.corners(face),
            pierced_by(surface, enclosure, face, depth),
        );
        for (from, to) in (0..3)
            .map(|at| (corners[at], corners[(at + 1) % 3]))
            .filter(|(from, to)| from != to)
        {
            let reach = [depth, from.distance(to) - depth];
            enclosure.crossings(surface, from, (to - from).normalize(), reach, |wall, _| {
                let height = |end: DVec3| {
                    (end - surface.corners(wall)[0]).dot(surface.normal(wall).unwrap_or_default())
                };
                walls.extend((height(from).abs().min(height(to).abs()) > depth).then_some(wall));
            });
        }
        walls
            .into_iter()
            .any(|wall| draft.file_of(wall) != draft.file_of(face))
    };
    let unclaimed = shells
        .iter()
        .filter(|shell| shell.role == Role::Sheet && shell.claim.is_none());
    let piercing: Vec<usize> = unclaimed
        .filter_map(|shell| shell.faces().find(pierces))
        .collect();
    piercing
        .into_iter()
        .for_each(|face| draft.defects.without_role.note(surface.centroid(face)));
}

/// The faces that have an edge through this one and share no corner with it, each paired with this
/// one.
fn pierced_by(surface: &Surface, enclosure: &Enclosure, face: usize, depth: f64) -> Vec<usize> {
    let (own, corners, mut found) = (surface.faces[face], surface.corners(face), Vec::new());
    let Some(normal) = surface.normal(face) else {
        return found;
    };
    let height = |vertex: u32| (surface.vertices[vertex as usize] - corners[0]).dot(normal);
    enclosure
        .tree()
        .overlapping(Bounds::of_points(corners), |other| {
            let [a, b, c] = surface.faces[other];
            let pierces = |[from, to]: [u32; 2]| {
                let (heights, [from, to]) = (
                    [height(from), height(to)],
                    [from, to].map(|end| surface.vertices[end as usize]),
                );
                heights[0].min(heights[1]) < -depth
                    && heights[0].max(heights[1]) > depth
                    && surface
                        .crossing(face, from, to - from)
                        .is_some_and(|share| {
                            surface.distance_to_rim(face, from.lerp(to, share)) > depth
                        })
            };
            if !(own.contains(&a) || own.contains(&b) || own.contains(&c))
                && (pierces([a, b]) || pierces([b, c]) || pierces([c, a]))
            {
                found.extend([face, other]);
            }
        });
    found
}
