//! Makes chains of the parts of patterns that would keep a DFA busy or make it large: those that start
//! at many offsets, run on through a wide gap, or have classes of Unicode characters.

use super::Splitter;
use super::plan::{EVERYWHERE, PlanKind, Runner, Source};
use super::strings::ClassString;
use crate::byteset::ByteSet;
use crate::compile::cost::prior::{Prior, run_length};
use crate::compile::cost::thresholds::*;
use crate::hir::chars::{self, CharSet};
use crate::hir::items::{self, Item};
use crate::hir::measure::{copies, is_wide, outer_bytes};
use crate::image::{Chain, ChainId, ChainStep, NodeEntry, Span, StepKind};
use crate::syntax::{Expr, Look, UNBOUNDED};

/// The offsets for each byte that come of `rate` going into the item.
fn rate_after(rate: f32, item: &Item<'_>) -> f32 {
    let (set, min, max) = match *item {
        Item::Class(set) => (set, 1, 1),
        Item::Gap { set, min, max } => (set, min, max),
        Item::Group { node: Expr::Look(_), .. } => return rate,
        Item::Group { node, min, max } => (outer_bytes(node, false), min, max),
    };
    let stay = Prior::general().after(&set, rate);
    let entered = if min == 0 {
        rate
    } else {
        rate * stay * if min > 1 { stay.max(RUN_COMPLETES) } else { 1.0 }
    };
    (entered * run_length(stay).clamp(1.0, (max - min) as f32 + 1.0)).min(1.0)
}

fn is_wide_gap(item: &Item<'_>) -> bool {
    matches!(item, Item::Gap { set, min, max } if is_wide(set, *min, *max))
}

/// The kinds of step for a repeat of bytes, or of `chars`.
fn repeats(min: u32, max: u32, chars: bool) -> impl Iterator<Item = StepKind> {
    let (once, optional): (&[StepKind], &[StepKind]) = match chars {
        true => (
            &[StepKind::CHAR, StepKind::INSIDE_CHAR],
            &[StepKind::OPTIONAL_CHAR, StepKind::INSIDE_CHAR],
        ),
        false => (&[StepKind::ONCE], &[StepKind::OPTIONAL]),
    };
    let (optionals, more) = match max {
        UNBOUNDED if chars => (u32::from(min == 0), Some(StepKind::MORE_CHARS)),
        UNBOUNDED => (0, Some(StepKind::ANY)),
        _ => (max - min, None),
    };
    (0..min)
        .flat_map(move |_| once)
        .chain((0..optionals).flat_map(move |_| optional))
        .copied()
        .chain(more)
}

