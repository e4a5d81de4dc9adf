//! The elements of one level of the tree, and the interfaces between them.

use rayon::prelude::*;

use super::block::{Quadratic, ZERO, add_scaled, linear_combination};
use super::cut::Wall;
use super::opening::{CLOSED, add_corner, add_rim};
use super::polynomial::*;
use super::tree::{Cell, NONE, Tree};
use crate::geometry::Surface;

/// The interfaces may take half of an element's energy, and the walls a quarter, which leaves the
/// system positive.
const INTERFACE_PENALTY: f64 = 2.0;
/// Below this, out of a side's area of 4, an opening's moments are mostly rounding.
const LEAST_OPENING: f64 = 1e-11;

/// Where two elements meet. It lies in a side of the first, whose cell is no larger than the
/// other's.
#[derive(Debug, Clone)]
pub struct Interface {
    pub elements: [u32; 2],
    pub side: Side,
    moments: SideMoments,
}

/// The parts of the cells that have at most some number of levels below them, along a Z-order
/// curve.
pub struct Level {
    pub parts: Vec<u32>,
    /// Each part of the tree has its element here, or `NONE`.
    pub elements: Vec<u32>,
    pub interfaces: Vec<Interface>,
    /// Each element's interfaces start at `firsts[element]`, each with which of its two the element
    /// is.
    links: Vec<(u32, u8)>,
    firsts: Vec<u32>,
}

/// An interface's share of the symmetric interior penalty form:
///
/// `∮ γ [u] [v] − {∂u/∂n} [v] − [u] {∂v/∂n}`
///
/// Here `[·]` is the jump across it, and `{·}` is the average of its two sides, weighted by their
/// trace constants.
pub struct Coupling {
    /// Each of the two elements has its terms' jumps here, and their fluxes along the side's
    /// normal.
    pub jumps: [OnSide; 2],
    pub fluxes: [OnSide; 2],
    pub weights: [f64; 2],
    pub penalty: f64,
    /// These are the integrals of the products of the side's terms.
    pub mass: [[f64; SIDE_TERMS]; SIDE_TERMS],
}

pub type OnSide = [Quadratic; SIDE_TERMS];

impl Coupling {
    /// The form is `jumps · partners + partners · jumps`.
    #[inline(always)]
    pub fn partners(&self, which: usize) -> OnSide {
        std::array::from_fn(|k| {
            linear_combination(
                self.penalty / 2.0,
                &self.jumps[which][k],
                -self.weights[which],
                &self.fluxes[which][k],
            )
        })
    }

    #[inline(always)]
    pub fn integrated(&self, rows: &OnSide) -> OnSide {
        let mut integrals = [ZERO; SIDE_TERMS];
        for (integral, mass) in integrals.iter_mut().zip(&self.mass) {
            for (row, &mass) in rows.iter().zip(mass) {
                add_scaled(integral, mass, row);
            }
        }
        integrals
    }
}

impl Level {
    pub fn new(surface: &Surface, tree: &Tree, heights: &[u8], height: u8) -> Self {
        let (mut leaves, mut waiting): (Vec<u32>, Vec<u32>) = (Vec::new(), vec![0]);
        while let Some(at) = waiting.pop() {
            if heights[at as usize] > height {
                waiting.extend(tree.cells[at as usize].children().rev());
            } else if !tree.cells[at as usize].parts().is_empty() {
                leaves.push(at);
            }
        }
        let parts: Vec<u32> = leaves
            .iter()
            .flat_map(|&leaf| tree.cells[leaf as usize].parts())
            .collect();
        let mut elements = vec![NONE; tree.parts.len()];
        for (&part, element) in parts.iter().zip(0..) {
            elements[part as usize] = element;
        }

        let around = |&leaf: &u32| {
            let cell = &tree.cells[leaf as usize];
            let mut found = Vec::new();
            for side in Side::ALL.into_iter().take(2 * surface.dimension) {
                let beyond = cell.cube.to_solver(2.0 * side.normal());
                let at = tree.descend(beyond, |at, other| {
                    heights[at] > height && other.cube.radius > cell.cube.radius
                });
                let other = &tree.cells[at];
                // Of two cells that meet, the smaller finds the interface, or else the lower.
                let is_first = heights[at] <= height
                    && (other.cube.radius > cell.cube.radius || side.sign() > 0.0);
                if is_first && other.cube.to_own(beyond).abs().max_element() < 1.0 {
                    for (parts, moments) in openings(surface, cell, other, side) {
                        found.push(Interface {
                            elements: parts.map(|part| elements[part as usize]),
                            side,
                            moments,
                        });
                    }
                }
            }
            found
        };
        let interfaces: Vec<Interface> = leaves.par_iter().flat_map_iter(around).collect();

        let mut firsts = vec![0; parts.len() + 1];
        for element in interfaces.iter().flat_map(|interface| interface.elements) {
            firsts[element as usize] += 1;
        }
        for at in 1..firsts.len() {
            firsts[at] += firsts[at - 1];
        }
        let mut links = vec![(0, 0); 2 * interfaces.len()];
        for (index, interface) in interfaces.iter().enumerate().rev() {
            for (element, which) in interface.elements.into_iter().zip(0..) {
                firsts[element as usize] -= 1;
                links[firsts[element as usize] as usize] = (index as u32, which);
            }
        }
        Self {
            parts,
            elements,
            interfaces,
            links,
            firsts,
        }
    }

