//! Runs all ways of matching side by side, in order of preference, which takes linear time.
//!
//! The threads are the confirmer's, with their marks after their registers. At each offset the
//! preferred of two equal threads survives. Lookaround and atomic groups go to its sub-matcher.
//!
//! A search may read far past its match before the threads that it prefers all fail, and the next
//! search would read those bytes again. So such threads are kept as *ghosts*. They run first in the
//! next search, where they stop each thread that becomes equal to one, and are not waited for.

use std::mem;

use super::task::{Located, SeriesState, Task, UNSET};
use crate::Budget;
use crate::image::confirm::{ConfirmPrograms, ENTRY, LOOP_REGISTERS, ProgramId, Run, Sub};
use crate::image::find::{Sought, SoughtId};
use crate::scan::confirm::frontier::Frontier;
use crate::scan::confirm::history::{History, Reader};
use crate::scan::confirm::interpreter::{
    Interpreter, NO_LIMIT, PC, POS, REGISTERS, Stop, go_on, has_room, take,
};
use crate::scan::confirm::meter::{Meter, Metered};
use crate::scan::confirm::submatch::{Question, Submatcher};
use crate::scan::confirm::table::Table;
use crate::scan::confirm::{CREDIT, Input, REUSED};

/// The steps at one offset for a pattern that has no budget. Only a forged program takes them all.
const MOST_STEPS: u64 = 1 << 26;

/// What lockstep takes from the heap, when it is first needed: one space, or none.
#[derive(Default)]
pub struct Heap(Vec<LockstepSpace>);

impl Heap {
    pub fn bytes(&self) -> usize {
        self.0.first().map_or(0, |state| state.meter.held)
    }

    /// Ends a call. Small buffers are kept, so that the next one need not allocate.
    #[inline]
    pub fn clear(&mut self) {
        match self.0.first_mut() {
            Some(state) if state.meter.held > REUSED => self.0.clear(),
            Some(state) => {
                state.ghosts.iter_mut().for_each(|(_, threads)| threads.clear());
                state.lists.submatcher.forget();
            }
            None => {}
        }
    }

    fn space(&mut self) -> Option<&mut LockstepSpace> {
        if self.0.is_empty() {
            self.0.try_reserve_exact(1).ok()?;
            self.0.push(LockstepSpace::default());
        }
        self.0.first_mut()
    }
}

#[derive(Default)]
struct LockstepSpace {
    lists: ThreadLists,
    /// The ghosts of each pattern that has had any, sorted by pattern.
    ghosts: Vec<(SoughtId, Vec<u64>)>,
    meter: Meter,
}

#[derive(Default)]
struct ThreadLists {
    /// The threads that stand at the offset or beyond, the preferred first.
    current: Vec<u64>,
    /// Those that stand beyond it, once they have had their turn.
    later: Vec<u64>,
    /// The thread that is running, and the other ways that it has passed.
    running: Vec<u64>,
    forks: Vec<u64>,
    /// The marks of the best match so far, and those that a thread had before a `Sub`.
    best: Vec<u64>,
    set_aside: Vec<u64>,
    /// The threads that have been seen at this offset, less their marks.
    seen: Table,
    submatcher: Submatcher,
}

/// The task's first match, at whose start the series then stands. It may also give `None` with
/// starts left, where no match is under way and backtracking can take over again.
#[inline(never)]
pub fn search(task: &mut Task<'_, '_>, budget: Budget, heap: &mut Heap) -> Option<Located> {
    let (data, sought, start) = (task.data, task.sought, task.progress.next);
    if !task.progress.allows_end(data.len()) {
        task.progress.next = data.len() + 1;
        return None;
    }
    let mut reached = start;
    let found = heap.space().and_then(|space| search_in(space, task, budget, &mut reached));
    if let Some(Ok(located)) = found {
        return located;
    }
    heap.0.clear();
    // A budget of steps grows with the input, so the series can resume. A pattern without one has
    // run out of memory and would again, so the rest of the data is unconfirmed.
    let to = if sought.is(Sought::BUDGETED) { reached + 1 } else { data.len() };
    let to = to.max(start.saturating_add(sought.shortest as usize)).min(data.len());
    Some(Located { start, from: start, to, unconfirmed: 1 })
}

