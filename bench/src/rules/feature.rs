//! The kinds of term that stand between a rule's exact strings.
//!
//! `*` and `+` count as one kind, and `?` as a count, since they cost an automaton the same.

use clap::ValueEnum;

/// A column of the workload paper's Table 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Feature {
    Space,
    Digit,
    Word,
    NotSpace,
    NotDigit,
    NotWord,
    SpaceRepeat,
    DigitRepeat,
    WordRepeat,
    NotSpaceRepeat,
    NotDigitRepeat,
    NotWordRepeat,
    Wildcard,
    DotStar,
    Set,
    SetRepeat,
    LineStar,
    GroupRepeat,
    CharRepeat,
    CharCount,
    SetCount,
    WildcardCount,
    GroupCount,
    Or,
}

impl Feature {
    /// Each of `\s \d \w \S \D \W`, alone and repeated.
    pub const NAMED_SETS: [(Self, Self); 6] = [
        (Self::Space, Self::SpaceRepeat),
        (Self::Digit, Self::DigitRepeat),
        (Self::Word, Self::WordRepeat),
        (Self::NotSpace, Self::NotSpaceRepeat),
        (Self::NotDigit, Self::NotDigitRepeat),
        (Self::NotWord, Self::NotWordRepeat),
    ];

    /// How the term is written. `c` is a byte, `sp` a sub-pattern and `n` a bound.
    pub fn notation(self) -> &'static str {
        match self {
            Self::Space => r"\s",
            Self::Digit => r"\d",
            Self::Word => r"\w",
            Self::NotSpace => r"\S",
            Self::NotDigit => r"\D",
            Self::NotWord => r"\W",
            Self::SpaceRepeat => r"\s+",
            Self::DigitRepeat => r"\d+",
            Self::WordRepeat => r"\w+",
            Self::NotSpaceRepeat => r"\S+",
            Self::NotDigitRepeat => r"\D+",
            Self::NotWordRepeat => r"\W+",
            Self::Wildcard => ".",
            Self::DotStar => ".*",
            Self::Set => "[c-c]",
            Self::SetRepeat => "[c-c]+",
            Self::LineStar => r"[^\n\r]*",
            Self::GroupRepeat => "(sp)+",
            Self::CharRepeat => "c+",
            Self::CharCount => "c{n}",
            Self::SetCount => "[c-c]{n}",
            Self::WildcardCount => ".{n}",
            Self::GroupCount => "(sp){n}",
            Self::Or => "(sp|sp)",
        }
    }
}
