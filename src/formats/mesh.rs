//! A mesh as its file gives it: polygons in 3D, or segments in 2D, in named groups.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec3};

/// What OBJ calls the group of faces that have none.
pub const UNNAMED: &str = "default";

#[derive(Debug, Clone, Default)]
pub struct Mesh {
    pub vertices: Vec<DVec3>,
    /// One for each vertex, or none.
    pub colours: Vec<Vec3>,
    /// The corners of all polygons, end to end.
    corners: Vec<u32>,
    /// Where each polygon ends in `corners`.
    ends: Vec<usize>,
    /// Runs of polygons. A name may recur, and runs may overlap.
    pub groups: Vec<(String, Range<usize>)>,
}

impl Mesh {
    /// The sides of a box: four segments in 2D, six quads in 3D.
    pub fn cuboid(min: DVec3, max: DVec3, dimension: usize) -> Self {
        let corner = |i: u32| DVec3::select(glam::BVec3::new(i & 1 != 0, i & 2 != 0, i & 4 != 0), max, min);
        let mut mesh = Self { vertices: (0..1 << dimension).map(corner).collect(), ..Self::default() };
        if dimension == 2 {
            [[0, 1], [1, 3], [3, 2], [2, 0]].iter().for_each(|side| mesh.push(side));
        } else {
            let sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
            sides.iter().for_each(|side| mesh.push(side));
        }
        mesh
    }

    pub fn push(&mut self, polygon: &[u32]) {
        self.corners.extend_from_slice(polygon);
        self.ends.push(self.corners.len());
    }

    /// Names the polygons from `first` to the latest.
    pub fn name_from(&mut self, first: usize, name: &str) {
        self.groups.push((name.to_owned(), first..self.polygon_count()));
    }

    /// For each polygon, the index of the first run that names it.
    pub fn first_groups(&self) -> Vec<Option<usize>> {
        let mut firsts = vec![None; self.polygon_count()];
        for (index, (_, run)) in self.groups.iter().enumerate().rev().filter(|(_, group)| group.0 != UNNAMED) {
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
        polygon.iter().map(|&corner| self.vertices[corner as usize]).sum::<DVec3>() / polygon.len() as f64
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
        let point = |i: usize| self.vertices[polygon[i % count] as usize] - self.vertices[polygon[0] as usize];
        let normal: DVec3 = (1..count).map(|i| point(i).cross(point(i + 1))).sum();
        let fan_is_inside = (1..count - 1).all(|i| point(i).cross(point(i + 1)).dot(normal) >= 0.0);
        if fan_is_inside {
            return (1..count - 1).for_each(|i| emit([polygon[0], polygon[i], polygon[i + 1]]));
        }
        let (u, v) = normal.normalize().any_orthonormal_pair();
        let flat = (0..count).map(|i| DVec2::new(point(i).dot(u), point(i).dot(v)).to_array());
        let mut triangles: Vec<u32> = Vec::new();
        earcut::Earcut::new().earcut(flat, &[], &mut triangles);
        triangles.as_chunks::<3>().0.iter().for_each(|triangle| emit(triangle.map(|i| polygon[i as usize])));
    }
}
