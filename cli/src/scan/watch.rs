//! Scans one stream: bytes go in at their offsets, and hits come out in order, a bounded number at
//! a time however many there are.

use super::dns::{DnsQuestion, Messages};
use super::rulebook::{Fact, NameTestIndex, Rulebook};
use super::tally::{RuleHit, Sighting, Tally};
use crate::capture::{Flow, Piece};
use crate::catalog::Catalog;
use libmfa::{Compiler, Database, Match, Mode, Scratch, Stream};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// Hits are passed on in batches of this many. Those that end at one offset stay in one batch.
pub(super) const HITS_AT_ONCE: usize = 1024;
const CANNOT_FAIL: &str = "the scratch fits, and nothing stops the scan";

/// A database compiled for streams, and what its matches mean.
pub struct Matcher {
    pub database: Database,
    pub catalog: Catalog,
    pub for_files: Rulebook,
    pub for_captures: Rulebook,
    /// The patterns that name tests use, compiled when the first DNS question comes. Most of the
    /// others are short and common, and would make the scan of a name many times as slow.
    pub for_names: OnceLock<Option<Database>>,
}

impl Matcher {
    /// Should the smaller compile fail, the whole database gives the same answers.
    fn names_database(&self) -> &Database {
        let compile = || {
            let (ids, mut patterns) =
                (self.for_captures.patterns_of_names(), self.database.patterns());
            patterns.retain(|pattern| ids.contains(&pattern.id));
            Compiler::new(Mode::Block).budget(self.database.budget()).compile(&patterns).ok()
        };
        self.for_names.get_or_init(compile).as_ref().unwrap_or(&self.database)
    }
}

/// Takes a batch of one hit or more.
pub(super) type Emit<'e> = &'e mut dyn FnMut(&[RuleHit]);

pub struct StreamWatch<'m> {
    matcher: &'m Matcher,
    stream: Stream<'m>,
    tally: Tally<'m>,
    /// If the stream may be DNS, and some rule tests names.
    messages: Option<Messages>,
    /// The offset at which the engine's stream began.
    base: u64,
    /// The offset that the next bytes should have.
    next: u64,
    /// The offset just past the last byte that the engine was given.
    fed: u64,
}

