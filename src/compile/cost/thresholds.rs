//! Where one plan gives way to another. A *rate* is occurrences for each byte of input. Each group
//! names the rule sets of docs/performance.md whose speed set it.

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

// Registers. Set on the Emerging Threats content chains.

/// A gap that is due after fewer bytes seldom outlives a window, and gets no lane.
pub const LEAST_FOR_LANE: u32 = 128;

// Keywords. Set on the Snort and Emerging Threats literals, and on DNA.

/// Up to this many keywords, the shuffle filter alone is quicker than hashing.
pub const FEW_KEYWORDS: usize = 48;
/// Up to this many anchored keywords, one look into a sieve is.
pub const FEW_ANCHORED: usize = 512;
/// A keyword that must end by this offset is not looked for after it.
pub const EARLY: u64 = 256;
/// What one more group of shuffle buckets costs, as a share of the places that may pass instead.
pub const GROUP_COST: f32 = 4e-3;
/// A first test of a shuffle filter pays if it lets a smaller share of places through than this.
pub const FEW_PASSES: f32 = 6e-4;
/// Where text in the keywords' own alphabet would meet more entries than this in a gram's bucket,
/// the graph is quicker than the q-gram filter.
pub const CROWDED_BUCKETS: f32 = 4.0;
/// With more entries than this in any one bucket, input can be made to slow the filter, and the graph
/// stands by if its table has no more bytes than `STANDBY_GRAPH_BYTES`.
pub const HOSTILE_BUCKET: u32 = 64;
pub const STANDBY_GRAPH_BYTES: usize = 1 << 17;
/// The most bytes in the table of a graph that walks every window.
pub const GRAPH_BYTES: usize = 1 << 23;

// The opening filter. Set on rebar's single patterns.

/// It is not tried for more openers than this, nor for more ways that they differ in its columns.
pub const MOST_OPENERS: usize = 4096;
pub const MOST_OPENING_ROWS: usize = 64;
/// It is not used if it lets a larger share of places through, unless it can spare chains that always run.
pub const MOST_OPENING_PASSES: f32 = 6e-3;
/// Where most keywords are openers, it is not tried for more rows than this. Set on the Snort literals.
pub const FEW_OPENING_ROWS: usize = 16;

// Required keywords. Set on single log filters and spam rules.

/// A block is not searched for more than this many.
pub const MOST_REQUIRED: usize = 16;
/// What is added to the weight of each, with a run of `SOLID` plain bytes and without.
pub const LEAST_REQUIRED_WEIGHT: f32 = 1e-5;
pub const LOOSE_REQUIRED_WEIGHT: f32 = 0.01;

// Intake and confirm programs. Not tuned. The thresholds of the tree's own measures and rewrites are
// in `hir::thresholds`, since `hir` imports nothing from the compiler.

/// A caseless word in UTF-8 mode becomes one plain keyword for each spelling, if it has no more bytes
/// and no more spellings than these.
pub const LONGEST_CASELESS_WORD: usize = 64;
pub const MOST_CASELESS_SPELLINGS: usize = 32;
/// A lookbehind with up to this many branches of different lengths steps back for each by itself.
/// With more, it tries all of them from every start in their range.
pub const FEW_LOOKBEHIND_BRANCHES: usize = 16;
