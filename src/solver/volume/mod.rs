//! The solution throughout the domain, for pictures of it.
//!
//! It is the grid's where that stands in for walks. Otherwise walks give it on ever finer lattices.
//! With nothing to draw, a coarse one is still kept, for the preview of a moved slice.

mod nodes;
mod relaxation;

use std::sync::Arc;

use glam::Vec3;

use super::aside::Source;
use super::{Goal, Solver};
use crate::error::Result;
use crate::grid::Solution;
use crate::method::engine::Budget;
pub use nodes::NodeValues;
use nodes::{Nodes, STAGES};
use relaxation::Relaxation;

/// The walks from each node of a stage's rim.
struct StageWalks {
    before_showing: u32,
    before_moving_on: u32,
}

const STAGE_WALKS: [StageWalks; STAGES] = [
    StageWalks {
        before_showing: 4,
        before_moving_on: 16,
    },
    StageWalks {
        before_showing: 12,
        before_moving_on: 48,
    },
    StageWalks {
        before_showing: 16,
        before_moving_on: MOST_WPP,
    },
];
const MOST_WPP: u32 = 4096;
/// The next stage has about this many times the rim.
const RIM_GROWTH: u64 = 4;
/// A lattice is relaxed again once its walks have grown by this factor.
const GROWTH_TO_RELAX: f64 = 1.25;

/// Points are in the solver's coordinates.
#[derive(Clone)]
pub enum Volume {
    Grid(Arc<Solution>),
    Lattice(Arc<NodeValues>),
}

impl Volume {
    /// A scalar fills all three channels.
    pub fn at(&self, point: Vec3) -> Vec3 {
        match self {
            Self::Grid(grid) => grid.at(point.as_dvec3()).value().as_vec3(),
            Self::Lattice(values) => values.at(point),
        }
    }

    /// Returns the gradient of the channels' mean.
    pub fn gradient(&self, point: Vec3) -> Vec3 {
        match self {
            Self::Grid(grid) => {
                let local = grid.at(point.as_dvec3());
                let channels = grid.problem.channels;
                (0..channels)
                    .map(|channel| local.gradient(channel).as_vec3())
                    .sum::<Vec3>()
                    / channels as f32
            }
            Self::Lattice(values) => values.gradient(point),
        }
    }

    /// Returns the size of the detail that it can have at a point.
    pub fn resolution(&self, point: Vec3) -> f32 {
        match self {
            Self::Grid(grid) => grid.at(point.as_dvec3()).radius as f32,
            Self::Lattice(values) => values.nodes.lattice.spacing,
        }
    }
}

/// What is wanted of a volume.
#[derive(Debug, Clone, Copy)]
pub struct VolumeGoal {
    /// It may have this many walks in all.
    pub walks: u64,
    /// Otherwise it is kept only for previews.
    pub is_drawn: bool,
    /// Whether what is drawn needs the finest lattice, as isosurfaces do.
    pub needs_fine_lattice: bool,
}

impl VolumeGoal {
    fn stage_to_read(&self) -> usize {
        if self.needs_fine_lattice {
            STAGES - 1
        } else {
            0
        }
    }
}

/// A caller's volume, as far as it is known.
#[derive(Default)]
pub struct VolumeEstimate {
    relaxation: Option<Relaxation>,
    /// The stages before it had this many walks, and it had this many when it was last relaxed.
    earlier_walks: u64,
    relaxed_walks: u64,
    /// These are the latest values that walks have given, and the latest that the grid has, with
    /// that grid.
    walked: Option<Arc<NodeValues>>,
    read: Option<(Arc<NodeValues>, Arc<Solution>)>,
}

/// The walks that one call has added to a volume.
#[derive(Debug, Clone, Copy, Default)]
pub struct Added {
    pub walks: usize,
    pub steps: u64,
}

impl VolumeEstimate {
    /// Starts the walks again. What they gave stays until there is something new.
    pub fn restart(&mut self) {
        *self = Self {
            walked: self.walked.take(),
            read: self.read.take(),
            ..Self::default()
        };
    }

