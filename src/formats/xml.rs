//! XML documents, within limits.

use roxmltree::{Document, ParsingOptions};

use super::text::Text;
use crate::error::{Error, Result};

const DEEPEST_NESTING: usize = 64;
/// The most bytes that entities may stand for in all.
const MOST_EXPANDED: usize = 64 << 20;

pub fn parse(text: &Text) -> Result<Document<'_>> {
    check_depth(text)?;
    check_entities(text)?;
    let options = ParsingOptions {
        allow_dtd: true,
        ..ParsingOptions::default()
    };
    Document::parse_with_options(&text.contents, options).map_err(|error| {
        Error::at_line(
            &text.path,
            error.pos().row as usize,
            format!("not valid XML: {error}"),
        )
    })
}

/// The parser recurses into each element, so the depth is counted first.
fn check_depth(text: &Text) -> Result<()> {
    let (mut depth, mut rest): (usize, &str) = (0, &text.contents);
    while let Some(start) = rest.find('<') {
        rest = &rest[start + 1..];
        let passage = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")]
            .into_iter()
            .find(|(opening, _)| rest.starts_with(opening));
        if let Some((_, closing)) = passage {
            rest = rest.split_once(closing).map_or("", |(_, after)| after);
        } else if rest.starts_with('/') {
            depth = depth.saturating_sub(1);
        } else if !rest.starts_with('!') {
            let mut quote: Option<char> = None;
            let tag = rest.split(|c: char| {
                quote = if quote == Some(c) {
                    None
                } else {
                    quote.or(['"', '\''].contains(&c).then_some(c))
                };
                c == '<' || (c == '>' && quote.is_none())
            });
            depth += usize::from(!{ tag }.next().unwrap_or_default().ends_with('/'));
        }
        if depth > DEEPEST_NESTING {
            return Err(text.error_at(
                text.contents.len() - rest.len(),
                format!("elements may nest at most {DEEPEST_NESTING} deep"),
            ));
        }
    }
    Ok(())
}

/// Drawing programs declare entities for names and styles. Those that hold others can unfold
/// without measure.
fn check_entities(text: &Text) -> Result<()> {
    let mut longest = 0;
    for (at, _) in text.contents.match_indices("<!ENTITY") {
        let Some(start) = text.contents[at..]
            .find(['"', '\''])
            .map(|quote| at + quote)
        else {
            break;
        };
        let value = text.contents[start + 1..]
            .split(&text.contents[start..=start])
            .next()
            .unwrap_or_default();
        if value.contains('<') || value.replace("&#", "").replace("&amp;", "").contains('&') {
            return Err(text.error_at(at, "an entity may not hold elements or other entities"));
        }
        longest = longest.max(value.len());
    }
    if longest * text.contents.matches('&').count() > MOST_EXPANDED {
        return Err(Error::in_file(
            &text.path,
            format!(
                "its entities unfold to more than the limit of {} MiB",
                MOST_EXPANDED >> 20
            ),
        ));
    }
    Ok(())
}
