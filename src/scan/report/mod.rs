//! Reports matches. A window's hits and events go in, and calls of the callback come out: in order
//! of offset, and once for each `(id, to)`.
//!
//! Most matches go straight from the `queue` to the `callback`. Those whose report has a rule pass
//! through their id's `outlet`, which may feed a `combination`. Those that depend on what follows
//! them may turn up in the next window, and `late` keeps them unique.

pub mod callback;
mod combination;
mod late;
mod outlet;
pub mod queue;

use std::ops::ControlFlow::{self, Continue};

pub use outlet::Gathered;

use self::queue::{Event, Queue};
use super::confirm::{Confirmer, Input};
use super::flow::Flow;
use super::stream::state::{ANY_LATE, State};
use super::window::{ORIGIN, Window};
use super::{Callback, Match};
use crate::image::{BoundsId, Machine, NONE, StateBit};

/// All that reporting one window needs.
pub struct Delivery<'a, 's, 'i> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub state: &'a mut State<'s>,
    pub flow: &'a Flow,
    pub queue: &'a mut Queue,
    /// An entry for each outlet, then for each combination.
    pub gathered: &'a mut [Gathered],
    /// Goes up for each new list of gathered entries, which makes the older entries stale.
    pub turn: &'a mut u64,
    pub confirmer: Option<(&'a mut Confirmer, &'a Input<'i>)>,
    pub on_match: Callback<'a>,
}

impl Delivery<'_, '_, '_> {
    /// Merges the hits and the events by place, and delivers them.
    #[inline(always)]
    pub fn run(&mut self) -> ControlFlow<()> {
        let layout = &self.machine.layout().state;
        self.state.prepare(layout);
        if self.state.has(ANY_LATE) {
            self.requeue_waiting();
        }
        let reports = self.machine.reports();
        if !self.machine.rules().is_empty() {
            self.queue.part_hits(reports);
        }
        self.queue.sort_hits();
        let (mut stale_planes, mut hit) = (layout.late != layout.payloads, 0);
        if self.queue.len != 0 {
            self.queue.file_all();
        }
        loop {
            let next = if self.queue.len == 0 { None } else { self.queue.pop() };
            hit = self.deliver_hits(hit, next.map_or(usize::MAX, |(place, _)| place))?;
            let Some((place, mut number)) = next else { break };
            if place > ORIGIN && std::mem::take(&mut stale_planes) {
                self.turn_planes();
            }
            let to = self.window.offset(place);
            let mut outlets = NONE;
            while number != NONE {
                let event = self.queue.events[number as usize];
                let report = &reports[event.report];
                let bounds = self.machine.bounds()[report.bounds];
                if to <= bounds.max && !self.state.is_set(report.finished) {
                    if to < bounds.min {
                        // Too early, but a later member of its set may not be.
                    } else if report.rule.is_none() {
                        self.emit(report.id, report.finished, 0, to, false)?;
                    } else if event.next & outlets == NONE && self.is_plain(report, place) {
                        self.emit_alone(report, event, to)?;
                    } else {
                        self.apply_rule(report, event, to, &mut outlets);
                    }
                    if event.set != NONE {
                        let alone = event.next == NONE && outlets == NONE;
                        self.move_on(number, event, place, alone.then_some(hit))?;
                    }
                }
                number = event.next;
            }
            if outlets != NONE {
                self.release(outlets, to)?;
            }
        }
        if stale_planes {
            self.turn_planes();
        }
        Continue(())
    }

    /// Delivers the hits from number `first` that end by `place`, and returns the number after them.
    #[inline(always)]
    fn deliver_hits(&mut self, first: usize, place: usize) -> ControlFlow<(), usize> {
        let (machine, reports, zero) =
            (self.machine, self.machine.reports(), self.window.offset(0));
        let (mut state, mut on_match) = (State(self.state.0), self.on_match.reborrow());
        let hits = &self.queue.hits[..self.queue.hit_count];
        for (number, hit) in hits.iter().enumerate().skip(first) {
            if hit.place() > place {
                return Continue(number);
            }
            let (report, to) =
                (&reports[hit.action().report()], zero.wrapping_add(hit.place() as u64));
            if !state.is_set(report.finished) && machine.allows(report, to) {
                if report.finished.is_some() {
                    state.set_bit(report.finished, true);
                }
                on_match.call(Match { id: report.id, from: 0, to, unconfirmed: false })?;
            }
        }
        Continue(hits.len())
    }

    /// Moves an event that stands for a set of ends to the next of them after `place`.
    ///
    /// `hit` is the number of the next hit, if the event was alone at `place`. Then the ends that come
    /// before any other hit or event are reported here, which spares each a trip through the queue.
    #[inline(always)]
    fn move_on(
        &mut self,
        number: u32,
        event: Event,
        place: usize,
        hit: Option<usize>,
    ) -> ControlFlow<()> {
        let (report, flow) = (&self.machine.reports()[event.report], self.flow);
        let set = &flow.sets[event.set as usize].offsets;
        if self.state.is_set(report.finished) {
            return Continue(());
        }
        let is_simple = (report.finished, report.bounds) == (StateBit::NONE, BoundsId::ANY)
            && (report.rule.is_none()
                || self.is_plain(report, place + 1) && !self.needs_start(report));
        // An outlet has to note its matches at the window's last two offsets.
        let edge = if report.rule.is_none() { usize::MAX } else { self.window.end - 1 };
        let others = hit.filter(|_| is_simple).map_or(0, |hit| {
            let hit = self.queue.hits[..self.queue.hit_count].get(hit).map(|hit| hit.place());
            self.queue.first().unwrap_or(usize::MAX).min(hit.unwrap_or(usize::MAX)).min(edge)
        });
        let (id, zero, mut on_match) = (report.id, self.window.offset(0), self.on_match.reborrow());
        for next in set.after(place) {
            if next >= others {
                self.queue.file(number, next);
                break;
            }
            let to = zero.wrapping_add(next as u64);
            on_match.call(Match { id, from: 0, to, unconfirmed: false })?;
        }
        Continue(())
    }

    #[inline(always)]
    fn emit(
        &mut self,
        id: u32,
        finished: StateBit,
        from: u64,
        to: u64,
        unconfirmed: bool,
    ) -> ControlFlow<()> {
        if finished.is_some() && !unconfirmed {
            self.state.set_bit(finished, true);
        }
        self.on_match.call(Match { id, from, to, unconfirmed })
    }
}
