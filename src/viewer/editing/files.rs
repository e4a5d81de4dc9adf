//! How the open scene stands to its files: what is loading, what is saved, and what waits for an
//! answer.

use std::path::PathBuf;
use std::sync::mpsc::Sender;

use super::background::Dialogs;
use super::recovery::{Offer, Recovery};
use crate::formats::text::Text;

/// Something that ends the current scene.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CloseAction {
    Open(PathBuf),
    /// By its name, even if a file has that too.
    Builtin(&'static str),
    /// Its files have changed on disk.
    Reload,
    Quit,
}

/// Why a scene is being loaded.
pub enum Load {
    Open,
    Reload,
    /// With the entry to select afterwards, and the scene's new text.
    Edit(Option<usize>, Text),
    Undo,
    /// The same problem, under the name that it was saved as.
    Saved,
    Restore(Offer),
}

pub struct Files {
    pub dialogs: Dialogs,
    pub loads: u32,
    pub load: Option<Load>,
    /// The scene as it was last opened or saved.
    pub clean: String,
    /// Its text before each edit.
    pub undo: Vec<String>,
    /// Waits for an answer about unsaved edits.
    pub question: Option<CloseAction>,
    pub after_saving: Option<CloseAction>,
    pub may_quit: bool,
    pub watcher: Option<Sender<()>>,
    pub recovery: Recovery,
}

impl Files {
    pub fn new(dialogs: Dialogs, recovery: Recovery) -> Self {
        let (clean, undo) = Default::default();
        Self {
            dialogs,
            loads: 0,
            load: None,
            clean,
            undo,
            question: None,
            after_saving: None,
            may_quit: false,
            watcher: None,
            recovery,
        }
    }

    pub fn is_loading(&self) -> bool {
        self.load.is_some()
    }
}
