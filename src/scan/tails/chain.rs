//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, a bit for each, so its cost does
//! not depend on how many there are. That suits the parts of patterns that match all over the place.

use crate::image::{Node, Step};
use crate::scan::context::Context;
use crate::scan::offsets::{Offsets, Words};
use crate::scan::stream::state::AWAITS_END;
use crate::scan::window::{ORIGIN, PLACES};
use crate::simd::Isa;

static FIRST_BIT: [[u64; 8]; 2] = [[0; 8], [1, 0, 0, 0, 0, 0, 0, 0]];
static EVERYWHERE: Words = Words([!0; _]);

#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    node: &Node,
    steps: &[Step],
    given: &Offsets,
    out: &mut Offsets,
) {
    let Context { window, state, classes, .. } = context;
    let (width, end, always) = (8 * I::BYTES, window.end % PLACES, node.entry == Node::ALWAYS);
    let resumed =
        if state.bit(node.live) { state.field(node.payload, steps.len() as u32) } else { 0 };
    // The marks lie between these places.
    let (first, mut last) =
        if always { (ORIGIN, end) } else { given.extent().unwrap_or((ORIGIN, ORIGIN)) };
    let first = if resumed == 0 { first.max(ORIGIN) } else { ORIGIN };
    last += steps.len();
    let (first, marks) = (first / width, out.raw_words());
    if !always {
        for i in first..end / width + 1 {
            marks.set(isa, i, given.vector(isa, i));
        }
    }
    let (mut waiting, mut carried) = (0, resumed);
    for number in 0..steps.len() {
        let step = steps[number];
        if step.repeat() == Step::ANY {
            last = end;
        }
        let (stop, is_first) = (last.min(end) / width + 1, always && number == 0);
        let members = classes.up_to(isa, step.class(), last.min(end));
        let mut arriving = isa.load(&FIRST_BIT[carried as usize % 2]);
        let (mut all, mut waits) = (isa.splat(0), marks.bit(end) & !is_first);
        // `$moved` is what becomes of the marks `$here`, of which `$taken` are at a member; and what
        // arrives in the next vector.
        macro_rules! each_vector {
            (|$here:ident, $taken:ident, $members:ident| $moved:expr) => {
                for i in first..stop {
                    let source = if is_first { &EVERYWHERE } else { &*marks };
                    let ($here, $members) =
                        (isa.or(source.get(isa, i), arriving), members.get(isa, i));
                    let $taken = isa.and($here, $members);
                    let moved;
                    (moved, arriving) = $moved;
                    marks.set(isa, i, moved);
                    all = isa.or(all, moved);
                }
            };
        }
        if step.repeat() <= Step::OPTIONAL {
            let (stay, mut before) = (isa.splat32(step.repeat().wrapping_neg()), isa.splat(0));
            each_vector!(|here, taken, members| {
                let moved = isa.double(taken, std::mem::replace(&mut before, taken));
                (isa.or(moved, isa.and(here, stay)), isa.splat(0))
            });
        } else if step.repeat() == Step::ANY {
            // Adding a mark to the run of members that it is in carries to the run's end.
            each_vector!(|here, taken, members| {
                let moved = isa.or(isa.xor(isa.add(taken, members), members), here);
                (moved, isa.double(isa.splat(0), isa.and(moved, members)))
            });
            waits = marks.bit(end);
        } else {
            // A mark at the window's end has to wait for its byte, and so is yielded a window late.
            waits |= is_first | (end == ORIGIN) & (carried % 2 == 1);
            state.raise(AWAITS_END, waits);
            each_vector!(|here, taken, members| (taken, isa.splat(0)));
            let passes = waits && window.is_last() && step.repeat() == Step::AHEAD_OR_END;
            marks.0[end / 64] =
                marks.0[end / 64] & !(1 << (end % 64)) | u64::from(passes) << (end % 64);
            all = isa.splat(0xff);
        }
        (waiting, carried) = (waiting | u64::from(waits) << number, carried >> 1);
        if isa.nonzero_words(all) | carried == 0 {
            last = 0;
            break;
        }
    }
    if last != 0 {
        out.settle(isa, first, last.min(end));
        if out.contains(ORIGIN) && !is_new_at_origin(steps, given, resumed) {
            out.pop();
        }
    }
    if !window.is_last() && waiting | resumed != 0 {
        state.set_field(node.payload, steps.len() as u32, waiting);
        state.set_live(node.live, waiting != 0);
    }
}

/// The window's first offset was the last one's last. It was yielded then, unless it has only now
/// been given or had to wait for its byte.
fn is_new_at_origin(steps: &[Step], given: &Offsets, resumed: u64) -> bool {
    (0..).zip(steps).fold(given.contains(ORIGIN), |is_new, (number, step)| match step.repeat() {
        Step::ONCE => false,
        Step::OPTIONAL | Step::ANY => is_new,
        _ => is_new || resumed >> number & 1 != 0,
    })
}
