//! The solvers of one scene, and how they share their time between walking and reporting.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::clock::{Clock, Throttle, Timing};
use super::devices::Devices;
use super::layers::Sources;
use super::off_slice::OffSlice;
use super::probe::{Prober, interesting_point};
use super::request::{Job, Layer, Pairing, Request};
use super::runner::Runner;
use super::scale::SolutionScale;
use super::sketch::{Sketcher, merge, resample};
use super::snapshot::{Outline, Picture, Side, Snapshot};
use super::volume::resolves;
use super::{layers, preview};
use crate::colour::ColourScale;
use crate::error::Result;
use crate::figure::outline::outline_without;
use crate::grid::Solution;
use crate::method::engine::Budget;
use crate::method::{Backend, Method, Pixels, Settings, Switches};
use crate::raster::Raster;
use crate::solver::Estimate;
use crate::solver::metrics::ErrorMetric;
use crate::solver::volume::Volume;

/// How the worker spends its time.
#[derive(Clone, Copy)]
struct Intervals {
    /// The longest that one submission may keep a frame waiting.
    submission: Duration,
    batch: Duration,
    snapshot: Duration,
    sketch: Duration,
}

impl Intervals {
    const PREVIEW_BATCH: Duration = Duration::from_millis(20);
    /// Until there is an error to plot, neither a batch nor the wait for a snapshot is longer than
    /// this.
    const EAGER: Duration = Duration::from_millis(100);

    /// A software driver draws the window on the solver's cores, so there frames are made rarer.
    fn new(devices: &Devices, backend: Backend) -> Self {
        let millis = match (devices.draws_in_software, backend) {
            (true, Backend::Gpu) => [25, 700, 500],
            (true, _) => [25, 100, 350],
            (false, Backend::Gpu) => [8, 30, 30],
            (false, _) => [8, 60, 50],
        };
        let [submission, batch, snapshot] = millis.map(Duration::from_millis);
        Self {
            submission,
            batch,
            snapshot,
            sketch: Duration::from_millis(if devices.draws_in_software { 40 } else { 7 }),
        }
    }
}

pub struct Session {
    devices: Devices,
    clock: Clock,
    /// The last that was served.
    request: Request,
    pixels: Arc<Pixels>,
    /// One for each side.
    runners: Vec<Runner>,
    reference: Option<Runner>,
    metric: ErrorMetric,
    outline: Arc<Outline>,
    prober: Option<Prober>,
    off_slice: OffSlice,
    solution_scale: SolutionScale,
    /// What the last picture had, which a drag keeps.
    layer_scale: Option<(Layer, ColourScale)>,
    /// What was known of a slice that has just moved, or of a scene that has just been edited.
    preview: Option<Raster>,
    /// This is its error, as a share of its range.
    preview_error: f64,
    has_relmse: bool,
    sketcher: Sketcher,
    /// This is the last picture of the solution, which a sketch starts from.
    last_picture: Option<Arc<Picture>>,
    /// These are the field's turns to train within a drag.
    lessons: Throttle,
    job_began: Duration,
    /// The walks per point that a paused job stops at. One that starts paused gets one if it needs
    /// that for a picture.
    paused_goal: u32,
    /// Whether this job has had a snapshot, and this request.
    job_shown: bool,
    request_shown: bool,
    snapshots: Throttle,
    field_maps: Throttle,
    probing: Throttle,
}

impl Session {
    /// Does one batch of what the request asks, and returns a snapshot if one is due.
    pub fn serve(
        slot: &mut Option<Self>,
        devices: &Devices,
        timing: Timing,
        request: &Request,
        outdated: &AtomicBool,
    ) -> Result<Option<Snapshot>> {
        let job = &request.job;
        let mut session = match slot.take() {
            Some(old) if job.keeps_solvers(&old.request.job) => old,
            _ => Self::new(devices, timing, request),
        };
        session.follow(request)?;
        // A job's first batch always ends, or a steady drag would never show anything. Long walks
        // have none.
        let intervals = session.intervals();
        let shown = session.job_shown;
        let budget = Budget {
            submission: intervals.submission,
            cancelled: &|| shown && outdated.load(Ordering::Relaxed),
        };
        if job.is_passing {
            session.walk_within_a_drag(&budget)?;
        } else if job.is_preview {
            session.walk(Intervals::PREVIEW_BATCH, &budget)?;
        } else {
            session.walk(intervals.batch, &budget)?;
        }
        let snapshot = session.snapshot(intervals.snapshot, &budget)?;
        *slot = Some(session);
        Ok(snapshot)
    }

