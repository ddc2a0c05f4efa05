//! Runs one program forward from every start, no further than it is asked to.
//!
//! Offsets are visited in rising order. A thread runs ahead alone while it has no choice, and at
//! the next place where paths meet it is queued until its offset comes up. There all but one of a
//! set of equal threads are dropped, so the work at an offset is bounded by the number of distinct
//! threads, not by the number of ways to reach them.

use super::frontier::{Answer, Frontier};
use super::history::Reader;
use super::interpreter::{COUNT, Interpreter, NO_LIMIT, PC, POS, Stop, go_on, take};
use super::meter::{Exhausted, Meter, Metered, heap};
use super::submatch::{Question, Submatcher};
use super::table::Table;
use super::threads::{ParkedThreads, Wait, thread_words};
use super::{LATENESS, Pending, Verdict};
use crate::image::confirm::{ConfirmProgram, ENTRY, Op, ProgramId, Run};

/// The start of a match that has not been found.
const NOT_FOUND: u64 = u64::MAX;
/// How many of the last offsets keep their result, for candidates that come late.
const RECENT: usize = LATENESS as usize + 2;

/// Buffers that carry nothing from one chunk to the next, shared by all simulations.
#[derive(Clone, Default)]
pub struct Workspace {
    /// The running thread.
    thread: Vec<u64>,
    /// The threads that it has forked and that have not run yet.
    forks: Vec<u64>,
    /// The threads seen at this offset, each with the least `COUNT` that it came with.
    met: Table,
    pub submatcher: Submatcher,
}

impl Workspace {
    pub fn bytes(&self) -> usize {
        heap(&self.thread) + heap(&self.forks) + self.met.bytes() + self.submatcher.bytes()
    }
}

#[derive(Clone, Default)]
pub struct Simulation {
    pub program: ProgramId,
    /// The next offset at which to start a thread. Every earlier one has been visited.
    pub next: u64,
    /// Threads that started before this offset were dropped for want of budget; 0 if none matter.
    pub lost_before: u64,
    /// The steps taken beyond what the input up to `paid_to` has earned.
    pub debt: u64,
    pub paid_to: u64,
    /// The latest matches, each as its end plus one and its least start, at index `end % RECENT`.
    pub recent: [(u64, u64); RECENT],
    /// How many of its candidates are pending, and the ends of the first and the last of them.
    pub pending: usize,
    pub first_pending: u64,
    pub last_pending: u64,
    /// Whether a pending candidate may have been decided.
    pub news: bool,
    /// The end of the data, and whether it was final, when waiting threads were last woken.
    pub woken_at: (u64, bool),
    pub threads: ParkedThreads,
    pub frontier: Frontier,
}

impl Simulation {
    pub fn bytes(&self) -> usize {
        self.threads.bytes() + self.frontier.bytes()
    }

    pub fn note_pending(&mut self, to: u64) {
        (self.first_pending, self.last_pending) = match self.pending {
            0 => (to, to),
            _ => (self.first_pending.min(to), self.last_pending.max(to)),
        };
        self.pending += 1;
    }

    /// Drops every thread, to start again at `offset`.
    pub fn restart(&mut self, offset: u64, work: &mut Workspace) {
        if !self.frontier.is_empty() {
            self.frontier.clear();
            work.submatcher.forget();
        }
        self.threads.clear();
        self.next = offset;
    }

    /// Skips the starts before `floor`, and drops the threads if all began before it and no pending
    /// candidate needs them.
    pub fn skip_to(&mut self, floor: u64, work: &mut Workspace) {
        if self.pending > 0 {
            self.next = self.next.max(floor);
            return;
        }
        if floor >= self.lost_before {
            self.lost_before = 0;
        }
        if floor >= self.next {
            self.restart(floor, work);
        }
    }

    /// Whether data has come that the open questions have not been moved over.
    pub fn has_questions_to_move(&self, reader: &Reader) -> bool {
        !self.frontier.is_empty() && self.woken_at != (reader.end(), reader.last)
    }

    /// Pays off debt with what the input up to `offset` earns, and returns the steps left over.
    #[inline]
    pub fn earn(&mut self, offset: u64, steps_per_byte: u64) -> u64 {
        let earned = offset.saturating_sub(self.paid_to).saturating_mul(steps_per_byte);
        let left = earned.saturating_sub(self.debt);
        self.paid_to = self.paid_to.max(offset);
        self.debt = self.debt.saturating_sub(earned);
        left
    }

    /// The least offset that the simulation may still read, captured texts aside.
    pub fn needs(&self, program: &ConfirmProgram) -> u64 {
        let earliest = self.threads.earliest(program).unwrap_or(u64::MAX);
        earliest
            .saturating_sub(program.header.behind.into())
            .min(needs_to_start(program, self.next))
    }

