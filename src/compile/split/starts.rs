//! Plans a pattern whose starts are wanted. Its ends are found like any other pattern's, and are the
//! goals of a tail that then works out each start. `scan::tails::starts` runs it.

use std::collections::BTreeMap;

use super::Splitter;
use super::plan::{PlanKind, Producer, Runner, Source};
use super::rewind::{Leg, OnDemand, WayBack};
use super::strings::ClassString;
use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::*;
use crate::compile::intake::Prepared;
use crate::compile::tails::glushkov::Automaton;
use crate::compile::tails::{nfa, slots};
use crate::hir::items::{self, Item, flatten};
use crate::hir::measure::{self, is_wide};
use crate::image::{FIELD_BITS, HISTORY, LONGEST_KEYWORD, NfaId, NodeEntry};
use crate::syntax::{Expr, Look, UNBOUNDED};

/// Ends whose matches all have one width, by that width.
type ByWidth = BTreeMap<u32, Vec<Source>>;

/// What becomes of a match that gets to a gap.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cut {
    Parks,
    Lingers,
}

/// The way back that gives the start of any match of the items from its end, if there is one. Each
/// repeat must be unable to take the byte before it, as in `\w+\s+Holmes`.
fn exact_way(items: &[Item<'_>]) -> Option<OnDemand> {
    // An identifier starts at the first letter of its run of letters and digits.
    let (first, skipped) = match *items {
        [Item::Class(first), Item::Gap { set, max: UNBOUNDED, .. }, ..]
            if first.is_subset(&set) =>
        {
            (Some(first), 1)
        }
        _ => (None, usize::from(items::begins_with_whole_run(items))),
    };
    let (mut least, mut is_loose, mut has_look) = (0, false, false);
    for (i, item) in items.iter().enumerate().skip(skipped) {
        let width = item.width();
        match *item {
            // Where the start is not forced, a look may hold for one and not for an earlier one.
            _ if width.max == 0 && least == 0 && is_loose => return None,
            _ if width.max == 0 => has_look |= least == 0,
            _ if width.fixed().is_some() => {}
            Item::Gap { set, .. } => {
                let before = items::last_bytes(&items[skipped..i], ByteSet::EMPTY);
                let is_unforced = least == 0 && (has_look || skipped != 0 && i > skipped);
                if set.intersects(&before) || is_unforced || set == ByteSet::ALL {
                    return None;
                }
                is_loose = true;
            }
            _ => return None,
        }
        least = width.min.saturating_add(least);
    }
    let way = WayBack::new(&items[skipped..], true);
    (way.0.len() <= MOST_LEGS && least as usize <= LONGEST_KEYWORD).then(|| OnDemand {
        ways: vec![way],
        is_exact: true,
        first,
        ..OnDemand::default()
    })
}

/// The same for items whose middle, however tangled, cannot take the byte before it. A match of
/// `<\w+(?: \w+="[^"<]*")*>` starts at the last `<`, and one of `(?m)^\w+:.*\n` after the newline before.
fn delimited_way(items: &[Item<'_>]) -> Option<OnDemand> {
    let is_loose = |item: &Item<'_>| item.width().fixed().is_none();
    let (first_loose, end) =
        (items.iter().position(is_loose)?, items.iter().rposition(is_loose)? + 1);
    let middle = |start: usize| {
        let delimiter = match items[..start] {
            [Item::Group { node: &Expr::Look(Look::Before { set, .. }), min: 1.., .. }] => set,
            _ => items::last_bytes(&items[..start], ByteSet::ALL),
        };
        let set = items[start..end].iter().fold(ByteSet::EMPTY, |set, item| set | item.alphabet());
        let gap = Item::Gap { set, min: 0, max: items::width(&items[start..end]).max };
        (!set.intersects(&delimiter) && set != ByteSet::ALL).then_some((start, gap))
    };
    let (start, gap) = (1..=first_loose.min(MOST_DELIMITED_PREFIX)).rev().find_map(middle)?;
    let row = [&items[..start], &[gap], &items[end..]].concat();
    let ways = vec![WayBack::new(&row, true)];
    (items::width(&row).min as usize <= LONGEST_KEYWORD).then(|| OnDemand {
        ways,
        is_exact: true,
        ..OnDemand::default()
    })
}

/// The same items, with each wide unbounded gap as its least count and then any more.
fn with_bare_stars<'a>(items: &[Item<'a>]) -> Vec<Item<'a>> {
    let split = |&item: &Item<'a>| match item {
        Item::Gap { set, min: min @ 1.., max: UNBOUNDED } if is_wide(&set, min, UNBOUNDED) => {
            vec![Item::Gap { set, min, max: min }, Item::Gap { set, min: 0, max: UNBOUNDED }]
        }
        _ => vec![item],
    };
    items.iter().flat_map(split).collect()
}

