//! STEP: solids and assemblies, of AP203, AP214 or AP242.
//!
//! `step-io` parses the records. They are tessellated here, because the crates that do so leave
//! holes at poles and drop faces, and a solver needs a closed surface.

mod body;
mod chart;
mod curve;
mod entity;
mod face;
mod spline;
mod structure;
mod surface;

use std::collections::{BTreeSet, HashMap};
use std::f64::consts::TAU;

use super::instances::{Instances, Node};
use super::mesh::Mesh;
use super::text::Text;
use crate::error::{Error, Result};
use entity::Entity;
use structure::{Product, Units, scaling};

/// Up to each number of CAD faces in a file, a full circle has this many segments.
const SEGMENTS: [(usize, f64); 3] = [(5_000, 64.0), (25_000, 32.0), (usize::MAX, 16.0)];
/// A face belongs to one body, or in a few files to two.
const USES_A_FACE: usize = 4;
const SOLIDS: [&str; 3] = ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"];
const UNREAD_SOLIDS: [&str; 4] = [
    "TESSELLATED_SOLID",
    "CSG_SOLID",
    "EXTRUDED_AREA_SOLID",
    "REVOLVED_AREA_SOLID",
];

pub fn read(text: &Text) -> Result<Mesh> {
    let (path, fail) = (&*text.path, |cause: String| {
        Error::in_file(&text.path, cause)
    });
    let graph = step_io::parser::parse(text.contents.as_bytes())
        .map_err(|cause| fail(format!("is not valid STEP: {cause}")))?;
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
    let mut reader = Reader {
        instances: Instances::new(path),
        step: TAU / segments,
        has_solids: of_kinds(&["CLOSED_SHELL"]).next().is_some(),
        uses_left: USES_A_FACE * faces,
        bodies: HashMap::new(),
    };
    for product in &products {
        let names = Vec::from_iter(product.name.map(str::to_owned));
        reader.instances.add_node(Node {
            names,
            mesh: None,
            children: product.children.clone(),
        });
    }
    let (mut waiting, mut reached) = (roots.clone(), BTreeSet::new());
    while let Some(index) = waiting.pop() {
        if reached.insert(index) {
            reader.add_bodies(index, &products[index])?;
            waiting.extend(products[index].children.iter().map(|child| child.0));
        }
    }
    let unit = roots.first().map_or(1.0, |&root| products[root].metres);
    let mut mesh = reader.instances.flatten(
        roots
            .iter()
            .map(|&root| (root, scaling(products[root].metres, unit)))
            .collect(),
    )?;
    let groups = mesh.groups.iter_mut().filter(|group| group.0 == body::FACE);
    groups
        .zip(1..)
        .for_each(|(group, number): (_, u32)| group.0 = format!("face_{number}"));

    let is_empty = |(own, node): (&Product, &Node)| own.name.is_some() && node.children.is_empty();
    if of_kinds(&["DOCUMENT_FILE"]).next().is_some()
        && products.iter().zip(&reader.instances.nodes).any(is_empty)
    {
        mesh.warnings.push(
            "some of its parts are in other files, which are not read: export it as one file"
                .to_owned(),
        );
    }
    for (kinds, why) in [
        (&SOLIDS[..], "are in no product"),
        (
            &UNREAD_SOLIDS,
            "are not made of faces and edges: export those as STL or 3MF",
        ),
        (
            &["SHELL_BASED_SURFACE_MODEL"],
            "are surfaces, and not solids",
        ),
    ] {
        let left: Vec<u64> = of_kinds(kinds)
            .map(|body| body.id())
            .filter(|id| !reader.bodies.contains_key(id))
            .collect();
        mesh.warnings.extend(left.first().map(|id| {
            format!(
                "{} bodies, such as #{id}, are left out because they {why}",
                left.len()
            )
        }));
    }
    if segments < SEGMENTS[0].1 {
        mesh.warnings.push(format!(
            "it has {faces} faces, so a circle gets only {segments} segments"
        ));
    }
    Ok(mesh)
}

struct Reader<'a> {
    /// The first nodes are the products'.
    instances: Instances<'a>,
    step: f64,
    has_solids: bool,
    uses_left: usize,
    /// The node of each body that has been read.
    bodies: HashMap<u64, usize>,
}

impl Reader<'_> {
    fn add_bodies(&mut self, node: usize, product: &Product) -> Result<()> {
        let mut seen: BTreeSet<u64> = BTreeSet::new();
        for &representation in &product.representations {
            let units = Units::of(representation)?;
            for item in representation
                .at(1)
                .entities()?
                .into_iter()
                .filter(|item| seen.insert(item.id()))
            {
                let body = self
                    .body(item, units)?
                    .map(|body| (body, scaling(units.metres, product.metres)));
                self.instances.nodes[node].children.extend(body);
            }
        }
        Ok(())
    }

    /// Its node, unless the item is something else.
    fn body(&mut self, item: Entity, units: Units) -> Result<Option<usize>> {
        if let Some(&known) = self.bodies.get(&item.id()) {
            return Ok(Some(known));
        }
        let faces = body::faces_of(item)?;
        let is_open = item.kind == "SHELL_BASED_SURFACE_MODEL"
            && item
                .at(1)
                .entities()?
                .iter()
                .all(|shell| shell.kind != "CLOSED_SHELL");
        if faces.is_empty() || (is_open && self.has_solids) {
            return Ok(None);
        }
        self.uses_left = self
            .uses_left
            .checked_sub(faces.len())
            .ok_or_else(|| item.error("uses the same faces over and over"))?;
        let mesh = self
            .instances
            .add_mesh(body::mesh(&faces, self.step, units.radians)?)?;
        let names = Vec::from_iter(item.name().map(str::to_owned));
        let node = self.instances.add_node(Node {
            names,
            mesh: Some(mesh),
            children: Vec::new(),
        });
        self.bodies.insert(item.id(), node);
        Ok(Some(node))
    }
}
