//! Joins nodes so that the tree stays flat and adjacent literals become one.

use super::{Expr, UNBOUNDED};
use crate::byteset::ByteSet;

/// The capacity of a new literal, so that one built a byte at a time seldom has to grow.
const LITERAL_CAPACITY: usize = 24;

/// A concatenation in the making.
#[derive(Default)]
pub struct Sequence(Vec<Expr>);

impl Sequence {
    pub fn push(&mut self, node: Expr) {
        match node {
            Expr::Concat(parts) => parts.into_iter().for_each(|part| self.push(part)),
            Expr::Literal { bytes, caseless } => self.push_bytes(&bytes, caseless),
            other => self.0.push(other),
        }
    }

    #[inline]
    pub fn push_bytes(&mut self, more: &[u8], more_caseless: bool) {
        match self.0.last_mut() {
            Some(Expr::Literal { bytes, caseless })
                if *caseless == more_caseless || !more.iter().any(u8::is_ascii_alphabetic) =>
            {
                bytes.extend_from_slice(more);
            }
            _ => {
                let mut bytes = Vec::with_capacity(more.len().max(LITERAL_CAPACITY));
                bytes.extend_from_slice(more);
                self.0.push(Expr::Literal { bytes, caseless: more_caseless });
            }
        }
    }

    pub fn finish(mut self) -> Expr {
        if self.0.len() == 1 { self.0.swap_remove(0) } else { Expr::Concat(self.0) }
    }
}

pub fn concat(parts: impl IntoIterator<Item = Expr>) -> Expr {
    let mut sequence = Sequence::default();
    parts.into_iter().for_each(|part| sequence.push(part));
    sequence.finish()
}

/// With no branches, a node that never matches.
pub fn alt(branches: impl IntoIterator<Item = Expr>) -> Expr {
    let mut flat = Vec::new();
    for branch in branches {
        match branch {
            Expr::Alt(inner) => flat.extend(inner),
            other => flat.push(other),
        }
    }
    if flat.len() > 1 { Expr::Alt(flat) } else { flat.pop().unwrap_or(Expr::NEVER) }
}

/// A repeated single byte always comes out as a repeated `Class`.
pub fn repeat(node: Expr, min: u32, max: u32, greedy: bool) -> Expr {
    let node = match node {
        _ if max == 0 => return Expr::EMPTY,
        _ if (min, max) == (1, 1) || node == Expr::EMPTY => return node,
        Expr::Literal { bytes, caseless } if bytes.len() == 1 => {
            Expr::Class(ByteSet::of_literal(bytes[0], caseless))
        }
        other => other,
    };
    Expr::Repeat { node: Box::new(node), min, max, greedy }
}

pub fn star(node: Expr) -> Expr {
    repeat(node, 0, UNBOUNDED, true)
}

pub fn around(behind: bool, negated: bool, node: Expr) -> Expr {
    Expr::Around { behind, negated, node: Box::new(node) }
}

/// Takes out every `\K`, and leaves the tree as if none had been written.
pub fn drop_match_starts(node: &mut Expr) {
    node.change_children(&mut drop_match_starts);
    *node = match std::mem::replace(node, Expr::EMPTY) {
        Expr::MatchStart => Expr::EMPTY,
        Expr::Concat(parts) => concat(parts),
        Expr::Alt(branches) => alt(branches),
        Expr::Repeat { node, min, max, greedy } => repeat(*node, min, max, greedy),
        other => other,
    };
}

/// How many bytes, classes and assertions the node holds. `(ab){9}` counts as two.
pub fn size(node: &Expr) -> usize {
    match node {
        Expr::Literal { bytes, .. } => bytes.len(),
        Expr::Class(_) | Expr::Look(_) | Expr::MatchStart | Expr::Backref { .. } => 1,
        _ => node.children().map(size).sum(),
    }
}

/// Whether the tree has the form that the parser promises.
pub fn is_flat(root: &Expr) -> bool {
    !root.any(&|node| match node {
        Expr::Literal { bytes, .. } => bytes.is_empty(),
        Expr::Concat(parts) => {
            parts.len() == 1 || parts.iter().any(|part| matches!(part, Expr::Concat(_)))
        }
        Expr::Alt(branches) => {
            branches.len() < 2 || branches.iter().any(|branch| matches!(branch, Expr::Alt(_)))
        }
        _ => false,
    })
}
