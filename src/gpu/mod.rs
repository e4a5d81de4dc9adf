//! The GPU engine: walk on stars as a wavefront (Huang et al., 2025, section 5).
//!
//! A batch is one fixed schedule of dispatches, whose sizes the GPU itself decides. Each round is
//! logic, compaction, evaluation, inference and walk. When few walks are left, a finishing kernel
//! takes their last steps. There are two wavefronts, so that one batch runs while the host waits to
//! hear that the other has ended.

mod accumulator;
mod adapter;
mod device;
pub mod expressions;
mod guide;
mod kernel;
mod recorder;
mod scene;
mod schedule;
mod scheduler;
mod source;
mod staging;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod translation;
mod trees;
mod wavefront;

use std::collections::VecDeque;
use std::sync::Arc;

use glam::Vec4;
use wgpu::BufferUsages;

use crate::error::Result;
use crate::method::accumulator::Accumulator;
use crate::method::cells::Cells;
use crate::method::constants::{MOST_PATH_STEPS, MOST_RECORDED, TRAINED_STEPS, WALKS_A_MINIBATCH};
use crate::method::engine::{Batch, Budget, Engine, TrainingReport, TrainingSettings};
use crate::method::field::FieldShape;
use crate::method::profile::Profile;
use crate::method::sample::{PathStep, Record, Sample};
use crate::method::{Backend, Mixture, Settings};
use crate::problem::Problem;
use crate::search::Search;
use crate::simd::Row;
use accumulator::{DeviceEstimate, Launched, OrderParams, Pipelines};
pub use adapter::{Adapter, no_adapter};
pub use device::{Gpu, without_panic};
use guide::{Guide, PROBES};
#[cfg(test)]
pub use kernel::Program;
use kernel::Resources;
use scene::Upload;
use schedule::History;
use scheduler::Scheduler;
use source::Sizes;
use wavefront::{Params, QueueHeader, Stages, WALK_BYTES, Wavefront};

/// A batch has at most this many walks. With the network's activations, they take about 250 MiB.
const HARDWARE_CAPACITY: usize = 1 << 18;
/// A software driver gains nothing from more.
const SOFTWARE_CAPACITY: usize = 1 << 15;

pub struct GpuEngine {
    gpu: Gpu,
    scheduler: Scheduler,
    problem: Arc<Problem>,
    capacity: usize,
    sizes: Sizes,
    source: String,
    resources: Resources,
    stages: Stages,
    guide: Option<Guide>,
    settings: Settings,
    is_warm: bool,
    history: History,
    pipelines: Option<Pipelines>,
    estimate: Option<DeviceEstimate>,
    /// The oldest is first.
    launched: VecDeque<Launched>,
    /// The batch just walked or absorbed, and whether it was absorbed.
    latest: Option<(Wavefront, bool)>,
    /// These are the paths of the latest batch of legs.
    paths: Vec<PathStep>,
}

impl GpuEngine {
    pub fn new(gpu: Gpu, search: &Search) -> Result<Self> {
        let capacity = if gpu.is_software() {
            SOFTWARE_CAPACITY
        } else {
            HARDWARE_CAPACITY
        };
        let sizes = Sizes {
            capacity,
            stack: 0,
            is_profiled: gpu.profiling.counts_visits,
        };
        Self::of_upload(gpu, search, Upload::new(search, sizes))
    }

    fn of_upload(gpu: Gpu, search: &Search, upload: Upload) -> Result<Self> {
        let problem = search.problem.clone();
        let sizes = upload.sizes;
        let capacity = sizes.capacity;
        let plain = BufferUsages::empty();
        let mut resources = upload
            .allocate(&gpu, search)?
            .with_buffer(
                "starts",
                &gpu.buffer("starts", capacity * size_of::<Vec4>(), plain),
            )
            .with_buffer(
                "paths",
                &gpu.buffer("paths", MOST_PATH_STEPS * size_of::<PathStep>(), plain),
            );
        for (name, bytes, usage) in [
            ("params", size_of::<Params>(), BufferUsages::UNIFORM),
            ("order", size_of::<OrderParams>(), BufferUsages::UNIFORM),
            (
                "dispatch_size",
                3 * size_of::<u32>(),
                BufferUsages::INDIRECT,
            ),
            ("walks", capacity * WALK_BYTES, plain),
            (
                "queue",
                size_of::<QueueHeader>() + 2 * capacity * size_of::<u32>(),
                plain,
            ),
            ("samples", capacity * size_of::<Sample>(), plain),
            (
                "records",
                MOST_RECORDED * TRAINED_STEPS as usize * size_of::<Record>(),
                plain,
            ),
        ] {
            resources = resources.with_buffers(name, || gpu.buffer(name, bytes, usage));
        }
        let source = upload.source.clone();
        upload.write(&gpu, &resources);
        Ok(Self {
            sizes,
            stages: Stages::new(&gpu, &problem, &source, &resources)?,
            scheduler: Scheduler::new(&gpu),
            history: History::new(gpu.is_software()),
            gpu,
            problem,
            capacity,
            source,
            resources,
            guide: None,
            settings: Settings::DEFAULT,
            is_warm: false,
            pipelines: None,
            estimate: None,
            launched: VecDeque::new(),
            latest: None,
            paths: Vec::new(),
        })
    }

