//! What the field predicts of the solution round a star: the control variate.
//! shaders/lib/prediction.wgsl is its twin.

use glam::Vec3;

use super::constants::{PREDICTION_RADIUS_2D, PREDICTION_RADIUS_3D};
use crate::simd::*;

/// Returns the radius below which a star's harmonics fade, each with the power of its degree, as
/// those of u do.
#[inline(always)]
pub fn fading_radius(flat: bool) -> f32 {
    if flat {
        PREDICTION_RADIUS_2D
    } else {
        PREDICTION_RADIUS_3D
    }
}

const ROOT_2: f32 = std::f32::consts::SQRT_2;
const ROOT_3: f32 = 1.732_050_8;
const ROOT_5: f32 = 2.236_068;
const ROOT_15: f32 = 3.872_983_3;

/// Returns eight functions of a step's direction, each with a mean of zero: the spherical harmonics
/// of degrees 1 and 2, or in 2D the Fourier terms of degrees 1 to 4. On a wall the mean is over
/// half of the directions.
#[inline(always)]
pub fn harmonics<S: Simd>(
    direction: Vectors<S>,
    wall: Vectors<S>,
    radius: Floats<S>,
    flat: bool,
) -> [Floats<S>; 8] {
    let faded = direction * (radius / (radius + fading_radius(flat)));
    let Vectors { x, y, z } = faded;
    let along = faded - wall * faded.dot(wall);
    let cos = x * x - y * y;
    let sin = x * y * 2.0;
    if flat {
        let odd = (1.0 - wall.square()) * ROOT_2;
        let first = [along.x * ROOT_2, along.y * ROOT_2];
        let second = [cos * ROOT_2, sin * ROOT_2];
        let third = [(cos * x - sin * y) * odd, (cos * y + sin * x) * odd];
        let fourth = [(cos * cos - sin * sin) * ROOT_2, cos * sin * (2.0 * ROOT_2)];
        return [
            first[0], first[1], second[0], second[1], third[0], third[1], fourth[0], fourth[1],
        ];
    }
    [
        along.x * ROOT_3,
        along.y * ROOT_3,
        along.z * ROOT_3,
        cos * (ROOT_15 / 2.0),
        sin * (ROOT_15 / 2.0),
        y * z * ROOT_15,
        z * x * ROOT_15,
        (z * z * 2.0 - x * x - y * y) * (ROOT_5 / 2.0),
    ]
}

/// Returns the sum of the harmonics in one direction, with a row of coefficients for each channel,
/// or none for zero.
#[cfg(feature = "viewer")]
pub fn shape_at(
    coefficients: &[Row],
    direction: Vec3,
    wall: Vec3,
    radius: f32,
    flat: bool,
) -> Vec3 {
    let terms: Row = dispatch!(Level::new(), simd => {
        let direction = Vectors::splat(simd, direction);
        let wall = Vectors::splat(simd, wall);
        harmonics(direction, wall, splat(simd, radius), flat).map(|term| term[0])
    });
    let mut sums = coefficients
        .iter()
        .cycle()
        .map(|row| row.iter().zip(terms).map(|(c, term)| c * term).sum());
    Vec3::from_array(std::array::from_fn(|_| sums.next().unwrap_or(0.0)))
}

/// A harmonic polynomial that is zero at the origin: `slope · o + oᵀ bend o`.
#[derive(Debug, Clone, Copy)]
pub struct Quadratic {
    pub slope: Vec3,
    pub bend: glam::Mat3,
}

impl Quadratic {
    /// Returns the terms up to degree 2 of some coefficients of `harmonics`, where `faded` is
    /// `share` times the offset.
    #[inline(always)]
    pub fn new(c: &Row, share: f32, flat: bool) -> Self {
        let (slope, [cos, sin, yz, zx, zz]) = if flat {
            (
                Vec3::new(c[0], c[1], 0.0) * ROOT_2,
                [c[2] * ROOT_2, c[3] * ROOT_2, 0.0, 0.0, 0.0],
            )
        } else {
            let half = ROOT_15 / 2.0;
            (
                Vec3::from_slice(c) * ROOT_3,
                [
                    c[3] * half,
                    c[4] * half,
                    c[5] * half,
                    c[6] * half,
                    c[7] * ROOT_5 / 2.0,
                ],
            )
        };
        let bend =
            glam::Mat3::from_cols_array(&[cos - zz, sin, zx, sin, -cos - zz, yz, zx, yz, 2.0 * zz]);
        Self {
            slope: slope * share,
            bend: bend * (share * share),
        }
    }

    #[inline(always)]
    pub fn at(&self, offset: Vec3) -> f32 {
        (self.slope + self.bend * offset).dot(offset)
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::testing::{Random, mean_and_error};

    fn terms(direction: DVec3, wall: DVec3, flat: bool) -> Row {
        dispatch!(Level::new(), simd => {
            let [direction, wall] = [direction, wall].map(|vector| Vectors::splat(simd, vector.as_vec3()));
            harmonics(direction, wall, splat(simd, 3.0 * fading_radius(flat)), flat).map(|term| term[0])
        })
    }

    #[test]
    fn harmonics_have_no_mean_on_or_off_a_wall_and_match_their_polynomial() {
        let mut random = Random::new(1);
        for (dimension, flat) in [(2, true), (3, false)] {
            for wall in [DVec3::ZERO, random.direction(dimension)] {
                let inward = |way: DVec3| if way.dot(wall) < 0.0 { -way } else { way };
                let all: Vec<Row> = (0..50_000)
                    .map(|_| terms(inward(random.direction(dimension)), wall, flat))
                    .collect();
                for term in 0..8 {
                    let (mean, error) =
                        mean_and_error(all.iter().map(|terms| f64::from(terms[term])));
                    assert!(mean.abs() < 4.0 * error + 1e-6, "{term}: {mean} ± {error}");
                }
            }
            let coefficients = [0.3, -0.7, 0.2, 0.9, -0.4, 0.6, 0.5, -0.8];
            let way = random.direction(dimension);
            let products = terms(way, DVec3::ZERO, flat)
                .into_iter()
                .zip(coefficients)
                .map(|(term, c)| term * c);
            let expected: f32 = products.take(if flat { 4 } else { 8 }).sum();
            assert!(
                (Quadratic::new(&coefficients, 0.75, flat).at(way.as_vec3()) - expected).abs()
                    < 1e-5
            );
        }
    }
}
