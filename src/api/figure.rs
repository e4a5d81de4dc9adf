//! A solution as a labelled figure.

use std::path::Path;

use super::Solution;
use crate::colour::ColourScale;
use crate::error::{Error, Result};
use crate::export::{Destination, Format};
use crate::figure::numbers::{count, counted};
use crate::figure::outline::outline;
use crate::figure::slice::{Sheet, Tile, quantity};
use crate::figure::{Drawing, Style, colour_of};
use crate::method::Pixels;
use crate::method::pixels::LARGEST_SIDE;
use crate::solver::metrics::percent;

impl Solution {
    /// Writes the slice as a .png or .svg of some width and height in pixels, with its outline, colour
    /// bar, units and method. It fails for listed points.
    pub fn save_figure(&self, path: impl AsRef<Path>, size: [usize; 2]) -> Result<()> {
        let file = Destination::new(path.as_ref(), &Format::FIGURES)?;
        let fail = |cause: &str| Error::in_file(&file.path, format!("cannot be drawn: {cause}"));
        let slice = self
            .pixels
            .slice()
            .ok_or_else(|| fail("listed points make no picture"))?;
        if !Pixels::allows(size) {
            return Err(fail(&format!(
                "a figure has from 1 to {LARGEST_SIDE} pixels a side"
            )));
        }
        let problem = &*self.problem;
        let scale = ColourScale::fitting(&self.mean);
        let sheet = Sheet {
            problem,
            slice,
            outline: &outline(problem, slice),
            scale,
            quantity: quantity("u", problem.units.value.as_deref()),
        };
        let mut note = match &self.statistics.grid {
            Some(grid) => format!("{} unknowns on cut cells", count(grid.unknowns as f64)),
            None => counted(self.statistics.walks_per_point as f64, "walk") + " per point",
        };
        if let Some(error) = self.error {
            note += &format!(", error {} of the range", percent(error));
        }
        let tile = Tile {
            name: self.settings.describe(),
            colour: colour_of(&self.settings),
            note,
            raster: &self.mean,
            lines: Vec::new(),
        };
        let mut drawing = Drawing::for_pixels(size, Style::LIGHT);
        sheet.draw(&mut drawing, &sheet.title(), &[tile]);
        drawing.save(&file, size)
    }
}
