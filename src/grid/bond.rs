//! Where two materials meet within a cell: the interior penalty form on the interface between their
//! parts.
//!
//! `∮ γ [u] [v] − {k ∂u/∂n} [v] − [u] {k ∂v/∂n}`, where `[·]` is the jump and `{·}` the average.
//!
//! Averages are weighted by the conductivities and the trace constants, which keeps the form sound
//! at any contrast (Ern, Stephansen and Zunino, 2009).
//!
//! A contact has the condition `R {k ∂u/∂n} + [u] = 0`, and is treated as a Robin wall is. That takes
//! `R {k ∂u/∂n} {k ∂v/∂n}` from the form, and divides it all by `1 + Rγ`.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

use super::block::*;
use super::equation::WALL_PENALTY;
use super::piece::{Piece, quadrature};
use super::polynomial::{slopes_at, terms_at};
use super::tree::Tree;
use crate::geometry::solid::{Beyond, Regions};
use crate::problem::Problem;

/// The integrals over an interface of the terms times the terms, of the terms times their slopes
/// out of one part, and of those slopes times each other.
#[derive(Debug, Clone, Copy, Default)]
struct Integrals {
    values: Block,
    mixed: Block,
    slopes: Block,
}

/// An interface, as one of its two parts sees it. Each pair is that part's, and then the other's.
#[derive(Debug, Clone)]
pub struct Bond {
    /// This is the other's place among the tree's parts.
    pub other: u32,
    integrals: Integrals,
    conductivities: [f64; 2],
    /// Each is a part's radius, over its trace constant and its conductivity.
    depths: [f64; 2],
    resistance: f64,
}

impl Bond {
    /// Makes all of one part's bonds. Each is integrated over the faces of the lower region, so
    /// that both parts get the same.
    #[inline(always)]
    pub fn all_of(problem: &Problem, regions: &Regions, tree: &Tree, part: u32) -> Vec<Self> {
        let cell = tree.cell_of(part);
        let cube = &cell.cube;
        let own = part - cell.first_part;
        let on_interfaces = cell.cut.walls.iter().filter_map(|wall| {
            let Beyond::Interface { number, region } = regions.beyond[wall.face as usize] else {
                return None;
            };
            Some((wall, number, regions.behind[wall.face as usize] < region))
        });
        let uppers = on_interfaces.clone().filter(|(.., is_lower)| !is_lower);
        let upper_parts: HashMap<u32, u32> = uppers
            .map(|(wall, number, _)| (number, wall.part))
            .collect();
        let mut found: BTreeMap<u32, Integrals> = BTreeMap::new();
        for (wall, number, _) in on_interfaces.filter(|(.., is_lower)| *is_lower) {
            let (other, sign) = match upper_parts.get(&number) {
                Some(&upper) if wall.part == own && upper != own => (upper, 1.0),
                Some(&upper) if upper == own && wall.part != own => (wall.part, -1.0),
                _ => continue,
            };
            let surface = &regions.surface;
            let face = wall.face as usize;
            let (Some(piece), Some(normal)) =
                (Piece::new(surface, face, cube), surface.normal(face))
            else {
                continue;
            };
            let integrals = found.entry(cell.first_part + other).or_default();
            for (point, weight) in piece.triangles().flat_map(quadrature) {
                let values = terms_at(point);
                let slopes = slopes_at(point, sign * normal / cube.radius);
                let area = weight * cube.area_unit();
                add_outer(&mut integrals.values, area, &values, &values);
                add_outer(&mut integrals.mixed, area, &values, &slopes);
                add_outer(&mut integrals.slopes, area, &slopes, &slopes);
            }
        }
        let bond = |(other, integrals): (u32, Integrals)| {
            let parts = [part, other];
            let regions = parts.map(|part| problem.region_of_part(tree, part));
            let conductivities = regions.map(|region| problem.media[region].conductivity);
            let depths = from_fn(|at| {
                cube.radius / tree.shape_of(parts[at]).wall_trace.max(1.0) / conductivities[at]
            });
            Self {
                other,
                integrals,
                conductivities,
                depths,
                resistance: problem.resistance_between(regions.map(|region| region as u32)),
            }
        };
        found.into_iter().map(bond).collect()
    }

    fn penalty(&self) -> f64 {
        WALL_PENALTY / (self.depths[0] + self.depths[1])
    }

    /// Returns `1 / (1 + Rγ)`.
    fn share(&self) -> f64 {
        (1.0 + self.resistance * self.penalty()).recip()
    }

    /// Returns what each part's slope counts for in the mean flux.
    fn weights(&self) -> [f64; 2] {
        from_fn(|at| self.conductivities[at] * self.depths[at] / (self.depths[0] + self.depths[1]))
    }

    /// Returns what it adds to its own part's block.
    pub fn diagonal(&self) -> Block {
        let Integrals {
            values,
            mixed,
            slopes,
        } = &self.integrals;
        let penalty = self.penalty();
        let [own, _] = self.weights();
        let entry = |i: usize, j: usize| {
            let bonded = penalty * values[i][j] - own * (mixed[i][j] + mixed[j][i]);
            self.share() * (bonded - self.resistance * own * own * slopes[i][j])
        };
        from_fn(|i| from_fn(|j| entry(i, j)))
    }

    /// Returns the block that joins the two, with a row for each of the other part's terms.
    pub fn neighbour(&self) -> Block {
        let Integrals {
            values,
            mixed,
            slopes,
        } = &self.integrals;
        let penalty = self.penalty();
        let [own, other] = self.weights();
        let entry = |i: usize, j: usize| {
            let bonded = own * mixed[j][i] - other * mixed[i][j] - penalty * values[i][j];
            self.share() * (bonded - self.resistance * own * other * slopes[i][j])
        };
        from_fn(|j| from_fn(|i| entry(i, j)))
    }

    /// Its own part's half of the weighted squares of the jumps in value and in flux.
    pub fn misfit(&self, [own, other]: [&Quadratic; 2]) -> f64 {
        let Integrals {
            values,
            mixed,
            slopes,
        } = &self.integrals;
        let form = |a: &Quadratic, block: &Block, b: &Quadratic| dot(a, &times(block, b));
        let jump = linear_combination(1.0, own, -1.0, other);
        // ∮ ([u] + R {k ∂u/∂n})²
        let mut unexplained = form(&jump, values, &jump);
        if self.resistance > 0.0 {
            let [first, second] = self.weights().map(|weight| self.resistance * weight);
            let drop = linear_combination(first, own, second, other);
            unexplained += 2.0 * form(&jump, mixed, &drop) + form(&drop, slopes, &drop);
        }
        let kink = linear_combination(self.conductivities[0], own, -self.conductivities[1], other);
        // The better conductor takes up a jump in flux.
        let depth = self.depths[0].min(self.depths[1]) / WALL_PENALTY;
        let of_jump = self.penalty() * self.share().powi(2) * unexplained.max(0.0);
        (of_jump + depth * form(&kink, slopes, &kink).max(0.0)) / 2.0
    }

    /// Returns the misfit of a jump of 1.
    pub fn unit_jump_energy(&self) -> f64 {
        self.penalty() * self.integrals.values[0][0] / 2.0
    }
}
