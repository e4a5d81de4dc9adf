//! When a solve without a window stops.

use std::time::Instant;

use super::Solver;
use super::metrics::percent;
use crate::error::Result;
use crate::method::Method;
use crate::method::engine::Budget;

/// A timed solve's first batch, which measures its rate. Walks may be long, so batches grow only by a factor.
const FIRST_TIMED_WALKS: f64 = 32.0;
const TIMED_GROWTH: f64 = 4.0;
/// A timed solve gives up on whatever is under way after this share of its time, and these seconds more.
const OVERTIME: [f64; 2] = [1.1, 0.3];
/// Fewer walks per point may all have missed a rare value, and then show too little noise.
const LEAST_WPP_TO_TRUST: u32 = 8;
/// The first batches of a run say little of how long it will last.
const SECONDS_TO_TELL: f64 = 0.2;

/// Whichever comes first. Walks alone end on a whole number per point, if the time allows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Goal {
    pub wpp: u32,
    pub seconds: Option<f64>,
    /// For the estimate's `error`.
    pub tolerance: Option<f64>,
}

impl Goal {
    pub const ENDLESS: Self = Self::walks(u32::MAX);

    pub const fn walks(wpp: u32) -> Self {
        Self { wpp, seconds: None, tolerance: None }
    }

    /// `usual_wpp` applies when no limit is given.
    pub fn new(wpp: Option<u32>, seconds: Option<f64>, tolerance: Option<f64>, usual_wpp: u32) -> Self {
        Self {
            wpp: wpp.unwrap_or(if seconds.or(tolerance).is_some() { u32::MAX } else { usual_wpp }),
            seconds,
            tolerance,
        }
    }

    pub(super) fn limits_only_walks(&self) -> bool {
        *self != Self::ENDLESS && *self == Self::walks(self.wpp)
    }

    pub fn share_done(&self, solver: &Solver) -> f64 {
        let seconds = solver.estimate.counts.seconds;
        // The error falls as the square root of the work.
        let of_tolerance = solver.excess.powi(-2);
        (solver.wpp() / f64::from(self.wpp)).max(self.seconds.map_or(0.0, |all| seconds / all)).max(of_tolerance)
    }
}

/// Walks a second, over the last few batches. One batch alone can mislead, since a device may not have ended it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rate {
    walks: f64,
    seconds: f64,
}

impl Rate {
    pub fn add(&mut self, walks: usize, seconds: f64) {
        *self = Self { walks: self.walks / 2.0 + walks as f64, seconds: self.seconds / 2.0 + seconds };
    }

    /// Time that the batches so far went on to take.
    pub fn add_seconds(&mut self, seconds: f64) {
        self.seconds += seconds;
    }

    /// At most a few times the last batches, in case those were too small to tell.
    pub fn walks_in(&self, seconds: f64) -> f64 {
        (self.get() * seconds).min(TIMED_GROWTH * self.walks)
    }

    fn get(&self) -> f64 {
        self.walks / self.seconds.max(1e-9)
    }
}

impl Solver {
    /// `report` is called after each piece of work. A batch that is cut off is dropped whole, which favours no length of walk.
    pub fn run_to(
        &mut self,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(&Self),
    ) -> Result<()> {
        (self.goal, self.excess) = (goal, f64::INFINITY);
        let (started, before) = (Instant::now(), self.estimate.counts.seconds + self.compile_seconds);
        let deadline = goal.seconds.map_or(f64::MAX, |seconds| OVERTIME[0] * seconds + OVERTIME[1]);
        let (mut next_check, mut rate) = (LEAST_WPP_TO_TRUST, Rate::default());
        loop {
            let offset = before - self.compile_seconds;
            let spent = || offset + started.elapsed().as_secs_f64();
            let budget = Budget { cancelled: &|| interrupted() || spent() > deadline, ..Budget::RELAXED };
            self.estimate.counts.seconds = spent();
            let most = if (budget.cancelled)() || self.walks_until(goal.wpp) == 0 {
                0
            } else if self.settings.is_monte_carlo() {
                let wpp = self.next_check(&mut next_check, &budget)?;
                let timed = |seconds: f64| self.timed_walks(wpp, rate.get(), [seconds, deadline], spent());
                goal.seconds.map_or(self.walks_until(wpp), timed)
            } else {
                let is_late = goal.seconds.is_some_and(|seconds| spent() >= seconds) && self.estimate.has_picture();
                let is_done = is_late || goal.tolerance.is_some_and(|all| self.grid_is_done(all));
                if is_done { 0 } else { self.walks_until(goal.wpp) }
            };
            if most == 0 {
                let walks = self.walks();
                self.collect(&budget)?;
                // A device that is lost just now takes some walks with it.
                if self.walks() == walks {
                    return Ok(());
                }
                continue;
            }
            let clock = Instant::now();
            let walked = self.advance(most, &budget)?;
            rate.add(walked, clock.elapsed().as_secs_f64());
            report(self);
        }
    }

