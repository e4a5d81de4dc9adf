//! How the window starts.

use std::path::PathBuf;
use std::sync::Arc;

use super::recording::Script;
use crate::gpu::Adapter;
use crate::method::{Backend, Settings};
use crate::scene::view::Overlay;
use crate::viewer::editing::model::Model;
use crate::viewer::worker::Timing;

pub struct StartOptions {
    pub model: Arc<Model>,
    pub settings: Settings,
    /// Whether no method was named, so that each scene opens with its own.
    pub follows_scene: bool,
    pub backend: Backend,
    pub adapter: Adapter,
    pub size: Option<[usize; 2]>,
    /// Walks per point.
    pub stop_at: Option<u32>,
    /// Saves the window there on reaching `stop_at`, and closes it.
    pub screenshot: Option<PathBuf>,
    /// Records it there first, and closes it.
    pub record: Option<(PathBuf, Script)>,
    pub comparing: bool,
    /// Besides those that the scene has on.
    pub overlays: Vec<Overlay>,
    /// The theme, unless it is to be the one last used.
    pub light: Option<bool>,
    /// In points.
    pub window: Option<[usize; 2]>,
    pub timing: Timing,
}

impl StartOptions {
    /// Whether the window is there only to be saved, and closes once it has been.
    pub fn is_errand(&self) -> bool {
        self.screenshot.is_some() || self.record.is_some()
    }

    pub fn new(model: Model) -> Self {
        Self {
            model: model.into(),
            settings: Settings::DEFAULT,
            follows_scene: false,
            backend: Backend::Auto,
            adapter: Adapter::default().profiled(false),
            size: None,
            stop_at: None,
            screenshot: None,
            record: None,
            comparing: false,
            overlays: Vec::new(),
            light: None,
            window: None,
            timing: Timing::Real,
        }
    }
}
