//! Prints lines as GNU grep does.
//!
//! grep-printer cannot name a rule, and its answers differ: with `-o` it prints context lines and
//! the lines of `-v` whole, it prints no `--` for `-A0`, and it has its own colour codes.

use super::query::{LineHit, Query};
use super::settings::LineLayout;
use crate::catalog::{Catalog, Entry};
use crate::input::{Input, is_stdin};
use crate::terminal;
use crate::text::{json, printable, unicode};
use libmfa::{Scratch, Series};
use serde::Serialize;
use std::collections::HashMap;
use std::io::Write;

/// Output is written once this many bytes wait, and before each read, which may block.
const FLUSH_AT: usize = 64 << 10;

// GNU grep's default colours.
const MATCH: &str = "01;31";
const FILE_NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";
const RULE: &str = "33";

pub struct ShownLine<'a> {
    /// Without its newline.
    pub text: &'a [u8],
    pub number: Option<u64>,
    pub offset: u64,
    /// False for context.
    pub is_selected: bool,
    /// Whether its matches are shown. Under `-v` they lie in the context.
    pub shows_matches: bool,
}

#[derive(Serialize)]
struct JsonLine<'a> {
    rule: Option<&'a str>,
    message: Option<&'a str>,
    file: &'a str,
    line: Option<u64>,
    line_offset: u64,
    text: &'a str,
    matches: Vec<JsonMatch>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unconfirmed: bool,
}

#[derive(Serialize)]
struct JsonMatch {
    start: usize,
    end: usize,
    text: String,
}

pub struct Printer<'a> {
    query: &'a Query,
    layout: LineLayout,
    /// The rules of each pattern id.
    rules: HashMap<u32, Vec<&'a Entry>>,
    scratch: Scratch,
    hits: Vec<LineHit>,
    waiting: Vec<u8>,
    file_name: Vec<u8>,
    has_printed: bool,
    /// Where the line after the last one printed starts, if that was in this file.
    next_offset: Option<u64>,
    /// Whether a line of this file was not printed because it is binary.
    pub held_back: bool,
}

impl<'a> Printer<'a> {
    pub fn new(query: &'a Query, catalog: &'a Catalog, layout: LineLayout) -> Self {
        let mut rules: HashMap<_, Vec<_>> = HashMap::new();
        if layout.json || layout.rule_ids {
            for rule in &catalog.rules {
                rule.required.iter().for_each(|&id| rules.entry(id).or_default().push(rule));
            }
        }
        let scratch = Scratch::new(&query.database);
        let (hits, waiting, file_name, has_printed, next_offset, held_back) = Default::default();
        Self {
            query,
            layout,
            rules,
            scratch,
            hits,
            waiting,
            file_name,
            has_printed,
            next_offset,
            held_back,
        }
    }

    pub fn begin(&mut self, input: &Input) {
        self.file_name = match is_stdin(&input.path) {
            _ if self.layout.terminal && !self.layout.json => input.name().into(),
            true => input.raw_name().into(),
            false => input.path.as_os_str().as_encoded_bytes().into(),
        };
        (self.next_offset, self.held_back) = (None, false);
    }

    pub fn flush(&mut self) {
        if !self.waiting.is_empty() {
            terminal::print_bytes(&self.waiting);
            self.waiting.clear();
        }
    }

    pub fn file_name(&mut self) {
        paint(&mut self.waiting, self.layout.colour, FILE_NAME, &self.file_name);
        self.waiting.push(if self.layout.nul_after_name { 0 } else { b'\n' });
    }

    fn file_name_field(&mut self, separator: u8) {
        match self.layout {
            LineLayout { file_names: false, .. } => {}
            LineLayout { nul_after_name: true, .. } => self.file_name(),
            LineLayout { colour, .. } => {
                field(&mut self.waiting, colour, FILE_NAME, &self.file_name, separator)
            }
        }
    }

    pub fn count(&mut self, count: u64) {
        self.file_name_field(b':');
        writeln!(self.waiting, "{count}").expect("a vector takes any bytes");
    }

    pub fn line(&mut self, line: &ShownLine<'_>) {
        if self.layout.json {
            self.json(line);
        } else {
            if self.layout.gaps && self.has_printed && self.next_offset != Some(line.offset) {
                paint(&mut self.waiting, self.layout.colour, SEPARATOR, b"--");
                self.waiting.push(b'\n');
            }
            self.has_printed = true;
            self.next_offset = Some(line.offset + line.text.len() as u64 + 1);
            let mut hits = std::mem::take(&mut self.hits);
            hits.clear();
            if line.shows_matches && (self.layout.only_matching || self.layout.colour) {
                self.query.hits(line.text, Series::Longest, &mut self.scratch, &mut hits);
            }
            match self.layout.only_matching {
                true => hits.iter().for_each(|hit| self.only_match(line, hit)),
                false => self.whole_line(line, &hits),
            }
            self.hits = hits;
        }
        if self.waiting.len() >= FLUSH_AT || self.layout.line_buffered {
            self.flush();
        }
    }

