//! The automata of tails: chains, DFAs and NFAs. Nodes whose patterns have the same part share one.

use bytemuck::{Pod, Zeroable};

use super::ids::{id, kinds};
use super::{ClassId, Span};

id! {
    pub ChainId for Chain;
    pub CharClassId for CharClass;
    pub DfaId for Dfa;
    pub NfaId for Nfa;
}

/// One class of a chain. A chain's payload has a bit for each step: whether a match waits there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct ChainStep(u32);

kinds! {
    /// What a step does with its class. The runners compare kinds by their order.
    pub StepKind(u32) {
        ONCE = 0,
        OPTIONAL = 1,
        /// Any number of times, or none.
        ANY = 2,
        /// The next byte is in the class, and is not taken.
        AHEAD = 3,
        /// The same, or there is no next byte.
        AHEAD_OR_END = 4,
        /// The byte before is in the class.
        BEHIND = 5,
        /// The same, or there is none.
        BEHIND_OR_START = 6,
        /// One UTF-8 character. For this and the rest, the class is one of `char_classes`.
        CHAR = 7,
        OPTIONAL_CHAR = 8,
        /// Follows either of those, to hold the bit of a match that is inside a character.
        INSIDE_CHAR = 9,
        /// Follows that: any number of further characters of the same class.
        MORE_CHARS = 10,
    }
}

impl ChainStep {
    /// The most in one chain.
    pub const MOST: usize = 56;

    pub fn new(class: ClassId, kind: StepKind) -> Self {
        Self(class.0 << 4 | kind.0)
    }

    pub fn of_chars(class: CharClassId, kind: StepKind) -> Self {
        debug_assert!(kind >= StepKind::CHAR);
        Self(class.0 << 4 | kind.0)
    }

    /// The class of a step whose kind is below `CHAR`.
    #[inline(always)]
    pub fn class(self) -> ClassId {
        ClassId(self.0 >> 4)
    }

    /// The class of any other step.
    #[inline(always)]
    pub fn char_class(self) -> CharClassId {
        CharClassId(self.0 >> 4)
    }

    #[inline(always)]
    pub fn kind(self) -> StepKind {
        StepKind(self.0 % 16)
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
    pub ascii: ClassId,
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
    pub first: ClassId,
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
    pub first: ClassId,
    /// The class of the bytes that can lie before a match, or `NONE` if any can.
    pub before: ClassId,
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
    pub const SHIFTS: usize = 3;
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
    pub class: ClassId,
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