    /// The least start of the matches found to end at `to`, unless that is too long ago.
    pub fn found(&self, to: u64) -> Option<u64> {
        let (after, from) = self.recent[to as usize % RECENT];
        (after <= to + 1).then_some(if after == to + 1 { from } else { NOT_FOUND })
    }

    /// The verdict on a candidate that has been reached, given the least start found for it.
    pub fn verdict(&self, from: u64, to: u64) -> Verdict {
        if self.lost_before > 0 && from > 0 {
            Verdict::Unconfirmed
        } else if self.threads.may_match(from, to) {
            Verdict::Pending
        } else if from == NOT_FOUND {
            Verdict::No
        } else {
            Verdict::Match { from }
        }
    }

    /// Visits every offset up to and including `to`.
    pub fn advance(
        &mut self,
        to: u64,
        interpreter: &mut Interpreter,
        work: &mut Workspace,
        pending: &mut [Pending],
    ) -> Metered {
        let mut thread = std::mem::take(&mut work.thread);
        thread.clear();
        work.forks.clear();
        let thread_len = thread_words(&interpreter.program);
        let done = interpreter.meter.reserve(&mut thread, thread_len).and_then(|()| {
            thread.resize(thread_len, 0);
            Pass { simulation: self, interpreter, work, pending, now: 0, start: 0 }
                .run_to(to, &mut thread)
        });
        work.thread = thread;
        done
    }
}

/// The least offset read by threads that start at `next` or later.
pub fn needs_to_start(program: &ConfirmProgram, next: u64) -> u64 {
    let is_over = next == u64::MAX || (program.header.anchored != 0 && next > 0);
    if is_over { u64::MAX } else { next.saturating_sub(program.header.behind.into()) }
}

/// One call of [`Simulation::advance`].
struct Pass<'p, 'a> {
    simulation: &'p mut Simulation,
    interpreter: &'p mut Interpreter<'a>,
    work: &'p mut Workspace,
    pending: &'p mut [Pending],
    /// The offset being visited.
    now: u64,
    /// Where the running thread's match started.
    start: u64,
}

impl Pass<'_, '_> {
    fn run_to(&mut self, to: u64, thread: &mut [u64]) -> Metered {
        self.wake(thread.len())?;
        let header = self.interpreter.program.header;
        let mut start = self.next_start(self.simulation.next, to)?;
        loop {
            self.now = start.min(self.simulation.threads.next_pos());
            if self.now > to {
                break;
            }
            self.work.met.clear();
            while let Some(start) = self.simulation.threads.dequeue(self.now, thread) {
                self.explore(thread, start)?;
            }
            if start == self.now {
                thread.fill(0);
                (thread[POS], thread[PC]) = (start, ENTRY.into());
                self.explore(thread, if header.leftmost != 0 { start } else { 0 })?;
                start = self.next_start(start + 1, to)?;
            }
            if header.groups > 0 {
                self.simulation.threads.merge_texts(self.interpreter)?;
            }
        }
        self.simulation.next = self.simulation.next.max(to + 1);
        Ok(())
    }

    /// Queues the waiting threads that new data may have freed.
    fn wake(&mut self, thread_len: usize) -> Metered {
        let (simulation, interpreter, submatcher) =
            (&mut *self.simulation, &mut *self.interpreter, &mut self.work.submatcher);
        let seen = (interpreter.reader.end(), interpreter.reader.last);
        if std::mem::replace(&mut simulation.woken_at, seen) == seen {
            return Ok(());
        }
        let Simulation { program, threads, frontier, news, .. } = simulation;
        *news |= threads.wake_starved(interpreter.meter)?;
        if frontier.is_empty() {
            return Ok(());
        }
        let outcomes = frontier.advance(
            interpreter,
            thread_len,
            threads.leads(),
            |interpreter, frontier, body, thread| {
                let Op::Sub(sub) = interpreter.program.op(body.address) else {
                    return Err(Exhausted);
                };
                Question::new(interpreter, submatcher, frontier, (*program, body.address), sub)
                    .follow(thread, body.limit)
            },
        )?;
        let carry = |lead, meter: &mut Meter| frontier.carry(&outcomes, lead, meter);
        *news |= threads.wake_answered(interpreter.meter, carry)?;
        interpreter.meter.free(outcomes.0);
        Ok(())
    }

    /// The first offset from `from` to `to` at which a match may start; else `u64::MAX`.
    fn next_start(&mut self, from: u64, to: u64) -> Metered<u64> {
        let program = self.interpreter.program;
        let to = if program.header.anchored != 0 { 0 } else { to };
        if from > to {
            return Ok(u64::MAX);
        }
        let start = from
            + self.interpreter.span(from, to + 1 - from, &!program.set(program.header.first))?;
        Ok(if start > to { u64::MAX } else { start })
    }

