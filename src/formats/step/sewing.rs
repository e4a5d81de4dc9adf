//! Joins loose surfaces along the edges that they have in common, and finds those that then close.

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;

use super::edges::{Edges, Key, key, unordered};
use super::entity::Entity;
use super::shell::Face;
use crate::geometry::{Aabb, Groups, leaders_within};

/// Vertices are sewn within this share of the surfaces' size.
const VERTEX_GAP: f64 = 1e-5;
/// Two edges between the same vertices are one if they keep within this share of their length.
const EDGE_GAP: f64 = 0.01;

/// An edge or a face that cannot be read is passed over here.
pub fn sew<'a>(faces: &[Face<'a>], step: f64) -> Edges<'a> {
    let mut edges = Edges::new(step);
    let mut lines: BTreeMap<u64, (Entity, Vec<DVec3>)> = BTreeMap::new();
    for edge in faces
        .iter()
        .flat_map(|face| edges.of_face(face.entity))
        .flatten()
    {
        if let Ok(points) = edges.points_along(edge) {
            lines.insert(edge.id(), (edge, points));
        }
    }
    let ends: Vec<DVec3> = lines
        .values()
        .flat_map(|(_, points)| [points[0], points[points.len() - 1]])
        .collect();
    let size = Aabb::around(lines.values().flat_map(|(_, points)| points).copied()).diagonal();
    let leaders = leaders_within(&ends, VERTEX_GAP * size);
    for (&end, &leader) in ends.iter().zip(&leaders) {
        edges.sewn_vertices.insert(key(end), ends[leader]);
    }

    let mut between: HashMap<[usize; 2], Vec<(Entity, Course)>> = HashMap::new();
    for (&(edge, ref points), &[from, to]) in lines.values().zip(leaders.as_chunks().0) {
        let own = Course::of(points);
        let others = between.entry([from.min(to), from.max(to)]).or_default();
        let twin = others
            .iter()
            .find_map(|(other, course)| Some((*other, own.is_opposed_to(course)?)));
        match twin {
            Some(twin) => _ = edges.sewn_edges.insert(edge.id(), twin),
            None => others.push((edge, own)),
        }
    }
    edges
}

/// Returns the faces that belong to closed surfaces.
pub fn closed<'a>(faces: &[Face<'a>], edges: &Edges<'a>) -> Vec<Face<'a>> {
    let mut users: HashMap<[Key; 2], Vec<usize>> = HashMap::new();
    let mut is_open = vec![false; faces.len()];
    for (index, face) in faces.iter().enumerate() {
        let loops = edges.loops(face.entity);
        is_open[index] = loops.is_err();
        for ring in loops.unwrap_or_default() {
            for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                if from != to {
                    users.entry(unordered([from, to])).or_default().push(index);
                }
            }
        }
    }
    let mut surfaces = Groups::apart(faces.len());
    for sharing in users.values() {
        is_open[sharing[0]] |= sharing.len() % 2 == 1;
        for &face in sharing {
            surfaces.join(sharing[0], face);
        }
    }
    let mut lists = surfaces.lists();
    lists.retain(|list| !list.iter().any(|&face| is_open[face]));
    let mut kept = lists.concat();
    kept.sort_unstable();
    kept.into_iter().map(|face| faces[face]).collect()
}

/// The way that an edge takes.
struct Course {
    length: f64,
    /// These lie at its quarters.
    stations: [DVec3; 3],
}

impl Course {
    fn of(points: &[DVec3]) -> Self {
        let length: f64 = points.array_windows().map(|[a, b]| a.distance(*b)).sum();
        let station = |share: f64| {
            let mut left = share * length;
            for &[from, to] in points.array_windows() {
                if left < from.distance(to) {
                    return from.move_towards(to, left);
                }
                left -= from.distance(to);
            }
            points[0]
        };
        Self {
            length,
            stations: [0.25, 0.5, 0.75].map(station),
        }
    }

    /// Returns `None` if the two take different ways.
    fn is_opposed_to(&self, other: &Self) -> Option<bool> {
        let is_near = |(a, b): (&DVec3, &DVec3)| a.distance(*b) <= EDGE_GAP * self.length;
        if self.stations.iter().zip(&other.stations).all(is_near) {
            Some(false)
        } else {
            let mut pairs = self.stations.iter().rev().zip(&other.stations);
            pairs.all(is_near).then_some(true)
        }
    }
}
