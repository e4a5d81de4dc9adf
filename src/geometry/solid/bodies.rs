//! Takes apart the closed bodies that welding has stuck together, and leaves out faces that are
//! only repeated.
//!
//! A file lists its bodies one after another, even one that names none. So a body ends wherever the
//! faces so far are closed.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use glam::DVec3;
use rayon::slice::ParallelSliceMut;

use super::Sidedness;
use super::draft::Draft;
use crate::geometry::topology::{Side, balance};
use crate::geometry::{Groups, Hinges};

/// What is known of some faces that hang together within one run of the file.
#[derive(Clone, Copy, Default)]
struct Body {
    is_open: bool,
    branches: bool,
    is_unbalanced: bool,
    /// It shares a hinge with another.
    is_stuck: bool,
    faces: usize,
    volume: f64,
    area: f64,
}

impl Body {
    /// A surface that is given twice, once for each side, is closed but holds nothing.
    fn is_sound(&self, dimension: usize) -> bool {
        let is_wound_well = !self.is_unbalanced && self.volume.abs() > 1e-9 * self.area;
        !self.is_open
            && if self.branches {
                is_wound_well
            } else {
                self.faces > dimension
            }
    }
}

/// Gives each closed body that shares a hinge its own vertices. Returns the bodies that touch
/// themselves, whose winding is sound and must be kept.
///
/// A body is left out if it repeats one of the same `standing`. One that has none stays.
pub fn take_apart<Standing: Eq + Hash>(
    draft: &mut Draft,
    hinges: &Hinges,
    standing: impl Fn(&Draft, &[usize]) -> Option<Standing>,
) -> Vec<Vec<usize>> {
    let (runs, count) = (runs(draft, hinges), draft.sidedness.len());
    let (mut groups, mut sorted) = (Groups::apart(count), Vec::new());
    let mut each_share = |visit: &mut dyn FnMut(&[Side], usize)| {
        for sides in hinges.iter() {
            sides.clone_into(&mut sorted);
            sorted.sort_by_key(|side| runs[side.face as usize]);
            let shares = sorted.chunk_by(|a, b| runs[a.face as usize] == runs[b.face as usize]);
            shares.for_each(|share| visit(share, sides.len()));
        }
    };
    each_share(&mut |share, _| {
        share
            .iter()
            .for_each(|side| groups.join(share[0].face as usize, side.face as usize))
    });
    let mut bodies = vec![Body::default(); count];
    each_share(&mut |share, all| {
        let body = &mut bodies[groups.leader(share[0].face as usize)];
        body.is_open |= share.len() % 2 == 1;
        body.branches |= share.len() > 2;
        body.is_unbalanced |= balance(share) != 0;
        body.is_stuck |= share.len() < all;
    });
    for face in draft.walls() {
        let body = &mut bodies[groups.leader(face)];
        body.faces += 1;
        body.volume += draft.surface.cone_volume(face, DVec3::ZERO);
        body.area += draft.surface.area_vector(face).length();
    }

    let mut self_touching: Vec<Vec<usize>> = Vec::new();
    let mut seen: HashSet<(Standing, Vec<[u32; 3]>)> = HashSet::new();
    for faces in groups.lists() {
        let body = bodies[faces[0]];
        if !body.is_sound(draft.surface.dimension) {
            continue;
        }
        if body.is_stuck {
            if let Some(standing) = standing(draft, &faces)
                && !seen.insert((standing, sorted_corners(draft, &faces)))
            {
                for &face in &faces {
                    draft.sidedness[face] = Sidedness::Unused;
                    draft.defects.duplicate.note(draft.surface.centroid(face));
                }
                continue;
            }
            let mut copies: HashMap<u32, u32> = HashMap::new();
            for &face in &faces {
                draft.surface.faces[face] = draft.surface.faces[face].map(|corner| {
                    *copies.entry(corner).or_insert_with(|| {
                        draft.add_vertex(draft.surface.vertices[corner as usize])
                    })
                });
            }
        }
        if body.branches {
            self_touching.push(faces);
        }
    }
    self_touching
}

/// Lists a body's faces in a way that keeps their winding, and not their order.
fn sorted_corners(draft: &Draft, faces: &[usize]) -> Vec<[u32; 3]> {
    let from_lowest = |&face: &usize| {
        let [a, b, c] = draft.surface.faces[face];
        [a, b, c].min([b, c, a]).min([c, a, b])
    };
    let mut all: Vec<[u32; 3]> = faces.iter().map(from_lowest).collect();
    all.sort_unstable();
    all
}

/// For each face, its run: the given faces are divided wherever no hinge is waiting for a second
/// face.
fn runs(draft: &Draft, hinges: &Hinges) -> Vec<u32> {
    let mut reaches: Vec<usize> = (0..draft.sidedness.len()).collect();
    // In a file that is wound well, that face must run the other way.
    let is_wound_well = hinges.iter().all(|sides| balance(sides) == 0);
    let mut given: Vec<(bool, usize)> = Vec::new();
    for sides in hinges.iter() {
        given.clear();
        given.extend(sides.iter().map(|side| {
            (
                is_wound_well && side.forward,
                draft.given(side.face as usize),
            )
        }));
        given.sort_unstable();
        let count = given.len();
        for pair in 0..count / 2 {
            let [a, b] = match (is_wound_well, count % 2) {
                (true, _) => [pair, count / 2 + pair],
                (false, 0) => [2 * pair, 2 * pair + 1],
                (false, _) => [0, count - 1],
            }
            .map(|at| given[at].1);
            reaches[a.min(b)] = reaches[a.min(b)].max(a.max(b));
        }
    }
    let (mut runs, mut run, mut end) = (Vec::with_capacity(reaches.len()), 0, 0);
    for (face, &reach) in reaches.iter().enumerate() {
        run += u32::from(face > end);
        end = end.max(reach);
        runs.push(run);
    }
    (0..runs.len())
        .map(|face| runs[draft.given(face)])
        .collect()
}

/// Sets aside all but the first of the wanted walls that share their corners.
/// Returns, for each face, whether it was given an even number of times.
pub fn drop_repeats(draft: &mut Draft, wanted: impl Fn(usize) -> bool) -> Vec<bool> {
    let dimension = draft.surface.dimension;
    let key = |face: usize| {
        let mut corners = draft.surface.faces[face];
        corners[..dimension].sort_unstable();
        (
            if dimension == 2 {
                [corners[0], corners[1], 0]
            } else {
                corners
            },
            face,
        )
    };
    let mut keys: Vec<([u32; 3], usize)> = draft
        .walls()
        .filter(|&face| wanted(face))
        .map(key)
        .collect();
    keys.par_sort_unstable();
    let mut twice = vec![false; draft.sidedness.len()];
    for same in keys.chunk_by(|a, b| a.0 == b.0) {
        twice[same[0].1] = same.len() % 2 == 0;
        for &(_, repeat) in &same[1..] {
            draft.sidedness[repeat] = Sidedness::Unused;
            draft.defects.duplicate.note(draft.surface.centroid(repeat));
        }
    }
    twice
}
