//! The numbers and names of capture groups, and which of them are referred to.
//!
//! The first pass over a pattern only takes notes. The second, if there is a reference, knows every
//! group, so it can check each reference and leave out the groups that have none.

use std::collections::{BTreeMap, BTreeSet};

use super::{Node, Result, UNBOUNDED, invalid, over_limit, shown};

/// As in PCRE2.
const MOST_GROUPS: u32 = 65_535;

/// A group as a reference spells it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target<'t> {
    Number(u32),
    Name(&'t [u8]),
}

#[derive(Default)]
pub struct Captures<'t> {
    /// The number of the group opened last. A branch reset winds it back.
    pub last: u32,
    total: u32,
    numbers: BTreeMap<&'t [u8], Vec<u32>>,
    names: BTreeMap<u32, &'t [u8]>,
    referred: BTreeSet<Target<'t>>,
    /// For each closed group that is referred to, whether its width is bounded.
    bounded: BTreeMap<u32, bool>,
    second_pass: bool,
}

impl<'t> Captures<'t> {
    pub fn any_reference(&self) -> bool {
        !self.referred.is_empty()
    }

    pub fn for_second_pass(self) -> Self {
        Self { last: 0, second_pass: true, ..self }
    }

    /// Numbers a new group.
    pub fn open(&mut self, at: usize) -> Result<u32> {
        if self.last == MOST_GROUPS {
            return Err(over_limit(at, "capture groups", MOST_GROUPS as usize, "in a pattern"));
        }
        self.last += 1;
        self.total = self.total.max(self.last);
        Ok(self.last)
    }

    /// Names the group opened last.
    pub fn name(&mut self, name: &'t [u8], duplicates: bool, at: usize) -> Result<()> {
        match self.names.insert(self.last, name) {
            Some(known) if known == name => return Ok(()),
            Some(_) => return invalid(at, "groups of the same number have different names"),
            None => {}
        }
        let numbers = self.numbers.entry(name).or_default();
        if !numbers.is_empty() && !duplicates {
            return invalid(at, format!("two groups are named '{}' without (?J)", shown(name)));
        }
        numbers.push(self.last);
        Ok(())
    }

    /// The node for a group with this body.
    pub fn close(&mut self, group: u32, body: Node) -> Node {
        let by_name = |name| self.referred.contains(&Target::Name(name));
        let by_number = || self.referred.contains(&Target::Number(group));
        if !self.second_pass
            || !by_number() && !self.names.get(&group).copied().is_some_and(by_name)
        {
            return body;
        }
        let bounded = self.is_bounded(&body);
        *self.bounded.entry(group).or_insert(true) &= bounded;
        Node::Capture { group, node: Box::new(body) }
    }

    /// Whether the target is known not to exist, which only the second pass can know.
    pub fn lacks(&self, target: Target<'t>) -> bool {
        self.second_pass
            && match target {
                Target::Number(number) => number > self.total,
                Target::Name(name) => !self.numbers.contains_key(name),
            }
    }

    /// The groups that a reference means; none yet in the first pass.
    pub fn refer(&mut self, target: Target<'t>, at: usize) -> Result<Vec<u32>> {
        self.referred.insert(target);
        match (target, self.lacks(target)) {
            _ if !self.second_pass => Ok(Vec::new()),
            (Target::Number(number), false) => Ok(vec![number]),
            (Target::Name(name), false) => Ok(self.numbers[name].clone()),
            (Target::Number(number), true) => invalid(at, format!("there is no group {number}")),
            (Target::Name(name), true) => {
                invalid(at, format!("there is no group named '{}'", shown(name)))
            }
        }
    }

    /// Whether there is a bound on what the node consumes, as a lookbehind needs.
    pub fn is_bounded(&self, node: &Node) -> bool {
        match node {
            Node::Class(_) | Node::Literal { .. } | Node::Look(_) | Node::Around { .. } => true,
            Node::Concat(parts) | Node::Alt(parts) => parts.iter().all(|p| self.is_bounded(p)),
            Node::Repeat { node, max, .. } => *max != UNBOUNDED && self.is_bounded(node),
            Node::Capture { group, .. } => self.bounded[group],
            Node::Atomic(node) => self.is_bounded(node),
            Node::Backref { groups, .. } => {
                groups.iter().all(|g| self.bounded.get(g) == Some(&true))
            }
            Node::Conditional { yes, no, .. } => self.is_bounded(yes) && self.is_bounded(no),
        }
    }
}
