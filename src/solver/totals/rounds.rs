//! The grid's totals round by round, whose changes tell their error.

use crate::grid::{End, Solution};
use crate::method::totals::Sums;

/// The error is taken to fall by no more than this factor in a round, so the changes still to come
/// sum to twice the last.
const RATIO: f64 = 2.0 / 3.0;
/// A round may change little by chance, so the changes before the last count too, each at this
/// share of the next.
const MEMORY: f64 = 0.5;
const ROUNDS_KEPT: usize = 4;
/// This share of a total stands for the rounding of the geometry and of the sums.
const ROUNDING: f64 = 1e-6;

#[derive(Default)]
pub struct GridRounds {
    /// The latest is first.
    sums: Vec<Sums>,
    is_exact: bool,
}

impl GridRounds {
    pub fn take_in(&mut self, grid: &Solution) {
        // A round that stalls repeats the one before it, which would pass for having converged.
        if self.sums.is_empty() || grid.statistics.end != Some(End::Stalled) {
            self.sums.insert(0, grid.sums());
            self.sums.truncate(ROUNDS_KEPT);
        }
        self.is_exact = grid.statistics.end == Some(End::Exact);
    }

    /// Whether it has too few rounds to tell its error well.
    pub fn is_young(&self) -> bool {
        self.sums.len() < ROUNDS_KEPT && !self.is_exact
    }

    /// Returns the latest sums with their errors. One round alone has an error as large as itself.
    pub fn estimate(&self) -> Option<[Sums; 2]> {
        let latest = self.sums.first()?;
        let least = if self.sums.len() == 1 && !self.is_exact {
            1.0
        } else {
            ROUNDING
        };
        let mut errors = latest.map(|sum| least * sum.abs());
        if !self.is_exact {
            // error = max over k of MEMORY^k · |the change k rounds ago| · r / (1 − r), with r =
            // RATIO
            let mut weight = RATIO / (1.0 - RATIO);
            for pair in self.sums.windows(2) {
                let mut change = pair[0].clone();
                change.add(-1.0, &pair[1]);
                errors.combine(&change, |error, change| error.max(weight * change.abs()));
                weight *= MEMORY;
            }
        }
        // What the linear solve has left may be in any flux that depends on u.
        let unsolved = latest.imbalance().abs();
        for (error, flux) in errors.fluxes.iter_mut().zip(&latest.fluxes) {
            *error = error.max(unsolved.min(flux.abs()));
        }
        Some([latest.clone(), errors])
    }
}
