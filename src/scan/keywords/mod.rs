//! Finds every keyword that ends in a window, and takes its action. A window goes in, and hits in the
//! queue and sets of ends in the flow come out.
//!
//! A filter picks *candidates*, places where something may lie. Gram buckets or a sieve turn those
//! into *proposals*, a keyword at a start. The verifier compares each whole. The graph needs no
//! filter: its states take the actions of the keywords that it spells whole, and propose the rest.
//! A keyword is looked for in one way, so it is found once, though in no special order.
//!
//! Each of these is a loop of its own with next to no branches, so that its cache misses overlap.

mod buckets;
mod graph;
mod sieve;
mod verify;

pub use verify::{PROPOSALS, Proposals, Verifier, begins_with};

use super::stream::state::AFTER_SKIP;
use super::window::ORIGIN;
use crate::image::grams::SPAN;
use crate::image::{Machine, SIEVE_DEPTH, Sieve};
pub use crate::simd::Candidates;
use crate::simd::kernels::{grams, shuffle};
use crate::simd::{Isa, Places, apart};

/// How many bytes from a place the filters and sieves look at.
const LOOK: usize = SPAN + 1;
const _: () = assert!(SIEVE_DEPTH <= LOOK);

/// The filters, in one window. The first is the q-gram filter, if there is one, or else the first
/// sieve's.
pub struct Filters<'a> {
    machine: Machine<'a>,
    /// The place from which keywords are looked for.
    first: usize,
    /// The same for the graph, which sees a keyword only when its path has ended.
    graph_first: usize,
    end: usize,
    base: u64,
}

impl<'a> Filters<'a> {
    /// `known` is the first place whose byte is known, and `reopen` what the last window asked for.
    #[inline(always)]
    pub fn new(machine: Machine<'a>, known: usize, reopen: u16, end: usize, base: u64) -> Self {
        let reopen = if reopen == AFTER_SKIP {
            machine.layout().longest as usize + 2
        } else {
            reopen.into()
        };
        // A span can start two bytes before its keyword.
        Self {
            machine,
            first: ORIGIN.saturating_sub(reopen.max(LOOK - 1)).max(known - 2),
            graph_first: ORIGIN.saturating_sub(reopen),
            end,
            base,
        }
    }

    /// Runs the first filter, and returns how many candidates it wrote.
    #[inline(always)]
    pub fn run_first<I: Isa>(&self, isa: I, input: Places<'_>, out: &mut Candidates) -> usize {
        let (lane, table) = (self.machine.layout().gram_lane, self.machine.gram_filter());
        if lane.stride != 0 {
            // A keyword has at least three bytes after the start of each of its spans.
            let probe = grams::GramProbe { table, lane, input, places: self.first..self.end - 3 };
            return apart!(isa, probe.run(isa, out));
        }
        let Some(sieve) = self.machine.sieves().first().filter(|_| !self.is_graph()) else {
            return 0;
        };
        self.run_sieve(isa, sieve, input, out)
    }

    #[inline(always)]
    fn run_sieve<I: Isa>(
        &self,
        isa: I,
        sieve: &Sieve,
        input: Places<'_>,
        out: &mut Candidates,
    ) -> usize {
        if self.base >= sieve.limit || sieve.shuffles.len == 0 {
            out[0] = (ORIGIN as u64).saturating_sub(self.base) as u32;
            return usize::from(self.base < sieve.limit);
        }
        let room = (sieve.limit - self.base).min((self.end - ORIGIN) as u64) as usize;
        let (shuffles, coarse) =
            (sieve.shuffles.of(self.machine.shuffles()), self.machine.coarse(sieve.coarse));
        let probe = shuffle::ShuffleProbe {
            shuffles,
            coarse,
            low_first: sieve.low_first != 0,
            input,
            places: self.first..ORIGIN + room,
        };
        apart!(isa, probe.run(isa, out))
    }

    /// Whether the graph walks every window. With a q-gram filter it only stands by.
    #[inline(always)]
    pub fn is_graph(&self) -> bool {
        let layout = self.machine.layout();
        layout.graph.columns != 0 && layout.gram_lane.stride == 0
    }

    /// Whether the first filter is the only way of finding keywords, so that a window with no candidate
    /// has no keyword.
    #[inline(always)]
    pub fn has_one_way(&self) -> bool {
        self.machine.sieves().len() + usize::from(self.machine.layout().gram_lane.stride != 0) <= 1
            && !self.is_graph()
    }

    /// Finds the window's keywords, given the first filter's `count` candidates.
    #[inline(always)]
    pub fn finish<I: Isa>(
        &self,
        isa: I,
        verifier: &mut Verifier<'_>,
        candidates: &mut Candidates,
        count: usize,
    ) {
        let has_grams = self.machine.layout().gram_lane.stride != 0;
        if self.is_graph() {
            apart!(isa, graph::walk(isa, verifier, self.graph_first, candidates));
        } else if has_grams
            && count != 0
            && !apart!(isa, buckets::propose(isa, verifier, &candidates[..count]))
        {
            // The filter and the graph know a keyword by different places, so each of them has to
            // look at all that the other may have left open.
            let first = verifier.window.known[1];
            verifier.start_again();
            apart!(isa, graph::walk(isa, verifier, first, candidates));
            verifier.reopen = first - 2;
        }
        let (input, sieves) = (
            Places { copy: verifier.window.text, data: &verifier.window.text[ORIGIN..] },
            self.machine.sieves(),
        );
        for i in 0..sieves.len() {
            let count = if i == 0 && !has_grams && !self.is_graph() {
                count
            } else {
                self.run_sieve(isa, &sieves[i], input, candidates)
            };
            if count != 0 {
                apart!(isa, sieve::propose(isa, verifier, &sieves[i], &candidates[..count]));
            }
        }
        verifier.flush(isa);
    }
}
