//! The guiding distribution at one point, as the host sees it.

use glam::{DVec3, Vec3};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lobe {
    pub mean: Vec3,
    pub kappa: f32,
    pub weight: f32,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Mixture {
    pub lobes: Vec<Lobe>,
    /// This is the learned selection probability.
    pub selection: f32,
}

/// Returns a lobe's density at its mean, relative to the uniform one: the factor of Eq. 3, times
/// `|S| e^κ`.
pub fn lobe_peak(kappa: f64, dimension: usize) -> f64 {
    if dimension == 3 {
        return -2.0 * kappa / (-2.0 * kappa).exp_m1();
    }
    // The midpoint rule converges exponentially on a periodic function.
    let count = 8 + (3.0 * kappa.sqrt()) as u32;
    let falloff = |i: u32| {
        (kappa * ((std::f64::consts::PI * (f64::from(i) + 0.5) / f64::from(count)).cos() - 1.0))
            .exp()
    };
    f64::from(count) / (0..count).map(falloff).sum::<f64>()
}

impl Lobe {
    /// Returns λ v(ν | μ, κ) of Eq. 3, relative to the uniform density, as a function of direction.
    pub fn density(&self, dimension: usize) -> impl Fn(DVec3) -> f64 + use<> {
        let mean = self.mean.as_dvec3();
        let kappa = f64::from(self.kappa);
        let peak = f64::from(self.weight) * lobe_peak(kappa, dimension);
        move |direction| peak * (-0.5 * kappa * direction.distance_squared(mean)).exp()
    }
}

/// Returns p_u of Eq. 7, relative to the uniform density on the whole sphere. `wall` is the normal of
/// the wall underfoot, or zero.
pub fn uniform_density(direction: DVec3, wall: Vec3) -> f64 {
    match direction.dot(wall.as_dvec3()) {
        _ if wall == Vec3::ZERO => 1.0,
        ..0.0 => 0.0,
        _ => 2.0,
    }
}

impl Mixture {
    /// Returns p_g of Eq. 14 likewise. With no reflection, pass no wall.
    pub fn reflected_density(&self, dimension: usize, wall: Vec3) -> impl Fn(DVec3) -> f64 + use<> {
        let lobes = self.density(dimension);
        let wall = wall.as_dvec3();
        move |direction| match direction.dot(wall) {
            _ if wall == DVec3::ZERO => lobes(direction),
            ..0.0 => 0.0,
            _ => lobes(direction) + lobes(direction.reflect(wall)),
        }
    }

    /// Returns V(ν | Θ) of Eq. 4, relative to the uniform density, as a function of direction.
    pub fn density(&self, dimension: usize) -> impl Fn(DVec3) -> f64 + use<> {
        let lobes: Vec<_> = self
            .lobes
            .iter()
            .map(|lobe| lobe.density(dimension))
            .collect();
        move |direction| lobes.iter().map(|lobe| lobe(direction)).sum()
    }
}
