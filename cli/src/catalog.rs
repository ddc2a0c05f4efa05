//! What a database's matches mean: which rule each pattern id serves, and the rule's own id and
//! message. Saved databases carry this as JSON, so a field may be added but never renamed.

use crate::header::{RuleHeader, Variables};
use crate::text::{counted, printable, unicode};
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
    /// Rules left out for being switched off, or never alerting.
    pub silent: usize,
    /// Rules left out for their errors.
    pub bad: usize,
    /// Whether the patterns see the input without its NUL bytes, as l7-filter's do.
    pub strips_nul: bool,
    /// Values for the variables in headers.
    pub variables: Variables,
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
    /// A buffer that it needs, which is not decoded and whose text a payload does not hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub undecoded: Option<String>,
    /// What it asks in a capture, if that is more than the above.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_capture: Option<CaptureEntry>,
}

/// One rule, where flows and DNS messages are known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct CaptureEntry {
    /// The flows that it applies to.
    pub header: RuleHeader,
    /// In place of [`Entry::required`], which also has patterns that stand in for `names`.
    pub required: Vec<u32>,
    /// Each must hold for some DNS name in the stream.
    pub names: Vec<NameTest>,
    /// In place of [`Entry::unevaluated`].
    pub unevaluated: Vec<String>,
}

/// Conditions on one name that a DNS message asks about.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct NameTest {
    /// Which names, and how they are written.
    pub form: NameForm,
    /// The least and the greatest length of the name in that form.
    pub lengths: (u16, u16),
    /// Ids of the patterns that must all match in it. There is one at least.
    pub required: Vec<u32>,
    /// Ids of the patterns that must not.
    pub forbidden: Vec<u32>,
}

/// Which DNS names a test sees, and how they are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct NameForm {
    /// Whether a dot is put before the name.
    pub dotted: bool,
    /// Whether the questions that replies repeat count too.
    pub in_replies: bool,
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
            let patterns = (rule.required.clone(), rule.forbidden.clone());
            seen.insert((rule.id.clone(), patterns, rule.in_capture.clone()))
        });
    }
}

/// A sentence on the rules that have unevaluated conditions, if any has. It takes the kinds of
/// those conditions for each rule, and names the commonest first.
pub(crate) fn partial_hits<'a>(rules: impl Iterator<Item = &'a [String]>) -> Option<String> {
    let rules: Vec<&[String]> = rules.collect();
    let mut counts = BTreeMap::new();
    for kind in rules.iter().copied().flatten() {
        *counts.entry(kind).or_insert(0) += 1;
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let kinds: Vec<_> =
        counts.iter().map(|(kind, n)| format!("{} ({n})", printable(kind))).collect();
    let partial = rules.iter().filter(|kinds| !kinds.is_empty()).count();
    let (of, kinds) = (counted(rules.len(), "rule"), kinds.join(", "));
    (partial > 0).then(|| {
        format!("for {partial} of {of} a hit is partial, not a full alert. Not evaluated: {kinds}")
    })
}
