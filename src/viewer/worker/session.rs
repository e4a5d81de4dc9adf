//! The solvers of one scene, and how they share their time between walking and reporting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::probe::Prober;
use super::{contours, layers};
use crate::colour::ColourScale;
use crate::error::Result;
use crate::gpu::Gpu;
use crate::solver::engine::Pace;
use crate::solver::metrics::Yardstick;
use crate::solver::{Backend, Pixels, Settings, Solver};
use crate::viewer::request::{Job, Pairing, Request};
use crate::viewer::snapshot::{FieldMaps, Outline, Side, Snapshot};

const FEWEST_WALKS: f64 = 512.0;

/// How the worker spends its time.
#[derive(Clone, Copy)]
struct Rhythm {
    /// The longest that one submission may keep a frame waiting.
    submission: Duration,
    batch: Duration,
    snapshot: Duration,
}

impl Rhythm {
    const PREVIEW_BATCH: Duration = Duration::from_millis(20);

    /// A software driver draws the window on the solver's cores, so there frames are made rarer.
    fn new(gpu: &Gpu, backend: Backend) -> Self {
        let millis = match (gpu.is_software(), backend) {
            (true, Backend::Gpu) => [25, 700, 500],
            (true, _) => [25, 100, 250],
            (false, Backend::Gpu) => [8, 30, 30],
            (false, _) => [8, 60, 50],
        };
        let [submission, batch, snapshot] = millis.map(Duration::from_millis);
        Self { submission, batch, snapshot }
    }
}

/// Keeps a recurring chore to a small share of the time.
#[derive(Default)]
struct Chore {
    due: Option<Instant>,
}

impl Chore {
    fn is_due(&self) -> bool {
        self.due.is_none_or(|due| Instant::now() >= due)
    }

    fn done(&mut self, started: Instant, least_gap: Duration) {
        self.due = Some(Instant::now() + least_gap.max(8 * started.elapsed()));
    }
}

/// A solver, and the size of batch that it walks in the time allowed.
struct Runner {
    solver: Solver,
    walks_a_second: f64,
}

impl Runner {
    fn new(gpu: &Gpu, job: &Job, settings: Settings, pixels: &Arc<Pixels>) -> Result<Self> {
        let solver = Solver::open(&job.problem.0, job.backend, Some(gpu.clone()), settings, pixels.clone())?;
        Ok(Self { solver, walks_a_second: 0.0 })
    }

    fn advance(&mut self, most: u64, time: Duration, pace: &Pace) -> Result<usize> {
        let (started, fitting) = (Instant::now(), (self.walks_a_second * time.as_secs_f64()).max(FEWEST_WALKS));
        let walked = self.solver.advance(most.min(fitting as u64), pace)?;
        if walked as f64 >= FEWEST_WALKS {
            self.walks_a_second = walked as f64 / started.elapsed().as_secs_f64();
        }
        Ok(walked)
    }
}

pub struct Session {
    gpu: Gpu,
    /// The last that was served.
    request: Request,
    pixels: Arc<Pixels>,
    /// One for each side.
    runners: Vec<Runner>,
    reference: Option<Runner>,
    yardstick: Yardstick,
    outline: Arc<Outline>,
    field: Option<Arc<FieldMaps>>,
    prober: Option<Prober>,
    /// The walks per point that a paused job stops at. It gets one, so that there is a picture.
    paused_goal: u32,
    /// Whether this job has had a snapshot, and this request.
    job_shown: bool,
    request_shown: bool,
    snapshots: Chore,
    field_maps: Chore,
    probing: Chore,
}

impl Session {
    /// Does one batch of what the request asks, and returns a snapshot if one is due.
    pub fn serve(
        slot: &mut Option<Self>,
        gpu: &Gpu,
        request: &Request,
        outdated: &AtomicBool,
    ) -> Result<Option<Snapshot>> {
        let job = &request.job;
        let reusable =
            slot.take().filter(|old| old.request.job.problem == job.problem && old.request.job.backend == job.backend);
        let mut session = reusable.unwrap_or_else(|| Self::new(gpu, request));
        session.follow(request)?;
        // A job's first batch always ends, or a steady drag would never show anything.
        let (rhythm, shown) = (session.rhythm(), session.job_shown);
        let pace = Pace { budget: rhythm.submission, cancelled: &|| shown && outdated.load(Ordering::Relaxed) };
        session.walk(if job.is_preview { Rhythm::PREVIEW_BATCH } else { rhythm.batch }, &pace)?;
        let snapshot = session.snapshot(rhythm.snapshot, &pace)?;
        *slot = Some(session);
        Ok(snapshot)
    }

