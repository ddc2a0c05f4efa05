//! The matches of one pattern from a range of starts.
//!
//! Backtracking is quick, but has no bound of its own on time. So a series earns steps by the bytes
//! that it has reached, and where they run out its search goes on in lockstep.

use std::ops::ControlFlow::{self, Break, Continue};

use super::backtrack::{Backtracked, Backtracker};
use super::found::Reporter;
use super::lockstep::{self, Heap};
use super::task::{Located, OnLocated, SeriesState, Task};
use super::walk::{ChoicePoint, Pace};
use crate::Budget;
use crate::image::confirm::ConfirmProgram;
use crate::image::find::{Finder, Sought, SoughtId};
use crate::simd::Level;

/// What a search works in.
pub struct SearchSpace<'s> {
    /// The marks of the match, and then the program's registers.
    pub registers: &'s mut [usize],
    pub choices: &'s mut [ChoicePoint],
    pub heap: &'s mut Heap,
}

/// Searches one input, for one pattern at a time.
pub struct Searcher<'a> {
    pub finder: &'a Finder<'a>,
    pub patterns: &'a [Sought],
    pub data: &'a [u8],
    budget: Budget,
    space: SearchSpace<'a>,
    level: Level,
    wants_groups: bool,
    /// The selected pattern.
    pattern: SoughtId,
    pub sought: &'a Sought,
    /// Its program, once that is needed.
    program: Option<ConfirmProgram<'a>>,
    /// The pattern whose last match left its groups in the registers.
    marked: Option<SoughtId>,
}

impl<'a> Searcher<'a> {
    /// The first pattern is selected.
    #[inline(always)]
    pub fn new(
        finder: &'a Finder<'a>,
        budget: Budget,
        data: &'a [u8],
        wants_groups: bool,
        level: Level,
        space: SearchSpace<'a>,
    ) -> Self {
        let patterns = finder.patterns();
        Self {
            finder,
            patterns,
            data,
            budget,
            space,
            level,
            wants_groups,
            pattern: SoughtId(0),
            sought: &patterns[0],
            program: None,
            marked: None,
        }
    }

    /// Gives up a quarter of the budget's memory, and says how many bytes that is.
    pub fn share_memory(&mut self) -> usize {
        let share = self.budget.memory / 4;
        self.budget.memory -= share;
        share.try_into().unwrap_or(usize::MAX)
    }

    #[inline(always)]
    pub fn select(&mut self, pattern: SoughtId) {
        if pattern != self.pattern {
            (self.pattern, self.sought, self.program) = (pattern, &self.patterns[pattern], None);
        }
    }

    /// How many marks a match is reported with.
    #[inline(always)]
    fn marks(&self) -> usize {
        if self.wants_groups { self.sought.marks() } else { 2 }
    }

    /// What hands the selected pattern's matches to the caller.
    #[inline(always)]
    pub fn reporter(&self) -> Reporter<'a> {
        let Self { finder, data, pattern, sought, .. } = *self;
        Reporter { finder, data, pattern, sought }
    }

    /// Visits the matches that start from `progress` up to `last`. If `visit` breaks, `progress`
    /// stands at the start of that match, and otherwise past `last` or past the end of the data.
    /// Where the starts `are_sure`, each begins a match of the pattern's one length.
    #[inline(always)]
    pub fn each(
        &mut self,
        progress: &mut SeriesState,
        last: usize,
        are_sure: bool,
        visit: &mut OnLocated<'_>,
    ) -> ControlFlow<()> {
        let (sought, marks, last) = (self.sought, self.marks(), last.min(self.data.len()));
        while progress.next <= last {
            let located = if are_sure && marks == 2 {
                let (start, to) = (progress.next, progress.next + sought.shortest as usize);
                Some(Located { start, from: start, to, unconfirmed: 0 })
            } else {
                match self.backtrack(progress, last, Pace::USUAL, visit) {
                    Backtracked::Finished => break,
                    Backtracked::Stopped => return Break(()),
                    Backtracked::TooCostly => self.go_in_lockstep(progress, last),
                }
            };
            if let Some(located) = located {
                if located.is_in_limits(sought) {
                    visit(&located, &mut self.space.registers[..marks])?;
                }
                progress.resume_after(&located);
            }
        }
        Continue(())
    }

    /// The first match that [`each`](Self::each) would visit.
    #[inline(always)]
    pub fn next(
        &mut self,
        progress: &mut SeriesState,
        last: usize,
        are_sure: bool,
    ) -> Option<Located> {
        let mut first = None;
        let _ = self.each(progress, last, are_sure, &mut |located, _| {
            first = Some(*located);
            Break(())
        });
        first
    }

    /// Does the same as [`each`](Self::each), for as long as the steps last.
    #[inline(always)]
    pub fn backtrack(
        &mut self,
        progress: &mut SeriesState,
        last: usize,
        pace: Pace,
        visit: &mut OnLocated<'_>,
    ) -> Backtracked {
        let (finder, level) = (self.finder, self.level);
        let (task, choices, _) = self.task(progress, last);
        level.run(&mut Backtracker { task, finder, choices, pace, visit })
    }

    fn go_in_lockstep(&mut self, progress: &mut SeriesState, last: usize) -> Option<Located> {
        let budget = self.budget;
        let (mut task, _, heap) = self.task(progress, last);
        lockstep::search(&mut task, budget, heap)
    }

    /// A search for the selected pattern, and the room that each way of matching needs for it.
    #[inline(always)]
    fn task<'t>(
        &'t mut self,
        progress: &'t mut SeriesState,
        last: usize,
    ) -> (Task<'t, 'a>, &'t mut [ChoicePoint], &'t mut Heap) {
        let (Self { finder, data, pattern, sought, .. }, marks) = (&*self, self.marks());
        let (finder, data, pattern, sought) = (*finder, *data, *pattern, *sought);
        self.marked = Some(pattern);
        let program = self.program.get_or_insert_with(|| finder.program(sought));
        let SearchSpace { registers, choices, heap } = &mut self.space;
        (Task { data, pattern, sought, program, progress, last, registers, marks }, choices, heap)
    }

    /// The marks of a match that [`next`](Self::next) gave for the selected pattern. Its groups are
    /// worked out again if another search has run since.
    #[inline(always)]
    pub fn marks_of(&mut self, progress: &SeriesState, located: &mut Located) -> &mut [usize] {
        let marks = self.marks();
        if marks > 2 && self.marked != Some(self.pattern) && located.unconfirmed == 0 {
            // This repeats a search that was within its steps, so it gets them afresh.
            let mut again =
                SeriesState { next: located.start, backtracked: 0, stepped: 0, ..*progress };
            let found = self.next(&mut again, located.start, false);
            located.unconfirmed = found.map_or(1, |found| found.unconfirmed);
        }
        // Reporting writes to the registers.
        self.marked = None;
        &mut self.space.registers[..marks]
    }
}
