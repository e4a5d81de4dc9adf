//! One batch of walks on the device, from its first round until all have ended.

use bytemuck::{Pod, Zeroable};
use glam::Vec4;

use super::Gpu;
use super::GpuEngine;
use super::kernel::{Kernel, Program, Resources};
use super::schedule::{Schedule, Steering};
use super::staging::ReadBack;
use crate::error::Result;
use crate::method::accumulator::Outcomes;
use crate::method::engine::{Batch, Budget, seed_words};
use crate::method::normalisation::Normalisation;
use crate::method::profile::Stage;
use crate::problem::Problem;

pub const WALK_BYTES: usize = 7 * size_of::<Vec4>();
/// A step costs this much, relative to a uniform one.
const BAKED_COST: f64 = 1.5;
const NETWORK_COST: f64 = 5.0;

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Params {
    pub seed: [u32; 2],
    pub first_walk: [u32; 2],
    pub count: u32,
    pub epsilon: f32,
    pub guided_depth: u32,
    pub selection: f32,
    pub reflection: u32,
    pub recorded: u32,
    pub first_recorded: u32,
    pub learning_rate: f32,
    pub normalisation: Normalisation,
    pub baked: u32,
    pub two: u32,
    pub predicts: u32,
    pub leg: u32,
    pub wall_radius: f32,
    pub finishing_steps: u32,
    pub stratifies_source: u32,
    pub padding: u32,
}

#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct QueueHeader {
    pub pushed: u32,
    pub length: u32,
    pub side: u32,
    pub rounds: u32,
    pub last_busy: u32,
    pub queries: u32,
    pub visits: u32,
    pub longest: u32,
    pub low_steps: u32,
    pub high_steps: u32,
    pub escaped: u32,
    pub cut_short: u32,
    pub non_finite: u32,
}

pub struct Stages {
    pub spawn: Kernel,
    compact: Kernel,
    logic: Kernel,
    /// There is one only with a source, flux or Robin walls.
    evaluation: Option<Kernel>,
    walk: Kernel,
    finish: Kernel,
    resolve: Kernel,
}

