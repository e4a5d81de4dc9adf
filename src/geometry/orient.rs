//! Finds which faces bound the domain, and turns each so that its normal points out, however its file wound it.

use glam::DVec3;
use rayon::prelude::*;

use super::defects::{Defects, Finding};
use super::enclosure::{Rule, winding_of};
use super::patches::{Neighbours, Patch};
use super::{Enclosure, Hinges, Surface};

/// An open surface that winds this far round the points beside it is a solid with a hole, and not a sheet.
const NEARLY_CLOSED: f64 = 0.85;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sidedness {
    /// The domain lies behind the face.
    Wall,
    /// The domain lies on both sides: a plate, a baffle or a diffusion curve. It encloses nothing.
    Sheet,
    /// Degenerate, repeated, or buried in a solid.
    Unused,
}

pub struct Oriented {
    pub sidedness: Vec<Sidedness>,
    /// For each oriented face, whether it crosses another.
    pub crossing: Vec<bool>,
    pub enclosure: Enclosure,
    pub defects: Defects,
}

/// Orients the faces of the meshes, which end at `mesh_ends`. The rest are sheets, and keep their direction.
pub fn orient(surface: &mut Surface, mesh_ends: &[usize]) -> Oriented {
    let count = mesh_ends.last().copied().unwrap_or(0);
    let (original, mut defects) = (surface.faces[..count].to_vec(), Defects::default());
    let (mut sidedness, twice) = without_repeats(surface, count, &mut defects);
    sidedness.resize(surface.faces.len(), Sidedness::Sheet);
    let used = |sidedness: &[Sidedness]| {
        (0..count).filter(|&face| sidedness[face] != Sidedness::Unused).collect::<Vec<usize>>().into_iter()
    };
    let mut hinges = Hinges::new(surface, used(&sidedness));
    // A sliver with no area may close the crack at a T-junction, but not if one of its edges is free.
    let free_edges = hinges.iter().filter(|sides| sides.len() == 1).map(|sides| sides[0].face as usize);
    let strays: Vec<usize> = free_edges.filter(|&face| surface.normal(face).is_none()).collect();
    if !strays.is_empty() {
        strays.into_iter().for_each(|face| sidedness[face] = Sidedness::Unused);
        hinges = Hinges::new(surface, used(&sidedness));
    }
    let neighbours = Neighbours::new(&hinges, count);
    let (patches, disagreeing) = neighbours.pieces(|face| sidedness[face] == Sidedness::Wall);
    (0..count).filter(|&face| disagreeing[face]).for_each(|face| surface.flip(face));

    let mark = |sidedness: &mut [Sidedness], patch: &Patch, side: Sidedness| {
        patch.faces.iter().for_each(|&face| sidedness[face] = side)
    };
    dividers(surface, &hinges, &patches, &twice)
        .into_iter()
        .for_each(|patch| mark(&mut sidedness, patch, Sidedness::Unused));
    sheets(surface, &patches, &sidedness).into_iter().for_each(|patch| mark(&mut sidedness, patch, Sidedness::Sheet));
    let walls_of = |surface: &Surface, sidedness: &[Sidedness]| {
        Enclosure::new(surface, (0..count).filter(|&face| sidedness[face] == Sidedness::Wall))
    };
    let mut enclosure = walls_of(surface, &sidedness);
    let mut doubled = false;
    for patch in &patches {
        if sidedness[patch.faces[0]] != Sidedness::Wall {
            continue;
        }
        // Two solids that touch each have a face there, and nothing lies between the two.
        if !patch.has_rim
            && patches.len() > 1
            && patch.vote(surface, |behind, before| {
                enclosure.contains(surface, behind) == enclosure.contains(surface, before)
            })
        {
            mark(&mut sidedness, patch, Sidedness::Unused);
            doubled = true;
        } else if patch.vote(surface, |_, before| enclosure.contains(surface, before)) {
            patch.faces.iter().for_each(|&face| surface.flip(face));
        }
    }
    if doubled {
        enclosure = walls_of(surface, &sidedness);
    }

    let is_wall = |face: usize| sidedness[face] == Sidedness::Wall;
    for sides in hinges.iter() {
        let (walls, place) = (
            sides.iter().filter(|side| is_wall(side.face as usize)).count(),
            surface.vertices[sides[0].ends[0] as usize],
        );
        match walls {
            0 | 2 => {}
            1 => defects.open.note(place),
            _ => defects.non_manifold.note(place),
        }
    }
    let mesh_of = |face: usize| mesh_ends.partition_point(|&end| end <= face);
    let crossed: Vec<Option<usize>> = (0..count)
        .into_par_iter()
        .map(|face| is_wall(face).then(|| crossed_by(surface, &enclosure, face)).flatten())
        .collect();
    let crossing: Vec<bool> = crossed.iter().map(Option::is_some).collect();
    defects.crossing = (0..count).filter(|&face| crossing[face]).map(|face| surface.centroid(face)).collect();
    let is_open = hinges.iter().any(|sides| sides.iter().filter(|side| is_wall(side.face as usize)).count() % 2 == 1);
    let meshes_cross =
        crossed.iter().enumerate().any(|(face, other)| other.is_some_and(|other| mesh_of(other) != mesh_of(face)));

    if meshes_cross && !is_open {
        // Between separate meshes the even-odd rule holds, and the domain changes sides where they cross.
        let faces_in = |face: &usize| {
            Patch { faces: vec![*face], has_rim: false }.vote(surface, |_, before| enclosure.contains(surface, before))
        };
        let inward: Vec<usize> = (0..count).into_par_iter().filter(|&face| is_wall(face)).filter(faces_in).collect();
        inward.into_iter().for_each(|face| surface.flip(face));
    } else {
        enclosure.set_rule(surface, if is_open { Rule::Open } else { Rule::Closed });
        if defects.crossing.count > 0 {
            let is_buried = |piece: &&Patch| {
                piece.vote(surface, |behind, before| {
                    enclosure.contains(surface, behind) == enclosure.contains(surface, before)
                })
            };
            let (pieces, _) = neighbours.pieces(|face| sidedness[face] == Sidedness::Wall && !crossing[face]);
            pieces.iter().filter(is_buried).for_each(|piece| mark(&mut sidedness, piece, Sidedness::Unused));
        }
    }

    let in_patches = || patches.iter().flat_map(|patch| patch.faces.iter().copied());
    defects.buried =
        in_patches().filter(|&face| sidedness[face] == Sidedness::Unused).map(|face| surface.centroid(face)).collect();
    let turned = |&face: &usize| sidedness[face] == Sidedness::Wall && surface.faces[face] != original[face];
    defects.turned = in_patches().filter(turned).map(|face| surface.centroid(face)).collect();
    defects.shells = patches.len();
    Oriented { sidedness, crossing, enclosure, defects }
}

