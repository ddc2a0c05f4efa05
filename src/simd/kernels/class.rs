//! Finds the members of a byte class, 64 input bytes to a word of bits.

use std::ops::Range;

use crate::image::{Class, ClassForm};
use crate::simd::{Isa, Mask, PLACES, Text, parts};

/// `1 << (i % 8)` at index `i`.
pub const ONE_HOT: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
/// How many places are dealt with in one step.
pub const STRETCH: usize = 128;

/// A bit for each of the first 64 of `bytes` that is in `class`.
#[inline(always)]
pub fn word<I: Isa>(isa: I, class: &Class, bytes: &[u8]) -> u64 {
    let (tables, bytes) = (isa.class_tables(class), &bytes[..64]);
    Mask::join(parts!(isa, |at| isa.members(tables, isa.load(&bytes[at..]))))
}

/// A bit for each of the first 64 of `bytes` whose two highest bits are those of `top`.
#[inline(always)]
pub fn with_top_bits<I: Isa>(isa: I, top: u8, bytes: &[u8]) -> u64 {
    let (top, care, bytes) = (isa.splat(top), isa.splat(0xc0), &bytes[..64]);
    Mask::join(parts!(isa, |at| isa.zero_bytes(isa.and(isa.xor(isa.load(&bytes[at..]), top), care))))
}

/// Sets a bit of `words` for each place, in some stretches, whose byte is in `class`.
#[inline(always)]
pub fn members<I: Isa>(
    isa: I,
    class: &Class,
    text: &Text,
    stretches: Range<usize>,
    words: &mut [u64; PLACES / 64],
) {
    let out: &mut [[u64; STRETCH / 64]; PLACES / STRETCH] = bytemuck::cast_mut(words);
    let text = text.as_chunks::<STRETCH>().0;
    macro_rules! each {
        (|$bytes:ident| $members:expr) => {
            for stretch in stretches.start..stretches.end.min(out.len()) {
                for word in 0..STRETCH / 64 {
                    let parts = parts!(isa, |at| {
                        let $bytes = isa.load(&text[stretch][64 * word + at..]);
                        $members
                    });
                    Mask::join_into(parts, &mut out[stretch][word]);
                }
            }
        };
    }
    let (value, care) = (isa.splat(class.value), isa.splat(class.care));
    let low = isa.table(&class.tables[0]);
    let row = |bytes| isa.shuffle(isa.table(&ONE_HOT), isa.high_nibbles(bytes));
    match (class.form, class.inverted) {
        (ClassForm::BITS, 0) => each!(|bytes| isa.zero_bytes(isa.and(isa.xor(bytes, value), care))),
        (ClassForm::BITS, _) => {
            each!(|bytes| isa.nonzero_bytes(isa.and(isa.xor(bytes, value), care)))
        }
        (ClassForm::ASCII, 0) if I::BYTES < 64 => {
            each!(|bytes| isa.zero_bytes(isa.and_not(row(bytes), isa.shuffle(low, bytes))));
        }
        (ClassForm::ASCII, _) if I::BYTES < 64 => {
            let outside = isa.xor(low, isa.splat(0xff));
            each!(|bytes| isa.zero_bytes(isa.and(row(bytes), isa.shuffle(outside, bytes))));
        }
        _ => {
            let tables = isa.class_tables(class);
            each!(|bytes| isa.members(tables, bytes));
        }
    }
}