impl Stages {
    pub fn new(gpu: &Gpu, problem: &Problem, source: &str, resources: &Resources) -> Result<Self> {
        let program = Program::new(source)?;
        let kernel = |entry: &str| program.compile(gpu, entry).bind(gpu, resources);
        Ok(Self {
            spawn: kernel("spawn")?,
            compact: kernel("compact")?,
            logic: kernel("logic")?,
            evaluation: problem
                .gathers()
                .then(|| kernel("evaluation"))
                .transpose()?,
            walk: kernel("walk")?,
            finish: kernel("finish")?,
            resolve: kernel("resolve")?,
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Wavefront {
    /// This is which of the pairs of buffers it has.
    pub index: usize,
    pub params: Params,
    pub schedule: Schedule,
}

impl GpuEngine {
    /// Gives a batch of so many walks the buffers that no launched batch has.
    pub(super) fn load(&mut self, batch: &Batch, count: usize) -> Wavefront {
        let settings = &self.settings;
        let depth = if batch.leg == 0 {
            settings.field_steps()
        } else {
            0
        };
        let is_baked = self
            .guide
            .as_ref()
            .is_some_and(|guide| guide.baked.is_some());
        let steering = match depth {
            0 => Steering::Uniform,
            _ if is_baked => Steering::Baked,
            _ => Steering::Network {
                depth,
                will_bake: settings.hyperparameters().cells > 0,
            },
        };
        let schedule = match batch.leg {
            0 => self.history.schedule(count, steering),
            leg => self.history.schedule_legs(count, leg),
        };
        let params = Params {
            seed: seed_words(settings.seed),
            first_walk: [batch.first_walk as u32, (batch.first_walk >> 32) as u32],
            count: count as u32,
            epsilon: settings.switches.epsilon_in(&self.problem) as f32,
            guided_depth: if is_baked {
                depth
            } else {
                depth.min(schedule.rounds)
            },
            selection: settings.selection().unwrap_or(-1.0),
            reflection: settings.switches.reflection.into(),
            recorded: batch.recorded as u32,
            first_recorded: batch.first_recorded as u32,
            baked: is_baked.into(),
            normalisation: batch.normalisation,
            predicts: (settings.predicts() && batch.leg == 0).into(),
            leg: batch.leg,
            wall_radius: batch.wall_radius,
            finishing_steps: schedule.finishing_steps,
            stratifies_source: (settings.stratifies() && self.problem.source_varies()).into(),
            two: 2,
            ..Params::zeroed()
        };
        let index = self
            .launched
            .back()
            .map_or(0, |launched| 1 - launched.wavefront.index);
        self.scheduler
            .write(self.resources.buffer_of(index, "params"), &[params]);
        self.scheduler
            .write(self.resources.buffer("starts"), batch.starts);
        Wavefront {
            index,
            params,
            schedule,
        }
    }

    /// Records a whole schedule, after the kernel that starts the walks. `None` if the budget
    /// cancelled it.
    pub(super) fn record_walks(
        &mut self,
        wavefront: &Wavefront,
        spawn: &Kernel,
        budget: &Budget,
    ) -> Result<Option<ReadBack<QueueHeader>>> {
        let Wavefront {
            index,
            params,
            schedule,
        } = *wavefront;
        let stages = &self.stages;
        let size = self.resources.buffer_of(index, "dispatch_size");
        for round in 0..schedule.rounds {
            if (budget.cancelled)() {
                return self.scheduler.flush().map(|()| None);
            }
            let guide = if round < params.guided_depth {
                self.guide.as_ref()
            } else {
                None
            };
            let cost = match guide {
                None => 1.0,
                Some(_) if params.baked == 0 => NETWORK_COST,
                Some(_) => BAKED_COST,
            };
            let recorder = self
                .scheduler
                .unit(schedule.round_work(round, cost), index, budget)?;
            if round == 0 {
                recorder.dispatch(Stage::Logic, spawn, params.count as usize);
                recorder.dispatch(Stage::Logic, &stages.compact, 1);
            }
            // These are the stages of section 5.1, with inference before the walk stage as in
            // section 5.2.
            recorder.dispatch_indirect(Stage::Logic, &stages.logic, size);
            recorder.dispatch(Stage::Logic, &stages.compact, 1);
            if let Some(evaluation) = &stages.evaluation {
                recorder.dispatch_indirect(Stage::Evaluation, evaluation, size);
            }
            for kernel in guide.iter().flat_map(|guide| guide.inference()) {
                recorder.dispatch_indirect(Stage::Inference, kernel, size);
            }
            recorder.dispatch_indirect(Stage::Walk, &stages.walk, size);
        }
        self.record_finishes(wavefront, &schedule, budget)
    }

    fn record_finishes(
        &mut self,
        wavefront: &Wavefront,
        schedule: &Schedule,
        budget: &Budget,
    ) -> Result<Option<ReadBack<QueueHeader>>> {
        let Wavefront { index, params, .. } = *wavefront;
        let stages = &self.stages;
        let size = self.resources.buffer_of(index, "dispatch_size");
        let finish = self
            .guide
            .as_ref()
            .map_or(&stages.finish, |guide| &guide.finish);
        let cost = if params.baked != 0 && params.guided_depth > 0 {
            BAKED_COST
        } else {
            1.0
        };
        for nth in 0..schedule.finishes {
            if (budget.cancelled)() {
                return self.scheduler.flush().map(|()| None);
            }
            let recorder = self
                .scheduler
                .unit(schedule.finish_work(nth, cost), index, budget)?;
            recorder.dispatch_indirect(Stage::Walk, finish, size);
            recorder.dispatch(Stage::Walk, &stages.compact, 1);
            if nth + 1 == schedule.finishes {
                recorder.dispatch(Stage::Evaluation, &stages.resolve, params.count as usize);
            }
        }
        Ok(Some(
            self.scheduler
                .request(self.resources.buffer_of(index, "queue"), 1),
        ))
    }

    /// Waits for a batch, and gives it more dispatches until every walk has ended. `request` asks
    /// for whatever else should come back with it. `None` if the budget cancelled it.
    pub(super) fn await_walks<T>(
        &mut self,
        wavefront: &Wavefront,
        mut header: ReadBack<QueueHeader>,
        budget: &Budget,
        request: impl Fn(&mut Self) -> T,
    ) -> Result<Option<(Outcomes, T)>> {
        let mut schedule = wavefront.schedule;
        loop {
            let requested = request(self);
            let queue = self.scheduler.receive(header)?[0];
            if queue.length == 0 {
                return Ok(Some((self.count_walks(wavefront, &queue), requested)));
            }
            schedule = schedule.extended(queue.length);
            let Some(next) = self.record_finishes(wavefront, &schedule, budget)? else {
                return Ok(None);
            };
            header = next;
        }
    }

    fn count_walks(&mut self, wavefront: &Wavefront, queue: &QueueHeader) -> Outcomes {
        let steps = u64::from(queue.low_steps) + (u64::from(queue.high_steps) << 8);
        if wavefront.params.leg == 0 {
            self.history
                .add(&wavefront.schedule, steps, queue.longest, queue.last_busy);
            self.scheduler.profile.queries += u64::from(queue.queries);
            self.scheduler.profile.visits += u64::from(queue.visits);
        }
        let [escaped, cut_short, non_finite] =
            [queue.escaped, queue.cut_short, queue.non_finite].map(u64::from);
        Outcomes {
            steps,
            escaped,
            cut_short,
            non_finite,
        }
    }

    /// Dispatches every kernel once with nothing to do, because some drivers compile only then.
    pub(super) fn warm_up(&mut self) -> Result<()> {
        let Wavefront { index, params, .. } = self.load(&Batch::unrecorded(&[Vec4::ZERO], 0), 1);
        self.scheduler.write(
            self.resources.buffer_of(index, "params"),
            &[Params {
                guided_depth: 0,
                ..params
            }],
        );
        let Stages {
            spawn,
            compact,
            logic,
            evaluation,
            walk,
            finish,
            resolve,
        } = &self.stages;
        let finish = self.guide.as_ref().map_or(finish, |guide| &guide.finish);
        let inference = self.guide.iter().flat_map(|guide| guide.inference());
        self.scheduler.compile(index, |recorder| {
            for kernel in [spawn, compact, logic, compact]
                .into_iter()
                .chain(evaluation)
                .chain(inference)
            {
                recorder.dispatch(Stage::Logic, kernel, 1);
            }
            for kernel in [walk, finish, resolve] {
                recorder.dispatch(Stage::Logic, kernel, 1);
            }
            for guide in self.guide.iter() {
                guide.record_step(recorder);
            }
        })
    }
}
