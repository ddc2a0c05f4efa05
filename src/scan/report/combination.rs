//! Evaluates a combination's formula. An operand with only unconfirmed matches is "perhaps".

use crate::image::{Combination, Operator, StateBit};
use crate::scan::stream::state::State;

pub struct Truth {
    pub certain: bool,
    pub possible: bool,
}

pub fn evaluate(formula: &[u32], state: &State<'_>) -> Truth {
    const _: () = assert!(Combination::DEPTH <= u128::BITS as usize);
    // Two stacks of bits, with their tops at bit 0.
    let (mut certain, mut possible) = (0u128, 0u128);
    for &term in formula {
        (certain, possible) = match Operator::of(term) {
            Some(Operator::Not) => (certain & !1 | !possible & 1, possible & !1 | !certain & 1),
            Some(Operator::And) => (certain >> 1 & (certain | !1), possible >> 1 & (possible | !1)),
            Some(Operator::Or) => (certain >> 1 | certain & 1, possible >> 1 | possible & 1),
            None => (
                certain << 1 | u128::from(state.bit(StateBit(term))),
                possible << 1
                    | u128::from(state.bit(StateBit(term)) || state.bit(StateBit(term + 1))),
            ),
        };
    }
    Truth { certain: certain & 1 != 0, possible: possible & 1 != 0 }
}

/// Whether no operand has certainly matched.
pub fn is_untouched(formula: &[u32], state: &State<'_>) -> bool {
    formula.iter().all(|&term| Operator::of(term).is_some() || !state.bit(StateBit(term)))
}
