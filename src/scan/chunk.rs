//! Takes one chunk through the stages. Input that an idle scan has no use for is skipped. The rest
//! goes a window at a time: find keywords, sweep the nodes, deliver the matches.

use std::ops::ControlFlow::{self, Continue};

use super::classes::Classes;
use super::confirm::{Confirmer, Input, VectorPart};
use super::context::Context;
use super::idle::Skipper;
use super::keywords::{Filters, Verifier};
use super::report::Delivery;
use super::scratch::{Fixed, Work};
use super::stream::history;
use super::stream::state::{AFTER_SKIP, ANY_LATE, AWAITS_END, EXHAUSTED, State};
use super::sweep::{self, Sweep};
use super::tails::rewind;
use super::window::{self, Follows, ORIGIN, Window};
use super::{Callback, Held, idle};
use crate::image::confirm::ProgramId;
use crate::image::{Machine, StateBit};
use crate::simd::{Isa, Job, Places, apart};

/// How often, in bytes, the confirmer hears which of its patterns have no match under way.
const IDLE_CHECK: u64 = 4096;
/// A window of this many bytes costs little more than an empty one. It is used where the scan may
/// well be idle or exhausted again soon.
const SHORT_WINDOW: usize = 127;
/// After skipping so many bytes, openers are taken to be far apart.
const LONG_SKIP: usize = 1024;
/// The window after such a skip has this many bytes beyond the longest opener, for its tail to end in.
const AFTER_OPENER: usize = 32;
/// Each window may be this many times as long as the one before, so a short one is soon made up for.
const WINDOW_GROWTH: usize = 4;
/// With up to this many ids, all SINGLEMATCH, the scan may well be over early, and begins with short windows.
const FEW_FINISHERS: u32 = 4;

/// Whether the end of a stream could report anything.
#[inline(always)]
pub fn end_matters(machine: Machine<'_>, state: &mut State<'_>) -> bool {
    let offset = state.header().offset;
    offset >= machine.layout().shortest.into()
        && (state.has(AWAITS_END | ANY_LATE)
            || offset == 0
            || machine.layout().matches_at_end != 0
            || !machine.combinations().is_empty()
            || !machine.watches().is_empty())
}

pub struct Chunk<'a> {
    pub machine: Machine<'a>,
    pub state: State<'a>,
    pub held: &'a mut Held,
    /// May be empty only if nothing follows.
    pub data: &'a [u8],
    pub follows: Follows,
    /// As in the confirmer's [`Input`].
    pub parts: &'a [VectorPart<'a>],
    pub work: &'a mut Work,
    pub on_match: Callback<'a>,
}

/// How far a scan has got in its chunk.
struct ChunkProgress {
    /// The bytes that have been dealt with.
    done: usize,
    /// As in [`Window`], for the next one.
    known: [usize; 2],
    /// The most bytes for the next window.
    most: usize,
    /// It is known that nothing before this can be skipped.
    busy_until: usize,
}

/// What looking for keywords has made of a window.
#[derive(Clone, Copy)]
struct Searched {
    end: usize,
    follows: Follows,
    /// Whether any node has to run.
    is_awake: bool,
}

impl Job for Chunk<'_> {
    type Output = ControlFlow<()>;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> ControlFlow<()> {
        let known = history::restore(self.machine, &mut self.state, &mut self.work.fixed[0].text);
        let most = self.machine.layout().window as usize;
        let progress = &mut ChunkProgress { done: 0, known, most, busy_until: 0 };
        if idle::can_skip(self.machine, &self.state)
            && self.work.patience.allows_try(self.machine)
            && self.skip(isa, progress)?
        {
            return Continue(());
        }
        if self.is_hopeless(isa, progress.done) {
            self.count_off(self.data.len() - progress.done);
            return Continue(());
        }
        apart!(isa, self.windows(isa, progress))
    }
}

