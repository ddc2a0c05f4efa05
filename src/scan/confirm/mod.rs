//! Confirms candidates. A place where a pattern's regular superset ends goes in, and a [`Verdict`]
//! on the pattern itself comes out.
//!
//! Each program has a `simulation`, which lags behind the scan. It is advanced only when a candidate
//! needs it, or when its bytes can be kept no longer (`retain`). `interpreter` runs one of its
//! threads, `submatch` decides lookarounds and atomic groups, and `frontier` and `pending` hold what
//! the data does not decide yet.
//!
//! A verdict of `No` or `Match` is always exact. Where the budget runs out, the simulation drops its
//! threads. It then says `Unconfirmed` instead of `No`, until the scanner promises that no match
//! starts among the bytes that it gave up on.

mod capture;
pub(super) mod frontier;
pub(super) mod history;
pub(super) mod interpreter;
pub(super) mod meter;
mod pending;
mod retain;
mod saved;
mod simulation;
pub(super) mod submatch;
pub(super) mod table;
#[cfg(test)]
mod tests;
mod threads;

use std::mem;

use crate::image::confirm::{ConfirmProgram, ConfirmPrograms, NO_BOUND, ProgramId};
use crate::{AllocError, Budget};
use history::{History, Peek, Reader};
use interpreter::Interpreter;
use meter::{Meter, Metered, heap};
use pending::Pending;
pub use pending::Waiting;
use simulation::{Simulation, Workspace};

/// A pattern may run ahead of its step budget by what this many bytes earn.
pub const CREDIT: u64 = 128 << 10;
/// Steps are earned for this many bytes at a time.
const SLICE: u64 = 4 << 10;
/// An undecided lookahead costs a few steps for each new chunk, however short. So that small chunks
/// do not use up the budget, each then earns steps for this many bytes more than it has.
const BORDER: u64 = 64;
/// How many bytes before the chunk, or before an earlier candidate, a candidate may end. A match of
/// `a$` in `a\n` is known only two bytes after its `a`.
const LATENESS: u64 = 2;
/// The most heap that is kept for the next block scan.
pub const REUSED: usize = 64 << 10;
/// Up to this many buffers of a vectored scan are listed without allocating.
const FEW_PARTS: usize = 64;

/// One chunk of a stream, or a whole block.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    pub programs: ConfirmPrograms<'a>,
    pub budget: Budget,
    pub data: &'a [u8],
    /// The stream offset of `data`.
    pub offset: u64,
    /// Whether nothing follows.
    pub last: bool,
    /// Every part of a vectored scan, `data` among them; else none. With these at
    /// hand no candidate waits for a later part, so matches come in order, as in a block.
    pub parts: &'a [VectorPart<'a>],
}

/// The offset and the bytes of one buffer of a vectored scan.
pub type VectorPart<'a> = (u64, &'a [u8]);

