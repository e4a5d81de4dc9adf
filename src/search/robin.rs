//! The largest star in which every Robin face's reflectance stays within 0 and 1: the twin of
//! shaders/lib/robin.wgsl.

use glam::Vec3;

use super::tree::{Node, Query};
use super::{Cursor, FAR, Faces, patient};
use crate::geometry::bvh::Bvh;
use crate::geometry::primitives::Face;
use crate::geometry::robin::RobinBound;
use crate::geometry::tolerances::{CATCH_DEPTH, SLACK};
use crate::method::constants::ROBIN_SHARE;
use crate::simd::*;

/// The Robin bounds of a node's children.
#[derive(Clone)]
#[repr(C, align(32))]
struct RobinNode {
    center: [Row; 3],
    axis: [Row; 3],
    sine: Row,
    cosine: Row,
    offsets: [Row; 2],
    coefficient: Row,
}

/// Empty if no face is Robin.
#[derive(Clone, Default)]
pub struct RobinBounds {
    nodes: Vec<RobinNode>,
    /// The faces' coefficients.
    leaves: Vec<Row>,
}

impl RobinBounds {
    pub fn new(bvh: &Bvh<WIDTH>, faces: &[Face], members: &[[u32; WIDTH]]) -> Self {
        let nodes = bvh.nodes.iter().map(|children| {
            let robin_bounds = children.each_ref().map(|child| {
                let below = &bvh.order[child
                    .as_ref()
                    .map_or(0..0, |child| child.primitives.clone())];
                RobinBound::around(below.iter().map(|&face| &faces[face as usize]))
            });
            RobinNode {
                center: rows_of(robin_bounds.map(|robin_bound| robin_bound.center)),
                axis: rows_of(robin_bounds.map(|robin_bound| robin_bound.axis)),
                sine: robin_bounds.map(|robin_bound| robin_bound.sine),
                cosine: robin_bounds
                    .map(|robin_bound| (1.0 - robin_bound.sine * robin_bound.sine).sqrt()),
                offsets: [0, 1].map(|end| robin_bounds.map(|robin_bound| robin_bound.offsets[end])),
                coefficient: robin_bounds.map(|robin_bound| robin_bound.coefficient),
            }
        });
        let leaves = members
            .iter()
            .map(|members| members.map(|face| faces[face as usize].coefficient_bound()));
        Self {
            nodes: nodes.collect(),
            leaves: leaves.collect(),
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.leaves.is_empty()
    }
}

/// For faces at a squared distance, with the point between two depths behind them. 0 for one that
/// it touches.
#[inline(always)]
fn radii<S: Simd>(
    squares: Floats<S>,
    depths: [Floats<S>; 2],
    coefficient: Floats<S>,
    flat: bool,
) -> Floats<S> {
    let simd = squares.simd;
    let spread = depths[0].max(0.0) / coefficient.max(1e-20);
    let tightest = squares
        .max(spread * if flat { 2.0 } else { 3.0 })
        .max(SLACK * SLACK);
    let x = spread / tightest;
    let radius = tightest.sqrt()
        * if flat {
            polynomial(x, [0.5, 1.0, 1.0])
        } else {
            1.0 / (1.0 - x)
        };
    let touches = squares.simd_le(CATCH_DEPTH * CATCH_DEPTH) & depths[1].simd_ge(0.0);
    let matters = coefficient.simd_gt(0.0) & depths[1].simd_ge(-CATCH_DEPTH);
    matters.select(touches.select(splat(simd, 0.0), radius), splat(simd, FAR))
}

struct RobinQuery<'a, S: Simd> {
    faces: &'a Faces,
    p: Vectors<S>,
    best: f32,
    tightest: (usize, usize),
}

impl<S: Simd> Query<S> for RobinQuery<'_, S> {
    #[inline(always)]
    fn bounds(&self, index: usize, node: &Node) -> Floats<S> {
        let simd = self.p.x.simd;
        let robin_bounds = &self.faces.robin.nodes[index];
        let offset = Vectors::load(simd, &robin_bounds.center) - self.p;
        let axis = Vectors::load(simd, &robin_bounds.axis);
        let sine = load(simd, &robin_bounds.sine);
        let cosine = load(simd, &robin_bounds.cosine);
        let along = offset.dot(axis);
        let length = offset.square().sqrt();
        let aside = (offset - axis * along).square().sqrt() * sine;
        let within = sine.simd_lt(1.0);
        let least = (within & along.simd_gt(-length * cosine))
            .select(along.mul_sub(cosine, aside), -length);
        let most =
            (within & along.simd_lt(length * cosine)).select(along.mul_add(cosine, aside), length);
        let depths = [
            least + load(simd, &robin_bounds.offsets[0]),
            most + load(simd, &robin_bounds.offsets[1]) + SLACK,
        ];
        radii(
            node.squares(self.p),
            depths,
            load(simd, &robin_bounds.coefficient),
            self.faces.flat,
        )
    }

    #[inline(always)]
    fn visit(&mut self, leaf: usize) {
        let packet = &self.faces.tree.leaves[leaf];
        let flat = self.faces.flat;
        let coefficients = load(self.p.x.simd, &self.faces.robin.leaves[leaf]);
        let (radius, lane) = least(radii(
            packet.squares(self.p, flat),
            [packet.depths(self.p); 2],
            coefficients,
            flat,
        ));
        if radius < self.best {
            self.best = radius;
            self.tightest = (leaf, lane);
        }
    }

    #[inline(always)]
    fn limit(&self, visits: u32) -> f32 {
        // A child that could shrink the star by only a little is taken at its word.
        patient(self.best, visits) * ROBIN_SHARE
    }
}

/// What the Robin faces allow a point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RobinRadius {
    Radius(f32),
    /// It stands on this face.
    Touching(usize),
}

impl Faces {
    /// The radius is at most `limit`.
    #[inline(always)]
    pub fn robin_radius<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        limit: f32,
    ) -> RobinRadius {
        // From beyond the limit, so that no child which is taken at its word cuts into a star that
        // it would have allowed.
        let mut query = RobinQuery {
            faces: self,
            p: Vectors::splat(simd, p),
            best: limit / ROBIN_SHARE,
            tightest: (usize::MAX, 0),
        };
        let skipped = cursor.search(&self.tree.nodes, &mut query);
        match self.tree.members.get(query.tightest.0) {
            Some(members) if query.best == 0.0 => {
                RobinRadius::Touching(members[query.tightest.1] as usize)
            }
            _ => RobinRadius::Radius(query.best.min(skipped).min(limit)),
        }
    }
}
