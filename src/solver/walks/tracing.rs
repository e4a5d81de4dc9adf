//! A few walks from the probe, traced step by step so that they can be shown. They are no part of any estimate.

use std::f32::consts::TAU;
use std::sync::Arc;
use std::time::Duration;

use glam::{Mat3, Vec2, Vec3, Vec4};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::clock::Clock;
use super::request::Job;
use super::runner::Runner;
use crate::error::Result;
use crate::gpu::Adapter;
use crate::method::engine::Budget;
use crate::method::mixture::Lobe;
use crate::method::{Backend, Method, Mixture, Pixels, Settings};
use crate::search::Search;
use crate::solver::Solver;

/// The animation's walks end where a screen shows them on a Dirichlet face.
const PLAYED: Tracing = Tracing { walks: 24, most_steps: 64, shell: 4e-3 };
/// A field that is trained only for showing walks has a slice of so many pixels, and stops at these walks or steps.
const TRAINING_SIDE: usize = 48;
const TRAINING_WPP: u32 = 48;
const TRAINING_STEPS: u64 = 3_000_000;

/// A walk's place, and the normal into the domain of the wall that it stands on, or zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WalkState {
    pub point: Vec3,
    pub wall: Vec3,
}

impl WalkState {
    fn step(self, search: &Search, direction: Vec3, radius: f32) -> Self {
        let Some(hit) = search.cast(self.point, direction, radius) else {
            return Self { point: self.point + radius * direction, wall: Vec3::ZERO };
        };
        let (face, point) = (&search.problem.reflecting[hit.face], self.point + hit.distance * direction);
        Self { point: point + face.landing_from(point, search.problem.dimension), wall: -face.normal }
    }

    /// On the edge of its star, unless a wall bars that way.
    pub fn landing(self, search: &Search, direction: Vec3, radius: f32) -> Option<Vec3> {
        (direction.dot(self.wall) >= -1e-6).then(|| self.step(search, direction, radius).point)
    }

    /// The edge of its star in the plane of the first two axes, and in 3D in the two planes across that.
    pub fn rings(self, search: &Search, radius: f32, axes: Mat3, points: usize) -> Vec<Vec<Vec3>> {
        let Mat3 { x_axis: x, y_axis: y, z_axis: z } = axes;
        let ring = |&[first, second]: &[Vec3; 2]| {
            let ways = circle(points, first, second);
            ways.map(|way| self.landing(search, way, radius).unwrap_or(self.point)).collect()
        };
        [[x, y], [x, z], [y, z]][..2 * search.problem.dimension - 3].iter().map(ring).collect()
    }
}

pub fn circle(count: usize, first: Vec3, second: Vec3) -> impl Iterator<Item = Vec3> {
    let turns = (0..count).map(move |i| Vec2::from_angle(TAU * (i as f32 + 0.5) / count as f32));
    turns.map(move |turn| turn.x * first + turn.y * second)
}

pub struct Step {
    pub from: WalkState,
    pub radius: f32,
    /// With guiding.
    pub mixture: Option<Mixture>,
}

pub struct Walk {
    pub steps: Vec<Step>,
    pub end: Vec3,
    /// The Dirichlet value that it found, unless it was lost or is still under way.
    pub value: Option<Vec3>,
}

impl Walk {
    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        self.steps.iter().map(|step| step.from.point).chain([self.end])
    }
}

#[derive(Clone, Copy)]
pub struct Tracing {
    pub walks: usize,
    pub most_steps: usize,
    /// Their ε.
    pub shell: f32,
}

/// The same random numbers each time, so that guided walks change only as the field does. Without a `guide`, they are
/// uniform.
pub fn trace(
    search: &Search,
    mut guide: Option<&mut Solver>,
    start: WalkState,
    Tracing { walks: count, most_steps, shell }: Tracing,
) -> Result<Vec<Walk>> {
    let settings = guide.as_ref().map_or(Settings::UNIFORM, |solver| *solver.settings());
    let seeded = |walk: usize| Xoshiro256PlusPlus::seed_from_u64(2 * walk as u64 + u64::from(settings.is_guided()));
    let mut walks: Vec<Walk> = (0..count).map(|_| Walk { steps: Vec::new(), end: start.point, value: None }).collect();
    let mut walking: Vec<(usize, WalkState, Xoshiro256PlusPlus)> =
        (0..count).map(|walk| (walk, start, seeded(walk))).collect();
    for step in 0..most_steps {
        for (_, walker, random) in &mut walking {
            *walker = cross(search, walker.point, shell, random).unwrap_or(*walker);
        }
        // One that strays into open space leaves the picture.
        walking.retain(|(_, walker, _)| search.problem.far.is_none() || walker.point.length() < 2.0);
        let stars = search.stars(&walking.iter().map(|walk| walk.1.point.extend(0.0)).collect::<Vec<Vec4>>());
        let mixtures = match &mut guide {
            Some(solver) if (step as u32) < settings.guided_depth() && !stars.is_empty() => solver.mixtures(&stars)?,
            _ => Vec::new(),
        };
        let (mut radii, mut mixtures) = (stars.iter().map(|star| star.w), mixtures.into_iter());
        walking.retain_mut(|(index, walker, random)| {
            let (walk, radius, mixture) = (&mut walks[*index], radii.next().unwrap_or_default(), mixtures.next());
            walk.value = absorbed(search, walker.point, shell);
            let is_selected = |mixture: &&Mixture| {
                random.random::<f32>() < settings.switches.mis.selection().unwrap_or(mixture.selection)
            };
            let selected = mixture.as_ref().filter(is_selected);
            let direction = draw(random, selected, search.problem.dimension);
            let leaves = direction.dot(walker.wall) < 0.0;
            if walk.value.is_some() || (leaves && selected.is_some() && !settings.switches.reflection) {
                return false;
            }
            walk.steps.push(Step { from: *walker, radius, mixture });
            *walker = walker.step(search, if leaves { direction.reflect(walker.wall) } else { direction }, radius);
            walk.end = walker.point;
            true
        });
    }
    Ok(walks)
}

