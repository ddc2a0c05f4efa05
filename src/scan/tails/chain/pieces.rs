//! Takes 128 places at a time through all the steps of a chain.
//!
//! Bit `i` of the marks stands for the offset `i` places into the piece, and bit `i` of a class for
//! the byte after that offset. So a step over one byte is `(marks & class) << 1`.

use super::Marks;
use crate::image::{ChainStep, StepKind};
use crate::scan::chars::{self, Finals};
use crate::scan::context::Context;
use crate::scan::offsets::PlaceSet;
use crate::scan::stream::state::AWAITS_END;
use crate::scan::window::ORIGIN;
use crate::simd::Isa;

pub const PIECE: usize = 128;

/// The marks, and every offset that they reach over bytes of `run`. Adding a mark to the run that it
/// is in carries to the run's end.
#[inline(always)]
fn along(marks: u128, run: u128) -> u128 {
    (marks & run).wrapping_add(run) ^ run | marks
}

/// What passes from one piece to the next, and from the last to the next window. Each field has a
/// bit for each step. Without `MANY`, the window is one piece.
#[derive(Default)]
struct Carries<const MANY: bool> {
    /// A mark comes into the step at the piece's first offset.
    entering: u64,
    /// A mark comes out of it there.
    leaving: u64,
    /// A mark is in it at the window's end.
    waiting: u64,
    /// The bit of the window's end in this piece, or 0.
    end: u128,
}

impl<const MANY: bool> Carries<MANY> {
    /// Swaps a step's bit of `field` for the top bit of `marks`, and returns the old one.
    #[inline(always)]
    fn swap(field: &mut u64, step: usize, marks: u128) -> u128 {
        let old = *field >> step & 1;
        if MANY {
            *field ^= (old ^ (marks >> 127) as u64) << step;
        }
        old.into()
    }

    #[inline(always)]
    fn wait(&mut self, step: usize, marks: u128) {
        self.waiting |= u64::from(marks & self.end != 0) << step;
    }

    /// The offsets after the bytes of `taken`.
    #[inline(always)]
    fn advance(&mut self, step: usize, taken: u128) -> u128 {
        taken << 1 | Self::swap(&mut self.leaving, step, taken)
    }

    /// [`along`], with a run that may cross from piece to piece.
    #[inline(always)]
    fn along(&mut self, step: usize, marks: u128, run: u128) -> u128 {
        let reached = along(marks | Self::swap(&mut self.entering, step, 0), run);
        Self::swap(&mut self.entering, step, reached & run);
        self.wait(step, reached);
        reached
    }

    /// Takes marks over the character of step `number`, and over more if the steps after it say so.
    /// `later` has the bytes that continue a character, and `bytes` all that the window has.
    #[inline(always)]
    fn over_chars(
        &mut self,
        steps: &[ChainStep],
        number: usize,
        marks: u128,
        finals: Finals,
        [later, bytes]: [u128; 2],
    ) -> u128 {
        let (last, later) = (finals.bits & bytes, later & bytes);
        let firsts = marks & !later & bytes;
        let begun = self.advance(number + 1, firsts & !last);
        let inside = self.along(number + 1, begun, later & !last);
        let mut ends = self.advance(number, (firsts | inside & later) & last);
        if steps.get(number + 2).is_some_and(|step| step.kind() == StepKind::MORE_CHARS) {
            // A run of members goes on over a first byte just after a member, and over a later byte
            // anywhere else.
            let after = last << 1 | u128::from(finals.before);
            ends = self.along(number + 2, ends, (later ^ after) & bytes) & after;
        }
        if steps[number].kind() == StepKind::CHAR { ends } else { ends | marks }
    }
}

/// Returns a bit for each step at which a match waits at the window's end. Without `CHARS`, no step
/// is of characters and the window is one piece.
#[inline(always)]
pub(super) fn run<I: Isa, const CHARS: bool>(
    isa: I,
    context: &mut Context<'_>,
    Marks { steps, given, resumed }: Marks<'_>,
    out: &mut PlaceSet,
) -> u64 {
    let Context { machine, window, state, classes, .. } = context;
    let mut carries = Carries::<CHARS> { entering: resumed, ..Carries::default() };
    for piece in 0..if CHARS { (window.end - ORIGIN) / PIECE + 1 } else { 1 } {
        let place = ORIGIN + piece * PIECE;
        carries.end = 1u128.checked_shl((window.end - place) as u32).unwrap_or(0);
        let bytes = carries.end.wrapping_sub(1);
        let mut marks = given.map_or(bytes | carries.end, |given| given.piece(place));
        let mut later = None;
        for number in 0..steps.len() {
            let step = steps[number];
            if marks == 0 && (carries.entering | carries.leaving) >> number == 0 {
                break;
            } else if CHARS && step.kind() >= StepKind::INSIDE_CHAR {
                continue;
            } else if step.kind() != StepKind::ANY {
                marks |= Carries::<CHARS>::swap(&mut carries.entering, number, 0);
                // A match that starts at the window's end will be started again.
                carries.wait(number, if given.is_none() && number == 0 { 0 } else { marks });
            }
            if CHARS && step.kind() >= StepKind::CHAR {
                let finals = classes.chars(isa, *machine, step.char_class(), place);
                let continuing = match later {
                    Some(continuing) => continuing,
                    None => *later.insert(chars::continuing(isa, window.text, place)),
                };
                marks = carries.over_chars(steps, number, marks, finals, [continuing, bytes]);
                continue;
            }
            let members = classes.up_to(isa, step.class(), place).piece(place) & bytes;
            marks = match step.kind() {
                StepKind::ONCE => carries.advance(number, marks & members),
                StepKind::OPTIONAL => carries.advance(number, marks & members) | marks,
                StepKind::ANY => carries.along(number, marks, members),
                kind @ (StepKind::AHEAD | StepKind::AHEAD_OR_END) => {
                    // A mark at the window's end has to wait for its byte, and so is yielded a window late.
                    carries.wait(number, marks);
                    state.raise(AWAITS_END, marks & carries.end != 0);
                    let passes = kind == StepKind::AHEAD_OR_END && window.is_last();
                    marks & (members | if passes { carries.end } else { 0 })
                }
                kind => {
                    let class = &machine.classes()[step.class()];
                    let edge = kind == StepKind::BEHIND_OR_START;
                    let holds = window.before(place).map_or(edge, |byte| class.contains(byte));
                    marks & (members << 1 | u128::from(holds))
                }
            };
        }
        out.add_word(place / 64, marks as u64);
        out.add_word(place / 64 + 1, (marks >> 64) as u64);
    }
    carries.waiting
}
