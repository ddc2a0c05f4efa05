//! Finds the members of a byte class, 64 input bytes to a word of bits.

use super::{Isa, Job};
use crate::image::Class;

/// `1 << (i % 8)` at index `i`.
pub const ONE_HOT: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];

/// Sets bit `i` of `words[w]` to whether `bytes[64 * w + i]` is in `class`.
pub struct Members<'a> {
    pub class: &'a Class,
    pub bytes: &'a [[u8; 64]],
    pub words: &'a mut [u64],
}

impl Job for Members<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let (low, high) = (isa.table(&self.class.0[0]), isa.table(&self.class.0[1]));
        for i in 0..self.words.len().min(self.bytes.len()) {
            let mut word = 0;
            for part in 0..64 / I::BYTES {
                let part = part * I::BYTES;
                let bytes = isa.load(&self.bytes[i][part..]);
                let flipped = isa.xor(bytes, isa.splat(0x80));
                let column = isa.or(isa.shuffle(low, bytes), isa.shuffle(high, flipped));
                let row = isa.shuffle(isa.table(&ONE_HOT), isa.high_nibbles(bytes));
                word |= isa.nonzero_bytes(isa.and(column, row)) << part;
            }
            self.words[i] = word;
        }
    }
}
