//! Makes tails of the parts of a pattern that are neither keyword nor register.
//!
//! A tail is a DFA if that stays small. If not, it is cut at a gap, or else runs as an NFA, so no
//! pattern makes anything explode.

use super::Splitter;
use super::guard::TailEntry;
use super::plan::{EVERYWHERE, PlanKind, Producer, Runner, Source};
use super::speller::Preceding;
use crate::compile::cost::thresholds::*;
use crate::compile::intake::Prepared;
use crate::compile::tails::approximate::Distance;
use crate::compile::tails::dfa;
use crate::compile::tails::dfa::Starts;
use crate::compile::tails::glushkov::Automaton;
use crate::compile::tails::nfa;
use crate::hir::items;
use crate::hir::items::{Item, TAIL_SIZE};
use crate::hir::measure::{copies, is_wide};
use crate::image::{Dfa, DfaId, NONE, NfaId, NodeEntry};
use crate::syntax::{Expr, Look, UNBOUNDED};

/// All that a tail's runner depends on. `starts` is `None` for an NFA.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe<'a> {
    items: Vec<Item<'a>>,
    starts: Option<Starts>,
    distance: Option<Distance>,
    start_bits: u32,
}

static AT_START: Expr = Expr::Look(Look::START);

impl<'a> Splitter<'a, '_> {
    /// The ends of `items`, from `source`.
    pub fn tail(&mut self, mut source: Source, mut items: &[Item<'a>]) -> Source {
        while !items.is_empty() && !source.producers.is_empty() {
            let mut size = 0;
            let fitting = items.iter().take_while(|item| {
                size += item.size();
                size <= TAIL_SIZE && !self.is_large_char(item)
            });
            let fitting = fitting.count();
            let chained = if fitting == 0 && self.is_large_char(&items[0]) {
                self.chain(&source, items)
            } else {
                None
            };
            let (next, used) =
                chained.unwrap_or_else(|| self.piece(source, &items[..fitting.max(1)], items));
            (source, items) = (next, &items[used..]);
        }
        source
    }

    /// Whether it is a class of characters that would make any automaton large.
    pub(super) fn is_large_char(&mut self, item: &Item<'a>) -> bool {
        matches!(*item, Item::Group { node, .. } if item.size() >= LARGE_CHAR_CLASS && self.is_char(node))
    }

    /// Deals with at least one of `items`, and says how many. A chain may go on into `all` of the row.
    fn piece(&mut self, source: Source, items: &[Item<'a>], all: &[Item<'a>]) -> (Source, usize) {
        let speller = self.speller(&source);
        let (mut entry, mut whole) = (TailEntry::Fed(source.clone()), items.to_vec());
        if speller.preceding != Preceding::Inside {
            let (exact, guard) = (speller.exact(items), self.guard(speller.preceding, items));
            let (complete, cost) = (exact.used == items.len(), exact.cost());
            let as_good = cost < self.weak()
                && (complete || cost < RARE.max(KEYWORD_OVER_GUARD * guard.rate()));
            let spelled = exact.strings.iter().any(|string| !string.classes.is_empty());
            if exact.used != 0 && as_good && (spelled || complete) {
                return (self.keywords(exact.strings), exact.used);
            }
            if speller.preceding == Preceding::Start {
                if guard.rate() < source.rate * ANCHORED_GUARD_GAIN {
                    whole.insert(0, Item::whole(&AT_START));
                    entry = guard;
                }
            } else if guard.rate() < self.weak() {
                entry = guard;
            } else if items::only_at_end(items).is_some_and(|within| within <= NEAR_END) {
                entry = TailEntry::Always;
            } else if let Item::Group { node, max, .. } = items[0]
                && !matches!(node, Expr::Look(Look::Before { .. } | Look::After { .. }))
                && !self.is_char(node)
            {
                // Get past the group, so that a chain can take over.
                let first = speller.exact(&items[..1]);
                if first.used == 1 && first.strings.len() <= FEW_FIRST_WAYS {
                    return (self.keywords(first.strings), 1);
                }
                if max == 1
                    && matches!(node, Expr::Alt(branches) if branches.len() <= FEW_FIRST_WAYS)
                {
                    return self.fork(&source, items, 0, 0);
                }
                entry = guard.if_useful();
            }
        }
        if matches!(entry, TailEntry::Fed(_))
            && let Some(chained) = self.chain(&source, all)
        {
            return chained;
        }
        if let Some(runner) = self.dfa(&whole, &entry, None) {
            return (self.place(runner, entry, &whole), items.len());
        }
        self.without_dfa(source, entry, items, &whole)
    }

    /// Deals with at least one of `items`, which are too many for a DFA: cuts them smaller if that helps, and
    /// else makes an NFA of `whole`, which is the same but for an anchor that `entry` may need.
    fn without_dfa(
        &mut self,
        source: Source,
        entry: TailEntry,
        items: &[Item<'a>],
        whole: &[Item<'a>],
    ) -> (Source, usize) {
        // What makes a DFA explode is a repeated class that can be entered while it is running.
        let blame = |(i, item): (usize, &Item<'_>)| match *item {
            Item::Gap { ref set, min, max } if is_wide(set, min, max) => Some((UNBOUNDED, i)),
            Item::Gap { min, max, .. } if copies(min, max) >= BLAMED_COPIES => {
                Some((copies(min, max), i))
            }
            _ => None,
        };
        let size = items::size(items);
        let seldom_runs =
            size <= SMALL_NFA && entry.rate() < RARE && items::width(items).max != UNBOUNDED;
        let blamed = items.iter().enumerate().filter_map(blame);
        // Each cut at a gap recurses, so a row with many is halved first to spare the stack.
        let is_crowded = blamed.clone().count() > MOST_TAIL_CUTS;
        match blamed.max() {
            Some((_, i))
                if !seldom_runs
                    && !is_crowded
                    && let Item::Gap { set, min, max } = items[i] =>
            {
                let before = self.tail(source, &items[..i]);
                (self.gap(before, set, min, max, false), i + 1)
            }
            _ if size > LARGE_NFA && items.len() > 1 || is_crowded && !seldom_runs => {
                (self.tail(source, &items[..items.len() / 2]), items.len() / 2)
            }
            _ if size > LARGE_NFA
                && matches!(items[0], Item::Group { node: Expr::Alt(_), max: 1, .. }) =>
            {
                self.fork(&source, items, 0, 0)
            }
            _ => {
                let runner = self.nfa(whole, None, 0);
                (self.place(runner, entry, whole), items.len())
            }
        }
    }

    /// One tail for all of `items`, however large.
    pub fn unbroken_tail(&mut self, source: Source, items: &[Item<'a>]) -> Source {
        let entry = if source.is(EVERYWHERE) {
            self.guard(Preceding::Anywhere, items)
        } else {
            TailEntry::Fed(source)
        };
        let runner = self.dfa(items, &entry, None).unwrap_or_else(|| self.nfa(items, None, 0));
        self.place(runner, entry, items)
    }

    /// One tail for a whole pattern that is approximate, or whose starts are wanted in so many bits.
    pub fn whole_pattern(&mut self, prepared: &'a Prepared, start_bits: u32) -> Source {
        let (mut items, distance) = (Vec::new(), prepared.distance);
        if let Some(goal_tree) = &prepared.goal_tree {
            return self.with_starts(prepared, goal_tree, start_bits);
        }
        items::flatten(&prepared.root, &mut items);
        let guard = distance.and_then(|distance| distance.guard(&items, self.plan.history));
        let entry = guard
            .map_or(TailEntry::Always, |(strings, rewind)| TailEntry::guarded(strings, rewind));
        let dfa = if start_bits == 0 { self.dfa(&items, &entry, distance) } else { None };
        let runner = dfa.unwrap_or_else(|| self.nfa(&items, distance, start_bits));
        self.place(runner, entry, &items)
    }

    fn runner(&mut self, recipe: Recipe<'a>) -> Option<Runner> {
        *self.runners.entry(recipe).or_insert_with_key(
            |Recipe { items, starts, distance, start_bits }| {
                let pool = &mut self.plan.pool;
                let exact = Automaton::new(items, distance.is_none() && *start_bits == 0);
                let automaton = distance.map(|distance| distance.apply(&exact)).unwrap_or(exact);
                if let Some(starts) = starts {
                    let within =
                        items::only_at_end(items).filter(|_| distance.is_none()).unwrap_or(NONE);
                    let dfa = Dfa { within, ..dfa::build(&automaton, *starts, pool)? };
                    pool.tables.dfas.push(dfa);
                    return Some(Runner::Dfa(DfaId::new(pool.tables.dfas.len() - 1)));
                }
                let nfa = nfa::build(&automaton.without_junctions(), *start_bits, pool);
                pool.tables.nfas.push(nfa);
                let nfa = NfaId::new(pool.tables.nfas.len() - 1);
                Some(if *start_bits == 0 { Runner::Nfa(nfa) } else { Runner::Leftmost(nfa) })
            },
        )
    }

    pub(super) fn dfa(
        &mut self,
        items: &[Item<'a>],
        entry: &TailEntry,
        distance: Option<Distance>,
    ) -> Option<Runner> {
        let starts = match entry {
            TailEntry::Fed(source) if source.single => Starts::Once,
            TailEntry::Fed(source) => Starts::After(source.last),
            _ => Starts::Anywhere {
                guarded: matches!(entry, TailEntry::Guarded { .. }),
                strict: self.strict,
            },
        };
        let recipe =
            || Recipe { items: items.to_vec(), starts: Some(starts), distance, start_bits: 0 };
        (items::size(items) < dfa::MOST_POSITIONS)
            .then(recipe)
            .and_then(|recipe| self.runner(recipe))
    }

    pub(super) fn nfa(
        &mut self,
        items: &[Item<'a>],
        distance: Option<Distance>,
        start_bits: u32,
    ) -> Runner {
        self.runner(Recipe { items: items.to_vec(), starts: None, distance, start_bits })
            .expect("an NFA can always be built")
    }

    fn place(&mut self, runner: Runner, entry: TailEntry, items: &[Item<'a>]) -> Source {
        let rate = (entry.rate() * TAIL_YIELD).min(MOST_TAIL_RATE);
        let (source, entry, rewind) = match entry {
            TailEntry::Fed(source) => (source, NodeEntry::FED, 0),
            TailEntry::Always => (Source::everywhere(), NodeEntry::ALWAYS, 0),
            TailEntry::Guarded { strings, rewind, .. } => {
                let keywords =
                    strings.into_iter().map(|string| Producer::Keyword(self.plan.keyword(string)));
                (
                    Source { producers: keywords.collect(), ..Source::everywhere() },
                    NodeEntry::GUARDED,
                    rewind as u16,
                )
            }
        };
        if source.producers.is_empty() {
            return Source::NOWHERE;
        }
        self.note_fed(&source);
        let single = source.single && items::width(items).fixed().is_some();
        let yields =
            Source { rate, last: items::last_bytes(items, source.last), single, ..Source::NOWHERE };
        let ends =
            self.plan.node(PlanKind::Tail { runner, entry, rewind }, source.producers, yields);
        self.plan.describe(&ends, items, entry == NodeEntry::FED);
        ends
    }
}
