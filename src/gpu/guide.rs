//! The guiding field on the GPU: its parameters, and the kernels that query and train it.

use std::collections::VecDeque;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use wgpu::BufferUsages;

use super::kernel::{Kernel, Pipeline, Program, Resources, WORKGROUP};
use super::recorder::Recorder;
use super::scheduler::{Scheduler, Work};
use super::source::{CHUNKS, LOSS_FIXED_POINT};
use super::staging::ReadBack;
use super::wavefront::Wavefront;
use super::{Gpu, source};
use crate::error::Result;
use crate::geometry::Lattice;
use crate::method::Mixture;
use crate::method::cells::{Cells, LARGEST_LATTICE};
use crate::method::constants::MINIBATCH;
use crate::method::engine::{Budget, TrainingReport};
use crate::method::field::{FieldShape, HIDDEN_BLOCKS};
use crate::method::hyperparameters::Hyperparameters;
use crate::method::mixture::Lobe;
use crate::method::profile::Stage;
use crate::simd::{Row, WIDTH};

/// This is the most points in one probe.
pub const PROBES: usize = 16384;
/// One sample costs this many steps of a walk in one layer, and this many in a whole optimiser
/// step.
const LAYER_WORK: f64 = 1.0;
const TRAINING_WORK: f64 = 12.0;

#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Trainer {
    pub steps: u32,
    pub minibatch: u32,
    pub non_finite: u32,
    pub records: u32,
    pub loss: i32,
}

pub struct Guide {
    pub shape: FieldShape,
    /// Each runs over the queue, in turn.
    inference: Vec<Kernel>,
    /// This takes their place once the field is baked.
    lookup: Kernel,
    /// Takes the place of the plain finishing kernel.
    pub finish: Kernel,
    baking: Vec<Kernel>,
    pub baked: Option<Arc<Cells>>,
    most_cells: usize,
    probe: Vec<Kernel>,
    /// Takes the place of the last of those.
    predict: Kernel,
    /// These make an optimiser step up to Adam itself, and each has its number of threads.
    pub gradient: Vec<(Kernel, usize)>,
    adam: Kernel,
    /// Training moves one copy of the parameters, and walks read its running average.
    pub resources: Resources,
    steps: u32,
    /// This is what training has counted, the oldest first, and the latest loss among those
    /// received.
    reports: VecDeque<ReadBack<Trainer>>,
    loss: f32,
}

