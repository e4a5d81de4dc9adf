//! The window. Panels read a snapshot and edit a request; a worker thread owns the engines and serves the request.

mod app;
mod camera;
mod gizmo;
mod history;
mod model;
mod panels;
mod renderer;
mod request;
mod snapshot;
mod state;
mod theme;
mod widgets;
mod window;
mod worker;

use std::sync::Arc;

use crate::export::Destination;
use crate::problem::Problem;
use crate::solver::{Backend, Settings};
pub use window::run;

/// How the window starts.
pub struct Launch {
    pub problem: Arc<Problem>,
    pub settings: Settings,
    pub backend: Backend,
    pub size: Option<[usize; 2]>,
    /// Walks per point.
    pub stop_at: Option<u32>,
    /// Saves the window there on reaching `stop_at`, and closes it.
    pub screenshot: Option<Destination>,
}
