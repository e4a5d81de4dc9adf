//! Text files as people save them, and places in them.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The decoded contents of a file, with the name that messages call it by.
#[derive(Debug, Clone)]
pub struct Text {
    pub path: PathBuf,
    pub contents: String,
}

impl Text {
    pub fn new(path: impl Into<PathBuf>, contents: impl Into<String>) -> Self {
        Self {
            path: path.into(),
            contents: contents.into(),
        }
    }

    pub fn read(path: &Path, limit: u64) -> Result<Self> {
        Self::decode(path, super::read_file(path, limit)?)
    }

    pub fn decode(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        Self::checked(path, decode(bytes))
    }

    /// Some writers fill up a block with zeros, or end a file with Ctrl-Z.
    pub fn decode_padded(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        let mut contents = decode(bytes);
        contents.truncate(contents.trim_end_matches(['\0', '\x1a']).len());
        Self::checked(path, contents)
    }

    fn checked(path: &Path, contents: String) -> Result<Self> {
        if contents.contains('\0') {
            Err(Error::in_file(path, "is not a text file"))
        } else {
            Ok(Self::new(path, contents))
        }
    }

    /// The line, counted from 1, that holds a byte offset.
    pub fn line_of(&self, offset: usize) -> usize {
        let before = &self.contents.as_bytes()[..offset.min(self.contents.len())];
        // Counting in bytes, a piece at a time, is several times faster.
        let breaks_in = |piece: &[u8]| {
            piece
                .iter()
                .map(|&byte| u8::from(byte == b'\n'))
                .sum::<u8>()
        };
        1 + before
            .chunks(128)
            .map(breaks_in)
            .map(usize::from)
            .sum::<usize>()
    }

    pub fn error_at(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        Error::at_line(&self.path, self.line_of(offset), cause)
    }
}

/// UTF-8 or UTF-16 by its byte-order mark or its zeros; otherwise UTF-8 if it is valid, and Latin-1
/// if not.
fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &body
                .as_chunks::<2>()
                .0
                .iter()
                .map(|&pair| unit(pair))
                .collect::<Vec<u16>>(),
        )
    };
    let text = match bytes.as_slice() {
        [0xFF, 0xFE, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xFE, 0xFF, body @ ..] => utf16(body, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, ..] => utf16(&bytes, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, body @ ..] => String::from_utf8_lossy(body).into_owned(),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|bad| bad.as_bytes().iter().map(|&b| char::from(b)).collect()),
    };
    // Classic Mac line ends would otherwise make the whole file one line.
    if text.contains('\n') {
        text
    } else {
        text.replace('\r', "\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let wide = |unit: fn(u16) -> [u8; 2]| {
            "\u{feff}g café\n"
                .encode_utf16()
                .flat_map(unit)
                .collect::<Vec<_>>()
        };
        for bytes in [
            "g café\n".into(),
            "\u{feff}g café\n".into(),
            "g café\r".into(),
            b"g caf\xe9\n".to_vec(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
        ] {
            assert_eq!(decode(bytes), "g café\n");
        }
    }
}
