//! One thread's walks in flight, and the loop over their stages. A lane whose walk ends takes the
//! next one.

use std::time::Instant;

use glam::{Vec3, Vec4};

use super::expression::Evaluator;
use super::guide::Guide;
use super::inference::Steering;
use super::random::{Draws, Stream};
use super::resolve::{Ended, OnFace};
use crate::method::Settings;
use crate::method::constants::{LEAST_WEIGHT, WALKING};
use crate::method::engine::{Batch, Budget, seed_words};
use crate::method::profile::{Profile, Stage};
use crate::method::sample::{PathStep, Record, Sample};
use crate::problem::Problem;
use crate::search::{Cursor, Nearest, Search};
use crate::simd::*;

/// Between two looks at whether the batch is still wanted.
const ROUNDS_A_LOOK: u32 = 32;

/// What every thread reads during a batch.
#[derive(Clone, Copy)]
pub struct Shared<'a> {
    pub problem: &'a Problem,
    pub search: &'a Search,
    pub settings: &'a Settings,
    pub batch: &'a Batch<'a>,
    pub stream: Stream,
    /// There is one only if the settings use the field.
    pub guide: Option<&'a Guide>,
    /// Whether the headings are chosen before the walk stage, the uniform ones too.
    pub is_steered: bool,
    pub stratifies_source: bool,
    pub has_source: bool,
    pub has_flux: bool,
    pub has_robin: bool,
    pub absorbs: bool,
    pub cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Shared<'a> {
    /// Makes what uniform walks need.
    pub fn new(
        search: &'a Search,
        settings: &'a Settings,
        batch: &'a Batch<'a>,
        budget: &Budget<'a>,
    ) -> Self {
        let problem = &*search.problem;
        Self {
            problem,
            search,
            settings,
            batch,
            stream: Stream {
                seed: seed_words(settings.seed),
                first_walk: batch.first_walk,
            },
            guide: None,
            is_steered: false,
            stratifies_source: settings.stratifies() && problem.source_varies(),
            has_source: problem.has_source(),
            has_flux: search.has_flux,
            has_robin: problem.has_robin(),
            absorbs: problem.absorbs(),
            cancelled: budget.cancelled,
        }
    }

    #[inline(always)]
    pub fn flat(&self) -> bool {
        self.problem.dimension == 2
    }

    /// Returns the weight below which a step that does not use the field plays roulette.
    #[inline(always)]
    pub fn least_weight(&self) -> f32 {
        if self.absorbs && self.batch.leg == 0 {
            LEAST_WEIGHT
        } else {
            0.0
        }
    }
}

/// shaders/lib/state.wgsl says what most of these are.
#[derive(Default)]
pub struct WalksInFlight {
    pub count: usize,
    pub slot: Column<u32>,
    pub steps: Column<u32>,
    pub fate: Column<u32>,
    /// This is one more than the Robin face that it stands on, or 0.
    pub underfoot: Column<u32>,
    pub region: Column<u32>,
    pub position: Column3,
    pub wall: Column3,
    pub value: Column3,
    pub weight: Column,
    /// This is the last search's answer, with its bounds kept true as the walk moves: `distance`
    /// only bounds from above.
    pub leaf: Column<u32>,
    pub distance: Column,
    pub others: Column,
    /// No reflecting face is nearer than this.
    pub wall_clearance: Column,

    /// This is the field's mean of |u| where the walk started.
    pub first_mean: Column,

    // These last for one step.
    /// This is one more than the interface that it stands on, or 0.
    pub crossing: Column<u32>,
    pub radius: Column,
    pub heading: Column3,
    pub ratio: Column,
    pub roulette: Column,
    pub least_weight: Column,
    /// This is the field's prediction of what the rest of the walk brings back.
    pub forecast: Column3,
}

impl WalksInFlight {
    #[inline(always)]
    pub fn draws<S: Simd>(&self, simd: S, stream: &Stream, at: usize) -> Draws<S> {
        stream.at(self.slot.words(simd, at), self.steps.words(simd, at))
    }

    /// Returns one walk's four numbers.
    #[inline(always)]
    pub fn draw<S: Simd>(&self, simd: S, stream: &Stream, lane: usize, purpose: u32) -> [f32; 4] {
        let draws = stream.at(
            Words::splat(simd, self.slot[lane]),
            Words::splat(simd, self.steps[lane]),
        );
        let [x, y, z, w] = draws.random(purpose);
        [x[0], y[0], z[0], w[0]]
    }

