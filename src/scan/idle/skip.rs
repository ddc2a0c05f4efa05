//! Moves a chunk past the input that needs no window, and leaves the history as a window would have.

use std::ops::ControlFlow::{self, Continue};

use super::{RequiredSearch, Skipper, end_of_skip};
use crate::image::Machine;
use crate::scan::chunk::{Chunk, ChunkProgress, SHORT_WINDOW};
use crate::scan::scratch::Work;
use crate::scan::stream::history;
use crate::scan::stream::state::{
    AFTER_SKIP, ANY_LATE, ANY_LIVE, ANY_RESTING, AWAITS_END, REMEMBERS,
};
use crate::scan::window::{Follows, ORIGIN, Window};
use crate::simd::{Isa, apart};

/// After skipping so many bytes, openers are taken to be far apart.
const LONG_SKIP: usize = 1024;
/// The window after such a skip has this many bytes beyond the longest opener, for its tail to end in.
const AFTER_OPENER: usize = 32;
/// A search of so many bytes for a required string takes about as long as a short window.
const SHORT_SEARCH: usize = 1536;
/// A leap of so many bytes makes up for one more window.
const WORTH_A_WINDOW: usize = 384;

/// Whether a scan that is not idle can leap, by forgetting what is under way.
#[inline(always)]
fn can_forget(machine: Machine<'_>) -> bool {
    machine.layout().required.ends_soon != 0 && machine.layout().opening.is_usable != 0
}

impl Chunk<'_> {
    /// Whether the chunk is a whole block that has no required string, unless that has been asked before.
    #[inline(always)]
    pub fn is_hopeless<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> bool {
        let (machine, data, layout) = (self.machine, self.data, self.machine.layout());
        if layout.required.filter.buckets.len == 0
            || progress.sighting.is_some()
            || self.follows != Follows::Nothing
            || self.state.header().offset != progress.done as u64
        {
            return false;
        }
        // What is anchored mostly fails in its first window, which is quicker than a search of a long block.
        let is_early = progress.done == 0
            && layout.opening.anchored != 0
            && data.len().min(layout.required.near_end as usize) > SHORT_SEARCH;
        let (hot, last) = (&mut self.work.hot_required, &mut progress.sighting);
        let mut search =
            RequiredSearch { machine, data, is_first: true, may_go_on: false, hot, last };
        !is_early && apart!(isa, search.finds_none(isa))
    }

    /// How far a scan that is not idle could leap from `place`.
    #[inline(always)]
    fn leap_from<I: Isa>(&mut self, isa: I, place: usize, progress: &mut ChunkProgress) -> usize {
        let (machine, data) = (self.machine, self.data);
        let is_first = self.state.header().offset == progress.done as u64;
        let (may_go_on, last) = (self.follows != Follows::Nothing, &mut progress.sighting);
        let hot = &mut self.work.hot_required;
        let mut search = RequiredSearch { machine, data, is_first, may_go_on, hot, last };
        apart!(isa, search.leap(isa, place)) - place
    }

    /// Ends a chunk's first window at the first place from which it can leap, if that leap is long.
    #[inline(always)]
    pub fn stop_for_leap<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) {
        let first = self.machine.layout().required.behind as usize;
        if can_forget(self.machine)
            && progress.done == 0
            && self.state.header().offset != 0
            && self.data.len().saturating_sub(first) > WORTH_A_WINDOW
            && self.leap_from(isa, first, progress) > WORTH_A_WINDOW
        {
            progress.most = first.clamp(1, progress.most);
        }
    }

    /// Makes the scan idle if the next required string is too far off for any match that is under way.
    #[inline(always)]
    pub fn forget_if_doomed<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) {
        if can_forget(self.machine)
            && self.state.has(ANY_LIVE | ANY_RESTING)
            && !self.state.has(ANY_LATE | AWAITS_END | REMEMBERS)
            && self.leap_from(isa, progress.done, progress) != 0
        {
            self.state.forget_nodes(self.machine);
        }
    }

    /// Moves the stream on by bytes that no window will hold.
    #[inline(always)]
    pub fn count_off(&mut self, len: usize) {
        self.state.header().offset += len as u64;
        self.work.counting.add(|stats| &mut stats.bytes_skipped, len);
    }

    /// Skips what an idle scan can. Yields whether that was all of the chunk.
    #[inline(always)]
    pub fn skip<I: Isa>(&mut self, isa: I, progress: &mut ChunkProgress) -> ControlFlow<(), bool> {
        let (machine, data, done, header) =
            (self.machine, self.data, progress.done, *self.state.header());
        let Work { fixed, hot, hot_required, patience, counting, .. } = &mut *self.work;
        let (is_first, may_go_on) =
            (header.offset == done as u64, self.follows != Follows::Nothing);
        let last = &mut progress.sighting;
        let mut skipper = Skipper {
            machine,
            data,
            may_go_on,
            hot,
            required: RequiredSearch {
                machine,
                data,
                is_first,
                may_go_on,
                hot: hot_required,
                last,
            },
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
        let end = end_of_skip(isa, machine, data, skipped);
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
}
