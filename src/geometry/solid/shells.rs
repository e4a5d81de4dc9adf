//! Sorts the faces into shells, each wound one way, and gives each the role that the scene asks
//! for.

use glam::DVec3;
use rayon::prelude::*;

use super::draft::Draft;
use super::stitch::Seam;
use super::{Claim, Claims, Refusal, Role, Sidedness, Stated, bodies, dividers};
use crate::geometry::patches::{Neighbours, Patch};
use crate::geometry::topology::{Side, balance, unmatched};
use crate::geometry::{Aabb, Enclosure, Groups, Hinges, Surface};

/// One surface, closed or not.
pub struct Shell {
    /// Different patches may cross each other. Most shells are one.
    pub patches: Vec<Patch>,
    pub claim: Option<Claim>,
    pub role: Role,
    /// The hinges that its faces leave open, each as a face runs along it.
    pub rim: Vec<Side>,
    /// Whether its file wound it inwards.
    pub inverted: bool,
    /// Zero until it is closed.
    pub volume: f64,
}

impl Shell {
    pub fn new(patches: Vec<Patch>, claim: Option<Claim>) -> Self {
        let role = claim.map_or(Role::Solid, |claim| claim.role);
        Self {
            patches,
            claim,
            role,
            rim: Vec::new(),
            inverted: false,
            volume: 0.0,
        }
    }

    /// Makes one of faces that are known to close, and to look outwards.
    pub fn closed(faces: std::ops::Range<usize>) -> Self {
        let patch = Patch {
            faces: faces.collect(),
            has_rim: false,
        };
        Self::new(vec![patch], None)
    }

    pub fn first_face(&self) -> usize {
        self.patches[0].faces[0]
    }

    pub fn faces(&self) -> impl Iterator<Item = usize> {
        self.patches
            .iter()
            .flat_map(|patch| patch.faces.iter().copied())
    }

    pub fn encloses(&self) -> bool {
        self.role != Role::Sheet && self.rim.is_empty()
    }

    pub fn area(&self, surface: &Surface) -> f64 {
        self.patches.iter().map(|patch| patch.area(surface)).sum()
    }

    pub fn bounds(&self, surface: &Surface) -> Aabb {
        Aabb::around(self.faces().flat_map(|face| surface.corners(face)))
    }

    pub fn become_sheet(&mut self, draft: &mut Draft) {
        self.role = Role::Sheet;
        self.patches
            .iter()
            .for_each(|patch| draft.mark(&patch.faces, Sidedness::Sheet));
    }

    /// Turns a closed shell to face away from its own inside.
    pub fn face_outwards(&mut self, draft: &mut Draft) {
        let volume = draft.surface.volume(self.faces());
        if volume < 0.0 {
            self.faces().for_each(|face| draft.flip(face));
        }
        self.volume = volume.abs();
        self.inverted =
            2 * self.faces().filter(|&face| draft.turned[face]).count() > self.faces().count();
    }

    /// Turns each patch to face away from what an enclosure holds.
    pub fn face_by_parity(&self, draft: &mut Draft, enclosure: &Enclosure) {
        for patch in &self.patches {
            if patch.vote(draft.surface, |_, before| {
                enclosure.contains(draft.surface, before)
            }) {
                patch.faces.iter().for_each(|&face| draft.flip(face));
            }
        }
    }

    /// For a mesh in which bodies share their faces: turns each patch out of the others, and leaves
    /// out those that have the same on both sides.
    fn wind_by_parity(&mut self, draft: &mut Draft) {
        let own = Enclosure::new(draft.surface, self.faces());
        self.face_by_parity(draft, &own);
        let is_doubled = |patch: &Patch| {
            patch.vote(draft.surface, |behind, before| {
                own.contains(draft.surface, behind) == own.contains(draft.surface, before)
            })
        };
        if !self.patches.iter().all(is_doubled) {
            let doubled: Vec<Patch> = self
                .patches
                .extract_if(.., |patch| is_doubled(patch))
                .collect();
            doubled.iter().for_each(|patch| bury(draft, patch));
        }
    }

