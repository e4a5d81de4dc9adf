//! A mesh as its file gives it: polygons in 3D, or segments in 2D, in named groups.

mod bodies;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::OnceLock;

use glam::{DAffine3, DVec2, DVec3, Vec3};

use crate::error::suggestion;
use crate::geometry::solid::Stated;
use crate::geometry::{Aabb, Surface, solid};

/// What OBJ calls the group of faces that have none.
pub const UNNAMED: &str = "default";
/// An error lists no more of a mesh's groups.
const MOST_LISTED: usize = 40;

/// What a file's numbers for colours run up to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ColourScale {
    #[default]
    Floats,
    Bytes,
    Words,
}

impl ColourScale {
    /// For numbers whose type does not tell: bytes if all fit one, and some are bright or are whole
    /// and above 1.
    pub fn of_values(colours: &[Vec3]) -> Self {
        const BRIGHT: f32 = 127.0;
        let is_whole = colours.iter().all(|colour| colour.round() == *colour);
        let levels = Aabb::around(colours.iter().map(|colour| colour.as_dvec3()));
        let (least, most) = (
            levels.min.min_element() as f32,
            levels.max.max_element() as f32,
        );
        if least >= 0.0 && most <= 255.0 && most > if is_whole { 1.0 } else { BRIGHT } {
            Self::Bytes
        } else {
            Self::Floats
        }
    }

    fn full(self) -> f32 {
        [1.0, 255.0, 65535.0][self as usize]
    }

    pub fn name(self) -> &'static str {
        [
            "floats, as they are",
            "bytes, from 0 to 255",
            "16-bit words, from 0 to 65535",
        ][self as usize]
    }
}

#[derive(Debug, Clone, Default)]
pub struct Mesh {
    pub vertices: Vec<DVec3>,
    /// One for each vertex, or none.
    pub colours: Vec<Vec3>,
    pub colour_scale: ColourScale,
    /// The corners of all polygons, end to end.
    corners: Vec<u32>,
    /// Where each polygon ends in `corners`.
    ends: Vec<usize>,
    /// Runs of polygons. A name may recur, and runs may overlap.
    pub groups: Vec<(String, Range<usize>)>,
    pub stated: Stated,
    /// The metres in its unit of length, if the file states one.
    pub metres: Option<f64>,
    /// What its reader left out or assumed.
    pub warnings: Vec<String>,
    /// Each polygon has the number of its body here, once that has been asked for.
    bodies: OnceLock<Vec<u32>>,
}

