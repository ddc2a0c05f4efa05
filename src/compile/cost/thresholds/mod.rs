//! Where one plan gives way to another, in a file for each stage that chooses. A *rate* is occurrences
//! for each byte of input, and a *size* is a number of positions.
//!
//! Each group names the rule sets of docs/performance.md whose speed set it. "Not tuned" means that
//! no benchmark is known to have set the values.

mod effort;
mod keywords;
mod split;
mod tails;

pub use effort::*;
pub use keywords::*;
pub use split::*;
pub use tails::*;

// Intake and confirm programs. Not tuned. The thresholds of the tree's own measures and rewrites are
// in `hir::thresholds`, since `hir` imports nothing from the compiler.

/// A caseless word in UTF-8 mode becomes one plain keyword for each spelling, if it has no more bytes
/// and no more spellings than these.
pub const LONGEST_CASELESS_WORD: usize = 64;
pub const MOST_CASELESS_SPELLINGS: usize = 32;
/// A lookbehind with up to this many branches of different lengths steps back for each by itself.
/// With more, it tries all of them from every start in their range.
pub const FEW_LOOKBEHIND_BRANCHES: usize = 16;
/// From this many patterns on, a caseless word in UTF-8 mode is spelled out as plain keywords. The
/// splitter finds fewer keywords for some words, but takes ten times the memory over each.
pub const MANY_WORDS: usize = 4096;
