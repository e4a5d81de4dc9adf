//! What the worker has to run its solvers on.

use crate::gpu::Adapter;

#[derive(Clone)]
pub struct Devices {
    /// Its device is not the window's: wgpu lets nothing be submitted to a queue while that waits
    /// for the screen.
    pub adapter: Adapter,
    /// Whether the window is drawn on the solver's cores.
    pub draws_in_software: bool,
}
