//! Keywords, and the structures that find them.
//!
//! A keyword is a fixed number of byte classes in a row. It takes no stream state of its own: a
//! stream keeps enough history to see any keyword whole, except a long plain one, for which it
//! remembers which keyword's prefix the data ended in.

use bytemuck::{Pod, Zeroable};

use super::ids::{id, kinds};
use super::{Action, Span};
use crate::byteset::ByteSet;

id! {
    /// A keyword has the same number in the compiler's plan and in the image.
    pub KeywordId for Keyword;
    pub ClassId for Class;
}

/// The longest keyword.
pub const LONGEST_KEYWORD: usize = 1000;
/// The least and the most history that a stream keeps. A keyword with classes or sides fits in it.
pub const HISTORY: std::ops::RangeInclusive<usize> = 8..=240;
/// The least history of a stream whose database has keywords too long for it.
pub const PREFIX_HISTORY: usize = 32;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Keyword {
    /// For `EXACT` and `CASELESS`, `len` bytes. For `CLASSES`, `len` bytes, then `len` masks of
    /// the bits that must agree, then the [`ClassTest`]s that remain.
    pub text: u32,
    pub len: u16,
    pub form: KeywordForm,
    pub setting: Setting,
    pub action: Action,
}

kinds! {
    /// How a keyword's text is stored and compared.
    pub KeywordForm(u8) {
        EXACT = 0,
        CASELESS = 1,
        CLASSES = 2,
    }

    /// What a keyword demands of its surroundings. `ANCHORED` and `SIDED` are bits, and may be combined.
    pub Setting(u8) {
        /// It counts wherever it lies.
        FREE = 0,
        /// It counts only at the start of the data.
        ANCHORED = 1,
        /// The record that lies just before its text is its [`Sides`].
        SIDED = 2,
    }

    /// The quickest way to test a class, from the best to the worst.
    pub ClassForm(u8) {
        /// The bytes that are `value` in the bits of `care`.
        BITS = 0,
        /// Some bytes under 128.
        ASCII = 1,
        GENERAL = 2,
    }
}

impl Setting {
    #[inline(always)]
    pub fn has(self, bit: Self) -> bool {
        self.0 & bit.0 != 0
    }

    pub fn with(self, bit: Self) -> Self {
        Self(self.0 | bit.0)
    }
}

/// What must lie beside a keyword: `\b`, a line's `^`, or one byte of lookaround. A keyword that
/// tests the byte after it waits for that byte, so it can be found one window late.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Sides {
    pub before: Side,
    pub after: Side,
}

/// The class of the byte on one side of a keyword, and whether the data's edge will do instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Side(u32);

impl Side {
    pub const UNTESTED: Self = Self(u32::MAX);

    pub fn new(class: ClassId, edge: bool) -> Self {
        Self(class.0 << 1 | u32::from(edge))
    }

    #[inline(always)]
    pub fn class(self) -> ClassId {
        ClassId(self.0 >> 1)
    }

    /// Whether it allows this byte, or the edge if there is none.
    #[inline(always)]
    pub fn allows(self, classes: &[Class], byte: Option<u8>) -> bool {
        match (classes.get(self.class().index()), byte) {
            (Some(class), Some(byte)) => class.contains(byte),
            _ => self.0 & 1 != 0,
        }
    }
}

/// Demands that some bytes of a keyword are in a class.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct ClassTest {
    pub class: ClassId,
    /// A bit for each of those bytes, from the one at offset `first`.
    pub bytes: u16,
    pub first: u8,
}

impl ClassTest {
    /// The tests that `text` starts with, after a byte that counts them.
    #[inline(always)]
    pub fn list(text: &[u8]) -> Option<&[Self]> {
        let (&count, tests) = text.split_first()?;
        Some(bytemuck::cast_slice(tests.get(..usize::from(count) * size_of::<Self>())?))
    }
}

/// A byte set, in the forms that are quickest to test.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Class {
    /// Shuffle tables for the bytes under and from 128: the low nibble picks an entry, and the
    /// other three bits a bit of it.
    pub tables: [[u8; 16]; 2],
    /// A bit for each byte.
    pub bitmap: [u8; 32],
    pub form: ClassForm,
    /// Whether `form` describes the bytes that are not in the set.
    pub inverted: u8,
    pub value: u8,
    pub care: u8,
}

