//! A tail moves only among its own states or positions, whatever its stream's state holds.

use super::*;

impl Checker<'_> {
    pub(super) fn tails(&self) -> Checked {
        let machine = self.machine;
        for step in machine.steps() {
            match step.kind() < StepKind::CHAR {
                true => record(machine.classes(), step.class()).map(drop)?,
                false => record(machine.char_classes(), step.char_class()).map(drop)?,
            }
            ensure(step.kind() <= StepKind::MORE_CHARS)?;
        }
        for chain in machine.chains() {
            let steps = self.span(machine.steps(), chain.steps)?;
            let has_chars = steps.iter().any(|step| step.kind() >= StepKind::CHAR);
            ensure(steps.len() <= ChainStep::MOST && chain.has_chars == u32::from(has_chars))?;
        }
        for class in machine.char_classes() {
            record(machine.classes(), class.ascii)?;
            let words = self.span(machine.words(), class.words)?.len();
            let blocks = self.span(machine.char_blocks(), class.blocks)?;
            ensure(!blocks.is_empty() && blocks.iter().all(|&word| usize::from(word) < words))?;
        }
        machine.dfas().iter().try_for_each(|dfa| self.dfa(dfa))?;
        machine.nfas().iter().try_for_each(|nfa| self.nfa(nfa))
    }

    fn dfa(&self, dfa: &Dfa) -> Checked {
        let machine = self.machine;
        let (states, columns) = (usize::from(dfa.states), usize::from(dfa.columns));
        ensure((1..=256).contains(&states) && dfa.quiet <= dfa.states && dfa.state_bits <= 8)?;
        self.byte_map(dfa.map, 0..columns)?;
        let table = self.records(machine.tables(), dfa.table, dfa.table_len())?;
        let (moves, rest) = table.split_at((columns + 1) * states);
        let (flags, idle) = rest.split_at(states);
        let highest = |states: &[u8]| states.iter().copied().fold(dfa.initial, u8::max);
        ensure(usize::from(highest(moves).max(highest(idle))) < states)?;
        // No match ends before the data starts.
        let at_start = [dfa.initial, moves[columns * states + usize::from(dfa.initial)]];
        ensure(at_start.iter().all(|&state| flags[usize::from(state)] & Dfa::BEFORE_IF_LAST == 0))?;
        let exits = self.records(machine.lists(), dfa.exits, dfa.quiet.into())?;
        ensure(
            exits.iter().chain([&dfa.first.0]).all(|&class| is_optional(machine.classes(), class)),
        )
    }

    fn nfa(&self, nfa: &Nfa) -> Checked {
        let machine = self.machine;
        let (positions, columns, words) =
            (nfa.positions as usize, nfa.columns as usize, nfa.words());
        ensure(positions != 0 && nfa.start_bits <= FIELD_BITS)?;
        ensure([nfa.first, nfa.before].iter().all(|&class| is_optional(machine.classes(), class)))?;
        self.byte_map(nfa.map, 0..columns)?;

        let count = Nfa::NAMED_SETS + 2 * (columns + 2);
        let sets = self.records(machine.words(), nfa.sets, count * words)?;
        ensure(has_only(&sets[Nfa::FIRST * words..][..words], positions))?;
        ensure(sets[Nfa::SHIFTS * words] & 1 == 0)?;

        let starts = self.records(machine.lists(), nfa.jumps, positions + 1)?;
        ensure(starts.is_sorted())?;
        let jumps = Span { start: starts[0], len: starts[positions] - starts[0] };
        ensure(self.span(machine.lists(), jumps)?.iter().all(|&next| next < nfa.positions))?;

        if nfa.slots == NONE {
            ensure(nfa.slot_count == nfa.positions)?;
        } else {
            let is_slot = |&slot: &u32| slot >= Nfa::FIXED || slot < nfa.slot_count;
            ensure(self.records(machine.lists(), nfa.slots, positions)?.iter().all(is_slot))?;
            ensure(nfa.slot_count <= nfa.positions)?;
        }

        let counters = self.span(machine.counters(), nfa.counters)?;
        ensure(counters.is_empty() || nfa.start_bits == 0)?;
        counters.iter().try_for_each(|counter| {
            record(machine.classes(), counter.class)?;
            ensure((2..nfa.positions).contains(&counter.entry))?;
            ensure((1..=counter.max).contains(&counter.min))?;
            ensure(counter.min < 1 << Counter::FIELD_BITS)
        })
    }
}
