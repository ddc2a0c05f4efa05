//! An NFA on its way through a window, and what of it a stream keeps.

use super::tables::{NfaTables, Threads, has};
use crate::image::{FIELD_BITS, Machine, NONE, Nfa, Node, StateBit};
use crate::scan::offsets::places;
use crate::scan::stream::state::{State, fields};
use crate::scan::window::{ORIGIN, Window};

/// The bits of a payload before its set: whether it waits before a newline that may be the last,
/// and whether it was given the offset after that newline.
pub const WAITS: u32 = 0;
pub const OWED: u32 = 1;
pub const SET: u32 = 2;

/// With `STARTS`, it tracks where each match started.
pub struct NfaWalk<'a, const STARTS: bool> {
    pub tables: NfaTables<'a>,
    /// The positions that wait at `at`.
    pub now: Threads<'a, STARTS>,
    then: Threads<'a, STARTS>,
    seen: &'a mut [u64],
    pub at: usize,
    /// Whether some match started before `at`.
    pub is_busy: bool,
}

/// What a walk finds where it stands.
#[derive(Clone, Copy)]
pub struct NfaVisit {
    /// If a match ends there, its start plus one.
    pub start: Option<u64>,
    /// It stands before a newline that may be the last, and cannot go on until that is known.
    pub waits: bool,
    /// It can go no further in this window.
    pub stops: bool,
}

impl<'a, const STARTS: bool> NfaWalk<'a, STARTS> {
    /// At `ORIGIN`, with nothing under way. Also returns what is left of `space`.
    #[inline(always)]
    pub fn new(machine: Machine<'a>, nfa: &'a Nfa, space: &'a mut [u64]) -> (Self, &'a mut [u64]) {
        let (words, map) = (nfa.words(), machine.byte_map(nfa.map));
        let tables =
            NfaTables { machine, nfa, map, sets: &machine.words()[nfa.sets as usize..], words };
        let tracked = if STARTS { nfa.positions as usize } else { 0 };
        let (seen, space) = space.split_at_mut(words);
        let (now, space) = space.split_at_mut(words + tracked);
        let (then, rest) = space.split_at_mut(words + tracked);
        let [now, then] = [now, then].map(|space| {
            let (set, starts) = space.split_at_mut(words);
            Threads::<STARTS> { set, starts }
        });
        now.set.fill(0);
        (Self { tables, now, then, seen, at: ORIGIN, is_busy: false }, rest)
    }

    /// Whether any of these positions waits.
    #[inline(always)]
    pub fn meets(&self, set: &[u64]) -> bool {
        self.now.set.iter().zip(set).any(|(a, b)| a & b != 0)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.now.set.iter().all(|&word| word == 0)
    }

    /// A set to work in.
    pub fn spare(&mut self) -> &mut [u64] {
        self.seen
    }

    /// Makes that set the positions that wait.
    pub fn keep_spare(&mut self) {
        self.now.set.copy_from_slice(self.seen);
    }

    /// Starts a match where it stands.
    #[inline(always)]
    pub fn begin(&mut self, window: &Window<'_>) {
        for (i, &first) in self.tables.set(Nfa::FIRST).iter().enumerate() {
            if STARTS {
                let start = window.offset(self.at) + 1;
                places(i, first & !self.now.set[i]).for_each(|at| self.now.starts[at] = start);
            }
            self.now.set[i] |= first;
        }
    }

    /// Moves on from the looks that hold where it stands.
    #[inline(always)]
    pub fn resolve(&mut self, window: &Window<'_>) {
        if self.meets(self.tables.set(Nfa::LOOKS)) {
            self.tables.resolve(window, self.at, &mut self.now, self.seen);
        }
    }

    /// Resolves its looks, and takes out the match that ends where it stands.
    #[inline(always)]
    pub fn visit(&mut self, window: &Window<'_>) -> NfaVisit {
        self.resolve(window);
        let waits = self.at + 1 == window.end
            && window.may_end_in_last_line()
            && self.meets(self.tables.set(Nfa::LAST_LINE));
        let (now, mut start) = (&mut self.now, None);
        if now.set[0] & 1 != 0 {
            // A look that is still undecided may give this match an earlier start.
            let looks = self.tables.set(Nfa::LOOKS);
            let earlier = |at: usize| has(looks, at) && now.starts[at] < now.starts[0];
            let pauses = waits || self.at == window.end && !window.is_last();
            if !(STARTS && pauses && now.positions().any(earlier)) {
                now.set[0] ^= 1;
                start = Some(now.start(0));
            }
        }
        NfaVisit { start, waits, stops: waits || self.at == window.end }
    }

