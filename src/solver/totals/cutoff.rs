//! For each Dirichlet entry, a smooth function that is 1 on it and 0 on the others: a quadratic
//! B-spline on a lattice.

use std::collections::{BTreeSet, HashMap};

use glam::{DVec3, IVec3};
use rayon::prelude::*;

use crate::geometry::Aabb;
use crate::geometry::primitives::Face;

/// Spacings are tried from the first, each this share of the last, until the entry's nodes are all
/// its own.
const WIDEST: f64 = 0.2;
const SHRINKING: f64 = 0.8;
/// Entries that touch stop at this spacing, and share the nodes between them.
const NARROWEST_2D: f64 = 1.0 / 400.0;
const NARROWEST_3D: f64 = 1.0 / 100.0;
/// Keeps the lattice's planes out of machined faces.
const OFFSET: DVec3 = DVec3::new(0.371_9, 0.213_7, 0.614_4);

/// The function, its gradient and its Laplacian at a point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Jet {
    pub value: f64,
    pub gradient: DVec3,
    pub laplacian: f64,
}

pub struct Cutoff {
    pub spacing: f64,
    /// These lie at the middles of cells. All others are 0.
    coefficients: HashMap<IVec3, f64>,
    /// These are the cells in which it is not 0, clipped to the bounds, each with the volume up to
    /// its end.
    boxes: Vec<(Aabb, f64)>,
    /// The share of its nodes that another entry has too.
    pub shared: f64,
    dimension: usize,
}

/// Returns a cell, and those that touch it.
fn around(cell: IVec3, dimension: usize) -> impl Iterator<Item = IVec3> {
    let step = move |at: i32| {
        IVec3::new(
            at % 3 - 1,
            at / 3 % 3 - 1,
            if dimension == 2 { 0 } else { at / 9 - 1 },
        )
    };
    (0..3_i32.pow(dimension as u32)).map(move |at| cell + step(at))
}

fn cell_of(point: DVec3, spacing: f64) -> IVec3 {
    (point / spacing + OFFSET).floor().as_ivec3()
}

fn grown(cells: impl Iterator<Item = IVec3>, dimension: usize) -> Vec<IVec3> {
    let all: BTreeSet<[i32; 3]> = cells
        .flat_map(|cell| around(cell, dimension))
        .map(|cell| cell.to_array())
        .collect();
    all.into_iter().map(IVec3::from_array).collect()
}

/// Returns the nodes whose splines reach some faces.
fn nodes_of(faces: &[Face], spacing: f64, dimension: usize) -> Vec<IVec3> {
    let mut met: BTreeSet<[i32; 3]> = BTreeSet::new();
    let mut waiting: Vec<[DVec3; 3]> = faces
        .iter()
        .map(|face| [face.a, face.b, face.c].map(|at| at.as_dvec3()))
        .collect();
    while let Some(corners) = waiting.pop() {
        let lengths =
            DVec3::from_array([0, 1, 2].map(|at| corners[at].distance(corners[(at + 1) % 3])));
        let [a, b, c] = [0, 1, 2].map(|turn| corners[(lengths.max_position() + turn) % 3]);
        if lengths.max_element() <= spacing {
            let [low, high] =
                [a.min(b).min(c), a.max(b).max(c)].map(|corner| cell_of(corner, spacing));
            let pick = |at: u32| {
                IVec3::select(
                    glam::BVec3::new(at & 1 != 0, at & 2 != 0, at & 4 != 0),
                    high,
                    low,
                )
            };
            met.extend((0..if low == high { 1 } else { 8 }).map(|at| pick(at).to_array()));
        } else if dimension == 2 {
            waiting.extend([[a, a.midpoint(b), a], [a.midpoint(b), b, b]]);
        } else {
            waiting.extend([[a, a.midpoint(b), c], [a.midpoint(b), b, c]]);
        }
    }
    grown(met.into_iter().map(IVec3::from_array), dimension)
}

fn boxes_of(
    cells: &[IVec3],
    spacing: f64,
    bounds: Option<Aabb>,
    dimension: usize,
) -> Vec<(Aabb, f64)> {
    let axes = if dimension == 3 {
        DVec3::ONE
    } else {
        DVec3::new(1.0, 1.0, 0.0)
    };
    let mut sum = 0.0;
    let clipped = |cell: &IVec3| {
        let [min, max] = [0.0, 1.0].map(|side| (cell.as_dvec3() + side - OFFSET) * spacing * axes);
        let own = bounds.map_or(Aabb { min, max }, |bounds| Aabb {
            min: min.max(bounds.min),
            max: max.min(bounds.max),
        });
        let volume: f64 = own.size().max(DVec3::ZERO).to_array()[..dimension]
            .iter()
            .product();
        sum += volume;
        (volume > 0.0).then_some((own, sum))
    };
    cells.iter().filter_map(clipped).collect()
}

