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
    /// Vertices merge when they round to one point of a lattice this fine, in the solver's
    /// coordinates.
    const WELD_SPACING: f64 = 1.0 / (1u64 << 30) as f64;
    const WIDEST_CRACK: f64 = 1e-6;

    /// Makes faces that meet share their vertices. Returns what each vertex has become.
    pub fn weld(&mut self) -> Vec<u32> {
        let site = |vertex: DVec3, spacing: f64| (vertex / spacing).round().as_ivec3();
        let mut first_at: HashMap<IVec3, u32> = HashMap::with_capacity(self.vertices.len());
        let merge =
            |(&at, i): (&DVec3, u32)| *first_at.entry(site(at, Self::WELD_SPACING)).or_insert(i);
        let mut merged: Vec<u32> = self.vertices.iter().zip(0..).map(merge).collect();
        self.faces
            .iter_mut()
            .for_each(|face| *face = face.map(|corner| merged[corner as usize]));

        // Then the cracks that rounding leaves: only vertices on a rim may move that far.
        let hinges = Hinges::new(self, 0..self.faces.len());
        let mut rim: Vec<u32> = hinges
            .iter()
            .filter(|sides| sides.len() == 1)
            .flat_map(|sides| sides[0].ends)
            .collect();
        rim.sort_unstable();
        rim.dedup();
        let (mut kept, mut moved): (HashMap<IVec3, u32>, HashMap<u32, u32>) = Default::default();
        for vertex in rim {
            let cell = site(self.vertices[vertex as usize], Self::WIDEST_CRACK);
            match (0..27).find_map(|near: i32| {
                kept.get(&(cell + IVec3::new(near % 3, near / 3 % 3, near / 9) - 1))
            }) {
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

    pub fn append(&mut self, other: &Self) {
        let first = self.vertices.len() as u32;
        self.vertices.extend(&other.vertices);
        self.faces.extend(
            other
                .faces
                .iter()
                .map(|face| face.map(|corner| first + corner)),
        );
    }

    pub fn corners(&self, face: usize) -> [DVec3; 3] {
        self.points_of(self.faces[face])
    }

    #[inline(always)]
    fn points_of(&self, [a, b, c]: [u32; 3]) -> [DVec3; 3] {
        [
            self.vertices[a as usize],
            self.vertices[b as usize],
            self.vertices[c as usize],
        ]
    }

    pub fn centroid(&self, face: usize) -> DVec3 {
        self.corners(face)[..self.dimension].iter().sum::<DVec3>() / self.dimension as f64
    }

    /// The normal, as long as the face's area (in 2D, its length). In 2D it points to the right of
    /// travel.
    pub fn area_vector(&self, face: usize) -> DVec3 {
        self.area_vector_of(self.faces[face])
    }

    pub fn area_vector_of(&self, corners: [u32; 3]) -> DVec3 {
        let [a, b, c] = self.points_of(corners);
        if self.dimension == 2 {
            (b - a).cross(DVec3::Z)
        } else {
            (b - a).cross(c - a) / 2.0
        }
    }

    /// Of the cone from a point to a face, and negative if the face looks at the point. In 2D, an
    /// area.
    pub fn cone_volume(&self, face: usize, apex: DVec3) -> f64 {
        (self.corners(face)[0] - apex).dot(self.area_vector(face)) / self.dimension as f64
    }

    /// Sorts some faces into the groups that shared vertices connect.
    pub fn connected(&self, faces: &[usize]) -> Vec<Vec<usize>> {
        let mut groups = super::Groups::apart(faces.len());
        let mut first_at: Vec<Option<usize>> = vec![None; self.vertices.len()];
        for (member, &face) in faces.iter().enumerate() {
            for corner in self.faces[face] {
                groups.join(member, *first_at[corner as usize].get_or_insert(member));
            }
        }
        let mut lists = groups.lists();
        for member in lists.iter_mut().flatten() {
            *member = faces[*member];
        }
        lists
    }

    /// What some faces enclose, and negative if they face inwards.
    pub fn volume(&self, faces: impl Iterator<Item = usize>) -> f64 {
        let mut faces = faces.peekable();
        let apex = faces
            .peek()
            .map_or(DVec3::ZERO, |&first| self.centroid(first));
        faces.map(|face| self.cone_volume(face, apex)).sum()
    }

    /// Of a face with these corners: its area over its longest edge. In 2D, its length.
    pub fn width_of(&self, corners: [DVec3; 3]) -> f64 {
        let longest = (0..3)
            .map(|at| corners[at].distance(corners[(at + 1) % 3]))
            .fold(f64::MIN_POSITIVE, f64::max);
        if self.dimension == 2 {
            longest
        } else {
            super::polygon::area_vector(&corners).length() / longest
        }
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
    /// Neighbouring faces compute the same sign for the hinge they share, so a line never slips
    /// between them.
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
        let normal = self.area_vector(face).normalize_or_zero();
        self.crossing(face, point, normal)
            .map_or_else(|| self.distance_to_rim(face, point), f64::abs)
    }

    /// From a point to the nearest of a face's hinges.
    pub fn distance_to_rim(&self, face: usize, point: DVec3) -> f64 {
        let [a, b, c] = self.corners(face);
        let hinges = if self.dimension == 2 {
            [(a, a), (b, b), (b, b)]
        } else {
            [(a, b), (b, c), (c, a)]
        };
        hinges
            .into_iter()
            .map(|(from, to)| to_segment(point, from, to).1)
            .fold(f64::MAX, f64::min)
    }

    pub fn flip(&mut self, face: usize) {
        let [a, b, c] = self.faces[face];
        self.faces[face] = if self.dimension == 2 {
            [b, a, a]
        } else {
            [a, c, b]
        };
    }
}

/// How far along a segment its nearest point lies, from 0 to 1, and the distance to that.
pub fn to_segment(point: DVec3, from: DVec3, to: DVec3) -> (f64, f64) {
    let share = ((point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE))
        .clamp(0.0, 1.0);
    (share, point.distance(from.lerp(to, share)))
}

/// The weights of a face's corners at a point's projection on it.
pub fn barycentric(point: DVec3, [a, b, c]: [DVec3; 3]) -> DVec3 {
    if b == c {
        let (share, _) = to_segment(point, a, b);
        return DVec3::new(1.0 - share, share, 0.0);
    }
    let normal = (b - a).cross(c - a);
    let areas =
        [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).cross(point - from).dot(normal));
    DVec3::from_array(areas) / normal.length_squared()
}

/// A point of a face near its centroid, which may lie exactly on another face's edge.
pub fn off_centre([a, b, c]: [DVec3; 3]) -> DVec3 {
    0.3719 * a + 0.3137 * b + 0.3144 * c
}
