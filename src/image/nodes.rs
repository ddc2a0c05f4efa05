//! Registers and tails: the nodes that tie keywords together.
//!
//! In each window a node is given a set of offsets, at which the part of a pattern before it
//! ends, and yields the offsets at which its own part ends. Its actions pass those on. Actions
//! only name later nodes, so one sweep in order of number settles a window.

use bytemuck::{Pod, Zeroable};

use super::{NONE, Span};

/// What to do with the offsets that a keyword, node or join yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Action(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Report them.
    Report(u32),
    /// Give them to this node. As a keyword's own action, the number is one after the nodes',
    /// under which its ends are collected; the `uses` section says what is done with them then.
    Feed(u32),
    /// They are a gap's: make this join.
    Join(u32),
    /// They are a keyword's: make this join at once if its status bit is set, or else ask its node.
    Test(u32),
    /// They are a keyword's: note that this clause of a gate is met.
    Open { gate: u32, clause: u32 },
}

/// The most clauses in a gate.
pub const MOST_CLAUSES: usize = 4;

impl Action {
    /// No action: it stands for one that is not known yet.
    pub const UNKNOWN: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn new(target: Target) -> Self {
        Self(match target {
            Target::Report(report) => report << 3,
            Target::Feed(node) => node << 3 | 1,
            Target::Join(join) => join << 3 | 2,
            Target::Test(join) => join << 3 | 3,
            Target::Open { gate, clause } => gate << 3 | 4 | clause,
        })
    }

    /// The number in its target, of whatever kind that is.
    #[inline(always)]
    pub fn number(self) -> u32 {
        self.0 >> 3
    }

    #[inline(always)]
    pub fn target(self) -> Target {
        match self.0 % 8 {
            0 => Target::Report(self.0 >> 3),
            1 => Target::Feed(self.0 >> 3),
            2 => Target::Join(self.0 >> 3),
            3 => Target::Test(self.0 >> 3),
            _ => Target::Open { gate: self.0 >> 3, clause: self.0 % 4 },
        }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub kind: u8,
    /// For a tail: `FED`, `GUARDED`, `ALWAYS` or `ON_DEMAND`. For a gap: `FED` or `ASKED`.
    pub entry: u8,
    /// For a tail that a guard wakes: how far before the guard's end a match can start.
    pub rewind: u8,
    /// A bit for each clause of its gate. Nothing comes of the node in a window
    /// unless some keyword in that window meets each of them.
    pub clauses: u8,
    /// 0 if it has none.
    pub gate: u32,
    /// Its record in the section for its kind.
    pub detail: u32,
    /// For a tail that runs on demand, its record in `demands`. Else `NONE`.
    pub demand: u32,
    /// The state bit that is set while it must run in the next window, or `NONE`.
    pub live: u32,
    /// The first state bit of what it remembers.
    pub payload: u32,
    /// The state bit that, once set, makes all that it could yield useless; or `NONE`.
    pub finished: u32,
    /// Nothing comes of an offset that it is given unless the data goes on for at least `least`
    /// bytes after it, and at most `most`; `u16::MAX` there stands for any number.
    pub least: u16,
    pub most: u16,
    pub actions: Span,
}

impl Node {
    pub const GAP: u8 = 0;
    /// A tail of `Step`s in a row.
    pub const CHAIN: u8 = 1;
    pub const DFA: u8 = 2;
    pub const NFA: u8 = 3;
    /// An NFA that tracks where its matches start. Its actions are all reports.
    pub const LEFTMOST: u8 = 4;

    /// A match may start at each offset given.
    pub const FED: u8 = 0;
    /// A match may start anywhere, but lies around a guard keyword, whose ends are given.
    pub const GUARDED: u8 = 1;
    /// A match may start anywhere.
    pub const ALWAYS: u8 = 2;
    /// A match may start anywhere, but is only wanted if it ends at a goal. A `LEFTMOST` tail is
    /// given its goals. Any other is a *head*, whose goals are the starts of the keywords that ask.
    pub const ON_DEMAND: u8 = 3;
    /// A gap with so many joins that it makes only those whose keywords have asked.
    pub const ASKED: u8 = 4;
}

/// A register. From a *source* offset that it is given, it yields each offset from `min` to `max`
/// bytes on, as long as no byte between is a *break*.
///
/// Its payload is `past` bits, then `young` bits, then an age of `age_bits` unless it has a lane.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Gap {
    /// The class of the breaks; `NONE` for a plain gap.
    pub breaks: u32,
    pub min: u32,
    /// `NONE` where there is no bound.
    pub max: u32,
    /// How far before a window joins may ask about; 0 where actions pass the offsets on.
    pub lookback: u32,
    /// Where the sources that are remembered cannot answer those questions: bits for the last
    /// offsets yielded.
    pub past: u32,
    /// Bits for the last offsets that were sources. 0 for `EARLIEST`.
    pub young: u32,
    /// Ages are kept up to this. A bounded gap's source expires after it; an unbounded one's stays.
    pub oldest: u32,
    /// The state bit that says it rests, with one source; or `NONE`. With no lane, that source is of
    /// the oldest age.
    pub status: u32,
    /// The byte of state at which its lane lies, or `NONE`.
    pub lane: u32,
    pub keeps: u8,
    /// Whether the age is stored plus one, with 0 for "no source".
    pub optional: u8,
    pub age_bits: u8,
    /// If not 0, only the last run of offsets yielded can matter, and `past` is two fields of this
    /// width: how many offsets of the lookback lie after that run, and from its start on.
    pub run_bits: u8,
}

