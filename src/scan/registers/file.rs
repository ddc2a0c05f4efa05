//! The register file: sets, tests, clears and times the gaps that rest, many at a time.
//! `image::registers` describes it.

use crate::image::{Machine, StateBit, Statuses};
use crate::scan::context::Context;
use crate::scan::flow::Flow;
use crate::scan::offsets::places;
use crate::scan::stream::state::{ANY_RESTING, State};
use crate::scan::window::ORIGIN;
use crate::simd::Isa;
use crate::simd::kernels::lanes;

/// Word `number` of the status bits. Past the last of them it holds other state.
#[inline(always)]
fn status_word(machine: Machine<'_>, state: &State<'_>, number: u32) -> u64 {
    state.word(StateBit::of_byte(machine.layout().register_file.status) + 64 * number)
}

#[inline(always)]
fn clear(machine: Machine<'_>, state: &mut State<'_>, number: u32, mask: u64) {
    let word = status_word(machine, state, number) & !mask;
    let first = (machine.layout().register_file.status + 8 * number) as usize;
    state.0[first..][..8].copy_from_slice(&word.to_le_bytes());
}

/// Wakes the resting gaps that a keyword tests.
#[inline(always)]
pub fn wake_asked(machine: Machine<'_>, state: &State<'_>, askings: &[Statuses], flow: &mut Flow) {
    for asking in askings {
        let resting = status_word(machine, state, asking.word) & asking.mask;
        places(asking.word as usize, resting).for_each(|bit| flow.wake(machine.resters()[bit]));
    }
}

/// The resting lanes from `first` to `end`, among the 32 from lane `32 * block`, that are due by
/// the window's end. Lane `i` of them has bit `2 * i + 1`.
#[inline(always)]
fn due<I: Isa>(isa: I, context: &Context<'_>, block: u32, first: u32, end: u32) -> u64 {
    let Context { machine, window, state, .. } = context;
    let file = &machine.layout().register_file;
    let below = |lane: u32| !(!0u64 << lane.saturating_sub(32 * block).min(32));
    let wanted = below(end) & !below(first);
    let resting = if wanted == 0 {
        0
    } else {
        state.word(StateBit::of_byte(file.status) + 32 * block) & wanted
    };
    if resting == 0 {
        return 0;
    }
    let lanes = &state.0[(file.lanes + 64 * block) as usize..];
    lanes::due(isa, lanes, resting as u32, window.offset(window.end))
}

/// Wakes the tail counters that have something to yield in this window.
#[inline(always)]
pub fn wake_due<I: Isa>(isa: I, context: &Context<'_>, flow: &mut Flow) {
    let (file, resters) = (&context.machine.layout().register_file, context.machine.resters());
    for block in file.locations / 32..file.lane_count.div_ceil(32) {
        for bit in places(block as usize, due(isa, context, block, file.locations, file.lane_count))
        {
            flow.wake(resters[bit / 2]);
        }
    }
}

/// At a window's end, clears the gaps that rested through it and have expired or been broken.
#[inline(always)]
pub fn clear_spent<I: Isa>(isa: I, context: &mut Context<'_>) {
    let machine = context.machine;
    let (file, count) = (&machine.layout().register_file, machine.resters().len() as u32);
    let mut left = 0;
    for number in 0..count.div_ceil(64) {
        let own = !0 >> (64 - (count - 64 * number).min(64));
        if status_word(machine, &context.state, number) & own == 0 {
            continue;
        }
        let mut spent = 0;
        for half in 0..2 {
            let expired = due(isa, context, 2 * number + half, 0, file.locations);
            spent |= places(half as usize, expired).fold(0, |all, bit| all | 1 << (bit / 2));
        }
        let resting = status_word(machine, &context.state, number) & own & !spent;
        let clearings = machine.clearings();
        for clearing in &clearings[clearings.partition_point(|it| it.word < number)..] {
            if clearing.word != number {
                break;
            }
            if resting & clearing.mask != 0
                && context.classes.next(isa, clearing.breaks, ORIGIN) < context.window.end
            {
                spent |= clearing.mask;
            }
        }
        clear(machine, &mut context.state, number, spent);
        left |= resting & !spent;
    }
    if left == 0 {
        context.state.lower(ANY_RESTING);
    }
}

/// Sets the status bits of the gaps that have just gone to rest. They have seen the whole window, so
/// this comes after [`clear_spent`].
#[inline(always)]
pub fn set_rested(context: &mut Context<'_>, flow: &mut Flow) {
    let rested = &flow.rested[..std::mem::take(&mut flow.rested_count)];
    rested.iter().for_each(|&bit| context.state.set_bit(bit, true));
    context.state.raise(ANY_RESTING, !rested.is_empty());
    context.counting.add(|stats| &mut stats.register_rests, rested.len());
}
