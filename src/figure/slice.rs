//! Pictures of a slice, with their outline, their colour bar and a scale of length.

use std::sync::Arc;

use glam::{Vec2, vec2};

use super::numbers::{number, ticks};
use super::outline::{Outline, Segment};
use super::{Anchor, Area, Colour, Drawing, Image, Item, LABEL, Pen, SMALL};
use crate::colour::ColourScale;
use crate::geometry::Slice;
use crate::problem::Problem;
use crate::raster::Raster;
use crate::scene::physics::with_unit;

pub const NEUMANN: Colour = [90, 196, 200, 255];
pub const ROBIN: Colour = [150, 216, 90, 255];
pub const BAR_WIDTH: f32 = 70.0;
pub const CAPTION_HEIGHT: f32 = 1.45 * (LABEL + SMALL);
const RULER_HEIGHT: f32 = 22.0;
const GAP: f32 = 12.0;

/// What the pictures of one slice share.
pub struct Sheet<'a> {
    pub problem: &'a Problem,
    pub slice: &'a Slice,
    pub outline: &'a Outline,
    pub scale: ColourScale,
    /// The colour bar is labelled with this.
    pub quantity: String,
}

pub struct Tile<'a> {
    /// The caption has the method's name beside its colour, and a note under that.
    pub name: String,
    pub colour: Colour,
    pub note: String,
    pub raster: &'a Raster,
    /// Isolines, arrows and streamlines.
    pub lines: Vec<Segment>,
}

/// Names a quantity and its unit, as an axis does.
pub fn quantity(name: &str, unit: Option<&str>) -> String {
    unit.map_or(name.to_owned(), |unit| format!("{name} ({unit})"))
}