    pub fn summary(&self, draft: &Draft) -> super::Shell {
        super::Shell {
            face: self
                .faces()
                .map(|face| draft.given(face))
                .min()
                .unwrap_or(0),
            last_face: self
                .faces()
                .map(|face| draft.given(face))
                .max()
                .unwrap_or(0),
            faces: self
                .faces()
                .filter(|&face| !draft.sources[face].closes_hole)
                .count(),
            role: self.role,
            volume: self.volume,
            center: self.bounds(draft.surface).center(),
        }
    }
}

/// The walls, as patches that are each wound like their first face.
struct Topology {
    hinges: Hinges,
    neighbours: Neighbours,
    patches: Vec<Patch>,
}

impl Topology {
    fn new(draft: &mut Draft, mut hinges: Hinges) -> Self {
        let neighbours = Neighbours::new(&hinges, draft.sidedness.len());
        let (patches, disagreeing) = neighbours.pieces(|face| draft.is_wall(face));
        (0..disagreeing.len())
            .filter(|&face| disagreeing[face])
            .for_each(|face| draft.flip(face));
        hinges.flip(|face| disagreeing[face]);
        Self {
            hinges,
            neighbours,
            patches,
        }
    }

    /// After some walls have been set aside.
    fn renew(&mut self, draft: &mut Draft) {
        let hinges = draft.hinges();
        *self = Self::new(draft, hinges);
    }
}

/// In the order of their first faces.
pub fn find(
    draft: &mut Draft,
    claims: Option<Claims>,
    stated: &Stated,
) -> Result<(Vec<Shell>, Neighbours), Refusal> {
    let mut hinges = mend_cracks(draft);
    let mut self_touching: Vec<Option<usize>> = vec![None; draft.sidedness.len()];
    let branches = hinges.iter().any(|sides| sides.len() > 2);
    if branches {
        // Two copies of a body mean the same if they have one file and one role, and no voids.
        let standing = |draft: &Draft, faces: &[usize]| {
            let patch = Patch {
                faces: faces.to_vec(),
                has_rim: false,
            };
            let role = claim_on(draft, &[patch], claims)
                .ok()?
                .map(|claim| claim.role);
            let has_voids = stated.is_near_void(draft.given(faces[0]));
            (!has_voids).then_some((draft.file_of(faces[0]), role))
        };
        for faces in bodies::take_apart(draft, &hinges, standing) {
            faces
                .iter()
                .for_each(|&face| self_touching[face] = Some(faces[0]));
        }
    }
    let twice = bodies::drop_repeats(draft, |face| self_touching[face].is_none());
    if branches || draft.defects.duplicate.count > 0 {
        hinges = draft.hinges();
    }
    let mut topology = Topology::new(draft, hinges);

    // Sheets go first, because the strokes of a drawing divide nothing.
    let mut shells: Vec<Shell> = Vec::new();
    for patch in &topology.patches {
        let claim = claim_on(draft, std::slice::from_ref(patch), claims)?;
        if claim.is_some_and(|claim| claim.role == Role::Sheet) {
            shells.push(Shell::new(vec![patch.clone()], claim));
        }
    }
    if !shells.is_empty() {
        shells
            .iter_mut()
            .for_each(|shell| shell.become_sheet(draft));
        topology.renew(draft);
    }
    let unsure: Vec<&Patch> = topology
        .patches
        .iter()
        .filter(|patch| self_touching[patch.faces[0]].is_none())
        .collect();
    let dividers = dividers::find(draft.surface, &topology.hinges, &unsure, &twice);
    if !dividers.is_empty() {
        dividers.into_iter().for_each(|patch| bury(draft, patch));
        topology.renew(draft);
    }

    let mut patches: Vec<Option<Patch>> = topology.patches.iter().cloned().map(Some).collect();
    for members in gather(&topology, &self_touching) {
        let own: Vec<Patch> = members
            .into_iter()
            .filter_map(|patch| patches[patch].take())
            .collect();
        let mut shell = Shell::new(own, None);
        let is_composite = shell.patches.len() > 1;
        if is_composite && self_touching[shell.first_face()].is_none() {
            shell.wind_by_parity(draft);
        }
        let claim = claim_on(draft, &shell.patches, claims)?;
        shells.push(Shell::new(shell.patches, claim));
    }
    shells.sort_by_key(|shell| draft.given(shell.first_face()));
    let is_rewound = shells.iter().any(|shell| shell.patches.len() > 1);
    find_rims(
        draft,
        &mut shells,
        &if is_rewound {
            draft.hinges()
        } else {
            topology.hinges
        },
    );
    Ok((shells, topology.neighbours))
}

