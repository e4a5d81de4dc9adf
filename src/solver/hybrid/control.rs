//! The control variate of one step: Green's identity for the grid's solution û on the step's star,
//! sampled by its own ray.
//!
//! `û(x′) − û(x) + (G/P) ∂û/∂n (x′) + ∫ G ∂û/∂n over the wall underfoot − ∫ G Δû over the star`
//!
//! This has a mean of zero whatever û is, if Δû includes û's jumps and kinks between cells. Taken
//! from a step, it leaves only û's residuals, so a good grid leaves little noise and a wrong one no
//! bias.
//!
//! On an interface a walk draws a side. The term underfoot is then averaged over both sides, by
//! their chances, which keeps its mean and leaves only the jump in û's flux.

use std::f64::consts::FRAC_2_PI;

use glam::{DVec3, Vec3};

use crate::geometry::tolerances::SIDE_DEPTH;
use crate::grid::{Local, Solution};
use crate::method::constants::LEAST_CROSSING;
use crate::method::sample::PathStep;
use crate::search::Search;

/// A point is put this far past a cell's side, which is far below the smallest cell and far above
/// rounding.
const NUDGE: f64 = 1e-12;
/// No ray crosses nearly this many. It only bounds a loop.
const MOST_CELLS: usize = 1 << 12;

/// A step's wall is an interface if the cosine between them is at least this.
const PARALLEL: f32 = 0.9999;

/// The start of a step from an interface.
pub struct Crossing {
    /// This is just off the interface, on the side that the walk drew.
    pub place: DVec3,
    /// It drew that side with this chance.
    chance: f64,
    /// At a bend, the star has its least radius, and reaches past the flat part of the interface.
    is_at_bend: bool,
}

impl Crossing {
    /// Returns `None` unless the engine put a walk at `from` on an interface for this step.
    pub fn of(search: &Search, from: Vec3, step: &PathStep, epsilon: f32) -> Option<Self> {
        let problem = &search.problem;
        if step.from_wall == Vec3::ZERO || !problem.has_materials() {
            return None;
        }
        let face = &problem.absorbing[search.absorbing.nearest_face(from)?];
        let distance = face.offset_from(from, problem.dimension).length();
        let cosine = face.normal.dot(step.from_wall);
        if !face.is_interface() || distance > epsilon + SIDE_DEPTH || cosine.abs() < PARALLEL {
            return None;
        }
        let behind = f64::from(face.chance_behind());
        let on_face = face.stand_near(from, problem.dimension);
        Some(Self {
            place: (on_face + SIDE_DEPTH * step.from_wall).as_dvec3(),
            chance: if cosine < 0.0 { behind } else { 1.0 - behind },
            is_at_bend: step.radius <= LEAST_CROSSING * epsilon,
        })
    }
}

/// The ball's Green's function G, in polar coordinates.
struct Kernel {
    radius: f64,
    is_flat: bool,
}

impl Kernel {
    /// Returns G times the sphere's area at a distance, which is G/P for a wall met head on.
    fn reach(&self, distance: f64) -> f64 {
        let share = (distance / self.radius).clamp(1e-20, 1.0);
        distance
            * if self.is_flat {
                -share.ln()
            } else {
                1.0 - share
            }
    }

    /// Returns the integral of `reach` from the centre.
    fn mass(&self, distance: f64) -> f64 {
        let square = distance * distance;
        if self.is_flat {
            distance * self.reach(distance) / 2.0 + square / 4.0
        } else {
            square * (0.5 - distance / self.radius / 3.0)
        }
    }
}

/// Returns the control variate of a step from `from`, where the grid is `here`, to `to`, and the
/// grid where the step lands. Adds the cells that it read to `cells`.
pub fn control_variate<'a>(
    search: &Search,
    grid: &'a Solution,
    here: Local<'a>,
    [from, to]: [DVec3; 2],
    step: &PathStep,
    crossing: Option<&Crossing>,
    cells: &mut u64,
) -> (DVec3, Local<'a>) {
    let kernel = Kernel {
        radius: step.radius.into(),
        is_flat: grid.problem.dimension == 2,
    };
    let (laplacian, there) = along_ray(grid, here, [from, to], &kernel, cells);
    let mut sum = there.value() - here.value() - laplacian;
    if step.to_wall != Vec3::ZERO {
        sum -= kernel.reach(step.length.into()) / f64::from(step.cosine).max(1e-12)
            * there.slope(step.to_wall.as_dvec3());
    }
    if step.from_wall != Vec3::ZERO
        && !crossing.is_some_and(|crossing| crossing.is_at_bend)
        && let Some((point, weight)) = underfoot(search, from, step, &kernel)
    {
        let wall = step.from_wall.as_dvec3();
        let mut slope = grid.at(point).slope(wall);
        if let Some(Crossing { chance, .. }) = crossing {
            let across = point - 2.0 * f64::from(SIDE_DEPTH) * wall;
            slope = chance * slope + (1.0 - chance) * grid.at(across).slope(-wall);
        }
        sum -= weight * slope;
    }
    (sum, there)
}

/// The ray's share of the integral of G Δû, cell by cell.
fn along_ray<'a>(
    grid: &'a Solution,
    mut here: Local<'a>,
    [from, to]: [DVec3; 2],
    kernel: &Kernel,
    cells: &mut u64,
) -> (DVec3, Local<'a>) {
    let (way, length) = (to - from).normalize_and_length();
    let mut sum = DVec3::ZERO;
    let mut done = 0.0;
    for _ in 0..MOST_CELLS {
        *cells += 1;
        let (room, axis) = here.exit(way);
        let reached = length.min(done + room);
        sum += (kernel.mass(reached) - kernel.mass(done)) * here.laplacian();
        here = here.moved((reached - done) * way);
        done = reached;
        if done >= length {
            break;
        }
        let across = DVec3::AXES[axis];
        let nudge = NUDGE.copysign(way[axis]) * across;
        let beyond = grid.at(from + done * way + nudge).moved(-nudge);
        sum += beyond.value() - here.value()
            + kernel.reach(done) * (beyond.slope(across) - here.slope(across)) / way[axis];
        here = beyond;
    }
    (sum, here)
}

/// No ray meets the wall that a walk stands on, so one point of its plane is drawn from G. The
/// step's own uniform direction gives the way there and the random numbers. Returns the point and
/// its weight, if the star holds it.
fn underfoot(
    search: &Search,
    from: DVec3,
    step: &PathStep,
    kernel: &Kernel,
) -> Option<(DVec3, f64)> {
    let rise = step.heading.dot(step.from_wall).clamp(0.0, 1.0);
    let way = (step.heading - rise * step.from_wall).try_normalize()?;
    let (share, total) = if kernel.is_flat {
        let uniform = FRAC_2_PI * f64::from(rise).asin();
        (uniform * (256.0 * uniform).fract(), FRAC_2_PI)
    } else {
        (1.0 - f64::from(rise).sqrt(), 0.5)
    };
    let distance = share * kernel.radius;
    let is_seen = search.cast(from.as_vec3(), way, distance as f32).is_none();
    is_seen.then(|| (from + distance * way.as_dvec3(), total * kernel.radius))
}
