//! An experiment as one figure: a tile with a zoomed inset for each variant, the curves, and a table.

use glam::{Vec2, vec2};

use super::report::{gain, spread, with_spread};
use super::{Checkpoint, Outcome, Variant, pictures};
use crate::colour::ColourScale;
use crate::figure::numbers::{counted, number};
use crate::figure::outline::outline;
use crate::figure::plot::{Axis, Curve};
use crate::figure::slice::{BAR_WIDTH, CAPTION_HEIGHT, Sheet, Tile, quantity};
use crate::figure::{Anchor, Area, Drawing, Image, Item, Pen, SMALL, colour_of, faded};
use crate::raster::Raster;

/// The tiles take at most this share of the height, and the plot this share of the width.
const TILES_SHARE: f32 = 0.56;
const PLOT_SHARE: f32 = 0.46;
/// An inset is this share of its tile across.
const INSET_SHARE: f32 = 0.42;
const GAP: f32 = 10.0;
/// A gain is level unless it is this many standard errors from 1.
const SIGNIFICANCE: f64 = 3.0;

impl Outcome {
    fn is_by_time(&self) -> bool {
        self.goal.seconds.is_some()
    }

    pub fn draw(&self, drawing: &mut Drawing) {
        let amount = match self.goal.seconds {
            Some(seconds) => format!("equal time, {} s", number(seconds)),
            None => format!(
                "equal samples, {} per point",
                counted(self.goal.wpp.into(), "walk")
            ),
        };
        let seeds = self.variants.iter().map(|variant| variant.runs.len()).min();
        let [width, height] = self.pixels.size;
        let subtitle = format!(
            "Every run starts cold, with its training counted. {width} × {height} pixels, {}, {}.",
            counted(seeds.unwrap_or(0) as f64, "seed"),
            self.metric.source.words(),
        );
        let mut room = drawing.heading(&format!("{}, at {amount}", self.name), &subtitle);
        self.tiles(drawing, &mut room);
        let table = room.take_right((1.0 - PLOT_SHARE) * room.size().x);
        self.plot(drawing, room, self.is_by_time());
        self.table(drawing, table.shrunk(GAP));
    }

    /// Takes their room from the top.
    fn tiles(&self, drawing: &mut Drawing, room: &mut Area) {
        let (Some(truth), Some(slice)) = (&self.metric.truth, self.pixels.slice()) else {
            return;
        };
        let sheet = Sheet {
            problem: &self.problem,
            slice,
            outline: &outline(&self.problem, slice),
            scale: ColourScale::fitting(truth),
            quantity: quantity("u", self.problem.units.value.as_deref()),
        };
        let mut tiles: Vec<Tile> = self.variants.iter().map(Variant::tile).collect();
        let [corner, crop] =
            pictures::worst_crop(tiles.first().map_or(truth, |tile| tile.raster), truth);
        tiles.push(Tile {
            name: "reference".to_owned(),
            colour: drawing.style.weak(),
            note: "insets are rescaled".to_owned(),
            raster: truth,
            lines: Vec::new(),
        });

        let pitch = (room.size().x - BAR_WIDTH) / tiles.len() as f32;
        let most = vec2(pitch - GAP, TILES_SHARE * room.size().y - CAPTION_HEIGHT);
        let size = sheet.shape() * (most / sheet.shape()).min_element().max(0.0);
        let mut row = room.take_top(size.y + CAPTION_HEIGHT);
        room.take_top(GAP);
        let mut bar = row.take_right(BAR_WIDTH);
        bar.take_top(CAPTION_HEIGHT);
        sheet.colour_bar(drawing, bar, &tiles);

        let in_shares = |pixels: [usize; 2]| {
            vec2(
                pixels[0] as f32 / truth.width as f32,
                pixels[1] as f32 / truth.height as f32,
            )
        };
        let from = in_shares(corner);
        let to = from + in_shares(crop);
        // The inset lies in the corner that is farthest from what it shows.
        let is_far = (from + to).cmplt(Vec2::ONE);
        let inset_from = Vec2::select(is_far, Vec2::splat(1.0 - INSET_SHARE), Vec2::ZERO);
        let frame = Pen::new(1.2, drawing.style.ink);
        // Relative errors are worst where u is small, and on the whole scale they would not show.
        let inset_scale = ColourScale::fitting(&cropped(truth, corner, crop));
        for tile in &tiles {
            let mut area = row;
            area.max.x = row.min.x + pitch - GAP;
            tile.caption(drawing, area.take_top(CAPTION_HEIGHT));
            area.max = area.min + size;
            sheet.picture(drawing, area, tile);
            drawing.ring(area.part(from, to).corners(), Pen::new(1.2, [255; 4]));

            let inset = area.part(inset_from, inset_from + INSET_SHARE);
            let image = Image {
                size: crop,
                rgba: inset_scale.paint(&cropped(tile.raster, corner, crop)),
            };
            drawing.fill(inset, drawing.style.paper);
            drawing.items.push(Item::Image(inset, image.into()));
            drawing.ring(inset.corners(), frame);
            row.min.x += pitch;
        }
    }

