//! Finds what is still wrong with a boundary once its shells are joined, and has that mended.

use glam::DVec3;
use rayon::prelude::*;

use super::draft::Draft;
use super::shells::Shell;
use super::stitch::Seam;
use super::{Role, Sidedness, folds};
use crate::geometry::defects::Finding;
use crate::geometry::enclosure::Rule;
use crate::geometry::patches::{Neighbours, Patch};
use crate::geometry::topology::balance;
use crate::geometry::{Bounds, Enclosure, Hinges, Surface};

/// Faces that only touch, as at a T-junction, do not cross.
const LEAST_DEPTH: f64 = 1e-7;
/// In tolerances: as far as joining may have moved a vertex.
const JOINED_DEPTH: f64 = 4.0;

/// Mends what it can of the edges where the walls touch themselves, and of the faces that pass
/// through others. `enclosure` is of the walls. Returns the one that then is, and for each face
/// whether it still passes through another.
pub fn mend(
    draft: &mut Draft,
    mut enclosure: Enclosure,
    is_joined: bool,
) -> (Enclosure, Vec<bool>) {
    let mut hinges = draft.hinges();
    note_hinges(draft, &hinges);
    let depth = if is_joined {
        JOINED_DEPTH * draft.tolerance
    } else {
        LEAST_DEPTH
    };
    let mut crossing = crossings(draft, &enclosure, depth);
    draft.defects.crossing = places_of(draft, &crossing);

    let is_flawed = draft.defects.crossing.count + draft.defects.non_manifold.count > 0;
    if is_flawed && hinges.iter().all(|sides| balance(sides) == 0) {
        let joined = draft.defects.joined;
        if draft.defects.crossing.count > 0 {
            folds::resolve(draft, &hinges, enclosure, &crossing);
        }
        if draft.defects.non_manifold.count > 0 {
            Seam::round(draft.surface, draft.walls()).close(draft);
        }
        draft.defects.joined = joined;
        hinges = draft.hinges();
        enclosure = Enclosure::new(draft.surface, draft.walls());
        crossing = crossings(draft, &enclosure, JOINED_DEPTH * draft.tolerance);
    }
    draft.defects.still_crossing = places_of(draft, &crossing);
    draft.defects.branches = hinges.iter().any(|sides| sides.len() > 2);

    let rule = if draft.defects.leaks {
        Rule::Open
    } else {
        Rule::Closed
    };
    enclosure.set_rule(draft.surface, rule);
    if draft.defects.leaks && draft.defects.crossing.count > 0 {
        bury_folds(draft, &hinges, &enclosure, &crossing);
    }
    (enclosure, crossing)
}

fn note_hinges(draft: &mut Draft, hinges: &Hinges) {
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

/// Returns, for each face, whether it passes through another by more than `depth`.
fn crossings(draft: &Draft, enclosure: &Enclosure, depth: f64) -> Vec<bool> {
    let faces = enclosure.tree().order.par_iter();
    let crossed: Vec<usize> = faces
        .flat_map_iter(|&face| pierced_by(draft.surface, enclosure, face as usize, depth))
        .collect();
    let mut crossing = vec![false; draft.sidedness.len()];
    for face in crossed {
        crossing[face] = true;
    }
    crossing
}

fn places_of(draft: &Draft, chosen: &[bool]) -> Finding {
    let faces = (0..chosen.len()).filter(|&face| chosen[face]);
    faces.map(|face| draft.surface.centroid(face)).collect()
}

/// A boundary with cracks cannot be cut. This leaves out the parts that its own folds bury whole.
fn bury_folds(draft: &mut Draft, hinges: &Hinges, enclosure: &Enclosure, crossing: &[bool]) {
    let surface = &*draft.surface;
    let is_buried = |piece: &Patch| {
        piece.vote(surface, |behind, before| {
            enclosure.contains(surface, behind) == enclosure.contains(surface, before)
        })
    };
    let (pieces, _) = Neighbours::new(hinges, crossing.len())
        .pieces(|face| draft.is_wall(face) && !crossing[face]);
    for face in pieces
        .into_iter()
        .filter(is_buried)
        .flat_map(|piece| piece.faces)
    {
        draft.sidedness[face] = Sidedness::Unused;
        draft.defects.buried.note(surface.centroid(face));
    }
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
