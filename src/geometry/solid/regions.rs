//! Divides a domain among bodies: each point goes to the first body that holds it.
//!
//! The domain's boundary and the bodies are cut along each other, as shells are when they are
//! joined. A piece stays if its two sides differ, once for each side that is in the domain, and
//! each region is then stitched into a closed surface.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};

use glam::DVec3;
use rayon::prelude::*;

use super::Refusal;
use super::arrangement::{Arrangement, Sides};
use super::draft::Draft;
use super::judge::{Judge, Judged};
use super::shells::Shell;
use super::slivers::Finder;
use super::stitch::Seam;
use crate::geometry::patches::{Neighbours, Patch};
use crate::geometry::{Hinges, Surface};

/// In tolerances: a piece that is narrower, or a shell that is thinner, is left out.
const SLIVER: f64 = 0.1;

/// What lies before a face of a region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Beyond {
    /// The face is a piece of this one of the domain's boundary.
    Boundary(u32),
    /// The face is a piece of an interface, whose number the faces on its other side have too.
    Interface { number: u32, region: u32 },
}

/// Region 0 is what no body holds, and the others are the bodies' in order.
#[derive(Debug, Clone, Default)]
pub struct Regions {
    /// Each region's own closed surface, with its normals out of that region.
    pub surface: Surface,
    /// These two have one item for each face.
    pub behind: Vec<u32>,
    pub beyond: Vec<Beyond>,
    /// For each body, whether any of the domain is in it.
    pub are_met: Vec<bool>,
}

/// The regions behind a piece and before it. It has neither if it is left out.
type Between = [Option<u32>; 2];

impl Regions {
    /// `walls` close round the domain, or if it `is_outside`, round all else. Each body is closed,
    /// and faces outwards.
    pub fn new(
        boundary: &Surface,
        walls: &[usize],
        is_outside: bool,
        bodies: &[Surface],
        tolerance: f64,
    ) -> Result<Self, Refusal> {
        let faces = walls.iter().map(|&face| boundary.faces[face]).collect();
        let mut all = Surface {
            dimension: boundary.dimension,
            vertices: boundary.vertices.clone(),
            faces,
        };
        if is_outside {
            (0..walls.len()).for_each(|face| all.flip(face));
        }
        let mut shells = vec![Shell::closed(0..walls.len())];
        for body in bodies {
            let first_face = all.faces.len();
            all.append(body);
            shells.push(Shell::closed(first_face..all.faces.len()));
        }

        let mut arrangement = Arrangement::new(&all, &shells);
        let mut meetings = arrangement.meetings(tolerance).map_err(Refusal::Piled)?;
        let neighbours = Neighbours::new(&Hinges::new(&all, 0..all.faces.len()), all.faces.len());
        // Bodies that are no part of the boundary may still have slivers between them.
        let finder = Finder {
            surface: &all,
            arrangement: &arrangement,
            neighbours: &neighbours,
            tolerance,
        };
        let between_bodies = meetings
            .par_iter()
            .filter(|meeting| meeting.faces[0] >= walls.len());
        let slivers = finder.find(&shells, between_bodies);
        if !slivers.is_empty() {
            slivers.close(&mut all, &shells);
            arrangement = Arrangement::new(&all, &shells);
            meetings = arrangement.meetings(tolerance).map_err(Refusal::Piled)?;
        }

        let are_met: Vec<AtomicBool> = bodies.iter().map(|_| AtomicBool::new(false)).collect();
        let region_in = |shells: &[usize]| {
            let bodies = shells.iter().filter(|&&shell| shell > 0);
            (shells.contains(&0) != is_outside).then(|| {
                bodies
                    .clone()
                    .for_each(|&shell| are_met[shell - 1].store(true, Ordering::Relaxed));
                bodies.min().map_or(0, |&shell| shell as u32)
            })
        };
        let decide = |face: usize, sides: &Sides| -> Between {
            let [behind, before] = [&sides.behind, &sides.before].map(|shells| region_in(shells));
            // Of faces that coincide the first stays, which is the boundary's if that is among
            // them.
            let is_first = sides.layers.iter().all(|&(other, _)| other >= face);
            let is_explained = face < walls.len() || (behind.is_some() && before.is_some());
            if is_first && is_explained && behind != before {
                [behind, before]
            } else {
                [None; 2]
            }
        };
        let judge = Judge {
            surface: &all,
            arrangement: &arrangement,
            tolerance,
            decide: &decide,
        };
        let (judged, _) = judge.judge_all(&shells, &meetings, &neighbours);

        let mut parts: Vec<Vec<([u32; 3], Beyond)>> = vec![Vec::new(); shells.len()];
        let pieces: Vec<(usize, [u32; 3], Between)> = judged
            .into_iter()
            .flat_map(|judged| pieces_of(&mut all, judged))
            .collect();
        for ((face, corners, between), number) in pieces.into_iter().zip(0..) {
            // What lies beside a sliver cannot be told, and the stitching closes the crack that it
            // leaves.
            if all.width_of(corners.map(|corner| all.vertices[corner as usize]))
                < SLIVER * tolerance
            {
                continue;
            }
            let [a, b, c] = corners;
            let turned = if all.dimension == 2 {
                [b, a, a]
            } else {
                [a, c, b]
            };
            for (own, other, corners) in [
                (between[0], between[1], corners),
                (between[1], between[0], turned),
            ] {
                let Some(own) = own else { continue };
                let beyond = match other {
                    Some(region) => Beyond::Interface { number, region },
                    None => Beyond::Boundary(walls[face] as u32),
                };
                parts[own as usize].push((corners, beyond));
            }
        }

        let are_met = are_met.into_iter().map(AtomicBool::into_inner).collect();
        let surface = Surface {
            dimension: all.dimension,
            ..Surface::default()
        };
        let mut regions = Self {
            surface,
            are_met,
            ..Self::default()
        };
        parts
            .iter()
            .zip(0..)
            .for_each(|(faces, region)| regions.add(region, &all, faces, tolerance));
        Ok(regions)
    }

