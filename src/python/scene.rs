//! Scenes, and the arrays that stand in for their files.

use std::path::PathBuf;

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use super::task;
use crate::api;
use crate::error::{Error, Result};

/// Of an array with three columns.
pub fn triples<T: Element + Copy>(array: &PyReadonlyArray2<T>) -> Result<Vec<[T; 3]>> {
    let numbers: Vec<T> = array.as_array().iter().copied().collect();
    let (rows, rest) = numbers.as_chunks::<3>();
    if rest.is_empty() {
        Ok(rows.to_vec())
    } else {
        Err(Error::new("expected three columns"))
    }
}

#[pyclass(frozen, module = "lodestar._native")]
pub struct Mesh(api::Mesh);

#[pymethods]
impl Mesh {
    #[new]
    fn new(
        vertices: PyReadonlyArray2<f64>,
        faces: PyReadonlyArray2<u32>,
        groups: Vec<(String, PyReadonlyArray1<u32>)>,
        colors: Option<PyReadonlyArray2<f32>>,
    ) -> PyResult<Self> {
        let faces = faces.as_array();
        let mut mesh = api::Mesh::new(
            &triples(&vertices)?,
            faces.rows().into_iter().map(|face| face.to_vec()),
        )?;
        for (name, members) in groups {
            mesh = mesh.with_group(&name, members.as_array().iter().map(|&face| face as usize))?;
        }
        if let Some(colors) = colors {
            mesh = mesh.with_colors(&triples(&colors)?)?;
        }
        Ok(Self(mesh))
    }
}

#[pyclass(frozen, module = "lodestar._native")]
pub struct Scene(pub api::Scene);

#[pymethods]
impl Scene {
    #[staticmethod]
    fn open(py: Python, path: PathBuf) -> PyResult<Self> {
        task::run(py, || api::Scene::open(path)).map(Self)
    }

    #[staticmethod]
    fn from_toml(
        py: Python,
        text: String,
        folder: PathBuf,
        meshes: Vec<(String, PyRef<Mesh>)>,
    ) -> PyResult<Self> {
        let (names, meshes): (Vec<String>, Vec<api::Mesh>) = meshes
            .into_iter()
            .map(|(name, mesh)| (name, mesh.0.clone()))
            .unzip();
        task::run(py, move || {
            api::Scene::from_toml(&text, folder, names.iter().map(String::as_str).zip(meshes))
        })
        .map(Self)
    }

    /// What messages call it.
    fn name(&self) -> String {
        self.0.problem.text.path.display().to_string()
    }

    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn bounds(&self) -> [[f64; 3]; 2] {
        self.0.bounds()
    }

    fn slice(&self) -> [[f64; 3]; 3] {
        let api::Slice { center, u, v } = self.0.slice();
        [center, u, v]
    }

    /// The label of u.
    fn unit(&self) -> Option<String> {
        self.0.problem.units.value.clone()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }
}
