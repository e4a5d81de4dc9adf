//! The hybrid method: the grid refines round by round, and between rounds walks audit it and add
//! the detail that it lacks.
//!
//! How many walks a round gets is counted from its work and never timed, so one seed gives one
//! result. Work is in microseconds of a core.

mod audit;
mod blend;
mod control;
mod legs;
mod walker;

use std::sync::Arc;

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::Goal;
use super::samples::Samples;
use super::walks::Walks;
use crate::error::Result;
use crate::grid::Solution;
use crate::method::Pixels;
use crate::method::constants::FATE_BITS;
use crate::method::engine::Budget;
use crate::method::sample::Sample;
use crate::search::Search;
pub use blend::Blend;
use legs::{GOLDEN_STEP, GRAZING, Walkers};
pub use legs::{short_walk_work, whole_walks};
use walker::Walker;

/// This many walks audit at once, in legs of this many steps.
const AUDITORS: usize = 128;
const AUDIT_LEG: u32 = 64;
/// A short walk takes these legs, and then stops wherever it is.
const SHORT_LEGS: [u32; 5] = [1, 4, 8, 16, 32];
/// A short walk stops where the local error is this share of that at its start, or is below the
/// smooth error.
const GOOD_ENOUGH: f64 = 0.1;
const FEWEST_SHORT_WALKS: u64 = 256;
const MOST_SHORT_WALKS: u64 = 8192;
/// The audit gets this share of each round's work.
const AUDIT_SHARE: f64 = 0.15;
/// Short walks get at least this share, and up to the whole round's work more as the error becomes
/// local.
const LEAST_SHORT_SHARE: f64 = 0.05;
/// Once the grid has ended, the two kinds of walk take turns as if after rounds of this much work.
const LAST_TURNS: f64 = 1e5;
/// A tolerance that the last grid and this many passes have not met is given up.
const MOST_PASSES: f64 = 256.0;

/// The audits and the short walks of one estimate.
pub struct Hybrid {
    /// The estimate shows this round.
    grid: Arc<Solution>,
    pub blend: Blend,
    auditors: Vec<Walker>,
    audits_started: usize,
    /// Each kind of walk may still do this much work before the next round.
    audit_credit: f64,
    short_credit: f64,
    /// For each point, this is the sum of the local errors up to its own. Short walks are drawn
    /// from it.
    cumulative_errors: Vec<f64>,
    /// This is the estimate's error after this round's last audit, if it had a tolerance to meet.
    pub audited_error: Option<f64>,
    /// Whether that error was nearly all rounding.
    pub is_spent: bool,
}

pub enum Task {
    Audit,
    /// Take this many short walks.
    AddDetail(u64),
    AwaitRound,
}

impl Hybrid {
    pub fn new(search: &Search, grid: &Arc<Solution>, pixels: &Pixels) -> Self {
        let mut blend = Blend::new(grid, pixels);
        blend.audit.blind = blind_points(search, pixels);
        let mut hybrid = Self {
            grid: grid.clone(),
            blend,
            auditors: Vec::new(),
            audits_started: 0,
            audit_credit: 0.0,
            short_credit: 0.0,
            cumulative_errors: Vec::new(),
            audited_error: None,
            is_spent: false,
        };
        // Rounds double in size, so the last took about half of all the work.
        hybrid.give_credit(grid.statistics.work / 2.0, pixels);
        hybrid
    }

    pub fn shows(&self, round: &Arc<Solution>) -> bool {
        Arc::ptr_eq(&self.grid, round)
    }

    /// Goes on to a later round. The short walks so far still count, and the audit starts again.
    pub fn move_on(&mut self, grid: &Arc<Solution>, pixels: &Pixels) {
        let work = grid.statistics.work - self.grid.statistics.work;
        self.grid = grid.clone();
        self.blend.move_on(grid, pixels);
        self.auditors.clear();
        self.audited_error = None;
        self.is_spent = false;
        self.give_credit(work, pixels);
    }

    /// Gives each kind of walk its share of a round's work. A debt is carried over, and unspent
    /// credit is not.
    fn give_credit(&mut self, work: f64, pixels: &Pixels) {
        let mut total = 0.0;
        let mut local_squares = 0.0;
        self.cumulative_errors.clear();
        for point in 0..pixels.count() {
            let local = f64::from(self.blend.largest_errors(point).local);
            total += local.max(1e-30);
            local_squares += local * local;
            self.cumulative_errors.push(total);
        }
        let variance = self.blend.rms_error().powi(2).max(1e-60);
        let local_share = (local_squares / pixels.count() as f64 / variance).min(1.0);

        let short_share = LEAST_SHORT_SHARE + local_share * local_share;
        self.audit_credit = self.audit_credit.min(0.0) + AUDIT_SHARE * work;
        self.short_credit = self.short_credit.min(0.0).max(-work) + short_share * work;
    }

    pub fn wants_another_round(&self, goal: Goal) -> bool {
        let statistics = &self.grid.statistics;
        let is_large_enough = goal.fixes_the_work() && statistics.unknowns as u64 >= goal.unknowns;
        statistics.end.is_none() && !is_large_enough
    }

