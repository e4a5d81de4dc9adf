//! The choice between the full and the hybrid method, as a pure function of what a pilot has
//! measured.
//!
//! Work is counted in steps, cells and faces, and never timed, so that one seed always gives one
//! choice. Its unit is about a microsecond of a core.

mod model;
mod pilot;
#[cfg(test)]
mod tests;

use super::Goal;
use super::run::LEAST_WPP_TO_TRUST;
use crate::grid::Refusal;
use crate::method::Method;
use model::FullModel;
pub use model::step_work;
pub use pilot::{Facts, WalkStatistics};
use pilot::{GridStatistics, PILOT_STEPS};

/// The pilot's grid may take this share of what the full method would for the whole run, and at
/// most this much work.
const PILOT_SHARE: f64 = 0.4;
const MOST_PILOT_WORK: f64 = 4e6;
/// A lead of this factor, either way, is more than the forecasts are likely to be off by. It ends
/// the pilot at once.
const CLEAR_LEAD: f64 = 2.0;
/// A solve with no limit is judged at this error over its range, which makes a good picture.
const GOOD_ERROR: f64 = 0.002;
/// Such a solve is being watched, and only walks have lobes to show. So it takes them if they reach
/// this error in this much work, and otherwise unless the grid leads by this factor.
const FAIR_ERROR: f64 = 0.01;
const SOON: f64 = 10.0 * WORK_A_SECOND;
const LARGE_LEAD: f64 = 4.0;
/// A limit in seconds is taken to be on two cores, so that the choice is the same on every machine.
const WORK_A_SECOND: f64 = 2e6;

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub method: Method,
    /// These words follow "because".
    pub reason: String,
}

impl Choice {
    pub(super) fn refused(refusal: &Refusal) -> Self {
        Self {
            method: Method::Full,
            reason: format!("the grid cannot be trusted here: {refusal}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Chosen(Choice),
    /// The pilot's walks must be measured first.
    NeedsWalks,
    /// The grid's next round must be seen first.
    NeedsRound,
}

/// Takes the method that is foreseen to have the lower rms error at the end of the run, for the
/// same work.
pub fn choose(facts: &Facts) -> Verdict {
    let chosen = |method: Method, reason: &str| {
        Verdict::Chosen(Choice {
            method,
            reason: reason.to_owned(),
        })
    };
    if let Some(refusal) = &facts.refusal {
        return Verdict::Chosen(Choice::refused(refusal));
    }
    if facts.wants_totals {
        return chosen(
            Method::Hybrid,
            "totals come soonest from the grid's reactions",
        );
    }
    if facts.has_materials {
        return chosen(Method::Hybrid, "walks are slow to cross between materials");
    }
    if facts.has_peak {
        return chosen(
            Method::Hybrid,
            "walks would seldom meet a narrow peak of an expression",
        );
    }

    let Some(walks) = &facts.walks else {
        return Verdict::NeedsWalks;
    };
    if walks.are_long() {
        let share = 100.0 * walks.unfinished;
        return chosen(
            Method::Hybrid,
            &format!("{share:.0}% of pilot walks had not ended after {PILOT_STEPS} steps"),
        );
    }
    let are_short = format!("walks take only about {:.0} steps", walks.steps);
    let full = FullModel::new(facts, walks);
    let is_watched = facts.goal == Goal::ENDLESS;
    if is_watched && full.work_to_reach(FAIR_ERROR * walks.range, 2.0) <= SOON {
        return chosen(
            Method::Full,
            &format!("{are_short}, and give a good picture soon"),
        );
    }
    let run_work = work_of_run(facts.goal, &full, walks);
    let allowed = MOST_PILOT_WORK.min(PILOT_SHARE * run_work);
    if facts.first_grid_work > allowed {
        return chosen(
            Method::Full,
            &format!("{are_short}, and are sooner than setting up a grid"),
        );
    }

    let Some(grid) = &facts.grid else {
        return Verdict::NeedsRound;
    };
    let lead = lead_of_grid(facts, &full, grid, run_work);
    // The next round would take as much work again as all before it.
    let can_go_on = !grid.has_ended && 2.0 * grid.work <= allowed;
    let needed = if is_watched { LARGE_LEAD } else { 1.0 };
    let is_clear = !(needed / CLEAR_LEAD..=needed * CLEAR_LEAD).contains(&lead);
    if can_go_on && !is_clear {
        Verdict::NeedsRound
    } else if lead > needed {
        let times = if lead < 100.0 {
            format!("about {lead:.1}")
        } else {
            "over 100".to_owned()
        };
        chosen(
            Method::Hybrid,
            &format!("in a pilot, walks alone were set to end with {times} times the grid's error"),
        )
    } else {
        chosen(
            Method::Full,
            &format!("{are_short}, and a pilot grid had no clear lead"),
        )
    }
}

/// Foresees the work that the full method would take to meet the first of a goal's limits.
fn work_of_run(goal: Goal, full: &FullModel, walks: &WalkStatistics) -> f64 {
    let mut work = f64::from(goal.wpp) * full.pass_work;
    if let Some(seconds) = goal.seconds {
        work = work.min(WORK_A_SECOND * seconds);
    }
    let tolerance = if goal == Goal::ENDLESS {
        Some(GOOD_ERROR)
    } else {
        goal.tolerance
    };
    if let Some(tolerance) = tolerance {
        work = work.min(full.work_to_reach(tolerance * walks.range, LEAST_WPP_TO_TRUST.into()));
    }
    work
}

/// Foresees the full method's error over the grid's, when each has had the work of the whole run.
fn lead_of_grid(facts: &Facts, full: &FullModel, grid: &GridStatistics, run_work: f64) -> f64 {
    // A goal that fixes the work bounds the grid however many the points, and its short walks must
    // all be taken.
    let (grid_work, short_work) = if facts.goal.fixes_the_work() {
        let short_walks = f64::from(facts.goal.wpp) * facts.points;
        (
            grid.work_to_reach(facts.goal.unknowns),
            short_walks * facts.short_walk_work,
        )
    } else {
        (run_work.max(grid.work), 0.0)
    };
    full.error_after(grid_work + short_work) / grid.error_after(grid_work)
}
