//! Rule sets: read from files, measured, and generated to a model.

mod bytes;
mod example;
mod feature;
mod generate;
mod statistics;
mod tree;
mod words;

pub use bytes::Bytes;
pub use example::{example, example_within};
pub use feature::Feature;
pub use generate::{Lengths, Model, Preset, beyond_automata};
pub use statistics::{Spread, Statistics};
pub use tree::{Assertion, Tree, tree};
pub use words::{Words, protocol_words};

use libmfa::{Flags, Pattern};

/// A pattern that owns its text.
pub type Rule = Pattern<'static>;

/// An expression with these flags.
pub fn rule(id: usize, expression: &str, flags: Flags) -> Rule {
    Pattern::new(id as u32, expression).with_flags(flags).into_owned()
}

/// One rule for each expression, numbered from 0, in which `.` matches any byte.
pub fn numbered(expressions: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Rule> {
    let each = expressions.into_iter().enumerate();
    each.map(|(id, text)| rule(id, text.as_ref(), Flags::DOTALL)).collect()
}

/// The rule as an expression, even if it is a literal.
pub fn expression(rule: &Rule) -> Vec<u8> {
    if rule.literal { escape(&rule.text).into_bytes() } else { rule.text.to_vec() }
}

/// Whether the rule's matches are those of its expression, none added, hidden or left out.
pub fn is_plain(rule: &Rule) -> bool {
    let special = [Flags::PREFILTER, Flags::COMBINATION, Flags::QUIET];
    !special.iter().any(|&flag| rule.flags.contains(flag))
        && (rule.min_offset, rule.max_offset, rule.min_length) == (0, u64::MAX, 0)
        && (rule.edit_distance, rule.hamming_distance) == (0, 0)
}

/// An expression that matches exactly these bytes.
pub fn escape(bytes: &[u8]) -> String {
    let spell = |&byte: &u8| match byte.is_ascii_alphanumeric() {
        true => char::from(byte).to_string(),
        false => format!("\\x{byte:02x}"),
    };
    bytes.iter().map(spell).collect()
}
