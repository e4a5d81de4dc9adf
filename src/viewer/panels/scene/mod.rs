//! The 3D view. Back to front: the solid mesh, the slice, the probe, and the mesh before the slice as glass.

pub mod gizmo;

use eframe::egui::{
    Align2, Color32, FontId, Painter, PointerButton, Pos2, Response, Role, Sense, Shape, Stroke, Ui, WidgetInfo, vec2,
};
use glam::{DVec2, Vec2, Vec3};

use super::slice::{self, SlicePainter};
use super::theme::series;
use super::widgets::{WHOLE, fan};
use crate::colour::ColourScale;
use crate::viewer::editing::editor::Selection;
use crate::viewer::stage::camera::Lens;
use crate::viewer::stage::picking::face_under;
use crate::viewer::stage::renderer::{Renderer, Shot};
use crate::viewer::state::State;
use crate::viewer::worker::request::{ProbeSpot, Shared};
use crate::viewer::worker::snapshot::Probe;
use gizmo::{Gizmo, slice_point};

const SLICE_CELLS: u32 = 16;
/// The length of the longest lobe, in points.
const LOBE_POINTS: f32 = 46.0;

pub struct ScenePanel {
    renderer: Renderer,
    gizmo: Gizmo,
    /// Follows the solution's only when that has really changed, because each change draws the mesh again.
    scale: Option<ColourScale>,
}

impl ScenePanel {
    pub fn new(renderer: Renderer) -> Self {
        Self { renderer, gizmo: Gizmo::default(), scale: None }
    }

    pub fn show(&mut self, ui: &mut Ui, state: &mut State, slice_painter: &mut SlicePainter) {
        let (response, painter) = ui.allocate_painter(ui.available_size().max(vec2(8.0, 8.0)), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Scene"));
        let view = response.rect;
        if !self.gizmo.follow(state, &response) {
            navigate(ui, state, &response);
        }
        state.follow_slice();
        let (lens, snapshot) = (state.camera.lens(view), state.snapshot.clone());
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.clicked()) {
            click(state, &lens, pointer);
        }

        let differs = |new: &ColourScale, old: ColourScale| {
            new.palette != old.palette
                || (0..2).any(|end| (new.range[end] - old.range[end]).abs() > 0.03 * (new.range[1] - new.range[0]))
        };
        let latest = snapshot
            .as_ref()
            .filter(|snapshot| !snapshot.request.job.is_preview)
            .map(|snapshot| snapshot.solution_scale);
        self.scale = latest.filter(|new| self.scale.is_none_or(|old| differs(new, old))).or(self.scale);
        let picking = state.editor.picking;
        let pixels = (view.size() * ui.pixels_per_point()).round().min(vec2(8192.0, 8192.0));
        let [solid, glass] = self.renderer.draw(Shot {
            model: Shared(state.model.clone()),
            highlight: state
                .editor
                .selection
                .as_ref()
                .filter(|_| picking)
                .map(|selection| Shared(selection.faces.clone())),
            scale: self.scale,
            slice: state.slice,
            lens,
            light: state.camera.axes() * Vec3::new(0.35, 0.6, 0.7).normalize(),
            ink: ui.visuals().strong_text_color(),
            pixels: [pixels.x as u32, pixels.y as u32],
        });

        painter.image(solid, view, WHOLE, Color32::WHITE);
        // The picture would hide the faces that are there to be picked.
        if let Some(snapshot) = snapshot.as_ref().filter(|_| !picking) {
            let slice = state.slice.to_local(state.problem().frame);
            let place = |at: DVec2| lens.project(slice.point(at).as_vec3());
            slice_painter.paint(&painter, state, snapshot, &place, state.wipe, SLICE_CELLS);
        }
        painter.image(glass, view, WHOLE, Color32::WHITE);
        if let Some(probe) = snapshot.as_ref().and_then(|snapshot| snapshot.probe.as_ref()).filter(|_| !picking) {
            lobes(&painter, state, &lens, probe);
            slice::probe(&painter, state, probe, 3, &|point| lens.project(point));
        }
        self.gizmo.paint(state, &response, &painter);

        let hint = if picking {
            "Click a face to edit its condition"
        } else {
            "Drag the slice to move it, or elsewhere to orbit"
        };
        if !state.presenting {
            painter.text(
                view.left_bottom() + vec2(8.0, -6.0),
                Align2::LEFT_BOTTOM,
                hint,
                FontId::proportional(11.0),
                ui.visuals().weak_text_color(),
            );
        }
        if let Some(at) = response
            .hover_pos()
            .filter(|_| !picking && !response.dragged())
            .and_then(|pointer| slice_point(state, &lens, pointer))
        {
            slice::read_out(&response, state, state.slice.point(at));
        }
    }
}

fn navigate(ui: &Ui, state: &mut State, response: &Response) {
    if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
        state.camera.orbit(response.drag_delta());
    } else {
        state.camera.pan(response.drag_delta(), response.rect);
    }
    if response.hovered() {
        state.camera.zoom(ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y * 0.003).exp()));
    }
    if response.double_clicked() {
        state.camera.frame_all();
    }
}

fn click(state: &mut State, lens: &Lens, pointer: Pos2) {
    if state.editor.picking {
        let face = face_under(state.problem(), &state.slice, lens, pointer);
        (state.editor.selection, state.editor.refusal) =
            (face.and_then(|face| Selection::of_face(&state.model, face)), None);
    } else if let Some(at) = slice_point(state, lens, pointer)
        .filter(|&at| state.snapshot.as_ref().is_some_and(|shot| shot.sides[0].mean.at(at).is_some()))
    {
        let snap = 4.0 * f64::from(state.camera.units_a_point(lens.view)) * state.problem().frame.scale;
        state.probe = Some(ProbeSpot { point: state.slice.point(at), snap });
    }
}

/// Each lobe as a petal about its mean, as long as its peak is high and turned to face the eye.
fn lobes(painter: &Painter, state: &State, lens: &Lens, probe: &Probe) {
    let (Some(mixture), Some(center), true) = (&probe.mixture, lens.project(probe.point), state.show_walks) else {
        return;
    };
    let peak = |lobe: &crate::method::mixture::Lobe| lobe.density(3)(lobe.mean.as_dvec3()) as f32;
    let unit =
        LOBE_POINTS * state.camera.units_a_point(lens.view) / mixture.lobes.iter().map(peak).fold(1e-6, f32::max);
    for (index, lobe) in mixture.lobes.iter().enumerate() {
        let across = lobe.mean.cross(lens.eye - probe.point).normalize_or(lobe.mean.any_orthonormal_vector());
        let length = unit * peak(lobe);
        let point = |spoke: u32| {
            let turn = Vec2::from_angle(std::f32::consts::TAU * spoke as f32 / 48.0);
            lens.project(
                probe.point + length * (lobe.kappa * (turn.x - 1.0)).exp() * (turn.x * lobe.mean + turn.y * across),
            )
        };
        let Some(outline) = (0..48).map(point).collect::<Option<Vec<Pos2>>>() else { continue };
        painter.add(fan(center, &outline, series(index).gamma_multiply(0.35)));
        painter.add(Shape::closed_line(outline, Stroke::new(1.0, series(index))));
    }
}
