//! The choice between the full and the hybrid method, from what a pilot measures.
//!
//! Costs are counted in steps, cells and faces, and never timed, so that one seed always gives one choice.

use glam::{Vec3, Vec4};

use super::Solver;
use crate::error::Result;
use crate::grid;
use crate::method::constants::{LEAST_WEIGHT, PAUSED};
use crate::method::engine::{Batch, Budget};
use crate::method::{Method, Settings};
use crate::problem::Problem;

/// Pairs of walks, each from one point, and the steps after which they are given up.
const PILOT_PAIRS: usize = 32;
const PILOT_STEPS: u32 = 96;
/// Apart from the numbers of every estimate's walks, so that the pilot changes none of them.
const FIRST_PILOT_WALK: u64 = 1 << 62;
/// The grid may take this share of what the walks would, to show that it is sooner; and at most this many microseconds.
const PILOT_SHARE: f64 = 0.4;
const MOST_PILOT_WORK: f64 = 4e6;
/// What training and reuse add to a walk of the full method, in microseconds of a core.
const FULL_WALK_WORK: f64 = 25.0;
/// The full method has half its gain over uniform walks after this many passes, since its field starts untrained.
const PASSES_TO_GAIN: f64 = 16.0;
/// Walks of fewer steps than this show a bulky shape, whose large balls give reuse its greatest gain.
const BULKY_STEPS: f64 = 32.0;
/// There, a trained full method's gain over uniform walks is about the pixels over this.
const PIXELS_A_GAIN: f64 = 15.0;
/// When the end of such a run is judged: the pilot's share, which is small since the grid often loses, and the lead that
/// the grid needs, since it spreads its error evenly and walks are surer where the solution is small.
const BULKY_PILOT_SHARE: f64 = 0.1;
const BULKY_LEAD: f64 = 2.0;
/// The error of a good picture, over its range, for a solve with no limit.
const GOOD_ERROR: f64 = 0.002;

/// What a few uniform walks found.
#[derive(Debug, Clone, Copy)]
pub struct WalkStatistics {
    /// The share that had not ended.
    unfinished: f64,
    /// Of a whole walk.
    steps: f64,
    /// The standard deviation of one walk, and the range of them all.
    noise: f64,
    range: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub method: Method,
    /// In words that follow "because".
    pub reason: String,
}

impl Problem {
    /// Of one step of a walk, in microseconds of a core.
    pub(super) fn step_work(&self) -> f64 {
        0.2 + 0.3 * f64::from(!self.reflecting.is_empty()) + f64::from(self.has_robin())
    }
}

impl Solver {
    /// Only if `Auto` was asked for, and has chosen.
    pub fn choice(&self) -> Option<&Choice> {
        self.choice.as_ref().filter(|_| self.asked == Method::Auto)
    }

    /// Lets `Auto` choose again if it passed over the grid, which another goal may favour.
    pub fn reconsider(&mut self) {
        self.choice.take_if(|choice| choice.method == Method::Full);
    }

    /// What runs when a method is asked for, as far as is known.
    pub(super) fn method_for(&self, asked: Method) -> Method {
        match asked {
            Method::Hybrid | Method::Auto if self.hybrid.refusal.is_some() => Method::Full,
            Method::Auto => self.choice.as_ref().map_or(Method::Auto, |choice| choice.method),
            _ => asked,
        }
    }

    /// Whether most walks are too long to be of use alone. False if the budget cancelled the pilot.
    pub fn has_long_walks(&mut self, budget: &Budget) -> Result<bool> {
        if self.walk_statistics.is_none() && self.estimate.pixels.count() > 0 {
            self.walk_statistics = self.measure_walks(budget)?;
        }
        Ok(self.walk_statistics.is_some_and(|walk_statistics| walk_statistics.unfinished > 0.5))
    }

    fn measure_walks(&mut self, budget: &Budget) -> Result<Option<WalkStatistics>> {
        let starts: Vec<Vec4> =
            self.estimate.pixels.starts.iter().cycle().take(PILOT_PAIRS).flat_map(|&start| [start; 2]).collect();
        let batch = Batch { leg: PILOT_STEPS, ..Batch::unrecorded(&starts, FIRST_PILOT_WALK) };
        let Some((samples, paths)) = self.trace(&batch, budget)? else { return Ok(None) };
        let (mut unfinished, mut steps) = (0.0, 0.0);
        for (sample, leg) in samples.iter().zip(paths.chunks(PILOT_STEPS as usize)) {
            // A whole walk would soon lose at roulette once it is this light.
            let light = leg[..sample.steps() as usize].iter().position(|step| step.tally.w < LEAST_WEIGHT / 2.0);
            unfinished += f64::from(light.is_none() && sample.fate() == PAUSED);
            steps += light.map_or(f64::from(sample.steps()), |step| (step + 1) as f64);
        }
        let square = |pair: &[super::Sample]| (pair[0].value - pair[1].value).as_dvec3().length_squared() / 6.0;
        let values = || samples.iter().map(|sample| sample.value);
        Ok(Some(WalkStatistics {
            unfinished: unfinished / samples.len() as f64,
            steps: steps / (samples.len() as f64 - unfinished).max(1.0),
            noise: (samples.chunks(2).map(square).sum::<f64>() / PILOT_PAIRS as f64).sqrt(),
            range: (values().fold(Vec3::MIN, Vec3::max) - values().fold(Vec3::MAX, Vec3::min)).max_element().into(),
        }))
    }

