//! Looks for the [`Landmarks`] of a lone pattern, a vector at a time.

use super::runs::first_after;
use crate::image::find::{Landmarks, NibbleSet};
use crate::simd::{Isa, Job, Mask, prefetch};

/// How far ahead of a long search the data is fetched, in bytes.
const FETCH_AHEAD: usize = 1024;

/// The [spread](Mask::spread) mask of the bytes in the first vector of `bytes` that are in `set`.
#[inline(always)]
fn members<I: Isa>(isa: I, set: &NibbleSet, bytes: &[u8]) -> u64 {
    let bytes = isa.load(bytes);
    let lows = isa.by_low_nibbles(isa.table(&set.lows), bytes);
    let highs = isa.shuffle(isa.table(&set.highs), isa.high_nibbles(bytes));
    isa.nonzero_bytes(isa.and(lows, highs)).spread()
}

/// The mask of the starts in the vector at `at` that have all their landmarks.
#[inline(always)]
fn starts_at<I: Isa>(isa: I, sets: &[NibbleSet; 3], shifted: [&[u8]; 3], at: usize) -> u64 {
    members(isa, &sets[0], &shifted[0][at..])
        & members(isa, &sets[1], &shifted[1][at..])
        & members(isa, &sets[2], &shifted[2][at..])
}

/// The first start from `at` on that has all its landmarks. Failing that, an offset from `end` on
/// before which there is none.
#[inline(always)]
pub fn next_start<I: Isa>(
    isa: I,
    Landmarks { sets, offsets, .. }: &Landmarks,
    data: &[u8],
    mut at: usize,
    end: usize,
) -> usize {
    let Some(starts) = data.len().checked_sub(offsets[2].into()) else { return data.len() + 1 };
    let shift = |place: usize| &data[offsets[place].into()..][..starts];
    let (shifted, end) = ([shift(0), shift(1), shift(2)], end.min(starts));
    while at < end && at + I::BYTES <= starts {
        if let Some(passed) = first_after::<I>(starts_at(isa, sets, shifted, at), 0) {
            return at + passed;
        }
        prefetch(data.as_ptr().wrapping_add(at + FETCH_AHEAD));
        at += I::BYTES;
    }
    if let Some(last_vector) = starts.checked_sub(I::Narrow::BYTES) {
        while at < end {
            // The last vector overlaps the one before it.
            let from = at.min(last_vector);
            let found = starts_at(isa.narrow(), sets, shifted, from);
            if let Some(passed) = first_after::<I::Narrow>(found, at - from) {
                return at + passed;
            }
            at = from + I::Narrow::BYTES;
        }
    }
    while at < end {
        let has = |place: usize| sets[place].contains(shifted[place][at]);
        if has(0) && has(1) && has(2) {
            return at;
        }
        at += 1;
    }
    if at < starts { at } else { data.len() + 1 }
}

/// Says whether the data has a byte of each set.
pub struct HasEach<'a> {
    pub sets: &'a [NibbleSet],
    pub data: &'a [u8],
}

impl Job for HasEach<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> bool {
        for set in self.sets {
            if !has_member(isa.narrow(), set, self.data) {
                return false;
            }
        }
        true
    }
}

#[inline(always)]
fn has_member<I: Isa>(isa: I, set: &NibbleSet, data: &[u8]) -> bool {
    let Some(last_vector) = data.len().checked_sub(I::BYTES) else {
        return data.iter().any(|&byte| set.contains(byte));
    };
    let mut at = 0;
    while at < last_vector {
        if members(isa, set, &data[at..]) != 0 {
            return true;
        }
        at += I::BYTES;
    }
    members(isa, set, &data[last_vector..]) != 0
}