    pub fn walks(&self) -> u64 {
        self.earlier_walks
            + self
                .relaxation
                .as_ref()
                .map_or(0, |relaxation| relaxation.rim.counts().walks)
    }

    /// Whether walks have given anything yet.
    pub fn has_walked(&self) -> bool {
        self.walked.is_some()
    }

    /// Whether the present stage has been relaxed.
    pub fn has_relaxed(&self) -> bool {
        self.relaxed_walks > 0
    }

    /// Returns what is to be drawn: on a lattice, and at its best.
    pub fn shown(&self) -> Option<(Arc<NodeValues>, Volume)> {
        match &self.read {
            Some((values, grid)) => Some((values.clone(), Volume::Grid(grid.clone()))),
            None => self
                .walked
                .as_ref()
                .map(|values| (values.clone(), Volume::Lattice(values.clone()))),
        }
    }

    /// Returns the best that is known of the whole domain. That is a grid's solution, if there is
    /// one.
    pub fn best(&self, grid: Option<Arc<Solution>>) -> Option<Volume> {
        grid.map(Volume::Grid)
            .or_else(|| self.walked.clone().map(Volume::Lattice))
    }

    /// For a preview, it needs only enough walks to reach the second stage and to show it.
    fn walks_allowed(&self, goal: VolumeGoal) -> u64 {
        if goal.is_drawn {
            return goal.walks;
        }
        let Some(relaxation) = &self.relaxation else {
            return 0;
        };
        let enough = match relaxation.nodes.stage {
            0 => walks_to_move_on(relaxation).unwrap_or(0),
            _ => relaxation.rim.pixels().count() as u64 * u64::from(STAGE_WALKS[1].before_showing),
        };
        goal.walks.min(self.earlier_walks + enough)
    }

    /// Counts the walks that the present stage is still to get, out of those allowed for all.
    fn walks_wanted(&self, allowed: u64) -> u64 {
        let Some(Relaxation { nodes, rim, .. }) = &self.relaxation else {
            return 1;
        };
        let stage = &STAGE_WALKS[nodes.stage];
        let affordable =
            allowed.saturating_sub(self.earlier_walks) / rim.pixels().count().max(1) as u64;
        let mut wpp = if self.moves_on(allowed) {
            stage.before_moving_on
        } else {
            affordable.min(MOST_WPP.into()) as u32
        };
        // A stage that is not yet worth showing is left as it is, unless it is the first.
        if nodes.stage == 0 || self.walked.is_none() {
            wpp = wpp.max(stage.before_showing);
        }
        rim.walks_until(wpp)
    }

    /// Whether the walks that are allowed will do for the next stage too.
    fn moves_on(&self, allowed: u64) -> bool {
        let needed = self.relaxation.as_ref().and_then(walks_to_move_on);
        needed.is_some_and(|needed| needed == 0 || self.earlier_walks + needed <= allowed)
    }

    fn has_news(&self) -> bool {
        self.relaxation
            .as_ref()
            .is_some_and(|Relaxation { nodes, rim, .. }| {
                rim.walks_until(STAGE_WALKS[nodes.stage].before_showing) == 0
                    && rim.counts().walks > self.relaxed_walks
            })
    }

    fn has_read(&self, grid: &Arc<Solution>, goal: VolumeGoal) -> bool {
        let is_current = |(values, own): &(Arc<NodeValues>, Arc<Solution>)| {
            Arc::ptr_eq(own, grid) && values.nodes.stage >= goal.stage_to_read()
        };
        !goal.is_drawn || self.read.as_ref().is_some_and(is_current)
    }
}

/// Counts the walks that finish a stage and show the next, with as many to spare. The last stage
/// has no next.
fn walks_to_move_on(relaxation: &Relaxation) -> Option<u64> {
    let stage = relaxation.nodes.stage;
    let to_finish = u64::from(STAGE_WALKS[stage].before_moving_on);
    let to_show_next = RIM_GROWTH * u64::from(STAGE_WALKS.get(stage + 1)?.before_showing);
    Some(relaxation.rim.pixels().count() as u64 * (to_finish + 2 * to_show_next))
}

