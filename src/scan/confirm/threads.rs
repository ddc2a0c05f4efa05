//! The threads of one simulation that are not running.
//!
//! Queued threads come out by offset and then by start, so that equal threads meet, and the one
//! that started first is the one that survives.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;
use std::ops::Range;

use super::capture::span_of;
use super::frontier::Lead;
use super::history::clip;
use super::interpreter::{COUNT, Interpreter, PC, POS, REGISTERS};
use super::meter::{Meter, Metered, heap};
use crate::AllocError;
use crate::image::confirm::{ConfirmProgram, GROUP_REGISTERS};

/// A thread, whose address and registers are at `row` in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Parked {
    pos: u64,
    /// Where its match started, if the program asks; otherwise 0.
    start: u64,
    count: u64,
    row: usize,
}

/// The least end and the least start of the matches that suspended threads may still find in the data
/// already seen. A thread that waits at the lookahead of `a(?!.*z)` leaves the end of its `a` in doubt.
#[derive(Clone, Copy)]
struct Doubt {
    end: u64,
    start: u64,
}

impl Default for Doubt {
    fn default() -> Self {
        Self { end: u64::MAX, start: u64::MAX }
    }
}

impl Doubt {
    fn add(&mut self, other: Self) {
        *self = Self { end: self.end.min(other.end), start: self.start.min(other.start) };
    }
}

/// Threads that wait for the same thing.
#[derive(Clone, Default)]
struct Sleepers {
    threads: Vec<Parked>,
    doubt: Doubt,
}

/// A thread's start, offset and count, and then its address and registers.
type SavedThread<'t> = ([u64; 3], &'t [u64]);

/// What a thread waits for.
#[derive(Clone, Copy, Debug)]
pub enum Wait {
    /// Any more data.
    Chunk,
    /// The answer to a question, which these paths of the frontier will give.
    Answer(Lead),
}

#[derive(Clone, Default)]
pub struct ParkedThreads {
    queue: BinaryHeap<Reverse<Parked>>,
    /// Those that wait for a chunk.
    starved: Sleepers,
    /// Those that wait for an answer, with the count and the doubt of them all.
    askers: Vec<(Lead, Sleepers)>,
    asking: usize,
    askers_doubt: Doubt,
    /// A row for each thread: its address and registers.
    store: Vec<u64>,
    /// The head of the free list of rows: a row's place plus one, or 0. A free row begins with the next.
    unused: usize,
    /// The words in a row.
    row_len: usize,
    /// How many threads there were when equal texts were last merged.
    merged_at: usize,
}

/// The words in a thread of this program.
pub fn thread_words(program: &ConfirmProgram) -> usize {
    REGISTERS + program.registers()
}

impl ParkedThreads {
    pub fn bytes(&self) -> usize {
        let asleep: usize = self.sleepers().map(|list| heap(&list.threads)).sum();
        let queue = self.queue.capacity() * size_of::<Parked>();
        queue + asleep + heap(&self.askers) + heap(&self.store)
    }

    pub fn len(&self) -> usize {
        self.queue.len() + self.starved.threads.len() + self.asking
    }

    pub fn clear(&mut self) {
        self.queue.clear();
        self.store.clear();
        self.starved.threads.clear();
        self.askers.clear();
        (self.unused, self.merged_at, self.asking) = (0, 0, 0);
        (self.starved.doubt, self.askers_doubt) = Default::default();
    }

    /// No threads, and room for just `count` of this length.
    pub fn with_room(count: usize, thread_len: usize) -> Result<Self, AllocError> {
        let mut threads = Self::default();
        threads.queue.try_reserve_exact(count)?;
        threads.store.try_reserve_exact(count.saturating_mul(thread_len - PC))?;
        Ok(threads)
    }

    #[inline]
    fn park(&mut self, thread: &[u64], start: u64, meter: &mut Meter) -> Metered<Parked> {
        let (words, mut row) = (&thread[PC..], self.store.len());
        if self.unused == 0 {
            meter.extend(&mut self.store, words)?;
            self.row_len = words.len();
        } else {
            row = self.unused - 1;
            self.unused = self.store[row] as usize;
            self.store[row..row + words.len()].copy_from_slice(words);
        }
        Ok(Parked { pos: thread[POS], start, count: thread[COUNT], row })
    }

    /// Makes room in the queue for `more` threads.
    #[inline]
    fn reserve(&mut self, more: usize, meter: &mut Meter) -> Metered {
        if self.queue.capacity() - self.queue.len() >= more {
            return Ok(());
        }
        let mut queue = mem::take(&mut self.queue).into_vec();
        let reserved = meter.reserve(&mut queue, more);
        self.queue = queue.into();
        reserved
    }

