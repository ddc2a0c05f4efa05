//! Runs a bit-parallel tail: for what is too large for a DFA, counts inside loops, and patterns
//! whose starts are wanted. Its cost for each byte is bounded by its size.

mod program;

use crate::image::{FIELD_BITS, Machine, Nfa, Node};
use crate::scan::classes::ClassBits;
use crate::scan::offsets::{Offsets, places};
use crate::scan::stream::state::{State, fields};
use crate::scan::window::{ORIGIN, Window};
use program::{Program, Threads, has};

/// An NFA tail in one window.
pub struct Tail<'a> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub node: &'a Node,
    pub nfa: &'a Nfa,
    pub given: &'a Offsets,
    /// The bytes that a match can begin with, if it is worth skipping to them.
    pub first: Option<&'a ClassBits>,
    /// Likewise, the bytes that can lie before one.
    pub before: Option<&'a ClassBits>,
    /// For a `TRACED` tail, the bytes that no match holds.
    pub breaks: Option<&'a ClassBits>,
}

impl Tail<'_> {
    /// The first place from `at` on where a match could begin, by the bytes on both sides of it.
    #[inline(always)]
    fn next_start(&self, mut at: usize) -> usize {
        let Some(first) = self.first.filter(|_| at >= ORIGIN) else { return at };
        loop {
            at = first.next(at);
            // The bitmaps do not reach the byte before the window.
            let Some(before) = self.before.filter(|_| at != ORIGIN) else { return at };
            let allowed = (before.next(at - 1) + 1).min(self.window.end);
            if allowed == at {
                return at;
            }
            at = allowed;
        }
    }

    /// Calls `found` with the place where each match ends and, with `STARTS`, its start plus one.
    #[inline(never)]
    pub fn run<const STARTS: bool>(
        &self,
        state: &mut State<'_>,
        space: &mut [u64],
        found: &mut dyn FnMut(usize, u64),
    ) {
        let Self { machine, window, node, nfa, given, first, breaks, .. } = *self;
        let (words, end) = (nfa.words(), window.end);
        let program = Program {
            machine,
            nfa,
            map: machine.byte_map(nfa.map),
            sets: &machine.words()[nfa.sets as usize..],
            words,
        };
        let (seen, space) = space.split_at_mut(words);
        let tracked = if STARTS { nfa.positions as usize } else { 0 };
        let (now, then) = space.split_at_mut(words + tracked);
        let [mut now, mut then] = [now, then].map(|space| {
            let (set, starts) = space.split_at_mut(words);
            Threads::<STARTS> { set, starts }
        });
        let (waits_bit, owed_bit, set_bit) = (node.payload, node.payload + 1, node.payload + 2);
        let rest_bit = set_bit + nfa.positions;
        let (fed, looks) = (node.entry == Node::FED, program.set(Nfa::LOOKS));
        let may_run_on = words == 1
            && nfa.counters.len == 0
            && matches!(node.entry, Node::ALWAYS | Node::TRACED);

        // `busy`: some match started before `at`. `owed`: one starts at `ORIGIN`, though not given now.
        let (mut at, mut busy, mut owed) = (ORIGIN, state.bit(node.live), false);
        now.set.fill(0);
        if busy {
            at -= usize::from(state.bit(waits_bit) && window.base != 0);
            owed = state.bit(owed_bit);
            load(state, nfa, set_bit, window.offset(at), &mut now);
        }
        busy &= now.set.iter().any(|&word| word != 0);
        let mut floor = if busy { 0 } else { ORIGIN };
        let mut earliest = if busy { at } else { window.known[0] };
        loop {
            if !busy {
                let wake = match node.entry {
                    Node::FED if owed => Some(ORIGIN),
                    Node::FED => first
                        .map_or_else(|| given.next(at), |first| given.next_among(at, &first.words)),
                    Node::GUARDED => given
                        .next(at + 1)
                        .map(|end| end.saturating_sub(node.rewind.into()).max(earliest)),
                    Node::TRACED => {
                        let goal = given.next(at + 1).unwrap_or(end);
                        let from = breaks.map(|breaks| breaks.after_previous(goal).max(at));
                        from.map(|from| self.next_start(from))
                    }
                    _ => Some(self.next_start(at)),
                };
                let Some(wake) = wake else { return state.set_live(node.live, false) };
                if wake < floor {
                    // Whatever ends in the history was dealt with then.
                    floor = ORIGIN + 1;
                }
                at = wake;
            }
            let starts_here = match node.entry {
                Node::FED => given.contains(at) || at == ORIGIN && std::mem::take(&mut owed),
                // Only near a guard, or where the next window may bring one, even two bytes late.
                Node::GUARDED => {
                    given.next(at).unwrap_or(end).min(end - 2) <= at + usize::from(node.rewind)
                }
                _ => true,
            };
            if starts_here {
                busy |= fed;
                for (i, &first) in program.set(Nfa::FIRST).iter().enumerate() {
                    if STARTS {
                        places(i, first & !now.set[i])
                            .for_each(|position| now.starts[position] = window.offset(at) + 1);
                    }
                    now.set[i] |= first;
                }
            }
            owed &= at < ORIGIN;
            let meets = |set: &[u64], other: &[u64]| set.iter().zip(other).any(|(a, b)| a & b != 0);
            if meets(now.set, looks) {
                program.resolve(window, at, &mut now, seen);
            }
            let waits = at + 1 == end
                && window.may_end_in_last_line()
                && meets(now.set, program.set(Nfa::LAST_LINE));
            let pauses = waits || at == end && !window.is_last();
            if now.set[0] & 1 != 0 {
                // A look that is still undecided may give this match an earlier start.
                let earlier =
                    |position: usize| has(looks, position) && now.starts[position] < now.starts[0];
                if !(STARTS && pauses && now.positions().any(earlier)) {
                    now.set[0] ^= 1;
                    if at >= floor {
                        found(at, now.start(0));
                    }
                }
            }
            if at == end || waits {
                let live = pauses
                    && (node.entry == Node::TRACED
                        || (busy || waits) && now.set.iter().any(|&word| word != 0));
                if live {
                    state.set_bit(waits_bit, waits);
                    state.set_bit(owed_bit, waits && fed && given.contains(end));
                    save(state, nfa, set_bit, window.offset(at), &now);
                }
                return state.set_live(node.live, live);
            }
            busy = program.step(window.byte(at), &now, &mut then);
            if busy && nfa.counters.len != 0 {
                program.count(
                    state,
                    rest_bit,
                    window.offset(at),
                    window.byte(at),
                    now.set,
                    then.set,
                );
            }
            if busy && may_run_on {
                at += program.steady(window, at, &now, &then);
            }
            std::mem::swap(&mut now, &mut then);
            at += 1;
            earliest = at;
        }
    }
}