    fn new(devices: &Devices, timing: Timing, request: &Request) -> Self {
        let job = &request.job;
        let pixels = Arc::new(Pixels::new(&job.problem, job.slice, job.size));
        Self {
            devices: devices.clone(),
            clock: Clock::new(timing),
            request: request.clone(),
            metric: ErrorMetric::new(&job.problem, &pixels),
            outline: outline_without(&job.problem, &job.slice, &request.hidden).into(),
            pixels,
            runners: Vec::new(),
            reference: None,
            prober: None,
            off_slice: OffSlice::default(),
            solution_scale: SolutionScale::new(&job.problem),
            layer_scale: None,
            preview: None,
            preview_error: preview::USUAL_ERROR,
            has_relmse: false,
            sketcher: Sketcher::default(),
            last_picture: None,
            lessons: Throttle::default(),
            job_began: Duration::ZERO,
            paused_goal: 1,
            job_shown: false,
            request_shown: false,
            snapshots: Throttle::default(),
            field_maps: Throttle::default(),
            probing: Throttle::default(),
        }
    }

    fn grid(&self) -> Option<Arc<Solution>> {
        self.runners
            .iter()
            .find_map(|runner| runner.solver.grid())
            .cloned()
    }

    fn volume(&self) -> Option<Volume> {
        self.off_slice.volume.estimate.best(self.grid())
    }

    /// A walk of the hybrid method is no match for a whole one.
    fn pairing(&self) -> Pairing {
        if self.runners.iter().all(Runner::has_whole_walks) {
            self.request.job.pairing
        } else {
            Pairing::Time
        }
    }

    fn intervals(&self) -> Intervals {
        let usual = Intervals::new(
            &self.devices,
            self.runners[0].solver.walks().engine().backend(),
        );
        let [batch, snapshot] =
            [usual.batch, usual.snapshot].map(|time| time.min(Intervals::EAGER));
        if self.has_relmse {
            usual
        } else {
            Intervals {
                batch,
                snapshot,
                ..usual
            }
        }
    }

    fn follow(&mut self, request: &Request) -> Result<()> {
        let old = std::mem::replace(&mut self.request, request.clone());
        let job = &request.job;
        self.request_shown &= old == *request;
        let is_edit = job.problem != old.job.problem;
        let had_walks = self.runners.iter().all(Runner::has_whole_walks);
        if is_edit {
            self.follow_edit(job, &old.job)?;
        }
        if is_edit || job.slice != old.job.slice || request.hidden != old.hidden {
            self.outline = outline_without(&job.problem, &job.slice, &request.hidden).into();
        }
        if is_edit || (job.slice, job.size) != (old.job.slice, old.job.size) {
            self.pixels = Pixels::new(&job.problem, job.slice, job.size).into();
            self.metric = ErrorMetric::new(&job.problem, &self.pixels);
            self.reference = None;
        }
        if *job != old.job || self.runners.is_empty() {
            self.start_job(job, &old.job)?;
            let wants_sketch = job.is_passing || (is_edit && !job.is_comparing());
            if wants_sketch && had_walks {
                let last = self
                    .last_picture
                    .as_ref()
                    .filter(|_| job.slice == old.job.slice);
                self.sketch(last.map(|last| resample(&last.raster, &self.pixels)));
            }
        } else if old.running && !request.running && self.job_shown {
            self.paused_goal = 0;
        }
        if request.display != old.display {
            self.field_maps = Throttle::default();
        }
        if (request.probe, request.focus) != (old.probe, old.focus) {
            self.prober = None;
        }
        if request.steps != old.steps {
            let reached = self
                .paused_goal
                .max(self.runners[0].slice.launched_wpp() as u32);
            self.paused_goal = reached + request.steps.wrapping_sub(old.steps);
        }
        if request.reference.number != old.reference.number {
            let seed = (!job.sides[0].seed).wrapping_sub(request.reference.number.into());
            let switches = Switches::DEFAULT.with_shell_of(&job.sides[0].switches);
            let settings = Settings {
                seed,
                switches,
                ..Settings::DEFAULT
            };
            self.reference = Some(Runner::new(
                &self.devices.adapter,
                job,
                settings,
                &self.pixels,
            )?);
        }
        self.off_slice.follow(request, &old);
        self.devices.adapter.set_timed(request.timed);
        Ok(())
    }

