//! Walks the keyword graph over every byte of a window, and takes the actions of the states that it
//! reaches.
//!
//! The graph remembers only a few bytes, so the window is cut into lanes that each start that far
//! early. The lanes are stepped in turn, which overlaps their loads.

use super::Candidates;
use super::verify::Verifier;
use crate::image::{Action, Machine};
use crate::scan::window::{ORIGIN, PLACES, Text};
use crate::simd::{Isa, Mask, apart, parts};

/// How many walks go side by side: enough to hide the latency of each one's loads.
const LANES: usize = 8;
/// With fewer bytes than this for each lane, warming them all up costs more than one walk does.
const LEAST_LANE: usize = 4;

/// The state after the byte before each place.
type States = [u16; PLACES + 64];

/// Looks for the keywords whose paths end at `first` or later.
#[inline(always)]
pub fn walk<I: Isa>(isa: I, verifier: &mut Verifier<'_>, first: usize, room: &mut Candidates) {
    let (machine, window) = (verifier.machine, verifier.window);
    let graph = &machine.layout().graph;
    let states: &mut States =
        bytemuck::cast_slice_mut(room).first_chunk_mut().expect("a state is half a candidate");
    let (first, end) = (first.max(window.known[1] + 1), window.end);
    let start = first.saturating_sub(graph.depth as usize).max(window.known[1]);
    verifier.counting.add(|stats| &mut stats.bytes_walked, end - ORIGIN);
    apart!(isa, step_lanes(machine, window.text, start, end, states));

    // Few states act, so they are picked out by their high bytes, 32 places at a time.
    let (firsts, outputs) = (machine.graph_firsts(), machine.graph_outputs());
    let last_quiet = graph.first_acting - 1;
    for block in (first..=end).step_by(32) {
        let mut acting = acting(isa, &states[block..], last_quiet);
        acting &= !0 >> (62 - 2 * (end - block).min(31));
        while acting != 0 {
            let place = block + acting.trailing_zeros() as usize / 2;
            acting &= acting - 1;
            let number = u32::from(states[place]).wrapping_sub(graph.first_acting);
            let mut next = firsts.get(number as usize).map_or(usize::MAX, |first| first.index());
            while let Some(output) = outputs.get(next) {
                if output.action == Action::UNKNOWN {
                    verifier.propose(isa, output.owner, place);
                } else if place > ORIGIN {
                    verifier.take(output.action, place);
                }
                next = output.next.index();
            }
        }
    }
}

/// Bit `2 * i + 1` says whether state `i` of the first 32 is above `last_quiet`.
#[inline(always)]
fn acting<I: Isa>(isa: I, states: &[u16], last_quiet: u32) -> u64 {
    // A 16-bit number is above another if adding the other's complement carries. The carry is
    // worked out from the sum of their low 15 bits, so that it never runs into the next number.
    let both = |number: u32| isa.splat32(number % 0x1_0000 * 0x1_0001);
    let (low, top, complement) = (both(0x7fff), both(0x8000), both(!last_quiet));
    Mask::join(parts!(isa, |at| {
        let states = isa.load(&states[at / 2..]);
        let sum = isa.add32(isa.and(states, low), isa.and(complement, low));
        let carry = isa.or(isa.and(states, complement), isa.and(sum, isa.or(states, complement)));
        isa.nonzero_bytes(isa.and(carry, top))
    }))
}

/// Fills in the states after the bytes from `start` to `end`.
#[inline(always)]
fn step_lanes(machine: Machine<'_>, text: &Text, start: usize, end: usize, states: &mut States) {
    let graph = &machine.layout().graph;
    let (moves, map) = (machine.graph_moves(), machine.byte_map(graph.map));
    let (columns, depth) = (graph.columns as usize, graph.depth as usize);
    let mut step = |state: u16, place: usize| {
        let column = usize::from(map[usize::from(text[place % PLACES])]);
        // SAFETY: in every image, the graph's map gives only its columns, and its moves only its states.
        let next = unsafe { *moves.get_unchecked(usize::from(state) * columns + column) };
        states[place % PLACES + 1] = next;
        next
    };
    // Each lane's first `depth` bytes only warm it up. The lane before it gets there later, having
    // seen more, and so has the last word on those places.
    let stride = (end - start).saturating_sub(depth) / LANES;
    let (mut lanes, mut done) = ([0; LANES], start);
    if stride >= LEAST_LANE {
        for place in start..start + stride + depth {
            for lane in 0..LANES {
                lanes[lane] = step(lanes[lane], place + lane * stride);
            }
        }
        done += LANES * stride + depth;
    }
    (done..end).fold(lanes[LANES - 1], step);
}
