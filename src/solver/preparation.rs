//! What comes before a batch: the pilot walks, and the plans for sharing.

use glam::Vec4;

use super::Solver;
use super::reuse::Sharing;
use crate::error::Result;
use crate::method::Settings;
use crate::method::engine::Pace;
use crate::method::normalisation::Gauge;
use crate::method::settings::Techniques;

/// Uniform walks that find the solution's level and size before the first estimate, which they are no part of.
const PILOT_WALKS: usize = 256;

impl Solver {
    /// Does what the next batch needs done first. False if the pace cancelled it.
    pub(super) fn prepare(&mut self, pace: &Pace) -> Result<bool> {
        let shares = self.reuses() || self.settings.gradient;
        if self.levels.is_none() && (shares || self.settings.predicts()) && !self.pilot(pace)? {
            return Ok(false);
        }
        let Some([_, level]) = self.levels.filter(|_| shares) else { return Ok(true) };
        let settings =
            Settings { techniques: Techniques { reuse: self.reuses(), ..self.settings.techniques }, ..self.settings };
        let fresh = || Sharing::new(&self.search, &self.estimate.pixels, settings, self.walks_ever, level);
        let mut sharing = self.sharing.take().unwrap_or_else(fresh);
        if sharing.walks_left(&self.estimate) == 0 {
            let is_trained = self.settings.predicts() && self.training.steps > 0;
            let predictions = self.predictions(if is_trained { sharing.stars() } else { &[] })?;
            sharing.plan(&self.estimate, predictions);
        }
        self.sharing = Some(sharing);
        Ok(true)
    }

    fn pilot(&mut self, pace: &Pace) -> Result<bool> {
        let starts: Vec<Vec4> = self.estimate.pixels.starts.iter().cycle().take(PILOT_WALKS).copied().collect();
        let (settings, plain) = (self.settings, Settings { guided_depth: 0, ..self.settings });
        self.recovering(|solver| solver.engine.configure(&plain))?;
        let samples = self.sample(&starts, pace);
        self.recovering(|solver| solver.engine.configure(&settings))?;
        let Some(samples) = samples? else { return Ok(false) };
        let mean = samples.iter().map(|sample| sample.value / PILOT_WALKS as f32).sum();
        self.levels = Some([Gauge::baseline_of(&samples), mean]);
        if self.settings.predicts() {
            self.training.gauge = Gauge::fitting(&samples, self.gauge().baseline);
        }
        Ok(true)
    }
}
