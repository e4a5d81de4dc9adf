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
use crate::geometry::{Bounds, Enclosure, Hinges, Surface, off_centre};

/// Faces that only touch, as at a T-junction, do not cross.
const LEAST_DEPTH: f64 = 1e-7;
/// In tolerances: as far as joining may have moved a vertex.
const JOINED_DEPTH: f64 = 4.0;
/// Folds are cut to this tolerance. It is far finer than a joint's, whose own stitching leaves
/// folds of that size where a face leaves another at a tangent.
const FOLD_TOLERANCE: f64 = 1e-7;
/// Faces that cross along curves cross few others each. Where they cross more than this many on
/// average, they are a tangle, whose pieces would have no end.
const CROSSINGS_A_FACE: usize = 6;
/// In a regular mesh, an edge may pass exactly through another. So each is tried again this share of
/// the way into its face.
const INSET: f64 = 0.01;

/// An edge of the second face passes this far through the first.
struct Crossing {
    faces: [usize; 2],
    depth: f64,
}

impl Crossing {
    fn is_deep(&self, draft: &Draft) -> bool {
        self.depth > JOINED_DEPTH * draft.tolerance
    }
}

/// Mends what it can of the edges where the walls touch themselves, and of the faces that pass
/// through others. `enclosure` is of the walls. Returns the one that then is, and for each face
/// whether it still passes through another.
pub fn mend(
    draft: &mut Draft,
    mut enclosure: Enclosure,
    is_joined: bool,
) -> (Enclosure, Vec<bool>) {
    let mut hinges = draft.hinges();
    if is_joined && folds::drop_flakes(draft, &hinges) {
        hinges = draft.hinges();
        enclosure = Enclosure::new(draft.surface, draft.walls());
    }
    note_hinges(draft, &hinges);
    let mut pairs = crossings(draft, &enclosure, LEAST_DEPTH, |_| true);
    // Joining may move a face a little way through another. That is no defect of the file's.
    let is_given = |face: usize| draft.given(face) == face;
    let is_the_files = |pair: &&Crossing| {
        !is_joined || (pair.is_deep(draft) && pair.faces.into_iter().all(is_given))
    };
    draft.defects.crossing = places_of(draft, &faces_of(draft, pairs.iter().filter(is_the_files)));

    let branches = draft.defects.non_manifold.count > 0;
    let crossed = faces_of(draft, pairs.iter());
    let is_tangled = pairs.len() > CROSSINGS_A_FACE * places_of(draft, &crossed).count;
    let can_cut = !is_tangled && hinges.iter().all(|sides| balance(sides) == 0);
    if can_cut && (branches || !pairs.is_empty()) {
        let joined = draft.defects.joined;
        let first_cut = draft.sidedness.len();
        let tolerance = std::mem::replace(&mut draft.tolerance, FOLD_TOLERANCE);
        if !pairs.is_empty() {
            folds::resolve(draft, &hinges, enclosure, &crossed);
        }
        if branches {
            Seam::round(draft.surface, draft.walls()).close(draft);
        }
        draft.tolerance = tolerance;
        draft.defects.joined = joined;
        hinges = draft.hinges();
        if folds::drop_flakes(draft, &hinges) {
            hinges = draft.hinges();
        }
        enclosure = Enclosure::new(draft.surface, draft.walls());
        let was_crossed = |face: usize| face >= first_cut || crossed[face];
        pairs = crossings(draft, &enclosure, JOINED_DEPTH * tolerance, was_crossed);
    } else if is_joined {
        pairs.retain(|pair| pair.is_deep(draft));
    }
    let crossing = faces_of(draft, pairs.iter());
    if draft.defects.crossing.count == 0 {
        draft.defects.crossing = places_of(draft, &crossing);
    }
    draft.defects.branches = hinges.iter().any(|sides| sides.len() > 2);

    let rule = if draft.defects.leaks {
        Rule::Open
    } else {
        Rule::Closed
    };
    enclosure.set_rule(draft.surface, rule);
    if !can_cut && draft.defects.crossing.count > 0 {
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

/// Returns where other faces pass through the wanted ones by more than `depth`.
fn crossings(
    draft: &Draft,
    enclosure: &Enclosure,
    depth: f64,
    is_wanted: impl Fn(usize) -> bool + Sync,
) -> Vec<Crossing> {
    let faces = enclosure.tree().order.par_iter().map(|&face| face as usize);
    faces
        .filter(|&face| is_wanted(face))
        .flat_map_iter(|face| pierced_by(draft.surface, enclosure, face, depth))
        .collect()
}

/// Tells for each face whether it is in one of some crossings.
fn faces_of<'a>(draft: &Draft, pairs: impl Iterator<Item = &'a Crossing>) -> Vec<bool> {
    let mut crosses = vec![false; draft.sidedness.len()];
    for face in pairs.flat_map(|pair| pair.faces) {
        crosses[face] = true;
    }
    crosses
}

fn places_of(draft: &Draft, chosen: &[bool]) -> Finding {
    let faces = (0..chosen.len()).filter(|&face| chosen[face]);
    faces.map(|face| draft.surface.centroid(face)).collect()
}

/// A tangle, or a boundary with cracks, cannot be cut. This leaves out the parts that its own folds bury whole.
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
        let corners = surface.corners(face);
        let piercing = pierced_by(surface, enclosure, face, depth);
        let mut walls: Vec<usize> = piercing.iter().map(|pair| pair.faces[1]).collect();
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

/// Finds the faces that have an edge through one.
fn pierced_by(surface: &Surface, enclosure: &Enclosure, face: usize, depth: f64) -> Vec<Crossing> {
    let Some(normal) = surface.normal(face) else {
        return Vec::new();
    };
    let corners = surface.corners(face);
    let height = |vertex: u32| (surface.vertices[vertex as usize] - corners[0]).dot(normal);
    let mut found: Vec<Crossing> = Vec::new();
    let try_face = |other: usize| {
        let [a, b, c] = surface.faces[other];
        let heights = DVec3::new(height(a), height(b), height(c));
        if heights.min_element() >= -depth || heights.max_element() <= depth {
            return;
        }
        for [from, to] in [[0, 1], [1, 2], [2, 0]] {
            let across = heights[from]
                .max(heights[to])
                .min(-heights[from].min(heights[to]));
            if across > depth
                && let Some(within) = passage(surface, [face, other], [from, to], depth)
            {
                found.push(Crossing {
                    faces: [face, other],
                    depth: across.min(within),
                });
                return;
            }
        }
    };
    enclosure
        .tree()
        .overlapping(Bounds::of_points(corners), try_face);
    found
}

/// Returns how far from a face's rim an edge of another passes through it, if that is over `depth`.
/// The edge goes by the places of its ends among the other's corners.
fn passage(
    surface: &Surface,
    [face, other]: [usize; 2],
    edge: [usize; 2],
    depth: f64,
) -> Option<f64> {
    let corners = surface.corners(other);
    let [from, to] = edge.map(|end| corners[end]);
    let within = |from: DVec3, to: DVec3| {
        let share = surface.crossing(face, from, to - from)?;
        let within = surface.distance_to_rim(face, from.lerp(to, share));
        ((0.0..1.0).contains(&share) && within > depth).then_some(within)
    };
    let inner = off_centre(corners);
    within(from, to).or_else(|| within(from.lerp(inner, INSET), to.lerp(inner, INSET)))
}
