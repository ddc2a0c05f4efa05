//! Finds a *guard* for a tail at the start of a pattern: the rarest keywords of which every match has
//! one near its start. The tail sleeps until one is seen, and then starts a few bytes back.

use super::Splitter;
use super::plan::Source;
use super::strings::{Context, GUARD_WIDTH, Speller, Spelling};
use crate::compile::cost::thresholds::USELESS_GUARD;
use crate::hir::items::Item;
use crate::syntax::UNBOUNDED;

/// How a tail is started.
#[derive(Clone)]
pub enum Entry {
    Fed(Source),
    Guarded { strings: Vec<Spelling>, rewind: usize, rate: f32 },
    Always,
}

impl Entry {
    pub fn guarded(strings: Vec<Spelling>, rewind: usize) -> Self {
        Self::Guarded { rate: strings.iter().map(Spelling::cost).sum(), strings, rewind }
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
    pub(super) fn guard(&self, context: Context, items: &[Item<'a>]) -> Entry {
        let (mut best, mut reach) = (Entry::Always, 0);
        for (i, &item) in
            items.iter().enumerate().take(if context == Context::Start { 1 } else { 40 })
        {
            // A guard may begin with the last few bytes of a repeated class.
            let tight = match item {
                Item::Gap { set, min, max } if max != UNBOUNDED => {
                    Some(Item::Gap { set, min: min.min(2), max: min.min(2) })
                }
                _ => None,
            };
            for (first, count) in [Some(item), tight.filter(|_| context != Context::Start)]
                .into_iter()
                .flatten()
                .flat_map(|first| [(first, 4), (first, 16), (first, 48)])
            {
                let skipped = reach + (item.width().max - first.width().max) as usize;
                // Many strings are only worth trying where few have failed.
                if skipped + GUARD_WIDTH > self.plan.history || count > 16 && best.rate() < 1e-4 {
                    continue;
                }
                let context = if i == 0 && first == item { context } else { Context::Inside };
                let speller =
                    Speller { context, width: GUARD_WIDTH, plain_width: GUARD_WIDTH, count };
                let Some(strings) =
                    speller.guard([first].into_iter().chain(items[i + 1..].iter().copied()))
                else {
                    continue;
                };
                let longest = strings.iter().map(|string| string.classes.len()).max().unwrap_or(0);
                // Each string has a cost of its own, in the filters.
                let score = |entry: &Entry| match entry {
                    Entry::Guarded { strings, rate, rewind } => {
                        rate * (1.0 + *rewind as f32 / 8.0) + 2e-5 * strings.len() as f32
                    }
                    _ => 1.0,
                };
                let guard = Entry::guarded(strings, skipped + longest);
                if score(&guard) < score(&best) {
                    best = guard;
                }
            }
            reach += item.width().max as usize;
            if reach + GUARD_WIDTH > self.plan.history
                || matches!(&best, Entry::Guarded { strings, rate, .. } if strings.len() == 1 && *rate < 1e-7)
            {
                break;
            }
        }
        best
    }
}
