//! Picks the *required* strings of a few patterns: the rarest of which every match has one. Their trees
//! go in, and the record that `image::required` describes comes out.
//!
//! They need not be keywords. In `^\w+ \d+ \S+ sshd: Accepted`, every line of a log passes the opener,
//! and few have `Accepted`, which lies in a tail.

use super::columns::{Draft, Spelled};
use super::opening::Watching;
use crate::byteset::ByteSet;
use crate::compile::PatternEntry;
use crate::compile::cost::prices::{FLOW_LENGTH, LEAP};
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::*;
use crate::compile::split::plan::{Plan, Producer};
use crate::compile::split::speller::{Preceding, Speller};
use crate::compile::split::strings::{ClassString, has_solid_run};
use crate::hir::items::{self, Item, flatten};
use crate::hir::measure::Width;
use crate::image::{ClassId, NONE, Required, Rewind};
use crate::syntax::{Expr, UNBOUNDED};

/// A guess at what the occurrences of a string cost, in nanoseconds for each byte of input. The prior is
/// not trusted far, since patterns are written for input that has their strings.
pub fn risk(string: &ClassString, prior: &Prior) -> f32 {
    let chance = string.cost().max(prior.known_string(&string.classes));
    chance.sqrt() + if has_solid_run(&string.classes) { SOLID_RISK } else { LOOSE_RISK }
}

/// Strings of which every match of some items has one.
#[derive(Clone, Default)]
struct Choice {
    strings: Vec<ClassString>,
    /// The most bytes from a match's start to the end of its string, and every byte that can be among them.
    before: u32,
    alphabet: ByteSet,
    /// The most bytes from the start of its string to a match's end.
    after: u32,
    /// Whether some match can end before the data does.
    may_end_early: bool,
    risk: f32,
}

impl Choice {
    fn of(mut strings: Vec<ClassString>, after: u32, prior: &Prior) -> Self {
        // A filter does not look before a string.
        strings.iter_mut().for_each(|string| string.before = None);
        let classes = || strings.iter().map(|string| &string.classes);
        Self {
            before: classes().map(Vec::len).max().unwrap_or(0) as u32,
            alphabet: classes().flatten().fold(ByteSet::EMPTY, |all, set| all | *set),
            after,
            may_end_early: true,
            risk: strings.iter().map(|string| risk(string, prior)).sum(),
            strings,
        }
    }

    /// For the matches of either.
    fn or(mut self, mut other: Self) -> Self {
        self.strings.append(&mut other.strings);
        Self {
            strings: self.strings,
            before: self.before.max(other.before),
            alphabet: self.alphabet | other.alphabet,
            after: self.after.max(other.after),
            may_end_early: self.may_end_early || other.may_end_early,
            risk: self.risk + other.risk,
        }
    }

    /// How far before the data's end a string can start, or `NONE`. `$` allows a newline after a match.
    fn near_end(&self) -> u32 {
        if self.may_end_early { NONE } else { self.after.saturating_add(1) }
    }

    /// The share of a block that has to be searched.
    fn share(&self) -> f32 {
        (self.near_end() as f32 / FLOW_LENGTH).min(1.0)
    }

    /// Lower is better. Each string also slows the filter.
    fn score(&self) -> f32 {
        let slowing = REQUIRED_STRING_COST * self.strings.len().min(FEW_REQUIRED) as f32;
        (self.risk + slowing) * self.share()
    }
}

struct Chooser<'p> {
    prior: &'p Prior,
    /// How many more spellings may be tried.
    effort: usize,
}

