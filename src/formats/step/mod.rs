//! STEP: solids and assemblies, of AP203, AP214 or AP242.
//!
//! `step-io` parses the records. They are tessellated here, because the crates that do so leave
//! holes at poles and drop faces, and a solver needs a closed surface.

mod body;
mod chart;
mod curve;
mod edges;
mod entity;
mod face;
mod fits;
mod profile;
mod reader;
mod sag;
mod sewing;
mod shell;
mod spline;
mod structure;
mod surface;
mod tessellated;

use std::f64::consts::TAU;

use super::instances::{Instances, Node};
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};
use entity::Entity;
use reader::Reader;
use structure::{Product, scaling};

/// Up to each number of CAD faces in a file, a full circle has this many segments.
const SEGMENTS: [(usize, f64); 3] = [(5_000, 64.0), (25_000, 32.0), (usize::MAX, 16.0)];
/// Bodies of these kinds may be left out, each for its reason.
const LEFT_OUT: [(&[&str], &str); 3] = [
    (
        &["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"],
        "are in no product",
    ),
    (
        &["CSG_SOLID", "EXTRUDED_AREA_SOLID", "REVOLVED_AREA_SOLID"],
        "are not made of faces and edges: export those as STL or 3MF",
    ),
    (&[shell::SURFACE_MODEL], "are surfaces that do not close"),
];

pub fn read(text: &Text) -> Result<Mesh> {
    let path = &*text.path;
    let graph = step_io::parser::parse(text.contents.as_bytes())
        .map_err(|cause| Error::in_file(path, format!("is not valid STEP: {cause}")))?;
    let all: Vec<Entity> = graph
        .entities
        .values()
        .map(|raw| Entity::new(path, &graph, raw))
        .collect();
    let of_kinds = |kinds: &'static [&str]| {
        all.iter()
            .filter(move |entity| kinds.iter().any(|kind| entity.part(kind).is_some()))
    };
    let (products, roots) = structure::products(&all)?;
    let faces = of_kinds(&["ADVANCED_FACE", "FACE_SURFACE", "FACE"]).count();
    let segments = SEGMENTS
        .iter()
        .find(|(most, _)| faces <= *most)
        .map_or(0.0, |(_, segments)| *segments);
    let has_solids = of_kinds(&["CLOSED_SHELL"]).next().is_some();
    let mut reader = Reader::new(Instances::new(path), TAU / segments, faces, has_solids);
    reader.read(&products, &roots)?;

    let first = roots.first().map(|&root| &products[root]);
    let metres = first.map_or(1.0, |first| first.metres);
    let placed = |&root: &usize| (root, scaling(products[root].metres, metres));
    let mut mesh = reader.assemble(roots.iter().map(placed).collect())?;
    mesh.metres = first.is_some_and(|first| first.has_unit).then_some(metres);

    let is_empty = |(own, node): (&Product, &Node)| own.name.is_some() && node.children.is_empty();
    if of_kinds(&["DOCUMENT_FILE"]).next().is_some()
        && products.iter().zip(&reader.instances.nodes).any(is_empty)
    {
        mesh.warnings.push(
            "some of its parts are in other files, which are not read: export it as one file"
                .to_owned(),
        );
    }
    for (kinds, why) in LEFT_OUT {
        let left: Vec<&Entity> = of_kinds(kinds)
            .filter(|&&body| !reader.has_read(body))
            .collect();
        if let Some(first) = left.first() {
            mesh.warnings.push(format!(
                "{} bodies, such as #{}, are left out because they {why}",
                left.len(),
                first.id()
            ));
        }
    }
    if segments < SEGMENTS[0].1 {
        mesh.warnings.push(format!(
            "it has {faces} faces, so a circle gets only {segments} segments"
        ));
    }
    Ok(mesh)
}
