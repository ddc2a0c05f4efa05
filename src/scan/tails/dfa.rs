//! Runs a DFA tail over the parts of a window where it has a match under way.

use super::head::Walker;
use crate::image::{ClassId, Dfa, Machine, Node, NodeEntry, StateBit};
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::stream::state::{AWAITS_END, State};
use crate::scan::window::{ORIGIN, PLACES, Text, Window};
use crate::simd::Isa;
use crate::simd::kernels::class;

/// A head looks for a run to skip once in so many bytes.
const SKIPPED_RUN: usize = 16;
/// Over more bytes than this, it pays to move a small DFA's state into a vector.
const SHORT_WALK: usize = 4;

struct DfaTables<'a> {
    dfa: &'a Dfa,
    map: &'a [u8; 256],
    next: &'a [u8],
    entered: &'a [u8],
    flags: &'a [u8],
    idle: &'a [u8],
    /// With at most 16 states: `next`, and enough after it for each column to be read as 16 bytes.
    shuffles: Option<&'a [u8]>,
}

impl<'a> DfaTables<'a> {
    #[inline(always)]
    fn new(machine: Machine<'a>, dfa: &'a Dfa) -> Self {
        let states = usize::from(dfa.states);
        let table = &machine.tables()[dfa.table as usize..][..dfa.table_len()];
        let (next, rest) = table.split_at(usize::from(dfa.columns) * states);
        let (entered, rest) = rest.split_at(states);
        let (flags, idle) = rest.split_at(states);
        let shuffles = machine.tables()[dfa.table as usize..].get(..next.len() + 16);
        let shuffles = shuffles.filter(|_| states <= 16);
        Self { dfa, map: machine.byte_map(dfa.map), next, entered, flags, idle, shuffles }
    }

    /// Steps from `at`, which is before `stop`, until that or a state under `quiet`. Returns the
    /// state and its place. A `long` walk of a small DFA keeps its state in a vector, since a shuffle
    /// takes one cycle where a load takes five.
    #[inline(always)]
    fn walk<I: Isa>(
        &self,
        isa: I,
        text: &Text,
        (mut state, mut at): (usize, usize),
        (quiet, stop): (usize, usize),
        long: bool,
    ) -> (usize, usize) {
        let (stop, narrow) = (stop % PLACES, isa.narrow());
        if let Some(shuffles) = self.shuffles.filter(|_| long && I::HAS_SHUFFLE) {
            let mut vector = narrow.splat(state as u8);
            loop {
                let column = usize::from(self.map[usize::from(text[at])]) * self.flags.len();
                // SAFETY: a DFA's map gives only its columns, and `shuffles` goes on for 16 bytes more.
                let moves = unsafe { &*shuffles.as_ptr().add(column).cast::<[u8; 16]>() };
                vector = narrow.shuffle(narrow.table(moves), vector);
                (state, at) = (narrow.bytes(vector)[0].into(), at + 1);
                if state < quiet || at >= stop {
                    return (state, at);
                }
            }
        }
        loop {
            (state, at) = (self.step(state, text[at]), at + 1);
            if state < quiet || at >= stop {
                return (state, at);
            }
        }
    }

    #[inline(always)]
    fn step(&self, state: usize, byte: u8) -> usize {
        let column = usize::from(self.map[usize::from(byte)]) * self.flags.len();
        // SAFETY: in every image, a DFA's map gives only its columns, and its tables only its states.
        unsafe { *self.next.get_unchecked(column..).get_unchecked(state) }.into()
    }

    /// The state at `place` with no match under way.
    #[inline(always)]
    fn idle_at(&self, window: &Window<'_>, place: usize) -> usize {
        window.before(place).map_or(self.dfa.initial.into(), |byte| self.idle_after(byte))
    }

    /// Starts with no match under way at `at`, and steps through what is left of the history. Whatever
    /// ends there was dealt with in an earlier window. Returns the place and the state.
    #[inline(always)]
    fn start_at(&self, window: &Window<'_>, mut at: usize) -> (usize, usize) {
        let mut state = self.idle_at(window, at);
        while at < ORIGIN {
            (state, at) = (self.step(state, window.byte(at)), at + 1);
        }
        (at, state)
    }

    /// The state in a payload. A saved stream may hold any bits there, so it is kept in range.
    #[inline(always)]
    fn saved(&self, stream: &State<'_>, payload: StateBit) -> usize {
        (stream.field(payload, self.dfa.state_bits.into()) as usize).min(self.flags.len() - 1)
    }