impl Chooser<'_> {
    /// The best for a row of items. `at_end`: its matches end the data. Groups are entered `depth` deep.
    fn in_row(&mut self, items: &[Item<'_>], at_end: bool, depth: usize) -> Option<Choice> {
        let widths: Vec<Width> = items.iter().map(Item::width).collect();
        let mut rests = vec![0u32; items.len() + 1];
        for (i, width) in widths.iter().enumerate().rev() {
            rests[i] = rests[i + 1].saturating_add(width.max);
        }
        let (mut best, mut before, mut alphabet) = (None::<Choice>, 0u32, ByteSet::EMPTY);
        let is_narrow =
            |item: &Item<'_>| matches!(item, Item::Class(set) if set.len() <= NARROW_CLASS);
        for (i, item) in items.iter().enumerate() {
            let begins_run = i == 0 || !is_narrow(&items[i - 1]) || !is_narrow(item);
            if begins_run
                && widths[i].min != 0
                && (is_narrow(item) || !matches!(item, Item::Class(_)))
            {
                let mut choices = self.spelled(&items[i..], rests[i]);
                let inner = self.in_group(item, depth);
                choices.extend(inner.map(|inner| Choice { after: rests[i], ..inner }));
                let placed = choices.into_iter().map(|choice| Choice {
                    before: before.saturating_add(choice.before),
                    alphabet: alphabet | choice.alphabet,
                    may_end_early: !at_end,
                    ..choice
                });
                best =
                    best.into_iter().chain(placed).min_by(|a, b| a.score().total_cmp(&b.score()));
            }
            before = before.saturating_add(widths[i].max);
            alphabet |= item.alphabet();
        }
        best
    }

    /// Sets of strings, smaller and larger, of which every match of the items begins with one.
    fn spelled(&mut self, items: &[Item<'_>], width: u32) -> Vec<Choice> {
        let mut near = items.iter().take(REQUIRED_WIDTH);
        let can_branch = near.any(|item| matches!(item, Item::Group { .. }));
        let counts = if can_branch { &[1, FEW_REQUIRED, MOST_REQUIRED][..] } else { &[1] };
        let counts = &counts[..counts.len().min(self.effort)];
        self.effort -= counts.len();
        let spell = |&count: &usize| {
            let (preceding, most) = (Preceding::Inside, REQUIRED_WIDTH);
            let speller = Speller { preceding, width: most, plain_width: most, count };
            let strings = speller.prefixes(items.iter().copied())?;
            Some(Choice::of(strings, width, self.prior))
        };
        counts.iter().filter_map(spell).collect()
    }

    /// The best of each way through the first copy of a group.
    fn in_group(&mut self, item: &Item<'_>, depth: usize) -> Option<Choice> {
        let (Item::Group { node, .. }, Some(depth)) = (*item, depth.checked_sub(1)) else {
            return None;
        };
        let ways = if let Expr::Alt(ways) = node { &ways[..] } else { std::slice::from_ref(node) };
        (ways.len() <= MOST_REQUIRED).then_some(())?;
        ways.iter().try_fold(Choice::default(), |all, way| {
            let mut items = Vec::new();
            flatten(way, &mut items);
            Some(all.or(self.in_row(&items, false, depth)?))
        })
    }
}

/// The best for one pattern.
fn of_pattern(plan: &Plan, entry: &PatternEntry, prior: &Prior) -> Option<Choice> {
    let Some(prepared) = entry.prepared() else {
        let string = |end: &Producer| match *end {
            Producer::Keyword(keyword) => Some(plan.keywords[keyword].string(&plan.pool.text)),
            Producer::Node(_) => None,
        };
        let strings = entry.ends.as_slice().iter().map(string).collect::<Option<_>>()?;
        let choice = Choice::of(strings, 0, prior);
        return Some(Choice { after: choice.before, ..choice });
    };
    (prepared.distance.is_none() && prepared.size <= MOST_REQUIRED_SIZE).then_some(())?;
    let mut items = Vec::new();
    flatten(&prepared.root, &mut items);
    let at_end = items.last().is_some_and(items::ends_the_data);
    Chooser { prior, effort: MOST_REQUIRED_EFFORT }.in_row(&items, at_end, REQUIRED_DEPTH)
}

/// The `behind` and `ends_soon` of the record.
fn behind(choice: &Choice, entries: &[PatternEntry], watching: &Watching) -> (u32, bool) {
    // Starts are worked out backwards from the ends, so they can lie any way before an opener.
    let mut trees = entries.iter().filter_map(PatternEntry::prepared);
    let by_openers = if trees.any(|tree| tree.tracks_starts) { NONE } else { watching.behind };
    // It can take two more bytes to know that a match has ended.
    let by_ends = choice.after.saturating_add(2);
    if by_ends < by_openers.max(SOON) { (by_ends, true) } else { (by_openers, false) }
}

/// The record for these patterns, if it would spare more than it costs. `watching` is what an idle scan
/// does without it.
pub fn write(
    plan: &mut Plan,
    entries: &[PatternEntry],
    watching: &Watching,
    is_block: bool,
    prior: &Prior,
) -> Option<Required> {
    // Plain patterns are their own openers.
    entries.iter().find_map(PatternEntry::prepared)?;
    let mut choices = entries.iter().map(|entry| of_pattern(plan, entry, prior));
    let choice = choices.try_fold(Choice::default(), |all, choice| Some(all.or(choice?)))?;
    let strings: Vec<_> = choice.strings.iter().map(Spelled::whole).collect();
    let share = choice.share();
    (choice.risk * share < MOST_REQUIRED_RISK[usize::from(is_block)]).then_some(())?;
    let draft = Draft::new(&strings, prior, MOST_REQUIRED, f32::INFINITY)?;
    let (cost, risk) = (draft.cost * share, choice.risk * share);

    let breaks = !choice.alphabet;
    let can_leap = choice.before != UNBOUNDED || !breaks.is_empty();
    let (behind, ends_soon) =
        if can_leap { behind(&choice, entries, watching) } else { (NONE, false) };
    let cost = if is_block { cost } else { cost + LEAP };
    let goes_first = cost < QUICKER_REQUIRED * watching.cost;
    let pays = risk < RARER_REQUIRED * watching.risk
        || cost + risk < CHEAPER_REQUIRED * (watching.cost + watching.risk);
    (pays && (is_block || behind != NONE)).then(|| {
        let breaks = if breaks.is_empty() { ClassId::NONE } else { plan.pool.class(breaks) };
        Required {
            filter: draft.write(plan),
            way_back: Rewind { breaks, most: choice.before },
            behind,
            ends_soon: ends_soon.into(),
            near_end: choice.near_end(),
            goes_first: goes_first.into(),
        }
    })
}