    /// Takes a byte. Its counters lie from `bit` of `counters`.
    #[inline(always)]
    pub fn step(&mut self, window: &Window<'_>, counters: &mut State<'_>, bit: StateBit) {
        let Self { tables, now, then, at, .. } = self;
        let byte = window.byte(*at);
        self.is_busy = tables.step(byte, now, then);
        if self.is_busy && tables.nfa.counters.len != 0 {
            tables.count(counters, bit, window.offset(*at), byte, now.set, then.set);
        }
        std::mem::swap(now, then);
        *at += 1;
    }

    /// After a step of a tail that starts a match at every offset, passes over the bytes that would
    /// change nothing. It calls `found` for the matches that end before the place that it gets to.
    #[inline(always)]
    pub fn run_on(&mut self, window: &Window<'_>, found: &mut dyn FnMut(usize, u64)) {
        if STARTS && self.is_busy && self.tables.words == 1 {
            let count = self.tables.steady(window, self.at - 1, &self.then, &self.now);
            if self.now.set[0] & 1 != 0 {
                (self.at..self.at + count).for_each(|place| found(place, self.now.start(0)));
            }
            self.at += count;
        }
    }

    /// Goes on towards `stop` in a quicker loop, if it is small and has no counters or starts. See
    /// [`NfaTables::hurry`].
    #[inline(always)]
    pub fn hurry<const WARY: bool>(
        &mut self,
        window: &Window<'_>,
        stop: usize,
        begins: impl Fn(usize) -> bool,
    ) {
        let (tables, set) = (&self.tables, &mut *self.now.set);
        // The last byte may be a newline that ends the data.
        let range = (self.at, stop.min(window.end - 1));
        self.at = match tables.words {
            _ if STARTS || tables.nfa.counters.len != 0 || range.0 >= range.1 => return,
            1 => tables.hurry::<1, WARY>(window, set, range, begins),
            2 => tables.hurry::<2, WARY>(window, set, range, begins),
            3 => tables.hurry::<3, WARY>(window, set, range, begins),
            4 => tables.hurry::<4, WARY>(window, set, range, begins),
            _ => return,
        };
        self.is_busy = !self.is_empty();
    }

    /// Takes up what a live node saved.
    #[inline(always)]
    pub fn resume(&mut self, window: &Window<'_>, state: &State<'_>, node: &Node) {
        self.at -= usize::from(state.bit(node.payload + WAITS) && window.base != 0);
        self.load(state, node.payload, window.offset(self.at));
        self.is_busy = !self.is_empty();
    }

    /// Where a position's distance from its start is kept: `Ok` in a field, or `Err` if it is fixed.
    fn distance_bit(&self, payload: StateBit, position: usize) -> Result<StateBit, u32> {
        let NfaTables { machine, nfa, .. } = self.tables;
        let slot = match nfa.slots {
            NONE => position as u32,
            slots => machine.lists()[slots as usize + position],
        };
        match slot.checked_sub(Nfa::FIXED) {
            Some(distance) => Err(distance),
            None => Ok(payload + SET + nfa.positions + slot * nfa.start_bits),
        }
    }

    /// Adds the positions of a payload, whose distances count back from `offset`.
    pub fn load(&mut self, state: &State<'_>, payload: StateBit, offset: u64) {
        let nfa = self.tables.nfa;
        for (at, width) in fields(nfa.positions) {
            for position in
                places(0, state.field(payload + SET + at, width)).map(|i| at as usize + i)
            {
                let distance = match STARTS.then(|| self.distance_bit(payload, position)) {
                    Some(Ok(bit)) => Some(state.field(bit, nfa.start_bits))
                        .filter(|&distance| distance != !(!0 << nfa.start_bits)),
                    Some(Err(fixed)) => Some(fixed.into()),
                    None => None,
                };
                let start = distance.map_or(0, |distance| (offset + 1).saturating_sub(distance));
                self.now.add(position, start, false);
            }
        }
    }

    pub fn save(&self, state: &mut State<'_>, payload: StateBit, offset: u64) {
        let (nfa, bytes) = (self.tables.nfa, bytemuck::cast_slice::<_, u8>(self.now.set));
        for ((at, width), bytes) in fields(nfa.positions).zip(bytes.chunks(FIELD_BITS as usize / 8))
        {
            let field = bytes.iter().rfold(0, |field, &byte| field << 8 | u64::from(byte));
            state.set_field(payload + SET + at, width, field);
        }
        if !STARTS {
            return;
        }
        let lost = !(!0 << nfa.start_bits);
        for position in self.now.positions() {
            let start = self.now.starts[position];
            let distance =
                if start == 0 { lost } else { (offset + 1).wrapping_sub(start).min(lost) };
            if let Ok(bit) = self.distance_bit(payload, position) {
                state.set_field(bit, nfa.start_bits, distance);
            }
        }
    }
}
