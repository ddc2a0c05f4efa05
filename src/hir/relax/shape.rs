//! Measures of trees that may still hold lookaround, groups and references, and two ways to join them.
//!
//! Every answer errs towards allowing more: more first bytes, more widths, fewer certainties. That
//! is the safe side both for a superset and for a test that only saves work.

use crate::byteset::ByteSet;
use crate::hir::measure::Widths;
use crate::hir::walk::Measure;
use crate::syntax::{Expr, Fold, GroupNumber, Look, NEWLINE};

pub fn has_capture(node: &Expr) -> bool {
    node.any(&|node| matches!(node, Expr::Capture { .. }))
}

/// The parts in a row, with nested rows spliced in and neighbouring literals joined.
pub fn concat(parts: impl IntoIterator<Item = Expr>) -> Expr {
    let mut row = Vec::new();
    let mut push = |part| match (row.last_mut(), part) {
        (
            Some(Expr::Literal { bytes, caseless }),
            Expr::Literal { bytes: more, caseless: same },
        ) if *caseless == same => {
            bytes.extend(more);
        }
        (_, part) => row.push(part),
    };
    for part in parts {
        match part {
            Expr::Concat(inner) => inner.into_iter().for_each(&mut push),
            part => push(part),
        }
    }
    if row.len() == 1 { row.remove(0) } else { Expr::Concat(row) }
}

/// A choice among any number of branches.
pub fn alt(mut branches: Vec<Expr>) -> Expr {
    branches.retain(|branch| *branch != Expr::NEVER);
    branches.dedup();
    if branches.len() > 1 { Expr::Alt(branches) } else { branches.pop().unwrap_or(Expr::NEVER) }
}

/// What a node asks of the byte after its start, where there is such a byte. `a|(?=b)` has `a` as
/// `consumed` and `b` as `passed`.
#[derive(Clone, Copy, Debug)]
pub struct First {
    /// The bytes that it may consume first.
    pub consumed: ByteSet,
    /// The bytes before which it may match the empty string.
    pub passed: ByteSet,
}

impl First {
    const EMPTY: Self = Self { consumed: ByteSet::EMPTY, passed: ByteSet::ALL };
    const NEVER: Self = Self { consumed: ByteSet::EMPTY, passed: ByteSet::EMPTY };

    pub fn of(node: &Expr) -> Self {
        FirstBytes.of(node)
    }

    fn or(self, other: Self) -> Self {
        Self { consumed: self.consumed | other.consumed, passed: self.passed | other.passed }
    }

    /// The bytes that may come first, given those that may come first after the node.
    pub fn before(self, after: ByteSet) -> ByteSet {
        self.consumed | (self.passed & after)
    }
}

/// Measures [`First`].
struct FirstBytes;

impl Measure for FirstBytes {
    type Value = First;

    fn class(&self, set: &ByteSet) -> First {
        First { consumed: *set, ..First::NEVER }
    }

    fn literal(&self, bytes: &[u8], caseless: bool) -> First {
        self.class(&ByteSet::of_literal(bytes[0], caseless))
    }

    fn assertion(&self, node: &Expr) -> First {
        let passed = match node {
            Expr::Look(Look::After { set, .. }) => *set,
            Expr::Look(Look::LastLine) => NEWLINE,
            Expr::Around { behind: false, negated: false, node } => {
                self.of(node).before(ByteSet::ALL)
            }
            _ => ByteSet::ALL,
        };
        First { passed, ..First::NEVER }
    }

    fn backref(&self, _: &[GroupNumber], _: Fold) -> First {
        First { consumed: ByteSet::ALL, ..First::EMPTY }
    }

    fn concat(&self, parts: impl DoubleEndedIterator<Item = First>) -> First {
        let mut row = First::EMPTY;
        for part in parts {
            row = First { consumed: row.before(part.consumed), passed: row.passed & part.passed };
            if row.passed.is_empty() {
                break;
            }
        }
        row
    }

    fn alt(&self, branches: impl Iterator<Item = First>) -> First {
        branches.fold(First::NEVER, First::or)
    }

    fn repeat(&self, _: &Expr, once: First, min: u32, max: u32) -> First {
        match (min, max) {
            (_, 0) => First::EMPTY,
            (0, _) => once.or(First::EMPTY),
            _ => once,
        }
    }
}

/// Whether the node can match only from offset 0.
pub fn is_anchored(node: &Expr) -> bool {
    match node {
        Expr::Look(look) => *look == Look::START,
        Expr::Concat(parts) => parts.iter().any(is_anchored),
        Expr::Alt(branches) => branches.iter().all(is_anchored),
        Expr::Capture { node, .. }
        | Expr::Atomic(node)
        | Expr::Around { behind: false, negated: false, node } => is_anchored(node),
        _ => false,
    }
}

/// How many bytes before its start the node may read: three for `(?<=ab|cde)`.
pub fn bytes_behind(node: &Expr, widths: &Widths) -> u32 {
    let inner = node.children().map(|child| bytes_behind(child, widths)).max().unwrap_or(0);
    match node {
        Expr::Look(Look::Before { .. }) => 1,
        Expr::Around { behind: true, node, .. } => inner.saturating_add(widths.of(node).max),
        _ => inner,
    }
}

/// Bytes before which the node is sure to match the empty string: all but `a` for `(?!ab)`.
pub fn sure_before(node: &Expr) -> ByteSet {
    match node {
        Expr::Look(Look::After { set, .. }) => *set,
        Expr::Around { behind: false, negated: true, node } => {
            !First::of(node).before(ByteSet::ALL)
        }
        Expr::Concat(parts) => {
            parts.iter().fold(ByteSet::ALL, |sure, part| sure & sure_before(part))
        }
        Expr::Alt(branches) => {
            branches.iter().fold(ByteSet::EMPTY, |sure, branch| sure | sure_before(branch))
        }
        _ => ByteSet::EMPTY,
    }
}
