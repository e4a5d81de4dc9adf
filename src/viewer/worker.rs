//! The thread that owns the solver, so that the interface never waits for it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::request::{Job, Request};
use super::snapshot::{Picture, Snapshot};
use crate::colour::{ColourScale, Palette};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solver::engine::Pace;
use crate::solver::metrics::Yardstick;
use crate::solver::{Estimate, Pixels, Solver, open_engine};

const FEWEST_WALKS: f64 = 512.0;
const FIELD_MAP_SIDE: usize = 96;

/// How the worker spends its time.
#[derive(Clone, Copy)]
struct Rhythm {
    /// The longest that one submission may keep a frame waiting.
    submission: Duration,
    batch: Duration,
    snapshot: Duration,
}

impl Rhythm {
    const HARDWARE: Self = Self::millis(8, 30, 30);
    /// A software driver draws the window on the solver's cores, so frames are made rarer.
    const SOFTWARE: Self = Self::millis(25, 700, 500);

    const fn millis(submission: u64, batch: u64, snapshot: u64) -> Self {
        let millis = Duration::from_millis;
        Self { submission: millis(submission), batch: millis(batch), snapshot: millis(snapshot) }
    }
}

/// Keeps a recurring chore to a small share of the time.
struct Chore {
    due: Instant,
}

impl Chore {
    fn new() -> Self {
        Self { due: Instant::now() }
    }

    fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    fn done(&mut self, started: Instant, least_gap: Duration) {
        self.due = Instant::now() + least_gap.max(10 * started.elapsed());
    }
}

#[derive(Default)]
struct Mailbox {
    latest: Mutex<Option<Result<Snapshot>>>,
    /// Set when the batch under way is for a job that is no longer wanted.
    outdated: AtomicBool,
}

pub struct Worker {
    requests: Option<Sender<Request>>,
    sent: Option<Request>,
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// `notify` is called after each new snapshot.
    pub fn spawn(gpu: Gpu, notify: impl Fn() + Send + 'static) -> Self {
        let (requests, inbox) = channel();
        let mailbox: Arc<Mailbox> = Arc::default();
        let theirs = mailbox.clone();
        let thread = std::thread::spawn(move || serve(&gpu, &inbox, &theirs, &notify));
        Self { requests: Some(requests), sent: None, mailbox, thread: Some(thread) }
    }

    /// Sends the request if it has changed.
    pub fn ask(&mut self, request: &Request) {
        let (Some(requests), true) = (&self.requests, self.sent.as_ref() != Some(request)) else { return };
        if self.sent.as_ref().is_some_and(|sent| sent.job != request.job) {
            self.mailbox.outdated.store(true, Ordering::Relaxed);
        }
        _ = requests.send(request.clone());
        self.sent = Some(request.clone());
    }

    pub fn take(&self) -> Option<Result<Snapshot>> {
        self.mailbox.latest.lock().take()
    }

    /// Asks the thread to end. It must be joined before the process exits under a driver that is still at work, but
    /// not while the window holds the device's turn.
    pub fn stop(&mut self) -> Option<JoinHandle<()>> {
        self.requests = None;
        self.mailbox.outdated.store(true, Ordering::Relaxed);
        self.thread.take()
    }
}

fn serve(gpu: &Gpu, inbox: &Receiver<Request>, mailbox: &Mailbox, notify: &dyn Fn()) {
    let Ok(mut request) = inbox.recv() else { return };
    let mut session: Option<Session> = None;
    loop {
        mailbox.outdated.store(false, Ordering::Relaxed);
        loop {
            match inbox.try_recv() {
                Ok(newer) => request = newer,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return,
            }
        }
        let news = Session::serve(&mut session, gpu, &request, &mailbox.outdated).transpose();
        let Some(news) = news else { continue };
        let idle = news.as_ref().map_or(true, |snapshot| snapshot.settled);
        *mailbox.latest.lock() = Some(news);
        notify();
        if idle {
            let Ok(newer) = inbox.recv() else { return };
            request = newer;
        }
    }
}

/// A solver and the job that it is on.
struct Session {
    solver: Solver,
    job: Job,
    rhythm: Rhythm,
    yardstick: Yardstick,
    batch_walks: f64,
    selection: Option<Arc<Picture>>,
    /// Whether this job has had a snapshot.
    shown: bool,
    snapshots: Chore,
    field_maps: Chore,
}

impl Session {
    /// Does one batch of what the request asks, and returns a snapshot if one is due.
    fn serve(slot: &mut Option<Self>, gpu: &Gpu, request: &Request, outdated: &AtomicBool) -> Result<Option<Snapshot>> {
        let job = &request.job;
        let reusable = slot.take().filter(|old| old.job.problem == job.problem && old.job.backend == job.backend);
        let mut session = reusable.map_or_else(|| Self::new(gpu, job), Ok)?;
        session.follow(job)?;
        session.walk(request, outdated)?;
        let snapshot = session.snapshot(request)?;
        *slot = Some(session);
        Ok(snapshot)
    }

