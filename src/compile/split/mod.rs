//! Cuts patterns at their gaps. Trees go in, and a `plan` of keywords, registers and tails comes out.
//!
//! A rare keyword at the start is matched outright; if there is none, `head` looks for one further
//! in. From there it goes left to right. A gap with a rare keyword
//! after it becomes a register that the keyword tests, and a counted gap always becomes a register.
//! Alternatives that need such treatment are cut one by one. What lies between is a tail.
//!
//! Registers compare offsets, so it makes no difference whether the pieces can overlap.

mod chain;
mod guard;
mod head;
pub mod plan;
pub mod rewind;
pub mod set;
mod spell;
pub mod speller;
mod starts;
pub mod strings;
mod tail;

use super::cost::prior::run_length;
use super::cost::thresholds::*;
use super::hash::Map;
use crate::byteset::ByteSet;
use crate::hir::items;
use crate::hir::items::{Item, flatten};
use crate::hir::measure;
use crate::hir::measure::{has_gap, is_counted, is_wide};
use crate::image::{ChainId, ChainStep, CharClassId, PREFIX_HISTORY};
use crate::syntax::{Expr, UNBOUNDED};
use plan::{EVERYWHERE, Plan, PlanKind, Producer, Runner, START, Source};
use strings::{ClassString, Exact};
use tail::Recipe;

pub struct Splitter<'a, 'p> {
    pub plan: &'p mut Plan,
    /// Each tail that has been built, or `None` where no DFA could be.
    runners: Map<Recipe<'a>, Option<Runner>>,
    /// Each chain that has been built.
    chains: Map<Vec<ChainStep>, ChainId>,
    /// How many tails each producer feeds.
    feeds: Map<Producer, u32>,
    /// For each alternation that has been looked at, whether it is one character; and if a chain has
    /// used it, its class.
    chars: Map<&'a Expr, Option<Option<CharClassId>>>,
    /// Whether stream state is worth saving.
    is_stream: bool,
    /// Whether the pattern's nodes must be live whenever a match is under way.
    pub strict: bool,
}

fn has_literal(node: &Expr) -> bool {
    node.any(&|node| matches!(node, Expr::Literal { bytes, .. } if bytes.len() >= LEAST_LITERAL))
}

impl<'a, 'p> Splitter<'a, 'p> {
    pub fn new(plan: &'p mut Plan, is_stream: bool) -> Self {
        let (runners, chains, feeds, chars) = Default::default();
        Self { plan, runners, chains, feeds, chars, is_stream, strict: false }
    }

    /// The ends of the matches of a simplified regular pattern.
    pub fn pattern(&mut self, root: &'a Expr) -> Source {
        let mut items = Vec::new();
        if measure::last_line_is_last(root) {
            flatten(root, &mut items);
            return self.sequence(Source::everywhere(), &items);
        }
        // `\Z` can come true two bytes late, which only a report can wait for. So from there on,
        // the pattern is one tail.
        let parts =
            if let Expr::Concat(parts) = root { &parts[..] } else { std::slice::from_ref(root) };
        let (before, rest) =
            parts.split_at(parts.iter().take_while(|part| !measure::has_last_line(part)).count());
        before.iter().for_each(|part| flatten(part, &mut items));
        let source = self.sequence(Source::everywhere(), &items);
        self.unbroken_tail(source, &rest.iter().map(Item::whole).collect::<Vec<_>>())
    }

