//! From patterns and options to a database, and what that says of one line.

use libmfa::{
    CompileError, Compiler, Database, FindOptions, Flags, Match, Pattern, ScanError, Scratch,
    Series,
};
use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

/// Ends a `\Q` or a comment of `(?x)` that an expression leaves open, and matches nothing itself.
const END_OF_BODY: &[u8] = b"\\E(?x)\n";

/// What a match must take up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MatchExtent {
    Any,
    /// `-w`: no word character lies on either side of it.
    Word,
    /// `-x`.
    Line,
}

#[derive(Clone, Copy)]
pub struct Wishes {
    pub extent: MatchExtent,
    /// Whether the locale is UTF-8.
    pub utf8: bool,
    /// Whether the output shows where in a line the matches are.
    pub spans: bool,
}

/// How the place of a match is learnt.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spans {
    Unknown,
    /// A fixed string can match in only one way, so a scan's start and end are its span.
    Scanned,
    Found,
}

/// A match in a line.
pub struct LineHit {
    pub id: u32,
    pub span: Range<usize>,
}

/// Compiled patterns.
pub struct Query {
    pub database: Database,
    /// Whether a scan of many lines gives each line's own matches. If not, each is scanned alone.
    pub takes_many_lines: bool,
    spans: Spans,
    /// Whether `-w` is tested on each match. For fixed strings grep takes word characters from the
    /// locale, and a class of all Unicode's letters in each pattern would be dear to compile.
    tests_words: bool,
    utf8: bool,
}

impl Query {
    pub fn compile(
        compiler: &Compiler<'_>,
        patterns: &[Pattern<'_>],
        wishes: Wishes,
    ) -> Result<Self, CompileError> {
        let ordinary = patterns.iter().all(is_ordinary);
        let fixed = ordinary && patterns.iter().all(|pattern| pattern.literal);
        let tests_words = fixed && wishes.extent == MatchExtent::Word;
        let spans = match (fixed, wishes.spans) {
            (true, spans) if spans || tests_words => Spans::Scanned,
            (false, true) if ordinary => Spans::Found,
            _ => Spans::Unknown,
        };
        let extent = if tests_words { MatchExtent::Any } else { wishes.extent };
        let adapt = |pattern| {
            let mut pattern = bounded(pattern, extent);
            if ordinary {
                pattern.flags = flags_for_lines(pattern.flags, spans);
            }
            pattern
        };
        let adapted: Vec<_> = patterns.iter().map(adapt).collect();
        let compiler = compiler.clone().finding(spans == Spans::Found);
        let database = compiler.compile(&adapted).map_err(|error| {
            // An error is told of the pattern as it was written, unless only its bounds cause it.
            let Some(index) = error.pattern.filter(|_| extent != MatchExtent::Any) else {
                return error;
            };
            let written = patterns[index].clone().with_flags(adapted[index].flags);
            let mut error = compiler.inspect(&written).err().unwrap_or(error);
            (error.pattern, error.offset) = (Some(index), error.offset.min(written.text.len()));
            error
        })?;
        Ok(Self { database, takes_many_lines: ordinary, spans, tests_words, utf8: wishes.utf8 })
    }

    /// Uses a saved database as it is, which spares its compile.
    pub fn of_saved(database: Database) -> Self {
        let spans = Spans::Unknown;
        Self { database, takes_many_lines: false, spans, tests_words: false, utf8: false }
    }

    pub fn knows_spans(&self) -> bool {
        self.spans != Spans::Unknown
    }

    /// Gives `take` every match in `lines`, in order of its end. They lack the last one's newline.
    #[inline]
    pub fn scan(
        &self,
        lines: &[u8],
        scratch: &mut Scratch,
        mut take: impl FnMut(Match) -> ControlFlow<()>,
    ) {
        finished(self.database.scan(lines, scratch, |found| {
            if self.tests_words && !self.is_word(lines, found.from as usize..found.to as usize) {
                return ControlFlow::Continue(());
            }
            take(found)
        }));
    }

    /// The ids that match in a line, rising, and for each whether that went unconfirmed.
    pub fn ids(&self, line: &[u8], scratch: &mut Scratch) -> Vec<(u32, bool)> {
        let mut ids = std::collections::BTreeMap::new();
        self.scan(line, scratch, |found| {
            *ids.entry(found.id).or_insert(true) &= found.unconfirmed;
            ControlFlow::Continue(())
        });
        ids.into_iter().collect()
    }

    /// Puts in `hits` the matches of a line that are not empty, in order of their starts.
    pub fn hits(
        &self,
        line: &[u8],
        series: Series,
        scratch: &mut Scratch,
        hits: &mut Vec<LineHit>,
    ) {
        hits.clear();
        let mut keep = |id, span: Range<usize>| {
            hits.extend((!span.is_empty()).then_some(LineHit { id, span }));
            ControlFlow::Continue(())
        };
        match self.spans {
            Spans::Unknown => {}
            Spans::Found => {
                finished(
                    self.database
                        .find(line, FindOptions::new(series), scratch, |m| keep(m.id, m.span())),
                );
            }
            Spans::Scanned => {
                self.scan(line, scratch, |m| keep(m.id, m.from as usize..m.to as usize));
                drop_overlaps(hits, series);
            }
        }
    }

    fn is_word(&self, text: &[u8], span: Range<usize>) -> bool {
        let before = &text[span.start.saturating_sub(4)..span.start];
        let after = &text[span.end..text.len().min(span.end + 4)];
        let inside_character = after.first().is_some_and(|byte| byte & 0xc0 == 0x80);
        let last = before.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty());
        let before = last.and_then(|chunk| chunk.valid().chars().next_back());
        let after = after.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
        let joins = |c: char| c == '_' || c.is_alphanumeric() && (self.utf8 || c.is_ascii());
        !(before.is_some_and(joins)
            || after.is_some_and(joins)
            || self.utf8 && span.is_empty() && inside_character)
    }
}

