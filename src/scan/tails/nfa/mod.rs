//! Runs a bit-parallel tail: for what is too large for a DFA, counts inside loops, and patterns
//! whose starts are wanted. Its cost for each byte is bounded by its size.

mod tables;
pub mod walk;

use super::head::Walker;
use crate::image::{ClassId, Machine, Nfa, Node, NodeEntry, StateBit};
use crate::scan::classes::ClassBits;
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::stream::state::{AWAITS_END, State, fields};
use crate::scan::window::{ORIGIN, Window};
use crate::simd::Isa;
use walk::{NfaWalk, OWED, SET, WAITS};

/// Runs a tail that is fed, guarded or always running. Calls `found` with the place where each match
/// ends and, with `STARTS`, its start plus one.
#[inline(always)]
pub fn run<I: Isa, const STARTS: bool>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    given: &PlaceSet,
    space: &mut [u64],
    found: &mut dyn FnMut(usize, u64),
) {
    let Context { machine, window, state, classes, .. } = context;
    let nfa = &machine.nfas()[node.nfa()];
    let skips = match node.entry {
        NodeEntry::FED => given.is_dense(),
        entry => entry != NodeEntry::GUARDED,
    };
    let [first, before] =
        classes.each(isa, if skips { [nfa.first, nfa.before] } else { [ClassId::NONE; 2] });
    let walk = NfaWalk::<STARTS>::new(*machine, nfa, space).0;
    Tail { window, node, given, first, before }.run(state, walk, found);
    state.raise(AWAITS_END, state.is_set(node.live));
}

/// An NFA tail in one window.
struct Tail<'a> {
    window: &'a Window<'a>,
    node: &'a Node,
    given: &'a PlaceSet,
    /// The bytes that a match can begin with, if it is worth skipping to them.
    first: Option<&'a ClassBits>,
    /// Likewise, the bytes that can lie before one.
    before: Option<&'a ClassBits>,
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

    /// Whether a match begins at `at`.
    #[inline(always)]
    fn begins(&self, at: usize) -> bool {
        let Self { window, node, given, .. } = *self;
        match node.entry {
            NodeEntry::FED => given.contains(at),
            // Only near a guard, or where the next window may bring one, even two bytes late.
            NodeEntry::GUARDED => {
                given.next(at).unwrap_or(window.end).min(window.end - 2)
                    <= at + usize::from(node.rewind)
            }
            _ => true,
        }
    }

    /// Where to go on from, if nothing is under way at `at`. A guard may take it back to `earliest`.
    #[inline(always)]
    fn wake(&self, at: usize, earliest: usize) -> Option<usize> {
        let Self { node, given, first, .. } = *self;
        match node.entry {
            NodeEntry::FED => {
                first.map_or_else(|| given.next(at), |first| given.next_among(at, &first.words))
            }
            NodeEntry::GUARDED => {
                given.next(at + 1).map(|end| end.saturating_sub(node.rewind.into()).max(earliest))
            }
            _ => Some(self.next_start(at)),
        }
    }

    #[inline(never)]
    fn run<const STARTS: bool>(
        &self,
        state: &mut State<'_>,
        mut walk: NfaWalk<'_, STARTS>,
        found: &mut dyn FnMut(usize, u64),
    ) {
        let Self { window, node, given, .. } = *self;
        let (end, fed) = (window.end, node.entry == NodeEntry::FED);
        let counters = node.payload + SET + walk.tables.nfa.positions;
        // Whether a match starts at `ORIGIN`, though that is not given now.
        let mut owed = false;
        if state.bit(node.live) {
            walk.resume(window, state, node);
            owed = fed && state.bit(node.payload + OWED);
        }
        let mut floor = if walk.is_busy { 0 } else { ORIGIN };
        let mut earliest = if walk.is_busy { walk.at } else { window.known[0] };
        loop {
            if !walk.is_busy {
                let wake = if owed { Some(ORIGIN) } else { self.wake(walk.at, earliest) };
                let Some(wake) = wake else { return state.set_live(node.live, false) };
                if wake < floor {
                    // Whatever ends in the history was dealt with then.
                    floor = ORIGIN + 1;
                }
                walk.at = wake;
            }
            let at = walk.at;
            if self.begins(at) || at == ORIGIN && std::mem::take(&mut owed) {
                walk.is_busy |= fed;
                walk.begin(window);
            }
            owed &= at < ORIGIN;
            let visit = walk.visit(window);
            if let Some(start) = visit.start.filter(|_| at >= floor) {
                found(at, start);
            }
            if visit.stops {
                let live = !window.is_last() && (walk.is_busy || visit.waits) && !walk.is_empty();
                if live {
                    state.set_bit(node.payload + WAITS, visit.waits);
                    state.set_bit(node.payload + OWED, visit.waits && fed && given.contains(end));
                    walk.save(state, node.payload, window.offset(at));
                }
                return state.set_live(node.live, live);
            }
            walk.step(window, state, counters);
            if walk.is_busy && walk.at > ORIGIN {
                walk.hurry::<true>(window, end, |at| self.begins(at));
                if node.entry == NodeEntry::ALWAYS {
                    walk.run_on(window, found);
                }
            }
            earliest = walk.at;
        }
    }
}

/// An NFA as a head. It may walk on after its state has been saved, so its counters work on a copy.
pub struct HeadNfa<'a> {
    walk: NfaWalk<'a, false>,
    counters: State<'a>,
    counter_bits: u32,
}

impl<'a> HeadNfa<'a> {
    #[inline(always)]
    pub fn new(machine: Machine<'a>, nfa: &'a Nfa, space: &'a mut [u64]) -> Self {
        let (walk, rest) = NfaWalk::new(machine, nfa, space);
        let counter_bits = nfa.payload_bits(machine.counters()) as u32 - SET - nfa.positions;
        Self { walk, counters: State(bytemuck::cast_slice_mut(rest)), counter_bits }
    }

    fn walk_to(&mut self, window: &Window<'_>, to: usize) {
        self.walk.hurry::<false>(window, to, |_| true);
        while self.walk.at < to {
            self.walk.begin(window);
            self.walk.resolve(window);
            self.walk.step(window, &mut self.counters, StateBit(0));
        }
    }
}

impl Walker for HeadNfa<'_> {
    fn start(&mut self, _: &Window<'_>, _: usize) {
        self.walk.now.set.fill(0);
        self.walk.is_busy = false;
    }

    fn load(&mut self, state: &State<'_>, payload: StateBit) {
        self.walk.load(state, payload, 0);
        self.walk.is_busy = true;
        let first = payload + SET + self.walk.tables.nfa.positions;
        for (at, width) in fields(self.counter_bits) {
            self.counters.set_field(StateBit(at), width, state.field(first + at, width));
        }
    }

    #[inline(always)]
    fn walk<I: Isa>(&mut self, _: I, window: &Window<'_>, from: usize, to: usize) {
        self.walk.at = from;
        self.walk_to(window, to);
    }

    fn accepts(&mut self, window: &Window<'_>, _: usize) -> bool {
        self.walk.begin(window);
        self.walk.resolve(window);
        self.walk.now.set[0] & 1 != 0
    }

    fn save(&self, state: &mut State<'_>, payload: StateBit) -> bool {
        state.set_field(payload, SET, 0);
        self.walk.save(state, payload, 0);
        let first = payload + SET + self.walk.tables.nfa.positions;
        for (at, width) in fields(self.counter_bits) {
            state.set_field(first + at, width, self.counters.field(StateBit(at), width));
        }
        self.walk.is_busy
    }
}
