//! Makes one match of all that an id's patterns find at an offset, and evaluates combinations.

use std::ops::ControlFlow::{self, Continue};

use bytemuck::{Pod, Zeroable};

use super::Delivery;
use super::combination;
use super::queue::Event;
use crate::image::{NONE, Report, Role, Rule, StateBit};
use crate::scan::Match;
use crate::scan::confirm::Verdict;
use crate::scan::window::ORIGIN;
use crate::{Horizon, Mode};

/// What an outlet, or a combination, has gathered at one offset.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Gathered {
    /// The rest means something only while this is the current turn.
    turn: u64,
    /// The least start plus one, or 0 if that is unknown.
    start: u64,
    /// The next entry in this turn's list, or `NONE`.
    next: u32,
    unconfirmed: u32,
}

impl Delivery<'_, '_, '_> {
    /// Whether a match at `place` can go straight out if no other event is there: its outlet has
    /// nothing to wait for, to note, or to tell a combination.
    #[inline(always)]
    pub(super) fn is_plain(&self, report: &Report, place: usize) -> bool {
        let rule = &self.machine.rules()[report.rule];
        let outlet = &self.machine.outlets()[rule.outlet];
        self.confirmer.is_none()
            && (outlet.matched, outlet.quiet) == (StateBit::NONE, 0)
            && rule.has_role(Role::Ordinary)
            && (outlet.late.is_none() || place > ORIGIN && place + 1 < self.window.end)
    }

    #[inline(always)]
    pub(super) fn needs_start(&self, report: &Report) -> bool {
        let rule = &self.machine.rules()[report.rule];
        rule.min_length != 0 || self.machine.outlets()[rule.outlet].leftmost != 0
    }

    /// Delivers a match that [is plain](Self::is_plain).
    #[inline(always)]
    pub(super) fn emit_alone(&mut self, report: &Report, event: Event, to: u64) -> ControlFlow<()> {
        let rule = &self.machine.rules()[report.rule];
        let outlet = &self.machine.outlets()[rule.outlet];
        let start = if rule.width == NONE {
            event.start
        } else {
            (to + 1).saturating_sub(rule.width.into())
        };
        if !rule.allows(start, to) {
            return Continue(());
        }
        let from = if outlet.leftmost == 0 { 0 } else { self.leftmost(start, to) };
        self.emit(outlet.id, outlet.finished, from, to, false)
    }

    /// Checks a match against its rule, and gathers it in its outlet, which joins the list `outlets`.
    pub(super) fn apply_rule(&mut self, report: &Report, event: Event, to: u64, outlets: &mut u32) {
        let rule = &self.machine.rules()[report.rule];
        if rule.has_role(Role::Forerunner) {
            return self.foresee(&self.machine.outlets()[rule.outlet], to);
        }
        let (mut start, mut unconfirmed) = (event.start, event.unconfirmed != 0);
        if rule.width != NONE {
            start = (to + 1).saturating_sub(rule.width.into());
        }
        if rule.confirm.is_some() && self.has_gone_out(&self.machine.outlets()[rule.outlet], to) {
            return;
        }
        if let Some((confirmer, input)) = self.confirmer.as_mut().filter(|_| rule.confirm.is_some())
        {
            match confirmer.candidate(input, rule.confirm, to) {
                Verdict::No | Verdict::Pending => return,
                Verdict::Match { from } => start = from + 1,
                Verdict::Unconfirmed => unconfirmed = true,
            }
        }
        if rule.allows(start, to) {
            self.gather(rule.outlet.0, rule.told(start, to), unconfirmed, outlets);
        }
    }

    /// Adds to the entry for this turn, and links it into `list` if it is new. A confirmed match
    /// replaces an unconfirmed one, and of two confirmed ones the earlier start is kept.
    pub(super) fn gather(&mut self, entry: u32, start: u64, unconfirmed: bool, list: &mut u32) {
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
    pub(super) fn release(&mut self, mut list: u32, to: u64) -> ControlFlow<()> {
        let (outlets, lists) = (self.machine.outlets(), self.machine.lists());
        let mut combinations = NONE;
        while let Some(outlet) = outlets.get(list as usize) {
            let Gathered { start, next, unconfirmed, .. } = self.gathered[list as usize];
            list = next;
            let mut unconfirmed = unconfirmed != 0;
            if outlet.late.is_some() && self.must_wait(outlet, to, start, &mut unconfirmed) {
                continue;
            }
            if outlet.matched.is_some() {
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
                let is_startless = outlet.leftmost == 0 || start == Rule::no_start(to);
                let from = if is_startless { 0 } else { self.leftmost(start, to) };
                self.emit(outlet.id, outlet.finished, from, to, unconfirmed)?;
            } else if outlet.finished.is_some() && !unconfirmed {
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

    /// The `from` of a match, where `start` is one more than that, or 0 if it is unknown.
    #[inline(always)]
    fn leftmost(&self, start: u64, to: u64) -> u64 {
        let preamble = self.machine.image().preamble();
        let horizon = match (preamble.mode(), preamble.horizon()) {
            (Mode::Stream, Horizon::Small) => u16::MAX.into(),
            (Mode::Stream, Horizon::Medium) => u32::MAX.into(),
            _ => u64::MAX,
        };
        start
            .checked_sub(1)
            .filter(|&from| to.checked_sub(from).is_some_and(|length| length <= horizon))
            .unwrap_or(Match::PAST_HORIZON)
    }

    fn combine(&mut self, number: usize, to: u64, unconfirmed: bool) -> ControlFlow<()> {
        let combination = &self.machine.combinations()[number];
        let report = &self.machine.reports()[combination.report];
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
}
