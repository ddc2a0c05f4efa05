//! Turns the shuffle filter's candidates into proposals, by a sieve.

use super::verify::{Proposal, Verifier};
use crate::image::{SIEVE_DEPTH, Sieve};
use crate::scan::offsets::places;
use crate::scan::window::PLACES;
use crate::simd::Isa;

#[inline(always)]
pub fn propose<I: Isa>(isa: I, verifier: &mut Verifier<'_>, sieve: &Sieve, candidates: &[u32]) {
    let (machine, text) = (verifier.machine, verifier.window.text);
    let map = machine.byte_map(sieve.map);
    let members = sieve.members.of(machine.sieve_members());
    let (rows, width) = (sieve.rows.of(machine.words()), Sieve::row_words(members.len()));
    for &candidate in candidates {
        let place = candidate as usize % PLACES;
        let mut starts = [0; SIEVE_DEPTH];
        for depth in 0..SIEVE_DEPTH {
            starts[depth] =
                (usize::from(map[usize::from(text[place + depth])]) * SIEVE_DEPTH + depth) * width;
        }
        let mut at = 0;
        while at < width {
            let (mut words, mut busy) = ([!0; 8], 1);
            if width < 4 {
                for start in starts {
                    // SAFETY: every image's sieve has rows for each column of its map.
                    words[0] &= unsafe { rows.get_unchecked(start + at) };
                }
            } else {
                let mut fitting = isa.splat(0xff);
                for start in starts {
                    // SAFETY: as above, and a vector's worth of spare words follows the rows.
                    let row = unsafe { rows.get_unchecked(start + at..start + at + 8) };
                    fitting = isa.and(fitting, isa.load(bytemuck::cast_slice(row)));
                }
                // A vector may be longer than what is left of a row.
                busy = isa.nonzero_words(fitting) & !(!0 << (width - at).min(8));
                words = bytemuck::cast(isa.bytes(fitting));
            }
            for word in places(0, busy) {
                for member in places(at + word, words[word % 8]) {
                    verifier.propose(isa, Proposal::new(members[member], place));
                }
            }
            at += if width < 4 { 1 } else { I::BYTES / 8 };
        }
    }
}
