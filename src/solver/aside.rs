//! Values beside the estimate that leads the solve: on a line, under the pointer, round the probe,
//! or on a lattice.
//!
//! This is the one place that decides whether they come from the grid or from walks.

use std::sync::Arc;

use glam::{Vec3, Vec4};

use super::auto::WalkStatistics;
use super::estimate::Filling;
use super::{Estimate, Running, Solver};
use crate::error::Result;
use crate::grid::Solution;
use crate::method::Pixels;
use crate::method::engine::Budget;

/// Where such values come from.
pub(super) enum Source<'a> {
    /// The method is hybrid, or walks are too long and there is a grid to stand in for them.
    Grid(&'a Arc<Solution>),
    /// The method is hybrid, or may yet be, and the first round has not ended.
    GridToCome,
    /// Walks are too long to be of much use, and there is no grid.
    LongWalks,
    Walks,
}

/// One value for each of some points.
pub struct Evaluation {
    /// A scalar fills all three channels. There are none if walks would take too long and there is
    /// no grid.
    pub values: Vec<Vec3>,
    /// Each value is one walk's, so asking again gives others. Otherwise there is no more to be
    /// had.
    pub is_walked: bool,
}

impl Solver {
    pub(super) fn source(&self) -> Source<'_> {
        let is_walking = self.running == Running::Walks;
        match self.grid() {
            Some(grid) if !is_walking || self.has_long_walks() => Source::Grid(grid),
            None if !is_walking => Source::GridToCome,
            _ if self.has_long_walks() => Source::LongWalks,
            _ => Source::Walks,
        }
    }

    /// Takes the pilot's walks from some points, unless they have been taken.
    pub fn measure_walks(&mut self, pixels: &Pixels, budget: &Budget) -> Result<()> {
        if self.walk_statistics.is_none() && pixels.count() > 0 {
            self.walk_statistics = WalkStatistics::measure(&mut self.walks, pixels, budget)?;
        }
        Ok(())
    }

    /// Whether the pilot has found most walks too long to be of use alone.
    pub fn has_long_walks(&self) -> bool {
        self.walk_statistics
            .is_some_and(|statistics| statistics.are_long())
    }

    /// Whether such walks are what runs, so that even a first picture takes long.
    pub fn is_slow(&self) -> bool {
        self.has_long_walks() && self.running == Running::Walks
    }

    /// Counts the walks that an estimate beside the leading one lacks. One that the grid serves
    /// lacks none.
    pub fn walks_wanted(&self, estimate: &Estimate, wpp: u32) -> u64 {
        if matches!(self.source(), Source::Grid(_)) {
            0
        } else {
            estimate.walks_until(wpp)
        }
    }

    /// Reads the grid, or adds at most `most` walks. Returns how many it added.
    pub(super) fn advance_aside(
        &mut self,
        estimate: &mut Estimate,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        if let Source::Grid(grid) = self.source() {
            *estimate = Estimate::of_grid(grid, estimate.pixels().clone(), false);
            if let Filling::Read(blend) = &mut estimate.filling {
                // The audit has looked only at the leading estimate, so the worst that it found is
                // taken to hold here.
                blend.audit.assume(self.grid.largest_finding());
            }
            return Ok(0);
        }
        estimate.filling = Filling::Nothing;
        let count = most.min(self.walks.engine().capacity() as u64) as usize;
        let starts = estimate.samples.upcoming_starts(count);
        let walked = self.walks.sample(&starts, budget)?.unwrap_or_default();
        estimate.samples.add(&walked, 1.0);
        estimate.note_unseen(&self.search, &self.asked.switches);
        Ok(walked.len())
    }

    /// Gives one value at each point, for a caller that needs more of them than their mean. Returns
    /// `None` if the budget cancelled it.
    pub fn evaluate(&mut self, points: &[Vec4], budget: &Budget) -> Result<Option<Evaluation>> {
        let values: Vec<Vec3> = match self.source() {
            Source::Grid(grid) => points
                .iter()
                .map(|point| grid.at(point.truncate().as_dvec3()).value().as_vec3())
                .collect(),
            Source::GridToCome | Source::LongWalks => Vec::new(),
            Source::Walks => {
                let Some(walked) = self.walks.sample(points, budget)? else {
                    return Ok(None);
                };
                let values = walked.iter().map(|sample| sample.value).collect();
                return Ok(Some(Evaluation {
                    values,
                    is_walked: true,
                }));
            }
        };
        Ok(Some(Evaluation {
            values,
            is_walked: false,
        }))
    }
}
