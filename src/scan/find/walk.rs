//! Follows a program depth first from one start, in PCRE2's order of preference.
//!
//! There is one thread, whose registers change in place. It remembers nothing of the ways that
//! failed, which is what makes it quick, so it gives up when its steps or its stack run out.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::characters::{Tries, back_over, continues};
use super::runs::{end_of_run, last_member, outside, overlaps};
use super::task::{SeriesState, Task, UNSET};
use crate::byteset::ByteSet;
use crate::image::confirm::{
    Address, Case, ConfirmProgram, ENTRY, GROUP_REGISTERS, GroupId, LOOP_REGISTERS, Loop, NO_BOUND,
    Op, Run, SetId,
};
use crate::image::find::{Shortcut, TrieId};
use crate::simd::Isa;

/// The bytes of a run that are passed in one step.
const BYTES_PER_STEP: usize = 64;
/// The bytes for which steps are earned at once.
const STRETCH: usize = 64;

/// How a series earns its steps. A step is about two instructions of the program.
#[derive(Clone, Copy)]
pub struct Pace {
    /// The steps that it begins with.
    head_start: usize,
    /// Those for every [`STRETCH`] of bytes that it has reached.
    per_stretch: usize,
    /// Those for each match.
    per_match: isize,
    /// Whether a long program earns more.
    grows: bool,
}

impl Pace {
    /// About what the same bytes would cost in lockstep.
    pub const USUAL: Self =
        Self { head_start: 1 << 14, per_stretch: 56 * STRETCH, per_match: 0, grows: true };
    /// About what a scan for the hint would cost, to begin, for each byte and for each match.
    pub const TRIAL: Self = Self { head_start: 160, per_stretch: 3, per_match: 80, grows: false };

    /// The steps for all bytes up to `pos`.
    #[inline(always)]
    fn earned(self, pos: usize, program: &ConfirmProgram<'_>) -> usize {
        let more = if self.grows { (program.header.instructions as usize).min(4096) } else { 0 };
        let earned = (pos / STRETCH).saturating_mul(self.per_stretch + 8 * more);
        earned.min(isize::MAX as usize / 2) + self.head_start + 32 * more
    }
}

/// Something to come back to. The instruction that left it says what `pos` and `more` are for.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ChoicePoint {
    /// The address of that instruction, or [`ChoicePoint::UNDO`].
    pc: usize,
    pos: usize,
    more: usize,
}

impl ChoicePoint {
    /// The register `more` had the value `pos`.
    const UNDO: usize = usize::MAX;
}

/// Why a thread cannot go on.
pub enum Halt {
    Failed,
    Matched,
    TooCostly,
}

type Stepped<T = ()> = Result<T, Halt>;

#[inline(always)]
fn require(holds: bool) -> Stepped {
    if holds { Ok(()) } else { Err(Halt::Failed) }
}

pub struct DepthFirst<'w, I> {
    isa: I,
    program: ConfirmProgram<'w>,
    data: &'w [u8],
    tries: Tries<'w>,
    pace: Pace,
    pub progress: SeriesState,
    /// The marks that are wanted, the registers of groups that are read, and those of loops.
    pub registers: &'w mut [usize],
    marks: usize,
    /// Whether a register has changed with no choice to undo it.
    is_dirty: bool,
    choices: &'w mut [ChoicePoint],
    depth: usize,
    /// One more than the place of the choice of the innermost open `Sub`, or 0.
    sub: usize,
    /// The steps that are drawn and not yet spent. `progress` already counts them as taken.
    steps: isize,
    pc: usize,
    pub pos: usize,
    /// The address of the run that every match opens with, if there is one.
    opening_run: usize,
    /// The next start worth trying, if this one fails.
    pub next_start: usize,
}

impl<'w, I: Isa> DepthFirst<'w, I> {
    #[inline(always)]
    pub fn new(
        isa: I,
        task: &'w mut Task<'_, '_>,
        tries: Tries<'w>,
        choices: &'w mut [ChoicePoint],
        pace: Pace,
    ) -> Self {
        Self {
            isa,
            program: *task.program,
            data: task.data,
            tries,
            pace,
            progress: *task.progress,
            registers: &mut task.registers[..task.marks + task.program.registers()],
            marks: task.marks,
            is_dirty: true,
            choices,
            depth: 0,
            sub: 0,
            steps: 0,
            pc: 0,
            pos: 0,
            opening_run: task.sought.opening_run as usize,
            next_start: 0,
        }
    }

