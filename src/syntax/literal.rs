//! The short cut for a pattern that is only a literal, as most real ones are.
//!
//! Whatever it accepts, [`parse`](super::parse) reads as the same bytes. It may decline any pattern.

use super::escape::control_character;
use super::shorthand::Alphabet;
use crate::{Flags, limits};

/// Which bytes stand for themselves outside a class, unless the `x` option is on.
pub static ORDINARY: [bool; 256] = {
    let (mut table, special, mut i) = ([true; 256], br"\^$.[|()?*+{", 0);
    while i < special.len() {
        table[special[i] as usize] = false;
        i += 1;
    }
    table
};

/// The value of each hexadecimal digit, and 256 for any other byte.
static HEX: [u16; 256] = {
    let (mut table, mut byte) = ([256; 256], 0);
    while byte < 256 {
        if let Some(value) = (byte as u8 as char).to_digit(16) {
            table[byte] = value as u16;
        }
        byte += 1;
    }
    table
};

/// Appends the pattern's bytes to `out` and returns true if the pattern is just a non-empty
/// literal, which CASELESS folds as ASCII. Otherwise `out` is left as it was.
pub fn plain_literal(text: &[u8], flags: Flags, out: &mut Vec<u8>) -> bool {
    if text.is_empty() || text.len() > limits::PATTERN_LENGTH {
        return false;
    }
    let start = out.len();
    out.resize(start + text.len(), 0);
    let room = &mut out[start..];
    let length =
        unescape(text, room).filter(|&length| same_in_unicode(&room[..length], text, flags));
    out.truncate(start + length.unwrap_or(0));
    length.is_some()
}

/// Writes the bytes that `text` spells to `out`, which is as long as it, and returns their count.
fn unescape(mut text: &[u8], out: &mut [u8]) -> Option<usize> {
    for (length, slot) in out.iter_mut().enumerate() {
        (*slot, text) = match *text {
            [] => return Some(length),
            [b'\\', b'x', high, low, ref rest @ ..] => {
                (u8::try_from(HEX[usize::from(high)] << 4 | HEX[usize::from(low)]).ok()?, rest)
            }
            [byte, ref rest @ ..] if ORDINARY[usize::from(byte)] => (byte, rest),
            [b'\\', byte, ref rest @ ..] if !byte.is_ascii_alphanumeric() => (byte, rest),
            [b'\\', letter, ref rest @ ..] => (control_character(letter)?, rest),
            _ => return None,
        };
    }
    Some(out.len())
}

/// Whether UTF8 and UCP leave the meaning of these bytes alone.
fn same_in_unicode(bytes: &[u8], text: &[u8], flags: Flags) -> bool {
    let alphabet = Alphabet { utf8: flags.contains(Flags::UTF8), ucp: flags.contains(Flags::UCP) };
    if !alphabet.utf8 && !alphabet.ucp {
        true
    } else if flags.contains(Flags::CASELESS) {
        bytes.iter().all(|&byte| alphabet.folds_as_ascii(byte.into()))
    } else {
        // In UTF-8 mode `\xe9` is a character of two bytes, so only unescaped ones will do.
        let high = |bytes: &[u8]| bytes.iter().filter(|byte| !byte.is_ascii()).count();
        !alphabet.utf8 || high(bytes) == high(text) && str::from_utf8(text).is_ok()
    }
}
