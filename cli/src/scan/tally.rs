//! Turns the facts seen in one stream into hits of rules. A rule hits when the last fact that it
//! requires is seen, or, if it forbids any pattern, when the stream ends without them.
//!
//! The engine's combinations would not do here: they report `A & !B` as soon as A is seen, and
//! they cannot outlive the restart at a gap.

use super::rulebook::{Fact, RuleIndex, Rulebook};
use crate::capture::{Flow, Stamp};
use crate::catalog::Catalog;
use std::collections::HashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RuleHit {
    /// The offset just past the match, or past the last of the rule's conditions.
    pub end: u64,
    pub rule: RuleIndex,
    /// The offset of the match, for patterns that ask for it.
    pub start: Option<u64>,
    /// In a capture: the stream's endpoints, and the packet that completed the match.
    pub origin: Option<(Flow, Stamp)>,
    pub unconfirmed: bool,
    /// Whether bytes were missing from the stream before the hit was certain.
    pub after_gap: bool,
}

/// Where a fact was seen.
#[derive(Clone, Copy)]
pub(super) struct Sighting {
    pub start: Option<u64>,
    pub end: u64,
    pub unconfirmed: bool,
}

pub(super) struct Tally<'m> {
    catalog: &'m Catalog,
    book: &'m Rulebook,
    /// The first sighting of each fact that serves once-only rules.
    seen: HashMap<Fact, Sighting>,
    /// Hits that a forbidden pattern could still undo.
    provisional: Vec<RuleHit>,
    /// The stream's endpoints and its latest packet.
    pub origin: Option<(Flow, Stamp)>,
    pub after_gap: bool,
}

impl<'m> Tally<'m> {
    pub fn new(catalog: &'m Catalog, book: &'m Rulebook) -> Self {
        let (seen, provisional) = Default::default();
        Self { catalog, book, seen, provisional, origin: None, after_gap: false }
    }

    pub fn held_bytes(&self) -> usize {
        self.seen.capacity() * size_of::<(Fact, Sighting)>()
            + self.provisional.capacity() * size_of::<RuleHit>()
    }

    pub fn add(&mut self, fact: Fact, sighting: Sighting, emit: &mut impl FnMut(RuleHit)) {
        let Some(users) = self.book.users.get(&fact) else { return };
        if users.first().is_none_or(|&rule| rule.entry(self.catalog).once) {
            if self.seen.contains_key(&fact) {
                return;
            }
            self.seen.insert(fact, sighting);
        }
        for &index in users {
            let (rule, needs) = (index.entry(self.catalog), self.book.requirements(index));
            if self.origin.is_some_and(|(flow, _)| !needs.filter.admits(&flow)) {
                continue;
            }
            let mut others = needs.required.iter().filter(|&&other| other != fact);
            let whole = others.try_fold(
                (sighting.end, sighting.unconfirmed),
                |(end, unconfirmed), other| {
                    self.seen
                        .get(other)
                        .map(|seen| (end.max(seen.end), unconfirmed || seen.unconfirmed))
                },
            );
            let Some((end, unconfirmed)) = whole else { continue };
            let (start, origin) = (sighting.start.filter(|_| rule.has_start), self.origin);
            let hit =
                RuleHit { end, rule: index, start, origin, unconfirmed, after_gap: self.after_gap };
            if rule.forbidden.is_empty() { emit(hit) } else { self.provisional.push(hit) }
        }
    }

    /// Gives the hits that no forbidden pattern has undone.
    pub fn close(self, emit: &mut impl FnMut(RuleHit)) {
        for hit in &self.provisional {
            let forbidden = hit.rule.entry(self.catalog).forbidden.iter();
            let mut found =
                forbidden.filter_map(|&id| self.seen.get(&Fact::Pattern(id))).peekable();
            let unconfirmed = hit.unconfirmed || found.peek().is_some();
            if found.all(|seen| seen.unconfirmed) {
                emit(RuleHit { unconfirmed, after_gap: self.after_gap, ..*hit });
            }
        }
    }
}
