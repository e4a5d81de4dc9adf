//! A polynomial that stands in for the source within one part. It is fitted to points of the part
//! alone, since an expression need not be finite beyond the domain.

use glam::DVec3;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::block::*;
use super::cube::Cube;
use super::opening::SEGMENT_RULE;
use super::piece::Piece;
use super::polynomial::{LINEAR_TERMS, terms_at};
use super::tree::Cell;
use crate::geometry::tolerances::DATA_DEPTH;
use crate::geometry::{Aabb, scattered};
use crate::problem::Problem;
use crate::scene::expr::{Expr, Value};

/// A box gets one Gauss rule of three points a side, and is at most this share of the diagonal
/// wide.
const SPACING_2D: f64 = 1.0 / 128.0;
const SPACING_3D: f64 = 1.0 / 24.0;
const SCATTERED_POINTS: usize = 32;
/// A cell with more walls than this has its points sampled less densely, as each costs a pass over
/// the walls.
const MANY_WALLS: usize = 64;
/// A point beside a wall weighs this much for each unit of the wall's area. That is little, unless
/// the part has no other.
const WALL_WEIGHT: f64 = 0.02;
/// These hold back the linear terms, and the quadratic ones, where a cut part's points do not
/// settle them.
const LINEAR_RIDGE: f64 = 1e-4;
const QUADRATIC_RIDGE: f64 = 1e-2;

/// The normal equations of a least-squares fit.
pub struct Source<'a> {
    value: &'a Value,
    matrix: Block,
    vectors: [Quadratic; 3],
    squares: DVec3,
    squared_weights: f64,
}

impl<'a> Source<'a> {
    pub fn new(value: &'a Value) -> Self {
        Self {
            value,
            matrix: ZERO_BLOCK,
            vectors: [ZERO; 3],
            squares: DVec3::ZERO,
            squared_weights: 0.0,
        }
    }

    fn add(&mut self, cube: &Cube, point: DVec3, weight: f64) {
        let terms = terms_at(point * cube.axes());
        let value = self.value.eval(cube.to_solver(point), DVec3::ZERO);
        add_outer(&mut self.matrix, weight, &terms, &terms);
        for (vector, value) in self.vectors.iter_mut().zip(value.to_array()) {
            add_scaled(vector, weight * value, &terms);
        }
        self.squares += weight * value * value;
        self.squared_weights += weight * weight;
    }

    /// Returns `Σ w² / (Σ w)²`, the share of the points' scatter that is left in their mean.
    pub fn share_in_mean(&self) -> f64 {
        self.squared_weights / self.matrix[0][0].powi(2).max(f64::MIN_POSITIVE)
    }

    pub fn sample_beside(&mut self, cube: &Cube, piece: &Piece, normal: DVec3) {
        if !self.value.is_constant() {
            self.add(
                cube,
                piece.middle() - DATA_DEPTH / cube.radius * normal,
                WALL_WEIGHT * piece.area(),
            );
        }
    }

    pub fn sample_within(&mut self, problem: &Problem, cell: &Cell, part: u32) {
        if self.value.is_constant() {
            if !self.value.is_zero() {
                self.add(&cell.cube, DVec3::ZERO, 1.0);
            }
            return;
        }
        let spacing = if problem.dimension == 2 {
            SPACING_2D
        } else {
            SPACING_3D
        };
        let wanted = (2.0 * cell.cube.radius / spacing).ceil() as usize;
        let boxes = if cell.cut.walls.len() > MANY_WALLS {
            1
        } else {
            wanted
        };
        let axes = cell.cube.axes();
        let side = 2.0 / boxes as f64;
        // In 2D a cell is 2 deep.
        let volume = side * side * if problem.dimension == 2 { 2.0 } else { side };
        for at in 0..boxes.pow(problem.dimension as u32) {
            let index = [at % boxes, at / boxes % boxes, at / boxes / boxes];
            let corner = side * DVec3::from_array(index.map(|index| index as f64)) - 1.0;
            let bounds = Aabb::around([corner, corner + side].map(|own| cell.cube.to_solver(own)));
            let may_jump = self.may_jump_within(bounds);
            let mut sample = |share: DVec3, weight: f64| {
                let point = (corner + side * share) * axes;
                if cell
                    .cut
                    .part_at(problem.walls(), cell.cube.to_solver(point))
                    == Some(part)
                {
                    self.add(&cell.cube, point, weight * volume);
                }
            };
            if may_jump {
                for (share, weight) in scattered_rule(bounds) {
                    sample(share, weight);
                }
            } else {
                for (share, weight) in gauss_rule(problem.dimension) {
                    sample(share, weight);
                }
            }
        }
    }

    fn may_jump_within(&self, bounds: Aabb) -> bool {
        let normals = Aabb::around([DVec3::ZERO]);
        let jumps = |expr: &Expr| expr.can_jump() && expr.bounds(bounds, normals).may_jump;
        self.value.0.iter().any(jumps)
    }

    /// Returns the fit, with the mean square by which it misses the points.
    pub fn fit(&self, channel: usize, is_whole: bool) -> (Quadratic, f64) {
        let mut matrix = self.matrix;
        let weight = self.matrix[0][0].max(f64::MIN_POSITIVE);
        if !is_whole {
            for (term, row) in matrix.iter_mut().enumerate().skip(1) {
                row[term] += weight
                    * if term < LINEAR_TERMS {
                        LINEAR_RIDGE
                    } else {
                        QUADRATIC_RIDGE
                    };
            }
        }
        let vector = &self.vectors[channel];
        let fit = transpose_times(&inverse(&matrix), &self.vectors[channel]);
        let missed = self.squares[channel] - 2.0 * dot(vector, &fit)
            + dot(&fit, &transpose_times(&self.matrix, &fit));
        (fit, missed.max(0.0) / weight)
    }
}

/// Gives the points of the unit box and their weights.
fn gauss_rule(dimension: usize) -> impl Iterator<Item = (DVec3, f64)> {
    (0..3_usize.pow(dimension as u32)).map(move |at| {
        let [x, y, z] = [at % 3, at / 3 % 3, at / 9].map(|index| SEGMENT_RULE[index]);
        let depth = if dimension == 2 { 1.0 } else { z.1 };
        (DVec3::new(x.0, y.0, z.0), x.1 * y.1 * depth)
    })
}

/// The same for a box that a jump may cross. Gauss points would miss the same sliver in every box
/// along a plane, so these are shifted in each box, and their errors cancel.
fn scattered_rule(bounds: Aabb) -> impl Iterator<Item = (DVec3, f64)> {
    let seed = bounds.center().dot(scattered(0)).to_bits();
    let shift = DVec3::from_array(Xoshiro256PlusPlus::seed_from_u64(seed).random());
    (0..SCATTERED_POINTS).map(move |at| {
        (
            (scattered(at) + shift).fract(),
            1.0 / SCATTERED_POINTS as f64,
        )
    })
}
