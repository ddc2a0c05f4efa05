//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, 64 to a word, so its cost does
//! not depend on how many there are. That suits the parts of patterns that match all over the place.

use super::offsets::Offsets;
use super::sweep::Context;
use super::window::ORIGIN;
use crate::image::{Node, Step};

const FIRST: usize = ORIGIN / 64;

pub fn run(
    context: &mut Context<'_, '_>,
    node: &Node,
    steps: &[Step],
    given: &Offsets,
    out: &mut Offsets,
) {
    let Context { machine, window, state, classes } = context;
    let (last, end_bit) = (window.end / 64, window.end % 64);
    let always = node.entry == Node::ALWAYS;
    let carried =
        if state.is_set(node.live) { state.field(node.payload, steps.len() as u32) } else { 0 };
    let mut carries = 0;
    // The window's first offset was the last one's last, and was yielded then.
    let mut yields_origin = if always { window.base == 0 } else { given.contains(ORIGIN) };
    out.compute(FIRST..last + 1, |marks| {
        let (count, inside) = (marks.len(), !0 >> (63 - end_bit));
        for (i, mark) in marks.iter_mut().enumerate() {
            *mark = if always { !0 } else { given.word(FIRST + i) };
        }
        let mut any = u64::from(always || !given.is_empty());
        for (number, step) in steps.iter().enumerate() {
            yields_origin &= step.repeat() != Step::ONCE;
            let resumes = carried >> number;
            if any == 0 && resumes & 1 == 0 {
                if resumes == 0 {
                    break;
                }
                continue;
            }
            marks[0] |= resumes & 1;
            let mut waiting = marks[count - 1] >> end_bit & 1;
            let members = &classes.get(*machine, window, step.class()).words[FIRST..][..count];
            any = 0;
            if step.repeat() == Step::ANY {
                // Adding a mark to the run of members that it is in carries to the run's end.
                let mut carry = 0;
                for i in 0..count {
                    let sum = u128::from(marks[i] & members[i]) + u128::from(members[i]) + carry;
                    (marks[i], carry) = (sum as u64 ^ members[i] | marks[i], sum >> 64);
                }
                (any, waiting) = (1, marks[count - 1] >> end_bit & 1);
            } else {
                let stay = u64::from(step.repeat() == Step::OPTIONAL).wrapping_neg();
                let mut carry = 0;
                marks[count - 1] &= inside >> 1;
                for i in 0..count {
                    let taken = marks[i] & members[i];
                    (marks[i], carry) = (taken << 1 | carry | marks[i] & stay, taken >> 63);
                    any |= marks[i];
                }
                marks[count - 1] |= (waiting & stay) << end_bit;
                any |= waiting & stay;
                waiting &= u64::from(!always || number != 0);
            }
            marks[count - 1] &= inside;
            carries |= waiting << number;
        }
        marks[0] &= !1 | u64::from(yields_origin);
    });
    if !window.is_last() {
        if carries != 0 {
            state.set_field(node.payload, steps.len() as u32, carries);
        }
        state.set_live(node.live, carries != 0);
    }
}
