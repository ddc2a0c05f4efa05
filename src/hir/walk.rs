//! The walk that works out a fact about a tree from the same fact about its parts.
//!
//! A [`Measure`] says what each kind of leaf is worth and how values combine, and [`Measure::of`]
//! does the rest. For the width of `a(bc|d)`, it asks for `concat` of 1 and the `alt` of 2 and 1.

use crate::byteset::ByteSet;
use crate::syntax::{Expr, Fold, GroupNumber};

pub trait Measure: Sized {
    type Value;

    fn class(&self, set: &ByteSet) -> Self::Value;
    /// `bytes` is never empty.
    fn literal(&self, bytes: &[u8], caseless: bool) -> Self::Value;
    /// For a node that consumes nothing: a look, a lookaround or `\K`.
    fn assertion(&self, node: &Expr) -> Self::Value;
    fn backref(&self, groups: &[GroupNumber], fold: Fold) -> Self::Value;
    /// A part is measured only when the iterator gets to it, so stopping early saves that work.
    fn concat(&self, parts: impl DoubleEndedIterator<Item = Self::Value>) -> Self::Value;
    fn alt(&self, branches: impl Iterator<Item = Self::Value>) -> Self::Value;
    /// `once` is the value of `body`.
    fn repeat(&self, body: &Expr, once: Self::Value, min: u32, max: u32) -> Self::Value;

    /// A group, atomic or not, counts as its body, and a conditional as either of its branches. So
    /// the value holds for every match, and perhaps for some strings that are none.
    fn of(&self, node: &Expr) -> Self::Value {
        match node {
            Expr::Class(set) => self.class(set),
            Expr::Literal { bytes, caseless } => {
                debug_assert!(!bytes.is_empty());
                self.literal(bytes, *caseless)
            }
            Expr::Look(_) | Expr::Around { .. } | Expr::MatchStart => self.assertion(node),
            Expr::Backref { groups, fold } => self.backref(groups, *fold),
            Expr::Concat(parts) => self.concat(parts.iter().map(|part| self.of(part))),
            Expr::Alt(branches) => self.alt(branches.iter().map(|branch| self.of(branch))),
            Expr::Repeat { node, min, max, .. } => self.repeat(node, self.of(node), *min, *max),
            Expr::Capture { node, .. } | Expr::Atomic(node) => self.of(node),
            Expr::Conditional { yes, no, .. } => {
                self.alt([yes, no].into_iter().map(|branch| self.of(branch)))
            }
        }
    }
}
