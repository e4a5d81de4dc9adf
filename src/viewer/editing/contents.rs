//! What is in a scene: each body, shape, stroke and point source, with what holds on it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use glam::DVec3;

use super::document::{Document, List};
use crate::formats::curves::Drawing;
use crate::formats::mesh::Mesh;
use crate::geometry::Aabb;
use crate::geometry::solid::Role;
use crate::problem::Problem;
use crate::scene::physics::Body;
use crate::scene::transform::Motion;
use crate::scene::{Scene, Shape};

/// A thing whose diagonal is this share of the domain's holds the others.
const CONTAINER_SHARE: f64 = 0.9;

/// Names a thing from one edit to the next.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Key {
    /// A box, a ball, a polyline or a point source goes by the first table that has it.
    Table(List, usize),
    /// A body of a mesh or a curve of a drawing, counted from 0.
    Body { file: String, number: u32 },
}

#[derive(Clone)]
pub struct Thing {
    pub key: Key,
    pub name: String,
    /// These tables name its shape or its file.
    pub tables: Vec<(List, usize)>,
    /// Whether it is all of that.
    pub is_alone: bool,
    /// These boundary entries hold on it, and this material fills it.
    pub entries: Vec<usize>,
    pub material: Option<usize>,
    /// These are its faces that are boundary, in order.
    pub faces: Arc<Vec<usize>>,
    /// These are the faces that it was given as, buried or not.
    pub given_faces: Arc<Vec<usize>>,
    /// It is these polygons of a mesh, in the scene's coordinates, after the motion of a drag.
    pub mesh: Arc<Mesh>,
    pub polygons: Arc<Vec<usize>>,
    pub motion: Motion,
    pub bounds: Aabb,
    /// Whether it is one of several solid bodies of a file, and whether it then touches none.
    pub is_part: bool,
    pub is_apart: bool,
}

impl Thing {
    fn new(key: Key, mesh: &Arc<Mesh>, polygons: Vec<usize>) -> Self {
        let corners = polygons.iter().flat_map(|&polygon| mesh.polygon(polygon));
        Self {
            key,
            name: String::new(),
            tables: Vec::new(),
            is_alone: polygons.len() == mesh.polygon_count(),
            entries: Vec::new(),
            material: None,
            faces: Arc::default(),
            given_faces: Arc::default(),
            bounds: Aabb::around(corners.map(|&corner| mesh.vertices[corner as usize])),
            mesh: mesh.clone(),
            polygons: polygons.into(),
            motion: Motion::NONE,
            is_part: false,
            is_apart: false,
        }
    }

    pub fn center(&self) -> DVec3 {
        self.motion.apply(self.bounds.center())
    }

    pub fn source(&self) -> Option<usize> {
        match self.key {
            Key::Table(List::PointSources, index) => Some(index),
            _ => None,
        }
    }

    pub fn is_container(&self, problem: &Problem) -> bool {
        self.bounds.diagonal() > CONTAINER_SHARE * problem.extent.diagonal()
    }

    /// Reports each triangle. A segment has its second corner repeated.
    pub fn for_each_face(&self, mut report: impl FnMut([DVec3; 3])) {
        let matrix = self.motion.matrix();
        for &polygon in self.polygons.iter() {
            self.mesh.triangulate(polygon, |face| {
                report(
                    face.map(|corner| matrix.transform_point3(self.mesh.vertices[corner as usize])),
                );
            });
        }
    }

    /// Whether a group of its mesh is just this body.
    pub fn is_group(&self, name: &str) -> bool {
        let members = self.mesh.members(Some(name));
        let all = (0..members.len()).filter(|&polygon| members[polygon]);
        all.eq(self.polygons.iter().copied())
    }
}

/// A row of the list: a thing, or an entry that holds on a part of one or on several.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Row {
    Thing(usize),
    Entry(usize),
}

#[derive(Clone, Default)]
pub struct Contents {
    pub things: Vec<Thing>,
    pub rows: Vec<Row>,
}

/// One mesh, with the tables that name it.
struct Source {
    mesh: Arc<Mesh>,
    tables: Vec<(List, usize)>,
    /// A drawing has each segment's curve here.
    curves: Option<Vec<u32>>,
    /// These are the given faces of each polygon, if it is part of the boundary.
    faces: Vec<std::ops::Range<usize>>,
}