    fn only_match(&mut self, line: &ShownLine<'_>, hit: &LineHit) {
        let text = &line.text[hit.span.clone()];
        if self.can_show(text) {
            self.head(line, line.offset + hit.span.start as u64, [hit.id]);
            self.text(text, true);
            self.waiting.push(b'\n');
        }
    }

    fn whole_line(&mut self, line: &ShownLine<'_>, hits: &[LineHit]) {
        if !self.can_show(line.text) {
            return;
        }
        let ids = match self.layout.rule_ids && line.shows_matches {
            true => self.query.ids(line.text, &mut self.scratch),
            false => Vec::new(),
        };
        self.head(line, line.offset, ids.into_iter().map(|(id, _)| id));
        let mut done = 0;
        for LineHit { span, .. } in hits {
            self.text(&line.text[done..span.start], false);
            self.text(&line.text[span.clone()], true);
            done = span.end;
        }
        let rest = &line.text[done..];
        self.text(rest.strip_suffix(b"\r").filter(|_| self.layout.terminal).unwrap_or(rest), false);
        self.waiting.push(b'\n');
    }

    fn can_show(&mut self, text: &[u8]) -> bool {
        let is_binary = self.layout.only_utf8 && !text.is_ascii() && str::from_utf8(text).is_err();
        self.held_back |= is_binary;
        !is_binary
    }

    /// The fields that come before a line's text.
    fn head(&mut self, line: &ShownLine<'_>, offset: u64, ids: impl IntoIterator<Item = u32>) {
        let separator = if line.is_selected { b':' } else { b'-' };
        self.file_name_field(separator);
        let (out, colour) = (&mut self.waiting, self.layout.colour);
        let numbers = [line.number, Some(offset)];
        let wanted = [self.layout.line_numbers, self.layout.byte_offsets];
        for number in numbers.into_iter().zip(wanted).filter_map(|(n, on)| n.filter(|_| on)) {
            field(out, colour, NUMBER, itoa::Buffer::new().format(number).as_bytes(), separator);
        }
        if self.layout.rule_ids {
            let rules = ids.into_iter().filter_map(|id| self.rules.get(&id)).flatten();
            let names: Vec<_> = rules.map(|rule| printable(&rule.id)).collect();
            field(out, colour, RULE, names.join(",").as_bytes(), separator);
        }
    }

    fn text(&mut self, text: &[u8], is_match: bool) {
        let colour = self.layout.colour && is_match;
        if self.layout.terminal {
            let parts: Vec<_> = text.split(|&byte| byte == b'\t').map(printable).collect();
            paint(&mut self.waiting, colour, MATCH, parts.join("\t").as_bytes());
        } else {
            paint(&mut self.waiting, colour, MATCH, text);
        }
    }

    /// One object for each rule that matches the line, or one with no rule for a line of `-v`.
    fn json(&mut self, line: &ShownLine<'_>) {
        let (file, text) = (unicode(&self.file_name), unicode(line.text));
        let mut print = |rule: Option<&Entry>, matches, unconfirmed| {
            let object = JsonLine {
                rule: rule.map(|rule| &rule.id[..]),
                message: rule.map(|rule| &rule.message[..]),
                file: &file,
                line: line.number,
                line_offset: line.offset,
                text: &text,
                matches,
                unconfirmed,
            };
            self.waiting.extend_from_slice(json(&object).as_bytes());
            self.waiting.push(b'\n');
        };
        if !line.shows_matches {
            return print(None, Vec::new(), false);
        }
        self.query.hits(line.text, Series::PerPattern, &mut self.scratch, &mut self.hits);
        self.hits.sort_by_key(|hit| hit.id);
        for (id, unconfirmed) in self.query.ids(line.text, &mut self.scratch) {
            let later = &self.hits[self.hits.partition_point(|hit| hit.id < id)..];
            for rule in self.rules.get(&id).into_iter().flatten() {
                let matches =
                    later.iter().take_while(|hit| hit.id == id).map(|LineHit { span, .. }| {
                        let text = unicode(&line.text[span.clone()]);
                        JsonMatch { start: span.start, end: span.end, text }
                    });
                print(Some(rule), matches.collect(), unconfirmed);
            }
        }
    }
}

fn field(out: &mut Vec<u8>, colour: bool, code: &str, text: &[u8], separator: u8) {
    paint(out, colour, code, text);
    paint(out, colour, SEPARATOR, &[separator]);
}

#[inline]
fn paint(out: &mut Vec<u8>, colour: bool, code: &str, text: &[u8]) {
    if !colour {
        return out.extend_from_slice(text);
    }
    // `\x1b[K` keeps the colour from filling the rest of a line that scrolls.
    for part in [b"\x1b[", code.as_bytes(), b"m\x1b[K", text, b"\x1b[m\x1b[K"] {
        out.extend_from_slice(part);
    }
}
