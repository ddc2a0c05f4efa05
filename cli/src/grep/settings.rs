//! What the options ask of a search, and of its output.

/// What is printed for each input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Printed {
    Lines,
    Count,
    NameIfAny,
    NameIfNone,
    Nothing,
}

/// What becomes of an input that holds a NUL.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Binary {
    /// Its lines are not printed, and a note says that it matches.
    Noted,
    Text,
    Skipped,
}

#[derive(Clone, Copy)]
pub struct GrepSettings {
    pub answer: Printed,
    pub layout: LineLayout,
    pub binary: Binary,
    pub invert: bool,
    /// The most lines that are selected in one input.
    pub limit: u64,
    pub before: usize,
    pub after: usize,
    /// Whether compressed inputs are searched as they are stored.
    pub raw: bool,
    /// Whether inputs that cannot be read go unmentioned.
    pub silent: bool,
}

/// How lines are shown.
#[derive(Clone, Copy)]
pub struct LineLayout {
    pub file_names: bool,
    /// Whether a NUL follows a file's name, in place of a separator or a newline.
    pub nul_after_name: bool,
    pub line_numbers: bool,
    pub byte_offsets: bool,
    pub rule_ids: bool,
    pub only_matching: bool,
    pub json: bool,
    pub colour: bool,
    /// Whether `--` stands between lines that do not follow each other.
    pub gaps: bool,
    /// Whether the output is a terminal, for which control characters are escaped.
    pub terminal: bool,
    /// Whether each line is written at once.
    pub line_buffered: bool,
    /// Whether text that is not UTF-8 counts as binary, and is held back.
    pub only_utf8: bool,
}
