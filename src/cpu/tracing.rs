//! Takes walks through the engine's own stages, and keeps what each step did so that it can be shown.
//!
//! They are no part of any estimate. Their caller gives the mixtures, and a guided one plays no
//! roulette on its weight. Otherwise they are the engine's own walks of the same numbers.

use bytemuck::Zeroable;
use glam::{Vec3, Vec4};

use super::guide::Mixtures;
use super::inference::steer;
use super::logic::lanes_of;
use super::wavefront::{Shared, Wavefront};
use crate::error::Result;
use crate::method::constants::{ABSORBED, CUT_SHORT, PAUSED, STRAY_RADIUS, WALKING};
use crate::method::engine::{Batch, Budget};
use crate::method::sample::Sample;
use crate::method::{Mixture, Settings};
use crate::search::{Search, WalkState};
use crate::simd::{Column, LANES, Level, dispatch};

#[derive(Debug, Clone, Copy)]
pub struct Tracing {
    /// With the seed, a walk's number decides all its random numbers.
    pub first_walk: u64,
    pub walks: usize,
    pub most_steps: u32,
    /// This takes the place of the settings' own.
    pub epsilon: Option<f64>,
    /// A walk whose steps are kept is given up if it leaves the picture for open space.
    pub keeps_steps: bool,
}

pub struct TracedStep {
    pub from: WalkState,
    pub radius: f32,
    /// A guided step drew its direction from this mixture, or from the uniform density beside it.
    pub mixture: Option<Mixture>,
    pub is_from_lobes: bool,
    /// Whether the lobes gave a direction out through the wall, which reflection then mirrored.
    pub pointed_out: bool,
    pub direction: Vec3,
    /// This is w = p_u / p̃ of Eq. 5.
    pub ratio: f32,
    /// This is the walk's weight after the step. Screening, Robin walls and roulette change it too.
    pub weight: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ending {
    /// It found this value, on a face of this boundary entry.
    Absorbed {
        entry: usize,
        value: Vec3,
    },
    /// Its direction pointed out through a wall, and there was no reflection.
    Lost,
    /// It lost at roulette, went to infinity, or escaped through a hole.
    Dropped,
    UnderWay,
}

pub struct TracedWalk {
    pub steps: Vec<TracedStep>,
    pub end: Vec3,
    pub ending: Ending,
    /// This is its weight at the end, and its estimate of u at its start.
    pub weight: f32,
    pub estimate: Vec3,
}

impl TracedWalk {
    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        self.steps
            .iter()
            .map(|step| step.from.point)
            .chain([self.end])
    }

    pub fn value(&self) -> Option<Vec3> {
        match self.ending {
            Ending::Absorbed { value, .. } => Some(value),
            _ => None,
        }
    }
}

/// The wavefronts keep in step, so that `mixtures_at` is asked once for each step of them all.
pub fn trace(
    search: &Search,
    mut settings: Settings,
    start: WalkState,
    tracing: Tracing,
    mut mixtures_at: impl FnMut(&[Vec4]) -> Result<Vec<Mixture>>,
) -> Result<Vec<TracedWalk>> {
    settings.switches.epsilon = tracing.epsilon.unwrap_or(settings.switches.epsilon);
    let batch = Batch::unrecorded(&[], tracing.first_walk);
    let shared = Shared {
        is_steered: true,
        ..Shared::new(search, &settings, &batch, &Budget::RELAXED)
    };
    let mut tracer = Tracer {
        shared: &shared,
        level: Level::new(),
        keeps_steps: tracing.keeps_steps,
        traced: Vec::new(),
    };
    let mut wavefronts: Vec<Wavefront> = Vec::new();
    wavefronts.resize_with(tracing.walks.div_ceil(LANES), Wavefront::default);
    for slot in 0..tracing.walks {
        let walks = &mut wavefronts[slot / LANES].walks;
        walks.spawn(slot, start.point.extend(0.0));
        walks.wall.set(slot % LANES, start.wall);
        tracer.traced.push(TracedWalk {
            steps: Vec::new(),
            end: start.point,
            ending: Ending::UnderWay,
            weight: 1.0,
            estimate: Vec3::ZERO,
        });
    }

    for step in 0..=tracing.most_steps {
        let mut stars: Vec<Vec4> = Vec::new();
        for wavefront in wavefronts.iter_mut().filter(|own| own.walks.count > 0) {
            if step == tracing.most_steps {
                give_up(wavefront);
            }
            tracer.find_stars(wavefront);
            let walks = &wavefront.walks;
            stars.extend(
                (0..walks.count).map(|lane| walks.position.get(lane).extend(walks.radius[lane])),
            );
        }
        if stars.is_empty() {
            break;
        }
        // This stands for the network of the inference stage, which may be another engine's.
        let mixtures = if step < settings.field_steps() {
            mixtures_at(&stars)?
        } else {
            Vec::new()
        };
        let mut left = &mixtures[..];
        for wavefront in wavefronts.iter_mut().filter(|own| own.walks.count > 0) {
            let (own, rest) = left.split_at(wavefront.walks.count.min(left.len()));
            tracer.take_step(wavefront, own);
            left = rest;
        }
    }

    let mut samples = vec![Sample::zeroed(); tracing.walks];
    for wavefront in &mut wavefronts {
        dispatch!(tracer.level, simd => wavefront.resolve(simd, &shared, 0, &mut samples));
    }
    for (walk, sample) in tracer.traced.iter_mut().zip(samples) {
        walk.estimate = sample.value;
    }
    Ok(tracer.traced)
}

