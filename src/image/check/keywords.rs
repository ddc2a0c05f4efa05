//! Whatever a filter proposes is a keyword, and comparing one stays inside the image.

use super::*;
use crate::image::grams::{ENTRY_WORDS, FILTER_WORDS, Owner, SPARE_WORDS};

/// Whether `starts` cuts `len` entries into one or more buckets.
fn are_buckets(starts: &[u32], len: usize) -> bool {
    matches!(starts, [_, .., last] if *last as usize == len) && starts.is_sorted()
}

impl Checker<'_> {
    pub(super) fn keywords(&self) -> Checked {
        let machine = self.machine;
        let bytes = machine.image().as_bytes();
        ensure(machine.layout().text as usize + PADDING <= bytes.len())?;
        let text = &bytes[machine.layout().text as usize..bytes.len() - PADDING];
        machine.keywords().iter().try_for_each(|keyword| self.keyword(keyword, text))?;
        machine.sieves().iter().try_for_each(|sieve| self.sieve(sieve))?;
        if machine.layout().gram_lane.stride != 0 {
            self.grams()?;
            self.graph()?;
        }
        self.prefixes()
    }

    fn keyword(&self, keyword: &Keyword, text: &[u8]) -> Checked {
        let (start, len) = (keyword.text as usize, usize::from(keyword.len));
        ensure((1..=LONGEST_KEYWORD).contains(&len) && start + len <= text.len())?;
        ensure(keyword.form <= Keyword::CLASSES && keyword.anchored <= 1)?;
        ensure(match keyword.action.target() {
            Target::Report(report) => self.is_report(report),
            Target::Feed(holder) => self.is_collector(holder),
            _ => false,
        })?;
        if keyword.form == Keyword::CLASSES {
            let tests = text.get(start + 2 * len..).and_then(ClassTest::list);
            let tests = tests.ok_or(Location::caller())?;
            for test in self.records(tests, 0, tests.len())? {
                ensure(usize::from(test.first) < len)?;
                entry(self.machine.classes(), test.class)?;
            }
        }
        Ok(())
    }

    fn is_owner(&self, owner: &Owner) -> bool {
        (owner.keyword() as usize) < self.machine.keywords().len()
    }

    fn sieve(&self, sieve: &Sieve) -> Checked {
        let machine = self.machine;
        ensure(self.span(machine.shuffles(), sieve.shuffles)?.len() <= SHUFFLE_GROUPS)?;
        ensure(sieve.coarse == NONE || machine.coarse(sieve.coarse).is_some())?;
        self.byte_map(sieve.map, 0..sieve.columns as usize)?;
        let members = self.span(machine.sieve_members(), sieve.members)?;
        ensure(!members.is_empty() && members.iter().all(|owner| self.is_owner(owner)))?;
        let (rows, width) =
            (self.span(machine.words(), sieve.rows)?, Sieve::row_words(members.len()));
        let used = sieve.columns as usize * SIEVE_DEPTH * width;
        ensure(rows.len() == used + Sieve::SPARE_WORDS)?;
        ensure(rows[..used].chunks(width).all(|row| has_only(row, members.len())))
    }

    fn grams(&self) -> Checked {
        let machine = self.machine;
        let (words, entries) = (machine.gram_filter().len(), machine.gram_entries());
        ensure(machine.layout().gram_lane.stride <= 4)?;
        ensure(words.is_power_of_two() && FILTER_WORDS.contains(&words))?;
        let count = entries.len().saturating_sub(SPARE_WORDS) / ENTRY_WORDS;
        ensure(entries.len() == count * ENTRY_WORDS + SPARE_WORDS)?;
        ensure(are_buckets(machine.gram_buckets(), count))?;
        machine.gram_buckets().windows(2).try_for_each(|pair| {
            let (len, end) = ((pair[1] - pair[0]) as usize, pair[1] as usize * ENTRY_WORDS);
            let owners: &[Owner] = bytemuck::cast_slice(&entries[end - len..end]);
            ensure(owners.iter().all(|owner| self.is_owner(owner)))
        })
    }

    /// No byte has label 0, so a walk stays among the other cells, which are all held to be states.
    fn graph(&self) -> Checked {
        let machine = self.machine;
        let cells = machine.graph();
        self.byte_map(machine.layout().gram_lane.labels, 1..Cell::VACANT.label().into())?;
        let root = entry(cells, 0)?;
        ensure(root.label() == Cell::VACANT.label() && root.default() == 0)?;
        for state in cells.iter().filter(|cell| cell.label() != 0) {
            ensure(state.base() + usize::from(Cell::VACANT.label()) <= cells.len())?;
            let (mut default, mut steps) = (state.default(), 1);
            while default != 0 {
                let next = entry(cells, default as u32)?;
                ensure(next.label() != 0 && steps < GRAPH_DEPTH)?;
                (default, steps) = (next.default(), steps + 1);
            }
        }
        (0..).zip(machine.graph_outputs()).try_for_each(|(number, output)| {
            ensure(self.is_owner(&output.owner) && (output.next < number || output.next == NONE))
        })
    }

    fn prefixes(&self) -> Checked {
        let machine = self.machine;
        let prefixes = machine.prefixes();
        ensure(prefixes.is_empty() || are_buckets(machine.prefix_buckets(), prefixes.len()))?;
        ensure(machine.prefix_filter().len() == machine.prefix_buckets().len().saturating_sub(1))?;
        prefixes.iter().try_for_each(|prefix| {
            let keyword = entry(machine.keywords(), prefix.keyword)?;
            ensure(prefix.len <= keyword.len && keyword.form != Keyword::CLASSES)
        })
    }
}
