//! The expression grammar, by precedence climbing.

use super::{Expr, Fields, Function, Op, Tape, VARIABLES};
use crate::error::suggestion;

const LONGEST_TEXT: usize = 20_000;
const DEEPEST_NESTING: usize = 200;

/// Binds looser than `^` and tighter than `*`, so that `-x^2` is `-(x^2)`.
const UNARY_PRECEDENCE: u8 = 6;

/// Symbol, precedence, function, and whether the operands are swapped. Longer symbols come first.
const OPERATORS: [(&str, u8, Function, bool); 11] = [
    ("||", 1, Function::Or, false),
    ("&&", 2, Function::And, false),
    ("<=", 3, Function::LessOrEqual, false),
    (">=", 3, Function::LessOrEqual, true),
    ("<", 3, Function::Less, false),
    (">", 3, Function::Less, true),
    ("+", 4, Function::Add, false),
    ("-", 4, Function::Subtract, false),
    ("*", 5, Function::Multiply, false),
    ("/", 5, Function::Divide, false),
    ("^", 7, Function::Power, false),
];

/// Name, function and number of arguments.
const FUNCTIONS: [(&str, Function, usize); 14] = [
    ("sin", Function::Sin, 1),
    ("cos", Function::Cos, 1),
    ("tan", Function::Tan, 1),
    ("atan2", Function::Atan2, 2),
    ("exp", Function::Exp, 1),
    ("log", Function::Log, 1),
    ("sqrt", Function::Sqrt, 1),
    ("abs", Function::Abs, 1),
    ("min", Function::Min, 2),
    ("max", Function::Max, 2),
    ("clamp", Function::Clamp, 3),
    ("floor", Function::Floor, 1),
    ("step", Function::LessOrEqual, 2),
    ("smoothstep", Function::Smoothstep, 3),
];

/// Where an expression is evaluated, which decides whether it can read a normal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Domain,
    Boundary,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("at character {column}: {cause}")]
pub struct SyntaxError {
    /// Counts characters from 1.
    pub column: usize,
    pub cause: String,
}

type Parsed = Result<usize, SyntaxError>;

/// Whether a field can have this name.
pub fn is_free_name(name: &str) -> bool {
    let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    is_word && name != "pi" && !VARIABLES.contains(&name)
}

impl Expr {
    #[cfg(test)]
    pub fn parse(text: &str, scope: Scope) -> Result<Self, SyntaxError> {
        Self::parse_with(text, scope, &Fields::default())
    }

