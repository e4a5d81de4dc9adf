//! A solver's grid, from its first round to its last.

use std::sync::Arc;
use std::time::Duration;

use super::totals::GridRounds;
use crate::grid::{self, Refiner, Refusal, Solution};
use crate::method::Settings;
use crate::problem::Problem;

pub enum GridState {
    /// Nothing refines. An earlier solution, of this scene or of another, offers its cut cells to
    /// the next run.
    Idle {
        earlier: Option<Arc<Solution>>,
    },
    Running(Box<GridRun>),
    Refused(Refusal),
}

/// A refiner and all that has come of it. They live and die together, so each round follows the one
/// before.
pub struct GridRun {
    refiner: Refiner,
    /// The refiner may take this many MiB.
    memory: usize,
    latest: Option<Arc<Solution>>,
    /// This is the largest error that an audit has shown in the latest round.
    largest_finding: f64,
    /// Totals need every round to tell their error, and cost time. So they are kept from the first
    /// round, or not at all.
    totals: Option<GridRounds>,
}

impl GridRun {
    pub fn new(refiner: Refiner, settings: &Settings) -> Self {
        Self {
            refiner,
            memory: settings.grid_memory,
            latest: None,
            largest_finding: 0.0,
            totals: settings.totals.then(GridRounds::default),
        }
    }

    fn serves(&self, settings: &Settings) -> bool {
        self.memory == settings.grid_memory && (self.totals.is_some() || !settings.totals)
    }

    pub fn take_in(&mut self, round: Arc<Solution>) {
        if let Some(totals) = &mut self.totals {
            totals.take_in(&round);
        }
        self.latest = Some(round);
        self.largest_finding = 0.0;
    }

    fn has_ended(&self) -> bool {
        self.latest
            .as_ref()
            .is_some_and(|round| round.statistics.end.is_some())
    }
}

impl GridState {
    pub fn new(problem: &Problem) -> Self {
        grid::refusal(problem).map_or(Self::Idle { earlier: None }, Self::Refused)
    }

    fn run(&self) -> Option<&GridRun> {
        if let Self::Running(run) = self {
            Some(run)
        } else {
            None
        }
    }

    pub fn refusal(&self) -> Option<&Refusal> {
        if let Self::Refused(refusal) = self {
            Some(refusal)
        } else {
            None
        }
    }

    /// Returns the latest round of the present run.
    pub fn latest_round(&self) -> Option<&Arc<Solution>> {
        self.run()?.latest.as_ref()
    }

    /// Returns the latest solution of a problem, which may be all that is left of a run.
    pub fn solution(&self, problem: &Arc<Problem>) -> Option<&Arc<Solution>> {
        match self {
            Self::Idle { earlier } => earlier
                .as_ref()
                .filter(|earlier| Arc::ptr_eq(&earlier.problem, problem)),
            _ => self.latest_round(),
        }
    }

    pub fn totals(&self) -> Option<&GridRounds> {
        self.run()?.totals.as_ref()
    }

    /// Whether a run has begun, and can have another round.
    pub fn can_refine(&self) -> bool {
        self.run().is_some_and(|run| !run.has_ended())
    }

    pub fn largest_finding(&self) -> f64 {
        self.run().map_or(0.0, |run| run.largest_finding)
    }

    pub fn note_finding(&mut self, finding: f64) {
        if let Self::Running(run) = self {
            run.largest_finding = finding;
        }
    }

    /// Takes cells for the next run, unless one has begun.
    pub fn offer_cells(&mut self, offered: Arc<Solution>) {
        if let Self::Idle { earlier } = self {
            *earlier = Some(offered);
        }
    }

    /// Ends the run, and frees all but its latest solution. Another run starts from the first
    /// round, with those cuts.
    pub fn retire(&mut self) {
        if let Self::Running(run) = self {
            *self = Self::Idle {
                earlier: run.latest.take(),
            };
        }
    }

    pub fn retire_unless_it_serves(&mut self, settings: &Settings) {
        if self.run().is_some_and(|run| !run.serves(settings)) {
            self.retire();
        }
    }

    /// Starts the next round on the grid's own threads, unless it is under way.
    pub fn order_round(&mut self) {
        if let Self::Running(run) = self {
            run.refiner.order();
        }
    }

    /// Starts a run if there is none, and waits at most `time` for its next round.
    pub fn await_round(&mut self, problem: &Arc<Problem>, settings: &Settings, time: Duration) {
        if let Self::Idle { earlier } = self {
            let bytes = settings.grid_memory.saturating_mul(1 << 20);
            *self = Self::Running(
                GridRun::new(
                    Refiner::new(problem.clone(), earlier.take(), bytes),
                    settings,
                )
                .into(),
            );
        }
        let Self::Running(run) = self else { return };
        if run.has_ended() {
            return;
        }
        match run.refiner.wait(time) {
            Some(Ok(round)) => run.take_in(round),
            Some(Err(refusal)) => *self = Self::Refused(refusal),
            None => {}
        }
    }
}
