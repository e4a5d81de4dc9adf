//! The conductances or the capacitances between all of a problem's conductors.

mod collar;
mod columns;
mod rows;

use super::Goal;
use super::totals::{Table, ratios_of, with_error};
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::{Backend, Settings};
use crate::problem::Problem;

/// `values[i][j]` is the flux of conductor i when conductor j is at 1, and all else is at 0. It is in
/// the scene's units.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    pub names: Vec<String>,
    pub values: Vec<Vec<f64>>,
    pub errors: Vec<Vec<f64>>,
    pub warnings: Vec<String>,
}

/// How a matrix is to be found.
pub struct Job<'a> {
    pub problem: &'a Problem,
    pub backend: Backend,
    pub adapter: Adapter,
    pub settings: Settings,
    /// Its tolerance is a share of the largest entry.
    pub goal: Goal,
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
    /// This is told the share that is done.
    pub report: &'a dyn Fn(f64),
}

impl Job<'_> {
    pub fn run(&self) -> Result<Matrix> {
        let conductors = conductors_of(self.problem)?;
        let zeros = vec![vec![0.0; conductors.len()]; conductors.len()];
        let names = conductors.iter().map(|&entry| self.problem.name_of(entry));
        let mut matrix = Matrix {
            names: names.collect(),
            values: zeros.clone(),
            errors: zeros,
            warnings: Vec::new(),
        };
        match rows::Rows::new(self, &conductors) {
            Some(rows) => rows.fill(self, &mut matrix)?,
            None => columns::fill(self, &conductors, &mut matrix)?,
        }
        for warning in &mut matrix.warnings {
            *warning = format!("for the matrix, {warning}");
        }
        Ok(matrix)
    }

    fn too_little(&self) -> crate::error::Error {
        self.problem
            .error("too little finished to give a matrix: allow it more time")
    }
}

/// Fails if there are none.
pub fn conductors_of(problem: &Problem) -> Result<Vec<usize>> {
    let conductors = problem.conductors();
    if conductors.is_empty() {
        let cause = "has no matrix, since no [[boundary]] has a constant `dirichlet` value";
        return Err(problem.error(cause));
    }
    Ok(conductors)
}

impl Matrix {
    pub fn table(&self, problem: &Problem) -> Table {
        let [(name, unit), _] = ratios_of(problem);
        let corner = unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})"));
        let mut rows = vec![[&[corner], &self.names[..]].concat()];
        for (row, name) in self.names.iter().enumerate() {
            let numbers = self.values[row].iter().zip(&self.errors[row]);
            let mut cells = vec![name.clone()];
            cells.extend(numbers.map(|(&value, &error)| with_error(value, error)));
            rows.push(cells);
        }
        rows
    }
}
