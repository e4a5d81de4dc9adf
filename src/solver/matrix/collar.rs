//! The layer of space round one conductor, through which all its flux passes.
//!
//! Let d be the distance to the conductor, and d′ that to any other face, or the conductor's own
//! radius if that is less. A cutoff φ falls from 1 to 0 across the layer, evenly in `s = d / (d + d′)`.
//! So the layer keeps to the middle of every gap. For a harmonic u,
//!
//! `flux = ∫ ∇u · ∇φ`.

use glam::{DVec3, IVec3};
use rayon::prelude::*;

use crate::geometry::Aabb;
use crate::search::{Cursor, Search};
use crate::simd::{Level, dispatch};

/// The layer lies between these values of s.
const INNER: f64 = 0.38;
const OUTER: f64 = 0.62;
/// A cell is split while its corners are further from its middle than this share of d + d′.
const COARSEST: f64 = 0.15;
/// Conductors that need more cells than this lie too near each other.
const MOST_CELLS: usize = 400_000;
/// The search for a face reaches no further than the diagonal, and d may be this many times d′.
const LARGEST_RADIUS: f64 = 0.3;

/// Where a sample of the integral lies.
pub struct Spot {
    pub point: DVec3,
    /// This is ∇φ, times the volume that the sample stands for.
    pub slope: DVec3,
    /// No face is nearer than this.
    pub room: f64,
}

#[derive(Clone, Copy)]
struct Cell {
    center: DVec3,
    half: f64,
    /// It is drawn in proportion to this, which follows its volume times |∇φ| over its room.
    weight: f64,
}

/// The distances d and d′, each with its gradient.
struct Reach {
    distances: [f64; 2],
    gradients: [DVec3; 2],
    room: f64,
}

pub struct Collar {
    entry: usize,
    radius: f64,
    cells: Vec<Cell>,
    /// Each cell has the weight up to its end here.
    ends: Vec<f64>,
}

impl Collar {
    /// Returns `None` if the conductor all but touches another face.
    pub fn new(search: &Search, entry: usize) -> Option<Self> {
        let problem = &*search.problem;
        let corners = problem
            .faces_of(entry)
            .flat_map(|face| problem.surface.corners(face));
        let bounds = Aabb::around(corners);
        let mut collar = Self {
            entry,
            radius: LARGEST_RADIUS.min(bounds.diagonal() / 2.0),
            cells: Vec::new(),
            ends: Vec::new(),
        };
        let root = Cell {
            center: bounds.center(),
            half: bounds.size().max_element() / 2.0 + collar.radius * OUTER / (1.0 - OUTER),
            weight: 0.0,
        };
        let dimension = problem.dimension;
        let mut waiting = vec![root];
        while !waiting.is_empty() {
            if waiting.len() + collar.cells.len() > MOST_CELLS {
                return None;
            }
            let reach_of =
                |cursor: &mut Cursor, cell: &Cell| collar.reach(search, cursor, cell.center);
            let reaches: Vec<Reach> = waiting
                .par_iter()
                .map_init(Cursor::default, reach_of)
                .collect();
            for (cell, reach) in std::mem::take(&mut waiting).into_iter().zip(reaches) {
                collar.sort(cell, reach.distances, dimension, &mut waiting);
            }
        }
        Some(collar)
    }

    /// Drops a cell that misses the layer, splits one that is too coarse, and keeps any other.
    fn sort(
        &mut self,
        cell: Cell,
        [own, other]: [f64; 2],
        dimension: usize,
        finer: &mut Vec<Cell>,
    ) {
        let sum = own + other;
        let slack = cell.half * (dimension as f64).sqrt();
        if own + slack < INNER * sum || own - slack > OUTER * sum {
            return;
        }
        if slack > COARSEST * sum {
            finer.extend((0..1 << dimension).map(|octant| {
                let shares = (IVec3::splat(octant) >> IVec3::new(0, 1, 2) & 1).as_dvec3();
                Cell {
                    center: cell.center + cell.half * offset(shares, dimension) / 2.0,
                    half: cell.half / 2.0,
                    ..cell
                }
            }));
            return;
        }
        let weight = cell.half.powi(dimension as i32) / (sum * sum);
        self.ends.push(self.ends.last().unwrap_or(&0.0) + weight);
        self.cells.push(Cell { weight, ..cell });
    }

    fn reach(&self, search: &Search, cursor: &mut Cursor, point: DVec3) -> Reach {
        let problem = &*search.problem;
        let p = point.as_vec3();
        let mut reach = Reach {
            distances: [1.0, self.radius],
            gradients: [DVec3::ZERO; 2],
            room: 1.0,
        };
        for (side, is_own) in [true, false].into_iter().enumerate() {
            let is_wanted =
                |face: usize| (problem.absorbing[face].entry as usize == self.entry) == is_own;
            let tree = &search.absorbing;
            let (hit, clearance) =
                dispatch!(Level::new(), simd => tree.nearest_among(simd, cursor, p, is_wanted));
            reach.room = reach.room.min(clearance.into());
            if let Some(hit) = hit.filter(|hit| f64::from(hit.distance) < reach.distances[side]) {
                let to_face = problem.absorbing[hit.face].offset_from(p, problem.dimension);
                reach.distances[side] = hit.distance.into();
                reach.gradients[side] = -to_face.as_dvec3().normalize_or_zero();
            }
        }
        reach
    }

    /// Draws a sample from a uniform number for its cell and three for its place. Returns `None`
    /// where ∇φ is 0.
    pub fn draw(
        &self,
        search: &Search,
        cursor: &mut Cursor,
        choice: f64,
        shares: DVec3,
    ) -> Option<Spot> {
        let problem = &*search.problem;
        let total = *self.ends.last()?;
        let index = self.ends.partition_point(|&end| end < choice * total);
        let cell = self.cells[index.min(self.cells.len() - 1)];
        let point = cell.center + cell.half * offset(shares, problem.dimension);
        let Reach {
            distances: [own, other],
            gradients,
            room,
        } = self.reach(search, cursor, point);
        let sum = own + other;
        if !((INNER..OUTER).contains(&(own / sum)) && problem.contains(point)) {
            return None;
        }
        // ∇φ = −∇s / (outer − inner), and ∇s = (d′ ∇d − d ∇d′) / (d + d′)²
        let gradient = (own * gradients[1] - other * gradients[0]) / (sum * sum * (OUTER - INNER));
        let volume = (2.0 * cell.half).powi(problem.dimension as i32) * total / cell.weight;
        Some(Spot {
            point,
            slope: volume * gradient,
            room,
        })
    }
}

/// Maps the unit cube to a cell's own coordinates.
fn offset(shares: DVec3, dimension: usize) -> DVec3 {
    let offset = 2.0 * shares - 1.0;
    if dimension == 2 {
        offset.with_z(0.0)
    } else {
        offset
    }
}
