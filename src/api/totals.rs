//! The numbers that a solve is often run for: what flows through each boundary, and how hot each
//! body gets.

use std::fmt;

use crate::error::Result;
use crate::problem::Problem;
use crate::solver;

/// A number for each channel, in the scene's units.
#[derive(Debug, Clone, PartialEq)]
pub struct Measured {
    /// The estimate.
    pub value: Vec<f64>,
    /// Its standard error, with the known bias.
    pub error: Vec<f64>,
}

/// Of one `[[boundary]]`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// Its `name`, or else its `group`, or else its number.
    pub name: String,
    /// In 2D, its length.
    pub area: f64,
    /// Of u over it. NaN if it has no face.
    pub mean: Measured,
    /// The integral of k ∂u/∂n, so what enters the domain is positive.
    pub flux: Measured,
    /// The least value of u on it.
    pub min: Measured,
    /// The greatest.
    pub max: Measured,
}

/// What one `[[material]]` holds of the domain. Its values are NaN if that is nothing.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Body {
    /// Its `name`, or else its `group`, or else its number.
    pub name: String,
    /// In 2D, its area.
    pub volume: f64,
    /// Of u over it.
    pub mean: Measured,
    /// The least value of u in it. It is infinite at a point source.
    pub min: Measured,
    /// The greatest, likewise.
    pub max: Measured,
    /// For each channel, where the least is, in the scene's coordinates.
    pub min_at: Vec<[f64; 3]>,
    /// And where the greatest is.
    pub max_at: Vec<[f64; 3]>,
}

/// The conductances or the capacitances between the constant Dirichlet entries, in the scene's order
/// and units. It displays as a table.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    pub(super) whole: solver::matrix::Matrix,
    table: String,
}

impl Matrix {
    pub(super) fn of(problem: &Problem, whole: solver::matrix::Matrix) -> Self {
        Self {
            table: aligned(&whole.table(problem)).trim_end().to_owned(),
            whole,
        }
    }

    /// Of the entries.
    pub fn names(&self) -> &[String] {
        &self.whole.names
    }

    /// `values()[i][j]` is the flux of entry i when entry j is at 1, and all else that drives the
    /// problem is 0.
    pub fn values(&self) -> &[Vec<f64>] {
        &self.whole.values
    }

    /// Their standard errors, with the known bias.
    pub fn errors(&self) -> &[Vec<f64>] {
        &self.whole.errors
    }
}

impl fmt::Display for Matrix {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.table)
    }
}

/// What enters and leaves the domain. It displays as a table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// In the scene's order.
    pub boundaries: Vec<Total>,
    /// Likewise, one for each material.
    pub bodies: Vec<Body>,
    /// What sources make, less what screening takes.
    pub generated: Measured,
    /// In open space in 3D, what comes in from infinity.
    pub from_afar: Option<Measured>,
    /// For each channel, the sum of all these, which is zero for the true solution.
    pub imbalance: Vec<f64>,
    /// Where two constant values drive all the flux, the flux for each unit of their difference.
    pub conductance: Option<Measured>,
    pub(super) whole: solver::Totals,
    /// The labels of an area, a value and a flux.
    pub(super) units: [Option<String>; 3],
    table: String,
}

impl Totals {
    pub(super) fn of(driver: &solver::Solver, totals: &solver::TotalsEstimate) -> Result<Self> {
        let problem = driver.problem();
        let own = driver.totals(totals).ok_or_else(|| {
            problem.error(format!(
                "too little finished to give totals: {}",
                driver.advice()
            ))
        })?;
        let channels = |numbers: glam::DVec3| numbers.to_array()[..problem.channels].to_vec();
        let measured = |own: solver::Measured| Measured {
            value: channels(own.value),
            error: channels(own.error),
        };
        let total = |own: &solver::Total| Total {
            name: own.name.clone(),
            area: own.area,
            mean: measured(own.mean),
            flux: measured(own.flux),
            min: measured(own.min.measured),
            max: measured(own.max.measured),
        };
        let places = |places: [glam::DVec3; 3]| places.map(Into::into)[..problem.channels].to_vec();
        let body = |own: &solver::Body| Body {
            name: own.name.clone(),
            volume: own.volume,
            mean: measured(own.mean),
            min: measured(own.min.measured),
            max: measured(own.max.measured),
            min_at: places(own.min.places),
            max_at: places(own.max.places),
        };
        let units = &problem.units;
        let dimension = problem.dimension;
        Ok(Self {
            boundaries: own.boundaries.iter().map(total).collect(),
            bodies: own.bodies.iter().map(body).collect(),
            generated: measured(own.generated),
            from_afar: own.from_afar.map(measured),
            imbalance: channels(own.imbalance),
            conductance: own.conductance.map(measured),
            units: [
                units.of_area(dimension),
                units.value.clone(),
                units.of_flux(dimension),
            ],
            table: table(problem, &own),
            whole: own,
        })
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.table)
    }
}

fn table(problem: &Problem, totals: &solver::Totals) -> String {
    let tables: Vec<String> = totals.tables(problem).iter().map(aligned).collect();
    let notes = [vec![totals.balance()], totals.headlines(problem)].concat();
    tables.join("\n") + &notes.join("\n")
}

/// Pads each column to its widest cell.
fn aligned(rows: &solver::Table) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths);
        let padded: String = cells
            .map(|(cell, &width)| format!("{cell:width$}   "))
            .collect();
        format!("{}\n", padded.trim_end())
    };
    rows.iter().map(line).collect()
}
