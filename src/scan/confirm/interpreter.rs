//! What each instruction does to one thread.
//!
//! A thread is a slice of words: its offset, its progress inside the instruction, its address, and
//! the program's registers. Registers that are not in use are zero, so threads that will behave
//! alike are equal. The order in which threads run is left to the simulation and the sub-matcher.

use std::ops::{Range, RangeInclusive};

use super::history::{Peek, Reader};
use super::meter::{Meter, Metered};
use crate::byteset::ByteSet;
use crate::image::confirm::{
    Address, CONTINUATION, Case, ConfirmProgram, GROUP_REGISTERS, GroupId, LOOP_REGISTERS, Loop,
    NO_BOUND, Op, Run, SetId, Sub,
};

/// The places of those words in a thread.
pub const POS: usize = 0;
pub const COUNT: usize = 1;
pub const PC: usize = 2;
pub const REGISTERS: usize = 3;

/// The `limit` of a thread that is not inside a lookbehind.
pub const NO_LIMIT: u64 = u64::MAX;
/// Threads in a run stop at every multiple of this offset. So those that entered `.*` at different
/// offsets meet and merge, instead of each reading all of it.
pub const STRIDE: u64 = 64;
/// Bytes tested against a class for one step.
const BYTES_PER_STEP: u64 = 16;

/// The first of a group's registers in a thread.
pub fn group_at(group: GroupId) -> usize {
    REGISTERS + group.index() * GROUP_REGISTERS
}

/// Moves a thread to the start of the next instruction.
pub fn go_on(thread: &mut [u64]) {
    thread[PC] += 1;
    thread[COUNT] = 0;
}

/// Why a thread stopped.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    Failed,
    /// It must consume a byte that has not come yet.
    Starved,
    /// An assertion needs a byte that has not come yet. A match is at least `rest` bytes away.
    Undecided {
        rest: u32,
    },
    End,
    Join,
    /// It can go two ways; [`Interpreter::fork`] takes either.
    Fork,
    /// It has taken the `min` bytes of this run, and may take more.
    Run(Run),
    Sub(Sub),
    Back {
        min: u32,
        max: u32,
    },
}

pub struct Interpreter<'a> {
    pub program: ConfirmProgram<'a>,
    pub reader: Reader<'a>,
    pub meter: &'a mut Meter,
    /// Where `\G` holds.
    pub search_start: u64,
    /// The last long stretch of bytes found to lie in a set. Many threads may have to cross it.
    stretch: (ByteSet, Range<u64>),
}

impl<'a> Interpreter<'a> {
    pub fn new(program: ConfirmProgram<'a>, reader: Reader<'a>, meter: &'a mut Meter) -> Self {
        Self { program, reader, meter, search_start: 0, stretch: (ByteSet::EMPTY, 0..0) }
    }

    /// Runs a thread until it has a choice or cannot go on. It consumes nothing past `limit`.
    #[inline]
    pub fn run(&mut self, thread: &mut [u64], limit: u64) -> Metered<Stop> {
        // This pays for the caller, which copies or hashes the thread a few times at each stop.
        self.meter.spend(thread.len() as u64 / 16)?;
        loop {
            self.meter.spend(1)?;
            if let Some(stop) = self.step(thread, limit)? {
                return Ok(stop);
            }
        }
    }

