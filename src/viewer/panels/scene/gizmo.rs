//! The handles that move, turn and resize the slice in the 3D view.

use eframe::egui::{
    Color32, CursorIcon, Painter, PointerButton, Pos2, Rect, Response, Shape, Stroke, Vec2,
};
use glam::{DQuat, DVec2, DVec3};

use super::pointer::picture_under;
use crate::viewer::panels::theme::ACCENT;
use crate::viewer::stage::camera::Lens;
use crate::viewer::state::State;
use crate::viewer::worker::request::Overlay;

const ARROW_POINTS: f32 = 70.0;
const GRAB_POINTS: f32 = 11.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Handle {
    /// The arrow, and the picture itself.
    Move,
    /// About the slice's vertical axis.
    Turn,
    /// About its horizontal axis.
    Tilt,
    Resize,
}

impl Handle {
    const ALL: [Self; 4] = [Self::Turn, Self::Tilt, Self::Resize, Self::Move];

    /// In picture coordinates: on the rim, where it hides nothing.
    fn seat(self) -> DVec2 {
        match self {
            Self::Move => DVec2::ZERO,
            Self::Turn => DVec2::new(1.0, 0.5),
            Self::Tilt => DVec2::new(0.5, 0.0),
            Self::Resize => DVec2::X,
        }
    }

    /// Where it is on screen, and how far it goes there when the slice's normal carries it an
    /// arrow's length.
    pub fn on_screen(self, state: &State, lens: &Lens) -> Option<(Pos2, Vec2)> {
        let slice = state.slice.to_local(state.problem().frame);
        let seat = slice.point(self.seat()).as_vec3();
        let at = lens.project(seat)?;
        Some((
            at,
            lens.project(
                seat + ARROW_POINTS
                    * state.camera.units_a_point(lens.view)
                    * slice.normal().as_vec3(),
            )? - at,
        ))
    }
}

#[derive(Default)]
pub struct Gizmo {
    held: Option<Handle>,
}

/// The picture coordinates of the slice's point under the pointer.
pub fn slice_point(state: &State, lens: &Lens, pointer: Pos2) -> Option<DVec2> {
    let slice = state.slice.to_local(state.problem().frame);
    Some(
        slice.locate(
            lens.on_plane(pointer, slice.center.as_vec3(), slice.normal().as_vec3())?
                .as_dvec3(),
        ),
    )
}

fn handle_under(state: &State, lens: &Lens, pointer: Pos2) -> Option<Handle> {
    let is_under = |handle: &Handle| {
        handle.on_screen(state, lens).is_some_and(|(at, along)| {
            let reach = if *handle == Handle::Move { 0.6 } else { 0.0 };
            pointer.distance(
                at + along
                    * ((pointer - at).dot(along) / along.length_sq().max(1e-6))
                        .clamp(-reach, reach),
            ) < GRAB_POINTS
        })
    };
    // With the line probe on, a drag on the picture draws that. In the editor it is for what lies there.
    let picture = || {
        picture_under(state, lens, pointer)
            .filter(|_| !state.shows(Overlay::Line) && !state.editor.is_open)
            .map(|_| Handle::Move)
    };
    Handle::ALL
        .into_iter()
        .filter(|_| state.is_cut())
        .find(is_under)
        .or_else(picture)
}

impl Gizmo {
    /// Follows a drag on a handle. Returns whether there is one.
    pub fn follow(&mut self, state: &mut State, response: &Response, lens: &Lens) -> bool {
        if response.drag_started_by(PointerButton::Primary) {
            let pressed = response.ctx.input(|input| {
                input
                    .pointer
                    .press_origin()
                    .filter(|_| !input.modifiers.shift)
            });
            self.held = pressed.and_then(|pointer| handle_under(state, lens, pointer));
        }
        self.held = self.held.filter(|_| response.dragged());
        let Some((handle, (_, along))) = self
            .held
            .and_then(|handle| Some((handle, handle.on_screen(state, lens)?)))
        else {
            return false;
        };
        state.dragging = true;
        if response.drag_delta() == Vec2::ZERO {
            return true;
        }

        // Seen head-on, the normal has no direction on screen, and dragging down pulls the handle
        // nearer.
        let along = if along.length() > 0.2 * ARROW_POINTS {
            along
        } else {
            Vec2::DOWN * ARROW_POINTS
        };
        let arrows = response.drag_delta().dot(along) / along.length_sq();
        let moved = f64::from(arrows * ARROW_POINTS * state.camera.units_a_point(lens.view))
            * state.problem().frame.scale;
        let slice = state.slice;
        let swing = |arm: DVec3| {
            slice.turned(DQuat::from_axis_angle(
                arm.cross(slice.normal()).normalize(),
                moved / arm.length(),
            ))
        };
        state.set_slice(match handle {
            Handle::Move => {
                let range = state.problem().offsets(&slice);
                slice.with_offset((slice.offset() + moved).clamp(*range.start(), *range.end()))
            }
            Handle::Turn => swing(slice.u),
            Handle::Tilt => swing(slice.v),
            Handle::Resize => {
                let corner = response
                    .interact_pointer_pos()
                    .and_then(|pointer| slice_point(state, lens, pointer));
                let half = corner.map_or(DVec2::splat(0.5), |at| {
                    DVec2::new(at.x - 0.5, 0.5 - at.y).clamp(DVec2::splat(0.25), DVec2::ONE)
                });
                slice.part(0.5 - half, 0.5 + half)
            }
        });
        true
    }

    pub fn paint(&self, state: &State, response: &Response, painter: &Painter, lens: &Lens) {
        if !state.is_cut() {
            return;
        }
        let lit = self.held.or_else(|| {
            handle_under(
                state,
                lens,
                response.hover_pos().filter(|_| !response.dragged())?,
            )
        });
        if lit.is_some() {
            response.ctx.set_cursor_icon(if self.held.is_some() {
                CursorIcon::Grabbing
            } else {
                CursorIcon::Grab
            });
        }
        let slice = state.slice.to_local(state.problem().frame);
        let corners = [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y]
            .map(|at| lens.project(slice.point(at).as_vec3()));
        let corners: Option<Vec<Pos2>> = corners.into_iter().collect();
        painter.extend(corners.map(|corners| {
            Shape::closed_line(corners, Stroke::new(1.0, ACCENT.gamma_multiply(0.45)))
        }));
        for handle in Handle::ALL {
            let Some((at, along)) = handle.on_screen(state, lens) else {
                continue;
            };
            let colour = if lit == Some(handle) {
                ACCENT.lerp_to_gamma(Color32::WHITE, 0.45)
            } else {
                ACCENT
            };
            match handle {
                Handle::Move => {
                    painter.line_segment(
                        [at - along / 2.0, at + along / 2.0],
                        Stroke::new(3.0, colour),
                    );
                    for end in [along / 2.0, -along / 2.0] {
                        let (tip, way) = (at + end, end.normalized() * 6.0);
                        painter.add(Shape::convex_polygon(
                            vec![tip + 2.0 * way, tip + way.rot90(), tip - way.rot90()],
                            colour,
                            Stroke::NONE,
                        ));
                    }
                }
                Handle::Turn | Handle::Tilt => _ = painter.circle_filled(at, 5.5, colour),
                Handle::Resize => {
                    _ = painter.rect_filled(
                        Rect::from_center_size(at, Vec2::splat(10.0)),
                        1.0,
                        colour,
                    )
                }
            }
        }
    }
}
