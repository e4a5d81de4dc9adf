//! One reader for each file format, and the limits that they share.
//!
//! The binary formats are read here and not by a crate because a mistake must be reported with its
//! place, and a count in a header must never size an allocation.

mod bytes;
mod compression;
pub mod curves;
pub mod field;
mod gltf;
pub mod image;
mod instances;
pub mod mesh;
pub mod nanovdb;
pub mod npy;
pub mod obj;
mod off;
mod ply;
pub mod points;
mod step;
mod stl;
mod svg;
pub mod text;
mod three_mf;
pub mod vdb;
mod xml;

use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};
use field::Field;
use mesh::Mesh;
use text::Text;

pub const LARGEST_FILE: u64 = 4 << 30;
pub const LARGEST_SCENE_FILE: u64 = 16 << 20;
pub const MOST_FACES: usize = 50_000_000;
pub const MOST_CORNERS: usize = 100_000;
/// Each may have `.gz` after it.
pub const MESH_EXTENSIONS: [&str; 11] = [
    "obj", "stl", "ply", "off", "gltf", "glb", "3mf", "step", "stp", "svg", "svgz",
];
pub const IMAGE_EXTENSIONS: [&str; 5] = ["png", "jpg", "jpeg", "exr", "pfm"];
pub const VOLUME_EXTENSIONS: [&str; 2] = ["vdb", "nvdb"];

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}

/// The extension, or the one before a `.gz`.
pub fn kind_of(path: &Path) -> String {
    if extension(path) == "gz" {
        extension(&path.with_extension(""))
    } else {
        extension(path)
    }
}

pub fn is_step(path: &Path) -> bool {
    matches!(kind_of(path).as_str(), "step" | "stp")
}

pub fn is_svg(path: &Path) -> bool {
    kind_of(path).starts_with("svg")
}

/// As a message lists them.
pub fn listed(extensions: &[&str]) -> String {
    extensions
        .iter()
        .map(|extension| format!(".{extension}"))
        .collect::<Vec<String>>()
        .join(", ")
}

pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let fail = |cause: std::io::Error| Error::in_file(path, format!("cannot be read: {cause}"));
    let too_large = || {
        Error::in_file(
            path,
            format!("is larger than the limit of {} MiB", limit >> 20),
        )
    };
    let file = std::fs::File::open(path).map_err(fail)?;
    if file.metadata().map_err(fail)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes: Vec<u8> = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(fail)?;
    if bytes.len() as u64 > limit {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

/// With no `dimension`, a file is 2D if it has only polylines, or lies in the x-y plane. Returns
/// the mesh and its dimension.
pub fn mesh(path: &Path, bytes: Vec<u8>, dimension: Option<usize>) -> Result<(Mesh, usize)> {
    let (fail, kind) = (|cause: String| Error::in_file(path, cause), kind_of(path));
    if !MESH_EXTENSIONS.contains(&kind.as_str()) {
        return Err(fail(format!(
            "is not a kind of mesh that Lodestar reads: {}, or one of those in .gz",
            listed(&MESH_EXTENSIONS)
        )));
    }
    // A browser may have unpacked a file and kept its name.
    let is_packed =
        bytes.starts_with(&compression::GZIP_MAGIC) && (kind != extension(path) || kind == "svgz");
    let bytes = if is_packed {
        compression::gunzip(&bytes).map_err(fail)?
    } else {
        bytes
    };
    // With 2 if it is read as segments, and 3 if as polygons.
    let (mesh, own_dimension) = match kind.as_str() {
        "obj" => {
            let text = Text::decode_padded(path, bytes)?;
            let own = obj::dimension_of(&text, dimension);
            (obj::read(&text, own)?, own)
        }
        "stl" => (stl::read(path, bytes)?, 3),
        "ply" => (ply::read(path, bytes)?, 3),
        "off" => (off::read(&Text::decode_padded(path, bytes)?)?, 3),
        "gltf" | "glb" => (gltf::read(path, &bytes)?, 3),
        "3mf" => (three_mf::read(path, &bytes)?, 3),
        "step" | "stp" => (step::read(&Text::decode_padded(path, bytes)?)?, 3),
        _ if dimension == Some(3) => {
            return Err(fail("is a drawing, and needs `dimension = 2`".to_owned()));
        }
        _ => (svg::read(&Text::decode(path, bytes)?)?, 2),
    };
    settle(path, mesh, own_dimension, dimension)
}

/// Checks a mesh of segments, whose `own_dimension` is 2, or of polygons, and fits it to the
/// dimension as [`mesh`] says.
pub fn settle(
    path: &Path,
    mut mesh: Mesh,
    own_dimension: usize,
    dimension: Option<usize>,
) -> Result<(Mesh, usize)> {
    let fail = |cause: String| Error::in_file(path, cause);
    if mesh.polygon_count() == 0 {
        return Err(fail(
            ["has no faces".to_owned()]
                .into_iter()
                .chain(mesh.warnings)
                .collect::<Vec<String>>()
                .join("; "),
        ));
    } else if mesh.polygon_count() > MOST_FACES {
        return Err(fail(format!(
            "has more than the limit of {MOST_FACES} faces"
        )));
    } else if (0..mesh.polygon_count()).any(|polygon| mesh.polygon(polygon).len() > MOST_CORNERS) {
        return Err(fail(format!(
            "has a face with more than the limit of {MOST_CORNERS} corners"
        )));
    }
    let size = mesh.bounds().size();
    let is_flat = |share: f64| size.z <= share * size.x.max(size.y);
    if dimension.unwrap_or(if is_flat(1e-9) { 2 } else { own_dimension }) == 3 {
        return Ok((mesh, 3));
    }
    // A drawing exported in another plane would collapse to a line if z were dropped.
    if !is_flat(1e-4) {
        return Err(fail(
            "a 2D mesh must lie in the x-y plane, but its z varies".to_owned(),
        ));
    }
    mesh.vertices.iter_mut().for_each(|vertex| vertex.z = 0.0);
    let mesh = if own_dimension == 3 {
        mesh.outline()
    } else {
        mesh
    };
    if mesh.polygon_count() == 0 {
        Err(fail("its faces have no area".to_owned()))
    } else {
        Ok((mesh, 2))
    }
}

/// `grid` picks one of several.
pub fn volume(path: &Path, bytes: &[u8], grid: Option<&str>) -> Result<Field> {
    match extension(path).as_str() {
        "vdb" => vdb::read(path, bytes, grid),
        "nvdb" => nanovdb::read(path, bytes, grid),
        _ => Err(Error::in_file(
            path,
            format!(
                "is not a kind of volume that Lodestar reads: {}",
                listed(&VOLUME_EXTENSIONS)
            ),
        )),
    }
}

/// The grid that is asked for by name, or else the only one of floats. `grids` has each name, and
/// whether it is.
fn choose_grid(path: &Path, grids: &[(&str, bool)], wanted: Option<&str>) -> Result<usize> {
    let names = || grids.iter().map(|grid| grid.0);
    let listed = names()
        .map(|name| format!("`{name}`"))
        .collect::<Vec<String>>()
        .join(", ");
    let fitting: Vec<usize> = (0..grids.len())
        .filter(|&at| wanted.map_or(grids[at].1, |name| name == grids[at].0))
        .collect();
    Err(Error::in_file(
        path,
        match (&fitting[..], wanted) {
            (&[only], _) | (&[only, ..], Some(_)) if grids[only].1 => return Ok(only),
            ([], Some(name)) => {
                format!(
                    "has no grid `{name}`{} (its grids: {listed})",
                    crate::error::suggestion(name, names())
                )
            }
            (_, Some(name)) => format!("the grid `{name}` does not hold floats"),
            ([], None) => "has no grid of floats".to_owned(),
            (_, None) => format!("has several grids ({listed}): choose one with `grid = \"name\"`"),
        },
    ))
}

/// A coordinate that single precision can hold.
fn coordinate(word: &str) -> std::result::Result<f64, String> {
    let number = word
        .parse::<f64>()
        .ok()
        .filter(|number| (*number as f32).is_finite());
    number.ok_or_else(|| format!("the coordinate `{word}` is not a finite number"))
}
