//! The hybrid method's two kinds of walk, which an engine takes a leg at a time.

use glam::{Vec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::walker::Walker;
use crate::error::Result;
use crate::grid::Solution;
use crate::method::constants::{FATE_BITS, LEAST_WEIGHT, MOST_PATH_STEPS, MOST_STEPS};
use crate::method::engine::{Batch, Budget};
use crate::method::sample::Sample;
use crate::solver::Solver;

/// The walks that audit at once, and the steps of their legs.
const AUDITORS: usize = 128;
const AUDIT_LEG: u32 = 64;
/// The legs of a short walk, after which it stops wherever it is.
const SHORT_LEGS: [u32; 5] = [1, 4, 8, 16, 32];
/// A short walk stops where the local error is this share of that at its start, or is below the smooth error.
const GOOD_ENOUGH: f64 = 0.1;
/// Of a star beside a wall. A long ray that grazes one multiplies the grid's residual there many times.
const WALL_RADIUS: f32 = 0.02;
/// From nearer to a wall than this, the rays that carry its flux in the control variate are too rare to be met.
const GRAZING: f32 = WALL_RADIUS / 100.0;
/// In microseconds of a core: for reading the grid at a step, and in each cell that it crosses.
const READING_WORK: [f64; 2] = [0.5, 0.15];
/// The fraction of the golden ratio, in units of 2⁻⁶⁴.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// Walks on their way, and those of them that have ended.
#[derive(Default)]
struct Walkers {
    going: Vec<Walker>,
    ended: Vec<Walker>,
    steps: u64,
    /// In microseconds of a core.
    work: f64,
}

impl Solver {
    pub(super) fn work_a_step(&self) -> f64 {
        self.problem.step_work() + READING_WORK[0]
    }

    /// For each point, whether its walks cannot tell the grid's error: it lies all but on a wall with flux or a point source,
    /// or in a material whose screening they do not know. Empty if there can be no such point.
    pub(super) fn blind_points(&self) -> Vec<bool> {
        let (search, problem, starts) = (&*self.search, &*self.problem, &self.estimate.pixels.starts);
        let (has_flux, is_screened) = (problem.has_flux(), problem.has_screened_materials());
        let is_blind = |start: &Vec4| {
            let point = start.truncate();
            (has_flux && search.has_flux_within(point, GRAZING))
                || problem.point_sources.iter().any(|source| source.at.as_vec3().distance(point) < GRAZING)
                || (is_screened && problem.media[problem.region_at(point.as_dvec3())].conductivity != 1.0)
        };
        let may_be = has_flux || is_screened || !problem.point_sources.is_empty();
        if may_be { starts.par_iter().map(is_blind).collect() } else { Vec::new() }
    }

    /// One leg for each walk that is going, and then roulette. False if it was cancelled, and only some may have moved.
    fn walk_leg(&mut self, grid: &Solution, group: &mut Walkers, leg: u32, budget: &Budget) -> Result<bool> {
        let (mut go_on, epsilon) = (Vec::new(), self.settings.switches.epsilon);
        for walkers in group.going.chunks_mut(MOST_PATH_STEPS / leg as usize) {
            let starts: Vec<Vec4> = walkers.iter().map(|walker| walker.start).collect();
            let batch = Batch { leg, wall_radius: WALL_RADIUS, ..Batch::unrecorded(&starts, self.walks_ever) };
            self.walks_ever += starts.len() as u64;
            let Some((endings, paths)) = self.trace(&batch, budget)? else { return Ok(false) };
            let legs = paths.par_chunks(leg as usize).zip(&endings);
            go_on.par_extend(
                walkers
                    .par_iter_mut()
                    .zip(legs)
                    .map(|(walker, (path, ending))| walker.follow(&self.search, grid, path, ending, epsilon)),
            );
            let steps: u64 = endings.iter().map(|ending| u64::from(ending.steps())).sum();
            let cells: u64 = walkers.iter().map(|walker| walker.cells).sum();
            group.steps += steps;
            group.work += (steps + starts.len() as u64) as f64 * self.work_a_step() + cells as f64 * READING_WORK[1];
        }
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(self.settings.seed ^ self.walks_ever.wrapping_mul(GOLDEN_STEP));
        let (mut go_on, least) = (go_on.into_iter(), f64::from(LEAST_WEIGHT));
        group.ended.extend(group.going.extract_if(.., |walker| {
            let survives = walker.weight > least * random.random::<f64>();
            walker.weight = walker.weight.max(least);
            !(go_on.next() == Some(true) && survives && walker.steps < MOST_STEPS)
        }));
        Ok(true)
    }

    /// One whole walk from each start, apart from the estimate, in the order of the starts.
    pub fn walk_over(&mut self, grid: &Solution, starts: &[Vec4], leg: u32) -> Result<Vec<Walker>> {
        let going = starts.iter().enumerate().map(|(point, &start)| Walker::new(point, start, None)).collect();
        let mut group = Walkers { going, ..Walkers::default() };
        while !group.going.is_empty() {
            self.walk_leg(grid, &mut group, leg, &Budget::RELAXED)?;
        }
        group.ended.sort_by_key(|walker| walker.point);
        Ok(group.ended)
    }

    /// One leg of the whole walks, each of which is replaced by another once it ends.
    pub(in crate::solver) fn audit(&mut self, grid: &Solution, budget: &Budget) -> Result<()> {
        let (starts, walks) = (&self.estimate.pixels.starts, &mut self.hybrid.walks);
        let mut group = Walkers { going: std::mem::take(&mut walks.auditors), ..Walkers::default() };
        group.going.resize_with(AUDITORS, || {
            walks.audits_started += 1;
            let point = walks.audits_started % starts.len();
            Walker::new(point, starts[point], None)
        });
        if !self.walk_leg(grid, &mut group, AUDIT_LEG, budget)? {
            group.ended.extend(group.going.drain(..).filter(|walker| walker.steps > 0));
        }
        self.estimate.counts.steps += group.steps;
        self.estimate.blend.iter_mut().for_each(|blend| blend.audit.update(&group.ended, &group.going));
        self.hybrid.walks.audit_credit -= group.work;
        self.hybrid.walks.auditors = group.going;
        self.hybrid.walks.audited_error = self.goal.tolerance.and_then(|_| self.estimate.error());
        Ok(())
    }

    /// Short walks, from the points in proportion to the grid's local error there. Returns how many were added.
    pub(super) fn add_detail(&mut self, grid: &Solution, count: u64, budget: &Budget) -> Result<usize> {
        let (claims, starts, first) =
            (&self.hybrid.walks.claims, &self.estimate.pixels.starts, self.estimate.counts.walks);
        let Some(blend) = &self.estimate.blend else { return Ok(0) };
        let walker = |number: u64| {
            let share = number.wrapping_mul(GOLDEN_STEP) as f64 / u64::MAX as f64;
            let point = claims.partition_point(|&sum| sum < share * claims[claims.len() - 1]).min(claims.len() - 1);
            let [local, smooth] = blend.doubts(point);
            Walker::new(point, starts[point], Some(smooth.max(GOOD_ENOUGH * local)))
        };
        let mut group = Walkers { going: (first..first + count).map(walker).collect(), ..Walkers::default() };
        for leg in SHORT_LEGS {
            if !self.walk_leg(grid, &mut group, leg, budget)? {
                return Ok(0);
            }
        }
        let mut blend = self.estimate.blend.take();
        for walker in group.ended.iter().chain(&group.going) {
            self.estimate
                .count(&Sample { value: Vec3::ZERO, outcome: walker.steps << FATE_BITS | walker.fate }, walker.point);
            blend.iter_mut().for_each(|blend| blend.observe(walker, &mut self.estimate.values));
        }
        self.estimate.blend = blend;
        self.hybrid.walks.short_credit -= group.work;
        Ok(count as usize)
    }
}
