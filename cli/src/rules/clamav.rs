//! ClamAV's extended signatures (`.ndb`): `Name:Target:Offset:Hex[:MinLevel[:MaxLevel]]`.
//! They are matched on a file's own bytes: nothing is unpacked or normalised.

use super::cursor::TextCursor;
use super::expression::{LONGEST_GAP, gap, literal};
use super::problem::{Fault, fault};
use super::rule::{Condition, Rule};
use crate::text::unicode;
use std::net::Ipv6Addr;
use std::ops::RangeInclusive;

/// The engine levels that the releases of ClamAV in use have, or may come to have. A signature
/// for none of them is not loaded.
const LEVELS: RangeInclusive<u32> = 160..=255;
/// A gap of this fixed length or more cuts a signature into parts, as any of variable length does.
const SHORTEST_CUT: u64 = 128;

/// Where in a part of a signature `(B)`, `(L)` or `(W)` stands. Inside, it takes up a byte. At an
/// edge it only tests the byte beyond, and holds at the file's edge too. For `clamscan`, a
/// negated one is never at the start.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ClassPlace {
    Start,
    Inside,
    End,
}

/// An expression, and its length in bytes if that is fixed.
struct Translated {
    text: String,
    width: Option<u64>,
}

pub(super) fn looks_like_signature(line: &[u8]) -> bool {
    let fields: Vec<&[u8]> = line.trim_ascii().split(|&byte| byte == b':').collect();
    let [name, target, offset, hex, ..] = fields[..] else { return false };
    let is_number = |field: &[u8]| field.first().is_some_and(u8::is_ascii_digit);
    let first_word = line.trim_ascii().split(|byte| b" \t/%".contains(byte)).next().unwrap_or(line);
    name.first().is_some_and(u8::is_ascii_alphanumeric)
        && unicode(first_word).parse::<Ipv6Addr>().is_err()
        && fields.len() <= 6
        && (target == b"*" || target.len() <= 2 && is_number(target))
        && (is_number(offset) || matches!(offset, [b'*'] | [b'E' | b'S' | b'V', _, ..]))
        && hex.iter().filter(|byte| byte.is_ascii_hexdigit()).count() >= 4
        && hex.iter().all(|byte| byte.is_ascii_hexdigit() || b"?*{}[]()|!-LW ".contains(byte))
}

pub(super) fn signature(line: &[u8]) -> Result<Rule, Fault> {
    let mut cursor = TextCursor::new(line);
    let name = unicode(cursor.skip_space().take_while(|byte| byte != b':'));
    let mut rule = Rule { id: Some(name), ..Rule::default() };
    cursor.expect(":", "after the name, as in `Name:Target:Offset:Hex`")?;
    if !cursor.eat("*") && cursor.number::<u32>("the target type")? != 0 {
        rule.leave_unevaluated("file types and normalisation");
    }
    cursor.expect(":", "after the target type")?;
    let offset_at = cursor.at;
    cursor.take_while(|byte| byte != b':');
    let offset = cursor.since(offset_at);
    cursor.expect(":", "after the offset")?;
    let at = cursor.at;
    let body = sequence(&mut cursor, false)?;
    if body.text.is_empty() {
        return fault(at, "expected a hexadecimal signature");
    }
    // The engine levels say which releases of ClamAV can read the signature.
    let mut level = || cursor.eat(":").then(|| cursor.number::<u32>("").ok()).flatten();
    let (least, most) = (level(), level());
    rule.is_silent = least.is_some_and(|least| least > *LEVELS.end())
        || most.is_some_and(|most| most < *LEVELS.start());
    cursor.take_while(|byte| byte == b':');
    cursor.expect_end("the signature")?;
    let expression = place(offset, body, &mut rule)?;
    rule.conditions.push(Condition::built(&expression, at));
    Ok(rule)
}

/// Ties `body` to where the offset field says that it starts.
fn place(mut offset: TextCursor<'_>, body: Translated, rule: &mut Rule) -> Result<String, Fault> {
    let Translated { text, width } = body;
    let from_end = offset.eat("EOF-");
    match offset.rest() {
        _ if from_end => {}
        b"*" => return Ok(text),
        b"VI" | [b'E', b'P', b'+' | b'-', ..] | [b'S', b'E' | b'L' | b'0'..=b'9', ..] => {
            rule.leave_unevaluated("offsets in executables");
            return Ok(text);
        }
        _ => {}
    }
    let (at, start) = (offset.at, distance(&mut offset)?);
    let shift = if offset.eat(",") { distance(&mut offset)? } else { 0 };
    offset.expect_end("the offset")?;
    let nearest = start.saturating_sub(shift);
    Ok(match width {
        _ if !from_end => format!("\\A{}{text}", gap(start, Some(start + shift))),
        Some(width) if width > start => {
            let message = "the signature is longer than this, so it cannot match".to_owned();
            rule.doubts.push(Fault { at, message });
            "(?!)".to_owned()
        }
        Some(width) => {
            format!("{text}{}\\z", gap(nearest.saturating_sub(width), Some(start - width)))
        }
        None => format!("(?={}\\z){text}", gap(nearest, Some(start))),
    })
}

fn distance(cursor: &mut TextCursor<'_>) -> Result<u64, Fault> {
    let at = cursor.at;
    match cursor.number("the distance")? {
        bytes @ ..=LONGEST_GAP => Ok(bytes),
        _ => fault(at, format!("the distance is over the limit of {LONGEST_GAP} bytes")),
    }
}

