//! The integrals and the extremes that a solve's totals are made of, which the grid and the walks both estimate.

use glam::DVec3;

use crate::problem::Problem;

/// The integrals, in the solver's coordinates. A scalar fills all three channels.
#[derive(Debug, Clone, PartialEq)]
pub struct Sums {
    /// These integrate u, and k ∂u/∂n, over each boundary entry.
    pub values: Vec<DVec3>,
    pub fluxes: Vec<DVec3>,
    /// These integrate u over each material.
    pub contents: Vec<DVec3>,
    /// This is what sources make within the domain, less what screening takes.
    pub generated: DVec3,
    /// This is what comes in from infinity.
    pub from_afar: DVec3,
    /// This is what was out of balance before the Dirichlet entries shared it.
    pub shared_out: DVec3,
}

impl Sums {
    pub fn new(problem: &Problem) -> Self {
        let zeros = vec![DVec3::ZERO; problem.areas.len()];
        Self {
            values: zeros.clone(),
            fluxes: zeros,
            contents: vec![DVec3::ZERO; problem.media.len() - 1],
            generated: DVec3::ZERO,
            from_afar: DVec3::ZERO,
            shared_out: DVec3::ZERO,
        }
    }

    pub fn total(problem: &Problem, parts: &[Self]) -> Self {
        let mut sums = Self::new(problem);
        for part in parts.iter() {
            sums.add(1.0, part);
        }
        sums
    }

    /// Combines each integral with the other's.
    pub fn combine(&mut self, other: &Self, with: impl Fn(DVec3, DVec3) -> DVec3) {
        let own = self.values.iter_mut().chain(&mut self.fluxes).chain([
            &mut self.generated,
            &mut self.from_afar,
            &mut self.shared_out,
        ]);
        let others = other.values.iter().chain(&other.fluxes).chain([
            &other.generated,
            &other.from_afar,
            &other.shared_out,
        ]);
        let contents = self.contents.iter_mut().zip(&other.contents);
        for (own, &other) in own.zip(others).chain(contents) {
            *own = with(*own, other);
        }
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.combine(other, |own, other| own + factor * other);
    }

    pub fn map(&self, each: impl Fn(DVec3) -> DVec3) -> Self {
        let mut mapped = self.clone();
        mapped.combine(self, |own, _| each(own));
        mapped
    }

    /// Gives all that flows in or out.
    pub fn flows(&self) -> impl Iterator<Item = DVec3> {
        self.fluxes
            .iter()
            .copied()
            .chain([self.generated, self.from_afar])
    }

    /// Returns the largest error of a flow, as a share of the largest flow. Where none stands clear
    /// of its error, the values give the scale.
    pub fn relative_flux_error(&self, errors: &Self) -> f64 {
        const CLEAR: f64 = 3.0;
        const SHARE_OF_VALUES: f64 = 1e-2;
        let size = |sum: DVec3| sum.abs().max_element();
        let largest = |sums: &Self| sums.flows().map(size).fold(f64::MIN_POSITIVE, f64::max);
        let mut scale = largest(self);
        if scale <= CLEAR * largest(errors) {
            let values: f64 = self.values.iter().copied().map(size).sum();
            scale = scale.max(SHARE_OF_VALUES * values);
        }
        errors.flows().map(size).fold(0.0, f64::max) / scale
    }

    /// Returns the sum of all that flows, which is zero for the true solution.
    pub fn imbalance(&self) -> DVec3 {
        self.fluxes.iter().sum::<DVec3>() + self.generated + self.from_afar
    }
}

/// The least or the greatest value of one channel, with its error and its place in the solver's
/// coordinates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extreme {
    pub value: f64,
    pub error: f64,
    pub place: DVec3,
}

impl Extreme {
    /// This is that of something with no face or no volume.
    pub const NONE: Self = Self {
        value: f64::NAN,
        error: f64::NAN,
        place: DVec3::NAN,
    };
    /// The least value is the greatest of −u.
    pub const SIGNS: [f64; 2] = [-1.0, 1.0];
}

/// The least and the greatest values, each in three channels.
pub type Span = [[Extreme; 3]; 2];

/// One span for each boundary entry, and then one for each material.
pub type Spans = Vec<Span>;
