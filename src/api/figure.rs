//! A solution as a labelled figure, or as a report.

use std::path::Path;

use super::Solution;
use crate::colour::ColourScale;
use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::figure::numbers::{count, counted};
use crate::figure::outline::outline;
use crate::figure::report::Report;
use crate::figure::slice::{Sheet, Tile, quantity};
use crate::figure::{Drawing, Style, USUAL_PIXELS, colour_of};
use crate::method::Pixels;
use crate::method::pixels::LARGEST_SIDE;
use crate::raster::Raster;
use crate::solver::metrics::percent;

impl Solution {
    /// Writes the slice as a .png or .svg of some width and height in pixels, with its outline, colour
    /// bar, units and method. It fails for listed points.
    pub fn save_figure(&self, path: impl AsRef<Path>, size: [usize; 2]) -> Result<()> {
        let file = Destination::new(path.as_ref(), &Format::FIGURES)?;
        let fail = |cause: &str| Error::in_file(&file.path, format!("cannot be drawn: {cause}"));
        if !Pixels::allows(size) {
            return Err(fail(&format!(
                "a figure has from 1 to {LARGEST_SIDE} pixels a side"
            )));
        }
        self.drawing("u", &self.mean, size)
            .ok_or_else(|| fail("listed points make no picture"))?
            .save(&file, size)
    }

    /// Writes one .html page that needs no other file: the warnings, the totals and the matrix if they
    /// were asked for, the slice and its error, and the scene.
    pub fn save_report(&self, path: impl AsRef<Path>) -> Result<()> {
        let layers = [("u", &self.mean), ("standard error", &self.standard_error)];
        let figures = layers.map(|(name, raster)| self.drawing(name, raster, USUAL_PIXELS));
        let report = Report {
            problem: &self.problem,
            summary: format!("{}, {}", self.settings.describe(), self.note()),
            figures: figures.into_iter().flatten().collect(),
            totals: self.totals().ok().map(|totals| &totals.whole),
            matrix: self.matrix().ok().map(|matrix| &matrix.whole),
            warnings: &self.warnings,
        };
        report.save(path.as_ref())
    }

    fn note(&self) -> String {
        let mut note = match &self.statistics.grid {
            Some(grid) => format!("{} unknowns on cut cells", count(grid.unknowns as f64)),
            None => counted(self.statistics.walks_per_point as f64, "walk") + " per point",
        };
        if let Some(error) = self.error {
            note += &format!(", error {} of the range", percent(error));
        }
        note
    }

    /// Returns `None` for listed points.
    fn drawing(&self, name: &str, raster: &Raster, size: [usize; 2]) -> Option<Drawing> {
        let slice = self.pixels.slice()?;
        let problem = &*self.problem;
        let sheet = Sheet {
            problem,
            slice,
            outline: &outline(problem, slice),
            scale: ColourScale::fitting(raster),
            quantity: quantity(name, problem.units.value.as_deref()),
        };
        let tile = Tile {
            name: self.settings.describe(),
            colour: colour_of(&self.settings),
            note: self.note(),
            raster,
            lines: Vec::new(),
        };
        let mut drawing = Drawing::for_pixels(size, Style::LIGHT);
        sheet.draw(&mut drawing, &sheet.title(), &[tile]);
        Some(drawing)
    }
}
