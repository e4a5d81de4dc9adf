//! The solution throughout the domain, and what is drawn from it: the walls' colours, isosurfaces and field lines.
//!
//! It is the grid's where that stands in for walks. Otherwise walks give it on ever finer lattices. With nothing to
//! draw, a coarse one is still kept, for the preview of a moved slice.

mod field_lines;
mod isosurfaces;
#[path = "../../../solver/volume/nodes.rs"]
mod nodes;
#[path = "../../../solver/volume/relaxation.rs"]
mod relaxation;
mod walls;

use std::sync::Arc;
use std::time::Duration;

use glam::{Vec3, Vec4};

use super::clock::{Clock, Throttle};
use super::request::{Job, Overlay, Request, Seeds, Shared};
use super::runner::Runner;
use super::snapshot::VolumeProgress;
use super::vertex::Vertex;
use crate::colour::ColourScale;
use crate::error::Result;
use crate::grid::Solution;
use crate::method::engine::Budget;
use field_lines::Seeding;
use nodes::{NodeValues, Nodes, STAGES};
use relaxation::Relaxation;
use walls::Walls;

/// For each stage, the walks from each node of the rim before it is shown, and before it gives way.
const WPP: [[u64; 2]; STAGES] = [[4, 16], [12, 48], [16, 4096]];
/// The next stage has about this many times the rim.
const RIM_GROWTH: u64 = 4;
/// A lattice is relaxed again once its walks have grown by this factor.
const GROWTH_TO_RELAX: f64 = 1.25;
/// What is kept only for previews gets one part in this of the time.
const PREVIEW_THRIFT: u32 = 8;
/// A volume that has had this many times the slice's walks gets one part in as many of its time.
const LEAD: u32 = 3;
/// Along the slice's longer side.
const FEWEST_PREVIEW_NODES: f32 = 10.0;

#[derive(Clone)]
pub enum Volume {
    Grid(Arc<Solution>),
    Lattice(Arc<NodeValues>),
}

/// Points are in the solver's coordinates.
impl Volume {
    /// A scalar fills all three channels.
    pub fn at(&self, point: Vec3) -> Vec3 {
        match self {
            Self::Grid(grid) => grid.at(point.as_dvec3()).value().as_vec3(),
            Self::Lattice(values) => values.at(point),
        }
    }

    /// Whether it has enough detail for a preview of the job's slice, which it lacks once that is zoomed far in.
    pub fn resolves(&self, job: &Job) -> bool {
        let Self::Lattice(values) = self else { return true };
        let side = 2.0 * job.slice.u.length().max(job.slice.v.length()) / job.problem.frame.scale;
        side as f32 > FEWEST_PREVIEW_NODES * values.nodes.lattice.spacing
    }

    /// Of the channels' mean.
    fn gradient(&self, point: Vec3) -> Vec3 {
        match self {
            Self::Grid(grid) => {
                let (local, channels) = (grid.at(point.as_dvec3()), grid.problem.channels);
                (0..channels).map(|channel| local.gradient(channel).as_vec3()).sum::<Vec3>() / channels as f32
            }
            Self::Lattice(values) => values.gradient(point),
        }
    }

    /// The size of the detail that it can have at a point.
    fn resolution(&self, point: Vec3) -> f32 {
        match self {
            Self::Grid(grid) => grid.at(point.as_dvec3()).radius as f32,
            Self::Lattice(values) => values.nodes.lattice.spacing,
        }
    }
}

/// What the 3D view draws of the volume. Each is there only while it is wanted, and once it is known.
#[derive(Clone, Default, PartialEq)]
pub struct VolumeMeshes {
    pub walls: Option<Shared<Vec<Vertex>>>,
    pub wall_values: Option<Shared<Vec<Vec4>>>,
    pub isosurfaces: Option<Shared<Vec<Vertex>>>,
    pub field_lines: Option<Shared<Vec<Vertex>>>,
}

/// Something that is made again only when its key has changed.
struct Cached<K, V>(Option<(K, Shared<V>)>);

impl<K, V> Default for Cached<K, V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: PartialEq, V> Cached<K, V> {
    fn get(&mut self, key: K, make: impl FnOnce(&K) -> V) -> Shared<V> {
        self.0.take_if(|(old, _)| *old != key);
        let fresh = || {
            let value = Shared(make(&key).into());
            (key, value)
        };
        self.0.get_or_insert_with(fresh).1.clone()
    }
}