    /// Returns an element's interfaces, with which of their two it is.
    #[inline(always)]
    pub fn links(&self, element: usize) -> impl Iterator<Item = (usize, usize)> {
        let links = &self.links[self.firsts[element] as usize..self.firsts[element + 1] as usize];
        links
            .iter()
            .map(|&(interface, which)| (interface as usize, usize::from(which)))
    }

    #[inline(always)]
    pub fn coupling(
        &self,
        tree: &Tree,
        Interface {
            elements,
            side,
            moments,
        }: &Interface,
    ) -> Coupling {
        let parts = elements.map(|element| self.parts[element as usize]);
        let cubes = parts.map(|part| &tree.cell_of(part).cube);
        let [own, other] = [
            Shift::NONE.on_side(*side),
            cubes[0].shift_to(cubes[1]).on_side(*side),
        ];
        let scaled = |rows: OnSide, factor: f64| rows.map(|row| row.map(|entry| factor * entry));
        let depths = [0, 1].map(|which| {
            cubes[which].radius / tree.shape_of(parts[which]).side_traces[side.axis()].max(1e-3)
        });
        let mass = |a: [usize; 2], b: [usize; 2]| {
            cubes[0].area_unit() * moments[side_index_of([a[0] + b[0], a[1] + b[1]])]
        };
        Coupling {
            jumps: [own[0], scaled(other[0], -1.0)],
            fluxes: [
                scaled(own[1], side.sign() / cubes[0].radius),
                scaled(other[1], side.sign() / cubes[1].radius),
            ],
            weights: depths.map(|depth| depth / (depths[0] + depths[1])),
            penalty: INTERFACE_PENALTY / (depths[0] + depths[1]),
            mass: std::array::from_fn(|row| {
                std::array::from_fn(|column| mass(SIDE_POWERS[row], SIDE_POWERS[column]))
            }),
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.interfaces[..])
            + size_of_val(&self.links[..])
            + size_of_val(&self.elements[..])
    }
}

/// Returns what each pair of parts shares of a side of `cell`, beyond which lies `other`.
fn openings(
    surface: &Surface,
    cell: &Cell,
    other: &Cell,
    side: Side,
) -> Vec<([u32; 2], SideMoments)> {
    let mut found: Vec<([u32; 2], SideMoments)> = Vec::new();
    let mut add = |own: u32, beyond: Option<u32>, add: &dyn Fn(&mut SideMoments)| {
        let Some(parts) = beyond.map(|beyond| [cell.first_part + own, other.first_part + beyond])
        else {
            return;
        };
        let at = found
            .iter()
            .position(|known| known.0 == parts)
            .unwrap_or_else(|| {
                found.push((parts, CLOSED));
                found.len() - 1
            });
        add(&mut found[at].1);
    };
    for rim in cell.cut.rims_on(side) {
        let Wall { face, part } = rim.wall;
        let lone = || (other.cut.shapes.len() == 1).then_some(0);
        add(
            part,
            lone().or_else(|| other.cut.part_behind(face)),
            &|moments| add_rim(moments, rim.ends),
        );
    }
    if let Some(part) = cell.cut.corners[usize::from(side.0)] {
        add(
            part,
            other
                .cut
                .part_near(surface, &other.cube, cell.cube.to_solver(side.corner())),
            &add_corner,
        );
    }
    found.retain(|(_, moments)| moments[0] > LEAST_OPENING);
    found
}