    /// The solvers go on with their fields, and all else that was known is dropped.
    fn follow_edit(&mut self, job: &Job, old: &Job) -> Result<()> {
        for runner in &mut self.runners {
            runner.solver.follow_edit(&job.search.0, job.is_passing)?;
            runner.totals = Default::default();
        }
        self.off_slice = OffSlice::default();
        // A drag keeps its colours, so that a changed number shows. One that adds an entry may need others.
        if !job.is_passing || job.problem.names.len() != old.problem.names.len() {
            let scale = SolutionScale::new(&job.problem);
            if !job.is_passing || scale.is_given() {
                self.solution_scale = scale;
                self.layer_scale = None;
            }
        }
        Ok(())
    }

    /// Makes the preview from a sketch, and from a picture of the same slice before the edit.
    fn sketch(&mut self, last: Option<Raster>) {
        let job = &self.request.job;
        // The sketch that ends a drag will be seen for longer.
        let time = self.intervals().sketch * if job.is_passing { 1 } else { 4 };
        let is_slow = self.runners[0].solver.has_long_walks();
        let sketch = if is_slow {
            None
        } else {
            self.sketcher.draw(job, &self.clock, time)
        };
        self.preview_error = sketch
            .as_ref()
            .and_then(Estimate::error)
            .unwrap_or(preview::USUAL_ERROR);
        self.preview = match sketch {
            Some(sketch) => Some(merge(&sketch, last.as_ref(), &self.pixels)),
            None => last,
        };
    }

    /// Starts each side's slice again.
    fn start_job(&mut self, job: &Job, old: &Job) -> Result<()> {
        let keeping = self.request.keeping;
        self.runners.truncate(job.sides.len());
        for (side, mut settings) in job.sides.iter().copied().enumerate() {
            if job.is_preview && !job.is_passing {
                settings.switches.train_wpp = 0;
            }
            if let Some(runner) = self.runners.get_mut(side) {
                runner.restart(settings, &self.pixels)?;
                let solver = &mut runner.solver;
                if !job.keeps_field(old, keeping) {
                    solver.walks_mut().forget();
                }
                if solver.method() == Method::Hybrid && !job.keeps_grid(old, keeping, side) {
                    solver.forget_grid();
                }
                runner.head_start = solver.head_start();
            } else {
                let runner = Runner::new(&self.devices.adapter, job, settings, &self.pixels)?;
                self.runners.push(runner);
            }
        }
        let first = &self.runners[0];
        let needs_pass = first.has_whole_walks() && !first.solver.is_slow();
        self.paused_goal = if needs_pass { 1 } else { 0 };
        self.field_maps = Throttle::default();
        self.job_shown = false;
        self.job_began = self.clock.now();
        self.has_relmse = false;
        self.prober = None;

        // Walks on a moved slice start from a preview, except in a comparison, which is there to
        // show the noise.
        let has_moved = job.slice != old.slice || job.is_preview || old.is_preview;
        let starts_from_preview =
            has_moved && first.has_whole_walks() && (job.is_preview || job.sides.len() == 1);
        let volume = self
            .volume()
            .filter(|volume| starts_from_preview && resolves(volume, job));
        self.preview_error = preview::USUAL_ERROR;
        self.preview =
            volume.map(|volume| preview::read(&volume, &self.pixels, job.problem.channels));
        Ok(())
    }

    fn walks_wanted(&self) -> u64 {
        let first = &self.runners[0];
        let has_coarse_grid = self.request.job.is_passing && !first.has_whole_walks();
        let goal = if self.request.running && !has_coarse_grid {
            self.request.stop_at.unwrap_or(u32::MAX)
        } else {
            0
        };
        let has_begun = first.slice.has_picture() || first.slice.launched_walks() > 0;
        let lacks_picture = !has_begun && !first.solver.is_slow() && self.pixels.count() > 0;
        let least = if first.is_starting() || lacks_picture {
            1
        } else {
            0
        };
        first
            .slice
            .walks_until(goal.max(self.paused_goal))
            .max(least)
    }

