//! Bounds on the compiler's own time and stack. Past one, it settles for a worse plan. Not tuned.

/// The most items of a pattern at which a guard is tried.
pub const MOST_GUARD_ITEMS: usize = 40;
/// The effort that the search for one pattern's pivot may take. A place that makes a pivot takes
/// `PIVOT_EFFORT`, and one that is turned down for being common takes 1.
pub const MOST_PIVOT_EFFORT: usize = 48;
pub const PIVOT_EFFORT: usize = 4;
/// The most strings for the alternatives inside alternatives, which are tried again at each level.
pub const MOST_NESTED: usize = 512;
/// The most gaps in a row that a tail is cut at one by one. Each cut recurses.
pub const MOST_TAIL_CUTS: usize = 8;
/// The most gaps in one pattern that its starts are carried across without stepping.
pub const MOST_START_CUTS: usize = 8;
/// The most items up to a delimiter. It keeps the search for one from taking quadratic time.
pub const MOST_DELIMITED_PREFIX: usize = 16;
/// Legs of a way back beyond this many are merged, which only makes the restart earlier.
pub const MOST_LEGS: usize = 16;
/// The most bytes of history that are counted in guessing how often a tail catches up.
pub const MOST_COUNTED_HISTORY: usize = 200;
/// The most positions that are looked at to take one position's edges past junctions.
pub const BYPASS_EFFORT: usize = 4 * super::FAN_OUT;
/// The search for positions that can share a slot takes quadratic space, so an NFA of more goes without.
pub const MOST_SLOTTED_POSITIONS: usize = 3000;
/// The most pairs of positions that it may visit, and that may wait to be followed for each position.
pub const SLOT_EFFORT: usize = 1 << 24;
pub const PENDING_PER_POSITION: usize = 64;
/// Beyond this many pairs of a gap's source and a keyword that tests it, they are taken to overlap.
pub const MOST_OVERLAP_PAIRS: usize = 20_000;
/// The edges of the plan that giving out gates may follow, for each edge that there is.
pub const GATE_EFFORT: usize = 16;

/// Required strings are not sought in a pattern of a larger size, in more spellings of one pattern, or in
/// groups that are nested deeper.
pub const MOST_REQUIRED_SIZE: usize = 2000;
pub const MOST_REQUIRED_EFFORT: usize = 96;
pub const REQUIRED_DEPTH: usize = 2;