impl<'a> Splitter<'a, '_> {
    /// Whether it matches one UTF-8 character, of more than one form.
    pub(super) fn is_char(&mut self, node: &'a Expr) -> bool {
        matches!(node, Expr::Alt(_))
            && self
                .chars
                .entry(node)
                .or_insert_with(|| chars::is_char(node).then_some(None))
                .is_some()
    }

    /// How many steps the item takes, if it can be in a chain.
    fn step_count(&mut self, item: &Item<'a>) -> Option<usize> {
        match *item {
            Item::Class(_) => Some(1),
            Item::Gap { min, max, .. } => {
                let optional = if max == UNBOUNDED { 0 } else { max - min };
                (copies(min, max) <= MOST_COPIES && optional <= MOST_OPTIONAL_COPIES)
                    .then(|| repeats(min, max, false).count())
            }
            Item::Group {
                node: Expr::Look(Look::After { .. } | Look::Before { .. }),
                min: 1,
                ..
            } => Some(1),
            Item::Group { node, min, max } => (copies(min, max) as usize <= ChainStep::MOST
                && self.is_char(node))
            .then(|| repeats(min, max, true).count()),
        }
    }

    fn look_step(&mut self, look: Look) -> ChainStep {
        let (set, kind) = match look {
            Look::Before { set, edge } => {
                (set, if edge { StepKind::BEHIND_OR_START } else { StepKind::BEHIND })
            }
            Look::After { set, edge } => {
                (set, if edge { StepKind::AHEAD_OR_END } else { StepKind::AHEAD })
            }
            Look::LastLine => unreachable!("no chain has `\\Z`"),
        };
        ChainStep::new(self.plan.pool.class(set), kind)
    }

    fn add_steps(&mut self, item: &Item<'a>, steps: &mut Vec<ChainStep>) {
        let pool = &mut self.plan.pool;
        match *item {
            Item::Class(set) => steps.push(ChainStep::new(pool.class(set), StepKind::ONCE)),
            Item::Gap { set, min, max } => {
                let class = pool.class(set);
                steps.extend(repeats(min, max, false).map(|kind| ChainStep::new(class, kind)));
            }
            Item::Group { node: &Expr::Look(look), .. } => steps.push(self.look_step(look)),
            Item::Group { node, min, max } => {
                let known = self.chars.entry(node).or_default().get_or_insert_default();
                let class = *known.get_or_insert_with(|| pool.char_class(&CharSet::new(node)));
                steps.extend(repeats(min, max, true).map(|kind| ChainStep::of_chars(class, kind)));
            }
        }
    }

    /// Makes a chain or a register of the first few items, if that is the better way. Says how many.
    pub fn chain(&mut self, source: &Source, items: &[Item<'a>]) -> Option<(Source, usize)> {
        let (mut rate, mut total, mut used) = (source.rate, 0, 0);
        let is_rare_run =
            source.is(EVERYWHERE) && matches!(items[0], Item::Gap { min: RARE_RUN.., .. });
        for item in items.iter().take_while(|_| !is_rare_run) {
            let Some(more) = self.step_count(item).filter(|more| total + more <= ChainStep::MOST)
            else {
                break;
            };
            (rate, total, used) = (rate_after(rate, item), total + more, used + 1);
        }
        let runs_on = used == items.len() && items.iter().any(is_wide_gap);
        if source.rate < DENSE && !runs_on && !(used != 0 && self.is_large_char(&items[0])) {
            return None;
        }
        if used == 0 {
            let Item::Gap { set, min, max } = items[0] else { return None };
            // Where a match may start anywhere, more of the class before it changes nothing.
            let max = if source.is(EVERYWHERE) && !self.strict { UNBOUNDED } else { max };
            return Some((self.gap(source.clone(), set, min, max, false), 1));
        }
        let (items, mut steps) = (&items[..used], Vec::new());
        items.iter().for_each(|item| self.add_steps(item, &mut steps));
        let single = source.single && items::width(items).fixed().is_some();
        let yields =
            Source { rate, last: items::last_bytes(items, source.last), single, ..Source::NOWHERE };
        let ends = self.chain_of(source, steps, yields);
        self.plan.describe(&ends, items, true);
        Some((ends, used))
    }

    /// The ends of a string with sides that is too common to be a keyword.
    pub(super) fn sided_chain(&mut self, string: &ClassString) -> Source {
        let items: Vec<Item<'a>> = string.classes.iter().copied().map(Item::Class).collect();
        let before = string.before.map(|side| Look::Before { set: side.set, edge: side.edge });
        let after = string.after.map(|side| Look::After { set: side.set, edge: side.edge });
        let mut steps = Vec::from_iter(before.map(|look| self.look_step(look)));
        items.iter().for_each(|item| self.add_steps(item, &mut steps));
        steps.extend(after.map(|look| self.look_step(look)));
        let last = items::last_bytes(&items, ByteSet::ALL);
        let yields = Source { rate: string.rate(), last, single: false, ..Source::NOWHERE };
        let ends = self.chain_of(&Source::everywhere(), steps, yields);
        self.plan.describe(&ends, &items, true);
        ends
    }

    fn chain_of(&mut self, source: &Source, steps: Vec<ChainStep>, yields: Source) -> Source {
        let tables = &mut self.plan.pool.tables;
        let chain = *self.chains.entry(steps).or_insert_with_key(|steps| {
            let has_chars = steps.iter().any(|step| step.kind() >= StepKind::CHAR).into();
            let steps = Span::append(&mut tables.steps, steps.iter().copied());
            ChainId(Span::append(&mut tables.chains, [Chain { steps, has_chars }]).start)
        });
        let entry = if source.is(EVERYWHERE) { NodeEntry::ALWAYS } else { NodeEntry::FED };
        self.note_fed(source);
        let kind = PlanKind::Tail { runner: Runner::Chain(chain), entry, rewind: 0 };
        self.plan.node(kind, source.producers.clone(), yields)
    }
}
