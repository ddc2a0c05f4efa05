//! Decides lookarounds and atomic groups, by backtracking in PCRE2's order of preference.
//!
//! The stack is on the heap, so nesting costs no call stack. What became of a thread at a `Join`
//! is remembered for the rest of the chunk, so asking at every offset is not quadratic. Where the
//! answer lies in data that has not come, the paths that reached the end go on a [`Frontier`].

use super::frontier::{Answer, Frontier, Lead, SubBody};
use super::history::Peek;
use super::interpreter::{
    COUNT, Interpreter, NO_LIMIT, PC, POS, STRIDE, Stop, go_on, has_room, take,
};
use super::meter::{Metered, heap};
use super::table::Table;
use crate::byteset::ByteSet;
use crate::image::confirm::{Op, ProgramId, Run, SetId, Sub};

/// A question remembers nothing until it has passed this many `Join`s. Most end sooner, and would
/// only pay for the table.
const FORGETFUL_JOINS: u32 = 16;
/// A path that has no choice to make is remembered once in so many bytes, which spares the stack.
const REMEMBER_EVERY: u64 = 16;

/// Something to come back to. Each has a thread on the stack.
#[derive(Clone, Copy)]
enum Comeback {
    /// Run the thread.
    Retry,
    /// Leave a greedy run at the thread's offset, then at each one down to `low`.
    GiveBack { low: u64, follow: SetId },
    /// Start a lookbehind's body at the thread's offset, then at each one up to `high`.
    Narrow { high: u64 },
    /// The thread stays in its run if the next chunk allows.
    Wait,
    /// Record the answer for this thread, since every way on from it has now been tried. `before`
    /// holds the paths that were open when it was reached.
    Remember { before: Option<Lead> },
    /// The thread stands at the `Sub` whose body is being matched.
    Caller,
}

/// One body being matched.
#[derive(Clone, Copy)]
struct Frame {
    sub: Sub,
    body: SubBody,
    /// The paths that ran out of data since the last `Remember`.
    open: Option<Lead>,
}

#[derive(Clone, Default)]
pub struct Submatcher {
    comebacks: Vec<Comeback>,
    threads: Vec<u64>,
    frames: Vec<Frame>,
    /// From program, limit and thread to a number whose low two bits give the [`Answer`], and the
    /// rest its lead or its place in `results`.
    memory: Table,
    results: Vec<u64>,
    key: Vec<u64>,
}

impl Submatcher {
    pub fn bytes(&self) -> usize {
        let words = heap(&self.threads) + heap(&self.results) + heap(&self.key);
        words + heap(&self.comebacks) + heap(&self.frames) + self.memory.bytes()
    }

    /// Must be called when the data changes, or a frontier is emptied.
    pub fn forget(&mut self) {
        self.memory.clear();
        self.results.clear();
    }
}

/// Whether the body of one lookaround or atomic group matches, for one thread.
pub struct Question<'q, 'a> {
    interpreter: &'q mut Interpreter<'a>,
    work: &'q mut Submatcher,
    frontier: &'q mut Frontier,
    program: ProgramId,
    frame: Frame,
    joins: u32,
}

impl<'q, 'a> Question<'q, 'a> {
    /// A question about the body of `sub`, which is at this `address` of this program.
    pub fn new(
        interpreter: &'q mut Interpreter<'a>,
        work: &'q mut Submatcher,
        frontier: &'q mut Frontier,
        (program, address): (ProgramId, u64),
        sub: Sub,
    ) -> Self {
        work.comebacks.clear();
        work.threads.clear();
        work.frames.clear();
        let frame = Frame { sub, body: SubBody { address, limit: NO_LIMIT }, open: None };
        Self { interpreter, work, frontier, program, frame, joins: 0 }
    }

    /// Takes a thread that stands at the `Sub` past it. If the answer is `Later`, it stays.
    pub fn ask(mut self, thread: &mut [u64]) -> Metered<Answer> {
        self.enter(thread, self.frame.sub)?;
        self.solve(thread)
    }

