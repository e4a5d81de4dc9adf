//! Plays the probe's walks step by step, each with its star and its lobes.

use std::f32::consts::TAU;
use std::sync::Arc;

use eframe::egui::{Align2, Color32, Painter, Pos2, Rect, Shape, Stroke, vec2};
use glam::{Mat3, Vec2, Vec3};

use super::slice::{self, Projection};
use super::theme::{HIGHLIGHT, of_method, series};
use super::widgets::{badge, counted, fan, number};
use crate::cpu::tracing::{Ending, TracedStep, TracedWalk};
use crate::method::mixture::Lobe;
use crate::method::{Mixture, Settings};
use crate::search::circle;
use crate::viewer::state::State;
use crate::viewer::worker::walks::WalkPairs;

/// A step takes a second for a star of this radius on screen, within these limits.
const POINTS_A_SECOND: f32 = 55.0;
const STEP_SECONDS: [f32; 2] = [0.06, 1.0];
const END_SECONDS: f32 = 1.0;
/// The shares of a step by which its star has grown, and at which it starts to move.
const PHASES: [f32; 2] = [0.25, 0.6];
/// Between frames: on a graphics card, and where drawing takes the solver's cores.
const FRAME_SECONDS: [f32; 2] = [0.025, 0.07];
/// A step that is held shows its star and its direction, and has not moved yet.
const HELD_SHARE: f32 = 0.5;
const RING_POINTS: usize = 48;
const TRAILS: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Guided,
    Uniform,
}

/// How a view sees the solver's coordinates.
pub struct Sight<'a> {
    pub project: Projection<'a>,
    /// Right, up and towards the eye.
    pub axes: Mat3,
    pub units_a_point: f32,
}

pub struct WalkPlayer {
    lanes: [Playback; 2],
    /// Whether it waits to be stepped by hand.
    pub is_held: bool,
    pub speed: f32,
}

impl Default for WalkPlayer {
    fn default() -> Self {
        Self {
            lanes: Default::default(),
            is_held: false,
            speed: 1.0,
        }
    }
}

/// One lane's place among its walks.
#[derive(Default)]
pub struct Playback {
    /// Newer ones are taken up between two walks.
    pairs: Option<Arc<WalkPairs>>,
    pub walk: usize,
    pub step: usize,
    /// How far the step has got, from 0 to 1.
    share: f32,
    /// The latest walks that have ended, each with its value.
    trails: Vec<(Vec<Vec3>, Option<Vec3>)>,
}

impl Lane {
    pub const ALL: [Self; 2] = [Self::Guided, Self::Uniform];

    fn of(self, pairs: &WalkPairs, walk: usize) -> &TracedWalk {
        let walks = if self == Self::Guided {
            &pairs.guided
        } else {
            &pairs.uniform
        };
        &walks[walk % walks.len()]
    }

    pub fn settings(self) -> Settings {
        match self {
            Self::Guided => Settings::GUIDED,
            Self::Uniform => Settings::UNIFORM,
        }
    }

    pub fn name(self) -> String {
        self.settings().describe()
    }

    pub fn colour(self) -> Color32 {
        of_method(&self.settings())
    }
}

impl WalkPlayer {
    /// Its caption goes in a top corner of `view`. It stands still while the solver is paused.
    pub fn play(
        &mut self,
        painter: &Painter,
        state: &State,
        lane: Lane,
        sight: &Sight,
        (view, corner): (Rect, Align2),
    ) {
        let Some(latest) = state
            .snapshot
            .as_ref()
            .and_then(|snapshot| snapshot.walks.as_ref())
        else {
            return;
        };
        let playback = &mut self.lanes[lane as usize];
        if playback
            .pairs
            .as_ref()
            .is_none_or(|pairs| pairs.start != latest.start)
        {
            *playback = Playback {
                pairs: Some(latest.clone()),
                ..Playback::default()
            };
        }
        if state.running && !self.is_held {
            playback.advance(
                lane,
                latest,
                self.speed * painter.ctx().input(|input| input.stable_dt.min(0.2)),
                sight,
            );
            painter
                .ctx()
                .request_repaint_after_secs(FRAME_SECONDS[usize::from(state.draws_in_software)]);
        }
        let Some(walk) = playback
            .pairs
            .as_ref()
            .map(|pairs| lane.of(pairs, playback.walk))
        else {
            return;
        };
        let (name, colour) = (lane.name(), lane.colour());
        for (points, value) in &playback.trails {
            slice::path(
                painter,
                points.iter().copied(),
                sight.project,
                colour.gamma_multiply(0.4),
                0.8,
            );
            if value.is_some() {
                end_dot(
                    painter,
                    state,
                    sight,
                    (points[points.len() - 1], *value),
                    colour,
                );
            }
        }
        let mut points: Vec<Vec3> = walk.points().take(playback.step + 2).collect();
        let progress = match walk.steps.get(playback.step) {
            Some(step) => {
                star(
                    painter,
                    state,
                    sight,
                    step,
                    (playback.share / PHASES[0]).min(1.0),
                    colour,
                );
                let moved = ((playback.share - PHASES[1]) / (1.0 - PHASES[1])).max(0.0);
                points[playback.step + 1] = step.from.point.lerp(points[playback.step + 1], moved);
                format!("step {}", playback.step + 1)
            }
            None => ending_of(walk),
        };
        slice::path(painter, points.iter().copied(), sight.project, colour, 2.2);
        let head = (
            points[points.len() - 1],
            walk.value().filter(|_| playback.step == walk.steps.len()),
        );
        end_dot(painter, state, sight, head, colour);
        let caption = format!("{name}: walk {}, {progress}", playback.walk + 1);
        // Two lanes may share a view, with a corner each.
        let width = view.width()
            * if corner.x() == eframe::egui::Align::Center {
                1.0
            } else {
                0.5
            };
        badge(
            painter,
            corner.pos_in_rect(&view.shrink2(vec2(6.0, 6.0))),
            corner,
            (caption, colour),
            width - 24.0,
        );
    }

