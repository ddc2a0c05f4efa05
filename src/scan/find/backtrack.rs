//! Runs a program depth first, in PCRE2's order of preference, from each start in turn.
//!
//! There is one thread, whose registers change in place. It remembers nothing of the ways that
//! failed, which is what makes it quick, so it gives up when its steps or its stack run out.

use bytemuck::{Pod, Zeroable};

use super::characters::{Tries, continues};
use super::runs::{end_of_run, last_member};
use super::search::{Cursor, Hit, Searcher, UNSET};
use crate::image::confirm::{
    Case, ENTRY, GROUP_REGISTERS, LOOP_REGISTERS, Loop, NO_BOUND, Op, Program, Run,
};
use crate::image::find::Shortcut;
use crate::simd::{Isa, Job};

/// The steps that each byte earns: about what it would cost in lockstep. A long program earns more.
const STEPS_PER_BYTE: usize = 48;
/// A series may run ahead by what this many bytes earn.
const HEAD_START: usize = 256;
/// The bytes of a run that are passed in one step.
const BYTES_PER_STEP: usize = 64;
/// How far past its last start a search looks for the next, which may spare it a turn.
const LOOK_ON: usize = 256;

pub enum Outcome {
    /// The cursor stands at its start, and the registers begin with its marks.
    Match(Hit),
    NoMatch,
    /// The cursor stands at a start that is still to be decided.
    TooCostly,
}

/// Something to come back to. The instruction that left it says what `pos` and `more` are for.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Frame {
    /// The address of that instruction, or [`Frame::UNDO`].
    pc: usize,
    pos: usize,
    more: usize,
}

impl Frame {
    /// The register `more` had the value `pos`.
    const UNDO: usize = usize::MAX;
}

/// Why a thread cannot go on.
enum Halt {
    Failed,
    Matched,
    TooCostly,
}

type Step<T = ()> = Result<T, Halt>;

#[inline(always)]
fn require(holds: bool) -> Step {
    if holds { Ok(()) } else { Err(Halt::Failed) }
}

/// The search from the cursor up to `last`.
pub struct Backtracker<'s, 'a> {
    searcher: &'s mut Searcher<'a>,
    program: Program<'a>,
    cursor: &'s mut Cursor,
    last: usize,
}

impl<'s, 'a> Backtracker<'s, 'a> {
    #[inline(always)]
    pub fn new(
        searcher: &'s mut Searcher<'a>,
        program: Program<'a>,
        cursor: &'s mut Cursor,
        last: usize,
    ) -> Self {
        Self { searcher, program, cursor, last }
    }
}

impl Job for Backtracker<'_, '_> {
    type Output = Outcome;

    #[inline(always)]
    fn run<I: Isa>(&mut self, isa: I) -> Outcome {
        let Self { program, last, .. } = *self;
        let (searcher, cursor) = (&mut *self.searcher, &mut *self.cursor);
        let (isa, data, marks) = (isa.narrow(), searcher.data, searcher.marks());
        let mut thread = Thread {
            isa,
            program,
            data,
            tries: &searcher.tries,
            cursor,
            registers: &mut searcher.work.registers[..marks + program.registers()],
            marks,
            is_dirty: true,
            frames: searcher.work.frames,
            depth: 0,
            sub: 0,
            steps: 0,
            pc: 0,
            pos: 0,
        };
        let never_first = !program.set(program.header.first);
        let horizon = data.len().min(last + LOOK_ON);
        let mut start = thread.cursor.next;
        let outcome = loop {
            start = match program.header.anchored {
                0 => end_of_run(isa, &never_first, data, start, horizon.max(start).min(data.len()))
                    .max(start),
                _ if start > 0 => data.len() + 1,
                _ => 0,
            };
            if start > last {
                break Outcome::NoMatch;
            }
            match thread.attempt(start) {
                Halt::Failed => start = thread.after_failure(start),
                Halt::TooCostly => break Outcome::TooCostly,
                Halt::Matched => {
                    let to = thread.pos.max(start);
                    let from = thread.registers[0].clamp(start, to);
                    break Outcome::Match(Hit { start, from, to, unconfirmed: 0 });
                }
            }
        };
        let unspent = thread.steps.max(0) as usize;
        (cursor.next, cursor.backtracked) = (start, cursor.backtracked.saturating_sub(unspent));
        outcome
    }
}

