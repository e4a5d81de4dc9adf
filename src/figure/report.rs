//! A report: one HTML page that needs no other file, with a solve's set-up, figures, totals and
//! warnings.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use quick_xml::escape::escape;

use super::{Drawing, USUAL_PIXELS};
use crate::error::Result;
use crate::export::{Destination, Format, write_whole};
use crate::problem::Problem;
use crate::solver::matrix::Matrix;
use crate::solver::{Table, Totals};

/// The page may show its own pictures and style, and may fetch and run nothing.
const HEAD: &str = "<!DOCTYPE html>
<html lang='en'>
<meta charset='utf-8'>
<meta name='viewport' content='width=device-width, initial-scale=1'>
<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2028; max-width: 60em; margin: 2em auto; padding: 0 1em; }
h2 { margin-top: 1.8em; border-bottom: 1px solid #d5d9e0; }
table { border-collapse: collapse; margin: 1em 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: 0.2em 1.4em 0.2em 0; border-bottom: 1px solid #e8eaee; }
img { width: 100%; height: auto; }
pre { background: #f4f5f7; padding: 1em; overflow-x: auto; white-space: pre-wrap; }
li { color: #8a4b00; }
</style>
";

pub struct Report<'a> {
    pub problem: &'a Problem,
    /// This says what ran, and how far it got.
    pub summary: String,
    pub figures: Vec<Drawing>,
    pub totals: Option<&'a Totals>,
    pub matrix: Option<&'a Matrix>,
    pub warnings: &'a [String],
}

impl Report<'_> {
    pub fn destination(path: &Path) -> Result<Destination> {
        Destination::new(path, &[Format::Html])
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let file = Self::destination(path)?;
        write_whole(&file.path, |out| out.write_all(self.page().as_bytes()))
    }

    fn page(&self) -> String {
        let problem = self.problem;
        let name = problem
            .text
            .path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        let mut page = HEAD.to_owned() + &element("title", &name) + &element("h1", &name);
        page += &element(
            "p",
            &format!("Lodestar {}: {}.", env!("CARGO_PKG_VERSION"), self.summary),
        );

        page += &element("h2", "Warnings");
        let warnings: String = self
            .warnings
            .iter()
            .map(|warning| element("li", warning))
            .collect();
        page += &if warnings.is_empty() {
            element("p", "None.")
        } else {
            format!("<ul>\n{warnings}</ul>\n")
        };

        if let Some(totals) = self.totals {
            page += &element("h2", "Totals");
            page.extend(
                totals
                    .headlines(problem)
                    .iter()
                    .map(|line| element("h3", line)),
            );
            page.extend(totals.tables(problem).iter().map(table));
            page += &element("p", &totals.origin());
            page += &element(
                "p",
                "Each ± is one standard error, with the bias that is known.",
            );
        }
        if let Some(matrix) = self.matrix {
            page += &element("h2", "Matrix");
            page += &table(&matrix.table(problem));
            page += &element(
                "p",
                "Each entry is its row's flux when its column is at 1, and all else is at 0.",
            );
        }
        if !self.figures.is_empty() {
            page += &element("h2", "Figures");
            page.extend(self.figures.iter().map(image));
        }

        page += &element("h2", "Set-up");
        let [min, max] = [problem.extent.min, problem.extent.max]
            .map(|corner| problem.describe(problem.frame.to_local(corner)));
        let units = problem.units.words();
        page += &element(
            "p",
            &format!(
                "The domain reaches from {min} to {max}{units}. This is the whole scene file."
            ),
        );
        page + &element("pre", &problem.text.contents) + "</html>\n"
    }
}

/// All text goes through here, so no name from a file can become markup.
fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>\n", escape(text))
}

fn table(rows: &Table) -> String {
    let mut table = "<table>\n".to_owned();
    for (index, row) in rows.iter().enumerate() {
        let tag = if index == 0 { "th" } else { "td" };
        let cells: String = row.iter().map(|cell| element(tag, cell)).collect();
        table += &format!("<tr>{cells}</tr>\n");
    }
    table + "</table>\n"
}

fn image(drawing: &Drawing) -> String {
    let svg = STANDARD.encode(drawing.to_svg(USUAL_PIXELS));
    format!("<img alt='A slice, with its colour bar' src='data:image/svg+xml;base64,{svg}'>\n")
}
