//! Hands a window's events to the callback: in order, each `(id, to)` once.
//!
//! A match that depends on the next byte or two can turn up one window late, at the window's first
//! offset or the one before. The *late planes* hold a bit for each id that this can happen to, at
//! each of those two offsets.

use std::ops::ControlFlow::{self, Break, Continue};

use bytemuck::{Pod, Zeroable};

use super::confirm::{Confirmer, Input, Verdict};
use super::flow::Flow;
use super::offsets::places;
use super::queue::{Event, Queue};
use super::state::{ANY_LATE, State};
use super::window::{ORIGIN, Window};
use super::{Match, OnMatch, combination};
use crate::image::{Machine, NONE, Outlet, Report};
use crate::{Horizon, Mode};

/// What an outlet, or a combination, has gathered at one offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gathered {
    /// The rest means something only while this is the current turn.
    turn: u64,
    start: u64,
    next: u32,
    unconfirmed: u32,
}

pub struct Delivery<'a, 's, 'i> {
    pub machine: Machine<'a>,
    pub window: &'a Window<'a>,
    pub state: &'a mut State<'s>,
    pub flow: &'a Flow,
    pub queue: &'a mut Queue,
    /// An entry for each outlet, then for each combination.
    pub gathered: &'a mut [Gathered],
    /// Counts the offsets at which anything was gathered.
    pub turn: &'a mut u64,
    pub confirmer: Option<(&'a mut Confirmer, &'a Input<'i>)>,
    pub on_match: OnMatch<'a>,
}

fn memo(outlet: &Outlet, to: u64) -> u32 {
    outlet.memo + (to % 2) as u32 * Outlet::MEMO_BITS
}

