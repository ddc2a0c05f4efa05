//! The few vector operations that the kernels need.

use bytemuck::Pod;

use super::Block;
use crate::image::Buckets;

/// One instruction set. A mask has one bit for each byte or 32-bit lane, lowest address first.
pub trait Isa: Copy {
    type Vector: Pod;
    /// Bytes in a vector: 16, 32 or 64.
    const BYTES: usize;

    /// Runs `work` as a function of its own. See [`apart`].
    fn apart<R>(self, work: impl FnOnce() -> R) -> R;

    /// The first `BYTES` of `bytes`. Panics if there are fewer.
    fn load(self, bytes: &[u8]) -> Self::Vector;
    fn splat32(self, lane: u32) -> Self::Vector;
    fn splat64(self, word: u64) -> Self::Vector;
    /// `table` in every 16 bytes, for [`shuffle`](Self::shuffle).
    fn table(self, table: &[u8; 16]) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `a & !b`.
    fn and_not(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Looks each byte's low nibble up in `table`; a byte with its top bit set gives 0.
    fn shuffle(self, table: Self::Vector, indexes: Self::Vector) -> Self::Vector;
    fn add32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn shr32(self, a: Self::Vector, bits: u32) -> Self::Vector;
    /// The vector as one number, doubled. The top bit of `before` comes in.
    fn double(self, a: Self::Vector, before: Self::Vector) -> Self::Vector;
    /// Moves the high half of each 8 bytes to the low half.
    fn high_halves(self, a: Self::Vector) -> Self::Vector;
    fn nonzero_bytes(self, a: Self::Vector) -> u64;
    /// A bit for each 8 bytes.
    fn nonzero_words(self, a: Self::Vector) -> u64;
    fn zero_lanes(self, a: Self::Vector) -> u32;

    /// `a`, with every bit set in the lanes where `test` is zero.
    fn fill_zero_lanes(self, a: Self::Vector, test: Self::Vector) -> Self::Vector;
    /// The 16 bytes at every multiple of `4 * STEP`, one after another.
    fn load_overlapping<const STEP: usize>(self, bytes: &Block) -> Self::Vector;

    /// `table[index]` for each lane. It uses plain loads, which beat the
    /// gather instructions on AMD's CPUs, and on Intel's that are patched against Downfall.
    ///
    /// # Safety
    /// Those indexes are less than `table.len()`.
    unsafe fn look_up(self, table: &[u32], indexes: &Self::Vector) -> Self::Vector;

    /// Writes the lanes that `mask` picks to the front of `out`, and may overwrite `BYTES / 4`
    /// entries in all. Panics if `out` has fewer.
    fn compress(self, lanes: Self::Vector, mask: u32, out: &mut [u32]);

    /// Up to `BYTES` of `bytes`, then zeros.
    #[inline(always)]
    fn load_partial(self, bytes: &[u8]) -> Self::Vector {
        if bytes.len() >= Self::BYTES {
            return self.load(bytes);
        }
        let mut padded = [0; 64];
        padded[..bytes.len()].copy_from_slice(bytes);
        self.load(&padded)
    }

    /// The vector's bytes, then zeros.
    #[inline(always)]
    fn bytes(self, a: Self::Vector) -> [u8; 64] {
        let mut bytes = [0; 64];
        write(a, &mut bytes);
        bytes
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> Self::Vector {
        self.splat32(u32::from_ne_bytes([byte; 4]))
    }

    #[inline(always)]
    fn low_nibbles(self, a: Self::Vector) -> Self::Vector {
        self.and(a, self.splat(0x0f))
    }

    #[inline(always)]
    fn high_nibbles(self, a: Self::Vector) -> Self::Vector {
        self.low_nibbles(self.shr32(a, 4))
    }

    /// What [`buckets`](Self::buckets) looks bytes up in.
    #[inline(always)]
    fn bucket_tables(self, buckets: &Buckets) -> [Self::Vector; 2] {
        [self.table(&buckets.by_nibbles[0]), self.table(&buckets.by_nibbles[1])]
    }

    /// For each byte, the buckets that may allow it.
    #[inline(always)]
    fn buckets(self, [low, high]: [Self::Vector; 2], bytes: Self::Vector) -> Self::Vector {
        let low = self.shuffle(low, self.low_nibbles(bytes));
        self.and(low, self.shuffle(high, self.high_nibbles(bytes)))
    }

    /// The bits of `a` where `mask` has ones, and of `b` elsewhere.
    #[inline(always)]
    fn select(self, mask: Self::Vector, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.or(self.and(a, mask), self.and_not(b, mask))
    }
}

/// Evaluates an expression in a function of its own that may use `$isa`'s instructions, which
/// gives its loops all the registers and keeps the caller small.
macro_rules! apart {
    ($isa:expr, $work:expr) => {
        $isa.apart(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use apart;

/// Defines `Isa` methods that are one expression of intrinsics with no pointer in it.
#[cfg(target_arch = "x86_64")]
macro_rules! intrinsics {
    ($(fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: $type),*) -> $result {
            // SAFETY: `self` proves that the CPU has the instructions, and they touch no memory.
            unsafe { $body }
        }
    )*};
}
#[cfg(target_arch = "x86_64")]
pub(super) use intrinsics;

/// Writes a vector to the front of `out`. Panics if it does not fit.
#[inline(always)]
pub fn write<V: Pod, T: Pod>(vector: V, out: &mut [T]) {
    assert!(size_of::<V>() <= size_of_val(out));
    // SAFETY: it fits, and any bytes are a valid `T`.
    unsafe { out.as_mut_ptr().cast::<V>().write_unaligned(vector) }
}

/// `compress` for instruction sets that have nothing better.
#[inline(always)]
pub(super) fn compress_four(lanes: [u32; 4], mask: u32, out: &mut [u32]) {
    let (out, mut count) = (&mut out[..4], 0);
    for (i, lane) in lanes.into_iter().enumerate() {
        out[count % 4] = lane;
        count += (mask >> i & 1) as usize;
    }
}
