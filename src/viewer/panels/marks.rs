//! The marks in both views: the pins, and the hottest point of the bodies.

use eframe::egui::{Align2, Color32, Painter, Pos2, Stroke, vec2};
use glam::{DVec3, Vec3};

use super::slice::values;
use super::widgets::badge;
use crate::scene::physics::with_unit;
use crate::solver::Body;
use crate::viewer::state::State;

const RADIUS: f32 = 4.0;
const LABEL_WIDTH: f32 = 260.0;

pub fn paint(painter: &Painter, state: &State, project: &dyn Fn(Vec3) -> Option<Pos2>) {
    let problem = state.problem();
    let mark = |point: DVec3, words: String| {
        if let Some(at) = project(problem.frame.to_local(point).as_vec3()) {
            painter.circle(at, RADIUS, Color32::BLACK, Stroke::new(1.5, Color32::WHITE));
            let side = if at.x > painter.clip_rect().center().x {
                -1.0
            } else {
                1.0
            };
            let align = if side < 0.0 {
                Align2::RIGHT_BOTTOM
            } else {
                Align2::LEFT_BOTTOM
            };
            badge(
                painter,
                at + vec2(side, -1.0) * RADIUS,
                align,
                (words, Color32::WHITE),
                LABEL_WIDTH,
            );
        }
    };
    for (index, &pin) in state.results.pins.iter().enumerate() {
        mark(pin, format!("{}: {}", index + 1, reading_of(state, index)));
    }
    if let Some(body) = hottest(state) {
        let peak = with_unit(body.max.measured.words(1), problem.units.value.as_deref());
        mark(body.max.places[0], format!("{}: {peak}", body.name));
    }
}

/// Returns the heated body with the greatest value.
fn hottest(state: &State) -> Option<&Body> {
    let snapshot = state.snapshot.as_ref()?;
    let problem = &snapshot.request.job.problem;
    let bodies = snapshot
        .totals
        .as_ref()?
        .bodies
        .iter()
        .zip(&problem.media[1..]);
    let peak = |body: &Body| body.max.measured.value.x;
    bodies
        .filter(|(body, medium)| {
            problem.channels == 1 && !medium.source.is_zero() && peak(body).is_finite()
        })
        .map(|(body, _)| body)
        .max_by(|a, b| peak(a).total_cmp(&peak(b)))
}

pub fn reading_of(state: &State, pin: usize) -> String {
    let snapshot = state
        .snapshot
        .as_ref()
        .filter(|snapshot| snapshot.request.pins == state.results.pins);
    let Some(reading) = snapshot
        .and_then(|snapshot| snapshot.pins.as_ref())
        .filter(|_| pin < state.results.pins.len())
    else {
        return "…".to_owned();
    };
    let means = reading.mean.pixel(pin);
    if means[0].is_nan() {
        return "outside the domain".to_owned();
    }
    values(state, means, Some(reading.standard_error.pixel(pin))).join(", ")
}
