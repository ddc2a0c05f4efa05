//! Finds every keyword that ends in a window, and takes its action.
//!
//! Filters, sieves and the graph only propose where a keyword may lie; [`Verifier::check`] compares
//! it whole. Each keyword belongs to one of them, so it is found once, though in no special order.

use bytemuck::{Pod, Zeroable};

use super::flow::Flow;
use super::graph;
use super::offsets::places;
use super::queue::Queue;
use super::window::{ORIGIN, PLACES, Text, Window};
use crate::image::grams::{Entry, SPAN};
use crate::image::{Keyword, Machine, SIEVE_DEPTH, Sieve, Target, bucket};
use crate::simd::compare::{same_bits, same_text};
use crate::simd::{Isa, apart, grams, shuffle};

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
    pub proposals: &'a mut Proposals,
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
                Target::Feed(holder) => self.flow.collect(holder, end),
                _ => {}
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

    /// Returns `false`, with some actions taken, if the filter proposes more than a walk would cost.
    #[inline(always)]
    fn grams<I: Isa>(&mut self, isa: I, first: usize, candidates: &mut Candidates) -> bool {
        let (machine, text) = (self.machine, self.window.text);
        // A keyword has at least three bytes from the start of each of its grams.
        let (stride, places) = (machine.layout.gram_lane.stride, first..self.window.end - 3);
        let count = apart!(
            isa,
            grams::Probe {
                table: machine.gram_filter(),
                stride,
                bytes: text,
                places,
                out: candidates,
            }
            .run(isa)
        );
        let mut budget = graph::BREAK_EVEN * (self.window.end - self.window.known[1]);
        let mut rest = &candidates[..count];
        while !rest.is_empty() {
            let Some(count) = propose(machine, text, &mut rest, self.proposals, &mut budget) else {
                return false;
            };
            for i in 0..count {
                let Proposal { entry, place } = self.proposals[i];
                self.check(
                    isa,
                    entry.keyword,
                    (place as usize + 2).saturating_sub(entry.lead()),
                    place as usize,
                );
            }
        }
        true
    }

    #[inline(always)]
    fn sieve<I: Isa>(&mut self, isa: I, sieve: &Sieve, first: usize, candidates: &mut Candidates) {
        let (machine, window) = (self.machine, self.window);
        let room = (sieve.limit - window.base).min((window.end - ORIGIN) as u64);
        let shuffles = sieve.shuffles.of(machine.shuffles());
        let count = if shuffles.is_empty() {
            candidates[0] = (ORIGIN as u64).saturating_sub(window.base) as u32;
            1
        } else {
            apart!(
                isa,
                shuffle::Probe {
                    coarse: machine.coarse(sieve.coarse),
                    shuffles,
                    bytes: window.text,
                    places: first..ORIGIN + room as usize,
                    out: candidates,
                }
                .run(isa)
            )
        };
        if count == 0 {
            return;
        }
        let map = machine.byte_map(sieve.map);
        let members = sieve.members.of(machine.lists()).as_chunks::<2>().0;
        let (rows, width) = (sieve.rows.of(machine.words()), Sieve::row_words(members.len()));
        for &candidate in &candidates[..count] {
            let place = candidate as usize;
            let bytes = &window.text[place..place + SIEVE_DEPTH];
            let mut starts = [0; SIEVE_DEPTH];
            for depth in 0..SIEVE_DEPTH {
                starts[depth] =
                    (usize::from(map[usize::from(bytes[depth])]) * SIEVE_DEPTH + depth) * width;
            }
            let mut at = 0;
            while at < width {
                let mut fitting = isa.splat(0xff);
                for start in starts {
                    fitting = isa.and(fitting, isa.load(bytemuck::cast_slice(&rows[start + at..])));
                }
                // A vector may be longer than what is left of a row.
                let mut busy = isa.nonzero_bytes(fitting) & !0 >> (64 - 8 * (width - at).min(8));
                let fitting = isa.bytes(fitting);
                while busy != 0 {
                    let byte = busy.trailing_zeros() as usize;
                    busy &= busy - 1;
                    for bit in places(0, fitting[byte % 64].into()) {
                        let [keyword, into] = members[64 * at + 8 * byte + bit];
                        self.check(isa, keyword, place.saturating_sub(into as usize), place);
                    }
                }
                at += I::BYTES / 8;
            }
        }
    }
}

/// A gram entry that fits the bytes at a place.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Proposal {
    entry: Entry,
    place: u32,
}

pub type Proposals = [Proposal; 1024];

/// Turns candidates into proposals until half of `out` is full, and returns how many; or `None` if
/// that is more work than `budget`. Most buckets have one or two entries, and take no branch.
#[inline(never)]
fn propose(
    machine: Machine<'_>,
    text: &Text,
    candidates: &mut &[u32],
    out: &mut Proposals,
    budget: &mut usize,
) -> Option<usize> {
    let (buckets, entries) = (machine.gram_buckets(), machine.gram_entries());
    let (mut count, mut work) = (0, 0);
    // Bytes that no entry of a long bucket fitted; they come again and again in a run of one byte.
    let mut barren = None;
    while count < out.len() / 2
        && let Some(&candidate) = candidates.split_off_first()
    {
        let place = candidate % PLACES as u32;
        let bytes = bytemuck::pod_read_unaligned(&text[place as usize..][..8]);
        let bucket = bucket(candidate - place, buckets);
        let mut consider = |entry: Entry, inside: bool| {
            out[count % out.len()] = Proposal { entry, place };
            count += usize::from(inside & entry.fits(bytes));
            count
        };
        if bucket.len() <= 2 {
            consider(entries[bucket.start], !bucket.is_empty());
            consider(entries[bucket.start + 1], bucket.len() == 2);
        } else if barren != Some(bytes) {
            work += bucket.len();
            let before = consider(entries[bucket.start], false);
            let after = entries[bucket].iter().fold(before, |_, &entry| consider(entry, true));
            barren = if after == before { Some(bytes) } else { barren };
            if work > *budget || after >= out.len() {
                return None;
            }
        }
    }
    *budget = budget.checked_sub(work + graph::CHECK_WORK * count)?;
    Some(count)
}

impl Verifier<'_> {
    /// Finds the window's keywords, starting `reopen` bytes before it. Returns how far back the
    /// next window must start.
    #[inline(always)]
    pub fn find<I: Isa>(&mut self, isa: I, candidates: &mut Candidates, reopen: usize) -> usize {
        let (machine, window) = (self.machine, self.window);
        let first = ORIGIN.saturating_sub(reopen.max(LOOK - 1));
        // A span can start two bytes before its keyword.
        if machine.layout.gram_lane.stride != 0
            && !self.grams(isa, first.max(window.known[1] - 2), candidates)
        {
            self.flow.begin();
            self.queue.clear();
            apart!(isa, graph::walk(isa, self, candidates));
        }
        for sieve in machine.sieves() {
            if window.base < sieve.limit {
                self.sieve(isa, sieve, first.max(window.known[1]), candidates);
            }
        }
        window.end.saturating_sub(self.reopen)
    }
}
