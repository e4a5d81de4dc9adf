//! Each boundary's totals from the grid: the flux that Nitsche's method itself exchanges with each
//! wall.
//!
//! These fluxes balance the sources to within the linear solve, and converge as the energy does,
//! twice as fast as a gradient.

use glam::DVec3;
use rayon::prelude::*;

use super::block::dot;
use super::equation::{Equation, ScaledCondition, for_each_wall_point};
use super::polynomial::mass;
use super::solution::Solution;
use crate::method::totals::Sums;

/// A thread sums this many parts at once. The order of the sums is fixed.
const STRETCH: usize = 256;

impl Solution {
    pub fn sums(&self) -> Sums {
        let problem = &*self.problem;
        let parts = self.tree.leaf_parts();
        let of_stretch = |parts: &[u32]| {
            let mut sums = Sums::new(problem);
            for &part in parts.iter() {
                self.add_part(part, &mut sums);
            }
            sums
        };
        Sums::total(
            problem,
            &parts
                .par_chunks(STRETCH)
                .map(of_stretch)
                .collect::<Vec<Sums>>(),
        )
    }

    fn add_part(&self, part: u32, sums: &mut Sums) {
        let problem = &*self.problem;
        let tree = &self.tree;
        let region = problem.region_of_part(tree, part);
        let conductivity = problem.media[region].conductivity;
        let each = |value: &dyn Fn(usize) -> f64| {
            DVec3::from_array([0, 1, 2].map(|channel| value(channel % problem.channels)))
        };
        if let Some(material) = region.checked_sub(1) {
            let integrals = mass(&tree.shape_of(part).moments)[0];
            sums.contents[material] += tree.cell_of(part).cube.volume_unit()
                * each(&|channel| dot(&self.patch(part, channel).u, &integrals));
        }
        let mut through_walls = DVec3::ZERO;
        for_each_wall_point(problem, tree, part, |point| {
            let [u, slope] = [&point.values, &point.slopes]
                .map(|terms| each(&|channel| dot(&self.patch(part, channel).u, terms)));
            let ScaledCondition { b, d } = point.condition;
            // With v = 1, the wall's terms of the weak form leave the flux b ∂u/∂n − γ (b u − d).
            let flux = conductivity * point.area * (b * slope - point.penalty * (b * u - d));
            sums.values[point.entry] += point.area * if b == 1.0 { d } else { u };
            sums.fluxes[point.entry] += flux;
            through_walls += flux;
        });
        if problem.has_source() || problem.screening > 0.0 || !problem.point_sources.is_empty() {
            // The equation's first row balances the part's own walls against what is made within
            // it.
            let equation = Equation::apart(problem, tree, part);
            let excess = |channel: usize| {
                equation.channels[channel].vector[0]
                    - dot(&equation.matrix[0], &self.patch(part, channel).u)
            };
            sums.generated += each(&excess) - through_walls;
        }
    }
}