/// The value of a Dirichlet face that is near enough.
fn absorbed(search: &Search, point: Vec3, shell: f32) -> Option<Vec3> {
    let problem = &search.problem;
    let face = &problem.absorbing[search.absorbing.nearest_face(point)?];
    let is_near = face.offset_from(point, problem.dimension).length() < shell;
    (is_near && !face.is_interface()).then(|| problem.value_on(face, point))
}

/// A walk that has reached an interface goes on from one side of it, as near as a screen can show.
fn cross(search: &Search, point: Vec3, shell: f32, random: &mut Xoshiro256PlusPlus) -> Option<WalkState> {
    let problem = &search.problem;
    let face = &problem.absorbing[problem.has_materials().then(|| search.absorbing.nearest_face(point))??];
    if !face.is_interface() || face.offset_from(point, problem.dimension).length() >= shell {
        return None;
    }
    let (on_it, side) =
        (face.stand_near(point, problem.dimension), if random.random::<f32>() < face.flux_area { -1.0 } else { 1.0 });
    Some(WalkState { point: on_it, wall: Vec3::ZERO }.step(search, side * face.normal, 2.0 * shell))
}

/// A direction from a mixture, by rejection, or a uniform one.
fn draw(random: &mut Xoshiro256PlusPlus, mixture: Option<&Mixture>, dimension: usize) -> Vec3 {
    let mut remaining: f32 = random.random();
    let is_drawn = |lobe: &&Lobe| {
        remaining -= lobe.weight;
        remaining < 0.0
    };
    let lobe = mixture.and_then(|mixture| mixture.lobes.iter().find(is_drawn));
    loop {
        let z: f32 = if dimension == 2 { 0.0 } else { random.random_range(-1.0..1.0) };
        let direction = (Vec2::from_angle(TAU * random.random::<f32>()) * (1.0 - z * z).sqrt()).extend(z);
        if !lobe.is_some_and(|lobe| random.random::<f32>() > (lobe.kappa * (lobe.mean.dot(direction) - 1.0)).exp()) {
            return direction;
        }
    }
}

/// The walks that the animation plays.
pub struct WalkPairs {
    pub start: WalkState,
    pub guided: Vec<Walk>,
    pub uniform: Vec<Walk>,
}

/// Keeps those walks up to date with the probe and the field.
///
/// The field is its own unless the solver runs the paper's method. With a control variate the lobes aim at what that
/// misses, which is not the idea to be shown, and other methods have no lobes.
#[derive(Default)]
pub struct WalkShow {
    own: Option<Runner>,
    /// With the optimiser's steps when they were traced, and the settings then.
    traced: Option<(Arc<WalkPairs>, u64, Settings)>,
}

impl WalkShow {
    pub fn pairs(&self) -> Option<Arc<WalkPairs>> {
        self.traced.as_ref().map(|traced| traced.0.clone())
    }

    pub fn is_training(&self) -> bool {
        let wants_more = |own: &Runner| own.solver.walks_until(TRAINING_WPP) > 0 && own.solver.steps() < TRAINING_STEPS;
        self.own.as_ref().is_some_and(wants_more)
    }

    /// For about `time`. The field carries over to a slice that has moved, and trains again there.
    pub fn train(&mut self, job: &Job, clock: &Clock, time: Duration, budget: &Budget) -> Result<()> {
        let pixels = || Arc::new(Pixels::new(&job.problem, job.slice, job.slice.resolution(TRAINING_SIDE)));
        let settings = Settings { method: Method::Guided, gradient: false, ..job.sides[0] };
        let mut own = match self.own.take() {
            Some(own) => own,
            None => {
                Runner::new(&Adapter::default(), &Job { backend: Backend::Cpu, ..job.clone() }, settings, &pixels())?
            }
        };
        if own.solver.estimate().pixels.slice() != Some(&job.slice) || *own.solver.settings() != settings {
            own.solver.reconfigure(settings)?;
            own.solver.restart(pixels());
        }
        own.prepare(Method::Guided)?;
        let wanted = if own.solver.steps() < TRAINING_STEPS { own.solver.walks_until(TRAINING_WPP) } else { 0 };
        self.own.insert(own).advance(clock, wanted, time, budget)
    }

    /// Traces them again if the probe has moved, or the field has changed much. Without a `guide`, it takes its own.
    pub fn retrace(&mut self, search: &Search, start: WalkState, guide: Option<&mut Solver>) -> Result<()> {
        self.own.take_if(|_| guide.is_some());
        let Some(solver) = guide.or(self.own.as_mut().map(|own| &mut own.solver)) else { return Ok(()) };
        let (steps, settings) = (solver.training().steps, *solver.settings());
        let is_current = |(pairs, then, old): &(Arc<WalkPairs>, u64, Settings)| {
            pairs.start == start && *old == settings && (*then..=then + then / 2).contains(&steps)
        };
        if !self.traced.as_ref().is_some_and(is_current) {
            let guided = trace(search, Some(solver), start, PLAYED)?;
            let pairs = WalkPairs { start, guided, uniform: trace(search, None, start, PLAYED)? };
            self.traced = Some((pairs.into(), steps, settings));
        }
        Ok(())
    }
}
