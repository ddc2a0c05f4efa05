//! Turns the q-gram filter's candidates into proposals, by the entries in their grams' buckets.

use std::mem::MaybeUninit;

use super::verify::{PROPOSALS, Proposals, Verifier};
use crate::image::bucket_of;
use crate::image::grams::{ENTRY_WORDS, bucket_hash, digest};
use crate::scan::window::{PLACES, Text};
use crate::simd::{Isa, prefetch, write};

/// The work for each byte beyond which walking the graph is the cheaper way, counting 1 for
/// [`ENTRIES_PER_WORK`] entries and [`PROPOSAL_WORK`] for a proposal.
const BREAK_EVEN: usize = 4;
const ENTRIES_PER_WORK: usize = 8;
const PROPOSAL_WORK: usize = 4;
/// The work that is allowed at a window's start is that for its bytes divided by this, so that a burst
/// there does not give it up.
const ADVANCE_DIVISOR: usize = 6;
/// About the work that it takes to begin a walk.
const LEAST_BUDGET: usize = 64;
/// How many buckets are located before any is read, so that their cache misses overlap.
const BATCH: usize = 64;

/// A candidate, and its bucket.
#[derive(Clone, Copy)]
struct BucketVisit {
    place: u32,
    digest: u32,
    /// The word of the first entry that has not been tried, and how many are left.
    first: u32,
    left: u32,
    /// How far apart the words of an entry lie.
    size: u32,
}

/// Writes a visit for each place, and returns how many entries they have.
#[inline(always)]
fn locate(
    starts: &[u32],
    words: &[u32],
    text: &Text,
    places: &[u32],
    visits: &mut [MaybeUninit<BucketVisit>; BATCH],
) -> usize {
    let mut entries = 0;
    for i in 0..places.len().min(BATCH) {
        let place = places[i];
        let bytes: u64 = bytemuck::pod_read_unaligned(&text[place as usize % PLACES..][..8]);
        let at = bucket_of(bucket_hash((bytes >> 8) as u32), starts.len() - 1);
        // SAFETY: an image with a q-gram filter has at least two starts, so `at + 1` is one.
        let (start, end) = unsafe { (*starts.get_unchecked(at), *starts.get_unchecked(at + 1)) };
        let (first, size) = (start * ENTRY_WORDS as u32, end - start);
        prefetch(words.as_ptr().wrapping_add(first as usize).cast());
        visits[i].write(BucketVisit { place, digest: digest(bytes), first, left: size, size });
        entries += size as usize;
    }
    entries
}

/// Adds the entries that fit to the `count` proposals in `out`, until that is half full. Returns the
/// visits that are left, and the new count.
#[inline(always)]
fn try_entries<'v, I: Isa>(
    isa: I,
    words: &[u32],
    mut visits: &'v mut [BucketVisit],
    out: &mut Proposals,
    mut count: usize,
) -> (&'v mut [BucketVisit], usize) {
    let lanes = I::BYTES as u32 / 4;
    while let (Some(visit), true) = (visits.first_mut(), count < PROPOSALS / 2) {
        let column = |number: usize| {
            let first = visit.first as usize + number * visit.size as usize;
            // SAFETY: the words of a bucket are followed by at least a vector's worth more.
            isa.load(unsafe { words.get_unchecked(first..first + lanes as usize) })
        };
        let differing = isa.xor(column(0), isa.splat32(visit.digest));
        let mut fitting = isa.zero_lanes(isa.and(differing, column(1)));
        let (owners, place) = (column(2), isa.splat32(visit.place));
        if visit.left <= lanes {
            fitting &= !(!0 << visit.left);
            visits = &mut visits[1..];
        } else {
            (visit.first, visit.left) = (visit.first + lanes, visit.left - lanes);
        }
        isa.compress(owners, fitting, &mut out.owners[count..]);
        write(place, &mut out.places[count..]);
        count += fitting.count_ones() as usize;
    }
    (visits, count)
}

/// Returns `false`, with some actions taken, if that would be more work than walking the graph, where
/// there is one.
#[inline(always)]
pub fn propose<I: Isa>(isa: I, verifier: &mut Verifier<'_>, candidates: &[u32]) -> bool {
    let (machine, window) = (verifier.machine, verifier.window);
    let (starts, words, text) = (machine.gram_buckets(), machine.gram_entries(), window.text);
    // The budget grows as the window is crossed, so that a hopeless one is given up early.
    let budget = |place: u32| {
        let first = window.known[1];
        BREAK_EVEN
            * ((place as usize).saturating_sub(first) + (window.end - first) / ADVANCE_DIVISOR)
    };
    let (narrow, has_graph) = (isa.narrow(), machine.layout().graph.columns != 0);
    let (mut entries, mut proposed, mut waiting) = (0, 0, verifier.waiting);
    let mut visits = [MaybeUninit::<BucketVisit>::uninit(); BATCH];
    for batch in candidates.chunks(BATCH) {
        entries += locate(starts, words, text, batch, &mut visits);
        let is_hopeless = |proposed: usize| {
            let work = entries / ENTRIES_PER_WORK + PROPOSAL_WORK * proposed;
            has_graph && work > LEAST_BUDGET && work > budget(batch[batch.len() - 1])
        };
        if is_hopeless(proposed + waiting) {
            return false;
        }
        // SAFETY: `locate` wrote them.
        let mut visits =
            unsafe { std::slice::from_raw_parts_mut(visits.as_mut_ptr().cast(), batch.len()) };
        while !visits.is_empty() {
            (visits, waiting) = try_entries(narrow, words, visits, verifier.proposals, waiting);
            if waiting >= PROPOSALS / 2 {
                proposed += waiting;
                if is_hopeless(proposed) {
                    return false;
                }
                verifier.waiting = std::mem::take(&mut waiting);
                verifier.flush(isa);
            }
        }
    }
    verifier.waiting = waiting;
    true
}
