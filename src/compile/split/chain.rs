//! Makes chains of the parts of patterns that would keep a DFA busy: those that start at many
//! offsets, or run on through a wide gap.

use super::Splitter;
use super::plan::{EVERYWHERE, Kind, Source};
use crate::compile::cost::prior::Prior;
use crate::hir::items;
use crate::hir::items::Item;
use crate::hir::measure::{copies, is_wide};
use crate::image::{Node as Tail, Span, Step};
use crate::syntax::{Look, Node, UNBOUNDED};

/// From a source with more offsets than this for each byte, a chain is quicker than a DFA.
pub const DENSE: f32 = 1e-3;
/// A class repeated more often than this is left to a register.
const MOST_COPIES: u32 = 6;
const MOST_STEPS: usize = 20;
const _: () = assert!(MOST_STEPS <= Step::MOST);

/// How many steps the item takes, if it can be in a chain.
fn steps(item: &Item<'_>) -> Option<usize> {
    match *item {
        Item::Class(_) => Some(1),
        Item::Gap { min, max, .. } if copies(min, max) > MOST_COPIES => None,
        Item::Gap { min, max, .. } => Some(if max == UNBOUNDED { min + 1 } else { max } as usize),
        Item::Group { node: Node::Look(Look::After { .. }), min: 1, .. } => Some(1),
        Item::Group { .. } => None,
    }
}

/// The offsets for each byte that come of `rate` going into the item.
fn rate_after(rate: f32, item: &Item<'_>) -> f32 {
    match *item {
        Item::Class(set) => rate * Prior::general().after(&set, rate),
        Item::Gap { set, min, max } => {
            let stay = Prior::general().after(&set, rate);
            let entered = if min == 0 {
                rate
            } else {
                rate * stay * if min > 1 { stay.max(0.5) } else { 1.0 }
            };
            (entered * (1.0 / (1.001 - stay)).min((max - min) as f32 + 1.0)).min(1.0)
        }
        Item::Group { .. } => rate,
    }
}

fn is_wide_gap(item: &Item<'_>) -> bool {
    matches!(item, Item::Gap { set, min, max } if is_wide(set, *min, *max))
}

impl<'a> Splitter<'a, '_> {
    /// Makes a chain or a register of the first few items, if that is the better way. Says how many.
    pub fn chain(&mut self, source: &Source, items: &[Item<'a>]) -> Option<(Source, usize)> {
        let (mut rate, mut total, mut used) = (source.rate, 0, 0);
        for item in items {
            let Some(more) = steps(item).filter(|more| total + more <= MOST_STEPS) else { break };
            (rate, total, used) = (rate_after(rate, item), total + more, used + 1);
        }
        let runs_on = used == items.len() && items.iter().any(is_wide_gap);
        if source.rate < DENSE && !runs_on {
            return None;
        }
        if used == 0 {
            let Item::Gap { set, min, max } = items[0] else { return None };
            // Where a match may start anywhere, more of the class before it changes nothing.
            let max = if source.is(EVERYWHERE) && !self.strict { UNBOUNDED } else { max };
            return Some((self.gap(source.clone(), set, min, max, false), 1));
        }
        let items = &items[..used];
        let mut steps = Vec::new();
        for item in items {
            let (set, min, max) = match *item {
                Item::Gap { set, min, max } => (set, min, max),
                Item::Class(set) => (set, 1, 1),
                Item::Group { node, .. } => {
                    if let Node::Look(Look::After { set, edge }) = *node {
                        steps.push(Step::new(
                            self.plan.pool.class(set),
                            if edge { Step::AHEAD_OR_END } else { Step::AHEAD },
                        ));
                    }
                    continue;
                }
            };
            let class = self.plan.pool.class(set);
            steps.extend((0..min).map(|_| Step::new(class, Step::ONCE)));
            match max {
                UNBOUNDED => steps.push(Step::new(class, Step::ANY)),
                _ => steps.extend((min..max).map(|_| Step::new(class, Step::OPTIONAL))),
            }
        }
        let tables = &mut self.plan.pool.tables;
        let detail = *self.chains.entry(steps).or_insert_with_key(|steps| {
            let steps = Span::append(&mut tables.steps, steps.iter().copied());
            Span::append(&mut tables.chains, [steps]).start
        });
        let entry = if source.is(EVERYWHERE) { Tail::ALWAYS } else { Tail::FED };
        self.note_fed(source);
        let single = source.single && items::width(items).fixed().is_some();
        let yields =
            Source { rate, last: items::last_bytes(items, source.last), single, ..Source::NOWHERE };
        let ends = self.plan.node(
            Kind::Tail { kind: Tail::CHAIN, detail, entry, rewind: 0 },
            source.producers.clone(),
            yields,
        );
        self.plan.describe(&ends, items, true);
        Some((ends, used))
    }
}
