//! Every way from a report to the callback leads through records and state bits that exist.

use super::*;

impl Checker<'_> {
    pub(super) fn reports(&self) -> Checked {
        let machine = self.machine;
        for report in machine.reports() {
            record(machine.bounds(), report.bounds)?;
            ensure(self.are_optional_marks(report.finished, 1))?;
            ensure(is_optional(machine.rules(), report.rule))?;
        }
        for rule in machine.rules() {
            record(machine.outlets(), rule.outlet)?;
            ensure(is_optional(machine.watches(), rule.confirm))?;
        }
        machine.outlets().iter().try_for_each(|outlet| self.outlet(outlet))?;
        for &report in machine.latecomers() {
            self.outlet_of(report)?;
        }
        for combination in machine.combinations() {
            let is_term =
                |&term: &u32| Operator::of(term).is_some() || self.are_marks(StateBit(term), 2);
            ensure(self.span(machine.lists(), combination.formula)?.iter().all(is_term))?;
            ensure(self.is_report(combination.report))?;
        }
        self.confirms()
    }

    fn outlet(&self, outlet: &Outlet) -> Checked {
        let machine = self.machine;
        ensure(self.are_optional_marks(outlet.finished, 1))?;
        ensure(self.are_optional_marks(outlet.matched, 2))?;
        ensure(self.are_optional_marks(outlet.memo, 2 * Outlet::MEMO_BITS))?;
        ensure(is_optional(machine.latecomers(), outlet.late))?;
        if outlet.waits & Outlet::IF_FORESEEN != 0 {
            record(machine.latecomers(), outlet.late.0.saturating_add(1))?;
        }
        for &combination in self.span(machine.lists(), outlet.combinations)? {
            record(machine.combinations(), combination)?;
        }
        // Outlets share these, and a number that is no program's is merely never pending.
        let Span { start, len } = outlet.rivals;
        ensure(start as usize + len as usize <= machine.lists().len())?;
        ensure(outlet.awaits == 0 || outlet.late.is_some())
    }

    /// The outlet of a report that must have one.
    fn outlet_of(&self, report: ReportId) -> Checked<&Outlet> {
        let machine = self.machine;
        let rule = record(machine.rules(), record(machine.reports(), report)?.rule)?;
        record(machine.outlets(), rule.outlet)
    }

    fn confirms(&self) -> Checked {
        let machine = self.machine;
        let (programs, state) = (machine.confirm_programs(), &machine.layout().state);
        ensure(programs.count() == machine.watches().len() && programs.starts.is_sorted())?;
        for (watch, ends) in machine.watches().iter().zip(programs.starts.windows(2)) {
            let program = Span { start: ends[0], len: ends[1] - ends[0] };
            ensure(confirm::validate(self.span(programs.words, program)?))?;
            ensure(self.outlet_of(watch.report)?.late.is_some())?;
            let bits = self.span(machine.lists(), watch.bits)?;
            ensure(bits.iter().all(|bit| (state.live * 8..state.late * 8).contains(bit)))?;
        }
        Ok(())
    }
}