impl Mesh {
    /// The sides of a box: four segments in 2D, six quads in 3D.
    pub fn cuboid(min: DVec3, max: DVec3, dimension: usize) -> Self {
        let corner = |i: u32| {
            DVec3::select(
                glam::BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0),
                max,
                min,
            )
        };
        let mut mesh = Self {
            vertices: (0..1 << dimension).map(corner).collect(),
            ..Self::default()
        };
        if dimension == 2 {
            [[0, 1], [1, 3], [3, 2], [2, 0]]
                .iter()
                .for_each(|side| mesh.push(side));
        } else {
            let sides = [
                [0, 2, 3, 1],
                [4, 5, 7, 6],
                [0, 1, 5, 4],
                [2, 6, 7, 3],
                [0, 4, 6, 2],
                [1, 3, 7, 5],
            ];
            sides.iter().for_each(|side| mesh.push(side));
        }
        mesh
    }

    pub fn push(&mut self, polygon: &[u32]) {
        self.corners.extend_from_slice(polygon);
        self.ends.push(self.corners.len());
    }

    pub fn add_vertex(&mut self, point: DVec3) -> u32 {
        self.vertices.push(point);
        self.vertices.len() as u32 - 1
    }

    /// Indices as a file lists them, checked against the number of vertices that it has.
    pub fn indices(numbers: &[f64], vertices: f64) -> Result<Vec<u32>, String> {
        match numbers
            .iter()
            .find(|&&index| index < 0.0 || index >= vertices || index.fract() != 0.0)
        {
            Some(index) => Err(format!(
                "the vertex index {index} is out of range: the file has {vertices} vertices"
            )),
            None => Ok(numbers.iter().map(|&index| index as u32).collect()),
        }
    }

    /// A face with too few corners has no area, and is left out later, as others of those are.
    pub fn push_face(&mut self, corners: &[u32]) -> Result<(), String> {
        match *corners {
            [] => return Err("this face has no vertices".to_owned()),
            [only] => self.push(&[only; 2]),
            _ => self.push(corners),
        }
        Ok(())
    }

    pub fn push_strip(&mut self, corners: &[u32]) {
        for (at, &[a, b, c]) in corners
            .array_windows()
            .enumerate()
            .filter(|(_, [a, b, c])| a != b && b != c && c != a)
        {
            self.push(&if at % 2 == 0 { [a, b, c] } else { [b, a, c] });
        }
    }

    /// Says that all its polygons are one solid.
    pub fn state_solid(&mut self) {
        self.stated.solids.push(0..self.polygon_count());
    }

    /// Adds another mesh in a place. One that is mirrored there keeps its outside. If only one of
    /// the two has colours, the other is white, as in glTF.
    pub fn append(&mut self, other: &Self, place: DAffine3) {
        let (first_vertex, first) = (self.vertices.len() as u32, self.polygon_count());
        let is_mirrored = place.matrix3.determinant() < 0.0;
        self.vertices.extend(
            other
                .vertices
                .iter()
                .map(|&vertex| place.transform_point3(vertex)),
        );
        if !(self.colours.is_empty() && other.colours.is_empty()) {
            self.colours.resize(first_vertex as usize, Vec3::ONE);
            self.colours.extend(&other.colours);
            self.colours.resize(self.vertices.len(), Vec3::ONE);
        }
        self.stated.append(&other.stated, |polygon| first + polygon);
        for polygon in 0..other.polygon_count() {
            let start = self.corners.len();
            self.corners.extend(
                other
                    .polygon(polygon)
                    .iter()
                    .map(|corner| first_vertex + corner),
            );
            if is_mirrored {
                self.corners[start..].reverse();
            }
            self.ends.push(self.corners.len());
        }
        self.groups.extend(
            other
                .groups
                .iter()
                .map(|(name, run)| (name.clone(), first + run.start..first + run.end)),
        );
    }

    /// Keeps the vertices' colours if each has one, or else takes the faces' if each has one, and
    /// scales them to 1.
    pub fn settle_colours(&mut self, of_faces: &[Vec3], scale_of: impl Fn(&[Vec3]) -> ColourScale) {
        if self.colours.len() != self.vertices.len() {
            self.colours.clear();
        }
        if self.colours.is_empty() && of_faces.len() == self.polygon_count() {
            // Each face gets vertices of its own.
            let colours = of_faces
                .iter()
                .enumerate()
                .flat_map(|(at, colour)| self.polygon(at).iter().map(move |_| *colour));
            self.colours = colours.collect();
            self.vertices = self
                .corners
                .iter()
                .map(|&corner| self.vertices[corner as usize])
                .collect();
            self.corners = (0..self.corners.len() as u32).collect();
        }
        self.colour_scale = scale_of(&self.colours);
        self.colours
            .iter_mut()
            .for_each(|colour| *colour /= self.colour_scale.full());
    }

    /// Of the vertices that polygons use.
    pub fn bounds(&self) -> Aabb {
        Aabb::around(
            self.corners
                .iter()
                .map(|&corner| self.vertices[corner as usize]),
        )
    }

    /// Of a mesh in the x-y plane: the segments round it, each in the groups of the polygon that it
    /// borders.
    pub fn outline(self) -> Self {
        let mut surface = Surface {
            dimension: 3,
            vertices: self.vertices.clone(),
            faces: Vec::new(),
        };
        let mut polygons: Vec<usize> = Vec::new();
        for polygon in 0..self.polygon_count() {
            self.triangulate(polygon, |face| surface.faces.push(face));
            polygons.resize(surface.faces.len(), polygon);
        }
        let given = surface.faces.clone();
        let segments = solid::outline(&mut surface);
        // Of several vertices at one place, a face's own has its colour.
        let own = |face: usize, end: u32| {
            let is_there = |own: &u32| self.vertices[*own as usize] == self.vertices[end as usize];
            given[face].into_iter().find(is_there).unwrap_or(end)
        };
        let corners = segments
            .iter()
            .flat_map(|&(face, ends)| ends.map(|end| own(face, end)))
            .collect();
        let first_at =
            |polygon: usize| segments.partition_point(|segment| polygons[segment.0] < polygon);
        let groups = self
            .groups
            .iter()
            .map(|(name, run)| (name.clone(), first_at(run.start)..first_at(run.end)))
            .collect();
        Self {
            corners,
            ends: (1..=segments.len()).map(|count| 2 * count).collect(),
            groups,
            stated: Stated::default(),
            ..self
        }
    }

    /// Names the polygons from `first` to the latest.
    pub fn name_from(&mut self, first: usize, name: &str) {
        self.groups
            .push((name.to_owned(), first..self.polygon_count()));
    }

    /// The name of the smallest group that has all of a run.
    pub fn name_of_run(&self, run: Range<usize>) -> Option<&str> {
        let covers = |(name, own): &&(String, Range<usize>)| {
            name != UNNAMED && own.start <= run.start && run.end <= own.end
        };
        self.groups
            .iter()
            .filter(covers)
            .min_by_key(|group| group.1.len())
            .map(|group| group.0.as_str())
    }

    /// For each polygon, whether it is in a group. With no name, all are.
    pub fn members(&self, name: Option<&str>) -> Vec<bool> {
        let mut members = vec![name.is_none(); self.polygon_count()];
        let runs = self
            .groups
            .iter()
            .filter(|group| Some(group.0.as_str()) == name);
        runs.for_each(|(_, run)| members[run.clone()].fill(true));
        members
    }

    /// Says that it has no group of some name, if that is so. `label` is what messages call it.
    pub fn lacks_group(&self, name: &str, label: &str) -> Option<String> {
        let known: BTreeSet<&str> = self.groups.iter().map(|group| group.0.as_str()).collect();
        if known.contains(name) {
            return None;
        }
        let mut listed: Vec<&str> = known.iter().copied().take(MOST_LISTED).collect();
        if known.len() > MOST_LISTED {
            listed.push("…");
        } else if known.is_empty() {
            listed.push("none");
        }
        let hint = suggestion(name, known.iter().copied());
        let listed = listed.join(", ");
        Some(format!(
            "{label} has no group `{name}` (its groups: {listed}){hint}"
        ))
    }

    /// For each polygon, the index of the first run that names it.
    pub fn first_groups(&self) -> Vec<Option<usize>> {
        let mut firsts = vec![None; self.polygon_count()];
        for (index, (_, run)) in self
            .groups
            .iter()
            .enumerate()
            .rev()
            .filter(|(_, group)| group.0 != UNNAMED)
        {
            firsts[run.clone()].fill(Some(index));
        }
        firsts
    }

    pub fn polygon_count(&self) -> usize {
        self.ends.len()
    }

    pub fn polygon(&self, index: usize) -> &[u32] {
        &self.corners[if index == 0 { 0 } else { self.ends[index - 1] }..self.ends[index]]
    }

    /// The mean of a polygon's corners.
    pub fn centroid(&self, index: usize) -> DVec3 {
        let polygon = self.polygon(index);
        polygon
            .iter()
            .map(|&corner| self.vertices[corner as usize])
            .sum::<DVec3>()
            / polygon.len() as f64
    }

    /// Splits a polygon into triangles. A segment comes out with its second corner repeated.
    pub fn triangulate(&self, index: usize, mut emit: impl FnMut([u32; 3])) {
        let polygon = self.polygon(index);
        match *polygon {
            [a, b] => return emit([a, b, b]),
            [a, b, c] => return emit([a, b, c]),
            _ => {}
        }
        let count = polygon.len();
        let point = |i: usize| {
            self.vertices[polygon[i % count] as usize] - self.vertices[polygon[0] as usize]
        };
        let normal: DVec3 = (1..count).map(|i| point(i).cross(point(i + 1))).sum();
        let fan_is_inside = (1..count - 1).all(|i| point(i).cross(point(i + 1)).dot(normal) >= 0.0);
        if fan_is_inside {
            return (1..count - 1).for_each(|i| emit([polygon[0], polygon[i], polygon[i + 1]]));
        }
        let (u, v) = normal.normalize().any_orthonormal_pair();
        let flat = (0..count).map(|i| DVec2::new(point(i).dot(u), point(i).dot(v)).to_array());
        let mut triangles: Vec<u32> = Vec::new();
        earcut::Earcut::new().earcut(flat, &[], &mut triangles);
        triangles
            .as_chunks::<3>()
            .0
            .iter()
            .for_each(|triangle| emit(triangle.map(|i| polygon[i as usize])));
    }
}
