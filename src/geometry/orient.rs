//! Turns every face so that its normal points out of the domain, however its file wound it.

use glam::DVec3;

use super::{Enclosure, Hinges, Surface};

/// How many faces of a patch vote on which way it faces.
const VOTERS: usize = 9;
/// How far from a face its two sides are probed.
const PROBE_DISTANCE: f64 = 1e-8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sidedness {
    /// The domain lies behind the face.
    Wall,
    /// The domain lies on both sides: a plate, a baffle or a diffusion curve. It encloses nothing.
    Sheet,
}

pub struct Oriented {
    pub sidedness: Vec<Sidedness>,
    pub enclosure: Enclosure,
    /// A point on each hinge where the walls are not closed.
    pub holes: Vec<DVec3>,
}

/// Faces joined by manifold hinges, wound alike.
struct Patch {
    faces: Vec<usize>,
    has_rim: bool,
}

/// Orients the first `count` faces. The rest are sheets, and keep their direction.
pub fn orient(surface: &mut Surface, count: usize) -> Oriented {
    let hinges = Hinges::new(surface, 0..count);
    let patches = wind_alike(surface, &hinges, count);
    let mut sidedness = vec![Sidedness::Wall; count];
    sidedness.resize(surface.faces.len(), Sidedness::Sheet);

    // An open patch inside closed ones is a sheet. Anywhere else, it is a wall with a hole.
    if patches.iter().any(|patch| patch.has_rim) {
        let closed = patches.iter().filter(|patch| !patch.has_rim).flat_map(|patch| patch.faces.iter().copied());
        let closed = Enclosure::new(surface, closed);
        for patch in patches.iter().filter(|patch| patch.has_rim) {
            if vote(surface, patch, |behind, before| {
                closed.contains(surface, behind) && closed.contains(surface, before)
            }) {
                patch.faces.iter().for_each(|&face| sidedness[face] = Sidedness::Sheet);
            }
        }
    }

    let is_wall = |face: usize| sidedness[face] == Sidedness::Wall;
    let enclosure = Enclosure::new(surface, (0..count).filter(|&face| is_wall(face)));
    for patch in patches.iter().filter(|patch| is_wall(patch.faces[0])) {
        if vote(surface, patch, |_, before| enclosure.contains(surface, before)) {
            patch.faces.iter().for_each(|&face| surface.flip(face));
        }
    }
    let open = hinges.iter().filter(|sides| sides.iter().filter(|side| is_wall(side.face as usize)).count() % 2 == 1);
    let holes = open.map(|sides| surface.vertices[sides[0].ends[0] as usize]).collect();
    Oriented { sidedness, enclosure, holes }
}

/// Asks a spread of faces about the points just behind and just before them.
fn vote(surface: &Surface, patch: &Patch, question: impl Fn(DVec3, DVec3) -> bool) -> bool {
    let voters = patch.faces.iter().step_by(patch.faces.len().div_ceil(VOTERS));
    let ballot = |&face: &usize| {
        let (center, offset) = (surface.centroid(face), surface.normal(face)? * PROBE_DISTANCE);
        Some(if question(center - offset, center + offset) { 1 } else { -1 })
    };
    voters.filter_map(ballot).sum::<i32>() > 0
}

fn wind_alike(surface: &mut Surface, hinges: &Hinges, count: usize) -> Vec<Patch> {
    // Each neighbour, and whether it disagrees with the face as the file has them.
    let mut neighbours: Vec<[Option<(u32, bool)>; 3]> = vec![[None; 3]; count];
    let mut on_rim = vec![false; count];
    for sides in hinges.iter() {
        match *sides {
            [side] => on_rim[side.face as usize] = true,
            [a, b] => {
                for (from, to) in [(a, b), (b, a)] {
                    if let Some(free) = neighbours[from.face as usize].iter_mut().find(|slot| slot.is_none()) {
                        *free = Some((to.face, a.forward == b.forward));
                    }
                }
            }
            _ => {}
        }
    }

    let mut flipped: Vec<Option<bool>> = vec![None; count];
    let mut patches: Vec<Patch> = Vec::new();
    for seed in 0..count {
        if flipped[seed].is_some() || surface.is_collapsed(seed) {
            continue;
        }
        flipped[seed] = Some(false);
        let mut faces = vec![seed];
        let mut visited = 0;
        while let Some(&face) = faces.get(visited) {
            visited += 1;
            let flip = flipped[face] == Some(true);
            if flip {
                surface.flip(face);
            }
            for &(neighbour, disagrees) in neighbours[face].iter().flatten() {
                if flipped[neighbour as usize].is_none() {
                    flipped[neighbour as usize] = Some(flip != disagrees);
                    faces.push(neighbour as usize);
                }
            }
        }
        patches.push(Patch { has_rim: faces.iter().any(|&face| on_rim[face]), faces });
    }
    patches
}