    fn new(gpu: &Gpu, request: &Request) -> Self {
        let job = &request.job;
        let pixels = Arc::new(Pixels::new(&job.problem, job.slice, job.size));
        Self {
            gpu: gpu.clone(),
            request: request.clone(),
            yardstick: Yardstick::new(&job.problem, &pixels),
            outline: contours::outline(&job.problem, &job.slice).into(),
            pixels,
            runners: Vec::new(),
            reference: None,
            field: None,
            prober: None,
            paused_goal: 1,
            job_shown: false,
            request_shown: false,
            snapshots: Chore::default(),
            field_maps: Chore::default(),
            probing: Chore::default(),
        }
    }

    fn rhythm(&self) -> Rhythm {
        Rhythm::new(&self.gpu, self.runners[0].solver.engine().backend())
    }

    fn follow(&mut self, request: &Request) -> Result<()> {
        let old = std::mem::replace(&mut self.request, request.clone());
        let job = &request.job;
        self.request_shown &= old == *request;
        if (job.slice, job.size) != (old.job.slice, old.job.size) {
            self.pixels = Pixels::new(&job.problem, job.slice, job.size).into();
            self.yardstick = Yardstick::new(&job.problem, &self.pixels);
            self.outline = contours::outline(&job.problem, &job.slice).into();
            self.reference = None;
        }
        if *job != old.job || self.runners.is_empty() {
            self.runners.truncate(job.sides.len());
            for (side, &settings) in job.sides.iter().enumerate() {
                let settings = if job.is_preview { Settings { train_wpp: 0, ..settings } } else { settings };
                let Some(Runner { solver, .. }) = self.runners.get_mut(side) else {
                    self.runners.push(Runner::new(&self.gpu, job, settings, &self.pixels)?);
                    continue;
                };
                solver.reconfigure(settings)?;
                solver.restart(self.pixels.clone());
                if job.resets != old.job.resets {
                    solver.forget();
                }
            }
            (self.job_shown, self.paused_goal, self.prober) = (false, 1, None);
        }
        if (request.look, &job.sides, job.is_preview) != (old.look, &old.job.sides, old.job.is_preview) {
            self.field_maps = Chore::default();
        }
        if request.probe != old.probe {
            self.prober = None;
        }
        if request.steps != old.steps {
            self.paused_goal = self.paused_goal.max(self.runners[0].solver.estimate().wpp() as u32)
                + request.steps.wrapping_sub(old.steps);
        }
        if request.reference.number != old.reference.number {
            let settings = Settings {
                seed: !job.sides[0].seed - u64::from(request.reference.number),
                epsilon: job.sides[0].epsilon,
                ..Settings::DEFAULT
            };
            self.reference = Some(Runner::new(&self.gpu, job, settings, &self.pixels)?);
        }
        self.gpu.timer.iter().for_each(|timer| timer.on.store(request.timed, Ordering::Relaxed));
        Ok(())
    }

    fn walks_wanted(&self) -> u64 {
        let goal = if self.request.running { self.request.stop_at.unwrap_or(u32::MAX) } else { 0 };
        self.runners[0].solver.walks_until(goal.max(self.paused_goal))
    }

    /// The walks that the second side needs to draw level with the first.
    fn walks_behind(&self) -> u64 {
        let [first, second] = &self.runners[..] else { return 0 };
        let (ahead, behind) = (first.solver.estimate().counts, second.solver.estimate().counts);
        match self.request.job.pairing {
            Pairing::Samples => ahead.walks.saturating_sub(behind.walks),
            Pairing::Time if behind.seconds >= ahead.seconds => 0,
            Pairing::Time => ((ahead.seconds - behind.seconds) * second.walks_a_second).max(FEWEST_WALKS) as u64,
        }
    }

