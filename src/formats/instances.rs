//! Meshes that are placed, perhaps many times, by a tree of nodes: glTF's, 3MF's and STEP's
//! assemblies.

use std::path::Path;

use glam::DAffine3;

use super::MOST_FACES;
use super::mesh::Mesh;
use crate::error::{Error, Result};
use crate::geometry::solid::Void;

const DEEPEST_NESTING: usize = 256;
const MOST_INSTANCES: usize = 1_000_000;
/// Of vertices, and of the bytes that groups take.
const MOST_VERTICES: usize = 3 * MOST_FACES;
const MOST_GROUP_BYTES: usize = 1 << 29;

#[derive(Default)]
pub struct Node {
    /// The groups that everything below it is in.
    pub names: Vec<String>,
    pub mesh: Option<usize>,
    pub children: Vec<(usize, DAffine3)>,
    /// These are taken away from its mesh and its children.
    pub voids: Vec<(usize, DAffine3)>,
}

pub struct Instances<'a> {
    path: &'a Path,
    pub nodes: Vec<Node>,
    meshes: Vec<Mesh>,
    /// Of all the meshes, each taken once.
    held: Size,
}

/// What a node comes to when every instance in it is written out.
#[derive(Clone, Copy, Default)]
struct Size {
    faces: usize,
    vertices: usize,
    group_bytes: usize,
    instances: usize,
    depth: usize,
}

fn bytes_of<'a>(names: impl Iterator<Item = &'a String>) -> usize {
    names.map(|name| name.len() + 64).sum()
}

impl Size {
    fn of(mesh: &Mesh) -> Self {
        let group_bytes = bytes_of(mesh.groups.iter().map(|group| &group.0));
        Self {
            faces: mesh.polygon_count(),
            vertices: mesh.vertices.len(),
            group_bytes,
            ..Self::default()
        }
    }

    /// Fails as soon as a limit is passed, so a sum never overflows.
    fn add(&mut self, other: Self, path: &Path) -> Result<()> {
        self.depth = self.depth.max(other.depth);
        for (own, more, most, what) in [
            (&mut self.faces, other.faces, MOST_FACES, "faces"),
            (
                &mut self.vertices,
                other.vertices,
                MOST_VERTICES,
                "vertices",
            ),
            (
                &mut self.instances,
                other.instances,
                MOST_INSTANCES,
                "instances",
            ),
            (
                &mut self.group_bytes,
                other.group_bytes,
                MOST_GROUP_BYTES,
                "bytes of names",
            ),
        ] {
            *own += more;
            if *own > most {
                return Err(Error::in_file(
                    path,
                    format!("unfolds to more than the limit of {most} {what}"),
                ));
            }
        }
        Ok(())
    }
}

impl<'a> Instances<'a> {
    pub fn new(path: &'a Path) -> Self {
        Self {
            path,
            nodes: Vec::new(),
            meshes: Vec::new(),
            held: Size::default(),
        }
    }

    pub fn add_mesh(&mut self, mesh: Mesh) -> Result<usize> {
        self.held.add(Size::of(&mesh), self.path)?;
        self.meshes.push(mesh);
        Ok(self.meshes.len() - 1)
    }

    /// Puts a finer mesh in place of one.
    pub fn replace_mesh(&mut self, index: usize, mesh: Mesh) -> Result<()> {
        self.held.add(Size::of(&mesh), self.path)?;
        self.meshes[index] = mesh;
        Ok(())
    }

    pub fn add_node(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Everything is counted before anything is copied.
    fn root_over(&self, children: Vec<(usize, DAffine3)>) -> Result<Node> {
        let root = Node {
            children,
            ..Node::default()
        };
        self.size(&root, 0, &mut vec![None; self.nodes.len()])?;
        Ok(root)
    }

    /// Returns each instance of a mesh, with its place in the assembly.
    pub fn placements(&self, roots: Vec<(usize, DAffine3)>) -> Result<Vec<(usize, DAffine3)>> {
        let mut waiting = self.root_over(roots)?.children;
        let mut placements: Vec<(usize, DAffine3)> = Vec::new();
        while let Some((node, to_world)) = waiting.pop() {
            let node = &self.nodes[node];
            placements.extend(node.mesh.map(|mesh| (mesh, to_world)));
            for &(child, place) in &node.children {
                waiting.push((child, to_world * place));
            }
        }
        Ok(placements)
    }

    pub fn flatten(&self, roots: Vec<(usize, DAffine3)>) -> Result<Mesh> {
        let mut all = Mesh::default();
        self.place(&self.root_over(roots)?, DAffine3::IDENTITY, &mut all);
        all.warnings = self
            .meshes
            .iter()
            .flat_map(|mesh| mesh.warnings.clone())
            .collect();
        if all
            .vertices
            .iter()
            .all(|vertex| vertex.as_vec3().is_finite())
        {
            Ok(all)
        } else {
            Err(Error::in_file(
                self.path,
                "a coordinate is not a finite number once its transforms are applied",
            ))
        }
    }

    fn size(&self, node: &Node, depth: usize, known: &mut [Option<Size>]) -> Result<Size> {
        let too_deep = || {
            Error::in_file(
                self.path,
                format!("a part contains itself, or parts nest more than {DEEPEST_NESTING} deep"),
            )
        };
        if depth > DEEPEST_NESTING {
            return Err(too_deep());
        }
        let mut size = node
            .mesh
            .map(|mesh| Size::of(&self.meshes[mesh]))
            .unwrap_or_default();
        size.add(
            Size {
                instances: 1,
                group_bytes: bytes_of(node.names.iter()),
                ..Size::default()
            },
            self.path,
        )?;
        for &(child, _) in node.children.iter().chain(&node.voids) {
            let own =
                known[child].map_or_else(|| self.size(&self.nodes[child], depth + 1, known), Ok)?;
            known[child] = Some(own);
            size.add(own, self.path)?;
        }
        size.depth += 1;
        if depth + size.depth > DEEPEST_NESTING {
            Err(too_deep())
        } else {
            Ok(size)
        }
    }

    fn place(&self, node: &Node, to_world: DAffine3, all: &mut Mesh) {
        let first = all.polygon_count();
        if let Some(mesh) = node.mesh {
            all.append(&self.meshes[mesh], to_world);
        }
        for &(child, place) in &node.children {
            self.place(&self.nodes[child], to_world * place, all);
        }
        let first_void = all.polygon_count();
        for &(void, place) in &node.voids {
            self.place(&self.nodes[void], to_world * place, all);
        }
        if all.polygon_count() > first_void {
            all.stated.voids.push(Void {
                faces: first_void..all.polygon_count(),
                of: first..first_void,
            });
        }
        if all.polygon_count() > first {
            for name in &node.names {
                all.name_from(first, name);
            }
        }
    }
}
