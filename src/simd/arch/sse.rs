//! 16-byte vectors.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::simd::isa::compress_four;
use crate::simd::mask::Packed;
use crate::simd::{Isa, Job};

#[derive(Clone, Copy)]
struct Sse;

entry_points!(Sse, is_x86_feature_detected, "sse4.2", "popcnt");

type V = __m128i;

impl Isa for Sse {
    type Vector = V;
    type Mask = Packed<16>;
    const BYTES: usize = 16;
    type Narrow = Self;

    buckets_by_nibbles!();

    intrinsics! {
        fn splat32(lane: u32) -> V = _mm_set1_epi32(lane as i32);
        fn and(a: V, b: V) -> V = _mm_and_si128(a, b);
        fn or(a: V, b: V) -> V = _mm_or_si128(a, b);
        fn xor(a: V, b: V) -> V = _mm_xor_si128(a, b);
        fn and_not(a: V, b: V) -> V = _mm_andnot_si128(b, a);
        fn shuffle(table: V, indexes: V) -> V = _mm_shuffle_epi8(table, indexes);
        fn add32(a: V, b: V) -> V = _mm_add_epi32(a, b);
        fn mul32(a: V, b: V) -> V = _mm_mullo_epi32(a, b);
        fn shr32(a: V, bits: u32) -> V = _mm_srl_epi32(a, _mm_cvtsi32_si128(bits as i32));
        fn nonzero_bytes(a: V) -> Self::Mask =
            Packed(u64::from(!_mm_movemask_epi8(_mm_cmpeq_epi8(a, _mm_setzero_si128())) as u16));
        fn nonzero_words(a: V) -> u64 =
            u64::from(!_mm_movemask_pd(cast(_mm_cmpeq_epi64(a, _mm_setzero_si128()))) as u32 & 3);
        fn double(a: V, before: V) -> V =
            _mm_or_si128(_mm_slli_epi64::<1>(a), _mm_srli_epi64::<63>(_mm_alignr_epi8::<8>(a, before)));
        fn keep_words(a: V, mask: u32) -> V = {
            let bits = _mm_set_epi64x(2, 1);
            _mm_and_si128(a, _mm_cmpeq_epi64(_mm_and_si128(_mm_set1_epi32(mask as i32), bits), bits))
        };
        fn fill_zero_lanes(a: V, test: V) -> V =
            _mm_or_si128(a, _mm_cmpeq_epi32(test, _mm_setzero_si128()));
        fn zero_lanes(a: V) -> u32 =
            _mm_movemask_ps(_mm_castsi128_ps(_mm_cmpeq_epi32(a, _mm_setzero_si128()))) as u32;
    }

    #[inline(always)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        self.call(work)
    }
    #[inline(always)]
    fn narrow(self) -> Self::Narrow {
        self
    }
    #[inline(always)]
    fn add(self, a: V, b: V) -> V {
        cast(cast::<V, u128>(a).wrapping_add(cast(b)))
    }
    #[inline(always)]
    fn table(self, table: &[u8; 16]) -> V {
        cast(*table)
    }
    #[inline(always)]
    fn load_overlapping<const STEP: usize>(self, bytes: &[u8]) -> V {
        self.load(bytes)
    }
    #[inline(always)]
    unsafe fn look_up(self, table: &[u32], hashes: &V, shift: u32) -> V {
        let hashes: &[u32; 4] = bytemuck::cast_ref(hashes);
        // SAFETY: the caller keeps the indexes inside the table.
        let word = |i: usize| unsafe { *table.get_unchecked((hashes[i] >> shift) as usize) };
        cast([word(0), word(1), word(2), word(3)])
    }
    #[inline(always)]
    fn compress(self, lanes: V, mask: u32, out: &mut [u32]) {
        if mask != 0 {
            compress_four(cast(lanes), mask, out);
        }
    }
}
