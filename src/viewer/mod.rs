//! The window. Panels read a snapshot and edit a request; a worker thread owns the engines and
//! serves the request.
//!
//! A folder imports only from those after it: `shell`, `panels`, `state`, `stage`, `editing`,
//! `worker`.

mod editing;
mod panels;
mod shell;
mod stage;
mod state;
#[cfg(test)]
mod tests;
mod worker;

pub use editing::model::Model;
pub use shell::benchmark;
pub use shell::window::run;
pub use state::options::StartOptions;
pub use state::recording::{SWEEP_WPP, Script};
