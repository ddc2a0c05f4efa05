//! What a program can save where a tree spells characters of UTF-8.
//!
//! There `.` is a choice between one ASCII byte and several longer sequences. Taken as it stands, a
//! repeat of it costs a loop's round for each byte, and a lookbehind has four times as many places
//! to start from as it has characters.

use crate::byteset::ByteSet;
use crate::hir::measure::Width;
use crate::hir::relax::shape::{First, alt};
use crate::image::confirm::CONTINUATION;
use crate::syntax::{Node, UNBOUNDED};

/// The bytes that are a whole match of the node, if no other match of it begins with one.
pub fn single_bytes(node: &Node) -> Option<ByteSet> {
    let Node::Alt(branches) = node else { return None };
    let [Node::Class(set), others @ ..] = &branches[..] else { return None };
    let is_apart = |other| !First::of(other).before(ByteSet::ALL).intersects(set);
    others.iter().all(is_apart).then_some(*set)
}

/// `(?:a|bc)*` as `a*(?:bca*)*`, in which a stretch of single bytes is one run. The ways of matching
/// come in the same order. `body` must not match the empty string.
pub fn with_single_runs(body: &Node, greedy: bool) -> Option<Node> {
    let (set, Node::Alt(branches)) = (single_bytes(body)?, body) else { return None };
    let star = |node| Node::Repeat { node: Box::new(node), min: 0, max: UNBOUNDED, greedy };
    let round = Node::Concat(vec![alt(branches[1..].to_vec()), star(Node::Class(set))]);
    Some(Node::Concat(vec![star(Node::Class(set)), star(round)]))
}

/// How many of the bytes in a match begin a character.
pub fn characters(node: &Node) -> Width {
    match node {
        Node::Class(set) if set.is_subset(&CONTINUATION) => Width::exactly(0),
        Node::Class(set) => Width { min: u32::from(!set.intersects(&CONTINUATION)), max: 1 },
        Node::Literal { bytes, .. } => {
            Width::exactly(bytes.iter().filter(|&&byte| !CONTINUATION.contains(byte)).count() as u32)
        }
        Node::Look(_) | Node::Around { .. } | Node::MatchStart => Width::exactly(0),
        Node::Concat(parts) => parts.iter().map(characters).fold(Width::exactly(0), Width::then),
        Node::Alt(branches) => {
            branches.iter().map(characters).reduce(Width::or).unwrap_or(Width::ANY)
        }
        Node::Repeat { node, min, max, .. } => characters(node).repeated(*min, *max),
        Node::Capture { node, .. } | Node::Atomic(node) => characters(node),
        Node::Conditional { yes, no, .. } => characters(yes).or(characters(no)),
        Node::Backref { .. } => Width::ANY,
    }
}
