//! The search of one input: its bytes go to grep-searcher, and the lines that come back are counted
//! or printed. A large plain file is searched where it is mapped, and any other input as it is read.

use super::mapped;
use super::matcher::LineMatcher;
use super::print::{Printer, ShownLine};
use super::settings::{Binary, GrepSettings, Printed};
use crate::input::{Input, Opened};
use crate::terminal;
use grep_searcher::{
    BinaryDetection, Searcher, SearcherBuilder, Sink, SinkContext, SinkError, SinkMatch,
};
use indicatif::ProgressBar;
use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

/// A NUL in this many bytes at its start makes a whole file binary, as in GNU grep. A later one
/// makes the rest binary.
const START: usize = 96 << 10;

/// A searcher that answers as `settings` ask, to be used for every input.
pub fn searcher(settings: &GrepSettings) -> Searcher {
    let prints_lines = settings.answer == Printed::Lines;
    SearcherBuilder::new()
        .bom_sniffing(false)
        .invert_match(settings.invert)
        .line_number(prints_lines && (settings.layout.line_numbers || settings.layout.json))
        .before_context(if prints_lines { settings.before } else { 0 })
        .after_context(if prints_lines { settings.after } else { 0 })
        .build()
}

pub struct InputSearch<'a, 'q> {
    settings: &'a GrepSettings,
    matcher: &'a LineMatcher<'q>,
    printer: &'a RefCell<Printer<'q>>,
    /// How many lines have been selected.
    pub selected: u64,
    is_binary: bool,
    /// The lines of context that follow the last line that `-m` allows, and are still to come.
    trailing: usize,
}

impl<'a, 'q> InputSearch<'a, 'q> {
    pub fn new(
        settings: &'a GrepSettings,
        matcher: &'a LineMatcher<'q>,
        printer: &'a RefCell<Printer<'q>>,
    ) -> Self {
        Self { settings, matcher, printer, selected: 0, is_binary: false, trailing: settings.after }
    }

    pub fn run(&mut self, searcher: &mut Searcher, input: &Input) -> io::Result<()> {
        let (reader, was_compressed) = open(input, self.settings)?;
        if self.settings.limit == 0 {
            return Ok(());
        }
        let mut reader = BufReader::with_capacity(START, reader);
        let has_nul = memchr::memchr(0, reader.fill_buf()?).is_some();
        self.is_binary = has_nul && self.settings.binary != Binary::Text;
        let map = if was_compressed || self.is_binary { None } else { mapped::map(input) };
        let outcome = match map {
            Some(bytes) => self.search_mapped(searcher, &bytes),
            None => self.search_read(searcher, reader),
        };
        match outcome {
            Err(EarlyEnd::Failed(error)) => Err(error),
            _ => Ok(()),
        }
    }

    fn search_read(&mut self, searcher: &mut Searcher, inner: impl Read) -> Result<(), EarlyEnd> {
        if self.is_binary && self.settings.binary == Binary::Skipped {
            return Ok(());
        }
        // In a binary file a NUL ends a line, as in GNU grep.
        searcher.set_binary_detection(match self.settings.binary {
            Binary::Text => BinaryDetection::none(),
            Binary::Noted | Binary::Skipped => BinaryDetection::convert(0),
        });
        let (matcher, printer) = (self.matcher, self.printer);
        let before_read = || {
            matcher.begin_buffer(None);
            printer.borrow_mut().flush();
        };
        searcher.search_reader(matcher, Watched { inner, before_read }, self)
    }

    /// The searcher cannot turn the NULs of a map into line ends, so any binary rest is read.
    fn search_mapped(&mut self, searcher: &mut Searcher, bytes: &[u8]) -> Result<(), EarlyEnd> {
        searcher.set_binary_detection(BinaryDetection::none());
        self.matcher.begin_buffer((self.settings.binary != Binary::Text).then_some(bytes.len()));
        let outcome = searcher.search_slice(self.matcher, bytes, &mut *self);
        match (outcome, self.matcher.binary_from()) {
            (Ok(()) | Err(EarlyEnd::BinaryRest), Some(start)) => {
                self.is_binary = true;
                self.search_read(searcher, &bytes[start..])
            }
            (outcome, _) => outcome,
        }
    }

