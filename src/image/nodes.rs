//! Registers and tails: the nodes that tie keywords together.
//!
//! In each window a node is given a set of offsets, at which the part of a pattern before it
//! ends, and yields the offsets at which its own part ends. Its actions pass those on. Actions
//! only name later nodes, so one sweep in order of number settles a window.

use bytemuck::{Pod, Zeroable};

use super::ids::{id, kinds};
use super::{ClassId, DemandId, NONE, ReportId, Span, StateBit};

id! {
    /// A node of the image. The compiler's plan numbers its nodes differently.
    pub NodeId for Node;
    /// What can hold a set of offsets in a window. The nodes come first, under their own numbers, and
    /// then each keyword that collects its ends, in the order of the `uses` section.
    pub HolderId;
    pub GapId for Gap;
    pub JoinId for Join;
    pub GateId;
    pub ChainId for Chain;
    pub CharClassId for CharClass;
    pub DfaId for Dfa;
    pub NfaId for Nfa;
}

impl NodeId {
    #[inline(always)]
    pub fn holder(self) -> HolderId {
        HolderId(self.0)
    }
}

impl HolderId {
    /// The node that it is. It must not be a keyword.
    #[inline(always)]
    pub fn node(self) -> NodeId {
        NodeId(self.0)
    }
}

impl GateId {
    /// The gate of a node that has none. It has no clauses, so it is always open.
    pub const OPEN: Self = Self(0);
}

/// What to do with the offsets that a keyword, node or join yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Action(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    /// Report them.
    Report(ReportId),
    /// Give them to this node. As a keyword's own action, it names the holder that collects the
    /// keyword's ends; the `uses` section says what is done with them then.
    Feed(HolderId),
    /// They are a gap's: make this join.
    Join(JoinId),
    /// They are a keyword's: make this join at once if its status bit is set, or else ask its node.
    Test(JoinId),
    /// They are a keyword's: note that this clause of a gate is met.
    Open { gate: GateId, clause: u32 },
}

/// The most clauses in a gate.
pub const MOST_CLAUSES: usize = 4;

impl Action {
    /// No action: it stands for one that is not known yet.
    pub const UNKNOWN: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn new(target: Target) -> Self {
        Self(match target {
            Target::Report(report) => report.0 << 3,
            Target::Feed(node) => node.0 << 3 | 1,
            Target::Join(join) => join.0 << 3 | 2,
            Target::Test(join) => join.0 << 3 | 3,
            Target::Open { gate, clause } => gate.0 << 3 | 4 | clause,
        })
    }

    /// The report of an action that is known to be one. It does not test the kind.
    #[inline(always)]
    pub fn report(self) -> ReportId {
        ReportId(self.0 >> 3)
    }

    #[inline(always)]
    pub fn target(self) -> Target {
        match self.0 % 8 {
            0 => Target::Report(ReportId(self.0 >> 3)),
            1 => Target::Feed(HolderId(self.0 >> 3)),
            2 => Target::Join(JoinId(self.0 >> 3)),
            3 => Target::Test(JoinId(self.0 >> 3)),
            _ => Target::Open { gate: GateId(self.0 >> 3), clause: self.0 % 4 },
        }
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    pub kind: NodeKind,
    /// For a tail: `FED`, `GUARDED`, `ALWAYS` or `ON_DEMAND`. For a gap: `FED` or `ASKED`.
    pub entry: NodeEntry,
    /// For a tail that a guard wakes: how far before the guard's end a match can start.
    pub rewind: u8,
    /// A bit for each clause of its gate. Nothing comes of the node in a window
    /// unless some keyword in that window meets each of them.
    pub clauses: u8,
    pub gate: GateId,
    /// Its record in the section for its kind. [`Node::gap`] and the like give it its type.
    pub detail: u32,
    /// For a tail that runs on demand, its record in `demands`. Else `NONE`.
    pub demand: DemandId,
    /// The state bit that is set while it must run in the next window, or `NONE`.
    pub live: StateBit,
    /// The first state bit of what it remembers.
    pub payload: StateBit,
    /// The state bit that, once set, makes all that it could yield useless; or `NONE`.
    pub finished: StateBit,
    /// Nothing comes of an offset that it is given unless the data goes on for at least `least`
    /// bytes after it, and at most `most`; `u16::MAX` there stands for any number.
    pub least: u16,
    pub most: u16,
    pub actions: Span,
}

impl Node {
    #[inline(always)]
    pub fn gap(&self) -> GapId {
        debug_assert_eq!(self.kind, NodeKind::GAP);
        GapId(self.detail)
    }

