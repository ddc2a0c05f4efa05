//! The options that a pattern can change as it goes.

/// Each has its letter, as in `(?i)`.
#[derive(Clone, Copy, Default)]
pub struct Options {
    /// `i`
    pub caseless: bool,
    /// `s`
    pub dotall: bool,
    /// `m`
    pub multiline: bool,
    /// `x`
    pub extended: bool,
    /// `xx`
    pub extended_classes: bool,
    /// `n`
    pub named_captures_only: bool,
    /// `J`
    pub duplicate_names: bool,
    /// `U`
    pub ungreedy: bool,
}
