//! What a person wrote: a scene file and the geometry it names, read and parsed but not yet assembled.

mod bare;
pub mod builtin;
pub mod curves;
pub mod expr;
mod file;
pub mod mesh;
pub mod npy;
pub mod obj;
pub mod text;

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::geometry::Slice;
use crate::raster::Raster;
pub use bare::rounded;
use curves::Drawing;
use expr::{Expr, Value};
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

#[derive(Debug, Clone)]
pub enum Reference {
    Exact(Value),
    /// Values on the scene's own slice.
    File(Raster),
}

/// Where a scene's text came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    File,
    /// Written for a bare mesh or drawing, which is the text's path.
    Bare,
    /// The text's path is the scene's name.
    Builtin,
}

#[derive(Debug, Clone)]
pub struct Scene {
    pub text: Text,
    pub origin: Origin,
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
            "xml" => Self::parse(bare::round_curves(path, &curves::read(&Text::read(path)?)?), Origin::Bare),
            "obj" | "stl" | "ply" => {
                let file = read_mesh_file(path)?;
                let dimension = obj::dimension_of(&file);
                let mesh = obj::read(&file, dimension)?;
                let text = bare::round_mesh(path, &mesh, dimension);
                file::parse(text, Origin::Bare, &Folder::beside(path, Some(mesh)))
            }
            _ => Self::parse(Text::read(path)?, Origin::File),
        }
    }

    pub fn parse(text: Text, origin: Origin) -> Result<Self> {
        let folder = Folder::beside(&text.path, None);
        file::parse(text, origin, if origin == Origin::Builtin { &builtin::Generated } else { &folder })
    }
}

/// Where the files that a scene names come from.
pub trait Assets {
    /// The same path for every spelling of one file.
    fn locate(&self, name: &str) -> PathBuf;
    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh>;
    fn curves(&self, name: &str) -> Result<Drawing>;
}

struct Folder {
    path: PathBuf,
    /// The scene's only mesh, if it has been read already.
    mesh: Cell<Option<Mesh>>,
}

impl Folder {
    fn beside(file: &Path, mesh: Option<Mesh>) -> Self {
        Self { path: file.parent().unwrap_or(Path::new("")).to_owned(), mesh: mesh.into() }
    }
}

impl Assets for Folder {
    fn locate(&self, name: &str) -> PathBuf {
        let path = self.path.join(name);
        path.canonicalize().unwrap_or(path)
    }

    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh> {
        self.mesh.take().map_or_else(|| obj::read(&read_mesh_file(&self.path.join(name))?, dimension), Ok)
    }

    fn curves(&self, name: &str) -> Result<Drawing> {
        curves::read(&Text::read(&self.path.join(name))?)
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
