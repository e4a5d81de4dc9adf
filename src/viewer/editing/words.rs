//! What the editor calls things in heat, electrostatics and current, and their common materials.

use super::document::Kind;
use crate::scene::physics::Units;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Physics {
    Plain,
    Heat,
    Electrostatics,
    Current,
}

/// In W/(m K), near room temperature.
const THERMAL: &[(&str, f64)] = &[
    ("Copper", 400.0),
    ("Aluminium alloy", 167.0),
    ("Silicon", 148.0),
    ("Steel", 50.0),
    ("Stainless steel", 16.0),
    ("Concrete", 2.0),
    ("Glass", 1.0),
    ("Circuit board", 0.3),
    ("Plastic", 0.2),
    ("Wood", 0.13),
    ("Mineral wool", 0.035),
    ("Still air", 0.026),
];
/// In F/m.
const PERMITTIVITIES: &[(&str, f64)] = &[
    ("Vacuum or air", 8.854e-12),
    ("PTFE", 1.86e-11),
    ("Circuit board", 3.9e-11),
    ("Glass", 5.3e-11),
    ("Alumina", 8.7e-11),
    ("Silicon", 1.04e-10),
    ("Water", 7.1e-10),
];
/// In S/m.
const ELECTRICAL: &[(&str, f64)] = &[
    ("Copper", 5.96e7),
    ("Aluminium", 3.77e7),
    ("Brass", 1.6e7),
    ("Solder", 7e6),
    ("Stainless steel", 1.4e6),
    ("Sea water", 5.0),
    ("Damp soil", 0.01),
];

impl Physics {
    pub const ALL: [Self; 4] = [Self::Plain, Self::Heat, Self::Electrostatics, Self::Current];

    /// The unit of a total flux tells.
    pub fn of(units: &Units) -> Self {
        let flux = units.of_flux(3);
        let has_it = |physics: &Self| physics.units().map(|[_, own]| own) == flux.as_deref();
        Self::ALL.into_iter().find(has_it).unwrap_or(Self::Plain)
    }

    pub fn name(self) -> &'static str {
        ["Plain", "Heat", "Electrostatics", "Current"][self as usize]
    }

    /// Of u, and of a total flux.
    pub fn units(self) -> Option<[&'static str; 2]> {
        [None, Some(["°C", "W"]), Some(["V", "C"]), Some(["V", "A"])][self as usize]
    }

    pub fn value(self) -> &'static str {
        ["Value of u", "Temperature", "Voltage", "Voltage"][self as usize]
    }

    pub fn power(self) -> &'static str {
        ["Power", "Power", "Charge", "Current"][self as usize]
    }

    pub fn conductivity(self) -> &'static str {
        [
            "Conductivity k",
            "Conductivity, W/(m K)",
            "Permittivity, F/m",
            "Conductivity, S/m",
        ][self as usize]
    }

    pub fn materials(self) -> &'static [(&'static str, f64)] {
        [&[], THERMAL, PERMITTIVITIES, ELECTRICAL][self as usize]
    }

    /// `None` for one that it has no use for.
    pub fn name_of(self, kind: Kind) -> Option<&'static str> {
        match (kind, self) {
            (Kind::Dirichlet, Self::Plain) => Some("Dirichlet"),
            (Kind::Dirichlet, _) => Some(self.value()),
            (Kind::Neumann, Self::Plain) => Some("Neumann"),
            (Kind::Neumann, _) => Some("Flux"),
            (Kind::Power, _) => Some(self.power()),
            (Kind::Robin, _) => Some("Robin"),
            (Kind::Convection, Self::Plain | Self::Heat) => Some("In air"),
            (Kind::Convection, _) => None,
        }
    }
}
