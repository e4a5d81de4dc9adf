//! The part of one face that lies in one cell. In 2D a face is drawn out through the cell's depth,
//! so it is a polygon too.

use glam::{DVec2, DVec3};

use super::cube::Cube;
use super::polynomial::Side;
use crate::geometry::Surface;

/// A quadrilateral gains at most one corner from each side, and rounding may add more.
const MOST_CORNERS: usize = 12;

/// These are two orbits of three points that integrate degree 4 over a triangle (Dunavant, 1985): a
/// coordinate and a weight.
const TRIANGLE_RULE: [(f64, f64); 2] = [
    (0.445_948_490_915_964_9, 0.223_381_589_678_011_47),
    (0.091_576_213_509_770_74, 0.109_951_743_655_321_87),
];

/// What an edge of a piece runs along.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    /// A hinge is named by its vertices, the lower first.
    Hinge([u32; 2]),
    Side(Side),
}

/// A convex polygon in the cell's coordinates. Each corner comes with the edge that leaves it.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    corners: [(DVec3, Edge); MOST_CORNERS],
    count: usize,
}

impl Piece {
    const EMPTY: Self = Self {
        corners: [(DVec3::ZERO, Edge::Side(Side(0))); MOST_CORNERS],
        count: 0,
    };

    /// Returns `None` if the face misses the cell.
    pub fn new(surface: &Surface, face: usize, cube: &Cube) -> Option<Self> {
        let points = surface.corners(face).map(|corner| cube.to_own(corner));
        let [i, j, k] = surface.faces[face];
        let [a, b, c] = points;
        let low = a.min(b).min(c);
        let high = a.max(b).max(c);
        if low.max_element() > 1.0 || high.min_element() < -1.0 {
            return None;
        }
        let hinge = |p: u32, q: u32| Edge::Hinge([p.min(q), p.max(q)]);
        let mut piece = Self::EMPTY;
        if surface.dimension == 2 {
            piece.push(a.with_z(-1.0), Edge::Side(Side(4)));
            piece.push(b.with_z(-1.0), hinge(j, j));
            piece.push(b.with_z(1.0), Edge::Side(Side(5)));
            piece.push(a.with_z(1.0), hinge(i, i));
        } else {
            piece.push(a, hinge(i, j));
            piece.push(b, hinge(j, k));
            piece.push(c, hinge(k, i));
        }
        for side in Side::ALL
            .into_iter()
            .filter(|side| low.dot(side.normal()).max(high.dot(side.normal())) > 1.0)
        {
            piece = piece.within(side);
        }
        (piece.count >= 3).then_some(piece)
    }

    fn push(&mut self, point: DVec3, edge: Edge) {
        self.corners[self.count.min(MOST_CORNERS - 1)] = (point, edge);
        self.count = MOST_CORNERS.min(self.count + 1);
    }

    /// A corner that this makes lies exactly on the side, and stays there through later cuts.
    fn within(&self, side: Side) -> Self {
        let mut kept = Self::EMPTY;
        let axis = side.axis();
        let sign = side.sign();
        for (from, to, edge) in self.edges() {
            let stays = from[axis] * sign <= 1.0;
            let arrives = to[axis] * sign <= 1.0;
            if stays {
                kept.push(from, edge);
            }
            if stays != arrives {
                let mut crossing =
                    from + (to - from) * ((sign - from[axis]) / (to[axis] - from[axis]));
                crossing[axis] = sign;
                kept.push(crossing, if stays { Edge::Side(side) } else { edge });
            }
        }
        kept
    }

    pub fn edges(&self) -> impl Iterator<Item = (DVec3, DVec3, Edge)> {
        (0..self.count).map(|at| {
            let next = if at + 1 == self.count { 0 } else { at + 1 };
            (self.corners[at].0, self.corners[next].0, self.corners[at].1)
        })
    }

    /// Gives the segments where it meets the cell's sides. Each has the domain on its left, in the
    /// side's coordinates.
    pub fn rims(&self) -> impl Iterator<Item = (Side, [DVec2; 2])> {
        self.edges().filter_map(|(from, to, edge)| {
            let Edge::Side(side) = edge else { return None };
            let ends = if side.sign() > 0.0 {
                [to, from]
            } else {
                [from, to]
            };
            Some((side, ends.map(|end| side.flatten(end))))
        })
    }

    pub fn triangles(&self) -> impl Iterator<Item = [DVec3; 3]> {
        (2..self.count).map(|at| [0, at - 1, at].map(|corner| self.corners[corner].0))
    }

    pub fn area(&self) -> f64 {
        self.triangles().map(area_of).sum()
    }

    pub fn middle(&self) -> DVec3 {
        self.corners[..self.count]
            .iter()
            .map(|corner| corner.0)
            .sum::<DVec3>()
            / self.count as f64
    }
}

fn area_of([a, b, c]: [DVec3; 3]) -> f64 {
    0.5 * (b - a).cross(c - a).length()
}

/// Returns points and weights that integrate degree 4 over a triangle.
#[inline(always)]
pub fn quadrature(triangle: [DVec3; 3]) -> [(DVec3, f64); 6] {
    let area = area_of(triangle);
    let sum = triangle[0] + triangle[1] + triangle[2];
    std::array::from_fn(|k| {
        let (share, weight) = TRIANGLE_RULE[k / 3];
        (
            share * sum + (1.0 - 3.0 * share) * triangle[k % 3],
            weight * area,
        )
    })
}

/// Halves a triangle's longest edge until none is longer than `spacing`. `stretch` scales each axis
/// for that measure.
pub fn subdivide(triangle: [DVec3; 3], stretch: DVec3, spacing: f64, into: &mut Vec<[DVec3; 3]>) {
    let length = |at: usize| ((triangle[at] - triangle[(at + 1) % 3]) * stretch).length_squared();
    let longest = DVec3::from_array([0, 1, 2].map(length)).max_position();
    if length(longest) <= spacing * spacing {
        return into.push(triangle);
    }
    // In 2D one edge has no length, and strips along it are far fewer than halves would be.
    if let Some(flat) = (0..3).find(|&edge| length(edge) == 0.0) {
        let [b, c, apex] = [0, 1, 2].map(|turn| triangle[(flat + turn) % 3]);
        let strips = (length(longest).sqrt() / spacing).ceil();
        let across = |strip: u32| [b, c].map(|end| apex.lerp(end, f64::from(strip) / strips));
        for strip in 0..strips as u32 {
            let [near_b, near_c] = across(strip);
            let [far_b, far_c] = across(strip + 1);
            into.push([near_b, far_b, far_c]);
            if strip > 0 {
                into.push([near_b, far_c, near_c]);
            }
        }
        return;
    }
    let [a, b, c] = [0, 1, 2].map(|turn| triangle[(longest + turn) % 3]);
    subdivide([a, a.midpoint(b), c], stretch, spacing, into);
    subdivide([a.midpoint(b), b, c], stretch, spacing, into);
}