    /// Lines that the matcher has left unscanned still come, as context or as those of `-v`.
    fn keep_to_text(&self, offset: u64) -> Result<(), EarlyEnd> {
        match self.matcher.binary_from() {
            Some(start) if offset >= start as u64 => Err(EarlyEnd::BinaryRest),
            _ => Ok(()),
        }
    }

    /// Takes the next line. False ends the search.
    fn take(&mut self, bytes: &[u8], number: Option<u64>, offset: u64, selected: bool) -> bool {
        let GrepSettings { answer, invert, limit, .. } = *self.settings;
        let is_trailing = self.selected == limit;
        let is_selected = selected && !is_trailing;
        self.selected += u64::from(is_selected);
        self.trailing -= usize::from(is_trailing);
        match answer {
            Printed::Lines if self.is_binary => {
                self.printer.borrow_mut().held_back |= is_selected;
                !is_selected && !is_trailing
            }
            Printed::Lines => {
                let text = bytes.strip_suffix(b"\n").unwrap_or(bytes);
                let shows_matches = is_selected != invert;
                let line = ShownLine { text, number, offset, is_selected, shows_matches };
                self.printer.borrow_mut().line(&line);
                self.selected < limit || self.trailing > 0
            }
            Printed::Count => self.selected < limit,
            Printed::NameIfAny | Printed::NameIfNone | Printed::Nothing => false,
        }
    }
}

/// The input's bytes, and whether they are being decompressed.
fn open(input: &Input, settings: &GrepSettings) -> io::Result<(Box<dyn Read + Send>, bool)> {
    if settings.raw {
        return Ok((input.open_raw(&ProgressBar::hidden())?, false));
    }
    let Opened { reader, was_compressed, disguise, .. } = input.open(&ProgressBar::hidden())?;
    let warns = !settings.silent && settings.binary != Binary::Skipped;
    if let Some(kind) = disguise.filter(|_| warns) {
        let name = input.name();
        terminal::warn(format_args!("{name}: this {kind} file is searched as it is stored"));
    }
    Ok((reader, was_compressed))
}

/// Why the searcher stops before its input ends.
///
/// A sink can also ask to stop by answering false, but with `-v` the searcher reads on regardless.
pub enum EarlyEnd {
    Enough,
    /// The next line lies in the part that the matcher has left for its NUL.
    BinaryRest,
    Failed(io::Error),
}

impl SinkError for EarlyEnd {
    fn error_message<T: Display>(message: T) -> Self {
        Self::Failed(io::Error::other(message.to_string()))
    }

    fn error_io(error: io::Error) -> Self {
        Self::Failed(error)
    }
}

fn go_on_if(wants_more: bool) -> Result<bool, EarlyEnd> {
    if wants_more { Ok(true) } else { Err(EarlyEnd::Enough) }
}

impl Sink for InputSearch<'_, '_> {
    type Error = EarlyEnd;

    fn matched(&mut self, _: &Searcher, line: &SinkMatch<'_>) -> Result<bool, EarlyEnd> {
        self.keep_to_text(line.absolute_byte_offset())?;
        go_on_if(self.take(line.bytes(), line.line_number(), line.absolute_byte_offset(), true))
    }

    fn context(&mut self, _: &Searcher, line: &SinkContext<'_>) -> Result<bool, EarlyEnd> {
        self.keep_to_text(line.absolute_byte_offset())?;
        go_on_if(self.take(line.bytes(), line.line_number(), line.absolute_byte_offset(), false))
    }

    fn binary_data(&mut self, _: &Searcher, _: u64) -> Result<bool, EarlyEnd> {
        self.is_binary = true;
        go_on_if(self.settings.binary != Binary::Skipped)
    }
}

/// A reader that calls a function before each read.
struct Watched<R, F> {
    inner: R,
    before_read: F,
}

impl<R: Read, F: FnMut()> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.before_read)();
        loop {
            match self.inner.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
    }
}
