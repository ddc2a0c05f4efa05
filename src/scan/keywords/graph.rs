//! Walks the keyword graph, for windows where the q-gram filter skips too little.
//!
//! The graph remembers no more than [`GRAPH_DEPTH`] bytes, so the window is cut into lanes that
//! each start that far early, and the lanes are stepped in turn to overlap their loads.

use std::hint::select_unpredictable;

use super::Candidates;
use super::verify::Verifier;
use crate::image::{Cell, GRAPH_DEPTH};
use crate::scan::window::{PLACES, Text};
use crate::simd::Isa;

const LANES: usize = 4;

#[derive(Clone, Copy)]
struct Lane {
    state: Cell,
    place: usize,
}

impl Lane {
    /// Takes the next byte or a default transition, and notes a state with outputs at its place.
    #[inline(always)]
    fn step(&mut self, cells: &[Cell], label: u8, reached: &mut Candidates) {
        let (next, default) =
            (cells[self.state.base() + usize::from(label)], cells[self.state.default()]);
        let moved = next.label() == label;
        self.place += usize::from(moved | (self.state == cells[0]));
        self.state = select_unpredictable(moved, next, default);
        // Lanes overlap, but the one that started earlier has seen more and so comes later. With
        // nothing to note, the note goes to place 0, which is before any text.
        let noted = usize::from(moved & next.has_outputs()).wrapping_neg();
        reached[(self.place % PLACES) & noted] = next.base() as u32;
    }
}

#[inline(always)]
pub fn walk<I: Isa>(isa: I, verifier: &mut Verifier<'_>, reached: &mut Candidates) {
    let (machine, window) = (verifier.machine, verifier.window);
    let (first, end) = (window.known[1], window.end);
    reached[first..=end].fill(0);
    step_lanes(
        machine.graph(),
        machine.byte_map(machine.layout().gram_lane.labels),
        window.text,
        first,
        end,
        reached,
    );
    for place in first..=end {
        if reached[place] == 0 {
            continue;
        }
        let mut next = machine.graph()[reached[place] as usize].base();
        while let Some(output) = machine.graph_outputs().get(next) {
            verifier.propose(isa, output.owner, place);
            next = output.next as usize;
        }
    }
    // A walk does not say which keywords the filter would have left open.
    verifier.reopen = first - 2;
}

#[inline(never)]
fn step_lanes(
    cells: &[Cell],
    labels: &[u8; 256],
    text: &Text,
    first: usize,
    end: usize,
    reached: &mut Candidates,
) {
    let label = |lane: &Lane| labels[usize::from(text[lane.place % PLACES])];
    let border = |lane: usize| first + (end - first) * lane / LANES;
    let stops: [usize; LANES] = std::array::from_fn(|lane| border(lane + 1));
    let mut lanes: [Lane; LANES] = std::array::from_fn(|lane| Lane {
        state: cells[0],
        place: (border(lane) - GRAPH_DEPTH).max(first),
    });
    // A lane's first bytes only warm it up: the lane before it has the last word on those places.
    let mut steps = 0;
    loop {
        for _ in 0..steps {
            for lane in &mut lanes {
                lane.step(cells, label(lane), reached);
            }
        }
        let left = lanes.iter().zip(stops).map(|(lane, stop)| stop - lane.place);
        steps = left.min().unwrap_or(0).saturating_sub(GRAPH_DEPTH);
        if steps == 0 {
            break;
        }
    }
    for (lane, stop) in lanes.iter_mut().zip(stops).rev() {
        while lane.place < stop {
            lane.step(cells, label(lane), reached);
        }
    }
}
