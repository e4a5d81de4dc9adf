//! The probe: a point's star, its mixture, a few walks from it, and the target that the mixture is
//! trying to fit.

use glam::{DVec3, Vec2, Vec3, Vec4};

use super::request::{Job, ProbeSpot};
use super::snapshot::{Probe, Trail};
use crate::cpu::tracing::Tracing;
use crate::error::Result;
use crate::method::Pixels;
use crate::method::engine::Budget;
use crate::method::mixture::uniform_density;
use crate::method::prediction::shape_at;
use crate::raster::Raster;
use crate::search::{WalkState, circle};
use crate::solver::{Solver, Walks};

const RING_BINS: usize = 48;
pub const MAP_SIDE: usize = 18;
const OUTLINE_POINTS: usize = 128;
const SHOWN: Tracing = Tracing {
    first_walk: 0,
    walks: 3,
    most_steps: 48,
    epsilon: Some(3e-3),
    keeps_steps: true,
};
/// The empty ball is shown if it is under this share of the star.
const SMALL_BALL: f32 = 0.8;
/// Each round takes this many walks from the point itself.
const OWN_SAMPLES: usize = 256;
/// Walks for each direction: in one go, before the app may go idle, and in all.
const SAMPLES_A_ROUND: usize = 6;
const ENOUGH_SAMPLES: usize = 48;
const MOST_SAMPLES: usize = 2048;

/// The direction at a point of an equal-area map of the sphere, which runs from −1 to 1 with y up.
///
/// The centre is the third axis, the rim its opposite, and the plane of the other two lies at a
/// radius of √½.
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
    /// These sum the walks' values and count them: from the point itself, and from its star's edge.
    tallies: [(f64, f64); 2],
    /// The optimiser's steps when the walks shown were traced.
    traced_at: Option<u64>,
}

