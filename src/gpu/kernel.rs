//! Compute kernels, whose buffers and tables are bound by the names that the shader gives them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::Ordering;

use wgpu::naga;

use super::Gpu;
use crate::error::{Error, Result};

pub const WORKGROUP: u32 = 64;
/// Batches in flight at once, each with buffers of its own.
pub const WAVEFRONTS: usize = 2;
/// A device keeps this many pipelines, which are those of a few kinds of problem.
const MOST_KEPT: usize = 160;

/// Buffers and tables under their names in the shaders. A clone shares them.
#[derive(Clone, Default)]
pub struct Resources {
    buffers: HashMap<&'static str, [wgpu::Buffer; WAVEFRONTS]>,
    tables: HashMap<&'static str, wgpu::TextureView>,
}

impl Resources {
    pub fn with_buffer(&self, name: &'static str, buffer: &wgpu::Buffer) -> Self {
        self.with_buffers(name, || buffer.clone())
    }

    /// Adds one buffer for each wavefront.
    pub fn with_buffers(&self, name: &'static str, make: impl Fn() -> wgpu::Buffer) -> Self {
        let mut more = self.clone();
        more.buffers.insert(name, std::array::from_fn(|_| make()));
        more
    }

    pub fn with_table(&self, name: &'static str, table: &wgpu::TextureView) -> Self {
        let mut more = self.clone();
        more.tables.insert(name, table.clone());
        more
    }

    pub fn buffer(&self, name: &str) -> &wgpu::Buffer {
        self.buffer_of(0, name)
    }

    pub fn buffer_of(&self, wavefront: usize, name: &str) -> &wgpu::Buffer {
        &self.buffers[name][wavefront]
    }

    pub fn table(&self, name: &str) -> &wgpu::TextureView {
        &self.tables[name]
    }

    fn find(&self, wavefront: usize, name: &str) -> Result<wgpu::BindingResource<'_>> {
        let table = || {
            self.tables
                .get(name)
                .map(wgpu::BindingResource::TextureView)
        };
        let found = self
            .buffers
            .get(name)
            .map(|buffers| buffers[wavefront].as_entire_binding())
            .or_else(table);
        found.ok_or_else(|| Error::new(format!("a kernel has nothing to bind to `{name}`")))
    }
}

/// Validated WGSL.
pub struct Program {
    pub module: naga::Module,
    pub info: naga::valid::ModuleInfo,
    /// This is a hash of the source.
    fingerprint: u64,
}

impl Program {
    /// Allows nothing beyond core WebGPU.
    pub fn new(source: &str) -> Result<Self> {
        let fail = |message: String| Error::new(format!("a shader does not compile: {message}"));
        let module = naga::front::wgsl::parse_str(source)
            .map_err(|error| fail(error.emit_to_string(source)))?;
        let mut validator =
            naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default());
        let info = validator
            .validate(&module)
            .map_err(|error| fail(error.emit_to_string(source)))?;
        let mut hasher = DefaultHasher::new();
        source.hash(&mut hasher);
        Ok(Self {
            module,
            info,
            fingerprint: hasher.finish(),
        })
    }

    /// Returns the names and binding numbers of the resources that an entry point uses.
    fn bindings_of(&self, entry: &str) -> Vec<(String, u32)> {
        let Some(index) = self
            .module
            .entry_points
            .iter()
            .position(|point| point.name == entry)
        else {
            return vec![];
        };
        let used = self
            .module
            .global_variables
            .iter()
            .filter(|(at, _)| !self.info.get_entry_point(index)[*at].is_empty());
        used.filter_map(|(_, global)| {
            Some((global.name.clone()?, global.binding.as_ref()?.binding))
        })
        .collect()
    }

    /// Returns a struct's size, and the name and offset of each member.
    #[cfg(test)]
    pub fn layout(&self, name: &str) -> (usize, Vec<(&str, usize)>) {
        match self
            .module
            .types
            .iter()
            .find(|(_, kind)| kind.name.as_deref() == Some(name))
            .map(|(_, kind)| &kind.inner)
        {
            Some(naga::TypeInner::Struct { members, span }) => (
                *span as usize,
                members
                    .iter()
                    .map(|member| (member.name.as_deref().unwrap(), member.offset as usize))
                    .collect(),
            ),
            _ => panic!("no struct is called {name}"),
        }
    }

    pub fn compile(&self, gpu: &Gpu, entry: &str) -> Pipeline {
        let key = (self.fingerprint, entry.to_owned());
        let known = gpu.pipelines.lock().get(&key).cloned();
        let pipeline = known.unwrap_or_else(|| {
            let pipeline = self.compile_afresh(gpu, entry);
            let mut pipelines = gpu.pipelines.lock();
            if pipelines.len() >= MOST_KEPT {
                pipelines.clear();
            }
            pipelines.insert(key, pipeline.clone());
            pipeline
        });
        Pipeline {
            pipeline,
            bindings: self.bindings_of(entry),
        }
    }

    fn compile_afresh(&self, gpu: &Gpu, entry: &str) -> wgpu::ComputePipeline {
        gpu.profiling.compilations.fetch_add(1, Ordering::Relaxed);
        let module = gpu
            .device
            .create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some(entry),
                source: wgpu::ShaderSource::Naga(Cow::Owned(self.module.clone())),
            });
        gpu.device
            .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry),
                layout: None,
                module: &module,
                entry_point: Some(entry),
                compilation_options: wgpu::PipelineCompilationOptions::default(),
                cache: None,
            })
    }
}

/// A compiled entry point.
pub struct Pipeline {
    pipeline: wgpu::ComputePipeline,
    bindings: Vec<(String, u32)>,
}

impl Pipeline {
    pub fn bind(&self, gpu: &Gpu, resources: &Resources) -> Result<Kernel> {
        gpu.check()?;
        let layout = &self.pipeline.get_bind_group_layout(0);
        let group = |wavefront: usize| {
            let entry = |(name, binding): &(String, u32)| {
                Ok(wgpu::BindGroupEntry {
                    binding: *binding,
                    resource: resources.find(wavefront, name)?,
                })
            };
            let entries: Vec<wgpu::BindGroupEntry> =
                self.bindings.iter().map(entry).collect::<Result<_>>()?;
            Ok(gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout,
                entries: &entries,
            }))
        };
        let groups: Vec<wgpu::BindGroup> = (0..WAVEFRONTS).map(group).collect::<Result<_>>()?;
        gpu.check().map(|()| Kernel {
            pipeline: self.pipeline.clone(),
            groups,
        })
    }
}

/// A compiled entry point with its resources.
#[derive(Clone)]
pub struct Kernel {
    pub pipeline: wgpu::ComputePipeline,
    /// Each wavefront has one.
    pub groups: Vec<wgpu::BindGroup>,
}
