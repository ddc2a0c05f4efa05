//! Finds every keyword that ends in a window, and takes its action.
//!
//! Filters, sieves and the graph only propose where a keyword may lie; [`Verifier::check`] compares
//! it whole. Each keyword belongs to one of them, so it is found once, though in no special order.

use super::flow::Flow;
use super::graph;
use super::offsets::places;
use super::queue::Queue;
use super::window::{ORIGIN, PLACES, Window};
use crate::image::grams::SPAN;
use crate::image::{Keyword, Machine, SIEVE_DEPTH, Sieve, Target, bucket};
use crate::simd::compare::{same_bits, same_text};
use crate::simd::{Isa, Job, grams, shuffle};

/// Room for a candidate at every place, and for the overshoot of a vector.
pub type Candidates = [u32; PLACES + 64];

/// How many bytes from a place the filters and sieves look at.
const LOOK: usize = SPAN + 1;
const _: () = assert!(SIEVE_DEPTH <= LOOK);

pub struct Verifier<'a> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub flow: &'a mut Flow,
    pub queue: &'a mut Queue,
    /// The first place that proposed a keyword which the window's end cut off.
    pub reopen: usize,
}

impl Verifier<'_> {
    /// Takes the keyword's action if it lies at `start` and ends in this window. `place` proposed it.
    #[inline(always)]
    pub fn check<I: Isa>(&mut self, isa: I, number: u32, start: usize, place: usize) {
        let (machine, window) = (self.machine, self.window);
        let keyword = &machine.keywords()[number as usize];
        let (len, caseless) = (usize::from(keyword.len), keyword.form == Keyword::CASELESS);
        let end = start + len;
        if start < window.known[usize::from(caseless)] || end <= ORIGIN {
            return;
        }
        if end > window.end {
            self.reopen = self.reopen.min(place);
            return;
        }
        let (input, text) = (&window.text[start..], machine.text(keyword.text));
        let same = match keyword.form {
            Keyword::CLASSES => {
                same_bits(isa, input, text, &text[len..], len)
                    && self.passes_tests(input, &text[2 * len..])
            }
            _ => same_text(isa, input, text, len, caseless),
        };
        if same && (keyword.anchored == 0 || window.offset(start) == 0) {
            match keyword.action.target() {
                Target::Report(report) => self.queue.push(report, end, 0),
                Target::Feed(node) | Target::Wake(node) => self.flow.given(node).insert(end),
            }
        }
    }

    #[inline(always)]
    fn passes_tests(&self, input: &[u8], tests: &[u8]) -> bool {
        let classes = self.machine.classes();
        let list = &tests[1..].as_chunks::<{ Keyword::TEST_BYTES }>().0[..usize::from(tests[0])];
        list.iter().all(|&[at, class @ ..]| {
            classes[u32::from_le_bytes(class) as usize].contains(input[usize::from(at)])
        })
    }

    #[inline(always)]
    fn grams<I: Isa>(&mut self, isa: I, first: usize, candidates: &mut Candidates) {
        let (machine, text) = (self.machine, self.window.text);
        // A keyword has at least three bytes from the start of each of its grams.
        let (table, spans) = (machine.gram_filter(), first..self.window.end - 3);
        let count = match machine.layout.gram_lane.stride {
            1 => grams::probe::<I, 1>(isa, table, text, spans.clone(), candidates),
            2 => grams::probe::<I, 2>(isa, table, text, spans.clone(), candidates),
            _ => grams::probe::<I, 4>(isa, table, text, spans.clone(), candidates),
        };
        let (buckets, entries) = (machine.gram_buckets(), machine.gram_entries());
        let bucket = |candidate: u32| bucket(candidate & !(PLACES as u32 - 1), buckets);
        let work: usize =
            candidates[..count].iter().map(|&candidate| bucket(candidate).len()).sum();
        if work > graph::BREAK_EVEN * (self.window.end - self.window.known[1]) {
            return graph::walk(isa, self, candidates);
        }
        for &candidate in &candidates[..count] {
            let place = candidate as usize % PLACES;
            let bytes = bytemuck::pod_read_unaligned(&text[place..place + 8]);
            for entry in &entries[bucket(candidate)] {
                if entry.fits(bytes) {
                    self.check(
                        isa,
                        entry.keyword,
                        (place + 1).saturating_sub(entry.gram_offset()),
                        place,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn sieve<I: Isa>(&mut self, isa: I, sieve: &Sieve, first: usize, candidates: &mut Candidates) {
        let (machine, window) = (self.machine, self.window);
        let room = (sieve.limit - window.base).min((window.end - ORIGIN) as u64);
        let (shuffles, starts) =
            (sieve.shuffles.of(machine.shuffles()), first..ORIGIN + room as usize);
        let count = match shuffles.len() {
            0 => {
                candidates[0] = (ORIGIN as u64).saturating_sub(window.base) as u32;
                1
            }
            1 => shuffle::probe::<I, 1>(isa, shuffles, window.text, starts, candidates),
            2 => shuffle::probe::<I, 2>(isa, shuffles, window.text, starts, candidates),
            _ => shuffle::probe::<I, 3>(isa, shuffles, window.text, starts, candidates),
        };
        if count == 0 {
            return;
        }
        let map = machine.byte_map(sieve.map);
        let members = sieve.members.of(machine.lists()).as_chunks::<2>().0;
        let rows = sieve.rows.of(machine.words()).as_chunks::<SIEVE_DEPTH>().0;
        for (rows, members) in rows.chunks_exact(sieve.columns as usize).zip(members.chunks(64)) {
            for &candidate in &candidates[..count] {
                let place = candidate as usize;
                let mut fitting = !0;
                for (depth, &byte) in window.text[place..place + SIEVE_DEPTH].iter().enumerate() {
                    fitting &= rows[usize::from(map[usize::from(byte)])][depth];
                }
                for member in places(0, fitting) {
                    let [keyword, into] = members[member];
                    self.check(isa, keyword, place.saturating_sub(into as usize), place);
                }
            }
        }
    }
}

/// Finds a window's keywords. Yields how far back the next window must reopen.
pub struct Find<'a> {
    pub verifier: Verifier<'a>,
    pub candidates: &'a mut Candidates,
    /// What the last window yielded.
    pub reopen: usize,
}

impl Job for Find<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> usize {
        let Self { mut verifier, candidates, reopen } = self;
        let (machine, window) = (verifier.machine, verifier.window);
        let first = ORIGIN.saturating_sub(reopen.max(LOOK - 1));
        if machine.layout.gram_lane.stride != 0 {
            // A span starts one byte before its gram.
            verifier.grams(isa, first.max(window.known[1] - 1), candidates);
        }
        for sieve in machine.sieves() {
            if window.base < sieve.limit {
                verifier.sieve(isa, sieve, first.max(window.known[1]), candidates);
            }
        }
        window.end.saturating_sub(verifier.reopen)
    }
}
