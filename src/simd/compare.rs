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

/// Whether the first `len` bytes agree, letters in either case if `caseless`.
#[inline(always)]
pub fn same_text<I: Isa>(isa: I, input: &[u8], text: &[u8], len: usize, caseless: bool) -> bool {
    let allowed = isa.splat32(u32::from(caseless).wrapping_neg());
    let mut at = 0;
    loop {
        let wanted = isa.load(&text[at..]);
        let free = isa.and(letter_bits(isa, wanted), allowed);
        let wrong = isa.nonzero_bytes(isa.and_not(isa.xor(isa.load(&input[at..]), wanted), free));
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
