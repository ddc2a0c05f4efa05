//! How far a run of bytes from a set goes, a vector at a time.
//!
//! Most runs are short, so nothing is set up: the set's bitmap is itself the table for a shuffle.

use crate::byteset::ByteSet;
use crate::simd::kernels::class::ONE_HOT;
use crate::simd::{Isa, Mask};

/// The bytes of a vector that are in `set`.
#[inline(always)]
fn members<I: Isa>(isa: I, set: &ByteSet, bytes: I::Vector) -> I::Mask {
    let [low, high]: &[[u8; 16]; 2] = bytemuck::cast_ref(set);
    let top = isa.splat(0x80);
    // A shuffle gives 0 where the top bit is set, so each half of the bitmap answers for its own bytes.
    let index = isa.or(isa.low_nibbles(isa.shr32(bytes, 3)), isa.and(bytes, top));
    let low = isa.shuffle(isa.table(low), index);
    let eight = isa.or(low, isa.shuffle(isa.table(high), isa.xor(index, top)));
    isa.nonzero_bytes(isa.and(eight, isa.by_low_nibbles(isa.table(&ONE_HOT), bytes)))
}

/// The first offset from `at` on whose byte is not in `set`, or `end` if there is none before it.
#[inline(always)]
pub fn end_of_run<I: Isa>(isa: I, set: &ByteSet, data: &[u8], mut at: usize, end: usize) -> usize {
    while at < end && at + I::BYTES <= data.len() {
        let outside = members(isa, set, isa.load(&data[at..])).inverse();
        if outside.any() {
            return end.min(at + outside.first());
        }
        at += I::BYTES;
    }
    while at < end && set.contains(data[at]) {
        at += 1;
    }
    at.min(end)
}

/// The last offset from `low` up to just before `end` whose byte is in `set`.
#[inline(always)]
pub fn last_member<I: Isa>(
    isa: I,
    set: &ByteSet,
    data: &[u8],
    low: usize,
    mut end: usize,
) -> Option<usize> {
    while end > low && end >= I::BYTES {
        end -= I::BYTES;
        let inside = members(isa, set, isa.load(&data[end..]));
        if inside.any() {
            return Some(end + inside.after_last() - 1).filter(|&at| at >= low);
        }
    }
    (low..end).rfind(|&at| set.contains(data[at]))
}
