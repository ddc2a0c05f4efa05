//! Tries the starts of a range in turn, with a [walk](super::walk) from each that may match.

use super::characters::Tries;
use super::landmarks::next_start;
use super::runs::{end_of_run, outside};
use super::task::{Located, OnLocated, Task};
use super::walk::{ChoicePoint, DepthFirst, Halt, Pace};
use crate::byteset::ByteSet;
use crate::image::find::Finder;
use crate::simd::{Isa, Job};

/// How far past its last start a search looks for the next, which may spare it a turn.
const LOOK_ON: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backtracked {
    /// Every start has been tried.
    Finished,
    /// A visit said so. The series stands at the start of that match.
    Stopped,
    /// The series stands at a start that is still to be decided.
    TooCostly,
}

pub struct Backtracker<'t, 'a, 'v> {
    pub task: Task<'t, 'a>,
    pub finder: &'a Finder<'a>,
    pub choices: &'t mut [ChoicePoint],
    pub pace: Pace,
    pub visit: &'t mut OnLocated<'v>,
}

impl Job for Backtracker<'_, '_, '_> {
    type Output = Backtracked;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> Backtracked {
        let Task { data, sought, program, last, marks, .. } = self.task;
        let (narrow, landmarks) = (isa.narrow(), &self.finder.head.landmarks);
        let never_first = outside(&ByteSet::ALL, &program.set(program.header.first));
        let horizon = data.len().min(last + LOOK_ON);
        let mut start = self.task.progress.next;
        let tries = Tries::new(*self.finder);
        let mut walk = DepthFirst::new(narrow, &mut self.task, tries, self.choices, self.pace);
        let outcome = loop {
            start = match program.header.anchored {
                _ if start > last => start,
                0 if landmarks.are_known() => next_start(isa, landmarks, data, start, horizon),
                0 => end_of_run(narrow, &never_first, data, start, horizon),
                _ if start > 0 => data.len() + 1,
                _ => 0,
            };
            if start > last {
                break Backtracked::Finished;
            }
            match walk.attempt(start) {
                Halt::Failed => start = walk.next_start,
                Halt::TooCostly => break Backtracked::TooCostly,
                Halt::Matched => {
                    let to = walk.pos.max(start);
                    let from = walk.registers[0].max(start).min(to);
                    let located = Located { start, from, to, unconfirmed: 0 };
                    if located.is_in_limits(sought)
                        && (self.visit)(&located, &mut walk.registers[..marks]).is_break()
                    {
                        break Backtracked::Stopped;
                    }
                    walk.progress.resume_after(&located);
                    start = to;
                }
            }
        };
        *self.task.progress = walk.finish(start);
        outcome
    }
}