    /// Where the series stands. Steps that were drawn and not spent no longer count as taken.
    #[inline(always)]
    pub fn finish(&self, next: usize) -> SeriesState {
        let backtracked = self.progress.backtracked.saturating_add_signed(-self.steps);
        SeriesState { next, backtracked, ..self.progress }
    }

    /// Follows every way from one start, until one matches.
    #[inline(always)]
    pub fn attempt(&mut self, start: usize) -> Halt {
        /// What it costs to come to a start and begin.
        const OPENING_STEPS: usize = 8;
        if self.registers.len() > 2 && std::mem::take(&mut self.is_dirty) {
            self.registers.fill(UNSET);
        }
        (self.registers[0], self.next_start) = (start, start + 1);
        (self.pc, self.pos, self.depth, self.sub) = (ENTRY.index(), start, 0, 0);
        let mut step = self.spend(OPENING_STEPS);
        loop {
            while step.is_ok() {
                step = self.step();
            }
            step = match step {
                Err(Halt::Failed) if self.depth > 0 => self.retreat(),
                Err(Halt::Matched) => {
                    self.is_dirty = true;
                    self.steps += self.pace.per_match;
                    return Halt::Matched;
                }
                _ => return step.err().unwrap_or(Halt::Failed),
            };
        }
    }

    /// Notes that the run at `pc` has come to a byte that it cannot take. If the run opens the
    /// pattern and this start fails, so does every later start inside the run: when `\w+@` fails at
    /// the `h` of `hello`, it is not tried at `ello`.
    #[inline(always)]
    fn note_end_of_run(&mut self, pc: usize) {
        if pc == self.opening_run {
            self.next_start = self.next_start.max(self.pos + 1);
        }
    }

    #[inline(always)]
    fn spend(&mut self, steps: usize) -> Stepped {
        self.steps -= steps as isize;
        if self.steps < 0 { self.earn() } else { Ok(()) }
    }

    /// Adds to `steps` what the bytes up to `pos` have earned and has not been drawn yet.
    #[inline(always)]
    fn earn(&mut self) -> Stepped {
        let earned = self.pace.earned(self.pos, &self.program);
        let fresh = earned.saturating_sub(self.progress.backtracked);
        self.steps += fresh as isize;
        self.progress.backtracked += fresh;
        if self.steps < 0 { Err(Halt::TooCostly) } else { Ok(()) }
    }

    #[inline(always)]
    fn push(&mut self, pc: usize, pos: usize, more: usize) -> Stepped {
        *self.choices.get_mut(self.depth).ok_or(Halt::TooCostly)? = ChoicePoint { pc, pos, more };
        self.depth += 1;
        Ok(())
    }

    #[inline(always)]
    fn set(&mut self, register: usize, value: usize) -> Stepped {
        let old = std::mem::replace(&mut self.registers[register], value);
        if self.depth == 0 {
            self.is_dirty = true;
            return Ok(());
        }
        self.push(ChoicePoint::UNDO, old, register)
    }

    #[inline(always)]
    fn peek(&self) -> Option<u8> {
        self.data.get(self.pos).copied()
    }

    /// Whether the next byte is in a set; `edge` where there is none.
    #[inline(always)]
    fn sees(&self, set: SetId, edge: bool) -> bool {
        self.peek().map_or(edge, |byte| self.program.has(set, byte))
    }

