//! Runs a bit-parallel tail: for what is too large for a DFA, counts inside loops, and patterns
//! whose starts are wanted. Its cost for each byte is bounded by its size.

use super::offsets::{Offsets, places};
use super::state::{State, fields};
use super::window::{ClassBits, ORIGIN, Window};
use crate::image::{Counter, FIELD_BITS, Machine, NONE, Nfa, Node};

fn has(set: &[u64], position: usize) -> bool {
    set[position / 64] >> (position % 64) & 1 != 0
}

/// Some positions and, with `STARTS`, the least start (plus one) that reaches each.
struct Threads<'a, const STARTS: bool> {
    set: &'a mut [u64],
    starts: &'a mut [u64],
}

impl<const STARTS: bool> Threads<'_, STARTS> {
    /// Returns whether that told it anything new. `seen` counts as present.
    #[inline(always)]
    fn add(&mut self, position: usize, start: u64, seen: bool) -> bool {
        let present = seen || has(self.set, position);
        if present && (!STARTS || self.starts[position] <= start) {
            return false;
        }
        self.set[position / 64] |= 1 << (position % 64);
        if STARTS {
            self.starts[position] = start;
        }
        true
    }

    #[inline(always)]
    fn start(&self, position: usize) -> u64 {
        if STARTS { self.starts[position] } else { 0 }
    }

    fn positions(&self) -> impl Iterator<Item = usize> {
        self.set.iter().enumerate().flat_map(|(index, &word)| places(index, word))
    }
}

struct Program<'a> {
    machine: Machine<'a>,
    nfa: &'a Nfa,
    map: &'a [u8; 256],
    sets: &'a [u64],
    words: usize,
}

