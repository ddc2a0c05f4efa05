//! Parses a combination's formula: ids, `!`, `&`, `|` (in falling order of precedence) and brackets.

use crate::image::Combination;
use crate::{CompileError, ErrorCode};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Term {
    /// An id, and its offset in the text.
    Operand(u32, usize),
    /// One of `Combination`'s.
    Operator(u32),
}

pub fn error(offset: usize, message: impl Into<String>) -> CompileError {
    CompileError::new(ErrorCode::Combination, offset, message)
}

/// The terms in postfix order.
pub fn parse(text: &[u8]) -> Result<Vec<Term>, CompileError> {
    // Operators are numbered in order of precedence, and a bracket is below them all.
    const BRACKET: u32 = 0;
    let (mut terms, mut waiting) = (Vec::new(), Vec::new());
    let mut wants_operand = true;
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        let mut flush = |waiting: &mut Vec<u32>, least: u32| {
            while let Some(operator) = waiting.pop_if(|operator| *operator >= least) {
                terms.push(Term::Operator(operator));
            }
        };
        let mut len = 1;
        match (byte, wants_operand) {
            _ if byte.is_ascii_whitespace() => {}
            (b'(', true) => waiting.push(BRACKET),
            (b'!', true) => waiting.push(Combination::NOT),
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
                let operator = if byte == b'&' { Combination::AND } else { Combination::OR };
                flush(&mut waiting, operator);
                waiting.push(operator);
                wants_operand = true;
            }
            (b')', false) => {
                flush(&mut waiting, Combination::OR);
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
    terms.extend(waiting.into_iter().rev().map(Term::Operator));
    Ok(terms)
}
