//! The boundary as one GPU table: trees over the silhouette edges, the absorbing faces and the
//! reflecting faces.

use bytemuck::{Pod, Zeroable, cast_slice};

use crate::geometry::Bounds;
use crate::geometry::bvh::Bvh;
use crate::geometry::primitives::{Cone, Face, SilhouetteEdge};
use crate::geometry::robin::RobinBound;
use crate::problem::Problem;
use crate::search::Search;

const LEAF: u32 = 1 << 31;
const LEAF_SIZE: usize = 4;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Node {
    low: [[f32; 4]; 3],
    high: [[f32; 4]; 3],
    flux_area: [f32; 4],
    children: [u32; 4],
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Cones {
    axis: [[f32; 4]; 3],
    sine: [f32; 4],
}

#[derive(Default)]
pub struct Trees {
    nodes: Vec<Node>,
    cones: Vec<Cones>,
    silhouette_edges: Vec<SilhouetteEdge>,
    /// Each node of the reflecting faces' tree has four, if any face is Robin.
    robin_bounds: Vec<RobinBound>,
    /// The absorbing ones are first.
    pub faces: Vec<Face>,
    pub absorbing_root: u32,
    pub reflecting_root: u32,
    pub stack_size: usize,
}

impl Trees {
    pub fn new(problem: &Problem) -> Self {
        let mut trees = Self::default();
        let bvh = Bvh::<4>::build(
            problem
                .silhouette_edges
                .iter()
                .map(SilhouetteEdge::bounds)
                .collect(),
            LEAF_SIZE,
        );
        trees.silhouette_edges = bvh
            .order
            .iter()
            .map(|&edge| problem.silhouette_edges[edge as usize])
            .collect();
        for children in &bvh.nodes {
            let cones = children.each_ref().map(|child| {
                Cone::around(
                    &trees.silhouette_edges[child
                        .as_ref()
                        .map_or(0..0, |child| child.primitives.clone())],
                )
            });
            let axis = std::array::from_fn(|axis| cones.map(|cone| cone.axis[axis]));
            trees.cones.push(Cones {
                axis,
                sine: cones.map(|cone| cone.sine),
            });
        }
        trees.add_nodes(&bvh, 0, &[]);
        trees.absorbing_root = trees.add_faces(&problem.absorbing, false);
        trees.reflecting_root = trees.add_faces(&problem.reflecting, problem.has_robin());
        trees
    }

    fn add_faces(&mut self, faces: &[Face], has_robin: bool) -> u32 {
        let bvh = Bvh::<4>::build(faces.iter().map(Face::bounds).collect(), LEAF_SIZE);
        let first = self.faces.len();
        self.faces
            .extend(bvh.order.iter().map(|&face| faces[face as usize]));
        if has_robin {
            for child in bvh.nodes.iter().flatten() {
                let below = child
                    .as_ref()
                    .map_or(0..0, |child| child.primitives.clone());
                self.robin_bounds
                    .push(RobinBound::around(self.faces[first..][below].iter()));
            }
        }
        let areas: Vec<f32> = self.faces[first..]
            .iter()
            .map(|face| face.flux_area())
            .collect();
        self.add_nodes(&bvh, first, &areas)
    }

    fn add_nodes(&mut self, bvh: &Bvh<4>, first_primitive: usize, flux_areas: &[f32]) -> u32 {
        let root = self.nodes.len() as u32;
        self.stack_size = self.stack_size.max(bvh.stack_size());
        for children in &bvh.nodes {
            let bounds = children
                .each_ref()
                .map(|child| child.as_ref().map_or(Bounds::EMPTY, |child| child.bounds));
            let mut node = Node {
                low: std::array::from_fn(|axis| bounds.map(|bounds| bounds.min[axis])),
                high: std::array::from_fn(|axis| bounds.map(|bounds| bounds.max[axis])),
                children: [LEAF; 4],
                flux_area: [0.0; 4],
            };
            for (slot, child) in children.iter().flatten().enumerate() {
                let leaf = LEAF
                    | ((first_primitive + child.primitives.start) << 3 | child.primitives.len())
                        as u32;
                node.children[slot] = child.node.map_or(leaf, |node| root + node);
                node.flux_area[slot] = flux_areas
                    .get(child.primitives.clone())
                    .unwrap_or_default()
                    .iter()
                    .sum();
            }
            self.nodes.push(node);
        }
        root
    }

    /// Returns the table, and where its cones, silhouette edges, faces, paints, clearances and
    /// Robin bounds start.
    pub fn table(&self, search: &Search) -> (Vec<[u32; 4]>, [usize; 6]) {
        let mut table: Vec<[u32; 4]> = cast_slice(&self.nodes).to_vec();
        let pairs: Vec<[[f32; 2]; 2]> = search
            .grid
            .squares
            .windows(2)
            .map(|pair| [pair[0], pair[1]])
            .collect();
        let parts = [
            cast_slice(&self.cones),
            cast_slice(&self.silhouette_edges),
            cast_slice(&self.faces),
            cast_slice(&search.problem.paints),
            cast_slice(&pairs),
            cast_slice(&self.robin_bounds),
        ];
        let firsts = parts.map(|part| {
            table.extend_from_slice(part);
            table.len() - part.len()
        });
        (table, firsts)
    }
}
