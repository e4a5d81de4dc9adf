//! A solution on cut cells: discontinuous quadratics on the connected parts of an octree's cells,
//! with no volume mesh.
//!
//! Each round splits the cells that hold the most residual, solves, and estimates its error from
//! what changed.

mod block;
mod bond;
mod convergence;
mod cube;
mod cut;
mod equation;
mod extremes;
mod level;
mod matrix;
mod multigrid;
mod opening;
mod piece;
mod polynomial;
mod reactions;
mod refiner;
mod residual;
mod shape;
mod solution;
mod source;
mod split;
#[cfg(test)]
mod tests;
mod tree;
mod walls;

use std::sync::Arc;

use rayon::prelude::*;

use crate::geometry::{Groups, Sidedness};
use crate::problem::Problem;
use crate::scene::Condition;
use crate::simd::{Level as SimdLevel, dispatch};
use block::TERMS;
use convergence::History;
pub use convergence::{Convergence, USUAL_RATIO, slowness};
use cube::Cube;
use equation::Equation;
use level::Level;
use matrix::Vector;
use multigrid::{Multigrid, Outcome};
pub use refiner::Refiner;
use residual::{Progress, Residual, residuals};
use solution::Patch;
pub use solution::{End, Local, Solution, Statistics, Uncertainty};
use tree::{NONE, Tree};

/// The first round has at least this many elements, and this many cells, however many bodies each
/// holds.
const FIRST_ELEMENTS: usize = 64;
const FIRST_CELLS: usize = 16;
/// The grid is stuck once cells that cannot be split hold this share of the residual.
const STUCK_SHARE: f64 = 0.25;
/// It ends once flawed cells hold this share.
const FLAWED_SHARE: f64 = 0.75;
/// Single precision tells values apart to this share of their size.
const ROUNDING: f64 = 1e-7;
/// A cell is not split below this radius, where single precision could no longer tell its children
/// apart.
const LEAST_RADIUS: f64 = 1e-6;
/// A flaw in a larger cell than this is not local, and the first round refuses it.
const LARGEST_FLAWED_RADIUS: f64 = 0.1;
/// A round multiplies the elements by at most this. Within that, it splits the cells that hold this
/// share of the need, and at least this share of all cells.
const GROWTH: f64 = 2.0;
const BULK: f64 = 0.9;
const LEAST_SPLIT: f64 = 0.06;
/// A residual that keeps this share of its energy through a round is not falling.
const STEADY_ENERGY: f64 = 0.7;
/// A unit of power moves u by about this much, some way off.
const USUAL_GREEN: f64 = 0.15;
const MOST_ITERATIONS: usize = 400;
/// The linear solve reduces its error's energy by this factor from nothing, and by this from the
/// last round's solution.
const FIRST_REDUCTION: f64 = 1e-14;
const LATER_REDUCTION: f64 = 1e-5;
/// These are microseconds of a core: for a piece of a face, for a new part, and for an element in a
/// round and in an iteration. `lodestar bench --grid` gives each round's time for an unknown and
/// its iterations, to hold them against.
const PIECE_WORK: f64 = 3.0;
const PART_WORK: f64 = 15.0;
const ELEMENT_WORK: f64 = 50.0;
const ITERATION_WORK: f64 = 4.0;

/// Why the grid cannot be trusted with a scene, in words that follow "because".
pub type Refusal = String;

pub struct Grid {
    /// This is the latest. Its tree grows during a round.
    solution: Solution,
    /// This is an earlier tree of the same boundary.
    known: Option<Tree>,
    /// Each part of the tree has one.
    equations: Vec<Equation>,
    /// These are the leaves, from the one that most needs splitting.
    ranking: Vec<u32>,
    /// Each channel has the sum of its last round's residuals here.
    energies: Vec<f64>,
    history: History,
    memory_limit: usize,
    pub most_iterations: usize,
}