impl Gap {
    /// Only the earliest unbroken source matters; the age is that one's.
    pub const EARLIEST: u8 = 0;
    /// Every young source matters; the age is that of the latest one that is no longer young.
    pub const ALL: u8 = 1;

    pub fn payload_bits(&self) -> u64 {
        let age_bits = if self.lane == NONE { self.age_bits } else { 0 };
        u64::from(self.past) + u64::from(self.young) + u64::from(age_bits)
    }

    /// The first state bit of the age, and how many it has, for a node with this `payload`.
    #[inline(always)]
    pub fn age_field(&self, payload: u32) -> (u32, u32) {
        match self.lane {
            NONE => (payload + self.past + self.young, self.age_bits.into()),
            lane => (8 * lane, u16::BITS),
        }
    }

    /// The age at which a source that rests in a lane is *due*: a location memory's has expired, and
    /// a tail counter's has its first offset to yield.
    #[inline(always)]
    pub fn due_age(&self) -> u32 {
        if self.lookback == 0 { self.min } else { self.oldest.saturating_add(1) }
    }

    /// Whether its status bit, once set, stays set and lets every later keyword pass.
    #[inline(always)]
    pub fn is_final(&self) -> bool {
        self.status != NONE && self.breaks & self.max & self.lane == NONE
    }
}

/// Yields the ends of a keyword whose starts a gap or a head yields.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Join {
    /// The number under which the keyword's ends are collected.
    pub ends: u32,
    pub width: u32,
    /// After a head, a gap of up to so many bytes may come before the keyword, with none of the
    /// class `breaks` in it. They are 0 and `NONE` otherwise.
    pub slack: u32,
    pub breaks: u32,
    /// The gap's status bit, if that is final; or `NONE`.
    pub status: u32,
    /// The node that the keyword asks; or `NONE`, if the node's own actions name this join.
    pub node: u32,
    /// They feed and report, and make no other join.
    pub actions: Span,
}

/// What is done with a keyword's ends, once a window's have been collected.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Uses {
    pub actions: Span,
    /// In `askings`: the gaps that it tests, which must run if they rest.
    pub askings: Span,
}

/// One class of a chain. A chain's payload has a bit for each step: whether a match waits there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Step(u32);

impl Step {
    pub const ONCE: u32 = 0;
    pub const OPTIONAL: u32 = 1;
    /// Any number of times, or none.
    pub const ANY: u32 = 2;
    /// The next byte is in the class, and is not taken.
    pub const AHEAD: u32 = 3;
    /// The same, or there is no next byte.
    pub const AHEAD_OR_END: u32 = 4;
    /// The byte before is in the class.
    pub const BEHIND: u32 = 5;
    /// The same, or there is none.
    pub const BEHIND_OR_START: u32 = 6;
    /// One UTF-8 character. For this and the rest, the class is one of `char_classes`.
    pub const CHAR: u32 = 7;
    pub const OPTIONAL_CHAR: u32 = 8;
    /// Follows either of those, to hold the bit of a match that is inside a character.
    pub const INSIDE_CHAR: u32 = 9;
    /// Follows that: any number of further characters of the same class.
    pub const MORE_CHARS: u32 = 10;
    /// The most in one chain.
    pub const MOST: usize = 56;

    pub fn new(class: u32, repeat: u32) -> Self {
        Self(class << 4 | repeat)
    }

    #[inline(always)]
    pub fn class(self) -> u32 {
        self.0 >> 4
    }

    #[inline(always)]
    pub fn repeat(self) -> u32 {
        self.0 % 16
    }
}

/// Steps in a row.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Chain {
    /// In `steps`.
    pub steps: Span,
    /// Whether any step is of characters.
    pub has_chars: u32,
}

/// A set of Unicode characters.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct CharClass {
    /// The class of its ASCII members.
    pub ascii: u32,
    /// In `char_blocks`: for each 64 code points, which word from `words` has their bits. The last
    /// entry also stands for all that come after it.
    pub blocks: Span,
    /// In `words`.
    pub words: Span,
}