fn bury(draft: &mut Draft, patch: &Patch) {
    draft.mark(&patch.faces, Sidedness::Unused);
    patch
        .faces
        .iter()
        .for_each(|&face| draft.defects.buried.note(draft.surface.centroid(face)));
}

/// Closes the cracks that have no width, such as those at T-junctions. Returns the hinges as they
/// then are.
fn mend_cracks(draft: &mut Draft) -> Hinges {
    let hinges = draft.hinges();
    let free: Vec<usize> = hinges
        .iter()
        .filter(|sides| sides.len() == 1)
        .map(|sides| sides[0].face as usize)
        .collect();
    if free.is_empty() {
        return hinges;
    }
    let seam = Seam::round(draft.surface, free.iter().copied());
    // A sliver with no area may close the crack at a T-junction, but not if one of its edges is
    // free.
    let strays: Vec<usize> = free
        .into_iter()
        .filter(|&face| draft.surface.normal(face).is_none())
        .collect();
    draft.mark(&strays, Sidedness::Unused);
    let is_changed = seam.stitch(draft, draft.tolerance, |sides| sides.len() == 1);
    if is_changed || !strays.is_empty() {
        draft.hinges()
    } else {
        hinges
    }
}

/// The patches of each shell. Those that are closed only with each other's help are one.
fn gather(topology: &Topology, self_touching: &[Option<usize>]) -> Vec<Vec<usize>> {
    let Topology {
        hinges, patches, ..
    } = topology;
    let mut patch_of = vec![0; self_touching.len()];
    patches
        .iter()
        .enumerate()
        .for_each(|(index, patch)| patch.faces.iter().for_each(|&face| patch_of[face] = index));
    let mut groups = Groups::apart(patches.len());
    for sides in hinges.iter().filter(|sides| sides.len() > 2) {
        let meeting: Vec<usize> = sides
            .iter()
            .map(|side| patch_of[side.face as usize])
            .collect();
        let ends_here =
            |patch: &usize| meeting.iter().filter(|&other| other == patch).count() % 2 == 1;
        let ending: Vec<usize> = meeting
            .iter()
            .copied()
            .filter(ends_here)
            .filter(|&at| !patches[at].has_rim)
            .collect();
        ending
            .iter()
            .for_each(|&patch| groups.join(ending[0], patch));
    }
    groups.lists()
}

fn claim_on(
    draft: &Draft,
    patches: &[Patch],
    claims: Option<Claims>,
) -> Result<Option<Claim>, Refusal> {
    let Some(claims) = claims else {
        return Ok(None);
    };
    let faces: Vec<usize> = patches
        .iter()
        .flat_map(|patch| patch.faces.iter().copied())
        .collect();
    let outwards = draft.surface.volume(faces.iter().copied()).signum();
    let claim_of = |&face: &usize| {
        let normal: DVec3 = draft.surface.normal(face)?;
        Some((claims(draft.given(face), outwards * normal)?, face))
    };
    let all: Vec<(Claim, usize)> = faces.par_iter().filter_map(claim_of).collect();
    let Some(&(first, _)) = all.first() else {
        return Ok(None);
    };
    match all.iter().find(|other| other.0.role != first.role) {
        Some(&(second, face)) => Err(Refusal::TwoRoles(
            [first, second],
            draft.surface.centroid(face),
        )),
        None => Ok(Some(first)),
    }
}

fn find_rims(draft: &Draft, shells: &mut [Shell], hinges: &Hinges) {
    let mut shell_of = vec![0; draft.sidedness.len()];
    shells
        .iter()
        .enumerate()
        .for_each(|(index, shell)| shell.faces().for_each(|face| shell_of[face] = index));
    for sides in hinges
        .iter()
        .filter(|sides| sides.len() != 2 || balance(sides) != 0)
    {
        let mut sides = sides.to_vec();
        sides.sort_by_key(|side| shell_of[side.face as usize]);
        for own in sides.chunk_by(|a, b| shell_of[a.face as usize] == shell_of[b.face as usize]) {
            shells[shell_of[own[0].face as usize]]
                .rim
                .extend(unmatched(own));
        }
    }
}
