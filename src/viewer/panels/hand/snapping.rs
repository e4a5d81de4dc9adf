//! Where the pointer puts things: on round values, or else to no more digits than it can tell.

use eframe::egui::Response;
use glam::DVec3;

use super::Eye;
use crate::scene::rounded;
use crate::viewer::state::State;

/// Round places are at least this many points apart.
const LEAST_SPACING: f64 = 12.0;
const DEGREES: f64 = 15.0;
const SCALE_STEP: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub struct Snapping {
    is_on: bool,
    point_size: f64,
}

impl Snapping {
    pub fn new(state: &State, response: &Response, eye: &Eye) -> Self {
        Self {
            is_on: state.editor.tool.snaps != response.ctx.input(|input| input.modifiers.command),
            point_size: eye.point_size,
        }
    }

    /// Rounds a coordinate or a length.
    pub fn length(self, length: f64) -> f64 {
        if !self.is_on {
            return rounded(length, 50.0 * self.point_size);
        }
        let least = LEAST_SPACING * self.point_size;
        let decade = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|times| times * decade);
        let step = steps
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        (length / step).round() * step
    }

    pub fn point(self, point: DVec3) -> DVec3 {
        point.map(|part| self.length(part))
    }

    /// Rounds a shift along a direction. With snapping it is the place that it leads to that is round.
    pub fn shift(self, from: DVec3, direction: DVec3, length: f64) -> DVec3 {
        let start = if self.is_on { from.dot(direction) } else { 0.0 };
        direction * (self.length(start + length) - start)
    }

    pub fn radians(self, radians: f64) -> f64 {
        let step = if self.is_on { DEGREES } else { 0.5 };
        ((radians.to_degrees() / step).round() * step).to_radians()
    }

    pub fn scale(self, scale: f64) -> f64 {
        let step = if self.is_on { SCALE_STEP } else { 0.01 };
        (scale / step).round().max(1.0) * step
    }
}
