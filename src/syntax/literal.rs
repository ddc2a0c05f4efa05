//! The short cut for a pattern that is only a literal, as most real ones are.
//!
//! Whatever it accepts, [the parser](super::parse_within) reads as the same bytes. It may decline any pattern.

use super::ascii::{ORDINARY, control_character};
use super::chars::Chars;
use super::shorthand::CharMode;
use super::unicode::with_all_cases;
use crate::{Flags, limits};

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

/// The plain literals, at most `most` of them, that between them match what a caseless literal does
/// in UTF-8 mode. CASELESS folds each as ASCII: `ask` gives `ask`, `aſk`, `asK` and `aſK`.
pub fn caseless_spellings(text: &[u8], flags: Flags, most: usize) -> Option<Vec<Vec<u8>>> {
    let mut word = Vec::new();
    if !flags.contains(Flags::UTF8 | Flags::CASELESS)
        || !plain_literal(text, Flags::UTF8, &mut word)
        || flags.contains(Flags::WITHIN_LINES) && word.contains(&b'\n')
    {
        return None;
    }
    let mut spellings = vec![Vec::with_capacity(word.len() + 4)];
    for letter in str::from_utf8(&word).ok()?.chars() {
        let append = |spelling: &mut Vec<u8>, case: char| {
            spelling.extend_from_slice(case.encode_utf8(&mut [0; 4]).as_bytes());
        };
        let known = spellings.len();
        for case in cases_beyond_ascii_folding(letter) {
            spellings.extend_from_within(..known);
            spellings.iter_mut().rev().take(known).for_each(|spelling| append(spelling, case));
        }
        spellings[..known].iter_mut().for_each(|spelling| append(spelling, letter));
        if spellings.len() > most {
            return None;
        }
    }
    Some(spellings)
}

/// The other cases of a letter, less those to which ASCII's folding leads from it or one of them.
fn cases_beyond_ascii_folding(letter: char) -> Vec<char> {
    if (CharMode { utf8: true, ucp: false }).folds_as_ascii(letter.into()) {
        return Vec::new();
    }
    let (cases, _) = with_all_cases(Chars::of(&[(letter.into(), letter.into())]));
    let cases = cases.into_ranges().into_iter().flat_map(|(first, last)| first..=last);
    let is_new = |case: &char| !case.eq_ignore_ascii_case(&letter) && !case.is_ascii_uppercase();
    cases.filter_map(char::from_u32).filter(is_new).collect()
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
    let mode = CharMode { utf8: flags.contains(Flags::UTF8), ucp: flags.contains(Flags::UCP) };
    if !mode.utf8 && !mode.ucp {
        true
    } else if flags.contains(Flags::CASELESS) {
        bytes.iter().all(|&byte| mode.folds_as_ascii(byte.into()))
    } else {
        // In UTF-8 mode `\xe9` is a character of two bytes, so only unescaped ones will do.
        let high = |bytes: &[u8]| bytes.iter().filter(|byte| !byte.is_ascii()).count();
        !mode.utf8 || high(bytes) == high(text) && str::from_utf8(text).is_ok()
    }
}
