//! The driver. A `Solver` advances its callers' estimates by the method that runs, and says how
//! good they are.
//!
//! | Piece | Owns |
//! | --- | --- |
//! | `walks::Walks` | The paper's method: the engine, the field and its training |
//! | `grid_run::GridRun` | The grid's refiner, its latest solution and its rounds |
//! | `hybrid::Hybrid` | The audits and the short walks of one estimate over that solution |
//! | `auto::choose` | Nothing: it is a function from what a pilot measured to a method |
//! | `Estimate` | Some places and their tallies. Its caller owns it. |

mod aside;
mod auto;
mod estimate;
mod goal;
mod grid_run;
mod hybrid;
pub mod matrix;
pub mod metrics;
mod peaks;
mod run;
mod samples;
mod shell;
mod stamp;
mod surface;
#[cfg(test)]
mod tests;
mod totals;
pub mod volume;
mod walks;

use std::sync::Arc;
use std::time::Instant;

use crate::error::Result;
use crate::gpu::Adapter;
use crate::grid::{Refusal, Solution};
use crate::method::engine::Budget;
use crate::method::{Backend, Method, Pixels, Settings};
use crate::problem::Problem;
use crate::search::Search;
pub use auto::Choice;
use auto::{Facts, Verdict, WalkStatistics};
use estimate::Filling;
pub use estimate::{Estimate, relative_error};
pub use goal::{Goal, Rate};
use grid_run::GridState;
use hybrid::Task;
pub use hybrid::whole_walks;
pub use samples::Counts;
use stamp::Stamp;
pub use surface::SurfaceSolution;
pub use totals::{Body, Measured, Table, Total, Totals, TotalsEstimate};
pub use walks::{Origins, Training, Walks};

pub struct Solver {
    search: Arc<Search>,
    walks: Walks,
    grid: GridState,
    /// The method of these settings may be `Auto`, or a `Hybrid` that cannot run.
    asked: Settings,
    /// This is what `Auto` has chosen, and it is kept while another method is asked for.
    choice: Option<Choice>,
    /// The pilot's walks are taken once, since they tell of the scene more than of the places.
    walk_statistics: Option<WalkStatistics>,
    running: Running,
    /// An estimate that was begun under another stamp is outdated, and starts again when it is next
    /// advanced.
    stamp: Stamp,
}

/// What advances an estimate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Running {
    /// `Auto` has yet to choose.
    Pilot,
    Walks,
    Hybrid,
}

impl Solver {
    /// Without an `adapter`, a GPU is the most powerful one. If a device fails, now or later, the
    /// CPU takes over.
    pub fn open(
        search: &Arc<Search>,
        backend: Backend,
        adapter: Option<Adapter>,
        settings: Settings,
    ) -> Result<Self> {
        let grid = GridState::new(&search.problem);
        let (running, method) = what_runs(settings.method, None, &grid);
        Ok(Self {
            search: search.clone(),
            walks: Walks::open(
                search,
                backend,
                adapter.unwrap_or_default(),
                Settings { method, ..settings },
            )?,
            grid,
            asked: settings,
            choice: None,
            walk_statistics: None,
            running,
            stamp: Stamp::new(),
        })
    }

    /// Takes other settings, which outdates every estimate. The field and the grid are kept if they
    /// still serve.
    pub fn configure(&mut self, settings: Settings) -> Result<()> {
        if settings.totals && !self.asked.totals {
            self.choice = None;
        }
        self.grid.retire_unless_it_serves(&settings);
        self.asked = settings;
        self.start_running()
    }

    /// Changes to an edit of its problem, of the same dimension and channels. That outdates every
    /// estimate, and keeps the field. If the edit `is_passing`, as within a drag, `Auto` keeps its
    /// choice.
    pub fn follow_edit(&mut self, search: &Arc<Search>, is_passing: bool) -> Result<()> {
        let earlier = self.grid().cloned();
        self.search = search.clone();
        self.grid = GridState::new(&search.problem);
        if let Some(earlier) = earlier {
            self.grid.offer_cells(earlier);
        }
        if !is_passing || self.grid.refusal().is_some() && self.method() == Method::Hybrid {
            self.choice = None;
            self.walk_statistics = None;
        }
        self.walks.follow_edit(search)?;
        self.start_running()
    }

