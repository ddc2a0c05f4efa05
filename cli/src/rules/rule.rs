//! One rule in the form that every format is read into: patterns that must match, patterns that
//! must not, and the names of its other conditions. Those others count as true.

use super::problem::{Fault, Problem, Severity};
use super::source::{Line, Source};
use libmfa::{Flags, Pattern};
use std::collections::BTreeSet;
use std::ops::Range;

// Names of unevaluated conditions that several formats have.
pub(super) const PROTOCOL: &str = "protocol";
pub(super) const ADDRESSES: &str = "addresses and ports";
pub(super) const FLOW_STATE: &str = "flow state";
pub(super) const BUFFERS: &str = "protocol buffers";
pub(super) const SIZES: &str = "size tests";
pub(super) const HEADER_FIELDS: &str = "packet header fields";

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub pattern: Pattern<'static>,
    pub negated: bool,
    /// Where in the rule's line the pattern comes from.
    pub at: usize,
    /// Whether its text stands there byte for byte, so that an offset in it can be pointed at.
    pub verbatim: bool,
}

impl Condition {
    pub fn verbatim(pattern: Pattern<'_>, at: usize) -> Self {
        Self { pattern: pattern.into_owned(), negated: false, at, verbatim: true }
    }

    /// An expression that a reader built. It only matters whether it matches, not how often.
    pub fn built(expression: &str, at: usize) -> Self {
        let flags = Flags::DOTALL | Flags::SINGLEMATCH | Flags::ALLOWEMPTY;
        let pattern = Pattern::new(0, expression).with_flags(flags);
        Self { verbatim: false, ..Self::verbatim(pattern, at) }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Rule {
    /// `None` is numbered by its place among the rules.
    pub id: Option<String>,
    pub message: String,
    pub conditions: Vec<Condition>,
    /// Whether the pattern's own id must reach the engine, where combinations refer to it.
    pub keeps_pattern_id: bool,
    /// The author's expressions inside built conditions, for pointing at an error.
    pub originals: Vec<Condition>,
    pub unevaluated: BTreeSet<String>,
    pub source: usize,
    pub span: Range<usize>,
}

impl Rule {
    pub fn leave_unevaluated(&mut self, what: &str) {
        self.unevaluated.insert(what.to_owned());
    }
}

/// What a reader found in one file.
pub(super) struct Findings<'a> {
    pub source: &'a Source,
    pub rules: Vec<Rule>,
    pub problems: Vec<Problem>,
}

impl Findings<'_> {
    /// Files the outcome of reading `line` as a rule or as a problem, never as nothing.
    pub fn add(&mut self, line: &Line, outcome: Result<Rule, Fault>) {
        match outcome {
            Ok(rule) if rule.conditions.is_empty() => {
                let id = rule.id.map(|id| id + " ").unwrap_or_default();
                let message = format!("rule {id}has no payload condition that can be evaluated");
                self.report(Severity::Skipped, line, Fault { at: 0, message });
            }
            Ok(rule) => self.rules.push(Rule { span: line.span.clone(), ..rule }),
            Err(fault) => self.report(Severity::Error, line, fault),
        }
    }

    pub fn report(&mut self, severity: Severity, line: &Line, fault: Fault) {
        self.problems.push(Problem::new(severity, self.source, &line.span, fault));
    }
}
