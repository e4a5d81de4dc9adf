//! Advances an estimate until it reaches a goal, for a solve without a window.

use std::time::Instant;

use super::estimate::Filling;
use super::goal::TIMED_GROWTH;
use super::metrics::percent;
use super::{Estimate, Goal, Rate, Running, Solver};
use crate::error::Result;
use crate::method::engine::Budget;

/// A timed run's first batch has this many walks, and measures their rate.
const FIRST_TIMED_WALKS: f64 = 32.0;
/// A timed run gives up on whatever is under way after this factor times its seconds, and these
/// seconds more.
pub const OVERTIME_FACTOR: f64 = 1.1;
const OVERTIME_SECONDS: f64 = 0.3;
/// Fewer walks per point may all have missed a rare value, and then show too little noise.
pub const LEAST_WPP_TO_TRUST: u32 = 8;
/// From one check of the tolerance to the next, the walks grow by at most this factor.
const GROWTH_TO_CHECK: f64 = 1.5;
/// An error has stalled if this many times the walks have not halved it. Only a run of so many
/// walks is judged, since noise may hide the range before that.
const GROWTH_TO_STALL: u64 = 16;
const WALKS_TO_STALL: u64 = 1 << 21;

/// The checks of a run of walks against its tolerance.
struct Checks {
    /// The next is at this many walks per point.
    next_wpp: u32,
    /// These are the walks and the error at an earlier one.
    mark: Option<(u64, f64)>,
}

impl Checks {
    fn new() -> Self {
        Self {
            next_wpp: LEAST_WPP_TO_TRUST,
            mark: None,
        }
    }

    fn has_stalled(&mut self, estimate: &Estimate) -> bool {
        let walks = estimate.counts().walks;
        let error = estimate.checked_error.unwrap_or(f64::MAX);
        match self.mark {
            Some((before, _)) if walks < GROWTH_TO_STALL * before => false,
            Some((_, earlier)) if error > earlier / 2.0 => true,
            _ => {
                self.mark = (walks >= WALKS_TO_STALL).then_some((walks, error));
                false
            }
        }
    }
}

impl Solver {
    /// `report` is called after each piece of work. A batch that is cut off is dropped whole, which
    /// favours no length of walk.
    pub fn run_to(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(&Estimate),
    ) -> Result<()> {
        self.run_while(|_| true, estimate, goal, interrupted, report)
    }

    /// The same, but it also ends once the solver no longer meets a condition.
    pub(super) fn run_while(
        &mut self,
        holds: fn(&Self) -> bool,
        estimate: &mut Estimate,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(&Estimate),
    ) -> Result<()> {
        estimate.restart_unless_of(self.stamp, self.asked.gradient);
        estimate.checked_error = None;
        let started = Instant::now();
        // Compiling counts as loading, and not as solving.
        let seconds_before = estimate.counts().seconds + self.walks.compile_seconds();
        let mut checks = Checks::new();
        let mut rate = Rate::default();
        while holds(self) {
            let offset = seconds_before - self.walks.compile_seconds();
            let spent = || offset + started.elapsed().as_secs_f64();
            let is_overtime = || {
                goal.seconds
                    .is_some_and(|seconds| spent() > deadline(seconds))
            };
            let budget = Budget {
                cancelled: &|| interrupted() || is_overtime(),
                ..Budget::RELAXED
            };
            estimate.samples.counts.seconds = spent();

            let most = if (budget.cancelled)() || estimate.walks_until(goal.wpp) == 0 {
                0
            } else if self.running == Running::Walks {
                let wpp = self.wpp_to_go_on_to(estimate, goal, &mut checks, &budget)?;
                match goal.seconds {
                    Some(seconds) => timed_walks(estimate, wpp, rate, seconds, spent()),
                    None => estimate.walks_until(wpp),
                }
            } else if is_done_with_grid(estimate, goal) {
                0
            } else {
                estimate.walks_until(goal.wpp)
            };

            if most > 0 {
                let clock = Instant::now();
                let walked = self.advance(estimate, goal, most, &budget)?;
                rate.add(walked, clock.elapsed().as_secs_f64());
                report(estimate);
                continue;
            }
            // A device that is lost just now takes some walks with it, and then the run goes on.
            let launched = estimate.launched_walks();
            self.collect(estimate, &budget)?;
            if estimate.launched_walks() == launched {
                return self.audit_last_round(estimate, goal, &budget);
            }
        }
        Ok(())
    }

    /// Shows an estimate the grid's last round, which gets an audit unless it has had one.
    fn audit_last_round(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        budget: &Budget,
    ) -> Result<()> {
        if self.running != Running::Hybrid || estimate.pixels().count() == 0 {
            return Ok(());
        }
        self.working_on(estimate, |solver, estimate| {
            solver.show_latest_round(estimate);
            let is_unaudited = estimate.blend().is_some_and(|blend| blend.audit.walks == 0);
            if is_unaudited && !(budget.cancelled)() {
                solver.audit(estimate, goal, budget)?;
            }
            Ok(())
        })
    }

