//! What a caller hands to the compiler: patterns, their flags and limits, and the mode.

use std::borrow::Cow;
use std::ops::{BitOr, BitOrAssign};

/// Options of one pattern. The bit values are those of the C API.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Flags(u32);

impl Flags {
    /// No option.
    pub const NONE: Self = Self(0);
    /// Letters match in either case.
    pub const CASELESS: Self = Self(1);
    /// `.` matches a newline too.
    pub const DOTALL: Self = Self(2);
    /// `^` and `$` match at every line.
    pub const MULTILINE: Self = Self(4);
    /// Only the earliest match of this id is reported.
    pub const SINGLEMATCH: Self = Self(8);
    /// The pattern may match the empty string.
    pub const ALLOWEMPTY: Self = Self(16);
    /// Pattern and input are UTF-8.
    pub const UTF8: Self = Self(32);
    /// `\w`, `\d`, `\s`, `\b` and POSIX classes follow Unicode properties.
    pub const UCP: Self = Self(64);
    /// A regular superset of the pattern will do: extra matches, none missing.
    pub const PREFILTER: Self = Self(128);
    /// Matches carry their leftmost start.
    pub const SOM_LEFTMOST: Self = Self(256);
    /// The expression is a formula over other patterns' ids, such as `(1 | 2) & !3`.
    pub const COMBINATION: Self = Self(512);
    /// Matches feed combinations and are not reported.
    pub const QUIET: Self = Self(1024);
    /// In UTF-8 mode, `.*`, `.+` and the likes of `[^x]*` also pass over bytes that are not UTF-8, so
    /// that one bad byte cannot hide a match. Matches in valid text are the same.
    pub const PASS_INVALID_UTF8: Self = Self(1 << 14);
    /// Each line is matched as if it were the whole input, so one scan can search many. Offsets,
    /// their limits and `SINGLEMATCH` still concern all of the input.
    pub const WITHIN_LINES: Self = Self(1 << 15);

    /// The flags with these bits, or `None` if a bit has no meaning.
    pub const fn from_bits(bits: u32) -> Option<Self> {
        let beyond_hyperscan = Self::PASS_INVALID_UTF8.0 | Self::WITHIN_LINES.0;
        if bits & !beyond_hyperscan < 2048 { Some(Self(bits)) } else { None }
    }

    /// The flags as the C API spells them.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// Whether every flag of `other` is set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Flags {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Flags {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// One expression or literal, with the id that its matches carry.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pattern<'a> {
    /// Reported with each match. Patterns may share an id.
    pub id: u32,
    /// The expression in PCRE2 syntax, or the literal's bytes.
    pub text: Cow<'a, [u8]>,
    /// Whether `text` stands for itself.
    pub literal: bool,
    /// The pattern's options.
    pub flags: Flags,
    /// Matches that end before this offset are left out.
    pub min_offset: u64,
    /// Matches that end after this offset are left out.
    pub max_offset: u64,
    /// Matches shorter than this are left out.
    pub min_length: u64,
    /// How many bytes of a match may be inserted, deleted or replaced.
    pub edit_distance: u32,
    /// How many bytes of a match may be replaced.
    pub hamming_distance: u32,
}

impl<'a> Pattern<'a> {
    /// A regular expression.
    pub fn new(id: u32, expression: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self {
            id,
            text: Cow::Borrowed(expression.as_ref()),
            literal: false,
            flags: Flags::NONE,
            min_offset: 0,
            max_offset: u64::MAX,
            min_length: 0,
            edit_distance: 0,
            hamming_distance: 0,
        }
    }

    /// A string of bytes, none of which is special.
    pub fn literal(id: u32, bytes: &'a (impl AsRef<[u8]> + ?Sized)) -> Self {
        Self { literal: true, ..Self::new(id, bytes) }
    }

    /// The same pattern with these flags.
    pub fn with_flags(self, flags: Flags) -> Self {
        Self { flags, ..self }
    }

    /// The same pattern, owning its text.
    pub fn into_owned(self) -> Pattern<'static> {
        Pattern { text: Cow::Owned(self.text.into_owned()), ..self }
    }
}

/// How a database will be given its input. The matches are the same in every mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// One buffer at a time.
    Block,
    /// A flow of chunks, with state kept in a [`Stream`](crate::Stream).
    Stream,
    /// Several buffers at once, read as if joined.
    Vectored,
}

/// How far back a stream remembers where a match started. Nearer takes less stream state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Horizon {
    /// Starts are exact for matches shorter than 65,535 bytes.
    Small,
    /// Starts are exact for matches shorter than 4 GiB less one byte.
    Medium,
    /// Starts are always exact.
    #[default]
    Large,
}

/// What back-references, lookaround and atomic groups may spend. Where either figure runs out,
/// candidates are reported as [`unconfirmed`](crate::Match::unconfirmed).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// Bytes that one stream or block scan may hold beyond its fixed state.
    pub memory: u64,
    /// Steps that one pattern may take for each byte of input. It may run ahead of that by what
    /// 128 KiB of input earn.
    pub steps_per_byte: u32,
}

impl Default for Budget {
    fn default() -> Self {
        Self { memory: 32 << 20, steps_per_byte: 256 }
    }
}
