//! What backtracking and lockstep are both given, and what they give back.

use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use crate::image::confirm::ConfirmProgram;
use crate::image::find::{Sought, SoughtId};

/// The value of a mark that is not set.
pub const UNSET: usize = usize::MAX;

/// A search for the matches of one pattern that start from where its series stands up to `last`.
pub struct Task<'t, 'a> {
    pub data: &'a [u8],
    pub pattern: SoughtId,
    pub sought: &'a Sought,
    pub program: &'t ConfirmProgram<'a>,
    pub progress: &'t mut SeriesState,
    pub last: usize,
    /// The first `marks` of them get the *marks* of a match: the start and end of it and of each
    /// group. The program's own registers come next.
    pub registers: &'t mut [usize],
    pub marks: usize,
}

/// Is given a match and its marks. The series goes on after the match unless it says `Break`.
pub type OnLocated<'v> = dyn FnMut(&Located, &mut [usize]) -> ControlFlow<()> + 'v;

/// Where a series stands.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct SeriesState {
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

impl SeriesState {
    #[inline(always)]
    pub fn resume_after(&mut self, located: &Located) {
        (self.next, self.origin) = (located.to, located.to);
        self.least_end = located.to + usize::from(located.from == located.to);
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

/// A match, less its groups. `start <= from <= to`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Located {
    /// Where matching began. Only `\K` makes `from` later.
    pub start: usize,
    pub from: usize,
    pub to: usize,
    /// Not zero if the budget ran out.
    pub unconfirmed: usize,
}

impl Located {
    /// Whether it lies within its pattern's limits on offset and length. Those cannot rule out a
    /// match whose span is not known.
    #[inline(always)]
    pub fn is_in_limits(&self, sought: &Sought) -> bool {
        self.unconfirmed != 0
            || (sought.min_offset..=sought.max_offset).contains(&(self.to as u64))
                && (self.to - self.from) as u64 >= sought.min_length
    }
}
