//! Thresholds for cutting patterns into keywords, gaps and tails.

use std::ops::Range;

// Splitting. Set on the Snort and Emerging Threats expressions.

/// A keyword with a lower rate is rare.
pub const RARE: f32 = 3e-5;
/// After a wide gap a keyword of this rate will do, since a tail would run all through the gap.
pub const AFTER_WIDE_GAP: f32 = 4e-4;
/// A keyword of a higher rate is better found by a chain that always runs.
pub const WEAK: f32 = 2e-3;
/// With this many chains that always run, a weak keyword is better in a filter, whose cost hardly grows.
pub const MOST_ALWAYS_RUNNING: usize = 64;
/// From a source of a higher rate, a chain is quicker than a DFA.
pub const DENSE: f32 = 1e-3;
/// In a stream, after a rare source and a narrow gap, a tail takes less state than a register unless
/// the keyword has this many bytes.
pub const LONG_KEYWORD: usize = 20;
/// After a source that is not dense, a keyword is only worth a place in the filters if it has this many
/// plain bytes in a row. Set on the log filters.
pub const SOLID: usize = 4;
/// After a gap of up to this many bytes from a rare source, a keyword that is not solid is left to a tail.
/// Its rate is taken to be at least `LOOSE_RATE`. Set on Nosey Parker's rules.
pub const SHORT_GAP: u32 = 128;
pub const LOOSE_RATE: f32 = 1e-5;
/// Optional parts multiply a keyword's strings only if they bring its rate down to this share. Set on
/// Nosey Parker's rules.
pub const WORTH_MORE_STRINGS: f32 = 0.5;
/// A source that feeds this many tails is crowded. Patterns that share it then part at keywords.
pub const CROWD: u32 = 4;
/// A keyword that would be too common takes in this many bytes of a long gap after it.
pub const RUN_IN_KEYWORD: u32 = 16;
/// A guard of a higher rate costs more than it saves.
pub const USELESS_GUARD: f32 = 0.03;
/// A gap with more joins than this makes only those that keywords ask for.
pub const FEW_JOINS: usize = 6;

// Chains. Set on rebar's bounded repeats.

/// A class with more optional copies than this, or more copies in all, is left to a register.
pub const MOST_OPTIONAL_COPIES: u32 = 6;
pub const MOST_COPIES: u32 = 32;
/// From this many copies, a register that starts everywhere is quicker: it skips windows with no such run.
pub const RARE_RUN: u32 = 15;
/// A class of characters with this many byte positions is always a step of a chain.
pub const LARGE_CHAR_CLASS: usize = 32;

// Heads and starts of matches. Set on the generated shapes and Nosey Parker's rules.

/// A pattern whose start costs less, in nanoseconds for each byte, is not worth a head.
pub const CHEAP_START: f32 = 4e-3;
/// In picking a pivot, the least rate of a keyword with one, two and three plain bytes.
pub const LEAST_RATES: [f32; 3] = [4e-3, 5e-4, 5e-5];
/// A head must cost less than this share of the best other plan.
pub const HEAD_GAIN: f32 = 0.7;
/// The most bytes in the keyword after a head, in a stream and in a block. A stream's history has
/// to hold the keyword and most heads.
pub const HEAD_KEYWORD: [usize; 2] = [16, 32];
/// The most positions in a head, and in one that is likely to be a DFA.
pub const MOST_HEAD_SIZE: usize = 1000;
pub const DFA_HEAD_SIZE: usize = 64;
/// A gap whose bounds are further apart, in bytes, is not stepped through by a head or for a start.
pub const LONG_GAP: u32 = 16;
/// The bytes of history that each unbounded repeat of a head should have to itself.
pub const RUN_ALLOWANCE: u32 = 12;
/// The start of a match is parked in a gap with breaks only if what comes before has a lower rate.
pub const WORTH_PARKING: f32 = 1e-3;

// Spelling items out as keywords. Not tuned.

/// The most strings that items are spelled out as, unless an alternation has more branches itself.
pub const MOST_STRINGS: usize = 32;
/// Once the strings' rate is below `VERY_RARE`, more of them gain little, and this many is the most.
pub const MOST_RARE_STRINGS: usize = 8;
pub const VERY_RARE: f32 = 1e-6;
/// An alternation may have this many strings for each branch, or one for so many positions.
pub const STRINGS_PER_BRANCH: usize = 2;
pub const POSITIONS_PER_STRING: usize = 3;
/// The most bytes of a repeated class that a keyword takes in, since each of them is a test.
pub const LONGEST_RUN: u32 = 40;
/// The most bytes by which a gap in a keyword may vary in length.
pub const MOST_LENGTHS: u32 = 4;
/// The most optional copies of an unbounded repeat that are spelled out.
pub const MOST_UNBOUNDED_COPIES: u32 = 2;
/// A class of up to this many bytes is narrow: nearly as telling as a literal byte.
pub const NARROW_CLASS: usize = 4;
/// A string of more bytes than this is trusted to be as rare as the prior says.
pub const TRUSTED_LENGTH: usize = 8;
/// With no room for more chains that always run, a keyword of up to this rate is worth having.
pub const WEAK_WITHOUT_CHAINS: f32 = 0.5;
/// A literal that is a run of one common byte is a chain only while fewer than this many always run.
pub const MOST_RUN_CHAINS: usize = MOST_ALWAYS_RUNNING / 8;
/// A keyword takes in the first bytes of a long gap only if at most this many items come before that.
pub const MOST_BEFORE_RUN: usize = 8;

