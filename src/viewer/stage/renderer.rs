//! Draws the part and the volume into two textures for the interface: what lies behind the slice,
//! and what lies before it.
//!
//! The slice goes between them, so its converging never draws the mesh again.

use bytemuck::{Pod, Zeroable};
use eframe::egui::{Color32, TextureId};
use eframe::egui_wgpu::RenderState;
use glam::{Mat4, Vec3, Vec4};
use wgpu::util::DeviceExt;
use wgpu::{TextureFormat, TextureUsages};

use super::camera::Lens;
use super::part::Part;
use crate::colour::{ColourScale, Palette};
use crate::geometry::Slice;
use crate::gpu::Gpu;
use crate::viewer::editing::model::Model;
use crate::viewer::worker::request::Shared;
use crate::viewer::worker::vertex::{Vertex, style};
use crate::viewer::worker::volume::VolumeMeshes;

pub(super) const COLOUR: TextureFormat = TextureFormat::Rgba8Unorm;
pub(super) const DEPTH: TextureFormat = TextureFormat::Depth32Float;
/// The view, the palette, the walls' values, the fields and the scene's numbers.
const BINDINGS: [u32; 5] = [0, 1, 2, 11, 12];
pub(super) const SAMPLES: u32 = 4;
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
    normal: Vec3,
    solved: u32,
    ink: Vec3,
    ribbon: f32,
}

/// How the part is drawn on one side of the slice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finish {
    Solid,
    Glass,
}

/// Everything that decides the image.
#[derive(Clone, PartialEq)]
pub struct Shot {
    pub model: Shared<Model>,
    /// This has a flag for each face, or is empty.
    pub hidden: Shared<Vec<bool>>,
    /// Faces.
    pub highlight: Option<Shared<Vec<usize>>>,
    pub meshes: VolumeMeshes,
    /// Behind the slice, and before it.
    pub finishes: [Finish; 2],
    /// Whether the surface shows the solution, and not its conditions.
    pub is_solved: bool,
    pub scale: Option<ColourScale>,
    pub slice: Slice,
    pub lens: Lens,
    pub light: Vec3,
    pub ink: Color32,
    /// Half the width of a field line, in radians.
    pub ribbon: f32,
    pub pixels: [u32; 2],
}

struct Target {
    pixels: [u32; 2],
    multisampled: wgpu::TextureView,
    depth: wgpu::TextureView,
    /// Behind the slice, and before it.
    layers: [(wgpu::TextureView, TextureId); 2],
}

/// Something of the worker's on the device, uploaded again only when it is another.
struct Uploaded<T>(Option<(Shared<Vec<T>>, Vec<wgpu::Buffer>)>);

impl<T> Default for Uploaded<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Uploaded<T> {
    fn follow(
        &mut self,
        wanted: &Option<Shared<Vec<T>>>,
        upload: impl FnOnce(&[T]) -> Vec<wgpu::Buffer>,
    ) {
        self.0.take_if(|(old, _)| Some(&*old) != wanted.as_ref());
        self.0 = self
            .0
            .take()
            .or_else(|| wanted.as_ref().map(|new| (new.clone(), upload(new))));
    }

    fn buffers(&self) -> &[wgpu::Buffer] {
        self.0.as_ref().map_or(&[], |(_, buffers)| buffers)
    }
}

#[derive(Default)]
struct Uploads {
    highlight: Uploaded<usize>,
    walls: Uploaded<Vertex>,
    wall_values: Uploaded<Vec4>,
    isosurfaces: Uploaded<Vertex>,
    field_lines: Uploaded<Vertex>,
}

pub struct Renderer {
    graphics: RenderState,
    gpu: Gpu,
    /// False where there is no window to see the result.
    submits: bool,
    layout: wgpu::BindGroupLayout,
    part: Option<Part>,
    uploads: Uploads,
    target: Option<Target>,
    drawn: Option<Shot>,
}

