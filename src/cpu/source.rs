//! The source's term ⟨S⟩ of Eq. 2, from one sample of a star or a lattice of them.
//! shaders/evaluation.wgsl is its twin.
//!
//! A point y is drawn from the ball's Green's function itself, whose integral is r² / 2d. So
//!
//! `⟨S⟩ = −(r² / 2d) f(y)`, or 0 if a wall hides y.

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::random::{Draws, uniform_direction};
use super::wavefront::{Shared, Wavefront};
use crate::method::constants::*;
use crate::method::screening::screened;
use crate::simd::*;

const _: () = assert!(
    MORE_SOURCE_SAMPLES as usize == WIDTH,
    "a wide star's further samples fill one vector"
);

/// The stars of eight samples.
struct Stars<S: Simd> {
    center: Vectors<S>,
    wall: Vectors<S>,
    radius: Floats<S>,
    wall_clearance: Floats<S>,
    /// This is the walk's weight, over the number of the star's samples.
    weight: Floats<S>,
    draws: Draws<S>,
}

#[derive(Default)]
struct Samples {
    points: Column3,
    directions: Column3,
    distances: Column,
    factors: Column,
    /// A wall may hide these samples.
    near_walls: u128,
}

impl Samples {
    /// Draws the `nth` sample of each of some stars, and puts them `at` a place among `count`.
    #[inline(always)]
    fn draw<S: Simd>(
        &mut self,
        shared: &Shared,
        stars: &Stars<S>,
        nth: Words<S>,
        [at, count]: [usize; 2],
    ) {
        let flat = shared.flat();
        let radius = stars.radius;
        let draws = &stars.draws;
        let [a, b, c, _] = draws.on_lattice(
            FOR_SOURCE_DISTANCE,
            nth,
            [ROOT_2_STEP, ROOT_3_STEP, ROOT_5_STEP, 0],
        );
        let u = draws.on_lattice(FOR_SOURCE_DIRECTION, nth, [GOLDEN_STEP, NINTH_STEP, 0, 0]);
        // With s = |y − x| / r, the density is −s ln s in 2D, which √(ab) has, and s (1 − s) in 3D,
        // as the median has.
        let distance = radius
            * if flat {
                (a * b).sqrt()
            } else {
                a.max(b.min(c)).min(b.max(c))
            };
        // The walk's own direction may be guided, and would bias this.
        let direction = uniform_direction(&u, stars.wall, flat);
        let mut factor = stars.weight * radius * radius * if flat { -0.25 } else { -1.0 / 6.0 };
        if shared.problem.screening > 0.0 {
            factor *= screened(
                radius * radius * shared.problem.screening,
                distance / radius,
                flat,
            )
            .green;
        }
        self.points.store(at, stars.center + direction * distance);
        self.directions.store(at, direction);
        self.distances.store(at, distance);
        self.factors.store(at, factor);
        self.near_walls |= bits_of(distance.simd_gt(stars.wall_clearance), at, count);
    }
}

impl Wavefront {
    #[inline(always)]
    pub fn gather_source<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let count = self.walks.count;
        let share = (1.0 + MORE_SOURCE_SAMPLES as f32).recip();
        let mut samples = Samples::default();
        let mut sources = Column3::default();
        let mut wide = 0;
        let wide_radius = if shared.stratifies_source {
            WIDE_STAR
        } else {
            f32::MAX
        };
        for at in groups(count) {
            let walks = &self.walks;
            let radius = walks.radius.load(simd, at);
            let weight = walks.weight.load(simd, at);
            let is_wide = radius.simd_gt(wide_radius);
            let stars = Stars {
                center: walks.position.load(simd, at),
                wall: walks.wall.load(simd, at),
                radius,
                wall_clearance: walks.wall_clearance.load(simd, at),
                weight: is_wide.select(weight * share, weight),
                draws: walks.draws(simd, &shared.stream, at),
            };
            samples.draw(shared, &stars, Words::splat(simd, 0), [at, count]);
            wide |= bits_of(is_wide, at, count);
        }
        self.find_sources(simd, shared, &mut samples, count, &mut sources, |sample| {
            sample
        });
        for at in groups(count) {
            let value = self.walks.value.load(simd, at)
                + sources.load(simd, at) * samples.factors.load(simd, at);
            self.walks.value.store(at, value);
        }

        // Each wide star takes a whole vector of further samples.
        while wide != 0 {
            let mut lanes = [0; LANES / WIDTH];
            let mut count = 0;
            for lane in lanes_of(wide).take(lanes.len()) {
                let walks = &self.walks;
                let stars = Stars {
                    center: Vectors::splat(simd, walks.position.get(lane)),
                    wall: Vectors::splat(simd, walks.wall.get(lane)),
                    radius: splat(simd, walks.radius[lane]),
                    wall_clearance: splat(simd, walks.wall_clearance[lane]),
                    weight: splat(simd, walks.weight[lane] * share),
                    draws: shared.stream.at(
                        Words::splat(simd, walks.slot[lane]),
                        Words::splat(simd, walks.steps[lane]),
                    ),
                };
                samples.draw(
                    shared,
                    &stars,
                    Words::load_array(simd, [1, 2, 3, 4, 5, 6, 7, 8]),
                    [count, LANES],
                );
                lanes[count / WIDTH] = lane;
                count += WIDTH;
                wide &= !(1 << lane);
            }
            self.find_sources(simd, shared, &mut samples, count, &mut sources, |sample| {
                lanes[sample / WIDTH]
            });
            for at in groups(count) {
                let Vectors { x, y, z } = sources.load(simd, at) * samples.factors.load(simd, at);
                let lane = lanes[at / WIDTH];
                let sum = Vec3::new(x.reduce_sum(), y.reduce_sum(), z.reduce_sum());
                self.walks.value.set(lane, self.walks.value.get(lane) + sum);
            }
        }
    }

    /// Finds the source at each sample, or zero if a wall hides it from its walk.
    #[inline(always)]
    fn find_sources<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared,
        samples: &mut Samples,
        count: usize,
        sources: &mut Column3,
        lane_of_sample: impl Fn(usize) -> usize,
    ) {
        let media = &shared.problem.media;
        let inputs = [&samples.points, &samples.points];
        self.evaluator
            .value(simd, &media[0].source, inputs, count, sources);
        let region_of = |sample: usize| self.walks.region[lane_of_sample(sample)] as usize;
        for (region, medium) in media.iter().enumerate().skip(1) {
            let mut own_samples = (0..count)
                .filter(|&sample| region_of(sample) == region)
                .peekable();
            if own_samples.peek().is_some() {
                let mut own = Column3::default();
                self.evaluator
                    .value(simd, &medium.source, inputs, count, &mut own);
                for sample in own_samples {
                    sources.set(sample, own.get(sample));
                }
            }
        }
        for sample in lanes_of(std::mem::take(&mut samples.near_walls)) {
            let center = self.walks.position.get(lane_of_sample(sample));
            let direction = samples.directions.get(sample);
            if shared
                .search
                .reflecting
                .cast(
                    simd,
                    &mut self.cursor,
                    center,
                    direction,
                    samples.distances[sample],
                )
                .is_some()
            {
                sources.set(sample, Vec3::ZERO);
            }
        }
    }
}
