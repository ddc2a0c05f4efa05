//! A set of places in a window: what nodes pass to each other.

use bytemuck::{Pod, Zeroable};

use super::window::PLACES;
use crate::simd::{Isa, write};

/// A set with members in more words than this is taken to have many.
const SPARSE_WORDS: u32 = 3;

/// The places of the bits of `word`, which is word number `index` of a set.
#[inline(always)]
pub fn places(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}

/// A bit for each place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Words(pub [u64; PLACES / 64]);

impl Words {
    #[inline(always)]
    pub fn bit(&self, place: usize) -> bool {
        self.0[place / 64 % 64] >> (place % 64) & 1 != 0
    }

    /// The 128 bits from `place`, which is a multiple of 128.
    #[inline(always)]
    pub fn piece(&self, place: usize) -> u128 {
        debug_assert!(place.is_multiple_of(128));
        bytemuck::cast(self.0.as_chunks::<2>().0[place % PLACES / 128])
    }

    /// The vector with this index.
    #[inline(always)]
    pub fn get<I: Isa>(&self, isa: I, index: usize) -> I::Vector {
        isa.load(&self.0[index * I::BYTES / 8 % 64..])
    }

    #[inline(always)]
    pub fn set<I: Isa>(&mut self, _: I, index: usize, bits: I::Vector) {
        write(bits, &mut self.0[index * I::BYTES / 8 % 64..]);
    }
}

/// A word means something, and is not zero, exactly if its bit of `summary` is set. So clearing
/// is one store, and a sparse set touches few cache lines.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PlaceSet {
    words: Words,
    summary: u64,
}

impl PlaceSet {
    pub const EMPTY: Self = Self { summary: 0, words: Words([0; _]) };

    #[inline(always)]
    pub fn clear(&mut self) {
        self.summary = 0;
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.summary == 0
    }

    #[inline(always)]
    pub fn word(&self, index: usize) -> u64 {
        self.words.0[index % 64] & (self.summary >> (index % 64) & 1).wrapping_neg()
    }

    #[inline(always)]
    pub fn add_word(&mut self, index: usize, bits: u64) {
        self.words.0[index % 64] = self.word(index) | bits;
        self.summary |= u64::from(bits != 0) << (index % 64);
    }

    /// Each word that is not zero, with its index.
    #[inline(always)]
    pub fn words(&self) -> impl Iterator<Item = (usize, u64)> {
        places(0, self.summary).map(|index| (index, self.words.0[index]))
    }

    /// The 128 bits from `place`, which is a multiple of 64.
    #[inline(always)]
    pub fn piece(&self, place: usize) -> u128 {
        u128::from(self.word(place / 64 + 1)) << 64 | u128::from(self.word(place / 64))
    }

    #[inline(always)]
    pub fn insert(&mut self, place: usize) {
        self.add_word(place / 64, 1 << (place % 64));
    }

    #[inline(always)]
    pub fn contains(&self, place: usize) -> bool {
        self.word(place / 64) >> (place % 64) & 1 != 0
    }

    /// Inserts `first..=last`.
    #[inline(always)]
    pub fn fill(&mut self, first: usize, last: usize) {
        debug_assert!(first <= last);
        let (from_first, to_last) = (!0 << (first % 64), !0 >> (63 - last % 64));
        let (first, last) = (first / 64, last / 64);
        if first == last {
            return self.add_word(first, from_first & to_last);
        }
        self.add_word(first, from_first);
        self.add_word(last, to_last);
        self.words.0[first + 1..last].fill(!0);
        self.summary |= (1 << last) - (1 << first);
    }

    #[inline(always)]
    pub fn add_all(&mut self, other: &Self) {
        other.words().for_each(|(index, word)| self.add_word(index, word));
    }

    /// One vector of its bits.
    #[inline(always)]
    pub fn vector<I: Isa>(&self, isa: I, index: usize) -> I::Vector {
        isa.keep_words(
            self.words.get(isa, index),
            (self.summary >> (index * I::BYTES / 8 % 64)) as u32,
        )
    }

    /// The words, to be written freely while the set is empty. `settle` then makes them count.
    #[inline(always)]
    pub fn raw_words(&mut self) -> &mut Words {
        &mut self.words
    }

