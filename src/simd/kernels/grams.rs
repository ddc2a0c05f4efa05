//! The q-gram filter's loop: one table lookup for every `stride` bytes. `image::grams` explains
//! the table, and computes the same hash and probe one position at a time.

use std::mem::MaybeUninit;
use std::ops::Range;

use crate::image::GramLane;
use crate::image::grams::{CODES, FILTER_WORDS, GRAM_BITS, MULTIPLIER};
use crate::simd::{Candidates, Isa, LONGEST_BLOCK, PLACES, Places};

/// Probes the spans that start in `places`, and some just past it, a stride apart. Writes the
/// places of those that pass, and yields how many did.
pub struct GramProbe<'a> {
    /// A power of two of words, from 2 to 2^20.
    pub table: &'a [u32],
    pub lane: GramLane,
    pub input: Places<'a>,
    pub places: Range<usize>,
}

/// How many pairs of vectors the hashing runs ahead of the lookups, so that its writes have landed by then.
const HASHED_AHEAD: usize = 2;

/// Where fewer spans pass than one in so many turns, a branch is cheaper than writing out none.
const SPARSE_TURNS: usize = 12;

/// A vector of spans that waits to be looked up.
struct Hashed<V> {
    hashes: V,
    /// The bits that the words there must have.
    wanted: V,
}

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

#[inline(always)]
fn hash<I: Isa, const STRIDE: usize>(
    isa: I,
    wants_zeros: I::Vector,
    block: &[u8],
) -> Hashed<I::Vector> {
    let (gram, around) = if STRIDE == 4 {
        (
            isa.load(&block[1..]),
            isa.select(isa.splat32(0xff), isa.load(block), isa.load(&block[3..])),
        )
    } else {
        let spans = isa.load_overlapping::<STRIDE>(block);
        let (gram, around) = const { (picks(STRIDE, [1, 2, 3, 4]), picks(STRIDE, [0, 4, 5, 6])) };
        (isa.shuffle(spans, isa.table(&gram)), isa.shuffle(spans, isa.table(&around)))
    };
    let hash = isa.mul32(isa.and(gram, isa.splat32(GRAM_BITS)), isa.splat32(MULTIPLIER));
    let fields = isa.select(isa.splat32(0xff00), hash, around);
    let probe = isa.by_low_nibbles(isa.table(&CODES), fields);
    // No word has every bit unless it has to, so asking for them all turns a span away.
    let any = isa.or(isa.or(gram, around), wants_zeros);
    Hashed { hashes: hash, wanted: isa.fill_zero_lanes(probe, any) }
}

impl GramProbe<'_> {
    #[inline(always)]
    pub fn run<I: Isa>(&self, isa: I, out: &mut Candidates) -> usize {
        match self.lane.stride {
            1 => self.probe::<I, 1>(isa, out),
            2 => self.probe::<I, 2>(isa, out),
            3 => self.probe::<I, 3>(isa, out),
            _ => self.probe::<I, 4>(isa, out),
        }
    }

    #[inline(always)]
    fn probe<I: Isa, const STRIDE: usize>(&self, isa: I, out: &mut Candidates) -> usize {
        let (table, input, wants_zeros) =
            (self.table, self.input, isa.splat32(self.lane.wants_zeros));
        assert!(FILTER_WORDS.contains(&table.len()));
        let (first, step) = (self.places.start, I::BYTES / 4 * STRIDE);
        let (turns, mut count) = (self.places.len().div_ceil(2 * step), 0);
        let lanes = isa.load(&[0u32, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
        let mut places =
            isa.add32(isa.mul32(lanes, isa.splat32(STRIDE as u32)), isa.splat32(first as u32));
        let (shift, mut at) = (32 - table.len().ilog2(), first);
        macro_rules! hash_next {
            () => {{
                let (here, len) = (at, I::BYTES + 8);
                at += 2 * step;
                let blocks = if step + len <= LONGEST_BLOCK {
                    let both = input.block(here, step + len);
                    [both, &both[step..]]
                } else {
                    [input.block(here, len), input.block(here + step, len)]
                };
                [
                    hash::<I, STRIDE>(isa, wants_zeros, blocks[0]),
                    hash::<I, STRIDE>(isa, wants_zeros, blocks[1]),
                ]
            }};
        }
        let mut ring =
            [const { MaybeUninit::<[Hashed<I::Vector>; 2]>::uninit() }; 2 * HASHED_AHEAD];
        for turn in 0..HASHED_AHEAD {
            ring[turn].write(hash_next!());
        }
        // Hashing runs on past the end, which costs less than a second loop would.
        for turn in 0..turns {
            ring[(turn % ring.len()) ^ HASHED_AHEAD].write(hash_next!());
            // SAFETY: each pair of vectors is hashed before it is looked up.
            let (pair, mut passed) = (unsafe { ring[turn % ring.len()].assume_init_ref() }, [0; 2]);
            for i in 0..2 {
                // SAFETY: the shift leaves fewer bits than the table's length has.
                let words = unsafe { isa.look_up(table, &pair[i].hashes, shift) };
                passed[i] = isa.zero_lanes(isa.and_not(pair[i].wanted, words));
            }
            let second = isa.add32(places, isa.splat32(step as u32));
            let is_dense = u32::from(SPARSE_TURNS * count + 4 > turn);
            // One branch, which goes the same way nearly every time in either kind of input.
            if std::hint::black_box(passed[0] | passed[1] | is_dense) != 0 {
                for (places, passed) in [(places, passed[0]), (second, passed[1])] {
                    isa.compress(places, passed, &mut out[count % PLACES..]);
                    count += passed.count_ones() as usize;
                }
            }
            places = isa.add32(second, isa.splat32(step as u32));
        }
        count
    }
}
