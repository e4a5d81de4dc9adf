//! What the pilot measures: a few uniform walks, and the grid's first rounds.

use glam::{Vec3, Vec4};

use super::model::step_work;
use crate::error::Result;
use crate::grid::{self, Refusal};
use crate::method::Pixels;
use crate::method::constants::{LEAST_WEIGHT, PAUSED};
use crate::method::engine::{Batch, Budget};
use crate::solver::hybrid::short_walk_work;
use crate::solver::walks::Walks;
use crate::solver::{Estimate, Goal, Solver};

/// The pilot takes this many pairs of walks, each pair from one point, and gives them up after this
/// many steps.
const PILOT_PAIRS: usize = 32;
pub const PILOT_STEPS: u32 = 96;
/// This is far from the numbers of every estimate's walks, so that the pilot changes none of them.
const FIRST_PILOT_WALK: u64 = 1 << 62;

/// All that the choice depends on. Work is in microseconds of a core.
#[derive(Debug, Clone)]
pub struct Facts {
    pub refusal: Option<Refusal>,
    pub wants_totals: bool,
    pub has_materials: bool,
    pub has_peak: bool,
    pub goal: Goal,
    pub points: f64,
    /// Only on a slice can walks be reused.
    pub is_slice: bool,
    pub step_work: f64,
    pub short_walk_work: f64,
    /// The grid's first solution will take this much work, which is none if it has been made.
    pub first_grid_work: f64,
    /// These two are known once they have been measured.
    pub walks: Option<WalkStatistics>,
    pub grid: Option<GridStatistics>,
}

/// What a few uniform walks found.
#[derive(Debug, Clone, Copy)]
pub struct WalkStatistics {
    /// This share of them had not ended.
    pub unfinished: f64,
    /// A whole walk takes this many steps.
    pub steps: f64,
    /// This is the standard deviation of one walk.
    pub noise: f64,
    /// This is the range of all their values.
    pub range: f64,
}

/// What the grid's rounds have given so far.
#[derive(Debug, Clone, Copy)]
pub struct GridStatistics {
    pub work: f64,
    pub unknowns: usize,
    /// This is the grid's own estimate, at the points.
    pub rms_error: f64,
    pub has_ended: bool,
}

impl Facts {
    pub fn of(solver: &Solver, estimate: &Estimate, goal: Goal) -> Self {
        let problem = solver.problem();
        let has_grid = solver.grid.latest_round().is_some();
        Self {
            refusal: solver.grid_refusal().cloned(),
            wants_totals: solver.asked.totals,
            has_materials: problem.has_materials(),
            has_peak: !problem.spots.peaks.is_empty(),
            goal,
            points: estimate.pixels().count() as f64,
            is_slice: estimate.pixels().slice().is_some(),
            step_work: step_work(problem),
            short_walk_work: short_walk_work(problem),
            first_grid_work: if has_grid {
                0.0
            } else {
                grid::first_work(problem)
            },
            walks: solver.walk_statistics,
            grid: estimate.blend().map(|blend| GridStatistics {
                work: blend.statistics.work,
                unknowns: blend.statistics.unknowns,
                rms_error: blend.rms_error(),
                has_ended: blend.statistics.end.is_some(),
            }),
        }
    }
}

impl WalkStatistics {
    /// Returns `None` if the budget cancelled the walks.
    pub fn measure(walks: &mut Walks, pixels: &Pixels, budget: &Budget) -> Result<Option<Self>> {
        let starts: Vec<Vec4> = pixels
            .starts
            .iter()
            .cycle()
            .take(PILOT_PAIRS)
            .flat_map(|&start| [start; 2])
            .collect();
        let batch = Batch {
            leg: PILOT_STEPS,
            ..Batch::unrecorded(&starts, FIRST_PILOT_WALK)
        };
        let Some((endings, paths)) = walks.walk_legs(&batch, budget)? else {
            return Ok(None);
        };

        let mut unfinished = 0.0;
        let mut steps = 0.0;
        for (ending, leg) in endings.iter().zip(paths.chunks(PILOT_STEPS as usize)) {
            // A whole walk would soon lose at roulette once it is this light, so it counts as
            // ending there.
            let taken = &leg[..ending.steps() as usize];
            if let Some(light) = taken
                .iter()
                .position(|step| step.tally.w < LEAST_WEIGHT / 2.0)
            {
                steps += (light + 1) as f64;
                continue;
            }
            steps += taken.len() as f64;
            if ending.fate() == PAUSED {
                unfinished += 1.0;
            }
        }

        // Half the squared difference of a pair estimates the variance, which is averaged over the
        // three channels.
        let values: Vec<Vec3> = endings.iter().map(|ending| ending.value).collect();
        let variances = values
            .chunks(2)
            .map(|pair| (pair[0] - pair[1]).as_dvec3().length_squared() / 6.0);
        let highest = values.iter().copied().fold(Vec3::MIN, Vec3::max);
        let lowest = values.iter().copied().fold(Vec3::MAX, Vec3::min);
        let count = values.len() as f64;
        Ok(Some(Self {
            unfinished: unfinished / count,
            steps: steps / (count - unfinished).max(1.0),
            noise: (variances.sum::<f64>() / PILOT_PAIRS as f64).sqrt(),
            range: (highest - lowest).max_element().into(),
        }))
    }

    /// Whether most walks are too long to be of use alone.
    pub fn are_long(&self) -> bool {
        self.unfinished > 0.5
    }
}