    /// What becomes of a path that was left open inside the body, which must end at `limit`.
    pub fn follow(mut self, thread: &mut [u64], limit: u64) -> Metered<Answer> {
        self.frame.body.limit = limit;
        self.push(Comeback::Caller, thread)?;
        self.solve(thread)
    }

    fn enter(&mut self, thread: &mut [u64], sub: Sub) -> Metered {
        self.push(Comeback::Caller, thread)?;
        let limit = if sub.behind { thread[POS] } else { NO_LIMIT };
        self.frame = Frame { sub, body: SubBody { address: thread[PC], limit }, open: None };
        go_on(thread);
        Ok(())
    }

    fn solve(&mut self, thread: &mut [u64]) -> Metered<Answer> {
        loop {
            let mut answer = self.advance(thread)?;
            while let Some(settled) = self.unwind(thread, answer)? {
                let Some(outer) = self.work.frames.pop() else { return Ok(settled) };
                self.frame = outer;
                let Answer::Later { lead, .. } = settled else { break };
                answer = self.leave_open(thread, Some(lead))?;
            }
        }
    }

    /// Pushes a comeback, and returns its copy of the thread.
    #[inline]
    fn push(&mut self, comeback: Comeback, thread: &[u64]) -> Metered<&mut [u64]> {
        let at = self.work.threads.len();
        self.interpreter.meter.push(&mut self.work.comebacks, comeback)?;
        self.interpreter.meter.extend(&mut self.work.threads, thread)?;
        Ok(&mut self.work.threads[at..])
    }

    /// Follows one path to its end, leaving the others on the stack.
    fn advance(&mut self, thread: &mut [u64]) -> Metered<Answer> {
        loop {
            let limit = self.frame.body.limit;
            let ended = match self.interpreter.run(thread, limit)? {
                Stop::End if limit == NO_LIMIT || thread[POS] == limit => Some(Answer::Yes),
                Stop::End | Stop::Failed => Some(Answer::No),
                Stop::Starved | Stop::Undecided { .. } => Some(self.leave_open(thread, None)?),
                Stop::Join => {
                    self.joins = self.joins.saturating_add(1);
                    let known =
                        if self.joins > FORGETFUL_JOINS { self.recall(thread)? } else { None };
                    if known.is_none() {
                        go_on(thread);
                    }
                    known
                }
                Stop::Fork if self.is_blind(thread)? => Some(self.leave_open(thread, None)?),
                Stop::Fork => {
                    let at = self.work.threads.len();
                    self.push(Comeback::Retry, thread)?;
                    self.interpreter.fork(&mut self.work.threads[at..], false);
                    self.interpreter.fork(thread, true);
                    None
                }
                Stop::Run(run) if run.greedy && self.frame.sub.ordered => {
                    self.run_greedily(thread, run)?
                }
                Stop::Run(run) => self.run_lazily(thread, run)?,
                Stop::Sub(sub) => {
                    self.interpreter.meter.push(&mut self.work.frames, self.frame)?;
                    self.enter(thread, sub)?;
                    None
                }
                Stop::Back { min, max } => {
                    if let Some(high) = thread[POS].checked_sub(min.into()) {
                        thread[POS] = thread[POS].saturating_sub(max.into());
                        go_on(thread);
                        self.push(Comeback::Narrow { high }, thread)?;
                    }
                    Some(Answer::No)
                }
            };
            if let Some(answer) = ended {
                return Ok(answer);
            }
        }
    }

    /// Whether both ways from a fork need a byte that has not come. One open path stands for both.
    fn is_blind(&self, thread: &[u64]) -> Metered<bool> {
        let program = &self.interpreter.program;
        let Op::Split { first, other_first, .. } = program.op(thread[PC]) else { return Ok(false) };
        Ok(thread[POS] < self.frame.body.limit
            && self.interpreter.reader.peek(thread[POS])? == Peek::Unknown
            && [first, other_first].iter().all(|&set| program.set(set) != ByteSet::ALL))
    }

