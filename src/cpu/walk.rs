//! The walk stage of section 5.1: moves each walk to the edge of its star, weights it, and records
//! the step for training.
//!
//! The recursive term of Eq. 5 is `w · ⟨u(x′)⟩`, with `w = p_u(ν) / p̃(ν)`. Inference has left w in
//! `ratio`.

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::random::uniform_direction;
use super::wavefront::{Shared, Wavefront};
use crate::geometry::tolerances::RAY_LIFT;
use crate::method::constants::*;
use crate::method::sample::{PathStep, Record};
use crate::simd::*;

impl Wavefront {
    #[inline(always)]
    pub fn walk<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let count = self.walks.count;
        let walks = &mut self.walks;

        // An unguided walk draws its direction from p_u of Eq. 7. A guided one has its direction,
        // and takes on w.
        let mut near_walls = 0;
        for at in groups(count) {
            if !shared.is_steered {
                let u = walks.draws(simd, &shared.stream, at).random(FOR_DIRECTION);
                walks.heading.store(
                    at,
                    uniform_direction(&u, walks.wall.load(simd, at), shared.flat()),
                );
                walks.roulette.store(at, u[3]);
                walks
                    .least_weight
                    .store(at, splat(simd, shared.least_weight()));
            } else {
                walks.least_weight.store(
                    at,
                    walks.least_weight.load(simd, at) * walks.ratio.load(simd, at),
                );
                walks
                    .weight
                    .store(at, walks.weight.load(simd, at) * walks.ratio.load(simd, at));
            }
            near_walls |= bits_of(
                walks
                    .radius
                    .load(simd, at)
                    .simd_gt(walks.wall_clearance.load(simd, at)),
                at,
                count,
            );
        }
        if shared.batch.recorded > 0 {
            self.record(shared);
        }

        // The step ends on the first wall that its ray meets, and otherwise on the sphere.
        let walks = &mut self.walks;
        let mut lifts = Column3::default();
        let mut hits = Column::<u32>::default();
        let radii = walks.radius;
        self.left_walls = std::mem::take(&mut walks.wall);
        for lane in lanes_of(if shared.problem.reflecting.is_empty() {
            0
        } else {
            near_walls
        }) {
            let mut p = walks.position.get(lane);
            let heading = walks.heading.get(lane);
            let wall = self.left_walls.get(lane);
            let walls = &shared.search.reflecting;
            let mut hit = walls.cast(simd, &mut self.cursor, p, heading, walks.radius[lane]);
            if hit.is_some_and(|hit| shared.problem.reflecting[hit.face].is_across_slit(p, wall)) {
                p += RAY_LIFT * wall;
                walks.position.set(lane, p);
                hit = walls.first_hit(p, heading, walks.radius[lane]);
            }
            if let Some(hit) = hit {
                let face = &shared.problem.reflecting[hit.face];
                lifts.set(
                    lane,
                    face.landing_from(p + hit.distance * heading, shared.problem.dimension),
                );
                walks.wall.set(lane, -face.normal);
                walks.radius[lane] = hit.distance;
                hits[lane] = 1 + hit.face as u32;
            }
        }
        if shared.problem.has_materials() && !shared.search.absorbing.is_empty() {
            self.stay_in_regions(simd, shared, &mut lifts, &mut hits);
        }
        if shared.absorbs {
            self.absorb(simd, shared, &radii, &hits);
        }

        if shared.batch.leg > 0 {
            self.leave_footprints(shared, &radii, &hits, &lifts);
        }

        let walks = &mut self.walks;
        let leg = if shared.batch.leg > 0 {
            shared.batch.leg
        } else {
            u32::MAX
        };
        for at in groups(count) {
            // The walk moves, and its bounds on the distance to the boundary stay true.
            let length = walks.radius.load(simd, at);
            let lift = lifts.load(simd, at);
            let from = walks.position.load(simd, at);
            let to = from + walks.heading.load(simd, at) * length + lift;
            walks.position.store(at, to);
            let moved = (to - from).square().sqrt();
            walks.others.store(at, walks.others.load(simd, at) - moved);
            walks
                .distance
                .store(at, walks.distance.load(simd, at) + moved);

            // Roulette lifts a light walk to a floor, or drops it. Now and then the floor rises
            // with the walk's length.
            let steps = walks.steps.words(simd, at) + 1;
            let weight = walks.weight.load(simd, at);
            let floor = steps.to_float::<Floats<S>>() * (ROULETTE_SCALE as f32).recip();
            let floor = (steps & (ROULETTE_INTERVAL - 1))
                .simd_eq(0)
                .select(floor, splat(simd, 0.0))
                .max(walks.least_weight.load(simd, at));
            let mut fate = Words::splat(simd, WALKING);
            for (happens, outcome) in [
                (steps.simd_ge(leg), PAUSED),
                (
                    weight.simd_le(walks.roulette.load(simd, at) * floor),
                    DROPPED,
                ),
                (steps.simd_ge(MOST_STEPS), CUT_SHORT),
                (!(weight + moved).is_finite(), NON_FINITE),
            ] {
                fate = happens.select(Words::splat(simd, outcome), fate);
            }
            walks.fate.store_words(at, fate);
            walks.weight.store(at, weight.max(floor));
            if shared.guide.is_some() && shared.settings.predicts() {
                // Roulette plays only for what the field cannot predict.
                let lost = weight
                    - fate
                        .simd_eq(DROPPED)
                        .select(splat(simd, 0.0), weight.max(floor));
                walks.value.store(
                    at,
                    walks.value.load(simd, at) + walks.forecast.load(simd, at) * lost,
                );
            }
            walks.steps.store_words(at, steps);
        }
    }

    /// After the rays are cast and the weights are known, and before the walks move.
    #[inline(always)]
    fn leave_footprints(
        &mut self,
        shared: &Shared,
        radii: &Column,
        hits: &Column<u32>,
        lifts: &Column3,
    ) {
        let walks = &self.walks;
        for lane in 0..walks.count {
            let from = walks.position.get(lane);
            let heading = walks.heading.get(lane);
            let length = walks.radius[lane];
            let path_step = PathStep {
                heading,
                radius: radii[lane],
                from_wall: self.left_walls.get(lane),
                cosine: -heading.dot(walks.wall.get(lane)),
                to: from + heading * length + lifts.get(lane),
                length,
                to_wall: walks.wall.get(lane),
                underfoot: hits[lane] as f32,
                tally: walks.value.get(lane).extend(walks.weight[lane]),
            };
            self.paths.push((
                walks.slot[lane] * shared.batch.leg + walks.steps[lane],
                path_step,
            ));
        }
    }

    #[inline(always)]
    fn record(&mut self, shared: &Shared) {
        let walks = &self.walks;
        for lane in 0..walks.count {
            if let Some(place) = shared
                .batch
                .record_of(walks.slot[lane] as usize, walks.steps[lane])
            {
                let record = Record {
                    position: walks.position.get(lane),
                    ratio: walks.ratio[lane],
                    direction: walks.heading.get(lane),
                    radius: walks.radius[lane],
                    wall: walks.wall.get(lane).extend(0.0),
                    tally: Vec3::extend(walks.value.get(lane), walks.weight[lane]),
                };
                self.records.push((place as u32, record));
            }
        }
    }
}
