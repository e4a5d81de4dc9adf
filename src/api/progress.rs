//! What a solve tells its caller on the way, who may stop it.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// A long batch of walks asks this often whether to go on.
const PERIOD: Duration = Duration::from_millis(20);

/// How far a solve has come.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// From 0 to 1, towards whichever limit is nearest. It never falls.
    pub share: f64,
    /// On the slice, or at the points.
    pub walks_per_point: f64,
    /// Since the solve began, without its loading.
    pub seconds: f64,
}

pub(super) type Callback<'a> = &'a mut (dyn FnMut(Progress) -> ControlFlow<()> + Send);

/// Follows a solve's runs: the estimate's, and perhaps one for the totals and one for the surface.
pub(super) struct Watch<'a> {
    started: Instant,
    runs: f64,
    is_stopped: AtomicBool,
    caller: Mutex<Caller<'a>>,
}

struct Caller<'a> {
    callback: Callback<'a>,
    /// What it was last told, and when.
    progress: Progress,
    told: Instant,
}

impl<'a> Watch<'a> {
    pub fn new(callback: Callback<'a>, runs: u32) -> Self {
        let started = Instant::now();
        let caller = Caller {
            callback,
            progress: Progress::default(),
            told: started,
        };
        Self {
            started,
            runs: runs.into(),
            is_stopped: AtomicBool::new(false),
            caller: caller.into(),
        }
    }

    /// After a piece of work, which has brought the run of this number to a share of its goal.
    pub fn report(&self, run: u32, share: f64, walks_per_point: Option<f64>) {
        let mut caller = self.caller.lock();
        let progress = &mut caller.progress;
        progress.share = progress
            .share
            .max((f64::from(run) + share.min(1.0)) / self.runs)
            .min(1.0);
        progress.walks_per_point = walks_per_point.unwrap_or(progress.walks_per_point);
        self.tell(&mut caller);
    }

    /// Asked within a piece of work, from any thread.
    pub fn should_stop(&self) -> bool {
        if let Some(mut caller) = self
            .caller
            .try_lock()
            .filter(|caller| caller.told.elapsed() > PERIOD)
        {
            self.tell(&mut caller);
        }
        self.has_stopped()
    }

    pub fn has_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    fn tell(&self, caller: &mut Caller) {
        caller.progress.seconds = self.started.elapsed().as_secs_f64();
        if !self.has_stopped() && (caller.callback)(caller.progress).is_break() {
            self.is_stopped.store(true, Ordering::Relaxed);
        }
        caller.told = Instant::now();
    }
}
