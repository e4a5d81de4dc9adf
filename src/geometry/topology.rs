//! Which faces meet. A hinge is where they do: an edge in 3D, a vertex in 2D.

use rayon::slice::ParallelSliceMut;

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

pub struct Hinges {
    sides: Vec<Side>,
}

impl Hinges {
    pub fn new(surface: &Surface, faces: impl Iterator<Item = usize>) -> Self {
        let mut sides: Vec<Side> = Vec::new();
        for face in faces.filter(|&face| !surface.is_collapsed(face)) {
            let ([a, b, c], face) = (surface.faces[face], face as u32);
            if surface.dimension == 2 {
                sides.extend([(a, true), (b, false)].map(|(at, forward)| Side { ends: [at; 2], face, forward }));
            } else {
                let side = |(p, q): (u32, u32)| Side { ends: [p.min(q), p.max(q)], face, forward: p < q };
                sides.extend([(a, b), (b, c), (c, a)].map(side));
            }
        }
        sides.par_sort_unstable();
        Self { sides }
    }

    /// The sides of each hinge: two on a closed manifold, one at the rim of a hole.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.sides.chunk_by(|a, b| a.ends == b.ends)
    }
}
