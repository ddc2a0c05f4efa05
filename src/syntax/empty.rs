//! Where a tree matches without consuming a byte, and what follows from that.

use std::collections::BTreeSet;

use super::build::{alt, concat};
use super::shorthand::{LINE_START, NEWLINE};
use super::{Condition, Look, Node};
use crate::byteset::ByteSet;

/// Whether the node might consume nothing. Never false where it can.
pub fn may_match(node: &Node) -> bool {
    match node {
        Node::Class(_) | Node::Literal { .. } => false,
        Node::Concat(parts) => parts.iter().all(may_match),
        Node::Alt(branches) => branches.iter().any(may_match),
        Node::Repeat { node, min, .. } => *min == 0 || may_match(node),
        Node::Capture { node, .. } | Node::Atomic(node) => may_match(node),
        Node::Conditional { yes, no, .. } => may_match(yes) || may_match(no),
        Node::Look(_) | Node::Around { .. } | Node::Backref { .. } | Node::MatchStart => true,
    }
}

/// Whether the node matches the empty string with no assertion involved.
pub fn matches_plainly(node: &Node) -> bool {
    plainly(node, &mut BTreeSet::new())
}

/// `captured` gathers the groups that can have captured the empty string so far.
fn plainly(node: &Node, captured: &mut BTreeSet<u32>) -> bool {
    match node {
        Node::Class(_) | Node::Literal { .. } | Node::Look(_) | Node::Around { .. } => false,
        Node::MatchStart => true,
        Node::Concat(parts) => parts.iter().all(|part| plainly(part, captured)),
        Node::Alt(branches) => branches.iter().filter(|b| plainly(b, captured)).count() > 0,
        Node::Repeat { node, min, .. } => plainly(node, captured) || *min == 0,
        Node::Atomic(node) => plainly(node, captured),
        Node::Capture { group, node } => {
            let empty = plainly(node, captured);
            captured.extend(empty.then_some(group));
            empty
        }
        Node::Backref { groups, .. } => groups.iter().any(|group| captured.contains(group)),
        Node::Conditional { condition, yes, no } => match &**condition {
            Condition::Captured(groups) => {
                let holds = groups.iter().any(|group| captured.contains(group));
                plainly(if holds { yes } else { no }, captured)
            }
            Condition::Holds(_) => false,
        },
    }
}

/// Under MULTILINE, `^` does not match after a newline that ends the data. That takes a further
/// test, which this adds only where the match need not go on to consume a byte anyway.
///
/// `consumes_later` says whether what follows the node does; the result says the same of the node
/// and what follows together.
pub fn keep_line_starts_off_the_end(node: &mut Node, consumes_later: bool) -> bool {
    let visit = keep_line_starts_off_the_end;
    match node {
        Node::Class(_) | Node::Literal { .. } => true,
        Node::Look(LINE_START) if !consumes_later => {
            *node = whole_line_start();
            false
        }
        Node::Look(_) | Node::Backref { .. } | Node::MatchStart => consumes_later,
        Node::Concat(parts) => parts.iter_mut().rfold(consumes_later, |later, p| visit(p, later)),
        Node::Alt(branches) => {
            let idle = branches.iter_mut().map(|b| usize::from(!visit(b, consumes_later)));
            let all_consume = idle.sum::<usize>() == 0;
            *node = alt(std::mem::take(branches));
            all_consume
        }
        Node::Repeat { node, min, .. } => visit(node, consumes_later) && *min > 0 || consumes_later,
        Node::Capture { node, .. } => visit(node, consumes_later),
        // These settle on a way of matching before what follows is tried.
        Node::Atomic(node) => visit(node, false) || consumes_later,
        Node::Around { node, .. } => {
            visit(node, false);
            consumes_later
        }
        Node::Conditional { condition, yes, no } => {
            if let Condition::Holds(assertion) = &mut **condition {
                visit(assertion, false);
            }
            visit(yes, consumes_later) & visit(no, consumes_later)
        }
    }
}

/// `^` under MULTILINE, with its own test that a byte follows the newline.
pub fn whole_line_start() -> Node {
    let after_newline = Node::Look(Look::Before { set: NEWLINE, edge: false });
    let more = Node::Look(Look::After { set: ByteSet::ALL, edge: false });
    alt([Node::Look(Look::START), concat([after_newline, more])])
}
