//! Looks for the [`Landmarks`] of a lone pattern, a vector at a time.

use super::runs::first_after;
use crate::image::find::{Landmarks, NibbleSet};
use crate::simd::{Isa, Job, Mask, apart, prefetch};

/// How far ahead of a long search the data is fetched, in bytes.
const FETCH_AHEAD: usize = 1024;
/// The starts that a long search tests between two branches.
const BLOCK: usize = 64;

/// A set's two tables, as vectors.
#[inline(always)]
fn tables<I: Isa>(isa: I, set: &NibbleSet) -> [I::Vector; 2] {
    [isa.table(&set.lows), isa.table(&set.highs)]
}

/// The [spread](Mask::spread) mask of the bytes in the first vector of `bytes` that are in a set.
#[inline(always)]
fn members<I: Isa>(isa: I, [lows, highs]: [I::Vector; 2], bytes: &[u8]) -> u64 {
    let bytes = isa.load(bytes);
    let lows = isa.by_low_nibbles(lows, bytes);
    let highs = isa.shuffle(highs, isa.high_nibbles(bytes));
    isa.nonzero_bytes(isa.and(lows, highs)).spread()
}

/// The mask of the starts in the vector at `at` that have all their landmarks.
#[inline(always)]
fn starts_at<I: Isa>(isa: I, sets: &[NibbleSet; 3], shifted: [&[u8]; 3], at: usize) -> u64 {
    members(isa, tables(isa, &sets[0]), &shifted[0][at..])
        & members(isa, tables(isa, &sets[1]), &shifted[1][at..])
        & members(isa, tables(isa, &sets[2]), &shifted[2][at..])
}

/// How many bytes at the front of `shifted` lie in whole blocks in which no start has all its
/// landmarks. The two rarest rule out most blocks, so the third is tested only where they pass.
#[inline(always)]
fn barren_length<I: Isa>(isa: I, sets: &[NibbleSet; 3], shifted: [&[u8]; 3]) -> usize {
    let sets = [tables(isa, &sets[0]), tables(isa, &sets[1]), tables(isa, &sets[2])];
    let first = shifted[0].as_chunks::<BLOCK>().0;
    let second = &shifted[1].as_chunks::<BLOCK>().0[..first.len()];
    let third = &shifted[2].as_chunks::<BLOCK>().0[..first.len()];
    for block in 0..first.len() {
        prefetch(first[block].as_ptr().wrapping_add(FETCH_AHEAD));
        let (mut pairs, mut any_pair) = ([0; 4], 0);
        for part in 0..BLOCK / I::BYTES {
            pairs[part] = members(isa, sets[0], &first[block][part * I::BYTES..])
                & members(isa, sets[1], &second[block][part * I::BYTES..]);
            any_pair |= pairs[part];
        }
        if any_pair == 0 {
            continue;
        }
        let mut any_start = 0;
        for part in 0..BLOCK / I::BYTES {
            any_start |= pairs[part] & members(isa, sets[2], &third[block][part * I::BYTES..]);
        }
        if any_start != 0 {
            return block * BLOCK;
        }
    }
    first.len() * BLOCK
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
    let farthest = offsets[0].max(offsets[1]).max(offsets[2]);
    let Some(starts) = data.len().checked_sub(farthest.into()) else { return data.len() + 1 };
    let shift = |place: usize| &data[offsets[place].into()..][..starts];
    let (shifted, end) = ([shift(0), shift(1), shift(2)], end.min(starts));
    while at < end && at + I::BYTES <= starts {
        if let Some(passed) = first_after::<I>(starts_at(isa, sets, shifted, at), 0) {
            return at + passed;
        }
        at += I::BYTES;
        if at + BLOCK <= end {
            let rest = [&shifted[0][at..end], &shifted[1][at..end], &shifted[2][at..end]];
            at += apart!(isa, barren_length(isa, sets, rest));
        }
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
        if members(isa, tables(isa, set), &data[at..]) != 0 {
            return true;
        }
        at += I::BYTES;
    }
    members(isa, tables(isa, set), &data[last_vector..]) != 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::byteset::ByteSet;
    use crate::simd::{Level, Simd};

    /// Gives the barren length of the data, and its first start, for `Q` at 2, `Z` at 0 and `x` at 1.
    struct Probe<'a>(&'a [u8]);

    impl Job for Probe<'_> {
        type Output = (usize, usize);

        fn run<I: Isa>(&mut self, isa: I) -> (usize, usize) {
            let sets = b"QZx".map(|byte| NibbleSet::covering(&ByteSet::range(byte, byte)));
            let landmarks = Landmarks { sets, offsets: [2, 0, 1], ..Landmarks::default() };
            let shifted = [2, 0, 1].map(|offset| &self.0[offset..][..self.0.len() - 2]);
            (barren_length(isa, &sets, shifted), next_start(isa, &landmarks, self.0, 0, usize::MAX))
        }
    }

    #[test]
    fn a_long_search_passes_blocks_that_lack_any_landmark() {
        for level in Simd::available().into_iter().map(Level::up_to) {
            for filler in ["-", "Z-Q", "Zx-", "-xQ"] {
                let barren = filler.repeat(300);
                assert_eq!(level.run(&mut Probe(&barren.as_bytes()[..300])), (256, 301));
                for start in 0..298 {
                    let data = format!("{}ZxQ{}", &barren[..start], &barren[..297 - start]);
                    let expected = (start / BLOCK * BLOCK, start);
                    assert_eq!(level.run(&mut Probe(data.as_bytes())), expected, "{level:?}");
                }
            }
        }
    }
}
