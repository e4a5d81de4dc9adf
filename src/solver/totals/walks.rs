//! Totals from walks. Each round is an independent estimate of every total, so their scatter gives
//! the errors.

use glam::{DVec3, Vec4};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::plan::{Bias, Plan, Sample};
use crate::error::Result;
use crate::method::Settings;
use crate::method::engine::Budget;
use crate::method::totals::Sums;
use crate::problem::Problem;
use crate::solver::{Counts, Goal, Walks};

/// The rounds' scatter says little before there are this many.
const FEWEST_ROUNDS: f64 = 8.0;
/// This many rounds take about as many walks as a pass over a usual slice.
const ROUNDS_A_PASS: f64 = 4.0;

pub struct WalkRounds {
    seed: u64,
    epsilon: f64,
    plan: Plan,
    random: Xoshiro256PlusPlus,
    rounds: f64,
    first: Option<Sums>,
    /// These are the sums of the rounds' differences from the first, and of their squares.
    differences: Sums,
    squares: Sums,
    /// Each entry has one.
    biases: Vec<Bias>,
    pub counts: Counts,
}

impl WalkRounds {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let plan = Plan::new(problem);
        Self {
            seed: settings.seed,
            epsilon: settings.switches.epsilon,
            biases: plan.biases(problem, settings.switches.epsilon),
            plan,
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed),
            rounds: 0.0,
            first: None,
            differences: Sums::new(problem),
            squares: Sums::new(problem),
            counts: Counts::default(),
        }
    }

    /// Rounds by any method estimate the same totals, so only the seed and the ε-shell start them
    /// again.
    pub fn serve(&self, settings: &Settings) -> bool {
        self.seed == settings.seed && self.epsilon == settings.switches.epsilon
    }

    /// Adds one round, unless the budget cancels it. Returns the steps that it took.
    pub fn advance(&mut self, walks: &mut Walks, budget: &Budget) -> Result<u64> {
        let problem = walks.search().problem.clone();
        let samples = self.plan.draw(&problem, &mut self.random);
        let starts: Vec<Vec4> = samples
            .iter()
            .filter_map(|sample| Some(sample.start?.as_vec3().extend(0.0)))
            .collect();
        let Some(walked) = walks.sample(&starts, budget)? else {
            return Ok(0);
        };
        let steps_before = self.counts.steps;
        for walk in &walked {
            self.counts.count(walk);
        }

        // The walks are in the order of the samples that have one.
        let mut values = walked.iter().map(|walk| walk.value.as_dvec3());
        let mut with_values: Vec<(&Sample, DVec3)> = Vec::new();
        for sample in &samples {
            let value = if sample.start.is_some() {
                values.next()
            } else {
                None
            };
            with_values.push((sample, value.unwrap_or_default()));
        }
        let mut sums = self.plan.sum(&problem, &with_values);
        self.plan.complete(&problem, &mut sums);

        let first = self.first.get_or_insert_with(|| sums.clone());
        sums.add(-1.0, first);
        self.differences.add(1.0, &sums);
        self.squares.combine(&sums, |squares, difference| {
            squares + difference * difference
        });
        self.rounds += 1.0;
        Ok(self.counts.steps - steps_before)
    }

    /// Returns the mean of n rounds and its errors:
    /// `error² = (Σd² − (Σd)² / n) / (n (n − 1)) + bias²`.
    pub fn estimate(&self) -> Option<[Sums; 2]> {
        let rounds = self.rounds;
        if rounds < FEWEST_ROUNDS {
            return None;
        }
        let mut sums = self.first.clone()?;
        sums.add(rounds.recip(), &self.differences);
        let mut variances = self.squares.clone();
        variances.combine(&self.differences, |squares, sum| {
            (squares - sum * sum / rounds).max(DVec3::ZERO) / (rounds * (rounds - 1.0))
        });
        for (
            entry,
            Bias {
                share_of_flux,
                distance,
            },
        ) in self.biases.iter().enumerate()
        {
            let square = sums.fluxes[entry] * sums.fluxes[entry];
            variances.fluxes[entry] += share_of_flux * share_of_flux * square;
            variances.values[entry] += distance * distance * square;
        }
        Some([sums, variances.map(|variance| variance.map(f64::sqrt))])
    }

    pub fn share_of(&self, goal: Goal) -> f64 {
        self.rounds / (ROUNDS_A_PASS * f64::from(goal.wpp))
    }

    /// Whether there have been as many rounds as the goal allows, or the fluxes are within its
    /// tolerance of the largest.
    pub fn have_reached(&self, goal: Goal) -> bool {
        let Some([sums, errors]) = self.estimate() else {
            return false;
        };
        if self.share_of(goal) >= 1.0 {
            return true;
        }
        let Some(tolerance) = goal.tolerance else {
            return false;
        };
        let largest_flux = |sums: &Sums| {
            sums.fluxes
                .iter()
                .map(|flux| flux.abs().max_element())
                .fold(0.0, f64::max)
        };
        // Where next to nothing flows, the values give the scale.
        let values: f64 = sums.values.iter().map(|sum| sum.abs().max_element()).sum();
        let scale = largest_flux(&sums).max(values * 1e-2);
        // No number of rounds removes the bias.
        let bias = self
            .biases
            .iter()
            .map(|bias| bias.share_of_flux)
            .fold(0.0, f64::max);
        largest_flux(&errors) <= tolerance.max(1.5 * bias) * scale
    }
}
