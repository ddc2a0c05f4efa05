//! The register file lies inside the state, and each of its bits and lanes is one gap's.

use super::*;

impl Checker<'_> {
    pub(super) fn register_file(&self) -> Checked {
        let machine = self.machine;
        let (file, state) = (machine.layout().register_file, machine.layout().state);
        let resters = machine.resters();
        ensure(file.status >= state.marks && file.locations <= file.lane_count)?;
        ensure(file.status as usize + resters.len().div_ceil(8) == state.late as usize)?;
        ensure(file.lane_count as usize <= resters.len())?;
        ensure(u64::from(file.lanes) + 2 * u64::from(file.lane_count) == state.history.into())?;
        ensure(resters.iter().all(|&node| node.index() < machine.nodes().len()))?;
        for statuses in machine.clearings().iter().chain(machine.askings()) {
            let highest = statuses.mask.checked_ilog2().ok_or(Location::caller())?;
            ensure(statuses.word as usize * 64 + (highest as usize) < resters.len())?;
        }
        machine.clearings().iter().try_for_each(|it| record(machine.classes(), it.breaks).map(drop))
    }

    pub(super) fn gap(&self, gap: &Gap) -> Checked {
        ensure(is_optional(self.machine.classes(), gap.breaks))?;
        ensure(self.are_optional_marks(gap.status, 1))?;
        ensure(gap.lookback as usize <= LONGEST_KEYWORD && gap.past <= gap.lookback)?;
        let run_bits = u32::from(gap.run_bits);
        let most_run_bits = LONGEST_KEYWORD.next_power_of_two().ilog2();
        ensure(run_bits == 0 || run_bits <= most_run_bits && gap.past == 2 * run_bits)?;
        ensure(gap.min <= gap.max && u32::from(gap.age_bits) <= u32::BITS)?;
        let layout = self.machine.layout();
        let lanes = layout.register_file.lanes..layout.state.history.saturating_sub(1);
        ensure(gap.lane == NONE || lanes.contains(&gap.lane))?;
        ensure(u64::from(gap.young) <= u64::from(gap.min) + u64::from(gap.lookback))
    }
}
