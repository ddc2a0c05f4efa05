//! The hint of a pattern: what the scanner looks for on its behalf.
//!
//! A hint is regular, and matches a prefix of every match of the pattern. It stops as early as it
//! can, so that it has few ends: that of `\w+@\w+` is `\w+@\w`.

use crate::byteset::ByteSet;
use crate::hir::measure::{alphabet, width};
use crate::hir::relax;
use crate::hir::simplify::simplify;
use crate::image::LONGEST_KEYWORD;
use crate::image::find::Reach;
use crate::syntax::{Node, UNBOUNDED};
use crate::{Flags, Pattern};

pub struct Hint {
    pub tree: Node,
    pub reach: Reach,
    /// The fewest bytes in a match of the tree.
    pub shortest: u32,
    /// Whether scanning matches the pattern with no confirmation.
    pub is_of_regular: bool,
    /// Whether the tree has just the pattern's matches, and they all have one length.
    pub is_exact: bool,
}

impl Hint {
    /// `root` has no `\K`.
    pub fn new(root: Node) -> Self {
        let root = relax::regularize(root);
        let is_of_regular = relax::is_regular(&root);
        let whole = simplify(if is_of_regular { root } else { relax::superset(&root) }, false);
        let is_exact = is_of_regular && width(&whole).fixed().is_some();
        let tree = if is_exact { whole } else { simplify(prefix(whole), false) };
        let (lengths, repeated) = (width(&tree), repeated_bytes(&tree));
        let reach = Reach {
            alphabet: alphabet(&tree),
            repeated,
            others: most_outside(&tree, &repeated),
            longest: lengths.max,
        };
        Self { tree, reach, shortest: lengths.min, is_of_regular, is_exact }
    }
}

/// Drops the repeats at the end that a match need not make.
fn prefix(node: Node) -> Node {
    match node {
        Node::Repeat { min: 0, .. } => Node::EMPTY,
        Node::Repeat { node, min: 1, .. } => prefix(*node),
        Node::Repeat { node, min, .. } => node.repeat(min, min),
        Node::Alt(branches) => Node::Alt(branches.into_iter().map(prefix).collect()),
        Node::Concat(parts) => {
            let mut parts = parts.into_iter();
            let last = parts.by_ref().rev().map(prefix).find(|part| *part != Node::EMPTY);
            last.map_or(Node::EMPTY, |last| Node::Concat(parts.chain([last]).collect()))
        }
        other => other,
    }
}

/// The bytes of its repeats that have no upper bound.
fn repeated_bytes(node: &Node) -> ByteSet {
    match node {
        Node::Repeat { node, max: UNBOUNDED, .. } => alphabet(node),
        _ => node.children().map(repeated_bytes).fold(ByteSet::EMPTY, |all, set| all | set),
    }
}

/// The most bytes outside `set` that a match can have.
fn most_outside(node: &Node, set: &ByteSet) -> u32 {
    let inner = node.children().map(|child| most_outside(child, set));
    match node {
        Node::Class(class) => (!class.is_subset(set)).into(),
        Node::Literal { bytes, caseless } => {
            let is_outside = |&&byte: &&u8| !ByteSet::of_literal(byte, *caseless).is_subset(set);
            bytes.iter().filter(is_outside).count() as u32
        }
        Node::Alt(_) => inner.max().unwrap_or(0),
        Node::Repeat { max, .. } => inner.sum::<u32>().saturating_mul(*max),
        _ => inner.fold(0, u32::saturating_add),
    }
}

/// A reach that holds for the matches of two hints.
pub fn either(a: &Reach, b: &Reach) -> Reach {
    Reach {
        alphabet: a.alphabet | b.alphabet,
        repeated: a.repeated | b.repeated,
        others: a.others.max(b.others),
        longest: a.longest.max(b.longest),
    }
}

/// The pattern that stands for a hint in a compile with `trees`. A plain string goes as a literal,
/// which takes the compiler's short way. Any other has a text that is not one, and is not read.
pub fn pattern<'a>(id: u32, tree: &'a Node, of: &Pattern<'_>) -> Pattern<'a> {
    let pattern = match tree {
        Node::Literal { bytes, caseless } if bytes.len() <= LONGEST_KEYWORD => {
            Pattern::literal(id, bytes).with_flags(if *caseless {
                Flags::CASELESS
            } else {
                Flags::NONE
            })
        }
        _ => Pattern::new(id, "."),
    };
    Pattern { max_offset: of.max_offset, ..pattern }
}
