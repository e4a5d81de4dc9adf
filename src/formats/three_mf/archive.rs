//! The parts of a 3MF archive, and the elements of their XML.

use std::io::Cursor;
use std::path::Path;

use glam::DAffine3;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use crate::error::{Error, Result};
use crate::formats::compression::{most_unpacked, unpack};
use crate::formats::coordinate;
use crate::formats::text::Text;

pub type Attempt<T> = std::result::Result<T, String>;

/// Names in an archive may differ in case and in escapes.
pub fn normal_name(name: &str) -> String {
    percent_encoding::percent_decode_str(name.trim_start_matches("./").trim_start_matches('/'))
        .decode_utf8_lossy()
        .to_lowercase()
}

pub struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<Cursor<&'a [u8]>>,
    /// The bytes that may still be unpacked.
    allowance: u64,
}

impl<'a> Archive<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Result<Self> {
        let zip = ZipArchive::new(Cursor::new(bytes))
            .map_err(|cause| Error::in_file(path, format!("is not a 3MF archive: {cause}")))?;
        Ok(Self {
            path,
            zip,
            allowance: most_unpacked(bytes.len()),
        })
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        let mut names = self.zip.file_names();
        names.position(|own| own.is_ok_and(|own| normal_name(&own) == name))
    }

    pub fn optional_part(&mut self, name: &str) -> Result<Option<Text>> {
        self.index_of(name).map(|_| self.part(name)).transpose()
    }

    pub fn part(&mut self, name: &str) -> Result<Text> {
        let fail = |cause: String| Error::in_file(self.path, cause);
        let index = self.index_of(name);
        let part = self
            .zip
            .by_index(index.ok_or_else(|| fail(format!("has no part {name}")))?);
        let part =
            part.map_err(|cause| fail(format!("its part {name} cannot be unpacked: {cause}")))?;
        let bytes = unpack(part, self.allowance).map_err(fail)?;
        self.allowance -= bytes.len() as u64;
        Text::decode(&self.path.join(name), bytes)
    }
}

pub struct Element<'a> {
    tag: BytesStart<'a>,
    /// This is all the XML after the tag.
    rest: &'a str,
}

impl Element<'_> {
    /// Returns it without a prefix.
    pub fn name(&self) -> &[u8] {
        self.tag.local_name().into_inner()
    }

    /// Returns what stands before the next tag.
    pub fn text(&self) -> &str {
        self.rest.split('<').next().unwrap_or_default().trim()
    }

    /// By its name without a prefix.
    pub fn optional(&self, name: &str) -> Attempt<Option<String>> {
        for attribute in self.tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|cause| cause.to_string())?;
            if attribute.key.local_name().as_ref() == name.as_bytes() {
                let value = String::from_utf8_lossy(&attribute.value);
                return Ok(Some(
                    quick_xml::escape::unescape(&value)
                        .map_err(|cause| cause.to_string())?
                        .trim()
                        .to_owned(),
                ));
            }
        }
        Ok(None)
    }

    pub fn required(&self, name: &str) -> Attempt<String> {
        self.optional(name)?.ok_or_else(|| {
            format!(
                "<{}> has no `{name}`",
                String::from_utf8_lossy(self.tag.name().as_ref())
            )
        })
    }

    pub fn transform(&self) -> Attempt<DAffine3> {
        let Some(words) = self.optional("transform")? else {
            return Ok(DAffine3::IDENTITY);
        };
        let numbers: Vec<f64> = words
            .split_whitespace()
            .map(coordinate)
            .collect::<Attempt<_>>()?;
        let numbers: [f64; 12] = numbers
            .try_into()
            .map_err(|_| "a `transform` needs 12 numbers")?;
        Ok(DAffine3::from_cols_array(&numbers))
    }
}

pub fn each_element(text: &Text, mut take: impl FnMut(&Element) -> Attempt<()>) -> Result<()> {
    let (mut reader, mut depth) = (quick_xml::Reader::from_str(&text.contents), 0);
    loop {
        let event = reader.read_event();
        depth += i64::from(matches!(event, Ok(Event::Start(_))))
            - i64::from(matches!(event, Ok(Event::End(_))));
        let outcome = match event {
            Ok(Event::Eof) if depth == 0 => return Ok(()),
            Ok(Event::Eof) => Err("the part is cut short".to_owned()),
            Ok(Event::Empty(tag) | Event::Start(tag)) => {
                let rest = text.contents.get(reader.buffer_position() as usize..);
                take(&Element {
                    tag,
                    rest: rest.unwrap_or_default(),
                })
            }
            Ok(_) => Ok(()),
            Err(cause) => Err(format!("not valid XML: {cause}")),
        };
        outcome.map_err(|cause| text.error_at(reader.buffer_position() as usize, cause))?;
    }
}
