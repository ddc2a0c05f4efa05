//! Registers and tails: the nodes that tie keywords together.
//!
//! In each window a node is given a set of offsets, at which the part of a pattern before it
//! ends, and yields the offsets at which its own part ends. Its actions pass those on. Actions
//! only name later nodes, so one sweep in order of number settles a window.

use bytemuck::{Pod, Zeroable};

use super::ids::{id, kinds};
use super::{ChainId, ClassId, DemandId, DfaId, NONE, NfaId, ReportId, Span, StateBit};

id! {
    /// A node of the image. The compiler's plan numbers its nodes differently.
    pub NodeId for Node;
    /// What can hold a set of offsets in a window. The nodes come first, under their own numbers, and
    /// then each keyword that collects its ends, in the order of the `uses` section.
    pub HolderId;
    pub GapId for Gap;
    pub JoinId for Join;
    pub GateId;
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
        /// A tail of [`ChainStep`](super::ChainStep)s in a row.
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
    /// Bits for the last offsets yielded; or 0. They are needed if a break can lie inside a keyword, as
    /// in `a[^b]*bc`: the `b` clears the sources before the `c` has come.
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
