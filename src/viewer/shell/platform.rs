//! What an app is given by the window or the test that it runs in, and what it leaves there.

use std::cell::RefCell;
use std::rc::Rc;

use crate::error::Error;
use crate::gpu::Gpu;
use crate::viewer::editing::background::Dialogs;
use crate::viewer::stage::renderer::Renderer;
use crate::viewer::state::preferences::Preferences;

pub struct Platform {
    pub gpu: Gpu,
    pub renderer: Renderer,
    pub dialogs: Dialogs,
    pub preferences: Preferences,
    pub shutdown: Rc<RefCell<Shutdown>>,
}

/// What the app leaves behind when its window closes.
#[derive(Default)]
pub struct Shutdown {
    /// A screenshot is taken with the first layout and theme, and leaves the user's alone.
    pub keeps_preferences: bool,
    pub failure: Option<Error>,
    pub worker: Option<std::thread::JoinHandle<()>>,
}
