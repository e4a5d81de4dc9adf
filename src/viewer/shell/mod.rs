//! The window, one frame of it, and the bars and dialogs round the panels.

pub mod app;
mod bars;
pub mod benchmark;
mod dialogs;
mod export;
mod gallery;
mod platform;
mod status;
mod tour;
pub mod window;
