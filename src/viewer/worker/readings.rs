//! Estimates at a few points off the slice: along the line probe, or under the pointer.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec3;

use super::clock::Clock;
use super::pace::Pace;
use super::runner::Runner;
use super::snapshot::Reading;
use crate::error::Result;
use crate::method::Pixels;
use crate::method::engine::Budget;
use crate::problem::Problem;
use crate::solver::volume::Added;
use crate::solver::{Estimate, Goal};

const LINE_POINTS: usize = 160;
/// A reading gets one part in this of the slice's walks, within the limits below on its walks per
/// point.
const SLICE_SHARE: u64 = 4;
const LEAST_WPP: u64 = 64;
const LEAST_WPP_OF_LONG_WALKS: u64 = 2;
const MOST_WPP: u64 = 16_384;

pub struct Readings {
    estimate: Estimate,
    pace: Pace,
}

impl Readings {
    pub fn new(problem: &Problem, pixels: Pixels) -> Self {
        Self {
            estimate: Estimate::aside(pixels.into(), problem.channels),
            pace: Pace::default(),
        }
    }

    /// Reads at the middles of equal steps between two points of the scene.
    pub fn along(problem: &Problem, [from, to]: [DVec3; 2]) -> Self {
        let points =
            (0..LINE_POINTS).map(|step| from.lerp(to, (step as f64 + 0.5) / LINE_POINTS as f64));
        Self::new(problem, Pixels::listed(problem, points.collect()))
    }

    /// Returns the walks per point that keep up with the slice.
    fn wpp_wanted(&self, runner: &Runner) -> u32 {
        let share = runner.slice.launched_walks()
            / SLICE_SHARE
            / self.estimate.pixels().count().max(1) as u64;
        let least = if runner.solver.is_slow() {
            LEAST_WPP_OF_LONG_WALKS
        } else {
            LEAST_WPP
        };
        share.clamp(least, MOST_WPP) as u32
    }

    pub fn is_done(&self, runner: &Runner) -> bool {
        runner
            .solver
            .walks_wanted(&self.estimate, self.wpp_wanted(runner))
            == 0
    }

    /// Works for about `time`. With no time, it takes only what needs no walks.
    pub fn advance(
        &mut self,
        runner: &mut Runner,
        clock: &Clock,
        time: Duration,
        budget: &Budget,
    ) -> Result<()> {
        let wpp = if time.is_zero() {
            0
        } else {
            self.wpp_wanted(runner)
        };
        let estimate = &mut self.estimate;
        self.pace.fill(clock, time, runner.fewest_walks(), |most| {
            let steps_before = estimate.steps();
            let walks = runner.solver.advance(
                estimate,
                Goal::ENDLESS,
                most.min(estimate.walks_until(wpp)),
                budget,
            )?;
            Ok(Added {
                walks,
                steps: estimate.steps().saturating_sub(steps_before),
            })
        })
    }

    /// Returns `None` until there is an error bar.
    pub fn reading(&self) -> Option<Arc<Reading>> {
        let estimate = &self.estimate;
        if !estimate.has_errors() && estimate.pixels().count() > 0 {
            return None;
        }
        Some(Arc::new(Reading {
            pixels: estimate.pixels().clone(),
            mean: estimate.mean(),
            standard_error: estimate.standard_error(),
            wpp: estimate.blend().is_none().then(|| estimate.wpp()),
        }))
    }
}
