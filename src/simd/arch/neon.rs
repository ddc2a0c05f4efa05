//! 16-byte vectors on 64-bit ARM.

use std::arch::aarch64::*;

use bytemuck::cast;

use crate::image::{Buckets, Class};
use crate::simd::kernels::class::ONE_HOT;
use crate::simd::{Isa, Job, Mask, write};

#[derive(Clone, Copy)]
struct Neon;

entry_points!(Neon, is_aarch64_feature_detected, "neon");

type V = uint8x16_t;

/// A mask as comparisons leave it: each byte is all ones or all zeros.
#[derive(Clone, Copy)]
struct Compared(V);

impl Mask for Compared {
    const BYTES: usize = 16;
    const SPACING: usize = 4;

    #[inline(always)]
    fn spread(self) -> u64 {
        // Narrowing keeps the middle of each pair of bytes, which is half of either.
        // SAFETY: only `Neon` makes a `Compared`, so the CPU has the instruction.
        cast(unsafe { vshrn_n_u16::<4>(cast(self.0)) })
    }
    #[inline(always)]
    fn bits(self) -> u64 {
        Self::join([self; 4]) & 0xffff
    }
    #[inline(always)]
    fn inverse(self) -> Self {
        // SAFETY: as in `spread`.
        Self(unsafe { vmvnq_u8(self.0) })
    }
    #[inline(always)]
    fn join([a, b, c, d]: [Self; 4]) -> u64 {
        // Each byte keeps its own bit, and three rounds of adding neighbours merge eight bytes.
        // SAFETY: as in `spread`.
        unsafe {
            let bit: V = cast(ONE_HOT);
            let low = add_neighbours(vandq_u8(a.0, bit), vandq_u8(b.0, bit));
            let high = add_neighbours(vandq_u8(c.0, bit), vandq_u8(d.0, bit));
            let all = add_neighbours(low, high);
            cast(vget_low_u8(add_neighbours(all, all)))
        }
    }
}

/// `vpaddq_u8`. Where the compiler sees that no sum carries, it turns that into three instructions.
#[inline(always)]
fn add_neighbours(a: V, b: V) -> V {
    let sums;
    // SAFETY: only `Compared` calls this, so the CPU has the instruction. It touches no memory.
    unsafe {
        std::arch::asm!(
            "addp {:v}.16b, {:v}.16b, {:v}.16b",
            lateout(vreg) sums,
            in(vreg) a,
            in(vreg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sums
}

/// For each mask of four lanes, the shuffle that brings those lanes to the front.
static PICKED: [[u32; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut mask = 1usize;
    while mask < 16 {
        let [a, b, c, _] = table[mask & (mask - 1)];
        table[mask] = [0x0302_0100 + 0x0404_0404 * mask.trailing_zeros(), a, b, c];
        mask += 1;
    }
    table
};

impl Isa for Neon {
    type Vector = V;
    type Mask = Compared;
    const BYTES: usize = 16;
    type Narrow = Self;
    type BucketTables = uint8x16x4_t;

    intrinsics! {
        fn splat32(lane: u32) -> V = cast(vdupq_n_u32(lane));
        fn splat(byte: u8) -> V = vdupq_n_u8(byte);
        fn and(a: V, b: V) -> V = vandq_u8(a, b);
        fn or(a: V, b: V) -> V = vorrq_u8(a, b);
        fn xor(a: V, b: V) -> V = veorq_u8(a, b);
        fn and_not(a: V, b: V) -> V = vbicq_u8(a, b);
        fn select(mask: V, a: V, b: V) -> V = vbslq_u8(mask, a, b);
        // A lookup gives 0 for any index past its table, so only bits 4 to 6 need clearing.
        fn shuffle(table: V, indexes: V) -> V = vqtbl1q_u8(table, vandq_u8(indexes, vdupq_n_u8(0x8f)));
        fn high_nibbles(a: V) -> V = vshrq_n_u8::<4>(a);
        fn add32(a: V, b: V) -> V = cast(vaddq_u32(cast(a), cast(b)));
        fn mul32(a: V, b: V) -> V = cast(vmulq_u32(cast(a), cast(b)));
        fn shr32(a: V, bits: u32) -> V = cast(vshlq_u32(cast(a), vdupq_n_s32(-(bits as i32))));
        fn add(a: V, b: V) -> V = {
            let sum = vaddq_u64(cast(a), cast(b));
            let overflowing = vcltq_u64(sum, cast(a));
            cast(vsubq_u64(sum, vextq_u64::<1>(vdupq_n_u64(0), overflowing)))
        };
        fn double(a: V, before: V) -> V = {
            let lower = vextq_u64::<1>(cast(before), cast(a));
            cast(vsriq_n_u64::<63>(vshlq_n_u64::<1>(cast(a)), lower))
        };
        fn keep_words(a: V, mask: u32) -> V =
            vandq_u8(a, cast(vtstq_u32(vdupq_n_u32(mask), cast([1u32, 1, 2, 2]))));
        fn letters(a: V) -> V =
            vcltq_u8(vsubq_u8(vorrq_u8(a, vdupq_n_u8(0x20)), vdupq_n_u8(b'a')), vdupq_n_u8(26));
        fn nonzero_bytes(a: V) -> Compared = Compared(vtstq_u8(a, a));
        fn nonzero_words(a: V) -> u64 = vaddvq_u64(vandq_u64(vtstq_u64(cast(a), cast(a)), cast([1u64, 2])));
        fn zero_lanes(a: V) -> u32 = vaddvq_u32(vandq_u32(vceqzq_u32(cast(a)), cast([1u32, 2, 4, 8])));
        fn fill_zero_lanes(a: V, test: V) -> V = vorrq_u8(a, cast(vceqzq_u32(cast(test))));
        // One lookup spans four registers, so bytes that agree in their low six bits share an entry.
        fn bucket_tables(buckets: &Buckets) -> uint8x16x4_t = {
            let [low, high]: [[V; 4]; 2] = cast(buckets.by_seven_bits);
            let either = |i: usize| vorrq_u8(low[i], high[i]);
            uint8x16x4_t(either(0), either(1), either(2), either(3))
        };
        fn buckets(tables: uint8x16x4_t, bytes: V) -> V = vqtbl4q_u8(tables, vandq_u8(bytes, vdupq_n_u8(63)));
        // One lookup spans both registers, and so the class's whole bitmap.
        fn members(tables: [V; 2], bytes: V) -> Compared = Compared(vtstq_u8(
            vqtbl2q_u8(uint8x16x2_t(tables[0], tables[1]), vshrq_n_u8::<3>(bytes)),
            vshlq_u8(vdupq_n_u8(1), cast(vandq_u8(bytes, vdupq_n_u8(7)))),
        ));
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
    fn table(self, table: &[u8; 16]) -> V {
        cast(*table)
    }
    #[inline(always)]
    fn class_tables(self, class: &Class) -> [V; 2] {
        cast(class.bitmap)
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
        // SAFETY: `self` proves NEON.
        write(unsafe { vqtbl1q_u8(lanes, cast(PICKED[mask as usize % 16])) }, out);
    }
}
