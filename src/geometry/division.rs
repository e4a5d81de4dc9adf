//! The boundary in faces small enough to carry a solution at their corners.
//!
//! A face is cut by rungs between its two longer sides, so a needle gets points along it and none
//! across.

use std::collections::HashMap;

use glam::DVec3;

use super::tolerances::SURFACE_DEPTH;
use super::{Sidedness, Surface};

/// A face, as the domain sees it. A sheet has two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FaceSide {
    pub face: usize,
    pub sidedness: Sidedness,
    /// Whether the domain lies before the face, and not behind it.
    pub is_reversed: bool,
}

impl FaceSide {
    /// Out of the domain.
    pub fn normal(self, surface: &Surface) -> DVec3 {
        surface.area_vector(self.face).normalize_or_zero()
            * if self.is_reversed { -1.0 } else { 1.0 }
    }

    /// Just inside the domain, from a point of the face.
    pub fn beside(self, surface: &Surface, point: DVec3) -> DVec3 {
        point - SURFACE_DEPTH * self.normal(surface)
    }
}

pub struct Division {
    /// Neighbouring faces share their points, and the two sides of a sheet share none.
    pub surface: Surface,
    /// For each of its faces.
    pub origins: Vec<FaceSide>,
}

impl Division {
    /// No side is much longer than `spacing`, unless that would add more than about `most_added`
    /// points.
    pub fn new(given: &Surface, sides: &[FaceSide], mut spacing: f64, most_added: usize) -> Self {
        let added = |spacing: f64| {
            let of_face = |side: &FaceSide| {
                let [a, b, c] = given.corners(side.face);
                let on_rim: usize = [(a, b), (b, c), (c, a)]
                    .map(|(p, q)| parts(p, q, spacing) - 1)
                    .iter()
                    .sum();
                let area = if given.dimension == 3 {
                    given.area_vector(side.face).length()
                } else {
                    0.0
                };
                on_rim as f64 / 2.0 + area / (spacing * spacing)
            };
            sides.iter().map(of_face).sum::<f64>()
        };
        while spacing < 1.0 && added(spacing) > most_added as f64 {
            spacing *= 1.25;
        }
        let division = Self {
            surface: Surface {
                dimension: given.dimension,
                ..Surface::default()
            },
            origins: Vec::new(),
        };
        let mut divider = Divider {
            given,
            spacing,
            division,
            shared: HashMap::new(),
        };
        sides.iter().for_each(|&side| divider.add(side));
        divider.division
    }

    /// For each point, one just inside the domain.
    pub fn points_beside(&self, given: &Surface) -> Vec<DVec3> {
        let points = &self.surface.vertices;
        let corners = || {
            let faces = self.surface.faces.iter().zip(&self.origins);
            faces.flat_map(|(face, side)| {
                (0..given.dimension).map(move |corner| (face, corner, side.normal(given)))
            })
        };
        let arms = |face: &[u32; 3], corner: usize| {
            [1, 2].map(|turn| {
                points[face[(corner + turn) % given.dimension] as usize]
                    - points[face[corner] as usize]
            })
        };
        let mut normals = vec![DVec3::ZERO; points.len()];
        for (face, corner, normal) in corners() {
            let [first, second] = arms(face, corner);
            let angle = if given.dimension == 2 {
                1.0
            } else {
                first.cross(second).length().atan2(first.dot(second))
            };
            normals[face[corner] as usize] += angle * normal;
        }
        let mut ways: Vec<DVec3> = normals
            .iter()
            .map(|normal| -normal.normalize_or_zero())
            .collect();
        // At a saddle or a cusp the mean normal may not lead inside, so the point moves onto one of
        // its faces first.
        for (face, corner, normal) in corners() {
            let point = face[corner] as usize;
            if normals[point].normalize_or_zero().dot(normal) < 0.05 {
                let middle: DVec3 = arms(face, corner)
                    .map(DVec3::normalize_or_zero)
                    .iter()
                    .sum();
                ways[point] = 4.0 * middle.normalize_or_zero() - 0.25 * normal;
            }
        }
        points
            .iter()
            .zip(ways)
            .map(|(point, way)| point + SURFACE_DEPTH * way)
            .collect()
    }
}

fn parts(from: DVec3, to: DVec3, spacing: f64) -> usize {
    ((from.distance(to) / spacing).ceil() as usize).max(1)
}

