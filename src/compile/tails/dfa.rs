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

impl Construction {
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

struct Column {
    bytes: ByteSet,
    before: Positions,
    next: Positions,
    idle: Subset,
    idle_number: u8,
}

/// `None` if it would be too large, or has counters.
pub fn build(automaton: &Automaton, starts: Starts, pool: &mut Pool) -> Option<Dfa> {
    let positions = &automaton.positions;
    if positions.len() > MOST_POSITIONS
        || positions.iter().any(|position| matches!(position.kind, PositionKind::Count { .. }))
    {
        return None;
    }
    let set = |list: &[u32]| list.iter().map(|&position| position as u8).collect::<Positions>();
    let those = |test: &dyn Fn(PositionKind) -> bool| {
        (0..positions.len())
            .filter(|&i| test(positions[i].kind))
            .map(|i| i as u8)
            .collect::<Positions>()
    };
    let mut covered = vec![Positions::EMPTY; positions.len()];
    for &(better, worse) in &automaton.covers {
        covered[better as usize] =
            covered[better as usize] | covered[worse as usize] | Positions::one(worse as u8);
    }
    let mut work = Construction {
        covering: automaton.covers.iter().map(|&(better, _)| better as u8).collect(),
        covered,
        next: positions.iter().map(|position| set(&position.next)).collect(),
        looks: those(&PositionKind::is_look),
        last_line: those(&|kind| kind == PositionKind::Look(Look::LastLine)),
        at_edge: those(&|kind| kind.allows_next(Neighbour::Edge)),
        at_unknown: those(&|kind| kind.allows_next(Neighbour::Unknown)),
        first: set(&automaton.first),
        subsets: Vec::new(),
        numbers: Map::default(),
    };
    let floats = matches!(starts, Starts::Anywhere { .. });
    let strict = matches!(starts, Starts::Anywhere { strict: true, .. });
    let fresh = if floats { work.first } else { Positions::EMPTY };

    let mut columns: Vec<Column> = (columns(automaton.classes()).into_iter())
        .map(|bytes| {
            let side = Neighbour::Byte(bytes.iter().next().unwrap_or(0));
            let before = if work.looks.is_empty() {
                work.looks
            } else {
                those(&|kind| kind.allows_before(side))
            };
            let idle = work.settle(fresh, before, Dfa::IDLE);
            Column {
                bytes,
                before,
                next: those(&|kind| kind.allows_next(side)),
                idle,
                idle_number: 0,
            }
        })
        .collect();
    for column in &mut columns {
        column.idle_number = work.number(column.idle)?;
    }
    let initial = work.number(work.settle(
        fresh,
        those(&|kind| kind.allows_before(Neighbour::Edge)),
        Dfa::IDLE,
    ))?;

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
            let waiting = work.resolve(from.waiting, from.allowed, column.next);
            let mut flags =
                if waiting.contains(0) && from.flags & Dfa::NOW == 0 { Dfa::BEFORE } else { 0 };
            if waiting.intersects(&work.last_line) && column.bytes.contains(b'\n') {
                let if_last = work.resolve(waiting, from.allowed, column.next | work.last_line);
                let after =
                    work.resolve(work.step(if_last, column.next), column.before, work.at_edge);
                flags |= if if_last.contains(0) { Dfa::BEFORE_IF_LAST } else { 0 };
                flags |= if after.contains(0) { Dfa::NOW_IF_LAST } else { 0 };
            }
            let moved = work.step(waiting, column.next);
            let number = if moved.is_empty() && flags == 0 {
                column.idle_number
            } else {
                let mut to = work.settle(moved | fresh, column.before, flags);
                let undecided = flags & (Dfa::BEFORE_IF_LAST | Dfa::NOW_IF_LAST) != 0;
                if to.waiting == column.idle.waiting && !undecided && (!strict || moved.is_empty())
                {
                    to.flags |= Dfa::IDLE;
                }
                work.number(to)?
            };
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
