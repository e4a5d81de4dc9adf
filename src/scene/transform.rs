//! What a `[[transform]]` does to some of a mesh or a drawing.

use glam::{DAffine3, DQuat, DVec3};

use crate::formats::curves::Drawing;
use crate::formats::mesh::Mesh;

/// A scaling, a turn and a shift, in that order and about the origin.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Motion {
    pub scale: f64,
    pub turn: DQuat,
    pub shift: DVec3,
}

impl Motion {
    pub const NONE: Self = Self {
        scale: 1.0,
        turn: DQuat::IDENTITY,
        shift: DVec3::ZERO,
    };

    pub fn shifting(shift: DVec3) -> Self {
        Self {
            shift,
            ..Self::NONE
        }
    }

    /// Scales and turns about a pivot.
    pub fn about(pivot: DVec3, scale: f64, turn: DQuat) -> Self {
        let shift = pivot - turn * (scale * pivot);
        Self { scale, turn, shift }
    }

    pub fn apply(&self, point: DVec3) -> DVec3 {
        self.turn * (self.scale * point) + self.shift
    }

    pub fn after(&self, first: &Self) -> Self {
        Self {
            scale: self.scale * first.scale,
            turn: (self.turn * first.turn).normalize(),
            shift: self.apply(first.shift),
        }
    }

    pub fn inverse(&self) -> Self {
        let turn = self.turn.inverse();
        Self {
            scale: self.scale.recip(),
            turn,
            shift: turn * -self.shift / self.scale,
        }
    }

    pub fn matrix(&self) -> DAffine3 {
        DAffine3::from_scale_rotation_translation(DVec3::splat(self.scale), self.turn, self.shift)
    }
}

/// Pulls one point of a shape, and those within a radius less and less.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bend {
    pub at: DVec3,
    pub by: DVec3,
    pub radius: f64,
}

impl Bend {
    /// p′ = p + by · (1 − |p − at|² / radius²)², within the radius
    pub fn apply(&self, point: DVec3) -> DVec3 {
        let nearness = 1.0 - point.distance_squared(self.at) / self.radius.powi(2);
        point + self.by * nearness.max(0.0).powi(2)
    }
}

/// What a transform needs of a mesh or a drawing. `members` has a flag for each polygon or segment.
pub trait Transformable {
    fn bodies(&self) -> &[u32];
    fn retain(&mut self, members: &[bool]);
    /// The copies come last, and their bodies are numbered from `first_body`.
    fn copy(&mut self, members: &[bool], first_body: u32);
    fn displace(&mut self, members: &[bool], place: impl Fn(DVec3) -> DVec3);
    fn name(&mut self, members: &[bool], name: &str);
    /// Returns a group's members, or why there are none. `label` is what messages call the file.
    fn group(&self, name: &str, label: &str) -> Result<Vec<bool>, String>;
}

impl Transformable for Mesh {
    fn bodies(&self) -> &[u32] {
        self.bodies()
    }

    fn retain(&mut self, members: &[bool]) {
        *self = self.only(members);
    }

    fn copy(&mut self, members: &[bool], first_body: u32) {
        self.copy(members, first_body);
    }

    fn displace(&mut self, members: &[bool], place: impl Fn(DVec3) -> DVec3) {
        self.displace(members, place);
    }

    fn name(&mut self, members: &[bool], name: &str) {
        self.name(members, name);
    }

    fn group(&self, name: &str, label: &str) -> Result<Vec<bool>, String> {
        match self.lacks_group(name, label) {
            Some(cause) => Err(cause),
            None => Ok(self.members(Some(name))),
        }
    }
}

impl Transformable for Drawing {
    fn bodies(&self) -> &[u32] {
        &self.curves
    }

    fn retain(&mut self, members: &[bool]) {
        self.segments = chosen(&self.segments, members);
        self.curves = chosen(&self.curves, members);
    }

    fn copy(&mut self, members: &[bool], first_body: u32) {
        self.segments.extend(chosen(&self.segments, members));
        let curves = chosen(&self.curves, members);
        for (run, number) in curves.chunk_by(|a, b| a == b).zip(first_body..) {
            self.curves.extend(std::iter::repeat_n(number, run.len()));
        }
    }

    fn displace(&mut self, members: &[bool], place: impl Fn(DVec3) -> DVec3) {
        for ((ends, _), &is_member) in self.segments.iter_mut().zip(members) {
            if is_member {
                *ends = ends.map(|end| place(end.extend(0.0)).truncate());
            }
        }
    }

    /// A curve's name is only for the viewer's list.
    fn name(&mut self, _members: &[bool], _name: &str) {}

    fn group(&self, _name: &str, label: &str) -> Result<Vec<bool>, String> {
        Err(format!(
            "{label} has no groups: give a curve's number as `body`"
        ))
    }
}

fn chosen<T: Copy>(items: &[T], members: &[bool]) -> Vec<T> {
    let kept = items
        .iter()
        .zip(members)
        .filter(|(_, is_member)| **is_member);
    kept.map(|(&item, _)| item).collect()
}
