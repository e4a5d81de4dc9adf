//! A lattice over the domain, with each node's signed distance from the boundary, and values on it.

use std::collections::VecDeque;
use std::ops::{Add, Mul};
use std::sync::Arc;

use glam::{DVec3, IVec3, Mat4, UVec3, Vec3, Vec4};
use rayon::prelude::*;

use crate::colour::bulk_range;
use crate::geometry::Lattice;
use crate::geometry::tolerances::SURFACE_DEPTH;
use crate::grid::Solution;
use crate::search::Search;

/// Each stage has about this many nodes in the domain.
const INSIDE_2D: [f64; STAGES] = [3e3, 3e4, 1e5];
const INSIDE_3D: [f64; STAGES] = [4e3, 3.2e4, 2e5];
pub const STAGES: usize = 3;
/// A thin part gets fewer, once there are this many times as many in its box.
const SPARSEST: f64 = 10.0;
/// A node that shares no cell with one in the domain has this clearance, in spacings.
const FAR: f32 = -2.0;
pub const AXES: [IVec3; 6] = [
    IVec3::X,
    IVec3::NEG_X,
    IVec3::Y,
    IVec3::NEG_Y,
    IVec3::Z,
    IVec3::NEG_Z,
];

/// The centres of a lattice's cells. The outermost are never in the domain.
pub struct Nodes {
    pub lattice: Lattice,
    pub stage: usize,
    /// They are positive in the domain.
    pub clearances: Vec<f32>,
}

impl Nodes {
    pub fn new(search: &Search, stage: usize) -> Self {
        let problem = &search.problem;
        let dimension = search.problem.dimension;
        let size = problem.bounds.size();
        let boxed: f64 = size.to_array()[..dimension]
            .iter()
            .map(|side| side + 0.02)
            .product();
        let volume =
            (problem.volume / problem.frame.scale.powi(dimension as i32)).max(boxed / SPARSEST);
        let count = if dimension == 2 {
            INSIDE_2D[stage]
        } else {
            INSIDE_3D[stage]
        };
        let spacing = (volume / count).powf(1.0 / dimension as f64) as f32;
        // The count is odd, so that a thin plate has a layer in its middle.
        let cells = ((size.as_vec3() / spacing).ceil().as_uvec3() + 3) | UVec3::ONE;
        let origin = -0.5 * spacing * cells.as_vec3();
        let lattice = match dimension {
            2 => Lattice {
                cells: cells.with_z(1),
                spacing,
                origin: origin.with_z(0.0),
            },
            _ => Lattice {
                cells,
                spacing,
                origin,
            },
        };
        let mut nodes = Self {
            lattice,
            stage,
            clearances: vec![FAR * spacing; lattice.count()],
        };

        let mut inside = vec![false; lattice.count()];
        let row = cells.x as usize;
        inside
            .par_chunks_mut(row)
            .enumerate()
            .for_each(|(index, inside)| {
                problem.contains_row(
                    nodes.point(index * row).as_dvec3(),
                    DVec3::X * f64::from(spacing),
                    inside,
                );
                inside[0] = false;
                inside[row - 1] = false;
            });
        let mut is_near = inside.clone();
        for stride in [1, row, row * cells.y as usize].into_iter().take(dimension) {
            let before = is_near.clone();
            for index in (stride..before.len() - stride).filter(|&index| before[index]) {
                is_near[index - stride] = true;
                is_near[index + stride] = true;
            }
        }
        let near: Vec<usize> = (0..inside.len()).filter(|&index| is_near[index]).collect();
        let points: Vec<Vec3> = near.iter().map(|&index| nodes.point(index)).collect();
        for (index, radius) in near.into_iter().zip(search.empty_radii(&points)) {
            let is_inside = inside[index] && radius > SURFACE_DEPTH as f32;
            nodes.clearances[index] = if is_inside {
                radius
            } else {
                -radius.clamp(0.0, 1.9 * spacing)
            };
        }
        nodes
    }

    pub fn place(&self, index: usize) -> IVec3 {
        let cells = self.lattice.cells;
        let index = index as u32;
        UVec3::new(
            index % cells.x,
            index / cells.x % cells.y,
            index / cells.x / cells.y,
        )
        .as_ivec3()
    }

    pub fn index(&self, place: IVec3) -> Option<usize> {
        place
            .as_uvec3()
            .cmplt(self.lattice.cells)
            .all()
            .then(|| self.lattice.index(place.as_uvec3()))
    }

    pub fn point(&self, index: usize) -> Vec3 {
        self.lattice.center(self.place(index).as_uvec3())
    }

    pub fn is_inside(&self, index: usize) -> bool {
        self.clearances[index] > 0.0
    }

    /// Whether it is a corner of a cell that has another in the domain.
    pub fn is_near(&self, index: usize) -> bool {
        self.clearances[index] > FAR * self.lattice.spacing
    }

    pub fn inside(&self) -> impl Iterator<Item = usize> {
        (0..self.clearances.len()).filter(|&index| self.is_inside(index))
    }

