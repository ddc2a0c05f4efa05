//! Runs a chain: a tail of classes in a row, some optional or repeated.
//!
//! It moves all of a window's offsets through each step at once, 64 to a word, so its cost does
//! not depend on how many there are. That suits the parts of patterns that match all over the place.

use super::offsets::Offsets;
use super::state::AWAITS_END;
use super::sweep::Context;
use super::window::{ORIGIN, PLACES};
use crate::image::{Node, Step};
use crate::simd::{Isa, write};

const FIRST: usize = ORIGIN / 64;
static FIRST_BIT: [[u64; 8]; 2] = [[0; 8], [1, 0, 0, 0, 0, 0, 0, 0]];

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
    let (per_vector, end) = (I::BYTES / 8, window.end % PLACES);
    let vectors = (end / 64 - FIRST) / per_vector + 1;
    let always = node.entry == Node::ALWAYS;
    let carried =
        if state.is_set(node.live) { state.field(node.payload, steps.len() as u32) } else { 0 };
    let mut carries = 0;
    // The window's first offset was the last one's last, and was yielded then.
    let mut yields_origin = given.contains(ORIGIN);
    // Marks past the window's end only ever move further on, and are cut off last.
    let marks = out.raw_words();
    if always {
        (0..vectors).for_each(|i| write(isa.splat(0xff), &mut marks[FIRST + i * per_vector..]));
    } else {
        (0..vectors).for_each(|i| write(isa.splat(0), &mut marks[FIRST + i * per_vector..]));
        given.words().for_each(|(i, word)| marks[i] = word);
    }
    let mut any = always || !given.is_empty();
    for number in 0..steps.len() {
        let (step, resumes) = (steps[number], carried >> number);
        yields_origin &= step.repeat() != Step::ONCE;
        if !any && resumes & 1 == 0 {
            if resumes == 0 {
                break;
            }
            continue;
        }
        let members = &classes.get(isa, *machine, window, step.class()).words;
        let mut waiting = marks[end / 64] >> (end % 64) & 1;
        if step.repeat() == Step::ANY {
            // Adding a mark to the run of members that it is in carries to the run's end. A mark at
            // the first offset does as much as a carry into it.
            let mut carry = u128::from(resumes & 1);
            for i in FIRST..end / 64 + 1 {
                let sum = u128::from(marks[i] & members[i]) + u128::from(members[i]) + carry;
                (marks[i], carry) = (sum as u64 ^ members[i] | marks[i], sum >> 64);
            }
            (any, waiting) = (true, marks[end / 64] >> (end % 64) & 1);
        } else if step.repeat() >= Step::AHEAD {
            // A mark at the window's end has to wait for its byte, and so is yielded a window late.
            state.raise(AWAITS_END, waiting != 0);
            marks[FIRST] |= resumes & 1;
            yields_origin |= resumes & 1 != 0;
            for i in FIRST..end / 64 + 1 {
                marks[i] &= members[i];
            }
            marks[end / 64] &=
                !(u64::from(!window.is_last() || step.repeat() == Step::AHEAD) << (end % 64));
            any = true;
        } else {
            let stay = isa.splat32(u32::from(step.repeat() == Step::OPTIONAL).wrapping_neg());
            let mut resumed = isa.load(bytemuck::bytes_of(&FIRST_BIT[resumes as usize % 2]));
            let (mut taken, mut all) = (isa.splat(0), isa.splat(0));
            for i in 0..vectors {
                let at = (FIRST / per_vector + i) * per_vector % 64;
                let here = isa.or(isa.load(bytemuck::cast_slice(&marks[at..])), resumed);
                let before = std::mem::replace(
                    &mut taken,
                    isa.and(here, isa.load(bytemuck::cast_slice(&members[at..]))),
                );
                let moved = isa.or(isa.double(taken, before), isa.and(here, stay));
                write(moved, &mut marks[at..]);
                (all, resumed) = (isa.or(all, moved), isa.splat(0));
            }
            any = isa.nonzero_words(all) != 0;
            waiting &= u64::from(!always || number != 0);
        }
        carries |= waiting << number;
    }
    if any {
        out.settle(isa, ORIGIN + usize::from(!yields_origin), end);
    }
    if !window.is_last() {
        if carries != 0 {
            state.set_field(node.payload, steps.len() as u32, carries);
        }
        state.set_live(node.live, carries != 0);
    }
}
