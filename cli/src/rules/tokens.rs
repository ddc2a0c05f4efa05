//! Finds the few things in a PCRE expression that must change when it is embedded in another:
//! anchors, groups and references. The rest is passed on untouched, for the engine to judge.
//! The tokens' parentheses balance, so the expression cannot reach outside its own group.

use crate::rules::cursor::TextCursor;
use crate::rules::expression::literal;
use crate::rules::problem::{Fault, fault};
use crate::text::push_hex;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// `^` or `\A`. It is `leading` if nothing has to be consumed before it.
    Start {
        leading: bool,
    },
    /// `$`, `\z` or `\Z`.
    End,
    Capture,
    /// Any other opening parenthesis.
    Group,
    Close,
    Or,
    /// An inline setting such as `(?i)`.
    Setting,
    /// A back-reference to the group with this number.
    Reference(usize),
    /// A call of the group with this number, as in `(?1)`.
    Call(usize),
    /// The opening of a conditional on the group with this number.
    Test(usize),
    Other,
}

#[derive(Clone)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub text: String,
    /// Groups open around it.
    pub depth: usize,
    /// Whether an odd number of those are negative lookarounds.
    pub negated: bool,
}

impl Token {
    pub fn is_quantifier(&self) -> bool {
        self.kind == TokenKind::Other && self.text.starts_with(['*', '+', '?', '{'])
    }

    pub fn sets_multiline(&self) -> bool {
        matches!(self.kind, TokenKind::Setting | TokenKind::Group) && self.text.contains('m')
    }
}

/// A group that is still open.
struct Open {
    at: usize,
    /// Whether its branches begin with nothing consumed.
    leading: bool,
    negated: bool,
    looks_around: bool,
}

pub(super) fn tokenize(mut cursor: TextCursor<'_>, extended: bool) -> Result<Vec<Token>, Fault> {
    let mut tokens = Vec::new();
    let mut open: Vec<Open> = Vec::new();
    // The name of each capturing group, empty if it has none.
    let mut names = Vec::new();
    let mut leading = true;
    loop {
        if extended {
            cursor.skip_comments();
        }
        let at = cursor.at;
        if cursor.eat("(?#") {
            cursor.take_until(")");
            continue;
        }
        let (kind, text) = if cursor.eat("\\Q") {
            (TokenKind::Other, literal(cursor.take_until("\\E")))
        } else {
            let Some(byte) = cursor.next() else { break };
            let kind = match byte {
                b'^' => TokenKind::Start { leading },
                b'$' => TokenKind::End,
                b'|' => TokenKind::Or,
                b')' => TokenKind::Close,
                b'(' => group(&mut cursor, &mut names)?,
                b'{' => count(&mut cursor),
                b'[' => class(&mut cursor)?,
                b'\\' => escape(&mut cursor, &names, leading)?,
                _ => TokenKind::Other,
            };
            (kind, ascii(cursor.since(at).rest()))
        };
        let negated = open.last().is_some_and(|group| group.negated);
        match kind {
            TokenKind::Capture | TokenKind::Group | TokenKind::Test(_) => {
                let looks_around = text.ends_with(['=', '!']);
                open.push(Open {
                    at,
                    leading,
                    negated: negated ^ text.ends_with('!'),
                    looks_around,
                });
            }
            TokenKind::Close => match open.pop() {
                Some(group) => leading = group.leading && group.looks_around,
                None => return fault(at, "this `)` closes nothing"),
            },
            TokenKind::Or => leading = open.last().is_none_or(|group| group.leading),
            TokenKind::Start { .. } | TokenKind::Setting => {}
            TokenKind::End | TokenKind::Reference(_) | TokenKind::Call(_) | TokenKind::Other => {
                leading = false
            }
        }
        tokens.push(Token { kind, text, depth: open.len(), negated });
    }
    match open.pop() {
        Some(group) => fault(group.at, "this `(` is never closed"),
        None => Ok(tokens),
    }
}

/// The same piece of an expression, with bytes above 127 written as escapes.
fn ascii(bytes: &[u8]) -> String {
    let mut text = String::new();
    let mut escaped = false;
    for &byte in bytes {
        if byte.is_ascii() {
            text.push(char::from(byte));
        } else {
            text.truncate(text.len() - usize::from(escaped));
            push_hex(&mut text, &[byte]);
        }
        escaped = byte == b'\\' && !escaped;
    }
    text
}

