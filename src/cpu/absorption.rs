//! What screening and Robin walls take from a walk's weight. shaders/lib/robin.wgsl gives the
//! reasons.

use std::f32::consts::FRAC_2_PI;

use glam::Vec3;

use super::logic::lanes_of;
use super::resolve::{OnFace, evaluate_on_faces};
use super::wavefront::{Shared, Wavefront};
use crate::method::screening::screened;
use crate::search::RobinRadius;
use crate::simd::*;

impl Wavefront {
    /// Shrinks the stars of some lanes as the Robin faces require.
    #[inline(always)]
    pub fn bound_by_robin<S: Simd>(&mut self, simd: S, shared: &Shared, lanes: u128) {
        let walks = &mut self.walks;
        for lane in lanes_of(lanes) {
            let p = walks.position.get(lane);
            if walks.underfoot[lane] == 0 && walks.radius[lane] > walks.wall_clearance[lane] {
                match shared.search.reflecting.robin_radius(
                    simd,
                    &mut self.cursor,
                    p,
                    walks.radius[lane],
                ) {
                    RobinRadius::Radius(radius) => walks.radius[lane] = radius,
                    RobinRadius::Touching(index) => {
                        let face = &shared.problem.reflecting[index];
                        walks
                            .position
                            .set(lane, p + face.landing_from(p, shared.problem.dimension));
                        walks.wall.set(lane, -face.normal);
                        walks.underfoot[lane] = 1 + index as u32;
                    }
                }
            }
            if walks.underfoot[lane] != 0 {
                walks.radius[lane] = walks.radius[lane].min(shared.search.hop_radius);
            }
        }
    }

    /// Adds, for each walk on a Robin face, the exchange through the part of it that lies in the
    /// star.
    #[inline(always)]
    pub fn exchange_underfoot<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        for lane in (0..walks.count).filter(|&lane| walks.underfoot[lane] != 0) {
            let face = &shared.problem.reflecting[walks.underfoot[lane] as usize - 1];
            let factor = walks.radius[lane] * if shared.flat() { FRAC_2_PI } else { 0.5 };
            self.on_faces
                .push(OnFace::new(lane, face, walks.position.get(lane), factor));
        }
        evaluate_on_faces(
            simd,
            shared.problem,
            &mut self.evaluator,
            &mut self.on_faces,
            |place, value, coefficient| {
                let lane = place.owner as usize;
                // u = u(x′) + F (h − κu), where F integrates G over the face. So u = (u(x′) + F h)
                // / (1 + F κ).
                walks.weight[lane] /= 1.0 + place.factor * coefficient;
                walks.value.set(
                    lane,
                    walks.value.get(lane) + walks.weight[lane] * place.factor * value,
                );
            },
        );
    }

    /// After the rays are cast: `radius` has become each step's length, and `hits` are one more
    /// than its face.
    #[inline(always)]
    pub fn absorb<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared,
        radii: &Column,
        hits: &Column<u32>,
    ) {
        let walks = &mut self.walks;
        let problem = shared.problem;
        // A step's reach is the Green's function over the Poisson kernel, but for the cosine at the
        // face.
        let mut reaches = Column::default();
        for at in groups(walks.count) {
            let radius = radii.load(simd, at);
            let length = walks.radius.load(simd, at);
            let share = (length / radius).min(1.0);
            let mut reach = length
                * if shared.flat() {
                    -ln(share.max(1e-20))
                } else {
                    1.0 - share
                };
            if problem.screening > 0.0 {
                let kernels = screened(radius * radius * problem.screening, share, shared.flat());
                walks
                    .weight
                    .store(at, walks.weight.load(simd, at) * kernels.poisson);
                reach = reach * kernels.green / kernels.poisson;
            }
            reaches.store(at, reach);
        }
        if !shared.has_robin {
            return;
        }
        for lane in 0..walks.count {
            let face = problem
                .reflecting
                .get((hits[lane] as usize).wrapping_sub(1))
                .filter(|face| face.coefficient_bound() > 0.0);
            // A hop's exchange is all underfoot.
            if let Some(face) = face
                && walks.underfoot[lane] == 0
            {
                let heading: Vec3 = walks.heading.get(lane);
                let point = walks.position.get(lane) + walks.radius[lane] * heading;
                self.on_faces.push(OnFace::new(
                    lane,
                    face,
                    point,
                    reaches[lane] / heading.dot(face.normal).max(1e-12),
                ));
            }
            walks.underfoot[lane] = if face.is_some() { hits[lane] } else { 0 };
        }
        evaluate_on_faces(
            simd,
            problem,
            &mut self.evaluator,
            &mut self.on_faces,
            |place, value, coefficient| {
                let lane = place.owner as usize;
                let reach = place.factor / (place.factor * coefficient).max(1.0);
                // A hit gathers (G / P) h, and keeps 1 − (G / P) κ of its weight.
                walks.value.set(
                    lane,
                    walks.value.get(lane) + walks.weight[lane] * reach * value,
                );
                walks.weight[lane] *= (1.0 - reach * coefficient).max(0.0);
            },
        );
    }
}
