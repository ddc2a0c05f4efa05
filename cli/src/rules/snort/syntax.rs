//! The surface of Snort and Suricata rules: where one ends, its header, and its options as names
//! and values. What the options mean is not known here.

use crate::rules::cursor::TextCursor;
use crate::rules::format::Format;
use crate::rules::problem::{Fault, fault};
use crate::rules::source::{RuleFile, RuleLine};

const ACTIONS: [&str; 15] = [
    "activate",
    "alert",
    "block",
    "config",
    "drop",
    "dynamic",
    "log",
    "pass",
    "react",
    "reject",
    "rejectboth",
    "rejectdst",
    "rejectsrc",
    "rewrite",
    "sdrop",
];

/// `name;` or `name:value;`.
pub(super) struct RuleOption<'a> {
    /// In lower case.
    pub name: String,
    pub at: usize,
    pub value: TextCursor<'a>,
}

pub(super) struct ParsedRule<'a> {
    /// The action, then as much as the rule has of protocol, source, direction and destination.
    pub header: Vec<TextCursor<'a>>,
    pub options: Vec<RuleOption<'a>>,
}

/// Whether the line starts as a rule does, or has a rule's options whatever it starts with.
pub(in crate::rules) fn looks_like_rule(line: &[u8]) -> bool {
    let line = &line.to_ascii_lowercase();
    let mut cursor = TextCursor::new(line);
    let has_action = ACTIONS.contains(&cursor.skip_space().word());
    let protocol = cursor.skip_space().word();
    let rest = cursor.rest().trim_ascii();
    let has = |mark: &str| memchr::memmem::find(line, mark.as_bytes()).is_some();
    // Snort 3 may leave out the addresses, and put the options on the lines below.
    let is_short = ["http", "file", "tcp", "udp"].contains(&protocol) && matches!(rest, b"" | b"(");
    let has_options = has("sid:") && has(";") && ["msg:", "content:", "pcre:"].into_iter().any(has);
    has_options && has("(")
        || has_action && (is_short || [" -> ", " <> ", "sid:", "msg:"].into_iter().any(has))
}

/// Cuts a file into rules. Snort 3 lets one run over several lines with no mark, so a rule lasts
/// until a line ends in `)` or the next rule starts: a missing `)` costs one rule only.
pub(super) fn split(source: &RuleFile) -> Vec<RuleLine> {
    let lines: Vec<RuleLine> =
        live_lines(source).filter(|line| variable(&line.text).is_none()).collect();
    let goes_on = |line: &RuleLine, next: &RuleLine| {
        let starts_rule = ACTIONS
            .contains(&&*TextCursor::new(&next.text).skip_space().word().to_ascii_lowercase())
            && looks_like_rule(&next.text);
        !line.text.trim_ascii_end().ends_with(b")") && !starts_rule
    };
    let whole = |rule: &[RuleLine]| source.line(rule[0].span.start..rule[rule.len() - 1].span.end);
    lines.chunk_by(goes_on).map(whole).collect()
}

/// The lines outside comments of any kind.
pub(super) fn live_lines(source: &RuleFile) -> impl Iterator<Item = RuleLine> {
    let commented = block_comments(source);
    source.lines().filter(move |line| !commented.iter().any(|span| span.contains(&line.span.start)))
}

/// The name and the value, if the line defines a variable.
pub(super) fn variable(line: &[u8]) -> Option<(&str, &[u8])> {
    let mut cursor = TextCursor::new(line);
    let defines = ["var", "ipvar", "portvar"].contains(&cursor.skip_space().word());
    defines.then(|| (cursor.skip_space().word(), cursor.take_until("#")))
}

/// Snort 3's `#begin` ... `#end` and `/*` ... `*/`, where they take up whole lines.
fn block_comments(source: &RuleFile) -> Vec<std::ops::Range<usize>> {
    let mut spans = Vec::new();
    let mut open: Option<(usize, &[u8])> = None;
    for line in source.raw_lines() {
        let text = line.text.trim_ascii();
        if open.is_none() && text == b"#begin" {
            open = Some((line.span.start, b"#end"));
        } else if open.is_none() && text.starts_with(b"/*") {
            open = Some((line.span.start, b"*/"));
        }
        if let Some((start, _)) = open.take_if(|(_, end)| text.ends_with(end)) {
            spans.push(start..line.span.end);
        }
    }
    spans
}

pub(super) fn parse(text: &[u8]) -> Result<ParsedRule<'_>, Fault> {
    let mut cursor = TextCursor::new(text);
    let header = header(&mut cursor)?;
    let mut options = Vec::new();
    while !skip_comments(&mut cursor).eat(")") {
        if !cursor.eat(";") {
            options.push(option(&mut cursor)?);
        }
    }
    skip_comments(&mut cursor).eat(";");
    cursor.expect_end("the rule's closing `)`")?;
    Ok(ParsedRule { header, options })
}

fn header<'a>(cursor: &mut TextCursor<'a>) -> Result<Vec<TextCursor<'a>>, Fault> {
    let mut fields = Vec::new();
    let start = cursor.skip_space().at;
    while !skip_comments(cursor).eat("(") {
        let (field, mut depth) = (cursor.at, 0);
        while let Some(byte) = cursor.peek() {
            // A list in brackets may hold spaces.
            if byte == b'(' || byte.is_ascii_whitespace() && depth <= 0 {
                break;
            }
            depth += i64::from(byte == b'[') - i64::from(byte == b']');
            cursor.at += 1;
        }
        if cursor.at == field {
            return fault(
                start,
                "expected a rule: an action, a header, and options in `(` and `)`",
            );
        }
        fields.push(cursor.since(field));
    }
    match fields[..] {
        [_] | [_, _] => Ok(fields),
        [_, _, _, _, arrow, _, _] if matches!(arrow.rest(), b"->" | b"<>" | b"=>") => Ok(fields),
        _ => fault(start, "expected `action protocol address port -> address port` before the `(`"),
    }
}

