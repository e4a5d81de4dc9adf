//! Cuts faces where others meet them, and gives each piece a verdict from what lies on its two
//! sides.

use glam::DVec3;
use rayon::prelude::*;

use super::arrangement::{Arrangement, Meeting, Sides};
use super::contact::{Contact, outline};
use super::cut::{Pieces, cut};
use super::shells::Shell;
use crate::geometry::patches::Neighbours;
use crate::geometry::{Surface, off_centre};

/// Faces that share one verdict, or one face in pieces that have one each.
pub struct Judged<Verdict> {
    pub faces: Vec<usize>,
    pub pieces: Option<Pieces>,
    pub verdicts: Vec<Verdict>,
    /// The other shells that it passes into.
    pub enters: Vec<usize>,
}

/// The default verdict leaves a face out.
pub struct Judge<'a, Verdict> {
    pub surface: &'a Surface,
    pub arrangement: &'a Arrangement<'a>,
    pub tolerance: f64,
    pub decide: &'a (dyn Fn(usize, &Sides) -> Verdict + Sync),
}

impl<Verdict: Default + Send> Judge<'_, Verdict> {
    /// On a face or one of its pieces. Adds the other shells that it lies well inside to `enters`.
    fn verdict(
        &self,
        face: usize,
        corners: [DVec3; 3],
        coplanar: &[usize],
        enters: &mut Vec<usize>,
    ) -> Verdict {
        let sides = self
            .arrangement
            .sides(face, off_centre(corners), coplanar, self.tolerance);
        if self.surface.width_of(corners) > 4.0 * self.tolerance {
            enters.extend(
                sides
                    .before
                    .iter()
                    .filter(|shell| sides.behind.contains(shell)),
            );
        }
        (self.decide)(face, &sides)
    }

    /// Faces that hang together and meet no others.
    fn untouched(&self, faces: Vec<usize>) -> Judged<Verdict> {
        let (face, mut enters) = (largest(self.surface, faces.iter().copied()), Vec::new());
        let verdicts = vec![self.verdict(face, self.surface.corners(face), &[], &mut enters)];
        Judged {
            faces,
            pieces: None,
            verdicts,
            enters,
        }
    }

    /// `meetings` are all that one face has, each with the other face.
    fn touched<'c>(
        &self,
        face: usize,
        meetings: impl Iterator<Item = (usize, &'c Contact)>,
    ) -> Judged<Verdict> {
        let (mut coplanar, mut lines, mut enters) =
            (Vec::new(), Vec::<[DVec3; 2]>::new(), Vec::new());
        for (other, contact) in meetings {
            match contact {
                Contact::Coplanar(_) => coplanar.push(other),
                Contact::Along(segments) => lines.extend(segments),
            }
        }
        if self.surface.normal(face).is_none() {
            return Judged {
                faces: vec![face],
                pieces: None,
                verdicts: vec![Verdict::default()],
                enters,
            };
        }
        // Where a coplanar patch ends, a face that leaves the plane marks the line, unless its
        // shell branches there.
        let branching = coplanar.iter().filter(|&&other| {
            !self
                .arrangement
                .is_one_patch(self.arrangement.owner(other).shell)
        });
        lines.extend(
            branching.flat_map(|&other| outline(self.surface, face, other, self.tolerance)),
        );
        let pieces = cut(self.surface, face, &lines, self.tolerance);
        let all: Vec<[DVec3; 3]> = match &pieces {
            Some(pieces) => pieces
                .faces
                .iter()
                .map(|piece| piece.map(|corner| pieces.points[corner]))
                .collect(),
            None => vec![self.surface.corners(face)],
        };
        let verdicts = all
            .into_iter()
            .map(|corners| self.verdict(face, corners, &coplanar, &mut enters))
            .collect();
        Judged {
            faces: vec![face],
            pieces,
            verdicts,
            enters,
        }
    }

    /// With whether each face meets another.
    pub fn judge_all(
        &self,
        shells: &[Shell],
        meetings: &[Meeting],
        neighbours: &Neighbours,
    ) -> (Vec<Judged<Verdict>>, Vec<bool>) {
        let both_ways = |(at, meeting): (usize, &Meeting)| {
            let [a, b] = meeting.faces;
            [(a, b, at), (b, a, at)]
        };
        let mut by_face: Vec<(usize, usize, usize)> =
            meetings.iter().enumerate().flat_map(both_ways).collect();
        by_face.par_sort_unstable();
        let mut is_touched = vec![false; self.surface.faces.len()];
        by_face
            .iter()
            .for_each(|&(face, ..)| is_touched[face] = true);
        let touched = by_face.par_chunk_by(|a, b| a.0 == b.0).map(|own| {
            self.touched(
                own[0].0,
                own.iter()
                    .map(|&(_, other, at)| (other, &meetings[at].contact)),
            )
        });
        let mut judged: Vec<Judged<Verdict>> = touched.collect();

        let is_free =
            |face: usize| !is_touched[face] && self.arrangement.owner(face).shell < shells.len();
        let mut untouched: Vec<Vec<usize>> = neighbours
            .pieces(is_free)
            .0
            .into_iter()
            .map(|patch| patch.faces)
            .collect();
        untouched.extend(
            (neighbours.count()..is_touched.len())
                .filter(|&cap| is_free(cap))
                .map(|cap| vec![cap]),
        );
        judged.par_extend(untouched.into_par_iter().map(|faces| self.untouched(faces)));
        (judged, is_touched)
    }
}

pub fn largest(surface: &Surface, faces: impl Iterator<Item = usize>) -> usize {
    let areas = faces.map(|face| (surface.area_vector(face).length_squared(), face));
    areas
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |(_, face)| face)
}
