//! Pieces of the expressions that readers build. They are ASCII, and assume `DOTALL`.

use crate::text::push_hex;
use libmfa::limits::REPEAT_COUNT;

/// The longest gap that a rule may ask for, which keeps a built expression short.
pub(super) const LONGEST_GAP: u64 = 1 << 27;

/// An expression for exactly these bytes, valid inside a class too.
pub(super) fn literal(bytes: &[u8]) -> String {
    let mut text = String::new();
    for &byte in bytes {
        if byte.is_ascii_alphanumeric() || b" _/=<>,;%&@'\"~".contains(&byte) {
            text.push(char::from(byte));
        } else if byte.is_ascii_punctuation() {
            text.extend(['\\', char::from(byte)]);
        } else {
            push_hex(&mut text, &[byte]);
        }
    }
    text
}

/// An expression for `min` to `max` bytes of any value.
pub(super) fn gap(mut min: u64, mut max: Option<u64>) -> String {
    let limit = u64::from(REPEAT_COUNT);
    let mut text = String::new();
    loop {
        let (low, high) = (min.min(limit), max.map(|max| max.min(limit)));
        text += &match high {
            Some(0) => return text,
            Some(1) if low == 1 => ".".to_owned(),
            None if min == 0 => return text + ".*",
            None if min == low => return text + &format!(".{{{low},}}"),
            Some(high) if high > low => format!(".{{{low},{high}}}"),
            _ => format!(".{{{low}}}"),
        };
        min -= low;
        max = max.zip(high).map(|(max, high)| max - high);
    }
}
