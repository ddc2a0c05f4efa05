//! Finds the members of a byte class, 64 input bytes to a word of bits.

use std::ops::Range;

use super::Isa;
use crate::image::Class;

/// `1 << (i % 8)` at index `i`.
pub const ONE_HOT: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// Not zero in the bytes that are in the class with these tables.
#[inline(always)]
fn in_any_class<I: Isa>(isa: I, [low, high]: [I::Vector; 2], bytes: I::Vector) -> I::Vector {
    let column =
        isa.or(isa.shuffle(low, bytes), isa.shuffle(high, isa.xor(bytes, isa.splat(0x80))));
    isa.and(column, isa.shuffle(isa.table(&ONE_HOT), isa.high_nibbles(bytes)))
}

/// A bit for each byte of one vector that is in `class`.
#[inline(always)]
pub fn members_of<I: Isa>(isa: I, class: &Class, bytes: I::Vector) -> u64 {
    let tables = [isa.table(&class.tables[0]), isa.table(&class.tables[1])];
    isa.nonzero_bytes(in_any_class(isa, tables, bytes))
}

/// For each `w` of `range`, and perhaps one more at each end, sets bit `i` of `words[w]` to whether `blocks[w][i]` is in `class`.
#[inline(always)]
pub fn members<I: Isa>(
    isa: I,
    class: &Class,
    blocks: &[[u8; 64]],
    range: Range<usize>,
    words: &mut [u64],
) {
    let (blocks, words) =
        (&blocks[..range.end.div_ceil(2) * 2], &mut words[..range.end.div_ceil(2) * 2]);
    // `$test` is not zero in the bytes that are members, or in those that are not if `$flip`.
    macro_rules! each {
        ($flip:expr, |$bytes:ident| $test:expr) => {{
            let flip = u64::from($flip).wrapping_neg();
            for pair in range.start / 2..range.end.div_ceil(2) {
                for i in 2 * pair..2 * pair + 2 {
                    let mut word = flip;
                    for part in 0..64 / I::BYTES {
                        let $bytes = isa.load(&blocks[i][part * I::BYTES..]);
                        word ^= isa.nonzero_bytes($test) << (part * I::BYTES);
                    }
                    words[i] = word;
                }
            }
        }};
    }
    let (low, high, rows) =
        (isa.table(&class.tables[0]), isa.table(&class.tables[1]), isa.table(&ONE_HOT));
    let inverted = class.inverted != 0;
    match class.form {
        Class::BITS => {
            let (value, care) = (isa.splat(class.value), isa.splat(class.care));
            each!(!inverted, |bytes| isa.and(isa.xor(bytes, value), care));
        }
        Class::ASCII => {
            let low = isa.xor(low, isa.splat(class.inverted.wrapping_neg()));
            each!(inverted, |bytes| isa
                .and(isa.shuffle(low, bytes), isa.shuffle(rows, isa.high_nibbles(bytes))));
        }
        _ => each!(false, |bytes| in_any_class(isa, [low, high], bytes)),
    }
}