    #[inline(always)]
    fn idle_after(&self, byte: u8) -> usize {
        self.idle[usize::from(self.map[usize::from(byte)])].into()
    }
}

/// Whether a head ends with `bytes`, which lie after the byte `before`.
#[inline(always)]
pub fn ends_with(machine: Machine<'_>, dfa: &Dfa, before: u8, bytes: &[u8]) -> bool {
    let tables = DfaTables::new(machine, dfa);
    let state =
        bytes.iter().fold(tables.idle_after(before), |state, &byte| tables.step(state, byte));
    tables.flags[state] & Dfa::NOW != 0
}

/// For a tail that is fed after the byte `before`: a bit for each offset into `bytes` at which it ends.
/// `None` if it may go on after them. There are fewer than 64.
#[inline(always)]
pub fn ends_in(machine: Machine<'_>, dfa: &Dfa, before: u8, bytes: &[u8]) -> Option<u64> {
    debug_assert!(bytes.len() < 64);
    let tables = DfaTables::new(machine, dfa);
    let mut state = usize::from(tables.entered[tables.idle_after(before)]);
    let mut ends = u64::from(tables.flags[state] & Dfa::NOW);
    for (at, &byte) in bytes.iter().enumerate() {
        state = tables.step(state, byte);
        let flags = tables.flags[state];
        ends |= u64::from((flags & Dfa::NOW) << 1 | u8::from(flags & Dfa::BEFORE != 0)) << at;
        if flags & Dfa::IDLE != 0 {
            return Some(ends);
        }
    }
    None
}

/// A DFA as a head.
pub struct HeadDfa<'a> {
    machine: Machine<'a>,
    tables: DfaTables<'a>,
    state: usize,
}

impl<'a> HeadDfa<'a> {
    #[inline(always)]
    pub fn new(machine: Machine<'a>, dfa: &'a Dfa) -> Self {
        Self { machine, tables: DfaTables::new(machine, dfa), state: 0 }
    }
}

impl Walker for HeadDfa<'_> {
    #[inline(always)]
    fn start(&mut self, window: &Window<'_>, place: usize) {
        self.state = self.tables.idle_at(window, place);
    }

    #[inline(always)]
    fn load(&mut self, state: &State<'_>, payload: StateBit) {
        self.state = self.tables.saved(state, payload);
    }

    #[inline(always)]
    fn walk<I: Isa>(&mut self, isa: I, window: &Window<'_>, mut from: usize, to: usize) {
        let (tables, machine, text) = (&self.tables, self.machine, window.text);
        while from < to {
            // A long way back is mostly one run, such as the word of `\w+`, over which the state stays the same.
            let exits = match to - from >= SKIPPED_RUN && self.state < tables.dfa.quiet.into() {
                true => ClassId(machine.lists()[tables.dfa.exits as usize + self.state]),
                false => ClassId::NONE,
            };
            if let Some(exits) = machine.classes().get(exits.index()) {
                let stays = class::word(isa, exits, &text[from % PLACES..]).trailing_zeros();
                from = to.min(from + stays as usize);
                if stays == 64 || from == to {
                    continue;
                }
            }
            let stop = to.min(from + SKIPPED_RUN);
            (self.state, from) =
                tables.walk(isa, text, (self.state, from), (0, stop), to - from > SHORT_WALK);
        }
    }

    #[inline(always)]
    fn accepts(&mut self, _: &Window<'_>, _: usize) -> bool {
        self.tables.flags[self.state] & Dfa::NOW != 0
    }

    #[inline(always)]
    fn save(&self, state: &mut State<'_>, payload: StateBit) -> bool {
        state.set_field(payload, self.tables.dfa.state_bits.into(), self.state as u64);
        self.tables.flags[self.state] & Dfa::IDLE == 0
    }
}

/// Whether a fed tail that is asleep was given one offset, and cannot take the byte there. That is how
/// most tails that a keyword feeds end.
#[inline(always)]
fn fails_at_once(context: &Context<'_>, node: &Node, dfa: &Dfa, given: &PlaceSet) -> bool {
    let Context { machine, window, state, .. } = context;
    if dfa.first.is_some()
        && !state.bit(node.live)
        && let Some((first, last)) = given.extent()
    {
        return first == last
            && last < window.end
            && !machine.classes()[dfa.first].contains(window.byte(first));
    }
    false
}

