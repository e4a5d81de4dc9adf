//! The progress bar of the command line and of Python.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Progress;
use crate::error::{Error, Result};

const TICKS: u64 = 10_000;

/// On standard error, if that is a terminal. It goes when it is dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Result<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left")
            .map_err(Error::new)?;
        Ok(Self(
            ProgressBar::new(TICKS)
                .with_style(style)
                .with_finish(ProgressFinish::AndClear),
        ))
    }

    pub fn show(&self, share: f64, message: String) {
        self.0.set_message(message);
        self.0.set_position((share * TICKS as f64) as u64);
    }

    pub fn follow(&self, progress: Progress) {
        self.show(
            progress.share,
            format!("{} wpp", progress.walks_per_point.floor()),
        );
    }
}
