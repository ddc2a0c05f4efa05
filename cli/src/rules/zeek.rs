//! Zeek's signature files. Every content condition of a signature must hold; `payload` and
//! `file-magic` are anchored at the first byte, as in Zeek.

use super::classic::{Dialect, translate};
use super::cursor::TextCursor;
use super::problem::{Fault, fault};
use super::rule::{self, Condition, Findings, Rule};
use crate::header::Field;
use crate::text::unicode;
use libmfa::Flags;
use std::collections::HashSet;

pub(super) fn starts_signature(line: &[u8]) -> bool {
    let mut cursor = TextCursor::new(line);
    cursor.skip_space().word() == "signature"
        && !cursor.skip_space().word().is_empty()
        && matches!(cursor.skip_comments().peek(), None | Some(b'{'))
}

pub(super) fn read(found: &mut Findings<'_>) {
    let source = found.source;
    // A fault costs one signature: each is read apart from the others.
    let lines: Vec<_> = source.lines().collect();
    let words = source.text.split(|byte| byte.is_ascii_whitespace() || b"!}".contains(byte));
    let words: Vec<&[u8]> = words.filter(|word| !word.is_empty()).collect();
    let requires = words.windows(2).filter(|pair| pair[0].starts_with(b"requires-"));
    let required: HashSet<&[u8]> = requires.map(|pair| pair[1]).collect();
    for group in lines.chunk_by(|_, next| !starts_signature(&next.text)) {
        let line = source.line(group[0].span.start..group[group.len() - 1].span.end);
        let mut cursor = TextCursor::new(&line.text);
        while cursor.skip_comments().peek().is_some() {
            let outcome = signature(&mut cursor, &required);
            let failed = outcome.is_err();
            found.add(&line, outcome);
            if failed {
                break;
            }
        }
    }
}

/// `required` has the names of the signatures that others in the file depend on.
fn signature(cursor: &mut TextCursor<'_>, required: &HashSet<&[u8]>) -> Result<Rule, Fault> {
    cursor.expect("signature", "to start a signature")?;
    let name = cursor.skip_space().word();
    let mut rule = Rule { id: Some(name.to_owned()), ..Rule::default() };
    let mut has_action = false;
    cursor.skip_comments().expect("{", "after the signature's name")?;
    while !cursor.skip_comments().eat("}") {
        let (at, keyword) = (cursor.at, cursor.word());
        cursor.take_while(|byte| byte == b' ' || byte == b'\t');
        has_action |= ["event", "file-mime", "enable"].contains(&keyword);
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
            "enable" => drop(argument(cursor)?),
            "active" => rule.is_silent = cursor.word() == "false",
            "" => return fault(at, "expected a condition, an action or `}`"),
            _ => {
                let Some(what) = unevaluated(keyword) else {
                    return fault(at, format!("unknown condition `{keyword}`"));
                };
                let start = cursor.at;
                skip_values(cursor);
                match header_test(keyword, cursor.since(start)) {
                    Some((field, list)) => rule.test_header(field, list, start),
                    None => rule.leave_unevaluated(what),
                }
            }
        }
    }
    // Such a signature is only a part of another.
    rule.is_silent |= !has_action && required.contains(name.as_bytes());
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

/// A condition such as `dst-port == 80, 8000-8080` in Snort's notation. `None` for any other, and
/// for one that names a script's constant.
fn header_test(keyword: &str, mut text: TextCursor<'_>) -> Option<(Field, String)> {
    let field = match keyword {
        "ip-proto" => Field::Protocol,
        "src-ip" => Field::Source,
        "src-port" => Field::SourcePort,
        "dst-ip" => Field::Destination,
        "dst-port" => Field::DestinationPort,
        _ => return None,
    };
    let comparison = text.skip_space().take_while(|byte| b"<=>!".contains(&byte));
    let mut members = Vec::new();
    while text.skip_comments().peek().is_some() {
        let value = unicode(text.take_while(|byte| !b",#".contains(&byte)).trim_ascii());
        text.skip_comments().eat(",");
        let value = match (field, &*value) {
            (Field::Protocol, "icmp") => "1".to_owned(),
            (Field::Protocol, "tcp") => "6".to_owned(),
            (Field::Protocol, "udp") => "17".to_owned(),
            (Field::Protocol, "icmp6") => "58".to_owned(),
            (Field::Source | Field::Destination, _) => value.replace(['[', ']'], ""),
            _ => value.replace('-', ":"),
        };
        let number = || value.parse::<u16>().ok();
        members.push(match comparison {
            b"==" => value,
            b"!=" => format!("!{value}"),
            b"<" => format!(":{}", number()?.checked_sub(1)?),
            b"<=" => format!(":{}", number()?),
            b">" => format!("{}:", number()?.checked_add(1)?),
            b">=" => format!("{}:", number()?),
            _ => return None,
        });
    }
    let list = format!("[{}]", members.join(","));
    field.check(&list).is_ok().then_some((field, list))
}

/// Passes the values of a condition. They end at the next keyword, since lines mean nothing.
fn skip_values(cursor: &mut TextCursor<'_>) {
    let mut separated = false;
    loop {
        let mut ahead = *cursor;
        let word = ahead.skip_comments().word();
        let next_line = ahead.since(cursor.at).rest().contains(&b'\n');
        let is_keyword = ["payload", "file-magic", "event", "enable", "active"].contains(&word)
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

fn content(cursor: &mut TextCursor<'_>, rule: &mut Rule, mut anchored: bool) -> Result<(), Fault> {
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
fn argument(cursor: &mut TextCursor<'_>) -> Result<String, Fault> {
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
