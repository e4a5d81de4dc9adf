//! What a walk leaves behind, laid out as shaders/lib/state.wgsl has it.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use super::constants::FATE_BITS;

/// The result of one walk. A scalar fills all three channels.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct Sample {
    pub value: Vec3,
    pub outcome: u32,
}

impl Sample {
    pub fn steps(&self) -> u32 {
        self.outcome >> FATE_BITS
    }

    pub fn fate(&self) -> u32 {
        self.outcome & ((1 << FATE_BITS) - 1)
    }
}

/// One step of a walk, as training needs it.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct Record {
    pub position: Vec3,
    /// This is the uniform density over the sampler's.
    pub ratio: f32,
    pub direction: Vec3,
    pub radius: f32,
    /// The fourth component is unused.
    pub wall: Vec4,
    /// This is what the walk had gathered just after the step, and its weight then.
    pub tally: Vec4,
}

/// One step of a leg.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct PathStep {
    pub heading: Vec3,
    pub radius: f32,
    /// This is the normal into the domain of the wall that the star's centre lies on, or zero.
    pub from_wall: Vec3,
    /// This is the cosine between the step and the normal of the wall that it hit.
    pub cosine: f32,
    pub to: Vec3,
    pub length: f32,
    pub to_wall: Vec3,
    /// This is the engine's own number for that wall's face, or 0.
    pub underfoot: f32,
    /// This is what the leg had gathered after the step, and its weight then.
    pub tally: Vec4,
}