    /// `earlier` is another engine's field, which this one goes on with.
    fn configure_for(&mut self, settings: &Settings, earlier: Option<&Guide>) -> Result<()> {
        if self
            .guide
            .take_if(|guide| !guide.shape.serves(settings))
            .is_some()
        {
            self.is_warm = false;
        }
        self.settings = *settings;
        if self.guide.is_none() && (settings.has_field() || earlier.is_some()) {
            let shape = match earlier {
                Some(guide) => guide.shape.clone(),
                None => FieldShape::new(&self.problem, settings),
            };
            let hyperparameters = settings.hyperparameters();
            let guide = Guide::new(
                &self.gpu,
                &self.source,
                shape,
                &hyperparameters,
                &self.resources,
                self.capacity,
            )?;
            self.guide = Some(guide);
            self.is_warm = false;
        }
        if !self.is_warm {
            self.is_warm = true;
            self.warm_up()?;
            self.forget();
        }
        if let (Some(guide), Some(earlier)) = (&mut self.guide, earlier) {
            guide.go_on_from(&self.gpu, &mut self.scheduler, earlier)?;
        }
        if settings.is_monte_carlo() {
            self.compile_accumulator()
        } else {
            Ok(())
        }
    }

    /// Asks the field about some stars. There are no answers if there is no field.
    fn query<T>(
        &mut self,
        stars: &[Vec4],
        ask: fn(&Guide, &mut Scheduler, &Wavefront) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let mut answers: Vec<T> = Vec::new();
        let stars = if self.guide.is_some() { stars } else { &[] };
        for stars in stars.chunks(PROBES) {
            let wavefront = self.load(&Batch::unrecorded(stars, 0), stars.len());
            let Some(guide) = &self.guide else { break };
            answers.extend(ask(guide, &mut self.scheduler, &wavefront)?);
        }
        Ok(answers)
    }
}

impl Engine for GpuEngine {
    fn backend(&self) -> Backend {
        Backend::Gpu
    }

    fn adapter(&self) -> String {
        let name = &self.gpu.info.name;
        if self.gpu.is_software() {
            format!("{name}, a software driver")
        } else {
            name.clone()
        }
    }

    fn capacity(&self) -> usize {
        self.capacity
    }

    fn configure(&mut self, settings: &Settings) -> Result<()> {
        self.configure_for(settings, None)
    }

    fn forget(&mut self) {
        if let Some(guide) = &mut self.guide {
            guide.start_from(&self.gpu, &guide.shape.first_parameters(self.settings.seed));
        }
    }

    fn walk(&mut self, batch: &Batch, budget: &Budget) -> Result<Option<Vec<Sample>>> {
        let count = batch.starts.len();
        let spawn = self.stages.spawn.clone();
        let wavefront = self.load(batch, count);
        let Some(header) = self.record_walks(&wavefront, &spawn, budget)? else {
            return Ok(None);
        };
        let request = |Self {
                           scheduler,
                           resources,
                           ..
                       }: &mut Self| {
            let samples =
                scheduler.request::<Sample>(resources.buffer_of(wavefront.index, "samples"), count);
            let steps = count * batch.leg as usize;
            (
                samples,
                (steps > 0)
                    .then(|| scheduler.request::<PathStep>(resources.buffer("paths"), steps)),
            )
        };
        let Some((_, (samples, paths))) = self.await_walks(&wavefront, header, budget, request)?
        else {
            return Ok(None);
        };
        if let Some(paths) = paths {
            self.paths = self.scheduler.receive(paths)?;
        }
        self.latest = Some((wavefront, false));
        self.scheduler.receive(samples).map(Some)
    }

    fn paths(&mut self) -> Result<Vec<PathStep>> {
        Ok(std::mem::take(&mut self.paths))
    }

    fn accumulator(&mut self) -> Option<&mut dyn Accumulator> {
        Some(self)
    }

    fn train(&mut self, training: &TrainingSettings, budget: &Budget) -> Result<TrainingReport> {
        let (Some(guide), Some((Wavefront { index, params, .. }, is_absorbed))) =
            (&mut self.guide, self.latest)
        else {
            return Ok(TrainingReport::default());
        };
        let params = Params {
            normalisation: training.normalisation,
            learning_rate: training.learning_rate,
            ..params
        };
        self.scheduler
            .write(self.resources.buffer_of(index, "params"), &[params]);
        let minibatches = params.recorded.div_ceil(WALKS_A_MINIBATCH as u32);
        let steps = guide.train(&mut self.scheduler, index, minibatches, budget)?;
        Ok(TrainingReport {
            steps,
            ..guide.report(&mut self.scheduler, !is_absorbed)?
        })
    }

    fn bake(&mut self, cells: &Arc<Cells>, budget: &Budget) -> Result<()> {
        self.guide.as_mut().map_or(Ok(()), |guide| {
            guide.bake(&self.gpu, &mut self.scheduler, cells, budget)
        })
    }

    fn predictions(&mut self, stars: &[Vec4]) -> Result<Vec<Row>> {
        self.query(stars, Guide::predict)
    }

    fn profile(&self) -> Option<Profile> {
        self.scheduler.can_time().then_some(self.scheduler.profile)
    }

    fn mixtures(&mut self, points: &[Vec4]) -> Result<Vec<Mixture>> {
        self.query(points, Guide::probe)
    }
}
