//! Draws the mesh into two textures for the interface: what lies behind the slice, and what lies before it.
//!
//! The slice goes between them, so its converging never draws the mesh again.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use eframe::egui::{Color32, TextureId};
use eframe::egui_wgpu::RenderState;
use glam::{Mat4, Vec3, Vec4};
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureUsages};

use super::camera::Lens;
use crate::colour::{ColourScale, Palette};
use crate::geometry::Slice;
use crate::gpu::{Gpu, source};
use crate::problem::Problem;
use crate::viewer::editing::model::{Model, Vertex};
use crate::viewer::worker::request::Shared;

const COLOUR: TextureFormat = TextureFormat::Rgba8Unorm;
const DEPTH: TextureFormat = TextureFormat::Depth32Float;
/// The view, the palette and the fields.
const BINDINGS: [u32; 3] = [0, 1, 11];
const SAMPLES: u32 = 4;
/// Whole triangles, in less than the largest buffer that WebGPU promises.
const VERTICES_A_BUFFER: usize = 3 << 21;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct View {
    matrix: Mat4,
    eye: Vec3,
    channels: u32,
    light: Vec3,
    low: f32,
    center: Vec3,
    high: f32,
    u: Vec4,
    v: Vec4,
    ink: Vec4,
}

/// Everything that decides the image.
#[derive(Clone, PartialEq)]
pub struct Shot {
    pub model: Shared<Model>,
    /// Faces.
    pub highlight: Option<Shared<Vec<usize>>>,
    /// How boundary values are coloured.
    pub scale: Option<ColourScale>,
    pub slice: Slice,
    pub lens: Lens,
    pub light: Vec3,
    pub ink: Color32,
    pub pixels: [u32; 2],
}

struct Drawable {
    model: Arc<Model>,
    meshes: Vec<wgpu::Buffer>,
    fields: wgpu::TextureView,
    solid: wgpu::RenderPipeline,
    glass: wgpu::RenderPipeline,
}

struct Target {
    pixels: [u32; 2],
    multisampled: wgpu::TextureView,
    depth: wgpu::TextureView,
    /// The solid layer and the glass one.
    layers: [(wgpu::TextureView, TextureId); 2],
}

pub struct Renderer {
    graphics: RenderState,
    gpu: Gpu,
    /// False where there is no window to see the result.
    submits: bool,
    layout: wgpu::BindGroupLayout,
    drawable: Option<Drawable>,
    target: Option<Target>,
    drawn: Option<Shot>,
}

pub fn shader_source(problem: &Problem) -> String {
    [&source::scene_functions(problem), include_str!("../../../shaders/view/scene.wgsl")].concat()
}

