//! The numbers that a solve is often run for: what flows through each boundary.

use std::fmt;

use crate::error::Result;
use crate::problem::Problem;
use crate::scene::physics::with_unit;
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
}

/// What enters and leaves the domain. It displays as a table.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// In the scene's order.
    pub boundaries: Vec<Total>,
    /// What sources make, less what screening takes.
    pub generated: Measured,
    /// In open space in 3D, what comes in from infinity.
    pub from_afar: Option<Measured>,
    /// For each channel, the sum of all these, which is zero for the true solution.
    pub imbalance: Vec<f64>,
    /// Where two constant values drive all the flux, the flux for each unit of their difference.
    pub conductance: Option<Measured>,
    pub(super) is_from_grid: bool,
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
        };
        let units = &problem.units;
        let dimension = problem.dimension;
        Ok(Self {
            boundaries: own.boundaries.iter().map(total).collect(),
            generated: measured(own.generated),
            from_afar: own.from_afar.map(measured),
            imbalance: channels(own.imbalance),
            conductance: own.conductance.map(measured),
            is_from_grid: own.is_from_grid,
            units: [
                units.of_area(dimension),
                units.value.clone(),
                units.of_flux(dimension),
            ],
            table: table(problem, &own),
        })
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.table)
    }
}

fn table(problem: &Problem, totals: &solver::Totals) -> String {
    let rows = totals.rows(problem);
    let widths = [0, 1, 2].map(|column| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    let line = |[name, area, mean, flux]: &[String; 4]| {
        let [first, second, third] = widths;
        format!("{name:first$}   {area:second$}   {mean:third$}   {flux}\n")
    };
    let notes = totals
        .conductances(problem)
        .into_iter()
        .map(|(name, number, unit)| format!("\n{name}: {}", with_unit(number, unit.as_deref())));
    rows.iter()
        .map(line)
        .chain([totals.balance()])
        .chain(notes)
        .collect()
}
