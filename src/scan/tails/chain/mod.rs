//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, as a bitmap of *marks*, so its cost
//! does not depend on how many there are. That suits the parts of patterns that match all over the
//! place. A long window goes through one step at a time, in vectors. A short one, or a chain of
//! Unicode characters, goes through all steps 128 places at a time, in ordinary registers.

mod pieces;
mod vectors;

use crate::image::{Chain, Node, Step};
use crate::scan::context::Context;
use crate::scan::offsets::Offsets;
use crate::scan::window::ORIGIN;
use crate::simd::{Isa, apart};

/// One chain in one window.
#[derive(Clone, Copy)]
struct Marks<'a> {
    steps: &'a [Step],
    /// Where matches start, unless they start everywhere.
    given: Option<&'a Offsets>,
    /// A bit for each step at which a match waited when the last window ended.
    resumed: u64,
}

#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    chain: &Chain,
    given: &Offsets,
    out: &mut Offsets,
) {
    let (steps, state) = (chain.steps.of(context.machine.steps()), &context.state);
    let resumed = if state.bit(node.live) { state.field(node.payload, chain.steps.len) } else { 0 };
    let marks = Marks { steps, given: (node.entry != Node::ALWAYS).then_some(given), resumed };
    let waiting = if chain.has_chars != 0 {
        apart!(isa, pieces::run::<I, true>(isa, context, marks, out))
    } else if context.window.end < ORIGIN + pieces::PIECE {
        pieces::run::<I, false>(isa, context, marks, out)
    } else {
        vectors::run(isa, context, marks, out)
    };
    if out.contains(ORIGIN) && !is_new_at_origin(steps, given, resumed) {
        out.pop();
    }
    if !context.window.is_last() && waiting | resumed != 0 {
        context.state.set_field(node.payload, chain.steps.len, waiting);
        context.state.set_live(node.live, waiting != 0);
    }
}

/// The window's first offset was the last one's last. It was yielded then, unless it has only now
/// been given or had to wait for its byte.
fn is_new_at_origin(steps: &[Step], given: &Offsets, resumed: u64) -> bool {
    (0..).zip(steps).fold(given.contains(ORIGIN), |is_new, (number, step)| match step.repeat() {
        Step::ONCE | Step::CHAR => false,
        Step::AHEAD | Step::AHEAD_OR_END => is_new || resumed >> number & 1 != 0,
        _ => is_new,
    })
}
