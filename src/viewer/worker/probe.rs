//! The probe: a point's star, its mixture, a few walks from it, and the target that the mixture is trying to fit.

use glam::{Vec2, Vec3, Vec4};

use super::request::{Job, ProbeSpot};
use super::snapshot::Probe;
use super::walks::{self, Tracing, WalkState, circle};
use crate::error::Result;
use crate::grid::Solution;
use crate::method::Method;
use crate::method::engine::Budget;
use crate::method::prediction::shape_at;
use crate::method::sample::Sample;
use crate::raster::Raster;
use crate::search::Search;
use crate::solver::Solver;

const RING_BINS: usize = 48;
pub const MAP_SIDE: usize = 18;
const OUTLINE_POINTS: usize = 128;
const SHOWN: Tracing = Tracing { walks: 3, most_steps: 32, shell: 1e-4 };
/// Walks for each direction: in one go, before the app may go idle, and in all.
const SAMPLES_A_ROUND: usize = 6;
const ENOUGH_SAMPLES: usize = 48;
const MOST_SAMPLES: usize = 2048;

/// The direction at a point of an equal-area map of the sphere, which runs from −1 to 1 with y up.
///
/// The centre is the third axis, the rim its opposite, and the plane of the other two lies at a radius of √½.
pub fn map_direction(at: Vec2) -> Option<Vec3> {
    let square = at.length_squared();
    (square <= 1.0).then(|| (2.0 * (1.0 - square).sqrt() * at).extend(1.0 - 2.0 * square))
}

pub struct Prober {
    view: Probe,
    /// Where a step lands for each bin of the ring and then of the map, if it can go that way.
    landings: Vec<Option<Vec3>>,
    directions: Vec<Vec3>,
    star: Vec4,
    sums: Vec<f64>,
    samples: usize,
    /// The optimiser's steps when the walks shown were traced.
    traced_at: Option<u64>,
}

impl Prober {
    /// `None` outside the domain.
    pub fn new(job: &Job, spot: ProbeSpot) -> Option<Self> {
        let (search, problem, dimension) = (&*job.search, &*job.problem, job.problem.dimension);
        let local = problem.frame.to_local(job.slice.point(job.slice.locate(spot.point)));
        let point = local.as_vec3();
        // Of a sheet's two sides, the one that faces the point.
        let wall = search.nearest_wall(point).map(|face| problem.reflecting[face]);
        let wall = wall.map(|face| {
            if face.sheet != 0 && (point - face.a).dot(face.normal) > 0.0 { face.reversed(dimension) } else { face }
        });
        let walker = match wall
            .filter(|face| f64::from(face.offset_from(point, dimension).length()) < spot.snap / problem.frame.scale)
        {
            Some(face) => WalkState { point: point + face.landing_from(point, dimension), wall: -face.normal },
            None => {
                problem.enclosure.contains(&problem.surface, local).then_some(WalkState { point, wall: Vec3::ZERO })?
            }
        };

        let (axes, radius) = (job.slice.axes().as_mat3(), search.stars(&[walker.point.extend(0.0)])[0].w);
        let mut ways: Vec<Option<Vec3>> = circle(RING_BINS, axes.x_axis, axes.y_axis).map(Some).collect();
        if dimension == 3 {
            let at = |pixel: usize| {
                (Vec2::new((pixel % MAP_SIDE) as f32, (pixel / MAP_SIDE) as f32) + 0.5) * 2.0 / MAP_SIDE as f32 - 1.0
            };
            let way = |pixel: usize| map_direction((at(pixel) * Vec2::new(1.0, -1.0)).clamp_length_max(0.999));
            ways.extend(
                (0..MAP_SIDE * MAP_SIDE).map(|pixel| Some(axes * way(pixel).filter(|_| at(pixel).length() < 1.12)?)),
            );
        }
        let landings: Vec<Option<Vec3>> = ways.iter().map(|&way| walker.landing(search, way?, radius)).collect();
        let (directions, star) =
            (ways.into_iter().map(Option::unwrap_or_default).collect(), walker.point.extend(radius));
        let view = Probe {
            point: walker.point,
            wall: Some(walker.wall).filter(|&wall| wall != Vec3::ZERO),
            axes,
            rings: walker.rings(search, radius, axes, OUTLINE_POINTS),
            mixture: None,
            guided_walks: Vec::new(),
            uniform_walks: Vec::new(),
            target_ring: Vec::new(),
            target_map: None,
            walks: 0,
        };
        Some(Self { view, sums: vec![0.0; landings.len()], landings, directions, star, samples: 0, traced_at: None })
    }

    pub fn start(&self) -> WalkState {
        self.view.start()
    }

    pub fn has_enough(&self) -> bool {
        self.samples >= ENOUGH_SAMPLES
    }

