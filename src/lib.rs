//! Lodestar solves a Poisson equation on a slice through a mesh or a drawing, by walk on stars with neural guiding.
//!
//! Data flows one way: files → `scene` → `problem` → an engine under `solver` → `cli`, `compare`, `export` and `viewer`.
#![cfg_attr(not(feature = "viewer"), allow(dead_code, unused_imports, reason = "much is there for the viewer"))]

mod cli;
mod colour;
mod compare;
mod cpu;
mod error;
mod export;
mod geometry;
mod gpu;
mod problem;
mod raster;
mod scene;
mod search;
mod simd;
mod solver;
#[cfg(test)]
mod testing;
#[cfg(feature = "viewer")]
mod viewer;

pub use cli::run_command_line;
