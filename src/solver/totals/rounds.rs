//! The grid's totals round by round, whose changes tell their error.

use std::sync::OnceLock;

use glam::DVec3;

use crate::grid::{Convergence, End, Solution, Statistics, USUAL_RATIO, slowness};
use crate::method::totals::{Spans, Sums};

/// A round may change little by chance, so the changes before the last count too, each at this
/// share of the next.
const MEMORY: f64 = 0.5;
const ROUNDS_KEPT: usize = 4;
/// This share of a total stands for the rounding of the geometry and of the sums.
const ROUNDING: f64 = 1e-6;
/// A flux that hardly converges is worth a warning once its error is this share of the largest.
const NOTABLE: f64 = 1e-3;
/// Refining for the totals is given up after this many rounds in which they hardly converged.
const MOST_UNBOUNDED_ROUNDS: u32 = 8;

#[derive(Default)]
pub struct GridRounds {
    /// The latest is first.
    sums: Vec<Sums>,
    /// These are the latest round's, and are found when they are first asked for.
    spans: OnceLock<Spans>,
    statistics: Statistics,
    /// These errors come from cells that can be split no more, so later rounds leave them.
    lasting: Option<Sums>,
    /// Some flux has hardly converged in this many rounds, up to the latest or to that of `lasting`.
    unbounded_rounds: u32,
}

impl GridRounds {
    pub fn take_in(&mut self, grid: &Solution) {
        // A round that fails repeats the one before it, which would pass for having converged.
        let has_failed = matches!(grid.statistics.end, Some(End::Stalled | End::Refused));
        if self.sums.is_empty() || !has_failed {
            self.sums.insert(0, grid.sums());
            self.sums.truncate(ROUNDS_KEPT);
        }
        self.spans.take();
        self.statistics = grid.statistics;
        let (None, Some(ratios)) = (&self.lasting, self.ratios()) else {
            return;
        };
        let mut slow_errors = self.errors();
        slow_errors.combine(&ratios, |error, ratio| {
            DVec3::select(ratio.cmpgt(DVec3::splat(USUAL_RATIO)), error, DVec3::ZERO)
        });

        let size = |flow: DVec3| flow.abs().max_element();
        let notable = NOTABLE * self.sums[0].flows().map(size).fold(0.0, f64::max);
        let is_unbounded = slow_errors
            .flows()
            .zip(ratios.flows())
            .any(|(error, ratio)| {
                size(error) > notable && self.statistics.is_unbounded(size(ratio))
            });
        self.unbounded_rounds = if is_unbounded {
            self.unbounded_rounds + 1
        } else {
            0
        };
        if self.statistics.convergence.is_stuck
            && slow_errors.flows().any(|error| size(error) > notable)
        {
            self.lasting = Some(slow_errors);
        }
    }

    pub fn spans(&self, latest: &Solution) -> &Spans {
        self.spans.get_or_init(|| latest.spans())
    }

    fn is_exact(&self) -> bool {
        self.statistics.end == Some(End::Exact)
    }

    /// Whether it has too few rounds to tell its error well.
    pub fn is_young(&self) -> bool {
        self.sums.len() < ROUNDS_KEPT && !self.is_exact()
    }

    pub fn is_unbounded(&self) -> bool {
        self.unbounded_rounds > 0
    }

    /// Whether more rounds should be spent on bringing the fluxes within a tolerance.
    pub fn falls_short_of(&self, tolerance: f64) -> bool {
        let can_improve = self.lasting.is_none() && self.unbounded_rounds < MOST_UNBOUNDED_ROUNDS;
        let is_beyond = |[sums, errors]: [Sums; 2]| sums.relative_flux_error(&errors) >= tolerance;
        can_improve && self.estimate().is_none_or(is_beyond)
    }

    /// Returns the latest sums with their errors.
    pub fn estimate(&self) -> Option<[Sums; 2]> {
        Some([self.sums.first()?.clone(), self.errors()])
    }

    /// Gives each round's change, from the latest.
    fn changes(&self) -> impl Iterator<Item = Sums> {
        self.sums.windows(2).map(|pair| {
            let mut change = pair[0].clone();
            change.add(-1.0, &pair[1]);
            change
        })
    }

    /// Returns the ratio at which each sum converges, once there are three changes. Away from a
    /// singular place, slow convergence keeps to one direction, so it is 0 where they turn.
    fn ratios(&self) -> Option<Sums> {
        let [mut ratios, middle, first] =
            <[Sums; 3]>::try_from(Vec::from_iter(self.changes())).ok()?;
        let Convergence {
            energy_ratio,
            is_singular,
            ..
        } = self.statistics.convergence;
        if is_singular {
            return Some(ratios.map(|_| DVec3::splat(energy_ratio)));
        }
        ratios.combine(&middle, |last, middle| {
            DVec3::select((last * middle).cmpgt(DVec3::ZERO), last, DVec3::ZERO)
        });
        ratios.combine(&first, |last, first| {
            (last / first).map(|twice| twice.max(0.0).sqrt().min(energy_ratio))
        });
        Some(ratios)
    }

    /// There must be a round. One alone has an error as large as itself.
    fn errors(&self) -> Sums {
        let latest = &self.sums[0];
        let least = if self.sums.len() == 1 && !self.is_exact() {
            1.0
        } else {
            ROUNDING
        };
        let mut errors = latest.map(|sum| least * sum.abs());
        if self.is_exact() {
            // The grid ends on the rounding of its values, which a large offset makes much of their
            // range.
            for (error, flux) in errors.fluxes.iter_mut().zip(&latest.fluxes) {
                *error = error.max(self.statistics.rounding * flux.abs());
            }
        } else {
            // error = max over k of MEMORY^k · |the change k rounds ago| · r / (1 − r)
            let allowance = self.statistics.convergence.allowance_for_flaws();
            let mut weight = allowance * USUAL_RATIO / (1.0 - USUAL_RATIO);
            for change in self.changes() {
                errors.combine(&change, |error, change| error.max(weight * change.abs()));
                weight *= MEMORY;
            }
            if let Some(ratios) = self.ratios() {
                errors.combine(&ratios, |error, ratio| error * ratio.map(slowness));
            }
        }
        if let Some(lasting) = &self.lasting {
            errors.combine(lasting, DVec3::max);
        }
        // What the linear solve has left, and what the source's samples have missed, may be in any
        // flux that depends on u.
        let unsampled = DVec3::splat(self.statistics.power_error);
        let unsolved = latest.imbalance().abs().max(unsampled);
        errors.generated = errors.generated.max(unsampled);
        for (error, flux) in errors.fluxes.iter_mut().zip(&latest.fluxes) {
            *error = error.max(unsolved.min(flux.abs()));
        }
        errors
    }
}
