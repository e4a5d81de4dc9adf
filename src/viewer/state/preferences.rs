//! What the window remembers between runs. Every field has a default, so that any earlier version's
//! file opens.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

const MOST_RECENT: usize = 8;
const KEY: &str = "preferences";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    pub light: bool,
    /// The slice has this many along its longer side, or else as many as on screen.
    pub pixels: Option<usize>,
    pub has_offered_tour: bool,
    /// The latest first.
    pub recent: Vec<PathBuf>,
    /// The panels' tree, kept as it is written so that a layout that cannot be read costs nothing
    /// else.
    pub layout: serde_json::Value,
}

impl Preferences {
    pub fn load(storage: &dyn eframe::Storage) -> Self {
        storage
            .get_string(KEY)
            .and_then(|text| serde_json::from_str(&text).ok())
            .unwrap_or_default()
    }

    pub fn store(&self, storage: &mut dyn eframe::Storage) {
        if let Ok(text) = serde_json::to_string(self) {
            storage.set_string(KEY, text);
        }
    }

    pub fn remember(&mut self, file: &Path) {
        // JSON cannot hold a name that is not Unicode.
        let Some(file) = file
            .canonicalize()
            .ok()
            .filter(|file| file.to_str().is_some())
        else {
            return;
        };
        self.recent.retain(|other| *other != file);
        self.recent.insert(0, file);
        self.recent.truncate(MOST_RECENT);
    }
}
