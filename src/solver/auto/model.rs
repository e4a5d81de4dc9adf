//! Foresees the error that the full method and the grid will have after some work, in microseconds
//! of a core.
//!
//! `scripts/fit_auto.py` prints every fitted constant here. They come from the built-in scenes that
//! the grid takes and five problems like the paper's, and the forecast of the full method's error
//! is typically off by a factor of 1.6.

use super::pilot::{Facts, GridStatistics, WalkStatistics};
use crate::problem::Problem;

/// Fitted: on a slice, the full method has less variance than uniform walks by the factor
///
/// `gain = LEAST_GAIN + GAIN_SCALE · points^POINTS_EXPONENT · walks^WALKS_EXPONENT / steps^STEPS_EXPONENT`.
///
/// More points reuse each walk, more walks train the field, and more steps show a slender shape
/// with small balls.
const GAIN_SCALE: f64 = 0.0032;
const POINTS_EXPONENT: f64 = 0.68;
const WALKS_EXPONENT: f64 = 0.76;
const STEPS_EXPONENT: f64 = 1.26;
/// Where no walk is reused, the field alone gains about this much.
const LEAST_GAIN: f64 = 2.0;
/// The fit's runs have at most this many walks, and the field learns little from more.
const MOST_TRAINING_WALKS: f64 = 1e6;
/// Fitted: training and reuse add this much work to a walk.
const FULL_WALK_WORK: f64 = 33.0;
/// Fitted: the grid's error falls as its work to this power.
const GRID_CONVERGENCE: f64 = 0.93;
/// A uniform step takes this much work, this much more among Neumann walls, and this much more
/// again with Robin ones. These are rounded from the time of a step, which the script prints for
/// each scene.
const STEP_WORK: f64 = 0.2;
const WALL_WORK: f64 = 0.3;
const ROBIN_WORK: f64 = 1.0;

pub fn step_work(problem: &Problem) -> f64 {
    let mut work = STEP_WORK;
    if !problem.reflecting.is_empty() {
        work += WALL_WORK;
    }
    if problem.has_robin() {
        work += ROBIN_WORK;
    }
    work
}

/// The full method on some points.
pub struct FullModel {
    noise: f64,
    points: f64,
    /// One walk from each point takes this much work.
    pub pass_work: f64,
    /// This is the gain's second term after one walk.
    reuse_gain: f64,
}

impl FullModel {
    pub fn new(facts: &Facts, walks: &WalkStatistics) -> Self {
        let steps = walks.steps.max(1.0);
        let reuse_gain =
            GAIN_SCALE * facts.points.powf(POINTS_EXPONENT) / steps.powf(STEPS_EXPONENT);
        Self {
            noise: walks.noise,
            points: facts.points,
            pass_work: facts.points * (steps * facts.step_work + FULL_WALK_WORK),
            reuse_gain: if facts.is_slice { reuse_gain } else { 0.0 },
        }
    }

    /// `error = noise / √(passes · gain)`
    pub fn error_after(&self, work: f64) -> f64 {
        let passes = work / self.pass_work;
        let training_walks = (passes * self.points).min(MOST_TRAINING_WALKS);
        let gain = LEAST_GAIN + self.reuse_gain * training_walks.powf(WALKS_EXPONENT);
        self.noise / (passes * gain).sqrt()
    }

    /// Returns the work that reaches an error, to within a tenth, and no less than that of
    /// `least_passes`.
    pub fn work_to_reach(&self, error: f64, least_passes: f64) -> f64 {
        let mut work = least_passes * self.pass_work;
        while self.error_after(work) > error && work.is_finite() {
            work *= 1.1;
        }
        work
    }
}

impl GridStatistics {
    /// `error = rms_error · (work so far / work)^GRID_CONVERGENCE`, while the grid can refine.
    pub fn error_after(&self, work: f64) -> f64 {
        if self.has_ended {
            return self.rms_error;
        }
        self.rms_error * (self.work / work).min(1.0).powf(GRID_CONVERGENCE)
    }

    /// The work grows as the unknowns do.
    pub fn work_to_reach(&self, unknowns: u64) -> f64 {
        self.work * (unknowns as f64 / self.unknowns as f64).max(1.0)
    }
}
