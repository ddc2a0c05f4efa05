//! What the pieces of a scan cost, in nanoseconds on a Zen 4 core. Only their ratios matter. They come
//! from profiles of single patterns over English text and source code.

/// For each occurrence of a keyword: verifying it, and taking its action.
pub const KEYWORD_EVENT: f32 = 15.0;
/// For each time that a tail is woken, before it takes a byte.
pub const TAIL_WAKE: f32 = 20.0;
/// For each byte that a DFA or a small NFA steps through.
pub const DFA_BYTE: f32 = 2.0;
pub const NFA_BYTE: f32 = 8.0;
/// What each position of an NFA adds to that. Not tuned.
pub const NFA_POSITION: f32 = 0.125;
/// For each byte, for an NFA with counters.
pub const COUNTING_NFA_BYTE: f32 = 40.0;
/// The share of input that is taken to be in runs of any one class, however unlikely those are.
pub const LONG_RUNS: f32 = 1e-3;
/// For each byte of input, for a chain that always runs and what it wakes; and for each of its steps.
pub const ALWAYS_RUNNING: f32 = 0.07;
pub const CHAIN_STEP: f32 = 0.01;
/// For each byte of input and each keyword, for the places that it makes a filter let through.
pub const KEYWORD_IN_FILTER: f32 = 2e-4;
/// For each byte of input, what one more byte of history is taken to be worth: in a stream, whose state
/// holds it, and in a block, which only copies it from window to window.
pub const HISTORY_BYTE: [f32; 2] = [3e-4, 3e-5];
/// For each byte of input and each hot column of a column filter, in each of its forms.
pub const HOT_COLUMN: [f32; 3] = [0.008, 0.009, 0.02];
/// For each place that passes the hot columns alone.
pub const COLUMN_MISS: f32 = 20.0;
/// For each byte of a stream: trying the openers at both ends of each chunk, to leap over the rest.
pub const LEAP: f32 = 0.025;
/// For each kilobyte, the q-gram filter's lookups at a stride of 1.
pub const GRAM_LOOKUPS: f32 = 600.0;
/// For each kilobyte: a sieve beside the q-gram filter, and each keyword in it.
pub const SIEVE: f32 = 50.0;
pub const SIEVE_KEYWORD: f32 = 4.0;
/// For each kilobyte: a gram that hangs over its keyword's end, and any other entry of the filter.
pub const HANGING_GRAM: f32 = 0.4;
pub const GRAM_ENTRY: f32 = 0.005;

/// For each byte of input, a way of matching that cannot be had: more than any that can.
pub const PROHIBITIVE: f32 = 1.0;

/// A flow or block is taken to have this many bytes, in weighing what happens once at its start.
pub const FLOW_LENGTH: f32 = 300.0;
/// A window is taken to have this many bytes, in weighing what happens once at its end.
pub const WINDOW_LENGTH: f32 = 1200.0;
/// A keyword that is found costs about as much as this many candidates that are turned away.
pub const CANDIDATES_PER_MATCH: f32 = 4.0;
