//! How fast the rounds converge, as they show themselves.
//!
//! An error estimate sums the changes still to come, at a ratio that no corner of one material
//! exceeds. Where materials meet at a corner, or a fine wire is not yet resolved, the ratio is
//! nearer to 1. Both the residual and the changes then fall slowly. Either alone may do so
//! harmlessly: the residual at a jump of the Dirichlet values, and a change by chance. So both must,
//! except at such a corner or wire, where the changes come in fits and starts.

use glam::DVec3;

use super::tree::Cell;
use crate::problem::Problem;

/// The usual estimates allow for errors that fall to this share in a round.
pub const USUAL_RATIO: f64 = 0.7;
/// From this ratio on, the changes to come cannot be summed with any trust. They are summed at no
/// more than the second.
pub const UNBOUNDED_RATIO: f64 = 0.92;
const MOST_RATIO: f64 = 0.97;
/// A ratio is the mean over this many rounds.
const WINDOW: usize = 3;
/// A larger cell may lack so much that its residual says nothing of what it holds.
const SINGULAR_RADIUS: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Convergence {
    /// In a round, the residual's energy falls to this share.
    pub energy_ratio: f64,
    /// The changes to come are taken to fall by this. It is 0 until there have been two.
    pub ratio: f64,
    /// Whether the most residual lies at a corner between materials, or at an unresolved wire.
    pub is_singular: bool,
    /// The cell with the most residual is here.
    pub worst_place: DVec3,
    /// Whether much of the residual lies in cells that are too small to be split.
    pub is_stuck: bool,
    /// This share of the residual lies in cells that a flaw of the boundary keeps whole.
    pub flawed_share: f64,
}

impl Convergence {
    /// Returns the factor by which the changes to come exceed the usual estimate of them.
    pub fn slowness(&self) -> f64 {
        slowness(self.ratio) * self.allowance_for_flaws()
    }

    /// The changes come from the other cells alone. So the whole error is theirs, over their share.
    pub fn allowance_for_flaws(&self) -> f64 {
        const LEAST_SOUND_SHARE: f64 = 0.01;
        (1.0 - self.flawed_share).max(LEAST_SOUND_SHARE).recip()
    }
}

/// Returns `(r + r² + …)` for a ratio, over the same for the usual one, and at least 1.
pub fn slowness(ratio: f64) -> f64 {
    let to_come = |r: f64| r / (1.0 - r);
    to_come(ratio.clamp(USUAL_RATIO, MOST_RATIO)) / to_come(USUAL_RATIO)
}

/// Whether a cell is small, and may hold a corner between materials or an unresolved wire.
pub fn is_singular(cell: &Cell, problem: &Problem) -> bool {
    let has_interface = problem.has_materials() && cell.parts().len() > 1;
    cell.cube.radius < SINGULAR_RADIUS
        && (has_interface || cell.cube.unresolved(problem).next().is_some())
}

/// Each round's residual energy, and the rms change of each but the first.
#[derive(Default)]
pub struct History {
    energies: Vec<f64>,
    changes: Vec<f64>,
}

impl History {
    pub fn add(&mut self, energy: f64, change: f64) {
        if !self.energies.is_empty() {
            self.changes.push(change);
        }
        self.energies.push(energy);
    }

    pub fn convergence(
        &self,
        worst_place: DVec3,
        is_singular: bool,
        is_stuck: bool,
    ) -> Convergence {
        let energy_ratio = mean_ratio(&self.energies);
        let ratio = if is_singular {
            energy_ratio
        } else {
            energy_ratio.min(mean_ratio(&self.changes))
        };
        Convergence {
            energy_ratio,
            ratio,
            is_singular,
            worst_place,
            is_stuck,
            flawed_share: 0.0,
        }
    }
}

/// Returns the geometric mean of the latest ratios, or 0 if there is none.
fn mean_ratio(series: &[f64]) -> f64 {
    let latest = &series[series.len().saturating_sub(WINDOW + 1)..];
    match *latest {
        [first, .., last] if first > 0.0 => (last / first).powf(1.0 / (latest.len() - 1) as f64),
        _ => 0.0,
    }
}
