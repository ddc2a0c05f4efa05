//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, 64 to a word, so its cost does
//! not depend on how many there are. That suits the parts of patterns that match all over the place.

use super::offsets::Offsets;
use super::sweep::Context;
use super::window::ORIGIN;
use crate::image::{Node, Step};
use crate::simd::Isa;

#[inline(always)]
pub fn run<I: Isa>(
    isa: I,
    context: &mut Context<'_, '_>,
    node: &Node,
    steps: &[Step],
    given: &Offsets,
    out: &mut Offsets,
) {
    let Context { machine, window, state, classes } = context;
    let (last, end_bit) = (window.end / 64 % 64, window.end % 64);
    let (always, inside) = (node.entry == Node::ALWAYS, !0 >> (63 - end_bit));
    let carried =
        if state.is_set(node.live) { state.field(node.payload, steps.len() as u32) } else { 0 };
    let mut carries = 0;
    // The window's first offset was the last one's last, and was yielded then.
    let mut yields_origin = given.contains(ORIGIN);
    let first = if always || carried != 0 {
        ORIGIN / 64
    } else {
        given.next(ORIGIN).map_or(last, |place| place / 64)
    };
    let marks = out.raw_words();
    for i in first..last + 1 {
        marks[i] = if always { !0 } else { given.word(i) };
    }
    let mut any = u64::from(always || !given.is_empty());
    for number in 0..steps.len() {
        let (step, resumes) = (steps[number], carried >> number);
        yields_origin &= step.repeat() != Step::ONCE;
        if any == 0 && resumes & 1 == 0 {
            if resumes == 0 {
                break;
            }
            continue;
        }
        marks[first] |= resumes & 1;
        let members = &classes.get(isa, *machine, window, step.class()).words;
        let mut waiting = marks[last] >> end_bit & 1;
        if step.repeat() == Step::ANY {
            // Adding a mark to the run of members that it is in carries to the run's end.
            let mut carry = 0;
            for i in first..last + 1 {
                let sum = u128::from(marks[i] & members[i]) + u128::from(members[i]) + carry;
                (marks[i], carry) = (sum as u64 ^ members[i] | marks[i], sum >> 64);
            }
            marks[last] &= inside;
            (any, waiting) = (1, marks[last] >> end_bit & 1);
        } else {
            let stay = u64::from(step.repeat() == Step::OPTIONAL).wrapping_neg();
            let mut taken = 0u64;
            any = 0;
            for i in first..last {
                let before = std::mem::replace(&mut taken, marks[i] & members[i]);
                marks[i] = taken << 1 | before >> 63 | marks[i] & stay;
                any |= marks[i];
            }
            marks[last] =
                ((marks[last] & members[last]) << 1 | taken >> 63 | marks[last] & stay) & inside;
            any |= marks[last];
            waiting &= u64::from(!always || number != 0);
        }
        carries |= waiting << number;
    }
    if any != 0 {
        marks[ORIGIN / 64] &= !1 | u64::from(yields_origin);
        out.settle(isa, first, last);
    }
    if !window.is_last() {
        if carries != 0 {
            state.set_field(node.payload, steps.len() as u32, carries);
        }
        state.set_live(node.live, carries != 0);
    }
}
