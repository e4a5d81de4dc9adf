//! Cuts the closed shells along each other, and keeps the pieces that have the domain on just one
//! side.

use std::collections::{BTreeMap, BTreeSet};

use glam::DVec3;
use rayon::prelude::*;

use super::arrangement::{Arrangement, Meeting, Sides};
use super::draft::Draft;
use super::judge::{Judge, Judged, largest};
use super::nesting::Nesting;
use super::shells::Shell;
use super::slivers::{Finder, Move};
use super::stitch::Seam;
use super::{Joint, NARROW_GAP, Refusal, Role, Sidedness, Stated};
use crate::geometry::patches::Neighbours;
use crate::geometry::{Enclosure, off_centre};

#[derive(Default)]
pub struct Joined {
    pub joints: Vec<Joint>,
    /// These closed the slivers, and name given faces.
    pub moves: Vec<Move>,
    /// Of the walls, if the one that was built for joining still is.
    pub enclosure: Option<Enclosure>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Verdict {
    Keep,
    /// Keep it, facing the other way.
    Turn,
    #[default]
    Bury,
}

/// For each pair of shells that touch, the lower first, a place where they do.
type Touching = BTreeMap<[usize; 2], DVec3>;

/// `neighbours` know all the faces but the caps.
pub fn join(
    draft: &mut Draft,
    shells: &mut [Shell],
    neighbours: &Neighbours,
    stated: &Stated,
) -> Result<Joined, Refusal> {
    let closed = || shells.iter().filter(|shell| shell.encloses());
    let patches: usize = closed().map(|shell| shell.patches.len()).sum();
    if patches <= 1 && closed().all(|shell| shell.role == Role::Solid) {
        return Ok(Joined::default());
    }
    let tolerance = draft.tolerance;
    let mut arrangement = Arrangement::new(draft.surface, shells);
    let mut meetings = arrangement.meetings(tolerance).map_err(Refusal::Piled)?;
    let finder = Finder {
        surface: draft.surface,
        arrangement: &arrangement,
        neighbours,
        tolerance,
    };
    let slivers = finder.find(shells, meetings.par_iter());
    let mut moves: Vec<Move> = Vec::new();
    if !slivers.is_empty() {
        for &face in &slivers.faces {
            draft.defects.slivers.note(draft.surface.centroid(face));
            draft.defects.slivers_may_be_gaps |= !stated.is_exact(draft.given(face));
        }
        moves = slivers.close(draft.surface, shells);
        for lifted in &mut moves {
            lifted.face = draft.given(lifted.face);
        }
        arrangement = Arrangement::new(draft.surface, shells);
        meetings = arrangement.meetings(tolerance).map_err(Refusal::Piled)?;
    }

    let surface = &*draft.surface;
    let touching = touching(&arrangement, &meetings);
    let around: Vec<Vec<usize>> = (0..shells.len())
        .into_par_iter()
        .map(|at| around(draft, &arrangement, shells, &touching, at))
        .collect();
    let nesting = Nesting::new(draft, shells, stated, &around, touching.keys().copied());
    let role = |at: usize| {
        if shells[at].encloses() {
            nesting.role_of(at, &around[at])
        } else {
            shells[at].role
        }
    };
    let roles: Vec<Role> = (0..shells.len()).map(role).collect();
    let decide = |face: usize, sides: &Sides| verdict(&arrangement, &nesting, &roles, face, sides);
    let judge = Judge {
        surface,
        arrangement: &arrangement,
        tolerance,
        decide: &decide,
    };
    let (all_judged, is_touched) = judge.judge_all(shells, &meetings, neighbours);

    let mut is_exposed = vec![false; surface.faces.len()];
    let exposed = all_judged
        .iter()
        .filter(|judged| judged.verdicts.contains(&Verdict::Keep));
    exposed
        .flat_map(|judged| &judged.faces)
        .for_each(|&face| is_exposed[face] = true);
    let is_apart = |[a, b]: [usize; 2]| {
        !touching.contains_key(&[a, b]) && !around[a].contains(&b) && !around[b].contains(&a)
    };
    draft.defects.gaps = arrangement
        .gaps(NARROW_GAP, &is_exposed, is_apart)
        .into_iter()
        .collect();

    let mut enters: BTreeSet<[usize; 2]> = BTreeSet::new();
    for judged in &all_judged {
        enters.extend(
            judged
                .enters
                .iter()
                .map(|&other| [arrangement.owner(judged.faces[0]).shell, other]),
        );
    }
    let mut joints: Vec<Joint> = Vec::new();
    for (&[a, b], &place) in &touching {
        let ways = [[a, b], [b, a]].map(|pair| enters.contains(&pair));
        joints.push(Joint {
            shells: [a, b],
            place,
            overlaps: ways.contains(&true),
        });
        if ways == [true; 2] && nesting.are_strangers([a, b]) {
            draft.defects.without_role.note(place);
        }
    }

    let enclosure = arrangement.enclosure;
    shells
        .iter_mut()
        .zip(roles)
        .for_each(|(shell, role)| shell.role = role);
    apply_all(draft, all_judged, &is_touched);
    let walls = &enclosure.tree().order;
    let is_whole = meetings.is_empty()
        && walls.len() == draft.walls().count()
        && walls.iter().all(|&face| draft.is_wall(face as usize));
    Ok(Joined {
        joints,
        moves,
        enclosure: is_whole.then_some(enclosure),
    })
}

fn verdict(
    arrangement: &Arrangement,
    nesting: &Nesting,
    roles: &[Role],
    face: usize,
    sides: &Sides,
) -> Verdict {
    let is_behind = nesting.contains(&sides.behind);
    if is_behind == nesting.contains(&sides.before) {
        return Verdict::Bury;
    }
    // Of faces that coincide, one stays whose own shell puts the domain on that side: a cavity's if
    // there is one, and else the first.
    let rank = |&&(other, is_alike): &&(usize, bool)| {
        let owner = arrangement.owner(other);
        let is_solid = roles[owner.shell] == Role::Solid;
        (is_solid != (is_alike == is_behind), is_solid, owner)
    };
    match sides.layers.iter().min_by_key(rank) {
        Some(&(first, _)) if first != face => Verdict::Bury,
        _ if is_behind => Verdict::Keep,
        _ => Verdict::Turn,
    }
}

fn touching(arrangement: &Arrangement, meetings: &[Meeting]) -> Touching {
    let mut touching = Touching::new();
    for Meeting { faces, contact } in meetings {
        let [a, b] = faces.map(|face| arrangement.owner(face).shell);
        if a != b {
            touching.entry([a, b]).or_insert(contact.place());
        }
    }
    touching
}

/// The shells that contain one without touching it.
fn around(
    draft: &Draft,
    arrangement: &Arrangement,
    shells: &[Shell],
    touching: &Touching,
    shell: usize,
) -> Vec<usize> {
    if !shells[shell].encloses() {
        return Vec::new();
    }
    let face = largest(draft.surface, shells[shell].faces());
    let mut around = arrangement
        .sides(
            face,
            off_centre(draft.surface.corners(face)),
            &[],
            draft.tolerance,
        )
        .before;
    around.retain(|&other| {
        other != shell && !touching.contains_key(&[shell.min(other), shell.max(other)])
    });
    around
}

/// Carries out the verdicts, and stitches the faces that met others.
pub fn apply_all(draft: &mut Draft, all_judged: Vec<Judged<Verdict>>, is_touched: &[bool]) {
    let touched = (0..is_touched.len()).filter(|&face| is_touched[face]);
    let seam = Seam::round(draft.surface, touched);
    for judged in all_judged {
        apply(draft, judged);
    }
    if is_touched.contains(&true) {
        seam.close(draft);
    }
}

fn apply(
    draft: &mut Draft,
    Judged {
        faces,
        pieces,
        verdicts,
        ..
    }: Judged<Verdict>,
) {
    let is_alike = verdicts.iter().all(|&verdict| verdict == verdicts[0]);
    let Some(pieces) = pieces.filter(|_| !is_alike) else {
        return faces
            .into_iter()
            .for_each(|face| settle(draft, face, verdicts[0]));
    };
    let (face, dimension) = (faces[0], draft.surface.dimension);
    let mut vertices: Vec<Option<u32>> = vec![None; pieces.points.len()];
    (0..dimension).for_each(|corner| vertices[corner] = Some(draft.surface.faces[face][corner]));
    for (piece, verdict) in pieces
        .faces
        .into_iter()
        .zip(verdicts)
        .filter(|(_, verdict)| *verdict != Verdict::Bury)
    {
        let corners = piece
            .map(|at| *vertices[at].get_or_insert_with(|| draft.add_vertex(pieces.points[at])));
        let added = draft.add_piece(corners, face);
        settle(draft, added, verdict);
    }
    settle(draft, face, Verdict::Bury);
}

fn settle(draft: &mut Draft, face: usize, verdict: Verdict) {
    match verdict {
        Verdict::Keep => {}
        Verdict::Turn => draft.flip(face),
        Verdict::Bury => {
            draft.sidedness[face] = Sidedness::Unused;
            draft.defects.joined.note(draft.surface.centroid(face));
        }
    }
}