/// The search itself. Notes in `reached` the last offset that it came to.
fn search_in(
    LockstepSpace { lists, ghosts, meter }: &mut LockstepSpace,
    task: &mut Task<'_, '_>,
    budget: Budget,
    reached: &mut usize,
) -> Option<Metered<Option<Located>>> {
    let Task { data, sought, pattern, program: &program, last, marks, .. } = *task;
    let progress = &mut *task.progress;
    let is_budgeted = sought.is(Sought::BUDGETED);
    let memory = budget.memory.max(if is_budgeted { 0 } else { Budget::default().memory });
    meter.cap = memory.min(isize::MAX as u64) as usize;
    let place = ghosts.partition_point(|(owner, _)| *owner < pattern);
    if ghosts.get(place).is_none_or(|(owner, _)| *owner != pattern) {
        meter.reserve(ghosts, 1).ok()?;
        ghosts.insert(place, (pattern, Vec::new()));
    }
    let ghosts = &mut ghosts[place].1;
    if sought.is(Sought::RESUMES) {
        ghosts.clear();
        lists.submatcher.forget();
    }
    let (history, programs) = (History::default(), ConfirmPrograms::default());
    let input = Input { programs, budget, data, offset: 0, last: true, parts: &[] };
    let mut interpreter = Interpreter::new(program, Reader::new(&history, &input), meter);
    interpreter.search_start = progress.origin as u64;
    let first_mark = REGISTERS + program.registers();
    let mut lockstep = Lockstep {
        interpreter,
        lists,
        data,
        pattern,
        rate: is_budgeted.then_some(budget.steps_per_byte.into()),
        first_mark,
        width: first_mark + marks,
        now: progress.next as u64,
        end: None,
        progress,
    };
    let found = lockstep.run(ghosts, last as u64);
    *reached = (*reached).max(lockstep.now as usize);
    Some(found.map(|()| {
        let to = lockstep.end? as usize;
        let registers = &mut task.registers[..marks];
        for (register, &mark) in registers.iter_mut().zip(&lists.best) {
            *register = mark.checked_sub(1).map_or(UNSET, |offset| offset as usize);
        }
        let start = registers[1].clamp(progress.next, to.max(progress.next));
        progress.next = start;
        Some(Located {
            start,
            from: registers[0].clamp(start, to.max(start)),
            to: to.max(start),
            unconfirmed: 0,
        })
    }))
}

struct Lockstep<'l, 'a> {
    interpreter: Interpreter<'a>,
    lists: &'l mut ThreadLists,
    progress: &'l mut SeriesState,
    data: &'a [u8],
    pattern: SoughtId,
    /// The steps that each byte earns, if the pattern has a budget.
    rate: Option<u64>,
    /// Where a thread's marks begin, and its length. Its second mark is where it started.
    first_mark: usize,
    width: usize,
    now: u64,
    /// Where the best match so far ends.
    end: Option<u64>,
}

impl Lockstep<'_, '_> {
    /// Leaves the best match in `end` and `best`, or else moves the series on. Replaces the ghosts.
    fn run(&mut self, ghosts: &mut Vec<u64>, last: u64) -> Metered {
        let first = self.now;
        self.lists.current.clear();
        self.interpreter.meter.extend(&mut self.lists.current, ghosts)?;
        // The first so many words of the list are ghosts.
        let mut ghost_words = ghosts.len();
        self.now = self.next_offset().min(first);
        loop {
            let starts = self.end.is_none() && (first..=last).contains(&self.now);
            ghost_words = self.paid(|this| this.turn(ghost_words, starts))?;
            let is_over = self.now >= first && self.lists.current.len() == ghost_words;
            // If the search finds no later match, every thread that is left will fail. They are
            // then the ghosts of the next search.
            if self.end == Some(self.now) || starts && (is_over || self.now == last) {
                ghosts.clear();
                self.interpreter.meter.extend(ghosts, &self.lists.current)?;
            }
            if is_over {
                if self.end.is_none() {
                    self.progress.next = self.now.min(last) as usize + 1;
                }
                return Ok(());
            }
            let starts_more = self.end.is_none() && self.now < last;
            let next_start = if starts_more { first.max(self.now + 1) } else { u64::MAX };
            self.now = self.next_offset().min(next_start);
        }
    }

    /// The least offset at which a thread stands.
    fn next_offset(&self) -> u64 {
        let offsets = self.lists.current.chunks_exact(self.width).map(|thread| thread[POS]);
        offsets.min().unwrap_or(u64::MAX)
    }

    /// Does some work with the steps that the input has earned so far.
    fn paid<T>(&mut self, work: impl FnOnce(&mut Self) -> Metered<T>) -> Metered<T> {
        let reached = self.now.max(self.progress.next as u64);
        let earned = |rate: u64| rate.saturating_mul(CREDIT + reached);
        let steps = self
            .rate
            .map_or(MOST_STEPS, |rate| earned(rate).saturating_sub(self.progress.stepped as u64));
        self.interpreter.meter.steps = steps;
        let done = work(self);
        let spent = usize::try_from(steps - self.interpreter.meter.steps).unwrap_or(usize::MAX);
        self.progress.stepped = self.progress.stepped.saturating_add(spent);
        done
    }

    /// Takes every thread past this offset, and with `starts` a new one after them. A match drops
    /// the threads that come after it. Gives how many words of the new list are ghosts.
    fn turn(&mut self, ghost_words: usize, starts: bool) -> Metered<usize> {
        let (mut current, mut running) =
            (mem::take(&mut self.lists.current), mem::take(&mut self.lists.running));
        if starts {
            let at = current.len();
            self.interpreter.meter.reserve(&mut current, self.width)?;
            current.resize(at + self.width, 0);
            (current[at + POS], current[at + PC]) = (self.now, ENTRY.into());
            current[at + self.first_mark..][..2].fill(self.now + 1);
        }
        self.lists.later.clear();
        self.lists.seen.clear();
        let mut later_ghost_words = 0;
        for (index, thread) in current.chunks_exact(self.width).enumerate() {
            running.clear();
            self.interpreter.meter.extend(&mut running, thread)?;
            let is_ghost = index * self.width < ghost_words;
            let matched = self.explore(&mut running, is_ghost)?;
            if is_ghost {
                later_ghost_words = self.lists.later.len();
            }
            if matched {
                break;
            }
        }
        self.lists.current = mem::replace(&mut self.lists.later, current);
        self.lists.running = running;
        Ok(later_ghost_words)
    }

