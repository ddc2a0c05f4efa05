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
pub struct Probe<'a> {
    pub shuffles: &'a [Shuffle],
    /// A further test of each place, by whole bytes.
    pub coarse: Option<&'a Coarse>,
    pub input: Places<'a>,
    pub places: Range<usize>,
}

impl Probe<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(&self, isa: I, out: &mut Candidates) -> usize {
        match self.shuffles.len() {
            1 => self.probe::<I, 1>(isa, out),
            2 => self.probe::<I, 2>(isa, out),
            _ => self.probe::<I, 3>(isa, out),
        }
    }

    #[inline(always)]
    fn probe<I: Isa, const GROUPS: usize>(&self, isa: I, out: &mut Candidates) -> usize {
        let Self { shuffles, coarse, input, ref places } = *self;
        let mut tables = [[isa.bucket_tables(&shuffles[0].0[0]); SHUFFLE_DEPTH]; GROUPS];
        for group in 0..GROUPS {
            for depth in 0..SHUFFLE_DEPTH {
                tables[group][depth] = isa.bucket_tables(&shuffles[group].0[depth]);
            }
        }
        // The blocks in which some place passes.
        let mut passing = [MaybeUninit::<(&Block, usize, u64)>::uninit(); PLACES / 64];
        let (mut blocks, mut total, mut at) = (0, 0, places.start);
        while at < places.end.min(PLACES) {
            let block =
                input.block(at, size_of::<Block>()).first_chunk().expect("it has that length");
            let here = Mask::join(parts!(isa, |first| {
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
