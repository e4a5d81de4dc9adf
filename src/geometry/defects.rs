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
        *self = Self {
            count: self.count + 1,
            place: if self.count == 0 { place } else { self.place },
        };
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
    // Repaired, with no effect on the answer.
    pub welded: Finding,
    pub degenerate: Finding,
    pub duplicate: Finding,
    pub turned: Finding,
    pub joined: Finding,

    // These may affect it.
    pub buried: Finding,
    pub open: Finding,
    pub non_manifold: Finding,
    pub crossing: Finding,
    pub stray: Finding,
    pub gaps: Finding,
    pub without_role: Finding,
    pub slivers: Finding,
    /// Whether some slivers lie between meshes, which cannot tell a close gap from none.
    pub slivers_may_be_gaps: bool,
    /// Whether any non-manifold edges are still so.
    pub branches: bool,
    /// Whether any open edges are still open.
    pub leaks: bool,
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
    pub fn lines(&self, dimension: usize) -> [Line; 13] {
        let [open, branching] = if dimension == 2 {
            ["loose ends", "vertices where more than two segments meet"]
        } else {
            ["open edges", "non-manifold edges"]
        };
        let leaks = if self.leaks {
            "the boundary is not closed, so the inside is by winding number, and a walk that leaves takes the nearest Dirichlet value"
        } else {
            "the boundary is not closed, so each hole is closed, with the condition of the faces round it"
        };
        let parted = if self.branches {
            "each sheet that meets there is oriented by itself"
        } else {
            "the parts that meet there stay apart, so nothing passes between them"
        };
        [
            ("welded_vertices", self.welded, "repeated vertices", "welded", false),
            ("zero_area_faces", self.degenerate, "faces of zero area", "left out", false),
            ("duplicate_faces", self.duplicate, "duplicate faces", "left out", false),
            ("turned_faces", self.turned, "faces wound inwards", "turned", false),
            ("joined_faces", self.joined, "faces partly or wholly buried at a joint", "cut away", false),
            (
                "narrow_gaps",
                self.gaps,
                "gaps between bodies of under a thousandth of the diagonal",
                "they are too wide to join, so nothing passes through them",
                true,
            ),
            (
                "crossings_without_role",
                self.without_role,
                "pairs of surfaces from different files or boxes that cross",
                "the even-odd rule decides the domain; set `role` to \"solid\", \"cavity\" or \"sheet\" to say what is meant",
                true,
            ),
            (
                "slivers",
                self.slivers,
                "curved joints with slivers no wider than their facets sag",
                "taken as joints",
                self.slivers_may_be_gaps,
            ),
            ("stray_surfaces", self.stray, "open surfaces that enclose nothing", "taken as sheets, as if by `role`", true),
            ("buried_faces", self.buried, "faces buried inside the solid", "left out", true),
            ("open_edges", self.open, open, leaks, true),
            ("non_manifold_edges", self.non_manifold, branching, parted, true),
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