impl Grid {
    /// `earlier` lends its cut cells if its boundary has the same shape. The memory limit is in
    /// bytes.
    pub fn new(
        problem: &Arc<Problem>,
        earlier: Option<&Solution>,
        memory_limit: usize,
    ) -> Result<Self, Refusal> {
        if let Some(refusal) = refusal(problem) {
            return Err(refusal);
        }
        let known = earlier
            .filter(|earlier| earlier.problem.has_shape_of(problem))
            .map(|earlier| earlier.tree.clone());
        let cube = Cube::around(problem.bounds, problem.dimension);
        let cube = if problem.has_materials() {
            cube.among_materials()
        } else {
            cube
        };
        let tree = Tree::new(problem.walls(), problem.wall_faces(), cube, known.as_ref());
        if !tree.cells[0].cut.is_sound() {
            return Err(unsound(problem, cube));
        }
        let solution = Solution {
            problem: problem.clone(),
            tree,
            patches: Vec::new(),
            slowness: 1.0,
            statistics: Statistics::default(),
            late_refusal: None,
        };
        let mut grid = Self {
            solution,
            known,
            equations: Vec::new(),
            ranking: vec![0],
            energies: vec![0.0; problem.channels],
            history: History::default(),
            memory_limit,
            most_iterations: MOST_ITERATIONS,
        };
        grid.take_in_parts()?;
        grid.solution.statistics.work = first_work(problem) / 2.0;
        if !is_anchored(&grid.equations) {
            return Err(
                "a body has no Dirichlet or Robin face, and so no unique answer".to_owned(),
            );
        }
        Ok(grid)
    }

    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Does one round. Returns false if it was cancelled, after which the grid is of no further
    /// use.
    pub fn refine(&mut self, cancelled: &(dyn Fn() -> bool + Sync)) -> Result<bool, Refusal> {
        if self.solution.statistics.rounds == 0 {
            self.split_first()?;
        } else {
            self.split_ranked()?;
        }
        let finished = !cancelled() && self.solve(cancelled);
        let Statistics { rounds, end, .. } = self.solution.statistics;
        if end == Some(End::Stalled) && rounds < 2 {
            return Err("the grid's linear solve stalled".to_owned());
        }
        Ok(finished)
    }

    /// Splits evenly, and then round the small features, which the residual of a larger cell would not
    /// show.
    fn split_first(&mut self) -> Result<(), Refusal> {
        loop {
            let mut leaves = self.leaves();
            if self.element_count() >= FIRST_ELEMENTS && leaves.len() >= FIRST_CELLS {
                let Solution { problem, tree, .. } = &self.solution;
                leaves.retain(|&leaf| {
                    let cube = &tree.cells[leaf as usize].cube;
                    cube.is_too_large_for(problem)
                });
            }
            if leaves.is_empty() {
                let Solution { problem, tree, .. } = &self.solution;
                let is_large = |cell: &&tree::Cell| cell.cube.radius > LARGEST_FLAWED_RADIUS;
                let flawed = tree
                    .cells
                    .iter()
                    .filter(is_large)
                    .find(|cell| cell.is_flawed);
                return flawed.map_or(Ok(()), |cell| Err(unsound(problem, cell.cube)));
            }
            self.split(&leaves)?;
        }
    }

    /// Returns the leaves that hold some of the domain, and may be split.
    fn leaves(&self) -> Vec<u32> {
        let cells = self.solution.tree.cells.iter().zip(0..);
        let can_split = |cell: &tree::Cell| {
            cell.first_child == NONE && cell.cube.radius > LEAST_RADIUS && !cell.is_flawed
        };
        cells
            .filter(|(cell, _)| can_split(cell) && !cell.parts().is_empty())
            .map(|(_, at)| at)
            .collect()
    }

    fn element_count(&self) -> usize {
        self.solution
            .tree
            .cells
            .iter()
            .filter(|cell| cell.first_child == NONE)
            .map(|cell| cell.parts().len())
            .sum()
    }

    /// Returns the elements that the memory limit allows, at the last round's bytes for each.
    fn most_elements(&self) -> f64 {
        let Statistics {
            unknowns, bytes, ..
        } = self.solution.statistics;
        0.95 * self.memory_limit as f64 / bytes as f64 * (unknowns / TERMS) as f64
    }

    /// Goes down the ranking until the elements have grown enough. How many children a cell has
    /// shows only once it is cut. The first is split however many parts it has.
    fn split_ranked(&mut self) -> Result<(), Refusal> {
        let wanted = (GROWTH * self.element_count() as f64).min(self.most_elements());
        let ranking = std::mem::take(&mut self.ranking);
        let children = self.solution.tree.cells[0].cube.child_count();
        let mut waiting = &ranking[..];
        for pass in 0..3 {
            let mut room = wanted - self.element_count() as f64;
            let fits = |&&leaf: &&u32| {
                room -=
                    (self.solution.tree.cells[leaf as usize].parts().len() * (children - 1)) as f64;
                room >= 0.0
            };
            let count = waiting
                .iter()
                .take_while(fits)
                .count()
                .max(usize::from(pass == 0));
            let (taken, rest) = waiting.split_at(count.min(waiting.len()));
            self.split(taken)?;
            waiting = rest;
        }
        Ok(())
    }