    /// Draws a curve for each seed of each variant.
    pub(super) fn plot(&self, drawing: &mut Drawing, area: Area, is_by_time: bool) {
        let point = |mark: &Checkpoint| {
            [
                if is_by_time { mark.seconds } else { mark.wpp },
                mark.relmse,
            ]
        };
        let mut curves: Vec<Curve> = Vec::new();
        for Variant {
            configuration,
            runs,
            ..
        } in &self.variants
        {
            for (seed, run) in runs.iter().enumerate() {
                let name = if seed == 0 { &configuration.label } else { "" };
                curves.push(Curve {
                    name: name.to_owned(),
                    pen: Pen::new(1.5, colour_of(&configuration.settings)),
                    points: run.checkpoints.iter().map(point).collect(),
                });
            }
        }
        let along = Axis::logarithmic(if is_by_time {
            "seconds"
        } else {
            "walks per point"
        });
        drawing.plot(area, [along, Axis::RELMSE], &curves);
    }

    fn table(&self, drawing: &mut Drawing, mut area: Area) {
        /// Each column but the first ends at one of these shares of the width.
        const ENDS: [f32; 3] = [0.64, 0.85, 1.0];
        const NAME_SHARE: f32 = 0.36;
        let height = (area.size().y / (self.variants.len() + 2) as f32).min(1.9 * SMALL);
        let style = drawing.style;
        let other = if self.is_by_time() { "wpp" } else { "seconds" };
        let headings = area.take_top(height);
        for (end, heading) in ENDS.into_iter().zip(["relMSE", "gain", other]) {
            drawing.text(
                headings.at(vec2(end, 0.5)),
                Anchor::Right,
                SMALL,
                style.weak(),
                heading,
            );
        }
        for variant in &self.variants {
            let row = area.take_top(height);
            drawing.line(
                [row.min, row.at(Vec2::X)],
                Pen::new(1.0, faded(style.ink, 0.15)),
            );
            let colour = colour_of(&variant.configuration.settings);
            drawing.dot(row.at(vec2(0.0, 0.5)) + vec2(4.0, 0.0), 3.5, colour);
            let mut name = row.part(Vec2::ZERO, vec2(NAME_SHARE, 1.0));
            name.min.x += 12.0;
            drawing.label(name, SMALL, style.ink, &variant.configuration.label);

            let runs = &variant.runs;
            let amount = |last: &Checkpoint| {
                if self.is_by_time() {
                    last.wpp
                } else {
                    last.seconds
                }
            };
            let cells = [
                with_spread(spread(runs, |run| Some(run.last.relmse))),
                self.gain_in_words(variant),
                spread(runs, |run| Some(amount(&run.last)))
                    .map_or(String::new(), |(mean, _)| number(mean)),
            ];
            for (end, cell) in ENDS.into_iter().zip(cells) {
                drawing.text(
                    row.at(vec2(end, 0.5)),
                    Anchor::Right,
                    SMALL,
                    style.ink,
                    &cell,
                );
            }
        }
        let note = "Gains are over the first row. ± is the standard deviation over the seeds.";
        drawing.label(area.take_top(height), SMALL, style.weak(), note);
    }

    fn gain_in_words(&self, variant: &Variant) -> String {
        let cost: fn(&Checkpoint) -> f64 = if self.is_by_time() {
            |last| last.seconds
        } else {
            |last| last.wpp
        };
        let first = &self.variants[0];
        let found = [variant, first].map(|own| gain(self, own, cost));
        let [Some((ratio, deviation)), Some((_, first_deviation))] = found else {
            return "-".to_owned();
        };
        let noise = (deviation / ratio).hypot(first_deviation) / (variant.runs.len() as f64).sqrt();
        if std::ptr::eq(variant, first) {
            "1".to_owned()
        } else if ratio.ln().abs() < SIGNIFICANCE * noise {
            format!("{ratio:.2}, level")
        } else {
            with_spread(found[0])
        }
    }
}

impl Variant {
    fn tile(&self) -> Tile<'_> {
        Tile {
            name: self.configuration.label.clone(),
            colour: colour_of(&self.configuration.settings),
            note: format!("relMSE {}", number(self.runs[0].last.relmse)),
            raster: &self.mean,
            lines: Vec::new(),
        }
    }
}

fn cropped(raster: &Raster, [left, top]: [usize; 2], [width, height]: [usize; 2]) -> Raster {
    let pixels =
        (top..top + height).flat_map(|row| (left..left + width).map(move |column| (row, column)));
    Raster {
        width,
        height,
        channels: raster.channels,
        values: pixels
            .flat_map(|(row, column)| raster.pixel(row * raster.width + column))
            .copied()
            .collect(),
    }
}
