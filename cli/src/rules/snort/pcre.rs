//! A `pcre` option, and how to write it into a longer expression with its meaning kept. An IDS
//! hands PCRE a subject that starts at the cursor or with a buffer, while we scan the whole stream,
//! so the anchors are rewritten; and groups are renumbered to follow those before them.

use super::keywords::pcre_buffer;
use super::lookback::{self, Lookback};
use super::syntax::{RuleOption, quoted};
use crate::rules::cursor::TextCursor;
use crate::rules::problem::{Fault, fault};
use crate::rules::rule::Condition;
use crate::rules::tokens::{Token, TokenKind, tokenize};
use libmfa::{Flags, Pattern};

/// Where a match begins, compared with the start of the subject.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Begins {
    /// The subject is the stream, so the anchors are right as they are.
    InStream,
    /// That is not known, so a leading `^` holds.
    Anywhere,
    /// This many bytes after the cursor, or more up to the next of [`Pcre::distances`]. After the
    /// cursor a leading `^` holds only after a newline, and only with `m`.
    After(u32),
}

#[derive(Clone)]
pub(super) struct Pcre {
    pub at: usize,
    pub negated: bool,
    pub relative: bool,
    pub buffer: Option<&'static str>,
    /// The expression as its author wrote it.
    pub original: Condition,
    tokens: Vec<Token>,
    lookbacks: Vec<Lookback>,
    /// Of `imsxAEG`, those that are set.
    letters: String,
}

impl Pcre {
    pub fn new(option: &RuleOption<'_>) -> Result<Self, Fault> {
        let mut value = option.value;
        let (negated, mut text) = quoted(&mut value)?;
        let negated = negated || option.name == "pcre" && text.eat("!");
        // Snort 3's `regex` may come without slashes.
        let delimited = option.name == "pcre" || text.peek() == Some(b'/');
        text = without_variables(text);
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
        let lookbacks = if relative { lookback::find(&tokens) } else { Vec::new() };
        Ok(Self { at: option.at, negated, relative, buffer, original, tokens, lookbacks, letters })
    }

    pub fn ignore_case(&mut self) {
        self.letters.push('i');
    }

    /// The distances from the cursor at which the expression must be written in another way than
    /// just before. The first is 0.
    pub fn distances(&self) -> Vec<u32> {
        let is_leading = |token: &Token| matches!(token.kind, TokenKind::Start { leading: true });
        let mut distances = vec![0, self.tokens.iter().any(is_leading).into()];
        distances.extend(self.lookbacks.iter().map(|lookback| lookback.clearance));
        distances.sort_unstable();
        distances.dedup();
        distances
    }

    /// Whether it matches after the cursor just where it would in a subject that starts there.
    pub fn is_exact_at_cursor(&self) -> bool {
        self.lookbacks.iter().all(|lookback| lookback.is_exact)
    }

    /// Whether the `A` flag ties the whole expression to the start of the subject.
    pub fn is_pinned(&self) -> bool {
        self.letters.contains('A')
    }

    /// Whether every match begins at the start of the subject.
    pub fn is_anchored(&self) -> bool {
        let is_start = |token: &Token| matches!(token.kind, TokenKind::Start { .. });
        let mut branches =
            self.tokens.split(|token| token.kind == TokenKind::Or && token.depth == 0);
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
        let refers = self.tokens.iter().any(|t| {
            matches!(t.kind, TokenKind::Reference(_) | TokenKind::Call(_) | TokenKind::Test(_))
        });
        let base = *groups;
        for (index, token) in self.tokens.iter().enumerate() {
            let repeated = self.tokens.get(index + 1).is_some_and(Token::is_quantifier);
            let holds = if repeated { "(?:)" } else { "" };
            let is_near = |clearance| matches!(begins, Begins::After(bytes) if bytes < clearance);
            let replaced =
                self.lookbacks.iter().find(|l| is_near(l.clearance) && l.tokens.contains(&index));
            if let Some(lookback) = replaced {
                out += if index == lookback.tokens.start { &lookback.stand_in } else { "" };
                if token.kind == TokenKind::Capture && refers {
                    // Later groups keep their numbers.
                    *groups += 1;
                    out += "()";
                }
                continue;
            }
            match token.kind {
                TokenKind::Start { leading: true }
                    if matches!(begins, Begins::Anywhere | Begins::After(0)) =>
                {
                    out += holds
                }
                // Taking an anchor as true inside a negation would lose matches.
                TokenKind::End if open_ended && !token.negated => out += holds,
                TokenKind::End if has('E') && !has('m') && token.text == "$" => out += "\\z",
                TokenKind::Capture if refers => {
                    *groups += 1;
                    out += "(";
                }
                TokenKind::Capture => out += "(?:",
                TokenKind::Reference(group) => out += &format!("\\g{{{}}}", base + group),
                TokenKind::Call(group) => out += &format!("(?{})", base + group),
                TokenKind::Test(group) => out += &format!("(?({})", base + group),
                _ => out += &token.text,
            }
        }
        out + ")"
    }
}

/// Suricata lets `, flow:name` and the like follow the flags, to keep what groups matched.
fn without_variables(text: TextCursor<'_>) -> TextCursor<'_> {
    let mut ahead = text;
    while ahead.peek().is_some() {
        ahead.take_while(|byte| byte != b',');
        let before = ahead.since(text.at);
        ahead.eat(",");
        let mut flags = before.rest().iter().rev().skip_while(|byte| byte.is_ascii_alphabetic());
        let is_scope =
            ["flow", "pkt", "alert"].contains(&ahead.skip_space().word()) && ahead.eat(":");
        if is_scope
            && flags.next() == Some(&b'/')
            && flags.next().is_some_and(|&byte| byte != b'\\')
        {
            return before;
        }
    }
    text
}