    #[inline(always)]
    pub fn nearest(&self, lane: usize) -> Nearest {
        Nearest {
            leaf: self.leaf[lane],
            distance: self.distance[lane],
            others: self.others[lane],
        }
    }

    #[inline(always)]
    pub fn set_nearest(&mut self, lane: usize, nearest: Nearest) {
        self.leaf[lane] = nearest.leaf;
        self.distance[lane] = nearest.distance;
        self.others[lane] = nearest.others;
        self.radius[lane] = nearest.clearance();
    }

    #[inline(always)]
    pub fn spawn(&mut self, slot: usize, start: Vec4) {
        let lane = self.count;
        self.count += 1;
        self.slot[lane] = slot as u32;
        self.steps[lane] = 0;
        self.fate[lane] = WALKING;
        self.underfoot[lane] = 0;
        self.position.set(lane, start.truncate());
        self.wall.set(lane, Vec3::ZERO);
        self.value.set(lane, Vec3::ZERO);
        self.weight[lane] = 1.0;
        self.wall_clearance[lane] = 0.0;
        self.set_nearest(
            lane,
            Nearest {
                leaf: 0,
                distance: 1.0,
                others: 0.0,
            },
        );
    }

    /// Puts the walk just spawned on the reflecting face where its last leg ended.
    #[inline(always)]
    fn resume(&mut self, problem: &Problem, underfoot: u32) {
        let (lane, Some(face)) = (
            self.count - 1,
            problem.reflecting.get((underfoot as usize).wrapping_sub(1)),
        ) else {
            return;
        };
        self.wall.set(lane, -face.normal);
        self.underfoot[lane] = if face.coefficient_bound() > 0.0 {
            underfoot
        } else {
            0
        };
    }

    /// Moves the last walk into a lane.
    #[inline(always)]
    pub fn remove(&mut self, lane: usize) {
        self.count -= 1;
        let last = self.count;
        for column in [
            &mut self.slot,
            &mut self.steps,
            &mut self.fate,
            &mut self.underfoot,
            &mut self.leaf,
            &mut self.region,
            &mut self.crossing,
        ] {
            column[lane] = column[last];
        }
        for column in [&mut self.position, &mut self.wall, &mut self.value] {
            column.set(lane, column.get(last));
        }
        for column in [
            &mut self.weight,
            &mut self.distance,
            &mut self.others,
            &mut self.wall_clearance,
            &mut self.radius,
            &mut self.first_mean,
        ] {
            column[lane] = column[last];
        }
    }
}

#[derive(Default)]
pub struct Wavefront {
    pub walks: WalksInFlight,
    pub cursor: Cursor,
    pub evaluator: Evaluator,
    pub steering: Steering,
    /// The walks stood on these before their last step.
    pub left_walls: Column3,
    /// These are the searches of a fine mesh that take turns.
    pub cases: Vec<(Vec3, Nearest)>,
    pub ended: Vec<Ended>,
    /// This is empty between stages.
    pub on_faces: Vec<OnFace>,
    /// Each has its place among the batch's records.
    pub records: Vec<(u32, Record)>,
    pub paths: Vec<(u32, PathStep)>,
    pub profile: Profile,
}

impl Wavefront {
    /// Walks the slots from `first`, one for each sample. Returns false if the batch was cancelled.
    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared,
        first: usize,
        samples: &mut [Sample],
    ) -> bool {
        let mut waiting = first..first + samples.len();
        let mut clock = Instant::now();
        macro_rules! stage {
            ($stage:ident, $work:expr) => {
                $work;
                self.profile.lap(Stage::$stage, &mut clock);
            };
        }
        for round in 0_u32.. {
            if round % ROUNDS_A_LOOK == 0 && (shared.cancelled)() {
                self.walks.count = 0;
                self.ended.clear();
                return false;
            }
            for slot in waiting.by_ref().take(LANES - self.walks.count) {
                self.walks.spawn(slot, shared.batch.starts[slot]);
                if shared.batch.leg > 0 {
                    self.walks
                        .resume(shared.problem, shared.batch.starts[slot].w as u32);
                }
            }
            if self.walks.count == 0 {
                break;
            }
            stage!(Logic, self.logic(simd, shared));
            if shared.has_source
                || shared.has_flux
                || shared.has_robin
                || !shared.problem.point_sources.is_empty()
            {
                stage!(Evaluation, self.evaluation(simd, shared));
            }
            if let Some(guide) = shared.guide {
                stage!(Inference, self.inference(simd, shared, guide));
            }
            stage!(Walk, self.walk(simd, shared));
        }
        stage!(Evaluation, self.resolve(simd, shared, first, samples));
        true
    }
}
