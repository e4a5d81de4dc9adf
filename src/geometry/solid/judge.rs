//! Decides which faces, and which pieces of faces, have the domain on just one side.

use glam::DVec3;
use rayon::prelude::*;

use super::Role;
use super::arrangement::{Arrangement, Meeting};
use super::contact::{Contact, outline};
use super::cut::{Pieces, cut};
use super::nesting::Nesting;
use super::shells::Shell;
use crate::geometry::patches::Neighbours;
use crate::geometry::{Surface, off_centre, polygon};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Keep,
    /// Keep it, facing the other way.
    Turn,
    Bury,
}

/// Faces that share one verdict, or one face in pieces that have one each.
pub struct Region {
    pub faces: Vec<usize>,
    pub pieces: Option<Pieces>,
    pub verdicts: Vec<Verdict>,
    /// The other shells that it passes into.
    pub enters: Vec<usize>,
}

pub struct Judge<'a> {
    pub surface: &'a Surface,
    pub arrangement: &'a Arrangement<'a>,
    pub nesting: &'a Nesting,
    pub roles: &'a [Role],
    pub tolerance: f64,
}

impl Judge<'_> {
    /// On a face or one of its pieces. Adds the other shells that it lies well inside to `enters`.
    fn verdict(&self, face: usize, corners: [DVec3; 3], coplanar: &[usize], enters: &mut Vec<usize>) -> Verdict {
        let sides = self.arrangement.sides(face, off_centre(corners), coplanar, self.tolerance);
        let longest = (0..3).map(|at| corners[at].distance(corners[(at + 1) % 3])).fold(0.0, f64::max);
        let width =
            if self.surface.dimension == 2 { longest } else { polygon::area_vector(&corners).length() / longest };
        if width > 4.0 * self.tolerance {
            enters.extend(sides.before.iter().filter(|shell| sides.behind.contains(shell)));
        }
        let is_behind = self.nesting.contains(&sides.behind);
        if is_behind == self.nesting.contains(&sides.before) {
            return Verdict::Bury;
        }
        // Of faces that coincide, the first stays whose own shell puts the domain on that side.
        let rank = |&&(other, is_alike): &&(usize, bool)| {
            let owner = self.arrangement.owner(other);
            ((self.roles[owner.shell] == Role::Solid) != (is_alike == is_behind), owner)
        };
        match sides.layers.iter().min_by_key(rank) {
            Some(&(first, _)) if first != face => Verdict::Bury,
            _ if is_behind => Verdict::Keep,
            _ => Verdict::Turn,
        }
    }

    /// Faces that hang together and meet no others.
    fn untouched(&self, faces: Vec<usize>) -> Region {
        let (face, mut enters) = (largest(self.surface, faces.iter().copied()), Vec::new());
        let verdicts = vec![self.verdict(face, self.surface.corners(face), &[], &mut enters)];
        Region { faces, pieces: None, verdicts, enters }
    }

    /// `meetings` are all that one face has, each with the other face.
    fn touched<'c>(&self, face: usize, meetings: impl Iterator<Item = (usize, &'c Contact)>) -> Region {
        let (mut coplanar, mut lines, mut enters) = (Vec::new(), Vec::<[DVec3; 2]>::new(), Vec::new());
        for (other, contact) in meetings {
            match contact {
                Contact::Coplanar(_) => coplanar.push(other),
                Contact::Along(segments) => lines.extend(segments),
            }
        }
        if self.surface.normal(face).is_none() {
            return Region { faces: vec![face], pieces: None, verdicts: vec![Verdict::Bury], enters };
        }
        // Where a coplanar patch ends, a face that leaves the plane marks the line, unless its shell branches there.
        let branching =
            coplanar.iter().filter(|&&other| !self.arrangement.is_one_patch(self.arrangement.owner(other).shell));
        lines.extend(branching.flat_map(|&other| outline(self.surface, face, other, self.tolerance)));
        let pieces = cut(self.surface, face, &lines, self.tolerance);
        let all: Vec<[DVec3; 3]> = match &pieces {
            Some(pieces) => pieces.faces.iter().map(|piece| piece.map(|corner| pieces.points[corner])).collect(),
            None => vec![self.surface.corners(face)],
        };
        let verdicts = all.into_iter().map(|corners| self.verdict(face, corners, &coplanar, &mut enters)).collect();
        Region { faces: vec![face], pieces, verdicts, enters }
    }

    pub fn regions(&self, shells: &[Shell], meetings: &[Meeting], neighbours: &Neighbours) -> (Vec<Region>, Vec<bool>) {
        let both_ways = |(at, meeting): (usize, &Meeting)| {
            let [a, b] = meeting.faces;
            [(a, b, at), (b, a, at)]
        };
        let mut by_face: Vec<(usize, usize, usize)> = meetings.iter().enumerate().flat_map(both_ways).collect();
        by_face.par_sort_unstable();
        let mut is_touched = vec![false; self.surface.faces.len()];
        by_face.iter().for_each(|&(face, ..)| is_touched[face] = true);
        let touched = by_face
            .par_chunk_by(|a, b| a.0 == b.0)
            .map(|own| self.touched(own[0].0, own.iter().map(|&(_, other, at)| (other, &meetings[at].contact))));
        let mut regions: Vec<Region> = touched.collect();

        let is_free = |face: usize| !is_touched[face] && self.arrangement.owner(face).shell < shells.len();
        let mut untouched: Vec<Vec<usize>> =
            neighbours.pieces(is_free).0.into_iter().map(|patch| patch.faces).collect();
        untouched.extend((neighbours.count()..is_touched.len()).filter(|&cap| is_free(cap)).map(|cap| vec![cap]));
        regions.par_extend(untouched.into_par_iter().map(|faces| self.untouched(faces)));
        (regions, is_touched)
    }
}

pub fn largest(surface: &Surface, faces: impl Iterator<Item = usize>) -> usize {
    let areas = faces.map(|face| (surface.area_vector(face).length_squared(), face));
    areas.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, face)| face)
}
