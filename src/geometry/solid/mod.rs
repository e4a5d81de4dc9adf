//! From faces as their files gave them to the boundary of one solid, closed, with every normal out
//! of the domain.
//!
//! The faces are sorted into shells, holes are closed, and shells that meet are cut along each
//! other. Each piece stays if the domain lies on just one side of it, and the pieces are stitched
//! together. docs/scenes.md has the rules.

mod arrangement;
mod bodies;
mod caps;
mod contact;
mod cut;
mod dividers;
mod draft;
mod flaws;
mod folds;
mod holes;
mod imprint;
mod join;
mod judge;
mod nesting;
mod outline;
mod regions;
mod shells;
mod slivers;
mod stated;
mod stitch;

use glam::DVec3;

use super::defects::Defects;
use super::enclosure::Rule;
use super::{Enclosure, Surface};
pub use contact::overlap;
use draft::Draft;
pub use imprint::Stroke;
pub use outline::outline;
pub use regions::{Beyond, Regions};
pub use slivers::{Move, bridge};
pub use stated::{Stated, Void};

/// Shells that come this near each other touch, as a share of the bounding box's diagonal.
pub const TOLERANCE: f64 = 1e-5;
/// A gap between shells of up to this share is reported.
pub const NARROW_GAP: f64 = 1e-3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sidedness {
    /// The domain lies behind the face.
    Wall,
    /// The domain lies on both sides: a plate, a baffle or a diffusion curve. It encloses nothing.
    Sheet,
    /// Degenerate, repeated, buried in a solid, or cut into pieces that stand for it.
    Unused,
}

/// What a shell does to the domain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    Solid,
    Cavity,
    Sheet,
}

impl Role {
    pub const ALL: [Self; 3] = [Self::Solid, Self::Cavity, Self::Sheet];

    pub fn name(self) -> &'static str {
        ["solid", "cavity", "sheet"][self as usize]
    }
}

/// The role that a boundary entry gives the shells that it takes a face of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Claim {
    pub role: Role,
    pub entry: usize,
}

/// The claim on one of the given faces, from its index and the normal out of its shell.
pub type Claims<'a> = &'a (dyn Fn(usize, DVec3) -> Option<Claim> + Sync);

/// What the files and the scene say of the given faces.
#[derive(Default)]
pub struct Given<'a> {
    /// The faces of each file end here. Any after those are sheets, and keep their direction.
    pub file_ends: Vec<usize>,
    pub stated: Stated,
    pub claims: Option<Claims<'a>>,
    /// These take no part in the boundary.
    pub left_out: &'a [usize],
}

/// Why there is no solid, and where.
#[derive(Debug)]
pub enum Refusal {
    TwoRoles([Claim; 2], DVec3),
    /// The shell is one of several that only enclose something together, across cracks.
    Cracked(Claim, DVec3),
    /// Too many shells lie on top of each other.
    Piled(DVec3),
}

/// Where a face comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Source {
    /// The given face that it is, or is a piece of, or closes a hole beside.
    pub face: u32,
    pub closes_hole: bool,
}

#[derive(Debug, Clone)]
pub struct Shell {
    /// The first and the last of its given faces, and how many it has.
    pub face: usize,
    pub last_face: usize,
    pub faces: usize,
    /// What it turned out to be.
    pub role: Role,
    pub volume: f64,
    pub center: DVec3,
}

/// Two shells that touch or overlap.
#[derive(Debug, Clone, Copy)]
pub struct Joint {
    pub shells: [usize; 2],
    pub place: DVec3,
    pub overlaps: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Assembly {
    pub shells: Vec<Shell>,
    /// For each given face.
    pub shell_of: Vec<u32>,
    pub joints: Vec<Joint>,
    pub tolerance: f64,
}

pub struct Solid {
    /// These two have one item for each face. Pieces and caps come after all the given faces.
    pub sidedness: Vec<Sidedness>,
    pub sources: Vec<Source>,
    /// For each face, whether it passes through another.
    pub crossing: Vec<bool>,
    pub enclosure: Enclosure,
    pub defects: Defects,
    pub assembly: Assembly,
    /// These corners of given faces were lifted to close slivers.
    pub moves: Vec<Move>,
}

impl Solid {
    pub fn new(surface: &mut Surface, given: &Given, tolerance: f64) -> Result<Self, Refusal> {
        let mut draft = Draft::new(surface, &given.file_ends, tolerance);
        draft.mark(given.left_out, Sidedness::Unused);
        let (mut shells, neighbours) = shells::find(&mut draft, given.claims, &given.stated)?;
        let loose = holes::close(&mut draft, &mut shells, &given.stated)?;
        let joined = join::join(&mut draft, &mut shells, &neighbours, &given.stated)?;

        let enclosure = joined
            .enclosure
            .unwrap_or_else(|| Enclosure::new(draft.surface, draft.walls()));
        for shell in loose {
            shells[shell].face_by_parity(&mut draft, &enclosure);
        }
        let (enclosure, crossing) = flaws::mend(&mut draft, enclosure, !joined.joints.is_empty());
        flaws::note_piercing_sheets(&mut draft, &shells, &enclosure);
        draft.note_turned();

        let mut shell_of = vec![u32::MAX; draft.sources.len()];
        shells
            .iter()
            .zip(0..)
            .for_each(|(shell, index)| shell.faces().for_each(|face| shell_of[face] = index));
        let shells = shells.iter().map(|shell| shell.summary(&draft)).collect();
        let Draft {
            sidedness,
            sources,
            defects,
            ..
        } = draft;
        let assembly = Assembly {
            shells,
            shell_of,
            joints: joined.joints,
            tolerance,
        };
        Ok(Self {
            sidedness,
            sources,
            crossing,
            enclosure,
            defects,
            assembly,
            moves: joined.moves,
        })
    }

    /// Call it once some closed shells are no longer used.
    pub fn enclose_again(&mut self, surface: &Surface) {
        let walls =
            (0..surface.faces.len()).filter(|&face| self.sidedness[face] == Sidedness::Wall);
        self.enclosure = Enclosure::new(surface, walls);
        self.enclosure.set_rule(surface, Rule::Closed);
    }

    /// Makes the domain all that it was not.
    pub fn turn_inside_out(&mut self, surface: &mut Surface) {
        (0..surface.faces.len())
            .filter(|&face| self.sidedness[face] == Sidedness::Wall)
            .for_each(|face| surface.flip(face));
        self.enclosure.turn_inside_out(surface);
    }
}
