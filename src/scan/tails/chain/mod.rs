//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, as a bitmap of *marks*, so its cost
//! does not depend on how many there are. That suits the parts of patterns that match all over the
//! place. A long window goes through one step at a time, in vectors. A short one, or a chain of
//! Unicode characters, goes through all steps 128 places at a time, in ordinary registers.

mod pieces;
mod vectors;

use crate::image::{Chain, ChainStep, ClassId, Machine, Node, NodeEntry, StepKind};
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::window::ORIGIN;
use crate::simd::{Isa, apart};

/// One chain in one window.
#[derive(Clone, Copy)]
struct Marks<'a> {
    steps: &'a [ChainStep],
    /// Where matches start, unless they start everywhere.
    given: Option<&'a PlaceSet>,
    /// A bit for each step at which a match waited when the last window ended.
    resumed: u64,
}

#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    chain: &Chain,
    given: &PlaceSet,
    out: &mut PlaceSet,
) {
    let (steps, state) = (chain.steps.of(context.machine.steps()), &context.state);
    let resumed = if state.bit(node.live) { state.field(node.payload, chain.steps.len) } else { 0 };
    let marks = Marks { steps, given: (node.entry != NodeEntry::ALWAYS).then_some(given), resumed };
    let window = &context.window;
    let is_long = window.end >= ORIGIN + pieces::PIECE;
    let waiting = if chain.has_chars != 0
        && is_long
        && given.is_dense()
        && window.text[ORIGIN - 1..window.end].is_ascii()
    {
        let mut ascii = [ChainStep::new(ClassId(0), StepKind::ONCE); ChainStep::MOST];
        let marks = for_ascii(context.machine, marks, window.before(ORIGIN), &mut ascii);
        apart!(isa, vectors::run(isa, context, marks, out))
    } else if chain.has_chars != 0 {
        apart!(isa, pieces::run::<I, true>(isa, context, marks, out))
    } else if !is_long {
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

/// The same chain for a window of ASCII, where a character is a byte. `before` is the byte before it.
fn for_ascii<'a>(
    machine: Machine<'_>,
    marks: Marks<'a>,
    before: Option<u8>,
    room: &'a mut [ChainStep; ChainStep::MOST],
) -> Marks<'a> {
    let mut resumed = marks.resumed;
    for (number, (&step, plain)) in marks.steps.iter().zip(room.iter_mut()).enumerate() {
        let ascii = || machine.char_classes()[step.char_class()].ascii;
        let follows_member =
            || before.is_some_and(|byte| machine.classes()[ascii()].contains(byte));
        *plain = match step.kind() {
            StepKind::CHAR => ChainStep::new(ascii(), StepKind::ONCE),
            StepKind::OPTIONAL_CHAR => ChainStep::new(ascii(), StepKind::OPTIONAL),
            StepKind::MORE_CHARS => ChainStep::new(ascii(), StepKind::ANY),
            _ => step,
        };
        // A match that was inside a character, or past one that is no member, has failed.
        if step.kind() == StepKind::INSIDE_CHAR
            || step.kind() == StepKind::MORE_CHARS && !follows_member()
        {
            resumed &= !(1 << number);
        }
    }
    Marks { steps: &room[..marks.steps.len()], resumed, ..marks }
}

/// Whether an end at the window's first offset is new. That offset also ended the previous window, which
/// yielded it, unless it has only now been given or a look ahead had to wait for its byte.
fn is_new_at_origin(steps: &[ChainStep], given: &PlaceSet, resumed: u64) -> bool {
    (0..).zip(steps).fold(given.contains(ORIGIN), |is_new, (number, step)| match step.kind() {
        StepKind::ONCE | StepKind::CHAR => false,
        StepKind::AHEAD | StepKind::AHEAD_OR_END => is_new || resumed >> number & 1 != 0,
        _ => is_new,
    })
}
