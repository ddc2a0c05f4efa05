//! A Glushkov automaton: one position for each byte class of a pattern, with no empty moves but
//! those of looks and of a few junctions, which keep the number of edges linear.
//!
//! It is built from the end backwards, so position 0 accepts and most edges lead one number down.

use crate::byteset::ByteSet;
use crate::compile::cost::thresholds::{BYPASS_EFFORT, FAN_OUT};
use crate::hir::items::Item;
use crate::hir::measure::is_counted;
use crate::syntax::{Expr, Look, NEWLINE, UNBOUNDED};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PositionKind {
    Accept,
    Take(ByteSet),
    Look(Look),
    /// A look that always holds.
    Junction,
    /// Starts a counted repeat. The position below is `Counting`, and the one below that leads on.
    Count {
        set: ByteSet,
        min: u32,
        max: u32,
    },
    Counting(ByteSet),
}

pub struct Position {
    pub kind: PositionKind,
    pub next: Vec<u32>,
}

pub struct Automaton {
    pub positions: Vec<Position>,
    pub first: Vec<u32>,
    /// Pairs of like positions in two copies of an optional repeat. The first has more copies
    /// left, so it matches all that the second does.
    pub covers: Vec<(u32, u32)>,
    /// For each item that it was made from, one more than the item's highest position; then 1.
    pub item_ends: Vec<u32>,
    counters: bool,
}

impl Automaton {
    /// With nothing but the accepting position.
    pub fn empty() -> Self {
        Self {
            positions: vec![Position { kind: PositionKind::Accept, next: Vec::new() }],
            first: vec![0],
            covers: Vec::new(),
            item_ends: vec![1],
            counters: false,
        }
    }

