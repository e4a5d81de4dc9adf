//! The colours at a face's corners, after welding and cutting have changed which vertices those
//! are.

use glam::{DVec3, Vec3, Vec4};

use super::MeshPart;
use crate::geometry::solid::{Solid, TOLERANCE};
use crate::geometry::{Surface, barycentric};

pub struct Palette {
    /// The faces as their files gave them. Several vertices at one place may each have their own
    /// colour.
    unwelded: Vec<[u32; 3]>,
    colours: Vec<Vec3>,
}

impl Palette {
    /// Call it before welding.
    pub fn new(surface: &Surface, parts: &[MeshPart]) -> Self {
        if parts.iter().all(|part| part.mesh.colours.is_empty()) {
            return Self {
                unwelded: Vec::new(),
                colours: Vec::new(),
            };
        }
        let mut colours: Vec<Vec3> = Vec::new();
        for mesh in parts.iter().map(|part| &part.mesh) {
            colours.extend(
                (0..mesh.vertices.len())
                    .map(|vertex| mesh.colours.get(vertex).unwrap_or(&Vec3::ZERO)),
            );
        }
        Self {
            unwelded: surface.faces.clone(),
            colours,
        }
    }

    /// As `Problem::paints` holds them.
    pub fn paints(&self, surface: &Surface, solid: &Solid, face: usize) -> [Vec4; 4] {
        let source = solid.sources[face];
        let given = self.unwelded[source.face as usize];
        let corners = given.map(|at| surface.vertices[at as usize]);
        let colours = given.map(|at| self.colours[at as usize]);
        let colour = |vertex: u32| {
            let point = surface.vertices[vertex as usize];
            let distances = DVec3::from_array(corners.map(|corner| corner.distance(point)));
            match self.colours.get(vertex as usize) {
                _ if distances.min_element() <= TOLERANCE => colours[distances.min_position()],
                Some(&own) if source.closes_hole => own,
                _ => {
                    let shares = barycentric(point, corners)
                        .as_vec3()
                        .max(Vec3::splat(1e-20))
                        .min(Vec3::splat(1e10));
                    glam::Mat3::from_cols(colours[0], colours[1], colours[2])
                        * (shares / shares.element_sum())
                }
            }
        };
        let [a, b, c] = surface.faces[face].map(|corner| colour(corner).extend(0.0));
        if surface.dimension == 2 {
            [a, b, a, b]
        } else {
            [a, b, c, c]
        }
    }
}
