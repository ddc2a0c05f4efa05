//! Decides lookarounds and atomic groups, by backtracking in PCRE2's order of preference.
//!
//! The stack is on the heap, so nesting costs no call stack. What became of a thread at a `Join`
//! is remembered for the rest of the chunk, so asking at every offset is not quadratic. Where the
//! answer lies in data that has not come, the paths that reached the end go on a [`Frontier`].

use super::frontier::{Answer, Frontier, Lead};
use super::history::Peek;
use super::machine::{COUNT, Machine, NO_LIMIT, PC, POS, STRIDE, Stop, go_on, has_room, take};
use super::meter::{Metered, heap};
use super::table::Table;
use crate::image::confirm::{Run, Sub};

/// Joins that one question passes before any is remembered. Most questions end sooner.
const FORGETFUL_JOINS: u32 = 16;

/// Something to come back to. Each has a thread on the stack.
#[derive(Clone, Copy)]
enum Choice {
    /// Run the thread.
    Retry,
    /// Leave a greedy run at the thread's offset, then at each one down to `low`.
    GiveBack { low: u64, follow: u32 },
    /// Start a lookbehind's body at the thread's offset, then at each one up to `high`.
    Narrow { high: u64 },
    /// The thread stays in its run if the next chunk allows.
    Wait,
    /// All that lies above came from this thread. `before` was open when it was reached.
    Remember { before: Option<Lead> },
    /// The thread stands at the `Sub` whose body is being matched.
    Caller,
}

/// One body being matched.
#[derive(Clone, Copy)]
struct Frame {
    sub: Sub,
    /// Where a lookbehind must end.
    limit: u64,
    /// A path that ran out of data since the last `Remember`.
    open: Option<Lead>,
}

#[derive(Clone, Default)]
pub struct Submatcher {
    choices: Vec<Choice>,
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
        words + heap(&self.choices) + heap(&self.frames) + self.memory.bytes()
    }

    /// Must be called when the data changes, or a frontier is emptied.
    pub fn forget(&mut self) {
        self.memory.clear();
        self.results.clear();
    }
}

/// One question put to the [`Submatcher`].
pub struct Question<'q, 'a> {
    machine: &'q mut Machine<'a>,
    work: &'q mut Submatcher,
    frontier: &'q mut Frontier,
    program: u32,
    /// The address of the outermost `Sub`.
    origin: u64,
    frame: Frame,
    joins: u32,
}

impl<'q, 'a> Question<'q, 'a> {
    /// A question about the body of `sub`, which is at address `origin` of this program.
    pub fn new(
        machine: &'q mut Machine<'a>,
        work: &'q mut Submatcher,
        frontier: &'q mut Frontier,
        (program, origin): (u32, u64),
        sub: Sub,
    ) -> Self {
        work.choices.clear();
        work.threads.clear();
        work.frames.clear();
        let frame = Frame { sub, limit: NO_LIMIT, open: None };
        Self { machine, work, frontier, program, origin, frame, joins: 0 }
    }

    /// Takes a thread that stands at the `Sub` past it. If the answer is `Later`, it stays.
    pub fn ask(mut self, thread: &mut [u64]) -> Metered<Answer> {
        self.enter(thread, self.frame.sub)?;
        self.solve(thread)
    }

    /// What becomes of a path that was left open inside the body.
    pub fn follow(mut self, thread: &mut [u64]) -> Metered<Answer> {
        self.push(Choice::Caller, thread)?;
        self.solve(thread)
    }

    fn enter(&mut self, thread: &mut [u64], sub: Sub) -> Metered {
        self.push(Choice::Caller, thread)?;
        self.frame =
            Frame { sub, limit: if sub.behind { thread[POS] } else { NO_LIMIT }, open: None };
        go_on(thread);
        Ok(())
    }

    fn solve(&mut self, thread: &mut [u64]) -> Metered<Answer> {
        loop {
            let mut answer = self.advance(thread)?;
            while let Some(settled) = self.unwind(thread, answer)? {
                let Some(outer) = self.work.frames.pop() else { return Ok(settled) };
                self.frame = outer;
                let Answer::Later(_) = settled else { break };
                answer = self.leave_open(thread, false)?;
            }
        }
    }