    /// Carries out one instruction. `None` if the thread can go straight on.
    #[inline(always)]
    fn step(&mut self, thread: &mut [u64], limit: u64) -> Metered<Option<Stop>> {
        let (program, pos) = (&self.program, thread[POS]);
        let stop = match program.op(thread[PC]) {
            Op::Fail => Some(Stop::Failed),
            Op::End => Some(Stop::End),
            Op::Join => Some(Stop::Join),
            Op::Sub(sub) => match self.reader.peek(pos)? {
                Peek::Byte(byte) if !program.has(sub.first, byte) => {
                    return jump(thread, sub.failed);
                }
                _ => Some(Stop::Sub(sub)),
            },
            Op::Back { min, max } => Some(Stop::Back { min, max }),
            Op::BackCharacters { min, max, fewest, most } => {
                Some(self.back_over_characters(pos, min..=max, fewest..=most)?)
            }
            Op::Rounds { depth, set, most } => {
                self.take_rounds(thread, depth, &program.set(set), most, limit)?;
                None
            }
            Op::Jump { to } => return jump(thread, to),
            Op::IfUnset { group, to } if thread[group_at(group) + 2] == 0 => {
                return jump(thread, to);
            }
            Op::IfUnset { .. } => None,
            Op::Split { other, first, other_first } => match self.reader.peek(pos)? {
                Peek::Byte(byte) => {
                    match (program.has(first, byte), program.has(other_first, byte)) {
                        (true, true) => Some(Stop::Fork),
                        (false, true) => return jump(thread, other),
                        (first, false) => require(first),
                    }
                }
                _ => Some(Stop::Fork),
            },
            Op::Class { set } => match self.reader.peek(pos)? {
                Peek::Byte(byte) if pos < limit && program.has(set, byte) => {
                    thread[POS] += 1;
                    None
                }
                Peek::Unknown if pos < limit => Some(Stop::Starved),
                _ => Some(Stop::Failed),
            },
            Op::Bytes { at, len, caseless } => {
                let wanted =
                    program.bytes(at, len).get(thread[COUNT] as usize..).unwrap_or_default();
                self.consume(thread, wanted, caseless, limit)?
            }
            Op::Run(run) => {
                let stop = self.run_to_min(thread, run, limit)?;
                stop.or((run.min != run.max).then_some(Stop::Run(run)))
            }
            Op::Before { edge, .. } if pos == 0 => require(edge),
            Op::Before { set, .. } => require(program.has(set, self.reader.text(pos - 1..pos)?[0])),
            Op::After { set, edge, rest } => self.look_ahead(pos, set, edge, rest)?,
            Op::LastLine { rest } => self.last_line(pos, rest)?,
            Op::Loop(head) => return Ok(self.enter_loop(thread, head)),
            Op::Open { group } => {
                thread[group_at(group)] = pos + 1;
                None
            }
            Op::Close { group } => self.close(thread, group)?,
            Op::Forget { group } => {
                thread[group_at(group) + 1..][..2].fill(0);
                None
            }
            Op::Backref { group, case } => self.reference(thread, group, case, limit)?,
            Op::Mark { slot } => {
                // A thread has its marks after its registers, and only those that are wanted.
                if let Some(mark) = thread[REGISTERS + program.registers()..].get_mut(slot as usize)
                {
                    *mark = pos + 1;
                }
                None
            }
            Op::SearchStart => require(pos == self.search_start),
            Op::Shortcut { .. } => None,
        };
        if stop.is_none() {
            go_on(thread);
        }
        Ok(stop)
    }

    #[inline(always)]
    fn look_ahead(&self, pos: u64, set: SetId, edge: bool, rest: u32) -> Metered<Option<Stop>> {
        Ok(match self.reader.peek(pos)? {
            Peek::Byte(byte) => require(self.program.has(set, byte)),
            Peek::End => require(edge),
            Peek::Unknown => Some(Stop::Undecided { rest }),
        })
    }

    #[inline(always)]
    fn last_line(&self, pos: u64, rest: u32) -> Metered<Option<Stop>> {
        let newline = self.reader.peek(pos)? == Peek::Byte(b'\n');
        Ok(match self.reader.peek(pos + u64::from(newline))? {
            Peek::Unknown => Some(Stop::Undecided { rest }),
            next => require(next == Peek::End),
        })
    }

    /// Begins another round or leaves the loop, or stops at a fork if the thread may do either.
    #[inline(always)]
    fn enter_loop(&self, thread: &mut [u64], head: Loop) -> Option<Stop> {
        let at = self.loop_at(head.depth);
        let (rounds, was_empty) = (thread[at], thread[at + 1] == thread[POS] + 1);
        let again = rounds < head.min.into();
        if !again && !was_empty && rounds < head.max.into() {
            return Some(Stop::Fork);
        }
        self.take_loop(thread, head, again);
        None
    }

