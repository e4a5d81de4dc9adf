//! Turns each walk that has ended into a sample, by adding the boundary value there.

use glam::Vec3;

use super::expression::Evaluator;
use super::wavefront::{Shared, Walks, Wavefront};
use crate::geometry::primitives::SLACK;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::search::Cursor;
use crate::simd::*;
use crate::solver::constants::{ABSORBED, DROPPED, ESCAPED, FATE_BITS, NON_FINITE};
use crate::solver::engine::Sample;

pub struct Ended {
    slot: u32,
    steps: u32,
    fate: u32,
    /// The nearest absorbing face.
    face: u32,
    position: Vec3,
    value: Vec3,
    weight: f32,
}

impl Ended {
    #[inline(always)]
    pub fn of<S: Simd>(simd: S, shared: &Shared, walks: &Walks, cursor: &mut Cursor, lane: usize) -> Self {
        let (position, fate, tree) = (walks.position.get(lane), walks.fate[lane], &shared.search.absorbing);
        let mut nearest = walks.nearest(lane);
        if !matches!(fate, ABSORBED | DROPPED | NON_FINITE) {
            nearest = tree.nearest(simd, cursor, position, nearest);
        }
        let face = tree.nearest_in(simd, nearest.leaf, position) as u32;
        Self {
            slot: walks.slot[lane],
            steps: walks.steps[lane],
            fate,
            face,
            position,
            value: walks.value.get(lane),
            weight: walks.weight[lane],
        }
    }
}

/// A place where a boundary entry's value is wanted.
pub struct OnFace {
    pub owner: u32,
    pub entry: u32,
    pub point: Vec3,
    pub normal: Vec3,
    pub factor: f32,
}

/// Gives each owner its factor times the value, evaluating the points of one entry together.
#[inline(always)]
pub fn evaluate_on_faces<S: Simd>(
    simd: S,
    problem: &Problem,
    evaluator: &mut Evaluator,
    wanted: &mut [OnFace],
    mut add: impl FnMut(usize, Vec3),
) {
    wanted.sort_unstable_by_key(|place| place.entry);
    let (mut points, mut normals, mut values) = (Column3::default(), Column3::default(), Column3::default());
    for places in wanted.chunk_by(|a, b| a.entry == b.entry).flat_map(|places| places.chunks(LANES)) {
        let (Condition::Dirichlet(value) | Condition::Neumann(value)) = &problem.conditions[places[0].entry as usize]
        else {
            continue;
        };
        for (lane, place) in places.iter().enumerate() {
            points.set(lane, place.point);
            normals.set(lane, place.normal);
        }
        evaluator.value(simd, value, [&points, &normals], places.len(), &mut values);
        places.iter().enumerate().for_each(|(lane, place)| add(place.owner as usize, place.factor * values.get(lane)));
    }
}

impl Wavefront {
    #[inline(always)]
    pub fn resolve<S: Simd>(&mut self, simd: S, shared: &Shared, first: usize, samples: &mut [Sample]) {
        let problem = shared.problem;
        let mut wanted: Vec<OnFace> = Vec::with_capacity(self.ended.len());
        for Ended { slot, steps, mut fate, face, position, mut value, weight } in self.ended.drain(..) {
            let (face, owner) = (&problem.absorbing[face as usize], slot - first as u32);
            let height = (position - face.a).dot(face.normal);
            if fate == ABSORBED && face.sheet == 0 && height > 4.0 * SLACK && face.is_over(position, problem.dimension)
            {
                fate = ESCAPED;
            }
            if fate != DROPPED && matches!(problem.conditions[face.entry as usize], Condition::Painted) {
                value += weight * face.colour_at(position, &problem.paints, problem.dimension);
            } else if fate != DROPPED {
                let normal = if height > 0.0 && face.sheet != 0 { -face.normal } else { face.normal };
                let point = position + face.offset_from(position, problem.dimension);
                wanted.push(OnFace { owner, entry: face.entry, point, normal, factor: weight });
            }
            samples[owner as usize] = Sample { value, outcome: steps << FATE_BITS | fate };
        }
        evaluate_on_faces(simd, problem, &mut self.evaluator, &mut wanted, |owner, value| {
            samples[owner].value += value
        });
        for sample in samples.iter_mut().filter(|sample| sample.fate() == NON_FINITE || !sample.value.is_finite()) {
            *sample = Sample { value: Vec3::ZERO, outcome: sample.steps() << FATE_BITS | NON_FINITE };
        }
    }
}
