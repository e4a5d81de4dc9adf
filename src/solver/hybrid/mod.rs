//! The hybrid method: the grid refines round by round, and between rounds walks audit it and add the detail that it lacks.
//!
//! How many walks a round gets is counted from its work and never timed, so one seed gives one result.

mod audit;
mod blend;
mod control;
mod legs;
mod walker;

use std::sync::Arc;

use super::totals::GridRounds;
use super::{Choice, Solver};
use crate::error::Result;
use crate::grid::{End, Refiner, Refusal, Solution};
use crate::method::engine::Budget;
use crate::method::{Method, Settings};
pub use blend::Blend;
use walker::Walker;

/// The fewest and the most short walks in a batch.
const SHORT_BATCHES: [u64; 2] = [256, 8192];
/// Of each round's work: for the audit, and at the least and the most for short walks, by how much of the error is local.
const AUDIT_SHARE: f64 = 0.15;
const SHORT_SHARES: [f64; 2] = [0.05, 1.0];
/// Short walks wait for the grid to have this many unknowns for each pass, so that a limit on them is one on both.
const UNKNOWNS_A_PASS: usize = 768;
/// The work of a turn of walks, once the grid has ended.
const LAST_TURNS: f64 = 1e5;
/// A tolerance that the last grid and this many passes have not met is given up.
const MOST_PASSES: f64 = 256.0;

/// What outlasts an estimate, and what the walks of the present one keep.
#[derive(Default)]
pub struct Hybrid {
    pub(super) refiner: Option<Refiner>,
    pub(super) refusal: Option<Refusal>,
    grid: Option<Arc<Solution>>,
    /// Of an earlier scene, until the refiner takes it.
    lender: Option<Arc<Solution>>,
    walks: Walks,
    /// Only while the settings ask for totals.
    pub(super) rounds: GridRounds,
}

#[derive(Default)]
struct Walks {
    auditors: Vec<Walker>,
    audits_started: usize,
    /// The work that each kind may still do before the next round.
    audit_credit: f64,
    short_credit: f64,
    /// For each point, the sum of the claims on short walks up to its own.
    claims: Vec<f64>,
    /// The estimate's error after this round's last audit, if it had a tolerance to meet.
    audited_error: Option<f64>,
}

impl Hybrid {
    pub(super) fn restart(&mut self) {
        self.walks = Walks::default();
    }

    /// Refines again from the first round, with the cuts that it has. Totals need the rounds to tell their error.
    pub(super) fn start_over(&mut self) {
        let lender = self.grid.take().or(self.lender.take());
        *self = Self { lender, refusal: self.refusal.take(), ..Self::default() };
    }
}

impl Solver {
    /// The latest solution on cut cells, whichever method runs now.
    pub fn grid(&self) -> Option<&Arc<Solution>> {
        self.hybrid.grid.as_ref()
    }

    /// Lends the cut cells of another scene's grid, which serve if its boundary has the same shape.
    pub fn borrow_cells(&mut self, lender: Option<Arc<Solution>>) {
        self.hybrid.lender = lender;
    }

    #[cfg(test)]
    pub fn use_grid(&mut self, grid: Solution) {
        self.hybrid.grid = Some(grid.into());
    }

    #[cfg(test)]
    pub fn use_refiner(&mut self, refiner: Refiner) {
        self.hybrid.refiner = Some(refiner);
    }

    /// Why the hybrid method cannot run here, as far as is known.
    pub fn grid_refusal(&self) -> Option<Refusal> {
        self.hybrid.refusal.clone().or_else(|| crate::grid::refusal(&self.problem))
    }

    pub(super) fn grid_warnings(&self) -> Vec<String> {
        let refused = self.hybrid.refusal.as_ref().filter(|_| self.asked == Method::Hybrid);
        let mut warnings = Vec::from_iter(refused.map(|refusal| {
            format!("the grid cannot be trusted here, so the full method ran in place of hybrid: {refusal}")
        }));
        let Some(blend) = &self.estimate.blend else { return warnings };
        warnings.extend(match blend.statistics.end {
            Some(End::Memory) => Some(format!(
                "the grid has reached its memory limit of {} MiB, and refines no further",
                self.settings.grid_memory
            )),
            Some(End::Stalled) => {
                Some("the grid's linear solve stalled, so the answer rests on the grid before".to_owned())
            }
            Some(End::Exact) | None => None,
        });
        let disputed = "walks find the grid further off than it estimates, and the error bar includes what they found";
        warnings.extend(blend.is_disputed().then(|| disputed.to_owned()));
        warnings
    }

    /// Whether an audited estimate is within a tolerance, or can never be, since the grid has ended far short of it.
    pub(super) fn grid_is_done(&self, tolerance: f64) -> bool {
        let is_stuck = self.estimate.blend.as_ref().is_some_and(|blend| blend.statistics.end.is_some())
            && self.estimate.wpp() >= MOST_PASSES;
        is_stuck || self.hybrid.walks.audited_error.is_some_and(|error| error < tolerance)
    }

    fn work_a_short_walk(&self) -> f64 {
        4.0 * self.work_a_step()
    }

