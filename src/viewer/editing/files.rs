//! How the open scene stands to its files: what is loading, what is saved, and what waits for an
//! answer.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Sender;

use super::background::Dialogs;
use super::document::Document;
use super::editor::Chosen;
use super::recovery::{Offer, Recovery};
use crate::formats::text::Text;
use crate::scene::transform::Motion;

/// Something that ends the current scene.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum CloseAction {
    Open(PathBuf),
    /// By its name, even if a file has that too.
    Builtin(&'static str),
    /// An empty scene of this dimension.
    New(usize),
    /// Its files have changed on disk.
    Reload,
    Quit,
}

/// Why a scene is being loaded.
pub enum Load {
    Open,
    Reload,
    Edit(Box<Edit>),
    /// One moment of a drag, with the number of its move, and the motion so far if it moves a thing.
    Passing(u32, Motion),
    Undo,
    Redo,
    /// The same problem, under the name that it was saved as.
    Saved,
    Restore(Offer),
}

/// An edit that is loading.
pub struct Edit {
    pub document: Arc<Document>,
    pub text: Text,
    pub chosen: Option<Chosen>,
    /// This is the scene's text before it, after those of any edits that it has overtaken.
    pub before: Vec<String>,
    /// This says why the drag that it ends could not stay where it was left.
    pub refusal: Option<String>,
}

pub struct Files {
    pub dialogs: Dialogs,
    pub loads: u32,
    pub load: Option<Load>,
    /// The scene as it was last opened or saved.
    pub clean: String,
    /// Its text before each edit.
    pub undo: Vec<String>,
    /// Its text before each undoing.
    pub redo: Vec<String>,
    /// This many redoings are still to come, or undoings if it is negative.
    pub travel: i32,
    /// Waits for an answer about unsaved edits.
    pub question: Option<CloseAction>,
    pub after_saving: Option<CloseAction>,
    pub may_quit: bool,
    pub watcher: Option<Sender<()>>,
    pub recovery: Recovery,
}

impl Files {
    pub fn new(dialogs: Dialogs, recovery: Recovery) -> Self {
        Self {
            dialogs,
            loads: 0,
            load: None,
            clean: String::new(),
            undo: Vec::new(),
            redo: Vec::new(),
            travel: 0,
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
