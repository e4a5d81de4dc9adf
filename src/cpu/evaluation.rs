//! The evaluation stage of section 5.1: the terms of Eq. 2 that do not recur.
//! shaders/evaluation.wgsl is its twin.
//!
//! With a Green's function G ≥ 0 and n out of the domain, a step adds its weight times
//!
//! `G(x, z) h(z) / (α p(z)) − G(x, y) f(y) / (α p(y))`.
//!
//! The first term is the paper's −⟨N⟩, and is sampled here. The second is its ⟨S⟩, and source.rs
//! samples that. α is ½ on a wall, and otherwise 1.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use super::logic::{bits_of, lanes_of};
use super::resolve::{OnFace, evaluate_on_faces};
use super::wavefront::{Shared, Wavefront};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::{RAY_LIFT, SLACK};
use crate::method::constants::FOR_FLUX;
use crate::method::screening::screened;
use crate::search::Cursor;
use crate::simd::*;

impl Wavefront {
    #[inline(always)]
    pub fn evaluation<S: Simd>(&mut self, simd: S, shared: &Shared) {
        if shared.has_robin {
            self.exchange_underfoot(simd, shared);
        }
        if shared.has_source {
            self.gather_source(simd, shared);
        }
        if shared.has_flux {
            self.gather_flux(simd, shared);
        }
        self.gather_point_sources(simd, shared);
    }

    #[inline(always)]
    fn gather_flux<S: Simd>(&mut self, simd: S, shared: &Shared) {
        let walks = &mut self.walks;
        let mut numbers = [Column::default(); 4];
        let mut near_walls = 0;
        for at in groups(walks.count) {
            for (column, u) in numbers
                .iter_mut()
                .zip(walks.draws(simd, &shared.stream, at).random(FOR_FLUX))
            {
                column.store(at, u);
            }
            near_walls |= bits_of(
                walks
                    .radius
                    .load(simd, at)
                    .simd_gt(walks.wall_clearance.load(simd, at)),
                at,
                walks.count,
            );
        }
        for lane in lanes_of(near_walls) {
            let star = Star {
                center: walks.position.get(lane),
                wall: walks.wall.get(lane),
                radius: walks.radius[lane],
            };
            let u = [
                numbers[0][lane],
                numbers[1][lane],
                numbers[2][lane],
                numbers[3][lane],
            ];
            if let Some((face, point, factor)) = star.sample_flux(simd, shared, &mut self.cursor, u)
            {
                let mut factor = factor * walks.weight[lane];
                if shared.problem.screening > 0.0 {
                    let z = shared.problem.screening * star.radius * star.radius;
                    let share = point.distance(star.center) / star.radius;
                    factor *= screened(splat(simd, z), splat(simd, share), shared.flat()).green[0];
                }
                self.on_faces.push(OnFace::new(lane, face, point, factor));
            }
        }
        evaluate_on_faces(
            simd,
            shared.problem,
            &mut self.evaluator,
            &mut self.on_faces,
            |place, flux, _| {
                walks.value.set(
                    place.owner as usize,
                    walks.value.get(place.owner as usize) + place.factor * flux,
                );
            },
        );
    }
}

pub struct Star {
    pub center: Vec3,
    pub wall: Vec3,
    pub radius: f32,
}

impl Star {
    /// Returns a point that the centre sees on a face with flux, and what the flux there is to be
    /// multiplied by.
    #[inline(always)]
    pub fn sample_flux<'a, S: Simd>(
        &self,
        simd: S,
        shared: &Shared<'a>,
        cursor: &mut Cursor,
        u: [f32; 4],
    ) -> Option<(&'a Face, Vec3, f32)> {
        let faces = &shared.problem.reflecting;
        let tree = &shared.search.reflecting;
        let (face, probability) =
            tree.pick_flux_face(simd, faces, self.center, self.radius, [u[0], u[1]])?;
        let face = &faces[face];
        let (point, factor) = self.sample_face(simd, face, Vec2::new(u[2], u[3]), shared.flat());

        // Both ends of the sight line are lifted off their walls, so that a wall flat only to
        // rounding cannot hide itself.
        let lift = RAY_LIFT + 2e-3 * point.distance(self.center);
        let eye = self.center + lift * self.wall;
        if factor <= 0.0 || (face.a - eye).dot(face.normal) < -SLACK {
            return None;
        }
        if shared.problem.has_materials() && (point - self.center).dot(self.wall) < -lift {
            return None;
        }
        let sight = point - lift * face.normal - eye;
        let span = sight.length().max(1e-12);
        if tree.cast(simd, cursor, eye, sight / span, span).is_some() {
            return None;
        }
        let inverse_alpha = if self.wall == Vec3::ZERO { 1.0 } else { 2.0 };
        Some((face, point, inverse_alpha * factor / probability))
    }

    /// Draws a point z of a face within the ball, and returns it with `G(x, z) / p(z)`.
    ///
    /// `G = ln(r / |z − x|) / 2π` in 2D, and `G = (1 / |z − x| − 1 / r) / 4π` in 3D.
    #[inline(always)]
    fn sample_face<S: Simd>(&self, simd: S, face: &Face, u: Vec2, flat: bool) -> (Vec3, f32) {
        let Self { center, radius, .. } = *self;
        let height = (face.a - center).dot(face.normal);
        let foot = center + height * face.normal;
        let reach = (radius * radius - height * height).max(0.0).sqrt();
        if flat {
            let along = Vec3::new(-face.normal.y, face.normal.x, 0.0);
            let start = (face.a - center).dot(along).max(-reach);
            let end = (face.b - center).dot(along).min(reach);
            let offset = start + u.x * (end - start);
            let green = (radius / Vec2::new(offset, height).length().max(1e-12)).ln() / TAU;
            return (
                foot + offset * along,
                (end - start).max(0.0) * green.max(0.0),
            );
        }

        // Polar coordinates about the foot cancel the singularity, and waste nothing on a face
        // larger than the ball.
        let farthest = face
            .a
            .distance_squared(foot)
            .max(face.b.distance_squared(foot))
            .max(face.c.distance_squared(foot));
        let outer = reach.min(farthest.sqrt());
        let (point, area) = if outer * outer < face.flux_area() || face.is_over(center, 3) {
            let (cos, sin) = on_circle(splat(simd, u.y));
            let (first, second) = face.normal.any_orthonormal_pair();
            let point = foot + outer * u.x * (cos[0] * first + sin[0] * second);
            (
                point,
                if face.is_over(point, 3) {
                    TAU * outer * outer * u.x
                } else {
                    0.0
                },
            )
        } else {
            let folded = if u.x + u.y > 1.0 { 1.0 - u } else { u };
            (
                face.a + folded.x * (face.b - face.a) + folded.y * (face.c - face.a),
                face.flux_area(),
            )
        };
        let potential = (point.distance(center).max(1e-12).recip() - radius.recip()).max(0.0);
        (point, area * potential / (2.0 * TAU))
    }
}
