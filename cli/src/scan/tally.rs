//! Turns the facts seen in one stream into hits of rules. A rule hits when the last fact that it
//! requires is seen, or, if it forbids any pattern, when the stream ends without them.
//!
//! The engine's combinations would not do here: they report `A & !B` as soon as A is seen, and
//! they cannot outlive the restart at a gap.

use super::rulebook::{Fact, RuleIndex, Rulebook};
use crate::capture::{Flow, Stamp};
use crate::catalog::Catalog;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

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
    seen: FxHashMap<Fact, Sighting>,
    /// The rules whose first fact has been seen, each with the next fact that it lacks.
    waiting: BTreeSet<(Fact, RuleIndex)>,
    /// Hits that a forbidden pattern could still undo.
    provisional: Vec<RuleHit>,
    /// The stream's endpoints and its latest packet.
    pub origin: Option<(Flow, Stamp)>,
    pub after_gap: bool,
}

impl<'m> Tally<'m> {
    pub fn new(catalog: &'m Catalog, book: &'m Rulebook) -> Self {
        let (seen, waiting, provisional) = Default::default();
        Self { catalog, book, seen, waiting, provisional, origin: None, after_gap: false }
    }

    pub fn held_bytes(&self) -> usize {
        self.seen.capacity() * size_of::<(Fact, Sighting)>()
            // A tree's nodes may be half empty.
            + 2 * self.waiting.len() * size_of::<(Fact, RuleIndex)>()
            + self.provisional.capacity() * size_of::<RuleHit>()
    }

    pub fn add(&mut self, fact: Fact, sighting: Sighting, emit: &mut impl FnMut(RuleHit)) {
        let book = self.book;
        let Some(fact_use) = book.uses.get(&fact) else { return };
        if !fact_use.hits_each_time {
            let Entry::Vacant(place) = self.seen.entry(fact) else { return };
            place.insert(sighting);
        }
        while let Some(&(awaited, rule)) = self.waiting.range((fact, RuleIndex::FIRST)..).next()
            && awaited == fact
        {
            self.waiting.remove(&(fact, rule));
            self.try_rule(rule, fact, sighting, emit);
        }
        for &rule in &fact_use.leads {
            if self.origin.is_none_or(|(flow, _)| book.requirements(rule).filter.admits(&flow)) {
                self.try_rule(rule, fact, sighting, emit);
            }
        }
    }

    /// Makes a hit of a rule that `fact` has completed, or has it wait for a fact that it lacks.
    fn try_rule(
        &mut self,
        index: RuleIndex,
        fact: Fact,
        sighting: Sighting,
        emit: &mut impl FnMut(RuleHit),
    ) {
        let Sighting { start, mut end, mut unconfirmed } = sighting;
        for &other in self.book.requirements(index).required.iter().filter(|&&other| other != fact)
        {
            let Some(seen) = self.seen.get(&other) else {
                self.waiting.insert((other, index));
                return;
            };
            (end, unconfirmed) = (end.max(seen.end), unconfirmed || seen.unconfirmed);
        }
        let (rule, Self { origin, after_gap, .. }) = (index.entry(self.catalog), &*self);
        let (start, origin, after_gap) = (start.filter(|_| rule.has_start), *origin, *after_gap);
        let hit = RuleHit { end, rule: index, start, origin, unconfirmed, after_gap };
        if rule.forbidden.is_empty() { emit(hit) } else { self.provisional.push(hit) }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::catalog;

    #[test]
    fn a_rule_waits_only_once_its_rarest_fact_is_seen() {
        // All rules require pattern 0. Each shares another with its neighbour, and has its own.
        let rule = |n: u32| catalog::Entry {
            required: vec![0, 100 + n / 2, 200 + n],
            once: true,
            ..catalog::Entry::default()
        };
        let catalog = Catalog { rules: (0..50).map(rule).collect(), ..Catalog::default() };
        let book = Rulebook::for_files(&catalog);
        // After each pattern in turn: how many rules wait, and the ends of all hits so far.
        let states = |ids: [u32; 4]| {
            let (mut tally, mut ends, mut end) = (Tally::new(&catalog, &book), Vec::new(), 0);
            ids.map(|id| {
                end += 1;
                let sighting = Sighting { start: None, end, unconfirmed: false };
                tally.add(Fact::Pattern(id), sighting, &mut |hit| ends.push(hit.end));
                (tally.waiting.len(), ends.clone())
            })
        };
        assert_eq!(
            states([0, 103, 207, 207]),
            [(0, vec![]), (0, vec![]), (0, vec![3]), (0, vec![3])]
        );
        assert_eq!(
            states([207, 103, 206, 0]),
            [(1, vec![]), (1, vec![]), (2, vec![]), (0, vec![4, 4])]
        );
    }
}
