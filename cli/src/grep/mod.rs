//! `mfa grep`: searches inputs line by line, and answers as GNU grep does.
//!
//! `patterns` and `query` make a database. grep-searcher reads the input, cuts it into lines and
//! keeps their context; it asks `matcher` which lines match, and hands them to `print`.

mod matcher;
mod patterns;
mod print;
mod query;

pub use patterns::{List, locale_is_utf8};
pub use print::Layout;
pub use query::{Extent, Query, Wishes};

use crate::catalog::Catalog;
use crate::input::{Input, Opened};
use crate::terminal::{self, reason};
use grep_searcher::{
    BinaryDetection, Searcher, SearcherBuilder, Sink, SinkContext, SinkError, SinkMatch,
};
use indicatif::ProgressBar;
use matcher::LineMatcher;
use print::{Line, Printer};
use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, ErrorKind, Read};

/// A NUL in this many bytes at its start makes a whole file binary, as in GNU grep. A later one
/// makes the rest binary.
const START: usize = 96 << 10;

/// What is printed for each input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Lines,
    Count,
    NameIfAny,
    NameIfNone,
    Nothing,
}

/// What becomes of an input that holds a NUL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    /// Its lines are not printed, and a note says that it matches.
    Noted,
    Text,
    Skipped,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub answer: Answer,
    pub layout: Layout,
    pub binary: Binary,
    pub invert: bool,
    /// The most lines that are selected in one input.
    pub limit: u64,
    pub before: usize,
    pub after: usize,
    /// Whether compressed inputs are searched as they are stored.
    pub raw: bool,
    /// Whether inputs that cannot be read go unmentioned.
    pub silent: bool,
}

#[derive(Default)]
pub struct Outcome {
    pub any_selected: bool,
    pub any_failed: bool,
}

pub fn run(query: &Query, catalog: &Catalog, inputs: &[Input], settings: Settings) -> Outcome {
    let matcher = LineMatcher::new(query);
    let printer = RefCell::new(Printer::new(query, catalog, settings.layout));
    let mut searcher = searcher(&settings);
    let mut outcome = Outcome::default();
    for input in inputs {
        printer.borrow_mut().begin(input);
        let mut search = Search::new(&settings, &printer);
        let read = search.run(&mut searcher, &matcher, input);
        let mut printer = printer.borrow_mut();
        match settings.answer {
            // GNU grep counts a folder as a file without lines, though it calls that an error.
            _ if read.is_err() && search.selected == 0 && !input.path.is_dir() => {}
            Answer::Count => printer.count(search.selected),
            Answer::NameIfAny if search.selected > 0 => printer.file_name(),
            Answer::NameIfNone if search.selected == 0 => printer.file_name(),
            _ => {}
        }
        printer.flush();
        if printer.held_back && settings.binary == Binary::Noted {
            terminal::note(format_args!("{}: binary file matches; -a prints it", input.name()));
        }
        if matcher.unconfirmed.take() {
            let doubt = "a budget ran out, so some lines count as matching unconfirmed";
            terminal::warn(format_args!("{}: {doubt}", input.name()));
        }
        if let (Err(cause), false) = (&read, settings.silent) {
            terminal::error(format_args!("{}: {}", input.name(), reason(cause)));
        }
        outcome.any_failed |= read.is_err();
        outcome.any_selected |= search.selected > 0;
        if outcome.any_selected && settings.answer == Answer::Nothing {
            break;
        }
    }
    outcome
}

fn searcher(settings: &Settings) -> Searcher {
    let prints_lines = settings.answer == Answer::Lines;
    SearcherBuilder::new()
        .bom_sniffing(false)
        .invert_match(settings.invert)
        .line_number(prints_lines && (settings.layout.line_numbers || settings.layout.json))
        .before_context(if prints_lines { settings.before } else { 0 })
        .after_context(if prints_lines { settings.after } else { 0 })
        .binary_detection(match settings.binary {
            Binary::Text => BinaryDetection::none(),
            Binary::Noted | Binary::Skipped => BinaryDetection::convert(0),
        })
        .build()
}