impl Renderer {
    pub fn new(graphics: RenderState, gpu: Gpu, submits: bool) -> Self {
        let texture = |sample_type| wgpu::BindingType::Texture {
            sample_type,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };
        let buffer = |ty| wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let types = [
            buffer(wgpu::BufferBindingType::Uniform),
            texture(wgpu::TextureSampleType::Float { filterable: true }),
            buffer(wgpu::BufferBindingType::Storage { read_only: true }),
            texture(wgpu::TextureSampleType::Uint),
            texture(wgpu::TextureSampleType::Uint),
        ];
        let visibility = wgpu::ShaderStages::VERTEX_FRAGMENT;
        let entries: &[_] = &[0, 1, 2, 3, 4].map(|index| wgpu::BindGroupLayoutEntry {
            binding: BINDINGS[index],
            visibility,
            ty: types[index],
            count: None,
        });
        let layout = graphics
            .device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries,
            });
        Self {
            graphics,
            gpu,
            submits,
            layout,
            part: None,
            uploads: Uploads::default(),
            target: None,
            drawn: None,
        }
    }

    pub fn draw(&mut self, shot: Shot) -> [TextureId; 2] {
        let part = Part::new(
            &self.gpu,
            &self.layout,
            (&shot.model, &shot.hidden),
            self.part.take(),
        );
        if let Some(old) = self.target.take_if(|target| target.pixels != shot.pixels) {
            old.layers
                .iter()
                .for_each(|(_, id)| self.graphics.renderer.write().free_texture(id));
        }
        let target = self
            .target
            .take()
            .unwrap_or_else(|| self.target(shot.pixels));
        if self.drawn.as_ref() != Some(&shot) {
            let mut uploads = std::mem::take(&mut self.uploads);
            self.upload_news(&shot, &mut uploads);
            self.uploads = uploads;
            self.render(&shot, &part, &target);
        }
        let ids = target.layers.each_ref().map(|layer| layer.1);
        self.part = Some(part);
        self.target = Some(target);
        self.drawn = Some(shot);
        ids
    }

    fn upload_news(&self, shot: &Shot, uploads: &mut Uploads) {
        uploads.highlight.follow(&shot.highlight, |faces| {
            let selected = faces.iter().flat_map(|&face| shot.model.corners_of(face));
            self.upload(
                &selected
                    .map(|&vertex| Vertex {
                        style: style::SELECTED,
                        ..vertex
                    })
                    .collect::<Vec<Vertex>>(),
            )
        });
        uploads
            .walls
            .follow(&shot.meshes.walls, |vertices| self.upload(vertices));
        uploads
            .wall_values
            .follow(&shot.meshes.wall_values, |values| {
                Vec::from_iter((!values.is_empty()).then(|| {
                    self.buffer(bytemuck::cast_slice(values), wgpu::BufferUsages::STORAGE)
                }))
            });
        uploads
            .isosurfaces
            .follow(&shot.meshes.isosurfaces, |vertices| self.upload(vertices));
        uploads
            .field_lines
            .follow(&shot.meshes.field_lines, |vertices| self.upload(vertices));
    }

    fn upload(&self, vertices: &[Vertex]) -> Vec<wgpu::Buffer> {
        vertices
            .chunks(VERTICES_A_BUFFER)
            .map(|part| self.buffer(bytemuck::cast_slice(part), wgpu::BufferUsages::VERTEX))
            .collect()
    }

    fn buffer(&self, contents: &[u8], usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.graphics
            .device
            .create_buffer_init(&wgpu::util::BufferInitDescriptor {
                label: None,
                contents,
                usage,
            })
    }

    fn target(&self, pixels: [u32; 2]) -> Target {
        let attachment = |format: TextureFormat, samples: u32, usage: TextureUsages| {
            let descriptor = texture(
                pixels,
                format,
                samples,
                usage | TextureUsages::RENDER_ATTACHMENT,
            );
            self.graphics
                .device
                .create_texture(&descriptor)
                .create_view(&Default::default())
        };
        let layers = [(); 2].map(|()| {
            let (view, device) = (
                attachment(COLOUR, 1, TextureUsages::TEXTURE_BINDING),
                &self.graphics.device,
            );
            let id = self.graphics.renderer.write().register_native_texture(
                device,
                &view,
                wgpu::FilterMode::Nearest,
            );
            (view, id)
        });
        let [multisampled, depth] =
            [COLOUR, DEPTH].map(|format| attachment(format, SAMPLES, TextureUsages::empty()));
        Target {
            pixels,
            multisampled,
            depth,
            layers,
        }
    }

    fn image(&self, size: [usize; 2], rgba: &[[u8; 4]]) -> wgpu::TextureView {
        let descriptor = texture(
            size.map(|side| side as u32),
            COLOUR,
            1,
            TextureUsages::TEXTURE_BINDING,
        );
        let RenderState { device, queue, .. } = &self.graphics;
        device
            .create_texture_with_data(queue, &descriptor, Default::default(), rgba.as_flattened())
            .create_view(&Default::default())
    }

    /// For the layer behind the slice with a `side` of −1, and for the one before it with 1.
    fn bind(&self, shot: &Shot, part: &Part, side: f32) -> wgpu::BindGroup {
        let problem = &shot.model.problem;
        let slice = shot.slice.to_local(problem.frame);
        let scale = shot.scale.unwrap_or(ColourScale {
            palette: Palette::Inferno,
            range: [0.0, 1.0],
        });
        let (normal, values) = (
            slice.normal().as_vec3(),
            self.uploads.wall_values.buffers().first(),
        );
        let view = View {
            matrix: shot.lens.matrix,
            eye: shot.lens.eye,
            channels: problem.channels as u32,
            light: shot.light,
            low: scale.range[0],
            center: slice.center.as_vec3(),
            high: scale.range[1],
            normal: normal
                * side
                * (shot.lens.eye - slice.center.as_vec3())
                    .dot(normal)
                    .signum(),
            solved: u32::from(shot.is_solved) * (1 + u32::from(values.is_some())),
            ink: Vec4::from(shot.ink.to_normalized_gamma_f32()).truncate(),
            ribbon: shot.ribbon,
        };
        let view = self.buffer(bytemuck::bytes_of(&view), wgpu::BufferUsages::UNIFORM);
        let palette = self.image([256, 1], scale.palette.table());
        let values = values
            .cloned()
            .unwrap_or_else(|| self.buffer(&[0; 16], wgpu::BufferUsages::STORAGE));
        let resources = [
            view.as_entire_binding(),
            wgpu::BindingResource::TextureView(&palette),
            values.as_entire_binding(),
            wgpu::BindingResource::TextureView(&part.fields),
            wgpu::BindingResource::TextureView(&part.numbers),
        ];
        let entries: Vec<_> = resources
            .into_iter()
            .zip(BINDINGS)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.graphics
            .device
            .create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &self.layout,
                entries: &entries,
            })
    }

    fn render(&self, shot: &Shot, part: &Part, target: &Target) {
        let mut encoder = self
            .graphics
            .device
            .create_command_encoder(&Default::default());
        let Part { solid, glass, .. } = part;
        let uploads = &self.uploads;
        let store = wgpu::StoreOp::Discard;
        let surfaces = [
            &part.meshes,
            uploads.walls.buffers(),
            uploads.highlight.buffers(),
        ]
        .concat();
        for (((resolved, _), finish), side) in
            target.layers.iter().zip(shot.finishes).zip([-1.0, 1.0])
        {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                    view: &target.multisampled,
                    depth_slice: None,
                    resolve_target: Some(resolved),
                    ops: wgpu::Operations {
                        load: wgpu::LoadOp::Clear(wgpu::Color::TRANSPARENT),
                        store,
                    },
                })],
                depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                    view: &target.depth,
                    depth_ops: Some(wgpu::Operations {
                        load: wgpu::LoadOp::Clear(1.0),
                        store,
                    }),
                    stencil_ops: None,
                }),
                ..Default::default()
            });
            pass.set_bind_group(0, &self.bind(shot, part, side), &[]);
            let mut draws = [
                (
                    if finish == Finish::Solid {
                        solid
                    } else {
                        glass
                    },
                    &surfaces[..],
                ),
                (solid, uploads.field_lines.buffers()),
                (glass, uploads.isosurfaces.buffers()),
            ];
            // What is transparent goes from back to front, as far as that is known.
            draws.rotate_left(usize::from(finish == Finish::Glass && side > 0.0));
            for (pipeline, meshes) in draws {
                pass.set_pipeline(pipeline);
                for mesh in meshes {
                    pass.set_vertex_buffer(0, mesh.slice(..));
                    pass.draw(0..(mesh.size() / size_of::<Vertex>() as u64) as u32, 0..1);
                }
            }
        }
        let commands = encoder.finish();
        self.graphics.queue.submit(self.submits.then_some(commands));
    }
}

pub(super) fn texture(
    [width, height]: [u32; 2],
    format: TextureFormat,
    sample_count: u32,
    usage: TextureUsages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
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
    use crate::gpu::expressions::SceneFunctions;
    use crate::scene::builtin;
    use crate::viewer::stage::part::shader_source;

    #[test]
    fn shaders_of_the_view_are_valid_and_laid_out_as_the_host_has_them() {
        for scene in builtin::ALL {
            let functions = SceneFunctions::new(&crate::testing::builtin(scene.name));
            let program = Program::new(&shader_source(&functions)).unwrap();
            program.translate().compile();
            assert_eq!(
                program.layout("View"),
                crate::testing::layout!(View: matrix, eye, channels, light, low, center, high, normal, solved, ink, ribbon)
            );
        }
    }
}
