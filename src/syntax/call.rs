//! Calls of groups, such as `(?1)` and `(?&name)`, which are written out in place.
//!
//! The second pass reads the group's text again, with the options that held where it was written.
//! What a call captures is forgotten when it returns, so each call has private copies of the groups
//! inside it. In `(?<q>(["'])\w+\2),(?&q)` the call reads as `(["'])\w+\3`.

use std::collections::BTreeSet;

use super::captures::GroupRef;
use super::error::{Result, unsupported};
use super::parser::{Atom, Parser};
use super::{Condition, Expr, GroupNumber};

impl<'t> Parser<'t> {
    /// A call that begins at `start`, and has been read.
    #[inline(never)]
    pub fn call(&mut self, target: GroupRef<'t>, start: usize) -> Result<Atom> {
        let Some(definition) = self.captures.callee(target, start)? else {
            return Ok(Atom::Repeatable(Expr::EMPTY));
        };
        if self.open_bodies.contains(&definition.body) {
            return unsupported(start, "recursion, a call of a group from inside itself,");
        }
        self.spend(definition.length + 1)?;
        let (resume, options, opened) = (self.input.at, self.options, self.captures.opened);
        self.captures.enter_call(&definition);
        (self.input.at, self.options) = (definition.body, definition.options);
        self.open_bodies.push(definition.body);
        self.descend(start)?;
        let mut body = self.alternation(false)?;
        self.depth -= 1;
        self.open_bodies.pop();
        (self.input.at, self.options, self.captures.opened) = (resume, options, opened);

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
/// On entry `sure` holds the groups that must have captured before the node; on return, after it.
/// A reference to one of them also drops its fallbacks, which it can never need.
fn settle_reads(
    node: &mut Expr,
    private: &BTreeSet<GroupNumber>,
    sure: &mut BTreeSet<GroupNumber>,
) -> bool {
    let perhaps = |node: &mut Expr| settle_reads(node, private, &mut sure.clone());
    match node {
        Expr::Class(_) | Expr::Literal { .. } | Expr::Look(_) | Expr::MatchStart => true,
        Expr::Concat(parts) => parts.iter_mut().all(|part| settle_reads(part, private, sure)),
        Expr::Alt(branches) => branches.iter_mut().all(perhaps),
        Expr::Repeat { node, min: 0, .. } | Expr::Around { node, negated: true, .. } => {
            perhaps(node)
        }
        Expr::Repeat { node, .. } | Expr::Around { node, .. } | Expr::Atomic(node) => {
            settle_reads(node, private, sure)
        }
        Expr::Capture { group, node } => {
            let settled = settle_reads(node, private, sure);
            sure.insert(*group);
            settled
        }
        Expr::Backref { groups, .. } => settle(groups, private, sure),
        Expr::Conditional { condition, yes, no } => {
            let settled = match &mut **condition {
                Condition::Captured(groups) => settle(groups, private, sure),
                Condition::Holds(test) => perhaps(test),
            };
            settled && perhaps(yes) && perhaps(no)
        }
    }
}

/// The same for the groups that one reference tries in turn.
fn settle(
    groups: &mut Vec<GroupNumber>,
    private: &BTreeSet<GroupNumber>,
    sure: &BTreeSet<GroupNumber>,
) -> bool {
    if let Some(first_sure) = groups.iter().position(|group| sure.contains(group)) {
        groups.truncate(first_sure + 1);
    }
    groups.iter().all(|group| sure.contains(group) || !private.contains(group))
}
