//! What was wrong with a boundary as its files gave it.

use glam::DVec3;

/// How often something occurs, and one place where it does.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Finding {
    pub count: usize,
    /// In the solver's coordinates.
    pub place: DVec3,
}

impl Finding {
    pub fn note(&mut self, place: DVec3) {
        *self = Self { count: self.count + 1, place: if self.count == 0 { place } else { self.place } };
    }
}

impl FromIterator<DVec3> for Finding {
    fn from_iter<I: IntoIterator<Item = DVec3>>(places: I) -> Self {
        let mut finding = Self::default();
        places.into_iter().for_each(|place| finding.note(place));
        finding
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Defects {
    /// Separately oriented pieces.
    pub shells: usize,

    // Repaired, with no effect on the answer.
    pub welded: Finding,
    pub degenerate: Finding,
    pub duplicate: Finding,
    pub turned: Finding,

    // These may affect it.
    pub buried: Finding,
    pub open: Finding,
    pub non_manifold: Finding,
    pub crossing: Finding,
}

/// How a finding is reported.
pub struct Line {
    /// For JSON.
    pub key: &'static str,
    pub finding: Finding,
    pub what: &'static str,
    pub remedy: &'static str,
    pub warns: bool,
}

impl Defects {
    pub fn lines(&self, dimension: usize) -> [Line; 8] {
        let [open, branching] = if dimension == 2 {
            ["loose ends", "vertices where more than two segments meet"]
        } else {
            ["open edges", "non-manifold edges"]
        };
        let leaks = "the boundary is not closed, so the inside is by winding number, and a walk that leaves takes the nearest Dirichlet value";
        [
            ("welded_vertices", self.welded, "repeated vertices", "welded", false),
            ("zero_area_faces", self.degenerate, "faces of zero area", "left out", false),
            ("duplicate_faces", self.duplicate, "duplicate faces", "left out", false),
            ("turned_faces", self.turned, "faces wound inwards", "turned", false),
            ("buried_faces", self.buried, "faces buried inside the solid", "left out", true),
            ("open_edges", self.open, open, leaks, true),
            (
                "non_manifold_edges",
                self.non_manifold,
                branching,
                "each sheet that meets there is oriented by itself",
                true,
            ),
            (
                "self_intersections",
                self.crossing,
                "self-intersecting faces",
                "where a mesh overlaps itself, the inside is by winding number",
                true,
            ),
        ]
        .map(|(key, finding, what, remedy, warns)| Line { key, finding, what, remedy, warns })
    }
}
