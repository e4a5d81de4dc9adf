//! PLY, as text or binary in either byte order: positions, faces, strips, and colours on the
//! vertices or the faces.

use std::path::Path;

use glam::{DVec3, Vec3};

use super::bytes::Bytes;
use super::mesh::{ColourScale, Mesh};
use super::text::Text;
use crate::error::{Error, Result};

/// A number's size in bytes, and whether it is signed (`i`), unsigned (`u`) or a float (`f`).
type Kind = (usize, char);

struct Property {
    name: String,
    /// Of a list's length.
    counter: Option<Kind>,
    kind: Kind,
}

struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

/// The names that writers give the channels, after any of the prefixes.
const CHANNELS: [[&str; 3]; 2] = [["red", "green", "blue"], ["r", "g", "b"]];
const PREFIXES: [&str; 5] = ["", "diffuse_", "color_", "colour_", "ambient_"];
const CORNERS: [&str; 4] = [
    "vertex_indices",
    "vertex_index",
    "vertex_indexes",
    "vertices",
];

impl Element {
    /// The places of three properties that are single numbers.
    fn triple(&self, prefix: &str, names: [&str; 3]) -> Option<[usize; 3]> {
        let is_it = |property: &Property, name: &str| {
            property.counter.is_none() && property.name.strip_prefix(prefix) == Some(name)
        };
        let [a, b, c] = names.map(|name| {
            self.properties
                .iter()
                .position(|property| is_it(property, name))
        });
        Some([a?, b?, c?])
    }

    fn channels(&self) -> Option<[usize; 3]> {
        PREFIXES.iter().find_map(|prefix| {
            CHANNELS
                .iter()
                .find_map(|&names| self.triple(prefix, names))
        })
    }
}

enum Body<'a> {
    /// The words left on the current line, the lines after it, and its number.
    Text(std::str::SplitWhitespace<'a>, std::str::Lines<'a>, usize),
    /// With whether it is big-endian.
    Binary(Bytes<'a>, bool),
}

struct Reader<'a> {
    path: &'a Path,
    body: Body<'a>,
}

impl Reader<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        match &self.body {
            Body::Text(.., line) => Error::at_line(self.path, *line, cause),
            Body::Binary(bytes, _) => bytes.error(cause),
        }
    }

    fn number(&mut self, (size, class): Kind) -> Result<f64> {
        match &mut self.body {
            Body::Text(words, lines, line) => loop {
                if let Some(word) = words.next() {
                    return word
                        .parse()
                        .map_err(|_| self.error(format!("`{word}` is not a number")));
                }
                let Some(next) = lines.next() else {
                    return Err(self.error("the file is cut short"));
                };
                (*words, *line) = (next.split_whitespace(), *line + 1);
            },
            Body::Binary(bytes, big_endian) => {
                let (taken, append) = (bytes.take(size)?.iter(), |bits: u64, &byte: &u8| {
                    bits << 8 | u64::from(byte)
                });
                let bits = if *big_endian {
                    taken.fold(0, append)
                } else {
                    taken.rev().fold(0, append)
                };
                Ok(match (size, class) {
                    (4, 'f') => f32::from_bits(bits as u32).into(),
                    (_, 'f') => f64::from_bits(bits),
                    (_, 'u') => bits as f64,
                    _ => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
                })
            }
        }
    }

    /// One property of one element: a single number, or a list's.
    fn numbers(&mut self, property: &Property, into: &mut Vec<f64>) -> Result<()> {
        into.clear();
        let count = property.counter.map_or(Ok(1.0), |kind| self.number(kind))?;
        if count < 0.0 || count.fract() != 0.0 {
            return Err(self.error(format!("{count} is not the length of a list")));
        }
        (0..count as u64)
            .try_for_each(|_| self.number(property.kind).map(|number| into.push(number)))
    }
}

pub fn read(path: &Path, bytes: Vec<u8>) -> Result<Mesh> {
    const END: &[u8] = b"end_header";
    let end = bytes
        .windows(END.len() + 1)
        .position(|window| window[0] == b'\n' && &window[1..] == END)
        .map(|at| at + 1 + END.len());
    let is_binary = end.is_some_and(|end| {
        bytes[..end]
            .windows(14)
            .any(|window| window == b"format binary_")
    });
    let body = end.filter(|_| is_binary).map(|end| {
        end + if bytes[end..].starts_with(b"\r\n") {
            2
        } else {
            1
        }
    });
    let text = Text::decode(
        path,
        bytes[..body.unwrap_or(bytes.len()).min(bytes.len())].to_vec(),
    )?;
    let mut lines = text.contents.lines();
    let (elements, big_endian, line) = header(path, &mut lines)?;
    let body = match body {
        Some(at) => Body::Binary(Bytes::new(path, &bytes).moved(at as i64)?, big_endian),
        None => Body::Text("".split_whitespace(), lines, line),
    };

    let mut reader = Reader { path, body };
    let mesh = read_elements(&mut reader, &elements)?;
    if matches!(reader.body, Body::Text(..)) && reader.number((8, 'f')).is_ok() {
        return Err(reader.error("the file holds more than its header counts"));
    }
    Ok(mesh)
}

