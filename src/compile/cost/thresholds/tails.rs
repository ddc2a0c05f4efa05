//! Thresholds for choosing how a tail runs, and what a register remembers.

// Registers. Set on the Emerging Threats content chains.

/// A gap that is due after fewer bytes seldom outlives a window, and gets no lane.
pub const LEAST_FOR_LANE: u32 = 128;

// Choosing a tail's automaton. Not tuned.

/// A tail that must end the data within this many bytes needs no guard, since it only runs there.
pub const NEAR_END: u32 = 24;
/// A group that begins a pattern is got past by keywords or a fork if it has up to this many ways.
pub const FEW_FIRST_WAYS: usize = 8;
/// A gap of this many copies or more is blamed when a DFA is too large.
pub const BLAMED_COPIES: u32 = 4;
/// A bounded tail of up to this size that is seldom woken is left whole, as an NFA.
pub const SMALL_NFA: usize = 32;
/// A tail of more than this size is cut up, if it can be, before it becomes an NFA.
pub const LARGE_NFA: usize = 64;
/// A DFA's state is skipped through, not stepped, if less than this share of bytes leaves it.
pub const SKIP_BELOW: f32 = 0.45;
/// A set of more successors than this goes through a junction.
pub const FAN_OUT: usize = 12;
/// An approximate pattern has a guard only if each piece of that has this many bytes.
pub const LEAST_GUARD_PIECE: usize = 2;

// Rates after a tail or a gap. Not tuned.

/// The share of its wakes after which a tail is expected to match, and the highest rate of its ends.
pub const TAIL_YIELD: f32 = 0.25;
pub const MOST_TAIL_RATE: f32 = super::DENSE / 2.0;
/// The least chance that a run which has begun has all of its least count.
pub const RUN_COMPLETES: f32 = 0.5;