impl<'a> Program<'a> {
    #[inline(always)]
    fn set(&self, number: usize) -> &'a [u64] {
        &self.sets[number * self.words..][..self.words]
    }

    /// A byte's column, or that of the data's edge.
    #[inline(always)]
    fn column(&self, byte: Option<u8>) -> usize {
        byte.map_or(self.nfa.columns as usize, |byte| self.map[usize::from(byte)].into())
    }

    #[inline(always)]
    fn allowing_next(&self, column: usize) -> &'a [u64] {
        self.set(Nfa::NAMED_SETS + 2 * column)
    }

    #[inline(always)]
    fn allowing_before(&self, column: usize) -> &'a [u64] {
        self.set(Nfa::NAMED_SETS + 2 * column + 1)
    }

    #[inline(always)]
    fn jumps(&self, position: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (lists, at) = (self.machine.lists(), self.nfa.jumps as usize + position);
        lists[lists[at] as usize..lists[at + 1] as usize].iter().map(|&next| next as usize)
    }

    /// Moves on from every look that holds at `place`. Those that do not stay in the set.
    fn resolve<const STARTS: bool>(
        &self,
        window: &Window<'_>,
        place: usize,
        threads: &mut Threads<'_, STARTS>,
        seen: &mut [u64],
    ) {
        let looks = self.set(Nfa::LOOKS);
        let before = self.allowing_before(self.column(window.before(place)));
        let next = match place < window.end {
            true => self.column(Some(window.byte(place))),
            false => self.column(None) + usize::from(!window.is_last()),
        };
        let last_line = window.is_last() && place + 1 == window.end && window.byte(place) == b'\n';
        let (next, extra) = (self.allowing_next(next), self.set(Nfa::LAST_LINE));
        seen.fill(0);
        // Successors mostly have lower numbers, so going downwards seldom has to turn back.
        let mut index = self.words;
        while index > 0 {
            let i = index - 1;
            threads.set[i] &= !looks[i] | before[i];
            let holding =
                threads.set[i] & looks[i] & (next[i] | if last_line { extra[i] } else { 0 });
            let Some(bit) = holding.checked_ilog2() else {
                index -= 1;
                continue;
            };
            threads.set[i] ^= 1 << bit;
            seen[i] |= 1 << bit;
            let start = threads.start(i * 64 + bit as usize);
            for successor in self.jumps(i * 64 + bit as usize) {
                if threads.add(successor, start, has(seen, successor)) {
                    index = index.max(successor / 64 + 1);
                }
            }
        }
    }

    /// Takes one byte. Returns whether any position is left.
    #[inline(always)]
    fn step<const STARTS: bool>(
        &self,
        byte: u8,
        now: &Threads<'_, STARTS>,
        then: &mut Threads<'_, STARTS>,
    ) -> bool {
        let (takers, looks) = (self.allowing_next(self.column(Some(byte))), self.set(Nfa::LOOKS));
        let (steps, loops, jumps) =
            (self.set(Nfa::STEPS), self.set(Nfa::LOOPS), self.set(Nfa::JUMPS));
        let (mut carry, mut any, mut jumping) = (0, 0, 0);
        for i in (0..self.words).rev() {
            let taking = now.set[i] & takers[i] & !looks[i];
            then.set[i] =
                if STARTS { 0 } else { (taking & steps[i]) >> 1 | carry | taking & loops[i] };
            carry = (taking & steps[i]) << 63;
            any |= taking;
            jumping |= if STARTS { taking } else { taking & jumps[i] };
        }
        if jumping == 0 {
            return any != 0;
        }
        for i in 0..self.words {
            let taking = now.set[i] & takers[i] & !looks[i];
            for position in places(i, if STARTS { taking } else { taking & jumps[i] }) {
                let start = now.start(position);
                if STARTS && has(steps, position) {
                    then.add(position - 1, start, false);
                }
                if STARTS && has(loops, position) {
                    then.add(position, start, false);
                }
                for successor in self.jumps(position) {
                    then.add(successor, start, false);
                }
            }
        }
        true
    }

    /// Moves each busy counter on by the byte at `offset`. Counters work on the state in place.
    fn count(
        &self,
        state: &mut State<'_>,
        mut bit: u32,
        offset: u64,
        byte: u8,
        now: &[u64],
        then: &mut [u64],
    ) {
        const WIDTH: u32 = Counter::FIELD_BITS;
        for counter in self.nfa.counters.of(self.machine.counters()) {
            let (fields, ring) = (bit, bit + 3 * WIDTH);
            bit = ring + counter.min;
            let entry = counter.entry as usize;
            let (entered, busy) = (has(now, entry), has(now, entry - 1));
            if !(entered || busy) || !self.machine.classes()[counter.class as usize].contains(byte)
            {
                continue;
            }
            let packed = if busy { state.field(fields, 3 * WIDTH) } else { 0 };
            // Bytes since the counter was idle, since the newest start, and (plus one) since the
            // newest instance came of age.
            let [run, newest, ripe] = [0, 1, 2].map(|i| packed >> (i * WIDTH) & !(!0 << WIDTH));
            let (min, max) = (u64::from(counter.min), u64::from(counter.max));
            state.set_bit(ring + (offset % min) as u32, entered);
            let run = (run + 1).min(min);
            let newest = if entered || counter.max == NONE { 1 } else { newest + 1 };
            let ripe = match ripe {
                _ if run == min && state.bit(ring + ((offset % min + 1) % min) as u32) => 1,
                ripe if counter.max == NONE => ripe,
                ripe if ripe == 0 || ripe > max - min => 0,
                ripe => ripe + 1,
            };
            state.set_field(fields, 3 * WIDTH, run | newest << WIDTH | ripe << (2 * WIDTH));
            for (position, set) in [(entry - 1, newest < max), (entry - 2, ripe != 0)] {
                then[position / 64] |= u64::from(set) << (position % 64);
            }
        }
    }
}

/// An NFA tail in one window.
pub struct Tail<'a> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub node: &'a Node,
    pub nfa: &'a Nfa,
    pub given: &'a Offsets,
    /// The bytes that a match can begin with, if it is worth skipping to them. For a `TRACED` tail,
    /// its breaks.
    pub first: Option<&'a ClassBits>,
}

impl Tail<'_> {
    /// Calls `found` with the place where each match ends and, with `STARTS`, its start plus one.
    #[inline(never)]
    pub fn run<const STARTS: bool>(
        &self,
        state: &mut State<'_>,
        space: &mut [u64],
        found: &mut dyn FnMut(usize, u64),
    ) {
        let Self { machine, window, node, nfa, given, first } = *self;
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
                        first.map(|breaks| breaks.after_previous(goal).max(at))
                    }
                    _ => Some(first.filter(|_| at >= ORIGIN).map_or(at, |first| first.next(at))),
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
