//! Calls of groups, such as `(?1)` and `(?&name)`, which are written out in place.
//!
//! The second pass reads the group's text again, with the options that held where it was written.
//! What a call captures is forgotten when it returns, so each call has private copies of the groups
//! inside it. In `(?<q>(["'])\w+\2),(?&q)` the call reads as `(["'])\w+\3`.

use std::collections::BTreeSet;

use super::captures::Target;
use super::parser::{Atom, Parser};
use super::{Condition, Node, Result, unsupported};

impl<'t> Parser<'t> {
    /// A call that begins at `start`, and has been read.
    #[inline(never)]
    pub fn call(&mut self, target: Target<'t>, start: usize) -> Result<Atom> {
        let Some(definition) = self.captures.callee(target, start)? else {
            return Ok(Atom::Repeatable(Node::EMPTY));
        };
        if self.open_bodies.contains(&definition.body) {
            return unsupported(start, "recursion, a call of a group from inside itself,");
        }
        self.spend(definition.length + 1)?;
        let (resume, options, last) = (self.input.at, self.options, self.captures.last);
        self.captures.enter_call(&definition);
        (self.input.at, self.options) = (definition.body, definition.options);
        self.open_bodies.push(definition.body);
        self.descend(start)?;
        let mut body = self.alternation(false)?;
        self.depth -= 1;
        self.open_bodies.pop();
        (self.input.at, self.options, self.captures.last) = (resume, options, last);

        let private = self.captures.leave_call();
        if !private.is_empty() && !settle_reads(&mut body, &private, &mut BTreeSet::new()) {
            self.unrepeatable_call = Some(start);
        }
        Ok(Atom::Repeatable(body))
    }
}

/// Whether each of the `private` groups is sure to have captured wherever it is read. If not, a call
/// that ran twice could read what its first run captured.
///
/// A reference that is sure of a group loses the groups that it would fall back on. `sure` holds the
/// groups that have captured before the node, and then those that have after it.
fn settle_reads(node: &mut Node, private: &BTreeSet<u32>, sure: &mut BTreeSet<u32>) -> bool {
    let perhaps = |node: &mut Node| settle_reads(node, private, &mut sure.clone());
    match node {
        Node::Class(_) | Node::Literal { .. } | Node::Look(_) | Node::MatchStart => true,
        Node::Concat(parts) => parts.iter_mut().all(|part| settle_reads(part, private, sure)),
        Node::Alt(branches) => branches.iter_mut().all(perhaps),
        Node::Repeat { node, min: 0, .. } | Node::Around { node, negated: true, .. } => {
            perhaps(node)
        }
        Node::Repeat { node, .. } | Node::Around { node, .. } | Node::Atomic(node) => {
            settle_reads(node, private, sure)
        }
        Node::Capture { group, node } => {
            let settled = settle_reads(node, private, sure);
            sure.insert(*group);
            settled
        }
        Node::Backref { groups, .. } => settle(groups, private, sure),
        Node::Conditional { condition, yes, no } => {
            let settled = match &mut **condition {
                Condition::Captured(groups) => settle(groups, private, sure),
                Condition::Holds(test) => perhaps(test),
            };
            settled && perhaps(yes) && perhaps(no)
        }
    }
}

fn settle(groups: &mut Vec<u32>, private: &BTreeSet<u32>, sure: &BTreeSet<u32>) -> bool {
    if let Some(first_sure) = groups.iter().position(|group| sure.contains(group)) {
        groups.truncate(first_sure + 1);
    }
    groups.iter().all(|group| sure.contains(group) || !private.contains(group))
}