    pub fn refine(&mut self, search: &Search, solver: &mut Solver, budget: &Budget) -> Result<()> {
        let guided = solver.settings().is_guided();
        self.view.mixture = if guided { solver.mixtures(&[self.view.point.extend(0.0)])?.pop() } else { None };
        // The same random numbers each time, so that the guided walks change only as the field does.
        let steps = solver.training().steps;
        if self.traced_at.is_none_or(|then| steps > 2 * then) {
            self.view.uniform_walks = self.trace(search, None)?;
            self.view.guided_walks = if guided { self.trace(search, Some(solver))? } else { Vec::new() };
            self.traced_at = Some(steps);
            // What a younger prediction missed is no longer the target.
            if solver.settings().predicts() {
                self.sums.fill(0.0);
                (self.samples, self.view.walks) = (0, 0);
            }
        }
        // Where walks would take too long, the grid stands in for them, if there is one.
        let needs_grid = solver.has_long_walks(budget)? || solver.settings().method == Method::Hybrid;
        let grid = solver.grid().filter(|_| needs_grid).cloned();
        if needs_grid {
            self.sums.fill(0.0);
            self.samples = ENOUGH_SAMPLES;
        }
        if self.samples >= MOST_SAMPLES || (needs_grid && grid.is_none()) {
            return Ok(());
        }
        let bins = || self.landings.iter().enumerate().filter_map(|(bin, landing)| Some((bin, (*landing)?)));
        let rounds = SAMPLES_A_ROUND * if search.problem.dimension == 2 { 4 } else { 1 };
        let starts: Vec<Vec4> =
            bins().flat_map(|(_, landing)| std::iter::repeat_n(landing.extend(0.0), rounds)).collect();
        let read = |grid: &Solution| {
            let value = |start: &Vec4| grid.at(start.truncate().as_dvec3()).value().as_vec3();
            starts.iter().map(|start| Sample { value: value(start), outcome: 0 }).collect()
        };
        let samples: Option<Vec<Sample>> =
            if needs_grid { grid.as_deref().map(read) } else { solver.sample(&starts, budget)? };
        if let Some(samples) = samples {
            // With the control variate, the lobes aim at what its prediction misses.
            let (coefficients, wall) = (solver.predictions(&[self.star])?, self.view.wall.unwrap_or_default());
            let shape = |bin: usize| {
                shape_at(&coefficients, self.directions[bin], wall, self.star.w, search.problem.dimension == 2)
            };
            let rest = |((bin, _), samples): ((usize, Vec3), &[Sample])| {
                let shape = shape(bin);
                samples.iter().map(|sample| (bin, sample.value - shape)).collect::<Vec<(usize, Vec3)>>()
            };
            let rests: Vec<(usize, Vec3)> = bins().zip(samples.chunks(rounds)).flat_map(rest).collect();
            let share = f32::from(!coefficients.is_empty()) / rests.len() as f32;
            let level: Vec3 = rests.iter().map(|(_, rest)| share * rest).sum();
            for (bin, rest) in rests {
                self.sums[bin] += f64::from((rest - level).abs().element_sum());
            }
            self.samples += rounds;
            self.view.walks += if needs_grid { 0 } else { samples.len() as u64 };
        }
        Ok(())
    }

    pub fn view(&self) -> Probe {
        let dimension = if self.landings.len() > RING_BINS { 3 } else { 2 };
        // The bins that share the whole circle or sphere equally: in 3D, those of the map with centres on it.
        let middle = (MAP_SIDE - 1) as f32 / 2.0;
        let on_map = |pixel: usize| {
            Vec2::new((pixel % MAP_SIDE) as f32, (pixel / MAP_SIDE) as f32).distance(Vec2::splat(middle)) < middle + 0.5
        };
        let even: Vec<f64> = match dimension {
            2 => self.sums.clone(),
            _ => (0..MAP_SIDE * MAP_SIDE)
                .filter(|&pixel| on_map(pixel))
                .map(|pixel| self.sums[RING_BINS + pixel])
                .collect(),
        };
        let mean = (even.iter().sum::<f64>() / even.len() as f64).max(f64::MIN_POSITIVE);
        let mut target_ring: Vec<f32> = self.sums.iter().map(|sum| (sum / mean) as f32).collect();
        let values = target_ring.split_off(RING_BINS);
        let target_map = (dimension == 3).then_some(Raster { width: MAP_SIDE, height: MAP_SIDE, channels: 1, values });
        Probe { target_ring, target_map, ..self.view.clone() }
    }

    fn trace(&self, search: &Search, guide: Option<&mut Solver>) -> Result<Vec<Vec<Vec3>>> {
        let walks = walks::trace(search, guide, self.view.start(), SHOWN)?;
        Ok(walks.iter().map(|walk| walk.points().collect()).collect())
    }
}
