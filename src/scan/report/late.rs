//! Reports a match once, and with its least start, even if it turns up after its window.
//!
//! A match of `a\b` or `a$` depends on the next byte or two. So it can turn up one window late, at
//! the window's first offset or the one before. The two *late planes*, one for each of those offsets,
//! hold a bit for each id that this can happen to. It says that the match has gone out, or that it waits.
//!
//! A candidate for confirmation can stay pending for any time. A match that its verdict could
//! change waits with the confirmer until then.

use std::ops::ControlFlow::{self, Continue};

use super::Delivery;
use super::queue::Event;
use crate::image::confirm::ProgramId;
use crate::image::{Delay, LatecomerId, Machine, NONE, Outlet, OutletId, ReportId, StateBit};
use crate::scan::confirm::{Verdict, Waiting};
use crate::scan::offsets::places;
use crate::scan::stream::state::ANY_LATE;
use crate::scan::window::ORIGIN;

/// The first state bit of the field that keeps the start of a match which waits at `to`.
fn memo(outlet: &Outlet, to: u64) -> StateBit {
    outlet.memo + (to % 2) as u32 * Outlet::MEMO_BITS
}

/// The report and the outlet behind a bit of the late planes.
fn latecomer(machine: Machine<'_>, id: LatecomerId) -> Option<(ReportId, OutletId)> {
    let report = *machine.latecomers().get(id.index())?;
    Some((report, machine.rules()[machine.reports()[report].rule].outlet))
}

