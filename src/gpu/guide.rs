//! The guiding field on the GPU: its parameters, and the kernels that query and train it.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use wgpu::BufferUsages;

use super::kernel::{Kernel, Program, Resources, WORKGROUP};
use super::pacer::Pacer;
use super::source::{CHUNKS, LOSS_FIXED_POINT};
use super::{Gpu, source};
use crate::error::Result;
use crate::solver::Mixture;
use crate::solver::constants::MINIBATCH;
use crate::solver::engine::{Pace, Trained};
use crate::solver::field::{FieldShape, HIDDEN_BLOCKS};
use crate::solver::mixture::Lobe;

/// The most points in one probe.
pub const PROBES: usize = 2048;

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
    pub inference: Vec<Kernel>,
    probe: Vec<Kernel>,
    /// With their threads: everything in an optimiser step before Adam itself.
    pub gradient: Vec<(Kernel, usize)>,
    adam: Kernel,
    /// Training moves one copy of the parameters, and walks read its running average.
    pub resources: Resources,
    steps: u32,
    pacer: Pacer,
}

impl Guide {
    /// `capacity` is the most walks in flight. Call `start_from` before anything else.
    pub fn new(gpu: &Gpu, walking: &str, shape: FieldShape, shared: &Resources, capacity: usize) -> Result<Self> {
        const BLOCK: usize = size_of::<Vec4>();
        let mut resources = shared.clone();
        for (name, bytes) in [
            ("optimiser", 4 * shape.parameters() * BLOCK),
            ("trainer", size_of::<Trainer>()),
            ("grid_gradient", shape.vertices * BLOCK),
            ("partial_gradients", CHUNKS as usize * 4 * shape.matrices() * BLOCK),
            ("probes", PROBES * (5 * shape.lobes + 1) * size_of::<f32>()),
        ] {
            resources = resources.with_buffer(name, &gpu.buffer(name, bytes, BufferUsages::empty()));
        }
        for name in ["trained", "averaged"] {
            resources = resources.with_table(name, &gpu.table("guiding field", shape.parameters())?);
        }
        let layers = shape.layers().map(|layer| {
            let buffer = gpu.buffer("layer", BLOCK, BufferUsages::UNIFORM);
            gpu.write(&buffer, &[layer.inputs, layer.outputs, layer.first_matrix, layer.depth].map(|word| word as u32));
            buffer
        });
        let widest = shape.output_blocks().max(HIDDEN_BLOCKS);
        let tables = |count: usize, lanes: usize| -> Result<Vec<wgpu::TextureView>> {
            (0..count).map(|_| gpu.table("network's activations", lanes * widest)).collect()
        };

        let program = Program::new(&source::guiding(walking, &shape))?;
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

        let (querying, scratch) =
            (resources.with_table("parameters", resources.table("averaged")), tables(2, capacity)?);
        let query = |encode: &str, decode: &str| -> Result<Vec<Kernel>> {
            let mut kernels = forward(encode, &querying, &scratch)?;
            kernels.push(kernel(decode, &querying.with_table("activations", &scratch[0]))?);
            Ok(kernels)
        };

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
            inference: query("encode_walks", "steer")?,
            probe: query("encode_starts", "probe")?,
            adam: kernel("adam", &resources)?,
            gradient,
            shape,
            resources,
            steps: 0,
            pacer: Pacer::default(),
        })
    }

    pub fn start_from(&mut self, gpu: &Gpu, parameters: &[Vec4]) {
        for copy in ["trained", "averaged"] {
            gpu.fill(self.resources.table(copy), bytemuck::cast_slice(parameters).to_vec());
        }
        let state: Vec<[Vec4; 4]> = parameters.iter().map(|&value| [value, value, Vec4::ZERO, Vec4::ZERO]).collect();
        gpu.write(self.resources.buffer("optimiser"), &state);
        self.steps = 0;
    }

    /// One optimiser step, on the next minibatch.
    pub fn record_step(&self, pass: &mut wgpu::ComputePass) {
        self.gradient.iter().for_each(|(kernel, threads)| kernel.over(pass, *threads));
        self.adam.over(pass, self.shape.parameters());
    }

    pub fn train(&mut self, gpu: &Gpu, minibatches: u32, pace: &Pace) -> Result<Trained> {
        gpu.write(self.resources.buffer("trainer"), &[Trainer { steps: self.steps, ..Trainer::default() }]);
        let mut pacer = std::mem::take(&mut self.pacer);
        let steps = pacer.run(gpu, pace, (minibatches, 1), |pass, _| self.record_step(pass))?;
        self.pacer = pacer;
        self.steps += steps;
        let trainer: Trainer = gpu.read(self.resources.buffer("trainer"), 1)?[0];
        let loss = trainer.loss as f32 / LOSS_FIXED_POINT / trainer.records.max(1) as f32;
        Ok(Trained { steps: steps.into(), loss, non_finite: trainer.non_finite.into() })
    }

    /// The mixtures at the first `count` starts.
    pub fn probe(&self, gpu: &Gpu, count: usize) -> Result<Vec<Mixture>> {
        gpu.compute(|pass| self.probe.iter().for_each(|kernel| kernel.over(pass, count)))?;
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
