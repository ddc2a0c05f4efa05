//! All that a scan shows: hits, counts, warnings, progress and totals. It runs on one thread, and
//! takes the progress bar off the screen while it writes.

use super::flows::Outcome;
use super::losses;
use super::watch::Hit;
use crate::capture::Flow;
use crate::catalog::{Catalog, Entry};
use crate::input::{Input, is_stdin};
use crate::terminal::{self, reason};
use crate::text::{self, printable};
use console::style;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use std::io::{self, IsTerminal};

/// Hits that are formatted before they are written.
const LINES_AT_ONCE: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    People,
    Json,
    Count,
}

#[derive(Default)]
pub struct Totals {
    pub inputs: u64,
    pub failed: u64,
    pub bytes: u64,
    pub hits: u64,
    pub unconfirmed: u64,
    pub packets: u64,
    pub not_ip: u64,
    pub streams: u64,
    pub repeated_bytes: u64,
}

pub struct Report<'a> {
    catalog: &'a Catalog,
    style: Style,
    /// Whether the user named more than one file, or a folder.
    several: bool,
    progress: ProgressBar,
    name: String,
    raw_name: String,
    hits_before: u64,
    pub totals: Totals,
}

#[derive(Serialize)]
struct JsonHit<'a> {
    rule: &'a str,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    flow: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    packet: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<u64>,
    offset: u64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unconfirmed: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    after_gap: bool,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    unevaluated: &'a [String],
}

impl<'a> Report<'a> {
    pub fn new(catalog: &'a Catalog, style: Style, inputs: &[Input], several: bool) -> Self {
        let (name, raw_name, totals) = Default::default();
        let progress = progress_bar(inputs);
        Self { catalog, style, several, progress, name, raw_name, hits_before: 0, totals }
    }

    pub(super) fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    pub(super) fn begin(&mut self, input: &Input) {
        (self.name, self.raw_name) = (input.name(), input.raw_name());
        self.hits_before = self.totals.hits;
        self.totals.inputs += 1;
    }

    pub(super) fn hits(&mut self, hits: &[(Hit, Option<Flow>)]) {
        self.totals.hits += hits.len() as u64;
        self.totals.unconfirmed += hits.iter().filter(|(hit, _)| hit.unconfirmed).count() as u64;
        let line = match self.style {
            Style::People => Self::line,
            Style::Json => Self::json,
            Style::Count => return,
        };
        for hits in hits.chunks(LINES_AT_ONCE) {
            let lines = hits
                .iter()
                .map(|(hit, flow)| line(self, hit, &self.catalog.rules[hit.rule], *flow));
            self.print(&lines.collect::<String>());
        }
    }

    pub(super) fn capture(&mut self, outcome: &Outcome) {
        self.totals.bytes += outcome.payload_bytes;
        self.totals.packets += outcome.summary.packets;
        self.totals.not_ip += outcome.summary.not_ip;
        self.totals.streams += outcome.summary.streams;
        self.totals.repeated_bytes += outcome.summary.repeated_bytes;
        losses::warnings(outcome).iter().for_each(|warning| self.warn(warning));
        if let Some(cause) = losses::error(outcome) {
            self.fail(&cause);
        }
    }

    pub(super) fn end(&mut self, outcome: io::Result<u64>) {
        match outcome {
            Ok(bytes) => self.totals.bytes += bytes,
            Err(error) => return self.fail(&reason(&error)),
        }
        if self.style == Style::Count {
            let name = if self.several { format!("{}:", self.name) } else { String::new() };
            self.print(&format!("{name}{}\n", self.totals.hits - self.hits_before));
        }
    }

    pub(super) fn warn(&self, message: &str) {
        self.progress.suspend(|| terminal::warn(format_args!("{}: {message}", self.name)));
    }

    /// Clears the progress bar.
    pub fn finish(self) -> Totals {
        self.progress.finish_and_clear();
        self.totals
    }

    fn fail(&mut self, message: &str) {
        self.totals.failed += 1;
        self.progress.suspend(|| terminal::error(format_args!("{}: {message}", self.name)));
    }

    fn print(&self, text: &str) {
        self.progress.suspend(|| terminal::print(text));
    }

    fn line(&self, hit: &Hit, rule: &Entry, flow: Option<Flow>) -> String {
        let place = match flow {
            None => self.name.clone(),
            Some(flow) if self.several => format!("{}, {flow}, packet {}", self.name, hit.packet),
            Some(flow) => format!("{flow}, packet {}", hit.packet),
        };
        let start = hit.start.map(|start| format!("{start}..")).unwrap_or_default();
        let id = style(format!("[{}]", printable(&rule.id))).bold();
        let mut line = format!("{}, offset {start}{}: {id}", style(place).magenta(), hit.end);
        if !rule.message.is_empty() {
            line += &format!(" {}", printable(&rule.message));
        }
        let marks = [
            (!rule.unevaluated.is_empty(), "(partial)"),
            (hit.after_gap, "(after a gap)"),
            (hit.unconfirmed, "(unconfirmed)"),
        ];
        for (_, mark) in marks.iter().filter(|(applies, _)| *applies) {
            line += &format!(" {}", style(mark).yellow());
        }
        line + "\n"
    }

    fn json(&self, hit: &Hit, rule: &Entry, flow: Option<Flow>) -> String {
        let hit = JsonHit {
            rule: &rule.id,
            message: &rule.message,
            file: (flow.is_none() || self.several).then_some(&self.raw_name),
            flow: flow.map(|flow| flow.to_string()),
            packet: flow.map(|_| hit.packet),
            start: hit.start,
            offset: hit.end,
            unconfirmed: hit.unconfirmed,
            after_gap: hit.after_gap,
            unevaluated: &rule.unevaluated,
        };
        text::json(&hit) + "\n"
    }
}

/// A bar on standard error, if that is a terminal that nothing else is using: neither someone
/// typing the input, nor a pager or filter that was given the output.
fn progress_bar(inputs: &[Input]) -> ProgressBar {
    let is_typed = inputs.iter().any(|input| is_stdin(&input.path)) && io::stdin().is_terminal();
    if is_typed || stdout_is_pipe() {
        return ProgressBar::hidden();
    }
    let total: Option<u64> = inputs.iter().map(|input| input.size.clone().unwrap_or(Some(0))).sum();
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{wide_bar} {bytes}/{total_bytes}, {bytes_per_sec}, {eta} left",
        ),
        None => (ProgressBar::no_length(), "{spinner} {bytes}, {bytes_per_sec}"),
    };
    bar.with_style(ProgressStyle::with_template(template).expect("the templates are valid"))
}

#[cfg(unix)]
fn stdout_is_pipe() -> bool {
    use std::os::unix::fs::FileTypeExt;
    let metadata = same_file::Handle::stdout().and_then(|handle| handle.as_file().metadata());
    metadata.is_ok_and(|metadata| metadata.file_type().is_fifo())
}

#[cfg(not(unix))]
fn stdout_is_pipe() -> bool {
    false
}
