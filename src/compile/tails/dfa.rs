//! Turns a small automaton into a DFA tail, by the subset construction.

use super::glushkov::{Automaton, Neighbour, PositionKind};
use crate::byteset::ByteSet;
use crate::compile::cost::prior::Prior;
use crate::compile::cost::thresholds::SKIP_BELOW;
use crate::compile::emit::pool::{Pool, columns};
use crate::compile::hash::Map;
use crate::image::{ClassId, Dfa, NONE};
use crate::syntax::Look;

/// States and positions are both numbered by a byte.
const MOST_STATES: usize = 256;
pub const MOST_POSITIONS: usize = 256;

/// So a set of positions has the form of a set of bytes.
type Positions = ByteSet;

/// Where matches of a tail start.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Starts {
    /// At given offsets, each just after one of these bytes.
    After(ByteSet),
    /// At one given offset.
    Once,
    /// Anywhere. `guarded`: the tail may sleep whenever it is idle. `strict`: it is idle only if no
    /// match is under way, and not just because one that started now would do as well.
    Anywhere { guarded: bool, strict: bool },
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Subset {
    waiting: Positions,
    /// The looks that the last byte allows.
    allowed: Positions,
    flags: u8,
}

struct Construction {
    next: Vec<Positions>,
    looks: Positions,
    last_line: Positions,
    /// What is allowed next at the data's end, and whatever comes next.
    at_edge: Positions,
    at_unknown: Positions,
    first: Positions,
    /// What each position makes superfluous, and the positions for which that is anything.
    covered: Vec<Positions>,
    covering: Positions,
    subsets: Vec<Subset>,
    numbers: Map<Subset, u8>,
}

fn those(automaton: &Automaton, test: impl Fn(PositionKind) -> bool) -> Positions {
    automaton.those(test).map(|i| i as u8).collect()
}

impl Construction {
    fn new(automaton: &Automaton) -> Self {
        let set = |list: &[u32]| list.iter().map(|&position| position as u8).collect::<Positions>();
        let mut covered = vec![Positions::EMPTY; automaton.positions.len()];
        for &(better, worse) in &automaton.covers {
            covered[better as usize] =
                covered[better as usize] | covered[worse as usize] | Positions::one(worse as u8);
        }
        Self {
            covering: automaton.covers.iter().map(|&(better, _)| better as u8).collect(),
            covered,
            next: automaton.positions.iter().map(|position| set(&position.next)).collect(),
            looks: those(automaton, PositionKind::is_look),
            last_line: those(automaton, |kind| kind == PositionKind::Look(Look::LastLine)),
            at_edge: those(automaton, |kind| kind.allows_next(Neighbour::Edge)),
            at_unknown: those(automaton, |kind| kind.allows_next(Neighbour::Unknown)),
            first: set(&automaton.first),
            subsets: Vec::new(),
            numbers: Map::default(),
        }
    }

    /// The column of these bytes, with its idle state. `fresh` has the positions that wait at every offset.
    fn column(
        &mut self,
        automaton: &Automaton,
        bytes: ByteSet,
        fresh: Positions,
    ) -> Option<Column> {
        let byte = Neighbour::Byte(bytes.iter().next().unwrap_or(0));
        let before = match self.looks.is_empty() {
            true => Positions::EMPTY,
            false => those(automaton, |kind| kind.allows_before(byte)),
        };
        let (next, idle) = (
            those(automaton, |kind| kind.allows_next(byte)),
            self.settle(fresh, before, Dfa::IDLE),
        );
        Some(Column { bytes, before, next, idle, idle_number: self.number(idle)? })
    }