    /// Pushes a choice, and returns its copy of the thread.
    #[inline]
    fn push(&mut self, choice: Choice, thread: &[u64]) -> Metered<&mut [u64]> {
        let at = self.work.threads.len();
        self.machine.meter.push(&mut self.work.choices, choice)?;
        self.machine.meter.extend(&mut self.work.threads, thread)?;
        Ok(&mut self.work.threads[at..])
    }

    /// Follows one path to its end, leaving the others on the stack.
    fn advance(&mut self, thread: &mut [u64]) -> Metered<Answer> {
        loop {
            let limit = self.frame.limit;
            let ended = match self.machine.run(thread, limit)? {
                Stop::End if limit == NO_LIMIT || thread[POS] == limit => Some(Answer::Yes),
                Stop::End | Stop::Failed => Some(Answer::No),
                Stop::Starved | Stop::Undecided { .. } => Some(self.leave_open(thread, false)?),
                Stop::Join => {
                    self.joins = self.joins.saturating_add(1);
                    let known =
                        if self.joins > FORGETFUL_JOINS { self.recall(thread)? } else { None };
                    if known.is_none() {
                        go_on(thread);
                    }
                    known
                }
                Stop::Fork => {
                    let at = self.work.threads.len();
                    self.push(Choice::Retry, thread)?;
                    self.machine.fork(&mut self.work.threads[at..], false);
                    self.machine.fork(thread, true);
                    None
                }
                Stop::Run(run) if run.greedy && self.frame.sub.ordered => {
                    self.run_greedily(thread, run)?
                }
                Stop::Run(run) => self.run_lazily(thread, run)?,
                Stop::Sub(sub) => {
                    self.machine.meter.push(&mut self.work.frames, self.frame)?;
                    self.enter(thread, sub)?;
                    None
                }
                Stop::Back { min, max } => {
                    if let Some(high) = thread[POS].checked_sub(min.into()) {
                        thread[POS] = thread[POS].saturating_sub(max.into());
                        go_on(thread);
                        self.push(Choice::Narrow { high }, thread)?;
                    }
                    Some(Answer::No)
                }
            };
            if let Some(answer) = ended {
                return Ok(answer);
            }
        }
    }

    /// Takes a run as far as the next multiple of [`STRIDE`], to be given back byte by byte.
    fn run_greedily(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        if let Some(known) = self.recall_in_run(thread, run)? {
            return Ok(Some(known));
        }
        let (low, limit) = (thread[POS], self.frame.limit);
        let stride_end = (low + 1).next_multiple_of(STRIDE);
        self.machine.slide(
            thread,
            run,
            &self.machine.program.set(run.set),
            stride_end.min(limit),
        )?;
        let (pos, goes_on) = (thread[POS], thread[POS] == stride_end);
        if !goes_on
            && has_room(thread, run, limit)
            && self.machine.reader.peek(pos)? == Peek::Unknown
        {
            return self.leave_open(thread, true).map(Some);
        }
        let leaving = self.push(Choice::GiveBack { low, follow: run.follow }, thread)?;
        leaving[POS] -= u64::from(goes_on);
        go_on(leaving);
        Ok((!goes_on).then_some(Answer::No))
    }

    fn run_lazily(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        let ways = self.machine.glide(thread, run, STRIDE, self.frame.limit)?;
        if let Some(known) = self.recall_in_run(thread, run)? {
            return Ok(Some(known));
        }
        if ways.stay {
            take(self.push(Choice::Retry, thread)?, run, 1);
        } else if ways.wait {
            self.push(Choice::Wait, thread)?;
        }
        go_on(thread);
        Ok((!ways.leave).then_some(Answer::No))
    }

