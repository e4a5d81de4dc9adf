//! The brush, which paints a value on the boundary.

use eframe::egui::{Painter, Pos2, Stroke};
use glam::DVec3;

use super::Eye;
use crate::viewer::editing::editor::Chosen;
use crate::viewer::editing::outlines::simplified;
use crate::viewer::panels::theme::HIGHLIGHT;
use crate::viewer::state::State;

/// These are in radii. The brush is put down this often, a path ends where it jumps this far, and a
/// path keeps this near the places where it was put down.
const SPACING: f64 = 0.5;
const LONGEST_JUMP: f64 = 4.0;
const TOLERANCE: f64 = 0.04;

pub struct Dabs {
    /// This is the first entry of the shape that is being painted.
    first_entry: usize,
    radius: f64,
    paths: Vec<Vec<DVec3>>,
    /// The brush was last put down here, and whether that was on the shape.
    pointer: Pos2,
    is_on_shape: bool,
}

fn radius(state: &State) -> f64 {
    state.editor.tool.radius * state.edited_model().problem.frame.scale
}

/// Returns the first entry of the shape under the pointer, and the point there.
fn shape_under(state: &State, eye: &Eye, pointer: Pos2) -> Option<(usize, DVec3)> {
    let (face, point) = eye.face_under(state, pointer)?;
    Some((
        state.edited_model().problem.polygon_of(face)?.0.entries[0],
        point,
    ))
}

impl Dabs {
    /// Returns `None` beside the boundary.
    pub fn begin(state: &State, eye: &Eye, pressed: Pos2) -> Option<Self> {
        let (first_entry, point) = shape_under(state, eye, pressed)?;
        Some(Self {
            first_entry,
            radius: radius(state),
            paths: vec![vec![point]],
            pointer: pressed,
            is_on_shape: true,
        })
    }

    pub fn follow(&mut self, state: &mut State, eye: &Eye, pointers: &[Pos2]) {
        // A quick hand must leave no gap.
        let gap = ((SPACING * self.radius / eye.point_size) as f32).max(1.5);
        for &pointer in pointers {
            while self.pointer.distance(pointer) >= gap {
                self.pointer += gap * (pointer - self.pointer).normalized();
                self.dab(shape_under(state, eye, self.pointer));
            }
        }
        self.apply(state);
    }

    fn dab(&mut self, hit: Option<(usize, DVec3)>) {
        let hit = hit.filter(|(entry, _)| *entry == self.first_entry);
        let was_on_shape = std::mem::replace(&mut self.is_on_shape, hit.is_some());
        let Some((_, point)) = hit else { return };
        let is_near = |last: &DVec3| last.distance(point) < LONGEST_JUMP * self.radius;
        match self.paths.last_mut() {
            Some(path) if was_on_shape && path.last().is_some_and(is_near) => path.push(point),
            _ => self.paths.push(vec![point]),
        }
    }

    pub fn apply(&self, state: &mut State) {
        let Self {
            first_entry,
            radius,
            ..
        } = *self;
        let paths: Vec<Vec<DVec3>> = self
            .paths
            .iter()
            .map(|path| simplified(path, TOLERANCE * radius))
            .collect();
        let ink = state.editor.ink;
        state.edit(move |model, document| {
            document.paint(model, first_entry, &paths, radius, &ink);
            Some(Chosen::Entry(first_entry))
        });
    }
}

pub fn paint_cursor(painter: &Painter, state: &State, eye: &Eye, pointer: Pos2) {
    painter.circle_stroke(
        pointer,
        (radius(state) / eye.point_size) as f32,
        Stroke::new(1.5, HIGHLIGHT),
    );
}
