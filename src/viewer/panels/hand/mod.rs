//! What the editor's tools do with the pointer, in the 3D view and on the flat slice alike.

mod drawing;
mod eye;
pub mod gizmo;
mod moving;
mod painting;
mod snapping;

use eframe::egui::{CursorIcon, Event, Painter, PointerButton, Pos2, Response};

use crate::viewer::editing::pick::Mode;
use crate::viewer::state::State;
use drawing::Sketch;
pub use eye::Eye;
use moving::{Grip, Points};
use painting::Dabs;
use snapping::Snapping;

#[derive(Default)]
pub struct Hand {
    held: Option<Held>,
    points: Points,
}

enum Held {
    Thing(Box<Grip>),
    Pen(Sketch),
    Brush(Dabs),
}

impl Hand {
    /// Follows a drag that belongs to a tool. Returns whether there is one.
    pub fn follow(&mut self, state: &mut State, response: &Response, eye: &Eye) -> bool {
        let (pressed, is_shifted) = response
            .ctx
            .input(|input| (input.pointer.press_origin(), input.modifiers.shift));
        if response.drag_started_by(PointerButton::Primary) && state.editor.is_open && !is_shifted {
            self.held = pressed.and_then(|pressed| self.take(state, eye, pressed));
            if self.held.is_some() {
                state.hold();
            }
        }
        // The release may come in the same frame as the last move.
        let is_held = (response.dragged() || response.drag_stopped()) && state.drag.is_some();
        let Some(held) = self.held.as_mut().filter(|_| is_held) else {
            self.held = None;
            return false;
        };
        let pointers = response.ctx.input(|input| moves_while_held(&input.events));
        let snapping = Snapping::new(state, response, eye);
        match (held, pointers.last()) {
            (_, None) => {}
            (Held::Thing(grip), Some(&pointer)) => grip.follow(state, eye, pointer, snapping),
            (Held::Pen(sketch), _) => sketch.follow(state, eye, &pointers, snapping),
            (Held::Brush(dabs), _) => dabs.follow(state, eye, &pointers),
        }
        true
    }

    fn take(&mut self, state: &mut State, eye: &Eye, pressed: Pos2) -> Option<Held> {
        match state.editor.tool.mode {
            Mode::Move => Some(Held::Thing(
                Grip::take(state, eye, &mut self.points, pressed)?.into(),
            )),
            Mode::Paint => Dabs::begin(state, eye, pressed).map(Held::Brush),
            mode if mode.draws() && state.problem().dimension == 2 => {
                Some(Held::Pen(Sketch::begin(mode, eye, pressed)))
            }
            _ => None,
        }
    }

    /// Does what the tool does with a click. Returns whether that is all the click is for.
    pub fn click(state: &mut State, response: &Response, eye: &Eye, pointer: Pos2) -> bool {
        let adds = response.ctx.input(|input| input.modifiers.shift);
        match state.editor.tool.mode {
            _ if !state.editor.is_open => return false,
            Mode::Paint => {
                if let Some(dab) = Dabs::begin(state, eye, pointer) {
                    dab.apply(state);
                }
            }
            // The slice of a solid has no faces to pick, so there a click is for the body.
            mode if mode.selects_faces() && !(eye.is_flat() && state.problem().dimension == 3) => {
                match eye.face_under(state, pointer) {
                    Some((face, _)) => state.editor.pick(&state.model, face, adds),
                    None if adds => {}
                    None => state.editor.choose(&state.model, None),
                }
            }
            _ => moving::select(state, eye, pointer),
        }
        state.editor.is_picking()
    }

    pub fn paint(&mut self, painter: &Painter, state: &State, response: &Response, eye: &Eye) {
        if !state.editor.is_open {
            return;
        }
        let grip = match &self.held {
            Some(Held::Pen(sketch)) => return sketch.paint(painter, eye),
            Some(Held::Thing(grip)) => Some(&**grip),
            _ => None,
        };
        let mode = state.editor.tool.mode;
        let has_faces = !eye.is_flat() || state.problem().dimension == 2;
        match response.hover_pos() {
            Some(pointer) if mode == Mode::Paint && has_faces => {
                painting::paint_cursor(painter, state, eye, pointer)
            }
            Some(_) if mode.draws() => response.ctx.set_cursor_icon(CursorIcon::Crosshair),
            _ => {}
        }
        // A stroke that has just been drawn keeps its own colours.
        if !mode.draws() {
            moving::paint(painter, state, response, (eye, &mut self.points), grip);
        }
    }
}

/// A slow frame has several moves, and a pen needs them all. Those after the release are no part of
/// the drag.
fn moves_while_held(events: &[Event]) -> Vec<Pos2> {
    let mut moves: Vec<Pos2> = Vec::new();
    for event in events {
        match event {
            Event::PointerMoved(at) => moves.push(*at),
            Event::PointerButton { pressed: false, .. } => break,
            _ => {}
        }
    }
    moves
}