impl<'m> StreamWatch<'m> {
    /// `flow` is `None` for a file.
    pub fn new(matcher: &'m Matcher, flow: Option<Flow>) -> Self {
        let stream = matcher.database.open_stream().expect("the database is for streams");
        let book = if flow.is_some() { &matcher.for_captures } else { &matcher.for_files };
        let messages = flow.filter(|_| book.tests_names()).and_then(|flow| Messages::of(&flow));
        let tally = Tally::new(&matcher.catalog, book);
        Self { matcher, stream, tally, messages, base: 0, next: 0, fed: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.next
    }

    /// Bytes held beyond the engine's fixed state.
    pub fn held_bytes(&self) -> usize {
        let messages = self.messages.as_ref().map_or(0, Messages::held_bytes);
        self.stream.held_bytes() + self.tally.held_bytes() + messages
    }

    /// Scans bytes of a capture. No match reaches across a jump in the offsets.
    pub fn scan_piece(
        &mut self,
        piece: Piece,
        bytes: &[u8],
        scratch: &mut Scratch,
        emit: Emit<'_>,
    ) {
        if piece.offset != self.next {
            self.stream.reset();
            self.messages.iter_mut().for_each(Messages::restart);
            (self.base, self.next, self.fed) = (piece.offset, piece.offset, piece.offset);
            self.tally.after_gap = true;
        }
        self.tally.origin = Some((piece.flow, piece.packet));
        self.scan(bytes, scratch, emit);
    }

    /// Scans the next bytes.
    pub fn scan(&mut self, bytes: &[u8], scratch: &mut Scratch, emit: Emit<'_>) {
        let Self { matcher, stream, tally, messages, base, fed, .. } = self;
        let (offset, mut sorter) = (self.next, Sorter { hits: Vec::new(), emit });
        self.next += bytes.len() as u64;
        if let Some(messages) = messages {
            messages.add(offset, bytes, &mut |question| {
                record_name(matcher, &question, scratch, tally, &mut sorter);
            });
        }

        // With NUL bytes taken out, `ends` gives the true offset after each byte that is left.
        let stripped: Option<(Vec<u8>, Vec<u64>)> = (matcher.catalog.strips_nul)
            .then(|| bytes.iter().zip(offset + 1..).filter(|(byte, _)| **byte != 0).unzip());
        let (before, fed_before) = (stream.offset(), *fed);
        let place = |count: u64| match (&stripped, count.checked_sub(before + 1)) {
            (Some((_, ends)), Some(index)) => ends[index as usize],
            (None, Some(index)) => offset + index + 1,
            (_, None) => fed_before - (before - count),
        };
        let bytes = stripped.as_ref().map_or(bytes, |(kept, _)| kept);
        let on_match = |found: Match| record(found, *base, place(found.to), tally, &mut sorter);
        stream.scan(bytes, scratch, on_match).expect(CANNOT_FAIL);
        *fed = place(stream.offset());
        sorter.flush();
    }

    /// Gives the hits that the end of the stream makes certain.
    pub fn close(self, scratch: &mut Scratch, emit: Emit<'_>) {
        let Self { stream, mut tally, base, fed, .. } = self;
        let (total, mut sorter) = (stream.offset(), Sorter { hits: Vec::new(), emit });
        let on_match =
            |found: Match| record(found, base, fed - (total - found.to), &mut tally, &mut sorter);
        stream.close(scratch, on_match).expect(CANNOT_FAIL);
        tally.close(&mut |hit| sorter.add(hit));
        sorter.flush();
    }
}

/// Scans a stream that comes in one piece, from its start. A scan of a block has no state to set up,
/// save and close, which is much of the cost of a short stream.
pub fn scan_whole(
    matcher: &Matcher,
    piece: Piece,
    bytes: &[u8],
    scratch: &mut Scratch,
    emit: Emit<'_>,
) {
    debug_assert!(piece.offset == 0 && !matcher.catalog.strips_nul);
    let (book, mut sorter) = (&matcher.for_captures, Sorter { hits: Vec::new(), emit });
    let mut tally = Tally::new(&matcher.catalog, book);
    tally.origin = Some((piece.flow, piece.packet));
    if let Some(mut messages) = Messages::of(&piece.flow).filter(|_| book.tests_names()) {
        messages.add(0, bytes, &mut |question| {
            record_name(matcher, &question, scratch, &mut tally, &mut sorter);
        });
    }
    let on_match = |found: Match| record(found, 0, found.to, &mut tally, &mut sorter);
    matcher.database.scan(bytes, scratch, on_match).expect(CANNOT_FAIL);
    sorter.flush();
    tally.close(&mut |hit| sorter.add(hit));
    sorter.flush();
}

fn record_name(
    matcher: &Matcher,
    question: &DnsQuestion<'_>,
    scratch: &mut Scratch,
    tally: &mut Tally<'_>,
    sorter: &mut Sorter<'_>,
) {
    for (test, sighting) in test_name(matcher, question, scratch) {
        tally.add(Fact::Name(test), sighting, &mut |hit| sorter.add(hit));
    }
}

fn record(
    found: Match,
    base: u64,
    end: u64,
    tally: &mut Tally<'_>,
    sorter: &mut Sorter<'_>,
) -> ControlFlow<()> {
    let start = (found.from != Match::PAST_HORIZON).then(|| base + found.from);
    let sighting = Sighting { start, end, unconfirmed: found.unconfirmed };
    tally.add(Fact::Pattern(found.id), sighting, &mut |hit| sorter.add(hit));
    ControlFlow::Continue(())
}

/// The indices of the name tests that hold for a question.
fn test_name(
    matcher: &Matcher,
    question: &DnsQuestion<'_>,
    scratch: &mut Scratch,
) -> Vec<(NameTestIndex, Sighting)> {
    let (book, mut passed) = (&matcher.for_captures, Vec::new());
    let database = matcher.names_database();
    scratch.grow(database);
    for dotted in [false, true] {
        let name = &question.dotted_name[usize::from(!dotted)..];
        // For each pattern that matches, whether the match is unconfirmed.
        let mut found = BTreeMap::new();
        let on_match = |m: Match| {
            found.insert(m.id, m.unconfirmed);
            ControlFlow::Continue(())
        };
        database.scan(name, scratch, on_match).expect(CANNOT_FAIL);
        for &index in found.keys().filter_map(|id| book.names_by_pattern.get(id)).flatten() {
            let test = book.name_test(index);
            let holds = test.form.dotted == dotted
                && (test.form.in_replies || !question.is_in_reply)
                && (test.lengths.0.into()..=test.lengths.1.into()).contains(&name.len())
                && test.required.iter().all(|id| found.contains_key(id))
                && test.forbidden.iter().all(|id| found.get(id) != Some(&false));
            if holds {
                let mut ids = test.required.iter().chain(&test.forbidden);
                let unconfirmed = ids.any(|id| found.get(id) == Some(&true));
                passed.push((index, Sighting { start: None, end: question.end, unconfirmed }));
            }
        }
    }
    passed
}

/// Puts hits that end at one offset in the order of their rules, which the engine does not.
struct Sorter<'e> {
    hits: Vec<RuleHit>,
    emit: Emit<'e>,
}

impl Sorter<'_> {
    fn add(&mut self, hit: RuleHit) {
        if self.hits.len() >= HITS_AT_ONCE
            && self.hits.last().is_some_and(|last| last.end < hit.end)
        {
            self.flush();
        }
        self.hits.push(hit);
    }

    fn flush(&mut self) {
        if !self.hits.is_empty() {
            self.hits.sort_unstable();
            (self.emit)(&self.hits);
            self.hits.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::header::Lists;
    use crate::rules::{Program, RuleSet};

    #[test]
    fn names_are_scanned_for_their_own_patterns_only() {
        let rules = r#"alert dns any any -> any any (dns.query; content:"bad"; content:!"www"; sid:1;)
            alert tcp any any -> any any (content:"GET"; sid:2;)"#;
        let mut set = RuleSet::default();
        set.add_file("rules", rules.as_bytes(), None);
        let Program { patterns, catalog, .. } = set.program();
        let database = Compiler::new(Mode::Stream).compile(&patterns).unwrap();
        let for_captures =
            Rulebook::for_captures(&catalog, &mut Lists::new(&catalog.variables)).unwrap();
        let (for_files, for_names) = Default::default();
        let matcher = Matcher { database, catalog, for_files, for_captures, for_names };
        let (names, mut ends) = (matcher.names_database(), Vec::new());
        let on_match = |found: Match| {
            ends.push(found.to);
            ControlFlow::Continue(())
        };
        names.scan(b"GET www.bad", &mut Scratch::new(names), on_match).unwrap();
        assert_eq!(ends, [7, 11]);
    }
}
