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
        }
        if machine.layout().graph.columns != 0 {
            self.graph()?;
        }
        self.opening()?;
        self.prefixes()
    }

    fn keyword(&self, keyword: &Keyword, text: &[u8]) -> Checked {
        let (start, len) = (keyword.text as usize, usize::from(keyword.len));
        ensure((1..=LONGEST_KEYWORD).contains(&len) && start + len <= text.len())?;
        ensure(
            keyword.form <= KeywordForm::CLASSES
                && keyword.setting <= Setting::ANCHORED.with(Setting::SIDED),
        )?;
        ensure(!keyword.setting.has(Setting::SIDED) || start >= size_of::<Sides>())?;
        ensure(self.is_keyword_action(keyword.action))?;
        if keyword.form == KeywordForm::CLASSES {
            let tests = text.get(start + 2 * len..).and_then(ClassTest::list);
            let tests = tests.ok_or(Location::caller())?;
            for test in self.records(tests, 0, tests.len())? {
                ensure(usize::from(test.first) < len)?;
                record(self.machine.classes(), test.class)?;
            }
        }
        Ok(())
    }

    fn is_keyword_action(&self, action: Action) -> bool {
        match action.target() {
            Target::Report(report) => self.is_report(report),
            Target::Feed(holder) => self.is_collector(holder),
            _ => false,
        }
    }

    fn is_owner(&self, owner: &Owner) -> bool {
        owner.keyword().index() < self.machine.keywords().len()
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

    fn graph(&self) -> Checked {
        let machine = self.machine;
        let Graph { columns, map, first_acting, depth } = machine.layout().graph;
        let (moves, outputs) = (machine.graph_moves(), machine.graph_outputs());
        self.byte_map(map, 0..columns as usize)?;
        let states = first_acting as usize + machine.graph_firsts().len();
        ensure(first_acting != 0 && moves.len() == states * columns as usize)?;
        ensure(usize::from(moves.iter().copied().fold(0, u16::max)) < states)?;
        ensure((1..=GRAPH_DEPTH).contains(&(depth as usize)))?;
        OutputId::all(outputs.len()).zip(outputs).try_for_each(|(number, output)| {
            ensure(output.action == Action::UNKNOWN || self.is_keyword_action(output.action))?;
            ensure(self.is_owner(&output.owner) && (output.next < number || output.next.is_none()))
        })
    }

    fn column_filter(&self, filter: &ColumnFilter) -> Checked {
        let Span { start, len } = filter.buckets;
        self.records(self.machine.column_buckets(), start, len as usize)?;
        ensure(len as usize <= COLUMNS && usize::from(filter.least_span) <= COLUMNS)?;
        ensure(len == 0 || (1..=HOT_COLUMNS).contains(&filter.hot_count.into()))
    }

    fn opening(&self) -> Checked {
        let (machine, opening) = (self.machine, self.machine.layout().opening);
        let Required { filter, way_back, .. } = &machine.layout().required;
        self.column_filter(filter)?;
        ensure(filter.buckets.len == 0 || is_optional(machine.classes(), way_back.breaks))?;
        if opening.is_usable == 0 {
            return Ok(());
        }
        self.column_filter(&opening.filter)?;
        ensure(opening.span as usize <= OPENING_SPAN && machine.watches().is_empty())?;
        ensure(machine.openers().len() <= MOST_LISTED_OPENERS)?;
        for opener in machine.openers() {
            ensure(opener.inset < record(machine.keywords(), opener.keyword)?.len)?;
            ensure([opener.head, opener.tail].iter().all(|&dfa| is_optional(machine.dfas(), dfa)))?;
            ensure(opener.head.is_none() || record(machine.demands(), opener.demand).is_ok())?;
            ensure(is_optional(machine.reports(), opener.report))?;
        }
        let words = if opening.anchored == 0 { 0 } else { 4 * FIRST_BYTES };
        self.records(machine.words(), opening.first_bytes, words).map(drop)
    }

    fn prefixes(&self) -> Checked {
        let machine = self.machine;
        let prefixes = machine.prefixes();
        ensure(prefixes.is_empty() || are_buckets(machine.prefix_buckets(), prefixes.len()))?;
        ensure(machine.prefix_filter().len() == machine.prefix_buckets().len().saturating_sub(1))?;
        prefixes.iter().try_for_each(|prefix| {
            let keyword = record(machine.keywords(), prefix.keyword)?;
            ensure(prefix.len <= keyword.len && keyword.form != KeywordForm::CLASSES)
        })
    }
}
