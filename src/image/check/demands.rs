//! A tail that runs on demand goes back no further than the text reaches, and wakes only nodes.

use super::*;

impl Checker<'_> {
    pub(super) fn demands(&self) -> Checked {
        let machine = self.machine;
        let is_class = |class: ClassId| is_optional(machine.classes(), class);
        ensure(machine.rewinds().iter().all(|rewind| is_class(rewind.breaks)))?;
        ensure(machine.parks().iter().all(|park| is_class(park.breaks)))?;
        for demand in machine.demands() {
            self.span(machine.rewinds(), demand.rewinds)?;
            ensure(demand.lookback as usize <= *HISTORY.end() && is_class(demand.first))?;
            ensure(self.are_optional_marks(demand.resting, 1))?;
        }
        for run in machine.long_runs() {
            record(machine.classes(), run.breaks)?;
            ensure(
                run.doublings <= 6 && (1..=machine.layout().reach.min(256)).contains(&run.searched),
            )?;
            let nodes = self.span(machine.lists(), run.nodes)?;
            ensure(nodes.iter().all(|&node| (node as usize) < machine.nodes().len()))?;
        }
        Ok(())
    }

    /// What a tail that finds starts has beyond a head.
    pub(super) fn starts_on_demand(&self, demand: &Demand, nfa: &Nfa) -> Checked {
        let parks = self.span(self.machine.parks(), demand.parks)?;
        ensure(parks.iter().all(|park| park.position < nfa.positions))?;
        if demand.lingering != NONE {
            self.records(self.machine.words(), demand.lingering, nfa.words())?;
        }
        Ok(())
    }
}