    /// Follows a thread and all that it forks, in order, until each has passed this offset or died.
    /// True if one matched.
    fn explore(&mut self, thread: &mut [u64], is_ghost: bool) -> Metered<bool> {
        self.lists.forks.clear();
        loop {
            self.interpreter.meter.spend(1)?;
            let stop = if thread[POS] > self.now {
                Stop::Join
            } else {
                self.interpreter.run(thread, NO_LIMIT)?
            };
            let goes_on = match stop {
                Stop::Failed | Stop::Starved | Stop::Undecided { .. } | Stop::Back { .. } => false,
                _ if thread[POS] > self.now => {
                    self.interpreter.meter.extend(&mut self.lists.later, thread)?;
                    false
                }
                Stop::End if is_ghost || !self.progress.allows_end(self.now as usize) => false,
                Stop::End => {
                    self.end = Some(self.now);
                    self.lists.best.clear();
                    self.interpreter
                        .meter
                        .extend(&mut self.lists.best, &thread[self.first_mark..])?;
                    return Ok(true);
                }
                Stop::Join | Stop::Run(_) if !self.is_first(thread)? => false,
                Stop::Join => {
                    go_on(thread);
                    true
                }
                Stop::Fork => {
                    let at = self.fork(thread)?;
                    self.interpreter.fork(&mut self.lists.forks[at..], false);
                    self.interpreter.fork(thread, true);
                    true
                }
                Stop::Run(run) => self.in_run(thread, run)?,
                Stop::Sub(sub) => self.ask(thread, sub).map(|()| true)?,
            };
            if !goes_on {
                let forks = &mut self.lists.forks;
                let Some(at) = forks.len().checked_sub(self.width) else { return Ok(false) };
                thread.copy_from_slice(&forks[at..]);
                forks.truncate(at);
            }
        }
    }

    /// Adds a copy of the thread to `forks`, and gives its place there.
    fn fork(&mut self, thread: &[u64]) -> Metered<usize> {
        self.interpreter.meter.extend(&mut self.lists.forks, thread)?;
        Ok(self.lists.forks.len() - self.width)
    }

    /// Whether no thread that will behave like this one has been here at this offset.
    fn is_first(&mut self, thread: &mut [u64]) -> Metered<bool> {
        // Where a loop's round began matters only while the round is empty.
        let loops = self.interpreter.loop_at(0)..self.first_mark;
        for registers in thread[loops].chunks_exact_mut(LOOP_REGISTERS) {
            if registers[1] != self.now + 1 {
                registers[1] = 0;
            }
        }
        let seen =
            self.lists.seen.entry(&thread[POS + 1..self.first_mark], self.interpreter.meter)?;
        Ok(mem::replace(seen, 0) == u64::MAX)
    }

    /// Takes the next byte into a run, or leaves the run, or both in the order that it prefers.
    fn in_run(&mut self, thread: &mut [u64], run: Run) -> Metered<bool> {
        let (program, byte) = (self.interpreter.program, self.data.get(self.now as usize));
        let stays =
            has_room(thread, run, NO_LIMIT) && byte.is_some_and(|&byte| program.has(run.set, byte));
        let leaves = byte.is_none_or(|&byte| program.has(run.follow, byte));
        let choose =
            |thread: &mut [u64], stays| if stays { take(thread, run, 1) } else { go_on(thread) };
        if stays && leaves {
            let at = self.fork(thread)?;
            choose(&mut self.lists.forks[at..], !run.greedy);
        }
        choose(thread, stays && (run.greedy || !leaves));
        Ok(stays || leaves)
    }

    /// Takes a thread past a lookaround or atomic group. It is asked about with no marks, so that
    /// what the sub-matcher remembers holds for other threads too.
    fn ask(&mut self, thread: &mut [u64], sub: Sub) -> Metered {
        let ThreadLists { set_aside, submatcher, .. } = &mut *self.lists;
        set_aside.clear();
        self.interpreter.meter.extend(set_aside, &thread[self.first_mark..])?;
        thread[self.first_mark..].fill(0);
        // No data is still to come, so no path is ever left open.
        let (frontier, place) = (&mut Frontier::default(), (ProgramId(self.pattern.0), thread[PC]));
        Question::new(&mut self.interpreter, submatcher, frontier, place, sub).ask(thread)?;
        for (mark, &earlier) in thread[self.first_mark..].iter_mut().zip(&*set_aside) {
            if *mark == 0 {
                *mark = earlier;
            }
        }
        Ok(())
    }
}
