//! Brings an estimate and the totals to one goal, within one limit on the time.

use std::time::Instant;

use super::{GridRounds, TotalsEstimate};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::solver::run::OVERTIME_FACTOR;
use crate::solver::{Estimate, Goal, Solver};

impl Solver {
    /// `report` gets the estimate, and `report_walked` the share that is done of totals from walks.
    /// Returns the seconds that those took, which the estimate's own leave out.
    pub fn run_with_totals_to(
        &mut self,
        (estimate, totals): (&mut Estimate, &mut TotalsEstimate),
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(&Estimate),
        report_walked: impl Fn(f64),
    ) -> Result<f64> {
        let has_grid = |solver: &Self| !solver.walks_totals();
        self.run_while(has_grid, estimate, goal, interrupted, &report)?;
        if self.refine_for_totals(estimate, goal, interrupted)? {
            self.run_while(has_grid, estimate, goal, interrupted, &report)?;
        }
        if has_grid(self) {
            return Ok(0.0);
        }

        // The grid may have been refused late. The two runs of walks share the time that is left.
        let spent = estimate.counts().seconds;
        let half = goal.seconds.map(|seconds| (seconds - spent).max(0.0) / 2.0);
        let until_half = Goal {
            seconds: half.map(|half| spent + half),
            ..goal
        };
        self.run_to(estimate, until_half, interrupted, &report)?;
        self.walk_totals_to(
            totals,
            Goal {
                seconds: half,
                ..goal
            },
            interrupted,
            report_walked,
        )
    }

    /// Refines until the rounds can tell the totals' error, and that is within the tolerance. The
    /// time counts as the estimate's. Returns whether there was anything to do.
    fn refine_for_totals(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<bool> {
        let wants_round = |solver: &Self| {
            let unknowns = solver
                .grid
                .latest_round()
                .map_or(0, |round| round.statistics.unknowns);
            let falls_short = |rounds: &GridRounds| {
                (unknowns as u64) < goal.unknowns
                    && goal
                        .tolerance
                        .is_some_and(|tolerance| rounds.falls_short_of(tolerance))
            };
            let rounds = solver.grid.totals().filter(|_| solver.grid.can_refine());
            !solver.walks_totals()
                && rounds.is_some_and(|rounds| rounds.is_young() || falls_short(rounds))
        };
        let mut has_waited = false;
        while wants_round(self) && !interrupted() {
            let left = goal
                .seconds
                .map_or(f64::MAX, |seconds| seconds - estimate.counts().seconds);
            if left <= 0.0 {
                break;
            }
            let longest = Budget::RELAXED.submission;
            let budget = Budget {
                submission: longest.mul_f64((left / longest.as_secs_f64()).min(1.0)),
                ..Budget::RELAXED
            };
            self.working_on(estimate, |solver, _| solver.await_round(&budget))?;
            has_waited = true;
        }
        Ok(has_waited)
    }

    /// Adds rounds of walks, if the totals need any. Returns the seconds that this took.
    pub fn walk_totals_to(
        &mut self,
        totals: &mut TotalsEstimate,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(f64),
    ) -> Result<f64> {
        let started = Instant::now();
        let share_of_time = || {
            goal.seconds
                .map_or(0.0, |seconds| started.elapsed().as_secs_f64() / seconds)
        };
        let budget = Budget {
            cancelled: &|| interrupted() || share_of_time() > OVERTIME_FACTOR,
            ..Budget::RELAXED
        };
        while !interrupted()
            && share_of_time() <= 1.0
            && !self
                .walk_rounds(totals)
                .is_some_and(|rounds| rounds.have_reached(goal))
            && self.advance_totals(totals, &budget)?.is_some()
        {
            let share_of_rounds = self
                .walk_rounds(totals)
                .map_or(0.0, |rounds| rounds.share_of(goal));
            report(share_of_rounds.max(share_of_time()));
        }
        Ok(started.elapsed().as_secs_f64())
    }
}
