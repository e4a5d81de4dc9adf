//! What the pointer does in the 3D view, where it has no handle of the slice.

use eframe::egui::{Painter, PointerButton, Pos2, Response, Stroke, Ui};
use glam::DVec3;

use super::gizmo::slice_point;
use crate::viewer::editing::pick::Extent;
use crate::viewer::panels::slice;
use crate::viewer::panels::theme::HIGHLIGHT;
use crate::viewer::panels::widgets::tooltip;
use crate::viewer::stage::camera::Lens;
use crate::viewer::stage::picking::{Hit, face_under};
use crate::viewer::state::State;
use crate::viewer::worker::request::{Overlay, ProbeSpot};

pub fn navigate(ui: &Ui, state: &mut State, response: &Response, lens: &Lens) {
    if response.dragged_by(PointerButton::Primary) && !ui.input(|input| input.modifiers.shift) {
        state.camera.orbit(response.drag_delta());
    } else {
        state.camera.pan(response.drag_delta(), lens.view);
    }
    if response.hovered() {
        state.camera.zoom(
            ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y * 0.003).exp()),
        );
    }
    if response.double_clicked() && !state.editor.picking {
        state.camera.frame_all(&state.model.problem);
    }
}

/// The point of the scene there, if the slice's picture is.
pub fn picture_under(state: &State, lens: &Lens, pointer: Pos2) -> Option<DVec3> {
    let at = slice_point(state, lens, pointer).filter(|_| state.shows_picture())?;
    state.snapshot.as_ref()?.sides[0]
        .mean
        .at(at)
        .map(|_| state.slice.point(at))
}

fn hit_under(state: &State, lens: &Lens, pointer: Pos2) -> Option<Hit> {
    face_under(
        state.problem(),
        state.is_cut().then_some(&state.slice),
        lens,
        pointer,
    )
}

/// Of the scene: on the picture, or else just inside the face that is seen.
pub fn point_under(state: &State, lens: &Lens, pointer: Pos2) -> Option<DVec3> {
    let problem = state.problem();
    let on_face = || hit_under(state, lens, pointer).filter(|hit| !hit.is_cut_away);
    let beside = |hit: Hit| {
        problem
            .frame
            .to_world(hit.side.beside(&problem.surface, hit.point))
    };
    picture_under(state, lens, pointer).or_else(|| on_face().map(beside))
}

fn pick(ui: &Ui, state: &mut State, lens: &Lens, pointer: Pos2) -> bool {
    let hit = hit_under(state, lens, pointer)
        .map(|hit| (hit.side.face, state.problem().frame.to_world(hit.point)));
    hit.inspect(|&hit| {
        state
            .editor
            .pick(&state.model, hit, ui.input(|input| input.modifiers.shift))
    })
    .is_some()
}

pub fn click(ui: &Ui, state: &mut State, lens: &Lens, pointer: Pos2) {
    if state.editor.picking {
        if !pick(ui, state, lens, pointer) && !ui.input(|input| input.modifiers.shift) {
            state.editor.selection = None;
        }
    } else if let Some(point) = picture_under(state, lens, pointer) {
        let snap =
            4.0 * f64::from(state.camera.units_a_point(lens.view)) * state.problem().frame.scale;
        state.probe = Some(ProbeSpot { point, snap });
    }
}

/// A drag of the brush that began on the part.
#[derive(Default)]
pub struct Brush {
    /// Where it last painted.
    held: Option<Pos2>,
}

impl Brush {
    fn radius(state: &State, lens: &Lens) -> Option<f32> {
        let is_brush = state.editor.picking && state.editor.tool.extent == Extent::Brush;
        is_brush.then(|| state.editor.tool.radius as f32 / state.camera.units_a_point(lens.view))
    }

    /// Returns whether there is one.
    pub fn follow(&mut self, ui: &Ui, state: &mut State, response: &Response, lens: &Lens) -> bool {
        let Some(radius) = Self::radius(state, lens) else {
            return false;
        };
        if response.drag_started_by(PointerButton::Primary) {
            self.held = ui
                .input(|input| input.pointer.press_origin())
                .filter(|&pressed| pick(ui, state, lens, pressed));
        }
        self.held = self.held.filter(|_| response.dragged());
        // A quick hand must leave no gap.
        let gap = (radius / 2.0).max(2.0);
        while let Some((last, now)) = self
            .held
            .zip(response.interact_pointer_pos())
            .filter(|(a, b)| a.distance(*b) >= gap)
        {
            pick(
                ui,
                state,
                lens,
                *self.held.insert(last + gap * (now - last).normalized()),
            );
        }
        self.held.is_some()
    }

    pub fn paint(painter: &Painter, state: &State, response: &Response, lens: &Lens) {
        if let Some((pointer, radius)) = response.hover_pos().zip(Self::radius(state, lens)) {
            painter.circle_stroke(pointer, radius, Stroke::new(1.5, HIGHLIGHT));
        }
    }
}

/// The value under the pointer: on the picture, or on the surface while that shows the solution.
pub fn read_out(response: &Response, state: &mut State, lens: &Lens, pointer: Pos2) {
    if let Some(point) = picture_under(state, lens, pointer) {
        return slice::read_out(response, state, point);
    }
    let hit = state
        .shows(Overlay::Surface)
        .then(|| hit_under(state, lens, pointer))
        .flatten();
    let Some((hit, snapshot)) = hit
        .filter(|hit| !hit.is_cut_away)
        .zip(state.snapshot.clone())
    else {
        return;
    };
    let problem = state.model.problem.clone();
    let (beside, channels) = (
        hit.side.beside(&problem.surface, hit.point),
        problem.channels,
    );
    let mut lines = vec![format!(
        "on the surface {}",
        slice::position(state, problem.frame.to_world(hit.point))
    )];
    if let Some(given) = problem.dirichlet_value(hit.side, hit.point) {
        lines.extend(slice::values(state, &given.to_array()[..channels], None));
    } else {
        // The colour there is interpolated, so walks from the point itself are asked for its error
        // bar.
        state.hovered = Some(problem.frame.to_world(beside));
        if let Some(reading) = snapshot
            .hovered
            .as_ref()
            .filter(|_| snapshot.request.hovered == state.hovered)
        {
            lines.extend(slice::values(
                state,
                &reading.mean.values,
                Some(&reading.standard_error.values),
            ));
        } else if let Some(volume) = &snapshot.volume {
            lines.extend(slice::values(
                state,
                &volume.at(beside.as_vec3()).to_array()[..channels],
                Some(&[f32::NAN; 3]),
            ));
        }
    }
    tooltip(response, &lines);
}
