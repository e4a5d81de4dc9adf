//! Takes a walk that has strayed to infinity, or back to the sphere round everything:
//! shaders/lib/open_space.wgsl's twin.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3};

use super::logic::{bits_of, lanes_of};
use super::wavefront::{Shared, Wavefront};
use crate::method::constants::{DROPPED, FOR_RETURN, OPEN_RADIUS, STRAY_RADIUS, WALKING};
use crate::search::Nearest;
use crate::simd::*;

impl Wavefront {
    #[inline(always)]
    pub fn come_back<S: Simd>(&mut self, simd: S, shared: &Shared, far: Vec3) {
        let walks = &mut self.walks;
        let mut strays = 0;
        for at in groups(walks.count) {
            let has_strayed = walks
                .position
                .load(simd, at)
                .square()
                .simd_gt(STRAY_RADIUS * STRAY_RADIUS);
            strays |= bits_of(
                has_strayed & walks.fate.words(simd, at).simd_eq(WALKING),
                at,
                walks.count,
            );
        }
        for lane in lanes_of(strays) {
            let (way, distance) = walks.position.get(lane).normalize_and_length();
            let q = OPEN_RADIUS / distance;
            let u = walks.draw(simd, &shared.stream, lane, FOR_RETURN);
            // In 3D a walk comes back with the probability q, and otherwise takes the value at
            // infinity.
            if !shared.flat() && u[2] > q {
                walks
                    .value
                    .set(lane, walks.value.get(lane) + walks.weight[lane] * far);
                walks.fate[lane] = DROPPED;
                continue;
            }
            walks.position.set(
                lane,
                OPEN_RADIUS * harmonic_direction(way, q, [u[0], u[1]], shared.flat()),
            );
            walks.wall.set(lane, Vec3::ZERO);
            walks.set_nearest(
                lane,
                Nearest {
                    leaf: walks.leaf[lane],
                    distance: 2.0,
                    others: 0.0,
                },
            );
        }
    }
}

/// Draws a direction by the harmonic measure of a sphere, from a point along `way` at 1/q of its
/// radius.
fn harmonic_direction(way: Vec3, q: f32, u: [f32; 2], flat: bool) -> Vec3 {
    let turn = Vec2::from_angle(TAU * u[0]);
    if flat {
        let turned = Vec2::new((1.0 + q * q) * turn.x + 2.0 * q, (1.0 - q * q) * turn.y);
        return way.truncate().rotate(turned).normalize().extend(0.0);
    }
    let v = 2.0 * u[1] - 1.0;
    let cosine =
        (v + q * (1.5 + 0.5 * v * v + q * (v + 0.5 * q * (v * v - 1.0)))) / (1.0 + q * v).powi(2);
    let (first, second) = way.any_orthonormal_pair();
    cosine * way + (1.0 - cosine * cosine).max(0.0).sqrt() * (turn.x * first + turn.y * second)
}