    /// Carries out one instruction.
    #[inline(always)]
    fn step(&mut self) -> Stepped {
        let (here, pos) = (self.pc, self.pos);
        self.pc += 1;
        match self.program.op(here as u64) {
            Op::Fail => return Err(Halt::Failed),
            Op::End if self.sub != 0 => self.leave_sub()?,
            Op::End => return require(self.progress.allows_end(pos)).and(Err(Halt::Matched)),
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
            Op::SearchStart => require(pos == self.progress.origin)?,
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
            // Only the interpreter compares texts by Unicode's folding.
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
            Op::Back { min, max } => {
                let nearest = pos.checked_sub(min as usize).ok_or(Halt::Failed)?;
                self.look_back(here, pos.saturating_sub(max as usize), nearest)?;
            }
            Op::BackCharacters { max, fewest, most, .. } => {
                let floor = pos.saturating_sub(max as usize);
                let (farthest, nearest) = back_over(&self.data[floor..pos], fewest, most);
                self.spend((pos - floor - farthest) / 8)?;
                self.look_back(here, floor + farthest, floor + nearest.ok_or(Halt::Failed)?)?;
            }
            Op::Shortcut { index, end, follow } => {
                self.go_to(end)?;
                self.shortcut(here, self.tries.shortcut(index), follow)?;
            }
        }
        Ok(())
    }

    /// Jumps. Only jumps and `retreat` go back in the program, so charging both bounds every loop.
    #[inline(always)]
    fn go_to(&mut self, pc: Address) -> Stepped {
        self.pc = pc.index();
        self.spend(2)
    }

