//! Makes tails of the parts of a pattern that are neither keyword nor register.
//!
//! A tail is a DFA if that stays small. If not, it is cut at a gap, or else runs as an NFA, so no
//! pattern makes anything explode. A tail at the head of a pattern sleeps until a *guard* is seen:
//! the rarest keyword that every match has near its start.

use super::approximate::Distance;
use super::chain::DENSE;
use super::dfa::{self, Starts};
use super::glushkov::Automaton;
use super::intake::Prepared;
use super::items::{self, Item, TAIL_SIZE};
use super::measure::{self, copies, is_wide};
use super::nfa;
use super::plan::{EVERYWHERE, Kind, Producer, Source};
use super::split::{RARE, Splitter};
use super::strings::{Context, GUARD_WIDTH, Speller, Spelling};
use crate::byteset::ByteSet;
use crate::image::{Dfa, NONE, Node as Tail};
use crate::syntax::{Node, UNBOUNDED};

/// The most gaps in a row that are cut at one by one.
const MOST_CUTS: usize = 8;
/// A guard can lie beyond a gap of fewer bytes than this. A longer one is a guard itself.
const LONG_RUN: u32 = GUARD_WIDTH as u32 - 1;
/// Beyond a guard that is seen more often than this, a rarer one is looked for.
const COMMON_GUARD: f32 = 5e-4;
/// One long run could wake all the tails with such guards, so further patterns share registers.
const MOST_FAR_GUARDS: usize = 64;

/// All that a tail's program depends on. `starts` is `None` for an NFA.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Recipe<'a> {
    items: Vec<Item<'a>>,
    starts: Option<Starts>,
    distance: Option<Distance>,
    start_bits: u32,
}

/// A node's kind and detail.
pub type Program = (u8, u32);

/// How a tail is started.
#[derive(Clone)]
enum Entry {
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
    fn guarded(strings: Vec<Spelling>, rewind: usize) -> Self {
        Self::Guarded { rate: strings.iter().map(Spelling::cost).sum(), strings, rewind }
    }

    /// A guard that is seen all the time costs more than it saves.
    fn if_useful(self) -> Self {
        if self.rate() < 0.03 { self } else { Self::Always }
    }