impl Guide {
    /// `capacity` is the most walks in flight. Call `start_from` before anything else.
    pub fn new(
        gpu: &Gpu,
        walking: &str,
        shape: FieldShape,
        hyperparameters: &Hyperparameters,
        shared: &Resources,
        capacity: usize,
    ) -> Result<Self> {
        const BLOCK: usize = size_of::<Vec4>();
        let mut resources = shared.clone();
        for (name, bytes) in [
            ("optimiser", 4 * shape.parameters() * BLOCK),
            ("trainer", size_of::<Trainer>()),
            ("grid_gradient", shape.vertices * BLOCK),
            (
                "partial_gradients",
                CHUNKS as usize * 4 * shape.matrices() * BLOCK,
            ),
            (
                "probes",
                PROBES * (5 * shape.lobes + 1).max(WIDTH * shape.predicted) * size_of::<f32>(),
            ),
        ] {
            resources =
                resources.with_buffer(name, &gpu.buffer(name, bytes, BufferUsages::empty()));
        }
        for name in ["trained", "averaged"] {
            resources =
                resources.with_table(name, &gpu.table("guiding field", shape.parameters())?);
        }
        resources = resources.with_table(
            "cells",
            &gpu.table(
                "field's cells",
                2 + hyperparameters.cells + LARGEST_LATTICE / 4,
            )?,
        );
        let layers = shape.layers().map(|layer| {
            let buffer = gpu.buffer("layer", BLOCK, BufferUsages::UNIFORM);
            gpu.write(
                &buffer,
                &[layer.inputs, layer.outputs, layer.first_matrix, layer.depth]
                    .map(|word| word as u32),
            );
            buffer
        });
        let widest = shape.output_blocks().max(HIDDEN_BLOCKS);
        let tables = |count: usize, lanes: usize| -> Result<Vec<wgpu::TextureView>> {
            (0..count)
                .map(|_| gpu.table("network's activations", lanes * widest))
                .collect()
        };

        let program = Program::new(&source::guiding(walking, &shape, hyperparameters))?;
        let kernel =
            |entry: &str, resources: &Resources| program.compile(gpu, entry).bind(gpu, resources);
        let dense = program.compile(gpu, "dense");
        // These lead from the positions to the outputs. Layer `i` reads `tables[i]` and writes the
        // next, wrapping round.
        let forward = |encode: &str,
                       resources: &Resources,
                       tables: &[wgpu::TextureView]|
         -> Result<Vec<Kernel>> {
            let mut kernels = vec![kernel(
                encode,
                &resources.with_table("written", &tables[0]),
            )?];
            for (depth, layer) in layers.iter().enumerate() {
                let resources = resources
                    .with_buffer("layer", layer)
                    .with_table("activations", &tables[depth % tables.len()]);
                kernels.push(dense.bind(
                    gpu,
                    &resources.with_table("written", &tables[(depth + 1) % tables.len()]),
                )?);
            }
            Ok(kernels)
        };

        let querying = resources.with_table("parameters", resources.table("averaged"));
        let scratch = tables(
            2,
            capacity.max(hyperparameters.cells.next_multiple_of(WORKGROUP as usize)),
        )?;
        let [steer, probe] = ["steer", "probe"].map(|entry| program.compile(gpu, entry));
        let query = |encode: &str, decode: &Pipeline| -> Result<Vec<Kernel>> {
            let mut kernels = forward(encode, &querying, &scratch)?;
            kernels.push(decode.bind(gpu, &querying.with_table("activations", &scratch[0]))?);
            Ok(kernels)
        };

        let baked = gpu.table(
            "baked field",
            hyperparameters.cells.next_multiple_of(WORKGROUP as usize) * shape.output_blocks(),
        )?;
        let route = [&scratch[..], &scratch, std::slice::from_ref(&baked)].concat();

        let lanes = MINIBATCH as usize;
        let activations = tables(5, lanes)?;
        let gradients = tables(5, lanes)?;
        let training = resources.with_table("parameters", resources.table("trained"));
        let back_to = |depth: usize| {
            training
                .with_table("activations", &activations[depth])
                .with_table("written", &gradients[depth])
        };
        let mut gradient: Vec<(Kernel, usize)> =
            forward("encode_records", &training, &activations)?
                .into_iter()
                .map(|kernel| (kernel, lanes))
                .collect();
        gradient.push((kernel("loss_gradient", &back_to(4))?, lanes));
        let [backpropagate, reduce] =
            ["backpropagate", "reduce"].map(|entry| program.compile(gpu, entry));
        for (depth, layer) in layers.iter().enumerate().rev() {
            let resources = back_to(depth)
                .with_buffer("layer", layer)
                .with_table("gradients", &gradients[depth + 1]);
            gradient.push((backpropagate.bind(gpu, &resources)?, lanes));
            gradient.push((reduce.bind(gpu, &resources)?, (CHUNKS * WORKGROUP) as usize));
        }
        gradient.push((
            kernel("scatter", &training.with_table("gradients", &gradients[0]))?,
            lanes,
        ));

        Ok(Self {
            inference: query("encode_walks", &steer)?,
            lookup: steer.bind(gpu, &querying.with_table("activations", &baked))?,
            finish: kernel("finish_guided", &querying.with_table("activations", &baked))?,
            baking: forward("encode_cells", &querying, &route)?,
            baked: None,
            most_cells: hyperparameters.cells,
            probe: query("encode_starts", &probe)?,
            predict: kernel("predict", &querying.with_table("activations", &scratch[0]))?,
            adam: kernel("adam", &resources)?,
            gradient,
            shape,
            resources,
            steps: 0,
            reports: VecDeque::new(),
            loss: 0.0,
        })
    }

    pub fn start_from(&mut self, gpu: &Gpu, parameters: &[Vec4]) {
        for copy in ["trained", "averaged"] {
            gpu.fill(
                self.resources.table(copy),
                bytemuck::cast_slice(parameters).to_vec(),
            );
        }
        let state: Vec<[Vec4; 4]> = parameters
            .iter()
            .map(|&value| [value, value, Vec4::ZERO, Vec4::ZERO])
            .collect();
        gpu.write(self.resources.buffer("optimiser"), &state);
        self.steps = 0;
        self.baked = None;
        self.loss = 0.0;
        self.reports.clear();
    }

    /// Takes over the parameters and the optimiser's state of a field of the same shape.
    pub fn go_on_from(&mut self, gpu: &Gpu, scheduler: &mut Scheduler, other: &Self) -> Result<()> {
        let state: Vec<[Vec4; 4]> =
            scheduler.read(other.resources.buffer("optimiser"), self.shape.parameters())?;
        for (at, copy) in ["trained", "averaged"].into_iter().enumerate() {
            let values = state.iter().map(|own| bytemuck::cast(own[at]));
            gpu.fill(self.resources.table(copy), values.collect());
        }
        gpu.write(self.resources.buffer("optimiser"), &state);
        self.steps = other.steps;
        Ok(())
    }

    /// Returns what runs over the queue, in turn, to give each walk its heading.
    pub fn inference(&self) -> &[Kernel] {
        if self.baked.is_some() {
            std::slice::from_ref(&self.lookup)
        } else {
            &self.inference
        }
    }

