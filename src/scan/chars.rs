//! Says where the characters of a Unicode class lie in a window, 128 places at a time.

use super::window::Text;
use crate::image::{CharClass, Machine};
use crate::simd::Isa;
use crate::simd::kernels::class::{with_top_bits, word};

/// The characters of one class among the 128 bytes from some place.
#[derive(Clone, Copy)]
pub struct Finals {
    /// A bit for the last byte of each.
    pub bits: u128,
    /// Whether the byte before the 128 is the last of one.
    pub before: bool,
}

/// A bit for each of the 128 bytes from `place` whose two highest bits are those of `top`.
#[inline(always)]
fn piece_with<I: Isa>(isa: I, top: u8, text: &Text, place: usize) -> u128 {
    u128::from(with_top_bits(isa, top, &text[place + 64..])) << 64
        | u128::from(with_top_bits(isa, top, &text[place..]))
}

/// A bit for each of the 128 bytes from `place` that continues a character.
#[inline(always)]
pub fn continuing<I: Isa>(isa: I, text: &Text, place: usize) -> u128 {
    piece_with(isa, 0x80, text, place)
}

/// The code point and the length of the character that `bytes` begin with, whose first byte is 0xc0
/// or more; unless it is cut short, spelled in too many bytes, or beyond Unicode.
#[inline(always)]
fn decode(bytes: [u8; 4]) -> Option<(u32, usize)> {
    let (word, first) = (u32::from_le_bytes(bytes), u32::from(bytes[0]));
    let low = |i: usize| u32::from(bytes[i] & 0x3f);
    if word & 0xc0e0 == 0x80c0 {
        Some(((first & 0x1f) << 6 | low(1), 2)).filter(|_| first >= 0xc2)
    } else if word & 0x00c0_c0f0 == 0x0080_80e0 {
        Some(((first & 0x0f) << 12 | low(1) << 6 | low(2), 3)).filter(|&(code, _)| code >= 0x800)
    } else {
        let code = (first & 7) << 18 | low(1) << 12 | low(2) << 6 | low(3);
        (word & 0xc0c0_c0f8 == 0x8080_80f0 && (0x1_0000..0x11_0000).contains(&code))
            .then_some((code, 4))
    }
}

#[inline(always)]
pub fn finals<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    class: &CharClass,
    text: &Text,
    place: usize,
) -> Finals {
    let ascii = &machine.classes()[class.ascii];
    let (blocks, words) = (class.blocks.of(machine.char_blocks()), class.words.of(machine.words()));
    // If a member starts at `at`, its length.
    let member = |at: usize| {
        let (code, len) = decode(*text[at..].first_chunk()?)?;
        let block = blocks[(code as usize / 64).min(blocks.len() - 1)];
        (words[usize::from(block)] >> (code % 64) & 1 != 0).then_some(len)
    };
    let mut bits = u128::from(word(isa, ascii, &text[place + 64..])) << 64
        | u128::from(word(isa, ascii, &text[place..]));
    let mut before = ascii.contains(text[place - 1]);
    if text[place - 1] >= 0x80 {
        for back in 1..=4 {
            match member(place - back) {
                Some(len) if len == back => before = true,
                Some(len) if len > back => bits |= 1 << (len - back - 1),
                _ => {}
            }
        }
    }
    for half in [0, 64] {
        let (mut firsts, mut found) = (with_top_bits(isa, 0xc0, &text[place + half..]), 0u128);
        while firsts != 0 {
            let first = firsts & firsts.wrapping_neg();
            if let Some(len) = member(place + half + firsts.trailing_zeros() as usize) {
                found |= u128::from(first) * u128::from(1u64 << (len - 1));
            }
            firsts ^= first;
        }
        bits |= found << half;
    }
    Finals { bits, before }
}
