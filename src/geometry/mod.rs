//! Shapes and the structures over them. 2D lives in the plane z = 0, and there a face is a segment.

mod bounds;
pub mod bvh;
pub mod defects;
mod division;
mod enclosure;
mod groups;
mod lattice;
mod patches;
pub mod polygon;
pub mod primitives;
pub mod robin;
mod section;
mod slice;
pub mod solid;
mod surface;
pub mod tolerances;
mod topology;

use glam::DVec3;

pub use bounds::Bounds;
pub use division::{Division, FaceSide};
pub use enclosure::Enclosure;
pub use groups::{Groups, leaders_within};
pub use lattice::Lattice;
pub use patches::Neighbours;
pub use section::better_slice;
pub use slice::Slice;
pub use solid::Sidedness;
pub use surface::{Surface, barycentric, off_centre, to_segment};
pub use topology::Hinges;

/// Spread evenly over the unit cube, and on no round coordinate, where an integrable singularity
/// may lie.
pub fn scattered(index: usize) -> DVec3 {
    (0.5 + DVec3::new(0.819_172_513_4, 0.671_043_606_7, 0.549_700_477_9) * (index + 1) as f64)
        .fract()
}

/// An axis-aligned box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Aabb {
    pub min: DVec3,
    pub max: DVec3,
}

impl Aabb {
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        let empty = Self {
            min: DVec3::INFINITY,
            max: DVec3::NEG_INFINITY,
        };
        points.into_iter().fold(empty, |all, point| Self {
            min: all.min.min(point),
            max: all.max.max(point),
        })
    }

    pub fn center(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    pub fn diagonal(&self) -> f64 {
        self.size().length()
    }

    pub fn to_world(self, frame: Frame) -> Self {
        Self {
            min: frame.to_world(self.min),
            max: frame.to_world(self.max),
        }
    }

    pub fn grown(self, by: f64) -> Self {
        Self {
            min: self.min - by,
            max: self.max + by,
        }
    }

    pub fn holds(&self, point: DVec3) -> bool {
        self.meets(Self {
            min: point,
            max: point,
        })
    }

    pub fn meets(&self, other: Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    /// The `t` at which `origin + t * way` leaves it.
    pub fn exit(&self, origin: DVec3, way: DVec3) -> f64 {
        let far = DVec3::select(way.cmpgt(DVec3::ZERO), self.max, self.min);
        DVec3::select(way.cmpeq(DVec3::ZERO), DVec3::MAX, (far - origin) / way).min_element()
    }

    /// Errs towards true.
    pub fn meets_segment(&self, from: DVec3, to: DVec3) -> bool {
        let way = to - from;
        let inverse = DVec3::select(way.cmpeq(DVec3::ZERO), DVec3::splat(1e100), way.recip());
        let [low, high] =
            [self.min - 1e-12, self.max + 1e-12].map(|corner| (corner - from) * inverse);
        low.min(high).max_element().max(0.0) <= low.max(high).min_element().min(1.0)
    }
}

/// The solver's coordinates: the boundary's bounding box is centred on the origin, and its diagonal
/// is 1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    pub origin: DVec3,
    pub scale: f64,
}

impl Frame {
    pub fn to_local(self, world: DVec3) -> DVec3 {
        (world - self.origin) / self.scale
    }

    pub fn to_world(self, local: DVec3) -> DVec3 {
        self.origin + local * self.scale
    }
}
