//! What a file says of its own bodies. STEP and 3MF mark their voids, so there a shell's place alone
//! does not make it a cavity.

use std::ops::Range;

/// All are runs of faces, or in a mesh, of polygons.
#[derive(Debug, Clone, Default)]
pub struct Stated {
    /// These are material wherever they lie, but for shells that are wound against the one round
    /// them. They are in order, and apart.
    pub solids: Vec<Range<usize>>,
    pub voids: Vec<Void>,
    /// These come from exact surfaces, and are divided finely enough for any gap between them.
    pub exact: Vec<Range<usize>>,
}

/// Shells that are taken away from some others, and from no more.
#[derive(Debug, Clone)]
pub struct Void {
    pub faces: Range<usize>,
    pub of: Range<usize>,
}

impl Stated {
    /// Adds those of later faces. `place` gives the new index for each of the other's.
    pub fn append(&mut self, other: &Self, place: impl Fn(usize) -> usize) {
        let moved = |run: &Range<usize>| place(run.start)..place(run.end);
        self.solids.extend(other.solids.iter().map(moved));
        self.exact.extend(other.exact.iter().map(moved));
        self.voids.extend(other.voids.iter().map(|void| Void {
            faces: moved(&void.faces),
            of: moved(&void.of),
        }));
    }

    pub fn is_solid(&self, face: usize) -> bool {
        holds(&self.solids, face)
    }

    /// Whether a face is a void's, or of a body that has one.
    pub fn is_near_void(&self, face: usize) -> bool {
        let has_it = |void: &Void| void.faces.contains(&face) || void.of.contains(&face);
        self.voids.iter().any(has_it)
    }

    pub fn void_of(&self, face: usize) -> Option<&Void> {
        self.voids.iter().find(|void| void.faces.contains(&face))
    }

    pub fn is_exact(&self, face: usize) -> bool {
        holds(&self.exact, face)
    }
}

fn holds(runs: &[Range<usize>], face: usize) -> bool {
    let next = runs.get(runs.partition_point(|run| run.end <= face));
    next.is_some_and(|run| run.contains(&face))
}