#[derive(Default)]
pub struct VolumeSolver {
    relaxation: Option<Relaxation>,
    /// Of the stages before it, and of its own when it was last relaxed.
    earlier_walks: u64,
    relaxed_walks: u64,
    relaxing: Throttle,
    /// The latest that walks have given, and the latest that the grid has, with that grid.
    walked: Option<Arc<NodeValues>>,
    read: Option<(Arc<NodeValues>, Arc<Solution>)>,
    range: Cached<Shared<NodeValues>, Option<[f32; 2]>>,
    walls: Option<Walls>,
    wall_values: Cached<Shared<NodeValues>, Vec<Vec4>>,
    isosurfaces: Cached<(Shared<NodeValues>, Vec<f32>), Vec<Vertex>>,
    usual_seeding: Option<Seeding>,
    seeds: Cached<Seeding, Vec<Vec3>>,
    field_lines: Cached<(Shared<NodeValues>, Seeding), Vec<Vertex>>,
}

impl VolumeSolver {
    /// Starts the walks again. What they gave stays until there is something new.
    pub fn restart(&mut self) {
        (self.relaxation, self.earlier_walks, self.relaxed_walks) = (None, 0, 0);
    }

    /// The walks that the volume has had.
    fn walks(&self) -> u64 {
        self.earlier_walks + self.relaxation.as_ref().map_or(0, |relaxation| relaxation.rim.estimate.counts.walks)
    }

    /// What walks have given.
    pub fn walked(&self) -> Option<Volume> {
        self.walked.clone().map(Volume::Lattice)
    }

    /// What is drawn, on a lattice and at its best.
    fn shown(&self) -> Option<(Shared<NodeValues>, Volume)> {
        match &self.read {
            Some((values, grid)) => Some((Shared(values.clone()), Volume::Grid(grid.clone()))),
            None => Some((Shared(self.walked.clone()?), self.walked()?)),
        }
    }

    pub fn progress(&self) -> Option<VolumeProgress> {
        let walks = self.read.is_none().then(|| self.walks());
        self.shown().map(|(values, _)| VolumeProgress { spacing: values.nodes.lattice.spacing, walks })
    }

    pub fn range(&mut self) -> Option<[f32; 2]> {
        *self.range.get(self.shown()?.0, |values| values.range())
    }

    /// As many as the slice is to get.
    fn goal(request: &Request, runner: &Runner) -> u64 {
        let goal = if request.running { request.stop_at.unwrap_or(u32::MAX) } else { 0 };
        runner.solver.walks() + runner.solver.walks_until(goal)
    }

    /// The walks that the present stage is to get, out of a goal for all.
    fn walks_wanted(&self, goal: u64) -> u64 {
        let Some(Relaxation { nodes, rim, .. }) = &self.relaxation else { return 1 };
        let ([least, most], points) = (WPP[nodes.stage], rim.estimate.pixels.count() as u64);
        let affordable = goal.saturating_sub(self.earlier_walks) / points.max(1);
        // A stage that is not yet worth showing is left as it is, unless it is the first.
        let wpp = if self.moves_on(goal) { most } else { affordable.min(WPP[STAGES - 1][1]) };
        rim.walks_until(if nodes.stage == 0 || self.walked.is_none() { wpp.max(least) } else { wpp })
    }

    /// Whether the goal allows for the next stage too.
    fn moves_on(&self, goal: u64) -> bool {
        self.relaxation.as_ref().is_some_and(|Relaxation { nodes, rim, .. }| {
            let points = rim.estimate.pixels.count() as u64;
            let needed = |next: &[u64; 2]| points * (WPP[nodes.stage][1] + 2 * RIM_GROWTH * next[0]);
            WPP.get(nodes.stage + 1).is_some_and(|next| points == 0 || self.earlier_walks + needed(next) <= goal)
        })
    }

    fn has_news(&self) -> bool {
        self.relaxation.as_ref().is_some_and(|Relaxation { nodes, rim, .. }| {
            rim.walks_until(WPP[nodes.stage][0]) == 0 && rim.estimate.counts.walks > self.relaxed_walks
        })
    }

    fn wanted_grid_stage(request: &Request) -> usize {
        if request.display.shows(Overlay::Isosurfaces) { STAGES - 1 } else { 0 }
    }

    /// Whether the request has all that it needs.
    pub fn is_done(&self, request: &Request, runner: &Runner) -> bool {
        let is_shown = request.display.shows_volume();
        if let Some(grid) = runner.standing_grid() {
            let is_current = |(values, old): &(Arc<NodeValues>, Arc<Solution>)| {
                Arc::ptr_eq(old, grid) && values.nodes.stage >= Self::wanted_grid_stage(request)
            };
            return !is_shown || self.read.as_ref().is_some_and(is_current);
        }
        let goal = if is_shown { Self::goal(request, runner) } else { 0 };
        let is_walked = self.walks_wanted(goal) == 0 && !self.moves_on(goal) && !self.has_news();
        runner.uses_grid() || (!is_shown && runner.is_slow()) || (is_walked && self.read.is_none())
    }

