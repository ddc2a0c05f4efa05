//! Tails that run on demand.
//!
//! Such a tail is given *goals*: offsets at which its result is wanted. It goes back from a goal to
//! its *restart*, the earliest place where a match that gets as far as the goal can have begun, and
//! runs from there, or from where it last stopped if that is later. So no byte is run twice in a
//! window. For `\w\s+`, the restart is one byte before the run of spaces that ends at the goal.
//!
//! At the end of a chunk, a tail whose restart lies within the stream's history saves nothing. Any
//! other *catches up*: it runs to the end, and stays live.

use bytemuck::{Pod, Zeroable};

use super::ids::id;
use super::{ClassId, Span, StateBit};

id! {
    pub DemandId for Demand;
}

/// One leg of the way back to a restart: over at most `most` bytes, and past no break.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Pod, Zeroable)]
#[repr(C)]
pub struct Rewind {
    /// `NONE` where no byte is a break.
    pub breaks: ClassId,
    /// `NONE` where there is no bound.
    pub most: u32,
}

impl Rewind {
    /// Begins another way back from the goal. The restart is the earliest that any of them gives.
    pub const AGAIN: Self = Self { breaks: ClassId::NONE, most: 0 };
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Demand {
    /// In `rewinds`.
    pub rewinds: Span,
    /// How far before a window a goal can lie.
    pub lookback: u32,
    /// The tail may sleep if its restart is within so many bytes of the end. With 0, it never
    /// does; with `NONE`, always.
    pub keep: u32,

    // The rest is for a tail that finds the starts of matches.
    /// Whether every goal is the end of a match, and its restart gives the start with no automaton.
    pub is_exact: u32,
    /// If so, the start is the first member of this class from the restart on; or this is `NONE`.
    pub first: ClassId,
    /// In `parks`.
    pub parks: Span,
    /// In `words`, or `NONE`: the positions that no way back can recover, so that the tail must
    /// step on while any is taken. They lie in or after a long bounded gap.
    pub lingering: u32,
    /// The state bit that says the payload holds parked matches though the tail is not live; or `NONE`.
    pub resting: StateBit,
}

/// The position of a wide, unbounded gap. A match that is *parked* there needs no stepping: it
/// keeps its start until a break.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Park {
    pub position: u32,
    /// `NONE` where no byte is a break.
    pub breaks: ClassId,
}

/// Wakes the tails that may have to catch up. A restart can only lie beyond the history if some
/// class runs on for long there, so tails that wait on the same run share the test.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct LongRun {
    /// The class of the bytes that end a run.
    pub breaks: ClassId,
    /// It is long if it has `1 << doublings` bytes inside one piece of the last `searched` bytes. Pieces
    /// have 64 bytes, and one starts at every 32nd.
    pub doublings: u32,
    pub searched: u32,
    /// In `lists`: the [`NodeId`](super::NodeId) of each tail.
    pub nodes: Span,
}