impl Sheet<'_> {
    /// Draws the tiles side by side, as a whole figure.
    pub fn draw(&self, drawing: &mut Drawing, title: &str, tiles: &[Tile]) {
        let mut room = drawing.heading(title, &self.place());
        room.max.y -= RULER_HEIGHT;
        let count = tiles.len() as f32;
        let extra = vec2(BAR_WIDTH + GAP * count, CAPTION_HEIGHT);
        let row_shape = self.shape() * vec2(count, 1.0);
        let size = self.shape() * ((room.size() - extra) / row_shape).min_element().max(0.0);
        let mut row = Area::around(room.at(Vec2::splat(0.5)), size * vec2(count, 1.0) + extra);

        let mut bar = row.take_right(BAR_WIDTH);
        bar.take_top(CAPTION_HEIGHT);
        self.colour_bar(drawing, bar, tiles);
        for tile in tiles {
            let mut area = row;
            area.max.x = row.min.x + size.x;
            // A caption may be wider than a narrow picture, if no other follows.
            let mut caption = area.take_top(CAPTION_HEIGHT);
            if tiles.len() == 1 {
                caption.max.x = room.max.x;
            }
            tile.caption(drawing, caption);
            self.picture(drawing, area, tile);
            self.ruler(drawing, area);
            row.min.x += size.x + GAP;
        }
    }

    pub fn title(&self) -> String {
        let name = self.problem.text.path.file_stem().unwrap_or_default();
        name.to_string_lossy().into_owned()
    }

    fn place(&self) -> String {
        let written = |vector: glam::DVec3, least: f64| {
            let parts = &vector.to_array()[..self.problem.dimension];
            let clear = |&part: &f64| number(if part.abs() < least { 0.0 } else { part });
            parts.iter().map(clear).collect::<Vec<String>>().join(", ")
        };
        let center = written(self.slice.center, 1e-6 * self.slice.u.length());
        let center = with_unit(format!("({center})"), self.unit_of_length());
        if self.problem.dimension == 2 {
            return format!("Centred at {center}");
        }
        let normal = written(self.slice.normal(), 1e-6);
        format!("A slice through {center}, across ({normal})")
    }

    fn unit_of_length(&self) -> Option<&str> {
        self.problem.units.length.map(|(name, _)| name)
    }

    pub fn shape(&self) -> Vec2 {
        vec2((self.slice.u.length() / self.slice.v.length()) as f32, 1.0)
    }

    pub fn picture(&self, drawing: &mut Drawing, area: Area, tile: &Tile) {
        let image = Image {
            size: tile.raster.size(),
            rgba: self.scale.paint(tile.raster),
        };
        drawing.items.push(Item::Image(area, image.into()));
        let outline = self.outline;
        let shadow = Pen::new(1.8, [0, 0, 0, 90]);
        let white = Pen::new(0.7, [255, 255, 255, 220]);
        for (segments, pen) in [
            (&tile.lines, Pen::new(1.2, [0, 0, 0, 40])),
            (&tile.lines, Pen::new(0.6, [255, 255, 255, 170])),
            (&outline.interfaces, shadow),
            (&outline.interfaces, white),
            (&outline.strokes, shadow),
            (&outline.strokes, white),
            (&outline.dirichlet, Pen::new(1.1, [128, 128, 128, 255])),
            (&outline.neumann, Pen::new(1.6, NEUMANN)),
            (&outline.robin, Pen::new(1.6, ROBIN)),
        ] {
            let within = segments.iter().copied().filter_map(clipped);
            let placed: Vec<Segment> = within.map(|ends| ends.map(|end| area.at(end))).collect();
            if !placed.is_empty() {
                drawing.items.push(Item::Segments(placed, pen));
            }
        }
    }

    /// Draws a round length under a picture.
    fn ruler(&self, drawing: &mut Drawing, picture: Area) {
        let width = 2.0 * self.slice.u.length();
        let Some(&length) = ticks([0.0, width], 8.0).get(1) else {
            return;
        };
        let start = picture.at(Vec2::Y) + vec2(0.0, RULER_HEIGHT / 2.0);
        let end = start + vec2((length / width) as f32 * picture.size().x, 0.0);
        let ink = drawing.style.ink;
        drawing.line([start, end], Pen::new(2.0, ink));
        let words = with_unit(number(length), self.unit_of_length());
        drawing.text(end + vec2(6.0, 0.0), Anchor::Left, SMALL, ink, &words);
    }

    /// An end of the bar is pointed if some tile's values pass it.
    pub fn colour_bar(&self, drawing: &mut Drawing, area: Area, tiles: &[Tile]) {
        const THICKNESS: f32 = 12.0;
        const POINT: f32 = 9.0;
        let Some(channels) = tiles.first().map(|tile| tile.raster.channels) else {
            return;
        };
        let bar = Area {
            min: area.min + vec2(0.0, POINT),
            max: vec2(area.min.x + THICKNESS, area.max.y - POINT),
        };
        let rows = (0..=u8::MAX).rev().map(|level| f32::from(level) / 255.0);
        let row =
            |share: f32| (0..channels).map(move |own| self.scale.swatch(share, channels, own));
        let image = Image {
            size: [channels, 256],
            rgba: rows.flat_map(row).collect(),
        };
        drawing.items.push(Item::Image(bar, Arc::new(image)));

        let ink = drawing.style.ink;
        let edge = Pen::new(0.6, drawing.style.weak());
        drawing.ring(bar.corners(), edge);
        for (end, share) in [0.0, 1.0].into_iter().enumerate() {
            if tiles.iter().any(|tile| self.scale.clips(tile.raster)[end]) {
                let base = bar.at(vec2(0.5, 1.0 - share));
                let tip = base + vec2(0.0, POINT * (1.0 - 2.0 * share));
                let corners = vec![
                    base - THICKNESS / 2.0 * Vec2::X,
                    tip,
                    base + THICKNESS / 2.0 * Vec2::X,
                ];
                let colour = self.scale.colour(&[self.scale.range[end]; 3][..channels]);
                drawing.items.push(Item::Fan(base, corners.clone(), colour));
                drawing.line(corners, edge);
            }
        }
        for value in ticks(
            self.scale.range.map(f64::from),
            f64::from(bar.size().y / 30.0),
        ) {
            let at = bar.at(vec2(1.0, 1.0 - self.scale.share(value as f32)));
            drawing.line([at, at + vec2(3.0, 0.0)], Pen::new(1.0, ink));
            drawing.text(
                at + vec2(5.0, 0.0),
                Anchor::Left,
                SMALL,
                ink,
                &number(value),
            );
        }
        let side = area.at(vec2(1.0, 0.5)) - vec2(LABEL / 2.0, 0.0);
        drawing.text(side, Anchor::Upright, LABEL, ink, &self.quantity);
    }
}

impl Tile<'_> {
    pub fn caption(&self, drawing: &mut Drawing, mut area: Area) {
        let mut first = area.take_top(1.3 * LABEL);
        drawing.dot(first.at(vec2(0.0, 0.5)) + vec2(5.0, 0.0), 4.5, self.colour);
        first.min.x += 14.0;
        drawing.label(first, LABEL, drawing.style.ink, &self.name);
        drawing.label(area, SMALL, drawing.style.weak(), &self.note);
    }
}

/// Returns what lies of a segment within the picture.
fn clipped([from, to]: Segment) -> Option<Segment> {
    const SLACK: f32 = 1e-4;
    let way = to - from;
    let mut shares = [0.0_f32, 1.0];
    for axis in 0..2 {
        let [first, second] = [-SLACK, 1.0 + SLACK].map(|side| (side - from[axis]) / way[axis]);
        shares = [
            shares[0].max(first.min(second)),
            shares[1].min(first.max(second)),
        ];
    }
    (shares[0] <= shares[1]).then(|| shares.map(|share| from + share * way))
}
