//! What is wrong with a rule, and where. Readers raise a [`Fault`] at an index of the text that
//! they were given; it becomes a [`Problem`] once the file and line are known.

use super::source::RuleFile;
use crate::text::printable;
use console::{measure_text_width, style};
use std::fmt;
use std::ops::Range;

/// Bytes of a long line that are shown on either side of the caret.
const CONTEXT: usize = 48;
/// What text copied from a web page or a word processor brings along unseen.
const LOOKALIKES: [(&str, &str); 3] = [
    ("\u{a0}", "a no-break space"),
    ("\u{200b}", "a zero-width space"),
    ("\u{201d}", "curly quotes"),
];

#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub at: usize,
    pub message: String,
}

pub(super) fn fault<T>(at: usize, message: impl Into<String>) -> Result<T, Fault> {
    Err(Fault { at, message: message.into() })
}

/// What a problem means for its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// The rule cannot be used.
    Error,
    /// The file was read, but perhaps not as its author meant.
    Warning,
    /// The file holds no rules, and was passed over.
    Note,
    /// The rule is valid, and has nothing that a payload scan can test.
    Skipped,
    /// The rule is valid, and is switched off or never alerts.
    Silent,
}

/// A message about a rule file. It displays with the line and a caret.
#[derive(Clone, Debug)]
pub struct Problem {
    /// What it means for the rule.
    pub severity: Severity,
    /// The file's name.
    pub file: String,
    /// Line and column, from 1. `None` if the whole file is meant.
    pub position: Option<(usize, usize)>,
    /// The cause.
    pub message: String,
    before: String,
    after: String,
}

impl Problem {
    pub(super) fn in_file(severity: Severity, file: &str, message: impl Into<String>) -> Self {
        let (before, after) = Default::default();
        Self { severity, file: file.into(), position: None, message: message.into(), before, after }
    }

    pub(super) fn new(
        severity: Severity,
        source: &RuleFile,
        span: &Range<usize>,
        fault: Fault,
    ) -> Self {
        let (number, line, index) = source.locate(span, fault.at);
        let is_trailing = |at: &usize| line.get(*at).is_some_and(|byte| byte & 0xc0 == 0x80);
        let boundary = |at: usize| (at.saturating_sub(3)..=at).rfind(|at| !is_trailing(at));
        let [start, index, end] =
            [index.saturating_sub(CONTEXT), index, line.len().min(index + CONTEXT)]
                .map(|at| boundary(at).unwrap_or(at));
        let shown = |range: Range<usize>| {
            printable(line.get(range).unwrap_or_default()).replace("\\x09", "    ")
        };
        let dots = |cut: bool| if cut { "..." } else { "" };
        let column = String::from_utf8_lossy(&line[..index]).chars().count() + 1;
        let has = |mark: &str| memchr::memmem::find(line, mark.as_bytes()).is_some();
        let message = match LOOKALIKES.iter().find(|(mark, _)| has(mark)) {
            Some((_, name)) if severity == Severity::Error => {
                format!("{} (the line has {name})", fault.message)
            }
            _ => fault.message,
        };
        Self {
            position: Some((number, column)),
            before: format!("{}{}", dots(start > 0), shown(start..index)),
            after: format!("{}{}", shown(index..end), dots(end < line.len())),
            ..Self::in_file(severity, &source.name, message)
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self.severity {
            Severity::Error => style("error").red(),
            Severity::Warning => style("warning").yellow(),
            Severity::Note => style("note"),
            Severity::Skipped | Severity::Silent => style("skipped").yellow(),
        };
        let (label, message) = (label.bold().for_stderr(), printable(&self.message));
        let Some((line, column)) = self.position else {
            return write!(f, "{}: {label}: {message}", self.file);
        };
        write!(f, "{}:{line}:{column}: {label}: {message}", self.file)?;
        if matches!(self.severity, Severity::Skipped | Severity::Silent) {
            return Ok(());
        }
        let indent = " ".repeat(measure_text_width(&self.before));
        let caret = style('^').green().bold().for_stderr();
        write!(f, "\n    {}{}\n    {indent}{caret}", self.before, self.after)
    }
}