    #[inline]
    pub fn enqueue(&mut self, thread: &[u64], start: u64, meter: &mut Meter) -> Metered {
        self.reserve(1, meter)?;
        let parked = self.park(thread, start, meter)?;
        self.queue.push(Reverse(parked));
        Ok(())
    }

    /// The offset of the first thread in the queue.
    pub fn next_pos(&self) -> u64 {
        self.queue.peek().map_or(u64::MAX, |first| first.0.pos)
    }

    /// Takes the first thread out of the queue if it is at `pos`, and gives its start.
    #[inline]
    pub fn dequeue(&mut self, pos: u64, thread: &mut [u64]) -> Option<u64> {
        if self.next_pos() != pos {
            return None;
        }
        let Reverse(parked) = self.queue.pop()?;
        self.read(&parked, thread);
        self.store[parked.row] = mem::replace(&mut self.unused, parked.row + 1) as u64;
        Some(parked.start)
    }

    #[inline]
    fn read(&self, parked: &Parked, thread: &mut [u64]) {
        (thread[POS], thread[COUNT]) = (parked.pos, parked.count);
        let words = &mut thread[PC..];
        words.copy_from_slice(&self.store[parked.row..][..words.len()]);
    }

    /// Sets a thread aside. One that waits at an assertion gives `rest`, the fewest bytes from there
    /// to a match, since that match may end in the data already seen.
    pub fn suspend(
        &mut self,
        wait: Wait,
        thread: &[u64],
        start: u64,
        rest: Option<u32>,
        meter: &mut Meter,
    ) -> Metered {
        let parked = self.park(thread, start, meter)?;
        let doubt = rest
            .map_or_else(Doubt::default, |rest| Doubt { end: parked.pos + u64::from(rest), start });
        let list = match wait {
            Wait::Chunk => &mut self.starved,
            Wait::Answer(lead) => {
                if self.askers.last().is_none_or(|(last, _)| *last != lead) {
                    meter.push(&mut self.askers, (lead, Sleepers::default()))?;
                }
                self.asking += 1;
                self.askers_doubt.add(doubt);
                &mut self.askers.last_mut().expect("there is one now").1
            }
        };
        list.doubt.add(doubt);
        meter.push(&mut list.threads, parked)
    }

    /// Queues the threads that wait for a chunk. True if any of them left a match in doubt.
    pub fn wake_starved(&mut self, meter: &mut Meter) -> Metered<bool> {
        self.reserve(self.starved.threads.len(), meter)?;
        self.queue.extend(self.starved.threads.drain(..).map(Reverse));
        Ok(mem::take(&mut self.starved.doubt).end != u64::MAX)
    }

    /// The leads that threads wait on.
    pub fn leads(&self) -> impl Iterator<Item = Lead> {
        self.askers.iter().map(|(lead, _)| *lead)
    }

    /// Gives each thread that waits for an answer the lead that `carry` makes of its own, and queues
    /// those for which it makes none. True if there were any such.
    pub fn wake_answered(
        &mut self,
        meter: &mut Meter,
        mut carry: impl FnMut(Lead, &mut Meter) -> Metered<Option<Lead>>,
    ) -> Metered<bool> {
        let asking = self.asking;
        meter.spend(self.askers.len() as u64)?;
        for at in 0..self.askers.len() {
            if let Some(lead) = carry(self.askers[at].0, meter)? {
                self.askers[at].0 = lead;
                continue;
            }
            let answered = mem::take(&mut self.askers[at].1.threads);
            self.reserve(answered.len(), meter)?;
            self.queue.extend(answered.iter().copied().map(Reverse));
            self.asking -= answered.len();
            meter.free(answered);
        }
        self.askers.retain(|(_, list)| !list.threads.is_empty());
        self.merge_askers(meter)?;
        Ok(self.asking < asking)
    }

    /// Makes one list of those that wait on one lead, so that a chunk costs no more than for one.
    fn merge_askers(&mut self, meter: &mut Meter) -> Metered {
        self.askers.sort_unstable_by_key(|(lead, list)| (*lead, Reverse(list.threads.len())));
        self.askers_doubt = Doubt::default();
        for same in self.askers.chunk_by_mut(|(one, _), (other, _)| one == other) {
            let [(_, longest), others @ ..] = same else { continue };
            for (_, list) in others {
                meter.extend(&mut longest.threads, &list.threads)?;
                meter.free(mem::take(&mut list.threads));
                longest.doubt.add(list.doubt);
            }
            self.askers_doubt.add(longest.doubt);
        }
        self.askers.retain(|(_, list)| !list.threads.is_empty());
        Ok(())
    }

