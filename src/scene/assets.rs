//! The files that a scene names: in a folder, or given in memory.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::formats::curves::Drawing;
use crate::formats::mesh::Mesh;
use crate::formats::{self, LARGEST_FILE, read_file};

/// Where the files that a scene names come from.
pub trait Assets {
    fn locate(&self, name: &str) -> PathBuf;
    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh>;
    fn bytes(&self, name: &str) -> Result<Vec<u8>>;
}

/// A scene's meshes and drawings as their files gave them, before any transform.
#[derive(Debug, Clone, Default)]
pub struct ReadFiles {
    pub meshes: HashMap<PathBuf, Arc<Mesh>>,
    pub drawings: HashMap<PathBuf, Arc<Drawing>>,
}

impl ReadFiles {
    pub fn has(&self, path: &Path) -> bool {
        self.meshes.contains_key(path) || self.drawings.contains_key(path)
    }
}

pub struct Folder {
    path: PathBuf,
    /// The scene's only mesh, if it has been read already.
    mesh: Cell<Option<Mesh>>,
}

impl Folder {
    pub fn beside(file: &Path, mesh: Option<Mesh>) -> Self {
        Self {
            path: file.parent().unwrap_or(Path::new("")).to_owned(),
            mesh: mesh.into(),
        }
    }
}

impl Assets for Folder {
    fn locate(&self, name: &str) -> PathBuf {
        let path = self.path.join(name);
        // A scene written on Windows may separate folders with backslashes.
        if path.exists() {
            path
        } else {
            self.path.join(name.replace('\\', "/"))
        }
    }

    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh> {
        let read = || Ok(formats::mesh(&self.locate(name), self.bytes(name)?, Some(dimension))?.0);
        self.mesh.take().map_or_else(read, Ok)
    }

    fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        read_file(&self.locate(name), LARGEST_FILE)
    }
}

/// Meshes that stand in for some of a folder's files.
pub struct InMemory {
    folder: Folder,
    /// Until the scene takes them, which it does once for each.
    meshes: RefCell<Vec<(String, Mesh)>>,
    /// Of them all, as a message lists them.
    names: Vec<String>,
}

impl InMemory {
    pub fn new(folder: &Path, meshes: Vec<(String, Mesh)>) -> Self {
        let names = meshes.iter().map(|(name, _)| format!("`{name}`")).collect();
        Self {
            folder: Folder {
                path: folder.components().filter(is_step).collect(),
                mesh: None.into(),
            },
            meshes: meshes.into(),
            names,
        }
    }

    pub fn unused(self) -> Vec<String> {
        self.meshes
            .into_inner()
            .into_iter()
            .map(|(name, _)| name)
            .collect()
    }
}

/// Whether a part of a path leads anywhere, as `.` does not.
fn is_step(component: &Component) -> bool {
    *component != Component::CurDir
}

impl Assets for InMemory {
    fn locate(&self, name: &str) -> PathBuf {
        self.folder
            .locate(name)
            .components()
            .filter(is_step)
            .collect()
    }

    fn mesh(&self, name: &str, dimension: usize) -> Result<Mesh> {
        let (path, mut meshes) = (self.locate(name), self.meshes.borrow_mut());
        let Some(at) = meshes
            .iter()
            .position(|(given, _)| self.locate(given) == path)
        else {
            if !path.exists() && !self.names.is_empty() {
                let given = self.names.join(", ");
                return Err(Error::in_file(
                    &path,
                    format!("is neither a file nor one of the `meshes` ({given})"),
                ));
            }
            return self.folder.mesh(name, dimension);
        };
        let (name, mesh) = meshes.remove(at);
        let own_dimension = mesh.polygon(0).len().min(3);
        if own_dimension < dimension {
            return Err(Error::in_file(
                name.as_ref(),
                "its `faces` are segments, which need `dimension = 2`",
            ));
        }
        Ok(formats::settle(name.as_ref(), mesh, own_dimension, Some(dimension))?.0)
    }

    fn bytes(&self, name: &str) -> Result<Vec<u8>> {
        self.folder.bytes(name)
    }
}