    /// Becomes the bits of those words, from the vector `first` to the place `last`.
    #[inline(always)]
    pub fn settle<I: Isa>(&mut self, isa: I, first: usize, last: usize) {
        let (mut summary, to) = (0, last / 64 % 64);
        for i in first..last / (8 * I::BYTES) + 1 {
            summary |= isa.nonzero_words(self.words.get(isa, i)) << (i * I::BYTES / 8 % 64);
        }
        self.words.0[to] &= !0 >> (63 - last % 64);
        self.summary = summary & !(!0 << to) | u64::from(self.words.0[to] != 0) << to;
    }

    /// The first and the last member.
    #[inline(always)]
    pub fn extent(&self) -> Option<(usize, usize)> {
        let (high, low) = (self.summary.checked_ilog2()?, self.summary.trailing_zeros());
        let first = 64 * low + self.words.0[low as usize % 64].trailing_zeros();
        let last = 64 * high + (63 ^ self.words.0[high as usize].leading_zeros());
        Some((first as usize, last as usize))
    }

    /// A quick guess at whether there are many members.
    #[inline(always)]
    pub fn is_dense(&self) -> bool {
        self.words().next().is_some_and(|(_, word)| word & word >> 1 != 0)
            || self.summary.count_ones() > SPARSE_WORDS
    }

    /// The first member at or after `place`.
    #[inline(always)]
    pub fn next(&self, place: usize) -> Option<usize> {
        let index = place / 64;
        let here = self.word(index) >> (place % 64);
        if here != 0 {
            return Some(place + here.trailing_zeros() as usize);
        }
        let index = places(0, self.summary & !1 << index).next()?;
        Some(index * 64 + self.words.0[index].trailing_zeros() as usize)
    }

    /// The first member at or after `place` whose bit `mask` has too.
    #[inline(always)]
    pub fn next_among(&self, place: usize, mask: &Words) -> Option<usize> {
        let mut index = place / 64 % 64;
        let (mut word, mut later) = (
            self.word(index) & mask.0[index] & !0 << (place % 64),
            places(0, self.summary & !1 << index),
        );
        while word == 0 {
            index = later.next()?;
            word = self.words.0[index] & mask.0[index];
        }
        Some(index * 64 + word.trailing_zeros() as usize)
    }

    /// The members after `place`.
    #[inline(always)]
    pub fn after(&self, place: usize) -> impl Iterator<Item = usize> {
        let (mut index, mut word) = (place / 64, self.word(place / 64) & !1 << (place % 64));
        let mut later = places(0, self.summary & !1 << index);
        std::iter::from_fn(move || {
            if word == 0 {
                index = later.next()?;
                word = self.words.0[index];
            }
            let bit = word.trailing_zeros() as usize;
            word &= word - 1;
            Some(index * 64 + bit)
        })
    }

    /// The last member at or before `place`.
    #[inline(always)]
    pub fn previous(&self, place: usize) -> Option<usize> {
        let index = place / 64;
        let here = self.word(index) << (63 - place % 64);
        if here != 0 {
            return Some(place - here.leading_zeros() as usize);
        }
        let index = (self.summary & !(!0 << index)).checked_ilog2()? as usize;
        Some(index * 64 + self.words.0[index].ilog2() as usize)
    }

    /// The last of the unbroken run of members that `place` is in.
    #[inline(always)]
    pub fn run_end(&self, place: usize) -> usize {
        let mut index = place / 64;
        let mut absent = !self.word(index) & !0 << (place % 64);
        while absent == 0 {
            index += 1;
            absent = !self.word(index);
        }
        index * 64 + absent.trailing_zeros() as usize - 1
    }

    /// The first of the unbroken run of members that `place` is in. Place 0 is never a member.
    #[inline(always)]
    pub fn run_start(&self, place: usize) -> usize {
        let mut index = place / 64;
        let mut absent = !self.word(index) & !(!0 << (place % 64));
        while absent == 0 {
            index -= 1;
            absent = !self.word(index);
        }
        index * 64 + absent.ilog2() as usize + 1
    }

    /// The `count` bits from `place` on; at most 56.
    #[inline(always)]
    pub fn bits(&self, place: usize, count: u32) -> u64 {
        debug_assert!(count <= crate::image::FIELD_BITS);
        (self.piece(place) >> (place % 64)) as u64 & !(!0 << count)
    }

    /// Removes and returns the first member.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        let index = places(0, self.summary).next()?;
        let word = self.words.0[index];
        self.words.0[index] = word & (word - 1);
        self.summary ^= u64::from(self.words.0[index] == 0) << index;
        Some(index * 64 + word.trailing_zeros() as usize)
    }
}
