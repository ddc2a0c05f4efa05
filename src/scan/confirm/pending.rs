//! Candidates that wait for more data, and the matches that wait for them.

use std::mem;

use super::meter::Metered;
use super::{Confirmer, Input, Verdict, find};
use crate::image::LatecomerId;
use crate::image::confirm::ProgramId;

/// A candidate that waits for more data.
#[derive(Clone, Copy, Debug)]
pub struct Pending {
    pub to: u64,
    pub program: ProgramId,
    /// The least start found so far.
    pub from: u64,
    /// Whether its verdict no longer matters.
    pub is_cancelled: bool,
}

impl Pending {
    pub fn find(list: &[Self], program: ProgramId, to: u64) -> Result<usize, usize> {
        list.binary_search_by_key(&(to, program), |pending| (pending.to, pending.program))
    }
}

/// A match that has not gone out yet. Of two for one id and offset the lesser is kept, which is
/// the confirmed one, or else the one that starts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Waiting {
    pub to: u64,
    /// Stands for its id.
    pub latecomer: LatecomerId,
    pub unconfirmed: bool,
    /// The start plus one, or 0 if that is unknown.
    pub start: u64,
}

impl Waiting {
    pub fn key(&self) -> (u64, LatecomerId) {
        (self.to, self.latecomer)
    }
}

impl Confirmer {
    /// Makes a candidate of the simulation at `at` pending.
    pub(super) fn postpone(&mut self, at: usize, to: u64, from: u64) -> Metered {
        let program = self.simulations[at].program;
        if let Err(place) = Pending::find(&self.pending, program, to) {
            self.meter.reserve(&mut self.waiting, self.pending.len() + 1)?;
            self.meter.reserve(&mut self.pending, 1)?;
            self.pending.insert(place, Pending { to, program, from, is_cancelled: false });
            self.simulations[at].note_pending(to);
        }
        Ok(())
    }

    /// Begins a chunk, and settles the pending candidates that it decides. `settled` is given the
    /// program, end and verdict of each that is not `No`, and says what match it makes, which then
    /// waits. Returns false if no waiting match can have been freed.
    pub fn resume(
        &mut self,
        input: &Input,
        mut settled: impl FnMut(ProgramId, u64, Verdict) -> Option<Waiting>,
    ) -> bool {
        self.begin(input);
        if input.parts.is_empty() {
            self.work.submatcher.forget();
        }
        if self.pending.is_empty() {
            return true;
        }
        let mut news = input.last;
        for at in 0..self.simulations.len() {
            let simulation = &self.simulations[at];
            if simulation.pending > 0
                && let Some(program) = input.programs.get(simulation.program)
            {
                self.advance(at, program, simulation.last_pending, input.end(), input);
                news |= mem::take(&mut self.simulations[at].news);
            }
        }
        if !news {
            return false;
        }
        let Self { simulations, pending, waiting, .. } = self;
        debug_assert!(pending.is_sorted_by_key(|pending| (pending.to, pending.program)));
        debug_assert!(waiting.capacity() - waiting.len() >= pending.len());
        simulations.iter_mut().for_each(|simulation| simulation.pending = 0);
        pending.retain(|&Pending { to, program, from, is_cancelled }| {
            let (Ok(at), false) = (find(simulations, program), is_cancelled) else { return false };
            let verdict = simulations[at].verdict(from, to);
            match verdict {
                Verdict::No => {}
                Verdict::Pending => simulations[at].note_pending(to),
                _ => waiting.extend(settled(program, to, verdict)),
            }
            verdict == Verdict::Pending
        });
        waiting.sort_unstable();
        waiting.dedup_by_key(|waiting| waiting.key());
        true
    }

    /// Keeps a match until it is taken out of [`waiting`](Self::waiting).
    pub fn keep_waiting(&mut self, found: Waiting) -> Metered {
        match self.waiting.binary_search_by_key(&found.key(), Waiting::key) {
            Ok(at) => self.waiting[at] = self.waiting[at].min(found),
            Err(at) => {
                self.meter.reserve(&mut self.waiting, self.pending.len() + 1)?;
                self.waiting.insert(at, found);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn has_pending(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn is_pending_at(&self, program: ProgramId, to: u64) -> bool {
        Pending::find(&self.pending, program, to).is_ok()
    }

    pub fn is_pending_before(&self, program: ProgramId, to: u64) -> bool {
        let simulation = find(&self.simulations, program).map(|at| &self.simulations[at]);
        simulation.is_ok_and(|simulation| simulation.pending > 0 && simulation.first_pending < to)
    }

    /// Cancels a candidate, if it is pending, because its id has been reported at that offset.
    pub fn cancel(&mut self, program: ProgramId, to: u64) {
        if let (Ok(place), Ok(at)) =
            (Pending::find(&self.pending, program, to), find(&self.simulations, program))
        {
            (self.pending[place].is_cancelled, self.simulations[at].news) = (true, true);
        }
    }
}