fn sequence(cursor: &mut TextCursor<'_>, nested: bool) -> Result<Translated, Fault> {
    let mut whole = Translated { text: String::new(), width: Some(0) };
    let mut starts_part = true;
    while cursor.skip_space().peek().is_some_and(|byte| !b":|)".contains(&byte)) {
        let follows_cut = std::mem::replace(&mut starts_part, is_at_cut(*cursor));
        let piece = if !nested && let Some((letter, negated)) = class_name(cursor) {
            let ends_part =
                is_at_cut(*cursor) || matches!(cursor.skip_space().peek(), None | Some(b':'));
            let place = if ends_part { ClassPlace::End } else { ClassPlace::Inside };
            class(letter, negated, if follows_cut && !negated { ClassPlace::Start } else { place })
        } else if cursor.eat("*") {
            Translated { text: gap(0, None), width: None }
        } else if cursor.eat("{") {
            range(cursor, "}")?
        } else if cursor.eat("[") {
            range(cursor, "]")?
        } else if !nested && matches!(cursor.peek(), Some(b'(' | b'!')) {
            alternatives(cursor)?
        } else {
            Translated { text: byte(cursor)?, width: Some(1) }
        };
        whole.text += &piece.text;
        whole.width = whole.width.zip(piece.width).map(|(sum, width)| sum + width);
    }
    Ok(whole)
}

/// Whether the gap that comes next, if one does, cuts the signature into parts.
fn is_at_cut(mut cursor: TextCursor<'_>) -> bool {
    let is_long = |gap: Translated| gap.width.is_none_or(|width| width >= SHORTEST_CUT);
    cursor.eat("*") || cursor.eat("{") && range(&mut cursor, "}").is_ok_and(is_long)
}

/// Takes `(B)`, `(L)` or `(W)`, and gives its letter and whether a `!` came before it.
fn class_name(cursor: &mut TextCursor<'_>) -> Option<(u8, bool)> {
    let mut ahead = *cursor;
    let negated = ahead.eat("!");
    let &[b'(', letter @ (b'B' | b'L' | b'W'), b')', ..] = ahead.rest() else { return None };
    cursor.at = ahead.at + 3;
    Some((letter, negated))
}

/// The bytes are those that `clamscan` accepts, which its manual does not list.
fn class(letter: u8, negated: bool, place: ClassPlace) -> Translated {
    let bytes = match (letter, place) {
        (b'B', ClassPlace::Start) => r"[ \-./<@_]",
        (b'B', ClassPlace::Inside) => r#"[\n\r "'\-./<=>@_]"#,
        (b'B', ClassPlace::End) => r#"[\n\r "'\-/=>_]"#,
        (b'L', ClassPlace::Start) => r"\n",
        (b'L', _) => r"\r?\n",
        _ => "[^0-9A-Za-z]",
    };
    let (text, width) = match (place, negated) {
        (ClassPlace::Start, _) => (format!(r"(?<=\A|{bytes})"), Some(0)),
        (ClassPlace::Inside, false) => (bytes.to_owned(), (letter != b'L').then_some(1)),
        (ClassPlace::Inside, true) => (format!("(?!{bytes})."), Some(1)),
        (ClassPlace::End, false) => (format!(r"(?={bytes}|\z)"), Some(0)),
        (ClassPlace::End, true) => (format!(r"(?!{bytes}|\z)"), Some(0)),
    };
    Translated { text, width }
}

fn range(cursor: &mut TextCursor<'_>, close: &str) -> Result<Translated, Fault> {
    let at = cursor.at;
    let min = if cursor.peek() == Some(b'-') { 0 } else { distance(cursor)? };
    let max = match cursor.eat("-") {
        true if cursor.at_digit() => Some(distance(cursor)?),
        true => None,
        false => Some(min),
    };
    cursor.expect(close, "after the range")?;
    if max.is_some_and(|max| max < min) {
        return fault(at, "the range ends before it starts");
    }
    Ok(Translated { text: gap(min, max), width: max.filter(|&max| max == min) })
}

fn alternatives(cursor: &mut TextCursor<'_>) -> Result<Translated, Fault> {
    let (at, negated) = (cursor.at, cursor.eat("!"));
    cursor.expect("(", "after `!`")?;
    let mut choices = vec![sequence(cursor, true)?];
    while cursor.eat("|") {
        choices.push(sequence(cursor, true)?);
    }
    cursor.expect(")", "after the alternatives")?;
    let width = choices[0].width.filter(|&w| choices.iter().all(|c| c.width == Some(w)));
    let texts: Vec<String> = choices.into_iter().map(|choice| choice.text).collect();
    let single_bytes = width == Some(1) && !texts.iter().any(|t| t.starts_with(['[', '.']));
    if negated && single_bytes {
        return Ok(Translated { text: format!("[^{}]", texts.concat()), width });
    }
    let text = texts.join("|");
    let text = match width {
        _ if !negated => format!("(?:{text})"),
        Some(width) => format!("(?!{text}){}", gap(width, Some(width))),
        None => return fault(at, "only alternatives of one length can be negated"),
    };
    Ok(Translated { text, width })
}

/// Two hexadecimal digits, either of which may be `?`.
fn byte(cursor: &mut TextCursor<'_>) -> Result<String, Fault> {
    let at = cursor.at;
    let mut nibble = || match cursor.digit(16) {
        Some(digit) => Ok(Some(digit)),
        None if cursor.eat("?") => Ok(None),
        None => fault(at, "expected two hexadecimal digits or a wildcard"),
    };
    Ok(match (nibble()?, nibble()?) {
        (Some(high), Some(low)) => literal(&[high << 4 | low]),
        (Some(high), None) => format!("[\\x{high:x}0-\\x{high:x}f]"),
        (None, Some(low)) => {
            format!("[{}]", literal(&(0..16).map(|high| high << 4 | low).collect::<Vec<u8>>()))
        }
        (None, None) => ".".to_owned(),
    })
}
