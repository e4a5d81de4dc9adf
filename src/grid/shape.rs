//! What integration needs to know of one part of a cell, all in the cell's own coordinates.

use std::array::from_fn;

use glam::DVec3;

use super::block::{add_scaled, whitening};
use super::piece::{Piece, quadrature};
use super::polynomial::*;

/// Every part conducts as if this share of its whole cell were added to it, which bounds a sliver's
/// constants.
pub const FILLING: f64 = 1e-7;

type Linear = [[f64; LINEAR_TERMS]; LINEAR_TERMS];

#[derive(Debug, Clone)]
pub struct Shape {
    pub moments: Moments,
    /// A trace constant is the most that a linear function's square can sum to on some surface,
    /// over its sum in the part. These are for the two sides across each axis, and for the walls.
    /// The penalties that keep the system positive follow from them.
    pub side_traces: DVec3,
    pub wall_trace: f64,
    pub wall_area: f64,
    /// The walls and openings are this far from enclosing a volume within the cell. It is zero to
    /// rounding on a sound mesh.
    pub flaw: f64,
}

impl Shape {
    /// `walls` come with their normals. A monomial of degree q integrates to the flux of x times
    /// it, over q + 3.
    pub fn new<'a>(
        dimension: usize,
        walls: impl Iterator<Item = (&'a Piece, DVec3)>,
        openings: &[SideMoments; 6],
    ) -> Self {
        let mut fluxes = [0.0; MOMENTS];
        let mut on_walls = [0.0; MOMENTS];
        let mut closure = DVec3::ZERO;
        for (piece, normal) in walls {
            let mut own = [0.0; MOMENTS];
            for (point, weight) in piece.triangles().flat_map(quadrature) {
                add_point(&mut own, point, weight);
            }
            add_scaled(&mut fluxes, normal.dot(piece.middle()), &own);
            add_scaled(&mut on_walls, 1.0, &own);
            closure += own[0] * normal;
        }
        let mut on_sides = [[0.0; MOMENTS]; 3];
        for (side, opening) in Side::ALL.into_iter().zip(openings) {
            let own = POWERS.map(|powers| {
                let sign = if powers[side.axis()] % 2 == 1 {
                    side.sign()
                } else {
                    1.0
                };
                sign * opening[side_index_of(side.axes().map(|axis| powers[axis]))]
            });
            add_scaled(&mut fluxes, 1.0, &own);
            add_scaled(&mut on_sides[side.axis()], 1.0, &own);
            closure += own[0] * side.normal();
        }
        let moments: Moments =
            from_fn(|at| fluxes[at] / (POWERS[at].iter().sum::<usize>() + 3) as f64);
        let whitening = whitening(&linear_mass(&filled(&moments)));
        // A quadratic's gradient does not vary with depth in 2D, but the bound holds all the same.
        let trace = |surface: &Moments| largest_eigenvalue(&whitening, &linear_mass(surface));
        let overflow = |measure: f64, most: f64| (-measure).max(measure - most);
        let worst_opening = openings
            .iter()
            .map(|opening| overflow(opening[0], 4.0))
            .fold(0.0, f64::max);
        Self {
            side_traces: DVec3::from_array(from_fn(|axis| {
                if axis < dimension {
                    trace(&on_sides[axis])
                } else {
                    0.0
                }
            })),
            wall_trace: trace(&on_walls),
            wall_area: on_walls[0],
            flaw: closure
                .length()
                .max(overflow(moments[0], CUBE[0]))
                .max(worst_opening),
            moments,
        }
    }
}

pub fn filled(moments: &Moments) -> Moments {
    from_fn(|at| moments[at] + FILLING * CUBE[at])
}

fn linear_mass(moments: &Moments) -> Linear {
    from_fn(|row| from_fn(|column| moments[PRODUCTS[row][column]]))
}

/// Returns `a` times the transpose of `b`.
fn product(a: &Linear, b: &Linear) -> Linear {
    from_fn(|row| from_fn(|column| (0..LINEAR_TERMS).map(|k| a[row][k] * b[column][k]).sum()))
}

/// Returns an upper bound for that of W·M·Wᵀ: the fourth root of the sum of the eigenvalues' fourth
/// powers.
fn largest_eigenvalue(whitening: &Linear, matrix: &Linear) -> f64 {
    let whitened = product(&product(whitening, matrix), whitening);
    product(&whitened, &whitened)
        .as_flattened()
        .iter()
        .map(|entry| entry * entry)
        .sum::<f64>()
        .sqrt()
        .sqrt()
}
