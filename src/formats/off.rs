//! OFF, as text: polygons, with colours on the vertices or on the faces.

use glam::{DVec3, Vec3};

use super::coordinate;
use super::mesh::{ColourScale, Mesh};
use super::text::Text;
use crate::error::{Error, Result};

pub fn read(text: &Text) -> Result<Mesh> {
    let lines = text
        .contents
        .lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim())
        .zip(1..);
    let mut lines = lines.filter(|(line, _)| !line.is_empty());
    let mut next = || {
        lines
            .next()
            .ok_or_else(|| text.error_at(text.contents.trim_end().len(), "the file is cut short"))
    };
    let numbers = |(line, number): (&str, usize)| -> Result<Vec<f64>> {
        line.split_whitespace()
            .map(coordinate)
            .collect::<std::result::Result<_, _>>()
            .map_err(|cause| Error::at_line(&text.path, number, cause))
    };
    let is_count = |number: &f64| *number >= 0.0 && number.fract() == 0.0;

    // The keyword may be missing, or have the counts run on to it.
    let (first, first_number) = next()?;
    let (kind, rest) = first.split_once("OFF").unwrap_or(("", first));
    if !kind.chars().all(|letter| "STCN".contains(letter)) {
        return Err(Error::at_line(
            &text.path,
            first_number,
            format!("`{kind}OFF` is not read: only points in three dimensions are"),
        ));
    }
    let header = if rest.is_empty() {
        next()?
    } else {
        (rest, first_number)
    };
    let counts = numbers(header).unwrap_or_default();
    let (&[vertices, faces] | &[vertices, faces, _], true) =
        (&counts[..], counts.iter().all(is_count))
    else {
        return Err(Error::at_line(
            &text.path,
            header.1,
            "an OFF file starts with its numbers of vertices, faces and edges",
        ));
    };

    let (mut mesh, mut face_colours) = (Mesh::default(), Vec::<Vec3>::new());
    let colour_in = |numbers: &[f64], from: usize| {
        numbers
            .get(from..from + 3)
            .map(|own| DVec3::from_slice(own).as_vec3())
    };
    for _ in 0..vertices as u64 {
        let line = next()?;
        let own = numbers(line)?;
        if own.len() < 3 {
            return Err(Error::at_line(
                &text.path,
                line.1,
                format!("this vertex has {} coordinates, and needs 3", own.len()),
            ));
        }
        mesh.vertices.push(DVec3::from_slice(&own));
        mesh.colours.extend(
            colour_in(&own, if kind.contains('N') { 6 } else { 3 }).filter(|_| kind.contains('C')),
        );
    }
    for _ in 0..faces as u64 {
        let line = next()?;
        let (mut own, fail) = (numbers(line)?, |cause: String| {
            Error::at_line(&text.path, line.1, cause)
        });
        // A face may go on over several lines.
        while own.len() as f64 <= own[0] {
            own.extend(numbers(next()?)?);
        }
        let corners = own[1..]
            .get(..own[0] as usize)
            .filter(|_| is_count(&own[0]));
        let corners =
            corners.ok_or_else(|| fail(format!("{} is not a number of vertices", own[0])))?;
        Mesh::indices(corners, vertices)
            .and_then(|corners| mesh.push_face(&corners))
            .map_err(fail)?;
        face_colours.extend(colour_in(&own, 1 + corners.len()));
    }
    if let Ok((_, number)) = next() {
        return Err(Error::at_line(
            &text.path,
            number,
            "the file holds more than its header counts",
        ));
    }
    mesh.settle_colours(&face_colours, ColourScale::of_values);
    Ok(mesh)
}
