//! The logic stage of section 5.1: finds each walk's star, and keeps only the walks that go on.
//!
//! `r = min(distance to the Dirichlet boundary, distance to the nearest silhouette)`, as in section
//! 3.2.

use super::resolve::Ended;
use super::wavefront::{Shared, Wavefront};
use crate::geometry::tolerances::ESCAPE_MARGIN;
use crate::method::constants::{
    ABSORBED, ESCAPED, LEAST_RADIUS, SILHOUETTE_SHARE, WALKING, WALL_CLEARANCES,
};
use crate::search::FAR;
use crate::simd::*;

/// Returns the lanes whose bits are set.
#[inline(always)]
pub fn lanes_of(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % LANES);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// A group's mask, in its place among the first `count` lanes.
#[inline(always)]
pub fn bits_of<S: Simd>(mask: Mask<S>, at: usize, count: usize) -> u128 {
    u128::from(mask.to_bitmask() & ((1 << (count - at).min(WIDTH)) - 1)) << at
}

impl Wavefront {
    #[inline(always)]
    pub fn logic<S: Simd>(&mut self, simd: S, shared: &Shared) {
        if let Some(far) = shared.problem.far {
            self.come_back(simd, shared, far.as_vec3());
        }
        let has_resistance = shared.problem.has_resistance();
        if shared.problem.has_materials() && (shared.has_source || has_resistance) {
            self.find_regions(simd, shared);
        }
        let walks = &mut self.walks;
        let search = shared.search;
        let count = walks.count;
        let epsilon = shared.settings.switches.epsilon_in(shared.problem) as f32;
        let trusted = search.grid.trusted().max(epsilon);

        // Lanes are sorted by what they need before any is served, so that no loop below branches
        // on it.
        let mut unsure = 0;
        for at in groups(count) {
            let [clearance, wall_clearance] = search.grid.clearances(walks.position.load(simd, at));
            walks.radius.store(at, clearance);
            walks.wall_clearance.store(at, wall_clearance);
            unsure |= bits_of(clearance.simd_le(trusted), at, count);
        }

        // Near an absorbing face the lattice's bound is too coarse, so the tree gives the distance.
        if search.absorbing.is_empty() {
            walks.radius.0.fill(1.0);
        } else if search.absorbing.is_fine() {
            self.cases.clear();
            self.cases.extend(
                lanes_of(unsure).map(|lane| (walks.position.get(lane), walks.nearest(lane))),
            );
            search
                .absorbing
                .nearest_to_each(simd, &mut self.cursor, &mut self.cases);
            for (lane, &(_, nearest)) in lanes_of(unsure).zip(&self.cases) {
                walks.set_nearest(lane, nearest);
            }
        } else {
            for lane in lanes_of(unsure) {
                let nearest = search.absorbing.nearest(
                    simd,
                    &mut self.cursor,
                    walks.position.get(lane),
                    walks.nearest(lane),
                );
                walks.set_nearest(lane, nearest);
            }
        }

        if shared.problem.has_materials() && !search.absorbing.is_empty() {
            self.cross_interfaces(simd, shared);
        }

        // Screening limits every star, and a leg limits those beside a wall.
        let walks = &mut self.walks;
        if shared.absorbs {
            let largest = shared.search.largest_radius;
            for at in groups(count) {
                walks
                    .radius
                    .store(at, walks.radius.load(simd, at).min(largest));
            }
        }

        if shared.batch.wall_radius < 1.0 {
            for at in groups(count) {
                let largest = (walks.wall_clearance.load(simd, at) * WALL_CLEARANCES)
                    .max(shared.batch.wall_radius);
                walks
                    .radius
                    .store(at, walks.radius.load(simd, at).min(largest));
            }
        }

        // A walk ends in the ε-shell, or once it has left the bounding box.
        let margin = if shared.problem.far.is_some() {
            FAR
        } else {
            ESCAPE_MARGIN
        };
        let reach = Vectors::splat(
            simd,
            (shared.problem.bounds.size() / 2.0).as_vec3() + margin,
        );
        let mut ended = 0;
        let mut near_walls = 0;
        for at in groups(count) {
            let p = walks.position.load(simd, at);
            let radius = walks.radius.load(simd, at);
            let within = p.x.abs().simd_le(reach.x)
                & p.y.abs().simd_le(reach.y)
                & p.z.abs().simd_le(reach.z);
            let fate = within.select(Words::splat(simd, WALKING), Words::splat(simd, ESCAPED));
            let fate = walks
                .distance
                .load(simd, at)
                .simd_le(epsilon)
                .select(Words::splat(simd, ABSORBED), fate);
            let before = walks.fate.words(simd, at);
            let fate = before.simd_eq(WALKING).select(fate, before);
            walks.fate.store_words(at, fate);
            ended |= bits_of(fate.simd_ne(WALKING), at, count);
            let wall_clearance = walks.wall_clearance.load(simd, at) * SILHOUETTE_SHARE;
            near_walls |= bits_of(radius.simd_gt(wall_clearance.max(LEAST_RADIUS)), at, count);
        }

        // A star that may reach a wall stops short of the nearest silhouette.
        if !shared.problem.silhouette_edges.is_empty() {
            for lane in lanes_of(near_walls & !ended).filter(|&lane| walks.underfoot[lane] == 0) {
                walks.radius[lane] = search.star_radius(
                    simd,
                    &mut self.cursor,
                    walks.position.get(lane),
                    walks.radius[lane],
                );
            }
        }
        // This comes after the silhouettes, because its search opens nearly every node within the
        // radius that it is given.
        if shared.has_robin {
            self.bound_by_robin(simd, shared, !ended & (u128::MAX >> (LANES - count)));
        }
        self.keep_from_point_sources(simd, shared);
        if has_resistance {
            self.cross_contacts(simd, shared);
        }
        let walks = &mut self.walks;
        // Lanes are emptied from the last down, so that the walk moved into a lane is one that goes
        // on.
        for lane in lanes_of(ended.reverse_bits()).map(|lane| LANES - 1 - lane) {
            self.ended
                .push(Ended::of(simd, shared, walks, &mut self.cursor, lane));
            walks.remove(lane);
        }
    }
}