// Cutting at gaps, and forking at alternations. Not tuned.

/// After a wide gap, up to this many strings share the rate `AFTER_WIDE_GAP`. More get more in proportion.
pub const STRINGS_AFTER_WIDE_GAP: f32 = 8.0;
/// A bounded gap tangles a DFA if its length varies by more bytes, and its class has more, than these.
pub const TANGLING_SPREAD: u32 = 3;
pub const TANGLING_CLASS: usize = 20;
/// A group counts as a wide gap if it can match more bytes than the first, from an alphabet of at least
/// the second.
pub const WIDE_GROUP_BYTES: u32 = 64;
pub const WIDE_GROUP_ALPHABET: usize = 90;
/// A branch is taken to have a keyword if it has a literal of this many bytes.
pub const LEAST_LITERAL: usize = 3;
/// An alternation of more than this size is forked if at most `NEAR_START` items come before it. What
/// comes before a fork is copied into each way through it if it is no larger than this either.
pub const FORKED_SIZE: usize = crate::hir::items::TAIL_SIZE / 4;
pub const NEAR_START: usize = 2;
/// More producers than this are merged before a fork, or each would feed each way through it.
pub const MOST_FORKED: usize = 64;

// Guards. Not tuned.

/// The most bytes in a guard's string.
pub const GUARD_WIDTH: usize = 12;
/// The most bytes at the end of a repeated class that a guard may begin with.
pub const GUARD_RUN: u32 = 2;
/// A guard is tried with up to each of these numbers of strings, and with `MANY_GUARD_STRINGS` only if
/// the best so far has at least the rate `GOOD_GUARD`.
pub const GUARD_STRINGS: [usize; 3] = [4, 16, MANY_GUARD_STRINGS];
pub const MANY_GUARD_STRINGS: usize = 48;
pub const GOOD_GUARD: f32 = 1e-4;
/// The search ends at a guard of one string with a lower rate.
pub const PERFECT_GUARD: f32 = 1e-7;
/// Going back this many bytes from a guard costs as much as waking the tail.
pub const REWIND_PER_WAKE: f32 = 8.0;
/// Each string of a guard costs the filters as much as this rate of wakes would.
pub const GUARD_STRING_RATE: f32 = 2e-5;
/// An exact keyword is as good as a guard if its rate is less than this many times the guard's.
pub const KEYWORD_OVER_GUARD: f32 = 3.0;
/// At the start of the data, a guard must have less than this share of the rate of starts.
pub const ANCHORED_GUARD_GAIN: f32 = 0.5;

// Picking a pivot. Not tuned.

/// The most bytes that are peeled off the front and the back of a gap, to join the literal beside it.
pub const PEELED_FRONT: u32 = 8;
pub const PEELED_BACK: u32 = 2;
/// The largest size of a repeated group of which one copy is peeled off.
pub const PEELED_GROUP_SIZE: usize = 32;
/// The most branches of an alternation that each choose their own pivot.
pub const MOST_PIVOT_BRANCHES: usize = 16;
/// In a pattern of fewer items, narrow classes too are expected to be steps of a chain.
pub const SHORT_CHAIN: usize = 8;

// Ways back, and starts of matches. Not tuned.

/// Going back this many bytes too far costs less than looking for a break would.
pub const SHORT_LEG: u32 = 4;
/// A bounded leg whose class has more bytes than this is expected to run its full length.
pub const UNBROKEN_CLASS: usize = 200;
/// A way back that fits in the history does not look for breaks in a rigid leg of up to this many bytes.
pub const UNCHECKED_LEG: u32 = 32;
/// Only the first so many bytes of a literal count towards `WORTH_PARKING`.
pub const PARKING_LITERAL: usize = 8;
/// Matches linger in a bounded gap of more bytes than this, instead of being found again from its end.
pub const LINGERING_GAP: u32 = 2 * LONG_GAP;
/// The most common strings that a pattern is spelled out as, to get each start from a string's width.
pub const MOST_WEAK_STRINGS: usize = 64;

// The history of streams. Not tuned.

/// Only patterns of these sizes have a say in it. A smaller one fits in any history.
pub const HISTORY_VOTERS: Range<usize> = 33..1000;
/// It is one of the lengths that are this many bytes apart.
pub const HISTORY_GRAIN: usize = 16;
/// The bits of state that a stretch is expected to take if it does not fit, and so needs a tail.
pub const TAIL_STATE_BITS: usize = 9;
