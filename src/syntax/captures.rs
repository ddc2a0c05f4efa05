//! The numbers and names of capture groups, and which of them are referred to.
//!
//! The first pass over a pattern only takes notes. The second, if there is a reference or a call,
//! knows every group, so it can check each reference and leave out the groups that have none.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use super::extent::Extent;
use super::options::Options;
use super::{Node, Result, invalid, over_limit, shown};

/// As in PCRE2.
const MOST_GROUPS: u32 = 65_535;

/// A group as a reference spells it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target<'t> {
    Number(u32),
    Name(&'t [u8]),
}

/// What it takes to read a group's body again, for a call.
#[derive(Clone)]
pub struct Definition {
    /// The offset of its body in the text, and the length of that.
    pub body: usize,
    pub length: usize,
    pub options: Options,
    number: u32,
    /// The number of the last group inside it.
    last: u32,
}

/// A call that is being read.
struct Call {
    /// The groups inside the one that it calls.
    inner: RangeInclusive<u32>,
    /// The numbers of its private copies of those.
    copies: BTreeMap<u32, u32>,
}

#[derive(Default)]
pub struct Captures<'t> {
    /// The number of the group opened last. A branch reset winds it back.
    pub last: u32,
    pub total: u32,
    numbers: BTreeMap<&'t [u8], Vec<u32>>,
    names: BTreeMap<u32, &'t [u8]>,
    referred: BTreeSet<Target<'t>>,
    /// For each closed group that is referred to, how long its text can be.
    extents: BTreeMap<u32, Extent>,
    /// Groups that a lookbehind refers to before they close, each with the lookbehind's offset.
    awaited: Vec<(u32, usize)>,
    /// The first group of each number.
    definitions: BTreeMap<u32, Definition>,
    /// Innermost last.
    calls: Vec<Call>,
    /// How many private copies of groups there are.
    copies: u32,
    has_call: bool,
    second_pass: bool,
    /// Whether the tree is for finding, which reports every group.
    pub finds: bool,
}

impl<'t> Captures<'t> {
    pub fn for_finding() -> Self {
        Self { finds: true, ..Self::default() }
    }

    pub fn names(self) -> Vec<(u32, &'t [u8])> {
        self.names.into_iter().collect()
    }

    pub fn any_reference(&self) -> bool {
        self.has_call || !self.referred.is_empty()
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

    /// Notes where a group that has just closed was written, and under which options.
    pub fn define(&mut self, number: u32, text: Range<usize>, options: Options) {
        let definition =
            Definition { body: text.start, length: text.len(), options, number, last: self.last };
        self.definitions.entry(number).or_insert(definition);
    }

    /// The group that a call means; none yet in the first pass.
    pub fn callee(&mut self, target: Target<'t>, at: usize) -> Result<Option<Definition>> {
        self.has_call = true;
        Ok(self.numbers_of(target, at)?.first().map(|number| self.definitions[number].clone()))
    }

    pub fn enter_call(&mut self, definition: &Definition) {
        self.last = definition.number;
        let inner = definition.number + 1..=definition.last;
        self.calls.push(Call { inner, copies: BTreeMap::new() });
    }

    /// Gives the numbers of the call's private groups.
    pub fn leave_call(&mut self) -> BTreeSet<u32> {
        self.calls.pop().into_iter().flat_map(|call| call.copies.into_values()).collect()
    }

    /// The number of the copy of `group` that the open call at this index has, if it has one.
    fn copy_in(&mut self, call: usize, group: u32) -> Option<u32> {
        let Call { inner, copies } = &mut self.calls[call];
        inner.contains(&group).then(|| {
            *copies.entry(group).or_insert_with(|| {
                self.copies += 1;
                self.total + self.copies
            })
        })
    }

    /// The node for a group with this body.
    pub fn close(&mut self, group: u32, body: Node) -> Node {
        let by_name = |name| self.referred.contains(&Target::Name(name));
        let by_number = || self.referred.contains(&Target::Number(group));
        let is_read = self.second_pass
            && (by_number() || self.names.get(&group).copied().is_some_and(by_name));
        let is_reported = self.finds && self.calls.is_empty();
        if !is_read && !is_reported {
            return body;
        }
        let innermost = self.calls.len().checked_sub(1);
        let group = innermost.and_then(|call| self.copy_in(call, group)).unwrap_or(group);
        let known = &mut |group| *self.extents.get(&group).unwrap_or(&Extent::Unbounded);
        let extent = Extent::of(&body, known);
        let widest = self.extents.entry(group).or_insert(extent);
        *widest = extent.max(*widest);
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
        let mut groups = Vec::new();
        for group in self.numbers_of(target, at)? {
            // Until a call has captured, it sees what its callers did.
            groups.extend((0..self.calls.len()).rev().filter_map(|call| self.copy_in(call, group)));
            groups.push(group);
        }
        Ok(groups)
    }

    fn numbers_of(&self, target: Target<'t>, at: usize) -> Result<Vec<u32>> {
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

    /// Refuses the lookbehind at `at` if there is no bound on what its body consumes.
    pub fn require_bound(&mut self, body: &Node, at: usize) -> Result<()> {
        let extent = Extent::of(body, &mut |group| {
            self.extents.get(&group).copied().unwrap_or_else(|| {
                self.awaited.push((group, at));
                Extent::Bounded
            })
        });
        if extent == Extent::Unbounded { no_bound(at) } else { Ok(()) }
    }

    /// Finishes `require_bound`, once every group has closed.
    pub fn check_awaited(&self) -> Result<()> {
        let is_endless = |group| self.extents.get(group) == Some(&Extent::Unbounded);
        self.awaited
            .iter()
            .find(|(group, _)| is_endless(group))
            .map_or(Ok(()), |&(_, at)| no_bound(at))
    }
}

fn no_bound(at: usize) -> Result<()> {
    invalid(at, "the length of this lookbehind has no bound")
}
