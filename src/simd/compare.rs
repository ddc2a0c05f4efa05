//! Compares input with a keyword's text, a vector at a time.
//!
//! Both slices of each comparison must run on for a vector past the length compared.

use super::Isa;

/// The case bit in each byte of `text` that is a letter.
#[inline(always)]
fn letter_bits<I: Isa>(isa: I, text: I::Vector) -> I::Vector {
    // Letters are 0x?1..=0x?f in rows 4 and 6 (bit 0), and 0x?0..=0x?a in rows 5 and 7 (bit 1).
    const COLUMNS: [u8; 16] = [2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 1];
    const ROWS: [u8; 16] = [0, 0, 0, 0, 1, 2, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0];
    const CASE: [u8; 16] = [0, 0x20, 0x20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let column = isa.shuffle(isa.table(&COLUMNS), text);
    let row = isa.shuffle(isa.table(&ROWS), isa.high_nibbles(text));
    isa.shuffle(isa.table(&CASE), isa.and(column, row))
}

/// A bit for each byte of a vector that differs; a letter may be in either case if `caseless` is 1.
#[inline(always)]
pub fn differing<I: Isa>(isa: I, input: I::Vector, wanted: I::Vector, caseless: u8) -> u64 {
    let free = isa.and(letter_bits(isa, wanted), isa.splat32(u32::from(caseless).wrapping_neg()));
    isa.nonzero_bytes(isa.and_not(isa.xor(input, wanted), free))
}

/// Whether the first `len` bytes agree, where that is a vector's worth at most.
#[inline(always)]
pub fn same_short_text<I: Isa>(
    isa: I,
    input: &[u8],
    text: &[u8],
    len: usize,
    caseless: u8,
) -> bool {
    differing(isa, isa.load(input), isa.load(text), caseless).trailing_zeros() as usize >= len
}

/// Whether the first `len` bytes agree.
#[inline(always)]
pub fn same_text<I: Isa>(isa: I, input: &[u8], text: &[u8], len: usize, caseless: u8) -> bool {
    let mut at = 0;
    loop {
        let wrong = differing(isa, isa.load(&input[at..]), isa.load(&text[at..]), caseless);
        if wrong != 0 || at + I::BYTES >= len {
            return at + wrong.trailing_zeros() as usize >= len;
        }
        at += I::BYTES;
    }
}

/// Whether the first `len` bytes agree in the bits that `care` has.
#[inline(always)]
pub fn same_bits<I: Isa>(isa: I, input: &[u8], text: &[u8], care: &[u8], len: usize) -> bool {
    let mut at = 0;
    loop {
        let differing = isa.xor(isa.load(&input[at..]), isa.load(&text[at..]));
        let wrong = isa.nonzero_bytes(isa.and(differing, isa.load(&care[at..])));
        if wrong != 0 || at + I::BYTES >= len {
            return at + wrong.trailing_zeros() as usize >= len;
        }
        at += I::BYTES;
    }
}