    /// Without `counters`, counted repeats are written out.
    pub fn new(items: &[Item<'_>], counters: bool) -> Self {
        let mut automaton = Self { counters, ..Self::empty() };
        automaton.first = items.iter().rev().fold(vec![0], |next, item| {
            let first = match *item {
                Item::Class(set) => vec![automaton.add(PositionKind::Take(set), next)],
                Item::Gap { set, min, max } => automaton.repeat(&Expr::Class(set), min, max, next),
                Item::Group { node, min, max } => automaton.repeat(node, min, max, next),
            };
            automaton.item_ends.push(automaton.positions.len() as u32);
            first
        });
        automaton.item_ends.reverse();
        automaton
    }

    pub fn add(&mut self, kind: PositionKind, next: Vec<u32>) -> u32 {
        self.positions.push(Position { kind, next });
        self.positions.len() as u32 - 1
    }

    /// The same successors, in few enough positions to be copied.
    fn narrowed(&mut self, mut next: Vec<u32>) -> Vec<u32> {
        next.sort_unstable();
        next.dedup();
        if next.len() > FAN_OUT { vec![self.add(PositionKind::Junction, next)] } else { next }
    }

    /// Adds `node`, leading to `next`. Returns the positions that it starts with.
    fn node(&mut self, node: &Expr, next: Vec<u32>) -> Vec<u32> {
        match node {
            Expr::Class(set) => vec![self.add(PositionKind::Take(*set), next)],
            Expr::Literal { bytes, caseless } => bytes.iter().rfold(next, |next, &byte| {
                vec![self.add(PositionKind::Take(ByteSet::of_literal(byte, *caseless)), next)]
            }),
            Expr::Concat(parts) => parts.iter().rfold(next, |next, part| self.node(part, next)),
            Expr::Alt(branches) => {
                let next = self.narrowed(next);
                branches.iter().flat_map(|branch| self.node(branch, next.clone())).collect()
            }
            Expr::Repeat { node, min, max, .. } => self.repeat(node, *min, *max, next),
            Expr::Look(look) => vec![self.add(PositionKind::Look(*look), next)],
            _ => unreachable!("`relax` leaves only regular nodes"),
        }
    }

    fn repeat(&mut self, node: &Expr, min: u32, max: u32, next: Vec<u32>) -> Vec<u32> {
        if (min, max) == (1, 1) {
            return self.node(node, next);
        }
        let next = self.narrowed(next);
        let or_next = |mut first: Vec<u32>| {
            first.extend(&next);
            first
        };
        let (mut first, mut left) = (next.clone(), min);
        match *node {
            Expr::Class(set) if self.counters && is_counted(min, max) => {
                self.add(PositionKind::Junction, next.clone());
                self.add(PositionKind::Counting(set), Vec::new());
                let count =
                    vec![self.add(PositionKind::Count { set, min: min.max(1), max }, Vec::new())];
                return if min == 0 { or_next(count) } else { count };
            }
            _ if max == UNBOUNDED => {
                first = self.one_or_more(node, &next);
                match min {
                    0 => return or_next(first),
                    _ => left -= 1,
                }
            }
            _ => {
                let mut later = 0..0;
                for _ in min..max {
                    let rest = self.narrowed(std::mem::take(&mut first));
                    let start = self.positions.len();
                    first = or_next(self.node(node, rest));
                    let copy = start..self.positions.len();
                    let kind = |position: usize| self.positions[position].kind;
                    if copy.clone().map(kind).eq(later.clone().map(kind)) {
                        self.covers.extend(
                            copy.clone()
                                .zip(later)
                                .map(|(better, worse)| (better as u32, worse as u32)),
                        );
                    }
                    later = copy;
                }
            }
        }
        (0..left).fold(first, |next, _| self.node(node, next))
    }

    fn one_or_more(&mut self, node: &Expr, next: &[u32]) -> Vec<u32> {
        if let Expr::Class(set) = *node {
            let own = self.positions.len() as u32;
            return vec![self.add(PositionKind::Take(set), [next, &[own]].concat())];
        }
        let again = self.add(PositionKind::Junction, Vec::new());
        let first = self.node(node, vec![again]);
        self.positions[again as usize].next = [next, &first].concat();
        first
    }

    /// The same automaton, with edges going past the junctions that lead to few positions. An NFA
    /// then seldom has to stop for one.
    pub fn without_junctions(mut self) -> Self {
        let bypass = |automaton: &Self, next: &[u32]| {
            let (mut pending, mut reached) = (next.to_vec(), Vec::new());
            for _ in 0..BYPASS_EFFORT {
                match pending.pop().map(|number| (number, &automaton.positions[number as usize])) {
                    Some((_, Position { kind: PositionKind::Junction, next }))
                        if next.len() <= FAN_OUT =>
                    {
                        pending.extend(next)
                    }
                    Some((number, _)) if !reached.contains(&number) => reached.push(number),
                    Some(_) => {}
                    None => return reached,
                }
            }
            next.to_vec()
        };
        self.first = bypass(&self, &self.first);
        for i in 0..self.positions.len() {
            self.positions[i].next = bypass(&self, &self.positions[i].next);
        }
        self
    }

    pub fn has_counters(&self) -> bool {
        self.positions.iter().any(|position| matches!(position.kind, PositionKind::Count { .. }))
    }

    /// The positions whose kinds pass `test`.
    pub fn those(&self, test: impl Fn(PositionKind) -> bool) -> impl Iterator<Item = usize> {
        (0..self.positions.len()).filter(move |&i| test(self.positions[i].kind))
    }

    /// Every class that a position takes or tests.
    pub fn classes(&self) -> impl Iterator<Item = ByteSet> {
        self.positions.iter().filter_map(|position| match position.kind {
            PositionKind::Accept | PositionKind::Junction => None,
            PositionKind::Look(Look::LastLine) => Some(NEWLINE),
            PositionKind::Take(set)
            | PositionKind::Count { set, .. }
            | PositionKind::Counting(set) => Some(set),
            PositionKind::Look(Look::Before { set, .. } | Look::After { set, .. }) => Some(set),
        })
    }

    /// The bytes that a match can begin with; `None` if it may be empty.
    pub fn first_bytes(&self) -> Option<ByteSet> {
        let (mut bytes, mut pending) = (ByteSet::EMPTY, self.first.clone());
        let mut seen = vec![false; self.positions.len()];
        while let Some(position) = pending.pop() {
            let Position { kind, next } = &self.positions[position as usize];
            match kind {
                _ if std::mem::replace(&mut seen[position as usize], true) => {}
                PositionKind::Accept => return None,
                PositionKind::Take(set)
                | PositionKind::Count { set, .. }
                | PositionKind::Counting(set) => bytes |= *set,
                PositionKind::Look(_) | PositionKind::Junction => pending.extend(next),
            }
        }
        Some(bytes)
    }
}

/// What lies on one side of an offset.
#[derive(Clone, Copy)]
pub enum Neighbour {
    Byte(u8),
    Edge,
    Unknown,
}

impl PositionKind {
    pub fn is_look(self) -> bool {
        matches!(self, Self::Look(_) | Self::Junction)
    }

    /// Whether it is a look that this does not rule out.
    pub fn allows_before(self, side: Neighbour) -> bool {
        match (self, side) {
            (Self::Look(Look::Before { set, .. }), Neighbour::Byte(byte)) => set.contains(byte),
            (Self::Look(Look::Before { edge, .. }), _) => edge,
            _ => self.is_look(),
        }
    }

    /// Whether it takes this, or is a look that is sure to allow it.
    pub fn allows_next(self, side: Neighbour) -> bool {
        match (self, side) {
            (Self::Junction | Self::Look(Look::Before { .. }), _)
            | (Self::Look(Look::LastLine), Neighbour::Edge) => true,
            (Self::Look(Look::After { edge, .. }), Neighbour::Edge) => edge,
            (
                Self::Take(set)
                | Self::Count { set, .. }
                | Self::Counting(set)
                | Self::Look(Look::After { set, .. }),
                Neighbour::Byte(byte),
            ) => set.contains(byte),
            _ => false,
        }
    }
}