    fn split(&mut self, leaves: &[u32]) -> Result<(), Refusal> {
        let Solution { problem, tree, .. } = &mut self.solution;
        tree.split(problem.walls(), leaves, self.known.as_ref());
        self.take_in_parts()
    }

    /// Checks the tree's new parts, and gives each its equation and its parent's solution.
    fn take_in_parts(&mut self) -> Result<(), Refusal> {
        let Solution {
            problem,
            tree,
            patches,
            statistics,
            ..
        } = &mut self.solution;
        let simd = SimdLevel::new();
        let new = self.equations.len() as u32..tree.parts.len() as u32;
        let equation = |part: u32| dispatch!(simd, _simd => Equation::new(problem, tree, part));
        self.equations
            .par_extend(new.clone().into_par_iter().map(equation));
        for part in new {
            let cell = tree.cell_of(part);
            let parent = tree.parts[part as usize].parent;
            if !self.equations[part as usize].is_finite() {
                return Err(format!(
                    "an expression is not finite near {}",
                    problem.describe(cell.cube.center)
                ));
            }
            statistics.work +=
                cell.cut.walls.len() as f64 / cell.parts().len() as f64 * PIECE_WORK + PART_WORK;
            for channel in 0..problem.channels {
                let inherit = |patch: &Patch| Patch {
                    u: cell
                        .cube
                        .shift_to(&tree.cell_of(parent).cube)
                        .prolong(&patch.u),
                    ..*patch
                };
                let inherited = (parent != NONE)
                    .then(|| inherit(&patches[parent as usize * problem.channels + channel]));
                patches.push(inherited.unwrap_or_default());
            }
        }
        Ok(())
    }

    /// Returns false if it was cancelled. A solve that stalls leaves the last round's solution,
    /// which the new parts have inherited.
    fn solve(&mut self, cancelled: &(dyn Fn() -> bool + Sync)) -> bool {
        let Solution { problem, tree, .. } = &self.solution;
        let level = Level::new(problem.walls(), tree, &tree.heights(), 0);
        let Some(mut multigrid) =
            Multigrid::new(problem.walls(), tree, &level, &self.equations, cancelled)
        else {
            return false;
        };
        let mut findings = Findings::new(tree.cells.len());
        let equations = level
            .parts
            .iter()
            .map(|&part| &self.equations[part as usize]);
        findings.power_error = equations
            .map(|equation| equation.power_variance)
            .sum::<f64>()
            .sqrt();
        let mut iterations = 0;
        for channel in 0..problem.channels {
            let (u, outcome) = self.solve_channel(&level, &mut multigrid, channel, cancelled);
            if !outcome.converged {
                self.solution.statistics.end = Some(End::Stalled);
                return !cancelled();
            }
            iterations += outcome.iterations;
            self.adopt(&level, channel, &u, &mut findings);
        }
        let convergence = self.judge(&findings);

        let Solution {
            problem,
            tree,
            patches,
            slowness,
            statistics,
            ..
        } = &mut self.solution;
        *slowness = convergence.slowness() as f32;
        let equation_bytes = size_of::<Equation>() + problem.channels * size_of::<equation::Load>();
        let bonds: usize = self
            .equations
            .iter()
            .map(|equation| size_of_val(&equation.bonds[..]))
            .sum();
        // The last solution is still in use while the next is copied out.
        let copies = 3 * (tree.bytes() + size_of_val(&patches[..]));
        *statistics = Statistics {
            rounds: statistics.rounds + 1,
            unknowns: level.parts.len() * TERMS,
            iterations,
            bytes: multigrid.bytes()
                + level.bytes()
                + self.equations.len() * equation_bytes
                + bonds
                + copies,
            work: statistics.work
                + level.parts.len() as f64 * (ELEMENT_WORK + ITERATION_WORK * iterations as f64),
            convergence,
            rounding: findings.rounding,
            power_error: findings.power_error,
            end: None,
        };
        self.rank(&findings.needs);
        let is_full = self.most_elements() < 1.2 * level.parts.len() as f64;
        if findings.is_exact {
            self.solution.statistics.end = Some(End::Exact);
        } else if convergence.flawed_share > FLAWED_SHARE {
            self.solution.statistics.end = Some(End::Flawed);
        } else if self.ranking.is_empty()
            || (convergence.is_stuck && convergence.ratio > USUAL_RATIO)
        {
            self.solution.statistics.end = Some(End::Finest);
        } else if is_full {
            self.solution.statistics.end = Some(End::Memory);
        }
        true
    }

