//! Quadrature on the sphere or the circle, to hold a sampler against its density.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3, Vec4};

use super::Random;
use crate::method::mixture::Lobe;
use crate::method::{Mis, Mixture, Settings};

/// Network outputs whose lobes run from the broadest to the sharpest, and the mixture that they
/// give a star of radius `Sphere::RADIUS`.
pub fn sharp_outputs(dimension: usize, lobes: usize) -> (Vec<Vec4>, Mixture) {
    let mut random = Random::new(11);
    let mut raw: Vec<f64> = Vec::new();
    for lobe in 0..lobes {
        let mean = if lobe == 1 && dimension == 3 {
            DVec3::NEG_Z
        } else {
            1.7 * random.direction(3)
        };
        raw.extend(
            mean.extend(-12.0 + 24.0 * lobe as f64 / (lobes - 1) as f64)
                .to_array(),
        );
    }
    raw.extend((0..lobes + 4).map(|_| random.between(0.0, 1.5)));
    let (decoded, selection) = super::model::decode(&raw, dimension, lobes);
    let selection = selection * super::model::gate(&raw, lobes, Sphere::RADIUS.into());
    let lobe = |(mean, kappa, weight): (DVec3, f64, f64)| Lobe {
        mean: mean.as_vec3(),
        kappa: kappa as f32,
        weight: weight as f32,
    };
    let outputs = raw
        .chunks(4)
        .map(|block| glam::DVec4::from_slice(block).as_vec4())
        .collect();
    (
        outputs,
        Mixture {
            lobes: decoded.into_iter().map(lobe).collect(),
            selection: selection as f32,
        },
    )
}

/// Directions of equal weight, in a grid about the y axis whose cells nest in the histogram's bins.
pub struct Sphere {
    dimension: usize,
    pub directions: Vec<DVec3>,
}

impl Sphere {
    const BINS: usize = 128;
    pub const RADIUS: f32 = 0.02;
    pub const SAMPLES: usize = 60_000;
    /// The wall, reflection and MIS.
    pub const CASES: [(DVec3, bool, Mis); 6] = [
        (DVec3::ZERO, true, Mis::Off),
        (DVec3::ZERO, true, Mis::Learned),
        (DVec3::Y, true, Mis::Off),
        (DVec3::Y, true, Mis::Learned),
        (DVec3::Y, false, Mis::Off),
        (DVec3::Y, false, Mis::Fixed),
    ];

    pub fn new(dimension: usize) -> Self {
        let around =
            |i: u32, count: u32| DVec2::from_angle(TAU * (f64::from(i) + 0.5) / f64::from(count));
        let on_sphere = |i: u32| {
            let y = (f64::from(i / 320) + 0.5) / 320.0 - 1.0;
            let flat = around(i % 320, 320) * (1.0 - y * y).sqrt();
            DVec3::new(flat.x, y, flat.y)
        };
        let directions = match dimension {
            2 => (0..8192).map(|i| around(i, 8192).extend(0.0)).collect(),
            _ => (0..320 * 640).map(on_sphere).collect(),
        };
        Self {
            dimension,
            directions,
        }
    }

    fn bin(&self, direction: DVec3) -> usize {
        let part = |share: f64, count: usize| ((share * count as f64) as usize).min(count - 1);
        let turns = |y: f64, x: f64| y.atan2(x) / TAU + 0.5;
        match self.dimension {
            2 => part(turns(direction.y, direction.x), Self::BINS),
            _ => {
                16 * part((direction.y + 1.0) / 2.0, 8) + part(turns(direction.z, direction.x), 16)
            }
        }
    }

    /// `guided` is an engine's guided density at `directions`, and `headings` are its samples with
    /// their weights.
    pub fn assert_consistent(
        &self,
        mixture: &Mixture,
        wall: DVec3,
        settings: &Settings,
        guided: &[f64],
        headings: &[Vec4],
    ) {
        let on_wall = wall != DVec3::ZERO;
        let (lobes, plain) = (
            mixture.density(self.dimension),
            if on_wall { 2.0 } else { 1.0 },
        );
        let c = f64::from(
            settings
                .switches
                .mis
                .selection()
                .unwrap_or(mixture.selection),
        );
        let folds = on_wall && settings.switches.reflection;
        let truth = |direction: DVec3| {
            lobes(direction)
                + if folds {
                    lobes(direction.reflect(wall))
                } else {
                    0.0
                }
        };

        let mut expected = [0.0; Self::BINS];
        for (&direction, &density) in self.directions.iter().zip(guided) {
            assert!(
                (density - truth(direction)).abs() < 1e-3 * truth(direction) + 1e-6,
                "{density} at {direction}"
            );
            let combined = match (direction.dot(wall) < 0.0, folds) {
                (true, true) => 0.0,
                (true, false) => c * density,
                (false, _) => c * density + (1.0 - c) * plain,
            };
            expected[self.bin(direction)] += combined / self.directions.len() as f64;
        }
        let integral: f64 = expected.iter().sum();
        assert!(
            (integral - 1.0).abs() < 1e-3,
            "the density integrates to {integral} with {settings:?}"
        );

        let mut seen = [0.0; Self::BINS];
        for heading in headings {
            let direction = heading.truncate().as_dvec3();
            let weight = if direction.dot(wall) < 0.0 {
                0.0
            } else {
                plain / (c * truth(direction) + (1.0 - c) * plain)
            };
            assert!(
                (direction.length() - 1.0).abs() < 1e-5
                    && (f64::from(heading.w) - weight).abs() <= 2e-3 * weight,
                "{heading}"
            );
            seen[self.bin(direction)] += 1.0;
        }
        let (mut chi_square, mut bins) = (0.0, 0f64);
        for (seen, expected) in seen
            .into_iter()
            .zip(expected.map(|share| share * headings.len() as f64))
        {
            assert!(expected > 0.0 || seen == 0.0);
            if expected > 5.0 {
                chi_square += (seen - expected).powi(2) / expected;
                bins += 1.0;
            }
        }
        assert!(
            bins > 50.0 && chi_square < bins + 4.5 * (2.0 * bins).sqrt(),
            "χ² {chi_square} over {bins} bins with {settings:?}"
        );
    }
}
