//! Which faces meet. A hinge is where they do: an edge in 3D, a vertex in 2D.

use rayon::prelude::*;

use super::Surface;

/// One face's use of a hinge.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The hinge's vertices, the lower first. In 2D they are equal.
    pub ends: [u32; 2],
    pub face: u32,
    /// Two faces wind consistently when they differ in this.
    pub forward: bool,
}

/// How many more faces run forward along a hinge than back. Zero on a closed surface that is wound
/// one way.
pub fn balance(sides: &[Side]) -> i32 {
    sides
        .iter()
        .map(|side| if side.forward { 1 } else { -1 })
        .sum()
}

/// The sides of a hinge that are left when each that runs forward is paired with one that runs
/// back.
pub fn unmatched(sides: &[Side]) -> impl Iterator<Item = Side> {
    let excess = balance(sides);
    sides
        .iter()
        .copied()
        .filter(move |side| side.forward == (excess > 0))
        .take(excess.unsigned_abs() as usize)
}

pub struct Hinges {
    sides: Vec<Side>,
}

impl Hinges {
    pub fn new(surface: &Surface, faces: impl Iterator<Item = usize>) -> Self {
        let mut sides: Vec<Side> = Vec::new();
        for face in faces.filter(|&face| !surface.is_collapsed(face)) {
            let ([a, b, c], face) = (surface.faces[face], face as u32);
            if surface.dimension == 2 {
                sides.extend([(a, true), (b, false)].map(|(at, forward)| Side {
                    ends: [at; 2],
                    face,
                    forward,
                }));
            } else {
                let side = |(p, q): (u32, u32)| Side {
                    ends: [p.min(q), p.max(q)],
                    face,
                    forward: p < q,
                };
                sides.extend([(a, b), (b, c), (c, a)].map(side));
            }
        }
        // By counting, on the lower vertex, which leaves only a few to sort among themselves.
        let mut starts = vec![0; surface.vertices.len() + 1];
        sides
            .iter()
            .for_each(|side| starts[side.ends[0] as usize + 1] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut sorted = sides.clone();
        for side in sides {
            sorted[starts[side.ends[0] as usize]] = side;
            starts[side.ends[0] as usize] += 1;
        }
        sorted
            .par_chunk_by_mut(|a, b| a.ends[0] == b.ends[0])
            .for_each(<[Side]>::sort_unstable);
        Self { sides: sorted }
    }

    /// Follows the flipping of some faces.
    pub fn flip(&mut self, is_flipped: impl Fn(usize) -> bool) {
        self.sides
            .iter_mut()
            .for_each(|side| side.forward ^= is_flipped(side.face as usize));
    }

    /// The sides of each hinge: two on a closed manifold, one at the rim of a hole.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.sides.chunk_by(|a, b| a.ends == b.ends)
    }
}
