//! The filter for few or short keywords, whose tables stay in registers.
//!
//! Keywords are dealt into buckets, eight to a [`Shuffle`]. A place passes if, for some bucket,
//! each of the next four bytes has a low and a high nibble that the bucket allows there.

use std::ops::Range;

use super::Isa;
use crate::image::{SHUFFLE_DEPTH, Shuffle};

/// Writes the places in `places` that pass, and perhaps some just past it. Returns how many.
#[inline(always)]
pub fn probe<I: Isa, const GROUPS: usize>(
    isa: I,
    shuffles: &[Shuffle],
    bytes: &[u8],
    places: Range<usize>,
    out: &mut [u32],
) -> usize {
    let mut tables = [[[isa.splat(0); 2]; SHUFFLE_DEPTH]; GROUPS];
    for (tables, shuffle) in tables.iter_mut().zip(&shuffles[..GROUPS]) {
        for (tables, [low, high]) in tables.iter_mut().zip(&shuffle.0) {
            *tables = [isa.table(low), isa.table(high)];
        }
    }
    let mut count = 0;
    let mut at = places.start;
    while at < places.end {
        let block = &bytes[at..at + 64 + SHUFFLE_DEPTH];
        let mut passed = 0;
        for part in (0..64).step_by(I::BYTES) {
            let mut buckets = [isa.splat(0xff); GROUPS];
            for depth in 0..SHUFFLE_DEPTH {
                let bytes = isa.load(&block[part + depth..]);
                let (low, high) = (isa.low_nibbles(bytes), isa.high_nibbles(bytes));
                for (buckets, tables) in buckets.iter_mut().zip(&tables) {
                    let [for_low, for_high] = tables[depth];
                    let allowed = isa.and(isa.shuffle(for_low, low), isa.shuffle(for_high, high));
                    *buckets = isa.and(*buckets, allowed);
                }
            }
            let mut any = buckets[0];
            for &more in &buckets[1..] {
                any = isa.or(any, more);
            }
            passed |= isa.nonzero_bytes(any) << part;
        }
        while passed != 0 {
            out[count] = at as u32 + passed.trailing_zeros();
            count += 1;
            passed &= passed - 1;
        }
        at += 64;
    }
    count
}
