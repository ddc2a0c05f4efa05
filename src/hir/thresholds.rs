//! The thresholds of the tree's measures and rewrites.
//!
//! They belong with `compile::cost`, but `hir` imports nothing from the compiler. Those of `relax`
//! also decide which patterns need confirming, and how many extra matches PREFILTER gives.

// Measures and items. Not tuned.

/// Positions. One tail is given no more, where there is a way to cut it.
pub const TAIL_SIZE: usize = 200;
/// Copies. A repeated class with more is counted, and never written out.
pub const MOST_UNCOUNTED_COPIES: u32 = 32;
/// Positions that a counted class is taken to cost, whatever its bounds.
pub const COUNTER_POSITIONS: usize = 3;
/// Members. A class with this many can hold nearly all of printable ASCII, so text seldom leaves it.
pub const WIDE_CLASS: usize = 90;
/// Bytes between the bounds of a repeat. With no more than this it ends soon, however wide its class.
pub const SHORT_SPREAD: u32 = 16;
/// Parts of a concatenation that are searched for the byte beside a look. The bound keeps a long
/// row of optional parts and looks from taking quadratic time.
pub const NEIGHBOURS: usize = 8;

// Exact rewrites. Not tuned.

/// Bytes of a lookaround that are compared with the pattern beside it.
pub const COMPARED_BYTES: usize = 64;
/// Nodes that the rewrite of an atomic group goes down through. Each measures all that is under it, so
/// with no bound, groups nested in one another would take cubic time.
pub const ATOMIC_DEPTH: usize = 24;
/// Texts that a group may match and still be written out, as `(["'])` is. Each takes a copy of
/// everything up to the group's last reference.
pub const MOST_VALUES: usize = 4;
/// Nodes and literal bytes that writing out one group may produce.
pub const UNROLLED_SIZE: usize = 200;
/// Nodes and literal bytes that all tries at it may visit in one pattern, failed ones included.
pub const UNROLLING_EFFORT: usize = 2000;

// Supersets. Not tuned.

/// Positions in the copy of a group that stands for a reference to it. For a larger group, a
/// repeated class stands in, which is smaller but lets more candidates through.
pub const COPY_POSITIONS: usize = 128;
/// Positions in all such copies of one pattern.
pub const ALL_COPIES_POSITIONS: usize = 4096;
