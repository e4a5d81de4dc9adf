//! The figure that is being exported.

use std::sync::Arc;

use crate::figure::{Drawing, USUAL_PIXELS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    /// In a comparison it has both sides.
    Slice,
    ErrorByWalks,
    ErrorByTime,
    Probe,
    Bench,
}

pub struct Export {
    pub is_open: bool,
    pub subject: Subject,
    pub pixels: [usize; 2],
    pub is_dark: bool,
    /// This is what the dialog shows, and what is saved.
    pub drawing: Option<Arc<Drawing>>,
}

impl Default for Export {
    fn default() -> Self {
        Self {
            is_open: false,
            subject: Subject::Slice,
            pixels: USUAL_PIXELS,
            is_dark: false,
            drawing: None,
        }
    }
}