    pub fn parse_with(text: &str, scope: Scope, fields: &Fields) -> Result<Self, SyntaxError> {
        let mut parser = Parser {
            text,
            at: 0,
            scope,
            tape: Tape {
                ops: Vec::new(),
                fields: fields.clone(),
            },
        };
        if text.len() > LONGEST_TEXT {
            return Err(parser.error(
                0,
                format!("an expression may have at most {LONGEST_TEXT} characters"),
            ));
        }
        let result = parser.expression(0, 0)?;
        match parser.rest().chars().next() {
            None => Ok(parser.tape.finish(result)),
            Some(other) => {
                Err(parser.error(parser.at, format!("expected an operator, found `{other}`")))
            }
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    scope: Scope,
    tape: Tape,
}

impl<'a> Parser<'a> {
    fn error(&self, at: usize, cause: impl Into<String>) -> SyntaxError {
        SyntaxError {
            column: self.text[..at].chars().count() + 1,
            cause: cause.into(),
        }
    }

    /// Skips white space, and returns what follows it.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn take(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    fn close(&mut self) -> Result<(), SyntaxError> {
        if self.take(")") {
            Ok(())
        } else {
            Err(self.error(self.at, "expected `)`"))
        }
    }

    /// Refuses a constant that f32 cannot hold: it would be a compile error in a shader.
    fn finite(&self, start: usize, op: usize) -> Parsed {
        match self.tape.constant_at(op) {
            Some(value) if !(value as f32).is_finite() => {
                Err(self.error(start, "this is not a finite number"))
            }
            _ => Ok(op),
        }
    }

    fn expression(&mut self, least_precedence: u8, depth: usize) -> Parsed {
        if depth > DEEPEST_NESTING {
            return Err(self.error(
                self.at,
                format!("an expression may nest at most {DEEPEST_NESTING} deep"),
            ));
        }
        let mut left = self.operand(depth)?;
        let mut compared = false;
        loop {
            let rest = self.rest();
            let start = self.at;
            let operator = OPERATORS
                .into_iter()
                .find(|operator| rest.starts_with(operator.0));
            let Some((symbol, precedence, function, swapped)) =
                operator.filter(|op| op.1 >= least_precedence)
            else {
                return Ok(left);
            };
            let compares = matches!(function, Function::Less | Function::LessOrEqual);
            if compares && compared {
                return Err(self.error(start, "comparisons do not chain: write `a < x && x < b`"));
            }
            compared = compares;
            self.at += symbol.len();
            let right_associative = function == Function::Power;
            let right = self.expression(precedence + u8::from(!right_associative), depth + 1)?;
            let op = self.tape.call(
                function,
                &if swapped {
                    [right, left]
                } else {
                    [left, right]
                },
            );
            left = self.finite(start, op)?;
        }
    }

    fn operand(&mut self, depth: usize) -> Parsed {
        if self.take("-") {
            let args = [
                self.expression(UNARY_PRECEDENCE, depth + 1)?,
                self.tape.push(Op::Constant(-1.0)),
            ];
            return Ok(self.tape.call(Function::Multiply, &args));
        }
        if self.take("+") {
            return self.expression(UNARY_PRECEDENCE, depth + 1);
        }
        if self.take("(") {
            let inner = self.expression(0, depth + 1)?;
            return self.close().map(|()| inner);
        }
        let start = self.at;
        let op = match self.rest().chars().next() {
            Some('0'..='9' | '.') => self.number()?,
            Some(first) if first.is_alphabetic() || first == '_' => self.name(depth)?,
            Some(other) => {
                return Err(self.error(start, format!("expected a value, found `{other}`")));
            }
            None => return Err(self.error(start, "expected a value, found the end")),
        };
        self.finite(start, op)
    }

    fn number(&mut self) -> Parsed {
        let rest = self.rest();
        let mut previous = ' ';
        let end = rest.find(|c: char| {
            let in_exponent = matches!(c, '+' | '-') && matches!(previous, 'e' | 'E');
            previous = c;
            !(in_exponent || matches!(c, '0'..='9' | '.' | 'e' | 'E'))
        });
        let word = &rest[..end.unwrap_or(rest.len())];
        let value: f64 = word
            .parse()
            .map_err(|_| self.error(self.at, format!("`{word}` is not a number")))?;
        self.at += word.len();
        Ok(self.tape.push(Op::Constant(value)))
    }

    fn name(&mut self, depth: usize) -> Parsed {
        let (rest, start) = (self.rest(), self.at);
        let name = &rest[..rest
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(rest.len())];
        self.at += name.len();
        if self.take("(") {
            return self.call(name, start, depth);
        }
        if let Some(field) = self.tape.fields.iter().position(|field| field.0 == name) {
            return Ok(self.tape.sample(field));
        }
        let known = &VARIABLES[..if self.scope == Scope::Boundary { 6 } else { 3 }];
        match known.iter().position(|variable| *variable == name) {
            Some(index) => Ok(self.tape.push(Op::Variable(index))),
            None if name == "pi" => Ok(self.tape.push(Op::Constant(std::f64::consts::PI))),
            None if VARIABLES.contains(&name) => {
                Err(self.error(start, format!("`{name}` exists only in boundary values")))
            }
            None => {
                let known: Vec<&str> = known
                    .iter()
                    .copied()
                    .chain(["pi"])
                    .chain(self.tape.fields.iter().map(|field| field.0.as_str()))
                    .collect();
                Err(self.error(
                    start,
                    format!(
                        "unknown variable `{name}` (known: {}){}",
                        known.join(", "),
                        suggestion(name, known.clone())
                    ),
                ))
            }
        }
    }

    fn call(&mut self, name: &str, start: usize, depth: usize) -> Parsed {
        let Some((_, function, arity)) = FUNCTIONS.into_iter().find(|function| function.0 == name)
        else {
            let known = FUNCTIONS.map(|function| function.0);
            return Err(self.error(
                start,
                format!(
                    "unknown function `{name}` (known: {}){}",
                    known.join(", "),
                    suggestion(name, known)
                ),
            ));
        };
        let mut args = vec![self.expression(0, depth + 1)?];
        while self.take(",") {
            args.push(self.expression(0, depth + 1)?);
        }
        self.close()?;
        if args.len() != arity {
            return Err(self.error(
                start,
                format!("`{name}` takes {arity} argument(s), not {}", args.len()),
            ));
        }
        Ok(self.tape.call(function, &args))
    }
}