impl Renderer {
    pub fn new(graphics: RenderState, gpu: Gpu, submits: bool) -> Self {
        let texture = |sample_type| wgpu::BindingType::Texture {
            sample_type,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let uniform =
            wgpu::BindingType::Buffer { ty: Default::default(), has_dynamic_offset: false, min_binding_size: None };
        let types = [
            uniform,
            texture(wgpu::TextureSampleType::Float { filterable: true }),
            texture(wgpu::TextureSampleType::Uint),
        ];
        let visibility = wgpu::ShaderStages::VERTEX_FRAGMENT;
        let entries: &[_] = &[0, 1, 2].map(|index| wgpu::BindGroupLayoutEntry {
            binding: BINDINGS[index],
            visibility,
            ty: types[index],
            count: None,
        });
        let layout =
            graphics.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        Self { graphics, gpu, submits, layout, drawable: None, target: None, drawn: None }
    }

    pub fn draw(&mut self, shot: Shot) -> [TextureId; 2] {
        let drawable = self.drawable.take().filter(|drawable| Arc::ptr_eq(&drawable.model, &shot.model.0));
        let drawable = drawable.unwrap_or_else(|| self.drawable(&shot.model.0));
        if let Some(old) = self.target.take_if(|target| target.pixels != shot.pixels) {
            old.layers.iter().for_each(|(_, id)| self.graphics.renderer.write().free_texture(id));
        }
        let target = self.target.take().unwrap_or_else(|| self.target(shot.pixels));
        if self.drawn.as_ref() != Some(&shot) {
            self.render(&shot, &drawable, &target);
        }
        let ids = target.layers.each_ref().map(|layer| layer.1);
        (self.drawable, self.target, self.drawn) = (Some(drawable), Some(target), Some(shot));
        ids
    }

    fn drawable(&self, model: &Arc<Model>) -> Drawable {
        let device = &self.graphics.device;
        let source = wgpu::ShaderSource::Wgsl(shader_source(&model.problem).into());
        let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some("3D view"), source });
        let layout = wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&self.layout)], ..Default::default() };
        let layout = device.create_pipeline_layout(&layout);
        let mesh = [Some(wgpu::VertexBufferLayout {
            array_stride: size_of::<Vertex>() as u64,
            step_mode: wgpu::VertexStepMode::Vertex,
            attributes: &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Uint32, 3 => Uint32, 4 => Unorm8x4],
        })];
        let pipeline = |fragment: &str, writes_depth: bool| {
            let blend = Some(wgpu::BlendState::PREMULTIPLIED_ALPHA_BLENDING);
            let targets = &[Some(wgpu::ColorTargetState { blend, ..COLOUR.into() })];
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
                multisample: wgpu::MultisampleState { count: SAMPLES, ..Default::default() },
                multiview_mask: None,
                cache: None,
            })
        };
        Drawable {
            model: model.clone(),
            // Fields too large for the GPU only leave the mesh without their colours.
            fields: source::field_table(&self.gpu, &model.problem.fields).unwrap_or_else(|_| {
                let empty = texture([1, 1], TextureFormat::Rgba32Uint, 1, TextureUsages::TEXTURE_BINDING);
                device.create_texture(&empty).create_view(&Default::default())
            }),
            meshes: self.upload(&model.vertices),
            solid: pipeline("solid_fragment", true),
            glass: pipeline("glass_fragment", false),
        }
    }

    fn upload(&self, vertices: &[Vertex]) -> Vec<wgpu::Buffer> {
        vertices
            .chunks(VERTICES_A_BUFFER)
            .map(|part| self.buffer(bytemuck::cast_slice(part), wgpu::BufferUsages::VERTEX))
            .collect()
    }

    fn buffer(&self, contents: &[u8], usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.graphics.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
    }

    fn target(&self, pixels: [u32; 2]) -> Target {
        let attachment = |format: TextureFormat, samples: u32, usage: TextureUsages| {
            let descriptor = texture(pixels, format, samples, usage | TextureUsages::RENDER_ATTACHMENT);
            self.graphics.device.create_texture(&descriptor).create_view(&Default::default())
        };
        let layers = [(); 2].map(|()| {
            let (view, device) = (attachment(COLOUR, 1, TextureUsages::TEXTURE_BINDING), &self.graphics.device);
            let id = self.graphics.renderer.write().register_native_texture(device, &view, wgpu::FilterMode::Nearest);
            (view, id)
        });
        let [multisampled, depth] = [COLOUR, DEPTH].map(|format| attachment(format, SAMPLES, TextureUsages::empty()));
        Target { pixels, multisampled, depth, layers }
    }

    fn image(&self, size: [usize; 2], rgba: &[[u8; 4]]) -> wgpu::TextureView {
        let descriptor = texture(size.map(|side| side as u32), COLOUR, 1, TextureUsages::TEXTURE_BINDING);
        let RenderState { device, queue, .. } = &self.graphics;
        device
            .create_texture_with_data(queue, &descriptor, Default::default(), rgba.as_flattened())
            .create_view(&Default::default())
    }

    fn bind(&self, shot: &Shot, fields: &wgpu::TextureView) -> wgpu::BindGroup {
        let problem = &shot.model.problem;
        let slice = shot.slice.to_local(problem.frame);
        let scale = shot.scale.unwrap_or(ColourScale { palette: Palette::Inferno, range: [0.0, 1.0] });
        let view = View {
            matrix: shot.lens.matrix,
            eye: shot.lens.eye,
            channels: problem.channels as u32,
            light: shot.light,
            low: scale.range[0],
            center: slice.center.as_vec3(),
            high: scale.range[1],
            u: slice.u.as_vec3().extend(0.0),
            v: slice.v.as_vec3().extend(0.0),
            ink: shot.ink.to_normalized_gamma_f32().into(),
        };
        let view = self.buffer(bytemuck::bytes_of(&view), wgpu::BufferUsages::UNIFORM);
        let palette = self.image([256, 1], &scale.palette.table());
        let resources = [
            view.as_entire_binding(),
            wgpu::BindingResource::TextureView(&palette),
            wgpu::BindingResource::TextureView(fields),
        ];
        let entries: Vec<_> = resources
            .into_iter()
            .zip(BINDINGS)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.graphics.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }

    fn render(&self, shot: &Shot, drawable: &Drawable, target: &Target) {
        let mut encoder = self.graphics.device.create_command_encoder(&Default::default());
        let (group, store) = (self.bind(shot, &drawable.fields), wgpu::StoreOp::Discard);
        let selected =
            shot.highlight.iter().flat_map(|faces| faces.iter()).flat_map(|face| &shot.model.vertices[3 * face..][..3]);
        let highlight = self.upload(&selected.map(|&vertex| Vertex { style: 2, ..vertex }).collect::<Vec<Vertex>>());
        for ((resolved, _), pipeline) in target.layers.iter().zip([&drawable.solid, &drawable.glass]) {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &target.multisampled,
                    depth_slice: None,
                    resolve_target: Some(resolved),
                    ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT), store },
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &target.depth,
                    depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            pass.set_bind_group(0, &group, &[]);
            pass.set_pipeline(pipeline);
            for mesh in drawable.meshes.iter().chain(&highlight) {
                pass.set_vertex_buffer(0, mesh.slice(..));
                pass.draw(0..(mesh.size() / size_of::<Vertex>() as u64) as u32, 0..1);
            }
        }
        let commands = encoder.finish();
        self.graphics.queue.submit(self.submits.then_some(commands));
    }
}

fn texture(
    [width, height]: [u32; 2],
    format: TextureFormat,
    sample_count: u32,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gpu::Program;
    use crate::scene::builtin;

    #[test]
    fn shaders_of_the_view_are_valid_and_laid_out_as_the_host_has_them() {
        for scene in builtin::ALL {
            let program = Program::new(&shader_source(&Problem::new(&scene.scene().unwrap()).unwrap())).unwrap();
            program.translate().compile();
            assert_eq!(
                program.layout("View"),
                crate::testing::layout!(View: matrix, eye, channels, light, low, center, high, u, v, ink)
            );
        }
    }
}