    /// Adds a round to the history, and says how the rounds converge.
    fn judge(&mut self, findings: &Findings) -> Convergence {
        let cells = || self.solution.tree.cells.iter().zip(&findings.energies);
        let energy: f64 = findings.energies.iter().sum();
        let in_finest = cells().filter(|(cell, _)| cell.cube.radius <= LEAST_RADIUS);
        let stuck_energy: f64 = in_finest.map(|(_, energy)| energy).sum();
        let worst = cells().max_by(|a, b| a.1.total_cmp(b.1));
        let worst_place = worst.map(|(cell, _)| cell.cube.center).unwrap_or_default();

        self.history.add(energy, findings.squared_change.sqrt());
        let is_singular =
            worst.is_some_and(|(cell, _)| convergence::is_singular(cell, &self.solution.problem));
        let in_flawed = cells().filter(|(cell, _)| cell.is_flawed);
        let flawed_energy: f64 = in_flawed.map(|(_, energy)| energy).sum();
        let is_stuck = stuck_energy > STUCK_SHARE * energy;
        Convergence {
            flawed_share: flawed_energy / energy.max(f64::MIN_POSITIVE),
            ..self.history.convergence(worst_place, is_singular, is_stuck)
        }
    }

    /// Where the need is all at a few points, rounds stay small, and so reach the small cells that
    /// those want sooner.
    fn rank(&mut self, needs: &[f64]) {
        self.ranking = self.leaves();
        self.ranking
            .par_sort_by(|&a, &b| needs[b as usize].total_cmp(&needs[a as usize]));
        let mut left = BULK
            * self
                .ranking
                .iter()
                .map(|&leaf| needs[leaf as usize])
                .sum::<f64>();
        let is_wanted = |&&leaf: &&u32| {
            let before = left;
            left -= needs[leaf as usize];
            before > 0.0
        };
        let wanted = self.ranking.iter().take_while(is_wanted).count();
        self.ranking
            .truncate(wanted.max((LEAST_SPLIT * self.ranking.len() as f64).ceil() as usize));
    }

    fn solve_channel(
        &self,
        level: &Level,
        multigrid: &mut Multigrid,
        channel: usize,
        cancelled: &dyn Fn() -> bool,
    ) -> (Vector, Outcome) {
        let load: Vector = level
            .parts
            .iter()
            .map(|&part| self.equations[part as usize].channels[channel].vector)
            .collect();
        let mut u: Vector = level
            .parts
            .iter()
            .map(|&part| self.solution.patch(part, channel).u)
            .collect();
        let reduction = if self.solution.statistics.rounds == 0 {
            FIRST_REDUCTION
        } else {
            LATER_REDUCTION
        };
        let rounding = 1e-22 * multigrid::inner(&load, &u).abs();
        let goes_on = |iterations: usize| iterations < self.most_iterations && !cancelled();
        let outcome = multigrid.solve(&load, &mut u, [reduction, rounding], &goes_on);
        (u, outcome)
    }