    /// Does a piece of the pilot, and once that has shown enough, changes to the method that it favours.
    pub(super) fn choose(&mut self, budget: &Budget) -> Result<()> {
        let Some((method, reason)) = self.weigh(budget)? else { return Ok(()) };
        self.choice = Some(Choice { method, reason });
        if method == Method::Full {
            self.hybrid.refiner = None;
        }
        self.switch_to(Settings { method, ..self.settings })
    }

    fn weigh(&mut self, budget: &Budget) -> Result<Option<(Method, String)>> {
        if let Some(refusal) = self.grid_refusal() {
            return Ok(Some((Method::Full, format!("the grid cannot be trusted here: {refusal}"))));
        }
        let needs = [
            (self.settings.totals, "totals come soonest from the grid's reactions"),
            (self.problem.has_materials(), "walks are slow to cross between materials"),
        ];
        if let Some((_, reason)) = needs.into_iter().find(|(applies, _)| *applies) {
            return Ok(Some((Method::Hybrid, reason.to_owned())));
        }
        let are_long = self.has_long_walks(budget)?;
        let Some(WalkStatistics { unfinished, steps, noise, range }) = self.walk_statistics else { return Ok(None) };
        if are_long {
            let reason = format!("{:.0}% of pilot walks had not ended after {PILOT_STEPS} steps", 100.0 * unfinished);
            return Ok(Some((Method::Hybrid, reason)));
        }

        // The full method's variance after some work. Its gain over uniform walks grows with the pixels that reuse them.
        let points = self.estimate.pixels.count() as f64;
        let is_slice = self.estimate.pixels.slice().is_some();
        let gain = if is_slice { 2.0 + points.sqrt() / 2.0 } else { 2.0 };
        let pass = points * steps.max(1.0) * self.problem.step_work();
        let variance_work = noise * noise * pass / gain;
        let full_pass = pass + points * FULL_WALK_WORK;
        let tolerance = self.goal.tolerance.or((self.goal == super::Goal::ENDLESS).then_some(GOOD_ERROR));
        let planned = [
            Some(f64::from(self.goal.wpp) * full_pass),
            self.goal.seconds.map(|seconds| 2e6 * seconds),
            tolerance.map(|tolerance| (variance_work / (tolerance * range).powi(2)).max(8.0 * full_pass)),
        ];
        // A limit on walks alone bounds the grid too, however many the pixels, so an early lead may not last.
        let judges_end = self.goal.limits_only_walks() && is_slice && steps < BULKY_STEPS;
        let (share, least_lead) = if judges_end { (BULKY_PILOT_SHARE, BULKY_LEAD) } else { (PILOT_SHARE, 1.0) };
        let allowed = planned.into_iter().flatten().fold(MOST_PILOT_WORK, |least, work| least.min(share * work));
        if self.grid().is_none() && grid::first_work(&self.problem) > allowed {
            return Ok(Some((
                Method::Full,
                format!("walks take only about {steps:.0} steps, and are sooner than setting up a grid"),
            )));
        }
        if !self.show_kept_grid() && !self.next_round(budget) {
            return Ok(None);
        }
        let Some(blend) = &self.estimate.blend else { return Ok(None) };
        let work = blend.statistics.work;
        let full_variance = if judges_end {
            // By then the field is trained, and the hybrid method has done every walk as well as its grid.
            let passes = (work + self.short_walks_work(blend.statistics.unknowns)) / full_pass;
            noise * noise / passes / gain.max(points / PIXELS_A_GAIN)
        } else {
            let gain_so_far = 1.0 + gain * work / (work + PASSES_TO_GAIN * full_pass);
            noise * noise * pass / gain_so_far / work
        };
        let lead = full_variance.sqrt() / blend.rms_error();
        Ok(if lead > least_lead {
            let times = if lead < 100.0 { format!("about {lead:.1}") } else { "over 100".to_owned() };
            Some((Method::Hybrid, format!("in a pilot, walks alone would have had {times} times the grid's error")))
        } else if 2.0 * work > allowed || blend.statistics.end.is_some() {
            Some((Method::Full, format!("walks take only about {steps:.0} steps, and a pilot grid had no clear lead")))
        } else {
            None
        })
    }
}
