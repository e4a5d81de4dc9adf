//! Decides what each open shell is: a sheet, a solid with holes to close, or one of several pieces
//! with cracks between.

use std::cell::LazyCell;

use glam::DVec3;

use super::caps::{Hole, holes_of};
use super::draft::Draft;
use super::shells::Shell;
use super::{Refusal, Role, Sidedness, Stated};
use crate::geometry::bvh::Bvh;
use crate::geometry::enclosure::winding_of;
use crate::geometry::patches::Patch;
use crate::geometry::{Bounds, Enclosure, Surface};

/// An open surface that winds this far round the points beside it is a solid with a hole, and not a
/// sheet.
const NEARLY_CLOSED: f64 = 0.85;
/// Holes of up to these shares of a shell's own area are small, and leave it something to enclose.
const SMALL_HOLES: f64 = 0.25;
const LARGE_HOLES: f64 = 0.75;
/// A rim that runs within this share of its hole's width of another shell's rim is one side of a
/// crack.
const CRACK_WIDTH: f64 = 0.05;
/// If the holes beside cracks add up to this share of the open shells' area, closing them would
/// wall the domain up.
const MOST_CRACKED: f64 = 0.01;
/// A scrap has less than this share of all the area.
const SCRAP: f64 = 1e-4;

struct Open {
    shell: usize,
    holes: Vec<Hole>,
    area: f64,
    /// Its holes' area over its own.
    openness: f64,
}

/// Leaves every shell closed and facing outwards, or a sheet. The exception is a boundary in loose
/// pieces, which it returns.
pub fn close(
    draft: &mut Draft,
    shells: &mut [Shell],
    stated: &Stated,
) -> Result<Vec<usize>, Refusal> {
    shells
        .iter_mut()
        .filter(|shell| shell.encloses())
        .for_each(|shell| shell.face_outwards(draft));
    let mut open: Vec<Open> = Vec::new();
    for (index, shell) in shells
        .iter()
        .enumerate()
        .filter(|(_, shell)| !shell.rim.is_empty())
    {
        let (holes, area) = (
            holes_of(draft.surface, &shell.rim),
            shell.area(draft.surface),
        );
        let openness = holes.iter().map(|hole| hole.area).sum::<f64>() / area;
        open.push(Open {
            shell: index,
            holes,
            area,
            openness,
        });
    }
    drop_scraps(draft, shells, stated, &mut open);
    take_sheets(draft, shells, &mut open);
    if is_cracked(draft.surface, shells, &open) {
        for shell in open.iter().map(|open| &shells[open.shell]) {
            let place = draft.surface.centroid(shell.first_face());
            shell
                .claim
                .map_or(Ok(()), |claim| Err(Refusal::Cracked(claim, place)))?;
        }
        return Ok(open.iter().map(|open| open.shell).collect());
    }

    // With nothing closed, the largest shell must be the one that is meant to be.
    let largest = open
        .iter()
        .max_by(|a, b| a.area.total_cmp(&b.area))
        .map(|open| open.shell);
    let main = largest.filter(|_| !shells.iter().any(Shell::encloses));
    let is_sure = |open: &mut Open| {
        open.openness < SMALL_HOLES
            || Some(open.shell) == main
            || shells[open.shell].claim.is_some()
    };
    let sure: Vec<Open> = open.extract_if(.., is_sure).collect();
    if !sure.is_empty() {
        sure.iter()
            .for_each(|open| cap(draft, &mut shells[open.shell], &open.holes));
        take_sheets(draft, shells, &mut open);
    }
    for Open {
        shell,
        holes,
        openness,
        ..
    } in open
    {
        let shell = &mut shells[shell];
        if openness < LARGE_HOLES {
            cap(draft, shell, &holes);
        } else {
            draft
                .defects
                .stray
                .note(draft.surface.centroid(shell.first_face()));
            shell.become_sheet(draft);
        }
    }
    Ok(Vec::new())
}

fn cap(draft: &mut Draft, shell: &mut Shell, holes: &[Hole]) {
    for side in std::mem::take(&mut shell.rim) {
        draft
            .defects
            .open
            .note(draft.surface.vertices[side.ends[0] as usize]);
    }
    let caps = holes.iter().map(|hole| Patch {
        faces: hole.cap(draft),
        has_rim: false,
    });
    let mut caps: Vec<Patch> = caps.filter(|cap| !cap.faces.is_empty()).collect();
    // Where the top of a wall is missing, its two rims' caps lie in each other. As patches of their
    // own, they cancel there.
    let (surface, least) = (&*draft.surface, MOST_CRACKED * shell.area(draft.surface));
    let large: Vec<Patch> = caps
        .extract_if(.., |cap| cap.area(surface) >= least)
        .collect();
    let lies_in = |cap: &Patch, other: &Patch| {
        let (origin, normal) = (
            surface.centroid(other.faces[0]),
            other
                .faces
                .iter()
                .map(|&face| surface.area_vector(face))
                .sum::<DVec3>(),
        );
        let is_level = |corner: DVec3| {
            (corner - origin).dot(normal).abs() <= draft.tolerance * normal.length()
        };
        cap.faces != other.faces
            && cap
                .faces
                .iter()
                .flat_map(|&face| surface.corners(face))
                .all(is_level)
    };
    let (level, alone): (Vec<&Patch>, Vec<&Patch>) = large
        .iter()
        .partition(|cap| large.iter().any(|other| lies_in(cap, other)));
    shell.patches[0]
        .faces
        .extend(caps.iter().chain(alone).flat_map(|cap| &cap.faces));
    shell.patches.extend(level.into_iter().cloned());
    shell.face_outwards(draft);
}

