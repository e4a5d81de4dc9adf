//! A corner of anything that the 3D view draws, as shaders/view/scene.wgsl reads it.

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};

use crate::problem::Problem;

/// Faces that bend more than about 35° from a vertex's mean normal keep a sharp edge there.
const CREASE_COSINE: f32 = 0.82;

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
    /// One edge of a ribbon, which is turned to face the eye. Its normal is its tangent, reversed on the other edge.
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
    /// Transparent unless the face is painted. Red marks one edge of a field line, and the middle isosurface.
    pub colour: [u8; 4],
}

/// Normals that are smooth but for the creases.
pub struct ShadingNormals(Vec<DVec3>);

impl ShadingNormals {
    pub fn new(problem: &Problem) -> Self {
        let (surface, mut sums) = (&problem.surface, vec![DVec3::ZERO; problem.surface.vertices.len()]);
        for face in problem.used_faces() {
            let normal = surface.normal(face).unwrap_or_default();
            surface.faces[face].iter().for_each(|&corner| sums[corner as usize] += normal);
        }
        Self(sums)
    }

    /// At a face's corners.
    pub fn of(&self, problem: &Problem, face: usize) -> [Vec3; 3] {
        let flat = problem.surface.normal(face).unwrap_or(DVec3::Z).as_vec3();
        let smooth = problem.surface.faces[face].map(|corner| self.0[corner as usize].normalize_or_zero().as_vec3());
        if smooth.iter().any(|normal| normal.dot(flat) < CREASE_COSINE) { [flat; 3] } else { smooth }
    }
}
