//! Cuts a finished boundary along the edge of a painted stroke, however coarse its faces are.

use std::collections::HashMap;

use glam::DVec3;

use super::{Sidedness, Solid};
use crate::geometry::enclosure::Rule;
use crate::geometry::{Aabb, Enclosure, Surface, to_segment};

/// Near the stroke's edge, faces are halved until their sides are this share of its radius.
const FINENESS: f64 = 0.4;
/// A cut this near the end of a side, as a share of it, would leave a needle. It is not made.
const LEAST_SHARE: f64 = 0.03;
const ROOT_STEPS: usize = 12;

/// All that is within a radius of a path.
pub struct Stroke {
    pub path: Vec<DVec3>,
    pub radius: f64,
}

impl Stroke {
    /// Returns the distance from its edge, which is negative inside it.
    pub fn level(&self, point: DVec3) -> f64 {
        let to_path = self
            .path
            .array_windows()
            .map(|&[from, to]| to_segment(point, from, to).1);
        to_path.fold(point.distance(self.path[0]), f64::min) - self.radius
    }

    /// Returns the middle of a side that is too long to follow the stroke's edge.
    fn halving(&self, from: DVec3, to: DVec3) -> Option<DVec3> {
        let length = from.distance(to);
        let middle = from.midpoint(to);
        (length > FINENESS * self.radius && self.level(middle).abs() < length).then_some(middle)
    }

    /// Returns where a side crosses the stroke's edge.
    fn crossing(&self, from: DVec3, to: DVec3) -> Option<DVec3> {
        let is_inside = |share: f64| self.level(from.lerp(to, share)) < 0.0;
        let mut low = LEAST_SHARE;
        let mut high = 1.0 - LEAST_SHARE;
        let starts_inside = is_inside(low);
        if starts_inside == is_inside(high) {
            return None;
        }
        for _ in 0..ROOT_STEPS {
            let middle = low.midpoint(high);
            if is_inside(middle) == starts_inside {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(from.lerp(to, low))
    }
}

/// A face or a piece of one, with the face that it comes from.
type Piece = ([u32; 3], usize);

impl Solid {
    /// Cuts the faces that `may_cut` allows along each stroke. Call it before `turn_inside_out`.
    pub fn imprint(
        &mut self,
        surface: &mut Surface,
        strokes: &[Stroke],
        may_cut: impl Fn(usize) -> bool,
    ) {
        if strokes.is_empty() {
            return;
        }
        for stroke in strokes {
            // A face with a side that may be cut is within that side's length of the stroke.
            let reach = Aabb::around(stroke.path.iter().copied()).grown(stroke.radius);
            let is_near = |&face: &usize| {
                let own = Aabb::around(surface.corners(face));
                own.grown(own.diagonal()).meets(reach)
            };
            let faces = (0..surface.faces.len())
                .filter(|&face| self.sidedness[face] != Sidedness::Unused && may_cut(face));
            let mut pieces: Vec<Piece> = faces
                .filter(is_near)
                .map(|face| (surface.faces[face], face))
                .collect();
            while split(surface, &mut pieces, |from, to| stroke.halving(from, to)) {}
            split(surface, &mut pieces, |from, to| stroke.crossing(from, to));
            for own in pieces
                .chunk_by(|a, b| a.1 == b.1)
                .filter(|own| own.len() > 1)
            {
                self.replace(surface, own);
            }
        }
        let walls =
            (0..surface.faces.len()).filter(|&face| self.sidedness[face] == Sidedness::Wall);
        self.enclosure = Enclosure::new(surface, walls);
        let rule = if self.defects.leaks {
            Rule::Open
        } else {
            Rule::Closed
        };
        self.enclosure.set_rule(surface, rule);
    }

    /// Puts the pieces of one face in its place.
    fn replace(&mut self, surface: &mut Surface, pieces: &[Piece]) {
        for &(corners, face) in pieces {
            surface.faces.push(corners);
            self.sidedness.push(self.sidedness[face]);
            self.sources.push(self.sources[face]);
            self.crossing.push(self.crossing[face]);
        }
        self.sidedness[pieces[0].1] = Sidedness::Unused;
    }
}

/// Splits each side at the point that `place` gives it, if any. The faces that share a side share
/// its new vertex, so the surface stays closed. Returns whether any was split.
fn split(
    surface: &mut Surface,
    pieces: &mut Vec<Piece>,
    place: impl Fn(DVec3, DVec3) -> Option<DVec3>,
) -> bool {
    let first_new = surface.vertices.len();
    let mut on_sides: HashMap<[u32; 2], Option<u32>> = HashMap::new();
    for (corners, face) in std::mem::take(pieces) {
        let on_side = [0, 1, 2].map(|side| {
            let mut ends = [corners[side], corners[(side + 1) % 3]];
            ends.sort_unstable();
            *on_sides.entry(ends).or_insert_with(|| {
                let [from, to] = ends.map(|end| surface.vertices[end as usize]);
                surface.vertices.push(place(from, to)?);
                Some(surface.vertices.len() as u32 - 1)
            })
        });
        let parts = match (surface.dimension, on_side[0]) {
            (2, Some(middle)) => vec![
                [corners[0], middle, middle],
                [middle, corners[1], corners[1]],
            ],
            (2, None) => vec![corners],
            _ => triangles(surface, corners, on_side),
        };
        pieces.extend(parts.into_iter().map(|part| (part, face)));
    }
    surface.vertices.len() > first_new
}

/// Divides a triangle that has new vertices on some of its sides. Side i runs from corner i.
fn triangles(
    surface: &Surface,
    mut corners: [u32; 3],
    mut on_side: [Option<u32>; 3],
) -> Vec<[u32; 3]> {
    let length = |from: u32, to: u32| {
        surface.vertices[from as usize].distance(surface.vertices[to as usize])
    };
    for _ in 0..3 {
        let [a, b, c] = corners;
        match on_side {
            [Some(p), None, None] => return vec![[a, p, c], [p, b, c]],
            [Some(p), Some(q), None] if length(a, q) < length(p, c) => {
                return vec![[p, b, q], [a, p, q], [a, q, c]];
            }
            [Some(p), Some(q), None] => return vec![[p, b, q], [a, p, c], [p, q, c]],
            [Some(p), Some(q), Some(r)] => return vec![[a, p, r], [p, b, q], [r, q, c], [p, q, r]],
            _ => {}
        }
        corners.rotate_left(1);
        on_side.rotate_left(1);
    }
    vec![corners]
}
