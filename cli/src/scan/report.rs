//! All that a scan shows: hits, counts, warnings, progress and totals. It runs on one thread, and
//! takes the progress bar off the screen while it writes.

use super::flows::ScannedCapture;
use super::losses;
use super::tally::RuleHit;
use super::watch::Matcher;
use super::work::WorkDone;
use crate::capture::Stamp;
use crate::catalog;
use crate::input::{Input, is_stdin};
use crate::terminal::{self, reason};
use crate::text::{self, printable};
use console::style;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;
use std::io::{self, IsTerminal};
use std::time::{Duration, UNIX_EPOCH};

/// The start of the year 10000, which RFC 3339 cannot write.
const END_OF_TIME: Duration = Duration::from_secs(253_402_300_800);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    People,
    Json,
    Count,
}

#[derive(Default)]
pub struct ScanTotals {
    pub inputs: u64,
    pub failed: u64,
    pub bytes: u64,
    pub hits: u64,
    pub unconfirmed: u64,
    pub packets: u64,
    pub not_ip: u64,
    pub streams: u64,
    pub repeated_bytes: u64,
    pub work: WorkDone,
}

pub struct ScanReport<'a> {
    matcher: &'a Matcher,
    /// Whether the rules' limits have been stated for files, and for captures.
    stated: [bool; 2],
    style: Style,
    /// Whether the user named more than one file, or a folder.
    several: bool,
    progress: ProgressBar,
    name: String,
    raw_name: String,
    hits_before: u64,
    pub totals: ScanTotals,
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
    time: Option<String>,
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

impl<'a> ScanReport<'a> {
    pub fn new(matcher: &'a Matcher, style: Style, inputs: &[Input], several: bool) -> Self {
        let (name, raw_name, totals) = Default::default();
        let progress = progress_bar(inputs);
        Self {
            matcher,
            stated: [false; 2],
            style,
            several,
            progress,
            name,
            raw_name,
            hits_before: 0,
            totals,
        }
    }

    pub(super) fn progress(&self) -> ProgressBar {
        self.progress.clone()
    }

    pub(super) fn begin(&mut self, input: &Input) {
        (self.name, self.raw_name) = (input.name(), input.raw_name());
        self.hits_before = self.totals.hits;
        self.totals.inputs += 1;
    }

    /// Says what is not evaluated, before the first input of each kind.
    pub(super) fn state_limits(&mut self, is_capture: bool) {
        let book = if is_capture { &self.matcher.for_captures } else { &self.matcher.for_files };
        if !std::mem::replace(&mut self.stated[usize::from(is_capture)], true)
            && let Some(statement) = catalog::partial_hits(book.unevaluated())
        {
            self.progress.suspend(|| terminal::note(statement));
        }
    }

    pub(super) fn hits(&mut self, hits: &[RuleHit]) {
        self.totals.hits += hits.len() as u64;
        self.totals.unconfirmed += hits.iter().filter(|hit| hit.unconfirmed).count() as u64;
        let line = match self.style {
            Style::People => Self::line,
            Style::Json => Self::json,
            Style::Count => return,
        };
        if !hits.is_empty() {
            self.print(&hits.iter().map(|hit| line(self, hit)).collect::<String>());
        }
    }

    pub(super) fn capture(&mut self, outcome: &ScannedCapture) {
        self.totals.bytes += outcome.payload_bytes;
        self.totals.packets += outcome.summary.packets;
        self.totals.not_ip += outcome.summary.not_ip.values().sum::<u64>();
        self.totals.streams += outcome.summary.streams;
        self.totals.repeated_bytes += outcome.summary.repeated_bytes;
        outcome.work.iter().for_each(|stats| self.totals.work.add(stats));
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
    pub fn finish(self) -> ScanTotals {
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

    fn unevaluated(&self, hit: &RuleHit) -> &[String] {
        let book =
            if hit.origin.is_some() { &self.matcher.for_captures } else { &self.matcher.for_files };
        &book.requirements(hit.rule).unevaluated
    }

    fn line(&self, hit: &RuleHit) -> String {
        let rule = hit.rule.entry(&self.matcher.catalog);
        let place = match hit.origin {
            None => self.name.clone(),
            Some((flow, packet)) if self.several => {
                format!("{}, {flow}, packet {}", self.name, packet.number)
            }
            Some((flow, packet)) => format!("{flow}, packet {}", packet.number),
        };
        let start = hit.start.map(|start| format!("{start}..")).unwrap_or_default();
        let id = style(format!("[{}]", printable(&rule.id))).bold();
        let mut line = format!("{}, offset {start}{}: {id}", style(place).magenta(), hit.end);
        if !rule.message.is_empty() {
            line += &format!(" {}", printable(&rule.message));
        }
        let marks = [
            (!self.unevaluated(hit).is_empty(), "(partial)"),
            (hit.after_gap, "(after a gap)"),
            (hit.unconfirmed, "(unconfirmed)"),
        ];
        for (_, mark) in marks.iter().filter(|(applies, _)| *applies) {
            line += &format!(" {}", style(mark).yellow());
        }
        if let Some(time) = hit.origin.and_then(|(_, packet)| time(packet)) {
            line += &format!(" {}", style(format!("({time})")).dim());
        }
        line + "\n"
    }

    fn json(&self, hit: &RuleHit) -> String {
        let (rule, (flow, packet)) = (hit.rule.entry(&self.matcher.catalog), hit.origin.unzip());
        let hit = JsonHit {
            rule: &rule.id,
            message: &rule.message,
            file: (flow.is_none() || self.several).then_some(&self.raw_name),
            flow: flow.map(|flow| flow.to_string()),
            packet: packet.map(|packet| packet.number),
            time: packet.and_then(time),
            start: hit.start,
            offset: hit.end,
            unconfirmed: hit.unconfirmed,
            after_gap: hit.after_gap,
            unevaluated: self.unevaluated(hit),
        };
        text::json(&hit) + "\n"
    }
}

/// The packet's time in UTC, to the microsecond unless the capture has more.
fn time(packet: Stamp) -> Option<String> {
    let time = packet.time.filter(|&time| time < END_OF_TIME)?;
    // The fraction is written apart, since a `SystemTime` on Windows counts in steps of 100 nanoseconds.
    let seconds = UNIX_EPOCH.checked_add(Duration::from_secs(time.as_secs()))?;
    let seconds = humantime::format_rfc3339_seconds(seconds).to_string();
    let seconds = seconds.trim_end_matches('Z');
    Some(match time.subsec_nanos() % 1000 {
        0 => format!("{seconds}.{:06}Z", time.subsec_micros()),
        _ => format!("{seconds}.{:09}Z", time.subsec_nanos()),
    })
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
