//! The 3D view: its camera, what lies under the pointer, and the mesh's renderer.

pub mod camera;
mod part;
pub mod picking;
pub mod renderer;
