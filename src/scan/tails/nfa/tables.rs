//! How an NFA's positions move on: over a byte, through a look, and round a counter.

use crate::image::{Counter, Machine, NONE, Nfa, StateBit};
use crate::scan::offsets::places;
use crate::scan::stream::state::State;
use crate::scan::window::Window;

pub fn has(set: &[u64], position: usize) -> bool {
    set[position / 64] >> (position % 64) & 1 != 0
}

/// Some positions and, with `STARTS`, the least start (plus one) that reaches each.
pub struct Threads<'a, const STARTS: bool> {
    pub set: &'a mut [u64],
    pub starts: &'a mut [u64],
}

impl<const STARTS: bool> Threads<'_, STARTS> {
    /// Returns whether that told it anything new. `seen` counts as present.
    #[inline(always)]
    pub fn add(&mut self, position: usize, start: u64, seen: bool) -> bool {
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
    pub fn start(&self, position: usize) -> u64 {
        if STARTS { self.starts[position] } else { 0 }
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        self.set.iter().enumerate().flat_map(|(index, &word)| places(index, word))
    }
}

pub struct NfaTables<'a> {
    pub machine: Machine<'a>,
    pub nfa: &'a Nfa,
    pub map: &'a [u8; 256],
    pub sets: &'a [u64],
    pub words: usize,
}

impl<'a> NfaTables<'a> {
    #[inline(always)]
    pub fn set(&self, number: usize) -> &'a [u64] {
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

    /// Where the byte at `at` took `now` to `then`: how many bytes after it would change nothing
    /// more. Only for a small tail that starts a match at every offset. If `then` accepts, it does
    /// so after each of them, with the same start.
    #[inline(always)]
    pub fn steady<const STARTS: bool>(
        &self,
        window: &Window<'_>,
        at: usize,
        now: &Threads<'_, STARTS>,
        then: &Threads<'_, STARTS>,
    ) -> usize {
        let (set, moved) = (now.set[0], then.set[0] & !1);
        // The start of a match that began at this very byte would move on with each one.
        let is_old = |start: u64| start <= window.offset(at);
        let keeps_start =
            |position| then.start(position) == now.start(position) && is_old(now.start(position));
        // Likewise a position that only a new match fills again must have held a new one.
        let is_steady = moved | self.set(Nfa::FIRST)[0] == set
            && set & (self.set(Nfa::LOOKS)[0] | 1) == 0
            && (then.set[0] & 1 == 0 || is_old(then.start(0)))
            && places(0, moved).all(keeps_start)
            && places(0, set & !moved).all(|position| !is_old(now.start(position)));
        if !is_steady {
            return 0;
        }
        let taken = |at: usize| set & self.allowing_next(self.column(Some(window.byte(at))))[0];
        let usual = taken(at);
        (at + 1..window.end).take_while(|&next| taken(next) == usual).count()
    }

    /// Takes `set`, which has `WORDS` words, from `at` towards `stop` with the set in registers. It is
    /// for a tail with no counters or starts, away from the window's end. A match begins wherever
    /// `begins` says. With `WARY` it stops short of a place where a match ends, and after a byte that
    /// leaves nothing under way. Returns the place that it got to.
    #[inline(always)]
    pub fn hurry<const WORDS: usize, const WARY: bool>(
        &self,
        window: &Window<'_>,
        set: &mut [u64],
        (mut at, stop): (usize, usize),
        begins: impl Fn(usize) -> bool,
    ) -> usize {
        let words =
            |set: &[u64]| -> [u64; WORDS] { *set.first_chunk().expect("it has that many words") };
        let [first, looks, shifts, loops, jumps] =
            [Nfa::FIRST, Nfa::LOOKS, Nfa::SHIFTS, Nfa::LOOPS, Nfa::JUMPS]
                .map(|number| words(self.set(number)));
        let add_jumps = |set: &mut [u64; WORDS], position: usize| {
            self.jumps(position).for_each(|next| set[next / 64 % WORDS] |= 1 << (next % 64));
        };
        let mut waiting = words(set);
        while at < stop {
            let next = words(self.allowing_next(self.column(Some(window.byte(at)))));
            let begun = u64::from(begins(at)).wrapping_neg();
            let mut now: [u64; WORDS] = std::array::from_fn(|i| waiting[i] | first[i] & begun);
            if (0..WORDS).any(|i| now[i] & looks[i] != 0) {
                let before = words(self.allowing_before(self.column(window.before(at))));
                let mut holding: [u64; WORDS] =
                    std::array::from_fn(|i| looks[i] & before[i] & next[i]);
                while let Some(i) = (0..WORDS).find(|&i| now[i] & holding[i] != 0) {
                    let bit = (now[i] & holding[i]).trailing_zeros() as usize;
                    holding[i] ^= 1 << bit;
                    add_jumps(&mut now, 64 * i + bit);
                }
            }
            if WARY && now[0] & 1 != 0 {
                break;
            }
            let taking: [u64; WORDS] = std::array::from_fn(|i| now[i] & next[i] & !looks[i]);
            waiting = std::array::from_fn(|i| {
                let above = taking.get(i + 1).map_or(0, |above| above & shifts[i + 1]);
                (taking[i] & shifts[i]) >> 1 | above << 63 | taking[i] & loops[i]
            });
            for i in 0..WORDS {
                places(i, taking[i] & jumps[i])
                    .for_each(|position| add_jumps(&mut waiting, position));
            }
            at += 1;
            if WARY && waiting == [0; WORDS] {
                break;
            }
        }
        set.copy_from_slice(&waiting);
        at
    }

    /// Moves on from every look that holds at `place`. Those that do not stay in the set.
    pub fn resolve<const STARTS: bool>(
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
    pub fn step<const STARTS: bool>(
        &self,
        byte: u8,
        now: &Threads<'_, STARTS>,
        then: &mut Threads<'_, STARTS>,
    ) -> bool {
        let (takers, looks) = (self.allowing_next(self.column(Some(byte))), self.set(Nfa::LOOKS));
        let (shifts, loops, jumps) =
            (self.set(Nfa::SHIFTS), self.set(Nfa::LOOPS), self.set(Nfa::JUMPS));
        let (mut carry, mut any, mut jumping) = (0, 0, 0);
        for i in (0..self.words).rev() {
            let taking = now.set[i] & takers[i] & !looks[i];
            then.set[i] =
                if STARTS { 0 } else { (taking & shifts[i]) >> 1 | carry | taking & loops[i] };
            carry = (taking & shifts[i]) << 63;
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
                if STARTS && has(shifts, position) {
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
    pub fn count(
        &self,
        state: &mut State<'_>,
        mut bit: StateBit,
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
            if !(entered || busy) || !self.machine.classes()[counter.class].contains(byte) {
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
