//! How a walk crosses from one material to another. shaders/lib/materials.wgsl gives the reasons.

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::wavefront::{Shared, Wavefront};
use crate::geometry::tolerances::{RAY_LIFT, RIM_MARGIN};
use crate::method::constants::{FOR_SIDE, LEAST_CROSSING, WALKING};
use crate::simd::*;

impl Wavefront {
    /// Finds the regions of the walks that have just started.
    #[inline(always)]
    pub fn find_regions<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        for lane in (0..walks.count).filter(|&lane| walks.steps[lane] == 0) {
            walks.region[lane] =
                shared
                    .search
                    .region_at(simd, &mut self.cursor, walks.position.get(lane))
                    as u32;
        }
    }

    /// Puts each walk that has reached an interface on it, facing one side, with the radius that
    /// other faces leave it.
    #[inline(always)]
    pub fn cross_interfaces<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        let problem = shared.problem;
        let tree = &shared.search.absorbing;
        let epsilon = shared.settings.switches.epsilon_in(problem) as f32;
        let mut arrived = 0;
        for at in groups(walks.count) {
            let is_near = walks.distance.load(simd, at).simd_le(epsilon);
            arrived |= bits_of(
                is_near & walks.fate.words(simd, at).simd_eq(WALKING),
                at,
                walks.count,
            );
        }
        walks.is_crossing.0.fill(0);
        for lane in lanes_of(arrived) {
            let face = &problem.absorbing
                [tree.nearest_in(simd, walks.leaf[lane], walks.position.get(lane))];
            if !face.is_interface() {
                continue;
            }
            // u is the mean over the two half-balls, weighted by their conductivities. So the walk
            // draws a side.
            let p = face.stand_near(walks.position.get(lane), problem.dimension);
            let goes_behind =
                walks.draw(simd, &shared.stream, lane, FOR_SIDE)[0] < face.chance_behind();
            walks.position.set(lane, p);
            walks.wall.set(
                lane,
                if goes_behind {
                    -face.normal
                } else {
                    face.normal
                },
            );
            let [behind, before] = face.regions();
            walks.region[lane] = if goes_behind { behind } else { before };
            walks.underfoot[lane] = 0;
            walks.is_crossing[lane] = 1;
            walks.others[lane] = 0.0;
            walks.wall_clearance[lane] -= epsilon + RIM_MARGIN;

            let is_off_plane = |other: usize| !problem.absorbing[other].continues(face);
            let (other, clearance) = tree.nearest_among(simd, &mut self.cursor, p, is_off_plane);
            let is_absorbed = other.is_some_and(|hit| {
                hit.distance <= epsilon && !problem.absorbing[hit.face].is_interface()
            });
            walks.distance[lane] = if is_absorbed { epsilon } else { 2.0 * epsilon };
            walks.radius[lane] = clearance.max(LEAST_CROSSING * epsilon);
        }
    }

    /// Near a bend, a star on an interface reaches past other faces. Its step ends at the first,
    /// and so stays in its region.
    #[inline(always)]
    pub fn stay_in_regions<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared,
        lifts: &mut Column3,
        hits: &mut Column<u32>,
    ) {
        let walks = &mut self.walks;
        for lane in (0..walks.count).filter(|&lane| walks.is_crossing[lane] != 0) {
            let lift = RAY_LIFT * self.left_walls.get(lane);
            let eye = walks.position.get(lane) + lift;
            let heading = walks.heading.get(lane);
            if let Some(hit) = shared.search.absorbing.cast(
                simd,
                &mut self.cursor,
                eye,
                heading,
                walks.radius[lane],
            ) {
                lifts.set(lane, lift);
                walks.wall.set(lane, Vec3::ZERO);
                walks.radius[lane] = hit.distance;
                hits[lane] = 0;
            }
        }
    }
}
