//! A [`Confirmer`] as bytes, between chunks.
//!
//! Numbers are LEB128 and threads are sorted, so equal states give equal bytes. Waiting threads
//! are loaded as queued ones, and find out again what they wait for. Loading checks all that the
//! runtime indexes with; a register may hold anything, as every use of one is checked.

use super::history::Excerpt;
use super::interpreter::{COUNT, PC, POS};
use super::meter::Meter;
use super::simulation::Simulation;
use super::threads::{self, ParkedThreads};
use super::{Confirmer, Pending, Waiting, find};
use crate::image::confirm::{ConfirmPrograms, ProgramId};
use crate::image::{LatecomerId, Rule};
use crate::{AllocError, LoadError};

/// No stream gets this far, and below it sums of offsets cannot overflow.
const LAST_OFFSET: u64 = 1 << 62;

/// The most bytes that one number takes.
const LONGEST_NUMBER: usize = 10;

fn put(out: &mut Vec<u8>, numbers: impl IntoIterator<Item = u64>) -> Result<(), AllocError> {
    for mut number in numbers {
        out.try_reserve(LONGEST_NUMBER)?;
        while number >= 0x80 {
            out.push(number as u8 | 0x80);
            number >>= 7;
        }
        out.push(number as u8);
    }
    Ok(())
}

struct Loader<'a> {
    bytes: &'a [u8],
    /// Why a read gave nothing.
    failure: LoadError,
    /// The stream's offset.
    end: u64,
}

impl Loader<'_> {
    fn number(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.bytes.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if *byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    fn id(&mut self) -> Option<u32> {
        self.number()?.try_into().ok()
    }

    fn at_most(&mut self, most: u64) -> Option<u64> {
        self.number().filter(|&number| number <= most)
    }

    /// A count of items, each of which takes at least a byte.
    fn count(&mut self) -> Option<usize> {
        self.at_most(self.bytes.len() as u64).map(|count| count as usize)
    }

    fn allocated<T>(&mut self, outcome: Result<T, impl Into<AllocError>>) -> Option<T> {
        outcome.map_err(|error| self.failure = error.into().into()).ok()
    }

    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let (mut list, count) = (Vec::new(), self.count()?);
        self.allocated(list.try_reserve_exact(count))?;
        for _ in 0..count {
            list.push(item(self)?);
        }
        Some(list)
    }

    fn excerpt(&mut self) -> Option<Excerpt> {
        let (offset, len, mut bytes) = (self.at_most(self.end)?, self.count()?, Vec::new());
        self.allocated(bytes.try_reserve_exact(len))?;
        bytes.extend_from_slice(self.bytes.split_off(..len)?);
        Some(Excerpt { offset, bytes }).filter(|excerpt| excerpt.end() <= self.end)
    }

    fn simulation(&mut self, programs: ConfirmPrograms) -> Option<Simulation> {
        let program = ProgramId(self.id()?);
        let code = programs.get(program)?;
        let mut simulation = Simulation {
            program,
            next: self.number()?,
            lost_before: self.number()?,
            debt: self.number()?,
            paid_to: self.at_most(self.end)?,
            news: true,
            ..Simulation::default()
        };
        for recent in &mut simulation.recent {
            *recent = (self.at_most(self.end + 1)?, self.at_most(self.end)?);
        }
        let mut meter = Meter { cap: isize::MAX as usize, ..Meter::default() };
        let (mut thread, thread_len) = (Vec::new(), threads::thread_words(&code));
        self.allocated(thread.try_reserve_exact(thread_len))?;
        thread.resize(thread_len, 0);
        let count = self.count().filter(|&count| count <= self.bytes.len() / thread_len)?;
        // With no spare capacity, it holds no more than the original did.
        simulation.threads = self.allocated(ParkedThreads::with_room(count, thread_len))?;
        for _ in 0..count {
            let start = self.at_most(self.end)?;
            for word in &mut thread {
                *word = self.number()?;
            }
            if thread[POS].max(thread[COUNT]) > self.end
                || thread[PC] >= code.header.instructions.into()
            {
                return None;
            }
            simulation.threads.enqueue(&thread, start, &mut meter).ok()?;
        }
        Some(simulation)
    }
}

