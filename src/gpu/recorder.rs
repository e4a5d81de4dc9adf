//! Records compute work by stage: in one pass, or with a timed pass for each stage when the device is being profiled.

use crate::method::profile::Stage;

/// The most stages in one submission.
pub const MOST_STAGES: u32 = 2048;

pub struct Recorder<'a> {
    encoder: &'a mut wgpu::CommandEncoder,
    timestamps: Option<&'a wgpu::QuerySet>,
    pass: Option<wgpu::ComputePass<'static>>,
    /// One for each pass.
    stages: Vec<Stage>,
}

impl<'a> Recorder<'a> {
    pub fn new(encoder: &'a mut wgpu::CommandEncoder, timestamps: Option<&'a wgpu::QuerySet>) -> Self {
        Self { encoder, timestamps, pass: None, stages: Vec::new() }
    }

    pub fn stage(&mut self, stage: Stage) -> &mut wgpu::ComputePass<'static> {
        self.pass.take_if(|_| self.timestamps.is_some() && self.stages.last() != Some(&stage));
        self.pass.get_or_insert_with(|| {
            let first = 2 * self.stages.len() as u32;
            self.stages.push(stage);
            let timestamp_writes = self.timestamps.map(|query_set| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(first),
                end_of_pass_write_index: Some(first + 1),
            });
            self.encoder
                .begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes })
                .forget_lifetime()
        })
    }

    /// The stage of each pass.
    pub fn finish(self) -> Vec<Stage> {
        self.stages
    }
}
