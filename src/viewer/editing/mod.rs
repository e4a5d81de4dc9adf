//! The scene as something to open, edit and save.

mod adding;
pub mod background;
mod bodies;
mod contacts;
pub mod contents;
pub mod document;
pub mod editor;
pub mod figure;
pub mod files;
pub mod gallery;
pub mod ink;
pub mod model;
mod moving;
pub mod outlines;
pub mod physics;
pub mod pick;
pub mod recorder;
pub mod recovery;
pub mod typed;
pub mod words;
