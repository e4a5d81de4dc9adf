//! Reads each product's bodies once, and places them in the assembly.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::DAffine3;

use super::body::Body;
use super::edges::Edges;
use super::entity::Entity;
use super::fits::{self, Instance};
use super::shell::{Face, SURFACE_MODEL, faces_of};
use super::structure::{Product, Units, scaling};
use super::{sewing, tessellated};
use crate::error::Result;
use crate::formats::instances::{Instances, Node};
use crate::formats::mesh::Mesh;

/// Each face's group has one of these names until the whole assembly's are numbered. Bodies that a
/// product has only by sewing, as an aspect or as triangles take the second, and the later numbers.
const FACE: &str = "\0face";
const LATER_FACE: &str = "\0later face";
/// A face belongs to one body, or in a few files to two.
const USES_A_FACE: usize = 4;

pub struct Reader<'a> {
    /// The first nodes are the products'.
    pub instances: Instances<'a>,
    step: f64,
    has_solids: bool,
    uses_left: usize,
    /// Each item that has been read has its node here.
    nodes: HashMap<u64, usize>,
    /// Each mesh of exact faces has its body here, and the name of its faces' groups.
    bodies: BTreeMap<usize, (Body<'a>, &'static str)>,
}

impl<'a> Reader<'a> {
    /// Segments may turn by `step`. The file has this many `faces`.
    pub fn new(instances: Instances<'a>, step: f64, faces: usize, has_solids: bool) -> Self {
        Self {
            instances,
            step,
            has_solids,
            uses_left: USES_A_FACE * faces,
            nodes: HashMap::new(),
            bodies: BTreeMap::new(),
        }
    }

    pub fn has_read(&self, item: Entity) -> bool {
        self.nodes.contains_key(&item.id())
    }