    /// Gives the faces that have a region behind them.
    pub fn faces_of(&self, region: usize) -> std::ops::Range<usize> {
        let first = |region: usize| self.behind.partition_point(|&own| (own as usize) < region);
        first(region)..first(region + 1)
    }

    /// Stitches one region's faces, whose corners are vertices of `all`.
    fn add(&mut self, region: u32, all: &Surface, faces: &[([u32; 3], Beyond)], tolerance: f64) {
        let (mut own, mut copies) = (
            Surface {
                dimension: all.dimension,
                ..Surface::default()
            },
            HashMap::new(),
        );
        for (corners, _) in faces {
            own.faces.push(corners.map(|corner| {
                *copies
                    .entry(corner)
                    .or_insert_with(|| add_vertex(&mut own.vertices, all.vertices[corner as usize]))
            }));
        }
        let (seam, file_ends) = (Seam::round(&own, 0..faces.len()), [faces.len()]);
        let mut draft = Draft::new(&mut own, &file_ends, tolerance);
        seam.close(&mut draft);
        let (shells, _) = Neighbours::new(&draft.hinges(), draft.sidedness.len())
            .pieces(|face| draft.is_wall(face));
        let is_flat = |shell: &Patch| {
            draft.surface.volume(shell.faces.iter().copied()).abs()
                <= SLIVER * tolerance * shell.area(draft.surface)
        };
        let solid = shells
            .iter()
            .filter(|shell| !is_flat(shell))
            .flat_map(|shell| &shell.faces);
        let kept: Vec<(usize, usize)> = solid.map(|&face| (face, draft.given(face))).collect();
        own.faces = kept.iter().map(|&(face, _)| own.faces[face]).collect();
        self.surface.append(&own);
        self.behind.extend(kept.iter().map(|_| region));
        self.beyond
            .extend(kept.iter().map(|&(_, given)| faces[given].1));
    }
}

fn add_vertex(vertices: &mut Vec<DVec3>, point: DVec3) -> u32 {
    vertices.push(point);
    vertices.len() as u32 - 1
}

/// Each with the face that it comes from. A face whose pieces are all alike stays whole.
fn pieces_of(all: &mut Surface, judged: Judged<Between>) -> Vec<(usize, [u32; 3], Between)> {
    let Judged {
        faces,
        pieces,
        verdicts,
        ..
    } = judged;
    let is_alike = verdicts.iter().all(|&verdict| verdict == verdicts[0]);
    let Some(pieces) = pieces.filter(|_| !is_alike) else {
        return faces
            .into_iter()
            .map(|face| (face, all.faces[face], verdicts[0]))
            .collect();
    };
    let face = faces[0];
    let mut vertices = all.faces[face][..all.dimension].to_vec();
    vertices.extend(
        pieces.points[all.dimension..]
            .iter()
            .map(|&point| add_vertex(&mut all.vertices, point)),
    );
    let placed =
        |(piece, verdict): ([usize; 3], Between)| (face, piece.map(|at| vertices[at]), verdict);
    pieces.faces.into_iter().zip(verdicts).map(placed).collect()
}
