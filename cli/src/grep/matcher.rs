//! Tells grep-searcher which lines match.
//!
//! The searcher asks for one line at a time, each time with what is left of its buffer. A scan works
//! on kilobytes at once, so one that stopped at each answer would do most of its work many times.
//! A question therefore scans a whole window of lines, and the next are answered from that.

use super::query::Query;
use grep_matcher::{LineMatchKind, LineTerminator, Match, Matcher, NoCaptures, NoError};
use libmfa::Scratch;
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::ops::ControlFlow::{Break, Continue};

/// A window ends with the line that holds this many bytes. It stays in the cache from the search
/// for a NUL, through the scan, to the counting of its lines.
const WINDOW: usize = 64 << 10;
/// A pattern such as `\w+` matches at most bytes. Past this many matches in one line, hearing of
/// them all costs more than a scan for each line that stops at the first.
const CROWDED: usize = 24;
/// Scans go back to many lines at once after this many lines in a row have not matched.
const QUIET: usize = 8;

pub struct LineMatcher<'a> {
    query: &'a Query,
    scratch: RefCell<Scratch>,
    /// An offset in each matching line that the searcher has not asked for yet. It counts back from
    /// the buffer's end, which is the one place that is the same in every question.
    waiting: RefCell<VecDeque<usize>>,
    /// How many bytes at the buffer's end are still to be scanned. `usize::MAX` for all.
    unscanned: Cell<usize>,
    /// The buffer's length, if its scan is to end at a window with a NUL.
    watched_length: Cell<Option<usize>>,
    binary_from: Cell<Option<usize>>,
    /// How many more lines must fail, each scanned alone, before many are scanned at once.
    alone: Cell<usize>,
    /// Whether a line was taken to match because a budget ran out.
    pub unconfirmed: Cell<bool>,
}

impl<'a> LineMatcher<'a> {
    pub fn new(query: &'a Query) -> Self {
        let (waiting, unscanned, watched_length, binary_from, alone, unconfirmed) =
            Default::default();
        let scratch = Scratch::new(&query.database).into();
        Self { query, scratch, waiting, unscanned, watched_length, binary_from, alone, unconfirmed }
    }

    /// Must be called whenever the searcher's buffer changes, as it does with each read. If the
    /// buffer's length is given, no line matches from the first window with a NUL onwards.
    pub fn begin_buffer(&self, watched_length: Option<usize>) {
        self.waiting.borrow_mut().clear();
        self.unscanned.set(usize::MAX);
        self.watched_length.set(watched_length);
        self.binary_from.set(None);
    }

    /// Where the window with a NUL starts, once it has been met.
    pub fn binary_from(&self) -> Option<usize> {
        self.binary_from.get()
    }

