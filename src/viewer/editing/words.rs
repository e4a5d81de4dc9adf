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
/// Film coefficients in W/(m² K), and the air's temperature in °C, as they are typed.
pub const AIRS: [(&str, &str); 3] = [("Still air", "10"), ("A fan", "50"), ("Water", "1000")];
pub const ROOM_TEMPERATURE: &str = "25";

/// In F/m.
const VACUUM: f64 = 8.854e-12;
const PERMITTIVITIES: &[(&str, f64)] = &[
    ("Vacuum or air", VACUUM),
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
            "Relative permittivity",
            "Conductivity, S/m",
        ][self as usize]
    }

    pub fn materials(self) -> &'static [(&'static str, f64)] {
        [&[], THERMAL, PERMITTIVITIES, ELECTRICAL][self as usize]
    }

    /// A conductivity is shown and typed as a multiple of this.
    pub fn conductivity_unit(self) -> f64 {
        if self == Self::Electrostatics {
            VACUUM
        } else {
            1.0
        }
    }

    /// Returns what a conductivity of another physics becomes: that of the same stuff if both list
    /// it, and otherwise a usual one. Plain numbers stay, unless they become permittivities.
    pub fn converted(self, from: Self, conductivity: f64) -> f64 {
        let is_plain = [self, from].contains(&Self::Plain);
        if is_plain {
            return conductivity / from.conductivity_unit() * self.conductivity_unit();
        }
        let known = from
            .materials()
            .iter()
            .find(|(_, own)| *own == conductivity);
        let stuff = known.map(|(name, _)| name.trim_end_matches(" alloy"));
        let is_same = |(name, _): &&(&str, f64)| Some(name.trim_end_matches(" alloy")) == stuff;
        self.materials()
            .iter()
            .find(is_same)
            .unwrap_or(&self.materials()[0])
            .1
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
