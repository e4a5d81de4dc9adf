//! The ablation bench: an experiment of `compare/` on the slice, on a thread of its own.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use parking_lot::Mutex;

use super::State;
use crate::compare::{Configuration, Outcome, Plan, Watcher};
use crate::error::{Error, Result};
use crate::gpu::without_panic;
use crate::method::{Pixels, Settings};
use crate::solver::Goal;
use crate::threads::in_own_pool;
use crate::viewer::worker::request::Pairing;

/// The reference's own noise is taken off each error, and with the full method it is small by now.
const LEAST_REFERENCE_WPP: u32 = 96;

pub struct Bench {
    pub is_open: bool,
    pub pairing: Pairing,
    pub wpp: u32,
    pub seconds: f64,
    pub seeds: u32,
    /// The slice has this many pixels along its longer side.
    pub side: usize,
    /// These are the user's own variants.
    pub own: Vec<Settings>,
    pub outcome: Option<Arc<Outcome>>,
    run: Option<Run>,
}

struct Run {
    news: Arc<News>,
    thread: Option<JoinHandle<Result<()>>>,
}

#[derive(Default)]
struct News {
    is_cancelled: AtomicBool,
    /// This is what is under way, and the share of the whole that is done.
    progress: Mutex<(String, f64)>,
    outcome: Mutex<Option<Arc<Outcome>>>,
}

/// The thread is joined, since a driver that is still at work may not outlive the process.
impl Drop for Run {
    fn drop(&mut self) {
        self.news.is_cancelled.store(true, Ordering::Relaxed);
        _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Default for Bench {
    fn default() -> Self {
        Self {
            is_open: false,
            pairing: Pairing::Samples,
            wpp: 64,
            seconds: 2.0,
            seeds: 3,
            side: 64,
            own: Vec::new(),
            outcome: None,
            run: None,
        }
    }
}

impl Bench {
    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    pub fn progress(&self) -> Option<(String, f64)> {
        Some(self.run.as_ref()?.news.progress.lock().clone())
    }

    /// What has finished stays.
    pub fn stop(&mut self) {
        self.run = None;
    }

    pub fn clear(&mut self) {
        self.stop();
        self.outcome = None;
    }
}

impl State {
    pub fn run_bench(&mut self, variants: &[Settings]) {
        self.bench.clear();
        let problem = self.model.problem.clone();
        let size = self.slice.resolution(self.bench.side);
        let pixels = match Pixels::meeting(&problem, self.slice, size) {
            Ok(pixels) => Arc::new(pixels),
            Err(error) => return self.failure = Some(error),
        };
        let configuration = |&settings: &Settings| Configuration {
            label: settings.describe(),
            settings: Settings {
                switches: settings.switches.with_shell_of(&self.sides[0].switches),
                seed: self.sides[0].seed,
                ..settings
            },
            backend: self.backend,
            adapter: None,
        };
        let Bench {
            wpp,
            seconds,
            seeds,
            ..
        } = self.bench;
        let plan = Plan {
            configurations: variants.iter().map(configuration).collect(),
            adapter: self.adapter.clone(),
            goal: match self.bench.pairing {
                Pairing::Samples => Goal::walks(wpp),
                Pairing::Time => Goal::new(None, Some(seconds), None, wpp),
            },
            seeds,
            reference_wpp: LEAST_REFERENCE_WPP.max(wpp),
            references: None,
            folder: None,
        };

        let news = Arc::new(News::default());
        let theirs = news.clone();
        let context = self.context.clone();
        let work = move || {
            let runs = f64::from(seeds) * plan.configurations.len() as f64;
            let finished = Cell::new(0.0);
            let watcher = Watcher {
                progress: &|task, share| {
                    let done = (finished.get() + share.min(1.0)) / runs;
                    *theirs.progress.lock() = (task.to_owned(), done);
                },
                has_grown: &|outcome| {
                    finished.update(|finished| finished + 1.0);
                    *theirs.outcome.lock() = Some(outcome.clone().into());
                    context.request_repaint();
                },
                cancelled: &|| theirs.is_cancelled.load(Ordering::Relaxed),
            };
            let name = problem
                .text
                .path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy();
            plan.run(&name, &problem, &pixels, &watcher).map(drop)
        };
        let thread = std::thread::spawn(|| {
            without_panic(|| in_own_pool(work)).unwrap_or_else(|panic| {
                Err(Error::new(format!(
                    "the bench stopped unexpectedly: {panic}"
                )))
            })
        });
        self.bench.run = Some(Run {
            news,
            thread: Some(thread),
        });
    }

    pub(super) fn follow_bench(&mut self) {
        /// Frames are rare meanwhile, since drawing may take the cores that are being timed.
        const FRAME_SECONDS: f32 = 0.5;
        let Some(run) = &mut self.bench.run else {
            return;
        };
        let ended = run.thread.take_if(|thread| thread.is_finished());
        if let Some(outcome) = run.news.outcome.lock().take() {
            self.bench.outcome = Some(outcome);
        }
        if let Some(thread) = ended {
            self.bench.run = None;
            if let Ok(Err(error)) = thread.join() {
                self.failure = Some(error);
            }
        }
        self.context.request_repaint_after_secs(FRAME_SECONDS);
    }
}