impl Solver {
    /// Long walks are not worth taking for a preview alone.
    fn walks_volume(&self, goal: VolumeGoal) -> bool {
        match self.source() {
            Source::Walks => true,
            Source::LongWalks => goal.is_drawn,
            Source::Grid(_) | Source::GridToCome => false,
        }
    }

    /// Whether a volume has all that a goal needs. A preview needs no more than the first stage.
    pub fn has_finished(&self, volume: &VolumeEstimate, goal: VolumeGoal) -> bool {
        if let Source::Grid(grid) = self.source() {
            return volume.has_read(grid, goal);
        }
        let allowed = if goal.is_drawn { goal.walks } else { 0 };
        let is_walked =
            volume.walks_wanted(allowed) == 0 && !volume.moves_on(allowed) && !volume.has_news();
        !self.walks_volume(goal) || (is_walked && volume.read.is_none())
    }

    /// Reads the grid on the next finer lattice, or adds at most `most` walks to the rim.
    pub fn advance_volume(
        &mut self,
        volume: &mut VolumeEstimate,
        goal: VolumeGoal,
        most: u64,
        budget: &Budget,
    ) -> Result<Added> {
        if let Source::Grid(grid) = self.source()
            && !volume.has_read(grid, goal)
        {
            let nodes = match volume.read.take().map(|(values, _)| values.nodes.clone()) {
                Some(nodes) if nodes.stage >= goal.stage_to_read() => nodes,
                coarser => {
                    Nodes::new(&self.search, coarser.map_or(0, |nodes| nodes.stage + 1)).into()
                }
            };
            volume.read = Some((NodeValues::of_grid(nodes, grid).into(), grid.clone()));
        }
        if !self.walks_volume(goal) {
            return Ok(Added::default());
        }

        let allowed = volume.walks_allowed(goal);
        let has_finished_stage = volume.walks_wanted(allowed) == 0 && !volume.has_news();
        if volume.relaxation.is_none() || (has_finished_stage && volume.moves_on(allowed)) {
            let stage = volume
                .relaxation
                .as_ref()
                .map_or(0, |relaxation| relaxation.nodes.stage + 1);
            volume.earlier_walks = volume.walks();
            volume.relaxed_walks = 0;
            volume.relaxation = Some(Relaxation::new(
                &self.search,
                Nodes::new(&self.search, stage).into(),
            ));
        }
        let wanted = volume.walks_wanted(volume.walks_allowed(goal));
        let Some(Relaxation { rim, .. }) = &mut volume.relaxation else {
            return Ok(Added::default());
        };
        let steps_before = rim.steps();
        let walks = self.advance(rim, Goal::ENDLESS, most.min(wanted), budget)?;
        Ok(Added {
            walks,
            steps: rim.steps() - steps_before,
        })
    }

    /// Relaxes a volume's lattice once its stage has all its walks, or, if the caller `has_time`,
    /// once they have grown enough. Returns whether it did.
    pub fn relax_volume(
        &self,
        volume: &mut VolumeEstimate,
        goal: VolumeGoal,
        has_time: bool,
    ) -> bool {
        let Some(relaxation) = &volume.relaxation else {
            return false;
        };
        if !self.walks_volume(goal) {
            return false;
        }
        let walks = relaxation.rim.counts().walks;
        let is_final = volume.walks_wanted(volume.walks_allowed(goal)) == 0;
        let has_grown = walks as f64 > GROWTH_TO_RELAX * volume.relaxed_walks as f64;
        let is_due = volume.has_news() && (is_final || (has_grown && has_time));
        if is_due {
            volume.walked = Some(relaxation.solve(volume.walked.as_deref()).into());
            volume.relaxed_walks = walks;
        }
        if volume.walked.is_some() || is_final {
            volume.read = None;
        }
        is_due
    }
}
