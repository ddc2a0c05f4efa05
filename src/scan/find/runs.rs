//! How far a run of bytes from a set goes, a vector at a time.
//!
//! Most runs are short, so nothing is set up: the set's bitmap is itself the table for a shuffle.

use crate::byteset::ByteSet;
use crate::simd::kernels::class::ONE_HOT;
use crate::simd::{Isa, Mask};

// `ByteSet`'s own operators may be left out of line, which costs more than they do.
#[inline(always)]
pub fn outside(ByteSet(set): &ByteSet, ByteSet(other): &ByteSet) -> ByteSet {
    ByteSet([set[0] & !other[0], set[1] & !other[1], set[2] & !other[2], set[3] & !other[3]])
}

#[inline(always)]
pub fn overlaps(ByteSet(a): &ByteSet, ByteSet(b): &ByteSet) -> bool {
    a[0] & b[0] | a[1] & b[1] | a[2] & b[2] | a[3] & b[3] != 0
}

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
    let Some(last_vector) = data.len().checked_sub(I::BYTES) else {
        while at < end && set.contains(data[at]) {
            at += 1;
        }
        return at.min(end);
    };
    while at < end {
        // The last vector overlaps the one before it.
        let from = at.min(last_vector);
        let outside = members(isa, set, isa.load(&data[from..])).inverse().spread();
        if let Some(passed) = first_after::<I>(outside, at - from) {
            return end.min(at + passed);
        }
        at = from + I::BYTES;
    }
    end
}

/// How far the first byte of a [spread](Mask::spread) mask lies after the `skipped` ones.
#[inline(always)]
pub fn first_after<I: Isa>(spread: u64, skipped: usize) -> Option<usize> {
    let rest = spread >> (skipped * I::Mask::SPACING);
    (rest != 0).then_some(rest.trailing_zeros() as usize / I::Mask::SPACING)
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
