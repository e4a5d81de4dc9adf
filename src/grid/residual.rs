//! How far a solution is from meeting the equation in each element, which says where its error
//! comes from, and how large it is.

use rayon::prelude::*;

use super::block::{Block, Quadratic, dot, linear_combination, transpose_times};
use super::convergence::USUAL_RATIO;
use super::equation::Equation;
use super::level::{Level, OnSide};
use super::matrix::Vector;
use super::polynomial::{SIDE_TERMS, mass, stiffness};
use super::shape::filled;
use super::solution::{Patch, Uncertainty};
use super::tree::Tree;

/// Twice the unknowns let the error fall to no less than this share.
const LEAST_RATIO_2D: f64 = 0.3;
const LEAST_RATIO_3D: f64 = 0.48;
/// At the third round, an estimate falls to no less than the ratio times this. The factor grows in
/// each round after it, up to 1. A round may change little by chance, as while a slit's tip lies
/// just past a cell's side.
const FIRST_CAUTION: f64 = 0.64;
const CAUTION_GROWTH: f64 = 0.07;
/// The second round's estimate gets this factor, since it has no earlier one to be held against.
const FIRST_MARGIN: f64 = 2.0;
/// This is the rms error within a part, over the jump that would have its residual.
const LOCAL_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default)]
pub struct Residual {
    /// This sums the weighted squares of the jumps in value and in flux, and of the residuals on
    /// the walls and within.
    pub energy: f64,
    /// A jump of 1 all round would have this energy.
    pub unit_jump_energy: f64,
}

impl Residual {
    /// Returns the jump that would have this energy.
    fn size(&self) -> f64 {
        (self.energy / self.unit_jump_energy.max(f64::MIN_POSITIVE)).sqrt()
    }
}

/// How a round went.
pub struct Progress {
    /// Rounds are counted from 0.
    pub round: u32,
    /// This is its residual's energy over that of the round before.
    pub ratio: f64,
    /// The rounds before it have converged at this ratio.
    pub slow_ratio: f64,
}

impl Progress {
    /// The smooth error is the sum of the changes still to come, if they go on falling as the
    /// residual has. Also returns the integral of the last change's square.
    pub fn uncertainty(
        &self,
        tree: &Tree,
        part: u32,
        old: &Patch,
        u: &Quadratic,
        residual: &Residual,
    ) -> (Uncertainty, f64) {
        let moments = filled(&tree.shape_of(part).moments);
        let change = linear_combination(1.0, u, -1.0, &old.u);
        let rms = |block: Block| {
            (dot(&change, &transpose_times(&block, &change)).max(0.0) / moments[0]).sqrt()
        };
        let least = if tree.cell_of(part).cube.dimension == 2 {
            LEAST_RATIO_2D
        } else {
            LEAST_RATIO_3D
        };
        let ratio = if self.ratio > least {
            self.ratio.min(USUAL_RATIO)
        } else {
            least
        };
        // change · (r + r² + r³ + …) = change · r / (1 − r)
        let rms_change = rms(mass(&moments));
        let smooth = rms_change * ratio / (1.0 - ratio);
        let carried = ratio * f64::from(old.error.smooth);
        let floor = match self.round {
            0 | 1 => FIRST_MARGIN * smooth,
            3.. if self.slow_ratio > USUAL_RATIO => {
                self.slow_ratio.min(1.0) * f64::from(old.error.smooth)
            }
            2 => FIRST_CAUTION * carried / FIRST_MARGIN,
            later => (FIRST_CAUTION + CAUTION_GROWTH * f64::from(later - 2)).min(1.0) * carried,
        };
        let local = LOCAL_SHARE * residual.size();
        let cube = &tree.cell_of(part).cube;
        let uncertainty = Uncertainty {
            smooth: smooth.max(floor) as f32,
            local: local as f32,
            slope: ((rms(stiffness(&moments)) + 3.0 * local) / cube.radius) as f32,
        };
        (
            uncertainty,
            rms_change * rms_change * moments[0] * cube.volume_unit(),
        )
    }
}

pub fn residuals(
    tree: &Tree,
    level: &Level,
    equations: &[Equation],
    channel: usize,
    u: &Vector,
) -> Vec<Residual> {
    let on_interfaces = level.interfaces.par_iter().map(|interface| {
        let coupling = level.coupling(tree, interface);
        let [own, other] = interface.elements.map(|element| &u[element as usize]);
        let square = |rows: &[OnSide; 2], sign: f64| {
            let terms: [f64; SIDE_TERMS] =
                std::array::from_fn(|k| dot(&rows[0][k], own) + sign * dot(&rows[1][k], other));
            let against = |row: &[f64; SIDE_TERMS]| {
                row.iter()
                    .zip(terms)
                    .map(|(mass, term)| mass * term)
                    .sum::<f64>()
            };
            coupling
                .mass
                .iter()
                .zip(terms)
                .map(|(row, term)| term * against(row))
                .sum::<f64>()
                .max(0.0)
        };
        let energy = coupling.penalty * square(&coupling.jumps, 1.0)
            + square(&coupling.fluxes, -1.0) / coupling.penalty;
        Residual {
            energy,
            unit_jump_energy: coupling.penalty * coupling.mass[0][0],
        }
    });
    let on_interfaces: Vec<Residual> = on_interfaces.collect();
    let of_element = |(element, &part): (usize, &u32)| {
        let equation = &equations[part as usize];
        let mut sum = Residual {
            energy: equation.misfit(channel, &u[element]),
            unit_jump_energy: equation.unit_jump_energy,
        };
        for (interface, _) in level.links(element) {
            sum.energy += equation.conductivity * on_interfaces[interface].energy / 2.0;
            sum.unit_jump_energy +=
                equation.conductivity * on_interfaces[interface].unit_jump_energy / 2.0;
        }
        for bond in &equation.bonds {
            sum.energy += bond.misfit([
                &u[element],
                &u[level.elements[bond.other as usize] as usize],
            ]);
        }
        sum
    };
    level.parts.par_iter().enumerate().map(of_element).collect()
}
