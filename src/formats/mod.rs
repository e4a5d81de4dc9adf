//! One reader for each file format, and the limits that they share.
//!
//! The binary formats are read here and not by a crate because a mistake must be reported with its place, and a count
//! in a header must never size an allocation.

mod bytes;
mod compression;
pub mod curves;
pub mod field;
pub mod image;
pub mod mesh;
pub mod nanovdb;
pub mod npy;
pub mod obj;
mod ply;
pub mod points;
mod stl;
pub mod text;
pub mod vdb;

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
pub const MESH_EXTENSIONS: [&str; 3] = ["obj", "stl", "ply"];

/// In lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let fail = |cause: std::io::Error| Error::in_file(path, format!("cannot be read: {cause}"));
    let too_large = || Error::in_file(path, format!("is larger than the limit of {} MiB", limit >> 20));
    let file = std::fs::File::open(path).map_err(fail)?;
    if file.metadata().map_err(fail)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes: Vec<u8> = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(fail)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// With no `dimension`, an OBJ that has only polylines is 2D. Returns the mesh and its dimension.
pub fn mesh(path: &Path, bytes: Vec<u8>, dimension: Option<usize>) -> Result<(Mesh, usize)> {
    let (mesh, dimension) = match (extension(path).as_str(), dimension) {
        ("obj", _) => {
            let text = Text::decode(path, bytes)?;
            let dimension = dimension.unwrap_or_else(|| obj::dimension_of(&text));
            (obj::read(&text, dimension)?, dimension)
        }
        ("stl" | "ply", Some(2)) => return Err(Error::in_file(path, "a 2D scene needs an .obj with `l` elements")),
        ("stl", _) => (stl::read(path, bytes)?, 3),
        ("ply", _) => (ply::read(path, bytes)?, 3),
        _ => return Err(Error::in_file(path, "is not a kind of mesh that Lodestar reads: .obj, .stl or .ply")),
    };
    if mesh.polygon_count() == 0 {
        Err(Error::in_file(path, "has no faces"))
    } else if mesh.polygon_count() > MOST_FACES {
        Err(Error::in_file(path, format!("has more than the limit of {MOST_FACES} faces")))
    } else if (0..mesh.polygon_count()).any(|polygon| mesh.polygon(polygon).len() > MOST_CORNERS) {
        Err(Error::in_file(path, format!("has a face with more than the limit of {MOST_CORNERS} corners")))
    } else {
        Ok((mesh, dimension))
    }
}

/// `grid` picks one of several.
pub fn volume(path: &Path, bytes: &[u8], grid: Option<&str>) -> Result<Field> {
    match extension(path).as_str() {
        "vdb" => vdb::read(path, bytes, grid),
        "nvdb" => nanovdb::read(path, bytes, grid),
        _ => Err(Error::in_file(path, "is not a kind of volume that Lodestar reads: .vdb or .nvdb")),
    }
}

/// The grid that is asked for by name, or else the only one of floats. `grids` has each name, and whether it is.
fn choose_grid(path: &Path, grids: &[(&str, bool)], wanted: Option<&str>) -> Result<usize> {
    let names = || grids.iter().map(|grid| grid.0);
    let listed = names().map(|name| format!("`{name}`")).collect::<Vec<String>>().join(", ");
    let fitting: Vec<usize> =
        (0..grids.len()).filter(|&at| wanted.map_or(grids[at].1, |name| name == grids[at].0)).collect();
    Err(Error::in_file(
        path,
        match (&fitting[..], wanted) {
            (&[only], _) | (&[only, ..], Some(_)) if grids[only].1 => return Ok(only),
            ([], Some(name)) => {
                format!("has no grid `{name}`{} (its grids: {listed})", crate::error::suggestion(name, names()))
            }
            (_, Some(name)) => format!("the grid `{name}` does not hold floats"),
            ([], None) => "has no grid of floats".to_owned(),
            (_, None) => format!("has several grids ({listed}): choose one with `grid = \"name\"`"),
        },
    ))
}

/// A coordinate that single precision can hold.
fn coordinate(word: &str) -> std::result::Result<f64, String> {
    let number = word.parse::<f64>().ok().filter(|number| (*number as f32).is_finite());
    number.ok_or_else(|| format!("the coordinate `{word}` is not a finite number"))
}