fn open(input: &Input, settings: &Settings) -> io::Result<Box<dyn Read + Send>> {
    if settings.raw {
        return input.open_raw(&ProgressBar::hidden());
    }
    let Opened { reader, disguise, .. } = input.open(&ProgressBar::hidden())?;
    if let Some(kind) = disguise.filter(|_| !settings.silent && settings.binary != Binary::Skipped)
    {
        terminal::warn(format_args!(
            "{}: this {kind} file is searched as it is stored",
            input.name()
        ));
    }
    Ok(reader)
}

/// The search of one input.
struct Search<'a, 'p> {
    settings: &'a Settings,
    printer: &'a RefCell<Printer<'p>>,
    selected: u64,
    is_binary: bool,
    /// The lines of context that follow the last line that `-m` allows, and are still to come.
    trailing: usize,
}

impl<'a, 'p> Search<'a, 'p> {
    fn new(settings: &'a Settings, printer: &'a RefCell<Printer<'p>>) -> Self {
        Self { settings, printer, selected: 0, is_binary: false, trailing: settings.after }
    }

    fn run(
        &mut self,
        searcher: &mut Searcher,
        matcher: &LineMatcher<'_>,
        input: &Input,
    ) -> io::Result<()> {
        let printer = self.printer;
        let before_read = || {
            matcher.forget_buffer();
            printer.borrow_mut().flush();
        };
        let inner = open(input, self.settings)?;
        let mut reader = io::BufReader::with_capacity(START, inner);
        let has_nul = memchr::memchr(0, io::BufRead::fill_buf(&mut reader)?).is_some();
        self.is_binary = has_nul && self.settings.binary != Binary::Text;
        if self.settings.limit == 0 || self.is_binary && self.settings.binary == Binary::Skipped {
            return Ok(());
        }
        let start = io::Cursor::new(reader.buffer().to_vec());
        let inner = start.chain(reader.into_inner());
        match searcher.search_reader(matcher, Watched { inner, before_read }, self) {
            Ok(()) | Err(Halt::Enough) => Ok(()),
            Err(Halt::Failed(error)) => Err(error),
        }
    }

    /// Takes the next line. False ends the search.
    fn take(&mut self, bytes: &[u8], number: Option<u64>, offset: u64, selected: bool) -> bool {
        let Settings { answer, invert, limit, .. } = *self.settings;
        let is_trailing = self.selected == limit;
        let is_selected = selected && !is_trailing;
        self.selected += u64::from(is_selected);
        self.trailing -= usize::from(is_trailing);
        match answer {
            Answer::Lines if self.is_binary => {
                self.printer.borrow_mut().held_back |= is_selected;
                !is_selected && !is_trailing
            }
            Answer::Lines => {
                let text = bytes.strip_suffix(b"\n").unwrap_or(bytes);
                let shows_matches = is_selected != invert;
                let line = Line { text, number, offset, is_selected, shows_matches };
                self.printer.borrow_mut().line(&line);
                self.selected < limit || self.trailing > 0
            }
            Answer::Count => self.selected < limit,
            Answer::NameIfAny | Answer::NameIfNone | Answer::Nothing => false,
        }
    }
}

/// Why a search ends before its input does.
///
/// A sink can also ask to stop by answering false, but with `-v` the searcher reads on regardless.
enum Halt {
    Enough,
    Failed(io::Error),
}

impl SinkError for Halt {
    fn error_message<T: Display>(message: T) -> Self {
        Self::Failed(io::Error::other(message.to_string()))
    }

    fn error_io(error: io::Error) -> Self {
        Self::Failed(error)
    }
}

fn go_on_if(wants_more: bool) -> Result<bool, Halt> {
    if wants_more { Ok(true) } else { Err(Halt::Enough) }
}

impl Sink for Search<'_, '_> {
    type Error = Halt;

    fn matched(&mut self, _: &Searcher, line: &SinkMatch<'_>) -> Result<bool, Halt> {
        go_on_if(self.take(line.bytes(), line.line_number(), line.absolute_byte_offset(), true))
    }

    fn context(&mut self, _: &Searcher, line: &SinkContext<'_>) -> Result<bool, Halt> {
        go_on_if(self.take(line.bytes(), line.line_number(), line.absolute_byte_offset(), false))
    }

    fn binary_data(&mut self, _: &Searcher, _: u64) -> Result<bool, Halt> {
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
