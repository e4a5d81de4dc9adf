//! What an app is given by the window or the test that it runs in, and what it leaves there.

use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;

use crate::error::Error;
use crate::gpu::Gpu;
use crate::viewer::editing::background::Dialogs;
use crate::viewer::editing::recovery::Recovery;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::preferences::Preferences;

pub struct Platform {
    /// The window's own.
    pub gpu: Gpu,
    pub draws_in_software: bool,
    pub renderer: Renderer,
    pub dialogs: Dialogs,
    pub preferences: Preferences,
    pub recovery: Recovery,
    pub shutdown: Rc<RefCell<Shutdown>>,
}

/// What the app leaves behind when its window closes.
#[derive(Default)]
pub struct Shutdown {
    /// A screenshot or a recording is taken with the first layout and theme, and leaves the user's
    /// alone.
    pub keeps_preferences: bool,
    pub failure: Option<Error>,
    /// Holds the edits that were not saved, if any.
    pub recovery_file: Option<PathBuf>,
    pub worker: Option<std::thread::JoinHandle<()>>,
}