    /// The ends of `items`, from `source`. It goes from left to right, and tries these in order:
    ///
    /// | Way | Example |
    /// | --- | --- |
    /// | `rare_start`: a keyword, with nothing before it | `Holmes` in `Holmes\s+\w+` |
    /// | `keyword_in_crowd`: a keyword, tested where a busy source ends | In a stream, `/admin` after a `\w+\s+Sherlock Holmes:` that many share |
    /// | `by_pivot`: a later keyword, with a head | `Holmes` in `\w+\s+Holmes` |
    /// | `run_into_keyword`: a keyword that takes in the start of a long gap | `^[0-9a-f]{32,}` |
    /// | `cut_at_gap`: a register, and perhaps a keyword that tests it | `.*` in `foo.*barbaz` |
    /// | `fork`: each branch by itself | `foo(bar.*baz\|qux.*quux)` |
    /// | `cut_after_group`: a tail, and a keyword tested where it ends | `foo(.b)*barbaz` |
    ///
    /// The items that none of them takes become tails.
    fn sequence(&mut self, mut source: Source, mut items: &[Item<'a>]) -> Source {
        // The items before `i` are to be a tail. `wide`: one of them is a wide gap. `passed`: the most
        // bytes that they match.
        let (mut i, mut wide, mut passed) = (0, false, 0u32);
        while i < items.len() && !source.producers.is_empty() {
            if i == 0
                && let Some((next, used)) = self
                    .rare_start(&source, items)
                    .or_else(|| self.keyword_in_crowd(&source, items))
            {
                (source, items) = (next, &items[used..]);
                continue;
            }
            if i == 0
                && let Some(ends) = self.by_pivot(&source, items)
            {
                return ends;
            }
            if let Some(ends) = self.run_into_keyword(&source, items, i) {
                return ends;
            }
            passed = passed.saturating_add(items[i].width().max);
            // A guard can look back over a short start, with no register.
            let guardable =
                source.is(EVERYWHERE) && (passed as usize) < PREFIX_HISTORY - GUARD_WIDTH;
            let cut = match items[i] {
                Item::Gap { set, min, max } => {
                    wide |= is_wide(&set, min, max);
                    if guardable { None } else { self.cut_at_gap(&source, items, i, wide) }
                }
                Item::Group { node, max: 1, .. } if self.needs_fork(&source, node, i) => {
                    let shared = if source.is(EVERYWHERE) && items::size(&items[..i]) <= FORKED_SIZE
                    {
                        0
                    } else {
                        i
                    };
                    Some(self.fork(&source, items, shared, i))
                }
                Item::Group { node, .. } if items[i].width().fixed().is_none() => {
                    wide |= items[i].width().max > WIDE_GROUP_BYTES
                        && measure::alphabet(node).len() >= WIDE_GROUP_ALPHABET;
                    if guardable { None } else { self.cut_after_group(&source, items, i, wide) }
                }
                _ => None,
            };
            i += 1;
            if let Some((next, used)) = cut {
                (source, items, i, wide, passed) = (next, &items[used..], 0, false, 0);
            }
        }
        self.tail(source, items)
    }

    /// Deals with the items up to the gap at `i` and perhaps some more, if that gap is to be a
    /// register. `wide`: it, or one before it, is wide.
    fn cut_at_gap(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
        i: usize,
        wide: bool,
    ) -> Option<(Source, usize)> {
        let Item::Gap { set, min, max } = items[i] else { return None };
        let lasts = is_wide(&set, min, max) || is_counted(min, max);
        let keyword = self.speller(&Source::NOWHERE).exact(&items[i + 1..]);
        let shortest =
            keyword.strings.iter().map(|string| string.classes.len()).min().unwrap_or(usize::MAX);
        // A DFA would have to follow the keyword from each offset of the gap at once.
        let tangles = max != UNBOUNDED && max - min > TANGLING_SPREAD && set.len() > TANGLING_CLASS;
        let worthwhile = match lasts {
            true => {
                keyword.rate
                    < AFTER_WIDE_GAP
                        * (keyword.strings.len() as f32 / STRINGS_AFTER_WIDE_GAP).max(1.0)
            }
            false => {
                keyword.rate < RARE
                    && (wide
                        || tangles
                        || source.rate > DENSE
                        || keyword.is_solid()
                            && (self.is_busy(source)
                                || !self.is_stream && !source.is(START)
                                || shortest >= LONG_KEYWORD))
            }
        };
        // A keyword too short for grams slows the filter everywhere, and a tail only costs where it runs.
        let is_better_as_tail = !keyword.is_solid()
            && max <= SHORT_GAP
            && source.rate * (max as f32) < keyword.rate.max(LOOSE_RATE);
        if worthwhile
            && !is_better_as_tail
            && keyword.used != 0
            && shortest != 0
            && keyword.cost() < WEAK
        {
            let used = i + 1 + keyword.used;
            let before = self.tail(source.clone(), &items[..i]);
            return Some((self.join(before, set, min, max, keyword), used));
        }
        if lasts
            && matches!(items.get(i + 1), Some(Item::Group { node: node @ Expr::Alt(_), min: 1, max: 1 }) if has_literal(node))
        {
            return Some(self.fork(source, items, i, i + 1));
        }
        is_counted(min, max).then(|| {
            let before = self.tail(source.clone(), &items[..i]);
            (self.gap(before, set, min, max, false), i + 1)
        })
    }

    /// The same for a group of no fixed width, which a tail takes and a keyword may follow.
    fn cut_after_group(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
        i: usize,
        wide: bool,
    ) -> Option<(Source, usize)> {
        let follows = matches!(items.get(i + 1), Some(Item::Class(_)));
        let keyword = (follows && (wide || self.is_busy(source)))
            .then(|| self.speller(&Source::NOWHERE).exact(&items[i + 1..]))?;
        (keyword.used != 0
            && keyword.rate < RARE
            && keyword.cost() < WEAK
            && (wide || source.rate > DENSE || keyword.is_solid()))
        .then(|| {
            let (before, used) = (self.tail(source.clone(), &items[..=i]), i + 1 + keyword.used);
            (self.join(before, ByteSet::EMPTY, 0, 0, keyword), used)
        })
    }

    /// Whether one more tail from this source would be a burden: it yields often, or wakes many.
    fn is_busy(&self, source: &Source) -> bool {
        source.rate > DENSE
            || source
                .producers
                .first()
                .and_then(|first| self.feeds.get(first))
                .is_some_and(|&tails| tails >= CROWD)
    }

    pub fn note_fed(&mut self, source: &Source) {
        source.producers.iter().for_each(|&producer| *self.feeds.entry(producer).or_default() += 1);
    }

    pub fn gap(
        &mut self,
        source: Source,
        set: ByteSet,
        min: u32,
        max: u32,
        joined: bool,
    ) -> Source {
        if source.producers.is_empty() {
            return source;
        }
        let lone = source.single
            || !source.last.intersects(&set) && !source.producers.contains(&Producer::Node(START));
        let stay = ClassString::new(vec![set]).rate();
        let yields = Source {
            rate: (source.rate * run_length(stay).min((max - min) as f32 + 1.0)).min(1.0),
            last: if min == 0 { set | source.last } else { set },
            single: source.single && min == max,
            ..Source::NOWHERE
        };
        self.plan.node(PlanKind::Gap { set, min, max, joined, lone }, source.producers, yields)
    }

    fn join(&mut self, source: Source, set: ByteSet, min: u32, max: u32, keyword: Exact) -> Source {
        let gap = self.gap(source, set, min, max, true);
        self.joins(&gap, keyword, (ByteSet::ALL, 0))
    }

    /// The ends of a keyword that starts where `gap` yields, or up to `slack` bytes of `set` later.
    fn joins(&mut self, gap: &Source, keyword: Exact, (set, slack): (ByteSet, u32)) -> Source {
        let joins =
            keyword.strings.into_iter().filter(|_| !gap.producers.is_empty()).map(|string| {
                let last = string.classes[string.classes.len() - 1];
                let yields = Source {
                    rate: string.rate().min(gap.rate),
                    last,
                    single: gap.single,
                    ..Source::NOWHERE
                };
                let keyword = self.plan.keyword(string);
                self.plan.node(
                    PlanKind::Join { keyword, slack, set },
                    gap.producers.clone(),
                    yields,
                )
            });
        Source::union(joins.collect::<Vec<_>>())
    }

    fn needs_fork(&self, source: &Source, node: &Expr, i: usize) -> bool {
        let at_start = i <= NEAR_START && (source.is(EVERYWHERE) || source.is(START));
        let crowded =
            at_start && matches!(node, Expr::Alt(_)) && measure::size(node, true) > FORKED_SIZE;
        has_gap(node, |_, min, max| is_counted(min, max))
            || (crowded || has_gap(node, is_wide)) && has_literal(node)
    }

    /// Cuts each way through the group at `i` by itself. The items from `shared` on, and a few
    /// classes after the group, are copied into each way, where they may complete a keyword.
    pub fn fork(
        &mut self,
        source: &Source,
        items: &[Item<'a>],
        shared: usize,
        i: usize,
    ) -> (Source, usize) {
        let Item::Group { node, min, .. } = items[i] else { unreachable!("only groups fork") };
        let mut source = self.tail(source.clone(), &items[..shared]);
        if source.producers.len() > MOST_FORKED {
            source = self.gap(source, ByteSet::EMPTY, 0, 0, false);
        }
        let after = items[i + 1..]
            .iter()
            .take(2 * GUARD_WIDTH)
            .take_while(|item| matches!(item, Item::Class(_)))
            .count();
        let branches =
            if let Expr::Alt(branches) = node { &branches[..] } else { std::slice::from_ref(node) };
        let mut ends = Vec::new();
        for branch in branches.iter().map(Some).chain((min == 0).then_some(None)) {
            let mut way = items[shared..i].to_vec();
            branch.inspect(|branch| flatten(branch, &mut way));
            way.extend(&items[i + 1..][..after]);
            ends.push(self.sequence(source.clone(), &way));
        }
        (Source::union(ends), i + 1 + after)
    }
}
