//! How a walk crosses from one material to another. shaders/lib/materials.wgsl gives the reasons.

use std::f32::consts::FRAC_2_PI;

use glam::Vec3;

use super::logic::{bits_of, lanes_of};
use super::wavefront::{Shared, WalksInFlight, Wavefront};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::{RAY_LIFT, RIM_MARGIN};
use crate::method::constants::{
    CONTACT_SHARE, FOR_SIDE, LEAST_CROSSING, LEAST_RADIUS, WALKING, WIDEST_CONTACT,
};
use crate::simd::*;

impl WalksInFlight {
    /// Turns a walk on an interface to one side of it.
    #[inline(always)]
    fn face_side(&mut self, lane: usize, face: &Face, is_behind: bool) {
        let [behind, before] = face.regions();
        let wall = if is_behind { -face.normal } else { face.normal };
        self.wall.set(lane, wall);
        self.region[lane] = if is_behind { behind } else { before };
    }

    /// A walk may lie on the face itself, so its region tells its side where it can.
    #[inline(always)]
    fn is_behind(&self, lane: usize, face: &Face) -> bool {
        let [behind, before] = face.regions();
        let height = (self.position.get(lane) - face.a).dot(face.normal);
        self.region[lane] == behind || (self.region[lane] != before && height < 0.0)
    }
}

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
        walks.crossing.0.fill(0);
        for lane in lanes_of(arrived) {
            let index = tree.nearest_in(simd, walks.leaf[lane], walks.position.get(lane));
            let face = &problem.absorbing[index];
            if !face.is_interface() {
                continue;
            }
            // u is the mean over the two half-balls, weighted by their conductivities. So the walk
            // draws a side. On a contact it keeps its own for now.
            let is_contact = face.contact_length() > 0.0;
            let is_behind = if is_contact {
                walks.is_behind(lane, face)
            } else {
                walks.draw(simd, &shared.stream, lane, FOR_SIDE)[0] < face.chance_behind()
            };
            walks.face_side(lane, face, is_behind);
            let p = face.stand_near(walks.position.get(lane), problem.dimension);
            walks.position.set(lane, p);
            walks.underfoot[lane] = 0;
            walks.crossing[lane] = 1 + index as u32;
            walks.others[lane] = 0.0;
            walks.wall_clearance[lane] -= epsilon + RIM_MARGIN;

            let is_off_plane = |other: usize| !problem.absorbing[other].continues(face);
            let (other, mut clearance) =
                tree.nearest_among(simd, &mut self.cursor, p, is_off_plane);
            let is_absorbed = other.is_some_and(|hit| {
                hit.distance <= epsilon && !problem.absorbing[hit.face].is_interface()
            });
            walks.distance[lane] = if is_absorbed { epsilon } else { 2.0 * epsilon };
            if is_contact {
                let clear_of_walls = walks.wall_clearance[lane].clamp(LEAST_RADIUS, WIDEST_CONTACT);
                clearance = clear_of_walls.min(CONTACT_SHARE * clearance);
            }
            walks.radius[lane] = clearance.max(LEAST_CROSSING * epsilon);
        }
    }

    /// Lets each walk on a contact draw a side, once its star's radius is known.
    #[inline(always)]
    pub fn cross_contacts<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        for lane in 0..walks.count {
            let Some(index) = walks.crossing[lane].checked_sub(1) else {
                continue;
            };
            let face = &shared.problem.absorbing[index as usize];
            if face.contact_length() == 0.0 || walks.underfoot[lane] != 0 {
                continue;
            }
            // It does so with the chance F / (ℓ + F).
            let green = walks.radius[lane] * if shared.flat() { FRAC_2_PI } else { 0.5 };
            let [side, chance, ..] = walks.draw(simd, &shared.stream, lane, FOR_SIDE);
            if chance * (face.contact_length() + green) < green {
                walks.face_side(lane, face, side < face.chance_behind());
            }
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
        for lane in (0..walks.count).filter(|&lane| walks.crossing[lane] != 0) {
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