    /// The walks that the second side needs to draw level with the first.
    fn walks_behind(&self) -> u64 {
        let [first, second] = &self.runners[..] else {
            return 0;
        };
        let ahead = first.slice.counts();
        let behind = second.slice.counts();
        match self.pairing() {
            _ if self.pixels.count() == 0 => 0,
            Pairing::Samples => first
                .slice
                .launched_walks()
                .saturating_sub(second.slice.launched_walks()),
            Pairing::Time if behind.seconds >= ahead.seconds && !second.is_starting() => 0,
            Pairing::Time => second.walks_in(ahead.seconds - behind.seconds),
        }
    }

    /// The sketch is shown before any walk. Now and then one minibatch trains the field, even if the
    /// body has moved on, so that the lobes follow it. The grid stops at its first round.
    fn walk_within_a_drag(&mut self, budget: &Budget) -> Result<()> {
        const LONGEST_LESSON: Duration = Duration::from_millis(40);
        const REST: Duration = Duration::from_millis(120);
        /// The lessons take one part in this of the time.
        const THRIFT: u32 = 3;
        if !self.job_shown && self.preview.is_some() {
            return Ok(());
        }
        if !self.job_shown {
            return self.walk(Intervals::PREVIEW_BATCH, budget);
        }
        let started = self.clock.now();
        let first = &mut self.runners[0];
        if self.lessons.is_due(&self.clock)
            && first.solver.is_training(&first.slice)
            && self.request.running
        {
            let alarm = self.clock.alarm(LONGEST_LESSON);
            let patient = Budget {
                cancelled: &|| alarm() && (budget.cancelled)(),
                ..*budget
            };
            first.train_briefly(&self.clock, &patient)?;
            self.lessons
                .rest(&self.clock, (THRIFT - 1) * (self.clock.now() - started));
        }
        // Until the pointer rests, the cores are left to the next move. Then the preview goes on improving.
        self.clock
            .wait_until(self.job_began + REST, budget.cancelled);
        if !(budget.cancelled)() {
            self.walk(Intervals::PREVIEW_BATCH, budget)?;
        }
        if self.preview.is_some() && !(budget.cancelled)() {
            let last = self.preview.take();
            self.sketch(last);
        }
        Ok(())
    }

    fn walk(&mut self, time: Duration, budget: &Budget) -> Result<()> {
        if let Some(reference) = self.reference.as_mut().filter(|_| self.job_shown) {
            let wpp = self.request.reference.wpp.max(2);
            let wanted = reference.slice.walks_until(wpp);
            reference.advance(&self.clock, wanted, time, budget)?;
            if wanted == 0 {
                reference.collect(budget)?;
            }
            let is_done =
                |reference: &mut Runner| wanted == 0 && reference.slice.walks_until(wpp) == 0;
            if let Some(done) = self.reference.take_if(is_done) {
                let estimate = done.slice;
                self.metric = ErrorMetric::computed(estimate.mean(), &estimate.standard_error());
            }
            return Ok(());
        }
        let is_due = |runner: &Runner| self.job_shown || !runner.solver.is_slow();
        let wanted = self.walks_wanted();
        let are_due = self.runners.iter().map(is_due).collect::<Vec<bool>>();
        let is_comparing = self.runners.len() > 1;
        let backends = self.backends();
        if are_due[0] {
            self.runners[0].advance(&self.clock, wanted, time, budget)?;
        }
        // Sides take turns on one device, and neither's time should count the other's batch.
        if is_comparing {
            self.runners[0].settle(&self.clock, budget)?;
        }
        while let behind @ 1.. = self.walks_behind() {
            if !are_due[1] || (budget.cancelled)() {
                break;
            }
            self.runners[1].advance(&self.clock, behind, time, budget)?;
            self.runners[1].settle(&self.clock, budget)?;
        }
        // A side that has changed its engine has lost its field, so the race starts again.
        if is_comparing && self.backends() != backends {
            for runner in &mut self.runners {
                runner.slice = runner.solver.estimate(self.pixels.clone());
                runner.solver.walks_mut().forget();
                runner.head_start = runner.solver.head_start();
            }
        }
        Ok(())
    }

    fn backends(&self) -> Vec<Backend> {
        self.runners
            .iter()
            .map(|runner| runner.solver.walks().engine().backend())
            .collect()
    }

    fn is_idle(&self) -> bool {
        self.walks_wanted() == 0 && self.walks_behind() == 0 && self.reference.is_none()
    }

