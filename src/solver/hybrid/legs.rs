//! Walks over the grid, which an engine takes a leg at a time.

use glam::{DVec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::walker::Walker;
use crate::error::Result;
use crate::grid::Solution;
use crate::method::constants::{LEAST_WEIGHT, MOST_PATH_STEPS, MOST_STEPS};
use crate::method::engine::{Batch, Budget};
use crate::problem::Problem;
use crate::solver::auto::step_work;
use crate::solver::walks::Walks;

/// A star beside a wall has at most this radius. A long ray that grazes one multiplies the grid's
/// residual many times.
const WALL_RADIUS: f32 = 0.02;
/// From nearer to a wall than this, the rays that carry its flux in the control variate are too
/// rare to be met.
pub const GRAZING: f32 = WALL_RADIUS / 100.0;
/// Reading the grid takes this many microseconds of a core at each step, and this many in each cell
/// that a step crosses.
const STEP_READING_WORK: f64 = 0.5;
const CELL_READING_WORK: f64 = 0.15;
const STEPS_A_SHORT_WALK: f64 = 4.0;
/// This is the fraction of the golden ratio, in units of 2⁻⁶⁴.
pub const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// Walks on their way, and those of them that have ended.
pub struct Walkers {
    pub going: Vec<Walker>,
    pub ended: Vec<Walker>,
    pub steps: u64,
    /// They have taken this many microseconds of a core.
    pub work: f64,
}

impl Walkers {
    pub fn new(going: Vec<Walker>) -> Self {
        Self {
            going,
            ended: Vec::new(),
            steps: 0,
            work: 0.0,
        }
    }

    /// Takes one leg of each walk that is going, and then plays roulette. Returns false if it was
    /// cancelled, and then only some may have moved.
    pub fn walk_leg(
        &mut self,
        walks: &mut Walks,
        grid: &Solution,
        leg: u32,
        budget: &Budget,
    ) -> Result<bool> {
        let settings = *walks.settings();
        let epsilon = settings.switches.epsilon_in(&grid.problem);
        let mut go_on: Vec<bool> = Vec::new();
        for walkers in self.going.chunks_mut(MOST_PATH_STEPS / leg as usize) {
            let starts: Vec<Vec4> = walkers.iter().map(|walker| walker.start).collect();
            let first_walk = walks.number_walks(starts.len() as u64);
            let batch = Batch {
                leg,
                wall_radius: WALL_RADIUS,
                ..Batch::unrecorded(&starts, first_walk)
            };
            let Some((endings, paths)) = walks.walk_legs(&batch, budget)? else {
                return Ok(false);
            };

            let search = walks.search();
            let legs = walkers
                .par_iter_mut()
                .zip(paths.par_chunks(leg as usize))
                .zip(&endings);
            go_on.par_extend(legs.map(|((walker, path), ending)| {
                walker.follow(search, grid, path, ending, epsilon)
            }));

            let steps: u64 = endings.iter().map(|ending| u64::from(ending.steps())).sum();
            let cells: u64 = walkers.iter().map(|walker| walker.cells).sum();
            let readings = steps + starts.len() as u64;
            self.steps += steps;
            self.work +=
                readings as f64 * work_a_step(&grid.problem) + cells as f64 * CELL_READING_WORK;
        }

        // A light walk survives in proportion to its weight, and then has the least weight.
        let mut random = Xoshiro256PlusPlus::seed_from_u64(
            settings.seed ^ walks.number_walks(0).wrapping_mul(GOLDEN_STEP),
        );
        let least_weight = f64::from(LEAST_WEIGHT);
        for (mut walker, goes_on) in std::mem::take(&mut self.going).into_iter().zip(go_on) {
            let survives = walker.weight > least_weight * random.random::<f64>();
            walker.weight = walker.weight.max(least_weight);
            if goes_on && survives && walker.steps < MOST_STEPS {
                self.going.push(walker);
            } else {
                self.ended.push(walker);
            }
        }
        Ok(true)
    }
}

fn work_a_step(problem: &Problem) -> f64 {
    step_work(problem) + STEP_READING_WORK
}

/// Foresees the microseconds of a core that a short walk takes.
pub fn short_walk_work(problem: &Problem) -> f64 {
    STEPS_A_SHORT_WALK * work_a_step(problem)
}

/// Takes one whole walk over the grid û from each start, apart from any estimate. Returns each
/// one's estimate of u − û.
pub fn whole_walks(
    walks: &mut Walks,
    grid: &Solution,
    starts: &[Vec4],
    leg: u32,
) -> Result<Vec<DVec3>> {
    let going = starts
        .iter()
        .enumerate()
        .map(|(point, &start)| Walker::new(point, start, None))
        .collect();
    let mut walkers = Walkers::new(going);
    while !walkers.going.is_empty() {
        walkers.walk_leg(walks, grid, leg, &Budget::RELAXED)?;
    }
    walkers.ended.sort_by_key(|walker| walker.point);
    Ok(walkers.ended.iter().map(|walker| walker.miss).collect())
}
