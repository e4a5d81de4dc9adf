//! The part on the device, and the pipelines that draw it. An edit uploads only what it has changed.

use std::sync::Arc;

use bytemuck::Zeroable;
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureUsages};

use super::renderer::{COLOUR, DEPTH, SAMPLES, texture};
use crate::geometry::Sidedness;
use crate::gpu::Gpu;
use crate::gpu::expressions::{SceneFunctions, field_table};
use crate::viewer::editing::model::{FACES_A_RUN, Model};
use crate::viewer::worker::request::Shared;
use crate::viewer::worker::vertex::{Vertex, style};

/// A buried face is drawn this far inside its body, so that what is boundary there covers it.
const BURIED_DEPTH: f64 = 3e-4;

pub struct Part {
    model: Shared<Model>,
    hidden: Shared<Vec<bool>>,
    /// Each of the model's runs has one.
    pub meshes: Vec<wgpu::Buffer>,
    pub fields: wgpu::TextureView,
    pub numbers: wgpu::TextureView,
    source: String,
    pub solid: wgpu::RenderPipeline,
    pub glass: wgpu::RenderPipeline,
}

pub fn shader_source(functions: &SceneFunctions) -> String {
    [
        &functions.source,
        include_str!("../../../shaders/view/scene.wgsl"),
    ]
    .concat()
}

impl Part {
    /// Takes from the `earlier` one whatever is still right.
    pub fn new(
        gpu: &Gpu,
        layout: &wgpu::BindGroupLayout,
        (model, hidden): (&Shared<Model>, &Shared<Vec<bool>>),
        earlier: Option<Self>,
    ) -> Self {
        let earlier = match earlier {
            Some(part) if part.model == *model && part.hidden == *hidden => return part,
            other => other,
        };
        let problem = &model.problem;
        let functions = SceneFunctions::new(problem);
        let source = shader_source(&functions);
        let [solid, glass] = match &earlier {
            Some(part) if part.source == source => [part.solid.clone(), part.glass.clone()],
            _ => pipelines(gpu, layout, &source),
        };
        // Fields too large for the GPU only leave the mesh without their colours.
        let fields = match &earlier {
            Some(part) if Arc::ptr_eq(&part.model.problem.fields, &problem.fields) => {
                part.fields.clone()
            }
            _ => field_table(gpu, &problem.fields).unwrap_or_else(|_| empty_table(gpu)),
        };
        let numbers = match gpu.table("scene's numbers", functions.numbers.len()) {
            Ok(table) => {
                gpu.fill(&table, functions.numbers);
                table
            }
            Err(_) => empty_table(gpu),
        };

        let upload = |(index, run): (usize, &Shared<Vec<Vertex>>)| match &earlier {
            Some(part) if part.hidden == *hidden && part.model.vertices.get(index) == Some(run) => {
                part.meshes[index].clone()
            }
            _ if hidden.is_empty() => vertex_buffer(gpu, run),
            _ => vertex_buffer(gpu, &revealing(model, index, hidden)),
        };
        Self {
            meshes: model.vertices.iter().enumerate().map(upload).collect(),
            model: model.clone(),
            hidden: hidden.clone(),
            fields,
            numbers,
            source,
            solid,
            glass,
        }
    }
}

/// Returns a run without its hidden faces. Those that they buried show as walls.
fn revealing(model: &Model, index: usize, is_hidden: &[bool]) -> Vec<Vertex> {
    let problem = &model.problem;
    let mut run = model.vertices[index].to_vec();
    for (corners, face) in run.chunks_mut(3).zip(index * FACES_A_RUN..) {
        if is_hidden[problem.sources[face].face as usize] {
            corners.fill(Vertex::zeroed());
        } else if problem.sidedness[face] == Sidedness::Unused {
            let normal = problem.surface.normal(face).unwrap_or_default();
            for (vertex, corner) in corners.iter_mut().zip(problem.surface.corners(face)) {
                vertex.position = (corner - BURIED_DEPTH * normal).as_vec3();
                vertex.normal = normal.as_vec3();
                vertex.style = style::WALL;
            }
        }
    }
    run
}

fn vertex_buffer(gpu: &Gpu, vertices: &[Vertex]) -> wgpu::Buffer {
    gpu.device
        .create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(vertices),
            usage: wgpu::BufferUsages::VERTEX,
        })
}

fn empty_table(gpu: &Gpu) -> wgpu::TextureView {
    let descriptor = texture(
        [1, 1],
        TextureFormat::Rgba32Uint,
        1,
        TextureUsages::TEXTURE_BINDING,
    );
    gpu.device
        .create_texture(&descriptor)
        .create_view(&Default::default())
}

/// Returns the pipeline for what is solid, and that for glass.
fn pipelines(gpu: &Gpu, layout: &wgpu::BindGroupLayout, source: &str) -> [wgpu::RenderPipeline; 2] {
    let device = &gpu.device;
    gpu.profiling
        .compilations
        .fetch_add(2, std::sync::atomic::Ordering::Relaxed);
    let source = wgpu::ShaderSource::Wgsl(source.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some("3D view"),
        source,
    });
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(layout)],
        ..Default::default()
    };
    let layout = device.create_pipeline_layout(&layout);
    let mesh = [Some(wgpu::VertexBufferLayout {
        array_stride: size_of::<Vertex>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Uint32, 3 => Uint32, 4 => Unorm8x4],
    })];
    let pipeline = |fragment: &str, writes_depth: bool| {
        let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
        let targets = &[Some(wgpu::ColorTargetState {
            blend,
            ..COLOUR.into()
        })];
        device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: Some(fragment),
            layout: Some(&layout),
            vertex: wgpu::VertexState {
                module,
                entry_point: Some("mesh_vertex"),
                compilation_options: Default::default(),
                buffers: &mesh,
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: Some(fragment),
                compilation_options: Default::default(),
                targets,
            }),
            primitive: wgpu::PrimitiveState::default(),
            depth_stencil: Some(wgpu::DepthStencilState {
                format: DEPTH,
                depth_write_enabled: Some(writes_depth),
                depth_compare: Some(wgpu::CompareFunction::LessEqual),
                stencil: wgpu::StencilState::default(),
                bias: wgpu::DepthBiasState::default(),
            }),
            multisample: wgpu::MultisampleState {
                count: SAMPLES,
                ..Default::default()
            },
            multiview_mask: None,
            cache: None,
        })
    };
    [
        pipeline("solid_fragment", true),
        pipeline("glass_fragment", false),
    ]
}