impl Class {
    pub fn new(set: &ByteSet) -> Self {
        let mut tables = [[0; 16]; 2];
        for byte in set.iter().map(usize::from) {
            tables[byte >> 7][byte & 15] |= 1 << (byte >> 4 & 7);
        }
        let describe = |(inverted, side): (u8, ByteSet)| {
            let (care, value) = side.common_bits();
            let form = match side.0 {
                _ if side.len() == 1 << care.count_zeros() => ClassForm::BITS,
                [_, _, 0, 0] => ClassForm::ASCII,
                _ => ClassForm::GENERAL,
            };
            Self { tables, bitmap: bytemuck::cast(*set), form, inverted, value, care }
        };
        std::cmp::min_by_key(describe((0, *set)), describe((1, !*set)), |class| class.form)
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        self.bitmap[usize::from(byte / 8)] >> (byte % 8) & 1 != 0
    }
}

/// How the q-gram filter is run.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct GramLane {
    /// From 1 to 4; 0 where there are no such keywords.
    pub stride: u32,
    /// Whether a span of zeros can be part of a keyword. Traffic is full of them, so otherwise they
    /// are not let through by chance.
    pub wants_zeros: u32,
}

pub const SHUFFLE_DEPTH: usize = 4;
pub const SHUFFLE_GROUPS: usize = 3;

/// The buckets in one table: a bit of a byte for each.
pub const BUCKETS: usize = 8;

/// The buckets that allow a byte, in two forms: by its low and its high nibble, and by its low
/// seven bits, for CPUs that can look up so many.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Buckets {
    pub by_nibbles: [[u8; 16]; 2],
    pub by_seven_bits: [[u8; 64]; 2],
}

/// For each of the next bytes, the buckets that allow it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Shuffle(pub [Buckets; SHUFFLE_DEPTH]);

pub const SIEVE_DEPTH: usize = 8;

/// Says which of its keywords fit the next [`SIEVE_DEPTH`] bytes at a place: each byte picks a row
/// of bits, one for each keyword, and the rows are intersected.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Sieve {
    /// None of its keywords counts if it ends after this offset.
    pub limit: u64,
    /// The filter that picks the places. With none, the only place is the start of the data.
    pub shuffles: Span,
    /// In `words`, or `NONE`: a [`Coarse`] table, to try the filter's places on first.
    pub coarse: u32,
    /// Whether the low four bits of each byte turn nearly all places away, and so are tried first.
    pub low_first: u32,
    /// In `tables`.
    pub map: u32,
    pub columns: u32,
    /// In `words`: for each column, a row for each depth; then a vector's worth of zeros.
    pub rows: Span,
    /// In `sieve_members`.
    pub members: Span,
}

/// Like a [`Shuffle`], but for whole bytes and 64 buckets.
pub type Coarse = [[u64; 256]; SHUFFLE_DEPTH];

impl Sieve {
    /// The words after the last row.
    pub const SPARE_WORDS: usize = 8;

    pub fn row_words(members: usize) -> usize {
        members.div_ceil(64)
    }
}

/// A prefix of a long keyword, itself longer than the history. Prefixes are found by
/// [`prefix_hash`], and in each bucket the longest come first.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Prefix {
    pub keyword: KeywordId,
    pub len: u16,
    /// The low bits of the hash.
    pub tag: u16,
}

/// Hashes the last bytes of `text`, whatever their case.
#[inline(always)]
pub fn prefix_hash(text: &[u8]) -> u32 {
    let words: [u64; 3] = bytemuck::pod_read_unaligned(&text[text.len() - 24..]);
    let mix = |word: u64, by: u64| (word & 0xdfdf_dfdf_dfdf_dfdf).wrapping_mul(by);
    let sum = mix(words[0], 0x9e37_79b9_7f4a_7c15).rotate_left(21)
        ^ mix(words[1], 0xc2b2_ae3d_27d4_eb4f).rotate_left(42)
        ^ mix(words[2], 0xd6e8_feb8_6659_fd93);
    (sum.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

/// The bits that a prefix with this hash sets in its bucket's word of the prefix filter.
#[inline(always)]
pub fn prefix_bits(hash: u32) -> u64 {
    1 << (hash % 64) | 1 << (hash / 64 % 64) | 1 << (hash / 4096 % 64)
}

/// The bucket that a hash falls in, by its high bits.
#[inline(always)]
pub fn bucket_of(hash: u32, buckets: usize) -> usize {
    ((u64::from(hash) * buckets as u64) >> 32) as usize
}

/// The entries in a hash's bucket, where `starts` has one more element than there are buckets.
#[inline(always)]
pub fn bucket(hash: u32, starts: &[u32]) -> std::ops::Range<usize> {
    let at = bucket_of(hash, starts.len() - 1);
    starts[at] as usize..starts[at + 1] as usize
}
