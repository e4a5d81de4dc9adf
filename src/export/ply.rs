//! PLY in text: a mesh with u and its error at each vertex, and the colour that a picture would
//! give it.

use std::io::{Result, Write};

use super::channel_names;
use crate::colour::ColourScale;
use crate::solver::SurfaceSolution;

pub fn write(out: &mut dyn Write, solution: &SurfaceSolution) -> Result<()> {
    let SurfaceSolution {
        mesh,
        entries,
        mean,
        standard_error,
        units,
        ..
    } = solution;
    let units = in_ascii(units);
    writeln!(
        out,
        "ply\nformat ascii 1.0\ncomment Lodestar{units}\nelement vertex {}",
        mesh.vertices.len()
    )?;
    ["x", "y", "z"]
        .iter()
        .try_for_each(|axis| writeln!(out, "property double {axis}"))?;
    for quantity in ["u", "error"] {
        for channel in channel_names(mean.channels) {
            let suffix = if mean.channels == 1 {
                String::new()
            } else {
                format!("_{channel}")
            };
            writeln!(out, "property float {quantity}{suffix}")?;
        }
    }
    ["red", "green", "blue"]
        .iter()
        .try_for_each(|part| writeln!(out, "property uchar {part}"))?;
    // In 2D a face has two corners, since some readers know no other element.
    let corners = "property list uchar int vertex_indices";
    writeln!(
        out,
        "element face {}\n{corners}\nproperty int boundary\nend_header",
        mesh.faces.len()
    )?;

    let colours = ColourScale::fitting(mean).paint(mean);
    for (index, (vertex, [r, g, b, _])) in mesh.vertices.iter().zip(colours).enumerate() {
        write!(out, "{} {} {}", vertex.x, vertex.y, vertex.z)?;
        let mut numbers = mean.pixel(index).iter().chain(standard_error.pixel(index));
        numbers.try_for_each(|number| write!(out, " {number}"))?;
        writeln!(out, " {r} {g} {b}")?;
    }
    mesh.faces
        .iter()
        .zip(entries)
        .try_for_each(|([a, b, c], entry)| match mesh.dimension {
            2 => writeln!(out, "2 {a} {b} {entry}"),
            _ => writeln!(out, "3 {a} {b} {c} {entry}"),
        })
}

/// A header may hold nothing else.
fn in_ascii(words: &str) -> String {
    let spelled = |letter: char| match letter {
        '°' => "deg".to_owned(),
        'µ' | 'μ' => "u".to_owned(),
        'Ω' => "ohm".to_owned(),
        '²' => "^2".to_owned(),
        '³' => "^3".to_owned(),
        _ if letter.is_ascii() => letter.to_string(),
        _ => letter.escape_unicode().to_string(),
    };
    words.chars().map(spelled).collect()
}