impl Delivery<'_, '_, '_> {
    #[inline(always)]
    pub fn run(&mut self) -> ControlFlow<()> {
        let layout = &self.machine.layout.state;
        self.state.prepare(layout);
        if self.state.has(ANY_LATE) {
            self.requeue_waiting();
        }
        let mut stale_planes = layout.late != layout.payloads;
        let reports = self.machine.reports();
        if self.machine.rules().is_empty()
            && let Some(events) = self.queue.sorted()
        {
            for event in events {
                let (report, to) =
                    (&reports[event.report as usize], self.window.offset(event.next as usize));
                if self.machine.allows(report, to) && !self.state.is_set(report.finished) {
                    if report.finished != NONE {
                        self.state.set_bit(report.finished, true);
                    }
                    (self.on_match)(Match { id: report.id, from: 0, to, unconfirmed: false })?;
                }
            }
            return Continue(());
        }
        self.queue.file_all();
        while let Some((place, mut number)) = self.queue.pop() {
            if place > ORIGIN && std::mem::take(&mut stale_planes) {
                self.turn_planes();
            }
            let to = self.window.offset(place);
            let mut outlets = NONE;
            while number != NONE {
                let event = self.queue.events[number as usize];
                let report = &reports[event.report as usize];
                let bounds = self.machine.bounds()[report.bounds as usize];
                if to <= bounds.max && !self.state.is_set(report.finished) {
                    if to < bounds.min {
                    } else if report.rule == NONE {
                        self.emit(report.id, report.finished, 0, to, false)?;
                    } else {
                        self.apply_rule(report, event, to, &mut outlets);
                    }
                    if event.set != NONE {
                        let alone = event.next == NONE && outlets == NONE;
                        self.move_on(number, event, place, alone)?;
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

    /// Files a node's event under the next member of its set. If it was `alone` at `place`, first
    /// reports the members that come before any other event.
    #[inline(always)]
    fn move_on(&mut self, number: u32, event: Event, place: usize, alone: bool) -> ControlFlow<()> {
        let (report, flow) = (&self.machine.reports()[event.report as usize], self.flow);
        let set = &flow.sets[event.set as usize].offsets;
        let simple = alone && (report.rule, report.finished, report.bounds) == (NONE, NONE, 0);
        let others = if simple { self.queue.first().unwrap_or(usize::MAX) } else { 0 };
        for next in set.after(place) {
            if next >= others {
                self.queue.file(number, next);
                break;
            }
            (self.on_match)(Match {
                id: report.id,
                from: 0,
                to: self.window.offset(next),
                unconfirmed: false,
            })?;
        }
        Continue(())
    }

    #[inline(always)]
    fn emit(
        &mut self,
        id: u32,
        finished: u32,
        from: u64,
        to: u64,
        unconfirmed: bool,
    ) -> ControlFlow<()> {
        if finished != NONE && !unconfirmed {
            self.state.set_bit(finished, true);
        }
        (self.on_match)(Match { id, from, to, unconfirmed })
    }

    fn apply_rule(&mut self, report: &Report, event: Event, to: u64, outlets: &mut u32) {
        let rule = &self.machine.rules()[report.rule as usize];
        let (mut start, mut unconfirmed) = (event.start, event.unconfirmed != 0);
        if rule.width != NONE {
            start = (to + 1).saturating_sub(rule.width.into());
        }
        if let Some((confirmer, input)) = self.confirmer.as_mut().filter(|_| rule.confirm != NONE) {
            match confirmer.candidate(input, rule.confirm, to) {
                Verdict::No | Verdict::Pending => return,
                Verdict::Match { from } => start = from + 1,
                Verdict::Unconfirmed => unconfirmed = true,
            }
        }
        if (to + 1).saturating_sub(start) >= rule.min_length || start == 0 {
            self.gather(rule.outlet, start, unconfirmed, outlets);
        }
    }

    /// Adds to the entry for this turn, and links it into `list` if it is new.
    fn gather(&mut self, entry: u32, start: u64, unconfirmed: bool, list: &mut u32) {
        if *list == NONE {
            *self.turn += 1;
        }
        let (gathered, unconfirmed) = (&mut self.gathered[entry as usize], u32::from(unconfirmed));
        if gathered.turn != *self.turn {
            *gathered = Gathered {
                turn: *self.turn,
                start,
                next: std::mem::replace(list, entry),
                unconfirmed,
            };
        } else if unconfirmed < gathered.unconfirmed {
            (gathered.start, gathered.unconfirmed) = (start, 0);
        } else if unconfirmed == 0 {
            gathered.start = gathered.start.min(start);
        }
    }

    /// Lets out what the outlets of `list` gathered at `to`, then the combinations that they make true.
    fn release(&mut self, mut list: u32, to: u64) -> ControlFlow<()> {
        let (outlets, lists) = (self.machine.outlets(), self.machine.lists());
        let mut combinations = NONE;
        while let Some(outlet) = outlets.get(list as usize) {
            let Gathered { start, next, unconfirmed, .. } = self.gathered[list as usize];
            list = next;
            if outlet.late != NONE && !self.is_due(outlet, to) {
                if outlet.memo != NONE {
                    self.state.set_field(
                        memo(outlet, to),
                        Outlet::MEMO_BITS,
                        start << 1 | u64::from(unconfirmed),
                    );
                }
                continue;
            }
            let unconfirmed = unconfirmed != 0;
            if let Some((confirmer, _)) = &mut self.confirmer {
                outlet.confirms.of(lists).iter().for_each(|&program| confirmer.cancel(program, to));
            }
            if outlet.matched != NONE {
                self.state.set_bit(outlet.matched + u32::from(unconfirmed), true);
                for &combination in outlet.combinations.of(lists) {
                    self.gather(
                        outlets.len() as u32 + combination,
                        0,
                        unconfirmed,
                        &mut combinations,
                    );
                }
            }
            if outlet.quiet == 0 {
                let from = if outlet.leftmost == 0 { 0 } else { self.leftmost(start, to) };
                self.emit(outlet.id, outlet.finished, from, to, unconfirmed)?;
            } else if outlet.finished != NONE && !unconfirmed {
                self.state.set_bit(outlet.finished, true);
            }
        }
        while combinations != NONE {
            let Gathered { next, unconfirmed, .. } = self.gathered[combinations as usize];
            self.combine(combinations as usize - outlets.len(), to, unconfirmed != 0)?;
            combinations = next;
        }
        Continue(())
    }

    fn leftmost(&self, start: u64, to: u64) -> u64 {
        let preamble = self.machine.image.preamble();
        let horizon = match (preamble.mode(), preamble.horizon()) {
            (Mode::Stream, Horizon::Small) => u16::MAX.into(),
            (Mode::Stream, Horizon::Medium) => u32::MAX.into(),
            _ => u64::MAX,
        };
        start
            .checked_sub(1)
            .filter(|&from| to.checked_sub(from).is_some_and(|length| length < horizon))
            .unwrap_or(Match::PAST_HORIZON)
    }

    fn combine(&mut self, number: usize, to: u64, unconfirmed: bool) -> ControlFlow<()> {
        let combination = &self.machine.combinations()[number];
        let report = &self.machine.reports()[combination.report as usize];
        let truth = combination::evaluate(combination.formula.of(self.machine.lists()), self.state);
        if truth.possible && self.machine.allows(report, to) && !self.state.is_set(report.finished)
        {
            self.emit(report.id, report.finished, 0, to, unconfirmed || !truth.certain)?;
        }
        Continue(())
    }

    /// At the end of the data, reports the combinations that are true with no operand matched.
    pub fn combine_unmatched(&mut self) -> ControlFlow<()> {
        for (number, combination) in self.machine.combinations().iter().enumerate() {
            if combination::is_untouched(combination.formula.of(self.machine.lists()), self.state) {
                self.combine(number, self.window.offset(self.window.end), false)?;
            }
        }
        Continue(())
    }

    /// Delivers the candidates of earlier chunks that this one has decided.
    pub fn resume_confirmer(&mut self) -> ControlFlow<()> {
        let Some((confirmer, input)) = self.confirmer.take() else { return Continue(()) };
        self.state.prepare(&self.machine.layout.state);
        let mut flow = Continue(());
        let mut at = (0, NONE);
        confirmer.resume(input, &mut |program, to, verdict| {
            if at.0 != to && at.1 != NONE && flow.is_continue() {
                flow = self.release(std::mem::replace(&mut at.1, NONE), at.0);
            }
            let number = self.machine.watches()[program as usize].report;
            let report = &self.machine.reports()[number as usize];
            let (start, unconfirmed) =
                if let Verdict::Match { from } = verdict { (from + 1, 0) } else { (0, 1) };
            let rule = &self.machine.rules()[report.rule as usize];
            if self.state.is_set(report.finished)
                || start != 0 && (to + 1).saturating_sub(start) < rule.min_length
            {
                return;
            }
            let late = self.machine.outlets()[rule.outlet as usize].late;
            match self.window.base.checked_sub(to) {
                // Others may still turn up at these two offsets, so these go through the queue.
                Some(back @ (0 | 1)) => {
                    let report = self.machine.latecomers()[late as usize];
                    self.queue.add(
                        Event { start, report, set: NONE, next: NONE, unconfirmed },
                        ORIGIN - back as usize,
                    );
                }
                _ => {
                    at.0 = to;
                    self.gather(rule.outlet, start, unconfirmed != 0, &mut at.1);
                }
            }
        });
        if flow.is_break() {
            return Break(());
        }
        let flow = self.release(at.1, at.0);
        self.confirmer = Some((confirmer, input));
        flow
    }

    /// The bytes of the late plane for an offset.
    fn plane(&self, offset: u64) -> std::ops::Range<usize> {
        let layout = &self.machine.layout.state;
        let size = (layout.payloads - layout.late) as usize / 2;
        let start = layout.late as usize + size * (offset % 2) as usize;
        start..start + size
    }

    /// Whether a match goes out now. If it is near a window's edge, its late bit sees to the rest.
    fn is_due(&mut self, outlet: &Outlet, to: u64) -> bool {
        let window = self.window;
        let (base, end) = (window.base, window.offset(window.end));
        let bit = self.plane(to).start as u32 * 8 + outlet.late;
        let (due, mark) = match outlet.waits {
            _ if to + 1 < base => (true, false),
            Outlet::NEVER => (to > base || !self.state.bit(bit), to <= base || to + 1 >= end),
            Outlet::AFTER_NEWLINE => {
                let waits = to == end && window.may_end_in_last_line();
                (!waits, waits)
            }
            _ => {
                let waits = to == end && !window.is_last()
                    || to + 1 == end && window.may_end_in_last_line();
                (!waits, waits)
            }
        };
        if mark {
            self.state.set_bit(bit, true);
            self.state.head().flags |= ANY_LATE;
        }
        due
    }

    /// Puts the matches that waited in the late planes back in the queue.
    fn requeue_waiting(&mut self) {
        let machine = self.machine;
        for back in 0..=self.window.base.min(1) {
            let plane = self.plane(self.window.base - back);
            for (index, at) in plane.enumerate() {
                for bit in places(0, self.state.0[at].into()) {
                    let Some(&report) = machine.latecomers().get(index * 8 + bit) else { continue };
                    let rule = &machine.rules()[machine.reports()[report as usize].rule as usize];
                    let outlet = &machine.outlets()[rule.outlet as usize];
                    if outlet.waits != Outlet::NEVER {
                        self.state.0[at] &= !(1 << bit);
                        let to = self.window.base - back;
                        let kept = if outlet.memo == NONE {
                            0
                        } else {
                            self.state.field(memo(outlet, to), Outlet::MEMO_BITS)
                        };
                        let event = Event {
                            start: kept >> 1,
                            report,
                            set: NONE,
                            next: NONE,
                            unconfirmed: kept as u32 & 1,
                        };
                        self.queue.add(event, ORIGIN - back as usize);
                    }
                }
            }
        }
    }

    /// Clears the planes of the two offsets that the window leaves behind.
    fn turn_planes(&mut self) {
        if !self.state.has(ANY_LATE) {
            return;
        }
        let len = self.window.end - ORIGIN;
        for ahead in 1..=len.min(2) {
            let plane = self.plane(self.window.base + ahead as u64);
            self.state.0[plane].fill(0);
        }
        if len >= 2 {
            self.state.head().flags &= !ANY_LATE;
        }
    }
}
