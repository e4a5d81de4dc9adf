//! Totals from walks. Each round is an independent estimate of every total, so their scatter gives the errors.

use std::time::Instant;

use glam::{DVec3, Vec4};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::plan::{Plan, Sample};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::totals::Sums;
use crate::problem::Problem;
use crate::solver::{Counts, Goal, Solver};

/// Their scatter says little before this many.
const FEWEST_ROUNDS: f64 = 8.0;

pub struct WalkRounds {
    plan: Plan,
    random: Xoshiro256PlusPlus,
    rounds: f64,
    /// Of the rounds' differences from the first, and of their squares.
    first: Option<Sums>,
    differences: Sums,
    squares: Sums,
    /// As the plan gives them.
    biases: Vec<[f64; 2]>,
    pub counts: Counts,
}

impl WalkRounds {
    fn new(problem: &Problem, seed: u64, epsilon: f64) -> Self {
        let plan = Plan::new(problem);
        let biases = plan.biases(problem, epsilon);
        let (random, zeros) = (Xoshiro256PlusPlus::seed_from_u64(seed), Sums::new(problem));
        Self {
            plan,
            random,
            rounds: 0.0,
            first: None,
            differences: zeros.clone(),
            squares: zeros,
            biases,
            counts: Counts::default(),
        }
    }

    /// With their errors.
    pub fn estimate(&self) -> Option<[Sums; 2]> {
        let (rounds, mut sums) = (self.rounds, self.first.clone().filter(|_| self.rounds >= FEWEST_ROUNDS)?);
        sums.add(rounds.recip(), &self.differences);
        let mut errors = self.squares.clone();
        errors.combine(&self.differences, |squares, sum| {
            (squares - sum * sum / rounds).max(DVec3::ZERO) / (rounds * (rounds - 1.0))
        });
        for (entry, [share, distance]) in self.biases.iter().enumerate() {
            let square = sums.fluxes[entry] * sums.fluxes[entry];
            errors.fluxes[entry] += share * share * square;
            errors.values[entry] += distance * distance * square;
        }
        Some([sums, errors.map(|variance| variance.map(f64::sqrt))])
    }
}

impl Solver {
    /// One round, unless the budget cancels it. Returns the steps that it took.
    pub fn advance_totals(&mut self, budget: &Budget) -> Result<u64> {
        let problem = self.problem.clone();
        let fresh = || WalkRounds::new(&problem, self.settings.seed, self.settings.switches.epsilon);
        let mut state = self.walk_rounds.take().unwrap_or_else(fresh);
        let samples = state.plan.draw(&problem, &mut state.random);
        let starts: Vec<Vec4> = samples.iter().filter_map(|sample| Some(sample.start?.as_vec3().extend(0.0))).collect();
        let (mut values, steps_before) = (Vec::<DVec3>::new(), state.counts.steps);
        for starts in starts.chunks(self.engine.capacity()) {
            let Some(walked) = self.sample(starts, budget)? else { break };
            walked.iter().for_each(|sample| state.counts.count(sample));
            values.extend(walked.iter().map(|sample| sample.value.as_dvec3()));
        }
        if values.len() == starts.len() {
            let mut values = values.into_iter();
            let walked: Vec<(&Sample, DVec3)> = samples
                .iter()
                .map(|sample| (sample, sample.start.and_then(|_| values.next()).unwrap_or_default()))
                .collect();
            let mut sums = state.plan.sum(&problem, &walked);
            state.plan.complete(&problem, &mut sums);
            let first = state.first.get_or_insert_with(|| sums.clone());
            sums.add(-1.0, first);
            state.differences.add(1.0, &sums);
            state.squares.combine(&sums, |squares, difference| squares + difference * difference);
            state.rounds += 1.0;
        }
        Ok(self.walk_rounds.insert(state).counts.steps - steps_before)
    }

    /// After the estimate's own run. Walks go on for the goal's time, until the fluxes are within its tolerance of the
    /// largest, or for about as many walks as a usual slice would get. `report` gets the share of them that is done.
    /// Returns the seconds that this took.
    pub fn finish_totals(
        &mut self,
        goal: Goal,
        interrupted: &(dyn Fn() -> bool + Sync),
        report: impl Fn(f64),
    ) -> Result<f64> {
        const ROUNDS_A_PASS: f64 = 4.0;
        let started = Instant::now();
        let is_past =
            |share: f64| goal.seconds.is_some_and(|seconds| started.elapsed().as_secs_f64() > share * seconds);
        let budget = Budget { cancelled: &|| interrupted() || is_past(1.1), ..Budget::RELAXED };
        if !self.settings.is_monte_carlo() {
            let may_refine = |solver: &Self| solver.grid().is_some_and(|grid| grid.statistics.end.is_none());
            while self.hybrid.rounds.is_young() && may_refine(self) && goal.seconds.is_none() && !interrupted() {
                self.next_round(&budget);
            }
            return Ok(started.elapsed().as_secs_f64());
        }
        let most_rounds = ROUNDS_A_PASS * f64::from(goal.wpp);
        let is_done = |state: &WalkRounds| {
            let Some([sums, errors]) = state.estimate() else { return false };
            let largest = |sums: &Sums| sums.fluxes.iter().map(|flux| flux.abs().max_element()).fold(0.0, f64::max);
            let is_close = goal.tolerance.is_some_and(|tolerance| {
                // No number of rounds removes the bias.
                let bias = state.biases.iter().map(|[share, _]| *share).fold(0.0, f64::max);
                let scale =
                    largest(&sums).max(sums.values.iter().map(|sum| sum.abs().max_element()).sum::<f64>() * 1e-2);
                largest(&errors) <= tolerance.max(1.5 * bias) * scale
            });
            is_close || state.rounds >= most_rounds
        };
        while !(interrupted() || is_past(1.0) || self.walk_rounds.as_ref().is_some_and(is_done)) {
            self.advance_totals(&budget)?;
            let of_rounds = self.walk_rounds.as_ref().map_or(0.0, |state| state.rounds / most_rounds);
            report(of_rounds.max(goal.seconds.map_or(0.0, |seconds| started.elapsed().as_secs_f64() / seconds)));
        }
        Ok(started.elapsed().as_secs_f64())
    }
}
