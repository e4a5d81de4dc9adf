//! STEP: solids and assemblies, of AP203, AP214 or AP242.
//!
//! `step-io` parses the records. They are tessellated here, because the crates that do so leave holes at poles and drop
//! faces, and a solver needs a closed surface.

mod body;
mod chart;
mod curve;
mod entity;
mod face;
mod spline;
mod structure;
mod surface;

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use glam::{DAffine3, DVec3};

use super::instances::{Instances, Node};
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};
use entity::Entity;
use structure::{Product, Units};

/// Up to each number of CAD faces in a file, a full circle has this many segments.
const SEGMENTS: [(usize, f64); 3] = [(5_000, 64.0), (25_000, 32.0), (usize::MAX, 16.0)];

pub fn read(text: &Text) -> Result<Mesh> {
    let path = &*text.path;
    let graph = step_io::parser::parse(text.contents.as_bytes())
        .map_err(|cause| Error::in_file(path, format!("is not valid STEP: {cause}")))?;
    let all: Vec<Entity> = graph.entities.values().map(|raw| Entity::new(path, &graph, raw)).collect();
    let (products, roots) = structure::products(&all)?;
    let count = |kind: &str| all.iter().filter(|entity| entity.part(kind).is_some()).count();
    let faces = count("ADVANCED_FACE") + count("FACE_SURFACE");
    let segments = SEGMENTS.iter().find(|(most, _)| faces <= *most).map_or(0.0, |(_, segments)| *segments);
    let has_solids = count("CLOSED_SHELL") > 0;

    let (mut instances, mut warnings) = (Instances::new(path), Vec::new());
    for product in &products {
        let mut node = Node { names: Vec::from_iter(product.name.map(str::to_owned)), ..Node::default() };
        node.children = product.children.clone();
        instances.nodes.push(node);
    }
    for (index, Product { representations, .. }) in products.iter().enumerate() {
        let mut seen: BTreeSet<u64> = BTreeSet::new();
        for &representation in representations {
            for item in representation.at(1).entities()?.into_iter().filter(|item| seen.insert(item.id())) {
                let faces = body::faces_of(item)?;
                let is_open = item.kind == "SHELL_BASED_SURFACE_MODEL"
                    && item.at(1).entities()?.iter().all(|shell| shell.kind != "CLOSED_SHELL");
                if (is_open && has_solids)
                    || ["TESSELLATED_SOLID", "CSG_SOLID", "EXTRUDED_AREA_SOLID", "REVOLVED_AREA_SOLID"]
                        .contains(&item.kind)
                {
                    warnings.push(format!(
                        "#{} {} is left out: only solids with faces and edges are read",
                        item.id(),
                        item.kind
                    ));
                } else if !faces.is_empty() {
                    let units = Units::of(representation)?;
                    let mesh = instances.add_mesh(body::mesh(&faces, TAU / segments, units.radians)?)?;
                    let scale = DAffine3::from_scale(DVec3::splat(units.metres / products[index].metres));
                    let node = Node {
                        names: Vec::from_iter(item.name().map(str::to_owned)),
                        mesh: Some(mesh),
                        ..Node::default()
                    };
                    instances.add_child(index, node, scale);
                }
            }
        }
    }

    let unit = roots.first().map_or(1.0, |&root| products[root].metres);
    let placed = roots.iter().map(|&root| (root, DAffine3::from_scale(DVec3::splat(products[root].metres / unit))));
    let mut mesh = instances.flatten(placed.collect())?;
    let is_elsewhere = count("DOCUMENT_FILE") > 0
        && products.iter().zip(&instances.nodes).any(|(own, node)| own.name.is_some() && node.children.is_empty());
    warnings.extend(is_elsewhere.then(|| {
        "some of its parts are in other files, which are not read: export the assembly as one file".to_owned()
    }));
    if mesh.polygon_count() == 0 {
        let why = warnings.pop().unwrap_or_else(|| "export the part as a solid, or as STL or 3MF".to_owned());
        return Err(Error::in_file(path, format!("has no solids; {why}")));
    }
    if segments < SEGMENTS[0].1 {
        warnings.push(format!("it has {faces} faces, so a circle gets only {segments} segments"));
    }
    mesh.warnings.extend(warnings);
    let faces = mesh.groups.iter_mut().filter(|group| group.0 == body::FACE);
    faces.zip(1..).for_each(|(group, number): (_, u32)| group.0 = format!("face_{number}"));
    Ok(mesh)
}
