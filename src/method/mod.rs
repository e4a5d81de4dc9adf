//! The mathematics that the engines share, and the contract that they keep. Each file that has a
//! twin in shaders/ names it.

pub mod accumulator;
pub mod cells;
pub mod constants;
pub mod engine;
pub mod field;
pub mod hyperparameters;
pub mod mixture;
pub mod normalisation;
pub mod pixels;
pub mod prediction;
pub mod profile;
pub mod reuse;
pub mod sample;
pub mod screening;
pub mod settings;
pub mod switches;
pub mod tally;
pub mod totals;

pub use mixture::Mixture;
pub use pixels::Pixels;
pub use settings::{Backend, Method, Settings};
pub use switches::{Mis, Switches};
