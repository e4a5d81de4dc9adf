//! The nearest of only some of a tree's faces.

use glam::Vec3;

use super::tree::{Cursor, Node, Query};
use super::{Faces, Hit, patient};
use crate::simd::*;

struct AmongQuery<'a, S: Simd, F> {
    faces: &'a Faces,
    p: Vectors<S>,
    is_wanted: F,
    face: Option<usize>,
    best: f32,
}

impl<S: Simd, F: Fn(usize) -> bool> Query<S> for AmongQuery<'_, S, F> {
    #[inline(always)]
    fn bounds(&self, _index: usize, node: &Node) -> Floats<S> {
        node.squares(self.p)
    }

    #[inline(always)]
    fn visit(&mut self, leaf: usize) {
        let squares = self.faces.tree.leaves[leaf]
            .squares(self.p, self.faces.flat)
            .to_array();
        for (square, face) in squares.into_iter().zip(self.faces.tree.members[leaf]) {
            if square < self.best && (self.is_wanted)(face as usize) {
                self.face = Some(face as usize);
                self.best = square;
            }
        }
    }

    #[inline(always)]
    fn limit(&self, visits: u32) -> f32 {
        patient(self.best, visits)
    }
}

impl Faces {
    /// Within the diagonal, with a distance that no wanted face is nearer than.
    #[inline(always)]
    pub fn nearest_among<S: Simd>(
        &self,
        simd: S,
        cursor: &mut Cursor,
        p: Vec3,
        is_wanted: impl Fn(usize) -> bool,
    ) -> (Option<Hit>, f32) {
        let mut query = AmongQuery {
            faces: self,
            p: Vectors::splat(simd, p),
            is_wanted,
            face: None,
            best: 1.0,
        };
        let skipped = cursor.search(&self.tree.nodes, &mut query);
        (
            query.face.map(|face| Hit {
                face,
                distance: query.best.sqrt(),
            }),
            query.best.min(skipped).sqrt(),
        )
    }
}
