//! Lodestar solves a Poisson equation on a slice through a mesh or a drawing, by walk on stars with neural guiding.
//!
//! Data flows one way: files → `scene` → `problem` → an engine under `solver` → `cli`, `export` and `viewer`.

mod cli;
mod colour;
mod error;
mod export;
mod geometry;
mod gpu;
mod problem;
mod raster;
mod scene;
mod solver;
#[cfg(test)]
mod testing;
#[cfg(feature = "viewer")]
mod viewer;

pub use cli::run_command_line;
