//! Compares input with a keyword's text, a vector at a time.
//!
//! Both slices of each comparison must run on for a vector past the length compared.

use crate::simd::{Isa, Mask};

const CASE_BITS: [u32; 2] = [0, 0x2020_2020];

/// The bytes of a vector that differ; a letter may be in either case if `caseless` is 1.
#[inline(always)]
pub fn differing<I: Isa>(isa: I, input: I::Vector, wanted: I::Vector, caseless: u8) -> I::Mask {
    let free = isa.and(isa.letters(input), isa.splat32(CASE_BITS[usize::from(caseless % 2)]));
    isa.nonzero_bytes(isa.and_not(isa.xor(input, wanted), free))
}

/// Whether the first `len` bytes agree.
#[inline(always)]
pub fn same_text<I: Isa>(isa: I, input: &[u8], text: &[u8], len: usize, caseless: u8) -> bool {
    let mut at = 0;
    loop {
        let wrong = differing(isa, isa.load(&input[at..]), isa.load(&text[at..]), caseless);
        if wrong.any() || at + I::BYTES >= len {
            return at + wrong.first() >= len;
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
        if wrong.any() || at + I::BYTES >= len {
            return at + wrong.first() >= len;
        }
        at += I::BYTES;
    }
}