impl Prober {
    /// `None` outside the domain.
    pub fn new(job: &Job, spot: ProbeSpot) -> Option<Self> {
        let search = &*job.search;
        let problem = &*job.problem;
        let dimension = job.problem.dimension;
        let local = problem
            .frame
            .to_local(job.slice.point(job.slice.locate(spot.point)));
        let point = local.as_vec3();
        // Of a sheet's two sides, the one that faces the point.
        let wall = search
            .nearest_wall(point)
            .map(|face| problem.reflecting[face]);
        let wall = wall.map(|face| {
            if face.sheet != 0 && (point - face.a).dot(face.normal) > 0.0 {
                face.reversed(dimension)
            } else {
                face
            }
        });
        let walker = match wall.filter(|face| {
            f64::from(face.offset_from(point, dimension).length()) < spot.snap / problem.frame.scale
        }) {
            Some(face) => WalkState {
                point: point + face.landing_from(point, dimension),
                wall: -face.normal,
            },
            None => problem
                .enclosure
                .contains(&problem.surface, local)
                .then_some(WalkState {
                    point,
                    wall: Vec3::ZERO,
                })?,
        };

        let axes = job.slice.axes().as_mat3();
        let radius = search.stars(&[walker.point.extend(0.0)])[0].w;
        let mut ways: Vec<Option<Vec3>> = circle(RING_BINS, axes.x_axis, axes.y_axis)
            .map(Some)
            .collect();
        if dimension == 3 {
            let at = |pixel: usize| {
                (Vec2::new((pixel % MAP_SIDE) as f32, (pixel / MAP_SIDE) as f32) + 0.5) * 2.0
                    / MAP_SIDE as f32
                    - 1.0
            };
            let way = |pixel: usize| {
                map_direction((at(pixel) * Vec2::new(1.0, -1.0)).clamp_length_max(0.999))
            };
            ways.extend(
                (0..MAP_SIDE * MAP_SIDE)
                    .map(|pixel| Some(axes * way(pixel).filter(|_| at(pixel).length() < 1.12)?)),
            );
        }
        let landings: Vec<Option<Vec3>> = ways
            .iter()
            .map(|&way| walker.landing(search, way?, radius))
            .collect();
        let directions = ways.into_iter().map(Option::unwrap_or_default).collect();
        let star = walker.point.extend(radius);
        let ball = search.empty_radii(&[walker.point])[0];
        let view = Probe {
            ball: (ball < SMALL_BALL * radius && ball > 0.0).then_some(ball),
            settings: job.sides[0],
            misfit: None,
            means: None,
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
        Some(Self {
            view,
            sums: vec![0.0; landings.len()],
            landings,
            directions,
            star,
            samples: 0,
            tallies: Default::default(),
            traced_at: None,
        })
    }

    pub fn start(&self) -> WalkState {
        self.view.start()
    }

    pub fn has_enough(&self) -> bool {
        self.samples >= ENOUGH_SAMPLES
    }

    pub fn refine(&mut self, solver: &mut Solver, budget: &Budget) -> Result<()> {
        self.follow_field(solver.walks_mut())?;
        if self.samples >= MOST_SAMPLES {
            return Ok(());
        }
        let is_flat = solver.problem().dimension == 2;
        let rounds = if is_flat {
            4 * SAMPLES_A_ROUND
        } else {
            SAMPLES_A_ROUND
        };
        let mut bins: Vec<usize> = Vec::new();
        let mut starts: Vec<Vec4> = Vec::new();
        for (bin, landing) in self.landings.iter().enumerate() {
            if let Some(landing) = landing {
                bins.push(bin);
                starts.extend(std::iter::repeat_n(landing.extend(0.0), rounds));
            }
        }
        let on_edge = starts.len();
        starts.extend([self.view.point.extend(0.0); OWN_SAMPLES]);
        let Some(evaluation) = solver.evaluate(&starts, budget)? else {
            return Ok(());
        };
        if evaluation.is_walked {
            self.samples += rounds;
            self.view.walks += on_edge as u64;
        } else {
            self.tallies = Default::default();
            self.sums.fill(0.0);
            self.samples = ENOUGH_SAMPLES;
        }

        for (index, value) in evaluation.values.iter().enumerate() {
            let place = match bins.get(index / rounds) {
                None => 0,
                Some(&bin) if self.is_even(bin) => 1,
                Some(_) => continue,
            };
            self.tallies[place].0 += f64::from(value.element_sum()) / 3.0;
            self.tallies[place].1 += 1.0;
        }

        // With the control variate, the lobes aim at what its prediction misses.
        let coefficients = solver.walks_mut().predictions(&[self.star])?;
        let wall = self.view.wall.unwrap_or_default();
        let mut targets: Vec<(usize, Vec3)> = Vec::new();
        for (&bin, values) in bins.iter().zip(evaluation.values.chunks(rounds)) {
            let shape = shape_at(
                &coefficients,
                self.directions[bin],
                wall,
                self.star.w,
                is_flat,
            );
            targets.extend(values.iter().map(|value| (bin, value - shape)));
        }
        let mut level = Vec3::ZERO;
        if !coefficients.is_empty() {
            level = targets
                .iter()
                .map(|(_, target)| target / targets.len() as f32)
                .sum();
        }
        for (bin, target) in targets {
            self.sums[bin] += f64::from((target - level).abs().element_sum());
        }
        Ok(())
    }

    /// Renews the mixture, and the walks that are shown once the field has trained twice as long.
    pub fn follow_field(&mut self, walks: &mut Walks) -> Result<()> {
        self.view.settings = *walks.settings();
        let is_guided = walks.settings().is_guided();
        self.view.mixture = if is_guided {
            walks.mixtures(&[self.view.point.extend(0.0)])?.pop()
        } else {
            None
        };
        let steps = walks.training().steps;
        if self.traced_at.is_some_and(|then| steps <= 2 * then) {
            return Ok(());
        }
        self.view.uniform_walks = self.trace(walks, false)?;
        self.view.guided_walks = if is_guided {
            self.trace(walks, true)?
        } else {
            Vec::new()
        };
        self.traced_at = Some(steps);
        // What a younger prediction missed is no longer the target.
        if walks.settings().predicts() {
            self.sums.fill(0.0);
            self.samples = 0;
            self.view.walks = 0;
        }
        Ok(())
    }

    fn dimension(&self) -> usize {
        if self.landings.len() > RING_BINS {
            3
        } else {
            2
        }
    }

    /// Whether a bin is one of those that share the whole circle or sphere equally. In 3D they are
    /// those of the map with their centres on it.
    fn is_even(&self, bin: usize) -> bool {
        let Some(pixel) = bin.checked_sub(RING_BINS) else {
            return self.dimension() == 2;
        };
        let middle = (MAP_SIDE - 1) as f32 / 2.0;
        let place = Vec2::new((pixel % MAP_SIDE) as f32, (pixel / MAP_SIDE) as f32);
        place.distance(Vec2::splat(middle)) < middle + 0.5
    }

    pub fn view(&self) -> Probe {
        let even: Vec<usize> = (0..self.sums.len())
            .filter(|&bin| self.is_even(bin))
            .collect();
        let total: f64 = even.iter().map(|&bin| self.sums[bin]).sum();
        let mean = (total / even.len() as f64).max(f64::MIN_POSITIVE);
        let targets: Vec<f64> = self.sums.iter().map(|sum| sum / mean).collect();

        // Eq. 11: D(p_t ‖ p) = ∫ p_t ln(p_t / p)
        let divergence = |density: &dyn Fn(DVec3) -> f64| -> f64 {
            let term = |&bin: &usize| {
                targets[bin] * (targets[bin] / density(self.directions[bin].as_dvec3())).ln()
            };
            even.iter()
                .filter(|&&bin| targets[bin] > 0.0)
                .map(term)
                .sum()
        };
        let wall = self.view.wall.unwrap_or_default();
        let misfit = self.view.mixture.as_ref().map(|mixture| {
            let reflects = self.view.settings.switches.reflection;
            let mirror = if reflects { wall } else { Vec3::ZERO };
            divergence(&mixture.reflected_density(self.dimension(), mirror))
                / divergence(&|direction| uniform_density(direction, wall))
        });

        let mut target_ring: Vec<f32> = targets.iter().map(|&target| target as f32).collect();
        let values = target_ring.split_off(RING_BINS);
        let target_map = (self.dimension() == 3).then_some(Raster {
            width: MAP_SIDE,
            height: MAP_SIDE,
            channels: 1,
            values,
        });
        let means = self.tallies.map(|(sum, count)| sum / count);
        Probe {
            target_ring,
            target_map,
            misfit: misfit.filter(|misfit| misfit.is_finite()),
            means: means.iter().all(|mean| mean.is_finite()).then_some(means),
            ..self.view.clone()
        }
    }

    fn trace(&self, walks: &mut Walks, is_guided: bool) -> Result<Vec<Trail>> {
        let tracing = Tracing {
            first_walk: u64::from(is_guided) * SHOWN.walks as u64,
            ..SHOWN
        };
        let traced = walks.trace(self.view.start(), tracing, is_guided)?;
        let trails = traced.iter().map(|walk| Trail {
            points: walk.points().collect(),
            ending: walk.ending,
        });
        Ok(trails.collect())
    }
}

/// Returns a point of the slice, in the scene's coordinates, whose star is large and whose target
/// leans clearly to one side.
pub fn interesting_point(
    pixels: &Pixels,
    solver: &mut Solver,
    budget: &Budget,
) -> Result<Option<DVec3>> {
    /// Of some points spread over the slice, those with the largest stars are tried.
    const POINTS: usize = 96;
    const TRIED: usize = 24;
    const WALKS: usize = 256;
    /// A lean below this is not worth a smaller star.
    const LEAST_LEAN: f32 = 0.02;
    let Some(slice) = pixels.slice() else {
        return Ok(None);
    };
    let axes = slice.axes().as_mat3();
    let search = solver.walks().search().clone();
    let mut stars = search.stars(&pixels.starts[..POINTS.min(pixels.count())]);
    stars.sort_by(|a, b| b.w.total_cmp(&a.w));
    stars.truncate(TRIED);

    let directions: Vec<Vec3> = circle(WALKS, axes.x_axis, axes.y_axis).collect();
    let mut landings: Vec<Vec4> = Vec::new();
    for star in &stars {
        let walker = WalkState {
            point: star.truncate(),
            wall: Vec3::ZERO,
        };
        let landing = |&direction: &Vec3| walker.landing(&search, direction, star.w);
        landings.extend(
            directions
                .iter()
                .filter_map(landing)
                .map(|point| point.extend(0.0)),
        );
    }
    let Some(evaluation) = solver.evaluate(&landings, budget)? else {
        return Ok(None);
    };

    // lean = (|Σ |u| ν| − its noise) / Σ |u|
    let score = |index: usize| {
        let values = evaluation.values.iter().skip(index * WALKS).take(WALKS);
        let sizes = values.map(|value| value.abs().element_sum());
        let pull: Vec3 = sizes
            .clone()
            .zip(&directions)
            .map(|(size, way)| size * way)
            .sum();
        let mean = sizes.clone().sum::<f32>() / WALKS as f32;
        let noise = sizes.map(|size| (size - mean).powi(2)).sum::<f32>().sqrt();
        let lean = (pull.length() - noise) / (mean * WALKS as f32);
        stars[index].w * lean.max(LEAST_LEAN)
    };
    let best = (0..stars.len()).max_by(|&a, &b| score(a).total_cmp(&score(b)));
    Ok(best.map(|best| {
        search
            .problem
            .frame
            .to_world(stars[best].truncate().as_dvec3())
    }))
}