    /// Brings the field's maps and the probe up to date, if it is their turn.
    fn update_field_and_probe(&mut self, idle: bool, gap: Duration, budget: &Budget) -> Result<()> {
        let Request {
            job,
            display,
            probe,
            focus,
            ..
        } = &self.request;
        let are_due = idle || self.field_maps.is_due(&self.clock);
        let started = self.clock.now();
        for runner in &mut self.runners {
            if !runner.solver.settings().is_guided() {
                runner.field = None;
            } else if are_due {
                let maps = layers::map_field(job, display, runner.solver.walks_mut())?;
                runner.field = Some(maps.into());
            }
        }
        if are_due {
            let pause = if job.is_preview {
                Duration::ZERO
            } else {
                3 * gap
            };
            self.field_maps.done(&self.clock, started, pause);
        }

        let is_guided = |&side: &usize| {
            let runner = self.runners.get(side);
            runner.is_some_and(|runner| runner.solver.settings().is_guided())
        };
        let side = [*focus, 0, 1].into_iter().find(is_guided).unwrap_or(0);
        let solver = &mut self.runners[side].solver;
        let is_new = self.prober.is_none();
        if is_new {
            self.prober = probe.and_then(|spot| Prober::new(job, spot));
        }
        if let Some(prober) = self
            .prober
            .as_mut()
            .filter(|_| is_new || idle || self.probing.is_due(&self.clock))
        {
            let started = self.clock.now();
            if job.is_passing && is_new {
                prober.follow_field(solver.walks_mut())?;
            } else {
                prober.refine(solver, budget)?;
            }
            self.probing.done(&self.clock, started, gap);
        }
        Ok(())
    }

    /// Totals from walks take about half of `gap`, and once nothing else is to be done, what their
    /// first figures need.
    fn add_to_totals(&mut self, gap: Duration, budget: &Budget) -> Result<()> {
        const MOST_ROUNDS: usize = 32;
        let is_idle = self.is_idle();
        let Runner { solver, totals, .. } = &mut self.runners[0];
        if !self.job_shown || self.request.job.is_preview || solver.is_slow() {
            return Ok(());
        }
        let started = self.clock.now();
        for _ in 0..MOST_ROUNDS {
            let is_done = if is_idle {
                solver.totals(totals).is_some()
            } else {
                self.clock.now() - started > gap / 2
            };
            if is_done || (budget.cancelled)() {
                break;
            }
            let Some(steps) = solver.advance_totals(totals, budget)? else {
                break;
            };
            self.clock.count(steps);
        }
        Ok(())
    }

