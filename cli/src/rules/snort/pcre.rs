//! A `pcre` option, and how to write it into a longer expression with its meaning kept. An IDS
//! hands PCRE a subject that starts at the cursor or with a buffer, while we scan the whole stream,
//! so the anchors are rewritten; and groups are renumbered to follow those before them.

use super::keywords::pcre_buffer;
use super::syntax::{Keyword, quoted};
use crate::rules::problem::{Fault, fault};
use crate::rules::rule::Condition;
use crate::rules::tokens::{Kind, Token, tokenize};
use libmfa::{Flags, Pattern};

/// Where a match begins, compared with the start of the subject.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Begins {
    /// The subject is the stream, so the anchors are right as they are.
    InStream,
    /// At its start, or where that is not known: a leading `^` holds.
    AtStart,
    /// Later: a leading `^` holds only after a newline, and only with `m`.
    Later,
}

pub(super) struct Pcre {
    pub at: usize,
    pub negated: bool,
    pub relative: bool,
    pub buffer: Option<&'static str>,
    /// The expression as its author wrote it.
    pub original: Condition,
    tokens: Vec<Token>,
    /// Of `imsxAEG`, those that are set.
    letters: String,
}

impl Pcre {
    pub fn new(option: &Keyword<'_>) -> Result<Self, Fault> {
        let mut value = option.value;
        let (negated, mut text) = quoted(&mut value)?;
        let negated = negated || option.name == "pcre" && text.eat("!");
        // Snort 3's `regex` may come without slashes.
        let delimited = option.name == "pcre" || text.peek() == Some(b'/');
        let mut length = text.rest().len();
        if delimited {
            let at = text.at;
            let delimiter =
                if text.eat("m") { text.next() } else { text.next().filter(|&b| b == b'/') };
            match delimiter.and_then(|delimiter| memchr::memrchr(delimiter, text.rest())) {
                Some(found) => length = found,
                None => return fault(at, "expected an expression of the form `/regex/flags`"),
            }
        }
        let start = text.at;
        text.at += length;
        let body = text.since(start);
        text.next();

        let (mut letters, mut relative, mut buffer) = (String::new(), false, None);
        while let Some(letter) = text.next() {
            match letter {
                b'i' | b'm' | b's' | b'x' | b'A' | b'E' | b'G' => letters.push(char::from(letter)),
                b'R' => relative = true,
                b'B' | b'O' => {}
                _ if pcre_buffer(letter).is_some() => buffer = pcre_buffer(letter),
                _ => return fault(text.at - 1, "unknown pcre flag"),
            }
        }
        while value.skip_space().eat(",") {
            match (value.skip_space().at, value.word()) {
                (_, "nocase") => letters.push('i'),
                (_, "dotall") => letters.push('s'),
                (_, "multiline") => letters.push('m'),
                (_, "relative") => relative = true,
                (_, "fast_pattern") => {}
                (at, name) => return fault(at, format!("unknown modifier `{name}`")),
            }
        }
        value.expect_end("the expression")?;
        let pattern = Pattern::new(0, body.rest()).with_flags(Flags::ALLOWEMPTY);
        let tokens = tokenize(body, letters.contains('x'))?;
        let original = Condition::verbatim(pattern, start);
        Ok(Self { at: option.at, negated, relative, buffer, original, tokens, letters })
    }

    /// Whether the `A` flag ties the whole expression to the start of the subject.
    pub fn is_pinned(&self) -> bool {
        self.letters.contains('A')
    }

    /// Whether some match begins with a test for the start of the subject.
    pub fn has_leading_anchor(&self) -> bool {
        self.tokens.iter().any(|token| matches!(token.kind, Kind::Start { leading: true }))
    }

    /// Whether every match begins at the start of the subject.
    pub fn is_anchored(&self) -> bool {
        let is_start = |token: &Token| matches!(token.kind, Kind::Start { .. });
        let mut branches = self.tokens.split(|token| token.kind == Kind::Or && token.depth == 0);
        let by_line = self.letters.contains('m') || self.tokens.iter().any(Token::sets_multiline);
        self.is_pinned() || !by_line && branches.all(|branch| branch.first().is_some_and(is_start))
    }

    /// The expression as one group. With `open_ended`, the end of the subject is not known and
    /// `$` holds anywhere. `groups` counts the capturing groups written so far.
    pub fn write(&self, begins: Begins, open_ended: bool, groups: &mut usize) -> String {
        let has = |letter| self.letters.contains(letter);
        let on: String = "imx".chars().filter(|&letter| has(letter)).collect();
        let ungreedy = if has('G') { "U" } else { "" };
        let mut out = format!("(?{on}{ungreedy}{}:", if has('s') { "" } else { "-s" });
        let refers =
            self.tokens.iter().any(|t| matches!(t.kind, Kind::Reference(_) | Kind::Test(_)));
        let base = *groups;
        for (index, token) in self.tokens.iter().enumerate() {
            let repeated = self.tokens.get(index + 1).is_some_and(Token::is_quantifier);
            let holds = if repeated { "(?:)" } else { "" };
            match token.kind {
                Kind::Start { leading: true } if begins == Begins::AtStart => out += holds,
                // Under a negation, to assume an anchor would lose matches.
                Kind::End if open_ended && !token.negated => out += holds,
                Kind::End if has('E') && !has('m') && token.text == "$" => out += "\\z",
                Kind::Capture if refers => {
                    *groups += 1;
                    out += "(";
                }
                Kind::Capture => out += "(?:",
                Kind::Reference(group) => out += &format!("\\g{{{}}}", base + group),
                Kind::Test(group) => out += &format!("(?({})", base + group),
                _ => out += &token.text,
            }
        }
        out + ")"
    }
}