    /// Takes one channel's solution, and adds to the round's findings.
    fn adopt(&mut self, level: &Level, channel: usize, u: &Vector, findings: &mut Findings) {
        let solution = &mut self.solution;
        let residuals = residuals(&solution.tree, level, &self.equations, channel, u);
        let energy: f64 = residuals.iter().map(|residual| residual.energy).sum();
        let before = std::mem::replace(&mut self.energies[channel], energy);
        // Where Dirichlet values jump, the energy is infinite and never falls, though the error
        // does.
        let varies = |condition: &Condition| !(condition.reflects() || condition.is_constant());
        let has_jumps =
            energy > STEADY_ENERGY * before && solution.problem.conditions.iter().any(varies);
        let progress = Progress {
            round: solution.statistics.rounds,
            ratio: if has_jumps { 0.0 } else { energy / before },
            slow_ratio: solution.statistics.convergence.ratio,
        };
        let judge = |((&part, u), residual): ((&u32, &block::Quadratic), &Residual)| {
            progress.uncertainty(
                &solution.tree,
                part,
                solution.patch(part, channel),
                u,
                residual,
            )
        };
        let judged: Vec<(Uncertainty, f64)> = level
            .parts
            .par_iter()
            .zip(u)
            .zip(&residuals)
            .map(judge)
            .collect();

        let levels = || u.iter().map(|u| u[0]);
        let lowest = levels().fold(f64::MAX, f64::min);
        let highest = levels().fold(f64::MIN, f64::max);
        let rounding = ROUNDING * highest.max(-lowest);
        findings.rounding = findings
            .rounding
            .max(rounding / (highest - lowest).max(rounding));
        for (element, &part) in level.parts.iter().enumerate() {
            let (mut error, squared_change) = judged[element];
            error.smooth = error
                .smooth
                .max((USUAL_GREEN * findings.power_error) as f32);
            solution.patches[part as usize * solution.problem.channels + channel] = Patch {
                u: u[element],
                error,
            };
            findings.is_exact &= f64::from(error.smooth.max(error.local)) <= rounding;
            findings.squared_change += squared_change;

            // Energy alone would be right for pollution, and times the radius squared for the error
            // in the cell itself. Likewise, energy is right for the totals, and over the
            // conductivity for the values.
            let cell = solution.tree.parts[part as usize].cell as usize;
            let energy = residuals[element].energy;
            findings.energies[cell] += energy;
            findings.needs[cell] += energy * solution.tree.cells[cell].cube.radius
                / self.equations[part as usize].conductivity.sqrt();
        }
    }
}

/// What a round has found, over all channels.
struct Findings {
    /// Each cell has its need of splitting, and its residual's energy.
    needs: Vec<f64>,
    energies: Vec<f64>,
    /// This is the integral of the square of the round's change.
    squared_change: f64,
    rounding: f64,
    power_error: f64,
    is_exact: bool,
}

impl Findings {
    fn new(cells: usize) -> Self {
        Self {
            needs: vec![0.0; cells],
            energies: vec![0.0; cells],
            squared_change: 0.0,
            rounding: 0.0,
            power_error: 0.0,
            is_exact: true,
        }
    }
}

/// Whether something fixes the level of each body, from the equations of the root's parts.
fn is_anchored(equations: &[Equation]) -> bool {
    let mut bodies = Groups::apart(equations.len());
    for (part, equation) in equations.iter().enumerate() {
        for bond in equation.bonds.iter() {
            bodies.join(part, bond.other as usize);
        }
    }
    !equations.is_empty()
        && bodies
            .lists()
            .iter()
            .all(|body| body.iter().any(|&part| equations[part].anchors))
}

/// Refuses a crossing that loading could not mend.
fn unsound(problem: &Problem, cube: Cube) -> Refusal {
    format!(
        "faces overlap or cross near {}, and do not enclose one solid",
        problem.describe(cube.center)
    )
}

/// Returns what the first solution will cost, in microseconds of a core, before any of it is done.
pub fn first_work(problem: &Problem) -> f64 {
    const LEVELS: f64 = 5.0;
    const SAMPLING_WORK: f64 = 1.5e5;
    let varies = problem.source_varies() || !problem.conditions.iter().all(Condition::is_constant);
    let sampling = if varies && problem.dimension == 3 {
        SAMPLING_WORK
    } else {
        0.0
    };
    LEVELS * PIECE_WORK * (problem.absorbing.len() + problem.reflecting.len()) as f64
        + 4.0 * FIRST_ELEMENTS as f64 * ELEMENT_WORK
        + sampling
}

/// Says what in a mesh rules the grid out. Its parts are found from a closed surface.
pub fn refusal(problem: &Problem) -> Option<Refusal> {
    if problem.far.is_some() {
        return Some("the domain is open space, which no cell holds".to_owned());
    }
    if problem.is_uncut {
        return Some("a body is being dragged".to_owned());
    }
    let defects = &problem.defects;
    let [.., open, non_manifold, _] = defects.lines(problem.dimension);
    let defect = defects
        .leaks
        .then_some(open)
        .or(defects.branches.then_some(non_manifold));
    let defect = defect.map(|line| {
        format!(
            "the boundary has {}, one at {}",
            line.what,
            problem.describe(line.finding.place)
        )
    });
    let sheet = problem
        .sidedness
        .iter()
        .position(|&side| side == Sidedness::Sheet);
    let place = |face: usize| problem.describe(problem.surface.centroid(face));
    defect.or_else(|| {
        sheet.map(|face| {
            format!(
                "the boundary has sheets or curves with the domain on both sides, one at {}",
                place(face)
            )
        })
    })
}
