//! Translates the older expression dialects of l7-filter and Zeek into PCRE2's. They cannot be
//! passed on as they are: there `\d` is a `d`, `a+?` is `(a+)?` and `$` is only the very end.

use super::cursor::TextCursor;
use super::expression::literal;
use super::problem::{Fault, fault};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Version 8 Unix expressions with `\xHH`. No counts; in a class, a backslash is itself.
    L7,
    /// flex's patterns, up to a `/`. Where `anchored` is false, `^` and `$` count as true.
    Zeek { anchored: bool },
}

pub(super) fn translate(cursor: &mut TextCursor<'_>, dialect: Dialect) -> Result<String, Fault> {
    let flex = dialect != Dialect::L7;
    let mut out = String::new();
    // Where each open group starts, in the rule and in `out`.
    let mut groups = Vec::new();
    // Where the last thing that can be repeated starts in `out`, and whether it already is.
    let mut atom: Option<(usize, bool)> = None;
    while let Some(byte) = cursor.peek().filter(|byte| !(flex && b"/\n".contains(byte))) {
        let (at, mut start) = (cursor.at, out.len());
        cursor.at += 1;
        match byte {
            b'*' | b'+' | b'?' | b'{' if byte != b'{' || flex && cursor.at_digit() => {
                let Some((start, repeated)) = atom else { return fault(at, "nothing to repeat") };
                if repeated {
                    out.insert_str(start, "(?:");
                    out.push(')');
                }
                out.push(char::from(byte));
                if byte == b'{' {
                    let counts = cursor.take_while(|byte| byte.is_ascii_digit() || byte == b',');
                    out += &(String::from_utf8_lossy(counts) + "}");
                    cursor.expect("}", "after the count")?;
                }
                atom = Some((start, true));
                continue;
            }
            b'(' => {
                groups.push((at, start));
                let caseless = flex && cursor.eat("?i:");
                if flex && !caseless {
                    cursor.eat("?s:");
                }
                out += if caseless { "(?i:" } else { "(?:" };
            }
            b')' => {
                let Some(group) = groups.pop() else { return fault(at, "this `)` closes nothing") };
                start = group.1;
                out.push(')');
            }
            b'^' | b'$' if dialect == (Dialect::Zeek { anchored: false }) => {}
            b'^' => out += "\\A",
            b'$' => out += "\\z",
            b'|' | b'.' => out.push(char::from(byte)),
            b'[' => out += &class(cursor, flex)?,
            b'"' if flex => {
                // A quoted string keeps its case even in a caseless pattern.
                out += &format!("(?-i:{})", literal(cursor.take_while(|b| !b"\"\n".contains(&b))));
                cursor.expect("\"", "to end the string")?;
            }
            b'\\' => out += &literal(&[escape(cursor, flex)?]),
            _ => out += &literal(&[byte]),
        }
        atom = (!b"(|^$".contains(&byte)).then_some((start, false));
    }
    match groups.pop() {
        Some((at, _)) => fault(at, "this `(` is never closed"),
        None => Ok(out),
    }
}

fn class(cursor: &mut TextCursor<'_>, flex: bool) -> Result<String, Fault> {
    let open = cursor.at - 1;
    let mut out = String::from(if cursor.eat("^") { "[^" } else { "[" });
    let first = cursor.at;
    while cursor.at == first || !cursor.eat("]") {
        if flex && cursor.eat("[:") {
            out += &format!("[:{}:]", cursor.word());
            cursor.expect(":]", "after the name of the class")?;
            continue;
        }
        match cursor.next() {
            None | Some(b'\n') => return fault(open, "this `[` is never closed"),
            Some(b'-') if cursor.at - 1 != first && cursor.peek() != Some(b']') => out.push('-'),
            Some(b'\\') if flex || cursor.peek() == Some(b'x') => {
                out += &literal(&[escape(cursor, flex)?]);
            }
            Some(byte) => out += &literal(&[byte]),
        }
    }
    Ok(out + "]")
}

/// The byte that the text after a backslash stands for.
fn escape(cursor: &mut TextCursor<'_>, flex: bool) -> Result<u8, Fault> {
    if cursor.eat("x") {
        return cursor.hex_byte();
    }
    if flex && cursor.peek().is_some_and(|byte| matches!(byte, b'0'..=b'7')) {
        let digits = std::iter::from_fn(|| cursor.digit(8)).take(3);
        return Ok(digits.fold(0, |value: u8, digit| value << 3 | digit));
    }
    let Some(byte) = cursor.next() else { return fault(cursor.at - 1, "nothing follows the `\\`") };
    let control = b"abtnvfr".iter().position(|&letter| flex && letter == byte);
    Ok(control.map_or(byte, |index| 7 + index as u8))
}
