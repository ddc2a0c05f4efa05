//! Turns the q-gram filter's candidates into proposals, by the entries in their grams' buckets.

use super::verify::{PROPOSALS, Proposals, Verifier};
use crate::image::grams::{bucket_hash, digest};
use crate::image::{Machine, bucket_of};
use crate::scan::window::{PLACES, Text};
use crate::simd::{Isa, apart};

/// The work for each byte beyond which walking the graph is the cheaper way, counting 1 for a
/// vector of entries and [`PROPOSAL_WORK`] for a proposal.
const BREAK_EVEN: usize = 4;
const PROPOSAL_WORK: usize = 4;

/// How far the candidates have been dealt with.
struct Progress<'a> {
    candidates: &'a [u32],
    /// Entries of the first candidate's bucket.
    entries: usize,
    work: usize,
}

/// Proposes entries, by number, until `out` is half full or `work` is above `budget`. Returns how
/// many. The only branch that varies depends on a bucket's length, which is known early.
#[inline(always)]
fn gather<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    text: &Text,
    progress: &mut Progress<'_>,
    budget: usize,
    out: &mut Proposals,
) -> usize {
    let (starts, entries, per_vector) =
        (machine.gram_buckets(), machine.gram_entries(), I::BYTES / 8);
    let out: &mut [u32; 2 * PROPOSALS] = bytemuck::cast_mut(out);
    let numbers = isa.load(bytemuck::bytes_of(&[0u64, 1, 2, 3, 4, 5, 6, 7]));
    let Progress { mut candidates, entries: mut skipped, mut work } = *progress;
    let mut count = 0;
    'full: while let [place, rest @ ..] = candidates {
        let bytes: u64 = bytemuck::pod_read_unaligned(&text[*place as usize % PLACES..][..8]);
        let at = bucket_of(bucket_hash((bytes >> 8) as u32), starts.len() - 1);
        // SAFETY: an image with a q-gram filter has at least two starts, so `at + 1` is one of them.
        let (start, end) =
            unsafe { (*starts.get_unchecked(at) as usize, *starts.get_unchecked(at + 1) as usize) };
        let (digest, mut first) =
            (isa.splat32(digest(bytes)), start + std::mem::take(&mut skipped));
        loop {
            if count >= PROPOSALS || work > budget {
                skipped = first - start;
                break 'full;
            }
            // SAFETY: `first` is not past a bucket's end, and eight spare entries follow the last.
            let vector =
                isa.load(bytemuck::cast_slice(unsafe { entries.get_unchecked(first..first + 8) }));
            let fitting = isa.zero_lanes(isa.and(isa.xor(vector, digest), isa.high_halves(vector)));
            let fitting = 3 * (fitting & 0x5555 & !(!0 << (2 * (end - first).min(8))));
            let proposals = isa.add32(numbers, isa.splat64(u64::from(*place) << 32 | first as u64));
            isa.compress(proposals, fitting, &mut out[count..]);
            count += fitting.count_ones() as usize;
            first += per_vector;
            if first >= end {
                break;
            }
            work += 1;
        }
        candidates = rest;
    }
    *progress = Progress { candidates, entries: skipped, work: work + PROPOSAL_WORK * count / 2 };
    count / 2
}

/// Returns `false`, with some actions taken, if that would be more work than walking the graph.
/// No proposals may be waiting.
#[inline(always)]
pub fn propose<I: Isa>(isa: I, verifier: &mut Verifier<'_>, candidates: &[u32]) -> bool {
    let (machine, window) = (verifier.machine, verifier.window);
    let (owners, first) = (machine.gram_owners(), window.known[1]);
    // The budget grows as the window is crossed, so that a hopeless one is given up early.
    let budget = |rest: &[u32]| {
        let crossed =
            rest.first().map_or(window.end, |&place| place as usize).saturating_sub(first);
        BREAK_EVEN * (crossed + (window.end - first) / 6)
    };
    let mut progress = Progress { candidates, entries: 0, work: 0 };
    loop {
        let allowed = budget(progress.candidates);
        verifier.waiting = apart!(
            isa,
            gather(isa, machine, window.text, &mut progress, allowed, verifier.proposals)
        );
        if progress.work > budget(progress.candidates) {
            return false;
        }
        for proposal in &mut verifier.proposals[..verifier.waiting] {
            proposal.what = bytemuck::cast(owners[proposal.what as usize]);
        }
        if progress.candidates.is_empty() {
            return true;
        }
        verifier.flush(isa);
    }
}
