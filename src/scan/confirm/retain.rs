//! Decides, between chunks, which bytes of the stream are kept.
//!
//! Lagging costs memory and saves time, as most simulations are never needed. So they lag until
//! the bytes kept for them reach a megabyte or a quarter of the cap, and only then catch up.
//! Trimming visits every program and thread, so it waits for enough new bytes to pay for that.

use super::simulation::{Workspace, needs_to_start};
use super::{Confirmer, Input, LATENESS, find};
use crate::image::confirm::{ConfirmProgram, ProgramId};

/// The most heap that a stream's workspace keeps between chunks.
const WORKSPACE: usize = 1024;
/// The most bytes that are kept only to put off work.
const MOST_LAG: u64 = 1 << 20;
/// The fewest bytes between two trims.
const TRIM_EVERY: usize = 256;

impl Confirmer {
    /// Ends a chunk that is not the last, keeping what may be needed of it.
    pub fn end_chunk(&mut self, input: &Input) {
        self.begin(input);
        if self.programs == 0 || !input.parts.is_empty() {
            return;
        }
        if self.history.recent.bytes.len() + input.data.len() > self.trim_at {
            self.trim(input);
        } else {
            self.history.append(0, input, &mut self.meter);
        }
        self.free_workspace();
    }

    fn free_workspace(&mut self) {
        if self.work.bytes() > WORKSPACE.min(self.meter.cap / 16) {
            self.meter.held = self.meter.held.saturating_sub(self.work.bytes());
            self.work = Workspace::default();
        }
    }

    /// How far simulations may lag.
    fn lag(&self) -> u64 {
        MOST_LAG.min(self.meter.cap as u64 / 4)
    }

    fn trim(&mut self, input: &Input) {
        let (end, cap) = (input.end(), self.meter.cap);
        let programs = || {
            ProgramId::all(input.programs.count())
                .filter_map(|id| Some((id, input.programs.get(id)?)))
        };
        let needs = programs().map(|(id, program)| self.needs(id, &program, end));
        let mut keep = needs.fold(end, u64::min);
        if end - keep > self.lag() {
            keep = programs()
                .map(|(id, program)| self.catch_up(id, program, input))
                .fold(end, u64::min);
        }
        self.drop_finished(input);
        self.free_workspace();
        self.record_captures(keep, input);
        self.history.append(keep, input, &mut self.meter);

        let kept = self.history.recent.bytes.len();
        let threads: usize =
            self.simulations.iter().map(|simulation| simulation.threads.len()).sum();
        let pause = (kept + 4 * (self.programs + threads)).max(TRIM_EVERY);
        self.trim_at = kept + pause.min(cap / 16);
        if self.history.recent.bytes.capacity() > 2 * self.trim_at {
            // `shrink_to` would end the process if it had to move the bytes and could not.
            let mut smaller = Vec::new();
            if smaller.try_reserve_exact(self.trim_at).is_ok() {
                smaller.extend_from_slice(&self.history.recent.bytes);
                self.history.recent.bytes = smaller;
            }
        }
        self.meter.held = self.bytes();
    }

    /// The least offset that a program may still read, when the stream has reached `end`.
    fn needs(&mut self, id: ProgramId, program: &ConfirmProgram, end: u64) -> u64 {
        let floor = self.floor(id, program, end);
        let Ok(at) = find(&self.simulations, id) else { return needs_to_start(program, floor) };
        self.simulations[at].skip_to(floor, &mut self.work);
        self.simulations[at].needs(program)
    }

    /// Advances a program that lags far, or gives up on it if it still needs more than half the
    /// cap. Returns what it then needs.
    fn catch_up(&mut self, id: ProgramId, program: ConfirmProgram, input: &Input) -> u64 {
        let (end, cap) = (input.end(), self.meter.cap as u64);
        let needs = self.needs(id, &program, end);
        // It stops before the last offsets, at which a late candidate may still end.
        let Some(to) =
            end.checked_sub(LATENESS + 1).filter(|_| end.saturating_sub(needs) > self.lag() / 2)
        else {
            return needs;
        };
        let Ok(at) = self.simulation(id, self.floor(id, &program, end)) else { return end };
        // A simulation that has lost threads can rule out no candidate, so it is not worth advancing.
        if self.simulations[at].lost_before > 0 {
            self.give_up(at, to);
        } else {
            self.advance(at, program, to, to, input);
        }
        if end.saturating_sub(self.simulations[at].needs(&program)) > cap / 2 {
            self.give_up(at, to);
        }
        let needs = self.simulations[at].needs(&program).max(end.saturating_sub(cap / 2));
        if self.is_finished(at, input) {
            self.meter.held = self.meter.held.saturating_sub(self.simulations.remove(at).bytes());
        }
        needs
    }

    /// Whether a simulation holds nothing but its next start, and can be dropped. If so, that start
    /// becomes the floor, from which a new one would begin.
    fn is_finished(&mut self, at: usize, input: &Input) -> bool {
        let simulation = &mut self.simulations[at];
        simulation.earn(simulation.next.min(input.end()), input.budget.steps_per_byte.into());
        let (program, next) = (simulation.program, simulation.next);
        let is_empty =
            simulation.threads.len() + simulation.pending == 0 && simulation.lost_before == 0;
        let is_offered = simulation
            .recent
            .iter()
            .all(|&(after, _)| after == 0 || after + LATENESS <= input.end());
        if !is_empty || !is_offered || simulation.debt > 0 {
            return false;
        }
        self.idle(program, next);
        !self.floors.is_empty()
    }

    fn drop_finished(&mut self, input: &Input) {
        for at in (0..self.simulations.len()).rev() {
            if self.is_finished(at, input) {
                self.simulations.remove(at);
            }
        }
        if self.simulations.is_empty() {
            self.simulations = Vec::new();
        }
        if self.pending.is_empty() && self.waiting.is_empty() {
            (self.pending, self.waiting) = Default::default();
        }
        self.spare = Vec::new();
        self.meter.held = self.bytes();
    }

    /// Copies out the captured texts that lie before `keep`.
    fn record_captures(&mut self, keep: u64, input: &Input) {
        let mut spans = Vec::new();
        for simulation in &self.simulations {
            let Some(program) = input.programs.get(simulation.program) else { continue };
            for span in simulation.threads.spans(&program).filter(|span| span.start < keep) {
                // A text that cannot be kept fails the thread that comes to read it.
                let _ = self.meter.push(&mut spans, span);
            }
        }
        spans.sort_unstable_by_key(|span| span.start);
        self.history.record(&spans, keep, input, &mut self.meter);
        drop(spans);
        self.meter.held = self.bytes();
    }
}
