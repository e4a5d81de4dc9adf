//! The one error type.

use std::fmt::Display;
use std::path::Path;

/// Why a scene could not be read, solved or written. Its message names the file, the place and the
/// cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self {
            message: message.to_string(),
        }
    }

    pub(crate) fn in_file(file: &Path, cause: impl Display) -> Self {
        Self::new(format!("{}: {cause}", file.display()))
    }

    /// `line` counts from 1.
    pub(crate) fn at_line(file: &Path, line: usize, cause: impl Display) -> Self {
        Self::new(format!("{}:{line}: {cause}", file.display()))
    }
}

/// "; did you mean `…`?" for the known word that is nearest, if one is near, and otherwise nothing.
pub(crate) fn suggestion<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let scored = known.into_iter().map(|known| {
        (
            strsim::damerau_levenshtein(&word.to_lowercase(), &known.to_lowercase()),
            known,
        )
    });
    let nearest = scored
        .min()
        .filter(|(distance, known)| *distance <= 1 + known.len() / 4 && *distance < word.len());
    nearest
        .map(|(_, known)| format!("; did you mean `{known}`?"))
        .unwrap_or_default()
}
