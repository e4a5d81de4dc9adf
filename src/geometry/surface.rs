//! The welded boundary, in double precision.

use std::collections::HashMap;

use glam::DVec3;

/// Triangles, or in 2D segments whose second corner is repeated.
#[derive(Debug, Clone, Default)]
pub struct Surface {
    pub dimension: usize,
    pub vertices: Vec<DVec3>,
    pub faces: Vec<[u32; 3]>,
}

impl Surface {
    /// Vertices merge when they round to one point of a lattice this fine, in the solver's coordinates.
    const WELD_SPACING: f64 = 1.0 / (1u64 << 30) as f64;

    /// Makes faces that meet share their vertices.
    pub fn weld(&mut self) {
        let mut first_at: HashMap<[i32; 3], u32> = HashMap::with_capacity(self.vertices.len());
        let site = |vertex: DVec3| (vertex / Self::WELD_SPACING).round().as_ivec3().to_array();
        let merged: Vec<u32> =
            self.vertices.iter().zip(0..).map(|(&at, i)| *first_at.entry(site(at)).or_insert(i)).collect();
        self.faces.iter_mut().for_each(|face| *face = face.map(|corner| merged[corner as usize]));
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

    pub fn flip(&mut self, face: usize) {
        let [a, b, c] = self.faces[face];
        self.faces[face] = if self.dimension == 2 { [b, a, a] } else { [a, c, b] };
    }
}