    /// Takes a run as far as the next multiple of [`STRIDE`], to be given back byte by byte.
    fn run_greedily(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        if let Some(known) = self.recall_in_run(thread, run)? {
            return Ok(Some(known));
        }
        let (low, limit) = (thread[POS], self.frame.body.limit);
        let stride_end = (low + 1).next_multiple_of(STRIDE);
        self.interpreter.slide(
            thread,
            run,
            &self.interpreter.program.set(run.set),
            stride_end.min(limit),
        )?;
        let (pos, goes_on) = (thread[POS], thread[POS] == stride_end);
        if !goes_on
            && has_room(thread, run, limit)
            && self.interpreter.reader.peek(pos)? == Peek::Unknown
        {
            // The open path will leave the run here too, so only the earlier offsets are left.
            if pos > low {
                let leaving = self.push(Comeback::GiveBack { low, follow: run.follow }, thread)?;
                leaving[POS] -= 1;
                go_on(leaving);
            }
            return self.leave_open(thread, None).map(Some);
        }
        let leaving = self.push(Comeback::GiveBack { low, follow: run.follow }, thread)?;
        leaving[POS] -= u64::from(goes_on);
        go_on(leaving);
        Ok((!goes_on).then_some(Answer::No))
    }

    fn run_lazily(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        let ways = self.interpreter.glide(thread, run, STRIDE, self.frame.body.limit)?;
        if let Some(known) = self.recall_in_run(thread, run)? {
            return Ok(Some(known));
        }
        if ways.stay {
            take(self.push(Comeback::Retry, thread)?, run, 1);
        } else if ways.wait {
            self.push(Comeback::Wait, thread)?;
        }
        go_on(thread);
        Ok((!ways.leave).then_some(Answer::No))
    }

    /// Goes back from a path that ended in `answer` to the next one worth trying. If there is none,
    /// gives the answer for the whole body, and puts the thread that asked in `thread`.
    fn unwind(&mut self, thread: &mut [u64], mut answer: Answer) -> Metered<Option<Answer>> {
        let mut result = None;
        loop {
            self.interpreter.meter.spend(1)?;
            // The search goes on past an open path, since that path may yet fail.
            if let Answer::Later { lead, then_matches } = answer {
                self.frame.open = self.in_a_row(self.frame.open, Some(lead))?;
                answer = if then_matches { Answer::Yes } else { Answer::No };
            }
            let Some(comeback) = self.work.comebacks.pop() else { return Ok(Some(answer)) };
            let at = self.work.threads.len() - thread.len();
            let so_far = match self.frame.open {
                Some(lead) if answer == Answer::No || self.frame.sub.ordered => {
                    Answer::Later { lead, then_matches: answer == Answer::Yes }
                }
                _ => answer,
            };
            match comeback {
                Comeback::Remember { before } => {
                    self.remember(at, so_far, thread, &mut result)?;
                    self.frame.open = self.in_a_row(before, self.frame.open)?;
                }
                Comeback::Caller => self.return_to(at, so_far, thread),
                _ if answer == Answer::No => thread.copy_from_slice(&self.work.threads[at..]),
                _ => {}
            }
            self.work.threads.truncate(at);
            match comeback {
                Comeback::Caller => return Ok(Some(so_far)),
                _ if answer != Answer::No => {}
                Comeback::Remember { .. } => {}
                Comeback::Wait => answer = self.leave_open(thread, None)?,
                Comeback::Retry => return Ok(None),
                Comeback::Narrow { high } => {
                    if thread[POS] < high {
                        self.push(comeback, thread)?[POS] += 1;
                    }
                    return Ok(None);
                }
                Comeback::GiveBack { low, follow } => {
                    let (reader, program) = (self.interpreter.reader, self.interpreter.program);
                    while thread[POS] > low
                        && matches!(reader.peek(thread[POS])?, Peek::Byte(byte) if !program.has(follow, byte))
                    {
                        thread[POS] -= 1;
                    }
                    if thread[POS] > low {
                        self.push(comeback, thread)?[POS] -= 1;
                    }
                    return Ok(None);
                }
            }
        }
    }

