//! What can be told of a tree without running it.
//!
//! Every answer errs towards allowing more: more first bytes, more widths, fewer certainties. That
//! is the safe side both for a superset and for a test that only saves work.

use crate::byteset::ByteSet;
use crate::hir::measure::Widths;
use crate::syntax::{Condition, Look, NEWLINE, Node};

/// The groups that this very node reads, as a back-reference or a condition.
pub fn reads(node: &Node) -> &[u32] {
    match node {
        Node::Backref { groups, .. } => groups,
        Node::Conditional { condition, .. } => match &**condition {
            Condition::Captured(groups) => groups,
            Condition::Holds(_) => &[],
        },
        _ => &[],
    }
}

pub fn has_capture(node: &Node) -> bool {
    node.any(&|node| matches!(node, Node::Capture { .. }))
}

/// The parts in a row, with nested rows spliced in and neighbouring literals joined.
pub fn concat(parts: impl IntoIterator<Item = Node>) -> Node {
    let mut row = Vec::new();
    let mut push = |part| match (row.last_mut(), part) {
        (
            Some(Node::Literal { bytes, caseless }),
            Node::Literal { bytes: more, caseless: same },
        ) if *caseless == same => {
            bytes.extend(more);
        }
        (_, part) => row.push(part),
    };
    for part in parts {
        match part {
            Node::Concat(inner) => inner.into_iter().for_each(&mut push),
            part => push(part),
        }
    }
    if row.len() == 1 { row.remove(0) } else { Node::Concat(row) }
}

/// A choice among any number of branches.
pub fn alt(mut branches: Vec<Node>) -> Node {
    branches.retain(|branch| *branch != Node::NEVER);
    branches.dedup();
    if branches.len() > 1 { Node::Alt(branches) } else { branches.pop().unwrap_or(Node::NEVER) }
}

/// What a node asks of the byte after its start, where there is such a byte.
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

    pub fn of(node: &Node) -> Self {
        match node {
            Node::Class(set) => Self { consumed: *set, ..Self::NEVER },
            Node::Literal { bytes, caseless } => bytes.first().map_or(Self::EMPTY, |&byte| Self {
                consumed: ByteSet::of_literal(byte, *caseless),
                ..Self::NEVER
            }),
            Node::Look(Look::After { set, .. }) => Self { passed: *set, ..Self::NEVER },
            Node::Look(Look::LastLine) => Self { passed: NEWLINE, ..Self::NEVER },
            Node::Around { behind: false, negated: false, node } => {
                Self { passed: Self::of(node).before(ByteSet::ALL), ..Self::NEVER }
            }
            Node::Look(_) | Node::Around { .. } | Node::Repeat { max: 0, .. } => Self::EMPTY,
            Node::MatchStart => Self::EMPTY,
            Node::Concat(parts) => Self::of_row(parts),
            Node::Alt(branches) => branches.iter().map(Self::of).fold(Self::NEVER, Self::or),
            Node::Repeat { node, min: 0, .. } => Self::of(node).or(Self::EMPTY),
            Node::Repeat { node, .. } | Node::Capture { node, .. } | Node::Atomic(node) => {
                Self::of(node)
            }
            Node::Conditional { yes, no, .. } => Self::of(yes).or(Self::of(no)),
            Node::Backref { .. } => Self { consumed: ByteSet::ALL, ..Self::EMPTY },
        }
    }

    fn of_row(parts: &[Node]) -> Self {
        let mut row = Self::EMPTY;
        for part in parts {
            if row.passed.is_empty() {
                break;
            }
            let part = Self::of(part);
            row = Self { consumed: row.before(part.consumed), passed: row.passed & part.passed };
        }
        row
    }

    fn or(self, other: Self) -> Self {
        Self { consumed: self.consumed | other.consumed, passed: self.passed | other.passed }
    }

    /// The bytes that may come first, given those that may come first after the node.
    pub fn before(self, after: ByteSet) -> ByteSet {
        self.consumed | (self.passed & after)
    }
}

/// Whether the node can match only from offset 0.
pub fn is_anchored(node: &Node) -> bool {
    match node {
        Node::Look(look) => *look == Look::START,
        Node::Concat(parts) => parts.iter().any(is_anchored),
        Node::Alt(branches) => branches.iter().all(is_anchored),
        Node::Capture { node, .. }
        | Node::Atomic(node)
        | Node::Around { behind: false, negated: false, node } => is_anchored(node),
        _ => false,
    }
}

/// How far before its start the node may read.
pub fn reach_back(node: &Node, widths: &Widths) -> u32 {
    let inner = node.children().map(|child| reach_back(child, widths)).max().unwrap_or(0);
    match node {
        Node::Look(Look::Before { .. }) => 1,
        Node::Around { behind: true, node, .. } => inner.saturating_add(widths.of(node).max),
        _ => inner,
    }
}

/// Bytes before which the node is sure to match the empty string.
pub fn sure_before(node: &Node) -> ByteSet {
    match node {
        Node::Look(Look::After { set, .. }) => *set,
        Node::Around { behind: false, negated: true, node } => {
            !First::of(node).before(ByteSet::ALL)
        }
        Node::Concat(parts) => {
            parts.iter().fold(ByteSet::ALL, |sure, part| sure & sure_before(part))
        }
        Node::Alt(branches) => {
            branches.iter().fold(ByteSet::EMPTY, |sure, branch| sure | sure_before(branch))
        }
        _ => ByteSet::EMPTY,
    }
}