    #[inline(always)]
    pub fn chain(&self) -> ChainId {
        debug_assert_eq!(self.kind, NodeKind::CHAIN);
        ChainId(self.detail)
    }

    #[inline(always)]
    pub fn dfa(&self) -> DfaId {
        debug_assert_eq!(self.kind, NodeKind::DFA);
        DfaId(self.detail)
    }

    #[inline(always)]
    pub fn nfa(&self) -> NfaId {
        debug_assert!(self.kind >= NodeKind::NFA);
        NfaId(self.detail)
    }
}

kinds! {
    pub NodeKind(u8) {
        GAP = 0,
        /// A tail of [`ChainStep`]s in a row.
        CHAIN = 1,
        DFA = 2,
        NFA = 3,
        /// An NFA that tracks where its matches start. Its actions are all reports.
        LEFTMOST = 4,
    }

    /// What the offsets that a node is given mean to it.
    pub NodeEntry(u8) {
        /// A match may start at each offset given.
        FED = 0,
        /// A match may start anywhere, but lies around a guard keyword, whose ends are given.
        GUARDED = 1,
        /// A match may start anywhere.
        ALWAYS = 2,
        /// A match may start anywhere, but is only wanted if it ends at a goal. A `LEFTMOST` tail is
        /// given its goals. Any other is a *head*, whose goals are the starts of the keywords that ask.
        ON_DEMAND = 3,
        /// A gap with so many joins that it makes only those whose keywords have asked.
        ASKED = 4,
    }

    /// Which of its sources a gap remembers.
    pub Keeps(u8) {
        /// Only the earliest unbroken source matters; the age is that one's.
        EARLIEST = 0,
        /// Every young source matters; the age is that of the latest one that is no longer young.
        ALL = 1,
    }
}

/// A register. From a *source* offset that it is given, it yields each offset from `min` to `max`
/// bytes on, as long as no byte between is a *break*.
///
/// Its payload is `past` bits, then `young` bits, then an age of `age_bits` unless it has a lane.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Gap {
    /// The class of the breaks; `NONE` for a plain gap.
    pub breaks: ClassId,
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
    pub status: StateBit,
    /// The byte of state at which its lane lies, or `NONE`.
    pub lane: u32,
    pub keeps: Keeps,
    /// Whether the age is stored plus one, with 0 for "no source".
    pub optional: u8,
    pub age_bits: u8,
    /// If not 0, only the last run of offsets yielded can matter, and `past` is two fields of this
    /// width: how many offsets of the lookback lie after that run, and from its start on.
    pub run_bits: u8,
}

impl Gap {
    pub fn payload_bits(&self) -> u64 {
        let age_bits = if self.lane == NONE { self.age_bits } else { 0 };
        u64::from(self.past) + u64::from(self.young) + u64::from(age_bits)
    }

    /// The first state bit of the age, and how many it has, for a node with this `payload`.
    #[inline(always)]
    pub fn age_field(&self, payload: StateBit) -> (StateBit, u32) {
        match self.lane {
            NONE => (payload + self.past + self.young, self.age_bits.into()),
            lane => (StateBit::of_byte(lane), u16::BITS),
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
        self.status.is_some() && self.breaks.0 & self.max & self.lane == NONE
    }
}

/// Yields the ends of a keyword whose starts a gap or a head yields.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Join {
    /// The holder of the keyword's ends.
    pub ends: HolderId,
    pub width: u32,
    /// After a head, a gap of up to so many bytes may come before the keyword, with none of the
    /// class `breaks` in it. They are 0 and `NONE` otherwise.
    pub slack: u32,
    pub breaks: ClassId,
    /// The gap's status bit, if that is final; or `NONE`.
    pub status: StateBit,
    /// The node that the keyword asks; or `NONE`, if the node's own actions name this join.
    pub node: NodeId,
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
