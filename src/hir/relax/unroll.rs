//! Writes out back-references to a group that has only a few values: `(["'])x\1` is `"x"|'x'`.
//!
//! This is exact when the group is one part of a concatenation and all its references lie in later
//! parts of it, for then each of them reads the value that this very part has just matched.

use std::collections::BTreeMap;
use std::mem;

use super::shape::{alt, concat};
use crate::byteset::ByteSet;
use crate::hir::thresholds::{MOST_VALUES, UNROLLED_SIZE, UNROLLING_EFFORT};
use crate::syntax::{Expr, Fold, GroupNumber};

pub fn unroll_references(root: &mut Expr) {
    let mut mentions = BTreeMap::new();
    for node in root.walk() {
        let defined = if let Expr::Capture { group, .. } = node { Some(group) } else { None };
        for &group in node.groups_read().iter().chain(defined) {
            *mentions.entry(group).or_insert(0) += 1;
        }
    }
    if !mentions.is_empty() {
        Unroller { mentions, effort: UNROLLING_EFFORT }.visit(root);
    }
}

struct Unroller {
    /// How often each group is defined or read in the whole tree.
    mentions: BTreeMap<GroupNumber, usize>,
    /// What is left of [`UNROLLING_EFFORT`].
    effort: usize,
}

impl Unroller {
    fn visit(&mut self, node: &mut Expr) {
        node.change_children(&mut |child| self.visit(child));
        if let Expr::Concat(parts) = node {
            for at in (0..parts.len()).rev() {
                self.unroll(parts, at);
            }
        }
    }

    /// Writes out the group at `parts[at]`, if it is one and that is exact and small.
    #[inline(never)]
    fn unroll(&mut self, parts: &mut Vec<Expr>, at: usize) -> Option<()> {
        let Expr::Capture { group, node } = &parts[at] else { return None };
        let (group, values) = (*group, values(node)?);
        // Take in the parts after the group until all its references have been seen. `copied` lists
        // the other groups that those parts mention, once for each mention.
        let (mut unseen, mut end, mut size) = (self.mentions.get(&group)? - 1, at + 1, 0);
        let mut copied = Vec::new();
        while unseen > 0 {
            for node in parts.get(end)?.walk() {
                let cost = match node {
                    Expr::Backref { groups, fold: Fold::Exact | Fold::Ascii }
                        if *groups == [group] =>
                    {
                        unseen = unseen.checked_sub(1)?;
                        values.iter().map(Vec::len).max()?
                    }
                    Expr::Literal { bytes, .. } => bytes.len(),
                    Expr::Capture { group, .. } => {
                        copied.push(*group);
                        1
                    }
                    _ => {
                        copied.extend(node.groups_read());
                        1
                    }
                } * values.len();
                self.effort = self.effort.checked_sub(cost)?;
                size += cost;
            }
            end += 1;
        }
        if size > UNROLLED_SIZE || end == at + 1 {
            return None;
        }
        for other in copied {
            *self.mentions.get_mut(&other)? += values.len() - 1;
        }
        let branch = |value: &Vec<u8>| {
            let mut between = parts[at + 1..end].to_vec();
            between.iter_mut().for_each(|part| substitute(part, group, value));
            concat([literal(value, false)].into_iter().chain(between))
        };
        let unrolled = alt(values.iter().map(branch).collect());
        parts.splice(at..end, [unrolled]);
        Some(())
    }
}

fn literal(bytes: &[u8], caseless: bool) -> Expr {
    if bytes.is_empty() { Expr::EMPTY } else { Expr::Literal { bytes: bytes.to_vec(), caseless } }
}

fn substitute(node: &mut Expr, group: GroupNumber, value: &[u8]) {
    match node {
        Expr::Backref { groups, fold } if *groups == [group] => {
            *node = literal(value, *fold == Fold::Ascii)
        }
        _ => node.change_children(&mut |child| substitute(child, group, value)),
    }
}

/// The texts that a node matches, in order of preference, if they are few and short.
fn values(node: &Expr) -> Option<Vec<Vec<u8>>> {
    let of_set = |set: ByteSet| {
        (set.len() <= MOST_VALUES).then(|| set.iter().map(|byte| vec![byte]).collect())
    };
    let all = match node {
        Expr::Class(set) => of_set(*set)?,
        Expr::Literal { bytes, caseless } => {
            product(bytes.iter().map(|&byte| of_set(ByteSet::of_literal(byte, *caseless))))?
        }
        Expr::Concat(parts) => product(parts.iter().map(values))?,
        Expr::Alt(branches) => branches.iter().map(values).collect::<Option<Vec<_>>>()?.concat(),
        Expr::Repeat { node, min: 0, max: 1, greedy } => {
            let mut all = values(node)?;
            all.insert(if *greedy { all.len() } else { 0 }, Vec::new());
            all
        }
        _ => return None,
    };
    (1..=MOST_VALUES).contains(&all.len()).then_some(all)
}

/// Every way to join one text of each part, if they are few and short.
fn product(parts: impl Iterator<Item = Option<Vec<Vec<u8>>>>) -> Option<Vec<Vec<u8>>> {
    let mut all = vec![Vec::new()];
    for suffixes in parts {
        let suffixes = suffixes?;
        for prefix in mem::take(&mut all) {
            all.extend(suffixes.iter().map(|suffix| [prefix.as_slice(), suffix].concat()));
        }
        if all.len() > MOST_VALUES || all.iter().any(|value| value.len() > UNROLLED_SIZE) {
            return None;
        }
    }
    Some(all)
}
