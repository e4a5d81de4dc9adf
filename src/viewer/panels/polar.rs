//! Densities by direction in one plane, each as a distance from the middle.

use std::f32::consts::TAU;

use glam::{DVec3, Mat3, Vec2, Vec3, vec2};

use crate::colour::series;
use crate::figure::slice::NEUMANN;
use crate::figure::{Anchor, Area, Drawing, Item, Pen, SMALL, colour_of, faded, opaque};
use crate::method::mixture::uniform_density;
use crate::method::{Mixture, Settings};

const SPOKES: usize = 144;
/// A direction is shown as an example of reflection only if it is at least this steep to the wall.
const LEAST_STEEPNESS: f32 = 0.5;

pub struct Polar<'a> {
    /// The first two are the plane's right and its up.
    pub axes: Mat3,
    pub dimension: usize,
    /// This is the normal of the wall underfoot, or zero.
    pub wall: Vec3,
    pub mixture: Option<&'a Mixture>,
    pub settings: &'a Settings,
    pub shown: Shown<'a>,
}

pub enum Shown<'a> {
    /// The guiding distribution p_g with each of its lobes, against this target.
    Fit(&'a [f32]),
    /// The density p̃ that a step drew from, with the direction that it drew.
    Step { direction: Vec3, pointed_out: bool },
}

/// Returns how often a step is drawn from a mixture's lobes.
pub fn selection(mixture: &Mixture, settings: &Settings) -> f32 {
    settings
        .switches
        .mis
        .selection()
        .unwrap_or(mixture.selection)
}

impl Polar<'_> {
    fn sample(&self, density: impl Fn(DVec3) -> f64) -> Vec<f32> {
        let direction = |spoke: usize| self.axes * turn(spoke, SPOKES).extend(0.0);
        (0..SPOKES)
            .map(|spoke| density(direction(spoke).as_dvec3()) as f32)
            .collect()
    }

    pub fn draw(&self, drawing: &mut Drawing, area: Area) {
        let reflects = self.settings.switches.reflection;
        let mirror = if reflects { self.wall } else { Vec3::ZERO };
        let uniform = self.sample(|direction| uniform_density(direction, self.wall));
        let (target, guided_share) = match (&self.shown, self.mixture) {
            (Shown::Fit(target), _) => (*target, 1.0),
            (Shown::Step { .. }, mixture) => (
                &[][..],
                mixture.map_or(0.0, |own| selection(own, self.settings)),
            ),
        };
        let total: Vec<f32> = match self.mixture {
            Some(mixture) => {
                let guided = self.sample(mixture.reflected_density(self.dimension, mirror));
                let mixed =
                    |(guided, uniform): (&f32, &f32)| uniform + guided_share * (guided - uniform);
                guided.iter().zip(&uniform).map(mixed).collect()
            }
            None => Vec::new(),
        };
        // This is the part of the lobes that lies behind the wall.
        let behind: Vec<f32> = match self.mixture.filter(|_| self.wall != Vec3::ZERO) {
            Some(mixture) => {
                let lobes = self.sample(mixture.density(self.dimension));
                let masked = |(&own, &uniform): (&f32, &f32)| {
                    if uniform > 0.0 {
                        0.0
                    } else {
                        guided_share * own
                    }
                };
                lobes.iter().zip(&uniform).map(masked).collect()
            }
            None => Vec::new(),
        };

        // The middle moves so that a lopsided plot fills the room.
        let round = [1.1; 16];
        let all = [target, &total, &uniform, &behind, &round]
            .map(outline)
            .concat();
        let low = all.iter().copied().fold(Vec2::MAX, Vec2::min);
        let high = all.iter().copied().fold(Vec2::MIN, Vec2::max);
        let unit = 0.94 * (area.size() / (high - low)).min_element();
        let center = area.at(Vec2::splat(0.5)) - unit * (low + high) / 2.0;
        let placed = |values: &[f32]| -> Vec<Vec2> {
            outline(values)
                .into_iter()
                .map(|point| center + unit * point)
                .collect()
        };

        let ink = drawing.style.ink;
        drawing
            .items
            .push(Item::Fan(center, placed(target), faded(ink, 0.25)));
        let normal = self.flat(self.wall);
        if normal.length() > 0.3 {
            let along = 0.5 * area.size().min_element() * normal.perp().normalize();
            drawing.line([center - along, center + along], Pen::new(2.5, NEUMANN));
        }
        drawing.ring(
            placed(&uniform),
            Pen::new(1.3, colour_of(&Settings::UNIFORM)),
        );
        let colour = colour_of(self.settings);
        if let (Shown::Fit(_), Some(mixture)) = (&self.shown, self.mixture) {
            for (index, lobe) in mixture.lobes.iter().enumerate() {
                let pen = Pen::new(0.8, faded(opaque(series(index + 4)), 0.8));
                drawing.ring(placed(&self.sample(lobe.density(self.dimension))), pen);
            }
        }
        drawing.ring(placed(&behind), Pen::new(1.5, colour).dashed());
        drawing.ring(placed(&total), Pen::new(2.2, colour));

        let Some((way, pointed_out)) = self.arrow(&behind) else {
            return drawing.dot(center, 2.0, ink);
        };
        let length = unit * 1.1;
        let pen = Pen::new(1.8, ink);
        if !pointed_out || reflects {
            drawing.arrow(center, center + length * self.flat(way), pen);
        }
        if pointed_out {
            let out = if reflects {
                way.reflect(self.wall)
            } else {
                way
            };
            drawing.arrow(center, center + length * self.flat(out), pen.dashed());
            let words = if reflects {
                "dashed: mirrored"
            } else {
                "dashed: lost"
            };
            drawing.text(
                area.at(Vec2::Y) - vec2(0.0, 7.0),
                Anchor::Left,
                SMALL,
                drawing.style.weak(),
                words,
            );
        }
    }

    /// Returns the step's direction, or on a wall the likeliest that points out, and whether it did.
    fn arrow(&self, behind: &[f32]) -> Option<(Vec3, bool)> {
        if let Shown::Step {
            direction,
            pointed_out,
        } = self.shown
        {
            return Some((direction, pointed_out));
        }
        let direction = |spoke: usize| self.axes * turn(spoke, SPOKES).extend(0.0);
        let is_clear =
            |&spoke: &usize| (LEAST_STEEPNESS..0.9).contains(&-direction(spoke).dot(self.wall));
        let spokes = (0..behind.len()).filter(is_clear);
        let out = direction(spokes.max_by(|&a, &b| behind[a].total_cmp(&behind[b]))?);
        let reflects = self.settings.switches.reflection;
        Some((
            if reflects {
                out.reflect(self.wall)
            } else {
                out
            },
            true,
        ))
    }

    /// Returns a vector's part in the plane, with y down.
    fn flat(&self, vector: Vec3) -> Vec2 {
        (self.axes.transpose() * vector).truncate() * vec2(1.0, -1.0)
    }
}

fn turn(spoke: usize, spokes: usize) -> Vec2 {
    Vec2::from_angle(TAU * (spoke as f32 + 0.5) / spokes as f32)
}

fn outline(values: &[f32]) -> Vec<Vec2> {
    let point =
        |(spoke, value): (usize, &f32)| *value * turn(spoke, values.len()) * vec2(1.0, -1.0);
    values.iter().enumerate().map(point).collect()
}