    /// Decides what comes next, which takes at most `most` short walks.
    pub fn next_task(&mut self, samples: &Samples, goal: Goal, most: u64) -> Task {
        let is_last_round = !self.wants_another_round(goal);
        while is_last_round && self.audit_credit <= 0.0 && self.short_credit <= 0.0 {
            self.audit_credit += AUDIT_SHARE * LAST_TURNS;
            self.short_credit += LAST_TURNS;
        }
        if self.audit_credit > 0.0 {
            return Task::Audit;
        }

        // Short walks keep in step with the grid, so that they do not reach their limit while it is
        // still coarse.
        let mut allowed = most;
        let mut credit = self.short_credit;
        if !is_last_round {
            let passes = goal.wpp_in_step_with(self.grid.statistics.unknowns) as u64;
            allowed = most.min((passes * samples.points()).saturating_sub(samples.counts.walks));
            // Walks that must be done anyway are spread over the rounds.
            if goal.fixes_the_work() {
                credit = f64::MAX;
            }
            if credit <= 0.0 || allowed == 0 {
                return Task::AwaitRound;
            }
        }
        let affordable = (credit / short_walk_work(&self.grid.problem)) as u64;
        Task::AddDetail(
            affordable
                .clamp(FEWEST_SHORT_WALKS, MOST_SHORT_WALKS)
                .min(allowed),
        )
    }

    /// Whether an audited estimate is within a tolerance, or can never be, since the grid has ended
    /// far short of it.
    pub fn is_done(&self, samples: &Samples, tolerance: f64) -> bool {
        let is_stuck = self.grid.statistics.end.is_some() && samples.wpp() >= MOST_PASSES;
        let is_within = self.audited_error.is_some_and(|error| error < tolerance);
        is_stuck || self.is_spent || (is_within && !self.grid.statistics.is_too_early())
    }

    /// Takes one leg of the whole walks, each of which is replaced by another once it ends.
    pub fn audit(
        &mut self,
        walks: &mut Walks,
        samples: &mut Samples,
        budget: &Budget,
    ) -> Result<()> {
        let starts = &samples.pixels.starts;
        self.auditors.resize_with(AUDITORS, || {
            self.audits_started += 1;
            let point = self.audits_started % starts.len();
            Walker::new(point, starts[point], None)
        });
        let mut walkers = Walkers::new(std::mem::take(&mut self.auditors));
        if !walkers.walk_leg(walks, &self.grid, AUDIT_LEG, budget)? {
            walkers
                .ended
                .extend(walkers.going.drain(..).filter(|walker| walker.steps > 0));
        }
        samples.counts.steps += walkers.steps;
        self.blend.audit.update(&walkers.ended, &walkers.going);
        self.audit_credit -= walkers.work;
        self.auditors = walkers.going;
        Ok(())
    }

    /// Takes short walks, from the points in proportion to the grid's local error there. Returns
    /// how many were added.
    pub fn add_detail(
        &mut self,
        walks: &mut Walks,
        samples: &mut Samples,
        count: u64,
        budget: &Budget,
    ) -> Result<usize> {
        let numbers = samples.counts.walks..samples.counts.walks + count;
        let mut walkers = Walkers::new(
            numbers
                .map(|number| self.short_walker(number, &samples.pixels))
                .collect(),
        );
        for leg in SHORT_LEGS {
            if !walkers.walk_leg(walks, &self.grid, leg, budget)? {
                return Ok(0);
            }
        }
        for walker in walkers.ended.iter().chain(&walkers.going) {
            let outcome = walker.steps << FATE_BITS | walker.fate;
            samples.count(
                &Sample {
                    value: Vec3::ZERO,
                    outcome,
                },
                walker.point,
            );
            self.blend.observe(walker, &mut samples.values);
        }
        self.short_credit -= walkers.work;
        Ok(count as usize)
    }

    /// Steps of the golden ratio spread any run of numbers evenly over the local error.
    fn short_walker(&self, number: u64, pixels: &Pixels) -> Walker {
        let share = number.wrapping_mul(GOLDEN_STEP) as f64 / u64::MAX as f64;
        let last = self.cumulative_errors.len() - 1;
        let wanted = share * self.cumulative_errors[last];
        let point = self
            .cumulative_errors
            .partition_point(|&sum| sum < wanted)
            .min(last);
        let errors = self.blend.largest_errors(point);
        let good_enough = f64::from(errors.smooth).max(GOOD_ENOUGH * f64::from(errors.local));
        Walker::new(point, pixels.starts[point], Some(good_enough))
    }
}

/// Says of each point whether its walks cannot tell the grid's error: it lies all but on a wall
/// with flux or a point source, or in a material whose screening they do not know. With a contact's
/// resistance none can, since the control variate lacks its jump. The list is empty if there can be
/// no such point.
fn blind_points(search: &Search, pixels: &Pixels) -> Vec<bool> {
    let problem = &*search.problem;
    if problem.has_resistance() {
        return vec![true; pixels.count()];
    }
    let is_screened = problem.has_screened_materials();
    if !search.has_flux && !is_screened && problem.point_sources.is_empty() {
        return Vec::new();
    }
    let is_blind = |start: &Vec4| {
        let point = start.truncate();
        (search.has_flux && search.has_flux_within(point, GRAZING))
            || problem
                .point_sources
                .iter()
                .any(|source| source.at.as_vec3().distance(point) < GRAZING)
            || (is_screened
                && problem.media[problem.region_at(point.as_dvec3())].conductivity != 1.0)
    };
    pixels.starts.par_iter().map(is_blind).collect()
}
