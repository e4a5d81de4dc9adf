//! A solver, and the size of batch that it walks in the time allowed.

use std::sync::Arc;
use std::time::Duration;

use super::clock::Clock;
use super::request::Job;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::grid::Solution;
use crate::method::engine::Budget;
use crate::method::{Method, Pixels, Settings};
use crate::raster::Raster;
use crate::solver::{Rate, Solver};

/// In a batch, and in one of long walks.
const FEWEST_WALKS: [f64; 2] = [512.0, 16.0];
const GROWTH_TO_COMPARE: f64 = 1.3;

pub struct Runner {
    pub solver: Solver,
    pub has_long_walks: bool,
    rate: Rate,
    /// A picture of this estimate with its walks then, and what was last made of one.
    earlier: Option<(f64, Raster)>,
    rough_errors: Option<Raster>,
}

impl Runner {
    pub fn new(adapter: &Adapter, job: &Job, settings: Settings, pixels: &Arc<Pixels>) -> Result<Self> {
        let solver = Solver::open(&job.search.0, job.backend, Some(adapter.clone()), settings, pixels.clone())?;
        Ok(Self { solver, has_long_walks: false, rate: Rate::default(), earlier: None, rough_errors: None })
    }

    /// For a new job, which may have another method, or be the first whose slice meets the domain.
    pub fn prepare(&mut self, previous: Method) -> Result<()> {
        self.has_long_walks = self.solver.has_long_walks(&Budget::RELAXED)?;
        (self.earlier, self.rough_errors) = (None, None);
        if previous == Method::Hybrid || self.uses_grid() {
            self.rate = Rate::default();
        }
        Ok(())
    }

    /// Whether its method is hybrid, or may yet be.
    pub fn uses_grid(&self) -> bool {
        !self.solver.settings().is_monte_carlo()
    }

    /// Whether it has yet to choose its method, or to get its first grid.
    pub fn is_starting(&self) -> bool {
        let estimate = self.solver.estimate();
        let is_waiting = self.solver.settings().method == Method::Auto || (self.uses_grid() && !estimate.has_picture());
        is_waiting && estimate.pixels.count() > 0
    }

    /// Whether even its first picture would keep the user waiting.
    pub fn is_slow(&self) -> bool {
        self.has_long_walks && !self.uses_grid()
    }

    /// The grid, if it stands in for walks away from the slice: because the method is hybrid, or they are too long.
    pub fn standing_grid(&self) -> Option<&Arc<Solution>> {
        self.solver.grid().filter(|_| self.uses_grid() || self.has_long_walks)
    }

    pub fn fewest_walks(&self) -> f64 {
        FEWEST_WALKS[usize::from(self.is_slow())]
    }

    pub fn walks_in(&self, seconds: f64) -> u64 {
        self.rate.walks_in(seconds).max(self.fewest_walks()) as u64
    }

    /// Before each pixel has two walks, its noise shows in how the picture has changed since it had fewer.
    pub fn rough_errors(&mut self, mean: &Raster) -> Option<&Raster> {
        let walks = self.solver.estimate().counts.walks as f64;
        match &self.earlier {
            Some((fewer, _)) if walks < GROWTH_TO_COMPARE * fewer => return self.rough_errors.as_ref(),
            Some((fewer, earlier)) => {
                let share = (fewer / (walks - fewer)).sqrt() as f32;
                let changes = mean.values.iter().zip(&earlier.values).map(|(now, then)| share * (now - then).abs());
                let errors = Raster { values: changes.collect(), ..*mean };
                if !errors.values.iter().any(|&error| error > 0.0) {
                    return self.rough_errors.as_ref();
                }
                self.rough_errors = Some(errors);
            }
            None => {}
        }
        self.earlier = (walks > 0.0).then(|| (walks, mean.clone()));
        self.rough_errors.as_ref()
    }

    pub fn advance(&mut self, clock: &Clock, most: u64, time: Duration, budget: &Budget) -> Result<()> {
        let (started, steps_before) = (clock.now(), self.solver.steps());
        let walked = self.solver.advance(most.min(self.walks_in(time.as_secs_f64())), budget)?;
        clock.count(self.solver.steps().saturating_sub(steps_before));
        if walked as u64 >= self.walks_in(0.0) / 2 {
            self.rate.add(walked, (clock.now() - started).as_secs_f64());
        }
        Ok(())
    }

    pub fn settle(&mut self, clock: &Clock, budget: &Budget) -> Result<()> {
        let started = clock.now();
        self.solver.settle(budget)?;
        self.rate.add_seconds((clock.now() - started).as_secs_f64());
        Ok(())
    }
}
