//! What comes before a batch: the walks that find the solution's level, the plans for reuse, and
//! the tallies on a device.

use glam::{Vec3, Vec4};

use super::reuse::Reuse;
use super::{Batches, Walks};
use crate::error::Result;
use crate::method::engine::Budget;
use crate::method::normalisation::Normalisation;
use crate::solver::samples::Samples;

/// This many uniform walks find the solution's level and size. They are no part of any estimate.
const LEVELLING_WALKS: usize = 256;

/// What those walks found of the solution.
#[derive(Debug, Clone, Copy)]
pub struct Levels {
    pub baseline: Vec3,
    pub mean: Vec3,
}

impl Walks {
    /// Does what the next batch needs done first. Returns false if the budget cancelled it.
    pub(super) fn prepare(
        &mut self,
        samples: &mut Samples,
        batches: &mut Batches,
        budget: &Budget,
    ) -> Result<bool> {
        let has_passes = self.reuses(&samples.pixels) || self.settings.gradient;
        if self.field.levels.is_none() && (has_passes || self.settings.predicts()) {
            self.find_levels(&samples.pixels.starts, budget)?;
            if self.field.levels.is_none() {
                return Ok(false);
            }
        }
        if batches.pipeline.is_some()
            && batches.launched_walks(samples) == batches.next_collection(samples)
        {
            self.take_tallies(samples, batches, budget)?;
        }
        let has_new_plan = match self.field.levels {
            Some(levels) if has_passes => self.plan_if_due(samples, batches, levels.mean)?,
            _ => false,
        };
        self.prepare_pipeline(samples, batches, has_new_plan)?;
        Ok(true)
    }

    /// `level` is a guess at the solution. Returns whether it made a plan.
    fn plan_if_due(
        &mut self,
        samples: &Samples,
        batches: &mut Batches,
        level: Vec3,
    ) -> Result<bool> {
        let walks = batches.launched_walks(samples);
        let reuse = batches.reuse.get_or_insert_with(|| {
            let settings = self
                .settings
                .with(|switches| switches.reuse = self.reuses(&samples.pixels));
            Reuse::new(
                &self.search,
                &samples.pixels,
                settings,
                self.walks_ever,
                level,
            )
        });
        if walks != reuse.next_plan() {
            return Ok(false);
        }
        let is_trained = self.settings.predicts() && self.field.training.steps > 0;
        let predictions = self.predictions_once(if is_trained { reuse.stars() } else { &[] })?;
        reuse.plan(samples, predictions);
        Ok(true)
    }

    fn find_levels(&mut self, points: &[Vec4], budget: &Budget) -> Result<()> {
        let starts: Vec<Vec4> = points
            .iter()
            .cycle()
            .take(LEVELLING_WALKS)
            .copied()
            .collect();
        let unguided = self
            .settings
            .with(|switches| switches.guided_depth = Some(0));
        self.engines.engine.configure(&unguided)?;
        let walked = self.sample_once(&starts, budget);
        self.engines.engine.configure(&self.settings)?;
        let Some(walked) = walked? else { return Ok(()) };

        let mean = walked
            .iter()
            .map(|sample| sample.value / LEVELLING_WALKS as f32)
            .sum();
        self.field.levels = Some(Levels {
            baseline: Normalisation::baseline_of(&walked),
            mean,
        });
        if self.settings.predicts() {
            self.field.training.normalisation =
                Normalisation::fitting(&walked, self.normalisation().baseline);
        }
        Ok(())
    }
}