    /// Interpolates something that each node has, trilinearly.
    pub fn interpolate<T: Copy + Add<Output = T> + Mul<f32, Output = T>>(
        &self,
        values: &[T],
        point: Vec3,
    ) -> T {
        let lattice = &self.lattice;
        let last = self.lattice.cells - 1;
        let place = ((point - lattice.origin) / lattice.spacing - 0.5)
            .max(Vec3::ZERO)
            .min(last.as_vec3());
        let low = place.as_uvec3();
        let t = place.fract();
        let high = (low + 1).min(last);
        let mix = |a: T, b: T, t: f32| a * (1.0 - t) + b * t;
        let row = |y: u32, z: u32| {
            let first = lattice.index(UVec3::new(0, y, z));
            mix(
                values[first + low.x as usize],
                values[first + high.x as usize],
                t.x,
            )
        };
        let layer = |z: u32| mix(row(low.y, z), row(high.y, z), t.y);
        mix(layer(low.z), layer(high.z), t.z)
    }
}

/// The solution at a lattice's nodes, continued past the boundary. A scalar fills all three
/// channels.
pub struct NodeValues {
    pub nodes: Arc<Nodes>,
    pub values: Vec<Vec3>,
}

impl NodeValues {
    /// It has values only near the domain.
    pub fn of_grid(nodes: Arc<Nodes>, grid: &Solution) -> Self {
        let value = |index: usize| match nodes.is_near(index) {
            true => grid.at(nodes.point(index).as_dvec3()).value().as_vec3(),
            false => Vec3::ZERO,
        };
        Self {
            values: (0..nodes.clearances.len())
                .into_par_iter()
                .map(value)
                .collect(),
            nodes,
        }
    }

    /// Continues values from the domain. Those just outside continue the slope, and the rest repeat
    /// the nearest of those.
    pub fn continued(nodes: Arc<Nodes>, mut values: Vec<Vec3>) -> Self {
        let mut known: Vec<bool> = (0..values.len())
            .map(|index| nodes.is_near(index))
            .collect();
        let beside: Vec<usize> = (0..values.len())
            .filter(|&index| known[index] && !nodes.is_inside(index))
            .collect();
        let fits: Vec<Vec3> = beside
            .par_iter()
            .map(|&index| linear_fit(&nodes, &values, index))
            .collect();
        for (&index, fit) in beside.iter().zip(fits) {
            values[index] = fit;
        }
        let mut waiting = VecDeque::from(beside);
        while let Some(index) = waiting.pop_front() {
            let place = nodes.place(index);
            for other in AXES
                .into_iter()
                .filter_map(|axis| nodes.index(place + axis))
            {
                if !std::mem::replace(&mut known[other], true) {
                    values[other] = values[index];
                    waiting.push_back(other);
                }
            }
        }
        Self { nodes, values }
    }

    pub fn at(&self, point: Vec3) -> Vec3 {
        self.nodes.interpolate(&self.values, point)
    }

    /// Returns the gradient of the channels' mean.
    pub fn gradient(&self, point: Vec3) -> Vec3 {
        let reach = self.nodes.lattice.spacing / 2.0;
        let rise = |axis: Vec3| {
            (self.at(point + reach * axis) - self.at(point - reach * axis)).element_sum() / 3.0
        };
        Vec3::from_array(Vec3::AXES.map(rise)) / (2.0 * reach)
    }

    /// Returns the range in the domain, without outliers.
    pub fn range(&self) -> Option<[f32; 2]> {
        let inside: Vec<f32> = self
            .nodes
            .inside()
            .flat_map(|index| self.values[index].to_array())
            .collect();
        bulk_range(&inside, 1)
    }
}

/// Returns the value at a node of the plane that best fits the values round it in the domain.
fn linear_fit(nodes: &Nodes, values: &[Vec3], index: usize) -> Vec3 {
    // A slope that the nodes say nothing of, as across a single layer, is taken as zero.
    let mut moments = Mat4::from_diagonal(Vec4::new(1e-3, 1e-3, 1e-3, 1e-9));
    let place = nodes.place(index);
    let mut sums = [Vec4::ZERO; 3];
    let mut level = None;
    for offset in (0..125).map(|at| IVec3::new(at % 5, at / 5 % 5, at / 25) - 2) {
        let Some(other) = nodes
            .index(place + offset)
            .filter(|&other| nodes.is_inside(other))
        else {
            continue;
        };
        let terms = offset.as_vec3().extend(1.0);
        let weight = (offset.length_squared() as f32).powi(-2);
        moments +=
            Mat4::from_cols(terms * terms.x, terms * terms.y, terms * terms.z, terms) * weight;
        let rise = values[other] - *level.get_or_insert(values[other]);
        for channel in 0..3 {
            sums[channel] += weight * rise[channel] * terms;
        }
    }
    let row = moments.inverse().row(3);
    level.unwrap_or_default() + Vec3::from_array(sums.map(|sum| row.dot(sum)))
}
