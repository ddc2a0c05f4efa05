//! What a database's matches mean: which rule each pattern id serves, and the rule's own id and
//! message. Saved databases carry this as JSON, so a field may be added but never renamed.

use crate::text::unicode;
use libmfa::{Flags, Pattern};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, HashSet};

/// The rules behind a database.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Catalog {
    /// In the order of their files.
    pub rules: Vec<Entry>,
    /// Rules left out for having no payload condition.
    pub skipped: usize,
    /// Rules left out for their errors.
    pub bad: usize,
    /// Whether the patterns see the input without its NUL bytes, as l7-filter's do.
    pub strips_nul: bool,
}

/// One rule.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Entry {
    /// The id that its author gave it, or its number.
    pub id: String,
    /// Its message, or its pattern.
    pub message: String,
    /// Ids of the patterns that must all match in one stream.
    pub required: Vec<u32>,
    /// Ids of the patterns that must not match in that stream.
    pub forbidden: Vec<u32>,
    /// Whether it hits once in a stream. If not, it has one pattern id, and each match is a hit.
    pub once: bool,
    /// Whether its matches carry their start.
    pub has_start: bool,
    /// The kinds of condition that it has and that are taken as true.
    pub unevaluated: Vec<String>,
}

impl Catalog {
    /// For a database that was saved without rules: each pattern id is a rule.
    pub fn of_patterns(patterns: &[Pattern<'_>]) -> Self {
        let entry = |pattern: &Pattern<'_>| Entry {
            id: pattern.id.to_string(),
            message: unicode(&pattern.text),
            required: vec![pattern.id],
            once: pattern.flags.contains(Flags::SINGLEMATCH),
            has_start: pattern.flags.contains(Flags::SOM_LEFTMOST),
            ..Entry::default()
        };
        let mut catalog = Self { rules: patterns.iter().map(entry).collect(), ..Self::default() };
        catalog.merge_shared_ids();
        catalog
    }

    /// The engine does not tell apart patterns that share an id, so they make one rule, which
    /// takes the first one's message.
    pub(crate) fn merge_shared_ids(&mut self) {
        let mut seen = HashSet::new();
        self.rules.retain(|rule| {
            seen.insert((rule.id.clone(), rule.required.clone(), rule.forbidden.clone()))
        });
    }

    /// How many rules have each kind of unevaluated condition, the commonest first.
    pub fn unevaluated(&self) -> Vec<(&str, usize)> {
        let mut counts = BTreeMap::new();
        for kind in self.rules.iter().flat_map(|rule| &rule.unevaluated) {
            *counts.entry(kind.as_str()).or_insert(0) += 1;
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        counts
    }
}
