//! What a program can save where a tree spells characters of UTF-8.
//!
//! There `.` is a choice between one ASCII byte and several longer sequences. Taken as it stands, a
//! repeat of it costs a loop's round for each byte, and a lookbehind has four times as many places
//! to start from as it has characters.

use crate::byteset::ByteSet;
use crate::hir::measure::Width;
use crate::hir::relax::shape::{First, alt};
use crate::hir::walk::Measure;
use crate::image::confirm::CONTINUATION;
use crate::syntax::{Expr, Fold, GroupNumber, UNBOUNDED};

/// The first branch of a node such as `[ab]|cd`: single bytes with which no other branch begins.
pub fn single_bytes(node: &Expr) -> Option<ByteSet> {
    let Expr::Alt(branches) = node else { return None };
    let [Expr::Class(set), others @ ..] = &branches[..] else { return None };
    let is_apart = |other| !First::of(other).before(ByteSet::ALL).intersects(set);
    others.iter().all(is_apart).then_some(*set)
}

/// `(?:a|bc)*` as `a*(?:bca*)*`, in which a stretch of single bytes is one run. The ways of matching
/// come in the same order. `body` must not match the empty string.
pub fn with_single_runs(body: &Expr, greedy: bool) -> Option<Expr> {
    let (set, Expr::Alt(branches)) = (single_bytes(body)?, body) else { return None };
    let star = |node| Expr::Repeat { node: Box::new(node), min: 0, max: UNBOUNDED, greedy };
    let round = Expr::Concat(vec![alt(branches[1..].to_vec()), star(Expr::Class(set))]);
    Some(Expr::Concat(vec![star(Expr::Class(set)), star(round)]))
}

/// Measures a [`Width`] in characters: how many of the bytes in a match begin one.
pub struct CharacterWidths;

impl Measure for CharacterWidths {
    type Value = Width;

    fn class(&self, set: &ByteSet) -> Width {
        match set.is_subset(&CONTINUATION) {
            true => Width::exactly(0),
            false => Width { min: u32::from(!set.intersects(&CONTINUATION)), max: 1 },
        }
    }

    fn literal(&self, bytes: &[u8], _: bool) -> Width {
        Width::exactly(bytes.iter().filter(|&&byte| !CONTINUATION.contains(byte)).count() as u32)
    }

    fn assertion(&self, _: &Expr) -> Width {
        Width::exactly(0)
    }

    fn backref(&self, _: &[GroupNumber], _: Fold) -> Width {
        Width::ANY
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = Width>) -> Width {
        parts.fold(Width::exactly(0), Width::then)
    }

    fn alt(&self, branches: impl Iterator<Item = Width>) -> Width {
        branches.reduce(Width::or).unwrap_or(Width::ANY)
    }

    fn repeat(&self, _: &Expr, once: Width, min: u32, max: u32) -> Width {
        once.repeated(min, max)
    }
}