    /// Reads the products that can be reached from the roots.
    pub fn read(&mut self, products: &[Product<'a>], roots: &[usize]) -> Result<()> {
        for product in products {
            self.instances.add_node(Node {
                names: Vec::from_iter(product.name.map(str::to_owned)),
                children: product.children.clone(),
                ..Node::default()
            });
        }
        let mut waiting = roots.to_vec();
        let mut reached: BTreeSet<usize> = BTreeSet::new();
        while let Some(index) = waiting.pop() {
            if reached.insert(index) {
                self.add_bodies(index, &products[index])?;
                waiting.extend(products[index].children.iter().map(|child| child.0));
            }
        }
        for index in reached {
            self.add_aspects(index, &products[index])?;
            if self.instances.nodes[index].children.is_empty() {
                self.add_triangles(index, &products[index])?;
            }
        }
        Ok(())
    }

    fn add_bodies(&mut self, node: usize, product: &Product<'a>) -> Result<()> {
        let mut seen: BTreeSet<u64> = BTreeSet::new();
        for &representation in &product.representations {
            let units = Units::of(representation)?;
            let mut bodies: Vec<usize> = Vec::new();
            let mut loose: Vec<Face> = Vec::new();
            for item in representation.at(1).entities()? {
                if !seen.insert(item.id()) {
                    continue;
                }
                if is_open(item)? {
                    loose.extend(self.take_faces(item)?);
                } else {
                    bodies.extend(self.closed_body(item, units, FACE)?);
                }
            }
            bodies.extend(self.sewn_body(loose, units)?);
            for body in bodies {
                self.attach(node, body, units, product);
            }
        }
        Ok(())
    }

    /// An aspect may also just point at a body that some product has already.
    fn add_aspects(&mut self, node: usize, product: &Product<'a>) -> Result<()> {
        for &representation in &product.aspects {
            for item in representation.at(1).entities()? {
                if item.kind == SURFACE_MODEL || self.has_read(item) {
                    continue;
                }
                let units = Units::of(representation)?;
                if let Some(body) = self.closed_body(item, units, LATER_FACE)? {
                    self.attach(node, body, units, product);
                }
            }
        }
        Ok(())
    }

    fn add_triangles(&mut self, node: usize, product: &Product) -> Result<()> {
        for &representation in &product.representations {
            for item in representation.at(1).entities()? {
                if !self.has_read(item)
                    && let Some(mesh) = tessellated::mesh(item, LATER_FACE)?
                {
                    let (body, _) = self.add_node(mesh)?;
                    self.nodes.insert(item.id(), body);
                }
                if let Some(&body) = self.nodes.get(&item.id()) {
                    self.attach(node, body, Units::of(representation)?, product);
                }
            }
        }
        Ok(())
    }

    fn attach(&mut self, node: usize, body: usize, units: Units, product: &Product) {
        let place = scaling(units.metres, product.metres);
        self.instances.nodes[node].children.push((body, place));
    }

    fn take_faces(&mut self, item: Entity<'a>) -> Result<Vec<Face<'a>>> {
        let faces = faces_of(item)?;
        let left = self.uses_left.checked_sub(faces.len());
        self.uses_left = left.ok_or_else(|| item.error("uses the same faces over and over"))?;
        Ok(faces)
    }

    /// Returns its node, unless the item is something else.
    fn closed_body(
        &mut self,
        item: Entity<'a>,
        units: Units,
        group: &'static str,
    ) -> Result<Option<usize>> {
        if let Some(&known) = self.nodes.get(&item.id()) {
            return Ok(Some(known));
        }
        let faces = self.take_faces(item)?;
        self.add_body(faces, Edges::new(self.step), units, group)
    }

    /// Beside solids, surfaces that do not close are taken for construction, and left out.
    fn sewn_body(&mut self, faces: Vec<Face<'a>>, units: Units) -> Result<Option<usize>> {
        let edges = sewing::sew(&faces, self.step);
        if self.has_solids {
            self.add_body(sewing::closed(&faces, &edges), edges, units, LATER_FACE)
        } else {
            self.add_body(faces, edges, units, FACE)
        }
    }

    fn add_body(
        &mut self,
        faces: Vec<Face<'a>>,
        edges: Edges<'a>,
        units: Units,
        group: &'static str,
    ) -> Result<Option<usize>> {
        if faces.is_empty() {
            return Ok(None);
        }
        let items: BTreeSet<u64> = faces.iter().map(|face| face.item.id()).collect();
        let body = Body::new(faces, edges, units.radians)?;
        let (node, mesh) = self.add_node(body.mesh(group)?)?;
        self.bodies.insert(mesh, (body, group));
        self.nodes
            .extend(items.into_iter().map(|item| (item, node)));
        Ok(Some(node))
    }

    /// Returns the node's index and the mesh's.
    fn add_node(&mut self, mesh: Mesh) -> Result<(usize, usize)> {
        let mesh = self.instances.add_mesh(mesh)?;
        let node = self.instances.add_node(Node {
            mesh: Some(mesh),
            ..Node::default()
        });
        Ok((node, mesh))
    }

    /// Returns the assembly, with faces that fit closely divided finely enough for their gap.
    pub fn assemble(&mut self, roots: Vec<(usize, DAffine3)>) -> Result<Mesh> {
        let mut mesh = self.instances.flatten(roots.clone())?;
        let placements = self.instances.placements(roots.clone())?;
        let instances: Vec<Instance> = placements
            .into_iter()
            .filter_map(|(index, place)| Some((&self.bodies.get(&index)?.0, index, place)))
            .collect();
        let refinements = fits::refinements(&instances, mesh.bounds());
        for (index, (body, group)) in &mut self.bodies {
            if let Some(finer) = refinements.get(index) {
                body.refine(finer)?;
                self.instances.replace_mesh(*index, body.mesh(group)?)?;
            }
        }
        if !refinements.is_empty() {
            mesh = self.instances.flatten(roots)?;
        }

        let mut number = 0;
        for marker in [FACE, LATER_FACE] {
            for (name, _) in mesh.groups.iter_mut().filter(|group| group.0 == marker) {
                number += 1;
                *name = format!("face_{number}");
            }
        }
        Ok(mesh)
    }
}

fn is_open(item: Entity) -> Result<bool> {
    if item.kind != SURFACE_MODEL {
        return Ok(false);
    }
    let shells = item.at(1).entities()?;
    Ok(shells.iter().all(|shell| shell.kind != "CLOSED_SHELL"))
}
