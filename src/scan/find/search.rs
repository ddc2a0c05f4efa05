//! The next match of one pattern.
//!
//! Backtracking is quick, but has no bound of its own on time. So a series earns steps by the bytes
//! that it has reached, and where they run out its search goes on in lockstep.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::backtrack::{Backtracker, Outcome};
use super::characters::Tries;
use super::lockstep;
use super::space::Workspace;
use super::{Found, OnFound};
use crate::image::confirm::Program;
use crate::image::find::{Finder, Sought};
use crate::simd::Level;
use crate::{Budget, Flags};

/// The value of a mark that is not set.
pub const UNSET: usize = usize::MAX;

/// Where a series stands.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Cursor {
    /// The next start to try.
    pub next: usize,
    /// Where the last match ended, which is where `\G` holds.
    pub origin: usize,
    /// The least end of the next match: one more than `origin` if the last match was empty.
    pub least_end: usize,
    /// The steps that it has taken by backtracking, and in lockstep.
    pub backtracked: usize,
    pub stepped: usize,
}

impl Cursor {
    #[inline(always)]
    pub fn resume_after(&mut self, hit: &Hit) {
        (self.next, self.origin) = (hit.to, hit.to);
        self.least_end = hit.to + usize::from(hit.from == hit.to);
    }

    #[inline(always)]
    pub fn allows_end(&self, end: usize) -> bool {
        end >= self.least_end
    }

    /// Resumes where another series does, if that is further on. True if so.
    #[inline(always)]
    pub fn follow(&mut self, other: &Self) -> bool {
        let is_behind = (self.origin, self.least_end) < (other.origin, other.least_end);
        if is_behind {
            (self.origin, self.least_end) = (other.origin, other.least_end);
            self.next = self.next.max(other.origin);
        }
        is_behind
    }
}

/// A match, less its groups.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Hit {
    /// Where matching began. Only `\K` makes `from` later.
    pub start: usize,
    pub from: usize,
    pub to: usize,
    /// Not zero if the budget ran out.
    pub unconfirmed: usize,
}

/// Searches one input, for one pattern at a time.
pub struct Searcher<'a> {
    pub finder: Finder<'a>,
    pub patterns: &'a [Sought],
    pub data: &'a [u8],
    pub budget: Budget,
    pub tries: Tries<'a>,
    pub work: Workspace<'a>,
    level: Level,
    wants_groups: bool,
    /// The selected pattern.
    pub pattern: usize,
    pub sought: &'a Sought,
    /// Its program, once that is needed.
    program: Option<Program<'a>>,
    /// The pattern whose last match left its groups in the registers.
    marked: Option<usize>,
}

impl<'a> Searcher<'a> {
    /// The first pattern is selected.
    #[inline(always)]
    pub fn new(
        finder: Finder<'a>,
        budget: Budget,
        data: &'a [u8],
        wants_groups: bool,
        level: Level,
        work: Workspace<'a>,
    ) -> Self {
        let (patterns, tries) = (finder.patterns(), Tries::new(finder));
        let (pattern, sought, program, marked) = (0, &patterns[0], None, None);
        Self {
            finder,
            patterns,
            data,
            budget,
            tries,
            work,
            level,
            wants_groups,
            pattern,
            sought,
            program,
            marked,
        }
    }

    /// Gives up a quarter of the budget's memory, and says how many bytes that is.
    pub fn share_memory(&mut self) -> usize {
        let share = self.budget.memory / 4;
        self.budget.memory -= share;
        share.try_into().unwrap_or(usize::MAX)
    }

    #[inline(always)]
    pub fn select(&mut self, pattern: usize) {
        if pattern != self.pattern {
            (self.pattern, self.sought, self.program) = (pattern, &self.patterns[pattern], None);
        }
    }

    /// How many marks a match is reported with.
    #[inline(always)]
    pub fn marks(&self) -> usize {
        if self.wants_groups { self.sought.marks() } else { 2 }
    }

    /// The first match that starts from the cursor up to `last`, to whose start the cursor moves.
    /// If there is none, the cursor moves past `last` or past the end of the data.
    #[inline(always)]
    pub fn next(&mut self, cursor: &mut Cursor, last: usize, are_sure: bool) -> Option<Hit> {
        let (sought, last) = (self.sought, last.min(self.data.len()));
        while cursor.next <= last {
            let hit = if are_sure && self.marks() == 2 {
                let (start, to) = (cursor.next, cursor.next + sought.shortest as usize);
                Hit { start, from: start, to, unconfirmed: 0 }
            } else {
                self.run_program(cursor, last)?
            };
            let is_in_bounds = (sought.min_offset..=sought.max_offset).contains(&(hit.to as u64))
                && (hit.to - hit.from) as u64 >= sought.min_length;
            if is_in_bounds || hit.unconfirmed != 0 {
                return Some(hit);
            }
            cursor.resume_after(&hit);
        }
        None
    }

    #[inline(always)]
    fn run_program(&mut self, cursor: &mut Cursor, last: usize) -> Option<Hit> {
        let program = *self.program.get_or_insert_with(|| self.finder.program(self.sought));
        self.marked = Some(self.pattern);
        loop {
            let hit = match self.level.run(&mut Backtracker::new(self, program, cursor, last)) {
                Outcome::Match(hit) => Some(hit),
                Outcome::NoMatch => return None,
                Outcome::TooCostly => lockstep::search(self, program, cursor, last),
            };
            if hit.is_some() || cursor.next > last {
                return hit;
            }
        }
    }

    /// Works out the groups of the selected pattern's match again, if another search has run since.
    #[inline(always)]
    pub fn restore_groups(&mut self, cursor: &Cursor, hit: &mut Hit) {
        if self.marks() > 2 && self.marked != Some(self.pattern) && hit.unconfirmed == 0 {
            // It is the same work as before, which has been paid for.
            let mut cursor = Cursor { next: hit.start, backtracked: 0, stepped: 0, ..*cursor };
            hit.unconfirmed =
                self.run_program(&mut cursor, hit.start).map_or(1, |hit| hit.unconfirmed);
        }
    }

    /// Hands the caller a match of the selected pattern, whose groups are in the registers.
    #[inline(always)]
    pub fn report(&mut self, hit: &Hit, on_found: &mut OnFound<'_>) -> ControlFlow<()> {
        let Self { pattern, sought, data, .. } = *self;
        if sought.has(Flags::QUIET) {
            return ControlFlow::Continue(());
        }
        let (count, unconfirmed) = (self.marks(), hit.unconfirmed != 0);
        let marks = &mut self.work.registers[..count];
        if unconfirmed {
            marks.fill(UNSET);
            self.marked = None;
        }
        marks[..2].copy_from_slice(&[hit.from, hit.to]);
        let (spans, finder) = (marks.as_chunks().0, &self.finder);
        on_found(Found { id: sought.id, pattern, unconfirmed, spans, data, finder, sought })
    }
}
