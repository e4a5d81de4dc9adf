//! What a new shape, stroke or dab of paint is made of.

use toml_edit::Value;

use super::document::Kind;
use crate::problem::Problem;
use crate::scene::rounded;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stuff {
    Hot,
    Cold,
    Reflecting,
    Material,
    Colour,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ink {
    pub stuff: Stuff,
    pub hot: f64,
    pub cold: f64,
    pub conductivity: f64,
    /// These are on a stroke's left and on its right. Whatever has one side takes the first.
    pub colours: [[f32; 3]; 2],
}

impl Default for Ink {
    fn default() -> Self {
        Self {
            stuff: Stuff::Hot,
            hot: 1.0,
            cold: 0.0,
            conductivity: 10.0,
            colours: [[1.0, 0.55, 0.1], [0.1, 0.35, 0.9]],
        }
    }
}

impl Ink {
    /// Takes hot and cold from the values that a scene has already.
    pub fn suiting(self, problem: &Problem) -> Self {
        let [cold, hot] = problem.levels.span().unwrap_or([0.0; 2]);
        let rise = if hot > cold {
            hot - cold
        } else {
            cold.abs().max(1.0)
        };
        let short = |number: f64| rounded(number, rise);
        let conductivity = 10.0 * problem.scaling.conductivity;
        Self {
            stuff: if problem.channels == 3 {
                Stuff::Colour
            } else {
                Stuff::Hot
            },
            hot: short(cold + rise),
            cold: short(cold),
            conductivity: rounded(conductivity, conductivity),
            ..self
        }
    }

    /// Returns `None` for a material.
    pub fn condition(&self) -> Option<(Kind, Value)> {
        Some(match self.stuff {
            Stuff::Hot => (Kind::Dirichlet, self.hot.into()),
            Stuff::Cold => (Kind::Dirichlet, self.cold.into()),
            Stuff::Reflecting => (Kind::Neumann, 0.into()),
            Stuff::Colour => (Kind::Dirichlet, written_colour(self.colours[0])),
            Stuff::Material => return None,
        })
    }
}

pub fn written_colour(colour: [f32; 3]) -> Value {
    colour
        .into_iter()
        .map(|part| rounded(part.into(), 0.1))
        .collect()
}

/// Returns a polyline's `colors`.
pub fn written_sides(colours: [[f32; 3]; 2]) -> Value {
    ["left", "right"]
        .into_iter()
        .zip(colours.map(written_colour))
        .collect()
}