    /// The walks per point to go on to: 0 once the error is within the tolerance, which is checked on reaching `due`.
    fn next_check(&mut self, due: &mut u32, budget: &Budget) -> Result<u32> {
        let Some(tolerance) = self.goal.tolerance else { return Ok(self.goal.wpp) };
        if self.walks_until(*due) == 0 {
            self.collect(budget)?;
        }
        if self.walks_until(*due) == 0 {
            if self.meets(tolerance) {
                return Ok(0);
            }
            *due = (self.estimate.wpp() * (self.excess * self.excess).min(1.5)) as u32 + 1;
        }
        Ok(self.goal.wpp.min(*due))
    }

    pub(super) fn meets(&mut self, tolerance: f64) -> bool {
        self.excess = self.estimate.error().map_or(f64::INFINITY, |error| error / tolerance);
        self.excess < 1.0
    }

    /// Roughly, at the rate so far. It is 0 until there has been time to tell.
    pub(super) fn seconds_left(&self) -> f64 {
        let (Goal { wpp, seconds, tolerance }, spent) = (self.goal, self.estimate.counts.seconds);
        if self.walks() == 0 || spent < SECONDS_TO_TELL {
            return 0.0;
        }
        let for_walks = spent * self.walks_until(wpp) as f64 / self.walks() as f64;
        let others = [seconds.map(|seconds| seconds - spent), tolerance.map(|_| 2.0 * spent)];
        others.into_iter().flatten().fold(for_walks, f64::min)
    }

    /// The next batch of the passes that are expected to end in time, approached in halves because the rate changes.
    fn timed_walks(&self, wpp: u32, last_rate: f64, [seconds, deadline]: [f64; 2], spent: f64) -> u64 {
        let (walks, done) = (self.walks() as f64, self.wpp());
        let rate = last_rate.max(walks / spent.max(1e-9));
        let affordable = rate * (seconds - spent).max(0.0);
        let passes = (done + affordable / self.estimate.pixels.count() as f64).round().max(done.ceil()).max(1.0);
        let most = (affordable / 2.0).max(rate * seconds / 50.0).max(rate * (deadline - spent) / 8.0);
        self.walks_until(wpp.min(passes as u32)).min(most.min(TIMED_GROWTH * walks).max(FIRST_TIMED_WALKS) as u64)
    }

    /// After a run: what its result lacks, if anything. It is an error if there is no result at all.
    pub fn shortfall(&self) -> Result<Option<String>> {
        let (estimate, counts) = (&self.estimate, self.estimate.counts);
        let advice = match self.settings.method {
            Method::Hybrid | Method::Auto => "give it longer",
            _ if self.grid_refusal().is_some() => "give it longer, or fewer points",
            _ => "give it longer, or if the walks are long, as in a thin part, use the hybrid method",
        };
        if !estimate.has_picture() {
            let cause = format!("too little finished in {:.1} s to give an estimate: {advice}", counts.seconds);
            return Err(self.problem.error(cause));
        }
        if estimate.blend.is_none() && counts.non_finite_samples == counts.walks {
            return Err(self.problem.error("no walk gave a finite value: an expression is not finite on the domain"));
        }
        let (walks, points) = (counts.walks, estimate.pixels.count());
        if !estimate.has_errors() && self.walks_until(self.goal.wpp) > 0 {
            return Ok(Some(format!(
                "too little finished to give an estimate with an error bar, only {walks} walks for {points} points: {advice}"
            )));
        }
        let missed = self.goal.tolerance.zip(estimate.error()).filter(|(tolerance, error)| error >= tolerance);
        Ok(missed
            .map(|(all, error)| format!("the error is {}, above the tolerance of {}", percent(error), percent(all))))
    }
}