fn finished(outcome: Result<(), ScanError>) {
    assert!(matches!(outcome, Ok(()) | Err(ScanError::Stopped)), "the scratch and mode are ours");
}

/// Of all the places where strings lie, keeps those that a search from left to right would find.
fn drop_overlaps(hits: &mut Vec<LineHit>, series: Series) {
    hits.sort_by_key(|hit| (hit.span.start, Reverse(hit.span.end), hit.id));
    let mut ends = std::collections::BTreeMap::new();
    hits.retain(|hit| {
        let end = ends.entry((series == Series::PerPattern).then_some(hit.id)).or_insert(0);
        let is_clear = *end <= hit.span.start;
        if is_clear {
            *end = hit.span.end;
        }
        is_clear
    });
}

/// Whether the pattern has none of the options that need a scan of one line alone, and have no span.
fn is_ordinary(pattern: &Pattern<'_>) -> bool {
    let special = [Flags::COMBINATION, Flags::QUIET, Flags::PREFILTER];
    !special.iter().any(|&flag| pattern.flags.contains(flag))
        && (pattern.min_offset, pattern.max_offset, pattern.min_length) == (0, u64::MAX, 0)
        && (pattern.edit_distance, pattern.hamming_distance) == (0, 0)
}

/// Keeps the flags that say what matches, and replaces those that say how it is reported.
fn flags_for_lines(own: Flags, spans: Spans) -> Flags {
    let reporting = Flags::SINGLEMATCH | Flags::SOM_LEFTMOST;
    let kept = Flags::from_bits(own.bits() & !reporting.bits()).unwrap_or(own);
    let start = if spans == Spans::Scanned { Flags::SOM_LEFTMOST } else { Flags::NONE };
    kept | start | Flags::WITHIN_LINES | Flags::ALLOWEMPTY
}

/// The pattern, held to `extent`.
fn bounded<'a>(pattern: &'a Pattern<'_>, extent: MatchExtent) -> Pattern<'a> {
    let mut result: Pattern<'a> = pattern.clone();
    // The engine folds only the ASCII letters of a literal.
    let folds_widely = pattern.literal
        && pattern.flags.contains(Flags::CASELESS | Flags::UTF8)
        && !pattern.text.is_ascii();
    if pattern.literal && (folds_widely || extent != MatchExtent::Any) {
        (result.text, result.literal) = (escaped(&pattern.text).into(), false);
    }
    if pattern.literal && (result.literal || str::from_utf8(&pattern.text).is_err()) {
        let flags = Flags::from_bits(pattern.flags.bits() & !Flags::UTF8.bits());
        result.flags = flags.unwrap_or(pattern.flags);
    }
    let (open, close): (&[u8], &[u8]) = match extent {
        _ if pattern.flags.contains(Flags::COMBINATION) => return result,
        MatchExtent::Any => return result,
        MatchExtent::Word => (br"(?<!\w)(?:", br")(?!\w)"),
        MatchExtent::Line => (br"\A(?:", br")\z"),
    };
    let (settings, body) = result.text.split_at(settings_length(&result.text));
    result.text = [settings, open, body, END_OF_BODY, close].concat().into();
    result
}

/// The length of the settings, such as `(*UCP)`, which must stay at the start of an expression.
fn settings_length(text: &[u8]) -> usize {
    let is_setting = |part: &&[u8]| {
        let name = part.strip_prefix(b"(*").and_then(|rest| rest.strip_suffix(b")"));
        name.is_some_and(|name| name.iter().all(|&b| b.is_ascii_alphanumeric() || b == b'_'))
    };
    text.split_inclusive(|&byte| byte == b')').take_while(is_setting).map(<[u8]>::len).sum()
}

fn escaped(literal: &[u8]) -> Vec<u8> {
    let escape =
        |&byte: &u8| byte.is_ascii_punctuation().then_some(b'\\').into_iter().chain([byte]);
    literal.iter().flat_map(escape).collect()
}