    /// Sends a thread that stopped at a fork down the preferred way, or the other.
    #[inline]
    pub fn fork(&self, thread: &mut [u64], preferred: bool) {
        match self.program.op(thread[PC]) {
            Op::Loop(head) => self.take_loop(thread, head, preferred == head.greedy),
            Op::Split { other, .. } if !preferred => thread[PC] = other.into(),
            _ => go_on(thread),
        }
    }

    /// The first register of the loop at `depth`. The loops' registers follow the last group's.
    pub fn loop_at(&self, depth: u32) -> usize {
        group_at(GroupId(self.program.header.groups)) + depth as usize * LOOP_REGISTERS
    }

    /// Carries out [`Op::Rounds`].
    fn take_rounds(
        &mut self,
        thread: &mut [u64],
        depth: u32,
        set: &ByteSet,
        most: u32,
        limit: u64,
    ) -> Metered {
        let (at, pos) = (self.loop_at(depth), thread[POS]);
        let most = u64::from(most).saturating_sub(thread[at]).min(limit.saturating_sub(pos));
        let found = self.span(pos, most, set)?;
        thread[POS] += found;
        thread[at] += found;
        Ok(())
    }

    /// How far before `pos` a text can start that has so many `bytes`, and so many `characters`.
    fn back_over_characters(
        &mut self,
        pos: u64,
        bytes: RangeInclusive<u32>,
        characters: RangeInclusive<u32>,
    ) -> Metered<Stop> {
        let (mut back, mut count, mut too_near) = (0, 0, 0);
        while back < *bytes.end() && u64::from(back) < pos {
            let at = pos - 1 - u64::from(back);
            let begins_character = !CONTINUATION.contains(self.reader.text(at..pos)?[0]);
            if begins_character && count == *characters.end() {
                break;
            }
            too_near += u32::from(count < *characters.start());
            (back, count) = (back + 1, count + u32::from(begins_character));
        }
        self.meter.spend(u64::from(back) / BYTES_PER_STEP)?;
        let min = too_near.max(*bytes.start());
        let is_possible = characters.contains(&count) && min <= back;
        Ok(if is_possible { Stop::Back { min, max: back } } else { Stop::Failed })
    }

    fn take_loop(&self, thread: &mut [u64], head: Loop, again: bool) {
        let at = self.loop_at(head.depth);
        if again {
            let most = if head.max == NO_BOUND { head.min } else { head.max };
            thread[at] = thread[at].saturating_add(1).min(most.into());
            thread[at + 1] = if head.stop_if_empty { thread[POS] + 1 } else { 0 };
            go_on(thread);
        } else {
            thread[at..at + LOOP_REGISTERS].fill(0);
            thread[PC] = head.exit.into();
        }
    }

    #[inline]
    fn run_to_min(&mut self, thread: &mut [u64], run: Run, limit: u64) -> Metered<Option<Stop>> {
        let (pos, wanted) = (thread[POS], u64::from(run.min).saturating_sub(thread[COUNT]));
        if wanted == 0 {
            return Ok(None);
        }
        if wanted > limit.saturating_sub(pos) {
            return Ok(Some(Stop::Failed));
        }
        let found = match self.program.set(run.set) {
            ByteSet::ALL => wanted.min(self.reader.end().saturating_sub(pos)),
            set => self.span(pos, wanted, &set)?,
        };
        thread[POS] += found;
        thread[COUNT] += found;
        Ok((found < wanted).then(|| self.short_at(pos + found)))
    }

    /// What becomes of a thread that could not consume the byte at `pos`.
    pub fn short_at(&self, pos: u64) -> Stop {
        if pos >= self.reader.end() && !self.reader.last { Stop::Starved } else { Stop::Failed }
    }

