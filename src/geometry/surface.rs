//! The welded boundary, in double precision.

use std::collections::HashMap;

use glam::{DVec3, IVec3};

use super::Hinges;

/// Triangles, or in 2D segments whose second corner is repeated.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Surface {
    pub dimension: usize,
    pub vertices: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
}

impl Surface {
    /// Vertices merge when they round to one point of a lattice this fine, in the solver's coordinates.
    const WELD_SPACING: f64 = 1.0 / (1u64 << 30) as f64;
    const WIDEST_CRACK: f64 = 1e-6;

    /// Makes faces that meet share their vertices. Returns what each vertex has become.
    pub fn weld(&mut self) -> Vec<u32> {
        let site = |vertex: DVec3, spacing: f64| (vertex / spacing).round().as_ivec3();
        let mut first_at: HashMap<IVec3, u32> = HashMap::with_capacity(self.vertices.len());
        let merge = |(&at, i): (&DVec3, u32)| *first_at.entry(site(at, Self::WELD_SPACING)).or_insert(i);
        let mut merged: Vec<u32> = self.vertices.iter().zip(0..).map(merge).collect();
        self.faces.iter_mut().for_each(|face| *face = face.map(|corner| merged[corner as usize]));

        // Then the cracks that rounding leaves: only vertices on a rim may move that far.
        let hinges = Hinges::new(self, 0..self.faces.len());
        let mut rim: Vec<u32> =
            hinges.iter().filter(|sides| sides.len() == 1).flat_map(|sides| sides[0].ends).collect();
        rim.sort_unstable();
        rim.dedup();
        let (mut kept, mut moved): (HashMap<IVec3, u32>, HashMap<u32, u32>) = Default::default();
        for vertex in rim {
            let cell = site(self.vertices[vertex as usize], Self::WIDEST_CRACK);
            match (0..27).find_map(|near: i32| kept.get(&(cell + IVec3::new(near % 3, near / 3 % 3, near / 9) - 1))) {
                Some(&other) => moved.insert(vertex, other),
                None => kept.insert(cell, vertex),
            };
        }
        if !moved.is_empty() {
            self.faces
                .as_flattened_mut()
                .iter_mut()
                .chain(&mut merged)
                .for_each(|vertex| *vertex = *moved.get(vertex).unwrap_or(vertex));
        }
        merged
    }

    pub fn corners(&self, face: usize) -> [DVec3; 3] {
        self.faces[face].map(|corner| self.vertices[corner as usize])
    }

    pub fn centroid(&self, face: usize) -> DVec3 {
        self.corners(face)[..self.dimension].iter().sum::<DVec3>() / self.dimension as f64
    }

    /// The normal, as long as the face's area (in 2D, its length). In 2D it points to the right of travel.
    pub fn area_vector(&self, face: usize) -> DVec3 {
        let [a, b, c] = self.corners(face);
        if self.dimension == 2 { (b - a).cross(DVec3::Z) } else { (b - a).cross(c - a) / 2.0 }
    }

    /// `None` for a face too thin to have a direction.
    pub fn normal(&self, face: usize) -> Option<DVec3> {
        let [a, b, c] = self.corners(face);
        let area = self.area_vector(face);
        (area.length() > 1e-13 * a.distance(b).max(a.distance(c))).then(|| area.normalize())
    }

    /// Whether welding has merged two of the face's corners.
    pub fn is_collapsed(&self, face: usize) -> bool {
        let [a, b, c] = self.faces[face];
        a == b || (self.dimension == 3 && (b == c || c == a))
    }

    /// The `t` at which the line `origin + t * direction` crosses a face.
    ///
    /// Neighbouring faces compute the same sign for the hinge they share, so a line never slips between them.
    pub fn crossing(&self, face: usize, origin: DVec3, direction: DVec3) -> Option<f64> {
        let [a, b, c] = self.corners(face).map(|corner| corner - origin);
        let crossed = if self.dimension == 2 {
            (direction.cross(a).z > 0.0) != (direction.cross(b).z > 0.0)
        } else {
            let turns = [a.cross(b), b.cross(c), c.cross(a)].map(|edge| edge.dot(direction));
            turns.iter().all(|&turn| turn > 0.0) || turns.iter().all(|&turn| turn < 0.0)
        };
        let normal = crossed.then(|| self.area_vector(face))?;
        Some(a.dot(normal) / direction.dot(normal))
    }

    /// From a point to the nearest point of a face.
    pub fn distance(&self, face: usize, point: DVec3) -> f64 {
        let ([a, b, c], normal) = (self.corners(face), self.area_vector(face).normalize_or_zero());
        let to_edge = |from: DVec3, to: DVec3| {
            let share = (point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE);
            point.distance(from.lerp(to, share.clamp(0.0, 1.0)))
        };
        let to_rim = || to_edge(a, b).min(to_edge(b, c)).min(to_edge(c, a));
        self.crossing(face, point, normal).map_or_else(to_rim, f64::abs)
    }

    pub fn flip(&mut self, face: usize) {
        let [a, b, c] = self.faces[face];
        self.faces[face] = if self.dimension == 2 { [b, a, a] } else { [a, c, b] };
    }
}
