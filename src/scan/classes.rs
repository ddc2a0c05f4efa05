//! Says which of a window's bytes are in a class.
//!
//! A search looks at the nearest vector of bytes itself. Beyond that a class becomes a bitmap, as
//! far as it is asked for, which then serves every node in the window.

use bytemuck::{Pod, Zeroable};

use super::chars::{self, Finals};
use super::offsets::Words;
use super::window::{ORIGIN, PLACES, Text};
use crate::image::{CharClassId, Class, ClassId, Machine};
use crate::simd::kernels::class::{STRETCH, members};
use crate::simd::{Isa, Mask, apart};

/// A bit for each byte of the window that is in some class. Bits outside the window mean nothing,
/// but a whole bitmap has one at the window's end, so that every search stops.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct ClassBits {
    pub words: Words,
    /// The window's stamp, plus the number of the first stretch that has not been worked out.
    ready: u64,
    /// For a class of characters, a bit for each stretch: whether it has been worked out, and whether
    /// a character ends where it starts.
    stretches: u64,
    ends_before: u64,
    padding: [u64; 5],
}

/// Stands for the stretch after the last in a whole bitmap. Stamps are further apart than this.
const WHOLE: u64 = 64;

impl ClassBits {
    /// The first member at or after `place`, which is in the window; or the window's end.
    #[inline(always)]
    pub fn next(&self, place: usize) -> usize {
        let mut at = place / 64;
        let mut word = self.words.0[at] & !0 << (place % 64);
        while word == 0 {
            at += 1;
            word = self.words.0[at];
        }
        at * 64 + word.trailing_zeros() as usize
    }

    /// The place after the last member before `place`; or `ORIGIN`.
    #[inline(always)]
    pub fn after_previous(&self, place: usize) -> usize {
        let mut at = place / 64;
        let mut word = self.words.0[at] & !(!0 << (place % 64));
        while word == 0 {
            if at == ORIGIN / 64 {
                return ORIGIN;
            }
            at -= 1;
            word = self.words.0[at];
        }
        at * 64 + 64 - word.leading_zeros() as usize
    }

    /// Whether the window, which ends at `end`, may have `len` bytes in a row with no member.
    #[inline(always)]
    pub fn may_lack<I: Isa>(&self, isa: I, len: usize, end: usize) -> bool {
        // Such a stretch covers whole bytes of the bitmap; up to three in a row are looked for.
        let whole = (len.saturating_sub(7) / 8).min(3);
        if whole == 0 {
            return true;
        }
        let (bytes, mut at, mut found) = (bytemuck::bytes_of(self), ORIGIN / 8, 0);
        while at < end / 8 {
            let inside = !0 >> (64 - (end / 8 - at).min(I::BYTES));
            let zeros = isa.zero_bytes(isa.load(&bytes[at..])).bits() & inside;
            found |= zeros & zeros >> (whole / 2) & zeros >> (whole - 1);
            at += I::BYTES - 2;
        }
        found != 0
    }
}

pub struct Classes<'a> {
    records: &'a [Class],
    /// One for each class of bytes, then one for each class of characters.
    cache: &'a mut [ClassBits],
    text: &'a Text,
    end: usize,
    stamp: u64,
}

impl<'a> Classes<'a> {
    /// For the window of `text` that ends at `end`. `round` is higher than for any window that the
    /// cache has served, and than 0.
    #[inline(always)]
    pub fn new(
        records: &'a [Class],
        cache: &'a mut [ClassBits],
        text: &'a Text,
        end: usize,
        round: u64,
    ) -> Self {
        Self { records, cache, text, end: end % PLACES, stamp: round * 2 * WHOLE }
    }

    /// Which of the vector of bytes from `place` are in `class`.
    #[inline(always)]
    fn near<I: Isa>(&self, isa: I, class: ClassId, place: usize) -> I::Mask {
        let tables = isa.class_tables(&self.records[class]);
        isa.members(tables, isa.load(&self.text[place % PLACES..]))
    }

    /// As [`ClassBits::next`].
    #[inline(always)]
    pub fn next<I: Isa>(&mut self, isa: I, class: ClassId, place: usize) -> usize {
        let near = self.near(isa, class, place);
        if near.any() | (place + I::BYTES >= self.end) {
            return self.end.min(place + near.first());
        }
        self.whole(isa, class).next(place)
    }

    /// As [`ClassBits::after_previous`].
    #[inline(always)]
    pub fn after_previous<I: Isa>(&mut self, isa: I, class: ClassId, place: usize) -> usize {
        let near = self.near(isa, class, place - I::BYTES);
        if near.any() | (place - I::BYTES <= ORIGIN) {
            return ORIGIN.max(place - I::BYTES + near.after_last());
        }
        self.whole(isa, class).after_previous(place)
    }

    /// A bitmap that is right as far as `place`.
    #[inline(always)]
    pub fn up_to<I: Isa>(&mut self, isa: I, class: ClassId, place: usize) -> &Words {
        let (bits, ready) =
            (&mut self.cache[class.index()], self.stamp + (place / STRETCH) as u64 + 1);
        if bits.ready < ready {
            let first = (bits.ready.saturating_sub(self.stamp) as usize).max(ORIGIN / STRETCH);
            let (record, text) = (&self.records[class], self.text);
            bits.ready = ready;
            members(isa, record, text, first..place / STRETCH + 1, &mut bits.words.0);
        }
        &bits.words
    }

    #[inline(always)]
    pub fn whole<I: Isa>(&mut self, isa: I, class: ClassId) -> &ClassBits {
        if self.cache[class.index()].ready != self.stamp + WHOLE {
            apart!(isa, {
                self.up_to(isa, class, self.end);
                let bits = &mut self.cache[class.index()];
                bits.words.0[self.end / 64] |= 1 << (self.end % 64);
                bits.ready = self.stamp + WHOLE;
            });
        }
        &self.cache[class.index()]
    }

    /// The characters of a class in the stretch that starts at `place`.
    #[inline(always)]
    pub fn chars<I: Isa>(
        &mut self,
        isa: I,
        machine: Machine<'_>,
        class: CharClassId,
        place: usize,
    ) -> Finals {
        let (bits, stretch) =
            (&mut self.cache[self.records.len() + class.index()], place / STRETCH);
        if std::mem::replace(&mut bits.ready, self.stamp) != self.stamp {
            (bits.stretches, bits.ends_before) = (0, 0);
        }
        if bits.stretches >> stretch & 1 == 0 {
            let (record, text) = (&machine.char_classes()[class], self.text);
            let finals = apart!(isa, chars::finals(isa, machine, record, text, place));
            bits.words.0[2 * stretch..][..2]
                .copy_from_slice(&bytemuck::cast::<_, [u64; 2]>(finals.bits));
            bits.stretches |= 1 << stretch;
            bits.ends_before |= u64::from(finals.before) << stretch;
        }
        Finals { bits: bits.words.piece(place), before: bits.ends_before >> stretch & 1 != 0 }
    }

    /// The whole bitmap of each of `classes` that is not `NONE`.
    #[inline(always)]
    pub fn each<I: Isa, const N: usize>(
        &mut self,
        isa: I,
        classes: [ClassId; N],
    ) -> [Option<&ClassBits>; N] {
        for class in classes {
            if class.is_some() {
                self.whole(isa, class);
            }
        }
        classes.map(|class| self.cache.get(class.index()))
    }
}
