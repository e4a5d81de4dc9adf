//! One side's solver, its estimates of the slice and of the totals, and the size of batch that fits
//! the time allowed.

use std::sync::Arc;
use std::time::Duration;

use super::clock::Clock;
use super::request::Job;
use super::snapshot::FieldMaps;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::constants::WALKS_A_MINIBATCH;
use crate::method::engine::Budget;
use crate::method::{Pixels, Settings};
use crate::raster::Raster;
use crate::solver::{Estimate, Goal, Rate, Solver, TotalsEstimate};

/// A batch has at least this many walks, or this many long ones.
const FEWEST_WALKS: f64 = 512.0;
const FEWEST_LONG_WALKS: f64 = 16.0;
const GROWTH_TO_COMPARE: f64 = 1.3;

pub struct Runner {
    pub solver: Solver,
    pub slice: Estimate,
    pub totals: TotalsEstimate,
    /// This names what the slice's estimate began with, unless it began cold.
    pub head_start: Option<&'static str>,
    pub field: Option<Arc<FieldMaps>>,
    rate: Rate,
    /// This is a picture of the slice with its walks then, and what was last made of one.
    earlier: Option<(f64, Raster)>,
    rough_errors: Option<Raster>,
}

impl Runner {
    pub fn new(
        adapter: &Adapter,
        job: &Job,
        settings: Settings,
        pixels: &Arc<Pixels>,
    ) -> Result<Self> {
        let mut solver = Solver::open(&job.search.0, job.backend, Some(adapter.clone()), settings)?;
        solver.measure_walks(pixels, &Budget::RELAXED)?;
        Ok(Self {
            slice: solver.estimate(pixels.clone()),
            solver,
            totals: TotalsEstimate::default(),
            head_start: None,
            field: None,
            rate: Rate::default(),
            earlier: None,
            rough_errors: None,
        })
    }

    /// Starts the slice again for a new job, which may be the first whose slice meets the domain.
    pub fn restart(&mut self, settings: Settings, pixels: &Arc<Pixels>) -> Result<()> {
        let had_whole_walks = self.has_whole_walks();
        self.solver.configure(settings)?;
        self.solver.measure_walks(pixels, &Budget::RELAXED)?;
        self.slice = self.solver.estimate(pixels.clone());
        self.earlier = None;
        self.rough_errors = None;
        if !(had_whole_walks && self.has_whole_walks()) {
            self.rate = Rate::default();
        }
        Ok(())
    }

    /// Whether the walks that it counts are whole ones. The hybrid method's short walks are no
    /// match for those.
    pub fn has_whole_walks(&self) -> bool {
        self.solver.settings().is_monte_carlo()
    }

    pub fn is_starting(&self) -> bool {
        self.solver.is_starting(&self.slice)
    }

    pub fn fewest_walks(&self) -> f64 {
        if self.solver.is_slow() {
            FEWEST_LONG_WALKS
        } else {
            FEWEST_WALKS
        }
    }

    pub fn walks_in(&self, seconds: f64) -> u64 {
        self.rate.walks_in(seconds).max(self.fewest_walks()) as u64
    }

    /// Before each pixel has two walks, its noise shows in how the picture has changed since it had
    /// fewer.
    pub fn rough_errors(&mut self, mean: &Raster) -> Option<&Raster> {
        let walks = self.slice.counts().walks as f64;
        match &self.earlier {
            Some((fewer, _)) if walks < GROWTH_TO_COMPARE * fewer => {
                return self.rough_errors.as_ref();
            }
            Some((fewer, earlier)) => {
                let share = (fewer / (walks - fewer)).sqrt() as f32;
                let changes = mean
                    .values
                    .iter()
                    .zip(&earlier.values)
                    .map(|(now, then)| share * (now - then).abs());
                let errors = Raster {
                    values: changes.collect(),
                    ..*mean
                };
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

    pub fn advance(
        &mut self,
        clock: &Clock,
        most: u64,
        time: Duration,
        budget: &Budget,
    ) -> Result<()> {
        let started = clock.now();
        let steps_before = self.slice.steps();
        let most = most.min(self.walks_in(time.as_secs_f64()));
        let walked = self
            .solver
            .advance(&mut self.slice, Goal::ENDLESS, most, budget)?;
        clock.count(self.slice.steps().saturating_sub(steps_before));
        if walked as u64 >= self.walks_in(0.0) / 2 {
            self.rate.add(walked, (clock.now() - started).as_secs_f64());
        }
        Ok(())
    }

    /// Trains the field on one minibatch of walks from across the slice. They are no part of its
    /// estimate, whose plans for reuse would take longer than they do.
    pub fn train_briefly(&mut self, clock: &Clock, budget: &Budget) -> Result<()> {
        let pixels = self.slice.pixels();
        let first = self.solver.walks().training().steps as usize * WALKS_A_MINIBATCH;
        let points = (first..first + WALKS_A_MINIBATCH)
            .map(|point| pixels.world_position(point % pixels.count()));
        let points = Pixels::some_of(
            self.solver.problem(),
            points.collect(),
            (0..WALKS_A_MINIBATCH as u32).collect(),
        );
        let mut lesson = self.solver.estimate(points.into());
        self.solver
            .advance(&mut lesson, Goal::ENDLESS, WALKS_A_MINIBATCH as u64, budget)?;
        self.solver.settle(&mut lesson, budget)?;
        clock.count(lesson.steps());
        Ok(())
    }

    pub fn settle(&mut self, clock: &Clock, budget: &Budget) -> Result<()> {
        let started = clock.now();
        self.solver.settle(&mut self.slice, budget)?;
        self.rate.add_seconds((clock.now() - started).as_secs_f64());
        Ok(())
    }

    pub fn collect(&mut self, budget: &Budget) -> Result<()> {
        self.solver.collect(&mut self.slice, budget)
    }
}
