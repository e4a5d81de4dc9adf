//! Unsaved edits, kept on disk as they are made, so that no crash or lost device can take them.
//!
//! Each window has a file of its own, and holds a lock beside it. A file whose lock is free was
//! left by a window that died.

use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::export::write_whole;
use crate::formats::text::Text;
use crate::scene::Origin;

const FORMAT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Edits {
    format: u32,
    /// Absolute, or the name of a built-in scene.
    pub path: PathBuf,
    pub origin: Origin,
    /// The scene's text as edited, and as it was opened.
    pub edited: String,
    pub clean: String,
}

impl Edits {
    pub fn new(text: &Text, origin: Origin, clean: &str) -> Self {
        let absolute = std::path::absolute(&text.path)
            .ok()
            .filter(|_| origin != Origin::Builtin);
        let path = absolute.unwrap_or_else(|| text.path.clone());
        Self {
            format: FORMAT,
            path,
            origin,
            edited: text.contents.clone(),
            clean: clean.to_owned(),
        }
    }
}

/// A recovery file that this window owns, whether or not it exists yet.
pub struct Claim {
    pub file: PathBuf,
    _lock: File,
}

impl Claim {
    /// `None` if another window has it.
    fn of(file: PathBuf) -> std::io::Result<Option<Self>> {
        let lock = File::options()
            .create(true)
            .append(true)
            .open(file.with_extension("lock"))?;
        let is_taken = matches!(lock.try_lock(), Err(std::fs::TryLockError::WouldBlock));
        Ok((!is_taken).then_some(Self { file, _lock: lock }))
    }

    pub fn discard(self) {
        _ = std::fs::remove_file(&self.file);
        _ = std::fs::remove_file(self.file.with_extension("lock"));
    }
}

/// Edits that an earlier window left.
pub struct Offer {
    pub edits: Edits,
    pub claim: Claim,
}

#[derive(Default)]
pub struct Recovery {
    /// With none, nothing is kept.
    folder: Option<PathBuf>,
    own: Option<Claim>,
    /// What that holds.
    kept: Option<Edits>,
    /// The latest last.
    pub offers: Vec<Offer>,
}

impl Recovery {
    /// A file that cannot be read, such as a later version's, is left alone.
    pub fn in_folder(folder: PathBuf) -> Self {
        let entries = std::fs::read_dir(&folder).into_iter().flatten().flatten();
        let mut files: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
        files.retain(|file| {
            file.extension()
                .is_some_and(|extension| extension == "json")
        });
        files.sort();
        let offer = |file: PathBuf| {
            let edits: Edits = serde_json::from_slice(&std::fs::read(&file).ok()?).ok()?;
            let claim = if edits.format == FORMAT {
                Claim::of(file).ok()??
            } else {
                return None;
            };
            Some(Offer { edits, claim })
        };
        Self {
            folder: Some(folder),
            offers: files.into_iter().filter_map(offer).collect(),
            ..Self::default()
        }
    }

    /// Where the unsaved edits are, if there are any.
    pub fn file(&self) -> Option<&Path> {
        self.own
            .as_ref()
            .map(|claim| claim.file.as_path())
            .filter(|file| file.exists())
    }

    pub fn holds(&self, contents: Option<&str>) -> bool {
        self.kept.as_ref().map(|edits| edits.edited.as_str()) == contents
    }

    /// With no edits, it removes the file.
    pub fn keep(&mut self, edits: Option<Edits>) -> Result<()> {
        self.kept = edits;
        let (Some(folder), Some(edits)) = (&self.folder, &self.kept) else {
            self.own.take().into_iter().for_each(Claim::discard);
            return Ok(());
        };
        let fail = |cause: std::io::Error| {
            Error::in_file(folder, format!("cannot keep unsaved edits: {cause}"))
        };
        if self.own.is_none() {
            let millis = std::time::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_millis();
            std::fs::create_dir_all(folder).map_err(fail)?;
            self.own = Claim::of(folder.join(format!("{millis}-{}.json", std::process::id())))
                .map_err(fail)?;
        }
        let write = |claim: &Claim| {
            write_whole(&claim.file, |out| {
                Ok(serde_json::to_writer_pretty(out, edits)?)
            })
        };
        self.own.as_ref().map_or(Ok(()), write)
    }
}