    /// How many bytes in a row from `pos` on are in `set`, counting no further than `most`.
    #[inline]
    pub fn span(&mut self, pos: u64, most: u64, set: &ByteSet) -> Metered<u64> {
        let (known_set, known) = &self.stretch;
        let known = if known.contains(&pos) && known_set == set { known.clone() } else { pos..pos };
        let skipped = most.min(known.end - pos);
        let read = self.reader.span(pos + skipped, most - skipped, set)?;
        self.meter.spend(read / BYTES_PER_STEP)?;
        if read >= STRIDE {
            self.stretch = (*set, known.start..known.end + read);
        }
        Ok(skipped + read)
    }

    /// Moves a thread along its run over bytes of `set`, to `end` at the furthest.
    #[inline]
    pub fn slide(&mut self, thread: &mut [u64], run: Run, set: &ByteSet, end: u64) -> Metered {
        let most =
            end.saturating_sub(thread[POS]).min(u64::from(run.max).saturating_sub(thread[COUNT]));
        let found = self.span(thread[POS], most, set)?;
        take(thread, run, found);
        Ok(())
    }

    /// Moves a thread along its run to where it might leave it, or to a multiple of `stride`.
    #[inline]
    pub fn glide(
        &mut self,
        thread: &mut [u64],
        run: Run,
        stride: u64,
        limit: u64,
    ) -> Metered<Ways> {
        debug_assert!(stride.is_power_of_two());
        let (set, follow) = (self.program.set(run.set), self.follow(thread, run)?);
        self.slide(
            thread,
            run,
            &(set & !follow),
            ((thread[POS] + stride - 1) & !(stride - 1)).min(limit),
        )?;
        let room = has_room(thread, run, limit);
        Ok(match self.reader.peek(thread[POS])? {
            Peek::Byte(byte) => {
                Ways { leave: follow.contains(byte), stay: room && set.contains(byte), wait: false }
            }
            next => Ways { leave: true, stay: false, wait: room && next == Peek::Unknown },
        })
    }

    /// The bytes between a thread's stops in a run: a power of two. Threads that opened a group at
    /// different offsets, as in `(\w+)=\1`, cannot merge, so the longer it is open the less they stop.
    #[inline]
    pub fn stride(&self, thread: &[u64]) -> u64 {
        let opened = GroupId::all(self.program.header.groups as usize)
            .find_map(|group| thread[group_at(group)].checked_sub(1));
        opened.map_or(STRIDE, |opened| 1 << thread[POS].saturating_sub(opened).max(STRIDE).ilog2())
    }

    /// The bytes that may follow a run. If a back-reference follows, that is the first byte of its text.
    #[inline]
    fn follow(&self, thread: &[u64], run: Run) -> Metered<ByteSet> {
        if let Op::Backref { group, case: case @ (Case::Exact | Case::Ascii) } =
            self.program.op(thread[PC] + 1)
            && let Some(byte) = self.first_captured(thread, group)?
        {
            return Ok(ByteSet::of_literal(byte, case == Case::Ascii));
        }
        Ok(self.program.set(run.follow))
    }
}

/// What a thread in a run can do with the next byte.
#[derive(Clone, Copy, Debug)]
pub struct Ways {
    pub leave: bool,
    pub stay: bool,
    /// It might stay, but the byte has not come yet.
    pub wait: bool,
}

#[inline(always)]
fn require(holds: bool) -> Option<Stop> {
    (!holds).then_some(Stop::Failed)
}

fn jump(thread: &mut [u64], to: Address) -> Metered<Option<Stop>> {
    thread[PC] = to.into();
    Ok(None)
}

/// Whether a thread's run may take another byte.
pub fn has_room(thread: &[u64], run: Run, limit: u64) -> bool {
    thread[COUNT] < run.max.into() && thread[POS] < limit
}

/// Takes bytes into a run that has its `min` already. With no upper bound they are not counted, so
/// that threads which took different numbers stay equal.
pub fn take(thread: &mut [u64], run: Run, bytes: u64) {
    thread[POS] += bytes;
    if run.max != NO_BOUND {
        thread[COUNT] += bytes;
    }
}
