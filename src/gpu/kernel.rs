//! Compute kernels, whose buffers are bound by the names that the shader gives them.

use std::borrow::Cow;

use wgpu::naga;

use super::Gpu;
use crate::error::{Error, Result};

pub const WORKGROUP: u32 = 64;

/// A buffer under a shader's name for it.
pub type Binding<'a> = (&'a str, &'a wgpu::Buffer);

/// Buffers under their names in the shaders.
pub struct Buffers(pub Vec<(&'static str, wgpu::Buffer)>);

impl Buffers {
    pub fn bindings(&self) -> impl Iterator<Item = Binding<'_>> {
        self.0.iter().map(|(name, buffer)| (*name, buffer))
    }

    pub fn get(&self, name: &str) -> &wgpu::Buffer {
        self.bindings().find(|binding| binding.0 == name).expect("buffers are asked for by their literal names").1
    }
}

/// Validated WGSL.
pub struct Program {
    pub module: naga::Module,
    info: naga::valid::ModuleInfo,
}

impl Program {
    /// Allows nothing beyond core WebGPU.
    pub fn new(source: &str) -> Result<Self> {
        let fail = |message: String| Error::new(format!("a shader does not compile: {message}"));
        let module = naga::front::wgsl::parse_str(source).map_err(|error| fail(error.emit_to_string(source)))?;
        let mut validator = naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default());
        let info = validator.validate(&module).map_err(|error| fail(error.emit_to_string(source)))?;
        Ok(Self { module, info })
    }

    /// The names and binding numbers of the buffers that an entry point uses.
    fn buffers_of(&self, entry: &str) -> Vec<(&str, u32)> {
        let Some(index) = self.module.entry_points.iter().position(|point| point.name == entry) else { return vec![] };
        let used = self.module.global_variables.iter().filter(|(at, _)| !self.info.get_entry_point(index)[*at].is_empty());
        used.filter_map(|(_, global)| Some((global.name.as_deref()?, global.binding.as_ref()?.binding))).collect()
    }

    /// Where a name is given twice, the first counts.
    pub fn kernel(&self, gpu: &Gpu, entry: &str, buffers: &[Binding]) -> Result<Kernel> {
        let source = wgpu::ShaderSource::Naga(Cow::Owned(self.module.clone()));
        let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(entry),
            layout: None,
            module: &gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(entry), source }),
            entry_point: Some(entry),
            compilation_options: wgpu::PipelineCompilationOptions::default(),
            cache: None,
        });
        let bind = |(name, binding): (&str, u32)| match buffers.iter().find(|buffer| buffer.0 == name) {
            Some((_, buffer)) => {
                // Only the start of a large buffer can be bound as a uniform one.
                let is_uniform = self.module.global_variables.iter().any(|(_, global)| {
                    global.name.as_deref() == Some(name) && global.space == naga::AddressSpace::Uniform
                });
                let most = if is_uniform { gpu.device.limits().max_uniform_buffer_binding_size } else { u64::MAX };
                let size = wgpu::BufferSize::new(buffer.size().min(most));
                let resource = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size });
                Ok(wgpu::BindGroupEntry { binding, resource })
            }
            None => Err(Error::new(format!("the kernel `{entry}` has no buffer for `{name}`"))),
        };
        let entries: Vec<wgpu::BindGroupEntry> = self.buffers_of(entry).into_iter().map(bind).collect::<Result<_>>()?;
        let layout = &pipeline.get_bind_group_layout(0);
        let group = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
        gpu.check().map(|()| Kernel { pipeline, group })
    }
}

pub struct Kernel {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

impl Kernel {
    fn bind(&self, pass: &mut wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
    }

    pub fn over(&self, pass: &mut wgpu::ComputePass, threads: usize) {
        self.over_rows(pass, threads, 1);
    }

    pub fn over_rows(&self, pass: &mut wgpu::ComputePass, threads: usize, rows: u32) {
        self.bind(pass);
        pass.dispatch_workgroups((threads as u32).div_ceil(WORKGROUP), rows, 1);
    }

    /// Over as many threads as the GPU has written to `size`.
    pub fn indirect(&self, pass: &mut wgpu::ComputePass, size: &wgpu::Buffer) {
        self.bind(pass);
        pass.dispatch_workgroups_indirect(size, 0);
    }
}
