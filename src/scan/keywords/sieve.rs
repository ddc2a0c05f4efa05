//! Turns the shuffle filter's candidates into proposals, by a sieve.

use super::verify::Verifier;
use crate::image::{SIEVE_DEPTH, Sieve};
use crate::scan::offsets::places;
use crate::scan::window::PLACES;
use crate::simd::Isa;

#[inline(always)]
pub fn propose<I: Isa>(isa: I, verifier: &mut Verifier<'_>, sieve: &Sieve, candidates: &[u32]) {
    match Sieve::row_words(sieve.members.len as usize) {
        1 => sift::<I, 1>(isa, verifier, sieve, candidates),
        2 => sift::<I, 2>(isa, verifier, sieve, candidates),
        _ => sift::<I, 0>(isa, verifier, sieve, candidates),
    }
}

/// `WIDTH` is the words in a row, or 0 if they are enough to take by vector.
#[inline(always)]
fn sift<I: Isa, const WIDTH: usize>(
    isa: I,
    verifier: &mut Verifier<'_>,
    sieve: &Sieve,
    candidates: &[u32],
) {
    let (machine, text) = (verifier.machine, verifier.window.text);
    let (map, members) = (machine.byte_map(sieve.map), sieve.members.of(machine.sieve_members()));
    let rows = sieve.rows.of(machine.words());
    let width = if WIDTH == 0 { Sieve::row_words(members.len()) } else { WIDTH };
    for &candidate in candidates {
        let place = candidate as usize % PLACES;
        let row = |depth: usize, from: usize| {
            let column = usize::from(map[usize::from(text[place + depth])]);
            let first = (column * SIEVE_DEPTH + depth) * width + from;
            // SAFETY: every image's sieve has rows for each column of its map, and a vector's worth
            // of spare words after them.
            unsafe { rows.get_unchecked(first..first + Sieve::SPARE_WORDS) }
        };
        macro_rules! propose {
            ($index:expr, $word:expr) => {
                for member in places($index, $word) {
                    verifier.propose(isa, members[member], place);
                }
            };
        }
        if WIDTH != 0 {
            let mut words = [!0; WIDTH];
            for depth in 0..SIEVE_DEPTH {
                (0..WIDTH).for_each(|i| words[i] &= row(depth, 0)[i]);
            }
            for i in 0..WIDTH {
                propose!(i, words[i]);
            }
            continue;
        }
        for vector in 0..width.div_ceil(I::BYTES / 8) {
            let (at, mut fitting) = (vector * I::BYTES / 8, isa.splat(0xff));
            for depth in 0..SIEVE_DEPTH {
                fitting = isa.and(fitting, isa.load(row(depth, at)));
            }
            let words: [u64; 8] = bytemuck::cast(isa.bytes(fitting));
            // A vector may be longer than what is left of a row.
            for word in places(0, isa.nonzero_words(fitting) & !(!0 << (width - at).min(8))) {
                propose!(at + word, words[word % 8]);
            }
        }
    }
}
