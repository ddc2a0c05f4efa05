//! Finds where a tail that runs on demand has to start, and which such tails have to catch up at a
//! window's end. `image::demand` explains both.

use crate::image::{Class, ClassId, Demand, LongRun, Machine, NodeId, Rewind};
use crate::scan::flow::Flow;
use crate::simd::kernels::class::word;
use crate::simd::{Isa, Mask};

/// The place after the last member of `class` between `floor` and `place`; or `floor`, which is at
/// least a vector into the text.
#[inline(always)]
pub fn after_last<I: Isa>(
    isa: I,
    class: &Class,
    text: &[u8],
    floor: usize,
    mut place: usize,
) -> usize {
    let tables = isa.class_tables(class);
    while place > floor {
        place -= I::BYTES;
        let members = isa.members(tables, isa.load(&text[place..]));
        if members.any() {
            return floor.max(place + members.after_last());
        }
    }
    floor
}

/// The restart for a goal. No byte before `floor` is looked at, but a leg with no breaks may go past it.
#[inline(always)]
pub fn restart<I: Isa>(
    isa: I,
    machine: Machine<'_>,
    demand: &Demand,
    text: &[u8],
    floor: usize,
    goal: usize,
) -> usize {
    let (mut earliest, mut at, floor) = (goal, goal, floor.max(64));
    for rewind in demand.rewinds.of(machine.rewinds()) {
        let furthest = at.saturating_sub(rewind.most as usize);
        at = match rewind.breaks {
            _ if *rewind == Rewind::AGAIN => goal,
            ClassId::NONE => furthest,
            class => {
                after_last(isa, &machine.classes()[class], text, floor.max(furthest).min(at), at)
            }
        };
        earliest = earliest.min(at);
    }
    earliest
}

/// `bytes` has 64 more than are searched for the run.
#[inline(always)]
fn is_long<I: Isa>(isa: I, machine: Machine<'_>, run: &LongRun, bytes: &[u8]) -> bool {
    let (class, searched) = (&machine.classes()[run.breaks], run.searched as usize);
    // The pieces overlap by half, so that a run of up to 32 bytes lies whole in one of them.
    let mut back = 0;
    loop {
        let piece = &bytes[bytes.len() - back - 64..];
        let mut starts = !word(isa, class, piece) & !0 << 64usize.saturating_sub(searched - back);
        for doubling in 0..run.doublings {
            starts &= starts >> (1 << doubling);
        }
        if starts != 0 || back + 64 >= searched {
            return starts != 0;
        }
        back += 32;
    }
}

/// Whether some tail may have to catch up after `bytes`, which has 64 more than the history.
#[inline(always)]
pub fn ends_in_long_run<I: Isa>(isa: I, machine: Machine<'_>, bytes: &[u8]) -> bool {
    for run in machine.long_runs() {
        if is_long(isa, machine, run, bytes) {
            return true;
        }
    }
    false
}

/// Wakes those tails.
#[inline(always)]
pub fn wake_for_long_runs<I: Isa>(isa: I, machine: Machine<'_>, bytes: &[u8], flow: &mut Flow) {
    for run in machine.long_runs() {
        if is_long(isa, machine, run, bytes) {
            run.nodes.of(machine.lists()).iter().for_each(|&node| flow.wake(NodeId(node)));
        }
    }
}