/// Every face is a wall, but for the collapsed ones and all but the first of any that share their corners.
/// Also says which walls were given an even number of times.
fn without_repeats(surface: &Surface, count: usize, defects: &mut Defects) -> (Vec<Sidedness>, Vec<bool>) {
    let key = |face: usize| {
        let mut corners = surface.faces[face];
        corners[..surface.dimension].sort_unstable();
        (if surface.dimension == 2 { [corners[0], corners[1], 0] } else { corners }, face)
    };
    let mut keys: Vec<([u32; 3], usize)> = (0..count).filter(|&face| !surface.is_collapsed(face)).map(key).collect();
    keys.par_sort_unstable();
    let (mut sidedness, mut twice) = (vec![Sidedness::Unused; count], vec![false; count]);
    for same in keys.chunk_by(|a, b| a.0 == b.0) {
        (sidedness[same[0].1], twice[same[0].1]) = (Sidedness::Wall, same.len() % 2 == 0);
        same[1..].iter().for_each(|repeat| defects.duplicate.note(surface.centroid(repeat.1)));
    }
    defects.degenerate = (0..count)
        .filter(|&face| surface.normal(face).is_none())
        .map(|face| surface.centroid(face))
        .collect::<Finding>();
    (sidedness, twice)
}

/// Walls that divide a solid, and so leave an odd number of patches at a hinge.
fn dividers<'a>(surface: &Surface, hinges: &Hinges, patches: &'a [Patch], twice: &[bool]) -> Vec<&'a Patch> {
    let mut patch_of = vec![0; surface.faces.len()];
    patches.iter().enumerate().for_each(|(index, patch)| patch.faces.iter().for_each(|&face| patch_of[face] = index));
    let (mut counts, mut borders): (Vec<usize>, Vec<Vec<usize>>) = (Vec::new(), vec![Vec::new(); patches.len()]);
    for sides in hinges.iter().filter(|sides| sides.len() > 2) {
        // A fin that hangs from the hinge divides nothing.
        let closed: Vec<usize> =
            sides.iter().map(|side| patch_of[side.face as usize]).filter(|&patch| !patches[patch].has_rim).collect();
        closed.iter().for_each(|&patch| borders[patch].push(counts.len()));
        counts.push(closed.len());
    }
    // Solids that touch each give the wall between them. If such walls explain every odd hinge, they are the dividers.
    let is_shared = |&patch: &usize| !borders[patch].is_empty() && patches[patch].faces.iter().all(|&face| twice[face]);
    let (shared, mut left): (Vec<usize>, Vec<usize>) = ((0..patches.len()).filter(is_shared).collect(), counts.clone());
    shared.iter().flat_map(|&patch| &borders[patch]).for_each(|&hinge| left[hinge] -= 1);
    if counts.iter().any(|count| count % 2 == 1) && left.iter().all(|count| count % 2 == 0) {
        return shared.into_iter().map(|patch| &patches[patch]).collect();
    }
    // Otherwise they are the patches that meet an odd number of others all round, the smallest first.
    let mut order: Vec<(f64, usize)> = (0..patches.len())
        .filter(|&patch| !borders[patch].is_empty())
        .map(|patch| (patches[patch].area(surface), patch))
        .collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    order
        .into_iter()
        .filter_map(move |(_, patch)| {
            let divides = borders[patch].iter().all(|&hinge| counts[hinge] > 2 && counts[hinge] % 2 == 1);
            divides.then(|| borders[patch].iter().for_each(|&hinge| counts[hinge] -= 1)).map(|()| &patches[patch])
        })
        .collect()
}

