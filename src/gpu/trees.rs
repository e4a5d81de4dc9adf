//! The boundary as one GPU table: trees over the silhouette edges, the absorbing faces and the
//! reflecting faces.

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::{UVec3, Vec3, Vec4};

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

/// `Domain` in shaders/lib/state.wgsl.
#[repr(C)]
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
pub struct Domain {
    pub half_extent: Vec3,
    pub screening: f32,
    pub far_value: Vec3,
    pub largest_radius: f32,
    pub grid_origin: Vec3,
    pub grid_spacing: f32,
    pub grid_last_cell: Vec3,
    pub trusted_clearance: f32,
    pub grid_strides: UVec3,
    pub hop_radius: f32,
    pub first_cones: u32,
    pub first_edge: u32,
    pub first_face: u32,
    pub first_paint: u32,
    pub first_clearance: u32,
    pub first_robin_bound: u32,
    pub first_point_source: u32,
    pub absorbing_root: u32,
    pub reflecting_root: u32,
    pub has_silhouettes: u32,
    padding: [u32; 2],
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
    absorbing_root: u32,
    reflecting_root: u32,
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

    /// Returns the table, and what the shaders need to know of it and of the search.
    pub fn table(&self, search: &Search) -> (Vec<[u32; 4]>, Domain) {
        let Search { problem, grid, .. } = search;
        let pairs: Vec<[[f32; 2]; 2]> = grid.squares.array_windows().copied().collect();
        let sources = problem.point_sources.iter();
        let sources: Vec<Vec4> = sources
            .map(|source| source.at.extend(source.strength).as_vec4())
            .collect();

        let mut table: Vec<[u32; 4]> = cast_slice(&self.nodes).to_vec();
        let mut add = |part: &[[u32; 4]]| {
            table.extend_from_slice(part);
            (table.len() - part.len()) as u32
        };
        let domain = Domain {
            half_extent: (problem.bounds.size() / 2.0).as_vec3(),
            screening: problem.screening,
            far_value: problem.far.unwrap_or_default().as_vec3(),
            largest_radius: search.largest_radius,
            grid_origin: grid.lattice.origin,
            grid_spacing: grid.lattice.spacing,
            grid_last_cell: (grid.lattice.cells - 1).as_vec3(),
            trusted_clearance: grid.trusted(),
            grid_strides: grid.strides(),
            hop_radius: search.hop_radius,
            first_cones: add(cast_slice(&self.cones)),
            first_edge: add(cast_slice(&self.silhouette_edges)),
            first_face: add(cast_slice(&self.faces)),
            first_paint: add(cast_slice(&problem.paints)),
            first_clearance: add(cast_slice(&pairs)),
            first_robin_bound: add(cast_slice(&self.robin_bounds)),
            first_point_source: add(cast_slice(&sources)),
            absorbing_root: self.absorbing_root,
            reflecting_root: self.reflecting_root,
            has_silhouettes: (!problem.silhouette_edges.is_empty()).into(),
            padding: [0; 2],
        };
        (table, domain)
    }
}