    /// Goes back from a path that ended in `answer` to the next one worth trying. If there is none,
    /// gives the answer for the whole body, and puts the thread that asked in `thread`.
    fn unwind(&mut self, thread: &mut [u64], mut answer: Answer) -> Metered<Option<Answer>> {
        let mut result = None;
        loop {
            self.machine.meter.spend(1)?;
            // Where order does not matter, another path may match while this one waits.
            if let (Answer::Later(lead), false) = (answer, self.frame.sub.ordered) {
                self.frame.open = self.frame.open.max(Some(lead));
                answer = Answer::No;
            }
            let Some(choice) = self.work.choices.pop() else { return Ok(Some(answer)) };
            let at = self.work.threads.len() - thread.len();
            let so_far = if answer == Answer::No {
                self.frame.open.map_or(answer, Answer::Later)
            } else {
                answer
            };
            match choice {
                Choice::Remember { before } => {
                    self.remember(at, so_far, thread, &mut result)?;
                    self.frame.open = self.frame.open.max(before);
                }
                Choice::Caller => self.return_to(at, so_far, thread),
                _ if answer == Answer::No => thread.copy_from_slice(&self.work.threads[at..]),
                _ => {}
            }
            self.work.threads.truncate(at);
            match choice {
                Choice::Caller => return Ok(Some(so_far)),
                _ if answer != Answer::No => {}
                Choice::Remember { .. } => {}
                Choice::Wait => answer = self.leave_open(thread, true)?,
                Choice::Retry => return Ok(None),
                Choice::Narrow { high } => {
                    if thread[POS] < high {
                        self.push(choice, thread)?[POS] += 1;
                    }
                    return Ok(None);
                }
                Choice::GiveBack { low, follow } => {
                    let (reader, program) = (self.machine.reader, self.machine.program);
                    while thread[POS] > low
                        && matches!(reader.peek(thread[POS])?, Peek::Byte(byte) if !program.has(follow, byte))
                    {
                        thread[POS] -= 1;
                    }
                    if thread[POS] > low {
                        self.push(choice, thread)?[POS] -= 1;
                    }
                    return Ok(None);
                }
            }
        }
    }

    /// Sends on the caller, whose thread is at `at` on the stack. A body that matched leaves it
    /// its captures.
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
            Answer::Later(_) => {}
        }
    }

    /// Notes a path that ran out of data. Only those of the outermost body go on the frontier.
    fn leave_open(&mut self, thread: &[u64], in_run: bool) -> Metered<Answer> {
        if !self.work.frames.is_empty() || self.frame.sub.behind {
            return Ok(Answer::Later(Lead::NONE));
        }
        // No lookbehind ends here, so the key is no `Join`'s.
        self.make_key(NO_LIMIT - 1, thread)?;
        let known = self.work.memory.entry(&self.work.key, self.machine.meter)?;
        if *known == u64::MAX {
            *known = self.frontier.add(self.origin, thread, in_run, self.machine.meter)?.0;
        }
        Ok(Answer::Later(Lead(*known)))
    }

    fn make_key(&mut self, limit: u64, thread: &[u64]) -> Metered {
        self.work.key.clear();
        self.machine.meter.extend(&mut self.work.key, &[self.program.into(), limit])?;
        self.machine.meter.extend(&mut self.work.key, thread)
    }

    fn recall_in_run(&mut self, thread: &mut [u64], run: Run) -> Metered<Option<Answer>> {
        let worthwhile = thread[POS].is_multiple_of(STRIDE) && u64::from(run.max) > STRIDE;
        if worthwhile { self.recall(thread) } else { Ok(None) }
    }

    /// What became of this thread before, if that is known. If not, it will be.
    fn recall(&mut self, thread: &mut [u64]) -> Metered<Option<Answer>> {
        self.make_key(self.frame.limit, thread)?;
        let Some(known) = self.work.memory.get(&self.work.key) else {
            let before = self.frame.open.take();
            return self.push(Choice::Remember { before }, thread).map(|_| None);
        };
        Ok(Some(match known % 4 {
            0 => Answer::No,
            1 => Answer::Later(Lead(known / 4)),
            _ => {
                thread.copy_from_slice(&self.work.results[(known / 4) as usize..][..thread.len()]);
                Answer::Yes
            }
        }))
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
        let (work, meter) = (&mut *self.work, &mut *self.machine.meter);
        if work.memory.bytes_in_use() + work.results.len() * 8 > meter.cap / 8 {
            work.forget();
            *result = None;
        }
        let known = match answer {
            Answer::No => 0,
            Answer::Later(lead) => lead.0 * 4 + 1,
            Answer::Yes => {
                let place = work.results.len() as u64;
                if result.is_none() {
                    meter.extend(&mut work.results, end)?;
                }
                *result.get_or_insert(place) * 4 + 2
            }
        };
        work.key.clear();
        meter.extend(&mut work.key, &[self.program.into(), self.frame.limit])?;
        meter.extend(&mut work.key, &work.threads[at..])?;
        *work.memory.entry(&work.key, meter)? = known;
        Ok(())
    }
}
