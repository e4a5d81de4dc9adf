//! Turns each walk that has ended into a sample, by adding its weight times g(x̄), the value at the
//! nearest point of the Dirichlet boundary (section 3.2).

use glam::Vec3;

use super::expression::Evaluator;
use super::wavefront::{Shared, WalksInFlight, Wavefront};
use crate::geometry::primitives::Face;
use crate::geometry::tolerances::CATCH_DEPTH;
use crate::method::constants::{ABSORBED, DROPPED, ESCAPED, FATE_BITS, NON_FINITE, PAUSED};
use crate::method::sample::Sample;
use crate::problem::Problem;
use crate::scene::Condition;
use crate::search::Cursor;
use crate::simd::*;

pub struct Ended {
    pub slot: u32,
    steps: u32,
    pub fate: u32,
    /// This is the nearest absorbing face, if the problem has any.
    pub face: u32,
    pub position: Vec3,
    value: Vec3,
    pub weight: f32,
    on_wall: bool,
}

impl Ended {
    #[inline(always)]
    pub fn of<S: Simd>(
        simd: S,
        shared: &Shared,
        walks: &WalksInFlight,
        cursor: &mut Cursor,
        lane: usize,
    ) -> Self {
        let position = walks.position.get(lane);
        let fate = walks.fate[lane];
        let tree = &shared.search.absorbing;
        let mut nearest = walks.nearest(lane);
        if !matches!(fate, ABSORBED | DROPPED | NON_FINITE | PAUSED) && !tree.is_empty() {
            nearest = tree.nearest(simd, cursor, position, nearest);
        }
        let mut face = if tree.is_empty() {
            0
        } else {
            tree.nearest_in(simd, nearest.leaf, position) as u32
        };
        let faces = &shared.problem.absorbing;
        if fate == ABSORBED && shared.problem.has_materials() && faces[face as usize].is_interface()
        {
            let (found, _) =
                tree.nearest_among(simd, cursor, position, |other| !faces[other].is_interface());
            face = found.map_or(face, |hit| hit.face as u32);
        }
        Self {
            slot: walks.slot[lane],
            steps: walks.steps[lane],
            fate,
            face,
            position,
            value: walks.value.get(lane),
            weight: walks.weight[lane],
            on_wall: walks.wall.get(lane) != Vec3::ZERO,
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

impl OnFace {
    #[inline(always)]
    pub fn new(owner: usize, face: &Face, point: Vec3, factor: f32) -> Self {
        Self {
            owner: owner as u32,
            entry: face.entry,
            point,
            normal: face.normal,
            factor,
        }
    }
}

/// Uses up the places, and gives each its value and its Robin coefficient. Those of one entry are
/// evaluated together.
#[inline(always)]
pub fn evaluate_on_faces<S: Simd>(
    simd: S,
    problem: &Problem,
    evaluator: &mut Evaluator,
    wanted: &mut Vec<OnFace>,
    mut add: impl FnMut(&OnFace, Vec3, f32),
) {
    wanted.sort_unstable_by_key(|place| place.entry);
    let mut points = Column3::default();
    let mut normals = Column3::default();
    let mut values = Column3::default();
    let mut coefficients = Column::default();
    for places in wanted
        .chunk_by(|a, b| a.entry == b.entry)
        .flat_map(|places| places.chunks(LANES))
    {
        let condition = &problem.conditions[places[0].entry as usize];
        let Some((_, value)) = condition.value() else {
            continue;
        };
        for (lane, place) in places.iter().enumerate() {
            points.set(lane, place.point);
            normals.set(lane, place.normal);
        }
        if let Condition::Robin { coefficient, .. } = condition {
            evaluator.value(
                simd,
                coefficient,
                [&points, &normals],
                places.len(),
                &mut values,
            );
            coefficients = values.0[0];
        }
        evaluator.value(simd, value, [&points, &normals], places.len(), &mut values);
        for (lane, place) in places.iter().enumerate() {
            add(place, values.get(lane), coefficients[lane]);
        }
    }
    wanted.clear();
}

impl Wavefront {
    #[inline(always)]
    pub fn resolve<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared,
        first: usize,
        samples: &mut [Sample],
    ) {
        let problem = shared.problem;
        let wanted = &mut self.on_faces;
        for Ended {
            slot,
            steps,
            mut fate,
            face,
            position,
            mut value,
            weight,
            on_wall,
        } in self.ended.drain(..)
        {
            let owner = slot - first as u32;
            let Some(face) = problem.absorbing.get(face as usize) else {
                samples[owner as usize] = Sample {
                    value,
                    outcome: steps << FATE_BITS | fate,
                };
                continue;
            };
            let height = (position - face.a).dot(face.normal);
            // A walk that is absorbed from behind a face has escaped on its way.
            if fate == ABSORBED
                && !on_wall
                && face.sheet == 0
                && height > CATCH_DEPTH
                && face.is_over(position, problem.dimension)
            {
                fate = ESCAPED;
            }
            let takes_value = !matches!(fate, DROPPED | PAUSED) && !face.is_interface();
            if takes_value && matches!(problem.conditions[face.entry as usize], Condition::Painted)
            {
                value += weight * face.colour_at(position, &problem.paints, problem.dimension);
            } else if takes_value {
                let normal = if height > 0.0 && face.sheet != 0 {
                    -face.normal
                } else {
                    face.normal
                };
                let point = position + face.offset_from(position, problem.dimension);
                wanted.push(OnFace {
                    owner,
                    entry: face.entry,
                    point,
                    normal,
                    factor: weight,
                });
            }
            samples[owner as usize] = Sample {
                value,
                outcome: steps << FATE_BITS | fate,
            };
        }
        evaluate_on_faces(
            simd,
            problem,
            &mut self.evaluator,
            wanted,
            |place, value, _| samples[place.owner as usize].value += place.factor * value,
        );
        for sample in samples
            .iter_mut()
            .filter(|sample| sample.fate() == NON_FINITE || !sample.value.is_finite())
        {
            *sample = Sample {
                value: Vec3::ZERO,
                outcome: sample.steps() << FATE_BITS | NON_FINITE,
            };
        }
    }
}