    fn rate(&self) -> f32 {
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

static AT_START: Node = Node::Look(crate::syntax::Look::START);

impl<'a> Splitter<'a, '_> {
    /// The ends of `items`, from `source`.
    pub fn tail(&mut self, mut source: Source, mut items: &[Item<'a>]) -> Source {
        while !items.is_empty() && !source.producers.is_empty() {
            let mut size = 0;
            let fitting = items.iter().take_while(|item| {
                size += item.size();
                size <= TAIL_SIZE
            });
            let piece = &items[..fitting.count().max(1)];
            let (next, used) = self.piece(source, piece);
            (source, items) = (next, &items[used..]);
        }
        source
    }

    /// Deals with at least one of `items`, and says how many.
    fn piece(&mut self, source: Source, items: &[Item<'a>]) -> (Source, usize) {
        let speller = self.speller(&source);
        let (mut entry, mut whole) = (Entry::Fed(source.clone()), items.to_vec());
        if speller.context != Context::Inside {
            let (exact, guard) = (speller.exact(items), self.guard(speller.context, items));
            let (complete, cost) = (exact.used == items.len(), exact.cost());
            let as_good = cost < self.weak() && (complete || cost < RARE.max(3.0 * guard.rate()));
            let spelled = exact.strings.iter().any(|string| !string.classes.is_empty());
            if exact.used != 0 && as_good && (spelled || complete) {
                return (self.keywords(exact.strings), exact.used);
            }
            if speller.context == Context::Start {
                if guard.rate() < source.rate / 2.0 {
                    whole.insert(0, Item::whole(&AT_START));
                    entry = guard;
                }
            } else if guard.rate() < self.weak() {
                entry = guard;
            } else if items::only_at_end(items).is_some_and(|within| within <= 24) {
                entry = Entry::Always;
            } else if let Item::Group { node, max, .. } = items[0] {
                // Get past the group, so that a chain can take over.
                let first = speller.exact(&items[..1]);
                if first.used == 1 && first.strings.len() <= 8 {
                    return (self.keywords(first.strings), 1);
                }
                if max == 1 && matches!(node, Node::Alt(branches) if branches.len() <= 8) {
                    return self.fork(&source, items, 0, 0);
                }
                entry = guard.if_useful();
            }
        }
        if matches!(entry, Entry::Fed(_))
            && let Some(chained) = self.chain(&source, items)
        {
            return chained;
        }
        if let Some(program) = self.dfa(&whole, &entry, None) {
            return (self.place(program, entry, &whole), items.len());
        }
        // What makes a DFA explode is a repeated class that can be entered while it is running.
        let blame = |(i, item): (usize, &Item<'_>)| match *item {
            Item::Gap { ref set, min, max } if is_wide(set, min, max) => Some((UNBOUNDED, i)),
            Item::Gap { min, max, .. } if copies(min, max) >= 4 => Some((copies(min, max), i)),
            _ => None,
        };
        let size = items::size(items);
        let seldom_runs = size <= 32 && entry.rate() < RARE && items::width(items).max != UNBOUNDED;
        let blamed = items.iter().enumerate().filter_map(blame);
        // Each cut at a gap recurses, so a row with many is halved first to spare the stack.
        let is_crowded = blamed.clone().count() > MOST_CUTS;
        match blamed.max() {
            Some((_, i))
                if !seldom_runs
                    && !is_crowded
                    && let Item::Gap { set, min, max } = items[i] =>
            {
                let before = self.tail(source, &items[..i]);
                (self.gap(before, set, min, max, false), i + 1)
            }
            _ if size > 64 && items.len() > 1 || is_crowded && !seldom_runs => {
                (self.tail(source, &items[..items.len() / 2]), items.len() / 2)
            }
            _ if size > 64
                && matches!(items[0], Item::Group { node: Node::Alt(_), max: 1, .. }) =>
            {
                self.fork(&source, items, 0, 0)
            }
            _ => {
                let program = self.nfa(&whole, None, 0);
                (self.place(program, entry, &whole), items.len())
            }
        }
    }

    /// One tail for all of `items`, however large.
    pub fn unbroken_tail(&mut self, source: Source, items: &[Item<'a>]) -> Source {
        let entry = if source.is(EVERYWHERE) {
            self.guard(Context::Anywhere, items)
        } else {
            Entry::Fed(source)
        };
        let program = self.dfa(items, &entry, None).unwrap_or_else(|| self.nfa(items, None, 0));
        self.place(program, entry, items)
    }

    /// One tail for a whole pattern that is approximate, or whose starts are wanted in so many bits.
    pub fn whole_pattern(&mut self, prepared: &'a Prepared, start_bits: u32) -> Source {
        let (mut items, distance) = (Vec::new(), prepared.distance);
        items::flatten(&prepared.root, &mut items);
        let entry = match (&prepared.finder, distance) {
            // Starts are dear, so the tail only goes over what leads up to a likely end.
            (Some(finder), _) => Entry::Traced {
                ends: self.pattern(finder),
                alphabet: measure::alphabet(&prepared.root),
            },
            (_, Some(distance)) => distance
                .guard(&items, self.plan.history)
                .map_or(Entry::Always, |(strings, rewind)| Entry::guarded(strings, rewind)),
            _ => Entry::Always,
        };
        let dfa = if start_bits == 0 { self.dfa(&items, &entry, distance) } else { None };
        let program = dfa.unwrap_or_else(|| self.nfa(&items, distance, start_bits));
        self.place(program, entry, &items)
    }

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
    fn guard(&self, context: Context, items: &[Item<'a>]) -> Entry {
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

    fn program(&mut self, recipe: Recipe<'a>) -> Option<Program> {
        *self.programs.entry(recipe).or_insert_with_key(
            |Recipe { items, starts, distance, start_bits }| {
                let pool = &mut self.plan.pool;
                let exact = Automaton::new(items, distance.is_none() && *start_bits == 0);
                let automaton = distance.map(|distance| distance.apply(&exact)).unwrap_or(exact);
                if let Some(starts) = starts {
                    let within =
                        items::only_at_end(items).filter(|_| distance.is_none()).unwrap_or(NONE);
                    let dfa = Dfa { within, ..dfa::build(&automaton, *starts, pool)? };
                    pool.tables.dfas.push(dfa);
                    return Some((Tail::DFA, pool.tables.dfas.len() as u32 - 1));
                }
                let nfa = nfa::build(&automaton.without_junctions(), *start_bits, pool);
                pool.tables.nfas.push(nfa);
                Some((
                    if *start_bits == 0 { Tail::NFA } else { Tail::LEFTMOST },
                    pool.tables.nfas.len() as u32 - 1,
                ))
            },
        )
    }

    fn dfa(
        &mut self,
        items: &[Item<'a>],
        entry: &Entry,
        distance: Option<Distance>,
    ) -> Option<Program> {
        let starts = match entry {
            Entry::Fed(source) if source.single => Starts::Once,
            Entry::Fed(source) => Starts::After(source.last),
            _ => Starts::Anywhere {
                guarded: matches!(entry, Entry::Guarded { .. }),
                strict: self.strict,
            },
        };
        let recipe =
            || Recipe { items: items.to_vec(), starts: Some(starts), distance, start_bits: 0 };
        (items::size(items) < 256).then(recipe).and_then(|recipe| self.program(recipe))
    }

    fn nfa(&mut self, items: &[Item<'a>], distance: Option<Distance>, start_bits: u32) -> Program {
        self.program(Recipe { items: items.to_vec(), starts: None, distance, start_bits })
            .expect("an NFA can always be built")
    }

    fn place(&mut self, (kind, detail): Program, entry: Entry, items: &[Item<'a>]) -> Source {
        let rate = (entry.rate() / 4.0).min(DENSE / 2.0);
        let (source, entry, rewind) = match entry {
            Entry::Fed(source) => (source, Tail::FED, 0),
            Entry::Traced { ends, alphabet } => match items::width(items).max as usize {
                longest if longest < self.plan.history => (ends, Tail::GUARDED, longest as u16),
                _ => {
                    self.plan.pool.tables.nfas[detail as usize].breaks =
                        self.plan.pool.class(!alphabet);
                    (Source::union([ends, Source::start()]), Tail::TRACED, 0)
                }
            },
            Entry::Always => (Source::everywhere(), Tail::ALWAYS, 0),
            Entry::Guarded { strings, rewind, .. } => {
                let keywords =
                    strings.into_iter().map(|string| Producer::Keyword(self.plan.keyword(string)));
                (
                    Source { producers: keywords.collect(), ..Source::everywhere() },
                    Tail::GUARDED,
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
            self.plan.node(Kind::Tail { kind, detail, entry, rewind }, source.producers, yields);
        self.plan.describe(&ends, items, entry == Tail::FED);
        ends
    }
}
