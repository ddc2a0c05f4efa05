//! 32-byte vectors.

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::simd::isa::{carries, write};
use crate::simd::mask::Packed;
use crate::simd::{Isa, Job};

#[derive(Clone, Copy)]
pub struct Avx2;

entry_points!(Avx2, is_x86_feature_detected, "avx2", "bmi1", "bmi2", "lzcnt", "popcnt");

type V = __m256i;

/// For each mask of eight lanes, the numbers of its lanes, one a byte.
static PICKED: [u64; 256] = {
    let mut table = [0; 256];
    let mut mask = 1;
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | (mask as u64).trailing_zeros() as u64;
        mask += 1;
    }
    table
};

/// `table[hash >> shift]` for four hashes. It reads them two at a time, since loads are what limits it.
/// Written out, because the compiler makes twice as many instructions of it.
///
/// # Safety
/// The CPU has AVX2 and BMI2, `shift` is under 32, and the indexes are inside the table.
#[target_feature(enable = "avx2")]
#[inline]
unsafe fn look_up_four(table: &[u32], pairs: [u64; 2], shift: u32) -> __m128i {
    let words;
    // SAFETY: it reads the table at each index.
    unsafe {
        std::arch::asm!(
            // A 32-bit shift ignores the 32 in its count.
            "shrx {low:e}, {first:e}, {shift:e}",
            "shrx {first}, {first}, {shift}",
            "vmovd {words}, dword ptr [{table} + 4 * {low}]",
            "vpinsrd {words}, {words}, dword ptr [{table} + 4 * {first}], 1",
            "shrx {low:e}, {second:e}, {shift:e}",
            "shrx {second}, {second}, {shift}",
            "vpinsrd {words}, {words}, dword ptr [{table} + 4 * {low}], 2",
            "vpinsrd {words}, {words}, dword ptr [{table} + 4 * {second}], 3",
            table = in(reg) table.as_ptr(),
            shift = in(reg) u64::from(shift + 32),
            first = inout(reg) pairs[0] => _,
            second = inout(reg) pairs[1] => _,
            low = out(reg) _,
            words = out(xmm_reg) words,
            options(pure, readonly, nostack, preserves_flags),
        );
    }
    words
}

/// # Safety
/// As for [`look_up_four`].
#[inline(always)]
pub unsafe fn look_up_eight(table: &[u32], hashes: &V, shift: u32) -> V {
    let [low, high] = bytemuck::cast_ref::<V, [[u64; 2]; 2]>(hashes);
    // SAFETY: the caller's promise.
    unsafe { _mm256_set_m128i(look_up_four(table, *high, shift), look_up_four(table, *low, shift)) }
}

impl Isa for Avx2 {
    type Vector = V;
    type Mask = Packed<32>;
    const BYTES: usize = 32;
    type Narrow = Self;

    buckets_by_nibbles!();

    intrinsics! {
        fn splat32(lane: u32) -> V = _mm256_set1_epi32(lane as i32);
        fn table(table: &[u8; 16]) -> V = _mm256_broadcastsi128_si256(cast(*table));
        fn and(a: V, b: V) -> V = _mm256_and_si256(a, b);
        fn or(a: V, b: V) -> V = _mm256_or_si256(a, b);
        fn xor(a: V, b: V) -> V = _mm256_xor_si256(a, b);
        fn and_not(a: V, b: V) -> V = _mm256_andnot_si256(b, a);
        fn shuffle(table: V, indexes: V) -> V = _mm256_shuffle_epi8(table, indexes);
        fn add32(a: V, b: V) -> V = _mm256_add_epi32(a, b);
        fn mul32(a: V, b: V) -> V = _mm256_mullo_epi32(a, b);
        fn shr32(a: V, bits: u32) -> V = _mm256_srlv_epi32(a, _mm256_set1_epi32(bits as i32));
        fn letters(a: V) -> V = {
            let lower = _mm256_or_si256(a, _mm256_set1_epi8(0x20));
            _mm256_cmpgt_epi8(_mm256_set1_epi8(i8::MIN + 26), _mm256_add_epi8(lower, _mm256_set1_epi8(31)))
        };
        fn nonzero_bytes(a: V) -> Self::Mask =
            Packed(u64::from(!_mm256_movemask_epi8(_mm256_cmpeq_epi8(a, _mm256_setzero_si256())) as u32));
        fn nonzero_words(a: V) -> u64 =
            u64::from(!_mm256_movemask_pd(cast(_mm256_cmpeq_epi64(a, _mm256_setzero_si256()))) as u32 & 15);
        fn add(a: V, b: V) -> V = {
            let (sum, ones) = (_mm256_add_epi64(a, b), _mm256_set1_epi64x(-1));
            let either = _mm256_andnot_si256(sum, _mm256_or_si256(a, b));
            let overflowing = _mm256_movemask_pd(cast(_mm256_or_si256(_mm256_and_si256(a, b), either)));
            let full = _mm256_movemask_pd(cast(_mm256_cmpeq_epi64(sum, ones)));
            _mm256_sub_epi64(sum, Self.keep_words(ones, carries(overflowing as u32, full as u32)))
        };
        fn double(a: V, before: V) -> V = {
            let lower = _mm256_alignr_epi8::<8>(a, _mm256_permute2x128_si256::<0x21>(before, a));
            _mm256_or_si256(_mm256_slli_epi64::<1>(a), _mm256_srli_epi64::<63>(lower))
        };
        fn keep_words(a: V, mask: u32) -> V = {
            let bits = _mm256_setr_epi64x(1, 2, 4, 8);
            let kept = _mm256_and_si256(_mm256_set1_epi32(mask as i32), bits);
            _mm256_and_si256(a, _mm256_cmpeq_epi64(kept, bits))
        };
        fn fill_zero_lanes(a: V, test: V) -> V =
            _mm256_or_si256(a, _mm256_cmpeq_epi32(test, _mm256_setzero_si256()));
        fn zero_lanes(a: V) -> u32 =
            _mm256_movemask_ps(cast(_mm256_cmpeq_epi32(a, _mm256_setzero_si256()))) as u32;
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
    fn load_overlapping<const STEP: usize>(self, bytes: &[u8]) -> V {
        let half = |at: usize| bytemuck::pod_read_unaligned(&bytes[at..at + 16]);
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_set_m128i(half(4 * STEP), half(0)) }
    }
    #[inline(always)]
    unsafe fn look_up(self, table: &[u32], hashes: &V, shift: u32) -> V {
        // SAFETY: `self` proves AVX2, and the caller keeps the indexes inside the table.
        unsafe { look_up_eight(table, hashes, shift) }
    }
    #[inline(always)]
    fn compress(self, lanes: V, mask: u32, out: &mut [u32]) {
        let order = PICKED[mask as usize % 256] as i64;
        // SAFETY: `self` proves AVX2.
        let packed = unsafe {
            _mm256_permutevar8x32_epi32(lanes, _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(order)))
        };
        write(packed, out);
    }
}
