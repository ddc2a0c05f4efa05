//! 64-byte vectors.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::avx2::{Avx2, look_up_eight};
use crate::image::{Buckets, Class};
use crate::simd::isa::{carries, write};
use crate::simd::kernels::class::ONE_HOT;
use crate::simd::mask::Packed;
use crate::simd::{Isa, Job};

#[derive(Clone, Copy)]
struct Avx512;

entry_points!(
    Avx512,
    is_x86_feature_detected,
    "avx512f",
    "avx512bw",
    "avx512vl",
    "avx512vbmi",
    "avx2",
    "bmi1",
    "bmi2",
    "lzcnt",
    "popcnt"
);

type V = __m512i;

impl Isa for Avx512 {
    type Vector = V;
    type Mask = Packed<64>;
    const BYTES: usize = 64;
    type Narrow = Avx2;
    type BucketTables = [V; 2];

    intrinsics! {
        fn splat32(lane: u32) -> V = _mm512_set1_epi32(lane as i32);
        fn table(table: &[u8; 16]) -> V = _mm512_broadcast_i32x4(cast(*table));
        fn and(a: V, b: V) -> V = _mm512_and_si512(a, b);
        fn or(a: V, b: V) -> V = _mm512_or_si512(a, b);
        fn xor(a: V, b: V) -> V = _mm512_xor_si512(a, b);
        fn and_not(a: V, b: V) -> V = _mm512_andnot_si512(b, a);
        fn shuffle(table: V, indexes: V) -> V = _mm512_shuffle_epi8(table, indexes);
        fn add32(a: V, b: V) -> V = _mm512_add_epi32(a, b);
        fn mul32(a: V, b: V) -> V = _mm512_mullo_epi32(a, b);
        fn shr32(a: V, bits: u32) -> V = _mm512_srlv_epi32(a, _mm512_set1_epi32(bits as i32));
        fn nonzero_bytes(a: V) -> Self::Mask = Packed(_mm512_test_epi8_mask(a, a));
        fn nonzero_words(a: V) -> u64 =
            u64::from(_mm512_test_epi64_mask(a, a));
        fn add(a: V, b: V) -> V = {
            let (sum, ones) = (_mm512_add_epi64(a, b), _mm512_set1_epi64(-1));
            let (overflowing, full) = (_mm512_cmplt_epu64_mask(sum, a), _mm512_cmpeq_epi64_mask(sum, ones));
            _mm512_mask_sub_epi64(sum, carries(overflowing.into(), full.into()) as u8, sum, ones)
        };
        fn double(a: V, before: V) -> V = {
            let lower = _mm512_alignr_epi64::<7>(a, before);
            _mm512_or_si512(_mm512_slli_epi64::<1>(a), _mm512_srli_epi64::<63>(lower))
        };
        fn keep_words(a: V, mask: u32) -> V = _mm512_maskz_mov_epi64(mask as u8, a);
        fn by_low_nibbles(table: V, a: V) -> V = _mm512_permutexvar_epi8(a, table);
        fn class_tables(class: &Class) -> [V; 2] =
            [_mm512_broadcast_i64x4(cast(class.bitmap)), _mm512_broadcast_i32x4(cast(ONE_HOT))];
        fn members(tables: [V; 2], bytes: V) -> Self::Mask = Packed(_mm512_test_epi8_mask(
            _mm512_permutexvar_epi8(_mm512_srli_epi16::<3>(bytes), tables[0]),
            _mm512_permutexvar_epi8(bytes, tables[1]),
        ));
        fn buckets(tables: [V; 2], bytes: V) -> V =
            _mm512_permutex2var_epi8(tables[0], bytes, tables[1]);
        fn fill_zero_lanes(a: V, test: V) -> V =
            _mm512_mask_set1_epi32(a, _mm512_testn_epi32_mask(test, test), -1);
        fn zero_lanes(a: V) -> u32 = u32::from(_mm512_testn_epi32_mask(a, a));
    }

    #[inline(always)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        self.call(work)
    }
    #[inline(always)]
    fn narrow(self) -> Self::Narrow {
        Avx2
    }
    #[inline(always)]
    fn bucket_tables(self, buckets: &Buckets) -> [V; 2] {
        cast(buckets.by_seven_bits)
    }
    #[inline(always)]
    fn load_partial(self, bytes: &[u8]) -> V {
        // SAFETY: `self` proves AVX-512 and BMI2, and the mask covers only bytes of the slice.
        unsafe {
            let inside = _bzhi_u64(!0, bytes.len().min(64) as u32);
            _mm512_maskz_loadu_epi8(inside, bytes.as_ptr().cast())
        }
    }
    #[inline(always)]
    fn load_overlapping<const STEP: usize>(self, bytes: &[u8]) -> V {
        let step = STEP as u32;
        let lanes = |first: u32| [first, first + 1, first + 2, first + 3];
        let order = [lanes(0), lanes(step), lanes(2 * step), lanes(3 * step)];
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_permutexvar_epi32(cast(order), self.load(bytes)) }
    }
    #[inline(always)]
    unsafe fn look_up(self, table: &[u32], hashes: &V, shift: u32) -> V {
        let halves: &[__m256i; 2] = bytemuck::cast_ref(hashes);
        // SAFETY: `self` proves AVX-512 and AVX2, and the caller keeps the indexes inside the table.
        unsafe {
            let low = _mm512_castsi256_si512(look_up_eight(table, &halves[0], shift));
            _mm512_inserti64x4::<1>(low, look_up_eight(table, &halves[1], shift))
        }
    }
    #[inline(always)]
    fn compress(self, lanes: V, mask: u32, out: &mut [u32]) {
        // Merging into `lanes` avoids a false dependency that the zeroing form has on Zen.
        // SAFETY: `self` proves AVX-512.
        write(unsafe { _mm512_mask_compress_epi32(lanes, mask as u16, lanes) }, out);
    }
}
