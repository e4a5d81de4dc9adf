//! The scene as something to open, edit and save.

pub mod background;
pub mod document;
pub mod editor;
pub mod files;
pub mod gallery;
pub mod model;
pub mod physics;
pub mod pick;
pub mod recorder;
pub mod recovery;
pub mod words;