    /// Moves the thread that asked, which is at `at` on the stack, past its `Sub`. If the body
    /// matched, the thread keeps what the body captured.
    fn return_to(&self, at: usize, answer: Answer, thread: &mut [u64]) {
        let (caller, sub) = (&self.work.threads[at..], self.frame.sub);
        if answer != Answer::Yes {
            thread.copy_from_slice(caller);
        } else if !sub.consumes {
            thread[POS] = caller[POS];
        }
        match answer {
            Answer::Yes => (thread[PC], thread[COUNT]) = (sub.matched.into(), 0),
            Answer::No => thread[PC] = sub.failed.into(),
            Answer::Later { .. } => {}
        }
    }

    /// Notes a path that ran out of data, or that `awaits` the answer to an inner question.
    fn leave_open(&mut self, thread: &[u64], awaits: Option<Lead>) -> Metered<Answer> {
        self.frontier
            .path(self.frame.body, thread, awaits, self.interpreter.meter)
            .map(Answer::open)
    }

    #[inline]
    fn in_a_row(&mut self, first: Option<Lead>, second: Option<Lead>) -> Metered<Option<Lead>> {
        let (Some(first), Some(second)) = (first, second) else { return Ok(first.or(second)) };
        self.frontier.both(first, second, self.frame.sub.ordered, self.interpreter.meter).map(Some)
    }

    fn recall_in_run(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        let worthwhile = thread[POS].is_multiple_of(STRIDE) && u64::from(run.max) > STRIDE;
        if worthwhile { self.recall(thread) } else { Ok(None) }
    }

    /// The answer that this thread led to before. If there is none, arranges to remember it this time.
    fn recall(&mut self, thread: &mut [u64]) -> Metered<Option<Answer>> {
        self.work.key.clear();
        let place = [self.program.0.into(), self.frame.body.limit];
        self.interpreter.meter.extend(&mut self.work.key, &place)?;
        self.interpreter.meter.extend(&mut self.work.key, thread)?;
        let Some(known) = self.work.memory.get(&self.work.key) else {
            if !self.was_just_remembered(thread) {
                let before = self.frame.open.take();
                self.push(Comeback::Remember { before }, thread)?;
            }
            return Ok(None);
        };
        Ok(Some(match known % 4 {
            0 => Answer::No,
            tag @ (1 | 3) => {
                Answer::Later { lead: Lead((known / 4) as u32), then_matches: tag == 3 }
            }
            _ => {
                thread.copy_from_slice(&self.work.results[(known / 4) as usize..][..thread.len()]);
                Answer::Yes
            }
        }))
    }

    /// Whether the thread has come only a few bytes, and by no choice, from one that is remembered.
    fn was_just_remembered(&self, thread: &[u64]) -> bool {
        let Submatcher { comebacks, threads, .. } = &*self.work;
        matches!(comebacks.last(), Some(Comeback::Remember { .. }))
            && threads[threads.len() - thread.len() + POS] / REMEMBER_EVERY
                == thread[POS] / REMEMBER_EVERY
    }

    /// Remembers the answer for the thread at `at` on the stack. For `Yes`, `end` is the thread
    /// that matched, and `result` its place in the results once it has one.
    fn remember(
        &mut self,
        at: usize,
        answer: Answer,
        end: &[u64],
        result: &mut Option<u64>,
    ) -> Metered {
        let (work, meter) = (&mut *self.work, &mut *self.interpreter.meter);
        if work.memory.bytes_in_use() + work.results.len() * 8 > meter.cap / 8 {
            work.forget();
            *result = None;
        }
        let known = match answer {
            Answer::No => 0,
            Answer::Later { lead, then_matches } => {
                u64::from(lead.0) * 4 + if then_matches { 3 } else { 1 }
            }
            Answer::Yes => {
                let place = work.results.len() as u64;
                if result.is_none() {
                    meter.extend(&mut work.results, end)?;
                }
                *result.get_or_insert(place) * 4 + 2
            }
        };
        work.key.clear();
        meter.extend(&mut work.key, &[self.program.0.into(), self.frame.body.limit])?;
        meter.extend(&mut work.key, &work.threads[at..])?;
        *work.memory.entry(&work.key, meter)? = known;
        Ok(())
    }
}
