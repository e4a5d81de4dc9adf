//! A corner of anything that the 3D view draws, as shaders/view/scene.wgsl reads it.

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use rayon::prelude::*;

use crate::geometry::Surface;
use crate::problem::Problem;

/// Faces that bend more than about 40° from each other keep a sharp edge.
const CREASE_COSINE: f32 = 0.77;
/// Bounds the work at the middle of a fan.
const MOST_AROUND: usize = 64;

/// What a vertex belongs to, and so what its `key` is. The shader has these under the same names.
pub mod style {
    /// Faces of the boundary. The key is their entry.
    pub const DIRICHLET: u32 = 0;
    pub const WALL: u32 = 1;
    pub const SELECTED: u32 = 2;
    /// A wall that shows the solution. The key is its point's index among the values.
    pub const SOLVED: u32 = 3;
    /// For these two the key holds the bits of the value.
    pub const ISOSURFACE: u32 = 4;
    /// One edge of a ribbon, which is turned to face the eye. Its normal is its tangent, reversed
    /// on the other edge.
    pub const FIELD_LINE: u32 = 5;
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Vertex {
    /// In the solver's coordinates.
    pub position: Vec3,
    pub normal: Vec3,
    pub key: u32,
    pub style: u32,
    /// Transparent unless the face is painted. Red marks one edge of a field line, and the middle
    /// isosurface.
    pub colour: [u8; 4],
}

/// Normals that are smooth but for the creases.
pub struct ShadingNormals<'a> {
    surface: &'a Surface,
    /// For each face, its normal and its area.
    flat: Vec<(Vec3, f32)>,
    /// Each vertex with each face that has it, in order, and where each vertex's start.
    corners: Vec<(u32, u32)>,
    starts: Vec<u32>,
}

impl<'a> ShadingNormals<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let surface = &problem.surface;
        let flat =
            (0..surface.faces.len()).map(|face| surface.area_vector(face).normalize_and_length());
        let of_face = |face: usize| surface.faces[face].map(|vertex| (vertex, face as u32));
        let mut corners: Vec<(u32, u32)> = problem.used_faces().flat_map(of_face).collect();
        corners.par_sort_unstable();
        let mut starts = vec![0; surface.vertices.len() + 1];
        for &(vertex, _) in corners.iter() {
            starts[vertex as usize + 1] += 1;
        }
        for vertex in 1..starts.len() {
            starts[vertex] += starts[vertex - 1];
        }
        Self {
            surface,
            flat: flat
                .map(|(normal, area)| (normal.as_vec3(), area as f32))
                .collect(),
            corners,
            starts,
        }
    }

    /// At each of a face's corners, the mean by area of the faces there that bend little from it.
    pub fn of(&self, face: usize) -> [Vec3; 3] {
        let (own, _) = self.flat[face];
        self.surface.faces[face].map(|vertex| {
            let around = &self.corners
                [self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize];
            let around = around
                .iter()
                .take(MOST_AROUND)
                .map(|&(_, other)| self.flat[other as usize]);
            let smooth = around.filter(|(normal, _)| normal.dot(own) > CREASE_COSINE);
            smooth
                .map(|(normal, area)| area * normal)
                .sum::<Vec3>()
                .normalize_or(own)
        })
    }
}