/// At the window's end, where the DFA is in `state` with these `flags`: yields what the end of the data
/// decides, or else saves the state.
#[inline(always)]
fn finish(
    context: &mut Context<'_>,
    node: &Node,
    dfa: &Dfa,
    (state, flags): (usize, u8),
    out: &mut PlaceSet,
) {
    let Context { window, state: stream, .. } = context;
    if window.is_last() {
        if flags & Dfa::NOW_IF_LAST != 0 {
            out.insert(window.end);
        }
        if flags & Dfa::BEFORE_IF_LAST != 0 {
            out.insert(window.end - 1);
        }
    } else {
        stream.set_live(node.live, flags & Dfa::IDLE == 0);
        stream.raise(AWAITS_END, flags & (Dfa::NOW_IF_LAST | Dfa::BEFORE_IF_LAST) != 0);
        stream.set_field(node.payload, dfa.state_bits.into(), state as u64);
    }
}

/// Runs a tail that is fed, guarded or always running. Whenever it is idle, it jumps to its next offset.
#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    dfa: &Dfa,
    given: &PlaceSet,
    out: &mut PlaceSet,
) {
    let fed = node.entry == NodeEntry::FED;
    if fed && fails_at_once(context, node, dfa, given) {
        return;
    }
    let Context { machine, window, state: stream, classes, .. } = context;
    let (tables, end, quiet) = (DfaTables::new(*machine, dfa), window.end, usize::from(dfa.quiet));
    let (text, rewind) = (window.text, usize::from(node.rewind));
    // Where it was given many offsets, those at which no match can begin are passed over.
    let thins = fed && dfa.first.is_some() && given.is_dense();
    macro_rules! entry_from {
        ($place:expr) => {
            match thins {
                true => given.next_among($place, &classes.whole(isa, dfa.first).words),
                false => given.next($place),
            }
            .unwrap_or(usize::MAX)
        };
    }
    // A match that must end the data, as one of `abc$` does, cannot start before this.
    let earliest = end.saturating_sub(dfa.within as usize);
    // For a fed tail, the next offset at which a match starts.
    let mut entry = if fed { entry_from!(earliest.max(ORIGIN)) } else { usize::MAX };

    let (mut at, mut state);
    if stream.bit(node.live) && earliest <= ORIGIN {
        (at, state) = (ORIGIN, tables.saved(stream, node.payload));
    } else {
        at = ORIGIN;
        if node.entry != NodeEntry::ALWAYS {
            let first = if fed { entry } else { entry_from!(earliest) };
            if first > end {
                return stream.set_live(node.live, false);
            }
            at = first.saturating_sub(rewind).max(window.known[0]);
        }
        (at, state) = tables.start_at(window, at.max(earliest));
        if window.offset(at) == 0 && tables.flags[state] & Dfa::NOW != 0 {
            out.insert(at);
        }
    }

    loop {
        if at == entry {
            let entered = usize::from(tables.entered[state]);
            if tables.flags[entered] & !tables.flags[state] & Dfa::NOW != 0 {
                out.insert(at);
            }
            (state, entry) = (entered, entry_from!(at + 1));
        }
        if at == end {
            break;
        }
        let long = node.entry == NodeEntry::ALWAYS;
        (state, at) = tables.walk(isa, text, (state, at), (quiet, entry.min(end)), long);
        if state >= quiet {
            continue;
        }
        let flags = tables.flags[state];
        if flags & Dfa::NOW != 0 {
            out.insert(at);
        }
        if flags & Dfa::BEFORE != 0 {
            out.insert(at - 1);
        }
        if flags & Dfa::IDLE != 0 && node.entry != NodeEntry::ALWAYS {
            let wake = if fed { entry } else { entry_from!(at + 1).saturating_sub(rewind) };
            if wake > end {
                return stream.set_live(node.live, false);
            }
            if wake > at {
                (at, state) = (wake, tables.idle_at(window, wake));
            }
            continue;
        }
        let exits = ClassId(machine.lists()[dfa.exits as usize + state]);
        if exits.is_some() && at < end && !machine.classes()[exits].contains(window.byte(at)) {
            let absorbs = usize::from(tables.entered[state]) == state;
            let exit = classes.next(isa, exits, at);
            let exit = if absorbs { exit } else { exit.min(entry) };
            if flags & Dfa::NOW != 0 {
                out.fill(at, exit);
            }
            at = exit;
            if entry < at {
                entry = entry_from!(at);
            }
        }
    }

    finish(context, node, dfa, (state, tables.flags[state]), out);
}
