//! What the solver asks of an engine that keeps an estimate's tallies on its own device.
//!
//! The solver launches a batch, and only then absorbs the one before it, so the device always has
//! work. Nothing that grows with the walks reaches the host until the solver collects the tallies.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use super::engine::{Batch, Budget, TrainingReport};
use super::reuse::{Ball, BallPlan, PixelGrid};
use super::sample::Sample;
use super::tally::{Head, Sums};
use crate::error::Result;

/// This is the most points of an estimate on a device.
pub const MOST_POINTS: usize = 1 << 22;
/// This is the most passes in one batch.
pub const MOST_PASSES: u64 = 1024;

pub trait Accumulator {
    /// Starts with empty tallies, and gives up whatever was launched.
    fn begin(&mut self, points: &Points) -> Result<()>;
    /// Sets the plan for reuse. Nothing may be launched at the time.
    fn set_plan(&mut self, plan: &(dyn Fn(usize) -> BallPlan + Sync)) -> Result<()>;
    /// Starts a batch, and does not wait for it. At most two are launched at once. False if the
    /// budget cancelled it.
    fn launch(&mut self, order: &Order, budget: &Budget) -> Result<bool>;
    /// Adds the oldest batch to the tallies, and makes it the one to train on. `pass_weight` is the
    /// mean weight of the walks of the pass that it ends, if any. If the budget cancelled it, every
    /// launched batch is given up.
    fn absorb(&mut self, pass_weight: f64, budget: &Budget) -> Result<Option<Outcomes>>;
    /// Returns the first samples of the batch just absorbed.
    fn samples(&mut self, count: usize) -> Result<Vec<Sample>>;
    /// Tallies what there is of the first pass, as if it were whole.
    fn preview(&mut self, budget: &Budget) -> Result<()>;
    /// Takes the tallies, and leaves them empty.
    fn collect(&mut self) -> Result<Tallies>;
}

/// Where an estimate's walks start.
pub enum Points<'a> {
    Own(&'a [Vec4]),
    Balls {
        balls: &'a [Ball],
        grid: PixelGrid,
        seed: u64,
        stride: u32,
        is_stratified: bool,
    },
}

pub struct Order {
    /// These are the walks' numbers in the estimate. With reuse they lie within one pass, or make
    /// whole ones.
    pub walks: Range<u64>,
    pub weight: f64,
    /// With no starts.
    pub batch: Batch<'static>,
}

/// How the walks of a batch went.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outcomes {
    pub steps: u64,
    pub escaped: u64,
    pub cut_short: u64,
    pub non_finite: u64,
}

impl Outcomes {
    pub fn add(&mut self, other: &Self) {
        self.steps += other.steps;
        self.escaped += other.escaped;
        self.cut_short += other.cut_short;
        self.non_finite += other.non_finite;
    }
}

/// What a point's own walks found.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct OwnWalks {
    pub count: f32,
    /// With reuse, this sums their squared residuals.
    pub squares: Vec3,
    pub steps: f32,
}

/// A device's tallies, as shaders/tally.wgsl lays them out.
pub struct Tallies {
    pub channels: usize,
    /// Each point, or with reuse each ball, has this many entries.
    pub stride: usize,
    pub entries: Vec<[f32; 4]>,
    /// This is the training that had not been reported.
    pub training: TrainingReport,
}

impl Tallies {
    /// Returns the stride for a gradient with so many components.
    pub fn stride_for(channels: usize, axes: usize) -> usize {
        2 + channels + if axes > 0 { 1 + channels * axes } else { 0 }
    }

    fn of(&self, index: usize) -> &[[f32; 4]] {
        &self.entries[index * self.stride..][..self.stride]
    }

    pub fn own_walks(&self, index: usize) -> OwnWalks {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&self.of(index).as_flattened()[3..8]))
    }

    pub fn values(&self, index: usize) -> (Head, &[Sums]) {
        let entries = self.of(index);
        (
            bytemuck::cast(entries[0]),
            bytemuck::cast_slice(&entries[2..2 + self.channels]),
        )
    }

    pub fn gradients(&self, index: usize) -> (Head, &[Sums]) {
        let entries = &self.of(index)[2 + self.channels..];
        (
            bytemuck::cast(entries[0]),
            bytemuck::cast_slice(&entries[1..]),
        )
    }
}
