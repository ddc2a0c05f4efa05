//! The few vector operations that the kernels need.

use bytemuck::Pod;

use super::Mask;
use super::kernels::class::ONE_HOT;
use crate::image::{Buckets, Class};

/// One instruction set. Tests of bytes give a [`Mask`]. Tests of 32-bit lanes and of 8-byte words
/// give an integer with a bit for each, lowest address first.
pub trait Isa: Copy {
    type Vector: Pod;
    type Mask: Mask;
    /// Bytes in a vector: 16, 32 or 64.
    const BYTES: usize;
    /// The same CPU with vectors of at most 32 bytes, for short records that lie all over memory.
    type Narrow: Isa;
    /// Whether [`shuffle`](Self::shuffle) is one instruction.
    const HAS_SHUFFLE: bool = true;
    /// [`Buckets`] in the form that this instruction set looks bytes up in.
    type BucketTables: Copy;

    fn narrow(self) -> Self::Narrow;
    /// Runs `work` as a function of its own. See [`apart`].
    fn apart<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat32(self, lane: u32) -> Self::Vector;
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
    /// The sum of the vectors, each as one number.
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The vector as one number, doubled. The top bit of `before` comes in.
    fn double(self, a: Self::Vector, before: Self::Vector) -> Self::Vector;
    /// Zeroes each 8 bytes for which `mask` has no bit.
    fn keep_words(self, a: Self::Vector, mask: u32) -> Self::Vector;
    fn nonzero_bytes(self, a: Self::Vector) -> Self::Mask;
    /// A bit for each 8 bytes.
    fn nonzero_words(self, a: Self::Vector) -> u64;
    fn zero_lanes(self, a: Self::Vector) -> u32;

    /// `a`, with every bit set in the lanes where `test` is zero.
    fn fill_zero_lanes(self, a: Self::Vector, test: Self::Vector) -> Self::Vector;
    /// The 16 bytes at every multiple of `4 * STEP`, one after another.
    fn load_overlapping<const STEP: usize>(self, bytes: &[u8]) -> Self::Vector;

    /// `table[hash >> shift]` for each lane. It uses plain loads, which beat the
    /// gather instructions on AMD's CPUs, and on Intel's that are patched against Downfall.
    ///
    /// # Safety
    /// `shift` is under 32, and those indexes are less than `table.len()`.
    unsafe fn look_up(self, table: &[u32], hashes: &Self::Vector, shift: u32) -> Self::Vector;

    /// Writes the lanes that `mask` picks to the front of `out`, and may overwrite `BYTES / 4`
    /// entries in all. Panics if `out` has fewer.
    fn compress(self, lanes: Self::Vector, mask: u32, out: &mut [u32]);

    fn bucket_tables(self, buckets: &Buckets) -> Self::BucketTables;
    /// For each byte, the buckets that allow it, and perhaps others. Which others, and which
    /// keywords share a bucket, depends on the instruction set.
    fn buckets(self, tables: Self::BucketTables, bytes: Self::Vector) -> Self::Vector;

    /// The first `BYTES` bytes of `items`. Panics if there are fewer.
    #[inline(always)]
    fn load<T: Pod>(self, items: &[T]) -> Self::Vector {
        assert!(Self::BYTES <= size_of_val(items));
        // SAFETY: there are enough bytes, and any are a valid vector.
        unsafe { items.as_ptr().cast::<Self::Vector>().read_unaligned() }
    }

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
    fn zero_bytes(self, a: Self::Vector) -> Self::Mask {
        self.nonzero_bytes(a).inverse()
    }

    #[inline(always)]
    fn low_nibbles(self, a: Self::Vector) -> Self::Vector {
        self.and(a, self.splat(0x0f))
    }

    #[inline(always)]
    fn high_nibbles(self, a: Self::Vector) -> Self::Vector {
        self.low_nibbles(self.shr32(a, 4))
    }

    /// In each byte, the entry of a [`table`](Self::table) that its low four bits name.
    #[inline(always)]
    fn by_low_nibbles(self, table: Self::Vector, a: Self::Vector) -> Self::Vector {
        self.shuffle(table, self.low_nibbles(a))
    }

    /// Every bit in each byte that is an ASCII letter.
    #[inline(always)]
    fn letters(self, a: Self::Vector) -> Self::Vector {
        // Letters are 0x?1..=0x?f in rows 4 and 6 (bit 0), and 0x?0..=0x?a in rows 5 and 7 (bit 1).
        const COLUMNS: [u8; 16] = [2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 1];
        const ROWS: [u8; 16] = [0, 0, 0, 0, 1, 2, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0];
        const ANSWERS: [u8; 16] = [0, 0xff, 0xff, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        let column = self.shuffle(self.table(&COLUMNS), a);
        let row = self.shuffle(self.table(&ROWS), self.high_nibbles(a));
        self.shuffle(self.table(&ANSWERS), self.and(column, row))
    }

    /// What [`members`](Self::members) looks bytes up in.
    #[inline(always)]
    fn class_tables(self, class: &Class) -> [Self::Vector; 2] {
        [self.table(&class.tables[0]), self.table(&class.tables[1])]
    }

    /// The bytes that are in a class.
    #[inline(always)]
    fn members(self, [low, high]: [Self::Vector; 2], bytes: Self::Vector) -> Self::Mask {
        let high = self.shuffle(high, self.xor(bytes, self.splat(0x80)));
        let row = self.shuffle(self.table(&ONE_HOT), self.high_nibbles(bytes));
        self.nonzero_bytes(self.and(self.or(self.shuffle(low, bytes), high), row))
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

/// Which words of a sum a carry comes into, given those that overflow and those that are all ones.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn carries(overflowing: u32, full: u32) -> u32 {
    (2 * overflowing + full) ^ full
}
