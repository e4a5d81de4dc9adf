//! Point sources, through each star's Green's function. shaders/lib/point_sources.wgsl gives the
//! reasons.
//!
//! A step adds its weight times `power · G(x, y) / α` for each source y that its star holds.

use std::f32::consts::TAU;

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::wavefront::{Shared, Wavefront};
use crate::geometry::tolerances::SLACK;
use crate::method::constants::{SOURCE_FREE_SHARE, SOURCE_MARGIN};
use crate::method::screening::screened;
use crate::simd::*;

impl Wavefront {
    #[inline(always)]
    pub fn keep_from_point_sources<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        for source in &shared.problem.point_sources {
            for at in groups(walks.count) {
                let away = (walks.position.load(simd, at)
                    - Vectors::splat(simd, source.at.as_vec3()))
                .square()
                .sqrt();
                let radius = walks.radius.load(simd, at);
                let kept = if shared.batch.leg > 0 {
                    radius.min((away * SOURCE_FREE_SHARE).max(SLACK))
                } else {
                    (radius - away)
                        .abs()
                        .simd_lt(away * SOURCE_MARGIN)
                        .select(away * (1.0 - SOURCE_MARGIN), radius)
                };
                walks.radius.store(at, kept);
            }
        }
    }

    #[inline(always)]
    pub fn gather_point_sources<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        let problem = shared.problem;
        for source in &problem.point_sources {
            let place = source.at.as_vec3();
            let mut within = 0;
            for at in groups(walks.count) {
                let away = (walks.position.load(simd, at) - Vectors::splat(simd, place))
                    .square()
                    .sqrt();
                within |= bits_of(
                    away.max(SLACK).simd_lt(walks.radius.load(simd, at)),
                    at,
                    walks.count,
                );
            }
            for lane in lanes_of(within) {
                let p = walks.position.get(lane);
                let wall = walks.wall.get(lane);
                let radius = walks.radius[lane];
                let away = p.distance(place).max(SLACK);
                let way = (place - p) / away;
                let walls = &shared.search.reflecting;
                let may_be_hidden = away > walks.wall_clearance[lane] && !walls.is_empty();
                if way.dot(wall) < 0.0
                    || (may_be_hidden && walls.cast(simd, &mut self.cursor, p, way, away).is_some())
                {
                    continue;
                }
                let mut green = if shared.flat() {
                    (radius / away).ln() / TAU
                } else {
                    (away.recip() - radius.recip()) / (2.0 * TAU)
                };
                if problem.screening > 0.0 {
                    let z = splat(simd, problem.screening * radius * radius);
                    green *= screened(z, splat(simd, away / radius), shared.flat()).green[0];
                }
                let inverse_alpha = if wall == Vec3::ZERO { 1.0 } else { 2.0 };
                walks.value.set(
                    lane,
                    walks.value.get(lane)
                        + walks.weight[lane] * inverse_alpha * green * source.strength as f32,
                );
            }
        }
    }
}
