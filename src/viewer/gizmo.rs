//! The handles that move the slice in the 3D view.

use eframe::egui::{Color32, CursorIcon, Painter, Pos2, Response, Shape, Stroke, Vec2};
use glam::DVec2;

use super::camera::Lens;
use super::state::State;
use super::theme::ACCENT;
use crate::geometry::Slice;

const ARROW_POINTS: f32 = 90.0;
const GRAB_POINTS: f32 = 10.0;

#[derive(Default)]
pub struct Gizmo {
    held: bool,
}

/// The picture coordinates of the slice's point under the pointer.
pub fn slice_point(state: &State, lens: &Lens, pointer: Pos2) -> Option<DVec2> {
    let slice = state.slice.to_local(state.problem().frame);
    Some(slice.locate(lens.on_plane(pointer, slice.center.as_vec3(), slice.normal().as_vec3())?.as_dvec3()))
}

impl Gizmo {
    /// Draws the handles and follows a drag on them. Returns whether they have the drag.
    pub fn show(&mut self, state: &mut State, lens: &Lens, response: &Response, painter: &Painter) -> bool {
        let local = state.slice.to_local(state.problem().frame);
        let reach = ARROW_POINTS * state.camera.units_a_point(lens.view);
        let (center, normal) = (local.center.as_vec3(), local.normal().as_vec3());
        // The arrow stands on a corner, where it hides nothing.
        let foot = center + (local.v - local.u).as_vec3();
        let (Some(tail), Some(head)) =
            (lens.project(foot - 0.5 * reach * normal), lens.project(foot + 0.5 * reach * normal))
        else {
            return false;
        };
        let grabs = |pointer: Pos2| {
            let on_picture =
                |at: DVec2| state.snapshot.as_ref().is_some_and(|shot| shot.solution.raster.at(at).is_some());
            distance_to_segment(pointer, tail, head) < GRAB_POINTS
                || slice_point(state, lens, pointer).is_some_and(on_picture)
        };
        if response.drag_started_by(eframe::egui::PointerButton::Primary) {
            self.held = response.ctx.input(|input| input.pointer.press_origin()).is_some_and(grabs);
        }
        self.held &= response.dragged();
        let lit = self.held || (!response.dragged() && response.hover_pos().is_some_and(grabs));
        if lit {
            response.ctx.set_cursor_icon(if self.held { CursorIcon::Grabbing } else { CursorIcon::Grab });
        }
        if self.held {
            // Seen head-on, the normal has no direction on screen, and dragging down pulls the slice nearer.
            let along =
                if (head - tail).length() > 0.2 * ARROW_POINTS { head - tail } else { Vec2::DOWN * ARROW_POINTS };
            let moved = reach * response.drag_delta().dot(along) / along.length_sq();
            let range = state.problem().offsets(&state.slice);
            let offset = state.slice.offset() + f64::from(moved) * state.problem().frame.scale;
            state.slice = state.slice.with_offset(offset.clamp(*range.start(), *range.end()));
            state.dragging = true;
        }

        let colour = if lit { ACCENT } else { ACCENT.gamma_multiply(0.7) };
        painter.add(outline(&local, lens, Stroke::new(if lit { 1.5 } else { 1.0 }, colour.gamma_multiply(0.6))));
        painter.line_segment([tail, head], Stroke::new(3.0, colour));
        arrowhead(painter, tail, head, colour);
        arrowhead(painter, head, tail, colour);
        self.held
    }
}

fn outline(slice: &Slice, lens: &Lens, stroke: Stroke) -> Shape {
    let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|at| lens.project(slice.point(at).as_vec3()));
    corners
        .into_iter()
        .collect::<Option<Vec<Pos2>>>()
        .map_or(Shape::Noop, |corners| Shape::closed_line(corners, stroke))
}

fn arrowhead(painter: &Painter, from: Pos2, to: Pos2, colour: Color32) {
    let along = (to - from).normalized() * 6.0;
    painter.add(Shape::convex_polygon(
        vec![to + 2.0 * along, to + along.rot90(), to - along.rot90()],
        colour,
        Stroke::NONE,
    ));
}

fn distance_to_segment(point: Pos2, a: Pos2, b: Pos2) -> f32 {
    point.distance(a.lerp(b, ((point - a).dot(b - a) / a.distance_sq(b).max(1e-6)).clamp(0.0, 1.0)))
}
