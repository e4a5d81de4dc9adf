//! Labelled figures. A `Drawing` is a list of shapes, which is saved as SVG or PNG, or painted in
//! the window.

pub mod numbers;
pub mod outline;
pub mod plot;
pub mod report;
pub mod slice;
mod svg;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use glam::{Vec2, vec2};

use crate::method::Settings;

/// A figure is laid out as if it had at least this room, in points, and is then scaled to its
/// pixels.
const LEAST_ROOM: Vec2 = vec2(800.0, 450.0);
pub const USUAL_PIXELS: [usize; 2] = [1600, 1200];
pub const MARGIN: f32 = 14.0;
/// These are sizes of type.
pub const TITLE: f32 = 19.0;
pub const LABEL: f32 = 14.0;
pub const SMALL: f32 = 12.0;
/// A letter is taken to be this share of its size wide.
const LETTER_WIDTH: f32 = 0.52;

/// Red, green, blue and opacity.
pub type Colour = [u8; 4];

pub fn opaque([r, g, b]: [u8; 3]) -> Colour {
    [r, g, b, 255]
}

pub fn faded([r, g, b, a]: Colour, share: f32) -> Colour {
    [r, g, b, (share * f32::from(a)) as u8]
}

/// Returns the colour that some settings have everywhere.
pub fn colour_of(settings: &Settings) -> Colour {
    opaque(crate::colour::series(settings.series()))
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    pub paper: Colour,
    pub ink: Colour,
}

impl Style {
    pub const LIGHT: Self = Self {
        paper: [255; 4],
        ink: [20, 22, 28, 255],
    };
    pub const DARK: Self = Self {
        paper: [27, 30, 38, 255],
        ink: [228, 230, 235, 255],
    };

    pub fn weak(self) -> Colour {
        faded(self.ink, 0.7)
    }
}

/// A rectangle, with y down.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Area {
    pub min: Vec2,
    pub max: Vec2,
}

impl Area {
    pub fn around(center: Vec2, size: Vec2) -> Self {
        Self {
            min: center - size / 2.0,
            max: center + size / 2.0,
        }
    }

    pub fn size(self) -> Vec2 {
        (self.max - self.min).max(Vec2::ZERO)
    }

    /// Returns the point at some shares of its width and height.
    pub fn at(self, shares: Vec2) -> Vec2 {
        self.min + shares * self.size()
    }

    pub fn part(self, from: Vec2, to: Vec2) -> Self {
        Self {
            min: self.at(from),
            max: self.at(to),
        }
    }

    pub fn shrunk(self, by: f32) -> Self {
        Self {
            min: self.min + by,
            max: self.max - by,
        }
    }

    /// Returns the largest area in its middle that has a shape.
    pub fn fitting(self, shape: Vec2) -> Self {
        Self::around(
            self.at(Vec2::splat(0.5)),
            shape * (self.size() / shape).min_element(),
        )
    }

    /// Takes a strip from its top, and returns that.
    pub fn take_top(&mut self, height: f32) -> Self {
        let strip = Self {
            max: self.max.with_y(self.min.y + height),
            ..*self
        };
        self.min.y += height;
        strip
    }

    pub fn take_right(&mut self, width: f32) -> Self {
        let strip = Self {
            min: self.min.with_x(self.max.x - width),
            ..*self
        };
        self.max.x -= width;
        strip
    }

    pub fn corners(self) -> Vec<Vec2> {
        [Vec2::ZERO, Vec2::X, Vec2::ONE, Vec2::Y]
            .map(|corner| self.at(corner))
            .into()
    }
}

/// Its rows run from the top.
#[derive(Debug, PartialEq)]
pub struct Image {
    pub size: [usize; 2],
    pub rgba: Vec<Colour>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pen {
    pub width: f32,
    pub colour: Colour,
    pub is_dashed: bool,
}

impl Pen {
    pub fn new(width: f32, colour: Colour) -> Self {
        Self {
            width,
            colour,
            is_dashed: false,
        }
    }