    fn walk(&mut self, time: Duration, pace: &Pace) -> Result<()> {
        if let Some(reference) = self.reference.as_mut().filter(|_| self.job_shown) {
            let wanted = reference.solver.walks_until(self.request.reference.wpp.max(2));
            reference.advance(wanted, time, pace)?;
            if let Some(done) = self.reference.take_if(|_| wanted == 0) {
                let estimate = done.solver.estimate();
                self.yardstick = Yardstick::computed(estimate.mean(), &estimate.standard_error());
            }
            return Ok(());
        }
        let wanted = self.walks_wanted();
        self.runners[0].advance(wanted, time, pace)?;
        while let behind @ 1.. = self.walks_behind() {
            if self.runners[1].advance(behind, time, pace)? == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Brings the field's maps and the probe up to date, if it is their turn.
    fn do_chores(&mut self, idle: bool, gap: Duration, pace: &Pace) -> Result<()> {
        let Request { job, look, probe, .. } = &self.request;
        let side = job.sides.iter().position(Settings::is_guided);
        let solver = &mut self.runners[side.unwrap_or(0)].solver;
        if side.is_none() {
            self.field = None;
        } else if idle || self.field_maps.is_due() {
            let started = Instant::now();
            self.field = Some(layers::map_field(job, look, solver)?.into());
            self.field_maps.done(started, if job.is_preview { Duration::ZERO } else { 3 * gap });
        }

        let is_new = self.prober.is_none();
        if is_new && !job.is_preview {
            self.prober = probe.and_then(|spot| Prober::new(job, spot));
        }
        if let Some(prober) = self.prober.as_mut().filter(|_| is_new || idle || self.probing.is_due()) {
            let started = Instant::now();
            prober.refine(&job.problem, solver, pace)?;
            self.probing.done(started, gap);
        }
        Ok(())
    }

    fn snapshot(&mut self, gap: Duration, pace: &Pace) -> Result<Option<Snapshot>> {
        let idle = self.walks_wanted() == 0 && self.reference.is_none();
        if self.request_shown && !idle && !self.snapshots.is_due() {
            return Ok(None);
        }
        self.do_chores(idle, gap, pace)?;

        let started = Instant::now();
        let measure = |Runner { solver, .. }: &Runner| {
            let estimate = solver.estimate();
            let (mean, standard_error) = (estimate.mean(), estimate.standard_error());
            let measured = estimate.wpp() >= 2.0 && !self.request.job.is_preview;
            Side {
                wpp: estimate.wpp(),
                counts: estimate.counts,
                relmse: measured.then(|| self.yardstick.relmse(&mean, &standard_error)).flatten(),
                training: solver.training(),
                is_training: solver.is_training(),
                profile: solver.engine().profile(),
                picture: Err(""),
                isolines: Vec::new(),
                gradient: estimate.gradient(),
                flow: Vec::new(),
                mean,
                standard_error,
            }
        };
        let mut sides: Vec<Side> = self.runners.iter().map(measure).collect();
        let solution_scale = ColourScale::fitting(&sides[0].mean);
        let solvers: Vec<&Solver> = self.runners.iter().map(|runner| &runner.solver).collect();
        let look = layers::ready(self.request.look, sides[0].wpp);
        layers::paint(&mut sides, &solvers, &look, self.yardstick.truth.as_ref(), self.field.as_deref());
        let snapshot = Snapshot {
            request: self.request.clone(),
            adapter: solvers[0].engine().adapter(),
            pixels: self.pixels.clone(),
            warnings: solvers[0].warnings(),
            error_source: self.yardstick.source,
            settled: idle && self.prober.as_ref().is_none_or(Prober::has_enough),
            sides,
            layer: look.layer,
            solution_scale,
            outline: self.outline.clone(),
            field: self.field.clone(),
            probe: self.prober.as_ref().map(|prober| prober.view().into()),
            reference_wpp: self.reference.as_ref().map(|reference| reference.solver.estimate().wpp()),
        };
        self.snapshots.done(started, gap);
        (self.job_shown, self.request_shown) = (true, true);
        Ok(Some(snapshot))
    }
}
