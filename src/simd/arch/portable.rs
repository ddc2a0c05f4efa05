//! Vectors as plain arrays, for any CPU.

use std::array::from_fn;

use bytemuck::cast;

use crate::simd::isa::compress_four;
use crate::simd::mask::Packed;
use crate::simd::{Isa, Job};

#[derive(Clone, Copy)]
struct Portable;

#[inline(never)]
pub fn run<J: Job>(job: &mut J) -> J::Output {
    job.run(Portable)
}

type V = [u32; 4];

#[inline(always)]
fn lanewise(a: V, b: V, operation: impl Fn(u32, u32) -> u32) -> V {
    from_fn(|i| operation(a[i], b[i]))
}

impl Isa for Portable {
    type Vector = V;
    type Mask = Packed<16>;
    const BYTES: usize = 16;
    const HAS_SHUFFLE: bool = false;
    type Narrow = Self;

    buckets_by_nibbles!();

    #[inline(never)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
    #[inline(always)]
    fn narrow(self) -> Self::Narrow {
        self
    }
    #[inline(always)]
    fn splat32(self, lane: u32) -> V {
        [lane; 4]
    }
    #[inline(always)]
    fn add(self, a: V, b: V) -> V {
        cast(cast::<V, u128>(a).wrapping_add(cast(b)))
    }
    #[inline(always)]
    fn double(self, a: V, before: V) -> V {
        cast(cast::<V, u128>(a) << 1 | u128::from(before[3] >> 31))
    }
    #[inline(always)]
    fn keep_words(self, a: V, mask: u32) -> V {
        from_fn(|i| a[i] & (mask >> (i / 2) & 1).wrapping_neg())
    }
    #[inline(always)]
    fn table(self, table: &[u8; 16]) -> V {
        cast(*table)
    }
    #[inline(always)]
    fn and(self, a: V, b: V) -> V {
        lanewise(a, b, |a, b| a & b)
    }
    #[inline(always)]
    fn or(self, a: V, b: V) -> V {
        lanewise(a, b, |a, b| a | b)
    }
    #[inline(always)]
    fn xor(self, a: V, b: V) -> V {
        lanewise(a, b, |a, b| a ^ b)
    }
    #[inline(always)]
    fn and_not(self, a: V, b: V) -> V {
        lanewise(a, b, |a, b| a & !b)
    }
    #[inline(always)]
    fn shuffle(self, table: V, indexes: V) -> V {
        let (table, indexes): ([u8; 16], [u8; 16]) = (cast(table), cast(indexes));
        cast(indexes.map(|i| table[usize::from(i & 15)] & (i >> 7).wrapping_sub(1)))
    }
    #[inline(always)]
    fn add32(self, a: V, b: V) -> V {
        lanewise(a, b, u32::wrapping_add)
    }
    #[inline(always)]
    fn mul32(self, a: V, b: V) -> V {
        lanewise(a, b, u32::wrapping_mul)
    }
    #[inline(always)]
    fn shr32(self, a: V, bits: u32) -> V {
        a.map(|lane| lane >> bits)
    }
    #[inline(always)]
    fn nonzero_bytes(self, a: V) -> Self::Mask {
        const LOW: u64 = u64::from_ne_bytes([0x7f; 8]);
        // Adding carries into each nonzero byte's top bit; multiplying lines those bits up.
        let pack =
            |x: u64| ((((x & LOW) + LOW) | x) & !LOW).wrapping_mul(0x0002_0408_1020_4081) >> 56;
        let [low, high]: [u64; 2] = cast(a);
        Packed(pack(low) | pack(high) << 8)
    }
    #[inline(always)]
    fn nonzero_words(self, a: V) -> u64 {
        u64::from(a[0] | a[1] != 0) | u64::from(a[2] | a[3] != 0) << 1
    }
    #[inline(always)]
    fn zero_lanes(self, a: V) -> u32 {
        (0..4).fold(0, |mask, i| mask | u32::from(a[i] == 0) << i)
    }
    #[inline(always)]
    fn fill_zero_lanes(self, a: V, test: V) -> V {
        lanewise(a, test, |a, test| if test == 0 { !0 } else { a })
    }
    #[inline(always)]
    fn load_overlapping<const STEP: usize>(self, bytes: &[u8]) -> V {
        self.load(bytes)
    }
    #[inline(always)]
    unsafe fn look_up(self, table: &[u32], hashes: &V, shift: u32) -> V {
        from_fn(|i| table[(hashes[i] >> shift) as usize])
    }
    #[inline(always)]
    fn compress(self, lanes: V, mask: u32, out: &mut [u32]) {
        compress_four(lanes, mask, out);
    }
}