    /// The state that a byte of `column` leads to. `strict` is as in [`Starts::Anywhere`].
    fn follow(
        &mut self,
        from: Subset,
        column: &Column,
        fresh: Positions,
        strict: bool,
    ) -> Option<u8> {
        let waiting = self.resolve(from.waiting, from.allowed, column.next);
        let mut flags =
            if waiting.contains(0) && from.flags & Dfa::NOW == 0 { Dfa::BEFORE } else { 0 };
        if waiting.intersects(&self.last_line) && column.bytes.contains(b'\n') {
            let if_last = self.resolve(waiting, from.allowed, column.next | self.last_line);
            let after = self.resolve(self.step(if_last, column.next), column.before, self.at_edge);
            flags |= if if_last.contains(0) { Dfa::BEFORE_IF_LAST } else { 0 };
            flags |= if after.contains(0) { Dfa::NOW_IF_LAST } else { 0 };
        }
        let moved = self.step(waiting, column.next);
        if moved.is_empty() && flags == 0 {
            return Some(column.idle_number);
        }
        let mut to = self.settle(moved | fresh, column.before, flags);
        let undecided = flags & (Dfa::BEFORE_IF_LAST | Dfa::NOW_IF_LAST) != 0;
        if to.waiting == column.idle.waiting && !undecided && (!strict || moved.is_empty()) {
            to.flags |= Dfa::IDLE;
        }
        self.number(to)
    }
    /// Moves on from the looks that hold, and drops those that `before` rules out.
    fn resolve(&self, mut waiting: Positions, before: Positions, next: Positions) -> Positions {
        let holding = self.looks & before & next;
        let mut done = Positions::EMPTY;
        while let Some(look) = (waiting & holding & !done).iter().next() {
            done.insert(look);
            waiting |= self.next[usize::from(look)];
        }
        waiting & !done & (!self.looks | before)
    }

    fn step(&self, waiting: Positions, takers: Positions) -> Positions {
        (waiting & takers & !self.looks)
            .iter()
            .fold(Positions::EMPTY, |set, position| set | self.next[usize::from(position)])
    }

    /// Resolves what can be without the next byte, and turns acceptance into flags.
    fn settle(&self, waiting: Positions, allowed: Positions, mut flags: u8) -> Subset {
        let mut waiting = self.resolve(waiting, allowed, self.at_unknown);
        for position in (waiting & self.covering).iter() {
            waiting = waiting & !self.covered[usize::from(position)];
        }
        if waiting.contains(0) {
            flags |= Dfa::NOW;
        } else if self.resolve(waiting, allowed, self.at_edge).contains(0) {
            flags |= Dfa::NOW_IF_LAST;
        }
        Subset { waiting: waiting & !Positions::one(0), allowed, flags }
    }

    fn number(&mut self, subset: Subset) -> Option<u8> {
        if let Some(&number) = self.numbers.get(&subset) {
            return Some(number);
        }
        let number = u8::try_from(self.subsets.len()).ok()?;
        self.subsets.push(subset);
        self.numbers.insert(subset, number);
        Some(number)
    }
}

/// Bytes that no position tells apart.
struct Column {
    bytes: ByteSet,
    /// The looks that allow such a byte before them, and the positions that take it or allow it next.
    before: Positions,
    next: Positions,
    /// The state after such a byte, if no match is under way.
    idle: Subset,
    idle_number: u8,
}

