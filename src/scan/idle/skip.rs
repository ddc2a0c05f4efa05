//! Moves a chunk past the input that needs no window, and leaves the history as a window would have.

use std::ops::ControlFlow::{self, Continue};

use super::{Skipper, end_of_skip, lacks_required};
use crate::scan::chunk::{Chunk, ChunkProgress, SHORT_WINDOW};
use crate::scan::scratch::Work;
use crate::scan::stream::history;
use crate::scan::stream::state::AFTER_SKIP;
use crate::scan::window::{Follows, ORIGIN, Window};
use crate::simd::{Isa, apart};

/// After skipping so many bytes, openers are taken to be far apart.
const LONG_SKIP: usize = 1024;
/// The window after such a skip has this many bytes beyond the longest opener, for its tail to end in.
const AFTER_OPENER: usize = 32;

impl Chunk<'_> {
    /// Whether the chunk is a whole block in which nothing after `done` can match.
    #[inline(always)]
    pub fn is_hopeless<I: Isa>(&mut self, isa: I, done: usize) -> bool {
        let (machine, data, hot) = (self.machine, self.data, &mut self.work.hot_required);
        machine.layout().required.buckets.len != 0
            && self.follows == Follows::Nothing
            && self.state.header().offset == done as u64
            && apart!(isa, lacks_required(isa, machine, hot, data, done))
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
