//! Wavefront OBJ: `f` polygons in 3D, `l` polylines in 2D.
//!
//! The `obj` crate resolves indices and groups. It keeps positions only in f32, drops `l` elements
//! and colours, and forgets line numbers, so those are read here, and it is given a digest of the
//! file in which every element is an `f`.

use glam::{DVec3, Vec3};

use super::mesh::{ColourScale, Mesh, UNNAMED};
use super::text::Text;
use crate::error::{Error, Result};

struct Digest {
    /// Line for line with the file.
    text: String,
    vertices: Vec<DVec3>,
    colours: Vec<Vec3>,
    element_lines: Vec<usize>,
}

/// 2 if its polylines are to be read, and 3 if its faces. `wanted` is the scene's dimension, if it
/// has one yet.
pub fn dimension_of(text: &Text, wanted: Option<usize>) -> usize {
    let has = |command: &str| {
        text.contents
            .lines()
            .any(|line| line.split_whitespace().next() == Some(command))
    };
    match wanted {
        Some(2) if has("l") || !has("f") => 2,
        None if !has("f") && has("l") => 2,
        _ => 3,
    }
}

pub fn read(text: &Text, dimension: usize) -> Result<Mesh> {
    let Digest {
        text: digest,
        vertices,
        colours,
        element_lines,
    } = digest(text, dimension)?;
    if element_lines.is_empty() {
        let wanted = if dimension == 2 {
            "`l` elements or faces"
        } else {
            "faces (`f` elements)"
        };
        return Err(Error::in_file(&text.path, format!("has no {wanted}")));
    }
    let data = obj::ObjData::load_buf(digest.as_bytes()).map_err(|error| match error {
        obj::ObjError::MalformedFaceGroup { line_number, group } => Error::at_line(
            &text.path,
            line_number + 1,
            format!("`{group}` is not a vertex index"),
        ),
        obj::ObjError::ZeroVertexNumber { line_number } => Error::at_line(
            &text.path,
            line_number + 1,
            "vertex index 0 does not exist: indices start at 1",
        ),
        other => Error::in_file(&text.path, other),
    })?;

    let vertex_count = vertices.len();
    let mut mesh = Mesh::default();
    mesh.colours = colours;
    mesh.vertices = vertices;
    let mut lines = element_lines.into_iter();
    let mut corners: Vec<u32> = Vec::new();
    for object in &data.objects {
        let object_start = mesh.polygon_count();
        for group in &object.groups {
            let group_start = mesh.polygon_count();
            for (element, line) in group.polys.iter().zip(&mut lines) {
                let fail = |cause: String| Err(Error::at_line(&text.path, line, cause));
                if element.0.iter().any(|corner| corner.0 >= vertex_count) {
                    return fail(format!(
                        "a vertex index is out of range: the file has {vertex_count} vertices"
                    ));
                }
                if element.0.len() < 2 && dimension == 2 {
                    return fail(format!(
                        "this element has {} vertices, and needs 2",
                        element.0.len()
                    ));
                }
                corners.clear();
                corners.extend(element.0.iter().map(|corner| corner.0 as u32));
                if dimension == 2 {
                    corners.windows(2).for_each(|pair| mesh.push(pair));
                } else if let Err(cause) = mesh.push_face(&corners) {
                    return fail(cause);
                }
            }
            name(&mut mesh, group_start, &group.name);
            // `g a b` is one name to some exporters, and two groups by the format.
            if group.name.contains(' ') {
                group
                    .name
                    .split_whitespace()
                    .for_each(|word| name(&mut mesh, group_start, word));
            }
        }
        name(&mut mesh, object_start, &object.name);
    }
    mesh.settle_colours(&[], ColourScale::of_values);
    Ok(mesh)
}

/// A `#` in a name is part of it to the programs that write one, and starts a comment by the
/// format. Both readings hold.
fn name(mesh: &mut Mesh, first: usize, name: &str) {
    mesh.name_from(first, name);
    if let Some((before, _)) = name
        .split_once('#')
        .filter(|(before, _)| !before.is_empty())
    {
        mesh.name_from(first, before.trim_end());
    }
}

