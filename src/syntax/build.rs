//! Joins nodes so that the tree stays flat and adjacent literals become one.

use super::{Node, UNBOUNDED};
use crate::byteset::ByteSet;

/// A concatenation in the making.
#[derive(Default)]
pub struct Sequence(Vec<Node>);

impl Sequence {
    pub fn push(&mut self, node: Node) {
        match node {
            Node::Concat(parts) => parts.into_iter().for_each(|part| self.push(part)),
            Node::Literal { bytes, caseless } => self.push_bytes(&bytes, caseless),
            other => self.0.push(other),
        }
    }

    #[inline]
    pub fn push_bytes(&mut self, more: &[u8], more_caseless: bool) {
        match self.0.last_mut() {
            Some(Node::Literal { bytes, caseless })
                if *caseless == more_caseless || !more.iter().any(u8::is_ascii_alphabetic) =>
            {
                bytes.extend_from_slice(more);
            }
            _ => {
                let mut bytes = Vec::with_capacity(more.len().max(24));
                bytes.extend_from_slice(more);
                self.0.push(Node::Literal { bytes, caseless: more_caseless });
            }
        }
    }

    pub fn finish(mut self) -> Node {
        if self.0.len() == 1 { self.0.swap_remove(0) } else { Node::Concat(self.0) }
    }
}

pub fn concat(parts: impl IntoIterator<Item = Node>) -> Node {
    let mut sequence = Sequence::default();
    parts.into_iter().for_each(|part| sequence.push(part));
    sequence.finish()
}

/// With no branches, a node that never matches.
pub fn alt(branches: impl IntoIterator<Item = Node>) -> Node {
    let mut flat = Vec::new();
    for branch in branches {
        match branch {
            Node::Alt(inner) => flat.extend(inner),
            other => flat.push(other),
        }
    }
    if flat.len() > 1 { Node::Alt(flat) } else { flat.pop().unwrap_or(Node::NEVER) }
}

/// A repeated single byte always comes out as a repeated `Class`.
pub fn repeat(node: Node, min: u32, max: u32, greedy: bool) -> Node {
    let node = match node {
        _ if max == 0 => return Node::EMPTY,
        _ if (min, max) == (1, 1) || node == Node::EMPTY => return node,
        Node::Literal { bytes, caseless } if bytes.len() == 1 => {
            Node::Class(ByteSet::of_literal(bytes[0], caseless))
        }
        other => other,
    };
    Node::Repeat { node: Box::new(node), min, max, greedy }
}

pub fn star(node: Node) -> Node {
    repeat(node, 0, UNBOUNDED, true)
}

pub fn around(behind: bool, negated: bool, node: Node) -> Node {
    Node::Around { behind, negated, node: Box::new(node) }
}

/// Takes out every `\K`, and leaves the tree as if none had been written.
pub fn drop_match_starts(node: &mut Node) {
    node.change_children(&mut drop_match_starts);
    *node = match std::mem::replace(node, Node::EMPTY) {
        Node::MatchStart => Node::EMPTY,
        Node::Concat(parts) => concat(parts),
        Node::Alt(branches) => alt(branches),
        Node::Repeat { node, min, max, greedy } => repeat(*node, min, max, greedy),
        other => other,
    };
}

/// The bytes and classes that the node holds, with no repeat written out.
pub fn size(node: &Node) -> usize {
    match node {
        Node::Literal { bytes, .. } => bytes.len(),
        Node::Class(_) | Node::Look(_) | Node::MatchStart | Node::Backref { .. } => 1,
        _ => node.children().map(size).sum(),
    }
}