fn give_up(wavefront: &mut Wavefront) {
    let walks = &mut wavefront.walks;
    for fate in walks.fate.0.iter_mut().filter(|fate| **fate == WALKING) {
        *fate = PAUSED;
    }
}

struct Tracer<'a> {
    shared: &'a Shared<'a>,
    level: Level,
    keeps_steps: bool,
    traced: Vec<TracedWalk>,
}

impl Tracer<'_> {
    /// Runs the logic stage, and notes the walks that it ends.
    fn find_stars(&mut self, wavefront: &mut Wavefront) {
        let problem = self.shared.problem;
        let seen = wavefront.ended.len();
        dispatch!(self.level, simd => wavefront.logic(simd, self.shared));
        for ended in &wavefront.ended[seen..] {
            let walk = &mut self.traced[ended.slot as usize];
            walk.weight = ended.weight;
            walk.ending = match ended.fate {
                _ if walk.ending == Ending::Lost => Ending::Lost,
                ABSORBED => {
                    let face = &problem.absorbing[ended.face as usize];
                    Ending::Absorbed {
                        entry: problem.sites[face.entry as usize].entry,
                        value: problem.value_on(face, ended.position),
                    }
                }
                PAUSED | CUT_SHORT => Ending::UnderWay,
                _ => Ending::Dropped,
            };
        }
    }

    /// Runs the evaluation stage, the draw of the inference stage, and the walk stage.
    fn take_step(&mut self, wavefront: &mut Wavefront, mixtures: &[Mixture]) {
        let shared = self.shared;
        let problem = shared.problem;
        dispatch!(self.level, simd => wavefront.evaluation(simd, shared));

        let walks = &mut wavefront.walks;
        let mut entries = Column::<u32>::default();
        let mut guided: u128 = 0;
        for lane in 0..mixtures.len() {
            entries[lane] = lane as u32;
            guided |= 1 << lane;
        }
        let packed = Mixtures::pack(mixtures, shared.settings.switches.lobes, problem.dimension);
        let drawn =
            dispatch!(self.level, simd => steer(simd, shared, walks, &packed, &entries, guided));
        for lane in lanes_of(guided) {
            walks.least_weight[lane] = 0.0;
        }
        let positions = walks.position;
        let walls = walks.wall;
        let radii = walks.radius;
        dispatch!(self.level, simd => wavefront.walk(simd, shared));

        let walks = &mut wavefront.walks;
        for lane in 0..walks.count {
            let walk = &mut self.traced[walks.slot[lane] as usize];
            if walks.ratio[lane] == 0.0 {
                walk.ending = Ending::Lost;
            } else {
                walk.end = walks.position.get(lane);
            }
            if !self.keeps_steps {
                continue;
            }
            walk.steps.push(TracedStep {
                from: WalkState {
                    point: positions.get(lane),
                    wall: walls.get(lane),
                },
                radius: radii[lane],
                mixture: mixtures.get(lane).cloned(),
                is_from_lobes: drawn.from_lobes >> lane & 1 == 1,
                pointed_out: drawn.pointed_out >> lane & 1 == 1,
                direction: walks.heading.get(lane),
                ratio: walks.ratio[lane],
                weight: walks.weight[lane],
            });
            if problem.far.is_some() && walk.end.length() > STRAY_RADIUS {
                walks.fate[lane] = PAUSED;
            }
        }
    }
}
