//! Points in CSV, as people and spreadsheets write it.

use glam::DVec3;

use super::coordinate;
use super::text::Text;
use crate::error::{Error, Result};

pub const MOST_POINTS: usize = 1 << 24;

/// A spreadsheet's errors start with `#` too, and a row that has one must be refused and not
/// skipped.
fn is_comment(line: &str) -> bool {
    const ERRORS: [&str; 9] = [
        "#N/A", "#DIV/0", "#VALUE", "#REF", "#NAME", "#NUM", "#NULL", "#SPILL", "#CALC",
    ];
    line.starts_with('#') && !ERRORS.iter().any(|error| line.starts_with(error))
}

/// If a cell is the heading of an axis, such as `x (mm)`, `x_mm` or `x coordinate`, its unit, which
/// may be empty.
fn unit_of<'a>(cell: &'a str, axis: &str) -> Option<&'a str> {
    const UNITS: [&str; 10] = ["m", "cm", "mm", "um", "µm", "nm", "km", "in", "inch", "ft"];
    const FILLERS: [&str; 6] = [
        "coordinate",
        "coord",
        "position",
        "pos",
        "point",
        "location",
    ];
    let (name, bracketed) = cell.split_once(['(', '[', '/']).unwrap_or((cell, ""));
    let words = name
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && !FILLERS.contains(word));
    match words.collect::<Vec<&str>>()[..] {
        [own] if own == axis => Some(bracketed.trim_end_matches([')', ']']).trim()),
        [own, unit] | [own, "in", unit] if own == axis && UNITS.contains(&unit) => Some(unit),
        _ => None,
    }
}

/// A row holds exactly the coordinates, unless a header names the columns x, y and z.
pub fn read(text: &Text, dimension: usize) -> Result<Vec<DVec3>> {
    let is_data = |(line, _): &(&str, usize)| {
        !line.trim_matches([' ', '\t', ',', ';', '"']).is_empty()
            && !is_comment(line)
            && !line.starts_with("sep=")
    };
    let lines = || text.contents.lines().zip(1..).filter(is_data);
    // The last row decides, because a title above the header may hold anything.
    let separator = lines().last().and_then(|(line, _)| {
        [';', '\t', ',', '|']
            .into_iter()
            .find(|&mark| line.trim().contains(mark))
    });
    let cells = |line: &'_ str| -> Vec<String> {
        let mut quoted = false;
        let parts = line.split(|c: char| {
            quoted ^= c == '"';
            !quoted && separator.map_or(c.is_whitespace(), |separator| c == separator)
        });
        parts
            .map(|cell| cell.trim().trim_matches('"').trim().to_lowercase())
            .filter(|cell| separator.is_some() || !cell.is_empty())
            .collect()
    };
    let named = |line: &str| {
        let mut cells = cells(line);
        // Between spaces, a unit in brackets is no column.
        cells.retain(|cell| separator.is_some() || !cell.starts_with(['(', '[']));
        let column = |axis: &&str| {
            let with_unit = || {
                cells
                    .iter()
                    .enumerate()
                    .find_map(|(at, cell)| Some((at, unit_of(cell, axis)?.to_owned())))
            };
            cells
                .iter()
                .position(|cell| cell == axis)
                .map(|at| (at, String::new()))
                .or_else(with_unit)
        };
        ["x", "y", "z"][..dimension]
            .iter()
            .map(column)
            .collect::<Option<(Vec<usize>, Vec<String>)>>()
    };
    let header = lines()
        .take(10)
        .find_map(|(line, number)| Some((named(line)?, number)));
    if let Some(((_, units), number)) = header
        .as_ref()
        .filter(|((_, units), _)| units.iter().any(|unit| *unit != units[0]))
    {
        let cause = format!(
            "the columns have different units ({}), and points are read in the scene's own",
            units.join(", ")
        );
        return Err(Error::at_line(&text.path, *number, cause));
    }
    let header = header.map(|((columns, _), number)| (columns, number));

    let mut points: Vec<DVec3> = Vec::new();
    for (line, number) in
        lines().filter(|line| header.as_ref().is_none_or(|header| line.1 > header.1))
    {
        let fail = |cause: String| Error::at_line(&text.path, number, cause);
        let mut cells = cells(line);
        cells.truncate(
            cells
                .iter()
                .rposition(|cell| !cell.is_empty())
                .map_or(0, |last| last + 1),
        );
        let flat_with_z = dimension == 2 && cells.len() == 3 && cells[2].parse() == Ok(0.0);
        if header.is_none() && cells.len() != dimension && !flat_with_z {
            return Err(fail(format!(
                "this row has {} values, and a point needs {dimension}; a header can name the columns x, y and z",
                cells.len()
            )));
        }
        let mut point = DVec3::ZERO;
        for axis in 0..dimension {
            let cell = cells
                .get(header.as_ref().map_or(axis, |header| header.0[axis]))
                .map_or("", String::as_str);
            // Where a comma does not separate cells, it is the decimal mark.
            let cell = if separator == Some(',') {
                cell.to_owned()
            } else {
                cell.replace(',', ".")
            };
            point[axis] = coordinate(&cell.replace('−', "-")).map_err(fail)?;
        }
        points.push(point);
        if points.len() > MOST_POINTS {
            return Err(fail(format!(
                "there are more than the limit of {MOST_POINTS} points"
            )));
        }
    }
    if points.is_empty() {
        Err(Error::in_file(&text.path, "has no points"))
    } else {
        Ok(points)
    }
}
