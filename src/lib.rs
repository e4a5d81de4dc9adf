//! Lodestar solves a Poisson equation on a slice through a mesh or a drawing, by walk on stars with
//! neural guiding. In thin parts it leans on a grid of cut cells, which the walks audit:
//! [`Solution::method`] says which ran.
//!
//! ```
//! let scene = lodestar::Scene::open("maze")?; // a scene file, a bare mesh, or a built-in scene
//! let mut options = lodestar::Options::default();
//! options.resolution = [64, 64];
//! options.walks_per_point = 32;
//! let solution = scene.solve(&options)?;
//!
//! let [_, width, _] = solution.shape();
//! let pixel = 32 * width + 40;
//! println!("u = {} ± {}", solution.values()[pixel], solution.standard_errors()[pixel]);
//! solution.save(std::env::temp_dir().join("maze.vtk"))?;
//! # assert!(solution.values()[pixel] > 0.3 && solution.values()[0].is_nan());
//! # Ok::<(), lodestar::Error>(())
//! ```
//!
//! [`Scene::from_toml`] takes a scene's text and its meshes from memory. [`Options`] has all that
//! the command line's flags set, and a kept [`Solver`] carries its trained field and its grid from
//! one slice to the next.
//!
//! Without the default feature `viewer`, the library builds with no windowing dependencies.
//!
//! docs/architecture.md describes what is inside.
#![cfg_attr(
    not(feature = "viewer"),
    allow(dead_code, unused_imports, reason = "much is there for the viewer")
)]

mod api;
mod cli;
mod colour;
mod compare;
mod cpu;
mod error;
mod export;
mod figure;
mod formats;
mod geometry;
mod gpu;
mod grid;
mod method;
mod problem;
#[cfg(feature = "python")]
mod python;
mod raster;
mod scene;
mod search;
mod simd;
mod solver;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod threads;
#[cfg(feature = "viewer")]
mod viewer;

pub use api::{
    Body, GridStatistics, Matrix, Measured, Progress, Solution, Statistics, Surface, Total, Totals,
};
pub use api::{Mesh, Options, Output, Places, Scene, Slice, Solver};
#[doc(hidden)]
pub use cli::run_command_line;
pub use error::Error;
pub use method::hyperparameters::Preset;
pub use method::{Backend, Method, Mis, Switches};