    pub fn bake(
        &mut self,
        gpu: &Gpu,
        scheduler: &mut Scheduler,
        cells: &Arc<Cells>,
        budget: &Budget,
    ) -> Result<()> {
        if !self
            .baked
            .as_ref()
            .is_some_and(|baked| Arc::ptr_eq(baked, cells))
        {
            let Lattice {
                cells: counts,
                spacing,
                origin,
            } = cells.lattice;
            let mut table: Vec<[u32; 4]> = vec![
                bytemuck::cast(origin.extend(spacing)),
                counts.extend(0).into(),
            ];
            table.extend(
                cells
                    .centers
                    .iter()
                    .map(|center| center.extend(0.0).to_array().map(f32::to_bits)),
            );
            table.resize(2 + self.most_cells, [0; 4]);
            table.extend(
                cells
                    .entries
                    .chunks(4)
                    .map(|four| std::array::from_fn(|i| *four.get(i).unwrap_or(&0))),
            );
            gpu.fill(self.resources.table("cells"), table);
        }
        self.baked = Some(cells.clone());
        let count = cells.centers.len();
        for kernel in &self.baking {
            scheduler
                .unit(Work::About(LAYER_WORK * count as f64), 0, budget)?
                .dispatch(Stage::Baking, kernel, count);
        }
        scheduler.flush()
    }

    /// Records one optimiser step, on the next minibatch.
    pub fn record_step(&self, recorder: &mut Recorder) {
        for (kernel, threads) in self.gradient.iter() {
            recorder.dispatch(Stage::Training, kernel, *threads);
        }
        recorder.dispatch(Stage::Training, &self.adam, self.shape.parameters());
    }

    /// Trains on a wavefront's records. Returns the steps that it took before the budget cancelled
    /// the rest.
    pub fn train(
        &mut self,
        scheduler: &mut Scheduler,
        wavefront: usize,
        minibatches: u32,
        budget: &Budget,
    ) -> Result<u64> {
        let trainer = self.resources.buffer("trainer");
        let mut steps = 0;
        scheduler.write(
            trainer,
            &[Trainer {
                steps: self.steps,
                ..Trainer::default()
            }],
        );
        while steps < minibatches && !(budget.cancelled)() {
            self.record_step(scheduler.unit(
                Work::About(TRAINING_WORK * f64::from(MINIBATCH)),
                wavefront,
                budget,
            )?);
            steps += 1;
        }
        self.steps += steps;
        self.reports.push_back(scheduler.request(trainer, 1));
        scheduler.flush().map(|()| steps.into())
    }

    /// Returns what has not been reported yet, without its steps: all of it if this `waits`, or
    /// else all but the last two, which the device may still be at. Going by what has arrived would
    /// make a result depend on the clock.
    pub fn report(&mut self, scheduler: &mut Scheduler, waits: bool) -> Result<TrainingReport> {
        let mut non_finite = 0;
        for report in self
            .reports
            .drain(..self.reports.len().saturating_sub(if waits { 0 } else { 2 }))
        {
            let trainer = scheduler.receive(report)?[0];
            self.loss = trainer.loss as f32 / LOSS_FIXED_POINT / trainer.records.max(1) as f32;
            non_finite += u64::from(trainer.non_finite);
        }
        Ok(TrainingReport {
            steps: 0,
            loss: self.loss,
            non_finite,
        })
    }

    /// Runs the network at a wavefront's starts, and then a kernel that leaves so many items for
    /// each.
    fn decode<T: Pod>(
        &self,
        scheduler: &mut Scheduler,
        wavefront: &Wavefront,
        (last, items): (&Kernel, usize),
    ) -> Result<Vec<T>> {
        let count = wavefront.params.count as usize;
        let layers = &self.probe[..self.probe.len() - 1];
        let work = Work::About(LAYER_WORK * (count * layers.len()) as f64);
        let recorder = scheduler.unit(work, wavefront.index, &Budget::RELAXED)?;
        for kernel in layers.iter().chain([last]) {
            recorder.dispatch(Stage::Inference, kernel, count);
        }
        scheduler.read(self.resources.buffer("probes"), count * items)
    }

    /// The coefficients of the harmonics at a wavefront's starts.
    pub fn predict(&self, scheduler: &mut Scheduler, wavefront: &Wavefront) -> Result<Vec<Row>> {
        match self.shape.predicted {
            0 => scheduler.flush().map(|()| Vec::new()),
            channels => self.decode(scheduler, wavefront, (&self.predict, channels)),
        }
    }

    /// The mixtures at a wavefront's starts.
    pub fn probe(&self, scheduler: &mut Scheduler, wavefront: &Wavefront) -> Result<Vec<Mixture>> {
        let stride = 5 * self.shape.lobes + 1;
        let numbers: Vec<f32> = self.decode(
            scheduler,
            wavefront,
            (&self.probe[self.probe.len() - 1], stride),
        )?;
        let lobe = |&[x, y, z, kappa, weight]: &[f32; 5]| Lobe {
            mean: Vec3::new(x, y, z),
            kappa,
            weight,
        };
        let mixture = |numbers: &[f32]| {
            let (lobes, selection) = numbers.as_chunks::<5>();
            Mixture {
                lobes: lobes.iter().map(lobe).collect(),
                selection: selection[0],
            }
        };
        Ok(numbers.chunks_exact(stride).map(mixture).collect())
    }
}
