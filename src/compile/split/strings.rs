//! Fixed strings of classes, which become keywords, and how often each is expected.

use std::borrow::Cow;

use crate::byteset::ByteSet;
use crate::compile::cost::prices::{CANDIDATES_PER_MATCH, FLOW_LENGTH};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;

use crate::image::SHUFFLE_DEPTH;

/// The byte, if the set is one byte or the two cases of a letter; and whether it is the latter.
pub fn literal_byte(set: &ByteSet) -> Option<(u8, bool)> {
    let first = set.iter().next()?;
    let caseless = *set != ByteSet::one(first);
    (*set == ByteSet::of_literal(first, caseless)).then_some((first, caseless))
}

/// Whether the classes are a plain string: if so, whether a caseless one.
pub fn plain_form(classes: &[ByteSet]) -> Option<bool> {
    let mut form = None;
    for set in classes {
        let (byte, caseless) = literal_byte(set)?;
        if byte.is_ascii_alphabetic() && *form.get_or_insert(caseless) != caseless {
            return None;
        }
    }
    Some(form == Some(true))
}

/// Whether some of the classes make a plain string that is long enough to be trusted to be rare.
pub fn has_solid_run(classes: &[ByteSet]) -> bool {
    classes.split(|set| literal_byte(set).is_none()).any(|run| run.len() >= SOLID)
}

/// What must lie on one side of a string: a byte of `set`, or the data's `edge` if that will do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Beside {
    pub set: ByteSet,
    pub edge: bool,
}

impl Beside {
    /// What satisfies both.
    pub fn and(self, other: Option<Self>) -> Self {
        other
            .map_or(self, |other| Self { set: self.set & other.set, edge: self.edge && other.edge })
    }
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClassString {
    pub classes: Vec<ByteSet>,
    /// Whether it counts only at the start of the data.
    pub anchored: bool,
    pub before: Option<Beside>,
    pub after: Option<Beside>,
}

impl ClassString {
    pub fn new(classes: Vec<ByteSet>) -> Self {
        Self { classes, ..Self::default() }
    }

    pub fn has_sides(&self) -> bool {
        self.before.is_some() || self.after.is_some()
    }

    /// Its classes, and those of its sides.
    fn with_sides(&self) -> Cow<'_, [ByteSet]> {
        if !self.has_sides() {
            return Cow::Borrowed(&self.classes);
        }
        let [before, after] = [self.before, self.after].map(|side| side.map(|side| side.set));
        before.into_iter().chain(self.classes.iter().copied()).chain(after).collect()
    }

    /// The expected matches for each byte of input.
    pub fn rate(&self) -> f32 {
        Prior::general().string(&self.with_sides()) / if self.anchored { FLOW_LENGTH } else { 1.0 }
    }

    /// The rate by which it is judged as a keyword. A filter sees only a few of its classes, so one with
    /// wide classes may cost more in false candidates than in matches.
    pub fn cost(&self) -> f32 {
        let plain = self.classes.iter().all(|set| set.len() <= 2);
        let seen = self.classes.windows(SHUFFLE_DEPTH).map(|part| Prior::general().string(part));
        let leaks = if plain || self.anchored { None } else { seen.reduce(f32::min) };
        (leaks.unwrap_or(0.0) / CANDIDATES_PER_MATCH).max(self.rate())
    }
}

/// Strings that match just what the first `used` items do.
pub struct Exact {
    pub strings: Vec<ClassString>,
    pub used: usize,
    pub rate: f32,
}

impl Exact {
    /// Whether each string has a run of plain bytes. Classes that are rare by the prior, as in an IP
    /// address, may be on every line of the input that the patterns are meant for.
    pub fn is_solid(&self) -> bool {
        self.strings.iter().all(|string| has_solid_run(&string.classes))
    }

    pub fn cost(&self) -> f32 {
        self.strings.iter().map(ClassString::cost).sum()
    }

    /// The same, but no string of a few bytes is trusted to be rare: `#` is rare in most input, and not
    /// in the input that `^\s*#.*TODO` is written for.
    pub fn cautious_cost(&self) -> f32 {
        let cautious = |string: &ClassString| {
            // Zeros come in runs, so they say little.
            let telling = string.classes.iter().filter(|set| !set.contains(0));
            let narrow = telling.filter(|set| set.len() <= NARROW_CLASS).count();
            let least = LEAST_RATES.get(narrow.saturating_sub(1)).copied().unwrap_or(0.0);
            string.cost().max(if string.anchored || string.classes.len() > TRUSTED_LENGTH {
                0.0
            } else {
                least
            })
        };
        self.strings.iter().map(cautious).sum()
    }
}
