//! What comes before a batch: the pilot walks, the plans for reuse, and the tallies on a device.

use glam::{Vec3, Vec4};

use super::Solver;
use super::reuse::Reuse;
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::normalisation::Normalisation;

/// Uniform walks that find the solution's level and size before the first estimate, which they are no part of.
const PILOT_WALKS: usize = 256;

/// What the pilot walks found of the solution.
#[derive(Debug, Clone, Copy)]
pub struct Levels {
    pub baseline: Vec3,
    pub mean: Vec3,
}

impl Solver {
    /// Does what the next batch needs done first. False if the budget cancelled it.
    pub(super) fn prepare(&mut self, budget: &Budget) -> Result<bool> {
        let has_passes = self.reuses() || self.settings.gradient;
        if self.levels.is_none() && (has_passes || self.settings.predicts()) && !self.pilot(budget)? {
            return Ok(false);
        }
        if self.pipeline.is_some() && self.walks() == self.next_collection() {
            self.recovering(|solver| solver.take_tallies(budget))?;
        }
        let is_planned = match self.levels.filter(|_| has_passes) {
            Some(levels) => self.plan_if_due(levels.mean)?,
            None => false,
        };
        self.recovering(|solver| solver.prepare_pipeline(is_planned)).map(|()| true)
    }

    /// `level` is a guess at the solution. Returns whether it made a plan.
    fn plan_if_due(&mut self, level: Vec3) -> Result<bool> {
        let settings = self.settings.with(|switches| switches.reuse = self.reuses());
        let fresh = || Reuse::new(&self.search, &self.estimate.pixels, settings, self.walks_ever, level);
        let mut reuse = self.reuse.take().unwrap_or_else(fresh);
        let is_due = self.walks() == reuse.next_plan();
        if is_due {
            let is_trained = self.settings.predicts() && self.training.steps > 0;
            let predictions = self.predictions(if is_trained { reuse.stars() } else { &[] })?;
            reuse.plan(&self.estimate, predictions);
        }
        self.reuse = Some(reuse);
        Ok(is_due)
    }

    fn pilot(&mut self, budget: &Budget) -> Result<bool> {
        let starts: Vec<Vec4> = self.estimate.pixels.starts.iter().cycle().take(PILOT_WALKS).copied().collect();
        let (settings, plain) = (self.settings, self.settings.with(|switches| switches.guided_depth = Some(0)));
        self.recovering(|solver| solver.engine.configure(&plain))?;
        let samples = self.sample(&starts, budget);
        self.recovering(|solver| solver.engine.configure(&settings))?;
        let Some(samples) = samples? else { return Ok(false) };
        let mean = samples.iter().map(|sample| sample.value / PILOT_WALKS as f32).sum();
        self.levels = Some(Levels { baseline: Normalisation::baseline_of(&samples), mean });
        if self.settings.predicts() {
            self.training.normalisation = Normalisation::fitting(&samples, self.normalisation().baseline);
        }
        Ok(true)
    }
}
