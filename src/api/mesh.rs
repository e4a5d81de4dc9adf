//! A mesh in memory, which stands in for a file.

use glam::{DVec3, Vec3};

use crate::error::{Error, Result};
use crate::formats::mesh;

/// Polygons, or in 2D segments, for [`Scene::from_toml`](super::Scene::from_toml). It is welded,
/// turned and repaired as a file's mesh is.
#[derive(Debug, Clone)]
pub struct Mesh(pub(super) mesh::Mesh);

impl Mesh {
    /// Each face lists its vertices, counted from 0. In 2D, z is 0, and the faces are either all
    /// segments of two vertices, or polygons whose outline is the boundary.
    pub fn new(
        vertices: &[[f64; 3]],
        faces: impl IntoIterator<Item = impl AsRef<[u32]>>,
    ) -> Result<Self> {
        let mut mesh = mesh::Mesh::default();
        mesh.vertices = finite_points("vertices", vertices)?;
        for (at, face) in faces.into_iter().enumerate() {
            let corners = face.as_ref();
            let count = vertices.len();
            let fail = |cause: String| Err(Error::new(format!("`faces[{at}]` {cause}")));
            if let Some(index) = corners.iter().find(|&&index| index as usize >= count) {
                return fail(format!(
                    "has the index {index}, which is out of range: there are {count} vertices"
                ));
            } else if corners.len() < 2 {
                return fail("has fewer than two vertices".to_owned());
            } else if at > 0 && (corners.len() == 2) != (mesh.polygon(0).len() == 2) {
                return fail("mixes segments with polygons".to_owned());
            }
            mesh.push(corners);
        }
        if mesh.polygon_count() == 0 {
            Err(Error::new("`faces` is empty"))
        } else {
            Ok(Self(mesh))
        }
    }

    /// Names some of the faces, for a scene's `group`. Groups may overlap.
    pub fn with_group(
        mut self,
        name: &str,
        faces: impl IntoIterator<Item = usize>,
    ) -> Result<Self> {
        let mut faces = Vec::from_iter(faces);
        let count = self.0.polygon_count();
        faces.sort_unstable();
        faces.dedup();
        match faces.last() {
            None => return Err(Error::new(format!("the group `{name}` has no faces"))),
            Some(&last) if last >= count => {
                let cause =
                    format!("has the index {last}, which is out of range: there are {count} faces");
                return Err(Error::new(format!("the group `{name}` {cause}")));
            }
            Some(_) => {}
        }
        let runs = faces.chunk_by(|face, next| face + 1 == *next);
        self.0
            .groups
            .extend(runs.map(|run| (name.to_owned(), run[0]..run[0] + run.len())));
        Ok(self)
    }

    /// Three values for each vertex, for a scene's `dirichlet = "vertex_colors"`. They are taken as
    /// they are.
    pub fn with_colors(mut self, colors: &[[f32; 3]]) -> Result<Self> {
        let given = colors.len();
        let needed = self.0.vertices.len();
        if given != needed {
            return Err(Error::new(format!(
                "`colors` has {given} rows, and there are {needed} vertices"
            )));
        }
        self.0.colours = colors.iter().map(|&colour| Vec3::from(colour)).collect();
        match self.0.colours.iter().position(|colour| !colour.is_finite()) {
            Some(at) => Err(not_finite(&format!("colors[{at}]"), &colors[at])),
            None => Ok(self),
        }
    }
}

pub(super) fn not_finite(argument: &str, numbers: &impl std::fmt::Debug) -> Error {
    Error::new(format!(
        "`{argument}` is {numbers:?}, and must be finite in single precision"
    ))
}

pub(super) fn finite_points(argument: &str, points: &[[f64; 3]]) -> Result<Vec<DVec3>> {
    match points
        .iter()
        .position(|&point| !DVec3::from(point).as_vec3().is_finite())
    {
        Some(at) => Err(not_finite(&format!("{argument}[{at}]"), &points[at])),
        None => Ok(points.iter().map(|&point| point.into()).collect()),
    }
}
