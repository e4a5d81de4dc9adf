//! From a scene's equation, ∇·(k∇u) − σu = f, to the solver's in each region: Δu − σu = f, on a
//! diagonal of 1.

use crate::geometry::Frame;
use crate::scene::expr::Value;
use crate::scene::{Condition, Scene};

#[derive(Debug, Clone, Copy)]
pub struct Scaling {
    frame: Frame,
    /// The solver's unit of length, in metres if the scene has units.
    pub length: f64,
    /// That of `[pde]`.
    pub conductivity: f64,
    dimension: i32,
}

impl Scaling {
    pub fn new(scene: &Scene, frame: Frame) -> Self {
        let length = frame.scale * scene.units.metres();
        Self {
            frame,
            length,
            conductivity: scene.conductivity,
            dimension: scene.dimension as i32,
        }
    }

    /// What an area of 1 in the solver's coordinates is in the scene's units.
    pub fn area(&self) -> f64 {
        self.length.powi(self.dimension - 1)
    }

    /// Likewise for a volume.
    pub fn volume(&self) -> f64 {
        self.length.powi(self.dimension)
    }

    /// Likewise for a total flux, or a power.
    pub fn flux(&self) -> f64 {
        self.conductivity * self.length.powi(self.dimension - 2)
    }

    fn local(&self, value: &Value, factor: f64) -> Value {
        value.in_frame(self.frame.origin, self.frame.scale, factor)
    }

    pub fn screening(&self, screening: f64) -> f64 {
        screening * self.length * self.length / self.conductivity
    }

    pub fn resistance(&self, resistance: f64) -> f64 {
        resistance * self.conductivity / self.length
    }

    /// `conductivity` is the region's own.
    pub fn source(&self, source: &Value, conductivity: f64) -> Value {
        self.local(source, self.length.powi(2) / conductivity)
    }

    pub fn condition(&self, condition: &Condition, conductivity: f64) -> Condition {
        let on_wall = |value: &Value| self.local(value, self.length / conductivity);
        match condition {
            Condition::Dirichlet(value) => Condition::Dirichlet(self.local(value, 1.0)),
            Condition::Neumann(flux) => Condition::Neumann(on_wall(flux)),
            Condition::Robin { coefficient, value } => Condition::Robin {
                coefficient: on_wall(coefficient),
                value: on_wall(value),
            },
            Condition::Painted => Condition::Painted,
        }
    }
}
