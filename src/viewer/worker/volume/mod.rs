//! Gives the volume its share of the time, and makes what is drawn of it: the walls' colours,
//! isosurfaces and field lines.

mod field_lines;
mod isosurfaces;
mod walls;

use std::time::Duration;

use glam::{Vec3, Vec4};

use super::clock::{Clock, Throttle};
use super::pace::Pace;
use super::request::{Job, Overlay, Request, Seeds, Shared};
use super::runner::Runner;
use super::snapshot::VolumeProgress;
use super::vertex::Vertex;
use crate::colour::ColourScale;
use crate::error::Result;
use crate::method::engine::Budget;
use crate::solver::volume::{NodeValues, Volume, VolumeEstimate, VolumeGoal};
use field_lines::Seeding;
use walls::Walls;

/// What is kept only for previews gets one part in this of the time.
const PREVIEW_THRIFT: u32 = 8;
/// A volume that has had this many times the slice's walks gets one part in as many of its time.
const LEAD: u32 = 3;
/// A preview needs this many nodes along the slice's longer side.
const FEWEST_PREVIEW_NODES: f32 = 10.0;

/// Whether a volume has enough detail for a preview of the job's slice, which it lacks once that is
/// zoomed far in.
pub fn resolves(volume: &Volume, job: &Job) -> bool {
    let Volume::Lattice(values) = volume else {
        return true;
    };
    let side = 2.0 * job.slice.u.length().max(job.slice.v.length()) / job.problem.frame.scale;
    side as f32 > FEWEST_PREVIEW_NODES * values.nodes.lattice.spacing
}

/// What the 3D view draws of the volume. Each is there only while it is wanted, and once it is
/// known.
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
pub struct VolumeView {
    pub estimate: VolumeEstimate,
    pace: Pace,
    relaxing: Throttle,
    range: Cached<Shared<NodeValues>, Option<[f32; 2]>>,
    walls: Option<Walls>,
    wall_values: Cached<Shared<NodeValues>, Vec<Vec4>>,
    isosurfaces: Cached<(Shared<NodeValues>, Vec<f32>), Vec<Vertex>>,
    usual_seeding: Option<Seeding>,
    seeds: Cached<Seeding, Vec<Vec3>>,
    field_lines: Cached<(Shared<NodeValues>, Seeding), Vec<Vertex>>,
}

impl VolumeView {
    fn shown(&self) -> Option<(Shared<NodeValues>, Volume)> {
        self.estimate
            .shown()
            .map(|(values, volume)| (Shared(values), volume))
    }

    pub fn progress(&self) -> Option<VolumeProgress> {
        let (values, volume) = self.shown()?;
        let walks = matches!(volume, Volume::Lattice(_)).then(|| self.estimate.walks());
        Some(VolumeProgress {
            spacing: values.nodes.lattice.spacing,
            walks,
        })
    }

    pub fn range(&mut self) -> Option<[f32; 2]> {
        *self.range.get(self.shown()?.0, |values| values.range())
    }

    /// A volume that is drawn gets as many walks as the slice is to get, and another no more than
    /// the slice has had.
    fn goal(request: &Request, runner: &Runner) -> VolumeGoal {
        let is_drawn = request.display.shows_volume();
        let mut walks = runner.slice.launched_walks();
        if is_drawn && request.running {
            walks += runner
                .slice
                .walks_until(request.stop_at.unwrap_or(u32::MAX));
        }
        VolumeGoal {
            walks,
            is_drawn,
            needs_fine_lattice: request.display.shows(Overlay::Isosurfaces),
        }
    }

    /// Whether the request has all that it needs.
    pub fn is_done(&self, request: &Request, runner: &Runner) -> bool {
        runner
            .solver
            .has_finished(&self.estimate, Self::goal(request, runner))
    }

    /// Works for about `time`, or for a small part of that if nothing is drawn.
    pub fn advance(
        &mut self,
        request: &Request,
        runner: &mut Runner,
        clock: &Clock,
        mut time: Duration,
        budget: &Budget,
    ) -> Result<()> {
        let goal = Self::goal(request, runner);
        let is_far_ahead = self.estimate.walks() > u64::from(LEAD) * runner.slice.launched_walks();
        if !goal.is_drawn && self.estimate.has_walked() {
            time /= PREVIEW_THRIFT;
        } else if goal.is_drawn && self.estimate.has_relaxed() && is_far_ahead {
            time /= LEAD;
        }
        let fewest = runner.fewest_walks();
        self.pace.fill(clock, time, fewest, |most| {
            runner
                .solver
                .advance_volume(&mut self.estimate, goal, most, budget)
        })?;

        let started = clock.now();
        if runner
            .solver
            .relax_volume(&mut self.estimate, goal, self.relaxing.is_due(clock))
        {
            self.relaxing.done(clock, started, Duration::ZERO);
        }
        Ok(())
    }

    /// `probe` is in the solver's coordinates.
    pub fn meshes(
        &mut self,
        request: &Request,
        scale: ColourScale,
        probe: Option<Vec3>,
    ) -> VolumeMeshes {
        let search = &*request.job.search;
        let display = &request.display;
        let mut meshes = VolumeMeshes::default();
        let Some((values, volume)) = self.shown() else {
            return meshes;
        };
        if display.shows(Overlay::Surface) {
            let walls = self
                .walls
                .get_or_insert_with(|| Walls::new(&search.problem));
            meshes.walls = Some(Shared(walls.vertices.clone()));
            meshes.wall_values = Some(
                self.wall_values
                    .get(values.clone(), |_| walls.values(&volume)),
            );
        }
        if display.shows(Overlay::Isosurfaces) {
            let key = (values.clone(), display.levels_in(scale));
            meshes.isosurfaces = Some(
                self.isosurfaces
                    .get(key, |(values, at)| isosurfaces::isosurfaces(values, at)),
            );
        }
        let seeding = || match display.seeds {
            Some(Seeds::Probe) => probe.map(Seeding::Round),
            Some(Seeds::Boundary(count)) if count <= search.problem.areas.len() => {
                Some(Seeding::Entry(count - 1))
            }
            _ => Some(
                *self
                    .usual_seeding
                    .get_or_insert_with(|| Seeding::usual(&search.problem)),
            ),
        };
        if let Some(seeding) = display.shows(Overlay::FieldLines).then(seeding).flatten() {
            let seeds = self.seeds.get(seeding, |seeding| seeding.seeds(search));
            let trace = |_: &_| {
                field_lines::ribbons(&field_lines::field_lines(search, &volume, &seeds), &volume)
            };
            meshes.field_lines = Some(self.field_lines.get((values, seeding), trace));
        }
        meshes
    }
}