    pub fn dashed(self) -> Self {
        Self {
            is_dashed: true,
            ..self
        }
    }
}

/// Which part of a line of text lies at its place. That is always half way up it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Left,
    Middle,
    Right,
    /// The middle, of text that runs upwards.
    Upright,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Item {
    Line(Vec<Vec2>, Pen),
    Segments(Vec<[Vec2; 2]>, Pen),
    /// This fills an outline that is star-shaped about a point.
    Fan(Vec2, Vec<Vec2>, Colour),
    Image(Area, Arc<Image>),
    Text {
        at: Vec2,
        anchor: Anchor,
        size: f32,
        colour: Colour,
        text: String,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Drawing {
    pub size: Vec2,
    pub style: Style,
    pub items: Vec<Item>,
    /// The window shows each of these while the pointer is near its place.
    pub hints: Vec<(Vec2, String)>,
}

impl Drawing {
    pub fn new(size: Vec2, style: Style) -> Self {
        Self {
            size,
            style,
            items: Vec::new(),
            hints: Vec::new(),
        }
    }

    /// Begins a figure that will be saved with so many pixels.
    pub fn for_pixels(pixels: [usize; 2], style: Style) -> Self {
        let pixels = Vec2::from_array(pixels.map(|side| side as f32));
        Self::new(pixels / (pixels / LEAST_ROOM).min_element(), style)
    }

    pub fn area(&self) -> Area {
        Area {
            min: Vec2::ZERO,
            max: self.size,
        }
    }

    /// Writes a title and a line under it, and returns the room that is left.
    pub fn heading(&mut self, title: &str, subtitle: &str) -> Area {
        let mut room = self.area().shrunk(MARGIN);
        self.label(room.take_top(1.3 * TITLE), TITLE, self.style.ink, title);
        self.label(
            room.take_top(1.6 * SMALL),
            SMALL,
            self.style.weak(),
            subtitle,
        );
        room.take_top(6.0);
        room
    }

    pub fn text(&mut self, at: Vec2, anchor: Anchor, size: f32, colour: Colour, text: &str) {
        self.items.push(Item::Text {
            at,
            anchor,
            size,
            colour,
            text: text.to_owned(),
        });
    }

    /// Writes a line from the left of an area, in smaller type or cut short if it would not fit.
    pub fn label(&mut self, area: Area, size: f32, colour: Colour, text: &str) {
        let room = area.size().x;
        let size = size * (room / width_of(text, size).max(1.0)).clamp(0.8, 1.0);
        let letters = (room / (LETTER_WIDTH * size) + 0.5) as usize;
        let mut shown: String = text.chars().take(letters).collect();
        if shown.len() < text.len() {
            shown.pop();
            shown.push('…');
        }
        self.text(area.at(vec2(0.0, 0.5)), Anchor::Left, size, colour, &shown);
    }

    pub fn line(&mut self, points: impl Into<Vec<Vec2>>, pen: Pen) {
        self.items.push(Item::Line(points.into(), pen));
    }

    pub fn ring(&mut self, mut points: Vec<Vec2>, pen: Pen) {
        points.extend(points.first().copied());
        self.line(points, pen);
    }

    pub fn fill(&mut self, area: Area, colour: Colour) {
        let center = area.at(Vec2::splat(0.5));
        self.items.push(Item::Fan(center, area.corners(), colour));
    }

    pub fn dot(&mut self, center: Vec2, radius: f32, colour: Colour) {
        self.items
            .push(Item::Fan(center, circle(center, radius), colour));
    }

    pub fn arrow(&mut self, from: Vec2, to: Vec2, pen: Pen) {
        let back = 8.0 * (from - to).normalize_or_zero();
        self.line([from, to], pen);
        let barbs = [
            to + back + 0.45 * back.perp(),
            to,
            to + back - 0.45 * back.perp(),
        ];
        self.line(barbs, Pen::new(pen.width, pen.colour));
    }
}

pub fn width_of(text: &str, size: f32) -> f32 {
    LETTER_WIDTH * size * text.chars().count() as f32
}

pub fn circle(center: Vec2, radius: f32) -> Vec<Vec2> {
    let count = (12.0 + radius).min(96.0) as u32;
    let angle = |step: u32| std::f32::consts::TAU * step as f32 / count as f32;
    (0..count)
        .map(|step| center + radius * Vec2::from_angle(angle(step)))
        .collect()
}