    /// The next lines to scan, and the distance from their start to the buffer's end.
    fn next_window<'b>(&self, rest: &'b [u8]) -> Option<(&'b [u8], usize)> {
        let ahead = &rest[rest.len().saturating_sub(self.unscanned.get())..];
        let last_line_end = line_end(ahead, WINDOW.min(ahead.len().checked_sub(1)?));
        let window = ahead.get(..=last_line_end).unwrap_or(ahead);
        if let Some(length) = self.watched_length.get()
            && memchr::memchr(0, window).is_some()
        {
            self.binary_from.set(Some(length - ahead.len()));
            self.unscanned.set(0);
            return None;
        }
        self.unscanned.set(ahead.len() - window.len());
        Some((window, ahead.len()))
    }

    /// Gives `found` one offset in each line of `buffer` that matches.
    fn matching_lines(&self, buffer: &[u8], mut found: impl FnMut(usize)) {
        let lines = buffer.strip_suffix(b"\n").unwrap_or(buffer);
        let mut start = 0;
        while start <= lines.len() {
            let rest = &lines[start..];
            start += 1 + if self.alone.get() == 0 && self.query.takes_many_lines {
                self.scan_until_crowded(rest, |end| found(start + end))
            } else {
                let line = &rest[..line_end(rest, 0)];
                let matches = self.first_end(line).inspect(|end| found(start + end)).is_some();
                self.alone.set(if matches { QUIET } else { self.alone.get().saturating_sub(1) });
                line.len()
            };
        }
    }

    /// Gives `found` the end of each matching line, and returns the end of the last line searched.
    fn scan_until_crowded(&self, lines: &[u8], mut found: impl FnMut(usize)) -> usize {
        let (mut next_line, mut repeats) = (0, 0);
        self.query.scan(lines, &mut self.scratch.borrow_mut(), |hit| {
            if hit.to as usize >= next_line {
                let end = line_end(lines, hit.to as usize);
                (next_line, repeats) = (end + 1, 0);
                self.unconfirmed.set(self.unconfirmed.get() | hit.unconfirmed);
                found(end);
            }
            repeats += 1;
            if repeats < CROWDED { Continue(()) } else { Break(()) }
        });
        if repeats < CROWDED {
            return lines.len();
        }
        self.alone.set(QUIET);
        next_line - 1
    }

    fn first_end(&self, line: &[u8]) -> Option<usize> {
        let mut end = None;
        self.query.scan(line, &mut self.scratch.borrow_mut(), |hit| {
            end = Some(hit.to as usize);
            self.unconfirmed.set(self.unconfirmed.get() | hit.unconfirmed);
            Break(())
        });
        end
    }
}

fn line_end(lines: &[u8], from: usize) -> usize {
    memchr::memchr(b'\n', &lines[from..]).map_or(lines.len(), |length| from + length)
}

impl Matcher for LineMatcher<'_> {
    type Captures = NoCaptures;
    type Error = NoError;

    /// The searcher asks this only of one line, and only whether it matches, so the match is empty.
    fn find_at(&self, line: &[u8], at: usize) -> Result<Option<Match>, NoError> {
        Ok(self.first_end(&line[at..]).map(|end| Match::zero(at + end)))
    }

    fn new_captures(&self) -> Result<NoCaptures, NoError> {
        Ok(NoCaptures::new())
    }

    fn line_terminator(&self) -> Option<LineTerminator> {
        Some(LineTerminator::byte(b'\n'))
    }

    fn find_candidate_line(&self, rest: &[u8]) -> Result<Option<LineMatchKind>, NoError> {
        let mut waiting = self.waiting.borrow_mut();
        while waiting.is_empty() {
            let Some((window, to_end)) = self.next_window(rest) else { return Ok(None) };
            self.matching_lines(window, |offset| waiting.push_back(to_end - offset));
        }
        let place = waiting.pop_front().map(|distance| rest.len().saturating_sub(distance));
        Ok(place.map(LineMatchKind::Confirmed))
    }
}

#[cfg(test)]
mod tests {
    use super::super::query::{MatchExtent, Wishes};
    use super::*;
    use libmfa::{Compiler, Mode, Pattern};

    #[test]
    fn crowded_lines_are_scanned_alone_until_they_stop() {
        let wishes = Wishes { extent: MatchExtent::Any, utf8: false, spans: false };
        let query = Query::compile(&Compiler::new(Mode::Block), &[Pattern::new(1, "a+")], wishes);
        let query = query.unwrap();
        let matcher = LineMatcher::new(&query);
        let search = |buffer: &str| {
            let mut offsets = Vec::new();
            matcher.matching_lines(buffer.as_bytes(), |offset| offsets.push(offset));
            (offsets, matcher.alone.get())
        };
        // A line is told by its end where many are scanned, and by its first match where one is.
        assert_eq!(search("a-\n-\naa-\n"), (vec![2, 8], 0));
        assert_eq!(search(&("a".repeat(CROWDED) + "\na-\n")), (vec![CROWDED, CROWDED + 2], QUIET));
        assert_eq!(search(&("\n".repeat(QUIET) + "a-")), (vec![QUIET + 2], 0));
    }
}
