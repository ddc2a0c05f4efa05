//! Parses a combination's formula: ids, `!`, `&`, `|` (in falling order of precedence) and brackets.

use crate::image::{Combination, Operator};
use crate::{CompileError, ErrorCode};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Term {
    /// An id, and its offset in the text.
    Operand(u32, usize),
    Operator(Operator),
}

pub fn error(offset: usize, message: impl Into<String>) -> CompileError {
    CompileError::new(ErrorCode::Combination, offset, message)
}

/// The terms in postfix order.
pub fn parse(text: &[u8]) -> Result<Vec<Term>, CompileError> {
    // The shunting-yard algorithm. `waiting` holds the operators that still lack an operand, and
    // the open brackets. A bracket compares below every operator, so none is taken from under it.
    const BRACKET: Option<Operator> = None;
    let (mut terms, mut waiting) = (Vec::new(), Vec::new());
    let mut wants_operand = true;
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        let mut flush = |waiting: &mut Vec<Option<Operator>>, least: Operator| {
            while let Some(Some(operator)) = waiting.pop_if(|top| *top >= Some(least)) {
                terms.push(Term::Operator(operator));
            }
        };
        let mut len = 1;
        match (byte, wants_operand) {
            _ if byte.is_ascii_whitespace() => {}
            (b'(', true) => waiting.push(BRACKET),
            (b'!', true) => waiting.push(Some(Operator::Not)),
            (b'0'..=b'9', true) => {
                len = text[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                let id = String::from_utf8_lossy(&text[at..at + len]).parse();
                terms.push(Term::Operand(
                    id.map_err(|_| error(at, "the id does not fit in 32 bits"))?,
                    at,
                ));
                wants_operand = false;
            }
            (b'&' | b'|', false) => {
                let operator = if byte == b'&' { Operator::And } else { Operator::Or };
                flush(&mut waiting, operator);
                waiting.push(Some(operator));
                wants_operand = true;
            }
            (b')', false) => {
                flush(&mut waiting, Operator::Or);
                waiting
                    .pop()
                    .ok_or_else(|| error(at, "this closing bracket has no opening one"))?;
            }
            (_, true) => return Err(error(at, "an id, ! or ( is expected here")),
            (_, false) => return Err(error(at, "&, | or ) is expected here")),
        }
        if waiting.len() >= Combination::DEPTH {
            let message = format!(
                "the formula is nested deeper than the limit of {}",
                Combination::DEPTH - 1
            );
            return Err(CompileError::new(ErrorCode::Limit, at, message));
        }
        at += len;
    }
    if wants_operand {
        return Err(error(at, "the formula ends where an id is expected"));
    }
    if waiting.contains(&BRACKET) {
        return Err(error(at, "a bracket is left open"));
    }
    terms.extend(waiting.into_iter().rev().flatten().map(Term::Operator));
    Ok(terms)
}