    fn new(gpu: &Gpu, job: &Job) -> Result<Self> {
        let pixels = Arc::new(Pixels::new(&job.problem, job.slice, job.size));
        let engine = open_engine(&job.problem.0, job.backend, Some(gpu.clone()))?;
        Ok(Self {
            yardstick: Yardstick::new(&job.problem, &pixels),
            solver: Solver::new(engine, job.settings, Estimate::new(pixels, job.problem.channels))?,
            job: job.clone(),
            rhythm: if gpu.is_software() { Rhythm::SOFTWARE } else { Rhythm::HARDWARE },
            batch_walks: FEWEST_WALKS,
            selection: None,
            shown: false,
            snapshots: Chore::new(),
            field_maps: Chore::new(),
        })
    }

    fn follow(&mut self, job: &Job) -> Result<()> {
        if *job == self.job {
            return Ok(());
        }
        if (job.slice, job.size) != (self.job.slice, self.job.size) {
            let pixels = Pixels::new(&job.problem, job.slice, job.size);
            self.yardstick = Yardstick::new(&job.problem, &pixels);
            self.solver.restart(pixels.into());
        }
        if job.settings != self.job.settings || job.resets != self.job.resets {
            self.solver.reconfigure(job.settings)?;
            self.batch_walks = FEWEST_WALKS.max(self.batch_walks / 4.0);
            self.field_maps = Chore::new();
        }
        if job.resets != self.job.resets {
            self.solver.forget();
        }
        (self.job, self.shown) = (job.clone(), false);
        Ok(())
    }

    /// A paused job still gets one pass, so that there is a picture.
    fn walks_wanted(&self, request: &Request) -> u64 {
        self.solver.walks_until(if request.running { request.stop_at.unwrap_or(u32::MAX) } else { 1 })
    }

    fn walk(&mut self, request: &Request, outdated: &AtomicBool) -> Result<()> {
        // A job's first batch always ends, or a steady drag would never show anything.
        let shown = self.shown;
        let pace = Pace { budget: self.rhythm.submission, cancelled: &|| shown && outdated.load(Ordering::Relaxed) };
        let started = Instant::now();
        let walked = self.solver.advance(self.walks_wanted(request).min(self.batch_walks as u64), &pace)?;
        if walked > 0 {
            let fitting = walked as f64 * self.rhythm.batch.as_secs_f64() / started.elapsed().as_secs_f64();
            self.batch_walks = fitting.clamp(FEWEST_WALKS, 4.0 * self.batch_walks);
        }
        Ok(())
    }

    fn snapshot(&mut self, request: &Request) -> Result<Option<Snapshot>> {
        let settled = self.walks_wanted(request) == 0;
        if self.shown && !settled && !self.snapshots.is_due() {
            return Ok(None);
        }
        let guided = self.job.settings.is_guided();
        if !guided {
            self.selection = None;
        } else if settled || self.field_maps.is_due() {
            self.map_field()?;
        }

        let started = Instant::now();
        let estimate = self.solver.estimate();
        let (mean, standard_error) = (estimate.mean(), estimate.standard_error());
        let probed = request.probe.filter(|&at| guided && mean.at(at).is_some());
        let probed = probed.map(|at| self.job.problem.frame.to_local(self.job.slice.point(at)).as_vec3().extend(0.0));
        let scale = ColourScale::fitting(&mean);
        let snapshot = Snapshot {
            job: self.job.clone(),
            adapter: self.solver.engine().adapter(),
            points: estimate.pixels.count(),
            wpp: estimate.wpp(),
            counts: estimate.counts,
            relmse: self.yardstick.relmse(&mean, &standard_error).filter(|_| estimate.wpp() >= 2.0),
            error_source: self.yardstick.source,
            training: self.solver.training(),
            is_training: self.solver.is_training(),
            settled,
            solution: Picture::new(mean, scale).into(),
            standard_error,
            selection: self.selection.clone(),
            probe: self.solver.mixtures(probed.as_slice())?.pop(),
        };
        self.snapshots.done(started, self.rhythm.snapshot);
        self.shown = true;
        Ok(Some(snapshot))
    }

    fn map_field(&mut self) -> Result<()> {
        let started = Instant::now();
        let pixels = Pixels::new(&self.job.problem, self.job.slice, self.job.slice.resolution(FIELD_MAP_SIDE));
        let mixtures = self.solver.mixtures(&pixels.starts)?;
        let fixed = self.job.settings.mis.selection();
        let raster = pixels.raster(1, |point, _| fixed.unwrap_or(mixtures[point].selection));
        self.selection =
            Some(Picture::new(raster, ColourScale { palette: Palette::Viridis, range: [0.0, 1.0] }).into());
        self.field_maps.done(started, 4 * self.rhythm.snapshot);
        Ok(())
    }
}