struct Thread<'t, I> {
    isa: I,
    program: Program<'t>,
    data: &'t [u8],
    tries: &'t Tries<'t>,
    cursor: &'t mut Cursor,
    /// The marks that are wanted, the registers of groups that are read, and those of loops.
    registers: &'t mut [usize],
    marks: usize,
    /// Whether a register has changed with no frame to undo it.
    is_dirty: bool,
    frames: &'t mut [Frame],
    depth: usize,
    /// One more than the place of the frame of the innermost open `Sub`, or 0.
    sub: usize,
    /// The steps in hand, which the cursor counts as taken.
    steps: isize,
    pc: usize,
    pos: usize,
}

impl<I: Isa> Thread<'_, I> {
    /// Follows every way from one start, until one matches.
    #[inline(always)]
    fn attempt(&mut self, start: usize) -> Halt {
        if self.registers.len() > 2 && std::mem::take(&mut self.is_dirty) {
            self.registers.fill(UNSET);
        }
        self.registers[0] = start;
        (self.pc, self.pos, self.depth, self.sub) = (ENTRY as usize, start, 0, 0);
        loop {
            let mut step = self.step();
            while let Err(Halt::Failed) = step {
                if self.depth == 0 {
                    return Halt::Failed;
                }
                step = self.retreat();
            }
            if let Err(halt) = step {
                return halt;
            }
        }
    }

    /// The next start worth trying. If the pattern opens with a run that has no bound, a later
    /// start inside that run could leave it only where this one has.
    #[inline(always)]
    fn after_failure(&self, start: usize) -> usize {
        let mut pc = ENTRY.into();
        while let Op::Mark { .. } = self.program.op(pc) {
            pc += 1;
        }
        match self.program.op(pc) {
            Op::Run(Run { set, max: NO_BOUND, .. }) => {
                1 + end_of_run(self.isa, &self.program.set(set), self.data, start, self.data.len())
            }
            _ => start + 1,
        }
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Step {
        self.steps -= steps as isize;
        if self.steps < 0 { self.earn() } else { Ok(()) }
    }

    /// Takes in hand what the bytes up to the thread have earned.
    #[inline(always)]
    fn earn(&mut self) -> Step {
        let rate = STEPS_PER_BYTE + (self.program.header.instructions as usize / 8).min(512);
        let earned = (self.pos + HEAD_START).saturating_mul(rate).min(isize::MAX as usize);
        let fresh = earned.saturating_sub(self.cursor.backtracked);
        self.steps += fresh as isize;
        self.cursor.backtracked += fresh;
        if self.steps < 0 {
            self.cursor.backtracked =
                self.cursor.backtracked.saturating_add(self.steps.unsigned_abs());
            return Err(Halt::TooCostly);
        }
        Ok(())
    }

    #[inline(always)]
    fn push(&mut self, pc: usize, pos: usize, more: usize) -> Step {
        *self.frames.get_mut(self.depth).ok_or(Halt::TooCostly)? = Frame { pc, pos, more };
        self.depth += 1;
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, register: usize, value: usize) -> Step {
        let old = std::mem::replace(&mut self.registers[register], value);
        if self.depth == 0 {
            self.is_dirty = true;
            return Ok(());
        }
        self.push(Frame::UNDO, old, register)
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.data.get(self.pos).copied()
    }

    /// Whether the next byte is in a set; `edge` where there is none.
    #[inline(always)]
    fn sees(&self, set: u32, edge: bool) -> bool {
        self.peek().map_or(edge, |byte| self.program.has(set, byte))
    }

    /// Carries out one instruction.
    #[inline(always)]
    fn step(&mut self) -> Step {
        let (here, pos) = (self.pc, self.pos);
        self.pc += 1;
        match self.program.op(here as u64) {
            Op::Fail => return Err(Halt::Failed),
            Op::End if self.sub != 0 => self.leave_sub()?,
            Op::End => return require(self.cursor.allows_end(pos)).and(Err(Halt::Matched)),
            Op::Join | Op::Forget { .. } => {}
            Op::Jump { to } => self.go_to(to)?,
            Op::Split { other, first, other_first } => {
                if !self.sees(first, true) {
                    self.go_to(other)?;
                } else if self.sees(other_first, true) {
                    self.push(here, pos, 0)?;
                }
            }
            Op::Class { set } => {
                require(self.sees(set, false))?;
                self.pos += 1;
            }
            Op::Bytes { at, len, caseless } => {
                self.consume(self.program.bytes(at, len), caseless)?
            }
            Op::Run(run) => self.enter_run(here, run)?,
            Op::Before { set, edge } => {
                let before = self.data.get(pos.wrapping_sub(1));
                require(before.map_or(edge, |&byte| self.program.has(set, byte)))?;
            }
            Op::After { set, edge, .. } => require(self.sees(set, edge))?,
            Op::LastLine { .. } => require(matches!(self.data[pos..], [] | [b'\n']))?,
            Op::SearchStart => require(pos == self.cursor.origin)?,
            Op::Loop(head) => self.enter_loop(here, head)?,
            Op::Mark { slot } if (slot as usize) < self.marks => self.set(slot as usize, pos)?,
            Op::Mark { .. } => {}
            Op::Open { group } => self.set(self.group_at(group), pos)?,
            Op::Close { group } => {
                let at = self.group_at(group);
                self.set(at + 1, self.registers[at])?;
                self.set(at + 2, pos)?;
            }
            Op::IfUnset { group, to } if self.captured(group).is_none() => self.go_to(to)?,
            Op::IfUnset { .. } => {}
            // Only the machine compares texts by Unicode's folding.
            Op::Backref { case: Case::Latin1 | Case::Utf8, .. } => return Err(Halt::TooCostly),
            Op::Backref { group, case } => {
                let text = self.captured(group).and_then(|span| self.data.get(span));
                self.consume(text.ok_or(Halt::Failed)?, case == Case::Ascii)?;
            }
            Op::Sub(sub) if !self.sees(sub.first, true) => self.go_to(sub.failed)?,
            Op::Sub(_) => {
                self.push(here, pos, self.sub)?;
                self.sub = self.depth;
            }
            // The loop that follows takes the same rounds, one at a time.
            Op::Rounds { .. } => {}
            Op::Back { min, max } | Op::BackCharacters { min, max, .. } => {
                let nearest = pos.checked_sub(min as usize).ok_or(Halt::Failed)?;
                self.look_back(here, pos.saturating_sub(max as usize), nearest)?;
            }
            Op::Shortcut { index, end, follow } => {
                self.go_to(end)?;
                self.shortcut(here, self.tries.shortcut(index), follow)?;
            }
        }
        Ok(())
    }

    /// Every way back to an earlier instruction passes here or through `retreat`, and is paid for.
    #[inline(always)]
    fn go_to(&mut self, pc: u32) -> Step {
        self.pc = pc as usize;
        self.spend(2)
    }

    /// Takes the next way that the top frame holds. `Failed` if it has none.
    #[inline(always)]
    fn retreat(&mut self) -> Step {
        self.depth -= 1;
        let Frame { pc, pos, more } = self.frames[self.depth];
        if pc == Frame::UNDO {
            self.registers[more] = pos;
            return Err(Halt::Failed);
        }
        self.spend(4)?;
        (self.pc, self.pos) = (pc + 1, pos);
        match self.program.op(pc as u64) {
            Op::Split { other, .. } => self.go_to(other),
            Op::Loop(head) => self.take_loop(head, !head.greedy),
            Op::Run(run) if run.greedy => self.give_back(pc, run.follow, more),
            Op::Run(run) => self.stretch(pc, run, pos + 1, more),
            Op::Back { .. } | Op::BackCharacters { .. } => self.look_back(pc, pos + 1, more),
            Op::Sub(sub) => {
                self.sub = more;
                self.go_to(sub.failed)
            }
            Op::Shortcut { index, end, follow } => {
                self.go_to(end)?;
                match self.tries.shortcut(index) {
                    Shortcut::Characters { trie, greedy: false, .. } => {
                        self.pos =
                            self.tries.class(trie).end_of(self.data, pos).ok_or(Halt::Failed)?;
                        self.stretch_characters(pc, trie, follow, more - 1)
                    }
                    _ => self.give_back_character(pc, follow, more),
                }
            }
            _ => Err(Halt::Failed),
        }
    }

    #[inline(always)]
    fn consume(&mut self, wanted: &[u8], caseless: bool) -> Step {
        let found = self.data[self.pos..].get(..wanted.len()).ok_or(Halt::Failed)?;
        for at in 0..wanted.len() {
            if wanted[at] != found[at] && !(caseless && wanted[at].eq_ignore_ascii_case(&found[at]))
            {
                return self.spend(at / 4).and(Err(Halt::Failed));
            }
        }
        self.pos += wanted.len();
        self.spend(wanted.len() / 4)
    }

    /// Moves to the first byte outside `set`, or to `end`, as far as the steps allow.
    #[inline(always)]
    fn slide(&mut self, set: &crate::byteset::ByteSet, end: usize) -> Step {
        /// The most bytes between two payments.
        const SLICE: usize = 4096;
        loop {
            let (from, stop) = (self.pos, end.min(self.pos + SLICE));
            self.pos = end_of_run(self.isa, set, self.data, from, stop);
            self.spend((self.pos - from) / BYTES_PER_STEP)?;
            if self.pos < stop || stop == end {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn enter_run(&mut self, pc: usize, run: Run) -> Step {
        let (set, least) = (self.program.set(run.set), self.pos.saturating_add(run.min as usize));
        let most = if run.max == NO_BOUND {
            usize::MAX
        } else {
            self.pos.saturating_add(run.max as usize)
        };
        let most = most.min(self.data.len());
        self.slide(&set, if run.greedy { most } else { least.min(most) })?;
        require(self.pos >= least)?;
        if !run.greedy {
            return self.stretch(pc, run, least, most);
        }
        // A byte that is given back must be able to start what follows.
        if set.intersects(&self.program.set(run.follow)) && self.pos > least {
            self.push(pc, self.pos, least)?;
        }
        require(self.sees(run.follow, true))
    }

    /// Leaves a greedy run earlier than last time, but not before `least`.
    #[inline(always)]
    fn give_back(&mut self, pc: usize, follow: u32, least: usize) -> Step {
        let exit = last_member(self.isa, &self.program.set(follow), self.data, least, self.pos);
        self.spend((self.pos - exit.unwrap_or(least)) / BYTES_PER_STEP)?;
        self.pos = exit.ok_or(Halt::Failed)?;
        if self.pos > least { self.push(pc, self.pos, least) } else { Ok(()) }
    }

    /// Leaves a lazy run, which has come as far as `from`, at the first place worth it up to `most`.
    #[inline(always)]
    fn stretch(&mut self, pc: usize, run: Run, from: usize, most: usize) -> Step {
        self.pos = from;
        self.slide(&(self.program.set(run.set) & !self.program.set(run.follow)), most)?;
        if self.pos < most && self.sees(run.set, false) {
            self.push(pc, self.pos, most)?;
        }
        require(self.sees(run.follow, true))
    }

    #[inline(always)]
    fn shortcut(&mut self, pc: usize, shortcut: Shortcut, follow: u32) -> Step {
        let (trie, min, max, greedy) = match shortcut {
            Shortcut::Edge { trie, truths } => {
                return require(self.tries.class(trie).is_edge(truths, self.data, self.pos));
            }
            Shortcut::Characters { trie, min, max, greedy } => (trie, min, max, greedy),
        };
        let class = self.tries.class(trie);
        let (least, count) = class.pass(self.data, self.pos, min as usize);
        self.pos = least;
        self.spend(count / 2)?;
        require(count == min as usize)?;
        let spare = if max == NO_BOUND { usize::MAX } else { max.saturating_sub(min) as usize };
        if !greedy {
            return self.stretch_characters(pc, trie, follow, spare);
        }
        let (end, count) = class.pass(self.data, least, spare);
        self.pos = end;
        self.spend(count / 2)?;
        if end > least {
            self.push(pc, end, least)?;
        }
        require(self.sees(follow, true))
    }

    #[inline(always)]
    fn give_back_character(&mut self, pc: usize, follow: u32, least: usize) -> Step {
        loop {
            self.give_back(pc, follow, least)?;
            if !continues(self.data[self.pos]) {
                return Ok(());
            }
            // `give_back` has left a frame for the next try, which is made here instead.
            require(self.pos > least)?;
            self.depth -= 1;
        }
    }

    /// Leaves a lazy run of characters at the first place worth it, after `spare` more at most.
    #[inline(always)]
    fn stretch_characters(&mut self, pc: usize, trie: u32, follow: u32, mut spare: usize) -> Step {
        let class = self.tries.class(trie);
        while !self.sees(follow, true) {
            self.pos =
                class.end_of(self.data, self.pos).filter(|_| spare > 0).ok_or(Halt::Failed)?;
            spare -= 1;
            self.spend(1)?;
        }
        if spare > 0 { self.push(pc, self.pos, spare) } else { Ok(()) }
    }

    /// The first register of a group that is read: where it was opened, and its text's two ends.
    #[inline(always)]
    fn group_at(&self, group: u32) -> usize {
        self.marks + group as usize * GROUP_REGISTERS
    }

    #[inline(always)]
    fn captured(&self, group: u32) -> Option<std::ops::Range<usize>> {
        let at = self.group_at(group);
        (self.registers[at + 2] != UNSET).then(|| self.registers[at + 1]..self.registers[at + 2])
    }

    /// The first register of a loop, which is one less than the rounds begun, so that `UNSET` is
    /// none. The second is where the last round began.
    #[inline(always)]
    fn loop_at(&self, head: Loop) -> usize {
        self.group_at(self.program.header.groups) + head.depth as usize * LOOP_REGISTERS
    }

    #[inline(always)]
    fn enter_loop(&mut self, pc: usize, head: Loop) -> Step {
        let at = self.loop_at(head);
        let rounds = self.registers[at].wrapping_add(1);
        let is_short = rounds < head.min as usize;
        let is_full = head.max != NO_BOUND && rounds >= head.max as usize;
        if is_short || is_full || self.registers[at + 1] == self.pos {
            return self.take_loop(head, is_short);
        }
        self.push(pc, self.pos, 0)?;
        self.take_loop(head, head.greedy)
    }

    #[inline(always)]
    fn take_loop(&mut self, head: Loop, again: bool) -> Step {
        let at = self.loop_at(head);
        self.set(at, if again { self.registers[at].wrapping_add(1) } else { UNSET })?;
        if head.stop_if_empty {
            self.set(at + 1, if again { self.pos } else { UNSET })?;
        }
        if again { Ok(()) } else { self.go_to(head.exit) }
    }

    /// Starts a lookbehind's body at `from`, and failing that at each offset up to `nearest`.
    #[inline(always)]
    fn look_back(&mut self, pc: usize, from: usize, nearest: usize) -> Step {
        self.pos = from;
        if from < nearest { self.push(pc, from, nearest) } else { Ok(()) }
    }

    /// The body of the innermost `Sub` has matched. Its other ways are dropped, but what it did to
    /// the registers can still be undone.
    #[inline(always)]
    fn leave_sub(&mut self) -> Step {
        let (first, top) = (self.sub, self.depth);
        let caller = self.frames[first - 1];
        let Op::Sub(sub) = self.program.op(caller.pc as u64) else { return Err(Halt::Failed) };
        require(!sub.behind || self.pos == caller.pos)?;
        (self.depth, self.sub) = (first - 1, caller.more);
        for at in first..top {
            self.frames[self.depth] = self.frames[at];
            self.depth += usize::from(self.frames[at].pc == Frame::UNDO);
        }
        self.spend((top - first) / 4)?;
        if !sub.consumes {
            self.pos = caller.pos;
        }
        self.go_to(sub.matched)
    }
}