fn without_comment(line: &str) -> &str {
    let line = line.trim();
    let is_name = line.starts_with(['g', 'o']) && line[1..].starts_with(char::is_whitespace);
    let ends_name = |at: usize| {
        line[..at].ends_with(char::is_whitespace)
            && !line[at + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let start = line
        .match_indices('#')
        .map(|(at, _)| at)
        .find(|&at| !is_name || ends_name(at));
    line[..start.unwrap_or(line.len())].trim_end()
}

/// The text of a file that reads as this mesh, with the first name of each polygon as its group.
pub fn write(mesh: &Mesh) -> String {
    let mut lines: Vec<String> = mesh
        .vertices
        .iter()
        .map(|vertex| format!("v {} {} {}", vertex.x, vertex.y, vertex.z))
        .collect();
    let groups = mesh.first_groups();
    for (index, group) in groups.iter().enumerate() {
        if index == 0 || groups[index - 1] != *group {
            lines.push(format!(
                "g {}",
                group.map_or(UNNAMED, |group| &mesh.groups[group].0)
            ));
        }
        let corners: String = mesh
            .polygon(index)
            .iter()
            .map(|corner| format!(" {}", corner + 1))
            .collect();
        lines.push(format!(
            "{}{corners}",
            if mesh.polygon(index).len() == 2 {
                'l'
            } else {
                'f'
            }
        ));
    }
    lines.join("\n") + "\n"
}

fn digest(text: &Text, dimension: usize) -> Result<Digest> {
    let element = if dimension == 2 { "l" } else { "f" };
    let mut digest = Digest {
        text: String::new(),
        vertices: Vec::new(),
        colours: Vec::new(),
        element_lines: Vec::new(),
    };
    let mut continued = String::new();
    for (line, number) in text.contents.lines().zip(1..) {
        let line = without_comment(line);
        if let Some(head) = line.strip_suffix('\\') {
            continued.extend([head, " "]);
        } else {
            continued.push_str(line);
            let (command, rest) = continued
                .split_once(char::is_whitespace)
                .unwrap_or((&continued, ""));
            match command {
                "v" => {
                    let (vertex, colour) = vertex(rest, dimension)
                        .map_err(|cause| Error::at_line(&text.path, number, cause))?;
                    digest.vertices.push(vertex);
                    digest.colours.extend(colour);
                    digest.text.push_str("v 0 0 0");
                }
                "g" | "o" => digest.text.extend([command, " ", rest]),
                _ if command == element => {
                    digest.element_lines.push(number);
                    digest.text.extend(["f ", rest]);
                }
                "curv" | "curv2" | "surf" => {
                    return Err(Error::at_line(
                        &text.path,
                        number,
                        "free-form curves and surfaces are not supported: export a mesh",
                    ));
                }
                _ => {}
            }
            continued.clear();
        }
        digest.text.push('\n');
    }
    if !continued.is_empty() {
        return Err(text.error_at(
            text.contents.trim_end().len(),
            "the file ends in the middle of a continued line",
        ));
    }
    Ok(digest)
}

/// A position, and a colour if three or four more numbers follow it.
fn vertex(words: &str, dimension: usize) -> std::result::Result<(DVec3, Option<Vec3>), String> {
    let (mut numbers, mut count) = ([0.0; 7], 0);
    for (number, word) in numbers.iter_mut().zip(words.split_whitespace()) {
        (*number, count) = (super::coordinate(word)?, count + 1);
    }
    if count < dimension {
        return Err(format!(
            "this vertex has {count} coordinates, and needs {dimension}"
        ));
    }
    Ok((
        DVec3::from_slice(&numbers),
        (count >= 6).then(|| DVec3::from_slice(&numbers[3..]).as_vec3()),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SQUARE: &str = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n";

    fn square(rest: &str, dimension: usize) -> Result<Mesh> {
        read(&Text::new("part.obj", format!("{SQUARE}{rest}")), dimension)
    }

    #[test]
    fn faces_keep_their_groups_and_objects() {
        let mesh = square(
            "vt 0\no part\ng a b\nusemtl m\nf 1/1 2/1/1 3//1 # top\ng c\nf -4 \\\n -2 -1\nl 1 2",
            3,
        )
        .unwrap();
        assert_eq!([mesh.polygon(0), mesh.polygon(1)], [[0, 1, 2], [0, 2, 3]]);
        for (name, polygons) in [
            ("a", 0..1),
            ("b", 0..1),
            ("a b", 0..1),
            ("c", 1..2),
            ("part", 0..2),
        ] {
            assert!(mesh.groups.contains(&(name.into(), polygons)), "{name}");
        }
    }

    #[test]
    fn polylines_become_segments() {
        let mesh = square("g wall\nl 1 2 3 4\ng lid\nl 4 1", 2).unwrap();
        assert_eq!((mesh.polygon_count(), mesh.polygon(2)), (4, &[2, 3][..]));
        assert!(mesh.groups.contains(&("lid".into(), 3..4)));
    }

    #[test]
    fn positions_keep_double_precision() {
        assert_eq!(
            square("v 1000000.001 0 0\nf 1 2 5", 3).unwrap().vertices[4].x,
            1_000_000.001
        );
    }

    #[test]
    fn a_concave_polygon_is_covered_exactly() {
        let mesh = square("v 0.8 0.5 0\nf 1 2 3 4 5", 3).unwrap();
        let mut area = 0.0;
        mesh.triangulate(0, |corners| {
            let [a, b, c] = corners.map(|corner| mesh.vertices[corner as usize]);
            area += (b - a).cross(c - a).length() / 2.0;
        });
        assert!((area - 0.6f64).abs() < 1e-12, "{area}");
    }

    #[test]
    fn mistakes_name_their_line() {
        for (rest, dimension, message) in [
            ("f 1 2 9", 3, "part.obj:5: a vertex index is out of range"),
            ("f 1 2 -9", 3, "part.obj:5: a vertex index is out of range"),
            ("\nf 0 1 2", 3, "part.obj:6: vertex index 0"),
            ("f 1 2 x", 3, "part.obj:5: `x` is not"),
            ("l 1", 2, "part.obj:5: this element has 1"),
            ("v 1 nan 0", 3, "part.obj:5: the coordinate `nan`"),
            ("v 1 2", 3, "part.obj:5: this vertex has 2"),
            ("", 3, "part.obj: has no faces"),
            ("f 1 2 3", 2, "part.obj: has no `l`"),
        ] {
            let error = square(rest, dimension).unwrap_err().to_string();
            assert!(error.starts_with(message), "{error}");
        }
    }
}
