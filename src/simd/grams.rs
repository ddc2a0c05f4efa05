//! The q-gram filter's loop: one table lookup for every `stride` bytes. `image::grams` explains
//! the table, and computes the same hash and probe one position at a time.

use std::ops::Range;

use super::Isa;
use super::class::ONE_HOT;
use crate::image::grams::{GRAM_BITS, MULTIPLIER, PLACE_BITS};

const LANE_OFFSETS: [u32; 16] = [0, 4, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 52, 56, 60];

/// Probes the spans that start in `places`, and some just past it, `stride` apart. For each that
/// passes, writes its hash with its place in the low [`PLACE_BITS`]. Yields how many did.
pub struct Probe<'a> {
    /// A power of two of words, from 2 to 2^20.
    pub table: &'a [u32],
    pub stride: u32,
    pub bytes: &'a [u8],
    pub places: Range<usize>,
    pub out: &'a mut [u32],
}

impl Probe<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(self, isa: I) -> usize {
        match self.stride {
            1 => probe::<I, 1>(isa, self),
            2 => probe::<I, 2>(isa, self),
            _ => probe::<I, 4>(isa, self),
        }
    }
}

#[inline(always)]
fn probe<I: Isa, const STRIDE: usize>(
    isa: I,
    Probe { table, bytes, places, out, .. }: Probe<'_>,
) -> usize {
    assert!((2..=1 << 20).contains(&table.len()));
    let shift = 32 - table.len().ilog2();
    let lane_offsets = isa.load(bytemuck::cast_slice(&LANE_OFFSETS));
    let mut count = 0;
    let mut at = places.start;
    while at < places.end {
        let block = &bytes[at..at + I::BYTES + 8];
        for phase in 0..4 / STRIDE {
            let phase = phase * STRIDE;
            let gram = isa.and(isa.load(&block[phase + 1..]), isa.splat32(GRAM_BITS));
            let hash = isa.mul32(gram, isa.splat32(MULTIPLIER));
            // SAFETY: the shift leaves fewer bits than the table's length has.
            let word = unsafe { isa.gather(table, isa.shr32(hash, shift)) };
            let (before, after) = (isa.load(&block[phase..]), isa.load(&block[phase + 3..]));
            let around = isa.select(isa.splat32(0xff), before, after);
            let fields = isa.select(isa.splat32(0xff00), isa.shr32(hash, 4), around);
            let probe = isa.shuffle(isa.table(&ONE_HOT), isa.low_nibbles(fields));
            let passed = isa.zero_lanes(isa.and_not(probe, word));
            let place = isa.add32(lane_offsets, isa.splat32((at + phase) as u32));
            let found = isa.select(isa.splat32((1 << PLACE_BITS) - 1), place, hash);
            isa.compress(found, passed, &mut out[count..]);
            count += passed.count_ones() as usize;
        }
        at += I::BYTES;
    }
    count
}