    /// Takes the next way that the top choice holds. `Failed` if it has none.
    #[inline(always)]
    fn retreat(&mut self) -> Stepped {
        self.depth -= 1;
        let ChoicePoint { pc, pos, more } = self.choices[self.depth];
        if pc == ChoicePoint::UNDO {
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
    fn consume(&mut self, wanted: &[u8], caseless: bool) -> Stepped {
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
    fn slide(&mut self, set: &ByteSet, end: usize) -> Stepped {
        /// The most bytes between two payments.
        const SLICE: usize = 4096;
        loop {
            let (from, stop) = (self.pos, end.min(self.pos + SLICE));
            self.pos = end_of_run(self.isa, set, self.data, from, stop);
            if self.pos - from < BYTES_PER_STEP {
                return Ok(());
            }
            self.spend((self.pos - from) / BYTES_PER_STEP)?;
            if self.pos < stop || stop == end {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn enter_run(&mut self, pc: usize, run: Run) -> Stepped {
        let (set, least) = (self.program.set(run.set), self.pos.saturating_add(run.min as usize));
        let full = match run.max {
            NO_BOUND => usize::MAX,
            max => self.pos.saturating_add(max as usize),
        };
        let goal = if run.greedy { full } else { least };
        self.slide(&set, goal.min(self.data.len()))?;
        if self.pos < goal {
            self.note_end_of_run(pc);
        }
        require(self.pos >= least)?;
        if !run.greedy {
            return self.stretch(pc, run, least, full.min(self.data.len()));
        }
        // A byte that is given back must be able to start what follows.
        if self.pos > least && overlaps(&set, &self.program.set(run.follow)) {
            self.push(pc, self.pos, least)?;
        }
        require(self.sees(run.follow, true))
    }

    /// Leaves a greedy run earlier than last time, but not before `least`.
    #[inline(always)]
    fn give_back(&mut self, pc: usize, follow: SetId, least: usize) -> Stepped {
        let exit = last_member(self.isa, &self.program.set(follow), self.data, least, self.pos);
        self.spend((self.pos - exit.unwrap_or(least)) / BYTES_PER_STEP)?;
        self.pos = exit.ok_or(Halt::Failed)?;
        if self.pos > least { self.push(pc, self.pos, least) } else { Ok(()) }
    }

    /// Leaves a lazy run, which has come as far as `from`, at the first place worth it up to `most`.
    #[inline(always)]
    fn stretch(&mut self, pc: usize, run: Run, from: usize, most: usize) -> Stepped {
        self.pos = from;
        self.slide(&outside(&self.program.set(run.set), &self.program.set(run.follow)), most)?;
        if !self.sees(run.set, false) {
            self.note_end_of_run(pc);
        } else if self.pos < most {
            self.push(pc, self.pos, most)?;
        }
        require(self.sees(run.follow, true))
    }

    #[inline(always)]
    fn shortcut(&mut self, pc: usize, shortcut: Shortcut, follow: SetId) -> Stepped {
        let (trie, min, max, greedy) = match shortcut {
            Shortcut::Edge { trie, truths } => {
                return require(self.tries.class(trie).is_edge(truths, self.data, self.pos));
            }
            Shortcut::Characters { trie, min: 1, max: 1, .. } => {
                self.pos =
                    self.tries.class(trie).end_of(self.data, self.pos).ok_or(Halt::Failed)?;
                return Ok(());
            }
            Shortcut::Characters { trie, min, max, greedy } => (trie, min, max, greedy),
        };
        let class = self.tries.class(trie);
        let (least, count) = class.pass(self.data, self.pos, min as usize);
        self.pos = least;
        self.spend(count / 2)?;
        if count < min as usize {
            self.note_end_of_run(pc);
            return Err(Halt::Failed);
        }
        let spare = if max == NO_BOUND { usize::MAX } else { max.saturating_sub(min) as usize };
        if !greedy {
            return self.stretch_characters(pc, trie, follow, spare);
        }
        let (end, count) = class.pass(self.data, least, spare);
        self.pos = end;
        self.spend(count / 2)?;
        if count < spare {
            self.note_end_of_run(pc);
        }
        if end > least {
            self.push(pc, end, least)?;
        }
        require(self.sees(follow, true))
    }

    #[inline(always)]
    fn give_back_character(&mut self, pc: usize, follow: SetId, least: usize) -> Stepped {
        loop {
            self.give_back(pc, follow, least)?;
            if !continues(self.data[self.pos]) {
                return Ok(());
            }
            // `give_back` has left a choice for the next try, which is made here instead.
            require(self.pos > least)?;
            self.depth -= 1;
        }
    }

    /// Leaves a lazy run of characters at the first place worth it, after `spare` more at most.
    #[inline(always)]
    fn stretch_characters(
        &mut self,
        pc: usize,
        trie: TrieId,
        follow: SetId,
        mut spare: usize,
    ) -> Stepped {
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
    fn group_at(&self, group: GroupId) -> usize {
        self.marks + group.index() * GROUP_REGISTERS
    }

    #[inline(always)]
    fn captured(&self, group: GroupId) -> Option<Range<usize>> {
        let at = self.group_at(group);
        (self.registers[at + 2] != UNSET).then(|| self.registers[at + 1]..self.registers[at + 2])
    }

    /// The first register of a loop, which is one less than the rounds begun, so that `UNSET` is
    /// none. The second is where the last round began.
    #[inline(always)]
    fn loop_at(&self, head: Loop) -> usize {
        self.group_at(GroupId(self.program.header.groups)) + head.depth as usize * LOOP_REGISTERS
    }

    #[inline(always)]
    fn enter_loop(&mut self, pc: usize, head: Loop) -> Stepped {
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
    fn take_loop(&mut self, head: Loop, again: bool) -> Stepped {
        let at = self.loop_at(head);
        self.set(at, if again { self.registers[at].wrapping_add(1) } else { UNSET })?;
        if head.stop_if_empty {
            self.set(at + 1, if again { self.pos } else { UNSET })?;
        }
        if again { Ok(()) } else { self.go_to(head.exit) }
    }

    /// Starts a lookbehind's body at `from`, and failing that at each offset up to `nearest`.
    #[inline(always)]
    fn look_back(&mut self, pc: usize, from: usize, nearest: usize) -> Stepped {
        self.pos = from;
        if from < nearest { self.push(pc, from, nearest) } else { Ok(()) }
    }

    /// The body of the innermost `Sub` has matched. Its other ways are dropped, but what it did to
    /// the registers can still be undone.
    #[inline(always)]
    fn leave_sub(&mut self) -> Stepped {
        let (first, top) = (self.sub, self.depth);
        let caller = self.choices[first - 1];
        let Op::Sub(sub) = self.program.op(caller.pc as u64) else { return Err(Halt::Failed) };
        require(!sub.behind || self.pos == caller.pos)?;
        (self.depth, self.sub) = (first - 1, caller.more);
        for at in first..top {
            self.choices[self.depth] = self.choices[at];
            self.depth += usize::from(self.choices[at].pc == ChoicePoint::UNDO);
        }
        self.spend((top - first) / 4)?;
        if !sub.consumes {
            self.pos = caller.pos;
        }
        self.go_to(sub.matched)
    }
}
