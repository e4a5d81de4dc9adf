//! How the boundary cuts one cell: the connected parts of the domain in it, and what bounds each.
//!
//! Faces that share a hinge within the cell form a patch, and each patch cuts the cell in two. So
//! two points are in one part exactly when the segment between them crosses every patch an even
//! number of times, however narrow a slit is.

use std::collections::HashMap;

use glam::{DVec2, DVec3, I8Vec3};

use super::cube::Cube;
use super::opening::{CLOSED, add_corner, add_rim};
use super::piece::{Edge, Piece};
use super::polynomial::{Side, SideMoments};
use super::shape::Shape;
use crate::geometry::solid::TOLERANCE;
use crate::geometry::{Aabb, Groups, Surface};

/// In the cell's coordinates, a point is put this far inside a face. Segments meet at the second,
/// which is no round place.
const DEPTH: f64 = 1e-7;
const MEETING_POINT: DVec3 = DVec3::new(0.137_295_1, -0.219_408_7, 0.071_846_3);
/// The cosine between the two sides of an interface is below this.
const OPPOSITE: f64 = -0.9999;
/// A part may be this far from enclosing a volume, in a cell's own units, and by this share of its
/// volume more.
const LARGEST_FLAW: f64 = 1e-5;
const FLAW_SHARE: f64 = 1e-3;
/// A part is a sliver if it is thinner than this, which is as far as joining moves a vertex, and
/// thinner than this share of its cell's radius.
const SLIVER: f64 = 4.0 * TOLERANCE;
const SLIVER_SHARE: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub struct Wall {
    pub face: u32,
    /// This is its place among the cell's own parts.
    pub part: u32,
}

/// A box round a piece, in 127ths of the cell's radius.
type Extent = [I8Vec3; 2];

/// Where a face meets a side of the cell.
#[derive(Debug, Clone, Copy)]
pub struct Rim {
    pub wall: Wall,
    pub side: Side,
    pub ends: [DVec2; 2],
}

#[derive(Debug, Default)]
pub struct Cut {
    /// They are in the order of their faces.
    pub walls: Vec<Wall>,
    /// Each wall has one, if there are several parts to tell apart.
    extents: Vec<Extent>,
    /// They are in the order of their sides.
    rims: Vec<Rim>,
    /// These parts hold each side's corner.
    pub corners: [Option<u32>; 6],
    /// Each part has one.
    pub shapes: Vec<Shape>,
    /// This is the middle of the largest piece, in the solver's coordinates, and which wall that
    /// is.
    target: (DVec3, usize),
    /// This is its cell's `misfit`.
    slack: f64,
}

impl Cut {
    /// Makes the cut of a cell that lies wholly in the domain.
    pub fn whole(dimension: usize) -> Self {
        let mut cut = Self {
            corners: [Some(0); 6],
            ..Self::default()
        };
        cut.shapes = vec![Shape::new(
            dimension,
            std::iter::empty(),
            &Side::ALL.map(|side| cut.opening(side, 0)),
        )];
        cut
    }

    /// `faces` are in order, and include all that meet the cell. `None` if none does.
    pub fn new(surface: &Surface, faces: impl Iterator<Item = u32>, cube: &Cube) -> Option<Self> {
        let pieces: Vec<(u32, Piece)> = faces
            .filter_map(|face| Some((face, Piece::new(surface, face as usize, cube)?)))
            .collect();
        let areas: Vec<f64> = pieces.iter().map(|(_, piece)| piece.area()).collect();
        let largest = (0..pieces.len()).max_by(|&a, &b| areas[a].total_cmp(&areas[b]))?;
        let parts = parts_of(surface, &pieces, &areas, cube);
        let walls: Vec<Wall> = pieces
            .iter()
            .zip(&parts)
            .map(|(&(face, _), &part)| Wall { face, part })
            .collect();
        let mut rims: Vec<Rim> = Vec::new();
        for ((_, piece), &wall) in pieces.iter().zip(&walls) {
            rims.extend(piece.rims().map(|(side, ends)| Rim { wall, side, ends }));
        }
        rims.sort_by_key(|rim| rim.side);
        rims.shrink_to_fit();
        let target = (cube.to_solver(pieces[largest].1.middle()), largest);
        let extent = |(_, piece): &(u32, Piece)| {
            let Aabb { min, max } = Aabb::around(piece.edges().map(|edge| edge.0));
            [min, max].map(coarsely)
        };
        let extents = if parts.contains(&1) {
            pieces.iter().map(extent).collect()
        } else {
            Vec::new()
        };
        let mut cut = Self {
            walls,
            extents,
            rims,
            target,
            slack: cube.slack(),
            ..Self::default()
        };
        let far_corner = cut.part_at(surface, cube.to_solver(DVec3::ONE));
        cut.corners = Side::ALL.map(|side| match side.corner() {
            corner if corner == DVec3::ONE => far_corner,
            corner => cut.part_at(surface, cube.to_solver(corner)),
        });

        let mut order: Vec<usize> = (0..pieces.len()).collect();
        order.sort_by_key(|&at| parts[at]);
        let shape = |own: &[usize]| {
            let walls = own
                .iter()
                .filter_map(|&at| Some((&pieces[at].1, surface.normal(pieces[at].0 as usize)?)));
            Shape::new(
                surface.dimension,
                walls,
                &Side::ALL.map(|side| cut.opening(side, parts[own[0]])),
            )
        };
        cut.shapes = order
            .chunk_by(|&a, &b| parts[a] == parts[b])
            .map(shape)
            .collect();
        Some(cut)
    }

