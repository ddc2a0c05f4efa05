//! The filter for few or short keywords, whose tables stay in registers.
//!
//! Keywords are dealt into buckets, eight to a [`Shuffle`]. A place passes if, for some bucket,
//! each of the next four bytes has a low and a high nibble that the bucket allows there.

use std::ops::Range;

use super::{Isa, Job};
use crate::image::{SHUFFLE_DEPTH, Shuffle};

/// Writes the places in `places` that pass, and perhaps some just past it. Yields how many.
pub struct Probe<'a> {
    pub shuffles: &'a [Shuffle],
    pub bytes: &'a [u8],
    pub places: Range<usize>,
    /// Has room for every place.
    pub out: &'a mut [u32],
}

impl Job for Probe<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> usize {
        match self.shuffles.len() {
            1 => self.probe::<I, 1>(isa),
            2 => self.probe::<I, 2>(isa),
            _ => self.probe::<I, 3>(isa),
        }
    }
}

impl Probe<'_> {
    #[inline(always)]
    fn probe<I: Isa, const GROUPS: usize>(self, isa: I) -> usize {
        let Self { shuffles, bytes, places, out } = self;
        let mut tables = [[[isa.splat(0); 2]; SHUFFLE_DEPTH]; GROUPS];
        for group in 0..GROUPS {
            for depth in 0..SHUFFLE_DEPTH {
                let [low, high] = &shuffles[group].0[depth];
                tables[group][depth] = [isa.table(low), isa.table(high)];
            }
        }
        // Blocks that passed are only noted in the loop, so that it has no branch to mispredict.
        let (mut passed, mut blocks) = ([0; 64], 0u64);
        for number in 0..places.len().div_ceil(64).min(64) {
            let block = &bytes[places.start + 64 * number..][..64 + SHUFFLE_DEPTH];
            let mut here = 0;
            for part in 0..64 / I::BYTES {
                let mut buckets = [isa.splat(0xff); GROUPS];
                for depth in 0..SHUFFLE_DEPTH {
                    let bytes = isa.load(&block[part * I::BYTES + depth..]);
                    let (low, high) = (isa.low_nibbles(bytes), isa.high_nibbles(bytes));
                    for group in 0..GROUPS {
                        let [for_low, for_high] = tables[group][depth];
                        let allowed =
                            isa.and(isa.shuffle(for_low, low), isa.shuffle(for_high, high));
                        buckets[group] = isa.and(buckets[group], allowed);
                    }
                }
                for group in 1..GROUPS {
                    buckets[0] = isa.or(buckets[0], buckets[group]);
                }
                here |= isa.nonzero_bytes(buckets[0]) << (part * I::BYTES);
            }
            passed[number] = here;
            blocks |= u64::from(here != 0) << number;
        }
        let mut count = 0;
        while blocks != 0 {
            let number = blocks.trailing_zeros();
            let here = &mut passed[number as usize % 64];
            out[count] = places.start as u32 + 64 * number + here.trailing_zeros();
            count += 1;
            *here &= *here - 1;
            blocks ^= u64::from(*here == 0) << number;
        }
        count
    }
}