fn option<'a>(cursor: &mut TextCursor<'a>) -> Result<RuleOption<'a>, Fault> {
    let (at, name) = (cursor.at, cursor.word().to_ascii_lowercase());
    if name.is_empty() {
        return fault(at, "expected an option or the rule's closing `)`");
    }
    let has_value = cursor.skip_space().eat(":");
    let start = cursor.skip_space().at;
    if has_value {
        skip_value(cursor)?;
    }
    let value = cursor.since(start);
    if cursor.peek() != Some(b')') {
        cursor.expect(";", &format!("after `{name}`"))?;
    }
    Ok(RuleOption { name, at, value })
}

/// Moves to the `;` that ends a value, or to the rule's last `)` if that `;` is left out.
fn skip_value(cursor: &mut TextCursor<'_>) -> Result<(), Fault> {
    cursor.eat("!");
    let quote = cursor.skip_space().at;
    if cursor.eat("\"") {
        // Published rules have bare quotes inside strings, so a quote closes the string only
        // where the value can end.
        loop {
            cursor.take_escaped(b'"');
            if !cursor.eat("\"") {
                return fault(quote, "this string is not closed, or no `;` follows it");
            }
            let mut ahead = *cursor;
            let ends_rule = ahead.skip_space().rest().trim_ascii() == b")";
            if ends_rule || matches!(ahead.peek(), Some(b';' | b',')) {
                break;
            }
            if !ahead.word().is_empty() && ahead.at > cursor.at && is_option_end(ahead) {
                return fault(cursor.at, "expected `;` after the string");
            }
        }
    }
    let start = cursor.at;
    cursor.take_escaped(b';');
    while cursor.eat("\n") {
        cursor.take_escaped(b';');
    }
    if cursor.peek().is_none() && cursor.since(start).rest().trim_ascii_end().ends_with(b")") {
        cursor.at = start + cursor.since(start).rest().trim_ascii_end().len() - 1;
    }
    Ok(())
}

fn is_option_end(cursor: TextCursor<'_>) -> bool {
    matches!(cursor.peek(), Some(b':' | b';'))
}

fn skip_comments<'c, 'a>(cursor: &'c mut TextCursor<'a>) -> &'c mut TextCursor<'a> {
    while cursor.skip_comments().eat("/*") {
        cursor.take_until("*/");
    }
    cursor
}

/// Reads `"text"` or `!"text"`: whether it is negated, and a cursor over the text.
pub(super) fn quoted<'a>(value: &mut TextCursor<'a>) -> Result<(bool, TextCursor<'a>), Fault> {
    let negated = value.eat("!");
    value.skip_space().expect("\"", "to start the string")?;
    let start = value.at;
    let Some(length) = memchr::memrchr(b'"', value.rest()) else {
        return fault(start - 1, "this string is not closed");
    };
    value.at += length;
    let text = value.since(start);
    value.at += 1;
    Ok((negated, text))
}

/// The text of a message, in which a backslash protects punctuation.
pub(super) fn message(mut text: TextCursor<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(byte) = text.next() {
        let protects = byte == b'\\' && text.peek().is_some_and(|next| next.is_ascii_punctuation());
        bytes.extend(if protects { text.next() } else { Some(byte) });
    }
    bytes
}

/// The bytes of a content. What lies between two `|` is hexadecimal.
pub(super) fn content_bytes(mut text: TextCursor<'_>, dialect: Format) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    while let Some(byte) = text.next() {
        match (byte, text.peek()) {
            (b'\\', Some(next)) if next.is_ascii_punctuation() => bytes.extend(text.next()),
            (b'\\', Some(next)) if dialect == Format::Snort3 => {
                text.next();
                let control = b"abtnvfr".iter().position(|&letter| letter == next);
                let plain = control.map_or(next, |index| 7 + index as u8);
                bytes.push(if next == b'x' { short_hex_byte(&mut text)? } else { plain });
            }
            (b'|', _) => hex_bytes(&mut text, dialect, &mut bytes)?,
            _ => bytes.push(byte),
        }
    }
    Ok(bytes)
}

/// Reads on to the closing `|`.
fn hex_bytes(text: &mut TextCursor<'_>, dialect: Format, bytes: &mut Vec<u8>) -> Result<(), Fault> {
    let open = text.at - 1;
    loop {
        text.take_while(|byte| byte == b',' || byte.is_ascii_whitespace());
        match text.peek() {
            None => return fault(open, "this `|` is never closed"),
            Some(b'|') => return text.expect("|", "after the bytes"),
            Some(_) if dialect == Format::Snort3 => bytes.push(short_hex_byte(text)?),
            Some(_) => {
                // Suricata pays no heed to spaces, even between the digits of one byte.
                let (at, high) = (text.at, text.digit(16));
                let Some((high, low)) = high.zip(text.skip_space().digit(16)) else {
                    return fault(at, "expected two hexadecimal digits");
                };
                bytes.push(high << 4 | low);
            }
        }
    }
}

/// Snort 3 takes a lone digit for a byte.
fn short_hex_byte(text: &mut TextCursor<'_>) -> Result<u8, Fault> {
    let Some(first) = text.digit(16) else { return fault(text.at, "expected hexadecimal digits") };
    Ok(text.digit(16).map_or(first, |second| first << 4 | second))
}
