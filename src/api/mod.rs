//! The library's public face: open a scene, solve it, and read or save the result. The command line
//! and Python go through it.

pub(crate) mod bar;
mod figure;
mod mesh;
mod options;
mod progress;
mod report;
mod scene;
mod solution;
mod solver;
mod totals;

pub use mesh::Mesh;
pub(crate) use options::USUAL_SIDE;
pub use options::{Options, Places, Slice};
pub use progress::Progress;
pub use report::{GridStatistics, Statistics};
pub use scene::Scene;
pub use solution::{Output, Solution, Surface};
pub use solver::Solver;
pub use totals::{Body, Matrix, Measured, Total, Totals};
