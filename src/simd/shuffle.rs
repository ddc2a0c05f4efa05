//! The filter for few or short keywords, whose tables stay in registers.
//!
//! Keywords are dealt into buckets, eight to a [`Shuffle`]. A place passes if, for some bucket,
//! each of the next four bytes is one that the bucket allows there.

use std::ops::Range;

use super::{Candidates, Isa, PLACES, Places};
use crate::image::{Coarse, SHUFFLE_DEPTH, Shuffle};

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
    pub fn run<I: Isa>(self, isa: I, out: &mut Candidates) -> usize {
        match self.shuffles.len() {
            1 => self.probe::<I, 1>(isa, out),
            2 => self.probe::<I, 2>(isa, out),
            _ => self.probe::<I, 3>(isa, out),
        }
    }

    #[inline(always)]
    fn probe<I: Isa, const GROUPS: usize>(self, isa: I, out: &mut Candidates) -> usize {
        let Self { shuffles, coarse, input, places } = self;
        let mut tables = [[[isa.splat(0); 2]; SHUFFLE_DEPTH]; GROUPS];
        for group in 0..GROUPS {
            for depth in 0..SHUFFLE_DEPTH {
                tables[group][depth] = isa.bucket_tables(&shuffles[group].0[depth]);
            }
        }
        let (mut count, mut at) = (0, places.start);
        while at < places.end {
            let block = input.block(at);
            let mut here = 0;
            for part in 0..64 / I::BYTES {
                let mut buckets = [isa.splat(0xff); GROUPS];
                for depth in 0..SHUFFLE_DEPTH {
                    let bytes = isa.load(&block[part * I::BYTES + depth..]);
                    for group in 0..GROUPS {
                        let allowed = isa.buckets(tables[group][depth], bytes);
                        buckets[group] = isa.and(buckets[group], allowed);
                    }
                }
                for group in 1..GROUPS {
                    buckets[0] = isa.or(buckets[0], buckets[group]);
                }
                here |= isa.nonzero_bytes(buckets[0]) << (part * I::BYTES);
            }
            while here != 0 {
                let bit = here.trailing_zeros() as usize % 64;
                here &= here - 1;
                let mut buckets = !0;
                if let Some(coarse) = coarse.filter(|_| GROUPS > 1) {
                    for depth in 0..SHUFFLE_DEPTH {
                        buckets &= coarse[usize::from(block[bit + depth])][depth];
                    }
                }
                out[count % PLACES] = (at + bit) as u32;
                count += usize::from(buckets != 0);
            }
            at += 64;
        }
        count
    }
}
