//! The q-gram filter's table.
//!
//! The filter looks at a *span* of seven bytes: one before, a gram of four, and two after. The
//! gram's hash picks a word of the table. Each byte of the word is a set of eight values: those
//! allowed for the low three bits of the byte before, for three more bits of the hash, and for the
//! low three bits of each byte after. Where a keyword does not reach, every value is allowed, so
//! one lookup serves keywords of all lengths and uses as much of each as there is.

use bytemuck::{Pod, Zeroable};

pub const SPAN: usize = 7;
/// The bits of a gram that are hashed. Case is ignored. The outer bytes have fewer, because they
/// have to be entered with every value where the gram hangs over a keyword's end.
pub const GRAM_BITS: u32 = 0x1fdf_df1f;
pub const MULTIPLIER: u32 = 0x9e37_79b1;
/// The low bits of a candidate, which hold its place and not its hash.
pub const PLACE_BITS: u32 = 12;

pub fn hash(gram: u32) -> u32 {
    (gram & GRAM_BITS).wrapping_mul(MULTIPLIER)
}

/// The word that lets a gram with this hash pass, given the values allowed around it.
pub fn word(hash: u32, before: u8, after: [u8; 2]) -> u32 {
    u32::from_le_bytes([before, 1 << (hash >> 12 & 7), after[0], after[1]])
}

/// A keyword that may lie around a span that passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Entry {
    pub keyword: u32,
    /// From the low end: 11 bits for its `lead`, 8 bits that say which of
    /// the eight bytes from the span's start are fixed but for case, and a tag of those bytes.
    packed: u32,
}

/// For each choice of bytes, their bits less the case bit.
static FIXED_BITS: [u64; 256] = {
    let mut table = [0; 256];
    let mut choice = 1;
    while choice < 256 {
        table[choice] = table[choice >> 1] << 8 | (choice as u64 & 1) * 0xdf;
        choice += 1;
    }
    table
};

#[inline(always)]
fn tag(bytes: u64, fixed: u8) -> u32 {
    ((bytes & FIXED_BITS[usize::from(fixed)]).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 51) as u32
}

impl Entry {
    pub fn new(keyword: u32, lead: usize, bytes: u64, fixed: u8) -> Self {
        Self { keyword, packed: lead as u32 | u32::from(fixed) << 11 | tag(bytes, fixed) << 19 }
    }

    /// The gram's offset in the keyword, plus one: it can start a byte before.
    #[inline(always)]
    pub fn lead(self) -> usize {
        self.packed as usize % 2048
    }

    /// Whether the keyword can lie around these eight bytes.
    #[inline(always)]
    pub fn fits(self, bytes: u64) -> bool {
        tag(bytes, (self.packed >> 11) as u8) == self.packed >> 19
    }
}
