//! The GPU engine: walk on stars as a wavefront (Huang et al., 2025, section 5).
//!
//! A batch is one fixed schedule of dispatches, whose sizes the GPU itself decides. Each round is logic, compaction,
//! evaluation, inference and walk. When few walks are left, a finishing kernel takes their last steps. Only then does
//! the host read anything back.

mod device;
mod guide;
mod kernel;
mod recorder;
mod scheduler;
pub mod source;
#[cfg(test)]
mod tests;
mod trees;

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::Vec4;
use wgpu::BufferUsages;

use crate::error::Result;
use crate::method::cells::Cells;
use crate::method::constants::{MOST_PATH_STEPS, MOST_RECORDED, TRAINED_STEPS, WALKING, WALKS_A_MINIBATCH};
use crate::method::engine::{Batch, Budget, Engine, TrainingReport, TrainingSettings, seed_words};
use crate::method::field::FieldShape;
use crate::method::normalisation::Normalisation;
use crate::method::profile::{Profile, Stage};
use crate::method::sample::{PathStep, Record, Sample};
use crate::method::{Backend, Mixture, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::simd::Row;
pub use device::{Gpu, no_adapter};
use guide::{Guide, PROBES};
pub use kernel::Program;
use kernel::{Kernel, Resources};
use recorder::Recorder;
use scheduler::Scheduler;
use trees::Trees;

/// Walks in flight: with the network's activations, about 200 MiB.
const HARDWARE_CAPACITY: usize = 1 << 18;
/// A software driver gains nothing from more.
const SOFTWARE_CAPACITY: usize = 1 << 15;
const WALK_BYTES: usize = 5 * size_of::<Vec4>() + 6 * size_of::<u32>();
const MOST_ROUNDS: u32 = 512;

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
struct Params {
    seed: [u32; 2],
    first_walk: [u32; 2],
    count: u32,
    epsilon: f32,
    guided_depth: u32,
    selection: f32,
    reflection: u32,
    recorded: u32,
    first_recorded: u32,
    learning_rate: f32,
    normalisation: Normalisation,
    baked: u32,
    two: u32,
    predicts: u32,
    leg: u32,
    wall_radius: f32,
    padding: [u32; 3],
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
struct QueueHeader {
    pushed: u32,
    length: u32,
    side: u32,
    rounds: u32,
    last_crowded: u32,
    last_busy: u32,
    queries: u32,
    visits: u32,
}

struct Stages {
    spawn: Kernel,
    compact: Kernel,
    logic: Kernel,
    /// Only with a source, flux or Robin walls.
    evaluation: Option<Kernel>,
    walk: Kernel,
    finish: Kernel,
    resolve: Kernel,
}

/// How many wavefront rounds a batch gets, and how many finishing ones after them.
#[derive(Debug, Clone, Copy)]
struct Schedule {
    rounds: u32,
    finishes: u32,
}

pub struct GpuEngine {
    gpu: Gpu,
    problem: Arc<Problem>,
    capacity: usize,
    source: String,
    resources: Resources,
    stages: Stages,
    guide: Option<Guide>,
    settings: Settings,
    /// Those of the latest batch.
    params: Params,
    schedule: Schedule,
    /// In steps: of recent batches, fading.
    longest_walk: u32,
    schedulers: [Scheduler; 2],
}

impl GpuEngine {
    pub fn new(gpu: Gpu, search: &Search) -> Result<Self> {
        let problem = search.problem.clone();
        let capacity = if gpu.is_software() { SOFTWARE_CAPACITY } else { HARDWARE_CAPACITY };
        let trees = Trees::new(&problem);
        let (table, firsts) = trees.table(search);
        let geometry = gpu.table("geometry", table.len())?;
        gpu.fill(&geometry, table);
        let mut resources = Resources::default()
            .with_table("geometry", &geometry)
            .with_table("fields", &source::field_table(&gpu, &problem.fields)?);
        for (name, bytes, usage) in [
            ("params", size_of::<Params>(), BufferUsages::UNIFORM),
            ("dispatch_size", 3 * size_of::<u32>(), BufferUsages::INDIRECT),
            ("walks", capacity * WALK_BYTES, BufferUsages::empty()),
            ("queue", size_of::<QueueHeader>() + 2 * capacity * size_of::<u32>(), BufferUsages::empty()),
            ("starts", capacity * size_of::<Vec4>(), BufferUsages::empty()),
            ("samples", capacity * size_of::<Sample>(), BufferUsages::empty()),
            ("records", MOST_RECORDED * TRAINED_STEPS as usize * size_of::<Record>(), BufferUsages::empty()),
            ("paths", MOST_PATH_STEPS * size_of::<PathStep>(), BufferUsages::empty()),
        ] {
            resources = resources.with_buffer(name, &gpu.buffer(name, bytes, usage));
        }

        let source = source::walking(
            search,
            &trees,
            firsts,
            capacity,
            gpu.timer.as_ref().is_some_and(|timer| timer.counts_visits),
        );
        let program = Program::new(&source)?;
        let kernel = |entry: &str| program.compile(&gpu, entry).bind(&gpu, &resources);
        let stages = Stages {
            spawn: kernel("spawn")?,
            compact: kernel("compact")?,
            logic: kernel("logic")?,
            evaluation: (problem.has_source() || problem.has_flux() || problem.has_robin())
                .then(|| kernel("evaluation"))
                .transpose()?,
            walk: kernel("walk")?,
            finish: kernel("finish")?,
            resolve: kernel("resolve")?,
        };
        Ok(Self {
            gpu,
            problem,
            capacity,
            source,
            resources,
            stages,
            guide: None,
            settings: Settings::DEFAULT,
            params: Params::zeroed(),
            schedule: Schedule { rounds: 64, finishes: 64 },
            longest_walk: 128,
            schedulers: Default::default(),
        })
    }

    fn load(&mut self, batch: &Batch) {
        self.params = Params {
            seed: seed_words(self.settings.seed),
            first_walk: [batch.first_walk as u32, (batch.first_walk >> 32) as u32],
            count: batch.starts.len() as u32,
            epsilon: self.settings.epsilon as f32,
            guided_depth: if batch.leg == 0 { self.settings.field_steps() } else { 0 },
            selection: self.settings.selection().unwrap_or(-1.0),
            reflection: self.settings.reflection.into(),
            recorded: batch.recorded as u32,
            first_recorded: batch.first_recorded as u32,
            baked: self.guide.as_ref().is_some_and(|guide| guide.baked.is_some()).into(),
            normalisation: batch.normalisation,
            predicts: (self.settings.predicts() && batch.leg == 0).into(),
            leg: batch.leg,
            wall_radius: batch.wall_radius,
            two: 2,
            ..Params::zeroed()
        };
        self.gpu.write(self.resources.buffer("params"), &[self.params]);
        self.gpu.write(self.resources.buffer("starts"), batch.starts);
    }

    fn load_points(&mut self, starts: &[Vec4]) {
        self.load(&Batch::unrecorded(starts, 0));
    }

    /// What the field says at some stars. Empty if there is no field.
    fn query<T>(&mut self, stars: &[Vec4], ask: fn(&Guide, &Gpu, usize) -> Result<Vec<T>>) -> Result<Vec<T>> {
        let mut answers: Vec<T> = Vec::new();
        for stars in stars.chunks(PROBES) {
            self.load_points(stars);
            let Some(guide) = &self.guide else { break };
            answers.extend(ask(guide, &self.gpu, stars.len())?);
        }
        Ok(answers)
    }

    fn record_round(&self, recorder: &mut Recorder, round: u32) {
        let size = self.resources.buffer("dispatch_size");
        let pass = recorder.stage(Stage::Logic);
        if round == 0 {
            self.stages.spawn.over(pass, self.params.count as usize);
            self.stages.compact.over(pass, 1);
        }
        self.stages.logic.indirect(pass, size);
        self.stages.compact.over(pass, 1);
        if let Some(evaluation) = &self.stages.evaluation {
            evaluation.indirect(recorder.stage(Stage::Evaluation), size);
        }
        if let Some(guide) = self.guide.as_ref().filter(|_| round < self.params.guided_depth) {
            guide.inference().iter().for_each(|kernel| kernel.indirect(recorder.stage(Stage::Inference), size));
        }
        self.stages.walk.indirect(recorder.stage(Stage::Walk), size);
    }

    fn record_finish(&self, recorder: &mut Recorder, is_last: bool) {
        let pass = recorder.stage(Stage::Walk);
        self.stages.finish.indirect(pass, self.resources.buffer("dispatch_size"));
        self.stages.compact.over(pass, 1);
        if is_last {
            self.stages.resolve.over(recorder.stage(Stage::Evaluation), self.params.count as usize);
        }
    }

    /// False if the budget cancelled it.
    fn run(&mut self, schedule: Schedule, budget: &Budget) -> Result<bool> {
        let [mut rounds, mut finishes] = std::mem::take(&mut self.schedulers);
        let count = self.params.count as usize;
        let round = |recorder: &mut Recorder, round: u32| self.record_round(recorder, round);
        let finish = |recorder: &mut Recorder, round: u32| self.record_finish(recorder, round + 1 == schedule.finishes);
        let done = rounds.run(&self.gpu, budget, (schedule.rounds, count), round)? == schedule.rounds
            && finishes.run(&self.gpu, budget, (schedule.finishes, count), finish)? == schedule.finishes;
        self.schedulers = [rounds, finishes];
        Ok(done)
    }

    /// Dispatches every kernel once with nothing to do, because some drivers compile only then.
    fn warm_up(&mut self) -> Result<()> {
        self.load_points(&[Vec4::ZERO]);
        self.gpu.write(self.resources.buffer("params"), &[Params { guided_depth: 0, ..self.params }]);
        self.gpu.compute(|recorder| {
            self.record_round(recorder, 0);
            let pass = recorder.stage(Stage::Walk);
            self.stages.evaluation.iter().chain([&self.stages.walk, &self.stages.finish]).for_each(|k| k.over(pass, 1));
            self.stages.resolve.over(pass, 1);
            if let Some(guide) = &self.guide {
                guide.inference().iter().for_each(|kernel| kernel.over(pass, 1));
                guide.record_step(recorder);
            }
        })?;
        self.forget();
        Ok(())
    }
}

impl Engine for GpuEngine {
    fn backend(&self) -> Backend {
        Backend::Gpu
    }

    fn adapter(&self) -> String {
        let name = &self.gpu.info.name;
        if self.gpu.is_software() { format!("{name}, a software driver") } else { name.clone() }
    }

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn configure(&mut self, settings: &Settings) -> Result<()> {
        self.guide.take_if(|guide| !guide.shape.serves(settings));
        self.settings = *settings;
        if self.guide.is_some() {
            return Ok(());
        }
        if settings.has_field() {
            let shape = FieldShape::new(&self.problem, settings);
            self.guide = Some(Guide::new(
                &self.gpu,
                &self.source,
                shape,
                &settings.hyperparameters(),
                &self.resources,
                self.capacity,
            )?);
        }
        self.warm_up()
    }

    fn forget(&mut self) {
        if let Some(guide) = &mut self.guide {
            guide.start_from(&self.gpu, &guide.shape.first_parameters(self.settings.seed));
        }
    }

    fn walk(&mut self, batch: &Batch, budget: &Budget) -> Result<Option<Vec<Sample>>> {
        self.load(batch);
        // Only wavefront rounds can guide. They stop early where the batches before show that no walk would be left.
        let rounds =
            self.schedule.rounds.max(self.params.guided_depth.min(self.longest_walk.saturating_mul(5) / 4 + 8));
        self.params.guided_depth = self.params.guided_depth.min(rounds);
        self.gpu.write(self.resources.buffer("params"), &[self.params]);
        // Legs are few or short, so the finishing kernel takes nearly all their steps.
        let of_legs = Schedule { rounds: 1, finishes: 1 + batch.leg / 8 };
        let mut schedule = if batch.leg == 0 { Schedule { rounds, ..self.schedule } } else { of_legs };
        loop {
            if !self.run(schedule, budget)? {
                return Ok(None);
            }
            let samples: Vec<Sample> = self.gpu.read(self.resources.buffer("samples"), batch.starts.len())?;
            if samples.iter().any(|sample| sample.fate() == WALKING) {
                // A walk far longer than any before it gets more rounds, because cutting it would be a bias.
                schedule = Schedule { rounds: 0, finishes: 2 * schedule.finishes };
                continue;
            }
            if batch.leg > 0 {
                return Ok(Some(samples));
            }
            let queue: QueueHeader = self.gpu.read(self.resources.buffer("queue"), 1)?[0];
            if let Some(timer) = &self.gpu.timer {
                timer.profile.lock().add(&Profile {
                    queries: queue.queries.into(),
                    visits: queue.visits.into(),
                    ..Profile::default()
                });
            }
            self.longest_walk = samples.iter().map(Sample::steps).fold(self.longest_walk * 7 / 8, u32::max);
            let finishes = (2 * queue.last_busy.saturating_sub(rounds) + 8).max(self.schedule.finishes * 7 / 8);
            self.schedule = Schedule { rounds: queue.last_crowded.clamp(1, MOST_ROUNDS), finishes };
            return Ok(Some(samples));
        }
    }

    fn paths(&mut self) -> Result<Vec<PathStep>> {
        self.gpu.read(self.resources.buffer("paths"), (self.params.count * self.params.leg) as usize)
    }

    fn train(&mut self, training: &TrainingSettings, budget: &Budget) -> Result<TrainingReport> {
        let Some(guide) = &mut self.guide else { return Ok(TrainingReport::default()) };
        let params =
            Params { normalisation: training.normalisation, learning_rate: training.learning_rate, ..self.params };
        self.gpu.write(self.resources.buffer("params"), &[params]);
        guide.train(&self.gpu, params.recorded.div_ceil(WALKS_A_MINIBATCH as u32), budget)
    }

    fn bake(&mut self, cells: &Arc<Cells>, budget: &Budget) -> Result<()> {
        self.guide.as_mut().map_or(Ok(()), |guide| guide.bake(&self.gpu, cells, budget))
    }

    fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        self.query(stars, Guide::predict)
    }

    fn profile(&self) -> Option<Profile> {
        self.gpu.timer.as_ref().map(|timer| *timer.profile.lock())
    }

    fn mixtures(&mut self, points: &[Vec4]) -> Result<Vec<Mixture>> {
        self.query(points, Guide::probe)
    }
}