/// A tail with at most 256 states. Its payload is a state number.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Dfa {
    /// In `tables`.
    pub map: u32,
    /// In `tables`: for each column, the next state from each state. Then, for each state, the
    /// state after a match also starts there; then each state's flags; then the idle state after a
    /// byte of each column.
    pub table: u32,
    /// In `lists`: for each state under `quiet`, the class of the bytes that leave it, if it is
    /// worth skipping to the next of them; else `NONE`.
    pub exits: u32,
    /// The class of the bytes that a match can begin with, or `NONE`.
    pub first: u32,
    /// If a match must end the data: how far before that it can start, at most. Else `NONE`.
    pub within: u32,
    pub columns: u16,
    pub states: u16,
    /// States from this one on have no flags and no exit class.
    pub quiet: u16,
    /// The state at the start of the data.
    pub initial: u8,
    pub state_bits: u8,
}

impl Dfa {
    /// A match ends here.
    pub const NOW: u8 = 1;
    /// A match ended before the last byte, as that byte has shown.
    pub const BEFORE: u8 = 2;
    /// If the data ends here, a match ends here.
    pub const NOW_IF_LAST: u8 = 4;
    /// If the data ends here, a match ended before the last byte.
    pub const BEFORE_IF_LAST: u8 = 8;
    /// No match is under way.
    pub const IDLE: u8 = 16;

    pub fn table_len(&self) -> usize {
        let (columns, states) = (usize::from(self.columns), usize::from(self.states));
        (columns + 2) * states + columns
    }
}

/// A bit-parallel tail. Its state is the set of positions that wait at an offset. Position 0
/// accepts; a *look* moves on without a byte if its test holds; any other position takes a byte.
///
/// Its payload is a bit that says it waits before a newline that may be the last, a bit that says
/// it was given the offset after that newline, and the set. Then comes each counter or, for
/// `LEFTMOST`, a slot for how far back each match started. Positions that are never taken at once
/// share a slot.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Nfa {
    pub positions: u32,
    /// In `tables`.
    pub map: u32,
    /// Two more follow these: for the edge of the data, and for a byte that has not come yet.
    pub columns: u32,
    /// In `words`: the sets that `Nfa::FIRST` and the rest name. Then, for each column, the
    /// positions that take it or allow it next, and the looks that allow it before.
    pub sets: u32,
    /// In `lists`: for each position and one more, where its run of successors starts in `lists`.
    pub jumps: u32,
    pub counters: Span,
    /// As for `Dfa::first`.
    pub first: u32,
    /// The class of the bytes that can lie before a match, or `NONE` if any can.
    pub before: u32,
    /// Bits in the distance to a match's start; 0 where starts are not tracked.
    pub start_bits: u32,
    /// In `lists`: for each position, the slot of the payload that holds its start, or else
    /// `Nfa::FIXED` plus how far back that always is. With `NONE`, each has a slot of its own.
    pub slots: u32,
    pub slot_count: u32,
}

impl Nfa {
    /// The positions that a match starts with.
    pub const FIRST: usize = 0;
    pub const LOOKS: usize = 1;
    /// The looks that also hold before a newline that ends the data.
    pub const LAST_LINE: usize = 2;
    /// The positions that lead to the one numbered just below.
    pub const STEPS: usize = 3;
    /// The positions that lead to themselves.
    pub const LOOPS: usize = 4;
    /// The positions that have other successors. All of a look's successors are jumps.
    pub const JUMPS: usize = 5;
    pub const NAMED_SETS: usize = 6;

    pub const FIXED: u32 = 1 << 31;

    pub fn words(&self) -> usize {
        (self.positions as usize).div_ceil(64)
    }

    /// The bits that a stream keeps for one use of the tail.
    pub fn payload_bits(&self, counters: &[Counter]) -> u64 {
        let own = counters.iter().skip(self.counters.start as usize);
        let counters: u64 = own.take(self.counters.len as usize).map(Counter::payload_bits).sum();
        let starts = u64::from(self.slot_count) * u64::from(self.start_bits);
        2 + u64::from(self.positions) + starts + counters
    }

    /// Words of scratch that running it takes: three sets, and two starts for each position or a
    /// copy of the payload.
    pub fn space(&self, counters: &[Counter]) -> usize {
        3 * self.words()
            + match self.start_bits {
                0 => self.payload_bits(counters) as usize / 64 + 2,
                _ => 2 * self.positions as usize,
            }
    }
}

/// A counted repeat of a class inside an NFA. Position `entry` starts an instance; `entry - 1` is
/// set while any instance counts; `entry - 2` is set when one has a count in range.
///
/// Its payload is three fields of `Counter::FIELD_BITS`, then a ring of `min` bits for the latest
/// starts.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Counter {
    pub entry: u32,
    pub class: u32,
    /// At least 1.
    pub min: u32,
    /// `NONE` where there is no bound.
    pub max: u32,
}

impl Counter {
    pub const FIELD_BITS: u32 = 17;

    pub fn payload_bits(&self) -> u64 {
        u64::from(3 * Self::FIELD_BITS) + u64::from(self.min)
    }
}
