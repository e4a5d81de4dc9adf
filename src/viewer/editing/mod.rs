//! The scene as something to open, edit and save.

pub mod background;
pub mod document;
pub mod editor;
pub mod gallery;
pub mod model;
