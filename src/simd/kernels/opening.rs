//! The opening filter's loop: finds the first place in a caller's buffer where an opener may lie.
//! `image::opening` explains the tables.

use crate::image::{Buckets, OPENING_COLUMNS, OPENING_WIDTH};
use crate::simd::{Isa, Mask, parts, prefetch_after};

/// The bytes that 64 places look at.
pub const BLOCK: usize = 64 + OPENING_WIDTH;

/// The filter, with its tables in registers.
#[derive(Clone, Copy)]
pub struct Columns<I: Isa, const COUNT: usize> {
    isa: I,
    tables: [I::BucketTables; COUNT],
    offsets: [usize; COUNT],
}

impl<I: Isa, const COUNT: usize> Columns<I, COUNT> {
    #[inline(always)]
    pub fn new(isa: I, buckets: &[Buckets], offsets: [u8; OPENING_COLUMNS]) -> Self {
        let mut columns =
            Self { isa, tables: [isa.bucket_tables(&buckets[0]); COUNT], offsets: [0; COUNT] };
        for column in 1..COUNT {
            columns.tables[column] = isa.bucket_tables(&buckets[column]);
            columns.offsets[column] = usize::from(offsets[column]) % OPENING_WIDTH;
        }
        columns
    }

    /// For each of a vector of places from `first`, the buckets that it passes for.
    #[inline(always)]
    fn buckets(&self, block: &[u8; BLOCK], first: usize) -> I::Vector {
        let (isa, mut all) = (self.isa, self.isa.splat(0xff));
        for column in 0..COUNT {
            let bytes = isa.load(&block[first + self.offsets[column] % OPENING_WIDTH..]);
            all = isa.and(all, isa.buckets(self.tables[column], bytes));
        }
        all
    }

    /// A bit for each of the first 64 places of `bytes` that passes.
    #[inline(always)]
    pub fn passing(&self, bytes: &[u8]) -> u64 {
        let (isa, block) = (self.isa, bytes.first_chunk().expect("a whole block"));
        Mask::join(parts!(isa, |first| isa.nonzero_bytes(self.buckets(block, first))))
    }

    /// The same for fewer bytes than a block, which are taken to have zeros after them.
    #[inline(always)]
    fn passing_near_end(&self, bytes: &[u8]) -> u64 {
        let isa = self.isa;
        if I::BYTES < 64 {
            let mut block = [0; BLOCK];
            block[..bytes.len()].copy_from_slice(bytes);
            return self.passing(&block);
        }
        let mut all = isa.splat(0xff);
        for column in 0..COUNT {
            let bytes = isa.load_partial(&bytes[self.offsets[column].min(bytes.len())..]);
            all = isa.and(all, isa.buckets(self.tables[column], bytes));
        }
        isa.nonzero_bytes(all).bits()
    }

    /// Whether any of the first 128 places passes.
    #[inline(always)]
    fn any_passes(&self, bytes: &[u8; 64 + BLOCK]) -> bool {
        let (isa, mut any) = (self.isa, self.isa.splat(0));
        for half in 0..2 {
            let block = bytes[64 * half..].first_chunk().expect("a whole block");
            prefetch_after(block.as_ptr());
            for part in 0..64 / I::BYTES {
                any = isa.or(any, self.buckets(block, part * I::BYTES));
            }
        }
        isa.nonzero_bytes(any).any()
    }

    /// The first place of `data` that passes, or its length.
    #[inline(always)]
    pub fn find(&self, data: &[u8]) -> usize {
        let mut at = 0;
        while at < data.len() {
            let rest = &data[at..];
            let passing =
                if rest.len() < BLOCK { self.passing_near_end(rest) } else { self.passing(rest) };
            if passing != 0 {
                return data.len().min(at + passing.trailing_zeros() as usize);
            }
            // A load that does not cross a cache line is twice as quick.
            at += 64 - if rest.len() > 256 { rest.as_ptr().addr() % 64 } else { 0 };
            while let Some(bytes) = data.get(at..).and_then(<[u8]>::first_chunk)
                && !self.any_passes(bytes)
            {
                at += 128;
            }
        }
        data.len()
    }
}
