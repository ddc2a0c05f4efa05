//! The q-gram filter's table.
//!
//! The filter looks at a *span* of seven bytes: one before, a gram of four, and two after. The
//! gram's hash picks a word of the table. Each byte of the word is a union of [`CODES`]: those
//! allowed for the low four bits of the byte before, for four more bits of the hash, and for the
//! low four bits of each byte after. Where a keyword does not reach, every code is allowed, so
//! one lookup serves keywords of all lengths and uses as much of each as there is.

use bytemuck::{Pod, Zeroable};

use super::KeywordId;

pub const SPAN: usize = 7;
/// The code of each value of four bits: one bit in each half of a byte. Most words allow one value.
/// That lets 1 in 16 through, where a byte with one bit for each value of three bits would let 1 in 8.
pub const CODES: [u8; 16] = [
    0x11, 0x12, 0x14, 0x18, 0x21, 0x22, 0x24, 0x28, 0x41, 0x42, 0x44, 0x48, 0x81, 0x82, 0x84, 0x88,
];
/// The bits of a gram that are hashed. Case is ignored. The outer bytes have fewer, because they
/// have to be entered with every value where the gram hangs over a keyword's end.
pub const GRAM_BITS: u32 = 0x1fdf_df1f;
pub const MULTIPLIER: u32 = 0x9e37_79b1;
/// The bits of a gram that pick its bucket of entries. They are fewer still, to save entries.
pub const BUCKET_BITS: u32 = 0x0fdf_df0f;
/// The table has a power of two of words in this range.
pub const FILTER_WORDS: std::ops::RangeInclusive<usize> = 2..=1 << 20;
/// An entry is what a keyword demands of the eight bytes from a span's start: a [`digest`], the bits
/// of it that come from bytes which are fixed but for case, and an [`Owner`]. A bucket holds all
/// its entries' first words, then their second, then their third, to be tried a vector at a time.
pub const ENTRY_WORDS: usize = 3;
/// The words after the last bucket, so that a vector load at any entry stays inside.
pub const SPARE_WORDS: usize = 8;
/// The largest [`Owner::inset`].
pub const MOST_INSET: usize = 255;

pub fn hash(gram: u32) -> u32 {
    (gram & GRAM_BITS).wrapping_mul(MULTIPLIER)
}

#[inline(always)]
pub fn bucket_hash(gram: u32) -> u32 {
    (gram & BUCKET_BITS).wrapping_mul(MULTIPLIER)
}

/// The word that lets a gram with this hash pass, given the values allowed around it.
pub fn word(hash: u32, before: u8, after: [u8; 2]) -> u32 {
    u32::from_le_bytes([before, CODES[hash as usize >> 8 & 15], after[0], after[1]])
}

/// Four bits from each of eight bytes, whatever their case.
#[inline(always)]
pub fn digest(bytes: u64) -> u32 {
    let nibbles = (bytes ^ bytes >> 4 & 0x0d0d_0d0d_0d0d_0d0d) & 0x0f0f_0f0f_0f0f_0f0f;
    (nibbles | nibbles >> 28) as u32
}

/// A keyword, and where in it lies the place that a filter looks at.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Owner(u32);

impl Owner {
    /// Keyword numbers are less than this.
    pub const KEYWORDS: usize = 1 << 24;

    pub fn new(keyword: KeywordId, inset: usize) -> Self {
        debug_assert!(inset <= MOST_INSET);
        Self(keyword.0 << 8 | inset as u32)
    }

    #[inline(always)]
    pub fn keyword(self) -> KeywordId {
        KeywordId(self.0 >> 8)
    }

    /// The place's offset in the keyword, plus two: a span can start that far before.
    #[inline(always)]
    pub fn inset(self) -> u32 {
        self.0 % 256
    }
}
