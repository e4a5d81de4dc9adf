//! How far a solution is from meeting the equation in each element, which says where its error comes from, and how large it is.

use rayon::prelude::*;

use super::block::{Block, Quadratic, blend, dot, transpose_times};
use super::equation::Equation;
use super::level::{Level, OnSide};
use super::matrix::Vector;
use super::polynomial::{SIDE_TERMS, mass, stiffness};
use super::shape::filled;
use super::solution::{Patch, Uncertainty};
use super::tree::Tree;

/// The error is taken to fall by a factor in this range in each round, in 2D and in 3D. Twice the unknowns allow no better.
const RATIOS: [[f64; 2]; 2] = [[0.3, 0.7], [0.48, 0.7]];
/// An estimate falls by no more than the ratio times this, at the third round and for each round after it, up to 1. A round may
/// change little by chance, as while a slit's tip lies just past a cell's side. The first estimates are the least to be trusted.
const CAUTION: [f64; 2] = [0.64, 0.07];
/// For the second round's estimate, which has no earlier one to be held against.
const FIRST_MARGIN: f64 = 2.0;
/// The rms error within a part, over the jump that would have its residual.
const LOCAL_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default)]
pub struct Residual {
    /// The weighted squares of the jumps in value and in flux, and of the residuals on the walls and within.
    pub energy: f64,
    /// What a jump of 1 all round would make that.
    pub grip: f64,
}

impl Residual {
    /// The jump that would have this energy.
    fn size(&self) -> f64 {
        (self.energy / self.grip.max(f64::MIN_POSITIVE)).sqrt()
    }
}

/// How a round went.
pub struct Progress {
    /// From 0.
    pub round: u32,
    /// Of its residual's energy to the round's before.
    pub ratio: f64,
}

impl Progress {
    /// The smooth error is the sum of the changes still to come, if they go on falling as the residual has.
    pub fn uncertainty(&self, tree: &Tree, part: u32, old: &Patch, u: &Quadratic, residual: &Residual) -> Uncertainty {
        let (moments, change) = (filled(&tree.shape_of(part).moments), blend(1.0, u, -1.0, &old.u));
        let rms = |block: Block| (dot(&change, &transpose_times(&block, &change)).max(0.0) / moments[0]).sqrt();
        let [least, most] = RATIOS[tree.cell_of(part).cube.dimension - 2];
        let ratio = self.ratio.max(least).min(most);
        let smooth = rms(mass(&moments)) * ratio / (1.0 - ratio);
        let carried = ratio * f64::from(old.error.smooth);
        let floor = match self.round {
            0 | 1 => FIRST_MARGIN * smooth,
            2 => CAUTION[0] * carried / FIRST_MARGIN,
            later => (CAUTION[0] + CAUTION[1] * f64::from(later - 2)).min(1.0) * carried,
        };
        let local = LOCAL_SHARE * residual.size();
        Uncertainty {
            smooth: smooth.max(floor) as f32,
            local: local as f32,
            slope: ((rms(stiffness(&moments)) + 3.0 * local) / tree.cell_of(part).cube.radius) as f32,
        }
    }
}

pub fn residuals(tree: &Tree, level: &Level, equations: &[Equation], channel: usize, u: &Vector) -> Vec<Residual> {
    let on_interfaces = level.interfaces.par_iter().map(|interface| {
        let coupling = level.coupling(tree, interface);
        let [own, other] = interface.elements.map(|element| &u[element as usize]);
        let square = |rows: &[OnSide; 2], sign: f64| {
            let terms: [f64; SIDE_TERMS] =
                std::array::from_fn(|k| dot(&rows[0][k], own) + sign * dot(&rows[1][k], other));
            let against = |row: &[f64; SIDE_TERMS]| row.iter().zip(terms).map(|(mass, term)| mass * term).sum::<f64>();
            coupling.mass.iter().zip(terms).map(|(row, term)| term * against(row)).sum::<f64>().max(0.0)
        };
        let energy =
            coupling.penalty * square(&coupling.jumps, 1.0) + square(&coupling.fluxes, -1.0) / coupling.penalty;
        Residual { energy, grip: coupling.penalty * coupling.mass[0][0] }
    });
    let on_interfaces: Vec<Residual> = on_interfaces.collect();
    let of_element = |(element, &part): (usize, &u32)| {
        let equation = &equations[part as usize];
        let mut sum = Residual { energy: equation.misfit(channel, &u[element]), grip: equation.grip };
        for (interface, _) in level.links(element) {
            sum.energy += equation.conductivity * on_interfaces[interface].energy / 2.0;
            sum.grip += equation.conductivity * on_interfaces[interface].grip / 2.0;
        }
        for bond in &equation.bonds {
            sum.energy += bond.misfit([&u[element], &u[level.elements[bond.other as usize] as usize]]);
        }
        sum
    };
    level.parts.par_iter().enumerate().map(of_element).collect()
}
