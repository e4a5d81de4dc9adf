//! The Neumann and Robin faces, divided finely enough to show the solution. Dirichlet faces show
//! their own values.

use glam::{Mat3, Vec3, Vec4};
use rayon::prelude::*;

use crate::geometry::{Division, FaceSide, barycentric};
use crate::problem::Problem;
use crate::solver::volume::Volume;
use crate::viewer::worker::vertex::{ShadingNormals, Vertex, style};

/// As a share of the diagonal.
const SPACING: f64 = 1.0 / 160.0;
const MOST_ADDED_POINTS: usize = 40_000;

pub struct Walls {
    /// Three for each triangle.
    pub vertices: std::sync::Arc<Vec<Vertex>>,
    /// Just inside the domain. A vertex's key is one of these.
    pub points: Vec<Vec3>,
}

impl Walls {
    pub fn new(problem: &Problem) -> Self {
        let sides: Vec<FaceSide> = problem
            .sides()
            .filter(|side| problem.condition_of(side.face).reflects())
            .collect();
        let division = Division::new(&problem.surface, &sides, SPACING, MOST_ADDED_POINTS);
        let points: Vec<Vec3> = division
            .points_beside(&problem.surface)
            .iter()
            .map(|point| point.as_vec3())
            .collect();
        let normals = ShadingNormals::new(problem);
        let mut vertices = Vec::<Vertex>::new();
        for (face, side) in division.surface.faces.iter().zip(&division.origins) {
            let [a, b, c] = normals.of(side.face);
            let corners = problem.surface.corners(side.face);
            vertices.extend(face.map(|key| {
                let shares =
                    barycentric(division.surface.vertices[key as usize], corners).as_vec3();
                // Drawn where its value is taken, so that each side of a sheet hides the other.
                let position = points[key as usize];
                let normal = Mat3::from_cols(a, b, c) * shares;
                Vertex {
                    position,
                    normal,
                    key,
                    style: style::SOLVED,
                    colour: [0; 4],
                }
            }));
        }
        Self {
            vertices: vertices.into(),
            points,
        }
    }

    pub fn values(&self, volume: &Volume) -> Vec<Vec4> {
        self.points
            .par_iter()
            .map(|&point| volume.at(point).extend(0.0))
            .collect()
    }
}
