//! Length and feature statistics of a rule set: the workload paper's Tables 1 and 2.
//!
//! They are taken from the syntax tree, so spelling does not count: `\x41` is one byte long, as is
//! any class, and `[0-9]` is `\d`. A repeated term counts once.

use super::{Bytes, Feature, Rule, Tree, rule, tree};
use crate::report::{Table, cells, name_of};
use anyhow::Result;
use clap::ValueEnum;
use libmfa::Flags;
use std::collections::BTreeMap;
use std::sync::LazyLock;

#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// The length of each rule.
    pub lengths: Vec<usize>,
    /// Every exact-match sub-pattern: a run of plain bytes.
    pub sub_patterns: Vec<Vec<u8>>,
    pub features: BTreeMap<Feature, usize>,
    /// Anchors, word boundaries and lookaround, which the paper's model lacks.
    pub assertions: usize,
    /// Back-references, which it lacks too.
    pub back_references: usize,
}

/// The least, mean and greatest of some lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spread {
    pub min: usize,
    pub mean: f64,
    pub max: usize,
}

impl Spread {
    fn of(values: impl Iterator<Item = usize> + Clone) -> Self {
        let mean = values.clone().sum::<usize>() as f64 / values.clone().count().max(1) as f64;
        Self { min: values.clone().min().unwrap_or(0), mean, max: values.max().unwrap_or(0) }
    }
}

impl Statistics {
    pub fn of(rules: &[Rule]) -> Result<Self> {
        let mut statistics = Self::default();
        for rule in rules {
            if let Some(root) = tree(rule)? {
                let mut survey = Survey { statistics: &mut statistics, run: Vec::new(), length: 0 };
                survey.apart(&root);
                let length = survey.length;
                statistics.lengths.push(length);
            }
        }
        Ok(statistics)
    }

    pub fn length(&self) -> Spread {
        Spread::of(self.lengths.iter().copied())
    }

    pub fn sub_pattern_length(&self) -> Spread {
        Spread::of(self.sub_patterns.iter().map(Vec::len))
    }

    pub fn count(&self, feature: Feature) -> usize {
        self.features.get(&feature).copied().unwrap_or(0)
    }

    /// The table of lengths and the table of features.
    pub fn tables(&self) -> [Table; 2] {
        let mut lengths = Table::new(["length of", "count", "min", "max", "mean"]);
        for (name, count, Spread { min, mean, max }) in [
            ("rules", self.lengths.len(), self.length()),
            ("sub-patterns", self.sub_patterns.len(), self.sub_pattern_length()),
        ] {
            lengths.row(cells![name, count, min, max, format!("{mean:.1}")]);
        }
        let mut features = Table::new(["feature", "written", "count", "per rule"]);
        let mut add = |name: &str, written: &str, count: usize| {
            let share = count as f64 / self.lengths.len().max(1) as f64;
            features.row(cells![name, written, count, format!("{share:.3}")]);
        };
        for &feature in Feature::value_variants() {
            add(&name_of(feature), feature.notation(), self.count(feature));
        }
        add("assertion", r"^ $ \b (?=sp)", self.assertions);
        add("back-reference", r"\1", self.back_references);
        [lengths, features]
    }
}

/// What a class is, as far as the paper's taxonomy goes.
#[derive(Clone, Copy)]
enum Class {
    Byte(u8),
    Named { alone: Feature, repeated: Feature },
    Wildcard,
    Line,
    Other,
}

impl Class {
    fn of(node: &Tree) -> Option<Self> {
        static KNOWN: LazyLock<Vec<(Tree, Class)>> = LazyLock::new(|| {
            let named = Feature::NAMED_SETS
                .map(|(alone, repeated)| (alone.notation(), Class::Named { alone, repeated }));
            let rest = [(".", Class::Wildcard), (r"[^\n\r]", Class::Line)];
            let read = |text| tree(&rule(0, text, Flags::NONE)).ok().flatten().expect("valid");
            named.into_iter().chain(rest).map(|(text, class)| (read(text), class)).collect()
        });
        let Tree::Byte(set) = *node else { return None };
        Some(match set.as_character() {
            Some(byte) if set.count() == 1 => Self::Byte(byte),
            Some(letter) => Self::Byte(letter.to_ascii_lowercase()),
            None if set == Bytes::ALL => Self::Wildcard,
            None => {
                KNOWN.iter().find(|known| known.0 == *node).map_or(Self::Other, |known| known.1)
            }
        })
    }
}

/// One rule's walk.
struct Survey<'s> {
    statistics: &'s mut Statistics,
    /// The sub-pattern being read.
    run: Vec<u8>,
    length: usize,
}

impl Survey<'_> {
    fn end_run(&mut self) {
        if !self.run.is_empty() {
            self.length += self.run.len();
            self.statistics.sub_patterns.push(std::mem::take(&mut self.run));
        }
    }

    fn term(&mut self, feature: Feature, length: usize) {
        self.end_run();
        self.length += length;
        *self.statistics.features.entry(feature).or_default() += 1;
    }

    /// Visits a node whose bytes do not join those around it.
    fn apart(&mut self, node: &Tree) {
        self.end_run();
        self.visit(node);
        self.end_run();
    }

    fn visit(&mut self, node: &Tree) {
        match node {
            Tree::Byte(_) => match Class::of(node) {
                Some(Class::Byte(byte)) => self.run.push(byte),
                Some(Class::Named { alone, .. }) => self.term(alone, 1),
                Some(Class::Wildcard) => self.term(Feature::Wildcard, 1),
                _ => self.term(Feature::Set, 1),
            },
            Tree::Sequence(parts) => parts.iter().for_each(|part| self.visit(part)),
            Tree::Choice(branches) => {
                self.term(Feature::Or, 0);
                branches.iter().for_each(|branch| self.apart(branch));
            }
            Tree::Repeat { body, min, max } => self.repeat(body, *min > 1 || max.is_some()),
            Tree::Group { body, .. } | Tree::Superset(body) => self.visit(body),
            Tree::Reference(_) => {
                self.end_run();
                self.length += 1;
                self.statistics.back_references += 1;
            }
            Tree::Assertion(_) => self.statistics.assertions += 1,
        }
    }

    fn repeat(&mut self, node: &Tree, counted: bool) {
        let Some(class) = Class::of(node) else {
            self.term(if counted { Feature::GroupCount } else { Feature::GroupRepeat }, 0);
            return self.apart(node);
        };
        let feature = match (class, counted) {
            (Class::Byte(_), false) => Feature::CharRepeat,
            (Class::Named { repeated, .. }, false) => repeated,
            (Class::Wildcard, false) => Feature::DotStar,
            (Class::Line, false) => Feature::LineStar,
            (Class::Other, false) => Feature::SetRepeat,
            (Class::Byte(_), true) => Feature::CharCount,
            (Class::Wildcard, true) => Feature::WildcardCount,
            (_, true) => Feature::SetCount,
        };
        self.term(feature, 1);
    }
}