    /// Returns 0 once the error is within the tolerance, or has stopped falling.
    fn wpp_to_go_on_to(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        checks: &mut Checks,
        budget: &Budget,
    ) -> Result<u32> {
        let Some(tolerance) = goal.tolerance else {
            return Ok(goal.wpp);
        };
        if estimate.walks_until(checks.next_wpp) == 0 {
            self.collect(estimate, budget)?;
        }
        // Collecting may have found the device lost, and some of those walks with it.
        if estimate.walks_until(checks.next_wpp) == 0 {
            if estimate.meets(tolerance) || estimate.is_spent() || checks.has_stalled(estimate) {
                return Ok(0);
            }
            let excess = goal.excess(estimate);
            checks.next_wpp = (estimate.wpp() * (excess * excess).min(GROWTH_TO_CHECK)) as u32 + 1;
        }
        Ok(goal.wpp.min(checks.next_wpp))
    }

    /// Says what an estimate lacks after a run, if anything. It is an error if there is no result
    /// at all.
    pub fn shortfall(&self, estimate: &Estimate, goal: Goal) -> Result<Option<String>> {
        let counts = estimate.counts();
        let advice = self.advice();
        if !estimate.has_picture() {
            let cause = format!(
                "too little finished in {:.1} s to give an estimate: {advice}",
                counts.seconds
            );
            return Err(self.problem().error(cause));
        }
        if estimate.blend().is_none() && counts.non_finite_samples == counts.walks {
            return Err(self
                .problem()
                .error("no walk gave a finite value: an expression is not finite on the domain"));
        }
        if !estimate.has_errors() && estimate.walks_until(goal.wpp) > 0 {
            let done = format!(
                "only {} walks for {} points",
                counts.walks,
                estimate.pixels().count()
            );
            return Ok(Some(format!(
                "too little finished to give an estimate with an error bar, {done}: {advice}"
            )));
        }
        if let Some(tolerance) = goal.tolerance
            && let Some(error) = estimate.error()
            && error >= tolerance
        {
            let cause = match (estimate.is_spent(), estimate.blend()) {
                (true, Some(_)) => ": it is the rounding of single precision",
                (true, None) => {
                    ": it is the ε-shell's bias, which a smaller `epsilon` lowers, or rounding"
                }
                (false, _) => "",
            };
            let [error, tolerance] = [error, tolerance].map(percent);
            return Ok(Some(format!(
                "the error is {error}, above the tolerance of {tolerance}{cause}"
            )));
        }
        Ok(None)
    }

    /// Says why too little may have finished, and what to do about it.
    pub fn advice(&self) -> String {
        match self.grid_refusal() {
            _ if self.running != Running::Walks => "give it longer".to_owned(),
            Some(refusal) => format!(
                "the grid was refused, because {refusal}, and walks alone are slow here: \
                 mend that, or give it longer or fewer points"
            ),
            None => {
                "give it longer, or if the walks are long, as in a thin part, use the hybrid method"
                    .to_owned()
            }
        }
    }
}

fn deadline(seconds: f64) -> f64 {
    OVERTIME_FACTOR * seconds + OVERTIME_SECONDS
}

/// Whether an estimate on the grid has run out of time, or has done what it can for the tolerance.
fn is_done_with_grid(estimate: &Estimate, goal: Goal) -> bool {
    let Filling::Hybrid(hybrid) = &estimate.filling else {
        return false;
    };
    let is_late = goal
        .seconds
        .is_some_and(|seconds| estimate.counts().seconds >= seconds);
    is_late
        || goal
            .tolerance
            .is_some_and(|tolerance| hybrid.is_done(&estimate.samples, tolerance))
}

/// Sizes the next batch of the passes that are expected to end in time. The end is approached in
/// halves, because the rate changes.
fn timed_walks(estimate: &Estimate, wpp: u32, last_rate: Rate, seconds: f64, spent: f64) -> u64 {
    let walks = estimate.launched_walks() as f64;
    let rate = last_rate.walks_a_second().max(walks / spent.max(1e-9));
    let affordable = rate * (seconds - spent).max(0.0);

    // The run ends on a whole pass, and finishes the one that it has begun.
    let passes_done = estimate.launched_wpp();
    let passes = (passes_done + affordable / estimate.pixels().count() as f64).round();
    let passes = passes.max(passes_done.ceil()).max(1.0);

    // The halves do not shrink below a fiftieth of the run, nor below an eighth of what is left
    // until the deadline.
    let batch = (affordable / 2.0)
        .max(rate * seconds / 50.0)
        .max(rate * (deadline(seconds) - spent) / 8.0);
    let batch = batch.min(TIMED_GROWTH * walks).max(FIRST_TIMED_WALKS);
    estimate
        .walks_until(wpp.min(passes as u32))
        .min(batch as u64)
}
