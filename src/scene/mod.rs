//! What a person wrote: a scene file and the geometry it names, read and parsed but not yet assembled.

pub mod builtin;
pub mod curves;
pub mod expr;
mod file;
pub mod mesh;
mod npy;
mod obj;
pub mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DVec3;

use crate::error::{Error, Result};
use crate::geometry::{Aabb, Slice};
use crate::raster::Raster;
use curves::Drawing;
use expr::{Expr, Scope, Value};
use mesh::Mesh;
use text::Text;

/// What holds on a part of the boundary.
#[derive(Debug, Clone, PartialEq)]
pub enum Condition {
    Dirichlet(Value),
    /// Dirichlet colours that the faces carry themselves.
    Painted,
    Neumann(Value),
}

#[derive(Debug, Clone)]
pub enum Shape {
    /// Entries that name the same file hold the same allocation.
    Mesh(Arc<Mesh>),
    Curves(Drawing),
}

/// One `[[boundary]]` entry.
#[derive(Debug, Clone)]
pub struct Boundary {
    pub shape: Shape,
    /// What messages call the shape.
    pub label: String,
    /// The entry's line in the scene file.
    pub line: usize,
    pub group: Option<String>,
    pub filter: Option<Expr>,
    pub condition: Condition,
}

impl Boundary {
    fn whole(shape: Shape, label: &str, condition: Condition) -> Self {
        Self { shape, label: label.to_owned(), line: 1, group: None, filter: None, condition }
    }
}

#[derive(Debug, Clone)]
pub enum Reference {
    Exact(Value),
    /// Values on the scene's own slice.
    File(Raster),
}

#[derive(Debug, Clone)]
pub struct Scene {
    /// The file, or the name of a built-in scene.
    pub path: PathBuf,
    pub dimension: usize,
    pub source: Value,
    pub boundaries: Vec<Boundary>,
    pub slice: Option<Slice>,
    pub reference: Option<Reference>,
}

impl Scene {
    /// Opens a scene file, a bare mesh or curves file, or a built-in scene. A file wins over a built-in of its name.
    pub fn open(path: &Path) -> Result<Self> {
        if !path.is_file() {
            if let Some(builtin) = path.to_str().and_then(builtin::find) {
                return builtin.scene();
            }
            if !path.exists() && path.extension().is_none() {
                let names = builtin::ALL.map(|builtin| builtin.name).join(", ");
                return Err(Error::in_file(path, format!("no such file or built-in scene (built in: {names})")));
            }
        }
        match extension(path).as_str() {
            "xml" => Ok(Self::bare_curves(path, curves::read(&Text::read(path)?)?)),
            "obj" | "stl" | "ply" => {
                let text = read_mesh_file(path)?;
                let dimension = obj::dimension_of(&text);
                Self::bare_mesh(path, obj::read(&text, dimension)?, dimension)
            }
            _ => Self::parse(&Text::read(path)?),
        }
    }

    /// Parses a scene file whose geometry lies beside it.
    pub fn parse(text: &Text) -> Result<Self> {
        file::parse(text, &Folder(text.path.parent().unwrap_or(Path::new(""))))
    }

    fn bare(path: &Path, dimension: usize, boundaries: Vec<Boundary>, slice: Option<Slice>) -> Self {
        Self { path: path.to_owned(), dimension, source: Value::constant(0.0), boundaries, slice, reference: None }
    }

    /// Hot patches on a cool surface, sized to the mesh.
    fn bare_mesh(path: &Path, mesh: Mesh, dimension: usize) -> Result<Self> {
        let bounds = Aabb::around(mesh.vertices.iter().copied());
        let (center, frequency) = (bounds.center(), 14.0 / bounds.diagonal().max(1e-30));
        let [x, y, z] = [0, 1, 2].map(|axis| format!("{frequency:e}*({} - {:e})", expr::VARIABLES[axis], center[axis]));
        let pattern = format!("0.02 + smoothstep(0.3, 0.5, sin({x} + 0.7) * sin({y} + 1.1) * cos({z}/2))");
        let value = Expr::parse(&pattern, Scope::Boundary).map_err(|cause| Error::in_file(path, cause))?;
        let condition = Condition::Dirichlet(Value(vec![value]));
        Ok(Self::bare(path, dimension, vec![Boundary::whole(Shape::Mesh(mesh.into()), "the mesh", condition)], None))
    }

    /// The image, in an insulated box that leaves a margin round it and round every curve.
    fn bare_curves(path: &Path, drawing: Drawing) -> Self {
        let size = drawing.size.extend(0.0);
        let ends = drawing.segments.iter().flat_map(|(ends, _)| ends.map(|end| end.extend(0.0)));
        let bounds = Aabb::around(ends.chain([DVec3::ZERO, size]));
        let frame = Mesh::cuboid(bounds.min - size / 8.0, bounds.max + size / 8.0, 2);
        let boundaries = vec![
            Boundary::whole(Shape::Curves(drawing), "the curves", Condition::Painted),
            Boundary::whole(Shape::Mesh(frame.into()), "the box", Condition::Neumann(Value::constant(0.0))),
        ];
        let slice = Slice { center: size / 2.0, u: DVec3::X * size.x / 2.0, v: DVec3::Y * size.y / 2.0 };
        Self::bare(path, 2, boundaries, Some(slice))
    }
}

/// Where the files that a scene names come from.
trait Assets {
    /// The same path for every spelling of one file.
    fn locate(&self, name: &str) -> PathBuf;
    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh>;
    fn curves(&self, name: &str) -> Result<Drawing>;
}

struct Folder<'a>(&'a Path);

impl Assets for Folder<'_> {
    fn locate(&self, name: &str) -> PathBuf {
        let path = self.0.join(name);
        path.canonicalize().unwrap_or(path)
    }

    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh> {
        obj::read(&read_mesh_file(&self.0.join(name))?, dimension)
    }

    fn curves(&self, name: &str) -> Result<Drawing> {
        curves::read(&Text::read(&self.0.join(name))?)
    }
}

fn read_mesh_file(path: &Path) -> Result<Text> {
    match extension(path).as_str() {
        "obj" => Text::read(path),
        _ => Err(Error::in_file(path, "this mesh format is not supported: save the mesh as .obj")),
    }
}

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