impl Confirmer {
    /// Appends the state to `out`.
    pub fn save(&self, out: &mut Vec<u8>) -> Result<(), AllocError> {
        put(out, [self.history.captured.len() as u64])?;
        for excerpt in self.history.captured.iter().chain([&self.history.recent]) {
            put(out, [excerpt.offset, excerpt.bytes.len() as u64])?;
            out.try_reserve(excerpt.bytes.len())?;
            out.extend(&excerpt.bytes);
        }
        put(out, [self.floors.len() as u64])?;
        put(out, self.floors.iter().copied())?;
        put(out, [self.simulations.len() as u64])?;
        for simulation in &self.simulations {
            let Simulation {
                program, next, lost_before, debt, paid_to, recent, ref threads, ..
            } = *simulation;
            put(out, [program.0.into(), next, lost_before, debt, paid_to])?;
            put(out, recent.into_iter().flat_map(<[u64; 2]>::from))?;
            put(out, [threads.len() as u64])?;
            for (head, registers) in threads.sorted()? {
                put(out, head.iter().chain(registers).copied())?;
            }
        }
        let pending = || self.pending.iter().filter(|pending| !pending.is_cancelled);
        put(out, [pending().count() as u64])?;
        put(
            out,
            pending().flat_map(|pending| [pending.to, pending.program.0.into(), pending.from]),
        )?;
        put(out, [self.waiting.len() as u64])?;
        for &Waiting { to, latecomer, unconfirmed, start } in &self.waiting {
            put(out, [to, latecomer.0.into(), unconfirmed.into(), start])?;
        }
        Ok(())
    }

    /// Takes the state that `bytes` begin with, for a stream that has reached `stream_offset`.
    pub fn load(
        bytes: &mut &[u8],
        programs: ConfirmPrograms,
        stream_offset: u64,
    ) -> Result<Self, LoadError> {
        let mut loader = Loader { bytes, failure: LoadError::Damaged, end: stream_offset };
        let loaded = Self::read(&mut loader, programs).ok_or(loader.failure)?;
        *bytes = loader.bytes;
        Ok(loaded)
    }

    fn read(loader: &mut Loader, programs: ConfirmPrograms) -> Option<Self> {
        let stream_offset = Some(loader.end).filter(|&end| end <= LAST_OFFSET)?;
        let mut loaded = Self::default();
        loaded.history.captured = loader.list(Loader::excerpt)?;
        loaded.history.recent = loader.excerpt()?;
        loaded.floors = loader.list(Loader::number)?;
        loaded.simulations = loader.list(|loader| loader.simulation(programs))?;
        loaded.pending = loader.list(|loader| {
            let (to, program) = (loader.at_most(stream_offset)?, ProgramId(loader.id()?));
            Some(Pending {
                to,
                program,
                from: loader.number().filter(|&from| from <= to || from == u64::MAX)?,
                is_cancelled: false,
            })
        })?;
        loaded.waiting = loader.list(|loader| {
            let to = loader.at_most(stream_offset)?;
            let (latecomer, unconfirmed) = (LatecomerId(loader.id()?), loader.at_most(1)? == 1);
            Some(Waiting { to, latecomer, unconfirmed, start: loader.at_most(Rule::no_start(to))? })
        })?;
        loader.allocated(loaded.waiting.try_reserve_exact(loaded.pending.len()))?;
        let is_sound = [0, programs.count()].contains(&loaded.floors.len())
            && loaded.history.captured.is_sorted_by(|one, next| one.end() <= next.offset)
            && loaded.waiting.is_sorted_by(|one, next| one.key() < next.key())
            && loaded.simulations.is_sorted_by(|one, next| one.program < next.program)
            && loaded
                .pending
                .is_sorted_by(|one, next| (one.to, one.program) < (next.to, next.program));
        for pending in &loaded.pending {
            let at = find(&loaded.simulations, pending.program).ok()?;
            loaded.simulations[at].note_pending(pending.to);
        }
        loaded.meter.held = loaded.bytes();
        is_sound.then_some(loaded)
    }
}