fn load<const STARTS: bool>(
    state: &State<'_>,
    nfa: &Nfa,
    bit: u32,
    offset: u64,
    threads: &mut Threads<'_, STARTS>,
) {
    for (at, width) in fields(nfa.positions) {
        for position in places(0, state.field(bit + at, width)).map(|i| at + i as u32) {
            let distance = if STARTS {
                state.field(bit + nfa.positions + position * nfa.start_bits, nfa.start_bits)
            } else {
                0
            };
            let lost = distance == !(!0 << nfa.start_bits);
            threads.add(
                position as usize,
                if lost { 0 } else { (offset + 1).saturating_sub(distance) },
                false,
            );
        }
    }
}

fn save<const STARTS: bool>(
    state: &mut State<'_>,
    nfa: &Nfa,
    bit: u32,
    offset: u64,
    threads: &Threads<'_, STARTS>,
) {
    let bytes: &[u8] = bytemuck::cast_slice(threads.set);
    for ((at, width), bytes) in fields(nfa.positions).zip(bytes.chunks(FIELD_BITS as usize / 8)) {
        state.set_field(
            bit + at,
            width,
            bytes.iter().rfold(0, |field, &byte| field << 8 | u64::from(byte)),
        );
    }
    if STARTS {
        let lost = !(!0 << nfa.start_bits);
        for position in threads.positions() {
            let start = threads.starts[position];
            let distance = if start == 0 { lost } else { (offset + 1 - start).min(lost) };
            state.set_field(
                bit + nfa.positions + position as u32 * nfa.start_bits,
                nfa.start_bits,
                distance,
            );
        }
    }
}
