//! The Move tool: a click selects a thing, and a drag moves it or one of its handles.

use std::sync::Arc;

use eframe::egui::{CursorIcon, Painter, Pos2, Response};

use super::Eye;
use super::gizmo::{Gizmo, Handle, outline};
use super::snapping::Snapping;
use crate::scene::transform::Bend;
use crate::viewer::editing::contents::Thing;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::figure::Figure;
use crate::viewer::editing::pick::Mode;
use crate::viewer::state::State;

/// A thing shows its points once it is this large on the screen. On a smaller one they would leave
/// nothing to move it by.
const LEAST_SIZE_TO_BEND: f64 = 36.0;

/// The points of the selected thing, which are kept with its polygons until those are others.
#[derive(Default)]
pub struct Points(Option<(Arc<Vec<usize>>, Vec<Bend>)>);

impl Points {
    fn of(&mut self, state: &State, thing: &Thing) -> &[Bend] {
        self.0
            .take_if(|(polygons, _)| !Arc::ptr_eq(polygons, &thing.polygons));
        let find = || {
            let figure = state.edited_model().document.figure_of(thing);
            let can_bend = state.problem().dimension == 2
                && matches!(figure, None | Some(Figure::Polyline(_)));
            (
                thing.polygons.clone(),
                if can_bend {
                    thing.handles()
                } else {
                    Vec::new()
                },
            )
        };
        &self.0.get_or_insert_with(find).1
    }

    fn gizmo<'a>(&'a mut self, state: &State, eye: &'a Eye, thing: &Thing) -> Gizmo<'a> {
        let is_large = thing.bounds.diagonal() > LEAST_SIZE_TO_BEND * eye.point_size;
        Gizmo {
            eye,
            center: thing.center(),
            is_point: thing.source().is_some(),
            points: if is_large { self.of(state, thing) } else { &[] },
        }
    }
}

pub struct Grip {
    thing: Thing,
    handle: Handle,
    pressed: Pos2,
}

pub fn select(state: &mut State, eye: &Eye, pointer: Pos2) {
    let chosen = eye
        .thing_under(state, pointer)
        .map(|thing| Chosen::Thing(thing.key.clone()));
    state.editor.choose(&state.model, chosen);
}

impl Grip {
    /// Returns `None` where a drag is for the view.
    pub fn take(state: &mut State, eye: &Eye, points: &mut Points, pressed: Pos2) -> Option<Self> {
        if let Some(thing) = state.selected_thing()
            && let Some(handle) = points.gizmo(state, eye, &thing).handle_under(pressed)
            && (handle != Handle::Body || !thing.is_container(state.problem()))
        {
            return Some(Self {
                thing,
                handle,
                pressed,
            });
        }
        // A body of an assembly moves only once it is selected, so that a pan does not pull it out.
        let thing = eye.thing_under(state, pressed)?.clone();
        let problem = state.problem();
        let is_loose = thing.faces.is_empty() && thing.is_alone
            || problem.is_obstacle(&thing.faces)
            || problem.is_sheet(&thing.faces);
        let is_selected = state.editor.thing.as_ref() == Some(&thing.key);
        let fills_view = thing.is_container(problem) && problem.far.is_none();
        if fills_view || !(is_loose || is_selected) {
            return None;
        }
        state
            .editor
            .choose(&state.model, Some(Chosen::Thing(thing.key.clone())));
        Some(Self {
            thing,
            handle: Handle::Body,
            pressed,
        })
    }

    pub fn follow(&self, state: &mut State, eye: &Eye, pointer: Pos2, snapping: Snapping) {
        let gizmo = Gizmo {
            eye,
            center: self.thing.center(),
            is_point: false,
            points: &[],
        };
        let ends = [self.pressed, pointer];
        if let Some(motion) = gizmo.motion(self.handle, ends, snapping) {
            state.move_thing(&self.thing.key, motion);
        } else if let Handle::Point(bend) = self.handle
            && let Some(by) = gizmo.shift(bend.at, ends, snapping)
        {
            let thing = self.thing.clone();
            state.edit(move |model, document| {
                document.bend(model, &thing, &Bend { by, ..bend });
                Some(Chosen::Thing(thing.key.clone()))
            });
        }
    }
}

/// Draws the selected thing where the pointer has it, which the picture may not yet show.
pub fn paint(
    painter: &Painter,
    state: &State,
    response: &Response,
    (eye, points): (&Eye, &mut Points),
    grip: Option<&Grip>,
) {
    let Some(mut thing) = state.selected_thing() else {
        return;
    };
    let is_moved = state.motion_of(&thing.key) != crate::scene::transform::Motion::NONE;
    if state.drag.is_some() && !is_moved {
        // Some other edit is under way, and the latest model has its shape.
        thing = state
            .model
            .contents
            .get(&thing.key)
            .cloned()
            .unwrap_or(thing);
    }
    thing.motion = state.motion_of(&thing.key).after(&thing.motion);
    outline(painter, eye, &thing);
    if !state.editor.uses(Mode::Move) {
        return;
    }
    let mut gizmo = points.gizmo(state, eye, &thing);
    if is_moved || state.model.problem.is_uncut {
        gizmo.points = &[];
    }
    let hovered = response.hover_pos().filter(|_| !response.dragged());
    let lit = grip
        .map(|grip| grip.handle)
        .or_else(|| gizmo.handle_under(hovered?));
    if lit.is_some() {
        response.ctx.set_cursor_icon(if grip.is_some() {
            CursorIcon::Grabbing
        } else {
            CursorIcon::Grab
        });
    }
    gizmo.paint(painter, lit);
}
