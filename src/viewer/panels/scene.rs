//! The 3D view.

use eframe::egui::{Align2, Color32, FontId, PointerButton, Sense, Ui, vec2};
use eframe::egui_wgpu::RenderState;
use glam::Vec3;

use crate::viewer::gizmo::{Gizmo, slice_point};
use crate::viewer::renderer::{Renderer, Shot};
use crate::viewer::request::Shared;
use crate::viewer::state::State;
use crate::viewer::widgets::{WHOLE, probe_marker};

pub struct ScenePanel {
    renderer: Renderer,
    gizmo: Gizmo,
}

impl ScenePanel {
    pub fn new(graphics: RenderState) -> Self {
        Self { renderer: Renderer::new(graphics), gizmo: Gizmo::default() }
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut State) {
        let (response, painter) = ui.allocate_painter(ui.available_size().max(vec2(8.0, 8.0)), Sense::click_and_drag());
        let view = response.rect;
        let image = painter.add(eframe::egui::Shape::Noop);
        let lens = state.camera.lens(view);
        let gizmo_has_drag = self.gizmo.show(state, &lens, &response, &painter);

        let solution = state.snapshot.as_ref().map(|snapshot| snapshot.solution.clone());
        let clicked = response.interact_pointer_pos().filter(|_| response.clicked());
        let on_picture = |at: &glam::DVec2| solution.as_ref().is_some_and(|picture| picture.raster.at(*at).is_some());
        state.probe = clicked.and_then(|pointer| slice_point(state, &lens, pointer)).filter(on_picture).or(state.probe);
        let probe = state.probe.map(|at| state.problem().frame.to_local(state.slice.point(at)).as_vec3());
        if let Some(at) = probe.and_then(|point| lens.project(point)) {
            probe_marker(&painter, at);
        }

        let pixels = (view.size() * ui.pixels_per_point()).round().min(vec2(8192.0, 8192.0));
        let texture = self.renderer.draw(Shot {
            model: Shared(state.model.clone()),
            scale: solution.as_ref().map(|picture| picture.scale),
            picture: solution.map(Shared),
            slice: state.slice,
            lens,
            light: state.camera.axes() * Vec3::new(0.35, 0.6, 0.7).normalize(),
            ink: ui.visuals().strong_text_color(),
            pixels: [pixels.x as u32, pixels.y as u32],
        });
        painter.set(image, eframe::egui::Shape::image(texture, view, WHOLE, Color32::WHITE));
        let hint = "Drag the slice to move it, or elsewhere to orbit";
        painter.text(
            view.left_bottom() + vec2(8.0, -6.0),
            Align2::LEFT_BOTTOM,
            hint,
            FontId::proportional(11.0),
            ui.visuals().weak_text_color(),
        );

        let before = state.camera;
        if response.dragged_by(PointerButton::Primary) && !gizmo_has_drag {
            state.camera.orbit(response.drag_delta());
        } else if response.dragged() && !gizmo_has_drag {
            state.camera.pan(response.drag_delta(), view);
        }
        if response.hovered() {
            state.camera.zoom(ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y * 0.003).exp()));
        }
        if response.double_clicked() {
            state.camera.frame_all();
        }
        if state.camera != before {
            ui.request_repaint();
        }
    }
}
