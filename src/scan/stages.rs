//! The three stages of one window: find the keywords, sweep the nodes, deliver the matches. Each
//! borrows its parts of the scratch, and hands them to the module that does the work.

use std::ops::ControlFlow::{self, Continue};

use super::chunk::{Chunk, ChunkProgress};
use super::classes::Classes;
use super::confirm::Input;
use super::context::Context;
use super::keywords::{Filters, Verifier};
use super::report::Delivery;
use super::scratch::{Fixed, Work};
use super::stream::state::{ANY_LATE, AWAITS_END, EXHAUSTED, State};
use super::sweep::{self, Sweep};
use super::tails::rewind;
use super::window::{self, Follows, ORIGIN, Window};
use crate::simd::{Isa, Places, apart};

/// What looking for keywords has made of a window.
#[derive(Clone, Copy)]
pub struct Searched {
    pub end: usize,
    pub follows: Follows,
    /// Whether any node has to run.
    pub is_awake: bool,
}

impl Chunk<'_> {
    /// Sets up the next window, and takes the actions of the keywords that end in it. Returns `None`
    /// if it is the last, and nothing more can come of it.
    #[inline(always)]
    pub fn find_keywords<I: Isa>(
        &mut self,
        isa: I,
        progress: &mut ChunkProgress,
    ) -> Option<Searched> {
        let (machine, state, rest) = (self.machine, &mut self.state, &self.data[progress.done..]);
        let Work { fixed, flow, queue, counting, .. } = &mut *self.work;
        let Fixed { text, candidates, proposals } = &mut fixed[0];
        let (base, known) = (state.header().offset, progress.known);
        // With no new byte, only a keyword that waited to see what follows it can be found.
        let searches = !rest.is_empty() || state.has(AWAITS_END);
        loop {
            let data = &rest[..rest.len().min(progress.most)];
            let end = ORIGIN + data.len();
            let follows = if data.len() == rest.len() { self.follows } else { Follows::More };
            let is_filled = window::fill_edges(isa, text, data);
            let filters = Filters::new(machine, known[1], state.header().reopen, end, base);
            let places = Places { copy: text, data };
            let count = if searches { filters.run_first(isa, places, candidates) } else { 0 };
            let is_quiet = !searches || count == 0 && filters.has_one_way();
            counting.add(|stats| &mut stats.windows, 1);
            if !filters.is_graph() {
                counting.add(|stats| &mut stats.bytes_filtered, data.len());
            }
            if is_quiet && follows == Follows::Nothing && machine.is_keywords_alone() {
                return None;
            }
            let mut is_awake = sweep::has_work_of_its_own(machine, base, state);
            if is_quiet && !is_awake && follows != Follows::Nothing {
                // Unless a tail has to catch up, only the next window needs this one, and just its end.
                window::fill_middle(text, data, machine.layout().reach as usize);
                is_awake = rewind::ends_in_long_run(isa, machine, &text[..end]);
            }
            if !is_filled && (is_awake || !is_quiet) {
                window::fill_middle(text, data, data.len());
            }
            flow.begin();
            queue.clear();
            let window = &Window { text, end, base, known, follows };
            let mut verifier = Verifier::new(machine, window, flow, queue, proposals, counting);
            if !is_quiet {
                filters.finish(isa, &mut verifier, candidates, count);
            }
            let (reopen, awaits_end) = (end.saturating_sub(verifier.reopen), verifier.awaits_end);
            if queue.hit_count > machine.layout().keyword_events as usize {
                if data.len() > 1 {
                    // Finding keywords changes no state, so the window can be tried smaller.
                    progress.most = data.len() / 2;
                    continue;
                }
                // Only a forged image finds one keyword twice.
                queue.clear();
            }
            state.header().reopen = reopen as u16;
            state.lower(AWAITS_END);
            state.raise(AWAITS_END, awaits_end);
            is_awake = is_awake
                || flow.used != 0
                || !is_quiet
                    && follows != Follows::Nothing
                    && rewind::ends_in_long_run(isa, machine, &text[..end]);
            return Some(Searched { end, follows, is_awake });
        }
    }

    /// Runs the registers and tails.
    #[inline(always)]
    pub fn sweep<I: Isa>(&mut self, isa: I, searched: &Searched, known: [usize; 2]) {
        let (machine, Searched { end, follows, .. }) = (self.machine, *searched);
        let base = self.state.header().offset;
        let Work { fixed, flow, queue, classes, nfa_space, round, counting, .. } = &mut *self.work;
        let (text, state) = (&fixed[0].text, State(self.state.0));
        *round += 1;
        apart!(isa, {
            let classes = Classes::new(machine.classes(), classes, text, end, *round);
            let window = Window { text, end, base, known, follows };
            let context = Context { machine, window, state, classes, counting };
            let (nodes, actions) = (machine.nodes(), machine.actions());
            Sweep { context, flow, queue, nodes, actions, nfa_space }.run(isa)
        });
    }

    /// Hands the window's matches to the callback. Yields whether no id can match again.
    #[inline(always)]
    pub fn deliver<I: Isa>(
        &mut self,
        isa: I,
        searched: &Searched,
        progress: &ChunkProgress,
        input: Option<&Input<'_>>,
    ) -> ControlFlow<(), bool> {
        let (machine, Searched { end, follows, .. }) = (self.machine, *searched);
        let Work { fixed, flow, queue, gathered, turn, .. } = &mut *self.work;
        let combines = follows == Follows::Nothing && !machine.combinations().is_empty();
        if queue.is_empty() && !self.state.has(ANY_LATE) && input.is_none() && !combines {
            return Continue(false);
        }
        let (text, base, known) = (&fixed[0].text, self.state.header().offset, progress.known);
        let mut delivery = Delivery {
            machine,
            window: &Window { text, end, base, known, follows },
            state: &mut self.state,
            flow,
            queue,
            gathered,
            turn,
            confirmer: input.map(|input| (self.held.confirmer(), input)),
            on_match: self.on_match.reborrow(),
        };
        if progress.done == 0 && input.is_some() {
            delivery.resume_confirmer()?;
        }
        apart!(isa, delivery.run())?;
        if combines {
            delivery.combine_unmatched()?;
        }
        let finishers = machine.layout().finishers;
        let is_exhausted = finishers.len != 0 && self.state.are_all_set(finishers);
        self.state.raise(EXHAUSTED, is_exhausted);
        Continue(is_exhausted)
    }
}
