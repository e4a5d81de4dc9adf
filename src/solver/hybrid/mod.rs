//! The hybrid method: the grid refines round by round, and between rounds walks audit it and add the detail that it lacks.
//!
//! How many walks a round gets is counted from its work and never timed, so one seed gives one result.

mod audit;
mod blend;
mod walker;

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::constants::{FATE_BITS, LEAST_WEIGHT, MOST_FOOTPRINTS, MOST_STEPS};
use super::engine::{Batch, Footprint, Pace, Sample};
use super::{Choice, Method, Settings, Solver};
use crate::error::Result;
use crate::grid::{End, Refiner, Refusal, Solution};
pub use blend::Blend;
pub use walker::Walker;

/// The walks that audit at once, and the steps of their legs.
const AUDITORS: usize = 128;
const AUDIT_LEG: u32 = 64;
/// The legs of a short walk, after which it stops wherever it is.
const SHORT_LEGS: [u32; 5] = [1, 4, 8, 16, 32];
/// A short walk stops where the local error is this share of that at its start, or is below the smooth error.
const GOOD_ENOUGH: f64 = 0.1;
const SHORT_BATCHES: [u64; 2] = [256, 8192];
/// Of each round's work: for the audit, and at the least and the most for short walks, by how much of the error is local.
const AUDIT_SHARE: f64 = 0.15;
const SHORT_SHARES: [f64; 2] = [0.05, 1.0];
/// In microseconds of a core, for reading the grid at a step.
const READING_WORK: f64 = 0.4;
/// Short walks wait for the grid to have this many unknowns for each pass, so that a limit on them is one on both.
const UNKNOWNS_A_PASS: usize = 512;
/// The fraction of the golden ratio, in units of 2⁻⁶⁴.
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// What outlasts an estimate, and what the walks of the present one keep.
#[derive(Default)]
pub struct Hybrid {
    pub(super) refiner: Option<Refiner>,
    pub(super) refusal: Option<Refusal>,
    grid: Option<Arc<Solution>>,
    /// Of an earlier scene, until the refiner takes it.
    lender: Option<Arc<Solution>>,
    walks: Walks,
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
            && self.estimate.wpp() >= 256.0;
        is_stuck || self.hybrid.walks.audited_error.is_some_and(|error| error < tolerance)
    }

    fn refiner(&mut self) -> &mut Refiner {
        let (problem, limit, Hybrid { refiner, lender, .. }) =
            (&self.problem, self.settings.grid_memory, &mut self.hybrid);
        refiner.get_or_insert_with(|| Refiner::new(problem.clone(), lender.take(), limit.saturating_mul(1 << 20)))
    }

    /// Waits a little for the grid's next round. Returns whether it came, and the estimate now shows it.
    pub(super) fn next_round(&mut self, pace: &Pace) -> bool {
        match self.refiner().wait(pace.budget) {
            Some(Ok(grid)) => self.show_grid(grid),
            Some(Err(refusal)) => (self.hybrid.refusal, self.hybrid.grid) = (Some(refusal), None),
            None => return false,
        }
        self.hybrid.refusal.is_none()
    }

    fn show_grid(&mut self, grid: Arc<Solution>) {
        let earlier = self.estimate.blend.take();
        let work = grid.statistics.work
            - earlier.as_ref().map_or(grid.statistics.work / 2.0, |earlier| earlier.statistics.work);
        let blend = Blend::new(&grid, &self.estimate.pixels, earlier);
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
            short_credit: walks.short_credit.min(0.0)
                + (SHORT_SHARES[0] + SHORT_SHARES[1] * local_share * local_share) * work,
            claims,
            audited_error: None,
        };
        (self.estimate.blend, self.hybrid.grid) = (Some(blend), Some(grid));
    }

    pub(super) fn advance_hybrid(&mut self, most: u64, pace: &Pace) -> Result<usize> {
        if let Some(refusal) = &self.hybrid.refusal {
            let reason = format!("the grid cannot be trusted here: {refusal}");
            self.choice = Some(Choice { method: Method::Full, reason });
            return self.switch_to(Settings { method: Method::Full, ..self.settings }).map(|()| 0);
        }
        let Some(grid) = self.hybrid.grid.clone() else {
            self.next_round(pace);
            return Ok(0);
        };
        let Some(blend) = &self.estimate.blend else {
            self.show_grid(grid);
            return Ok(0);
        };
        // A round that may meet the tolerance is audited before the next one starts.
        let is_close = |tolerance: f64| self.estimate.error().is_some_and(|error| error < tolerance);
        if blend.audit.walks == 0 && self.goal.tolerance.is_some_and(is_close) {
            return self.audit(&grid, pace).map(|()| 0);
        }
        let (has_ended, walks) = (grid.statistics.end.is_some(), &mut self.hybrid.walks);
        let allowed = if has_ended {
            if walks.audit_credit.max(walks.short_credit) <= 0.0 {
                walks.audit_credit += AUDIT_SHARE * SHORT_BATCHES[1] as f64 * 16.0;
                walks.short_credit += SHORT_BATCHES[1] as f64 * 16.0;
            }
            most
        } else {
            self.refiner().order();
            most.min(self.walks_until((grid.statistics.unknowns / UNKNOWNS_A_PASS) as u32))
        };
        let Walks { audit_credit, short_credit, .. } = self.hybrid.walks;
        if audit_credit > 0.0 {
            self.audit(&grid, pace)?;
        } else if short_credit > 0.0 && allowed > 0 {
            let affordable = (short_credit / (4.0 * self.work_a_step())) as u64;
            return self.add_detail(&grid, affordable.clamp(SHORT_BATCHES[0], SHORT_BATCHES[1]).min(allowed), pace);
        } else if !has_ended {
            self.next_round(pace);
        }
        Ok(0)
    }

    fn work_a_step(&self) -> f64 {
        self.problem.step_work() + READING_WORK
    }

    /// One leg for each walker. Returns whether each goes on, and the steps that were walked.
    pub(super) fn walk_leg(
        &mut self,
        grid: &Solution,
        walkers: &mut [Walker],
        leg: u32,
        pace: &Pace,
    ) -> Result<Option<(Vec<bool>, u64)>> {
        let (mut go_on, mut steps, epsilon) = (Vec::new(), 0, self.settings.epsilon);
        for walkers in walkers.chunks_mut(MOST_FOOTPRINTS / leg as usize) {
            let starts: Vec<glam::Vec4> = walkers.iter().map(|walker| walker.start).collect();
            let batch = Batch { leg, ..Batch::unrecorded(&starts, self.walks_ever) };
            self.walks_ever += starts.len() as u64;
            let Some((endings, footprints)) = self.trace(&batch, pace)? else { return Ok(None) };
            let follow = |((walker, ending), footprints): ((&mut Walker, &Sample), &[Footprint])| {
                walker.follow(grid, footprints, ending, epsilon)
            };
            go_on.par_extend(walkers.par_iter_mut().zip(&endings).zip(footprints.par_chunks(leg as usize)).map(follow));
            steps += endings.iter().map(|ending| u64::from(ending.steps())).sum::<u64>();
        }
        Ok(Some((go_on, steps)))
    }

    /// One leg of the whole walks, each of which is replaced by another once it ends.
    pub(super) fn audit(&mut self, grid: &Solution, pace: &Pace) -> Result<()> {
        let (starts, walks) = (&self.estimate.pixels.starts, &mut self.hybrid.walks);
        let mut walkers = std::mem::take(&mut walks.auditors);
        let under_way = walkers.len();
        walkers.resize_with(AUDITORS, || {
            walks.audits_started += 1;
            let point = walks.audits_started % starts.len();
            Walker::new(point, starts[point], None)
        });
        let mut random =
            Xoshiro256PlusPlus::seed_from_u64(self.settings.seed ^ self.walks_ever.wrapping_mul(GOLDEN_STEP));
        let (mut ended, mut going): (Vec<Walker>, Vec<Walker>) = (Vec::new(), Vec::new());
        if let Some((go_on, steps)) = self.walk_leg(grid, &mut walkers, AUDIT_LEG, pace)? {
            for (mut walker, goes_on) in walkers.into_iter().zip(go_on) {
                let least = f64::from(LEAST_WEIGHT);
                if goes_on && walker.steps < MOST_STEPS && walker.weight > least * random.random::<f64>() {
                    walker.weight = walker.weight.max(least);
                    going.push(walker);
                } else {
                    ended.push(walker);
                }
            }
            self.estimate.counts.steps += steps;
            self.hybrid.walks.audit_credit -= (steps + AUDITORS as u64) as f64 * self.work_a_step();
        } else {
            ended.extend(&walkers[..under_way]);
        }
        self.estimate.blend.iter_mut().for_each(|blend| blend.audit.update(&ended, &going));
        self.hybrid.walks.auditors = going;
        self.hybrid.walks.audited_error = self.goal.tolerance.and_then(|_| self.estimate.error());
        Ok(())
    }

    /// Short walks, from the points in proportion to the grid's local error there. Returns how many were added.
    fn add_detail(&mut self, grid: &Solution, count: u64, pace: &Pace) -> Result<usize> {
        let (claims, starts, first) =
            (&self.hybrid.walks.claims, &self.estimate.pixels.starts, self.estimate.counts.walks);
        let Some(blend) = &self.estimate.blend else { return Ok(0) };
        let walker = |number: u64| {
            let share = number.wrapping_mul(GOLDEN_STEP) as f64 / u64::MAX as f64;
            let point = claims.partition_point(|&sum| sum < share * claims[claims.len() - 1]).min(claims.len() - 1);
            let [local, smooth] = blend.doubts(point);
            Walker::new(point, starts[point], Some(smooth.max(GOOD_ENOUGH * local)))
        };
        let mut walkers: Vec<Walker> = (first..first + count).map(walker).collect();
        let (mut ended, mut all_steps) = (Vec::with_capacity(walkers.len()), 0);
        for leg in SHORT_LEGS {
            let Some((go_on, steps)) = self.walk_leg(grid, &mut walkers, leg, pace)? else { return Ok(0) };
            let mut go_on = go_on.into_iter();
            ended.extend(walkers.extract_if(.., |_| go_on.next() == Some(false)));
            all_steps += steps;
        }
        ended.append(&mut walkers);

        let mut blend = self.estimate.blend.take();
        for walker in &ended {
            self.estimate.count(
                &Sample { value: glam::Vec3::ZERO, outcome: walker.steps << FATE_BITS | walker.fate },
                walker.point,
            );
            blend.iter_mut().for_each(|blend| blend.observe(walker, &mut self.estimate.values));
        }
        self.estimate.blend = blend;
        self.hybrid.walks.short_credit -= (all_steps + count) as f64 * self.work_a_step();
        Ok(ended.len())
    }
}
