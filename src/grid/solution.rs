//! The grid's answer after one round: a quadratic on each part, and how far off it is thought to
//! be.

use std::sync::Arc;

use glam::DVec3;

use super::Refusal;
use super::block::{Quadratic, dot};
use super::convergence::{Convergence, UNBOUNDED_RATIO, USUAL_RATIO};
use super::polynomial::{LAPLACIANS, hessian, slopes_at, terms_at};
use super::tree::Tree;
use crate::problem::Problem;

/// This many rounds give two ratios of their changes.
const ROUNDS_TO_JUDGE: u32 = 4;

/// One channel on one part.
#[derive(Debug, Clone, Copy, Default)]
pub struct Patch {
    pub u: Quadratic,
    pub error: Uncertainty,
}

/// Estimates of an rms error over a part.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Uncertainty {
    /// This is what errors elsewhere cause here. It varies slowly, so only long walks can see it.
    pub smooth: f32,
    /// This is what the part's own quadratic cannot follow.
    pub local: f32,
    /// This is the error of the gradient, in the solver's coordinates.
    pub slope: f32,
}

/// Why there will be no further round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// What error is left is below single precision.
    Exact,
    Memory,
    /// The linear solve did not converge.
    Stalled,
    /// The error comes from cells that are too small to be split.
    Finest,
    /// It comes from cells that a flaw of the boundary keeps whole.
    Flawed,
    /// The next round was refused, so this repeats the one before.
    Refused,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Statistics {
    pub rounds: u32,
    pub unknowns: usize,
    /// The last round took this many.
    pub iterations: usize,
    pub bytes: usize,
    /// All rounds took this many microseconds of a core, as counted from the cells, faces and
    /// iterations.
    pub work: f64,
    pub convergence: Convergence,
    /// This is the share of the solution's range that single precision cannot tell.
    pub rounding: f64,
    /// Sampling the source leaves about this error in its whole power.
    pub power_error: f64,
    pub end: Option<End>,
}

impl Statistics {
    /// Whether the rounds are too few to tell the error, since the residual has not begun to fall.
    pub fn is_too_early(&self) -> bool {
        self.rounds < ROUNDS_TO_JUDGE
            && self.end.is_none()
            && self.convergence.energy_ratio > USUAL_RATIO
    }

    /// Whether something that converges at a ratio has an error that the rounds cannot bound.
    pub fn is_unbounded(&self, ratio: f64) -> bool {
        self.rounds >= ROUNDS_TO_JUDGE && ratio >= UNBOUNDED_RATIO && self.end != Some(End::Exact)
    }

    pub fn warning_of_slowness(&self, problem: &Problem, what: &str) -> String {
        format!(
            "the grid's {what} hardly converge, so their error may exceed its bar: the cause is near {}, \
             and may be a corner where materials or Dirichlet values meet, or a feature that is not yet resolved",
            problem.describe(self.convergence.worst_place)
        )
    }
}

#[derive(Clone)]
pub struct Solution {
    pub problem: Arc<Problem>,
    pub(super) tree: Tree,
    /// Each part of the tree has one for each channel. A part that has been split keeps its last.
    pub(super) patches: Vec<Patch>,
    /// This is that of the statistics, kept where each reading finds it.
    pub(super) slowness: f32,
    pub statistics: Statistics,
    /// This says why, if it ended by being refused.
    pub late_refusal: Option<Refusal>,
}

/// The solution round one point, in the solver's coordinates. A scalar fills all three channels.
#[derive(Debug, Clone, Copy)]
pub struct Local<'a> {
    patches: &'a [Patch],
    own: DVec3,
    /// The patches' smooth errors are to be multiplied by this.
    slowness: f32,
    /// This is half the side of its cell.
    pub radius: f64,
}

impl Solution {
    pub(super) fn patch(&self, part: u32, channel: usize) -> &Patch {
        &self.patches[part as usize * self.problem.channels + channel]
    }

    #[inline]
    pub fn at(&self, point: DVec3) -> Local<'_> {
        let part = self.tree.locate(self.problem.walls(), point);
        let channels = self.problem.channels;
        let cube = &self.tree.cell_of(part).cube;
        let patches = &self.patches[part as usize * channels..][..channels];
        Local {
            patches,
            own: cube.to_own(point),
            slowness: self.slowness,
            radius: cube.radius,
        }
    }

    /// Adds a quadratic on each part, through a function's values at the middles of its cell and
    /// its cell's sides.
    #[cfg(test)]
    pub fn spoiled(&self, by: impl Fn(DVec3) -> f64) -> Self {
        let mut spoiled = self.clone();
        for (at, patch) in spoiled.patches.iter_mut().enumerate() {
            let cube = self.tree.cell_of((at / self.problem.channels) as u32).cube;
            let along = |axis: DVec3| [1.0, -1.0].map(|sign| by(cube.to_solver(sign * axis)));
            patch.u[0] += by(cube.center);
            for (axis, square) in [4, 7, 9].into_iter().enumerate() {
                let [ahead, behind] = along(DVec3::AXES[axis]);
                patch.u[1 + axis] += (ahead - behind) / 2.0;
                patch.u[square] += (ahead + behind) / 2.0 - by(cube.center);
            }
        }
        spoiled
    }
}

impl Local<'_> {
    #[inline(always)]
    fn each(&self, value: impl Fn(&Patch) -> f64) -> DVec3 {
        match self.patches {
            [r, g, b] => DVec3::new(value(r), value(g), value(b)),
            scalar => DVec3::splat(value(&scalar[0])),
        }
    }

    #[inline]
    pub fn value(&self) -> DVec3 {
        let terms = terms_at(self.own);
        self.each(|patch| dot(&patch.u, &terms))
    }

    #[inline]
    pub fn gradient(&self, channel: usize) -> DVec3 {
        let u = &self.patches[channel].u;
        (DVec3::new(u[1], u[2], u[3]) + hessian(u) * self.own) / self.radius
    }

    /// Returns each channel's derivative along a vector.
    #[inline]
    pub fn slope(&self, along: DVec3) -> DVec3 {
        let slopes = slopes_at(self.own, along / self.radius);
        self.each(|patch| dot(&patch.u, &slopes))
    }

    #[inline]
    pub fn laplacian(&self) -> DVec3 {
        self.each(|patch| dot(&patch.u, &LAPLACIANS)) / (self.radius * self.radius)
    }

    /// Returns the same quadratics, at another point.
    #[inline]
    pub fn moved(self, by: DVec3) -> Self {
        Self {
            own: self.own + by / self.radius,
            ..self
        }
    }

    /// Returns how far a ray goes before it leaves the cell, and across which axis.
    #[inline]
    pub fn exit(&self, way: DVec3) -> (f64, usize) {
        let distances = (1.0 - self.own * way.signum()).max(DVec3::ZERO) * self.radius
            / way.abs().max(DVec3::splat(1e-100));
        (distances.min_element(), distances.min_position())
    }

    pub fn error(&self, channel: usize) -> Uncertainty {
        let error = self.patches[channel].error;
        Uncertainty {
            smooth: self.slowness * error.smooth,
            ..error
        }
    }

    #[inline]
    pub fn whole_error(&self) -> DVec3 {
        self.each(|Patch { error, .. }| {
            let smooth = self.slowness * error.smooth;
            f64::from(smooth * smooth + error.local * error.local).sqrt()
        })
    }

    /// Returns the local error of the channel in which it is largest.
    #[inline]
    pub fn local_error(&self) -> f64 {
        self.each(|patch| patch.error.local.into()).max_element()
    }
}
