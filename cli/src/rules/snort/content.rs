//! A `content` option with its modifiers, in either spelling: Snort 2's and Suricata's separate
//! options, or Snort 3's list after the string.

use super::syntax::{RuleOption, content_bytes, quoted};
use crate::rules::cursor::TextCursor;
use crate::rules::expression::{LONGEST_GAP, literal};
use crate::rules::format::Format;
use crate::rules::problem::{Fault, fault};

/// A modifier's value.
#[derive(Clone, Copy)]
enum Amount {
    Bytes(i64),
    /// A name that `byte_extract` or `byte_math` sets.
    Variable,
}

#[derive(Clone, Default)]
pub(super) struct Content {
    pub at: usize,
    pub negated: bool,
    /// Whether the window counts from the previous match.
    pub relative: bool,
    pub at_end: bool,
    pub caseless: bool,
    /// Whether a dot at its start may be the one that `dotprefix` adds, which the stream lacks.
    pub dot_is_optional: bool,
    absolute: bool,
    bytes: Vec<u8>,
    /// `offset` or `distance`.
    start: Option<Amount>,
    /// `depth` or `within`, which count from `start`.
    length: Option<Amount>,
}

impl Content {
    pub fn new(option: &RuleOption<'_>, dialect: Format) -> Result<Self, Fault> {
        let mut value = option.value;
        let (negated, text) = quoted(&mut value)?;
        let bytes = content_bytes(text, dialect)?;
        if bytes.is_empty() {
            return fault(text.at, "the content is empty");
        }
        let mut content = Self { at: option.at, negated, bytes, ..Self::default() };
        let mut modifiers = Vec::new();
        while value.skip_space().eat(",") {
            let (at, name) = (value.skip_space().at, value.word().to_ascii_lowercase());
            let start = value.skip_space().at;
            value.take_while(|byte| byte != b',');
            modifiers.push(RuleOption { name, at, value: value.since(start) });
        }
        content.widen(&modifiers)?;
        let is_done =
            |name: &str| name.starts_with("fast_pattern") || ["width", "endian"].contains(&name);
        for modifier in modifiers.iter().filter(|modifier| !is_done(&modifier.name)) {
            content.modify(modifier)?;
        }
        value.expect_end("the content")?;
        Ok(content)
    }

    /// Snort 3's `width` pads each byte with zeros to so many bits, in the order of `endian`.
    fn widen(&mut self, modifiers: &[RuleOption<'_>]) -> Result<(), Fault> {
        let value = |name: &str| modifiers.iter().find(|m| m.name == name).map(|m| m.value);
        let Some(mut bits) = value("width") else { return Ok(()) };
        let (at, bits @ (8 | 16 | 32)) = (bits.at, bits.number::<usize>("`width`")?) else {
            return fault(bits.at, "`width` is 8, 16 or 32");
        };
        let place = match value("endian").map_or("big", |mut order| order.word()) {
            "big" => bits / 8 - 1,
            "little" => 0,
            _ => return fault(at, "`endian` is `big` or `little`"),
        };
        let padded = |&byte: &u8| (0..bits / 8).map(move |at| if at == place { byte } else { 0 });
        self.bytes = self.bytes.iter().flat_map(padded).collect();
        Ok(())
    }

    pub fn modify(&mut self, modifier: &RuleOption<'_>) -> Result<(), Fault> {
        let (name, at, value) = (&*modifier.name, modifier.at, modifier.value);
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
        let text = match &self.bytes[..] {
            [b'.', name @ ..] if self.dot_is_optional && !self.relative && !name.is_empty() => {
                // Protocols put a name's length before it, and that byte may be a letter.
                let length = literal(&[name.len() as u8]);
                format!("(?:\\A|[^0-9A-Za-z\\-]|{length}){}", literal(name))
            }
            bytes => literal(bytes),
        };
        let has_case = self.caseless && self.bytes.iter().any(u8::is_ascii_alphabetic);
        if has_case { format!("(?i:{text})") } else { text }
    }
}

fn amount(name: &str, mut value: TextCursor<'_>) -> Result<Amount, Fault> {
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