/// The gaps that it would cost too much to go back over, by their places among the items.
fn cuts(items: &[Item<'_>]) -> Vec<(usize, Cut)> {
    let (mut cuts, mut literal, mut is_rare) = (Vec::new(), ClassString::default(), false);
    for (i, item) in items.iter().enumerate() {
        match *item {
            Item::Class(set) => {
                literal.classes.push(set);
                is_rare = is_rare
                    || literal.classes.len() <= PARKING_LITERAL && literal.rate() < WORTH_PARKING;
                continue;
            }
            Item::Gap { set, min: 0, max: UNBOUNDED } if is_wide(&set, 0, UNBOUNDED) => {
                let is_endless =
                    set == ByteSet::ALL && (i == 0 || items::width(&items[..i]).min != 0);
                cuts.extend((is_rare || is_endless).then_some((i, Cut::Parks)));
            }
            Item::Gap { set, max, .. }
                if is_rare && max > LINGERING_GAP && is_wide(&set, 0, max) =>
            {
                cuts.push((i, Cut::Lingers));
            }
            Item::Group { node: node @ Expr::Alt(_), min: 1.., .. } => {
                is_rare |= super::has_literal(node)
            }
            _ => {}
        }
        literal.classes.clear();
    }
    cuts.truncate(MOST_START_CUTS);
    cuts
}

impl<'a> Splitter<'a, '_> {
    /// The tails that report a pattern that cannot match the empty string, with its starts.
    pub fn with_starts(
        &mut self,
        prepared: &'a Prepared,
        goal_tree: &'a Expr,
        start_bits: u32,
    ) -> Source {
        let (root, mut items) = (&prepared.root, Vec::new());
        flatten(root, &mut items);
        if prepared.has_last_line() {
            // `\Z` can come true two bytes late, which is too late for a goal. So the goals are
            // the ends of the pattern without it.
            let (goals, ways) = (self.pattern(goal_tree), vec![WayBack::new(&items, false)]);
            let automaton = Automaton::new(&items, false);
            return self.tracer(
                goals,
                &items,
                automaton,
                OnDemand { ways, ..OnDemand::default() },
                start_bits,
            );
        }
        // Ways of matching can be taken apart if all that end at one offset turn up together.
        let is_ahead = |look: &Look| matches!(look, Look::After { .. });
        let may_fork = !prepared.is_late() || measure::ends_in_look(root, true, &is_ahead);
        let (mut by_width, mut tails) = (ByWidth::new(), Vec::new());
        match root {
            _ if !may_fork => tails.push(self.traced(&items, start_bits)),
            Expr::Alt(branches) => {
                for branch in branches {
                    items.clear();
                    flatten(branch, &mut items);
                    tails.extend(self.branch(&items, &mut by_width, start_bits));
                }
            }
            _ => tails.extend(self.branch(&items, &mut by_width, start_bits)),
        }
        for (width, ends) in by_width {
            let ways = vec![WayBack(vec![Leg { set: ByteSet::ALL, most: width, is_rigid: true }])];
            let demand = OnDemand { ways, is_exact: true, ..OnDemand::default() };
            let items = [Item::Gap { set: ByteSet::ALL, min: width, max: width }];
            tails.push(self.tracer(Source::union(ends), &items, Automaton::empty(), demand, 1));
        }
        Source::union(tails)
    }

    /// Adds the ends of one way of matching to `by_width` if it can, or else returns its own tail.
    fn branch(
        &mut self,
        items: &[Item<'a>],
        by_width: &mut ByWidth,
        start_bits: u32,
    ) -> Option<Source> {
        if let Some(width) =
            items::width(items).fixed().filter(|&width| width as usize <= LONGEST_KEYWORD)
        {
            by_width.entry(width).or_default().push(self.sequence(Source::everywhere(), items));
            return None;
        }
        let spelled = self.speller(&Source::everywhere()).exact(items);
        if spelled.used < items.len()
            || spelled.cost() > self.weak() && spelled.strings.len() > MOST_WEAK_STRINGS
        {
            return Some(self.traced(items, start_bits));
        }
        for string in spelled.strings {
            by_width
                .entry(string.classes.len() as u32)
                .or_default()
                .push(self.keywords(vec![string]));
        }
        None
    }

    /// The ends of the items, wherever they start.
    fn ends(&mut self, items: &[Item<'a>]) -> Source {
        match items {
            [] => Source::start(),
            _ => self.sequence(Source::everywhere(), &items::trim_start(items)),
        }
    }

    /// One tail for the starts of the items.
    fn traced(&mut self, items: &[Item<'a>], start_bits: u32) -> Source {
        let row = with_bare_stars(items);
        let cuts = cuts(&row);
        if let Some(demand) =
            exact_way(items).or_else(|| delimited_way(items)).filter(|_| cuts.is_empty())
        {
            let goals = self.ends(items);
            return self.tracer(goals, items, Automaton::new(items, false), demand, start_bits);
        }
        let automaton = Automaton::new(&row, false);
        let (mut demand, mut goals) = (OnDemand::default(), Vec::new());
        // The stretch so far begins at this item, unless its matches linger.
        let mut stretch = Some(0);
        for (i, cut) in cuts.iter().map(|&(i, cut)| (i, Some(cut))).chain([(row.len(), None)]) {
            if let Some(first) = stretch {
                // A parked match needs one step to offer the gap's successors again.
                let step = (first != 0).then_some(Item::Class(ByteSet::ALL));
                let stretch: Vec<Item<'a>> =
                    step.into_iter().chain(row[first..i].iter().copied()).collect();
                demand.ways.push(WayBack::new(&stretch, false));
                goals.push(self.ends(if cut.is_some() { &row[..i] } else { items }));
            }
            stretch = (cut == Some(Cut::Parks)).then_some(i + 1);
            let next = cuts.iter().find(|cut| cut.0 > i).map_or(row.len(), |cut| cut.0);
            match cut {
                Some(Cut::Parks) => {
                    demand.parks.push((automaton.item_ends[i] - 1, row[i].alphabet()))
                }
                Some(Cut::Lingers) => {
                    // A match that has got to the end lingers too, until it is reported.
                    let lowest = if next == row.len() { 0 } else { automaton.item_ends[next] };
                    demand.lingering.push(lowest..automaton.item_ends[i]);
                }
                None => {}
            }
        }
        // A tail that rests keeps offsets, not distances.
        let start_bits = if demand.parks.iter().any(|park| park.1 == ByteSet::ALL) {
            FIELD_BITS
        } else {
            start_bits
        };
        self.tracer(Source::union(goals), &row, automaton, demand, start_bits)
    }

    fn tracer(
        &mut self,
        goals: Source,
        items: &[Item<'a>],
        automaton: Automaton,
        demand: OnDemand,
        start_bits: u32,
    ) -> Source {
        if goals.producers.is_empty() {
            return goals;
        }
        let is_fixed = automaton.positions.len() == 1;
        let wanted = demand.ways.iter().map(WayBack::wanted_history).max().unwrap_or(0);
        if !is_fixed && wanted <= *HISTORY.end() {
            self.plan.history = self.plan.history.max(wanted);
        }
        let bits_for_widest =
            items::width(items).max.checked_add(2).map_or(FIELD_BITS, |most| most.ilog2() + 1);
        let (automaton, pool) = (automaton.without_junctions(), &mut self.plan.pool);
        let mut record = nfa::build(&automaton, start_bits.min(bits_for_widest), pool);
        if self.is_stream {
            slots::share(&automaton, &mut record, pool);
        }
        pool.tables.nfas.push(record);
        let runner = Runner::Leftmost(NfaId::new(pool.tables.nfas.len() - 1));
        let kind = PlanKind::Tail { runner, entry: NodeEntry::ON_DEMAND, rewind: 0 };
        let tail = self.plan.node(kind, goals.producers.clone(), goals);
        if let [Producer::Node(number)] = tail.producers[..] {
            self.plan.nodes[number].on_demand = Some(Box::new(demand));
        }
        self.plan.describe(&tail, items, false);
        tail
    }
}
