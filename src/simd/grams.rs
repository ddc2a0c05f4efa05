//! The q-gram filter's loop: one table lookup for every `stride` bytes. `image::grams` explains
//! the table, and computes the same hash and probe one position at a time.

use std::ops::Range;

use super::class::ONE_HOT;
use super::isa::write;
use super::{Isa, Places};
use crate::image::GramLane;
use crate::image::grams::{FILTER_WORDS, GRAM_BITS, MULTIPLIER};

/// Probes the spans that start in `places`, and some just past it, a stride apart. Writes the
/// places of those that pass, and yields how many did.
pub struct Probe<'a> {
    /// A power of two of words, from 2 to 2^20.
    pub table: &'a [u32],
    pub lane: GramLane,
    pub input: Places<'a>,
    pub places: Range<usize>,
    pub out: &'a mut [u32],
}

/// On cache lines of their own, or reading them back would have to wait for the write to finish.
#[repr(align(64))]
struct Indexes([[u32; 16]; 2]);

/// The shuffle that puts these bytes of each of four spans into a lane.
const fn picks(stride: usize, bytes: [usize; 4]) -> [u8; 16] {
    let mut table = [0; 16];
    let mut i = 0;
    while i < 16 {
        table[i] = (i / 4 * stride + bytes[i % 4]) as u8;
        i += 1;
    }
    table
}

impl Probe<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(self, isa: I) -> usize {
        match self.lane.stride {
            1 => self.probe::<I, 1>(isa),
            2 => self.probe::<I, 2>(isa),
            3 => self.probe::<I, 3>(isa),
            _ => self.probe::<I, 4>(isa),
        }
    }

    /// For a vector of spans: writes their words' indexes, and returns the bits that those must have.
    #[inline(always)]
    fn hash<I: Isa, const STRIDE: usize>(
        &self,
        isa: I,
        at: usize,
        indexes: &mut [u32; 16],
    ) -> I::Vector {
        let block = self.input.block(at);
        let (gram, around) = if STRIDE == 4 {
            (
                isa.load(&block[1..]),
                isa.select(isa.splat32(0xff), isa.load(block), isa.load(&block[3..])),
            )
        } else {
            let spans = isa.load_overlapping::<STRIDE>(block);
            let (gram, around) =
                const { (picks(STRIDE, [1, 2, 3, 4]), picks(STRIDE, [0, 4, 5, 6])) };
            (isa.shuffle(spans, isa.table(&gram)), isa.shuffle(spans, isa.table(&around)))
        };
        let hash = isa.mul32(isa.and(gram, isa.splat32(GRAM_BITS)), isa.splat32(MULTIPLIER));
        write(isa.shr32(hash, 32 - self.table.len().ilog2()), indexes);
        let fields = isa.select(isa.splat32(0xff00), isa.shr32(hash, 4), around);
        let probe = isa.shuffle(isa.table(&ONE_HOT), isa.low_nibbles(fields));
        // No word has every bit unless it has to, so asking for them all turns a span away.
        isa.fill_zero_lanes(probe, isa.or(isa.or(gram, around), isa.splat32(self.lane.wants_zeros)))
    }

    #[inline(always)]
    fn probe<I: Isa, const STRIDE: usize>(mut self, isa: I) -> usize {
        assert!(FILTER_WORDS.contains(&self.table.len()));
        let (out, step) = (std::mem::take(&mut self.out), I::BYTES / 4 * STRIDE);
        let (mut at, mut count) = (self.places.start, 0);
        let lanes = isa
            .load(bytemuck::bytes_of(&[0u32, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]));
        let mut places =
            isa.add32(isa.mul32(lanes, isa.splat32(STRIDE as u32)), isa.splat32(at as u32));
        // Hashing runs a vector ahead of the lookups, so that they do not wait for it.
        let indexes = &mut Indexes([[0; 16]; 2]).0;
        let mut probe = self.hash::<I, STRIDE>(isa, at, &mut indexes[0]);
        let mut turn = 0;
        while at < self.places.end {
            at += step;
            let next = self.hash::<I, STRIDE>(isa, at, &mut indexes[(turn + 1) % 2]);
            // SAFETY: `hash` wrote the indexes, with fewer bits than the table's length has.
            let words = unsafe { isa.look_up(self.table, &indexes[turn % 2]) };
            let passed = isa.zero_lanes(isa.and_not(probe, words));
            isa.compress(places, passed, &mut out[count..]);
            count += passed.count_ones() as usize;
            (probe, places, turn) = (next, isa.add32(places, isa.splat32(step as u32)), turn + 1);
        }
        count
    }
}