/// `None` if it would be too large, or has counters.
pub fn build(automaton: &Automaton, starts: Starts, pool: &mut Pool) -> Option<Dfa> {
    if automaton.positions.len() > MOST_POSITIONS || automaton.has_counters() {
        return None;
    }
    let mut work = Construction::new(automaton);
    let floats = matches!(starts, Starts::Anywhere { .. });
    let strict = matches!(starts, Starts::Anywhere { strict: true, .. });
    let fresh = if floats { work.first } else { Positions::EMPTY };

    let column = |bytes| work.column(automaton, bytes, fresh);
    let columns: Vec<Column> =
        columns(automaton.classes()).into_iter().map(column).collect::<Option<_>>()?;
    let at_start = those(automaton, |kind| kind.allows_before(Neighbour::Edge));
    let initial = work.number(work.settle(fresh, at_start, Dfa::IDLE))?;

    // A fed tail can be given an offset in some states. Each of those needs a twin, in which a match has
    // also just started.
    let mut rows: Vec<u8> = Vec::new();
    let mut entered = [None; MOST_STATES];
    let mut enterable: Vec<u8> =
        if floats { Vec::new() } else { (0..work.subsets.len()).map(|n| n as u8).collect() };
    let mut done = 0;
    loop {
        while let Some(state) = enterable.pop() {
            if entered[usize::from(state)].is_none() {
                let Subset { waiting, allowed, flags } = work.subsets[usize::from(state)];
                let number = work.number(work.settle(
                    waiting | work.first,
                    allowed,
                    flags & !(Dfa::IDLE | Dfa::BEFORE),
                ))?;
                entered[usize::from(state)] = Some(number);
                entered[usize::from(number)] = Some(number);
            }
        }
        let Some(&from) = work.subsets.get(done) else { break };
        done += 1;
        for column in &columns {
            let number = work.follow(from, column, fresh, strict)?;
            rows.push(number);
            if matches!(starts, Starts::After(last) if last.intersects(&column.bytes)) {
                enterable.push(number);
            }
        }
    }
    let sleeps = !matches!(starts, Starts::Anywhere { guarded: false, .. });
    let first = automaton.first_bytes().map_or(ClassId::NONE, |bytes| pool.class(bytes));
    Some(Dfa { first, ..encode(&work.subsets, &columns, &rows, &entered, initial, sleeps, pool) })
}

/// Numbers the states so that those the scanner must stop at come first, and writes the tables.
fn encode(
    subsets: &[Subset],
    columns: &[Column],
    rows: &[u8],
    entered: &[Option<u8>],
    initial: u8,
    sleeps: bool,
    pool: &mut Pool,
) -> Dfa {
    let row = |state: usize| &rows[state * columns.len()..][..columns.len()];
    let exits: Vec<Option<ByteSet>> = (0..subsets.len())
        .map(|state| {
            let staying =
                columns.iter().zip(row(state)).filter(|&(_, &to)| usize::from(to) == state);
            let leaving = !staying.fold(ByteSet::EMPTY, |set, (column, _)| set | column.bytes);
            let skips =
                subsets[state].flags & (Dfa::BEFORE | if sleeps { Dfa::IDLE } else { 0 }) == 0;
            (skips && leaving != ByteSet::ALL && Prior::general().class(&leaving) < SKIP_BELOW)
                .then_some(leaving)
        })
        .collect();
    let loud = Dfa::NOW | Dfa::BEFORE | if sleeps { Dfa::IDLE } else { 0 };
    let is_quiet = |&state: &usize| subsets[state].flags & loud == 0 && exits[state].is_none();
    let mut order: Vec<usize> = (0..subsets.len()).collect();
    order.sort_by_key(is_quiet);
    let quiet = order.partition_point(|state| !is_quiet(state));
    let mut renumbered = [0; MOST_STATES];
    order.iter().enumerate().for_each(|(new, &old)| renumbered[old] = new as u8);
    let new = |old: u8| renumbered[usize::from(old)];

    let exit_classes: Vec<u32> = order[..quiet]
        .iter()
        .map(|&state| exits[state].map_or(ClassId::NONE, |set| pool.class(set)).0)
        .collect();
    let map = pool.column_map(&columns.iter().map(|column| column.bytes).collect::<Vec<_>>());
    let (table, exits) = (pool.tables.tables.len() as u32, pool.tables.lists.len() as u32);
    pool.tables.lists.extend(exit_classes);
    let bytes = &mut pool.tables.tables;
    (0..columns.len())
        .for_each(|column| bytes.extend(order.iter().map(|&state| new(row(state)[column]))));
    bytes.extend(order.iter().map(|&state| new(entered[state].unwrap_or(state as u8))));
    bytes.extend(order.iter().map(|&state| subsets[state].flags));
    bytes.extend(columns.iter().map(|column| new(column.idle_number)));
    Dfa {
        map,
        table,
        exits,
        first: ClassId::NONE,
        within: NONE,
        columns: columns.len() as u16,
        states: subsets.len() as u16,
        quiet: quiet as u16,
        initial: new(initial),
        state_bits: subsets.len().next_power_of_two().ilog2() as u8,
    }
}