    /// Lets `Auto` choose again if it passed over the grid, which another goal may favour.
    pub fn reconsider(&mut self) -> Result<()> {
        self.choice.take_if(|choice| choice.method == Method::Full);
        self.start_running()
    }

    /// Forgets the grid's rounds and its cut cells, so that its next run pays for them.
    pub fn forget_grid(&mut self) {
        if self.grid.refusal().is_none() {
            self.grid = GridState::Idle { earlier: None };
            self.stamp = Stamp::new();
        }
    }

    /// Names what an estimate that began now would inherit, if anything.
    pub fn head_start(&self) -> Option<&'static str> {
        match self.running {
            Running::Walks => {
                let is_trained = self.settings().has_field() && self.walks.training().steps > 0;
                is_trained.then_some("trained field")
            }
            Running::Hybrid | Running::Pilot => self.grid.latest_round().map(|_| "refined grid"),
        }
    }

    /// Every change of settings, of choice or of the grid's refusal ends here.
    fn start_running(&mut self) -> Result<()> {
        let (running, method) = what_runs(self.asked.method, self.choice.as_ref(), &self.grid);
        self.running = running;
        self.stamp = Stamp::new();
        self.walks.configure(Settings {
            method,
            ..self.asked
        })
    }

    pub fn problem(&self) -> &Arc<Problem> {
        &self.search.problem
    }

    /// Returns the settings with the method that runs, which is `Auto` only until that has chosen.
    pub fn settings(&self) -> &Settings {
        self.walks.settings()
    }

    /// Returns the method that estimates come from. Before `Auto` has chosen, they are its pilot
    /// grid's.
    pub fn method(&self) -> Method {
        if self.running == Running::Walks {
            self.settings().method
        } else {
            Method::Hybrid
        }
    }

    /// Returns the choice, if `Auto` was asked for and has chosen.
    pub fn choice(&self) -> Option<&Choice> {
        if self.asked.method == Method::Auto {
            self.choice.as_ref()
        } else {
            None
        }
    }

    pub fn walks(&self) -> &Walks {
        &self.walks
    }

    pub fn walks_mut(&mut self) -> &mut Walks {
        &mut self.walks
    }

    /// Returns the latest solution on cut cells, whichever method runs now.
    pub fn grid(&self) -> Option<&Arc<Solution>> {
        self.grid.solution(self.problem())
    }

    /// Says why the hybrid method cannot run here, as far as is known.
    pub fn grid_refusal(&self) -> Option<&Refusal> {
        self.grid.refusal()
    }

    /// Begins an estimate that leads the solve: the field trains on its walks, and the grid refines
    /// for it.
    pub fn estimate(&self, pixels: Arc<Pixels>) -> Estimate {
        Estimate::leading(
            pixels,
            self.problem().channels,
            self.asked.gradient,
            self.stamp,
        )
    }

    /// Does one short piece of work for an estimate, with at most `most` walks. Returns how many
    /// walks it added, which is none if the budget cancelled it, or if the time went to a pilot or
    /// to the grid.
    ///
    /// The goal is that of the whole run, and decides what is worth starting.
    pub fn advance(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        if estimate.is_aside() {
            return self.advance_aside(estimate, most, budget);
        }
        self.working_on(estimate, |solver, estimate| {
            if most == 0 || estimate.pixels().count() == 0 {
                return Ok(0);
            }
            match solver.running {
                Running::Pilot => solver.advance_pilot(estimate, goal, budget).map(|()| 0),
                Running::Walks => solver.advance_walks(estimate, goal, most, budget),
                Running::Hybrid => solver.advance_hybrid(estimate, goal, most, budget),
            }
        })
    }

    /// Waits for an estimate's batches that are under way. It leaves the device idle, for another
    /// solver's turn.
    pub fn settle(&mut self, estimate: &mut Estimate, budget: &Budget) -> Result<()> {
        self.working_on(estimate, |solver, estimate| match &mut estimate.filling {
            Filling::Batches(batches) => {
                solver.walks.settle(&mut estimate.samples, batches, budget)
            }
            _ => Ok(()),
        })
    }

    /// Brings an estimate up to date with the device and with the grid. Call it before showing or
    /// saving that.
    pub fn collect(&mut self, estimate: &mut Estimate, budget: &Budget) -> Result<()> {
        self.working_on(estimate, |solver, estimate| match &mut estimate.filling {
            Filling::Batches(batches) => {
                solver.walks.collect(&mut estimate.samples, batches, budget)
            }
            Filling::Hybrid(_) => {
                solver.show_latest_round(estimate);
                Ok(())
            }
            Filling::Nothing | Filling::Read(_) => Ok(()),
        })
    }

    /// Whether the field still trains on an estimate's walks.
    pub fn is_training(&self, estimate: &Estimate) -> bool {
        match &estimate.filling {
            Filling::Batches(batches) => self.walks.is_training(&estimate.samples, batches),
            _ => {
                self.settings().has_field()
                    && self.asked.switches.train_wpp > 0
                    && estimate.pixels().count() > 0
            }
        }
    }

    /// Whether an estimate waits for the choice of a method, or for the first grid.
    pub fn is_starting(&self, estimate: &Estimate) -> bool {
        let is_waiting = match self.running {
            Running::Pilot => true,
            Running::Walks => false,
            Running::Hybrid => !estimate.has_picture(),
        };
        is_waiting && estimate.pixels().count() > 0
    }

    /// Says what has gone wrong without stopping an estimate.
    pub fn warnings(&self, estimate: &Estimate) -> Vec<String> {
        let mut warnings = self.walks.warnings();
        if self.asked.method == Method::Hybrid
            && let Some(refusal) = self.grid_refusal()
        {
            let cause =
                "the grid cannot be trusted here, so the full method ran in place of hybrid";
            warnings.push(format!("{cause}: {refusal}"));
        }
        if let Some(blend) = estimate.blend() {
            warnings.extend(blend.warnings(self.problem(), self.asked.grid_memory));
            let latest = self.grid.latest_round();
            if let Some(refusal) = latest.and_then(|round| round.late_refusal.as_ref()) {
                warnings.push(format!("the grid refines no further, because {refusal}"));
            }
        } else if let Some(peak) = self.problem().spots.peaks.first() {
            warnings.push(format!(
                "an expression has a peak near {} so narrow that walks may miss it, and their error \
                 bar can only guess at that: the hybrid method resolves it",
                self.problem().describe(peak.place)
            ));
        }
        warnings.extend(estimate.counts().warnings());
        warnings
    }

    /// Counts the time of some work as the estimate's. An estimate that is outdated, before the
    /// work or by it, starts again, and its time includes the work that outdated it.
    fn working_on<T>(
        &mut self,
        estimate: &mut Estimate,
        work: impl FnOnce(&mut Self, &mut Estimate) -> T,
    ) -> T {
        estimate.restart_unless_of(self.stamp, self.asked.gradient);
        let started = Instant::now();
        let seconds_before = estimate.counts().seconds;
        let compiled_before = self.walks.compile_seconds();

        let outcome = work(self, estimate);

        estimate.restart_unless_of(self.stamp, self.asked.gradient);
        estimate.note_unseen(&self.search, &self.asked.switches);
        let compiling = self.walks.compile_seconds() - compiled_before;
        estimate.samples.counts.seconds =
            seconds_before + started.elapsed().as_secs_f64() - compiling;
        outcome
    }

    /// Measures what the choice of a method needs next, or changes to the method that has been
    /// chosen.
    fn advance_pilot(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        budget: &Budget,
    ) -> Result<()> {
        match auto::choose(&Facts::of(self, estimate, goal)) {
            Verdict::NeedsWalks => self.measure_walks(estimate.pixels(), budget),
            Verdict::NeedsRound => self.show_next_round(estimate, budget),
            Verdict::Chosen(choice) => {
                if choice.method == Method::Full {
                    self.grid.retire();
                }
                self.choice = Some(choice);
                self.start_running()
            }
        }
    }

    fn advance_walks(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        if self.problem().has_screened_materials() {
            let remedy = match self.grid_refusal() {
                Some(refusal) => format!("nor can the grid, since {refusal}"),
                None => "use the hybrid method".to_owned(),
            };
            let cause = format!(
                "walks cannot do `screening` in materials that conduct differently: {remedy}"
            );
            return Err(self.problem().error(cause));
        }
        self.walks
            .follow_trial(estimate.pixels(), goal.seconds_left(estimate))?;
        if !matches!(estimate.filling, Filling::Batches(_)) {
            estimate.filling = Filling::Batches(self.walks.batches().into());
        }
        let Filling::Batches(batches) = &mut estimate.filling else {
            return Ok(0);
        };
        self.walks
            .advance(&mut estimate.samples, batches, most, budget)
    }

    fn advance_hybrid(
        &mut self,
        estimate: &mut Estimate,
        goal: Goal,
        most: u64,
        budget: &Budget,
    ) -> Result<usize> {
        if self.show_latest_round(estimate) {
            return Ok(0);
        }
        // A round that may meet the tolerance is audited before the next one starts.
        let is_unaudited = estimate.blend().is_some_and(|blend| blend.audit.walks == 0);
        let must_audit = is_unaudited
            && goal
                .tolerance
                .is_some_and(|tolerance| estimate.meets(tolerance));
        let Filling::Hybrid(hybrid) = &mut estimate.filling else {
            return self.show_next_round(estimate, budget).map(|()| 0);
        };
        let task = if must_audit {
            Task::Audit
        } else {
            hybrid.next_task(&estimate.samples, goal, most)
        };
        if !must_audit && hybrid.wants_another_round(goal) {
            self.grid.order_round();
        }
        match task {
            Task::Audit => self.audit(estimate, goal, budget).map(|()| 0),
            Task::AddDetail(count) => {
                hybrid.add_detail(&mut self.walks, &mut estimate.samples, count, budget)
            }
            Task::AwaitRound => self.show_next_round(estimate, budget).map(|()| 0),
        }
    }

    /// Takes one leg of the audit of the round that an estimate shows.
    fn audit(&mut self, estimate: &mut Estimate, goal: Goal, budget: &Budget) -> Result<()> {
        if let Filling::Hybrid(hybrid) = &mut estimate.filling {
            hybrid.audit(&mut self.walks, &mut estimate.samples, budget)?;
            self.grid.note_finding(hybrid.blend.audit.largest_finding());
            estimate.note_audit(goal);
        }
        Ok(())
    }

    /// Shows an estimate the grid's latest round. Returns whether that was new to it.
    fn show_latest_round(&self, estimate: &mut Estimate) -> bool {
        self.grid
            .latest_round()
            .is_some_and(|round| estimate.show_round(&self.search, round))
    }

    /// Shows an estimate a round that it has not seen, and waits a little for one if need be.
    fn show_next_round(&mut self, estimate: &mut Estimate, budget: &Budget) -> Result<()> {
        if !self.show_latest_round(estimate) {
            self.await_round(budget)?;
            self.show_latest_round(estimate);
        }
        Ok(())
    }

    /// Waits a little for the grid's next round. If the grid is refused, the full method runs from
    /// then on.
    fn await_round(&mut self, budget: &Budget) -> Result<()> {
        self.grid
            .await_round(&self.search.problem, &self.asked, budget.submission);
        let Some(refusal) = self.grid.refusal() else {
            return Ok(());
        };
        self.choice = Some(Choice::refused(refusal));
        self.start_running()
    }
}

/// Returns what runs when a method is asked for, as far as is known.
fn what_runs(asked: Method, choice: Option<&Choice>, grid: &GridState) -> (Running, Method) {
    let method = match (asked, choice) {
        (Method::Hybrid, _) if grid.refusal().is_some() => Method::Full,
        (Method::Auto, Some(choice)) => choice.method,
        _ => asked,
    };
    let running = match method {
        Method::Auto => Running::Pilot,
        Method::Hybrid => Running::Hybrid,
        Method::Uniform | Method::Guided | Method::Full => Running::Walks,
    };
    (running, method)
}