impl Chunk<'_> {
    /// Whether the chunk is a whole block in which nothing after `done` can match.
    #[inline(always)]
    fn is_hopeless<I: Isa>(&mut self, isa: I, done: usize) -> bool {
        let (machine, data, hot) = (self.machine, self.data, &mut self.work.hot_required);
        machine.layout().required.buckets.len != 0
            && self.follows == Follows::Nothing
            && self.state.header().offset == done as u64
            && apart!(isa, idle::lacks_required(isa, machine, hot, data, done))
    }

    #[inline(always)]
    pub fn scan(&mut self) -> ControlFlow<()> {
        if idle::count_if_exhausted(
            self.machine,
            &mut self.state,
            self.data,
            &mut self.work.counting,
        ) {
            return Continue(());
        }
        self.work.level.run(self)
    }

    /// Moves the stream on by bytes that no window will hold.
    #[inline(always)]
    fn count_off(&mut self, len: usize) {
        self.state.header().offset += len as u64;
        self.work.counting.add(|stats| &mut stats.bytes_skipped, len);
    }

    /// Skips what an idle scan can. Yields whether that was all of the chunk.
    #[inline(always)]
    fn skip<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> ControlFlow<(), bool> {
        let (machine, data, done, header) =
            (self.machine, self.data, progress.done, *self.state.header());
        let Work { fixed, hot, patience, counting, .. } = &mut *self.work;
        let mut skipper = Skipper {
            machine,
            data,
            may_go_on: self.follows != Follows::Nothing,
            hot,
            counting,
            on_match: &mut self.on_match,
        };
        let skipped = skipper.run(isa, header, &mut fixed[0].text, done)?;
        patience.note(skipped.quiet < data.len() && skipped.quiet - done <= SHORT_WINDOW);
        if skipped.quiet == done {
            // What is anchored mostly fails soon.
            if machine.layout().opening.filter.buckets.len == 0 && header.offset == 0 {
                progress.most = SHORT_WINDOW;
            }
            return Continue(false);
        }
        if skipped.quiet == data.len() && self.follows == Follows::Nothing {
            self.count_off(data.len() - done);
            return Continue(true);
        }
        progress.busy_until = skipped.quiet;
        let end = idle::end_of_skip(isa, machine, data, skipped);
        // A short chunk is one window whatever is skipped of it.
        let is_short = end < data.len() && data.len() - done <= SHORT_WINDOW;
        if end == done || is_short && skipped.settled == done {
            return Continue(false);
        }
        self.count_off(end - done);
        self.state.header().reopen = AFTER_SKIP;
        if end == data.len() && history::save_from(machine, &mut self.state, data) {
            return Continue(true);
        }
        let text = &mut self.work.fixed[0].text;
        progress.known = history::pass_over(machine, text, &data[done..end], progress.known);
        progress.done = end;
        if end - skipped.settled >= LONG_SKIP {
            progress.most = machine.layout().opening.span as usize + AFTER_OPENER;
        }
        if end == data.len() {
            let (known, follows) = (progress.known, self.follows);
            history::save(
                machine,
                &mut self.state,
                &Window { text, end: ORIGIN, base: 0, known, follows },
            );
        }
        Continue(end == data.len())
    }

    /// Scans the rest of the chunk.
    #[inline(always)]
    fn windows<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> ControlFlow<()> {
        let (machine, layout) = (self.machine, self.machine.layout());
        let input = (!machine.watches().is_empty()).then(|| Input {
            programs: machine.confirm_programs(),
            budget: machine.image().budget(),
            data: self.data,
            offset: self.state.header().offset,
            last: self.follows == Follows::Nothing,
            parts: self.parts,
        });
        loop {
            let base = self.state.header().offset;
            if (1..=FEW_FINISHERS).contains(&layout.finishers.len) && base < layout.window.into() {
                progress.most =
                    progress.most.min(SHORT_WINDOW.max((WINDOW_GROWTH - 1) * base as usize));
            }
            let Some(searched) = self.find_keywords(isa, progress) else { return Continue(()) };
            let Searched { end, follows, .. } = searched;
            if searched.is_awake {
                self.sweep(isa, &searched, progress.known);
            }
            let is_exhausted = self.deliver(isa, &searched, progress, input.as_ref())?;
            if follows == Follows::Nothing {
                return Continue(());
            }

            let offset = base + (end - ORIGIN) as u64;
            self.state.header().offset = offset;
            progress.done += end - ORIGIN;
            if is_exhausted {
                self.count_off(self.data.len() - progress.done);
                return Continue(());
            }
            if input.is_some() && base / IDLE_CHECK != offset / IDLE_CHECK {
                note_idle(machine, &self.state, self.held.confirmer(), offset);
            }
            let (text, known) = (&mut self.work.fixed[0].text, progress.known);
            if progress.done == self.data.len() {
                history::save(
                    machine,
                    &mut self.state,
                    &Window { text, end, base, known, follows },
                );
                if let Some(input) = &input {
                    self.held.confirmer().end_chunk(input);
                }
                return Continue(());
            }
            progress.known = history::slide(machine, text, end, known);
            progress.most = (WINDOW_GROWTH * progress.most).min(layout.window as usize);
            if idle::can_skip(machine, &self.state)
                && progress.done >= progress.busy_until
                && apart!(isa, self.skip(isa, progress))?
            {
                return Continue(());
            }
        }
    }

    /// Sets up the next window, and takes the actions of the keywords that end in it. Returns `None`
    /// if it is the last, and nothing more can come of it.
    #[inline(always)]
    fn find_keywords<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> Option<Searched> {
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
            let is_quiet = !searches || count == 0 && filters.is_one();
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
    fn sweep<I: Isa>(&mut self, isa: I, searched: &Searched, known: [usize; 2]) {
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
    fn deliver<I: Isa>(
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

fn note_idle(machine: Machine<'_>, state: &State<'_>, confirmer: &mut Confirmer, offset: u64) {
    // With no node live, a match under way is at most a keyword or a guarded stretch, cut off.
    let earliest_start = offset.saturating_sub(u64::from(machine.layout().reach) + 2);
    for (program, watch) in (0..).map(ProgramId).zip(machine.watches()) {
        if state.is_set(machine.reports()[watch.report].finished) {
            confirmer.retire(program);
        } else if !watch.bits.of(machine.lists()).iter().any(|&bit| state.bit(StateBit(bit))) {
            confirmer.idle(program, earliest_start);
        }
    }
}
