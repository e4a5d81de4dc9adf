//! The tools that draw strokes in 2D.

use eframe::egui::{Color32, Painter, Pos2, Stroke};
use glam::DVec3;

use super::Eye;
use super::snapping::Snapping;
use crate::viewer::editing::figure::Figure;
use crate::viewer::editing::outlines::simplified;
use crate::viewer::editing::pick::Mode;
use crate::viewer::state::State;

/// These are in points of the screen. A pen's stroke keeps within the first of the pointer's path,
/// and is closed if it ends within the second of its start. Nothing is smaller than the third.
const PEN_TOLERANCE: f64 = 0.8;
const CLOSING_REACH: f64 = 10.0;
const LEAST_SIZE: f64 = 3.0;

pub struct Sketch {
    mode: Mode,
    /// The pointer has been at these places.
    path: Vec<DVec3>,
    figure: Option<Figure>,
}

impl Sketch {
    pub fn begin(mode: Mode, eye: &Eye, pressed: Pos2) -> Self {
        Self {
            mode,
            path: vec![eye.ray(pressed).0],
            figure: None,
        }
    }

    pub fn follow(&mut self, state: &mut State, eye: &Eye, pointers: &[Pos2], snapping: Snapping) {
        self.path
            .extend(pointers.iter().map(|&pointer| eye.ray(pointer).0));
        if let Some(figure) = self.shape(eye.point_size, snapping) {
            self.figure = Some(figure.clone());
            state.add_figure(figure);
        }
    }

    fn shape(&self, point_size: f64, snapping: Snapping) -> Option<Figure> {
        let [from, to] = [self.path.first()?, self.path.last()?].map(|&end| snapping.point(end));
        let least = LEAST_SIZE * point_size;
        match self.mode {
            Mode::Line => (from.distance(to) > least).then(|| Figure::Polyline(vec![from, to])),
            Mode::Circle => {
                let radius = snapping.length(from.distance(*self.path.last()?));
                (radius > least).then_some(Figure::Ball {
                    center: from,
                    radius,
                })
            }
            Mode::Rectangle => {
                let corners = vec![from, from.with_x(to.x), to, from.with_y(to.y), from];
                ((to - from).truncate().abs().min_element() > least)
                    .then_some(Figure::Polyline(corners))
            }
            _ => {
                let points = simplified(&self.path, PEN_TOLERANCE * point_size).into_iter();
                let mut points: Vec<DVec3> = points.map(|point| snapping.point(point)).collect();
                points.dedup();
                let farthest = points
                    .iter()
                    .map(|point| point.distance(from))
                    .fold(0.0, f64::max);
                let reach = CLOSING_REACH * point_size;
                if points.len() > 3 && from.distance(to) < reach && farthest > 2.0 * reach {
                    points.pop();
                    points.push(from);
                }
                (farthest > least).then_some(Figure::Polyline(points))
            }
        }
    }

    /// Draws the stroke at once, ahead of its picture.
    pub fn paint(&self, painter: &Painter, eye: &Eye) {
        let stroke = Stroke::new(1.5, Color32::WHITE);
        match &self.figure {
            Some(Figure::Polyline(points)) => {
                _ = painter.line(
                    points
                        .iter()
                        .filter_map(|&point| eye.project(point))
                        .collect(),
                    stroke,
                )
            }
            Some(Figure::Ball { center, radius }) => {
                painter.circle_stroke(
                    eye.project(*center).unwrap_or_default(),
                    (radius / eye.point_size) as f32,
                    stroke,
                );
            }
            _ => {}
        }
    }
}
