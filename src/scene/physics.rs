//! What a scene says beyond its boundaries: units, materials, contacts, point sources and open space.

use std::sync::Arc;

use glam::DVec3;

use super::expr::Value;
use crate::formats::mesh::Mesh;
use crate::geometry::Aabb;

/// Each unit of length, and the metres in it.
pub const LENGTHS: [(&str, f64); 7] = [
    ("m", 1.0),
    ("cm", 1e-2),
    ("mm", 1e-3),
    ("um", 1e-6),
    ("nm", 1e-9),
    ("in", 0.0254),
    ("ft", 0.3048),
];

/// Returns the name of the unit that has so many metres in it.
pub fn length_of(metres: f64) -> Option<&'static str> {
    let is_it = |(_, own): &(&str, f64)| (own / metres - 1.0).abs() < 1e-5;
    LENGTHS.into_iter().find(is_it).map(|(name, _)| name)
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Units {
    /// Of the coordinates: one of `LENGTHS`.
    pub length: Option<(&'static str, f64)>,
    /// The labels of u, and of a total flux.
    pub value: Option<String>,
    pub flux: Option<String>,
}

impl Units {
    /// In one unit of the coordinates. Without a unit, everything is per unit of the coordinates.
    pub fn metres(&self) -> f64 {
        self.length.map_or(1.0, |(_, metres)| metres)
    }

    /// Of a total. In 2D it is for each metre of depth.
    pub fn of_flux(&self, dimension: usize) -> Option<String> {
        let is_temperature = matches!(self.value.as_deref(), Some("°C" | "K" | "°F"));
        let flux = self
            .flux
            .as_deref()
            .or((is_temperature && self.length.is_some()).then_some("W"))?;
        Some(if dimension == 2 {
            format!("{flux}/m")
        } else {
            flux.to_owned()
        })
    }

    pub fn of_area(&self, dimension: usize) -> Option<String> {
        self.length
            .map(|_| if dimension == 2 { "m" } else { "m²" }.to_owned())
    }

    pub fn of_volume(&self, dimension: usize) -> Option<String> {
        self.length
            .map(|_| if dimension == 2 { "m²" } else { "m³" }.to_owned())
    }

    /// For an exported file's header, on one line. Empty if there are none.
    pub fn words(&self) -> String {
        let plain = |label: &String| {
            label
                .chars()
                .filter(|letter| !letter.is_control())
                .take(40)
                .collect::<String>()
        };
        let value = self
            .value
            .as_ref()
            .map(|value| format!(", u in {}", plain(value)));
        let length = self
            .length
            .map(|(name, _)| format!(", coordinates in {name}, gradients per m"));
        value.into_iter().chain(length).collect()
    }

    #[cfg(feature = "viewer")]
    pub fn of_flux_density(&self) -> Option<String> {
        self.length
            .and(self.of_flux(3))
            .map(|flux| format!("{flux}/m²"))
    }

    pub fn of_gradient(&self) -> Option<String> {
        self.length
            .and(self.value.as_ref())
            .map(|value| format!("{value}/m"))
    }
}

/// A number and its unit, if it has one.
pub fn with_unit(number: String, unit: Option<&str>) -> String {
    unit.map_or(number.clone(), |unit| format!("{number} {unit}"))
}

#[derive(Debug, Clone)]
pub enum Body {
    /// With the group, if it is only one of them.
    Mesh(Arc<Mesh>, Option<String>),
    Box(Aabb),
}

/// One `[[material]]` entry.
#[derive(Debug, Clone)]
pub struct Material {
    pub body: Body,
    /// What messages call the body.
    pub label: String,
    pub name: Option<String>,
    pub line: usize,
    pub conductivity: f64,
    /// Without either of these, the source of `[pde]` holds.
    pub source: Option<Value>,
    pub power: Option<f64>,
}

impl Material {
    /// Returns what contacts and reports call it, from its place in the list.
    pub fn title(&self, index: usize) -> String {
        match (&self.name, &self.body) {
            (Some(name), _) | (None, Body::Mesh(_, Some(name))) => name.clone(),
            _ => format!("material {}", index + 1),
        }
    }

    /// Whether it has a source or a power of its own.
    pub fn is_heated(&self) -> bool {
        self.power.is_some_and(|power| power != 0.0)
            || self.source.as_ref().is_some_and(|source| !source.is_zero())
    }
}

/// One `[[contact]]` entry.
#[derive(Debug, Clone)]
pub struct Contact {
    /// Each side has all the materials of its name.
    pub between: [Vec<usize>; 2],
    pub resistance: f64,
    pub gap: f64,
    pub line: usize,
}

impl Contact {
    /// Gives each pair of materials that it joins.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let [first, second] = &self.between;
        first
            .iter()
            .flat_map(move |&own| second.iter().map(move |&other| [own, other]))
    }

    pub fn joins(&self, [a, b]: [usize; 2]) -> bool {
        let [first, second] = &self.between;
        (first.contains(&a) && second.contains(&b)) || (first.contains(&b) && second.contains(&a))
    }
}

#[derive(Debug, Clone)]
pub struct PointSource {
    pub name: Option<String>,
    pub at: DVec3,
    pub power: f64,
    pub line: usize,
}

/// The domain is all space outside the boundaries.
#[derive(Debug, Clone)]
pub struct OpenSpace {
    /// u at infinity, in 3D. It is constant.
    pub far: Value,
}