fn group<'a>(cursor: &mut TextCursor<'a>, names: &mut Vec<&'a str>) -> Result<TokenKind, Fault> {
    if cursor.peek() == Some(b'*') {
        return Ok(TokenKind::Group);
    }
    if !cursor.eat("?") {
        names.push("");
        return Ok(TokenKind::Capture);
    }
    if ["=", "!", "<=", "<!", ">", "|", "(DEFINE)"].iter().any(|mark| cursor.eat(mark)) {
        return Ok(TokenKind::Group);
    }
    if let Some((_, close)) = [("P<", ">"), ("<", ">"), ("'", "'")].iter().find(|m| cursor.eat(m.0))
    {
        names.push(cursor.word());
        cursor.expect(close, "after the group's name")?;
        return Ok(TokenKind::Capture);
    }
    if cursor.eat("P=") {
        return Ok(TokenKind::Reference(target(cursor, names, ")")?));
    }
    let has_number = matches!(cursor.rest(), [b'1'..=b'9', ..] | [b'-', b'1'..=b'9', ..]);
    if has_number || cursor.eat("&") || cursor.eat("P>") {
        return Ok(TokenKind::Call(target(cursor, names, ")")?));
    }
    if !cursor.rest().starts_with(b"(?") && cursor.eat("(") {
        return Ok(TokenKind::Test(target(cursor, names, ")")?));
    }
    cursor.take_while(|byte| byte.is_ascii_alphabetic() || byte == b'-' || byte == b'^');
    Ok(if !cursor.eat(":") && cursor.eat(")") { TokenKind::Setting } else { TokenKind::Group })
}

/// Takes in the rest of `{n,m}`, if that is what the brace starts.
fn count(cursor: &mut TextCursor<'_>) -> TokenKind {
    let mut ahead = *cursor;
    if !ahead.take_while(|byte| byte.is_ascii_digit() || byte == b',').is_empty() && ahead.eat("}")
    {
        *cursor = ahead;
    }
    TokenKind::Other
}

fn class(cursor: &mut TextCursor<'_>) -> Result<TokenKind, Fault> {
    let open = cursor.at - 1;
    cursor.eat("^");
    cursor.eat("]");
    while !cursor.eat("]") {
        let mut ahead = *cursor;
        if ahead.eat("[:") && (ahead.eat("^") | !ahead.word().is_empty()) && ahead.eat(":]") {
            *cursor = ahead;
        } else if cursor.eat("\\Q") {
            cursor.take_until("\\E");
        } else {
            cursor.eat("\\");
            if cursor.next().is_none() {
                return fault(open, "this `[` is never closed");
            }
        }
    }
    Ok(TokenKind::Other)
}

fn escape(cursor: &mut TextCursor<'_>, names: &[&str], leading: bool) -> Result<TokenKind, Fault> {
    let mut ahead = *cursor;
    // A number is octal if it starts with 0, or is 10 or more with no such group before it.
    if cursor.peek() != Some(b'0')
        && let Ok(group) = ahead.number::<usize>("")
        && (group < 10 || group <= names.len())
    {
        *cursor = ahead;
        return Ok(TokenKind::Reference(group));
    }
    let marks = [("g{", "}"), ("k{", "}"), ("k<", ">"), ("k'", "'")];
    if let Some((_, close)) = marks.iter().find(|mark| cursor.eat(mark.0)) {
        return Ok(TokenKind::Reference(target(cursor, names, close)?));
    }
    if let Some((_, close)) = [("g<", ">"), ("g'", "'")].iter().find(|mark| cursor.eat(mark.0)) {
        return Ok(TokenKind::Call(target(cursor, names, close)?));
    }
    Ok(match cursor.next() {
        None => return fault(cursor.at - 1, "nothing follows the `\\`"),
        Some(b'A' | b'G') => TokenKind::Start { leading },
        Some(b'z' | b'Z') => TokenKind::End,
        Some(b'g') if cursor.at_digit() => {
            TokenKind::Reference(cursor.number::<u16>("the group")?.into())
        }
        Some(b'c') => {
            cursor.next();
            TokenKind::Other
        }
        Some(b'p' | b'P' | b'x' | b'o') if cursor.eat("{") => {
            cursor.take_until("}");
            TokenKind::Other
        }
        Some(_) => TokenKind::Other,
    })
}

/// The number of the group that a name, a number or a negative number refers to.
fn target(cursor: &mut TextCursor<'_>, names: &[&str], close: &str) -> Result<usize, Fault> {
    let (at, word) = (cursor.at, cursor.word());
    cursor.expect(close, "after the group's name or number")?;
    let number = match word.parse::<i16>() {
        Ok(back @ ..0) => (names.len() + 1).checked_add_signed(back.into()),
        Ok(number) => Some(number as usize),
        Err(_) => names.iter().position(|name| *name == word).map(|index| index + 1),
    };
    match number {
        Some(number @ 1..) if !word.is_empty() => Ok(number),
        _ => fault(at, format!("no group `{word}` comes before this")),
    }
}
