//! Records the commands of one submission: in few passes, or with a timed pass for each stage when
//! profiling.

use super::kernel::{Kernel, WORKGROUP};
use crate::method::profile::Stage;

/// This is the most passes in one submission. On Metal each takes two of a queue's 4096 command
/// buffers until it has run.
pub const MOST_PASSES: u32 = 512;

pub struct Recorder {
    /// This must be dropped before the encoder.
    pass: Option<wgpu::ComputePass<'static>>,
    encoder: wgpu::CommandEncoder,
    timestamps: Option<wgpu::QuerySet>,
    /// Each pass has one.
    stages: Vec<Stage>,
    /// Whose buffers the kernels get.
    pub wavefront: usize,
}

impl Recorder {
    pub fn new(device: &wgpu::Device, timestamps: Option<wgpu::QuerySet>) -> Self {
        let encoder = device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        Self {
            pass: None,
            encoder,
            timestamps,
            stages: Vec::new(),
            wavefront: 0,
        }
    }

    pub fn dispatch(&mut self, stage: Stage, kernel: &Kernel, threads: usize) {
        self.dispatch_groups(stage, kernel, threads.div_ceil(WORKGROUP as usize));
    }

    pub fn dispatch_groups(&mut self, stage: Stage, kernel: &Kernel, groups: usize) {
        self.bind(stage, kernel)
            .dispatch_workgroups(groups as u32, 1, 1);
    }

    /// Dispatches as many workgroups as the GPU has written to `size`.
    pub fn dispatch_indirect(&mut self, stage: Stage, kernel: &Kernel, size: &wgpu::Buffer) {
        self.bind(stage, kernel)
            .dispatch_workgroups_indirect(size, 0);
    }

    fn bind(&mut self, stage: Stage, kernel: &Kernel) -> &mut wgpu::ComputePass<'static> {
        self.pass
            .take_if(|_| self.timestamps.is_some() && self.stages.last() != Some(&stage));
        let pass = self.pass.get_or_insert_with(|| {
            let first = 2 * self.stages.len() as u32;
            self.stages.push(stage);
            let timestamp_writes =
                self.timestamps
                    .as_ref()
                    .map(|query_set| wgpu::ComputePassTimestampWrites {
                        query_set,
                        beginning_of_pass_write_index: Some(first),
                        end_of_pass_write_index: Some(first + 1),
                    });
            self.encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor {
                    label: None,
                    timestamp_writes,
                })
                .forget_lifetime()
        });
        pass.set_pipeline(&kernel.pipeline);
        pass.set_bind_group(0, &kernel.groups[self.wavefront], &[]);
        pass
    }

    /// Returns the encoder for copies, which lie between passes.
    pub fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        self.pass = None;
        &mut self.encoder
    }

    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    pub fn timestamps(&self) -> Option<wgpu::QuerySet> {
        self.timestamps.clone()
    }

    pub fn finish(mut self) -> wgpu::CommandBuffer {
        self.pass = None;
        self.encoder.finish()
    }
}