    fn snapshot(&mut self, gap: Duration, budget: &Budget) -> Result<Option<Snapshot>> {
        let is_due = !self.request_shown || self.is_idle() || self.snapshots.is_due(&self.clock);
        // A report on a moment that has passed would keep the next one waiting.
        let has_passed = self.request.job.is_passing && (budget.cancelled)();
        if self.runners[0].is_starting() || !is_due || has_passed {
            return Ok(None);
        }
        self.runners
            .iter_mut()
            .try_for_each(|runner| runner.settle(&self.clock, budget))?;
        self.update_field_and_probe(self.is_idle(), gap, budget)?;
        let first_probe = match self.request.probe {
            Some(_) => None,
            None => interesting_point(&self.pixels, &mut self.runners[0].solver, budget)?,
        };
        let probe = self.prober.as_ref().map(Prober::start);
        let urgent = !self.request_shown || !(self.has_relmse || self.is_idle());
        self.off_slice.take_turn(
            (&self.request, probe),
            &mut self.runners,
            (&self.clock, gap, urgent),
            budget,
        )?;
        self.add_to_totals(gap, budget)?;

        let started = self.clock.now();
        self.runners
            .iter_mut()
            .try_for_each(|runner| runner.collect(budget))?;
        let mut sides = self.measure();
        let (layer, solution_scale) = self.paint(&mut sides);
        let first = &self.runners[0];
        let off_slice = &mut self.off_slice;
        let meshes = off_slice.volume.meshes(
            &self.request,
            solution_scale,
            probe.map(|probe| probe.point),
        );
        let mut warnings: Vec<String> = self
            .runners
            .iter()
            .flat_map(|runner| runner.solver.warnings(&runner.slice))
            .collect();
        warnings.extend(first.solver.totals_warnings(&first.totals));
        warnings.dedup();
        let off_slice = &self.off_slice;
        let is_probed = self.prober.as_ref().is_none_or(Prober::has_enough);
        let snapshot = Snapshot {
            request: self.request.clone(),
            adapter: first.solver.walks().engine().adapter(),
            pixels: self.pixels.clone(),
            warnings,
            pairing: self.pairing(),
            volume: self.volume(),
            meshes,
            volume_progress: off_slice.volume.progress(),
            line: off_slice
                .line
                .as_ref()
                .and_then(|(_, readings)| readings.reading()),
            hovered: off_slice
                .hovered
                .as_ref()
                .and_then(|(_, readings)| readings.reading()),
            pins: off_slice
                .pins
                .as_ref()
                .and_then(|readings| readings.reading()),
            walks: off_slice.walks.pairs(),
            origins: off_slice.walks.origins(),
            totals: first.solver.totals(&first.totals).map(Arc::new),
            grid_refusal: first.solver.grid_refusal().cloned(),
            has_long_walks: first.solver.has_long_walks(),
            error_source: self.metric.source,
            settled: self.is_idle() && is_probed && off_slice.is_done(&self.request, first),
            sides: sides.into(),
            layer,
            solution_scale,
            outline: self.outline.clone(),
            first_probe,
            probe: self.prober.as_ref().map(|prober| prober.view().into()),
            reference_wpp: self
                .reference
                .as_ref()
                .map(|reference| reference.slice.launched_wpp()),
        };
        self.has_relmse |= snapshot.sides[0].relmse.is_some() || snapshot.sides[0].wpp >= 2.0;
        self.layer_scale = snapshot.layer_scale().or(self.layer_scale);
        if layer == Layer::Solution {
            self.last_picture = snapshot.picture().cloned().or(self.last_picture.take());
        }
        self.snapshots.done(&self.clock, started, gap);
        self.job_shown = true;
        self.request_shown = true;
        Ok(Some(snapshot))
    }

    fn measure(&mut self) -> Vec<Side> {
        let measure = |runner: &mut Runner| {
            let Runner { solver, slice, .. } = &*runner;
            let side = Side {
                head_start: runner.head_start,
                field: runner.field.clone(),
                training: solver.walks().training(),
                is_training: solver.is_training(slice),
                profile: solver.walks().engine().profile(),
                ..Side::new(slice, *solver.settings(), solver.choice().cloned())
            };
            let errors = match &self.metric.truth {
                _ if self.request.job.is_preview || !slice.has_picture() => None,
                None if !slice.has_errors() => runner.rough_errors(&side.mean),
                _ => Some(&side.standard_error),
            };
            let found = errors.and_then(|errors| self.metric.relmse_and_noise(&side.mean, errors));
            Side {
                relmse: found.map(|[relmse, _]| relmse),
                relmse_scatter: found.map_or(0.0, |[relmse, noise]| noise / relmse),
                ..side
            }
        };
        self.runners.iter_mut().map(measure).collect()
    }

    /// Returns the layer that it painted, and the solution's scale.
    fn paint(&mut self, sides: &mut [Side]) -> (Layer, ColourScale) {
        let Request {
            job,
            display: asked,
            ..
        } = &self.request;
        let estimates: Vec<&Estimate> = self.runners.iter().map(|runner| &runner.slice).collect();
        if !job.is_preview && estimates[0].has_picture() {
            let volume = asked
                .shows_volume()
                .then(|| self.off_slice.volume.range())
                .flatten();
            self.solution_scale.follow(
                [&sides[0].mean, &sides[0].standard_error],
                sides[0].error,
                volume,
            );
        }
        let automatic = self.solution_scale.get();
        let solution_scale = if asked.layer == Layer::Solution {
            asked.overruling(automatic)
        } else {
            automatic
        };
        let display = layers::ready(*asked, estimates[0])
            .holding(self.layer_scale.filter(|_| job.is_preview));
        let truth = self.metric.truth.as_ref();
        layers::paint(
            sides,
            &estimates,
            &display,
            solution_scale,
            &Sources {
                problem: &self.request.job.problem,
                truth,
                preview: self.preview.as_ref(),
                preview_error: self.preview_error,
            },
        );
        // Once walks have taken over, it does not come back.
        self.preview
            .take_if(|_| display.layer == Layer::Solution && sides[0].preview_share == 0.0);
        (display.layer, solution_scale)
    }
}
