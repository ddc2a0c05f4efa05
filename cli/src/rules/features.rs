//! Whether a pattern has closures, bounded repeats or classes, which make automata grow. This
//! describes its text, for comparing rule sets. Only the compiler knows what the pattern costs.

use super::cursor::TextCursor;
use super::tokens::tokenize;
use libmfa::{Flags, Pattern};

#[derive(Default)]
pub(crate) struct Features {
    /// `*`, `+` or `{n,}`.
    pub closure: bool,
    /// `{n}` or `{n,m}`.
    pub bounded_repeat: bool,
    /// `[...]`, or an escape such as `\d`.
    pub class: bool,
}

impl Features {
    pub fn of(pattern: &Pattern<'_>) -> Self {
        let mut features = Self::default();
        if pattern.literal || pattern.flags.contains(Flags::COMBINATION) {
            return features;
        }
        let mut after_quantifier = false;
        for token in tokenize(TextCursor::new(&pattern.text), false).unwrap_or_default() {
            match token.text.as_bytes() {
                [b'*' | b'+'] if !after_quantifier => features.closure = true,
                [b'{', .., b',', b'}'] => features.closure = true,
                [b'{', .., b'}'] => features.bounded_repeat = true,
                [b'[', ..] => features.class = true,
                [b'\\', letter, ..] if b"dDhHpPsSvVwW".contains(letter) => features.class = true,
                _ => {}
            }
            after_quantifier = token.is_quantifier();
        }
        features
    }
}
