//! A set of places in a window: what nodes pass to each other.

use bytemuck::{Pod, Zeroable};

use super::window::{ORIGIN, PLACES};
use crate::simd::Isa;

/// The places of the bits of `word`, which is word number `index` of a set.
#[inline(always)]
pub fn places(index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(index * 64 + bit)
    })
}

/// A word means something, and is not zero, exactly if its bit of `summary` is set. So clearing
/// is one store, and a sparse set touches few cache lines.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Offsets {
    words: [u64; PLACES / 64],
    summary: u64,
}

impl Offsets {
    pub const EMPTY: Self = Self { summary: 0, words: [0; _] };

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
        self.words[index % 64] & (self.summary >> (index % 64) & 1).wrapping_neg()
    }

    #[inline(always)]
    pub fn add_word(&mut self, index: usize, bits: u64) {
        self.words[index % 64] = self.word(index) | bits;
        self.summary |= u64::from(bits != 0) << (index % 64);
    }

    /// Each word that is not zero, with its index.
    #[inline(always)]
    pub fn words(&self) -> impl Iterator<Item = (usize, u64)> {
        places(0, self.summary).map(|index| (index, self.words[index]))
    }

    #[inline(always)]
    pub fn insert(&mut self, place: usize) {
        self.add_word(place / 64, 1 << (place % 64));
    }

    #[inline(always)]
    pub fn contains(&self, place: usize) -> bool {
        self.word(place / 64) >> (place % 64) & 1 != 0
    }

    /// Inserts `first..=last`, which is not empty.
    #[inline(always)]
    pub fn fill(&mut self, first: usize, last: usize) {
        let (head, tail) = (!0 << (first % 64), !0 >> (63 - last % 64));
        let (first, last) = (first / 64, last / 64);
        if first == last {
            return self.add_word(first, head & tail);
        }
        self.add_word(first, head);
        self.add_word(last, tail);
        self.words[first + 1..last].fill(!0);
        self.summary |= (1 << last) - (1 << first);
    }

    #[inline(always)]
    pub fn add_all(&mut self, other: &Self) {
        other.words().for_each(|(index, word)| self.add_word(index, word));
    }

    /// The words, to be written freely while the set is empty. `settle` then makes them count.
    #[inline(always)]
    pub fn raw_words(&mut self) -> &mut [u64; PLACES / 64] {
        &mut self.words
    }

    /// Becomes the bits of those words from `first`, in the word of `ORIGIN`, to `last`.
    #[inline(always)]
    pub fn settle<I: Isa>(&mut self, isa: I, first: usize, last: usize) {
        let (from, to, per_vector) = (ORIGIN / 64, last / 64 % 64, I::BYTES / 8);
        let mut summary = 0;
        for vector in 0..(to - from) / per_vector + 1 {
            let at = (from / per_vector + vector) * per_vector % 64;
            summary |= isa.nonzero_words(isa.load(bytemuck::cast_slice(&self.words[at..]))) << at;
        }
        self.words[from] &= !0 << (first % 64);
        self.words[to] &= !0 >> (63 - last % 64);
        let emptied =
            u64::from(self.words[from] == 0) << from | u64::from(self.words[to] == 0) << to;
        self.summary = summary & !0 >> (63 - to) & !emptied;
    }

    /// A quick guess at whether there are many members.
    #[inline(always)]
    pub fn is_dense(&self) -> bool {
        self.words().next().is_some_and(|(_, word)| word & word >> 1 != 0)
            || self.summary.count_ones() > 3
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
        Some(index * 64 + self.words[index].trailing_zeros() as usize)
    }

    /// The first member at or after `place` whose bit `mask` has too.
    #[inline(always)]
    pub fn next_among(&self, place: usize, mask: &[u64; PLACES / 64]) -> Option<usize> {
        let mut index = place / 64 % 64;
        let (mut word, mut later) = (
            self.word(index) & mask[index] & !0 << (place % 64),
            places(0, self.summary & !1 << index),
        );
        while word == 0 {
            index = later.next()?;
            word = self.words[index] & mask[index];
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
                word = self.words[index];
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
        Some(index * 64 + self.words[index].ilog2() as usize)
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
        let pair = u128::from(self.word(place / 64 + 1)) << 64 | u128::from(self.word(place / 64));
        (pair >> (place % 64)) as u64 & !(!0 << count)
    }

    /// Removes and returns the first member.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        let index = places(0, self.summary).next()?;
        let word = self.words[index];
        self.words[index] = word & (word - 1);
        self.summary ^= u64::from(self.words[index] == 0) << index;
        Some(index * 64 + word.trailing_zeros() as usize)
    }
}
