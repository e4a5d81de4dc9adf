//! Faces joined by manifold hinges, wound alike.

use std::collections::HashSet;

use super::{Hinges, Surface, off_centre};

#[derive(Clone)]
pub struct Patch {
    pub faces: Vec<usize>,
    /// Whether any of its hinges has no other face.
    pub has_rim: bool,
}

/// For each face, its neighbours across manifold hinges, and whether each disagrees with it about
/// the winding.
pub struct Neighbours {
    across: Vec<[Option<(u32, bool)>; 3]>,
    on_rim: Vec<bool>,
}

impl Neighbours {
    pub fn new(hinges: &Hinges, count: usize) -> Self {
        let (mut across, mut on_rim) = (vec![[None; 3]; count], vec![false; count]);
        for sides in hinges.iter() {
            match *sides {
                [side] => on_rim[side.face as usize] = true,
                [a, b] => {
                    for (from, to) in [(a, b), (b, a)] {
                        if let Some(free) = across[from.face as usize]
                            .iter_mut()
                            .find(|slot| slot.is_none())
                        {
                            *free = Some((to.face, a.forward == b.forward));
                        }
                    }
                }
                _ => {}
            }
        }
        Self { across, on_rim }
    }

    /// Of the faces that it knows.
    pub fn count(&self) -> usize {
        self.across.len()
    }

    /// A face that it does not know has none.
    pub fn of(&self, face: usize) -> impl Iterator<Item = usize> {
        let across = self.across.get(face).into_iter().flatten().flatten();
        across.map(|&(other, _)| other as usize)
    }

    /// The faces that can be reached from one by the steps from a face to its neighbour that are
    /// allowed.
    pub fn flood(&self, seed: usize, allows: impl Fn(usize, usize) -> bool) -> Vec<usize> {
        let (mut faces, mut seen, mut visited) = (vec![seed], HashSet::from([seed]), 0);
        while let Some(&face) = faces.get(visited) {
            visited += 1;
            let around = self.of(face);
            faces.extend(around.filter(|&other| allows(face, other) && seen.insert(other)));
        }
        faces
    }

    /// The connected pieces of some faces, and for each face whether it disagrees with the first of
    /// its piece.
    pub fn pieces(&self, wanted: impl Fn(usize) -> bool) -> (Vec<Patch>, Vec<bool>) {
        let count = self.across.len();
        let (mut seen, mut disagrees, mut patches) =
            (vec![false; count], vec![false; count], Vec::new());
        for seed in (0..count).filter(|&seed| wanted(seed)) {
            if std::mem::replace(&mut seen[seed], true) {
                continue;
            }
            let (mut faces, mut visited) = (vec![seed], 0);
            while let Some(&face) = faces.get(visited) {
                visited += 1;
                for (neighbour, differs) in self.across[face]
                    .iter()
                    .flatten()
                    .map(|&(other, differs)| (other as usize, differs))
                {
                    if wanted(neighbour) && !std::mem::replace(&mut seen[neighbour], true) {
                        disagrees[neighbour] = disagrees[face] != differs;
                        faces.push(neighbour);
                    }
                }
            }
            patches.push(Patch {
                has_rim: faces.iter().any(|&face| self.on_rim[face]),
                faces,
            });
        }
        (patches, disagrees)
    }
}

impl Patch {
    /// How many of its faces vote.
    const VOTERS: usize = 15;
    /// How far from a face its two sides are probed.
    const PROBE_DISTANCE: f64 = 1e-8;

    pub fn area(&self, surface: &Surface) -> f64 {
        self.faces
            .iter()
            .map(|&face| surface.area_vector(face).length())
            .sum()
    }

    /// Asks faces spread evenly over its area about the points just behind and just before them.
    pub fn vote(
        &self,
        surface: &Surface,
        question: impl Fn(glam::DVec3, glam::DVec3) -> bool,
    ) -> bool {
        let (share, mut passed, mut ayes) = (self.area(surface) / Self::VOTERS as f64, 0.0, 0.0);
        for &face in &self.faces {
            let before = (passed / share).round();
            passed += surface.area_vector(face).length();
            let votes = (passed / share).round() - before;
            if let Some(normal) = (votes > 0.0).then(|| surface.normal(face)).flatten() {
                let point = off_centre(surface.corners(face));
                ayes += votes
                    * f64::from(question(
                        point - Self::PROBE_DISTANCE * normal,
                        point + Self::PROBE_DISTANCE * normal,
                    ));
            }
        }
        2.0 * ayes > Self::VOTERS as f64
    }
}
