//! The guiding field on the GPU: its parameters, and the kernels that query and train it.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use wgpu::BufferUsages;

use super::kernel::{Kernel, Pipeline, Program, Resources, WORKGROUP};
use super::recorder::Recorder;
use super::scheduler::Scheduler;
use super::source::{CHUNKS, LOSS_FIXED_POINT};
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

/// The most points in one probe.
pub const PROBES: usize = 16384;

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
    /// What takes their place once the field is baked.
    lookup: Kernel,
    baking: Vec<Kernel>,
    pub baked: Option<Arc<Cells>>,
    most_cells: usize,
    probe: Vec<Kernel>,
    /// Takes the place of the last of those.
    predict: Kernel,
    /// With their threads: everything in an optimiser step before Adam itself.
    pub gradient: Vec<(Kernel, usize)>,
    adam: Kernel,
    /// Training moves one copy of the parameters, and walks read its running average.
    pub resources: Resources,
    steps: u32,
    scheduler: Scheduler,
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
            ("partial_gradients", CHUNKS as usize * 4 * shape.matrices() * BLOCK),
            ("probes", PROBES * (5 * shape.lobes + 1).max(WIDTH * shape.predicted) * size_of::<f32>()),
        ] {
            resources = resources.with_buffer(name, &gpu.buffer(name, bytes, BufferUsages::empty()));
        }
        for name in ["trained", "averaged"] {
            resources = resources.with_table(name, &gpu.table("guiding field", shape.parameters())?);
        }
        resources = resources
            .with_table("cells", &gpu.table("field's cells", 2 + hyperparameters.cells + LARGEST_LATTICE / 4)?);
        let layers = shape.layers().map(|layer| {
            let buffer = gpu.buffer("layer", BLOCK, BufferUsages::UNIFORM);
            gpu.write(&buffer, &[layer.inputs, layer.outputs, layer.first_matrix, layer.depth].map(|word| word as u32));
            buffer
        });
        let widest = shape.output_blocks().max(HIDDEN_BLOCKS);
        let tables = |count: usize, lanes: usize| -> Result<Vec<wgpu::TextureView>> {
            (0..count).map(|_| gpu.table("network's activations", lanes * widest)).collect()
        };

        let program = Program::new(&source::guiding(walking, &shape, hyperparameters))?;
        let kernel = |entry: &str, resources: &Resources| program.compile(gpu, entry).bind(gpu, resources);
        let dense = program.compile(gpu, "dense");
        // From the positions to the outputs. Layer `i` reads `tables[i]` and writes the next, wrapping round.
        let forward = |encode: &str, resources: &Resources, tables: &[wgpu::TextureView]| -> Result<Vec<Kernel>> {
            let mut kernels = vec![kernel(encode, &resources.with_table("written", &tables[0]))?];
            for (depth, layer) in layers.iter().enumerate() {
                let resources =
                    resources.with_buffer("layer", layer).with_table("activations", &tables[depth % tables.len()]);
                kernels.push(dense.bind(gpu, &resources.with_table("written", &tables[(depth + 1) % tables.len()]))?);
            }
            Ok(kernels)
        };

        let (querying, scratch) = (
            resources.with_table("parameters", resources.table("averaged")),
            tables(2, capacity.max(hyperparameters.cells.next_multiple_of(WORKGROUP as usize)))?,
        );
        let [steer, probe] = ["steer", "probe"].map(|entry| program.compile(gpu, entry));
        let query = |encode: &str, decode: &Pipeline| -> Result<Vec<Kernel>> {
            let mut kernels = forward(encode, &querying, &scratch)?;
            kernels.push(decode.bind(gpu, &querying.with_table("activations", &scratch[0]))?);
            Ok(kernels)
        };

        let baked = gpu
            .table("baked field", hyperparameters.cells.next_multiple_of(WORKGROUP as usize) * shape.output_blocks())?;
        let route = [&scratch[..], &scratch, std::slice::from_ref(&baked)].concat();

        let lanes = MINIBATCH as usize;
        let (activations, gradients) = (tables(5, lanes)?, tables(5, lanes)?);
        let training = resources.with_table("parameters", resources.table("trained"));
        let back_to = |depth: usize| {
            training.with_table("activations", &activations[depth]).with_table("written", &gradients[depth])
        };
        let mut gradient: Vec<(Kernel, usize)> =
            forward("encode_records", &training, &activations)?.into_iter().map(|kernel| (kernel, lanes)).collect();
        gradient.push((kernel("loss_gradient", &back_to(4))?, lanes));
        let [backpropagate, reduce] = ["backpropagate", "reduce"].map(|entry| program.compile(gpu, entry));
        for (depth, layer) in layers.iter().enumerate().rev() {
            let resources = back_to(depth).with_buffer("layer", layer).with_table("gradients", &gradients[depth + 1]);
            gradient.push((backpropagate.bind(gpu, &resources)?, lanes));
            gradient.push((reduce.bind(gpu, &resources)?, (CHUNKS * WORKGROUP) as usize));
        }
        gradient.push((kernel("scatter", &training.with_table("gradients", &gradients[0]))?, lanes));

        Ok(Self {
            inference: query("encode_walks", &steer)?,
            lookup: steer.bind(gpu, &querying.with_table("activations", &baked))?,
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
            scheduler: Scheduler::default(),
        })
    }

    pub fn start_from(&mut self, gpu: &Gpu, parameters: &[Vec4]) {
        for copy in ["trained", "averaged"] {
            gpu.fill(self.resources.table(copy), bytemuck::cast_slice(parameters).to_vec());
        }
        let state: Vec<[Vec4; 4]> = parameters.iter().map(|&value| [value, value, Vec4::ZERO, Vec4::ZERO]).collect();
        gpu.write(self.resources.buffer("optimiser"), &state);
        (self.steps, self.baked) = (0, None);
    }

    /// What runs over the queue, in turn, to give each walk its heading.
    pub fn inference(&self) -> &[Kernel] {
        if self.baked.is_some() { std::slice::from_ref(&self.lookup) } else { &self.inference }
    }

    pub fn bake(&mut self, gpu: &Gpu, cells: &Arc<Cells>, budget: &Budget) -> Result<()> {
        if !self.baked.as_ref().is_some_and(|baked| Arc::ptr_eq(baked, cells)) {
            let Lattice { cells: counts, spacing, origin } = cells.lattice;
            let mut table: Vec<[u32; 4]> = vec![bytemuck::cast(origin.extend(spacing)), counts.extend(0).into()];
            table.extend(cells.centers.iter().map(|center| center.extend(0.0).to_array().map(f32::to_bits)));
            table.resize(2 + self.most_cells, [0; 4]);
            table.extend(cells.entries.chunks(4).map(|four| std::array::from_fn(|i| *four.get(i).unwrap_or(&0))));
            gpu.fill(self.resources.table("cells"), table);
        }
        self.baked = Some(cells.clone());
        let (budget, count) = (Budget { cancelled: &|| false, ..*budget }, cells.centers.len());
        let record =
            |recorder: &mut Recorder, unit: u32| self.baking[unit as usize].over(recorder.stage(Stage::Baking), count);
        Scheduler::default().run(gpu, &budget, (self.baking.len() as u32, count), record).map(drop)
    }

    /// One optimiser step, on the next minibatch.
    pub fn record_step(&self, recorder: &mut Recorder) {
        let pass = recorder.stage(Stage::Training);
        self.gradient.iter().for_each(|(kernel, threads)| kernel.over(pass, *threads));
        self.adam.over(pass, self.shape.parameters());
    }

    pub fn train(&mut self, gpu: &Gpu, minibatches: u32, budget: &Budget) -> Result<TrainingReport> {
        gpu.write(self.resources.buffer("trainer"), &[Trainer { steps: self.steps, ..Trainer::default() }]);
        let mut scheduler = std::mem::take(&mut self.scheduler);
        let steps = scheduler.run(gpu, budget, (minibatches, 1), |recorder, _| self.record_step(recorder))?;
        self.scheduler = scheduler;
        self.steps += steps;
        let trainer: Trainer = gpu.read(self.resources.buffer("trainer"), 1)?[0];
        let loss = trainer.loss as f32 / LOSS_FIXED_POINT / trainer.records.max(1) as f32;
        Ok(TrainingReport { steps: steps.into(), loss, non_finite: trainer.non_finite.into() })
    }

    /// The coefficients of the harmonics at the first `count` starts.
    pub fn predict(&self, gpu: &Gpu, count: usize) -> Result<Vec<Row>> {
        let kernels = self.probe.iter().take(self.probe.len() - 1).chain([&self.predict]);
        gpu.compute(|recorder| kernels.for_each(|kernel| kernel.over(recorder.stage(Stage::Inference), count)))?;
        gpu.read(self.resources.buffer("probes"), count * self.shape.predicted)
    }

    /// The mixtures at the first `count` starts.
    pub fn probe(&self, gpu: &Gpu, count: usize) -> Result<Vec<Mixture>> {
        gpu.compute(|recorder| {
            self.probe.iter().for_each(|kernel| kernel.over(recorder.stage(Stage::Inference), count))
        })?;
        let stride = 5 * self.shape.lobes + 1;
        let numbers: Vec<f32> = gpu.read(self.resources.buffer("probes"), count * stride)?;
        let lobe = |&[x, y, z, kappa, weight]: &[f32; 5]| Lobe { mean: Vec3::new(x, y, z), kappa, weight };
        let mixture = |numbers: &[f32]| {
            let (lobes, selection) = numbers.as_chunks::<5>();
            Mixture { lobes: lobes.iter().map(lobe).collect(), selection: selection[0] }
        };
        Ok(numbers.chunks_exact(stride).map(mixture).collect())
    }
}
