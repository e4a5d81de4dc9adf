//! Resolves a boundary that passes through itself: the domain is where it winds a positive number of
//! times.
//!
//! Each face at a crossing is taken as a patch of its own. So those faces are cut along each other,
//! and their pieces judged, just as those of two shells are.

use super::Sidedness;
use super::arrangement::{Arrangement, Sides};
use super::draft::Draft;
use super::join::{Verdict, apply_all};
use super::judge::Judge;
use super::shells::Shell;
use crate::geometry::patches::{Neighbours, Patch};
use crate::geometry::{Enclosure, Hinges};

/// The walls must be closed, and be those of `hinges` and `enclosure`. `crossing` tells those that
/// pass through another. Nothing changes where too many faces lie on top of each other.
pub fn resolve(draft: &mut Draft, hinges: &Hinges, enclosure: Enclosure, crossing: &[bool]) {
    let surface = &*draft.surface;
    // A crossing may end too shallowly to be found, in the faces next to those that were.
    let mut is_near = vec![false; surface.vertices.len()];
    for face in draft.walls().filter(|&face| crossing[face]) {
        for corner in surface.faces[face] {
            is_near[corner as usize] = true;
        }
    }
    let (near, rest): (Vec<usize>, Vec<usize>) = draft
        .walls()
        .partition(|&face| surface.faces[face].iter().any(|&at| is_near[at as usize]));
    let lists = near.into_iter().map(|face| vec![face]).chain([rest]);
    let patches = lists.map(|faces| Patch {
        faces,
        has_rim: false,
    });
    let shells = [Shell::new(patches.collect(), None)];

    let mut arrangement = Arrangement::within(surface, &shells, enclosure);
    arrangement.counts_inverted = false;
    let Ok(meetings) = arrangement.meetings(draft.tolerance) else {
        return;
    };
    let judge = Judge {
        surface,
        arrangement: &arrangement,
        tolerance: draft.tolerance,
        decide: &verdict,
    };
    let neighbours = Neighbours::new(hinges, surface.faces.len());
    let (judged, is_touched) = judge.judge_all(&shells, &meetings, &neighbours);
    apply_all(draft, judged, &is_touched);
}

/// The winding falls across a face, so a piece that stays has the domain behind it already. Of
/// those that coincide and look the same way, the first stays.
fn verdict(face: usize, sides: &Sides) -> Verdict {
    let is_first = sides
        .layers
        .iter()
        .all(|&(other, is_alike)| !is_alike || other >= face);
    if is_first && !sides.behind.is_empty() && sides.before.is_empty() {
        Verdict::Keep
    } else {
        Verdict::Bury
    }
}

/// Leaves out the closed flakes and slits that cutting has set free, which are thinner than a
/// joint's tolerance. Returns whether there were any.
pub fn drop_flakes(draft: &mut Draft, hinges: &Hinges) -> bool {
    let neighbours = Neighbours::new(hinges, draft.sidedness.len());
    let (shells, _) = neighbours.pieces(|face| draft.is_wall(face));
    let is_piece = |&face: &usize| draft.given(face) != face && !draft.sources[face].closes_hole;
    let is_flake = |shell: &&Patch| {
        let volume = draft.surface.volume(shell.faces.iter().copied());
        shell.faces.iter().any(is_piece)
            && 2.0 * volume.abs() <= draft.tolerance * shell.area(draft.surface)
    };
    let flakes: Vec<&Patch> = shells.iter().filter(is_flake).collect();
    if flakes.len() == shells.len() {
        return false;
    }
    for flake in &flakes {
        draft.mark(&flake.faces, Sidedness::Unused);
    }
    !flakes.is_empty()
}
