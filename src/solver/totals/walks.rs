//! Totals from walks. Each round is an independent estimate of every total, so their scatter gives
//! the errors.

use std::collections::HashMap;

use glam::{DVec3, Vec4};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::lookouts::Lookouts;
use super::plan::{Bias, Plan, Sample};
use crate::error::Result;
use crate::method::Settings;
use crate::method::constants::NON_FINITE;
use crate::method::engine::Budget;
use crate::method::sample::Sample as Walked;
use crate::method::totals::Sums;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::solver::peaks::missed_flux;
use crate::solver::{Counts, Goal, Walks};

/// The rounds' scatter says little before there are this many.
const FEWEST_ROUNDS: f64 = 8.0;
/// This many rounds take about as many walks as a pass over a usual slice.
const ROUNDS_A_PASS: f64 = 4.0;

pub struct WalkRounds {
    seed: u64,
    epsilon: f64,
    plan: Plan,
    pub lookouts: Lookouts,
    random: Xoshiro256PlusPlus,
    rounds: f64,
    first: Option<Sums>,
    /// These are the sums of the rounds' differences from the first, and of their squares.
    differences: Sums,
    squares: Sums,
    /// Each entry has one.
    biases: Vec<Bias>,
    /// The rounds may have missed this flux, and this much of each entry's integral of u.
    unseen: Sums,
    /// Whether enough rounds would meet every peak.
    can_see_all: bool,
    pub counts: Counts,
}

impl WalkRounds {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let plan = Plan::new(problem);
        let epsilon = settings.switches.epsilon_in(problem);
        Self {
            seed: settings.seed,
            epsilon,
            biases: plan.biases(problem, epsilon),
            plan,
            lookouts: Lookouts::new(problem),
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed),
            rounds: 0.0,
            first: None,
            differences: Sums::new(problem),
            squares: Sums::new(problem),
            unseen: Sums::new(problem),
            can_see_all: problem.spots.peaks.is_empty(),
            counts: Counts::default(),
        }
    }

    /// Rounds by any method estimate the same totals, so only the seed and the ε-shell start them
    /// again.
    pub fn serve(&self, problem: &Problem, settings: &Settings) -> bool {
        self.seed == settings.seed && self.epsilon == settings.switches.epsilon_in(problem)
    }

    /// Adds one round, unless the budget cancels it. Returns the steps that it took.
    pub fn advance(&mut self, walks: &mut Walks, budget: &Budget) -> Result<u64> {
        let problem = walks.search().problem.clone();
        let samples = self.plan.draw(&problem, &mut self.random);
        let round = self.lookouts.draw(&problem, &mut self.random);
        let starts: Vec<Vec4> = samples
            .iter()
            .filter_map(|sample| Some(sample.start?.as_vec3().extend(0.0)))
            .chain(round.starts.iter().copied())
            .collect();
        let Some(walked) = walks.sample(&starts, budget)? else {
            return Ok(0);
        };
        let steps_before = self.counts.steps;
        for walk in &walked {
            self.counts.count(walk);
        }

        // The walks are in the order of the samples that have one, and the lookouts' follow.
        let finite = |walk: &Walked| {
            if walk.fate() == NON_FINITE {
                DVec3::NAN
            } else {
                walk.value.as_dvec3()
            }
        };
        let mut values = walked.iter().map(finite);
        let mut with_values: Vec<(&Sample, DVec3)> = Vec::new();
        for sample in &samples {
            let value = if sample.start.is_some() {
                values.next()
            } else {
                None
            };
            with_values.push((sample, value.unwrap_or_default()));
        }
        leave_out_non_finite(&mut with_values);
        let mut sums = self.plan.sum(&problem, &with_values);
        self.plan.complete(&problem, &mut sums);
        sums.contents = self.lookouts.take_in(&problem, &round, values);

        let first = self.first.get_or_insert_with(|| sums.clone());
        sums.add(-1.0, first);
        self.differences.add(1.0, &sums);
        self.squares.combine(&sums, |squares, difference| {
            squares + difference * difference
        });
        self.rounds += 1.0;
        self.unseen = unseen_sums(&problem, self.rounds);
        Ok(self.counts.steps - steps_before)
    }

    pub fn estimate(&self) -> Option<[Sums; 2]> {
        let [sums, mut errors] = self.estimate_as_seen()?;
        errors.combine(&self.unseen, DVec3::max);
        Some([sums, errors])
    }

    /// Returns the mean of n rounds and its errors:
    /// `error² = (Σd² − (Σd)² / n) / (n (n − 1)) + bias²`.
    fn estimate_as_seen(&self) -> Option<[Sums; 2]> {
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
        for (variance, content) in variances.contents.iter_mut().zip(&sums.contents) {
            *variance += (2.0 * self.epsilon * *content).powf(2.0);
        }
        Some([sums, variances.map(|variance| variance.map(f64::sqrt))])
    }

    pub fn share_of(&self, goal: Goal) -> f64 {
        self.rounds / (ROUNDS_A_PASS * f64::from(goal.wpp))
    }

    /// Whether there have been as many rounds as the goal allows, or the fluxes are within its
    /// tolerance of the largest.
    pub fn have_reached(&self, goal: Goal) -> bool {
        let estimate = if self.can_see_all {
            self.estimate()
        } else {
            self.estimate_as_seen()
        };
        let Some([sums, errors]) = estimate else {
            return false;
        };
        if self.share_of(goal) >= 1.0 {
            return true;
        }
        let Some(tolerance) = goal.tolerance else {
            return false;
        };
        // No number of rounds removes the bias, or makes a number of NaN.
        let biases = self.biases.iter().map(|bias| bias.share_of_flux);
        let reachable = tolerance.max(1.5 * biases.fold(0.0, f64::max));
        sums.relative_flux_error(&errors) <= reachable || !sums.imbalance().is_finite()
    }
}

/// A peak's flux may leave by any entry whose own is not given. Over a diagonal of 1, it moves u by
/// about as much.
fn unseen_sums(problem: &Problem, rounds: f64) -> Sums {
    let flux = DVec3::splat(missed_flux(problem, rounds));
    let mut unseen = Sums::new(problem).map(|_| flux);
    for (entry, &area) in problem.areas.iter().enumerate() {
        unseen.values[entry] *= area;
        let condition = &problem.conditions[entry];
        if matches!(condition, Condition::Neumann(_)) && condition.is_constant() {
            unseen.fluxes[entry] = DVec3::ZERO;
        }
    }
    for (content, medium) in unseen.contents.iter_mut().zip(&problem.media[1..]) {
        *content *= medium.volume;
    }
    unseen
}

/// Gives each walk that was not finite the mean of the others of its kind, which leaves that mean as
/// it is.
fn leave_out_non_finite(walked: &mut [(&Sample, DVec3)]) {
    if walked.iter().all(|(_, u)| u.is_finite()) {
        return;
    }
    let mut sums: HashMap<Option<u32>, (DVec3, f64)> = HashMap::new();
    for (sample, u) in walked
        .iter()
        .filter(|(sample, u)| sample.start.is_some() && u.is_finite())
    {
        let (sum, count) = sums.entry(sample.condition()).or_default();
        *sum += *u;
        *count += 1.0;
    }
    for (sample, u) in walked.iter_mut().filter(|(_, u)| !u.is_finite()) {
        if let Some(&(sum, count)) = sums.get(&sample.condition()) {
            *u = sum / count;
        }
    }
}
