//! Finds a *guard* for a tail at the start of a pattern: the rarest keywords of which every match has
//! one near its start. The tail sleeps until one is seen, and then starts a few bytes back.

use super::Splitter;
use super::plan::Source;
use super::speller::{Preceding, Speller};
use super::strings::ClassString;
use crate::compile::cost::thresholds::*;
use crate::hir::items::Item;
use crate::syntax::UNBOUNDED;

/// How a tail is started.
#[derive(Clone)]
pub enum TailEntry {
    Fed(Source),
    Guarded { strings: Vec<ClassString>, rewind: usize, rate: f32 },
    Always,
}

impl TailEntry {
    pub fn guarded(strings: Vec<ClassString>, rewind: usize) -> Self {
        Self::Guarded { rate: strings.iter().map(ClassString::cost).sum(), strings, rewind }
    }

    /// A guard that is seen all the time costs more than it saves.
    pub fn if_useful(self) -> Self {
        if self.rate() < USELESS_GUARD { self } else { Self::Always }
    }

    pub fn rate(&self) -> f32 {
        match self {
            Self::Fed(source) => source.rate,
            Self::Guarded { rate, .. } => *rate,
            Self::Always => 1.0,
        }
    }
}

impl<'a> Splitter<'a, '_> {
    /// The rarest strings of which every match has one, no further from its start than the history.
    pub(super) fn guard(&self, preceding: Preceding, items: &[Item<'a>]) -> TailEntry {
        let (mut best, mut passed) = (TailEntry::Always, 0);
        for (i, &item) in items.iter().enumerate().take(if preceding == Preceding::Start {
            1
        } else {
            MOST_GUARD_ITEMS
        }) {
            // A guard may begin with the last few bytes of a repeated class.
            let tight = match item {
                Item::Gap { set, min, max } if max != UNBOUNDED => {
                    Some(Item::Gap { set, min: min.min(GUARD_RUN), max: min.min(GUARD_RUN) })
                }
                _ => None,
            };
            for (first, count) in [Some(item), tight.filter(|_| preceding != Preceding::Start)]
                .into_iter()
                .flatten()
                .flat_map(|first| GUARD_STRINGS.map(|count| (first, count)))
            {
                let skipped = passed + (item.width().max - first.width().max) as usize;
                // Many strings are only worth trying where few have failed.
                if skipped + GUARD_WIDTH > self.plan.history
                    || count == MANY_GUARD_STRINGS && best.rate() < GOOD_GUARD
                {
                    continue;
                }
                let preceding = if i == 0 && first == item { preceding } else { Preceding::Inside };
                let speller =
                    Speller { preceding, width: GUARD_WIDTH, plain_width: GUARD_WIDTH, count };
                let Some(strings) =
                    speller.guard([first].into_iter().chain(items[i + 1..].iter().copied()))
                else {
                    continue;
                };
                let longest = strings.iter().map(|string| string.classes.len()).max().unwrap_or(0);
                // Each string has a cost of its own, in the filters.
                let score = |entry: &TailEntry| match entry {
                    TailEntry::Guarded { strings, rate, rewind } => {
                        rate * (1.0 + *rewind as f32 / REWIND_PER_WAKE)
                            + GUARD_STRING_RATE * strings.len() as f32
                    }
                    _ => 1.0,
                };
                let guard = TailEntry::guarded(strings, skipped + longest);
                if score(&guard) < score(&best) {
                    best = guard;
                }
            }
            passed += item.width().max as usize;
            if passed + GUARD_WIDTH > self.plan.history
                || matches!(&best, TailEntry::Guarded { strings, rate, .. } if strings.len() == 1 && *rate < PERFECT_GUARD)
            {
                break;
            }
        }
        best
    }
}
