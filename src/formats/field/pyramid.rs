//! The least and the greatest value of a field within a box, from ever larger blocks of bricks.

use std::collections::HashMap;

use glam::{DVec3, IVec3, UVec3};

use super::{BRICK, Field, TILE_BITS};
use crate::geometry::Aabb;

/// At the last level, two blocks along each axis hold every index.
const LEVELS: usize = 29;
/// A box of up to this many voxels along each axis gets its exact bounds.
const EXACT_SIDE: f64 = 4.0;

type Extremes = [f32; 2];

/// A block at level `l` has `2^l` bricks along each axis. One that is not listed is constant.
#[derive(Default, PartialEq)]
pub struct Pyramid {
    levels: Vec<HashMap<IVec3, Extremes>>,
}

impl Pyramid {
    pub fn of(field: &Field) -> Self {
        let mut pyramid = Self {
            levels: vec![HashMap::new(); LEVELS],
        };
        for &[x, y, z, entry] in field.slots.iter().filter(|slot| slot[3] != 0) {
            let level = match x & 7 {
                0 => 0,
                tile => (TILE_BITS[tile as usize - 1] - field.brick_bits.x) as usize,
            };
            let count = if entry & 1 == 1 { 1 } else { BRICK };
            let values = &field.values[(entry / 2 - 1) as usize..][..count];
            let block = UVec3::new(x & !7, y, z).as_ivec3() >> field.brick_bits >> level as u32;
            pyramid.levels[level].insert(block, join(values.iter().map(|&value| [value; 2])));
        }

        for level in 1..LEVELS {
            let parents: Vec<IVec3> = pyramid.levels[level - 1]
                .keys()
                .map(|&child| child >> 1)
                .collect();
            for parent in parents {
                let children = pyramid.over(field, level - 1, [2 * parent, 2 * parent + 1]);
                pyramid.levels[level].insert(parent, children);
            }
        }
        pyramid
    }

    /// Joins the blocks of a level, from a first to a last.
    fn over(&self, field: &Field, level: usize, [first, last]: [IVec3; 2]) -> Extremes {
        let side = (IVec3::ONE << field.brick_bits).as_dvec3() * f64::from(1 << level);
        let of_block = |block: IVec3| {
            let origin = block.as_dvec3() * side;
            // No expression reads beyond the edges of an image.
            let is_beyond = |last_pixel: glam::DVec2| origin.cmpgt(last_pixel.extend(0.0)).any();
            let listed = self.levels[level].get(&block).copied();
            (!field.last_pixel.is_some_and(is_beyond))
                .then(|| listed.unwrap_or_else(|| [field.sample(origin); 2]))
        };
        join(lattice(first, last).filter_map(of_block))
    }
}

impl Field {
    /// Bounds it within a box in voxel coordinates.
    pub fn bounds(&self, within: Aabb) -> Extremes {
        let first = within.min.floor().as_ivec3();
        let last = within.max.ceil().as_ivec3();
        if within.size().max_element() <= EXACT_SIDE {
            // Within a cell the field is trilinear, so its extremes lie at corners.
            let corners = lattice(first, last).map(|voxel| voxel.as_dvec3());
            let clip = |corner: DVec3| corner.max(within.min).min(within.max);
            return join(corners.map(|corner| [self.sample(clip(corner)); 2]));
        }

        let blocks = |level: usize| [first, last].map(|end| end >> self.brick_bits >> level as u32);
        let spans_few = |&level: &usize| {
            let [first, last] = blocks(level).map(|block| block.as_i64vec3());
            (last - first).max_element() <= 2
        };
        let level = (0..LEVELS).find(spans_few).unwrap_or(LEVELS - 1);
        self.pyramid.over(self, level, blocks(level))
    }
}

fn lattice(first: IVec3, last: IVec3) -> impl Iterator<Item = IVec3> {
    (first.x..=last.x).flat_map(move |x| {
        (first.y..=last.y).flat_map(move |y| (first.z..=last.z).map(move |z| IVec3::new(x, y, z)))
    })
}

fn join(parts: impl Iterator<Item = Extremes>) -> Extremes {
    parts.fold([f32::INFINITY, f32::NEG_INFINITY], |[low, high], part| {
        [low.min(part[0]), high.max(part[1])]
    })
}

#[cfg(test)]
#[test]
fn bounds_hold_every_sample_and_leave_out_what_is_far() {
    let mut voxels = super::Voxels::new(1.0);
    let mut brick = vec![2.0; BRICK];
    brick[100] = 9.0;
    voxels.add_brick(IVec3::new(-8, 16, 0), &brick).unwrap();
    voxels.add_tile(1, IVec3::new(0, 0, -128), -3.0).unwrap();
    let field = Field::volume(voxels, glam::DAffine3::IDENTITY).unwrap();

    let mut random = crate::testing::Random::new(2);
    for radius in [0.3, 1.9, 5.0, 40.0, 1e4] {
        for _ in 0..100 {
            let center = DVec3::new(-4.0, 20.0, 2.0) + 6.0 * random.direction(3);
            let within = Aabb::around([center]).grown(radius);
            let [low, high] = field.bounds(within);
            for share in (0..100).map(crate::geometry::scattered) {
                let value = field.sample(within.min + share * within.size());
                assert!(low - 1e-5 <= value && value <= high + 1e-5);
            }
        }
    }
    let around =
        |center: [f64; 3], radius| field.bounds(Aabb::around([center.into()]).grown(radius));
    assert_eq!(around([0.0; 3], 1e12), [-3.0, 9.0]);
    assert_eq!(around([60.0, 60.0, -60.0], 20.0), [-3.0; 2]);
    assert_eq!(around([-300.0, 0.0, 0.0], 50.0), [1.0; 2]);
}