impl Cutoff {
    /// Makes one for each list of faces. `bounds` hold the domain, unless it is open space.
    pub fn for_each(entries: &[&[Face]], bounds: Option<Aabb>, dimension: usize) -> Vec<Self> {
        let (mut cutoffs, mut spacing): (Vec<Option<Self>>, f64) =
            (entries.iter().map(|_| None).collect(), WIDEST);
        while cutoffs.iter().any(Option::is_none) {
            let nodes: Vec<Vec<IVec3>> = entries
                .par_iter()
                .map(|faces| nodes_of(faces, spacing, dimension))
                .collect();
            let mut owners: HashMap<IVec3, f64> = HashMap::new();
            for &node in nodes.iter().flatten() {
                *owners.entry(node).or_default() += 1.0;
            }
            for (cutoff, nodes) in cutoffs
                .iter_mut()
                .zip(&nodes)
                .filter(|(cutoff, _)| cutoff.is_none())
            {
                let shared = nodes.iter().filter(|node| owners[node] > 1.0).count() as f64
                    / nodes.len() as f64;
                let narrowest = if dimension == 2 {
                    NARROWEST_2D
                } else {
                    NARROWEST_3D
                };
                if shared == 0.0 || spacing < narrowest {
                    let coefficients = nodes
                        .iter()
                        .map(|&node| (node, owners[&node].recip()))
                        .collect();
                    let boxes = boxes_of(
                        &grown(nodes.iter().copied(), dimension),
                        spacing,
                        bounds,
                        dimension,
                    );
                    *cutoff = Some(Self {
                        spacing,
                        coefficients,
                        boxes,
                        shared,
                        dimension,
                    });
                }
            }
            spacing *= SHRINKING;
        }
        cutoffs.into_iter().flatten().collect()
    }

    /// Returns the volume of where it may not be 0.
    pub fn volume(&self) -> f64 {
        self.boxes.last().map_or(0.0, |&(_, sum)| sum)
    }

    /// Draws a point of that volume, from three uniform numbers.
    pub fn draw(&self, u: DVec3) -> DVec3 {
        let goal = u.x * self.volume();
        let at = self
            .boxes
            .partition_point(|&(_, sum)| sum < goal)
            .min(self.boxes.len() - 1);
        let (own, end) = self.boxes[at];
        let start = at.checked_sub(1).map_or(0.0, |before| self.boxes[before].1);
        own.min + u.with_x((goal - start) / (end - start)) * own.size()
    }

    pub fn at(&self, point: DVec3) -> Jet {
        let cell = cell_of(point, self.spacing);
        let within = point / self.spacing + OFFSET - cell.as_dvec3();
        // This gives a node's spline along one axis, with its first and second derivatives.
        let spline = |axis: usize, step: i32| match (step, within[axis]) {
            _ if axis >= self.dimension => [1.0, 0.0, 0.0],
            (-1, t) => [(1.0 - t) * (1.0 - t) / 2.0, t - 1.0, 1.0],
            (0, t) => [0.5 + t * (1.0 - t), 1.0 - 2.0 * t, -2.0],
            (_, t) => [t * t / 2.0, t, 1.0],
        };
        // The middle node's coefficient is taken off, so that the derivatives are exactly 0 where
        // all are alike.
        let coefficient = |node: IVec3| self.coefficients.get(&node).copied().unwrap_or(0.0);
        let middle = coefficient(cell);
        let mut jet = Jet {
            value: middle,
            ..Jet::default()
        };
        for node in around(cell, self.dimension) {
            let excess = coefficient(node) - middle;
            let [x, y, z] = [0, 1, 2].map(|axis| spline(axis, (node - cell)[axis]));
            let derivatives = |order: usize| {
                DVec3::new(
                    x[order] * y[0] * z[0],
                    x[0] * y[order] * z[0],
                    x[0] * y[0] * z[order],
                )
            };
            jet.value += excess * x[0] * y[0] * z[0];
            jet.gradient += excess * derivatives(1) / self.spacing;
            jet.laplacian += excess * derivatives(2).element_sum() / (self.spacing * self.spacing);
        }
        jet
    }
}
