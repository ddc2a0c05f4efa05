//! One rule in the form that every format is read into: patterns that must match, patterns that
//! must not, and the names of its other conditions. Those others count as true.

use super::problem::{Fault, Problem, Severity};
use super::source::{RuleFile, RuleLine};
use crate::catalog::NameTest;
use crate::header::{Field, RuleHeader, Variables};
use libmfa::{Flags, Pattern};
use std::collections::BTreeSet;
use std::ops::Range;

// Names of unevaluated conditions that several formats have.
pub(super) const PROTOCOL: &str = "protocol";
pub(crate) const ADDRESSES: &str = "addresses and ports";
pub(super) const FLOW_STATE: &str = "flow state";
pub(super) const BUFFERS: &str = "protocol buffers";
pub(super) const SIZES: &str = "size tests";
pub(super) const HEADER_FIELDS: &str = "packet header fields";

/// What a pattern is matched against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Subject {
    Stream,
    /// A DNS name, for the rule's name test with this index.
    Name(usize),
    /// The stream, but only outside captures, where no names are decoded.
    StreamForName,
}

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub subject: Subject,
    pub pattern: Pattern<'static>,
    pub negated: bool,
    /// Where in the rule's line the pattern comes from.
    pub at: usize,
    /// Whether its text stands there byte for byte, so that an offset in it can be pointed at.
    pub verbatim: bool,
}

impl Condition {
    pub fn verbatim(pattern: Pattern<'_>, at: usize) -> Self {
        Self {
            subject: Subject::Stream,
            pattern: pattern.into_owned(),
            negated: false,
            at,
            verbatim: true,
        }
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
    pub header: RuleHeader,
    /// Without their patterns, which are among the conditions.
    pub names: Vec<NameTest>,
    pub unevaluated: BTreeSet<String>,
    /// What can be evaluated only in a capture.
    pub unevaluated_in_files: BTreeSet<String>,
    /// A buffer that it needs and that is not decoded.
    pub undecoded: Option<String>,
    /// Whether it is switched off, or never alerts.
    pub is_silent: bool,
    /// What to warn of.
    pub doubts: Vec<Fault>,
    pub source: usize,
    pub span: Range<usize>,
}

impl Rule {
    pub fn leave_unevaluated(&mut self, what: &str) {
        self.unevaluated.insert(what.to_owned());
    }

    pub fn leave_unevaluated_in_files(&mut self, what: &str) {
        self.unevaluated_in_files.insert(what.to_owned());
    }

    /// Asks that `field` be in `list`. One that cannot be read counts as true, with a warning.
    pub fn test_header(&mut self, field: Field, list: String, at: usize) {
        let what = if field == Field::Protocol { PROTOCOL } else { ADDRESSES };
        if let Err(cause) = field.check(&list) {
            self.leave_unevaluated(what);
            return self.doubts.push(Fault { at, message: format!("{cause}; taken as `any`") });
        }
        self.leave_unevaluated_in_files(what);
        self.header.tests.push((field, list));
    }
}

/// What a reader found in one file.
pub(super) struct Findings<'a> {
    pub source: &'a RuleFile,
    pub rules: Vec<Rule>,
    pub problems: Vec<Problem>,
    pub variables: Variables,
    /// Whether silent rules count as any others.
    pub keeps_silent: bool,
}

impl Findings<'_> {
    /// Files the outcome of reading `line` as a rule or as a problem, never as nothing.
    pub fn add(&mut self, line: &RuleLine, outcome: Result<Rule, Fault>) {
        let mut rule = match outcome {
            Ok(rule) => rule,
            Err(fault) => return self.report(Severity::Error, line, fault),
        };
        let (severity, why) = if rule.is_silent && !self.keeps_silent {
            (Severity::Silent, "is switched off, or never alerts")
        } else if rule.conditions.is_empty() {
            (Severity::Skipped, "has no payload condition that can be evaluated")
        } else {
            rule.doubts.drain(..).for_each(|doubt| self.report(Severity::Warning, line, doubt));
            return self.rules.push(Rule { span: line.span.clone(), ..rule });
        };
        let id = rule.id.map(|id| id + " ").unwrap_or_default();
        self.report(severity, line, Fault { at: 0, message: format!("rule {id}{why}") });
    }

    pub fn report(&mut self, severity: Severity, line: &RuleLine, fault: Fault) {
        self.problems.push(Problem::new(severity, self.source, &line.span, fault));
    }
}
