//! Turns the contents and expressions of one buffer into conditions. Each run of options that are
//! relative to one another becomes one expression, so the engine tries every place for each.
//!
//! Where a position is not known (the edges of a protocol buffer, the target of a `byte_jump`),
//! the test on it is loosened or left out, never tightened: that gives extra hits, and loses none.

use super::content::Content;
use super::pcre::{Begins, Pcre};
use crate::rules::expression::gap;
use crate::rules::rule::{self, Condition, Rule};

const POSITIONS: &str = "computed positions";
const NEGATIONS: &str = "negations in a buffer or at a computed position";
const LOOKBACKS: &str = "lookbehinds near the cursor";

/// How many places behind the cursor a content is tried at, each with a lookbehind of its own.
const PLACES_BEHIND: i64 = 256;

/// Where the IDS's cursor is, compared with the end of the expression so far.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CursorPosition {
    /// Nothing has matched yet.
    Start,
    /// This many bytes before it. Only a negative `distance` makes that more than 0.
    Behind(i64),
    Unknown,
}

pub(super) struct OptionChain {
    /// Whether the buffer is all that the engine is given: the payload, or a DNS name.
    has_edges: bool,
    text: String,
    at: usize,
    groups: usize,
    position: CursorPosition,
}

impl OptionChain {
    pub fn new(has_edges: bool) -> Self {
        Self { has_edges, text: String::new(), at: 0, groups: 0, position: CursorPosition::Start }
    }

    pub fn lose_position(&mut self) {
        self.position = CursorPosition::Unknown;
    }

    /// Ends the run so far, and puts the cursor back at the start.
    pub fn finish(&mut self, rule: &mut Rule) {
        if !self.text.is_empty() {
            rule.conditions.push(Condition::built(&self.text, self.at));
        }
        *self = Self::new(self.has_edges);
    }

    pub fn add_content(&mut self, content: &Content, rule: &mut Rule) {
        let from = if content.relative { self.position } else { CursorPosition::Start };
        let (first, last) = content.window();
        let continued = match from {
            CursorPosition::Behind(lag) => step(content, first - lag, last.map(|last| last - lag)),
            _ => None,
        };
        let is_placed = from == CursorPosition::Start || continued.is_some();
        let is_exact = is_placed && !content.window_is_widened();
        if !is_exact {
            rule.leave_unevaluated(POSITIONS);
        }
        let end = if content.at_end && self.has_edges { "\\z" } else { "" };
        if let Some((text, position)) = continued {
            return self.extend(text + end, position, content.negated, is_exact, rule);
        }
        let anchor = match (first.max(0) as u64, last) {
            _ if !is_placed || !self.has_edges => String::new(),
            (0, None) => String::new(),
            (_, Some(..0)) => "(?!)".to_owned(),
            (first, last) => format!("\\A{}", gap(first, last.map(|last| last as u64))),
        };
        let text = anchor + &content.expression() + end;
        self.begin(text, content.at, content.negated, is_exact, rule);
    }

    pub fn add_pcre(&mut self, pcre: &Pcre, rule: &mut Rule) {
        let from = if pcre.relative { self.position } else { CursorPosition::Start };
        let open_ended = !self.has_edges;
        if from == CursorPosition::Behind(0) {
            let mut groups = self.groups;
            let text = after_cursor(pcre, open_ended, &mut groups);
            let is_exact = pcre.is_exact_at_cursor();
            if !is_exact {
                rule.leave_unevaluated(LOOKBACKS);
            }
            if !pcre.negated || self.has_edges && is_exact {
                self.groups = groups;
            }
            return self.extend(text, from, pcre.negated, is_exact, rule);
        }
        let is_exact = from == CursorPosition::Start;
        if !is_exact {
            rule.leave_unevaluated(POSITIONS);
        }
        let in_stream = is_exact && self.has_edges;
        let begins = if in_stream { Begins::InStream } else { Begins::Anywhere };
        let anchor = if in_stream && pcre.is_pinned() { "\\A" } else { "" };
        let mut groups = 0;
        let text = anchor.to_owned() + &pcre.write(begins, open_ended, &mut groups);
        self.begin(text, pcre.at, pcre.negated, is_exact, rule);
        if !pcre.negated {
            self.groups = groups;
        }
    }

