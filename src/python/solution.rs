//! A solution's arrays, which are flat, its report, its picture and its files.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, ToPyArray};
use pyo3::prelude::*;

use super::task;
use crate::api::{self, Output};
use crate::colour::ColourScale;
use crate::error::{Error, Result};
use crate::export::png;

/// A smaller picture is enlarged by a whole factor, up to this many pixels.
const PICTURE_SIDE: usize = 512;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// Its vertices, faces, boundaries, values and standard errors.
type Surface<'py> = (
    Array<'py, f64>,
    Array<'py, u32>,
    Array<'py, u32>,
    Array<'py, f32>,
    Array<'py, f32>,
);

#[pyclass(frozen, module = "lodestar._native")]
pub struct Solution(Arc<api::Solution>);

impl From<api::Solution> for Solution {
    fn from(solution: api::Solution) -> Self {
        Self(solution.into())
    }
}

#[pymethods]
impl Solution {
    /// The values and their errors, then the gradients and theirs.
    fn arrays<'py>(&self, py: Python<'py>) -> [Option<Array<'py, f32>>; 4] {
        let all = [
            Some(self.0.values()),
            Some(self.0.standard_errors()),
            self.0.gradients(),
            self.0.gradient_errors(),
        ];
        all.map(|numbers| numbers.map(|numbers| numbers.to_pyarray(py)))
    }

    fn positions<'py>(&self, py: Python<'py>) -> Array<'py, f64> {
        Vec::from_iter(self.0.positions().flatten()).into_pyarray(py)
    }

    fn surface<'py>(&self, py: Python<'py>) -> PyResult<Surface<'py>> {
        let surface = self.0.surface()?;
        Ok((
            Vec::from_iter(surface.vertices().flatten()).into_pyarray(py),
            Vec::from_iter(surface.faces().flatten().copied()).into_pyarray(py),
            surface.boundaries().to_pyarray(py),
            surface.values().to_pyarray(py),
            surface.standard_errors().to_pyarray(py),
        ))
    }

    fn table_of_totals(&self) -> PyResult<String> {
        Ok(self.0.totals()?.to_string())
    }

    fn table_of_matrix(&self) -> PyResult<String> {
        Ok(self.0.matrix()?.to_string())
    }

    fn save_report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let solution = self.0.clone();
        task::run(py, move || solution.save_report(path))
    }

    fn report(&self) -> PyResult<String> {
        Ok(self.0.to_json()?)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    /// The values and their colour bar, each as a PNG, and the bar's range.
    fn picture(&self) -> PyResult<(Vec<u8>, Vec<u8>, [f32; 2])> {
        let scale = ColourScale::fitting(&self.0.mean);
        let [width, height] = self.0.mean.size();
        let colours = scale.paint(&self.0.mean);
        let zoom = (PICTURE_SIDE / width.max(height)).max(1);
        let row =
            |row: usize| (0..width * zoom).map(move |column| row / zoom * width + column / zoom);
        let enlarged: Vec<[u8; 4]> = (0..height * zoom)
            .flat_map(row)
            .map(|pixel| colours[pixel])
            .collect();
        let bar = scale.palette.table();
        Ok((
            encode([width * zoom, height * zoom], &enlarged)?,
            encode([bar.len(), 1], bar)?,
            scale.range,
        ))
    }

    fn save(&self, py: Python, what: &str, path: PathBuf) -> PyResult<()> {
        let outputs = [
            ("values", Output::Values),
            ("stderr", Output::StandardErrors),
            ("gradient", Output::Gradients),
            ("gradient_stderr", Output::GradientErrors),
            ("surface", Output::Surface),
        ];
        let names = outputs.map(|(name, _)| format!("'{name}'")).join(", ");
        let found = outputs.into_iter().find(|(name, _)| *name == what);
        let (_, output) = found
            .ok_or_else(|| Error::new(format!("`what` must be one of {names}, not '{what}'")))?;
        let solution = self.0.clone();
        task::run(py, move || solution.save_output(output, path))
    }

    fn save_figure(&self, py: Python, path: PathBuf, size: [i64; 2]) -> PyResult<()> {
        let solution = self.0.clone();
        let size = size.map(|side| usize::try_from(side).unwrap_or(0));
        task::run(py, move || solution.save_figure(path, size))
    }
}

fn encode(size: [usize; 2], colours: &[[u8; 4]]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    png::write(&mut bytes, size, colours)
        .map(|()| bytes)
        .map_err(Error::new)
}
