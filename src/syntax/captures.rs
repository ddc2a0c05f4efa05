//! The numbers and names of capture groups, and which of them are referred to.
//!
//! The first pass over a pattern only takes notes. The second, if there is a reference or a call,
//! knows every group, so it can check each reference and leave out the groups that have none.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Range, RangeInclusive};

use super::error::{Result, invalid, over_limit, shown};
use super::extent::Extent;
use super::options::Options;
use super::{Expr, GroupNumber};

/// As in PCRE2.
const MOST_GROUPS: u32 = 65_535;

/// A group as a reference spells it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum GroupRef<'t> {
    Number(GroupNumber),
    Name(&'t [u8]),
}

/// What it takes to read a group's body again, for a call.
#[derive(Clone)]
pub struct Definition {
    /// The offset of its body in the text, and the length of that.
    pub body: usize,
    pub length: usize,
    pub options: Options,
    number: GroupNumber,
    /// The number of the last group inside it.
    last: GroupNumber,
}

/// A call that is being read.
struct Call {
    /// The groups inside the one that it calls.
    inner: RangeInclusive<GroupNumber>,
    /// The numbers of its private copies of those.
    copies: BTreeMap<GroupNumber, GroupNumber>,
}

#[derive(Default)]
pub struct Captures<'t> {
    /// How many groups have opened so far. Each branch of `(?|..)` winds it back.
    pub opened: u32,
    /// The most that `opened` has been. In the second pass, all the groups of the pattern.
    pub total: u32,
    /// The groups of each name, and the name of each group.
    numbers: BTreeMap<&'t [u8], Vec<GroupNumber>>,
    names: BTreeMap<GroupNumber, &'t [u8]>,
    referred: BTreeSet<GroupRef<'t>>,
    /// For each closed group that is referred to, how long its text can be.
    extents: BTreeMap<GroupNumber, Extent>,
    /// Groups that a lookbehind refers to before they close, each with the lookbehind's offset.
    awaited: Vec<(GroupNumber, usize)>,
    /// The first group of each number.
    definitions: BTreeMap<GroupNumber, Definition>,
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

    pub fn names(self) -> Vec<(GroupNumber, &'t [u8])> {
        self.names.into_iter().collect()
    }

    pub fn any_reference(&self) -> bool {
        self.has_call || !self.referred.is_empty()
    }

    pub fn for_second_pass(self) -> Self {
        Self { opened: 0, second_pass: true, ..self }
    }

    /// Numbers a new group.
    pub fn open(&mut self, at: usize) -> Result<GroupNumber> {
        if self.opened == MOST_GROUPS {
            return Err(over_limit(at, "capture groups", MOST_GROUPS as usize, "in a pattern"));
        }
        self.opened += 1;
        self.total = self.total.max(self.opened);
        Ok(self.last())
    }

    /// The group opened last.
    pub fn last(&self) -> GroupNumber {
        GroupNumber(self.opened)
    }

    /// Names the group opened last.
    pub fn name(&mut self, name: &'t [u8], duplicates: bool, at: usize) -> Result<()> {
        match self.names.insert(self.last(), name) {
            Some(known) if known == name => return Ok(()),
            Some(_) => return invalid(at, "groups of the same number have different names"),
            None => {}
        }
        let numbers = self.numbers.entry(name).or_default();
        if !numbers.is_empty() && !duplicates {
            return invalid(at, format!("two groups are named '{}' without (?J)", shown(name)));
        }
        numbers.push(GroupNumber(self.opened));
        Ok(())
    }

    /// Notes where a group that has just closed was written, and under which options.
    pub fn define(&mut self, number: GroupNumber, text: Range<usize>, options: Options) {
        let definition =
            Definition { body: text.start, length: text.len(), options, number, last: self.last() };
        self.definitions.entry(number).or_insert(definition);
    }

    /// The group that a call means; none yet in the first pass.
    pub fn callee(&mut self, target: GroupRef<'t>, at: usize) -> Result<Option<Definition>> {
        self.has_call = true;
        Ok(self.numbers_of(target, at)?.first().map(|number| self.definitions[number].clone()))
    }

    pub fn enter_call(&mut self, definition: &Definition) {
        self.opened = definition.number.0;
        let inner = GroupNumber(self.opened + 1)..=definition.last;
        self.calls.push(Call { inner, copies: BTreeMap::new() });
    }

    /// Gives the numbers of the call's private groups.
    pub fn leave_call(&mut self) -> BTreeSet<GroupNumber> {
        self.calls.pop().into_iter().flat_map(|call| call.copies.into_values()).collect()
    }

    /// The number of the copy of `group` that the open call at this index has, if it has one.
    fn copy_in(&mut self, call: usize, group: GroupNumber) -> Option<GroupNumber> {
        let Call { inner, copies } = &mut self.calls[call];
        inner.contains(&group).then(|| {
            *copies.entry(group).or_insert_with(|| {
                self.copies += 1;
                GroupNumber(self.total + self.copies)
            })
        })
    }

    /// The node for a group with this body: a `Capture` if anything needs its text, or else the body.
    pub fn close(&mut self, group: GroupNumber, body: Expr) -> Expr {
        let by_name = |name| self.referred.contains(&GroupRef::Name(name));
        let by_number = || self.referred.contains(&GroupRef::Number(group));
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
        Expr::Capture { group, node: Box::new(body) }
    }

    /// Whether the target is known not to exist, which only the second pass can know.
    pub fn lacks(&self, target: GroupRef<'t>) -> bool {
        self.second_pass
            && match target {
                GroupRef::Number(number) => number.0 > self.total,
                GroupRef::Name(name) => !self.numbers.contains_key(name),
            }
    }

    /// The groups that a reference means; none yet in the first pass.
    pub fn refer(&mut self, target: GroupRef<'t>, at: usize) -> Result<Vec<GroupNumber>> {
        self.referred.insert(target);
        let mut groups = Vec::new();
        for group in self.numbers_of(target, at)? {
            // Inside a call, a reference tries the call's own copy of the group, then those of the
            // calls around it, and last the group itself.
            groups.extend((0..self.calls.len()).rev().filter_map(|call| self.copy_in(call, group)));
            groups.push(group);
        }
        Ok(groups)
    }

    fn numbers_of(&self, target: GroupRef<'t>, at: usize) -> Result<Vec<GroupNumber>> {
        match (target, self.lacks(target)) {
            _ if !self.second_pass => Ok(Vec::new()),
            (GroupRef::Number(number), false) => Ok(vec![number]),
            (GroupRef::Name(name), false) => Ok(self.numbers[name].clone()),
            (GroupRef::Number(GroupNumber(number)), true) => {
                invalid(at, format!("there is no group {number}"))
            }
            (GroupRef::Name(name), true) => {
                invalid(at, format!("there is no group named '{}'", shown(name)))
            }
        }
    }

    /// Refuses the lookbehind at `at` if there is no bound on what its body consumes.
    pub fn require_bound(&mut self, body: &Expr, at: usize) -> Result<()> {
        let extent = Extent::of(body, &mut |group| {
            self.extents.get(&group).copied().unwrap_or_else(|| {
                self.awaited.push((group, at));
                Extent::Bounded
            })
        });
        if extent == Extent::Unbounded { no_bound(at) } else { Ok(()) }
    }

    /// Refuses a lookbehind that referred to a later group which has turned out to have no bound.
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