/// An exact solid has no sheets. So a tiny open shell of one, which holds nothing, is a scrap of a
/// face that could not be divided.
fn drop_scraps(draft: &mut Draft, shells: &mut [Shell], stated: &Stated, open: &mut Vec<Open>) {
    let whole = LazyCell::new(|| {
        shells
            .iter()
            .map(|shell| shell.area(draft.surface))
            .sum::<f64>()
    });
    let is_scrap = |open: &mut Open| {
        let face = draft.given(shells[open.shell].first_face());
        let is_of_solid = stated.is_solid(face) && stated.is_exact(face);
        is_of_solid && open.openness >= LARGE_HOLES && open.area < SCRAP * *whole
    };
    let scraps: Vec<Open> = open.extract_if(.., is_scrap).collect();
    for scrap in scraps {
        let shell = &mut shells[scrap.shell];
        shell.role = Role::Sheet;
        draft.mark(&Vec::from_iter(shell.faces()), Sidedness::Unused);
        let place = draft.surface.centroid(shell.first_face());
        draft.defects.degenerate.note(place);
    }
}

/// Makes sheets of the open shells that lie inside closed ones, and are not themselves nearly
/// closed.
fn take_sheets(draft: &mut Draft, shells: &mut [Shell], open: &mut Vec<Open>) {
    if open.is_empty() {
        return;
    }
    let surface = &*draft.surface;
    let closed = Enclosure::new(
        surface,
        shells
            .iter()
            .filter(|shell| shell.encloses())
            .flat_map(Shell::faces),
    );
    let is_sheet = |open: &mut Open| {
        let (shell, patch) = (&shells[open.shell], &shells[open.shell].patches[0]);
        let winds_round = |point: DVec3| {
            shell
                .faces()
                .map(|face| winding_of(surface, face, point))
                .sum::<f64>()
                .abs()
                > NEARLY_CLOSED
        };
        shell.claim.is_none()
            && patch.vote(surface, |behind, before| {
                closed.contains(surface, behind) && closed.contains(surface, before)
            })
            && (surface.dimension == 2
                || !patch.vote(surface, |behind, before| {
                    winds_round(behind) || winds_round(before)
                }))
    };
    let sheets: Vec<Open> = open.extract_if(.., is_sheet).collect();
    sheets
        .into_iter()
        .for_each(|sheet| shells[sheet.shell].become_sheet(draft));
}

fn is_cracked(surface: &Surface, shells: &[Shell], open: &[Open]) -> bool {
    const SAMPLES: usize = 8;
    let rims = shells
        .iter()
        .enumerate()
        .filter(|(_, shell)| shell.role != Role::Sheet);
    let rims: Vec<(usize, [DVec3; 2])> = rims
        .flat_map(|(index, shell)| shell.rim.iter().map(move |side| (index, side.ends)))
        .map(|(index, ends)| (index, ends.map(|end| surface.vertices[end as usize])))
        .collect();
    let tree = Bvh::<4>::build(rims.iter().map(|rim| Bounds::of_points(rim.1)).collect(), 4);
    let is_beside_crack = |shell: usize, hole: &Hole| {
        let reach = CRACK_WIDTH
            * if surface.dimension == 2 {
                hole.area
            } else {
                hole.area.sqrt()
            };
        let is_near_rim = |point: &DVec3| {
            let mut found = false;
            tree.overlapping(Bounds::of_points([*point - reach, *point + reach]), |at| {
                let (other, [from, to]) = rims[at];
                found |= other != shell && crate::geometry::to_segment(*point, from, to).1 < reach;
            });
            found
        };
        let corners = hole
            .corners
            .iter()
            .step_by(hole.corners.len().div_ceil(SAMPLES));
        let samples: Vec<DVec3> = corners
            .map(|corner| surface.vertices[corner.vertex as usize])
            .collect();
        2 * samples.iter().filter(|point| is_near_rim(point)).count() >= samples.len()
    };
    let beside_cracks = |open: &Open| -> f64 {
        open.holes
            .iter()
            .filter(|hole| is_beside_crack(open.shell, hole))
            .map(|hole| hole.area)
            .sum()
    };
    open.iter().map(beside_cracks).sum::<f64>()
        > MOST_CRACKED * open.iter().map(|open| open.area).sum::<f64>()
}
