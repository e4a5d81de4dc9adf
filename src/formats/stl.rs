//! STL, as text or binary. Each named solid of a text file is a group.

use std::path::Path;

use glam::DVec3;

use super::bytes::Bytes;
use super::coordinate;
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};

const HEADER: usize = 80;
const FACET: usize = 50;

pub fn read(path: &Path, bytes: Vec<u8>) -> Result<Mesh> {
    // Some binary files also start with "solid", so the length decides first, and then the words.
    let claimed = bytes
        .get(HEADER..)
        .and_then(<[u8]>::first_chunk)
        .map(|count| u32::from_le_bytes(*count) as usize);
    let start = Text::decode(path, bytes[..bytes.len().min(HEADER + FACET)].to_vec());
    let start = start.map(|text| text.contents.trim_start().to_lowercase());
    let reads_as_text =
        start.is_ok_and(|start| start.starts_with("solid") || start.starts_with("facet"));
    if reads_as_text && claimed.is_none_or(|count| HEADER + 4 + FACET * count != bytes.len()) {
        read_text(&Text::decode_padded(path, bytes)?)
    } else {
        read_binary(Bytes::new(path, &bytes))
    }
}

fn read_binary(mut bytes: Bytes) -> Result<Mesh> {
    bytes.take(HEADER)?;
    let (claimed, held) = (bytes.u32()? as usize, (bytes.all.len() - bytes.at) / FACET);
    // Writers that cannot go back leave the count at zero.
    let count = if claimed == 0 { held } else { claimed };
    let tail = bytes.all.get(bytes.at + FACET * count..);
    let is_blank = |tail: &[u8]| {
        tail.iter()
            .all(|byte| matches!(byte, 0 | 0x1a | b' ' | b'\r' | b'\n'))
    };
    // Whole triangles after the last one may mean that the count is wrong.
    let is_in_doubt =
        |tail: &[u8]| tail.len().is_multiple_of(FACET) && !is_blank(tail) && tail.contains(&0);
    let Some(tail) = tail.filter(|tail| !is_in_doubt(tail)) else {
        return Err(Error::in_file(
            bytes.path,
            format!("its header counts {claimed} triangles, and it holds {held}"),
        ));
    };
    let mut mesh = Mesh::default();
    if tail.len() >= FACET && !is_blank(tail) {
        mesh.warnings.push(format!(
            "the {} bytes after the {count} triangles that its header counts are left out",
            tail.len()
        ));
    }
    for triangle in 0..count as u32 {
        bytes.take(12)?;
        for _ in 0..3 {
            let vertex = glam::vec3(bytes.f32()?, bytes.f32()?, bytes.f32()?);
            if !vertex.is_finite() {
                return Err(bytes.error(format!(
                    "a coordinate of triangle {} is not a finite number",
                    triangle + 1
                )));
            }
            mesh.vertices.push(vertex.as_dvec3());
        }
        bytes.take(2)?;
        mesh.push(&[0, 1, 2].map(|corner| 3 * triangle + corner));
    }
    Ok(mesh)
}

/// What follows a keyword, in either case, and with or without a space.
fn after<'a>(line: &'a str, keyword: &str) -> Option<&'a str> {
    let (start, rest) = line.split_at_checked(keyword.len())?;
    start
        .eq_ignore_ascii_case(keyword)
        .then(|| rest.trim_start())
}

/// Of a keyword in either case, or else the line's end.
fn start_of(line: &str, keyword: &str) -> usize {
    let mut windows = line.as_bytes().windows(keyword.len());
    windows
        .position(|window| window.eq_ignore_ascii_case(keyword.as_bytes()))
        .unwrap_or(line.len())
}

#[derive(Default)]
struct Reader<'a> {
    mesh: Mesh,
    /// The name and the first polygon of a solid that has not ended.
    solid: Option<(&'a str, usize)>,
    corners: Vec<u32>,
    is_in_facet: bool,
}

impl<'a> Reader<'a> {
    fn end_solid(&mut self) {
        if let Some((name, first)) = self.solid.take().filter(|(name, _)| !name.is_empty()) {
            self.mesh.name_from(first, name);
        }
    }

    /// Takes the first statement of a line, and returns the rest.
    fn statement(&mut self, line: &'a str) -> std::result::Result<&'a str, String> {
        let ending = |keyword: &str| after(after(line, "end")?, keyword);
        if let Some(mut rest) = after(line, "vertex") {
            let mut point = DVec3::ZERO;
            for axis in 0..3 {
                let (word, more) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
                if word.is_empty() {
                    return Err(format!("this vertex has {axis} coordinates, and needs 3"));
                }
                (point[axis], rest) = (
                    coordinate(word)
                        .or_else(|cause| coordinate(&word.replace(',', ".")).or(Err(cause)))?,
                    more.trim_start(),
                );
            }
            self.corners.push(self.mesh.add_vertex(point));
            return Ok(rest);
        }
        if let Some(rest) = after(line, "facet") {
            self.is_in_facet = true;
            // The normal is not needed, and writers put anything there.
            return Ok(&rest[start_of(rest, "outer")..]);
        }
        if let Some(rest) = ending("loop").or(ending("facet")) {
            match self.corners.len() {
                0 if ending("facet").is_some() => {}
                count @ 0..3 => {
                    return Err(format!("this facet has {count} vertices, and needs 3"));
                }
                _ => self.mesh.push(&std::mem::take(&mut self.corners)),
            }
            self.is_in_facet = false;
            return Ok(rest);
        }
        if let Some(rest) = after(line, "solid") {
            self.end_solid();
            let (name, rest) = rest.split_at(start_of(rest, "facet normal"));
            self.solid = Some((name.trim(), self.mesh.polygon_count()));
            return Ok(rest);
        }
        if ending("solid").is_some() {
            self.end_solid();
            return Ok("");
        }
        let skipped = after(line, "outer")
            .or(after(line, "loop"))
            .or(after(line, "color").map(|_| ""));
        skipped.ok_or_else(|| {
            format!(
                "`{}` is not a word of STL",
                line.split_whitespace().next().unwrap_or_default()
            )
        })
    }
}

fn read_text(text: &Text) -> Result<Mesh> {
    let mut reader = Reader::default();
    for (mut line, number) in text.contents.lines().map(str::trim).zip(1..) {
        while !line.is_empty() {
            line = reader
                .statement(line)
                .map_err(|cause| Error::at_line(&text.path, number, cause))?;
        }
    }
    if reader.is_in_facet || !reader.corners.is_empty() {
        return Err(text.error_at(
            text.contents.trim_end().len(),
            "the file is cut short in a facet, and has no `endsolid`",
        ));
    }
    if reader.solid.is_some() {
        reader
            .mesh
            .warnings
            .push("it has no `endsolid`, so it may be cut short".to_owned());
        reader.end_solid();
    }
    Ok(reader.mesh)
}
