//! The search for the nearest silhouette.

use glam::Vec3;

use super::packets::EdgePacket;
use super::tree::{Node, Query, Tree};
use super::{Cursor, FAR, patient};
use crate::geometry::bvh::Bvh;
use crate::geometry::primitives::{Cone, SilhouetteEdge};
use crate::geometry::tolerances::SLACK;
use crate::simd::*;

/// For each child of a node, the ball round it and the cone round its normals.
#[derive(Clone)]
#[repr(C, align(32))]
struct Cones {
    center: [Row; 3],
    radius: Row,
    axis: [Row; 3],
    sine: Row,
    cosine: Row,
}

#[derive(Clone)]
pub struct Silhouettes {
    tree: Tree<EdgePacket>,
    cones: Vec<Cones>,
}

struct SilhouetteQuery<'a, S: Simd> {
    silhouette_edges: &'a Silhouettes,
    p: Vectors<S>,
    best: f32,
}

impl<S: Simd> Query<S> for SilhouetteQuery<'_, S> {
    #[inline(always)]
    fn bounds(&self, index: usize, node: &Node) -> Floats<S> {
        let simd = self.p.x.simd;
        let cones = &self.silhouette_edges.cones[index];
        let offset = Vectors::load(simd, &cones.center) - self.p;
        // The sine and cosine of the angle that the ball subtends, each times its distance.
        let sine = load(simd, &cones.radius);
        let cosine = (offset.square() - sine * sine).max(0.0).sqrt();
        let cone_sine = load(simd, &cones.sine);
        let cone_cosine = load(simd, &cones.cosine);
        let along = offset.dot(Vectors::load(simd, &cones.axis)).abs();
        let possible = (cone_cosine * cosine).simd_le(cone_sine * sine)
            | along.simd_le(cone_sine.mul_add(cosine, cone_cosine * sine));
        possible.select(node.squares(self.p), splat(simd, FAR))
    }

    #[inline(always)]
    fn visit(&mut self, leaf: usize) {
        self.best = self.silhouette_edges.tree.leaves[leaf]
            .squares(self.p)
            .min(self.best)
            .reduce_min();
    }

    #[inline(always)]
    fn limit(&self, visits: u32) -> f32 {
        patient(self.best, visits / 2)
    }
}

impl Silhouettes {
    pub fn new(silhouette_edges: &[SilhouetteEdge]) -> Self {
        let bvh = Bvh::<WIDTH>::build(
            silhouette_edges
                .iter()
                .map(SilhouetteEdge::bounds)
                .collect(),
            WIDTH,
        );
        let sorted: Vec<SilhouetteEdge> = bvh
            .order
            .iter()
            .map(|&edge| silhouette_edges[edge as usize])
            .collect();
        let cones = bvh.nodes.iter().map(|children| {
            let below = children.each_ref().map(|child| {
                &sorted[child
                    .as_ref()
                    .map_or(0..0, |child| child.primitives.clone())]
            });
            let centers = children.each_ref().map(|child| {
                child
                    .as_ref()
                    .map_or(Vec3::ZERO, |child| child.bounds.center().into())
            });
            let radius = |lane: usize| {
                below[lane]
                    .iter()
                    .flat_map(SilhouetteEdge::ends)
                    .map(|end| end.distance(centers[lane]))
                    .fold(0.0, f32::max)
            };
            let cones = below.map(Cone::around);
            Cones {
                center: rows_of(centers),
                radius: std::array::from_fn(|lane| radius(lane) + 5.0 * SLACK),
                axis: rows_of(cones.map(|cone| cone.axis)),
                sine: cones.map(|cone| cone.sine),
                cosine: cones.map(|cone| (1.0 - cone.sine * cone.sine).sqrt()),
            }
        });
        let pack = |members: [u32; WIDTH]| {
            EdgePacket::new(members.map(|edge| &silhouette_edges[edge as usize]))
        };
        Self {
            cones: cones.collect(),
            tree: Tree::new(&bvh, |_| 0.0, pack),
        }
    }

    /// The distance to the nearest silhouette, or `limit` if that is less.
    #[inline(always)]
    pub fn silhouette_distance<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        limit: f32,
    ) -> f32 {
        let mut query = SilhouetteQuery {
            silhouette_edges: self,
            p: Vectors::splat(simd, p),
            best: limit * limit,
        };
        let skipped = cursor.search(&self.tree.nodes, &mut query);
        query.best.min(skipped).sqrt().min(limit)
    }
}
