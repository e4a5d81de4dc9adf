//! The guiding field on the GPU: its parameters, and the kernels that query and train it.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};
use wgpu::BufferUsages;

use super::kernel::{Binding, Buffers, Kernel, Program};
use super::pacer::Pacer;
use super::source::{CHUNKS, LOSS_FIXED_POINT};
use super::{Gpu, source};
use crate::error::Result;
use crate::solver::Mixture;
use crate::solver::constants::{LEVELS, MINIBATCH};
use crate::solver::engine::{Pace, Trained};
use crate::solver::field::{FieldShape, HIDDEN_BLOCKS};
use crate::solver::mixture::Lobe;

/// The most points in one probe.
pub const PROBES: usize = 2048;

#[repr(C)]
#[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
pub struct Trainer {
    steps: u32,
    minibatch: u32,
    non_finite: u32,
    records: u32,
    loss: i32,
}

pub struct Guide {
    pub shape: FieldShape,
    pub inference: Kernel,
    probe: Kernel,
    pub backpropagate: Kernel,
    pub reduce: Kernel,
    pub adam: Kernel,
    /// Training moves one copy of the parameters, and walks read its running average.
    pub buffers: Buffers,
    steps: u32,
    pacer: Pacer,
}

impl Guide {
    pub fn new(gpu: &Gpu, walking: &str, shape: FieldShape, shared: &[Binding], seed: u64) -> Result<Self> {
        let block = size_of::<Vec4>();
        let parameters = (4 * shape.matrices() + shape.vertices) * block;
        let tape_rows = LEVELS as usize + 6 * HIDDEN_BLOCKS + shape.output_blocks();
        let sizes = [
            ("trained", parameters),
            ("averaged", parameters),
            ("moments", 2 * parameters),
            ("trainer", size_of::<Trainer>()),
            ("tape", tape_rows * MINIBATCH as usize * block),
            ("grid_gradient", shape.vertices * block),
            ("partial_gradients", CHUNKS as usize * 4 * shape.matrices() * block),
            ("probes", PROBES * (5 * shape.lobes + 1) * size_of::<f32>()),
        ];
        let buffers = Buffers(sizes.map(|(name, bytes)| (name, gpu.buffer(name, bytes, BufferUsages::UNIFORM))).into());

        let program = Program::new(&source::guiding(walking, &shape))?;
        let kernel = |entry: &str, copy: &str| {
            let network = ["weights", "field"].map(|name| (name, buffers.get(copy)));
            let all: Vec<Binding> = buffers.bindings().chain(network).chain(shared.iter().copied()).collect();
            program.kernel(gpu, entry, &all)
        };
        let mut guide = Self {
            inference: kernel("inference", "averaged")?,
            probe: kernel("probe", "averaged")?,
            backpropagate: kernel("backpropagate", "trained")?,
            reduce: kernel("reduce", "trained")?,
            adam: kernel("adam", "trained")?,
            shape,
            buffers,
            steps: 0,
            pacer: Pacer::default(),
        };
        guide.start_from(gpu, &guide.shape.first_parameters(seed));
        Ok(guide)
    }

    pub fn start_from(&mut self, gpu: &Gpu, parameters: &[Vec4]) {
        gpu.write(self.buffers.get("trained"), parameters);
        gpu.write(self.buffers.get("averaged"), parameters);
        gpu.write(self.buffers.get("moments"), &vec![Vec4::ZERO; 2 * parameters.len()]);
        self.steps = 0;
    }

    /// One optimiser step, on the next minibatch.
    pub fn record_step(&self, pass: &mut wgpu::ComputePass) {
        self.backpropagate.over(pass, MINIBATCH as usize);
        self.reduce.over_rows(pass, self.shape.matrices(), CHUNKS);
        self.adam.over(pass, 4 * self.shape.matrices() + self.shape.vertices);
    }

    pub fn train(&mut self, gpu: &Gpu, minibatches: u32, pace: &Pace) -> Result<Trained> {
        gpu.write(self.buffers.get("trainer"), &[Trainer { steps: self.steps, ..Trainer::default() }]);
        let mut pacer = std::mem::take(&mut self.pacer);
        let steps = pacer.run(gpu, pace, (minibatches, 1), |pass, _| self.record_step(pass))?;
        self.pacer = pacer;
        self.steps += steps;
        let trainer: Trainer = gpu.read(self.buffers.get("trainer"), 1)?[0];
        let loss = trainer.loss as f32 / LOSS_FIXED_POINT / trainer.records.max(1) as f32;
        Ok(Trained { steps: steps.into(), loss, non_finite: trainer.non_finite.into() })
    }

    /// The mixtures at the first `count` starts.
    pub fn probe(&self, gpu: &Gpu, count: usize) -> Result<Vec<Mixture>> {
        gpu.compute(|pass| self.probe.over(pass, count))?;
        let stride = 5 * self.shape.lobes + 1;
        let numbers: Vec<f32> = gpu.read(self.buffers.get("probes"), count * stride)?;
        let lobe = |&[x, y, z, kappa, weight]: &[f32; 5]| Lobe { mean: Vec3::new(x, y, z), kappa, weight };
        let mixture = |numbers: &[f32]| {
            let (lobes, selection) = numbers.as_chunks::<5>();
            Mixture { lobes: lobes.iter().map(lobe).collect(), selection: selection[0] }
        };
        Ok(numbers.chunks_exact(stride).map(mixture).collect())
    }
}
