//! The one error type.

use std::fmt::Display;
use std::path::Path;

/// Why a scene could not be read, solved or written. Its message names the file, the place and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { message: message.to_string() }
    }

    pub(crate) fn in_file(file: &Path, cause: impl Display) -> Self {
        Self::new(format!("{}: {cause}", file.display()))
    }

    /// `line` counts from 1.
    pub(crate) fn at_line(file: &Path, line: usize, cause: impl Display) -> Self {
        Self::new(format!("{}:{line}: {cause}", file.display()))
    }
}
