//! The handles that move, turn, scale and bend the selected thing.

use std::f64::consts::TAU;

use eframe::egui::{Color32, Painter, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use glam::{BVec3, DQuat, DVec3};

use super::Eye;
use super::snapping::Snapping;
use crate::geometry::to_segment;
use crate::scene::transform::{Bend, Motion};
use crate::viewer::editing::contents::Thing;
use crate::viewer::panels::theme::HIGHLIGHT;

/// These are in points of the screen, from the thing's centre.
const ARROW_START: f64 = 20.0;
const ARROW_END: f64 = 62.0;
const RING_RADIUS: f64 = 42.0;
const SCALE_SEAT: Vec2 = vec2(44.0, 44.0);
/// A handle is taken from this far away, and its end from this many times as far.
const GRAB_POINTS: f64 = 6.5;
const END_REACH: f64 = 1.4;
const RING_SIDES: usize = 48;
/// A plane that is seen more nearly edge-on than this cosine cannot be dragged in.
const LEAST_FACING: f64 = 0.25;
/// A thing with more polygons than this shows only its box.
const MOST_OUTLINED: usize = 20_000;
const AXIS_COLOURS: [Color32; 3] = [
    Color32::from_rgb(245, 95, 95),
    Color32::from_rgb(110, 215, 110),
    Color32::from_rgb(100, 160, 255),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Handle {
    /// The thing itself, which moves along the slice.
    Body,
    Arrow(DVec3),
    Ring(DVec3),
    Scale,
    Point(Bend),
}

pub struct Gizmo<'a> {
    pub eye: &'a Eye,
    pub center: DVec3,
    /// A point source has no size to change, and nothing to turn.
    pub is_point: bool,
    pub points: &'a [Bend],
}

impl Gizmo<'_> {
    /// Returns the handles, the uppermost first.
    fn handles(&self) -> Vec<Handle> {
        let axes = self.eye.slice.axes();
        let (arrows, rings) = if self.eye.is_flat() {
            (vec![axes.x_axis, axes.y_axis], vec![axes.z_axis])
        } else {
            (DVec3::AXES.into(), DVec3::AXES.into())
        };
        let mut handles: Vec<Handle> = self.points.iter().copied().map(Handle::Point).collect();
        handles.extend(arrows.into_iter().map(Handle::Arrow));
        if !self.is_point {
            handles.push(Handle::Scale);
            handles.extend(rings.into_iter().map(Handle::Ring));
        }
        handles
    }

    /// Returns the line that a handle is on the screen, or its one point.
    pub fn trace(&self, handle: Handle) -> Vec<Pos2> {
        let size = self.eye.point_size;
        let points: Vec<DVec3> = match handle {
            Handle::Body => vec![self.center],
            Handle::Point(bend) => vec![bend.at],
            Handle::Scale => {
                return Vec::from_iter(self.eye.project(self.center).map(|at| at + SCALE_SEAT));
            }
            Handle::Arrow(axis) => [ARROW_START, ARROW_END]
                .map(|reach| self.center + reach * size * axis)
                .into(),
            Handle::Ring(axis) => {
                let spoke = RING_RADIUS * size * axis.any_orthonormal_vector();
                let turn = |side: usize| {
                    DQuat::from_axis_angle(axis, TAU * side as f64 / RING_SIDES as f64)
                };
                (0..=RING_SIDES)
                    .map(|side| self.center + turn(side) * spoke)
                    .collect()
            }
        };
        points
            .into_iter()
            .filter_map(|point| self.eye.project(point))
            .collect()
    }

    pub fn handle_under(&self, pointer: Pos2) -> Option<Handle> {
        let flat = |at: Pos2| DVec3::new(at.x.into(), at.y.into(), 0.0);
        // Where handles cross, the nearest counts, and a ring only where there is no other.
        let rank = |handle: Handle| {
            let trace = self.trace(handle);
            let to_end = f64::from(trace.last()?.distance(pointer)) / END_REACH;
            let to_lines = trace
                .array_windows()
                .map(|&[from, to]| to_segment(flat(pointer), flat(from), flat(to)).1);
            let distance = to_lines.fold(to_end, f64::min);
            let handicap = if matches!(handle, Handle::Ring(_)) {
                GRAB_POINTS
            } else {
                0.0
            };
            (distance < GRAB_POINTS).then_some((distance + handicap, handle))
        };
        // A small thing lies under its rings where those are seen edge-on, and its middle is for moving it.
        let is_central = self
            .eye
            .project(self.center)
            .is_some_and(|at| f64::from(at.distance(pointer)) < ARROW_START / 2.0);
        let handle = self
            .handles()
            .into_iter()
            .filter_map(rank)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, handle)| handle);
        let is_on_point = |bend: Bend| {
            let distance = |point: DVec3| self.eye.project(point).map(|at| at.distance(pointer));
            distance(bend.at) < distance(self.center)
        };
        if is_central && !matches!(handle, Some(Handle::Point(bend)) if is_on_point(bend)) {
            Some(Handle::Body)
        } else {
            handle
        }
    }

    /// Returns how far a drag along the slice has moved a point.
    pub fn shift(&self, of: DVec3, [from, to]: [Pos2; 2], snapping: Snapping) -> Option<DVec3> {
        let axes = self.eye.slice.axes();
        let way = self.eye.ray(from).1;
        let (right, up) = if way.dot(axes.z_axis).abs() > LEAST_FACING {
            (axes.x_axis, axes.y_axis)
        } else {
            way.any_orthonormal_pair()
        };
        let [from, to] = [from, to].map(|pointer| self.eye.on_plane(pointer, of, right.cross(up)));
        let shift = to? - from?;
        Some(snapping.shift(of, right, shift.dot(right)) + snapping.shift(of, up, shift.dot(up)))
    }

    /// Returns what a drag of a handle does. A point's drag bends, and is no motion.
    pub fn motion(
        &self,
        handle: Handle,
        [from, to]: [Pos2; 2],
        snapping: Snapping,
    ) -> Option<Motion> {
        let seat = self.eye.project(self.center)?;
        Some(match handle {
            Handle::Point(_) => return None,
            Handle::Body => Motion::shifting(self.shift(self.center, [from, to], snapping)?),
            Handle::Arrow(axis) => {
                let length = self.along(axis, to) - self.along(axis, from);
                Motion::shifting(snapping.shift(self.center, axis, length))
            }
            Handle::Ring(axis) => {
                let [from, to] = [from, to].map(|pointer| {
                    Some(self.eye.on_plane(pointer, self.center, axis)? - self.center)
                });
                let radians = from?.cross(to?).dot(axis).atan2(from?.dot(to?));
                Motion::about(
                    self.center,
                    1.0,
                    DQuat::from_axis_angle(axis, snapping.radians(radians)),
                )
            }
            Handle::Scale => {
                let scale = to.distance(seat) / from.distance(seat).max(1.0);
                Motion::about(self.center, snapping.scale(scale.into()), DQuat::IDENTITY)
            }
        })
    }

    /// Returns how far along an axis the pointer's ray passes nearest to it.
    fn along(&self, axis: DVec3, pointer: Pos2) -> f64 {
        const LEAST_SINE_SQUARED: f64 = 0.02;
        let (origin, way) = self.eye.ray(pointer);
        let across = axis.reject_from(way);
        (origin - self.center).dot(across) / across.length_squared().max(LEAST_SINE_SQUARED)
    }

    pub fn paint(&self, painter: &Painter, lit: Option<Handle>) {
        let shadow = Stroke::new(4.0, Color32::from_black_alpha(120));
        for handle in self.handles().into_iter().rev() {
            let trace = self.trace(handle);
            let Some(&end) = trace.last() else { continue };
            let colour = match handle {
                _ if lit == Some(handle) => Color32::from_rgb(255, 235, 130),
                Handle::Arrow(axis) | Handle::Ring(axis) => AXIS_COLOURS[axis.abs().max_position()],
                _ => Color32::WHITE,
            };
            match handle {
                Handle::Arrow(_) => {
                    let way = (end - trace[0]).normalized() * 5.0;
                    painter.line(trace.clone(), shadow);
                    painter.line(trace, Stroke::new(2.4, colour));
                    let head = vec![end + 2.0 * way, end + way.rot90(), end - way.rot90()];
                    painter.add(Shape::convex_polygon(
                        head,
                        colour,
                        Stroke::new(1.0, shadow.color),
                    ));
                }
                Handle::Ring(_) => {
                    painter.line(trace.clone(), Stroke::new(2.8, shadow.color));
                    painter.line(trace, Stroke::new(1.4, colour));
                }
                Handle::Scale => {
                    painter.rect_filled(
                        Rect::from_center_size(end, Vec2::splat(11.0)),
                        1.0,
                        shadow.color,
                    );
                    painter.rect_filled(Rect::from_center_size(end, Vec2::splat(8.0)), 1.0, colour);
                }
                Handle::Point(_) | Handle::Body => {
                    _ = painter.circle(end, 3.5, colour, Stroke::new(1.2, Color32::BLACK))
                }
            }
        }
    }
}

/// Outlines where the slice cuts a thing, and in the 3D view its box too.
pub fn outline(painter: &Painter, eye: &Eye, thing: &Thing) {
    let line = |[from, to]: [DVec3; 2], stroke: Stroke| {
        Some(Shape::line_segment(
            [eye.project(from)?, eye.project(to)?],
            stroke,
        ))
    };
    let is_outlined = thing.polygons.len() <= MOST_OUTLINED;
    if is_outlined {
        let section = thing.section(&eye.slice).into_iter();
        painter.extend(section.filter_map(|ends| line(ends, Stroke::new(2.0, HIGHLIGHT))));
    }
    if eye.is_flat() && is_outlined {
        return;
    }
    let corner = |index: u32| {
        let is_high = BVec3::new(index & 1 != 0, index & 2 != 0, index & 4 != 0);
        thing
            .motion
            .apply(DVec3::select(is_high, thing.bounds.max, thing.bounds.min))
    };
    for low in 0..8 {
        for bit in [1, 2, 4].into_iter().filter(|bit| low & bit == 0) {
            painter.extend(line(
                [corner(low), corner(low | bit)],
                Stroke::new(1.0, HIGHLIGHT.gamma_multiply(0.7)),
            ));
        }
    }
}