/// Lends `scan` the buffers of a vectored scan, each with its offset. Only a long list is allocated.
pub fn with_offsets<'d, T>(
    buffers: impl Iterator<Item = &'d [u8]>,
    scan: impl FnOnce(&[VectorPart<'d>]) -> T,
) -> Result<T, AllocError> {
    let (mut few, mut many) = ([VectorPart::default(); FEW_PARTS], Vec::new());
    let (mut count, mut offset) = (0, 0);
    for buffer in buffers {
        if let Some(part) = few.get_mut(count) {
            *part = (offset, buffer);
        } else {
            many.try_reserve(FEW_PARTS + 1)?;
            many.extend_from_slice(if count == FEW_PARTS { &few } else { &[] });
            many.push((offset, buffer));
        }
        (count, offset) = (count + 1, offset + buffer.len() as u64);
    }
    Ok(scan(few.get(..count).unwrap_or(&many)))
}

impl Input<'_> {
    fn end(&self) -> u64 {
        self.offset + self.data.len() as u64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    No,
    /// `from` is the least start if the program keeps starts, and otherwise 0.
    Match {
        from: u64,
    },
    /// The budget ran out.
    Unconfirmed,
    /// Later data will tell, through [`Confirmer::resume`].
    Pending,
}

/// All that confirming holds for one stream or block scan.
#[derive(Default)]
pub struct Confirmer {
    /// Sorted by program. A program that has none here is yet to start, at its floor.
    simulations: Vec<Simulation>,
    /// Emptied simulations, kept for their buffers.
    spare: Vec<Simulation>,
    /// For each program, its floor: no match that is still wanted starts before it. Empty if all are 0.
    floors: Vec<u64>,
    /// Sorted by end and program.
    pending: Vec<Pending>,
    /// Sorted, with one for each id and offset. It has room for every pending candidate to join it.
    pub waiting: Vec<Waiting>,
    history: History,
    /// The length of recent history past which it is next trimmed.
    trim_at: usize,
    work: Workspace,
    meter: Meter,
    programs: usize,
}

impl Clone for Confirmer {
    fn clone(&self) -> Self {
        // A plain clone of `waiting` would have no room for the pending candidates.
        let mut waiting = Vec::with_capacity(self.waiting.len() + self.pending.len());
        waiting.extend_from_slice(&self.waiting);
        Self {
            simulations: self.simulations.clone(),
            spare: self.spare.clone(),
            floors: self.floors.clone(),
            pending: self.pending.clone(),
            waiting,
            history: self.history.clone(),
            work: self.work.clone(),
            ..*self
        }
    }
}

impl Confirmer {
    /// Whether `program` matches up to `to`, where its superset does.
    pub fn candidate(&mut self, input: &Input, program: ProgramId, to: u64) -> Verdict {
        self.begin(input);
        let Some(code) = input.programs.get(program) else { return Verdict::Unconfirmed };
        if let Ok(Peek::Byte(next)) = Reader::new(&self.history, input).peek(to)
            && code.has(code.header.sure, next)
        {
            return Verdict::Match { from: if code.header.leftmost != 0 { to } else { 0 } };
        }
        // A candidate that ends before this chunk gets the floor of the chunk's start, since the
        // bytes before that floor are gone.
        let floor = self.floor(program, &code, to.max(input.offset));
        if to < floor || to > input.end() {
            return Verdict::No;
        }
        let Ok(at) = self.simulation(program, floor) else { return Verdict::Unconfirmed };
        self.advance(at, code, to, to, input);
        let simulation = &mut self.simulations[at];
        let Some(from) = simulation.found(to) else { return Verdict::Unconfirmed };
        match simulation.verdict(from, to) {
            Verdict::Pending if self.postpone(at, to, from).is_err() => Verdict::Unconfirmed,
            verdict => verdict,
        }
    }

    /// Raises the floor of `program`: the scanner promises that no later candidate's match starts
    /// before `offset`. Pending candidates stay.
    #[inline]
    pub fn idle(&mut self, program: ProgramId, offset: u64) {
        // With no room for the promise, the simulation merely does more work.
        if self.floors.is_empty() && self.meter.reserve(&mut self.floors, self.programs).is_ok() {
            self.floors.resize(self.programs, 0);
        }
        if let Some(floor) = self.floors.get_mut(program.index()) {
            *floor = offset.max(*floor);
        }
    }

    /// Drops all work for `program`, pending candidates included, as its SINGLEMATCH id has matched.
    pub fn retire(&mut self, program: ProgramId) {
        self.idle(program, u64::MAX);
        if let Ok(at) = find(&self.simulations, program) {
            if mem::take(&mut self.simulations[at].pending) > 0 {
                self.pending.retain(|pending| pending.program != program);
            }
            self.simulations[at].restart(u64::MAX, &mut self.work);
        }
    }

    /// Starts afresh. Small buffers are kept, so that the next scan need not allocate.
    pub fn clear(&mut self) {
        if self.meter.held == 0 {
            (self.history.recent.offset, self.trim_at) = (0, 0);
            return;
        }
        while let Some(Simulation { mut threads, .. }) = self.simulations.pop() {
            threads.clear();
            let _ =
                self.meter.push(&mut self.spare, Simulation { threads, ..Simulation::default() });
        }
        self.floors.clear();
        self.pending.clear();
        self.waiting.clear();
        self.history.captured.clear();
        self.history.recent.bytes.clear();
        (self.history.recent.offset, self.trim_at) = (0, 0);
        self.work.submatcher.forget();
        self.meter.held = self.bytes();
        if self.meter.held > REUSED.min(self.meter.cap / 16) {
            *self = Self::default();
        }
    }

    /// The heap held, which never passes the budget's memory.
    pub fn bytes(&self) -> usize {
        let threads: usize =
            self.simulations.iter().chain(&self.spare).map(Simulation::bytes).sum();
        let lists =
            heap(&self.simulations) + heap(&self.spare) + heap(&self.floors) + heap(&self.pending);
        threads + lists + heap(&self.waiting) + self.history.bytes() + self.work.bytes()
    }

    fn begin(&mut self, input: &Input) {
        let cap =
            usize::try_from(input.budget.memory).unwrap_or(usize::MAX).min(isize::MAX as usize);
        // Buffers kept from a scan of another database must not count against a smaller cap.
        if cap < self.meter.cap && self.simulations.is_empty() && input.offset == 0 {
            *self = Self::default();
        }
        self.meter.cap = cap;
        self.programs = input.programs.count();
    }

    /// The floor for the candidates that end at `to` or later: none of their matches starts before it.
    fn floor(&self, program: ProgramId, code: &ConfirmProgram, to: u64) -> u64 {
        let promised = self.floors.get(program.index()).copied().unwrap_or(0);
        match code.header.longest {
            NO_BOUND => promised,
            longest => promised.max(to.saturating_sub(u64::from(longest) + LATENESS)),
        }
    }

    /// The index of the program's simulation, which is made if need be and skips to `floor`.
    fn simulation(&mut self, program: ProgramId, floor: u64) -> Metered<usize> {
        let at = match find(&self.simulations, program) {
            Ok(at) => at,
            Err(at) => {
                self.meter.reserve(&mut self.simulations, 1)?;
                let fresh = Simulation { program, ..self.spare.pop().unwrap_or_default() };
                self.simulations.insert(at, fresh);
                at
            }
        };
        self.simulations[at].skip_to(floor, &mut self.work);
        Ok(at)
    }

    /// Advances a simulation to `to`, with the steps that the input up to `paid` earns. If the budget
    /// runs out, it starts again at `to`.
    fn advance(&mut self, at: usize, program: ConfirmProgram, to: u64, paid: u64, input: &Input) {
        debug_assert!(to <= paid);
        let (simulation, rate) =
            (&mut self.simulations[at], u64::from(input.budget.steps_per_byte));
        let mut interpreter =
            Interpreter::new(program, Reader::new(&self.history, input), &mut self.meter);
        if simulation.has_questions_to_move(&interpreter.reader) {
            simulation.debt = simulation.debt.saturating_sub(BORDER * rate);
        }
        loop {
            // Steps are earned a slice at a time, so that a hopeless case is given up early.
            let stop = to.min(simulation.next.saturating_add(SLICE));
            simulation.earn(simulation.next.min(stop), rate);
            let earned = simulation.earn(if stop == to { paid } else { stop }, rate);
            interpreter.meter.steps =
                (CREDIT * rate).saturating_add(earned).saturating_sub(simulation.debt);
            let done =
                simulation.advance(stop, &mut interpreter, &mut self.work, &mut self.pending);
            simulation.debt = (CREDIT * rate).saturating_sub(interpreter.meter.steps);
            if done.is_err() {
                return self.give_up(at, to);
            }
            if stop == to {
                return;
            }
        }
    }

    /// Drops a simulation's threads, and frees what they took.
    fn give_up(&mut self, at: usize, offset: u64) {
        let simulation = &mut self.simulations[at];
        let freed = simulation.bytes() + self.work.bytes();
        simulation.next = simulation.next.max(offset).max(1);
        (simulation.lost_before, simulation.news) = (simulation.next, true);
        (simulation.threads, simulation.frontier, self.work) = Default::default();
        self.meter.held = self.meter.held.saturating_sub(freed);
    }
}

fn find(simulations: &[Simulation], program: ProgramId) -> Result<usize, usize> {
    simulations.binary_search_by_key(&program, |simulation| simulation.program)
}