    /// Whether a waiting thread may yet match up to `to`, from a start before `from`.
    pub fn may_match(&self, from: u64, to: u64) -> bool {
        let doubts = [self.starved.doubt, self.askers_doubt];
        doubts.iter().any(|doubt| doubt.end <= to && doubt.start < from)
    }

    fn sleepers(&self) -> impl Iterator<Item = &Sleepers> {
        self.askers.iter().map(|(_, list)| list).chain([&self.starved])
    }

    fn all(&self) -> impl Iterator<Item = &Parked> {
        let queued = self.queue.iter().map(|queued| &queued.0);
        queued.chain(self.sleepers().flat_map(|list| &list.threads))
    }

    /// Every thread, in an order that depends only on its words.
    pub fn sorted(&self) -> Result<Vec<SavedThread<'_>>, AllocError> {
        let mut threads = Vec::new();
        threads.try_reserve_exact(self.len())?;
        threads.extend(self.all().map(|&Parked { pos, start, count, row }| {
            ([start, pos, count], &self.store[row..][..self.row_len])
        }));
        threads.sort_unstable();
        Ok(threads)
    }

    /// The registers of every group of every thread, each with its place in the store.
    fn groups(
        &self,
        program: &ConfirmProgram,
    ) -> impl Iterator<Item = (usize, &[u64; GROUP_REGISTERS])> {
        let words = program.header.groups as usize * GROUP_REGISTERS;
        self.all().flat_map(move |parked| {
            let at = parked.row + REGISTERS - PC;
            (at..).step_by(GROUP_REGISTERS).zip(self.store[at..at + words].as_chunks().0)
        })
    }

    /// The least offset at which a thread stands or has a group open.
    pub fn earliest(&self, program: &ConfirmProgram) -> Option<u64> {
        let open = self.groups(program).filter_map(|(_, group)| group[0].checked_sub(1));
        self.all().map(|parked| parked.pos).chain(open).min()
    }

    /// Where the captured texts lie.
    pub fn spans(&self, program: &ConfirmProgram) -> impl Iterator<Item = Range<u64>> {
        self.groups(program).filter_map(|(_, group)| span_of(group))
    }

    /// Each time that the threads have doubled, gives equal long texts the same offset, so that
    /// threads which differ in nothing else merge when they next meet.
    #[inline]
    pub fn merge_texts(&mut self, interpreter: &mut Interpreter) -> Metered {
        let len = self.len();
        self.merged_at = self.merged_at.min(len);
        if len < 2 * self.merged_at + 16 {
            return Ok(());
        }
        self.merged_at = len;
        let mut texts = Vec::new();
        let merged = self.merge_with(&mut texts, interpreter);
        interpreter.meter.free(texts);
        merged
    }

    fn merge_with(
        &mut self,
        texts: &mut Vec<(u64, u64, usize)>,
        interpreter: &mut Interpreter,
    ) -> Metered {
        interpreter
            .meter
            .spend(self.len() as u64 * u64::from(interpreter.program.header.groups))?;
        for (at, group) in self.groups(&interpreter.program.clone()) {
            let Some(Range { start, end }) = span_of(group) else { continue };
            let end = end.min(interpreter.reader.end());
            let (head, tail) = (
                interpreter.word(start..end.min(start.saturating_add(8)))?,
                interpreter.word(end.saturating_sub(8)..end)?,
            );
            let digest =
                head.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ tail ^ group[2].rotate_right(16);
            // Merging only saves work, so it is no reason to run out of memory.
            if interpreter.meter.push(texts, (digest, start, at)).is_err() {
                break;
            }
        }
        texts.sort_unstable();
        for pair in texts.windows(2) {
            let ((digest, _, one), (same, start, other)) = (pair[0], pair[1]);
            let (first, length) = (self.store[one + 1], self.store[one + 2]);
            if digest == same
                && length == self.store[other + 2]
                && are_equal(first, start, length - 1, interpreter)?
            {
                self.store[other + 1] = first;
            }
        }
        Ok(())
    }
}

fn are_equal(
    mut one: u64,
    mut other: u64,
    mut length: u64,
    interpreter: &mut Interpreter,
) -> Metered<bool> {
    while length > 0 && one != other {
        interpreter.meter.spend(1)?;
        let left = clip(interpreter.reader.text(one..u64::MAX)?, length.min(256));
        let right = clip(interpreter.reader.text(other..u64::MAX)?, left.len() as u64);
        if !left.starts_with(right) {
            return Ok(false);
        }
        let read = right.len() as u64;
        (one, other, length) = (one + read, other + read, length - read);
    }
    Ok(true)
}
