//! Zeek's signature files. Every content condition of a signature must hold; `payload` and
//! `file-magic` are anchored at the first byte, as in Zeek.

use super::classic::{Dialect, translate};
use super::cursor::Cursor;
use super::problem::{Fault, fault};
use super::rule::{self, Condition, Findings, Rule};
use crate::text::unicode;
use libmfa::Flags;

pub(super) fn starts_signature(line: &[u8]) -> bool {
    let mut cursor = Cursor::new(line);
    cursor.skip_space().word() == "signature"
        && !cursor.skip_space().word().is_empty()
        && matches!(cursor.skip_comments().peek(), None | Some(b'{'))
}

pub(super) fn read(found: &mut Findings<'_>) {
    let source = found.source;
    // A fault costs one signature: each is read apart from the others.
    let lines: Vec<_> = source.lines().collect();
    for group in lines.chunk_by(|_, next| !starts_signature(&next.text)) {
        let line = source.line(group[0].span.start..group[group.len() - 1].span.end);
        let mut cursor = Cursor::new(&line.text);
        while cursor.skip_comments().peek().is_some() {
            let outcome = signature(&mut cursor);
            let failed = outcome.is_err();
            found.add(&line, outcome);
            if failed {
                break;
            }
        }
    }
}

fn signature(cursor: &mut Cursor<'_>) -> Result<Rule, Fault> {
    cursor.expect("signature", "to start a signature")?;
    let mut rule = Rule { id: Some(cursor.skip_space().word().to_owned()), ..Rule::default() };
    cursor.skip_comments().expect("{", "after the signature's name")?;
    while !cursor.skip_comments().eat("}") {
        let (at, keyword) = (cursor.at, cursor.word());
        cursor.take_while(|byte| byte == b' ' || byte == b'\t');
        match keyword {
            "payload" | "file-magic" => content(cursor, &mut rule, true)?,
            "http"
            | "http-request"
            | "http-request-header"
            | "http-request-body"
            | "http-body"
            | "http-reply-header"
            | "http-reply-body"
            | "ftp"
            | "finger" => {
                rule.leave_unevaluated(rule::BUFFERS);
                content(cursor, &mut rule, false)?;
            }
            "event" | "file-mime" => rule.message = argument(cursor)?,
            "enable" if rule.message.is_empty() => {
                rule.message = format!("enable {}", argument(cursor)?);
            }
            "enable" | "active" => drop(argument(cursor)?),
            "" => return fault(at, "expected a condition, an action or `}`"),
            _ => {
                let Some(what) = unevaluated(keyword) else {
                    return fault(at, format!("unknown condition `{keyword}`"));
                };
                rule.leave_unevaluated(what);
                skip_values(cursor);
            }
        }
    }
    Ok(rule)
}

fn unevaluated(keyword: &str) -> Option<&'static str> {
    Some(match keyword {
        "ip-proto" => rule::PROTOCOL,
        "src-ip" | "dst-ip" | "src-port" | "dst-port" | "same-ip" => rule::ADDRESSES,
        "header" | "ip-options" => rule::HEADER_FIELDS,
        "tcp-state" | "udp-state" => rule::FLOW_STATE,
        "payload-size" => rule::SIZES,
        "requires-signature" | "requires-reverse-signature" => "other signatures",
        "eval" => "script functions",
        _ => return None,
    })
}

/// Passes the values of a condition. They end at the next keyword, since lines mean nothing.
fn skip_values(cursor: &mut Cursor<'_>) {
    let mut separated = false;
    loop {
        let mut ahead = *cursor;
        let word = ahead.skip_comments().word();
        let next_line = ahead.since(cursor.at).rest().contains(&b'\n');
        let is_keyword = ["payload", "file-magic", "event", "enable"].contains(&word)
            || unevaluated(word).is_some()
            || ahead.skip_space().peek() == Some(b'/') && word.starts_with(['h', 'f']);
        if is_keyword || next_line && !separated {
            return;
        }
        let value = cursor.skip_comments().take_while(|b| !b.is_ascii_whitespace() && b != b'}');
        match value.last() {
            Some(last) => separated = *last == b',',
            None => return,
        }
    }
}

fn content(cursor: &mut Cursor<'_>, rule: &mut Rule, mut anchored: bool) -> Result<(), Fault> {
    if cursor.skip_space().eat("[") {
        cursor.take_until("]");
        rule.leave_unevaluated("payload ranges");
        anchored = false;
    }
    cursor.skip_space().expect("/", "before the pattern")?;
    let at = cursor.at;
    let body = translate(cursor, Dialect::Zeek { anchored })?;
    cursor.expect("/", "after the pattern")?;
    let expression = if anchored { format!("\\A(?:{body})") } else { body };
    let mut condition = Condition::built(&expression, at);
    if cursor.eat("i") {
        condition.pattern.flags |= Flags::CASELESS;
    }
    rule.conditions.push(condition);
    Ok(())
}

/// An action's string, or failing that its name.
fn argument(cursor: &mut Cursor<'_>) -> Result<String, Fault> {
    let name = cursor.word();
    if !cursor.skip_space().eat("\"") {
        return Ok(name.to_owned());
    }
    let text = unicode(cursor.take_escaped(b'"')).replace("\\\"", "\"");
    cursor.expect("\"", "to end the string")?;
    if cursor.skip_space().eat(",") {
        cursor.skip_space().word();
    }
    Ok(text)
}
