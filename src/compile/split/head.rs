//! Lets the rarest keyword near a pattern's start decide, wherever it stands.
//!
//! In `\w+\s+Marlowe`, going from left to right would run `\w\s+` over all input. Instead `Marlowe`
//! is the *pivot*, and what stands before it is a *head*, which runs only beside that keyword.

use super::Splitter;
use super::guard::TailEntry;
use super::plan::{EVERYWHERE, PlanKind, Producer, Source};
use super::rewind::{OnDemand, WayBack};
use super::speller::{Preceding, Speller};
use super::strings::Exact;
use crate::byteset::ByteSet;
use crate::compile::cost::prices::*;
use crate::compile::cost::thresholds::*;
use crate::hir::items::{self, Item, flatten};
use crate::hir::measure::{self, is_counted};
use crate::image::{ChainStep, HISTORY, NodeEntry, PREFIX_HISTORY};
use crate::syntax::{Expr, UNBOUNDED};

/// One way to cut a pattern at a keyword.
struct Pivot<'a> {
    /// Empty if the keyword begins the pattern.
    head: Vec<Item<'a>>,
    /// Up to so many bytes of this class may lie between the head and the keyword.
    slack: (ByteSet, u32),
    keyword: Exact,
    rest: Vec<Item<'a>>,
    /// The history that it needs.
    history: usize,
    /// In nanoseconds for each byte of input.
    cost: f32,
}

fn is_narrow(item: Option<&Item<'_>>) -> bool {
    matches!(item, Some(Item::Class(set)) if set.len() <= NARROW_CLASS)
}

/// The same items, with some of what a repeat must match written out beside a literal, where it can be
/// part of a keyword: `\s*\s@` for `\s+@`.
fn peeled<'a>(items: &[Item<'a>]) -> Vec<Item<'a>> {
    let mut out = Vec::new();
    for (i, &item) in items.iter().enumerate() {
        let less = |max: u32, count: u32| if max == UNBOUNDED { max } else { max - count };
        match item {
            Item::Gap { set, min, max } if min < max || is_counted(min, max) => {
                let front = if is_narrow(out.last()) { min.min(PEELED_FRONT) } else { 0 };
                let back =
                    if is_narrow(items.get(i + 1)) { (min - front).min(PEELED_BACK) } else { 0 };
                out.extend((0..front).map(|_| Item::Class(set)));
                out.push(Item::Gap { set, min: min - front - back, max: less(max, front + back) });
                out.extend((0..back).map(|_| Item::Class(set)));
            }
            Item::Group { node, min: min @ 1.., max: max @ 2.. }
                if is_narrow(items.get(i + 1))
                    && measure::size(node, true) <= PEELED_GROUP_SIZE =>
            {
                out.push(Item::Group { node, min: min - 1, max: less(max, 1) });
                flatten(node, &mut out);
            }
            _ => out.push(item),
        }
    }
    out
}

