//! The bias that the ε-shell leaves in an estimate by walks.
//!
//! A walk that ends at a depth d takes the boundary value g in place of u there. That is as if the
//! Dirichlet faces lay d further in, which moves u(x) by a share of its difference from g. At a
//! distance r from a face, under a screening of k², and from a wire of radius a, that share is
//!
//! `(exp(kd) − 1) / (exp(kr) − 1)`, which is `d / r` with no screening, and
//! `ln(1 + d/a) / ln(1 + r/a)` times the chance of ending on the wire.

use glam::{DVec3, Vec3, Vec4};
use rayon::prelude::*;

use crate::method::Pixels;
use crate::problem::{FineBody, Problem};
use crate::search::{Cursor, Search};
use crate::simd::{Level, dispatch};

/// This is the mean depth at which walks end, as a share of ε.
const MEAN_DEPTH: f64 = 0.5;
/// In open space a walk may end on a wire from any distance.
const LEAST_CHANCE: f64 = 0.1;
const POINTS_A_TASK: usize = 256;

/// What the shell does at each point of an estimate. With no Dirichlet face, it has no points.
#[derive(Debug, Default)]
pub struct Shell {
    points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Point {
    /// These are the nearest Dirichlet face, and the fine body that moves u most.
    pulls: [Pull; 2],
    /// A point within the shell reads g itself, and so shows no difference. This is its bias.
    hidden: f32,
}

#[derive(Debug, Clone, Copy, Default)]
struct Pull {
    value: Vec3,
    share: f32,
}

impl Shell {
    pub fn new(search: &Search, pixels: &Pixels, epsilon: f64) -> Self {
        let problem = &*search.problem;
        if problem.absorbing.iter().all(|face| face.is_interface()) {
            return Self::default();
        }
        let level = Level::new();
        let is_dirichlet = |face: usize| !problem.absorbing[face].is_interface();
        let point_at = |cursor: &mut Cursor, start: &Vec4| {
            let p = start.truncate();
            let tree = &search.absorbing;
            let (nearest, _) =
                dispatch!(level, simd => tree.nearest_among(simd, cursor, p, is_dirichlet));
            let Some(hit) = nearest else {
                return Point::default();
            };
            let value = problem.value_on(&problem.absorbing[hit.face], p);
            Point::new(problem, p.as_dvec3(), hit.distance.into(), value, epsilon)
        };
        let starts = pixels.starts.par_iter().with_min_len(POINTS_A_TASK);
        Self {
            points: starts.map_init(Cursor::default, point_at).collect(),
        }
    }

    /// Returns the size of the bias at a point whose estimate is `u`.
    pub fn bias(&self, point: usize, channel: usize, u: f32) -> f32 {
        let Some(Point { pulls, hidden }) = self.points.get(point) else {
            return 0.0;
        };
        let biases = pulls.map(|pull| pull.share * (u - pull.value[channel]).abs());
        biases.into_iter().fold(*hidden, f32::max)
    }
}

impl Point {
    /// The nearest Dirichlet face is at `distance`, and has `value` there.
    fn new(problem: &Problem, p: DVec3, distance: f64, value: Vec3, epsilon: f64) -> Self {
        let depth = MEAN_DEPTH * epsilon;
        let r = distance.max(epsilon);
        let k = f64::from(problem.screening).sqrt().max(f64::EPSILON);
        let share = (k * (depth - r)).exp() * (-k * depth).exp_m1() / (-k * r).exp_m1();
        let nearest = Pull {
            value,
            share: share as f32,
        };

        let pull_of = |body: &FineBody| {
            let reach = |r: f64| (r / body.radius).ln_1p();
            let r = r.max(p.distance(p.clamp(body.bounds.min, body.bounds.max)));
            let mut chance = (1.0 - reach(r) / reach(1.0)).max(LEAST_CHANCE) * (-k * r).exp();
            if problem.dimension == 3 {
                chance *= (body.bounds.diagonal() / r).min(1.0);
            }
            Pull {
                value: body.value.as_vec3(),
                share: (chance * reach(depth) / reach(r)) as f32,
            }
        };
        let pulls = problem.fineness.bodies.iter().map(pull_of);
        let finest = pulls.max_by(|a, b| a.share.total_cmp(&b.share));

        let hidden = if distance <= epsilon {
            distance * steepest_slope(problem, p, value)
        } else {
            0.0
        };
        Self {
            pulls: [nearest, finest.unwrap_or_default()],
            hidden: hidden as f32,
        }
    }
}

/// Estimates |∇u| beside a Dirichlet face from the problem alone: `span / L + |f| L + |h|`, over its
/// finest length L.
fn steepest_slope(problem: &Problem, p: DVec3, value: Vec3) -> f64 {
    let length = problem.fineness.length;
    let span = problem
        .levels
        .span_with([value.min_element(), value.max_element()].map(f64::from));
    span / length + problem.source_at(p).abs().max_element() * length + problem.levels.steepest_flux
}