impl Contents {
    pub fn new(scene: &Scene, problem: &Problem, document: &Document) -> Self {
        let mut things: Vec<Thing> = Vec::new();
        for source in sources(scene, problem) {
            things.extend(things_of(&source, scene, document));
        }
        for (index, source) in scene.point_sources.iter().enumerate() {
            things.push(Thing {
                name: source
                    .name
                    .clone()
                    .unwrap_or_else(|| format!("point {}", index + 1)),
                tables: vec![(List::PointSources, index)],
                bounds: Aabb::around([source.at]),
                ..Thing::new(
                    Key::Table(List::PointSources, index),
                    &Arc::default(),
                    Vec::new(),
                )
            });
        }
        find_faces(&mut things, problem);
        find_parts(&mut things, problem);
        number_namesakes(&mut things);

        // An entry that is one thing's whole condition, and no other's, needs no row of its own.
        let mut users = vec![0; scene.boundaries.len()];
        for thing in &things {
            for &entry in &thing.entries {
                users[entry] += thing.entries.len();
            }
        }
        let entries = (0..users.len()).filter(|&entry| users[entry] != 1);
        let rows = entries
            .map(Row::Entry)
            .chain((0..things.len()).map(Row::Thing))
            .collect();
        Self { things, rows }
    }

    pub fn get(&self, key: &Key) -> Option<&Thing> {
        self.things.iter().find(|thing| thing.key == *key)
    }

    /// Returns a thing's material, unless another thing has it too.
    pub fn own_material(&self, thing: &Thing) -> Option<usize> {
        let sharing = self
            .things
            .iter()
            .filter(|other| other.material == thing.material);
        thing.material.filter(|_| sharing.count() == 1)
    }

    pub fn of_face(&self, face: usize) -> Option<&Thing> {
        self.things
            .iter()
            .find(|thing| thing.faces.binary_search(&face).is_ok())
    }

    /// Returns a name that no thing has, made from another.
    pub fn free_name(&self, stem: &str) -> String {
        let stem = stem
            .trim_end_matches(|letter: char| letter.is_ascii_digit())
            .trim_end();
        let is_free = |name: &String| self.things.iter().all(|thing| thing.name != *name);
        (1..)
            .map(|number| format!("{stem} {number}"))
            .find(is_free)
            .unwrap_or_default()
    }
}

fn sources(scene: &Scene, problem: &Problem) -> Vec<Source> {
    let of_part = |part: &crate::problem::MeshPart| Source {
        mesh: part.mesh.clone(),
        tables: part
            .entries
            .iter()
            .map(|&entry| (List::Boundaries, entry))
            .collect(),
        curves: None,
        faces: (0..part.mesh.polygon_count())
            .map(|polygon| part.faces_of(polygon))
            .collect(),
    };
    let mut sources: Vec<Source> = problem.parts.iter().map(of_part).collect();

    // The curves' faces follow the meshes'.
    let mut first_face = problem.parts.last().map_or(0, |part| part.faces().end);
    for (entry, boundary) in scene.boundaries.iter().enumerate() {
        if let Shape::Curves(drawing) = &boundary.shape {
            let end = first_face + drawing.segments.len();
            sources.push(Source {
                mesh: mesh_of(drawing).into(),
                tables: vec![(List::Boundaries, entry)],
                curves: Some(drawing.curves.clone()),
                faces: (first_face..end).map(|face| face..face + 1).collect(),
            });
            first_face = end;
        }
    }
    sources.sort_by_key(|source| source.tables[0].1);

    for (index, material) in scene.materials.iter().enumerate() {
        let mesh = match &material.body {
            Body::Mesh(mesh, _) => mesh.clone(),
            Body::Box(corners) => Mesh::cuboid(corners.min, corners.max, scene.dimension).into(),
        };
        match sources
            .iter_mut()
            .find(|source| Arc::ptr_eq(&source.mesh, &mesh))
        {
            Some(source) => source.tables.push((List::Materials, index)),
            None => sources.push(Source {
                mesh,
                tables: vec![(List::Materials, index)],
                curves: None,
                faces: Vec::new(),
            }),
        }
    }
    sources
}

fn mesh_of(drawing: &Drawing) -> Mesh {
    let mut mesh = Mesh::default();
    for (ends, _) in &drawing.segments {
        let ends = ends.map(|end| mesh.add_vertex(end.extend(0.0)));
        mesh.push(&ends);
    }
    mesh
}

fn things_of(source: &Source, scene: &Scene, document: &Document) -> Vec<Thing> {
    let (list, first) = source.tables[0];
    let mut things = match document.file_of(list, first) {
        Some(file) => bodies_of(source, file, document),
        None => {
            let polygons = (0..source.mesh.polygon_count()).collect();
            let mut thing = Thing::new(Key::Table(list, first), &source.mesh, polygons);
            thing.name = document.name_of_figure(&source.tables);
            vec![thing]
        }
    };
    let materials = source
        .tables
        .iter()
        .filter(|(list, _)| *list == List::Materials);
    let members_of = |&(_, index): &(List, usize)| match &scene.materials[index].body {
        Body::Mesh(mesh, group) => (index, mesh.members(group.as_deref())),
        Body::Box(_) => (index, source.mesh.members(None)),
    };
    let materials: Vec<(usize, Vec<bool>)> = materials.map(members_of).collect();
    for thing in &mut things {
        thing.tables.clone_from(&source.tables);
        let filling = materials
            .iter()
            .find(|(_, members)| members[thing.polygons[0]]);
        thing.material = filling.map(|&(index, _)| index);
        let faces = thing
            .polygons
            .iter()
            .filter_map(|&polygon| source.faces.get(polygon));
        thing.given_faces = Arc::new(faces.cloned().flatten().collect());
    }
    // What no boundary and no material takes of a file is not in the scene.
    things.retain(|thing| thing.material.is_some() || !thing.given_faces.is_empty());
    things
}