    /// Asks that at least `bytes` follow the cursor, or with `negated` that fewer do.
    pub fn add_room(&mut self, bytes: u16, negated: bool, rule: &mut Rule) {
        if self.position != CursorPosition::Behind(0) {
            return rule.leave_unevaluated(rule::SIZES);
        }
        self.text += &match (bytes, negated) {
            (1, true) => "\\z".to_owned(),
            (_, true) => format!("(?!.{{{bytes}}})"),
            (_, false) => format!("(?=.{{{bytes}}})"),
        };
    }

    /// Adds a test that does not depend on the run so far. A negated one leaves the cursor alone.
    fn begin(&mut self, text: String, at: usize, negated: bool, is_exact: bool, rule: &mut Rule) {
        if !negated {
            self.finish(rule);
            (self.text, self.at, self.position) = (text, at, CursorPosition::Behind(0));
        } else if self.can_negate(is_exact, rule) {
            rule.conditions.push(Condition { negated, ..Condition::built(&text, at) });
        }
    }

    fn extend(
        &mut self,
        text: String,
        to: CursorPosition,
        negated: bool,
        exact: bool,
        rule: &mut Rule,
    ) {
        if !negated {
            self.text += &text;
            self.position = to;
        } else if self.can_negate(exact, rule) {
            self.text += &format!("(?!{text})");
        }
    }

    /// A loosened test, negated, would be a tightened one.
    fn can_negate(&self, is_exact: bool, rule: &mut Rule) -> bool {
        let possible = is_exact && self.has_edges;
        if !possible {
            rule.leave_unevaluated(NEGATIONS);
        }
        possible
    }
}

/// An expression for a match of `pcre` anywhere from here on.
fn after_cursor(pcre: &Pcre, open_ended: bool, groups: &mut usize) -> String {
    if pcre.is_anchored() {
        return pcre.write(Begins::After(0), open_ended, groups);
    }
    let distances = pcre.distances();
    let branches = distances.iter().enumerate().map(|(index, &least)| {
        let most = distances.get(index + 1).map(|&next| u64::from(next) - 1);
        gap(least.into(), most) + &pcre.write(Begins::After(least), open_ended, groups)
    });
    alternation(&branches.collect::<Vec<_>>())
}

fn alternation(branches: &[String]) -> String {
    if branches.len() == 1 { branches.concat() } else { format!("(?:{})", branches.join("|")) }
}

/// An expression for `content` starting between `first` and `last` bytes from here, and where it
/// leaves the cursor. `None` if that takes too many lookbehinds.
fn step(content: &Content, first: i64, last: Option<i64>) -> Option<(String, CursorPosition)> {
    let (text, width) = (content.expression(), content.width());
    let between = |min: i64, max: Option<i64>| gap(min as u64, max.map(|max| max as u64));
    let last_behind = last.unwrap_or(-1).min(-1);
    if last_behind - first >= PLACES_BEHIND || first < -i64::from(u16::MAX) {
        return None;
    }
    let mut branches: Vec<String> = (first..=last_behind)
        .map(|start| match start + width {
            end @ ..0 => format!("(?<={text}{})", between(-end, Some(-end))),
            end => format!("{}(?<={text})", between(end, Some(end))),
        })
        .collect();
    if last.is_none_or(|last| last >= 0) {
        branches.push(between(first.max(0), last) + &text);
    }
    let position = match first + width {
        0.. => CursorPosition::Behind(0),
        end if last == Some(first) => CursorPosition::Behind(-end),
        _ => CursorPosition::Unknown,
    };
    Some((alternation(&branches), position))
}