    pub fn faces(&self) -> impl Iterator<Item = u32> {
        self.walls.iter().map(|wall| wall.face)
    }

    pub fn is_sound(&self) -> bool {
        let allowed = |shape: &Shape| LARGEST_FLAW + FLAW_SHARE * shape.moments[0].max(0.0);
        self.shapes.iter().all(|shape| shape.flaw <= allowed(shape))
    }

    /// Returns a cut with the same parts, and none of the slivers' walls. It serves only to tell
    /// the part at a point or behind a face.
    pub fn blind_to_slivers(&self, surface: &Surface, cube: &Cube) -> Self {
        let thinnest = SLIVER_SHARE.min(SLIVER / cube.radius);
        // The two sides of a sliver face each other, which those of a body's clipped corner do not.
        let mut normal_sums = vec![DVec3::ZERO; self.shapes.len()];
        let pieces: Vec<(Wall, Piece)> = self
            .walls
            .iter()
            .filter_map(|&wall| Some((wall, Piece::new(surface, wall.face as usize, cube)?)))
            .collect();
        for (wall, piece) in &pieces {
            let normal = surface.normal(wall.face as usize).unwrap_or_default();
            normal_sums[wall.part as usize] += piece.area() * normal;
        }
        let is_sliver = |part: u32| {
            let shape = &self.shapes[part as usize];
            let is_thin = 2.0 * shape.moments[0] < thinnest * shape.wall_area;
            let has_two_sides = normal_sums[part as usize].length() < 0.5 * shape.wall_area;
            let is_inverted = shape.moments[0] < -LARGEST_FLAW;
            is_inverted || (is_thin && has_two_sides)
        };
        let kept: Vec<&(Wall, Piece)> = pieces
            .iter()
            .filter(|(wall, _)| !is_sliver(wall.part))
            .collect();
        let largest =
            (0..kept.len()).max_by(|&a, &b| kept[a].1.area().total_cmp(&kept[b].1.area()));
        Self {
            walls: kept.iter().map(|(wall, _)| *wall).collect(),
            target: largest.map_or_else(Default::default, |at| {
                (cube.to_solver(kept[at].1.middle()), at)
            }),
            corners: self
                .corners
                .map(|corner| corner.filter(|&part| !is_sliver(part))),
            shapes: self.shapes.clone(),
            slack: self.slack,
            ..Self::default()
        }
    }

    pub fn rims_on(&self, side: Side) -> &[Rim] {
        let [from, to] =
            [side.0, side.0 + 1].map(|bound| self.rims.partition_point(|rim| rim.side.0 < bound));
        &self.rims[from..to]
    }

    /// Returns what one part has of one side.
    fn opening(&self, side: Side, part: u32) -> SideMoments {
        let mut moments = CLOSED;
        for rim in self
            .rims_on(side)
            .iter()
            .filter(|rim| rim.wall.part == part)
        {
            add_rim(&mut moments, rim.ends);
        }
        if self.corners[usize::from(side.0)] == Some(part) {
            add_corner(&mut moments);
        }
        moments
    }

    pub fn part_behind(&self, face: u32) -> Option<u32> {
        self.walls
            .binary_search_by_key(&face, |wall| wall.face)
            .ok()
            .map(|at| self.walls[at].part)
    }

    /// Returns the part at a point of the cell, or `None` outside the domain. The first wall on the
    /// way to the target tells.
    pub fn part_at(&self, surface: &Surface, point: DVec3) -> Option<u32> {
        let Some(&aimed_at) = self.walls.get(self.target.1) else {
            return self.corners[0];
        };
        let way = self.target.0 - point;
        let leaves = |wall: &Wall| surface.area_vector(wall.face as usize).dot(way) > 0.0;
        // Where two bodies touch, the way out of one comes before the way into the other.
        let order = |wall: &Wall, share: f64| if leaves(wall) { share - DEPTH } else { share };
        let mut first = (order(&aimed_at, 1.0), aimed_at);
        for wall in &self.walls {
            if let Some(share) = surface
                .crossing(wall.face as usize, point, way)
                .filter(|&share| share >= 0.0)
                && order(wall, share) < first.0
            {
                first = (order(wall, share), *wall);
            }
        }
        if leaves(&first.1) {
            return Some(first.1.part);
        }
        self.other_side(surface, first.1, point + first.0 * way)
            .map(|wall| wall.part)
    }

