//! A solver together with one estimate, as most tests want them.

use super::*;
use crate::method::engine::Engine;
use crate::method::sample::Sample;

pub struct Solving {
    pub solver: Solver,
    pub estimate: Estimate,
    pub problem: Arc<Problem>,
}

impl Solving {
    pub fn open(
        problem: &Arc<Problem>,
        backend: Backend,
        adapter: Option<Adapter>,
        settings: Settings,
        pixels: Pixels,
    ) -> Self {
        let solver = Solver::open(&Search::new(problem), backend, adapter, settings).unwrap();
        Self {
            estimate: solver.estimate(pixels.into()),
            solver,
            problem: problem.clone(),
        }
    }

    pub fn restart(&mut self, pixels: Arc<Pixels>) {
        self.estimate = self.solver.estimate(pixels);
    }

    pub fn reconfigure(&mut self, settings: Settings) {
        self.solver.configure(settings).unwrap();
        self.restart(self.estimate.pixels().clone());
    }

    pub fn advance(&mut self, most: u64, budget: &Budget) -> usize {
        self.solver
            .advance(&mut self.estimate, Goal::ENDLESS, most, budget)
            .unwrap()
    }

    pub fn collect(&mut self, budget: &Budget) {
        self.solver.collect(&mut self.estimate, budget).unwrap();
    }

    pub fn run_to(&mut self, goal: Goal) -> Result<()> {
        self.solver
            .run_to(&mut self.estimate, goal, &|| false, |_| {})
    }

    pub fn sample(&mut self, starts: &[Vec4]) -> Vec<Sample> {
        self.solver
            .walks
            .sample(starts, &Budget::RELAXED)
            .unwrap()
            .unwrap()
    }

    pub fn settings(&self) -> &Settings {
        self.solver.settings()
    }

    pub fn engine(&self) -> &dyn Engine {
        self.solver.walks.engine()
    }

    pub fn training(&self) -> Training {
        self.solver.walks.training()
    }

    pub fn reuses(&self) -> bool {
        self.solver.walks.reuses(self.estimate.pixels())
    }

    pub fn warnings(&self) -> Vec<String> {
        self.solver.warnings(&self.estimate)
    }

    /// Whether each point has so many samples.
    pub fn has_at_each_point(&self, count: u32) -> bool {
        (0..self.estimate.pixels().count())
            .all(|point| self.estimate.samples.values.count(point) == count)
    }

    pub fn use_refiner(&mut self, refiner: crate::grid::Refiner) {
        self.solver.grid =
            GridState::Running(grid_run::GridRun::new(refiner, self.settings()).into());
    }

    /// The grid must be one that has ended.
    pub fn use_grid(&mut self, grid: Solution) {
        let mut run = grid_run::GridRun::new(
            crate::grid::Refiner::of(|| Err(String::new())),
            self.settings(),
        );
        run.take_in(grid.into());
        self.solver.grid = GridState::Running(run.into());
    }
}
