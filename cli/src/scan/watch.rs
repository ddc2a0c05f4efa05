//! Scans one stream: bytes go in at their offsets, and hits come out in order, a bounded number at
//! a time however many there are.

use super::dns::{DnsQuestion, Messages};
use super::rulebook::{Fact, NameTestIndex, Rulebook};
use super::tally::{RuleHit, Sighting, Tally};
use crate::capture::{Flow, Piece};
use crate::catalog::Catalog;
use libmfa::{Database, Match, Scratch, Stream};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// Hits are passed on in batches of this many. Those that end at one offset stay in one batch.
pub(super) const HITS_AT_ONCE: usize = 1024;
const CANNOT_FAIL: &str = "the scratch fits, and nothing stops the scan";

/// A database compiled for streams, and what its matches mean.
pub struct Matcher {
    pub database: Database,
    pub catalog: Catalog,
    pub for_files: Rulebook,
    pub for_captures: Rulebook,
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
                for (test, sighting) in test_name(matcher, &question, scratch) {
                    tally.add(Fact::Name(test), sighting, &mut |hit| sorter.add(hit));
                }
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
    for dotted in [false, true] {
        let name = &question.dotted_name[usize::from(!dotted)..];
        // For each pattern that matches, whether the match is unconfirmed.
        let mut found = BTreeMap::new();
        let on_match = |m: Match| {
            found.insert(m.id, m.unconfirmed);
            ControlFlow::Continue(())
        };
        matcher.database.scan(name, scratch, on_match).expect(CANNOT_FAIL);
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