impl<'a> Splitter<'a, '_> {
    /// The ends of all the items, if a match may start anywhere and is best found from a pivot.
    pub(super) fn by_pivot(&mut self, source: &Source, items: &[Item<'a>]) -> Option<Source> {
        // The confirmer has to see a live node whenever a match is under way, and a head sleeps.
        if !source.is(EVERYWHERE) || self.strict || items.len() < 2 {
            return None;
        }
        let eager = self.eager_cost(items);
        if eager < CHEAP_START {
            return None;
        }
        let mut best = self.best_pivot(items, 1);
        if best.as_ref().is_none_or(|best| best.cost > CHEAP_START) {
            let peeled = peeled(items);
            let other = if peeled == items { None } else { self.best_pivot(&peeled, 0) };
            best = best.into_iter().chain(other).min_by(|a, b| a.cost.total_cmp(&b.cost));
        }
        let Some(pivot) = best.filter(|best| best.cost < HEAD_GAIN * eager) else {
            return self.fork_to_pivots(source, items, eager);
        };
        self.plan.history = self.plan.history.max(pivot.history);
        let ends = match pivot.head.is_empty() {
            true => self.keywords(pivot.keyword.strings),
            false => {
                let head = self.head(&pivot.head);
                self.joins(&head, pivot.keyword, pivot.slack)
            }
        };
        Some(self.sequence(ends, &pivot.rest))
    }

    /// Where alternatives that cannot be spelled out each have a keyword, lets each choose its own.
    fn fork_to_pivots(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
        eager: f32,
    ) -> Option<Source> {
        let has_keywords = |item: &Item<'_>| {
            matches!(item, Item::Group { node: Expr::Alt(branches), min: 1, max: 1 }
                if branches.len() <= MOST_PIVOT_BRANCHES && branches.iter().all(super::has_literal))
        };
        let i = items.iter().position(has_keywords)?;
        (eager >= ALWAYS_RUNNING && items::size(&items[..i]) <= DFA_HEAD_SIZE).then(|| {
            let (ends, used) = self.fork(source, items, 0, i);
            self.sequence(ends, &items[used..])
        })
    }

    /// What it costs to find where the items start by going from left to right.
    fn eager_cost(&self, items: &[Item<'a>]) -> f32 {
        let first = self.speller(&Source::everywhere()).exact(items);
        let wake = if first.used == items.len() { 0.0 } else { TAIL_WAKE };
        let by_keyword = if first.used == 0 {
            PROHIBITIVE
        } else {
            first.cautious_cost() * (KEYWORD_EVENT + wake)
        };
        if by_keyword < CHEAP_START {
            return by_keyword;
        }
        // A guard only serves the items up to the first gap that is too far in.
        let mut passed = 0u32;
        let guarded = items.iter().take_while(|item| {
            passed = passed.saturating_add(item.width().max);
            !matches!(item, Item::Gap { .. }) || (passed as usize) < PREFIX_HISTORY - GUARD_WIDTH
        });
        let by_guard = match self.guard(Preceding::Anywhere, &items[..guarded.count()]) {
            TailEntry::Guarded { strings, rewind, rate } => {
                rate * (KEYWORD_EVENT + TAIL_WAKE + DFA_BYTE * rewind as f32)
                    + KEYWORD_IN_FILTER * strings.len() as f32
            }
            _ => PROHIBITIVE,
        };
        let steps = items
            .iter()
            .filter(|item| !is_narrow(Some(item)) || items.len() < SHORT_CHAIN)
            .take(ChainStep::MOST)
            .count();
        // Once too many chains always run, there is no falling back on one.
        let by_chain = if self.weak() > WEAK {
            PROHIBITIVE
        } else {
            ALWAYS_RUNNING + CHAIN_STEP * steps as f32
        };
        by_keyword.min(by_guard).min(by_chain)
    }

    /// The cheapest pivot from item `first` on.
    fn best_pivot(&self, items: &[Item<'a>], first: usize) -> Option<Pivot<'a>> {
        let (mut best, mut tried, mut size) = (None::<Pivot<'a>>, 0, 0);
        for (i, item) in items.iter().enumerate() {
            let before = i.checked_sub(1).map(|i| &items[i]);
            let begins_run = before.is_none_or(|before| match before {
                Item::Class(_) => !is_narrow(Some(before)) && is_narrow(Some(item)),
                _ => before.width().max != 0,
            });
            let is_gap = matches!(item, Item::Gap { min, max, .. } if min < max);
            if i >= first && begins_run && !is_gap && !items::may_end_in_lookahead(&items[..i]) {
                let pivot = self.pivot_at(items, i);
                tried += if pivot.is_some() { PIVOT_EFFORT } else { 1 };
                best = best.into_iter().chain(pivot).min_by(|a, b| a.cost.total_cmp(&b.cost));
            }
            size += item.size();
            // Nothing ever ends a plain unbounded gap, so a head that had one could never sleep.
            let is_endless = item.width().max == UNBOUNDED && item.alphabet() == ByteSet::ALL;
            let is_settled = best.as_ref().is_some_and(|best| best.cost < CHEAP_START);
            if is_endless || is_settled || size > MOST_HEAD_SIZE || tried >= MOST_PIVOT_EFFORT {
                break;
            }
        }
        best
    }

    fn pivot_at(&self, items: &[Item<'a>], i: usize) -> Option<Pivot<'a>> {
        let width = HEAD_KEYWORD[usize::from(!self.is_stream)];
        let keyword = match i {
            0 => self.speller(&Source::everywhere()).exact(items),
            _ => Speller {
                preceding: Preceding::Inside,
                width,
                plain_width: width,
                count: MOST_STRINGS,
            }
            .exact(&items[i..]),
        };
        let lens = keyword.strings.iter().map(|string| string.classes.len());
        let (longest, rate) = (lens.clone().max()?, keyword.cost());
        if keyword.used == 0 || lens.min() == Some(0) || rate > self.weak() {
            return None;
        }
        let (mut head, mut slack) = (items[..i].to_vec(), (ByteSet::ALL, 0));
        if let [_, .., Item::Gap { set, min, max }] = &mut head[..]
            && (LONG_GAP..*HISTORY.end() as u32 / 2).contains(&(*max - *min))
        {
            slack = (*set, *max - *min);
            *max = *min;
        }
        let (way, size) = (WayBack::new(&head, false), items::size(&head));
        let has_counter = head
            .iter()
            .any(|item| matches!(*item, Item::Gap { min, max, .. } if is_counted(min, max)));
        let per_byte = match size {
            _ if has_counter => COUNTING_NFA_BYTE,
            ..=DFA_HEAD_SIZE => DFA_BYTE,
            _ => NFA_BYTE + NFA_POSITION * size as f32,
        };
        let wake = if head.is_empty() { 0.0 } else { TAIL_WAKE };
        let each = KEYWORD_EVENT + wake + per_byte * (way.expected_len() + slack.1 as f32);
        let lookback = longest + 1 + slack.1 as usize;
        let cost = |history: usize| {
            let more = history.saturating_sub(self.plan.history) as f32;
            keyword.cautious_cost() * each
                + KEYWORD_IN_FILTER * keyword.strings.len() as f32
                + per_byte * way.catching_up(history - lookback - 1)
                + HISTORY_BYTE[usize::from(!self.is_stream)] * more
        };
        let wanted = (lookback + way.wanted_history()).min(*HISTORY.end());
        let histories = [self.plan.history.max(lookback + 1), self.plan.history.max(wanted)];
        let history = histories.into_iter().min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
        let (cost, rest) = (cost(history), items[i + keyword.used..].to_vec());
        Some(Pivot { head, slack, keyword, rest, history, cost })
    }

    /// The node that says whether `items` end at the offsets that keywords ask about.
    fn head(&mut self, items: &[Item<'a>]) -> Source {
        let runner =
            self.dfa(items, &TailEntry::Always, None).unwrap_or_else(|| self.nfa(items, None, 0));
        let kind = PlanKind::Tail { runner, entry: NodeEntry::ON_DEMAND, rewind: 0 };
        let head = self.plan.node(kind, Vec::new(), Source::everywhere());
        if let [Producer::Node(number)] = head.producers[..] {
            let ways = vec![WayBack::new(items, false)];
            let node = &mut self.plan.nodes[number];
            node.on_demand = Some(Box::new(OnDemand { ways, ..OnDemand::default() }));
            node.width.min = items::width(items).min;
        }
        self.plan.describe(&head, items, false);
        head
    }
}
