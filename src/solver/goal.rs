//! The limits of a run, and the rate at which it nears them.

use super::Estimate;

/// The limit on walks that a user gives bounds the grid too: each walk per point allows it this
/// many unknowns.
const UNKNOWNS_ALLOWED_A_PASS: u64 = 768;
/// The first batches of a run say little of how long it will last.
const SECONDS_TO_TELL: f64 = 0.2;
/// Walks may be long, so a timed batch is at most this many times the walks before it.
pub const TIMED_GROWTH: f64 = 4.0;

/// A run stops when its work is done, its time is up, or its tolerance is met. Walks alone end on a
/// whole number per point, if the time allows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Goal {
    /// The work is done once there have been this many walks per point, and a grid, if one runs,
    /// has this many unknowns.
    pub wpp: u32,
    pub unknowns: u64,
    pub seconds: Option<f64>,
    /// This is held against the estimate's `error`.
    pub tolerance: Option<f64>,
}

impl Goal {
    pub const ENDLESS: Self = Self::walks(u32::MAX);

    /// Makes the goal that `--wpp` sets.
    pub const fn walks(wpp: u32) -> Self {
        Self {
            wpp,
            unknowns: wpp as u64 * UNKNOWNS_ALLOWED_A_PASS,
            seconds: None,
            tolerance: None,
        }
    }

    /// `usual_wpp` applies when no limit is given.
    pub fn new(
        wpp: Option<u32>,
        seconds: Option<f64>,
        tolerance: Option<f64>,
        usual_wpp: u32,
    ) -> Self {
        let has_other_limit = seconds.is_some() || tolerance.is_some();
        let wpp = wpp.unwrap_or(if has_other_limit { u32::MAX } else { usual_wpp });
        Self {
            seconds,
            tolerance,
            ..Self::walks(wpp)
        }
    }

    /// Whether the run must do a given amount of work, and nothing else can end it.
    pub(super) fn fixes_the_work(&self) -> bool {
        self.seconds.is_none() && self.tolerance.is_none() && self.wpp < u32::MAX
    }

    /// Returns the walks per point that are as large a share of the goal's as a grid's unknowns are
    /// of its unknowns.
    pub(super) fn wpp_in_step_with(&self, unknowns: usize) -> f64 {
        f64::from(self.wpp) * unknowns as f64 / self.unknowns as f64
    }

    pub fn share_done(&self, estimate: &Estimate) -> f64 {
        let of_walks = estimate.launched_wpp() / f64::from(self.wpp);
        let of_seconds = self
            .seconds
            .map_or(0.0, |seconds| estimate.counts().seconds / seconds);
        // The error falls as the square root of the work.
        let of_tolerance = self.excess(estimate).powi(-2);
        of_walks.max(of_seconds).max(of_tolerance)
    }

    /// Returns the estimate's error over the tolerance, as it was when last checked.
    pub(super) fn excess(&self, estimate: &Estimate) -> f64 {
        match (estimate.checked_error, self.tolerance) {
            (Some(error), Some(tolerance)) => error / tolerance,
            _ => f64::INFINITY,
        }
    }

    /// Foresees the rest of a run of walks, at the rate so far. It is 0 until there has been time
    /// to tell.
    pub(super) fn seconds_left(&self, estimate: &Estimate) -> f64 {
        let spent = estimate.counts().seconds;
        if estimate.launched_walks() == 0 || spent < SECONDS_TO_TELL {
            return 0.0;
        }
        let mut left =
            spent * estimate.walks_until(self.wpp) as f64 / estimate.launched_walks() as f64;
        if let Some(seconds) = self.seconds {
            left = left.min(seconds - spent);
        }
        if self.tolerance.is_some() {
            left = left.min(2.0 * spent);
        }
        left
    }
}

/// Walks a second, over the last few batches. One batch alone can mislead, since a device may not
/// have ended it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rate {
    walks: f64,
    seconds: f64,
}

impl Rate {
    pub fn add(&mut self, walks: usize, seconds: f64) {
        self.walks = self.walks / 2.0 + walks as f64;
        self.seconds = self.seconds / 2.0 + seconds;
    }

    /// Adds time that the batches so far went on to take.
    pub fn add_seconds(&mut self, seconds: f64) {
        self.seconds += seconds;
    }

    /// Returns at most a few times the last batches, in case those were too small to tell.
    pub fn walks_in(&self, seconds: f64) -> f64 {
        (self.walks_a_second() * seconds).min(TIMED_GROWTH * self.walks)
    }

    pub(super) fn walks_a_second(&self) -> f64 {
        self.walks / self.seconds.max(1e-9)
    }
}