fn read_elements(reader: &mut Reader, elements: &[Element]) -> Result<Mesh> {
    let fail = |cause: &str| Error::in_file(reader.path, cause);
    let vertices = elements
        .iter()
        .find(|element| element.name == "vertex")
        .ok_or_else(|| fail("has no vertices"))?;
    let axes = vertices
        .triple("", ["x", "y", "z"])
        .ok_or_else(|| fail("its vertices need the properties x, y and z"))?;
    let (mut mesh, mut face_colours, mut colour_kind) = (Mesh::default(), Vec::<Vec3>::new(), None);
    for element in elements
        .iter()
        .filter(|element| !element.properties.is_empty())
    {
        let (is_vertex, is_strip) = (std::ptr::eq(element, vertices), element.name == "tristrips");
        let corners = element
            .properties
            .iter()
            .position(|property| CORNERS.contains(&property.name.as_str()));
        let corners = corners.filter(|_| is_strip || element.name == "face");
        let channels = element
            .channels()
            .filter(|_| is_vertex || (corners.is_some() && vertices.channels().is_none()));
        colour_kind = channels
            .map(|channels| element.properties[channels[0]].kind)
            .or(colour_kind);
        let mut row: Vec<Vec<f64>> = vec![Vec::new(); element.properties.len()];
        for index in 0..element.count {
            element
                .properties
                .iter()
                .zip(&mut row)
                .try_for_each(|(property, numbers)| reader.numbers(property, numbers))?;
            let triple = |places: [usize; 3]| {
                let own = Some(DVec3::from_array(places.map(|at| row[at][0])))
                    .filter(|own| own.as_vec3().is_finite());
                own.ok_or_else(|| {
                    reader.error(format!(
                        "{} {index} has a value that is not a finite number",
                        element.name
                    ))
                })
            };
            let colour = channels
                .map(triple)
                .transpose()?
                .map(|colour| colour.as_vec3());
            if is_vertex {
                mesh.vertices.push(triple(axes)?);
                mesh.colours.extend(colour);
            } else if let Some(at) = corners {
                // −1 ends a strip.
                for run in row[at].split(|&index| is_strip && index == -1.0) {
                    let corners = Mesh::indices(run, vertices.count as f64)
                        .map_err(|cause| reader.error(cause))?;
                    if is_strip {
                        mesh.push_strip(&corners)
                    } else {
                        mesh.push_face(&corners)
                            .map_err(|cause| reader.error(cause))?
                    }
                }
                colour
                    .into_iter()
                    .for_each(|colour| face_colours.resize(mesh.polygon_count(), colour));
            }
        }
    }
    mesh.settle_colours(&face_colours, |colours| match colour_kind {
        None | Some((_, 'f')) => ColourScale::of_values(colours),
        Some((2.., _)) if colours.iter().any(|colour| colour.max_element() > 255.0) => {
            ColourScale::Words
        }
        Some(_) => ColourScale::Bytes,
    });
    Ok(mesh)
}

/// The elements, whether the body is big-endian, and the number of the header's last line.
fn header(path: &Path, lines: &mut std::str::Lines) -> Result<(Vec<Element>, bool, usize)> {
    let (mut elements, mut big_endian): (Vec<Element>, bool) = (Vec::new(), false);
    for (line, number) in lines.zip(1..) {
        let fail = |cause: String| Error::at_line(path, number, cause);
        let kind = |name: &str| match name {
            "char" | "int8" => Ok((1, 'i')),
            "uchar" | "uint8" => Ok((1, 'u')),
            "short" | "int16" => Ok((2, 'i')),
            "ushort" | "uint16" => Ok((2, 'u')),
            "int" | "int32" => Ok((4, 'i')),
            "uint" | "uint32" => Ok((4, 'u')),
            "long" | "int64" => Ok((8, 'i')),
            "ulong" | "uint64" => Ok((8, 'u')),
            "float" | "float32" => Ok((4, 'f')),
            "double" | "float64" => Ok((8, 'f')),
            _ => Err(fail(format!("`{name}` is not a type of PLY"))),
        };
        let named = |name: &str| name.to_lowercase();
        match (
            &line.split_whitespace().collect::<Vec<&str>>()[..],
            elements.last_mut(),
        ) {
            (["ply"], _) => {}
            _ if number == 1 => return Err(fail("a PLY file starts with `ply`".to_owned())),
            (
                ["format", "ascii" | "binary_little_endian", ..]
                | ["comment" | "obj_info", ..]
                | [],
                _,
            ) => {}
            (["format", "binary_big_endian", ..], _) => big_endian = true,
            (["element", name, count], _) => {
                let count = count
                    .parse()
                    .map_err(|_| fail(format!("`{count}` is not a count")))?;
                elements.push(Element {
                    name: (*name).to_owned(),
                    count,
                    properties: Vec::new(),
                });
            }
            (["property", "list", counter, item, name], Some(element)) => {
                element.properties.push(Property {
                    name: named(name),
                    counter: Some(kind(counter)?),
                    kind: kind(item)?,
                });
            }
            (["property", item, name], Some(element)) => element.properties.push(Property {
                name: named(name),
                counter: None,
                kind: kind(item)?,
            }),
            (["end_header"], _) => return Ok((elements, big_endian, number)),
            _ => return Err(fail("this is not a line of a PLY header".to_owned())),
        }
    }
    Err(Error::in_file(path, "is cut short: it has no `end_header`"))
}