struct Divider<'a> {
    given: &'a Surface,
    spacing: f64,
    division: Division,
    /// For a side of the boundary and two vertices: the first point between them, or if they are
    /// one, that vertex's.
    shared: HashMap<(u8, [u32; 2]), u32>,
}

impl Divider<'_> {
    fn add(&mut self, side: FaceSide) {
        let mut corners = self.given.faces[side.face];
        if self.given.dimension == 2 {
            let [a, b, _] = corners;
            let chain = if side.is_reversed {
                self.chain(side, b, a)
            } else {
                self.chain(side, a, b)
            };
            return chain
                .windows(2)
                .for_each(|ends| self.push(side, [ends[0], ends[1], ends[1]]));
        }
        if side.is_reversed {
            corners.swap(1, 2);
        }
        let point = |corner: usize| self.given.vertices[corners[corner % 3] as usize];
        let opposite = DVec3::from_array(
            [0, 1, 2].map(|corner| point(corner + 1).distance(point(corner + 2))),
        );
        corners.rotate_left(opposite.min_position());
        let [tip, b, c] = corners;
        let (left, right) = (self.chain(side, tip, b), self.chain(side, tip, c));
        let count = left.len().max(right.len()) - 1;
        let mut above = vec![left[0]];
        for rung in 1..=count {
            let end = |chain: &Vec<u32>| chain[(rung * (chain.len() - 1) / count).max(1)];
            let [from, to] = [&left, &right].map(end);
            let below = if rung == count {
                self.chain(side, b, c)
            } else {
                self.rung(from, to)
            };
            self.zip(side, &above, &below);
            above = below;
        }
    }

    /// The points from one given vertex to another.
    fn chain(&mut self, side: FaceSide, from: u32, to: u32) -> Vec<u32> {
        let key = u8::from(side.sidedness == Sidedness::Sheet) + u8::from(side.is_reversed);
        let (ends, points) = (
            [from.min(to), from.max(to)],
            &mut self.division.surface.vertices,
        );
        let [low, high] = ends.map(|end| self.given.vertices[end as usize]);
        let [first, last] = [(ends[0], low), (ends[1], high)].map(|(end, point)| {
            *self
                .shared
                .entry((key, [end; 2]))
                .or_insert_with(|| extend(points, [point]))
        });
        let (count, mut chain) = (parts(low, high, self.spacing), vec![first]);
        if count > 1 {
            let start = *self
                .shared
                .entry((key, ends))
                .or_insert_with(|| extend(points, between(low, high, count)));
            chain.extend(start..start + count as u32 - 1);
        }
        chain.push(last);
        if from > to {
            chain.reverse();
        }
        chain
    }

    /// New points across a face, from one of its points to another.
    fn rung(&mut self, from: u32, to: u32) -> Vec<u32> {
        let points = &mut self.division.surface.vertices;
        let [a, b] = [from, to].map(|end| points[end as usize]);
        let count = parts(a, b, self.spacing);
        let start = extend(points, between(a, b, count));
        [from]
            .into_iter()
            .chain(start..start + count as u32 - 1)
            .chain([to])
            .collect()
    }

    /// Fills the strip between two rungs.
    fn zip(&mut self, side: FaceSide, above: &[u32], below: &[u32]) {
        // Where they share an end, the first or the last face has it from below.
        let above = &above[usize::from(above[0] == below[0])..];
        let above = &above[..above.len() - usize::from(above.last() == below.last())];
        let (mut i, mut j) = (0, 0);
        while i + 1 < above.len() || j + 1 < below.len() {
            if j + 1 < below.len()
                && (i + 1 == above.len() || (j + 1) * above.len() <= (i + 1) * below.len())
            {
                self.push(side, [above[i], below[j], below[j + 1]]);
                j += 1;
            } else {
                self.push(side, [above[i], below[j], above[i + 1]]);
                i += 1;
            }
        }
    }

    fn push(&mut self, side: FaceSide, face: [u32; 3]) {
        self.division.surface.faces.push(face);
        self.division.origins.push(side);
    }
}

fn between(from: DVec3, to: DVec3, parts: usize) -> impl Iterator<Item = DVec3> {
    (1..parts).map(move |part| from.lerp(to, part as f64 / parts as f64))
}

/// Returns the index of the first.
fn extend(points: &mut Vec<DVec3>, more: impl IntoIterator<Item = DVec3>) -> u32 {
    let first = points.len() as u32;
    points.extend(more);
    first
}