    pub fn playback(&self, lane: Lane) -> &Playback {
        &self.lanes[lane as usize]
    }

    /// Holds both lanes, and moves each by some steps within its walk.
    pub fn step_by(&mut self, steps: isize) {
        self.is_held = true;
        for (lane, playback) in Lane::ALL.into_iter().zip(&mut self.lanes) {
            let last = playback
                .walk_in(lane)
                .map_or(0, |(_, walk)| walk.steps.len());
            playback.step = playback.step.saturating_add_signed(steps).min(last);
            playback.share = HELD_SHARE;
        }
    }

    pub fn next_walk(&mut self, latest: &Arc<WalkPairs>) {
        for playback in &mut self.lanes {
            playback.walk += 1;
            playback.step = 0;
            playback.share = HELD_SHARE;
            playback.pairs = Some(latest.clone());
        }
    }
}

/// Says how a walk ended.
pub fn ending_of(walk: &TracedWalk) -> String {
    match walk.ending {
        Ending::Absorbed { value, .. } => {
            format!("found g = {}", number(f64::from(value.element_sum() / 3.0)))
        }
        Ending::Lost => "lost through the wall".to_owned(),
        Ending::Dropped => "dropped at roulette".to_owned(),
        Ending::UnderWay => format!("goes on after {}", counted(walk.steps.len() as f64, "step")),
    }
}

impl Playback {
    /// Returns the walk that it is at, and the settings that guided it.
    pub fn walk_in(&self, lane: Lane) -> Option<(&Settings, &TracedWalk)> {
        let pairs = self.pairs.as_ref()?;
        Some((&pairs.settings, lane.of(pairs, self.walk)))
    }

    fn advance(&mut self, lane: Lane, latest: &Arc<WalkPairs>, seconds: f32, sight: &Sight) {
        let walk = lane.of(self.pairs.as_ref().unwrap_or(latest), self.walk);
        let duration = |step: &TracedStep| {
            (step.radius / sight.units_a_point / POINTS_A_SECOND)
                .clamp(STEP_SECONDS[0], STEP_SECONDS[1])
        };
        self.share += seconds / walk.steps.get(self.step).map_or(END_SECONDS, duration);
        if self.share < 1.0 {
            return;
        }
        // A slow frame may pass several small steps, but never a walk's end.
        let left = (self.share - 1.0) * walk.steps.get(self.step).map_or(0.0, duration);
        (self.step, self.share) = (self.step + 1, 0.0);
        if self.step < walk.steps.len() {
            return self.advance(lane, latest, left, sight);
        }
        if self.step > walk.steps.len() {
            self.trails.push((walk.points().collect(), walk.value()));
            self.trails
                .drain(..self.trails.len().saturating_sub(TRAILS));
            (self.walk, self.step, self.pairs) = (self.walk + 1, 0, Some(latest.clone()));
        }
    }
}

/// In the colour of the value that a walk found there, if it has.
fn end_dot(
    painter: &Painter,
    state: &State,
    sight: &Sight,
    (point, value): (Vec3, Option<Vec3>),
    lane: Color32,
) {
    let Some((at, snapshot)) = (sight.project)(point).zip(state.snapshot.as_ref()) else {
        return;
    };
    let found = |value: Vec3| {
        snapshot
            .solution_scale
            .colour(&value.to_array()[..state.problem().channels])
    };
    match value.map(found) {
        Some([r, g, b, _]) => {
            painter.circle(at, 5.0, Color32::from_rgb(r, g, b), Stroke::new(1.5, lane))
        }
        None => painter.circle(at, 3.0, lane, Stroke::new(1.0, Color32::BLACK)),
    };
}

