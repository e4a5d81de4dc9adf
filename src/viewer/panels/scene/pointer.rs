//! What the pointer does in the 3D view, where it has no handle of the slice.

use eframe::egui::{PointerButton, Pos2, Response, Ui};
use glam::DVec3;

use super::gizmo::slice_point;
use crate::viewer::panels::slice;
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
    if response.double_clicked() && !state.editor.is_open {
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
        &state.hidden_faces,
        state.is_cut().then_some(&state.slice),
        (lens.eye.as_dvec3(), lens.ray(pointer).as_dvec3()),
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

pub fn move_probe(state: &mut State, lens: &Lens, pointer: Pos2) {
    if let Some(point) = picture_under(state, lens, pointer) {
        let snap =
            4.0 * f64::from(state.camera.units_a_point(lens.view)) * state.problem().frame.scale;
        state.probe = Some(ProbeSpot { point, snap });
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
