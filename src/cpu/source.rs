//! The source's term of a step: one sample of a star, or a lattice of them. shaders/evaluation.wgsl is its twin.

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::random::{Draws, uniform_direction};
use super::wavefront::{Shared, Wavefront};
use crate::method::constants::*;
use crate::method::screening::screened;
use crate::simd::*;

const _: () = assert!(MORE_SOURCE_SAMPLES as usize == WIDTH, "a wide star's further samples fill one vector");

/// The stars of eight samples.
struct Stars<S: Simd> {
    center: Vectors<S>,
    wall: Vectors<S>,
    radius: Floats<S>,
    wall_clearance: Floats<S>,
    /// The walk's, over the star's samples.
    weight: Floats<S>,
    draws: Draws<S>,
}

#[derive(Default)]
struct Samples {
    points: Column3,
    directions: Column3,
    distances: Column,
    factors: Column,
    /// Those that a wall may hide.
    near_walls: u128,
}

impl Samples {
    /// Draws the `nth` sample of each of some stars, and puts them `at` a place among `count`.
    #[inline(always)]
    fn draw<S: Simd>(&mut self, shared: &Shared, stars: &Stars<S>, nth: Words<S>, [at, count]: [usize; 2]) {
        let (flat, radius, draws) = (shared.flat(), stars.radius, &stars.draws);
        let [a, b, c, _] = draws.on_lattice(FOR_SOURCE_DISTANCE, nth, [ROOT_2_STEP, ROOT_3_STEP, ROOT_5_STEP, 0]);
        let u = draws.on_lattice(FOR_SOURCE_DIRECTION, nth, [GOLDEN_STEP, NINTH_STEP, 0, 0]);
        let distance = radius * if flat { (a * b).sqrt() } else { a.max(b.min(c)).min(b.max(c)) };
        let direction = uniform_direction(&u, stars.wall, flat);
        let mut factor = stars.weight * radius * radius * if flat { -0.25 } else { -1.0 / 6.0 };
        if shared.problem.screening > 0.0 {
            factor *= screened(radius * radius * shared.problem.screening, distance / radius, flat).green;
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
        let (count, share) = (self.walks.count, (1.0 + MORE_SOURCE_SAMPLES as f32).recip());
        let (mut samples, mut sources, mut wide) = (Samples::default(), Column3::default(), 0);
        let wide_radius = if shared.stratifies_source { WIDE_STAR } else { f32::MAX };
        for at in groups(count) {
            let walks = &self.walks;
            let (radius, weight) = (walks.radius.load(simd, at), walks.weight.load(simd, at));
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
        self.find_sources(simd, shared, &mut samples, count, &mut sources, |sample| sample);
        for at in groups(count) {
            let value = self.walks.value.load(simd, at) + sources.load(simd, at) * samples.factors.load(simd, at);
            self.walks.value.store(at, value);
        }

        while wide != 0 {
            let (mut lanes, mut count) = ([0; LANES / WIDTH], 0);
            for lane in lanes_of(wide).take(lanes.len()) {
                let walks = &self.walks;
                let stars = Stars {
                    center: Vectors::splat(simd, walks.position.get(lane)),
                    wall: Vectors::splat(simd, walks.wall.get(lane)),
                    radius: splat(simd, walks.radius[lane]),
                    wall_clearance: splat(simd, walks.wall_clearance[lane]),
                    weight: splat(simd, walks.weight[lane] * share),
                    draws: shared
                        .stream
                        .at(Words::splat(simd, walks.slot[lane]), Words::splat(simd, walks.steps[lane])),
                };
                samples.draw(shared, &stars, Words::load_array(simd, [1, 2, 3, 4, 5, 6, 7, 8]), [count, LANES]);
                lanes[count / WIDTH] = lane;
                count += WIDTH;
                wide &= !(1 << lane);
            }
            self.find_sources(simd, shared, &mut samples, count, &mut sources, |sample| lanes[sample / WIDTH]);
            for at in groups(count) {
                let Vectors { x, y, z } = sources.load(simd, at) * samples.factors.load(simd, at);
                let (lane, sum) = (lanes[at / WIDTH], Vec3::new(x.reduce_sum(), y.reduce_sum(), z.reduce_sum()));
                self.walks.value.set(lane, self.walks.value.get(lane) + sum);
            }
        }
    }

    /// The source at each sample, or zero if a wall hides it from its walk.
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
        let (media, inputs) = (&shared.problem.media, [&samples.points, &samples.points]);
        self.evaluator.value(simd, &media[0].source, inputs, count, sources);
        let region_of = |sample: usize| self.walks.region[lane_of_sample(sample)] as usize;
        for (region, medium) in media.iter().enumerate().skip(1) {
            let mut own_samples = (0..count).filter(|&sample| region_of(sample) == region).peekable();
            if own_samples.peek().is_some() {
                let mut own = Column3::default();
                self.evaluator.value(simd, &medium.source, inputs, count, &mut own);
                own_samples.for_each(|sample| sources.set(sample, own.get(sample)));
            }
        }
        for sample in lanes_of(std::mem::take(&mut samples.near_walls)) {
            let (center, direction) = (self.walks.position.get(lane_of_sample(sample)), samples.directions.get(sample));
            if shared
                .search
                .reflecting
                .cast(simd, &mut self.cursor, center, direction, samples.distances[sample])
                .is_some()
            {
                sources.set(sample, Vec3::ZERO);
            }
        }
    }
}