fn star(
    painter: &Painter,
    state: &State,
    sight: &Sight,
    step: &TracedStep,
    grown: f32,
    colour: Color32,
) {
    let (center, dimension) = (step.from.point, state.problem().dimension);
    let Some(middle) = (sight.project)(center) else {
        return;
    };
    let on_screen = |ring: &Vec<Vec3>| -> Vec<Pos2> {
        ring.iter()
            .map_while(|&point| (sight.project)(center.lerp(point, grown)))
            .collect()
    };
    let rings = |axes: Mat3| {
        step.from
            .rings(&state.model.search, step.radius, axes, RING_POINTS)
    };
    // Its outline as the eye sees it, and in 3D two rings across that, which make it read as a
    // ball.
    let outline = on_screen(&rings(sight.axes)[0]);
    painter.add(fan(middle, &outline, Color32::from_white_alpha(28)));
    painter.add(Shape::closed_line(
        outline.clone(),
        Stroke::new(3.0, Color32::from_black_alpha(90)),
    ));
    painter.add(Shape::closed_line(
        outline,
        Stroke::new(1.4, Color32::WHITE),
    ));
    for ring in rings(state.slice.axes().as_mat3())
        .iter()
        .take(if dimension == 3 { 2 } else { 0 })
    {
        painter.add(Shape::closed_line(
            on_screen(ring),
            Stroke::new(1.0, Color32::from_white_alpha(90)),
        ));
    }
    let length = grown * (0.9 * step.radius).max(16.0 * sight.units_a_point);
    if let Some(mixture) = &step.mixture {
        lobes(painter, sight, (mixture, dimension), center, length);
    } else {
        // On a wall, only the half of the directions that point into the domain can be drawn.
        let rim = circle(RING_POINTS, sight.axes.x_axis, sight.axes.y_axis).map_while(|way| {
            let reach = if way.dot(step.from.wall) < 0.0 {
                0.0
            } else {
                0.4 * length
            };
            (sight.project)(center + reach * way)
        });
        let rim: Vec<Pos2> = rim.collect();
        painter.add(fan(middle, &rim, colour.gamma_multiply(0.3)));
        painter.add(Shape::closed_line(rim, Stroke::new(1.0, colour)));
    }
    if grown == 1.0 {
        explain(painter, state, sight, step, length);
    }
}

/// Marks what bounds a step's star, and draws its direction, with a dashed one that was mirrored.
fn explain(painter: &Painter, state: &State, sight: &Sight, step: &TracedStep, length: f32) {
    let center = step.from.point;
    let ink = Stroke::new(1.8, Color32::WHITE);
    if let (_, Some(point)) = step.from.bound(&state.model.search, step.radius) {
        let mark = (sight.project)(point)
            .map(|at| Shape::circle_stroke(at, 4.5, Stroke::new(2.0, HIGHLIGHT)));
        painter.extend(mark);
    }
    let along = |way: Vec3| {
        Some([
            (sight.project)(center)?,
            (sight.project)(center + length * way)?,
        ])
    };
    let out = if step.direction.dot(step.from.wall) < 0.0 {
        step.direction
    } else {
        if let Some([from, to]) = along(step.direction) {
            painter.arrow(from, to - from, ink);
        }
        step.direction.reflect(step.from.wall)
    };
    if let Some(ends) = along(out).filter(|_| step.pointed_out) {
        painter.extend(Shape::dashed_line(&ends, ink, 4.0, 3.0));
    }
}

/// Each lobe as a petal about its mean, as long as its peak is high and turned to face the eye.
pub fn lobes(
    painter: &Painter,
    sight: &Sight,
    (mixture, dimension): (&Mixture, usize),
    center: Vec3,
    longest: f32,
) {
    let Some(middle) = (sight.project)(center) else {
        return;
    };
    let peak = |lobe: &Lobe| lobe.density(dimension)(lobe.mean.as_dvec3()) as f32;
    let unit = longest / mixture.lobes.iter().map(peak).fold(1e-6, f32::max);
    for (index, lobe) in mixture.lobes.iter().enumerate() {
        let across = lobe
            .mean
            .cross(sight.axes.z_axis)
            .normalize_or(lobe.mean.any_orthonormal_vector());
        let length = unit * peak(lobe);
        let point = |spoke: usize| {
            let turn = Vec2::from_angle(TAU * spoke as f32 / RING_POINTS as f32);
            (sight.project)(
                center
                    + length
                        * (lobe.kappa * (turn.x - 1.0)).exp()
                        * (turn.x * lobe.mean + turn.y * across),
            )
        };
        let Some(outline) = (0..RING_POINTS).map(point).collect::<Option<Vec<Pos2>>>() else {
            continue;
        };
        painter.add(fan(
            middle,
            &outline,
            series(index + 4).gamma_multiply(0.35),
        ));
        painter.add(Shape::closed_line(
            outline,
            Stroke::new(1.0, series(index + 4)),
        ));
    }
}
