//! Where a tree matches without consuming a byte, and what follows from that.

use std::collections::BTreeSet;

use super::build::{alt, concat};
use super::shorthand::{LINE_START, NEWLINE};
use super::{Condition, Expr, GroupNumber, Look};
use crate::byteset::ByteSet;

/// Whether the node might consume nothing. Never false where it can.
pub fn may_match(node: &Expr) -> bool {
    match node {
        Expr::Class(_) | Expr::Literal { .. } => false,
        Expr::Concat(parts) => parts.iter().all(may_match),
        Expr::Alt(branches) => branches.iter().any(may_match),
        Expr::Repeat { node, min, .. } => *min == 0 || may_match(node),
        Expr::Capture { node, .. } | Expr::Atomic(node) => may_match(node),
        Expr::Conditional { yes, no, .. } => may_match(yes) || may_match(no),
        Expr::Look(_) | Expr::Around { .. } | Expr::Backref { .. } | Expr::MatchStart => true,
    }
}

/// Whether the node matches the empty string with no assertion involved.
pub fn matches_plainly(node: &Expr) -> bool {
    plainly(node, &mut BTreeSet::new())
}

/// `captured` gathers the groups that can have captured the empty string so far.
fn plainly(node: &Expr, captured: &mut BTreeSet<GroupNumber>) -> bool {
    match node {
        Expr::Class(_) | Expr::Literal { .. } | Expr::Look(_) | Expr::Around { .. } => false,
        Expr::MatchStart => true,
        Expr::Concat(parts) => parts.iter().all(|part| plainly(part, captured)),
        // `any` would stop early, and miss the groups of the later branches.
        Expr::Alt(branches) => branches.iter().filter(|b| plainly(b, captured)).count() > 0,
        Expr::Repeat { node, min, .. } => plainly(node, captured) || *min == 0,
        Expr::Atomic(node) => plainly(node, captured),
        Expr::Capture { group, node } => {
            let empty = plainly(node, captured);
            captured.extend(empty.then_some(group));
            empty
        }
        Expr::Backref { groups, .. } => groups.iter().any(|group| captured.contains(group)),
        Expr::Conditional { condition, yes, no } => match &**condition {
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
/// So `^a` stays as it is and `^a*` does not. `consumes_later` says whether what follows the node
/// must consume a byte; the result says the same of the node and what follows together.
pub fn keep_line_starts_off_the_end(node: &mut Expr, consumes_later: bool) -> bool {
    let visit = keep_line_starts_off_the_end;
    match node {
        Expr::Class(_) | Expr::Literal { .. } => true,
        Expr::Look(LINE_START) if !consumes_later => {
            *node = whole_line_start();
            false
        }
        Expr::Look(_) | Expr::Backref { .. } | Expr::MatchStart => consumes_later,
        Expr::Concat(parts) => parts.iter_mut().rfold(consumes_later, |later, p| visit(p, later)),
        Expr::Alt(branches) => {
            let idle = branches.iter_mut().map(|b| usize::from(!visit(b, consumes_later)));
            let all_consume = idle.sum::<usize>() == 0;
            *node = alt(std::mem::take(branches));
            all_consume
        }
        Expr::Repeat { node, min, .. } => visit(node, consumes_later) && *min > 0 || consumes_later,
        Expr::Capture { node, .. } => visit(node, consumes_later),
        // These choose their way of matching before what follows is tried, so that cannot help.
        Expr::Atomic(node) => visit(node, false) || consumes_later,
        Expr::Around { node, .. } => {
            visit(node, false);
            consumes_later
        }
        Expr::Conditional { condition, yes, no } => {
            if let Condition::Holds(assertion) = &mut **condition {
                visit(assertion, false);
            }
            visit(yes, consumes_later) & visit(no, consumes_later)
        }
    }
}

/// `^` under MULTILINE, with its own test that a byte follows the newline.
pub fn whole_line_start() -> Expr {
    let after_newline = Expr::Look(Look::Before { set: NEWLINE, edge: false });
    let more = Expr::Look(Look::After { set: ByteSet::ALL, edge: false });
    alt([Expr::Look(Look::START), concat([after_newline, more])])
}
