//! The catalog's rules, laid out for one kind of input: a capture has flows and DNS names to test,
//! and a file has neither.

use crate::catalog::{Catalog, Entry, NameTest};
use crate::header::{FlowFilter, Lists};
use crate::rules::ADDRESSES;
use crate::text::printable;
use anyhow::{Result, anyhow};
use std::collections::HashMap;

/// A rule's place in the catalog and in each rulebook. It is not the id that its author gave it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RuleIndex(usize);

impl RuleIndex {
    pub fn entry(self, catalog: &Catalog) -> &Entry {
        &catalog.rules[self.0]
    }
}

/// A name test's place in its rulebook.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NameTestIndex(usize);

/// Something that can be seen in a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fact {
    /// The pattern with this id matches.
    Pattern(u32),
    /// The name test with this index holds for some name.
    Name(NameTestIndex),
}

/// What one rule asks, besides its forbidden patterns.
#[derive(Default)]
pub(super) struct Requirements {
    pub required: Vec<Fact>,
    pub filter: FlowFilter,
    pub unevaluated: Vec<String>,
}

#[derive(Default)]
pub struct Rulebook {
    /// In the catalog's order.
    rules: Vec<Requirements>,
    /// For each fact that matters, the rules that require it. One that is only forbidden has none.
    pub(super) users: HashMap<Fact, Vec<RuleIndex>>,
    names: Vec<NameTest>,
    /// The name tests, each under the id of its first required pattern.
    pub(super) names_by_pattern: HashMap<u32, Vec<NameTestIndex>>,
}

impl Rulebook {
    pub fn for_files(catalog: &Catalog) -> Self {
        let mut book = Self::default();
        catalog.rules.iter().for_each(|rule| book.add(rule, plain_requirements(rule)));
        book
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
        Ok(book)
    }

    fn add(&mut self, rule: &Entry, requirements: Requirements) {
        for &fact in &requirements.required {
            self.users.entry(fact).or_default().push(RuleIndex(self.rules.len()));
        }
        for &id in &rule.forbidden {
            self.users.entry(Fact::Pattern(id)).or_default();
        }
        self.rules.push(requirements);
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
