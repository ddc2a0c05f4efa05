//! Makes the stream state of an NFA that tracks starts small.
//!
//! Each position that waits has a start to remember. One that is always equally far into its match
//! needs no room for that, and positions that never wait at once can share a *slot*. So `first.*last`
//! takes two slots, not ten.

use super::glushkov::{Automaton, Kind, Position};
use crate::compile::emit::pool::Pool;
use crate::compile::hash::Map;
use crate::image::{Nfa, Span};

/// The search for positions that wait together takes quadratic space, so larger NFAs go without it.
const MOST_POSITIONS: usize = 512;
/// The most pairs that it may visit.
const EFFORT: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Distance {
    Unreached,
    Fixed(u32),
    Varies,
}

/// How many bytes into its match each position waits.
fn distances(automaton: &Automaton) -> Vec<Distance> {
    let mut distances = vec![Distance::Unreached; automaton.positions.len()];
    let mut pending: Vec<_> =
        automaton.first.iter().map(|&first| (first, Distance::Fixed(0))).collect();
    while let Some((number, distance)) = pending.pop() {
        let (position, known) =
            (&automaton.positions[number as usize], &mut distances[number as usize]);
        *known = match *known {
            Distance::Unreached => distance,
            Distance::Fixed(_) if *known != distance => Distance::Varies,
            _ => continue,
        };
        let onward = match *known {
            Distance::Fixed(bytes) => Distance::Fixed(bytes + u32::from(!position.kind.is_look())),
            other => other,
        };
        pending.extend(position.next.iter().map(|&next| (next, onward)));
    }
    distances
}

/// For each pair of positions, whether they may wait at one offset. Every look is taken to hold.
fn together(automaton: &Automaton) -> Option<Vec<bool>> {
    let (positions, count) = (&automaton.positions, automaton.positions.len());
    let mut pairs = vec![false; Some(count).filter(|&count| count <= MOST_POSITIONS)?.pow(2)];
    let mut pending = Vec::new();
    let cross = |pending: &mut Vec<(u32, u32)>, some: &[u32], others: &[u32]| {
        some.iter().for_each(|&a| pending.extend(others.iter().map(|&b| (a, b))));
    };
    // A new match may start while any position waits.
    cross(&mut pending, &(0..count as u32).collect::<Vec<_>>(), &automaton.first);
    for _ in 0..EFFORT {
        let Some((a, b)) = pending.pop() else { return Some(pairs) };
        if std::mem::replace(&mut pairs[a as usize * count + b as usize], true) {
            continue;
        }
        pending.push((b, a));
        let (one, other) = (&positions[a as usize], &positions[b as usize]);
        match (one.kind, other.kind) {
            (Kind::Take(some), Kind::Take(others)) if some.intersects(&others) => {
                cross(&mut pending, &one.next, &other.next);
            }
            (kind, _) if kind.is_look() => cross(&mut pending, &one.next, &[b]),
            _ => {}
        }
    }
    None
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
        Position { kind: Kind::Take(_), .. } => *lowest.entry(sources).or_insert(number),
        _ => number,
    };
    sources.into_iter().enumerate().map(twin).collect()
}

/// Gives `nfa`, which was built from `automaton`, as few slots as are easy to find.
pub fn share(automaton: &Automaton, nfa: &mut Nfa, pool: &mut Pool) {
    let (together, count) = (together(automaton), automaton.positions.len());
    let twins = twins(automaton);
    let (mut slots, mut slot_count) = (Vec::<u32>::new(), 0);
    for (position, distance) in distances(automaton).into_iter().enumerate() {
        let is_free = |pairs: &[bool], slot: u32| {
            !slots
                .iter()
                .zip(&pairs[position * count..])
                .any(|(&taken, &meets)| meets && taken == slot)
        };
        let slot = match distance {
            Distance::Unreached => Nfa::FIXED,
            Distance::Fixed(bytes) => Nfa::FIXED + bytes,
            Distance::Varies if twins[position] < position => slots[twins[position]],
            Distance::Varies => {
                let free = together
                    .as_ref()
                    .and_then(|pairs| (0..slot_count).find(|&slot| is_free(pairs, slot)));
                slot_count += u32::from(free.is_none());
                free.unwrap_or(slot_count - 1)
            }
        };
        slots.push(slot);
    }
    (nfa.slots, nfa.slot_count) = (Span::append(&mut pool.tables.lists, slots).start, slot_count);
}
