//! The catalog's rules, laid out for one kind of input: a capture has flows and DNS names to test,
//! and a file has neither.

use crate::catalog::{Catalog, Entry, NameTest};
use crate::header::{FlowFilter, Lists};
use crate::rules::ADDRESSES;
use crate::text::printable;
use anyhow::{Result, anyhow};
use rustc_hash::{FxHashMap, FxHashSet};

/// A rule's place in the catalog and in each rulebook. It is not the id that its author gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RuleIndex(usize);

impl RuleIndex {
    pub(super) const FIRST: Self = Self(0);

    pub fn entry(self, catalog: &Catalog) -> &Entry {
        &catalog.rules[self.0]
    }
}

/// A name test's place in its rulebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct NameTestIndex(usize);

/// Something that can be seen in a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Fact {
    /// The pattern with this id matches.
    Pattern(u32),
    /// The name test with this index holds for some name.
    Name(NameTestIndex),
}

/// What one rule asks, besides its forbidden patterns.
#[derive(Default)]
pub(super) struct Requirements {
    /// Those that the fewest rules share come first, as they are likely to be seen least.
    pub required: Vec<Fact>,
    pub filter: FlowFilter,
    pub unevaluated: Vec<String>,
}

/// What the rules make of one fact.
#[derive(Default)]
pub(super) struct FactUse {
    /// The rules whose first required fact it is. Thousands of rules require `GET`, and few of them
    /// have nothing rarer, so a stream that has it looks at few.
    pub leads: Vec<RuleIndex>,
    /// Whether every sighting is a hit. Otherwise only the first in a stream counts.
    pub hits_each_time: bool,
    /// How many rules require it.
    sharers: usize,
}

#[derive(Default)]
pub struct Rulebook {
    /// In the catalog's order.
    rules: Vec<Requirements>,
    /// Every fact that some rule requires or forbids.
    pub(super) uses: FxHashMap<Fact, FactUse>,
    names: Vec<NameTest>,
    /// The name tests, each under the id of its first required pattern.
    pub(super) names_by_pattern: FxHashMap<u32, Vec<NameTestIndex>>,
}

impl Rulebook {
    pub fn for_files(catalog: &Catalog) -> Self {
        let mut book = Self::default();
        catalog.rules.iter().for_each(|rule| book.add(rule, plain_requirements(rule)));
        book.with_leads()
    }

    /// Fails if a variable's value does not fit where a header uses it.
    pub fn for_captures(catalog: &Catalog, lists: &mut Lists<'_>) -> Result<Self> {
        let mut book = Self::default();
        for rule in &catalog.rules {
            let Some(entry) = &rule.in_capture else {
                book.add(rule, plain_requirements(rule));
                continue;
            };
            let filter = FlowFilter::new(&entry.header, lists)
                .map_err(|cause| anyhow!(printable(format!("rule {}, {cause}", rule.id))))?;
            let mut required: Vec<Fact> =
                entry.required.iter().map(|&id| Fact::Pattern(id)).collect();
            for test in &entry.names {
                let index = NameTestIndex(book.names.len());
                if let Some(&first) = test.required.first() {
                    book.names_by_pattern.entry(first).or_default().push(index);
                }
                book.names.push(test.clone());
                required.push(Fact::Name(index));
            }
            let mut unevaluated = entry.unevaluated.clone();
            if !filter.is_exact() && !unevaluated.iter().any(|kind| kind == ADDRESSES) {
                unevaluated.push(ADDRESSES.to_owned());
                unevaluated.sort();
            }
            book.add(rule, Requirements { required, filter, unevaluated });
        }
        Ok(book.with_leads())
    }

    fn add(&mut self, rule: &Entry, requirements: Requirements) {
        for &fact in &requirements.required {
            let fact_use = self.uses.entry(fact).or_default();
            if fact_use.sharers == 0 {
                fact_use.hits_each_time = !rule.once;
            }
            fact_use.sharers += 1;
        }
        for &id in &rule.forbidden {
            self.uses.entry(Fact::Pattern(id)).or_default();
        }
        self.rules.push(requirements);
    }

    /// Orders each rule's facts, and puts the rule under the first.
    fn with_leads(mut self) -> Self {
        for (index, rule) in self.rules.iter_mut().enumerate() {
            rule.required.sort_by_key(|fact| self.uses[fact].sharers);
            if let Some(&first) = rule.required.first() {
                self.uses.entry(first).or_default().leads.push(RuleIndex(index));
            }
        }
        self
    }

    pub(super) fn requirements(&self, rule: RuleIndex) -> &Requirements {
        &self.rules[rule.0]
    }

    pub(super) fn name_test(&self, test: NameTestIndex) -> &NameTest {
        &self.names[test.0]
    }

    pub(super) fn tests_names(&self) -> bool {
        !self.names.is_empty()
    }

    /// The ids of the patterns that name tests require or forbid.
    pub(super) fn patterns_of_names(&self) -> FxHashSet<u32> {
        self.names
            .iter()
            .flat_map(|test| [&test.required, &test.forbidden])
            .flatten()
            .copied()
            .collect()
    }

    /// For each rule, the kinds of condition that are taken as true.
    pub fn unevaluated(&self) -> impl Iterator<Item = &[String]> {
        self.rules.iter().map(|rule| &rule.unevaluated[..])
    }

    /// How many rules have a header that no flow can satisfy.
    pub fn impossible(&self) -> usize {
        self.rules.iter().filter(|rule| rule.filter.is_impossible()).count()
    }
}

fn plain_requirements(rule: &Entry) -> Requirements {
    let required = rule.required.iter().map(|&id| Fact::Pattern(id)).collect();
    Requirements { required, unevaluated: rule.unevaluated.clone(), ..Requirements::default() }
}