impl Delivery<'_, '_, '_> {
    /// Whether an outlet's match must be held back, because it has gone out already or may still
    /// change. One that may change is stored; with no room for that, it goes out now as `unconfirmed`.
    pub(super) fn must_wait(
        &mut self,
        outlet: &Outlet,
        to: u64,
        start: u64,
        unconfirmed: &mut bool,
    ) -> bool {
        if self.is_blocked(outlet, to)
            && !self.has_gone_out(outlet, to)
            && let Some((confirmer, _)) = &mut self.confirmer
        {
            let waiting = Waiting { to, latecomer: outlet.late, unconfirmed: *unconfirmed, start };
            if confirmer.keep_waiting(waiting).is_ok() {
                return true;
            }
            *unconfirmed = true;
        }
        if !self.is_due(outlet, to) {
            if outlet.memo.is_some() {
                let kept = start << 1 | u64::from(*unconfirmed);
                self.state.set_field(memo(outlet, to), Outlet::MEMO_BITS, kept);
            }
            return true;
        }
        if let Some((confirmer, _)) = self.confirmer.as_mut().filter(|pair| pair.0.has_pending()) {
            let rivals = outlet.rivals.of(self.machine.lists());
            rivals.iter().for_each(|&program| confirmer.cancel(ProgramId(program), to));
        }
        false
    }

    /// Whether a pending candidate could change an outlet's match.
    fn is_blocked(&self, outlet: &Outlet, to: u64) -> bool {
        let Some((confirmer, _)) = &self.confirmer else { return false };
        let blocks = |&program: &u32| {
            let program = ProgramId(program);
            outlet.awaits & Outlet::EARLIER != 0 && confirmer.is_pending_before(program, to)
                || outlet.awaits & Outlet::LEVEL != 0 && confirmer.is_pending_at(program, to)
        };
        outlet.awaits != 0
            && confirmer.has_pending()
            && outlet.rivals.of(self.machine.lists()).iter().any(blocks)
    }

    /// Whether the last window delivered an outlet's match at `to`.
    pub(super) fn has_gone_out(&self, outlet: &Outlet, to: u64) -> bool {
        matches!(self.window.base.checked_sub(to), Some(0 | 1))
            && outlet.late.is_some()
            && self.delay(outlet, to) == Delay::Never
            && self.state.bit(self.late_bit(outlet, to))
    }

    /// Delivers the matches of earlier chunks that this one has decided.
    pub fn resume_confirmer(&mut self) -> ControlFlow<()> {
        let (machine, Some((confirmer, input))) = (self.machine, &mut self.confirmer) else {
            return Continue(());
        };
        let has_news = confirmer.resume(input, |program, to, verdict| {
            let report = &machine.reports()[machine.watches()[program].report];
            let rule = &machine.rules()[report.rule];
            let start = if let Verdict::Match { from } = verdict { from + 1 } else { 0 };
            let latecomer = machine.outlets()[rule.outlet].late;
            rule.allows(start, to).then_some(Waiting {
                to,
                latecomer,
                unconfirmed: start == 0,
                start: rule.told(start, to),
            })
        });
        if !has_news || confirmer.waiting.is_empty() {
            return Continue(());
        }
        let mut waiting = std::mem::take(&mut confirmer.waiting);
        let flow = self.let_out(&mut waiting);
        if let Some((confirmer, _)) = &mut self.confirmer {
            confirmer.waiting = waiting;
        }
        flow
    }

    /// Takes out, and delivers, the matches that nothing blocks.
    fn let_out(&mut self, waiting: &mut Vec<Waiting>) -> ControlFlow<()> {
        self.state.prepare(&self.machine.layout().state);
        let (mut kept, mut gathered) = (0, NONE);
        for i in 0..waiting.len() {
            let Waiting { to, unconfirmed, start, .. } = waiting[i];
            if let Some((report, number)) = latecomer(self.machine, waiting[i].latecomer) {
                let outlet = &self.machine.outlets()[number];
                match self.window.base.checked_sub(to) {
                    _ if self.state.is_set(outlet.finished) => {}
                    _ if self.is_blocked(outlet, to) => {
                        (waiting[kept], kept) = (waiting[i], kept + 1)
                    }
                    // Others may still turn up at these two offsets, so these go through the queue.
                    Some(back @ (0 | 1)) => {
                        let unconfirmed = unconfirmed.into();
                        let event = Event { start, report, set: NONE, next: NONE, unconfirmed };
                        self.queue.add(event, ORIGIN - back as usize);
                    }
                    _ => self.gather(number.0, start, unconfirmed, &mut gathered),
                }
            }
            if waiting.get(i + 1).is_none_or(|next| next.to != to) {
                self.release(std::mem::replace(&mut gathered, NONE), to)?;
            }
        }
        waiting.truncate(kept);
        Continue(())
    }

    fn late_bit(&self, outlet: &Outlet, to: u64) -> StateBit {
        StateBit::of_byte(self.plane(to).start as u32) + outlet.late.0
    }

    /// The bytes of the late plane for an offset.
    fn plane(&self, offset: u64) -> std::ops::Range<usize> {
        let layout = &self.machine.layout().state;
        let size = (layout.payloads - layout.late) as usize / 2;
        let start = layout.late as usize + size * (offset % 2) as usize;
        start..start + size
    }

    /// The delay of an outlet's match at `to`. It depends only on the outlet and on its forerunner's
    /// late bit, so the next window agrees on what the outlet's own bit means.
    fn delay(&self, outlet: &Outlet, to: u64) -> Delay {
        let is_conditional = outlet.waits & Outlet::IF_FORESEEN != 0;
        if is_conditional && !self.state.bit(self.late_bit(outlet, to) + 1) {
            return Delay::Never;
        }
        outlet.delay()
    }

    /// Notes a match of a forerunner in the late bit of its outlet.
    pub(super) fn foresee(&mut self, outlet: &Outlet, to: u64) {
        if outlet.late.is_some() {
            self.is_due(outlet, to);
        }
    }

    /// Whether a match goes out now. Near a window's edge this also sets its late bit, which either
    /// stops it going out twice or brings it back in the next window.
    fn is_due(&mut self, outlet: &Outlet, to: u64) -> bool {
        let window = self.window;
        let (base, end) = (window.base, window.offset(window.end));
        let bit = self.late_bit(outlet, to);
        let (due, mark) = match self.delay(outlet, to) {
            _ if to + 1 < base => (true, false),
            Delay::Never => (to > base || !self.state.bit(bit), to <= base || to + 1 >= end),
            Delay::AfterNewline => {
                let waits = to == end && window.may_end_in_last_line();
                (!waits, waits)
            }
            Delay::ForNextByte => {
                let waits = to == end && !window.is_last();
                (!waits, waits)
            }
            Delay::UntilSettled => {
                let waits = to == end && !window.is_last()
                    || to + 1 == end && window.may_end_in_last_line();
                (!waits, waits)
            }
        };
        if mark {
            self.state.set_bit(bit, true);
            self.state.raise(ANY_LATE, true);
        }
        due
    }

    /// Puts the matches that waited in the late planes back in the queue.
    pub(super) fn requeue_waiting(&mut self) {
        let machine = self.machine;
        for back in 0..=self.window.base.min(1) {
            let plane = self.plane(self.window.base - back);
            for (index, at) in plane.enumerate() {
                for bit in places(0, self.state.0[at].into()) {
                    let Some((report, outlet)) =
                        latecomer(machine, LatecomerId::new(index * 8 + bit))
                    else {
                        continue;
                    };
                    let outlet = &machine.outlets()[outlet];
                    let to = self.window.base - back;
                    if self.delay(outlet, to) != Delay::Never {
                        self.state.0[at] &= !(1 << bit);
                        let kept = if outlet.memo.is_none() {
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

    /// Clears the planes of the offsets that the window has moved past, to reuse them at its end.
    pub(super) fn turn_planes(&mut self) {
        if !self.state.has(ANY_LATE) {
            return;
        }
        let len = self.window.end - ORIGIN;
        for ahead in 1..=len.min(2) {
            let plane = self.plane(self.window.base + ahead as u64);
            self.state.0[plane].fill(0);
        }
        if len >= 2 {
            self.state.lower(ANY_LATE);
        }
    }
}
