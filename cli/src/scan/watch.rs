//! Turns one stream's pattern matches into hits of rules. A rule hits when the last of its
//! required patterns matches, or, if it forbids any, when the stream ends without them.
//!
//! The engine's combinations would not do here: they report `A & !B` as soon as A is seen, and
//! they cannot outlive the restart at a gap.

use crate::catalog::Catalog;
use libmfa::{Database, Match, Scratch, Stream};
use std::collections::HashMap;
use std::ops::ControlFlow;

/// A database compiled for streams, and what its matches mean.
pub struct Matcher {
    pub database: Database,
    pub catalog: Catalog,
    /// For each pattern id, the rules that require it.
    users: HashMap<u32, Vec<usize>>,
}

impl Matcher {
    pub fn new(database: Database, catalog: Catalog) -> Self {
        let mut users: HashMap<u32, Vec<usize>> = HashMap::new();
        for (index, rule) in catalog.rules.iter().enumerate() {
            rule.required.iter().for_each(|&id| users.entry(id).or_default().push(index));
        }
        Self { database, catalog, users }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hit {
    /// The offset just past the match, or past the last of the rule's conditions.
    pub end: u64,
    /// The index in the catalog.
    pub rule: usize,
    /// The offset of the match, for patterns that ask for it.
    pub start: Option<u64>,
    /// The packet that completed the match; 0 outside captures.
    pub packet: u64,
    pub unconfirmed: bool,
    /// Whether bytes were missing from the stream before the hit was certain.
    pub after_gap: bool,
}

pub struct Watch<'m> {
    stream: Stream<'m>,
    tally: Tally<'m>,
    /// The offset that the next bytes should have.
    next: u64,
    /// The offset just past the last byte that the engine was given.
    fed: u64,
}

/// All that is known of a stream outside the engine.
struct Tally<'m> {
    matcher: &'m Matcher,
    /// The first match of each pattern that serves once-only rules: its end, and whether it is
    /// unconfirmed.
    seen: HashMap<u32, (u64, bool)>,
    /// Hits that a forbidden pattern could still undo.
    provisional: Vec<Hit>,
    /// The offset at which the engine's stream began.
    base: u64,
    packet: u64,
}

impl<'m> Watch<'m> {
    pub fn new(matcher: &'m Matcher) -> Self {
        let stream = matcher.database.open_stream().expect("the database is for streams");
        let (seen, provisional) = Default::default();
        let tally = Tally { matcher, seen, provisional, base: 0, packet: 0 };
        Self { stream, tally, next: 0, fed: 0 }
    }

    pub fn offset(&self) -> u64 {
        self.next
    }

    /// Bytes held beyond the engine's fixed state.
    pub fn held_bytes(&self) -> usize {
        self.stream.held_bytes()
            + self.tally.seen.capacity() * size_of::<(u32, (u64, bool))>()
            + self.tally.provisional.capacity() * size_of::<Hit>()
    }

    /// Scans the bytes at `offset`. No match reaches across a jump in the offsets.
    pub fn scan(
        &mut self,
        packet: u64,
        offset: u64,
        bytes: &[u8],
        scratch: &mut Scratch,
    ) -> Vec<Hit> {
        if offset != self.next {
            self.stream.reset();
            (self.tally.base, self.fed) = (offset, offset);
        }
        self.tally.packet = packet;
        self.next = offset + bytes.len() as u64;

        // With NUL bytes taken out, `ends` gives the true offset after each byte that is left.
        let stripped: Option<(Vec<u8>, Vec<u64>)> = (self.tally.matcher.catalog.strips_nul)
            .then(|| bytes.iter().zip(offset + 1..).filter(|(byte, _)| **byte != 0).unzip());
        let (before, fed) = (self.stream.offset(), self.fed);
        let place = |count: u64| match (&stripped, count.checked_sub(before + 1)) {
            (Some((_, ends)), Some(index)) => ends[index as usize],
            (None, Some(index)) => offset + index + 1,
            (_, None) => fed - (before - count),
        };
        let bytes = stripped.as_ref().map_or(bytes, |(kept, _)| kept);
        let mut hits = Vec::new();
        let scanned =
            self.stream.scan(bytes, scratch, |m| self.tally.add(m, place(m.to), &mut hits));
        scanned.expect("the scratch fits, and nothing stops the scan");
        self.fed = place(self.stream.offset());
        hits.sort_unstable();
        hits
    }

    /// The hits that the end of the stream makes certain.
    pub fn close(self, scratch: &mut Scratch) -> Vec<Hit> {
        let Self { stream, mut tally, fed, .. } = self;
        let (total, mut hits) = (stream.offset(), Vec::new());
        let closed = stream.close(scratch, |m| tally.add(m, fed - (total - m.to), &mut hits));
        closed.expect("the scratch fits, and nothing stops the scan");
        for hit in &tally.provisional {
            let forbidden = &tally.matcher.catalog.rules[hit.rule].forbidden;
            let mut found = forbidden.iter().filter_map(|id| tally.seen.get(id)).peekable();
            let unconfirmed = hit.unconfirmed || found.peek().is_some();
            if found.all(|&(_, unconfirmed)| unconfirmed) {
                hits.push(Hit { unconfirmed, after_gap: tally.base > 0, ..*hit });
            }
        }
        hits.sort_unstable();
        hits
    }
}

impl Tally<'_> {
    fn add(&mut self, found: Match, end: u64, hits: &mut Vec<Hit>) -> ControlFlow<()> {
        let Matcher { catalog, users, .. } = self.matcher;
        let users = users.get(&found.id).map_or(&[][..], Vec::as_slice);
        let once = users.first().is_none_or(|&rule| catalog.rules[rule].once);
        if once {
            if self.seen.contains_key(&found.id) {
                return ControlFlow::Continue(());
            }
            self.seen.insert(found.id, (end, found.unconfirmed));
        }
        for &index in users {
            let rule = &catalog.rules[index];
            let mut others = rule.required.iter().filter(|&&id| id != found.id);
            let whole = others.try_fold((end, found.unconfirmed), |(end, unconfirmed), id| {
                self.seen.get(id).map(|seen| (end.max(seen.0), unconfirmed || seen.1))
            });
            let Some((end, unconfirmed)) = whole else { continue };
            let has_start = rule.has_start && found.from != Match::PAST_HORIZON;
            let start = has_start.then(|| self.base + found.from);
            let (packet, after_gap) = (self.packet, self.base > 0);
            let hit = Hit { end, rule: index, start, packet, unconfirmed, after_gap };
            if rule.forbidden.is_empty() { &mut *hits } else { &mut self.provisional }.push(hit);
        }
        ControlFlow::Continue(())
    }
}
