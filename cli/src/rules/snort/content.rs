//! A `content` option with its modifiers, in either spelling: Snort 2's and Suricata's separate
//! options, or Snort 3's list after the string.

use super::syntax::{Keyword, quoted, unescape};
use crate::rules::cursor::Cursor;
use crate::rules::expression::{LONGEST_GAP, literal};
use crate::rules::problem::{Fault, fault};

/// A modifier's value.
#[derive(Clone, Copy)]
enum Amount {
    Bytes(i64),
    /// A name that `byte_extract` or `byte_math` sets.
    Variable,
}

#[derive(Default)]
pub(super) struct Content {
    pub at: usize,
    pub negated: bool,
    /// Whether the window counts from the previous match.
    pub relative: bool,
    pub at_end: bool,
    absolute: bool,
    bytes: Vec<u8>,
    caseless: bool,
    /// `offset` or `distance`.
    start: Option<Amount>,
    /// `depth` or `within`, which count from `start`.
    length: Option<Amount>,
}

impl Content {
    pub fn new(option: &Keyword<'_>) -> Result<Self, Fault> {
        let mut value = option.value;
        let (negated, text) = quoted(&mut value)?;
        let bytes = unescape(text, true)?;
        if bytes.is_empty() {
            return fault(text.at, "the content is empty");
        }
        let mut content = Self { at: option.at, negated, bytes, ..Self::default() };
        while value.skip_space().eat(",") {
            let (at, name) = (value.skip_space().at, value.word());
            let start = value.skip_space().at;
            value.take_while(|byte| byte != b',');
            if !name.starts_with("fast_pattern") {
                content.modify(&Keyword { name, at, value: value.since(start) })?;
            }
        }
        value.expect_end("the content")?;
        Ok(content)
    }

    pub fn modify(&mut self, modifier: &Keyword<'_>) -> Result<(), Fault> {
        let Keyword { name, at, value } = *modifier;
        match name {
            "nocase" => self.caseless = true,
            "endswith" => self.at_end = true,
            "startswith" => self.length = Some(Amount::Bytes(self.width())),
            "offset" | "distance" => self.start = Some(amount(name, value)?),
            "depth" | "within" => self.length = Some(amount(name, value)?),
            _ => return fault(at, format!("unknown content modifier `{name}`")),
        }
        self.relative |= matches!(name, "distance" | "within");
        self.absolute |= matches!(name, "offset" | "depth" | "startswith");
        if self.relative && self.absolute {
            return fault(at, "a content takes `offset` and `depth`, or `distance` and `within`");
        }
        if matches!(self.length, Some(Amount::Bytes(length)) if length < self.width()) {
            let message = format!("`{name}` is less than the content's {} bytes", self.width());
            return fault(value.at, message);
        }
        Ok(())
    }

    pub fn width(&self) -> i64 {
        self.bytes.len() as i64
    }

    /// The first and last place where the content may start. What a variable decides is left open.
    pub fn window(&self) -> (i64, Option<i64>) {
        match (self.start.unwrap_or(Amount::Bytes(0)), self.length) {
            (Amount::Bytes(start), _) if start < 0 && !self.relative => (0, None),
            (Amount::Bytes(start), Some(Amount::Bytes(length))) => {
                (start, Some(start + length - self.width()))
            }
            (Amount::Bytes(start), _) => (start, None),
            (Amount::Variable, _) => (0, None),
        }
    }

    /// Whether [`window`](Self::window) is wider than the rule's.
    pub fn window_is_widened(&self) -> bool {
        [self.start, self.length].iter().any(|amount| matches!(amount, Some(Amount::Variable)))
            || !self.relative && matches!(self.start, Some(Amount::Bytes(..0)))
    }

    pub fn expression(&self) -> String {
        let text = literal(&self.bytes);
        let has_case = self.caseless && self.bytes.iter().any(u8::is_ascii_alphabetic);
        if has_case { format!("(?i:{text})") } else { text }
    }
}

fn amount(name: &str, mut value: Cursor<'_>) -> Result<Amount, Fault> {
    let at = value.at;
    let amount = if value.peek().is_some_and(|byte| byte.is_ascii_alphabetic() || byte == b'_') {
        value.word();
        Amount::Variable
    } else {
        let sign = if !value.eat("+") && value.eat("-") { -1 } else { 1 };
        match value.number(&format!("`{name}`"))? {
            bytes @ ..=LONGEST_GAP => Amount::Bytes(sign * bytes as i64),
            _ => return fault(at, format!("`{name}` is over the limit of {LONGEST_GAP} bytes")),
        }
    };
    value.expect_end(&format!("the value of `{name}`; is a `;` missing?"))?;
    Ok(amount)
}
