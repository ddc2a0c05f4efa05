//! The filter for few or short keywords, whose tables stay in registers.
//!
//! Keywords are dealt into buckets, eight to a [`Shuffle`]. A place passes if, for some bucket,
//! each of the next four bytes is one that the bucket allows there.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::image::{Coarse, SHUFFLE_DEPTH, Shuffle};
use crate::simd::{Candidates, Isa, Mask, PLACES, Places, parts};

/// What is read in one step.
type Block = [u8; 64 + SHUFFLE_DEPTH - 1];

/// Writes the places in `places` that pass, and perhaps some just past it. Yields how many.
pub struct ShuffleProbe<'a> {
    pub shuffles: &'a [Shuffle],
    /// A further test of each place, by whole bytes.
    pub coarse: Option<&'a Coarse>,
    /// As in a sieve.
    pub low_first: bool,
    pub input: Places<'a>,
    pub places: Range<usize>,
}

impl ShuffleProbe<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(&self, isa: I, out: &mut Candidates) -> usize {
        match self.shuffles.len() {
            // The widest vectors look a whole byte up as quickly as half of one.
            1 if self.low_first && I::BYTES < 64 => self.probe::<I, 1, true>(isa, out),
            1 => self.probe::<I, 1, false>(isa, out),
            2 => self.probe::<I, 2, false>(isa, out),
            _ => self.probe::<I, 3, false>(isa, out),
        }
    }

    #[inline(always)]
    fn probe<I: Isa, const GROUPS: usize, const LOW_FIRST: bool>(
        &self,
        isa: I,
        out: &mut Candidates,
    ) -> usize {
        let Self { shuffles, coarse, input, ref places, .. } = *self;
        let mut tables = [[isa.bucket_tables(&shuffles[0].0[0]); SHUFFLE_DEPTH]; GROUPS];
        for group in 0..GROUPS {
            for depth in 0..SHUFFLE_DEPTH {
                tables[group][depth] = isa.bucket_tables(&shuffles[group].0[depth]);
            }
        }
        let mut lows = [isa.splat(0); SHUFFLE_DEPTH];
        for depth in 0..SHUFFLE_DEPTH {
            lows[depth] = isa.table(&shuffles[0].0[depth].by_nibbles[0]);
        }
        // The blocks in which some place passes.
        let mut passing = [MaybeUninit::<(&Block, usize, u64)>::uninit(); PLACES / 64];
        let (mut blocks, mut total, mut at) = (0, 0, places.start);
        while at < places.end.min(PLACES) {
            let block =
                input.block(at, size_of::<Block>()).first_chunk().expect("it has that length");
            if LOW_FIRST {
                let mut any = isa.splat(0);
                for part in 0..64 / I::BYTES {
                    let mut buckets = isa.splat(0xff);
                    for depth in 0..SHUFFLE_DEPTH {
                        let bytes = isa.load(&block[part * I::BYTES + depth..]);
                        buckets = isa.and(buckets, isa.by_low_nibbles(lows[depth], bytes));
                    }
                    any = isa.or(any, buckets);
                }
                if !isa.nonzero_bytes(any).any() {
                    at += 64;
                    continue;
                }
            }
            let here = Mask::join(parts!(isa, |first| {
                if first != 0 && at + first >= places.end {
                    break;
                }
                let mut buckets = [isa.splat(0xff); GROUPS];
                for depth in 0..SHUFFLE_DEPTH {
                    let bytes = isa.load(&block[first + depth..]);
                    for group in 0..GROUPS {
                        let allowed = isa.buckets(tables[group][depth], bytes);
                        buckets[group] = isa.and(buckets[group], allowed);
                    }
                }
                for group in 1..GROUPS {
                    buckets[0] = isa.or(buckets[0], buckets[group]);
                }
                isa.nonzero_bytes(buckets[0])
            }));
            // With one group few places pass, so a branch is cheaper.
            if GROUPS > 1 || here != 0 {
                passing[blocks % (PLACES / 64)].write((block, at, here));
                (blocks, total) = (blocks + usize::from(here != 0), total + here.count_ones());
            }
            at += 64;
        }
        // One loop over all the places that passed has no branch that depends on where they lie.
        let (mut count, mut next) = (0, passing.as_mut_ptr().cast::<(&Block, usize, u64)>());
        for _ in 0..total {
            // SAFETY: the first `blocks` were written, and have `total` bits between them.
            let (block, at, here) = unsafe { &mut *next };
            let bit = here.trailing_zeros() as usize % 64;
            *here &= here.wrapping_sub(1);
            next = next.wrapping_add(usize::from(*here == 0));
            let mut buckets = !0;
            if let Some(coarse) = coarse.filter(|_| GROUPS > 1) {
                for depth in 0..SHUFFLE_DEPTH {
                    buckets &= coarse[depth][usize::from(block[bit + depth])];
                }
            }
            out[count % PLACES] = (*at + bit) as u32;
            count += usize::from(buckets != 0);
        }
        count
    }
}
