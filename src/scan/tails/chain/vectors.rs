//! Takes a whole window's marks through one step of a chain after another, in vectors.

use super::Marks;
use crate::image::StepKind;
use crate::scan::context::Context;
use crate::scan::offsets::{PlaceSet, Words};
use crate::scan::stream::state::AWAITS_END;
use crate::scan::window::{ORIGIN, PLACES};
use crate::simd::Isa;

static FIRST_BIT: [[u64; 8]; 2] = [[0; 8], [1, 0, 0, 0, 0, 0, 0, 0]];
static EVERYWHERE: Words = Words([!0; _]);

/// Returns a bit for each step at which a match waits at the window's end, which is not its start.
#[inline(always)]
pub(super) fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_>,
    Marks { steps, given, resumed }: Marks<'_>,
    out: &mut PlaceSet,
) -> u64 {
    let Context { machine, window, state, classes, .. } = context;
    let (width, end, always) = (8 * I::BYTES, window.end % PLACES, given.is_none());
    // The marks lie between these places.
    let (first, mut last) =
        given.map_or((ORIGIN, end), |given| given.extent().unwrap_or((ORIGIN, ORIGIN)));
    let first = if resumed == 0 { first.max(ORIGIN) } else { ORIGIN };
    last += steps.len();
    let (first, marks) = (first / width, out.raw_words());
    if let Some(given) = given {
        for i in first..end / width + 1 {
            marks.set(isa, i, given.vector(isa, i));
        }
    }
    let (mut waiting, mut carried) = (0, resumed);
    for number in 0..steps.len() {
        let step = steps[number];
        if step.kind() == StepKind::INSIDE_CHAR {
            carried >>= 1;
            continue;
        } else if step.kind() == StepKind::ANY {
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
        if step.kind() <= StepKind::OPTIONAL {
            let (stay, mut before) = (isa.splat32(step.kind().0.wrapping_neg()), isa.splat(0));
            each_vector!(|here, taken, members| {
                let moved = isa.double(taken, std::mem::replace(&mut before, taken));
                (isa.or(moved, isa.and(here, stay)), isa.splat(0))
            });
        } else if step.kind() == StepKind::ANY {
            // Adding a mark to the run of members that it is in carries to the run's end.
            each_vector!(|here, taken, members| {
                let moved = isa.or(isa.xor(isa.add(taken, members), members), here);
                (moved, isa.double(isa.splat(0), isa.and(moved, members)))
            });
            waits = marks.bit(end);
        } else if step.kind() >= StepKind::BEHIND {
            // The bitmap does not reach the byte before the vector that it starts with.
            let class = &machine.classes()[step.class()];
            let edge = step.kind() == StepKind::BEHIND_OR_START;
            let holds = window.before(first * width).map_or(edge, |byte| class.contains(byte));
            let mut before = isa.splat(0xff * u8::from(holds));
            each_vector!(|here, _taken, members| {
                let after = isa.double(members, std::mem::replace(&mut before, members));
                (isa.and(here, after), isa.splat(0))
            });
        } else {
            // A mark at the window's end has to wait for its byte, and so is yielded a window late.
            waits |= is_first;
            state.raise(AWAITS_END, waits);
            each_vector!(|here, taken, members| (taken, isa.splat(0)));
            let passes = waits && window.is_last() && step.kind() == StepKind::AHEAD_OR_END;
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
    }
    waiting
}