    /// Works for about `time`, or for a small part of that if nothing is drawn.
    pub fn advance(
        &mut self,
        request: &Request,
        runner: &mut Runner,
        (clock, time): (&Clock, Duration),
        budget: &Budget,
    ) -> Result<()> {
        let (search, is_shown) = (&request.job.search, request.display.shows_volume());
        if let Some(grid) = runner.standing_grid().filter(|_| !self.is_done(request, runner)) {
            let nodes = match self.read.take().map(|(values, _)| values.nodes.clone()) {
                Some(nodes) if nodes.stage >= Self::wanted_grid_stage(request) => nodes,
                coarser => Nodes::new(search, coarser.map_or(0, |nodes| nodes.stage + 1)).into(),
            };
            self.read = Some((NodeValues::of_grid(nodes, grid).into(), grid.clone()));
        }
        if runner.standing_grid().is_some() || runner.uses_grid() || (!is_shown && runner.is_slow()) {
            return Ok(());
        }

        let (mut goal, mut time) = (Self::goal(request, runner), time);
        if !is_shown {
            goal = self.preview_goal(goal).min(runner.solver.walks());
            time /= if self.walked.is_some() { PREVIEW_THRIFT } else { 1 };
        } else if self.relaxed_walks > 0 && self.walks() > u64::from(LEAD) * runner.solver.walks() {
            time /= LEAD;
        }
        if self.relaxation.is_none() || (self.walks_wanted(goal) == 0 && self.moves_on(goal) && !self.has_news()) {
            let stage = self.relaxation.as_ref().map_or(0, |relaxation| relaxation.nodes.stage + 1);
            (self.earlier_walks, self.relaxed_walks) = (self.walks(), 0);
            self.relaxation = Some(Relaxation::new(search, Nodes::new(search, stage).into()));
        }
        let wanted = self.walks_wanted(goal);
        self.relaxation.iter_mut().try_for_each(|own| own.rim.advance(runner, clock, wanted, time, budget))?;

        let is_final = self.walks_wanted(goal) == 0;
        if let Some(relaxation) = self.relaxation.as_ref().filter(|_| self.has_news()) {
            let (walks, started) = (relaxation.rim.estimate.counts.walks, clock.now());
            let has_grown = walks as f64 > GROWTH_TO_RELAX * self.relaxed_walks as f64;
            if is_final || (has_grown && self.relaxing.is_due(clock)) {
                self.walked = Some(relaxation.solve(self.walked.as_deref()).into());
                self.relaxed_walks = walks;
                self.relaxing.done(clock, started, Duration::ZERO);
            }
        }
        self.read.take_if(|_| self.walked.is_some() || is_final);
        Ok(())
    }

    /// Enough to reach the second stage, and to show it.
    fn preview_goal(&self, goal: u64) -> u64 {
        let Some(Relaxation { nodes, rim, .. }) = &self.relaxation else { return 0 };
        let points = rim.estimate.pixels.count() as u64;
        let walks = if nodes.stage == 0 { WPP[0][1] + 2 * RIM_GROWTH * WPP[1][0] } else { WPP[1][0] };
        goal.min(self.earlier_walks + points * walks)
    }

    /// `probe` is in the solver's coordinates.
    pub fn meshes(&mut self, request: &Request, scale: ColourScale, probe: Option<Vec3>) -> VolumeMeshes {
        let (search, display, mut meshes) = (&*request.job.search, &request.display, VolumeMeshes::default());
        let Some((values, volume)) = self.shown() else { return meshes };
        if display.shows(Overlay::Surface) {
            let walls = self.walls.get_or_insert_with(|| Walls::new(&search.problem));
            meshes.walls = Some(Shared(walls.vertices.clone()));
            meshes.wall_values = Some(self.wall_values.get(values.clone(), |_| walls.values(&volume)));
        }
        if display.shows(Overlay::Isosurfaces) {
            let key = (values.clone(), display.levels_in(scale));
            meshes.isosurfaces = Some(self.isosurfaces.get(key, |(values, at)| isosurfaces::isosurfaces(values, at)));
        }
        let seeding = || match display.seeds {
            Some(Seeds::Probe) => probe.map(Seeding::Round),
            Some(Seeds::Boundary(count)) if count <= search.problem.areas.len() => Some(Seeding::Entry(count - 1)),
            _ => Some(*self.usual_seeding.get_or_insert_with(|| Seeding::usual(&search.problem))),
        };
        if let Some(seeding) = display.shows(Overlay::FieldLines).then(seeding).flatten() {
            let seeds = self.seeds.get(seeding, |seeding| seeding.seeds(search));
            let trace = |_: &_| field_lines::ribbons(&field_lines::field_lines(search, &volume, &seeds), &volume);
            meshes.field_lines = Some(self.field_lines.get((values, seeding), trace));
        }
        meshes
    }
}
