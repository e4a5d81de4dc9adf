//! A search that is made quickly, for a problem that lasts only until the pointer moves on.

use std::sync::Arc;

use bytemuck::{bytes_of, cast_slice};
use glam::Vec3A;

use super::packets::FacePacket;
use super::tree::{LEAF, Node};
use super::{ClearanceGrid, Faces, Search, Silhouettes};
use crate::geometry::Bounds;
use crate::geometry::primitives::Face;
use crate::problem::Problem;

/// So coarse a grid of clearances spares few searches, and takes next to no time.
const CLEARANCE_CELLS: usize = 512;

impl Search {
    /// Takes over an earlier search's trees wherever the faces are as many as they were.
    pub fn rough(problem: &Arc<Problem>, earlier: &Self) -> Arc<Self> {
        let old = &earlier.problem;
        let absorbing = if problem.absorbing.len() == old.absorbing.len() {
            earlier
                .absorbing
                .refitted(&old.absorbing, &problem.absorbing)
        } else {
            Faces::new(&problem.absorbing, problem.dimension, false, false)
        };
        let has_same_walls = cast_slice::<_, u32>(&problem.reflecting)
            == cast_slice::<_, u32>(&old.reflecting)
            && cast_slice::<_, u32>(&problem.silhouette_edges)
                == cast_slice::<_, u32>(&old.silhouette_edges)
            && problem.has_robin() == old.has_robin();
        let (reflecting, silhouettes) = if has_same_walls {
            (earlier.reflecting.clone(), earlier.silhouettes.clone())
        } else {
            rayon::join(
                || {
                    Faces::new(
                        &problem.reflecting,
                        problem.dimension,
                        false,
                        problem.has_robin(),
                    )
                },
                || Silhouettes::new(&problem.silhouette_edges),
            )
        };
        let grid = ClearanceGrid::with_cells(problem, [&absorbing, &reflecting], CLEARANCE_CELLS);
        Self::from_parts(problem, [absorbing, reflecting], silhouettes, grid)
    }
}

impl Faces {
    /// Returns the same tree over absorbing faces of which some have changed.
    fn refitted(&self, old: &[Face], new: &[Face]) -> Self {
        let mut tree = self.tree.clone();
        let has_moved =
            |&face: &u32| bytes_of(&old[face as usize]) != bytes_of(&new[face as usize]);
        let mut of_leaves: Vec<Option<Bounds>> = vec![None; tree.leaves.len()];
        for (leaf, members) in tree.members.iter().enumerate() {
            if members.iter().any(has_moved) {
                let faces = members.map(|face| &new[face as usize]);
                tree.leaves[leaf] = FacePacket::new(faces);
                of_leaves[leaf] = faces.map(Face::bounds).into_iter().reduce(Bounds::union);
            }
        }

        // A node's children come after it, so from the end they are fitted first.
        let mut of_nodes: Vec<Option<Bounds>> = vec![None; tree.nodes.len()];
        for (index, node) in tree.nodes.iter_mut().enumerate().rev() {
            let mut has_changed = false;
            for slot in 0..node.children.len() {
                let child = node.children[slot];
                let bounds = match child & LEAF {
                    _ if node.is_vacant(slot) => None,
                    0 => of_nodes[child as usize],
                    _ => of_leaves[(child & !LEAF) as usize],
                };
                if let Some(bounds) = bounds {
                    node.set_bounds(slot, bounds);
                    has_changed = true;
                }
            }
            if has_changed {
                of_nodes[index] = Some(node.bounds());
            }
        }
        Self {
            tree,
            flat: self.flat,
            discs: Vec::new(),
            robin: Default::default(),
        }
    }
}

impl Node {
    fn is_vacant(&self, slot: usize) -> bool {
        self.low[0][slot] > self.high[0][slot]
    }

    fn set_bounds(&mut self, slot: usize, bounds: Bounds) {
        for axis in 0..3 {
            self.low[axis][slot] = bounds.min[axis];
            self.high[axis][slot] = bounds.max[axis];
        }
    }

    fn bounds(&self) -> Bounds {
        Bounds {
            min: Vec3A::from(self.low.map(|row| row.into_iter().fold(f32::MAX, f32::min))),
            max: Vec3A::from(
                self.high
                    .map(|row| row.into_iter().fold(f32::MIN, f32::max)),
            ),
        }
    }
}