    /// Returns the wall of an interface that faces the other way, to within the misfit, at a point
    /// of one of its walls.
    fn other_side(&self, surface: &Surface, wall: Wall, point: DVec3) -> Option<&Wall> {
        if self.slack == 0.0 {
            return None;
        }
        let normal = surface.normal(wall.face as usize)?;
        self.walls.iter().find(|other| {
            surface
                .normal(other.face as usize)
                .is_some_and(|own| own.dot(normal) < OPPOSITE)
                && surface.distance(other.face as usize, point) < self.slack
        })
    }

    /// Returns the part behind the nearest wall along an axis, if a ray from the point leaves
    /// through that. Few walls need a test.
    fn part_along(&self, surface: &Surface, cube: &Cube, point: DVec3, axis: usize) -> Option<u32> {
        let own = cube.to_own(point);
        let way = DVec3::AXES[axis];
        let spot = coarsely(own);
        let [u, v] = Side(2 * axis as u8).axes();
        let is_near = |[min, max]: &Extent| {
            (min[u] <= spot[u]) & (spot[u] <= max[u]) & (min[v] <= spot[v]) & (spot[v] <= max[v])
        };
        let near = self
            .walls
            .iter()
            .zip(&self.extents)
            .filter(|(_, extent)| is_near(extent));
        let hits = near.filter_map(|(wall, _)| {
            let distance = surface.crossing(wall.face as usize, point, way)?;
            let leaves = surface.area_vector(wall.face as usize)[axis] * distance > 0.0;
            let order = distance.abs() - if leaves { DEPTH * cube.radius } else { 0.0 };
            ((own[axis] + distance / cube.radius).abs() <= 1.0)
                .then_some((order, leaves.then_some(wall.part)))
        });
        hits.min_by(|a, b| a.0.total_cmp(&b.0))?.1
    }

    /// Returns the part at a point that is in the domain, or within rounding of it.
    pub fn part_near(&self, surface: &Surface, cube: &Cube, point: DVec3) -> Option<u32> {
        if self.shapes.len() < 2 {
            return self.shapes.first().map(|_| 0);
        }
        if let Some(part) =
            (0..surface.dimension).find_map(|axis| self.part_along(surface, cube, point, axis))
        {
            return Some(part);
        }
        let distance = |wall: &Wall| surface.distance(wall.face as usize, point);
        let nearest = || {
            self.walls
                .iter()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .map(|wall| wall.part)
        };
        self.part_at(surface, point).or_else(nearest)
    }

    pub fn bytes(&self) -> usize {
        let of_walls = size_of_val(&self.walls[..])
            + size_of_val(&self.extents[..])
            + size_of_val(&self.rims[..]);
        size_of::<Self>() + of_walls + size_of_val(&self.shapes[..])
    }
}

fn coarsely(own: DVec3) -> I8Vec3 {
    (127.0 * own).as_i8vec3()
}

/// Returns the pieces of each patch.
fn patches_of(pieces: &[(u32, Piece)]) -> Vec<Vec<usize>> {
    let mut hinges: Vec<([u32; 2], usize)> = Vec::with_capacity(3 * pieces.len());
    for (at, (_, piece)) in pieces.iter().enumerate() {
        hinges.extend(piece.edges().filter_map(|edge| {
            if let Edge::Hinge(ends) = edge.2 {
                Some((ends, at))
            } else {
                None
            }
        }));
    }
    hinges.sort_unstable();
    let mut groups = Groups::apart(pieces.len());
    for pair in hinges.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
        groups.join(pair[0].1, pair[1].1);
    }
    groups.lists()
}

/// Returns the part behind each piece, counted from 0.
fn parts_of(surface: &Surface, pieces: &[(u32, Piece)], areas: &[f64], cube: &Cube) -> Vec<u32> {
    let patches = patches_of(pieces);
    let mut parts = vec![0; pieces.len()];
    if patches.len() == 1 {
        return parts;
    }
    let face = |at: usize| pieces[at].0 as usize;
    let boxes: Vec<Aabb> = patches
        .iter()
        .map(|patch| Aabb::around(patch.iter().flat_map(|&at| surface.corners(face(at)))))
        .collect();
    let meeting = cube.to_solver(MEETING_POINT);
    let mut known = HashMap::<Vec<usize>, u32>::new();
    for patch in &patches {
        let largest = patch
            .iter()
            .copied()
            .max_by(|&a, &b| areas[a].total_cmp(&areas[b]))
            .unwrap_or(0);
        let inward = -surface.area_vector(face(largest)).normalize_or_zero();
        let start = cube
            .to_solver(pieces[largest].1.middle() + DEPTH.max(cube.slack() / cube.radius) * inward);
        let crosses = |at: &&usize| {
            surface
                .crossing(face(**at), start, meeting - start)
                .is_some_and(|t| 0.0 < t && t < 1.0)
        };
        let separates = |other: &usize| {
            boxes[*other].meets_segment(start, meeting)
                && patches[*other].iter().filter(crosses).count() % 2 == 1
        };
        let count = known.len() as u32;
        let part = *known
            .entry((0..patches.len()).filter(separates).collect())
            .or_insert(count);
        for &at in patch.iter() {
            parts[at] = part;
        }
    }
    parts
}
