//! Makes the stream state of an NFA that tracks starts small.
//!
//! Each position that waits has a start to remember. One that is always equally far into its match
//! needs no room for that, and positions that never wait at once can share a *slot*. So `first.*last`
//! takes two slots, not ten.

use super::glushkov::{Automaton, Position, PositionKind};
use crate::compile::cost::thresholds::{MOST_SLOTTED_POSITIONS, PENDING_PER_POSITION, SLOT_EFFORT};
use crate::compile::emit::pool::Pool;
use crate::compile::hash::Map;
use crate::image::{Nfa, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Depth {
    Unreached,
    Fixed(u32),
    Varies,
}

/// How many bytes into its match each position waits.
fn depths(automaton: &Automaton) -> Vec<Depth> {
    let mut depths = vec![Depth::Unreached; automaton.positions.len()];
    let mut pending: Vec<_> =
        automaton.first.iter().map(|&first| (first, Depth::Fixed(0))).collect();
    while let Some((number, depth)) = pending.pop() {
        let (position, known) =
            (&automaton.positions[number as usize], &mut depths[number as usize]);
        *known = match *known {
            Depth::Unreached => depth,
            Depth::Fixed(_) if *known != depth => Depth::Varies,
            _ => continue,
        };
        let onward = match *known {
            Depth::Fixed(bytes) => Depth::Fixed(bytes + u32::from(!position.kind.is_look())),
            other => other,
        };
        pending.extend(position.next.iter().map(|&next| (next, onward)));
    }
    depths
}

/// A set of unordered pairs of positions, and those of them that have yet to be followed.
struct Pairs {
    count: usize,
    bits: Vec<u64>,
    pending: Vec<(u16, u16)>,
    effort: usize,
}

impl Pairs {
    fn contains(&self, a: usize, b: usize) -> bool {
        let bit = a.min(b) * self.count + a.max(b);
        self.bits[bit / 64] >> (bit % 64) & 1 != 0
    }

    /// Adds each pair of one of `some` and one of `others`, unless that is too much work.
    fn add(&mut self, some: &[u32], others: &[u32]) -> Option<()> {
        self.effort = self.effort.checked_sub(some.len() * others.len())?;
        for (a, b) in
            some.iter().flat_map(|&a| others.iter().map(move |&b| (a as usize, b as usize)))
        {
            if !self.contains(a, b) {
                let bit = a.min(b) * self.count + a.max(b);
                self.bits[bit / 64] |= 1 << (bit % 64);
                self.pending.push((a as u16, b as u16));
            }
        }
        (self.pending.len() < PENDING_PER_POSITION * self.count).then_some(())
    }
}

/// The pairs of positions that may wait at one offset. Every look is taken to hold.
fn together(automaton: &Automaton) -> Option<Pairs> {
    let positions = &automaton.positions;
    let count = Some(positions.len()).filter(|&count| count <= MOST_SLOTTED_POSITIONS)?;
    let mut pairs = Pairs {
        count,
        bits: vec![0; (count * count).div_ceil(64)],
        pending: Vec::new(),
        effort: SLOT_EFFORT,
    };
    // A new match may start while any position waits.
    for position in 0..count as u32 {
        pairs.add(&[position], &automaton.first)?;
        while let Some((a, b)) = pairs.pending.pop() {
            let (one, other) = (&positions[usize::from(a)], &positions[usize::from(b)]);
            if matches!((one.kind, other.kind), (PositionKind::Take(some), PositionKind::Take(others)) if some.intersects(&others))
            {
                pairs.add(&one.next, &other.next)?;
            }
            for (look, partner) in
                [(one, b), (other, a)].into_iter().filter(|pair| pair.0.kind.is_look())
            {
                pairs.add(&look.next, &[partner.into()])?;
            }
        }
    }
    Some(pairs)
}

/// For each position, the lowest that is entered from just the same places. Such twins always wait
/// together, with one start. A look has no twin, since it moves on by itself.
fn twins(automaton: &Automaton) -> Vec<usize> {
    let mut sources = vec![Vec::new(); automaton.positions.len()];
    let lists = automaton.positions.iter().map(|position| &position.next).chain([&automaton.first]);
    for (from, next) in lists.enumerate() {
        next.iter().for_each(|&to| sources[to as usize].push(from));
    }
    let mut lowest = Map::default();
    let twin = |(number, sources)| match automaton.positions[number] {
        Position { kind: PositionKind::Take(_), .. } => *lowest.entry(sources).or_insert(number),
        _ => number,
    };
    sources.into_iter().enumerate().map(twin).collect()
}

/// Gives `nfa`, which was built from `automaton`, as few slots as are easy to find.
pub fn share(automaton: &Automaton, nfa: &mut Nfa, pool: &mut Pool) {
    let together = together(automaton);
    let twins = twins(automaton);
    let (mut slots, mut slot_count) = (Vec::<u32>::new(), 0);
    for (position, depth) in depths(automaton).into_iter().enumerate() {
        let free_slot = |pairs: &Pairs| {
            let mut is_taken = vec![false; slot_count as usize];
            for (other, &slot) in slots.iter().enumerate().filter(|&(_, &slot)| slot < Nfa::FIXED) {
                is_taken[slot as usize] |= pairs.contains(position, other);
            }
            is_taken.iter().position(|&is_taken| !is_taken).map(|slot| slot as u32)
        };
        let slot = match depth {
            Depth::Unreached => Nfa::FIXED,
            Depth::Fixed(bytes) => Nfa::FIXED + bytes,
            Depth::Varies if twins[position] < position => slots[twins[position]],
            Depth::Varies => {
                let free = together.as_ref().and_then(free_slot);
                slot_count += u32::from(free.is_none());
                free.unwrap_or(slot_count - 1)
            }
        };
        slots.push(slot);
    }
    (nfa.slots, nfa.slot_count) = (Span::append(&mut pool.tables.lists, slots).start, slot_count);
}
