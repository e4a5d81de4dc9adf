//! Takes a few walks through the engine's own stages, and keeps every step so that it can be shown.
//!
//! They are no part of any estimate. They gather nothing and play no roulette, and their caller
//! gives the mixtures.

use glam::{Vec3, Vec4};

use super::guide::Mixtures;
use super::inference::steer;
use super::wavefront::{Shared, Wavefront};
use crate::error::Result;
use crate::method::constants::{ABSORBED, DROPPED, STRAY_RADIUS};
use crate::method::engine::{Batch, Budget};
use crate::method::{Mixture, Settings};
use crate::search::{Search, WalkState};
use crate::simd::{Column, LANES, Level, dispatch};

#[derive(Debug, Clone, Copy)]
pub struct Tracing {
    /// One wavefront holds them all, so there are at most `LANES`.
    pub walks: usize,
    pub most_steps: u32,
    pub epsilon: f64,
}

pub struct TracedStep {
    pub from: WalkState,
    pub radius: f32,
    /// A guided step drew its direction from this mixture, or from the uniform density beside it.
    pub mixture: Option<Mixture>,
}

pub struct TracedWalk {
    pub steps: Vec<TracedStep>,
    pub end: Vec3,
    /// This is the Dirichlet value that it found, unless it was lost or is still under way.
    pub value: Option<Vec3>,
}

impl TracedWalk {
    pub fn points(&self) -> impl Iterator<Item = Vec3> {
        self.steps
            .iter()
            .map(|step| step.from.point)
            .chain([self.end])
    }
}

/// The random numbers are the same each time, so guided walks change only as the field does.
pub fn trace(
    search: &Search,
    settings: Settings,
    start: WalkState,
    tracing: Tracing,
    mut mixtures_at: impl FnMut(&[Vec4]) -> Result<Vec<Mixture>>,
) -> Result<Vec<TracedWalk>> {
    let settings = Settings {
        seed: 0,
        ..settings
    }
    .with(|switches| switches.epsilon = tracing.epsilon);
    let first_walk = if settings.is_guided() {
        LANES as u64
    } else {
        0
    };
    let batch = Batch::unrecorded(&[], first_walk);
    let shared = Shared {
        is_steered: true,
        ..Shared::new(search, &settings, &batch, &Budget::RELAXED)
    };
    let level = Level::new();

    let mut wavefront = Box::<Wavefront>::default();
    let mut traced: Vec<TracedWalk> = Vec::new();
    for slot in 0..tracing.walks.min(LANES) {
        wavefront.walks.spawn(slot, start.point.extend(0.0));
        wavefront.walks.wall.set(slot, start.wall);
        traced.push(TracedWalk {
            steps: Vec::new(),
            end: start.point,
            value: None,
        });
    }
    for step in 0..tracing.most_steps {
        dispatch!(level, simd => wavefront.logic(simd, &shared));
        for ended in wavefront
            .ended
            .drain(..)
            .filter(|ended| ended.fate == ABSORBED)
        {
            let face = &search.problem.absorbing[ended.face as usize];
            traced[ended.slot as usize].value = Some(search.problem.value_on(face, ended.position));
        }
        let walks = &mut wavefront.walks;
        if walks.count == 0 {
            break;
        }

        // This stands for the inference stage, with mixtures that may come from another engine.
        let stars: Vec<Vec4> = (0..walks.count)
            .map(|lane| walks.position.get(lane).extend(walks.radius[lane]))
            .collect();
        let mixtures = if step < settings.field_steps() {
            mixtures_at(&stars)?
        } else {
            Vec::new()
        };
        let mut entries = Column::<u32>::default();
        let mut guided: u128 = 0;
        for lane in 0..mixtures.len() {
            entries[lane] = lane as u32;
            guided |= 1 << lane;
        }
        let packed = Mixtures::pack(&mixtures, settings.switches.lobes, search.problem.dimension);
        dispatch!(level, simd => steer(simd, &shared, walks, &packed, &entries, guided));
        walks.least_weight.0.fill(0.0);

        for (lane, star) in stars.iter().enumerate() {
            let from = WalkState {
                point: star.truncate(),
                wall: walks.wall.get(lane),
            };
            let mixture = mixtures.get(lane).cloned();
            traced[walks.slot[lane] as usize].steps.push(TracedStep {
                from,
                radius: star.w,
                mixture,
            });
        }
        dispatch!(level, simd => wavefront.walk(simd, &shared));

        let walks = &mut wavefront.walks;
        for lane in 0..walks.count {
            let walk = &mut traced[walks.slot[lane] as usize];
            // Without reflection, a direction that leaves the domain loses the walk where it stood.
            if walks.ratio[lane] == 0.0 {
                walk.steps.pop();
                continue;
            }
            walk.end = walks.position.get(lane);
            // A walk that strays into open space leaves the picture.
            if search.problem.far.is_some() && walk.end.length() > STRAY_RADIUS {
                walks.fate[lane] = DROPPED;
            }
        }
    }
    Ok(traced)
}
