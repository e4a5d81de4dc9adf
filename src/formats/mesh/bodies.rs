//! The bodies of a mesh, and how some of its polygons are moved, copied or left out.

use std::collections::{HashMap, HashSet};

use glam::{DAffine3, DVec3, I64Vec3};

use super::Mesh;
use crate::geometry::Groups;

/// Vertices are at one place if they round to one point of a lattice with this many steps along the
/// diagonal.
const LATTICE_STEPS: f64 = (1u64 << 26) as f64;

impl Mesh {
    /// Returns each polygon's body, counted from 0 in the file's order. A body is a solid that the
    /// file states, with its voids, or else polygons that hang together. A group that is closed by
    /// itself stays apart from those that it touches.
    pub fn bodies(&self) -> &[u32] {
        self.bodies.get_or_init(|| self.find_bodies())
    }

    fn find_bodies(&self) -> Vec<u32> {
        let count = self.polygon_count();
        let mut joined = Groups::apart(count);
        let mut is_stated = vec![false; count];
        let solids = self.stated.solids.iter().map(|run| (run, run.start));
        let voids = self.stated.voids.iter();
        for (run, first) in solids.chain(voids.map(|void| (&void.faces, void.of.start))) {
            for polygon in run.clone() {
                is_stated[polygon] = true;
                joined.join(polygon, first);
            }
        }

        let places = self.places();
        let closed_groups = self.closed_groups(&places);
        let mut first_at: HashMap<(u32, Option<&str>), usize> = HashMap::new();
        for polygon in (0..count).filter(|&polygon| !is_stated[polygon]) {
            for &corner in self.polygon(polygon) {
                let key = (places[corner as usize], closed_groups[polygon]);
                joined.join(polygon, *first_at.entry(key).or_insert(polygon));
            }
        }

        let mut bodies = vec![0; count];
        for (polygons, body) in joined.lists().into_iter().zip(0..) {
            for polygon in polygons {
                bodies[polygon] = body;
            }
        }
        bodies
    }

    /// Returns for each vertex the first that is at its place.
    fn places(&self) -> Vec<u32> {
        let bounds = self.bounds();
        let spacing = bounds.diagonal() / LATTICE_STEPS;
        let mut first_at: HashMap<I64Vec3, u32> = HashMap::new();
        let first = |(vertex, index): (&DVec3, u32)| {
            let site = ((vertex - bounds.min) / spacing).round().as_i64vec3();
            *first_at.entry(site).or_insert(index)
        };
        self.vertices.iter().zip(0..).map(first).collect()
    }

    /// Returns for each polygon the name of its first group, if that has no rim.
    fn closed_groups(&self, places: &[u32]) -> Vec<Option<&str>> {
        let name_of = |run: Option<usize>| Some(self.groups[run?].0.as_str());
        let names: Vec<Option<&str>> = self.first_groups().into_iter().map(name_of).collect();
        if names.iter().all(|name| *name == names[0]) {
            return names;
        }
        // An edge is on a rim if an odd number of the group's polygons have it. In 2D it is an end.
        let mut rims: HashSet<(Option<&str>, [u32; 2])> = HashSet::new();
        for (polygon, &name) in names.iter().enumerate() {
            let corners = self.polygon(polygon);
            let stride = usize::from(corners.len() > 2);
            for at in 0..corners.len() {
                let mut edge =
                    [at, (at + stride) % corners.len()].map(|end| places[corners[end] as usize]);
                edge.sort_unstable();
                if !rims.remove(&(name, edge)) {
                    rims.insert((name, edge));
                }
            }
        }
        let open: HashSet<Option<&str>> = rims.into_iter().map(|(name, _)| name).collect();
        let if_closed = |name| if open.contains(&name) { None } else { name };
        names.into_iter().map(if_closed).collect()
    }

    /// Returns some polygons as a mesh of their own, in the groups and the bodies that they had.
    pub fn only(&self, members: &[bool]) -> Self {
        let mut part = Self {
            colour_scale: self.colour_scale,
            metres: self.metres,
            warnings: self.warnings.clone(),
            ..Self::default()
        };
        let mut new_vertices: Vec<Option<u32>> = vec![None; self.vertices.len()];
        let mut new_places = vec![0];
        let mut bodies: Vec<u32> = Vec::new();
        for (polygon, &is_member) in members.iter().enumerate() {
            if is_member {
                let kept = |&corner: &u32| {
                    *new_vertices[corner as usize].get_or_insert_with(|| {
                        part.colours.extend(self.colours.get(corner as usize));
                        part.add_vertex(self.vertices[corner as usize])
                    })
                };
                let corners: Vec<u32> = self.polygon(polygon).iter().map(kept).collect();
                part.push(&corners);
                bodies.push(self.bodies()[polygon]);
            }
            new_places.push(part.polygon_count());
        }
        for (name, run) in &self.groups {
            let run = new_places[run.start]..new_places[run.end];
            if !run.is_empty() {
                part.groups.push((name.clone(), run));
            }
        }
        part.stated
            .append(&self.stated, |polygon| new_places[polygon]);
        part.bodies = bodies.into();
        part
    }

    /// Adds a copy of some polygons, whose bodies are numbered from `first_body`.
    pub fn copy(&mut self, members: &[bool], first_body: u32) {
        let copy = self.only(members);
        let mut numbers: HashMap<u32, u32> = HashMap::new();
        let mut bodies = self.bodies().to_vec();
        for &body in copy.bodies() {
            let next = first_body + numbers.len() as u32;
            bodies.push(*numbers.entry(body).or_insert(next));
        }
        self.append(&copy, DAffine3::IDENTITY);
        self.bodies = bodies.into();
    }

    /// Moves some polygons, and parts them from any others that they share vertices with.
    pub fn displace(&mut self, members: &[bool], place: impl Fn(DVec3) -> DVec3) {
        // The bodies are those that the file has, wherever they are put.
        self.bodies();
        let mut is_fixed = vec![false; self.vertices.len()];
        for polygon in (0..members.len()).filter(|&polygon| !members[polygon]) {
            for &corner in self.polygon(polygon) {
                is_fixed[corner as usize] = true;
            }
        }
        let mut moved: Vec<Option<u32>> = vec![None; self.vertices.len()];
        for polygon in (0..members.len()).filter(|&polygon| members[polygon]) {
            let end = self.ends[polygon];
            for at in end - self.polygon(polygon).len()..end {
                let old = self.corners[at] as usize;
                self.corners[at] = *moved[old].get_or_insert_with(|| {
                    let point = place(self.vertices[old]);
                    if is_fixed[old] {
                        self.colours.extend(self.colours.get(old).copied());
                        self.add_vertex(point)
                    } else {
                        self.vertices[old] = point;
                        old as u32
                    }
                });
            }
        }
    }

    /// Makes a group of some polygons.
    pub fn name(&mut self, members: &[bool], name: &str) {
        let mut first = 0;
        for run in members.chunk_by(|a, b| a == b) {
            if run[0] {
                self.groups
                    .push((name.to_owned(), first..first + run.len()));
            }
            first += run.len();
        }
    }
}
