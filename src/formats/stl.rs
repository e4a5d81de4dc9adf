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
    let claimed = bytes.get(HEADER..).and_then(<[u8]>::first_chunk).map(|count| u32::from_le_bytes(*count) as usize);
    let start = Text::decode(path, bytes[..bytes.len().min(1024)].to_vec())
        .map(|text| text.contents.trim_start().to_lowercase());
    let reads_as_text = start.is_ok_and(|start| start.starts_with("solid"));
    if reads_as_text && claimed.is_none_or(|count| HEADER + 4 + FACET * count != bytes.len()) {
        read_text(&Text::decode(path, bytes)?)
    } else {
        read_binary(Bytes::new(path, &bytes))
    }
}

fn read_binary(mut bytes: Bytes) -> Result<Mesh> {
    bytes.take(HEADER)?;
    let (claimed, held) = (bytes.u32()? as usize, (bytes.all.len() - bytes.at) / FACET);
    // Writers that cannot go back leave the count at zero.
    if claimed != held && claimed != 0 {
        return Err(Error::in_file(bytes.path, format!("its header counts {claimed} triangles, and it holds {held}")));
    }
    let mut mesh = Mesh::default();
    for triangle in 0..held as u32 {
        bytes.take(12)?;
        for _ in 0..3 {
            let vertex = glam::vec3(bytes.f32()?, bytes.f32()?, bytes.f32()?);
            if !vertex.is_finite() {
                return Err(bytes.error(format!("a coordinate of triangle {} is not a finite number", triangle + 1)));
            }
            mesh.vertices.push(vertex.as_dvec3());
        }
        bytes.take(2)?;
        mesh.push(&[0, 1, 2].map(|corner| 3 * triangle + corner));
    }
    Ok(mesh)
}

fn read_text(text: &Text) -> Result<Mesh> {
    let mut mesh = Mesh::default();
    let (mut name, mut first_polygon, mut corners) = ("", 0, Vec::new());
    let mut open = false;
    for (line, number) in text.contents.lines().zip(1..) {
        let fail = |cause: String| Error::at_line(&text.path, number, cause);
        let (word, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
        match word.to_lowercase().as_str() {
            "solid" => (name, first_polygon, open) = (rest.trim(), mesh.polygon_count(), true),
            "vertex" => {
                let numbers: Vec<f64> =
                    rest.split_whitespace().map(coordinate).collect::<std::result::Result<_, _>>().map_err(fail)?;
                let [x, y, z] = numbers[..] else {
                    return Err(fail(format!("this vertex has {} coordinates, and needs 3", numbers.len())));
                };
                corners.push(mesh.vertices.len() as u32);
                mesh.vertices.push(DVec3::new(x, y, z));
            }
            "endloop" if corners.len() < 3 => {
                return Err(fail(format!("this facet has {} vertices, and needs 3", corners.len())));
            }
            "endloop" => mesh.push(&std::mem::take(&mut corners)),
            "endsolid" => {
                open = false;
                if !name.is_empty() {
                    mesh.name_from(first_polygon, name);
                }
            }
            "" | "facet" | "outer" | "endfacet" | "color" => {}
            _ => return Err(fail(format!("`{word}` is not a word of STL"))),
        }
    }
    if open || !corners.is_empty() {
        return Err(text.error_at(text.contents.trim_end().len(), "the file is cut short: it has no `endsolid`"));
    }
    Ok(mesh)
}