/// The open patches that lie inside closed ones, and are not themselves nearly closed.
fn sheets<'a>(surface: &Surface, patches: &'a [Patch], sidedness: &[Sidedness]) -> Vec<&'a Patch> {
    if !patches.iter().any(|patch| patch.has_rim) {
        return Vec::new();
    }
    let closed = patches.iter().filter(|patch| !patch.has_rim).flat_map(|patch| patch.faces.iter().copied());
    let closed = Enclosure::new(surface, closed.filter(|&face| sidedness[face] == Sidedness::Wall));
    let is_sheet = |patch: &&Patch| {
        let winds_round = |point: DVec3| {
            patch.faces.iter().map(|&face| winding_of(surface, face, point)).sum::<f64>().abs() > NEARLY_CLOSED
        };
        patch.has_rim
            && patch
                .vote(surface, |behind, before| closed.contains(surface, behind) && closed.contains(surface, before))
            && (surface.dimension == 2
                || !patch.vote(surface, |behind, before| winds_round(behind) || winds_round(before)))
    };
    patches.iter().filter(is_sheet).collect()
}

/// A face that this one passes through, other than those that share a corner with it.
fn crossed_by(surface: &Surface, enclosure: &Enclosure, face: usize) -> Option<usize> {
    /// Faces that only touch, as at a T-junction, do not count.
    const DEPTH: f64 = 1e-7;
    let pierces = |edges_of: usize, other: usize| {
        let (corners, origin) = (surface.corners(edges_of), surface.corners(other)[0]);
        let Some(normal) = surface.normal(other) else { return false };
        let heights = corners.map(|corner| (corner - origin).dot(normal));
        (0..3).map(|from| (from, (from + 1) % 3)).any(|(from, to)| {
            heights[from].min(heights[to]) < -DEPTH
                && heights[from].max(heights[to]) > DEPTH
                && surface.crossing(other, corners[from], corners[to] - corners[from]).is_some()
        })
    };
    let (own, mut found) = (surface.faces[face], None);
    enclosure.neighbours(surface, face, |other| {
        if found.is_none()
            && !surface.faces[other].iter().any(|corner| own.contains(corner))
            && (pierces(face, other) || pierces(other, face))
        {
            found = Some(other);
        }
    });
    found
}
