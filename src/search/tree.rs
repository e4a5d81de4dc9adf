//! An eight-wide tree, and the nearest-first traversal that every query shares.

use super::memory::roomy;
use crate::geometry::Bounds;
use crate::geometry::bvh::Bvh;
use crate::simd::*;

pub const LEAF: u32 = 1 << 31;
pub const FAR: f32 = 1e30;

#[derive(Debug, Clone, Copy)]
#[repr(C, align(64))]
pub struct Node {
    pub low: [Row; 3],
    pub high: [Row; 3],
    /// A node's index, or `LEAF` with a leaf's.
    pub children: [u32; WIDTH],
    /// The area below each child through which flux passes.
    pub flux_area: Row,
}

impl Node {
    /// The squared distance to each child's box.
    #[inline(always)]
    pub fn squares<S: Simd>(&self, p: Vectors<S>) -> Floats<S> {
        let simd = p.x.simd;
        let below = Vectors::load(simd, &self.low) - p;
        let above = p - Vectors::load(simd, &self.high);
        let gap = Vectors {
            x: below.x.max(above.x).max(0.0),
            y: below.y.max(above.y).max(0.0),
            z: below.z.max(above.z).max(0.0),
        };
        gap.square()
    }
}

#[derive(Clone)]
pub struct Tree<Leaf> {
    pub nodes: Vec<Node>,
    pub leaves: Vec<Leaf>,
    /// The primitives of each leaf. The last is repeated to fill it.
    pub members: Vec<[u32; WIDTH]>,
}

impl<Leaf: Send> Tree<Leaf> {
    pub fn new(
        bvh: &Bvh<WIDTH>,
        flux_area: impl Fn(u32) -> f32,
        pack: impl Fn([u32; WIDTH]) -> Leaf + Sync,
    ) -> Self {
        use rayon::prelude::*;
        let mut members: Vec<[u32; WIDTH]> = Vec::new();
        let mut nodes: Vec<Node> = roomy(bvh.nodes.len());
        for children in &bvh.nodes {
            let bounds = children
                .each_ref()
                .map(|child| child.as_ref().map_or(Bounds::EMPTY, |child| child.bounds));
            let low = rows_of(bounds.map(|bounds| bounds.min.into()));
            let high = rows_of(bounds.map(|bounds| bounds.max.into()));
            let mut node = Node {
                low,
                high,
                children: [LEAF; WIDTH],
                flux_area: [0.0; WIDTH],
            };
            for (slot, child) in children.iter().flatten().enumerate() {
                let primitives = &bvh.order[child.primitives.clone()];
                node.flux_area[slot] = primitives
                    .iter()
                    .map(|&primitive| flux_area(primitive))
                    .sum();
                node.children[slot] = child.node.unwrap_or_else(|| {
                    members.push(std::array::from_fn(|lane| {
                        primitives[lane.min(primitives.len() - 1)]
                    }));
                    LEAF | (members.len() - 1) as u32
                });
            }
            nodes.push(node);
        }
        let mut leaves: Vec<Leaf> = roomy(members.len());
        leaves.par_extend(members.par_iter().map(|&members| pack(members)));
        Self {
            nodes,
            leaves,
            members,
        }
    }
}

/// A search for the least of some measure, such as a distance.
pub trait Query<S: Simd> {
    /// For each child of a node, a lower bound on the measure below it.
    fn bounds(&self, index: usize, node: &Node) -> Floats<S>;
    fn visit(&mut self, leaf: usize);
    /// Children with a bound of this or more are skipped. `visits` counts this search's nodes and
    /// leaves.
    fn limit(&self, visits: u32) -> f32;
}

/// More than the builder's 40 levels by heuristic and 32 by halving.
const DEEPEST: usize = 128;

/// For each node above the current one, the bounds of the children still to visit.
pub type Stack = [(Row, u32); DEEPEST];
pub const EMPTY_STACK: Stack = [([0.0; WIDTH], 0); DEEPEST];

/// A traversal under way. It can pause between choosing a child and opening it.
pub struct Descent<S: Simd> {
    pub depth: usize,
    index: usize,
    bounds: Floats<S>,
    pub visits: u32,
    /// The least bound that it skipped.
    pub skipped: f32,
}

impl<S: Simd> Descent<S> {
    #[inline(always)]
    pub fn new(nodes: &[Node], query: &impl Query<S>) -> Self {
        Self {
            depth: 0,
            index: 0,
            bounds: query.bounds(0, &nodes[0]),
            visits: 1,
            skipped: FAR,
        }
    }

    /// The nearest child that is still worth opening.
    #[inline(always)]
    pub fn choose(&mut self, above: &Stack, nodes: &[Node], query: &impl Query<S>) -> Option<u32> {
        let simd = self.bounds.simd;
        loop {
            let (bound, lane) = least(self.bounds);
            if bound >= query.limit(self.visits) {
                self.skipped = if bound < self.skipped {
                    bound
                } else {
                    self.skipped
                };
                self.depth = self.depth.checked_sub(1)?;
                let (rest, parent) = &above[self.depth % DEEPEST];
                self.bounds = load(simd, rest);
                self.index = *parent as usize;
                continue;
            }
            self.visits += 1;
            let chosen = Words::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]).simd_eq(lane as u32);
            self.bounds = chosen.select(splat(simd, f32::MAX), self.bounds);
            return Some(nodes[self.index].children[lane]);
        }
    }

    #[inline(always)]
    pub fn open(
        &mut self,
        child: u32,
        above: &mut Stack,
        nodes: &[Node],
        query: &mut impl Query<S>,
    ) {
        if child >= LEAF {
            query.visit((child - LEAF) as usize);
        } else {
            above[self.depth % DEEPEST] = (self.bounds.to_array(), self.index as u32);
            self.depth += 1;
            self.index = child as usize;
            self.bounds = query.bounds(self.index, &nodes[self.index]);
        }
    }
}

/// Room for traversals, and a count of their work.
pub struct Cursor {
    above: Stack,
    /// For traversals that take turns.
    pub stacks: Vec<Stack>,
    pub queries: u64,
    pub visits: u64,
}

impl Default for Cursor {
    fn default() -> Self {
        Self {
            above: EMPTY_STACK,
            stacks: Vec::new(),
            queries: 0,
            visits: 0,
        }
    }
}

impl Cursor {
    /// Returns the least bound that it skipped.
    #[inline(always)]
    pub fn search<S: Simd>(&mut self, nodes: &[Node], query: &mut impl Query<S>) -> f32 {
        let mut descent = Descent::new(nodes, query);
        while let Some(child) = descent.choose(&self.above, nodes, query) {
            descent.open(child, &mut self.above, nodes, query);
        }
        self.queries += 1;
        self.visits += u64::from(descent.visits);
        descent.skipped
    }
}