fn bodies_of(source: &Source, file: &str, document: &Document) -> Vec<Thing> {
    let mesh = &source.mesh;
    let bodies = source.curves.as_deref().unwrap_or_else(|| mesh.bodies());
    let mut members: Vec<Vec<usize>> = Vec::new();
    for (polygon, &body) in bodies.iter().enumerate() {
        members.resize(members.len().max(body as usize + 1), Vec::new());
        members[body as usize].push(polygon);
    }
    let given_names = document.names_of_bodies(file);
    let plain_name = match source.curves {
        Some(_) => "curve",
        None => file.rsplit(['/', '\\']).next().unwrap_or(file),
    };
    let body = |(polygons, number): (Vec<usize>, u32)| {
        let run = *polygons.first()?..polygons.last()? + 1;
        let is_renamed = |(own, name): &&(Option<u32>, &str)| match own {
            Some(own) => *own == number,
            None => mesh
                .groups
                .iter()
                .any(|group| group.0 == *name && group.1.contains(&run.start)),
        };
        let renamed = given_names.iter().rfind(is_renamed).map(|&(_, name)| name);
        let name = renamed
            .or_else(|| mesh.name_of_run(run.clone()))
            .unwrap_or(plain_name);
        let key = Key::Body {
            file: file.to_owned(),
            number,
        };
        Some(Thing {
            name: name.to_owned(),
            ..Thing::new(key, mesh, polygons)
        })
    };
    members.into_iter().zip(0..).filter_map(body).collect()
}

/// Gives each thing the faces that stand for its given ones, and their entries.
fn find_faces(things: &mut [Thing], problem: &Problem) {
    let mut owners = vec![usize::MAX; problem.surface.faces.len()];
    for (index, thing) in things.iter().enumerate() {
        for &face in thing.given_faces.iter() {
            owners[face] = index;
        }
    }
    let mut faces: Vec<Vec<usize>> = vec![Vec::new(); things.len()];
    for face in problem.used_faces() {
        if let Some(own) = faces.get_mut(owners[problem.sources[face].face as usize]) {
            own.push(face);
        }
    }
    for (thing, faces) in things.iter_mut().zip(faces) {
        thing.entries = faces
            .iter()
            .map(|&face| problem.entries[face] as usize)
            .collect();
        thing.entries.dedup();
        thing.entries.sort_unstable();
        thing.entries.dedup();
        // A shape that lies outside the domain still has its condition.
        if let ([(List::Boundaries, entry)], true) = (&thing.tables[..], thing.is_alone) {
            thing.entries = vec![*entry];
        }
        thing.faces = faces.into();
    }
}

fn find_parts(things: &mut [Thing], problem: &Problem) {
    let assembly = &problem.assembly;
    let joined: HashSet<usize> = assembly
        .joints
        .iter()
        .flat_map(|joint| joint.shells)
        .collect();
    let shell_of = |thing: &Thing| {
        let shell = *assembly.shell_of.get(*thing.given_faces.first()?)? as usize;
        (assembly.shells.get(shell)?.role == Role::Solid && !thing.is_alone).then_some(shell)
    };
    let shells: Vec<Option<usize>> = things.iter().map(shell_of).collect();
    if shells.iter().flatten().count() < 2 || problem.far.is_some() {
        return;
    }
    for (thing, shell) in things.iter_mut().zip(shells) {
        thing.is_part = shell.is_some();
        thing.is_apart =
            shell.is_some_and(|shell| !joined.contains(&shell)) && !thing.faces.is_empty();
    }
}

fn number_namesakes(things: &mut [Thing]) {
    let mut namesakes: HashMap<String, Vec<usize>> = HashMap::new();
    for (index, thing) in things.iter().enumerate() {
        namesakes.entry(thing.name.clone()).or_default().push(index);
    }
    for (name, indices) in namesakes.iter().filter(|(_, indices)| indices.len() > 1) {
        let names = (1..).map(|number| format!("{name} {number}"));
        let free = names.filter(|name| !namesakes.contains_key(name));
        for (&index, name) in indices.iter().zip(free) {
            things[index].name = name;
        }
    }
}
