//! Bounds a Robin face's coefficient, which decides how large a star near it may be.

use glam::DVec3;

use crate::geometry::primitives::Face;
use crate::geometry::tolerances::DATA_DEPTH;
use crate::scene::expr::Value;

/// Between the points at which a varying coefficient is tried, as a share of the bounding box's
/// diagonal.
const SPACING: f32 = 0.004;
/// For what lies between those points.
const MARGIN: f64 = 1.1;
/// A hit gathers up to h over the bound, so where h is not zero, a small bound would make that term
/// noisy.
const LEAST_WITH_FLUX: f64 = 0.1;
const LEAST: f64 = 1e-12;

/// The largest coefficient found on a face, or a point where it is negative or not finite.
pub fn largest_coefficient(face: &Face, coefficient: &Value) -> Result<f64, DVec3> {
    let longest = face
        .a
        .distance(face.b)
        .max(face.b.distance(face.c))
        .max(face.c.distance(face.a));
    let parts = if coefficient.is_constant() {
        0
    } else {
        (longest / SPACING).ceil() as u32
    };
    let [a, b, c, normal] = [face.a, face.b, face.c, face.normal].map(|vector| vector.as_dvec3());
    let mut largest: f64 = 0.0;
    for (i, j) in
        (0..=parts).flat_map(|i| (0..=if b == c { 0 } else { parts - i }).map(move |j| (i, j)))
    {
        // Just within the rim, where a coefficient may jump or its expression end.
        let [s, t] = [i, j].map(|step| (f64::from(step) + 1e-3) / (f64::from(parts) + 3e-3));
        let point = a + s * (b - a) + t * (c - a) - DATA_DEPTH * normal;
        let found = coefficient.eval(point, normal).x;
        if !(found >= 0.0 && (found as f32).is_finite()) {
            return Err(point);
        }
        largest = largest.max(found);
    }
    Ok(largest)
}

/// Always positive, which marks the face as Robin.
pub fn bound(largest: f64, coefficient: &Value, value: &Value) -> f32 {
    let margin = if coefficient.is_constant() {
        1.0
    } else {
        MARGIN
    };
    (margin * largest)
        .max(if value.is_zero() {
            LEAST
        } else {
            LEAST_WITH_FLUX
        })
        .min(f32::MAX.into()) as f32
}
