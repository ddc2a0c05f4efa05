//! Finds a *guard* for a tail at the head of a pattern: the rarest keywords of which every match has
//! one near its start. The tail sleeps until one is seen, and then starts a few bytes back.

use super::Splitter;
use super::plan::{EVERYWHERE, Source};
use super::strings::{Context, GUARD_WIDTH, Speller, Spelling};
use crate::byteset::ByteSet;
use crate::hir::items::Item;
use crate::syntax::UNBOUNDED;

/// A guard can lie beyond a gap of fewer bytes than this. A longer one is a guard itself.
const LONG_RUN: u32 = GUARD_WIDTH as u32 - 1;
/// Beyond a guard that is seen more often than this, a rarer one is looked for.
const COMMON_GUARD: f32 = 5e-4;
/// One long run could wake all the tails with such guards, so further patterns share registers.
const MOST_FAR_GUARDS: usize = 64;

/// How a tail is started.
#[derive(Clone)]
pub enum Entry {
    Fed(Source),
    Guarded {
        strings: Vec<Spelling>,
        rewind: usize,
        rate: f32,
    },
    Always,
    /// From before each of `ends`, as far back as a match could start.
    Traced {
        ends: Source,
        alphabet: ByteSet,
    },
}

impl Entry {
    pub fn guarded(strings: Vec<Spelling>, rewind: usize) -> Self {
        Self::Guarded { rate: strings.iter().map(Spelling::cost).sum(), strings, rewind }
    }

    /// A guard that is seen all the time costs more than it saves.
    pub fn if_useful(self) -> Self {
        if self.rate() < 0.03 { self } else { Self::Always }
    }

    pub fn rate(&self) -> f32 {
        match self {
            Self::Fed(source) => source.rate,
            Self::Guarded { rate, .. } => *rate,
            Self::Traced { ends, .. } => ends.rate,
            Self::Always => 1.0,
        }
    }
}

/// Strings of which one ends by the time that `LONG_RUN` bytes of `set` have followed `items`.
fn long_run(context: Context, items: &[Item<'_>], set: ByteSet) -> Option<Vec<Spelling>> {
    let run = Item::Gap { set, min: LONG_RUN, max: LONG_RUN };
    let from = |first: usize| {
        let context = if first == 0 { context } else { Context::Inside };
        let speller = Speller { context, width: GUARD_WIDTH, plain_width: GUARD_WIDTH, count: 8 };
        speller.guard(items[first..].iter().copied().chain([run]))
    };
    let cost = |strings: &Vec<Spelling>| strings.iter().map(Spelling::cost).sum::<f32>().to_bits();
    (items.len().saturating_sub(2)..=items.len()).filter_map(from).min_by_key(cost)
}

impl<'a> Splitter<'a, '_> {
    /// Whether a match may start anywhere, and is far better found by a guard among `items` than by
    /// running the first `head` of them.
    pub fn has_far_guard(&mut self, source: &Source, items: &[Item<'a>], head: usize) -> bool {
        let rate = |items| self.guard(Context::Anywhere, items).rate();
        let is_better = source.is(EVERYWHERE) && {
            let near = rate(&items[..head]);
            near > COMMON_GUARD && rate(items) < self.weak().min(near / 2.0)
        };
        self.far_guards += usize::from(is_better);
        is_better
    }

    /// The rarest strings of which every match has one, no further from its start than the history.
    pub(super) fn guard(&self, context: Context, items: &[Item<'a>]) -> Entry {
        let (mut best, mut reach) = (Entry::Always, 0);
        // What a match has instead of a later guard, if a gap on the way there is long.
        let mut long_runs: Vec<Spelling> = Vec::new();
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
                let rewind =
                    (skipped + longest).max(if long_runs.is_empty() { 0 } else { reach + 1 });
                let guard = Entry::guarded([strings, long_runs.clone()].concat(), rewind);
                if score(&guard) < score(&best) {
                    best = guard;
                }
            }
            reach += match item {
                Item::Gap { set, min, max }
                    if best.rate() > COMMON_GUARD
                        && min < LONG_RUN
                        && max > LONG_RUN
                        && self.far_guards < MOST_FAR_GUARDS
                        && let Some(strings) = long_run(context, &items[..i], set) =>
                {
                    long_runs.extend(strings);
                    LONG_RUN as usize - 1
                }
                _ => item.width().max as usize,
            };
            if reach + GUARD_WIDTH > self.plan.history
                || matches!(&best, Entry::Guarded { strings, rate, .. } if strings.len() == 1 && *rate < 1e-7)
            {
                break;
            }
        }
        best
    }
}
