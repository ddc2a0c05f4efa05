//! Writes an automaton of any size as a bit-parallel tail.

use super::glushkov::{Automaton, Neighbour, PositionKind};
use crate::byteset::ByteSet;
use crate::compile::emit::pool::{Pool, columns};
use crate::image::{ClassId, Counter, NONE, Nfa, Span};
use crate::syntax::Look;

pub fn build(automaton: &Automaton, start_bits: u32, pool: &mut Pool) -> Nfa {
    let positions = &automaton.positions;
    let columns = columns(automaton.classes());
    let mut counters = Vec::new();
    for (entry, position) in (0..).zip(positions) {
        if let PositionKind::Count { set, min, max } = position.kind {
            counters.push(Counter { entry, class: pool.class(set), min, max });
        }
    }
    let can_start = |byte: &u8| {
        let mut firsts = automaton.first.iter().map(|&first| positions[first as usize].kind);
        firsts.any(|kind| !kind.is_look() || kind.allows_before(Neighbour::Byte(*byte)))
    };
    let before: ByteSet = (0..=u8::MAX).filter(can_start).collect();
    let nfa = Nfa {
        positions: positions.len() as u32,
        map: pool.column_map(&columns),
        columns: columns.len() as u32,
        sets: pool.tables.words.len() as u32,
        jumps: pool.tables.lists.len() as u32,
        counters: Span::append(&mut pool.tables.counters, counters),
        first: automaton.first_bytes().map_or(ClassId::NONE, |bytes| pool.class(bytes)),
        before: if before == ByteSet::ALL { ClassId::NONE } else { pool.class(before) },
        start_bits,
        slots: NONE,
        slot_count: positions.len() as u32,
    };

    let leads_to = |from: usize, to: usize| {
        !positions[from].kind.is_look() && positions[from].next.contains(&(to as u32))
    };
    let jumps = |from: usize| {
        let is_look = positions[from].kind.is_look();
        positions[from]
            .next
            .iter()
            .copied()
            .filter(move |&to| is_look || !(to as usize..=to as usize + 1).contains(&from))
    };
    let lists = &mut pool.tables.lists;
    let mut start = nfa.jumps + nfa.positions + 1;
    for position in 0..positions.len() {
        lists.push(start);
        start += jumps(position).count() as u32;
    }
    lists.push(start);
    lists.extend((0..positions.len()).flat_map(jumps));

    let words = &mut pool.tables.words;
    words.resize(words.len() + nfa.words(), 0);
    automaton
        .first
        .iter()
        .for_each(|&first| words[(nfa.sets + first / 64) as usize] |= 1 << (first % 64));
    let mut push_set = |has: &dyn Fn(usize) -> bool| {
        let word = |index: usize| {
            (64 * index..positions.len().min(64 * index + 64))
                .fold(0, |word, i| word | u64::from(has(i)) << (i % 64))
        };
        words.extend((0..nfa.words()).map(word));
    };
    push_set(&|i| positions[i].kind.is_look());
    push_set(&|i| positions[i].kind == PositionKind::Look(Look::LastLine));
    push_set(&|i| i != 0 && leads_to(i, i - 1));
    push_set(&|i| leads_to(i, i));
    push_set(&|i| jumps(i).next().is_some());
    let bytes = columns.iter().filter_map(|column| column.iter().next()).map(Neighbour::Byte);
    for side in bytes.chain([Neighbour::Edge, Neighbour::Unknown]) {
        push_set(&|i| positions[i].kind.allows_next(side));
        push_set(&|i| positions[i].kind.allows_before(side));
    }
    nfa
}