    /// Runs a thread and all that it forks, until each has failed, been queued or been suspended.
    fn explore(&mut self, thread: &mut [u64], start: u64) -> Metered {
        self.start = start;
        loop {
            while self.step(thread)? {}
            let Some(at) = self.work.forks.len().checked_sub(thread.len()) else { return Ok(()) };
            thread.copy_from_slice(&self.work.forks[at..]);
            self.work.forks.truncate(at);
        }
    }

    /// Takes a thread past its next stop. False if it is no longer running.
    #[inline]
    fn step(&mut self, thread: &mut [u64]) -> Metered<bool> {
        match self.interpreter.run(thread, NO_LIMIT)? {
            Stop::Failed | Stop::Back { .. } => return Ok(false),
            Stop::Starved => return self.suspend(Wait::Chunk, thread, None),
            Stop::Undecided { rest } => return self.suspend(Wait::Chunk, thread, Some(rest)),
            Stop::End | Stop::Join if thread[POS] > self.now => return self.enqueue(thread),
            Stop::End => {
                self.matched();
                return Ok(false);
            }
            Stop::Join if !self.is_first(thread)? => return Ok(false),
            Stop::Join => go_on(thread),
            Stop::Fork => {
                let at = self.fork(thread)?;
                self.interpreter.fork(&mut self.work.forks[at..], false);
                self.interpreter.fork(thread, true);
            }
            Stop::Run(run) => return self.in_run(thread, run),
            Stop::Sub(sub) => {
                let simulation = &mut *self.simulation;
                let (place, frontier) =
                    ((simulation.program, thread[PC]), &mut simulation.frontier);
                let question = Question::new(
                    self.interpreter,
                    &mut self.work.submatcher,
                    frontier,
                    place,
                    sub,
                );
                if let Answer::Later { lead, .. } = question.ask(thread)? {
                    return self.suspend(Wait::Answer(lead), thread, Some(sub.rest));
                }
            }
        }
        Ok(true)
    }

    #[inline]
    fn in_run(&mut self, thread: &mut [u64], run: Run) -> Metered<bool> {
        let ways =
            self.interpreter.glide(thread, run, self.interpreter.stride(thread), NO_LIMIT)?;
        if !ways.leave && !ways.stay {
            return Ok(false);
        }
        if thread[POS] > self.now {
            return self.enqueue(thread);
        }
        if !self.is_first(thread)? {
            return Ok(false);
        }
        if ways.stay {
            let at = self.fork(thread)?;
            take(&mut self.work.forks[at..], run, 1);
        } else if ways.wait {
            self.suspend(Wait::Chunk, thread, None)?;
            // The suspended copy will also try to leave the run here. This one need go on only if
            // a match can end here, with no further byte.
            if !run.may_end {
                return Ok(false);
            }
        }
        go_on(thread);
        Ok(ways.leave)
    }

    /// False if an equal thread has been here with no greater `COUNT`. That one can take at least as
    /// many more bytes in its run, so it finds all that this one would.
    #[inline]
    fn is_first(&mut self, thread: &[u64]) -> Metered<bool> {
        let least = self.work.met.entry(&thread[PC..], self.interpreter.meter)?;
        let is_first = thread[COUNT] < *least;
        *least = thread[COUNT].min(*least);
        Ok(is_first)
    }

    /// Copies the thread to run later, and says where the copy is.
    fn fork(&mut self, thread: &[u64]) -> Metered<usize> {
        self.interpreter.meter.extend(&mut self.work.forks, thread)?;
        Ok(self.work.forks.len() - thread.len())
    }

    fn enqueue(&mut self, thread: &[u64]) -> Metered<bool> {
        self.simulation.threads.enqueue(thread, self.start, self.interpreter.meter).map(|()| false)
    }

    fn suspend(&mut self, wait: Wait, thread: &[u64], rest: Option<u32>) -> Metered<bool> {
        self.simulation
            .threads
            .suspend(wait, thread, self.start, rest, self.interpreter.meter)
            .map(|()| false)
    }

    fn matched(&mut self) {
        let (simulation, to) = (&mut *self.simulation, self.now);
        if let Some(from) = simulation.found(to) {
            simulation.recent[to as usize % RECENT] = (to + 1, from.min(self.start));
        }
        if simulation.pending > 0
            && let Ok(at) = Pending::find(self.pending, simulation.program, to)
        {
            self.pending[at].from = self.pending[at].from.min(self.start);
            simulation.news = true;
        }
    }
}