    /// Of the short walks that a limit on walks alone makes a grid of this size do.
    pub(super) fn short_walks_work(&self, unknowns: usize) -> f64 {
        let passes = unknowns as f64 / UNKNOWNS_A_PASS as f64;
        passes * self.estimate.pixels.count() as f64 * self.work_a_short_walk()
    }

    fn refiner(&mut self) -> &mut Refiner {
        let (problem, limit, Hybrid { refiner, lender, .. }) =
            (&self.problem, self.settings.grid_memory, &mut self.hybrid);
        refiner.get_or_insert_with(|| Refiner::new(problem.clone(), lender.take(), limit.saturating_mul(1 << 20)))
    }

    /// Waits a little for the grid's next round. Returns whether it came, and the estimate now shows it.
    pub(super) fn next_round(&mut self, budget: &Budget) -> bool {
        match self.refiner().wait(budget.submission) {
            Some(Ok(grid)) => self.show_grid(grid),
            Some(Err(refusal)) => (self.hybrid.refusal, self.hybrid.grid) = (Some(refusal), None),
            None => return false,
        }
        self.hybrid.refusal.is_none()
    }

    /// Shows a new estimate the grid from before it, whose rounds may have ended. Returns whether there was one to show.
    pub(super) fn show_kept_grid(&mut self) -> bool {
        let kept = self.hybrid.grid.clone().filter(|_| self.estimate.blend.is_none());
        kept.map(|grid| self.show_grid(grid)).is_some()
    }

    fn show_grid(&mut self, grid: Arc<Solution>) {
        if self.settings.totals {
            self.hybrid.rounds.take_in(&grid);
        }
        let earlier = self.estimate.blend.take();
        let work = grid.statistics.work
            - earlier.as_ref().map_or(grid.statistics.work / 2.0, |earlier| earlier.statistics.work);
        let blind = earlier.as_ref().map_or_else(|| self.blind_points(), |earlier| earlier.audit.blind.clone());
        let mut blend = Blend::new(&grid, &self.estimate.pixels, earlier);
        blend.audit.blind = blind;
        let (mut claims, mut total, mut local_squares) = (Vec::new(), 0.0, 0.0);
        for [local, _] in (0..self.estimate.pixels.count()).map(|point| blend.doubts(point)) {
            (total, local_squares) = (total + local.max(1e-30), local_squares + local * local);
            claims.push(total);
        }
        let local_share = (local_squares / claims.len() as f64 / blend.rms_error().powi(2).max(1e-60)).min(1.0);
        let walks = &self.hybrid.walks;
        self.hybrid.walks = Walks {
            auditors: Vec::new(),
            audits_started: walks.audits_started,
            audit_credit: walks.audit_credit.min(0.0) + AUDIT_SHARE * work,
            short_credit: walks.short_credit.clamp(-work, 0.0)
                + (SHORT_SHARES[0] + SHORT_SHARES[1] * local_share * local_share) * work,
            claims,
            audited_error: None,
        };
        (self.estimate.blend, self.hybrid.grid) = (Some(blend), Some(grid));
    }

    pub(super) fn advance_hybrid(&mut self, most: u64, budget: &Budget) -> Result<usize> {
        if let Some(refusal) = &self.hybrid.refusal {
            let reason = format!("the grid cannot be trusted here: {refusal}");
            self.choice = Some(Choice { method: Method::Full, reason });
            return self.switch_to(Settings { method: Method::Full, ..self.settings }).map(|()| 0);
        }
        let (Some(grid), Some(blend)) = (self.hybrid.grid.clone(), &self.estimate.blend) else {
            if !self.show_kept_grid() {
                self.next_round(budget);
            }
            return Ok(0);
        };
        // A round that may meet the tolerance is audited before the next one starts.
        if blend.audit.walks == 0 && self.goal.tolerance.is_some_and(|tolerance| self.meets(tolerance)) {
            return self.audit(&grid, budget).map(|()| 0);
        }
        // With a limit on walks alone, each round gets all the passes that it may, and the last is the one that allows enough.
        let passes = (grid.statistics.unknowns / UNKNOWNS_A_PASS) as u32;
        let counts_walks = self.goal.limits_only_walks();
        let has_ended = grid.statistics.end.is_some() || (counts_walks && passes >= self.goal.wpp);
        let allowed = if has_ended { most } else { most.min(self.walks_until(passes)) };
        if !has_ended {
            self.refiner().order();
        } else if let Walks { audit_credit: audit @ ..=0.0, short_credit: short @ ..=0.0, .. } = &mut self.hybrid.walks
        {
            (*audit, *short) = (*audit + AUDIT_SHARE * LAST_TURNS, *short + LAST_TURNS);
        }
        let Walks { audit_credit, short_credit, .. } = self.hybrid.walks;
        let short_credit = if counts_walks && !has_ended { f64::MAX } else { short_credit };
        if audit_credit > 0.0 {
            self.audit(&grid, budget)?;
        } else if short_credit > 0.0 && allowed > 0 {
            let affordable = (short_credit / self.work_a_short_walk()) as u64;
            return self.add_detail(&grid, affordable.clamp(SHORT_BATCHES[0], SHORT_BATCHES[1]).min(allowed), budget);
        } else if !has_ended {
            self.next_round(budget);
        }
        Ok(0)
    }
}
