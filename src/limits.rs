//! The limits on what compiles. Each lies far above what real rule sets need.

/// Bytes in one pattern.
pub const PATTERN_LENGTH: usize = 1 << 20;
/// Groups open at once in one pattern.
pub const NESTING: usize = 1000;
/// Either bound of a counted repeat.
pub const REPEAT_COUNT: u32 = 65_535;
/// Patterns in one database.
pub const PATTERNS: usize = 8_000_000;
/// Automaton positions in one pattern, once its repeated groups are written out.
pub const POSITIONS: usize = 4_000_000;
/// Edit or Hamming distance.
pub const DISTANCE: u32 = 64;
/// Bytes of working memory for one compile, unless the caller sets another figure.
pub const COMPILE_MEMORY: usize = 1 << 31;
/// Bytes that any compile may take beyond its limit: the tables whose size is fixed, and what the
/// smallest patterns need.
pub const COMPILE_OVERHEAD: usize = 2 << 20;
