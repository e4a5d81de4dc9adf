//! Values as a user types them.

use std::ops::Range;

use toml_edit::Value;

use crate::scene::VERTEX_COLOURS;
use crate::scene::expr::{Expr, Fields, Scope};

/// A mistake in what was typed.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistake {
    /// Counts characters from 0.
    pub at: usize,
    pub cause: String,
}

/// An expression, or three in square brackets, as the file would hold it.
pub fn parse_typed(text: &str, scope: Scope, fields: &Fields) -> Result<Value, Mistake> {
    if scope == Scope::Boundary && text.trim() == VERTEX_COLOURS {
        return Ok(VERTEX_COLOURS.into());
    }
    let scalar = |part: &str| {
        let before = text[..part.as_ptr() as usize - text.as_ptr() as usize]
            .chars()
            .count();
        Expr::parse_with(part, scope, fields).map_err(|error| Mistake {
            at: before + error.column - 1,
            cause: error.cause,
        })?;
        let part = part.trim();
        Ok(part
            .parse::<i64>()
            .map(Value::from)
            .or(part.parse::<f64>().map(Value::from))
            .unwrap_or(part.into()))
    };
    let Some(list) = text
        .trim()
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'))
    else {
        return scalar(text);
    };
    let mut depth = 0;
    let parts = list.split(|c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    let parts: Vec<Value> = parts.map(scalar).collect::<Result<_, Mistake>>()?;
    if parts.len() == 3 {
        Ok(parts.into_iter().collect())
    } else {
        Err(Mistake {
            at: 0,
            cause: "a colour has three parts: [red, green, blue]".into(),
        })
    }
}

/// Returns where each number in an expression is written, and its value. Only a number that stands
/// alone has its sign.
pub fn numbers_in(text: &str) -> Vec<(Range<usize>, f64)> {
    if let Ok(number) = text.trim().parse::<f64>() {
        return vec![(0..text.len(), number)];
    }
    let mut numbers: Vec<(Range<usize>, f64)> = Vec::new();
    let mut start = 0;
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let mut length = first.len_utf8();
        if first.is_alphabetic() || first == '_' {
            length = rest
                .find(|letter: char| !letter.is_alphanumeric() && letter != '_')
                .unwrap_or(rest.len());
        } else if first.is_ascii_digit() || first == '.' {
            let parsed = |end: usize| Some((end, rest.get(..end)?.parse::<f64>().ok()?));
            if let Some((end, number)) = (1..=rest.len().min(32)).rev().find_map(parsed) {
                numbers.push((start..start + end, number));
                length = end;
            }
        }
        start += length;
    }
    numbers
}
